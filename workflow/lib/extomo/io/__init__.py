"""Files in and out: reading a table, and reading, upgrading and writing a result."""
