"""Tables as people save them. `read.read_table` reads one, from text or from a workbook."""
