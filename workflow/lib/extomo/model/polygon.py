"""Points against a polygon, whose `corners[corner, 2]` are in order."""

import numpy as np

from extomo.arrays import Bools, Floats


def encloses(corners: Floats, points: Floats) -> Bools:
    """Whether it holds each of `points[point, 2]`, by the crossings of a ray along x."""
    (x, y), inside = points.T, np.zeros(len(points), bool)
    for (x0, y0), (x1, y1) in zip(corners, np.roll(corners, 1, axis=0), strict=True):
        if y0 != y1:
            inside ^= ((y0 > y) != (y1 > y)) & (x < x0 + (y - y0) * (x1 - x0) / (y1 - y0))
    return inside


def distance_inside(corners: Floats, points: Floats) -> Floats:
    """From each of `points[point, 2]` to its rim, and negative outside it."""
    start, at = corners @ [1, 1j], (points @ [1, 1j])[:, None]
    side = np.roll(start, 1) - start
    along = np.clip(((at - start) * side.conj()).real / np.maximum(np.abs(side) ** 2, 1e-300), 0, 1)
    return np.abs(at - start - along * side).min(axis=1) * np.where(
        encloses(corners, points), 1, -1
    )


def crosses_itself(corners: Floats) -> bool:
    """Whether two of its sides pass through each other."""
    start = corners @ [1, 1j]
    side = np.roll(start, -1) - start
    left_of = [((start + end - start[:, None]) * side[:, None].conj()).imag for end in (0, side)]
    parts = left_of[0] * left_of[1] < -1e-12 * np.abs(side[:, None] * side) ** 2
    return bool(np.any(parts & parts.T))
