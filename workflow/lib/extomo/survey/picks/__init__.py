"""Read a survey as people save it, and say what was read.

`read.read_picks` takes the steps in order::

    file → tables (formats) → checked rows (read) → a map, a section or a volume (view)
         → the ground and a layout (site) → Picks, and their doubts

`known.read_known` reads holes, logs and regions beside such picks.
"""
