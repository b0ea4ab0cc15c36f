"""Positions that were taped along the ground, and the level distances that they stand for.

A *tape* has shape (point, 2): each reading, and the level x there. A step Δs along ground that
rises by Δh spans Δx = √(Δs² − Δh²). Beyond a tape's ends the ground is level.
"""

import numpy as np

from extomo.support.arrays import Floats
from extomo.support.errors import InputError


def untaped(tape: Floats, readings: Floats) -> Floats:
    """The level x of these `readings`, in their shape."""
    return readings + np.interp(readings, tape[:, 0], tape[:, 1] - tape[:, 0])


def tape_from_readings(readings: Floats, heights: Floats) -> Floats:
    """From the ground's height at each reading. Its x starts at the first reading."""
    readings, heights = np.unique([readings, heights], axis=1)
    squares = np.diff(readings) ** 2 - np.diff(heights) ** 2
    if np.any(squares <= 0):
        fault = f"after {readings[squares.argmin()]:.7g} the ground rises more than the tape runs"
        raise InputError(f"{fault}; check that height, or give --positions level")
    return np.column_stack([readings, readings[0] + np.append(0, np.cumsum(np.sqrt(squares)))])


def tape_over(x: Floats, heights: Floats) -> Floats:
    """From the ground's height at each level x. Reading and x agree at 0, or at the nearest end."""
    x, heights = np.unique([x, heights], axis=1)
    along = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(heights))))
    return np.column_stack([along - np.interp(0, x, along) + np.clip(0, x[0], x[-1]), x])
