"""Grids, surveys, priors and marginal densities.

Any one unit of length and one of time will do, and slowness is their ratio: s/km in the paper.
A model is the slowness of every cell, row by row: shape (cell,).
"""
