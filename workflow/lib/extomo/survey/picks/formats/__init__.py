"""One module for each format of picks. `catalogue` lists them, and `interface` says what one is."""
