"""Exact lengths of straight segments in cells, and room for rays whose length is not known yet."""

from itertools import pairwise

import numpy as np

from extomo.geometry.grid import Grid
from extomo.support.arrays import Floats
from extomo.support.jit import inner, kernel

# Less than this share of a segment is rounding, as where it passes through a cell's corner.
_SLIVER = 1e-10


def path_lengths(grid: Grid, polyline: Floats) -> Floats:
    """The length in each cell, shape (cell,), of `polyline[point, 2]` in a grid without relief.

    A stretch that runs along an edge is shared equally by the cells on its two sides.
    """
    lengths = np.zeros(grid.size)
    points = np.asarray(polyline, dtype=float)
    for (x0, y0), (x1, y1) in pairwise(points):
        add_segment(grid.x_edges, grid.y_edges, x0, y0, x1, y1, lengths)
    return lengths


@kernel
def add_segment(
    x_edges: Floats, y_edges: Floats, x0: float, y0: float, x1: float, y1: float, lengths: Floats
) -> None:
    """Add to `lengths[cell]` those of the segment from (x0, y0) to (x1, y1)."""
    dx, dy = x1 - x0, y1 - y0
    length, done = np.hypot(dx, dy), 0.0
    while done < 1 - _SLIVER:
        ahead = done + _SLIVER
        column, other_column, leaves_x = _interval(x_edges, x0, dx, ahead)
        row, other_row, leaves_y = _interval(y_edges, y0, dy, ahead)
        reached = max(min(leaves_x, leaves_y, 1.0), ahead)
        if reached - done > 2 * _SLIVER:
            half = (reached - done) * length / 2
            lengths[row * (x_edges.size - 1) + column] += half
            lengths[other_row * (x_edges.size - 1) + other_column] += half
        done = reached


@kernel
def _interval(edges: Floats, start: float, change: float, share: float) -> tuple[int, int, float]:
    """The intervals on either side of a point of a segment, and the share at which it leaves."""
    last = edges.size - 2
    slack = _SLIVER * (edges[-1] - edges[0])
    if abs(change) <= slack:
        below = min(max(np.searchsorted(edges, start - slack) - 1, 0), last)
        above = min(max(np.searchsorted(edges, start + slack) - 1, 0), last)
        return int(below), int(above), np.inf
    index = min(max(int(np.searchsorted(edges, start + share * change)) - 1, 0), last)
    if index == (last if change > 0 else 0):
        return index, index, np.inf
    return index, index, (edges[index + (change > 0)] - start) / change


@inner
def doubled(values: np.ndarray) -> np.ndarray:
    """The same values, in an array twice as long."""
    more = np.empty(2 * values.size, values.dtype)
    for index in range(values.size):
        more[index] = values[index]
    return more
