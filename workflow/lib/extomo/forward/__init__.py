"""The solvers of first-arrival times, behind one interface.

Lengths are in the grid's unit, and slowness is time over that length, in any unit of time.
A model is the slowness of every cell, row by row: shape (cell,).
"""
