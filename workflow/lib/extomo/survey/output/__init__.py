"""From a stored result to figures, the report and files for other programs."""
