"""Studies that gather finished results, each with its table and its figure."""
