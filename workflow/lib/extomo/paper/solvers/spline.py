"""How a model's values become slowness between them: as cells, or as the nodes of a spline.

A spline has its nodes at the cells' centres, and joins their velocities by cubic B-splines. The
outer nodes repeat outward. It smooths its nodes' values, and never overshoots.
"""

from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.grid import Grid
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError


def check_field(field: str) -> None:
    """Refuse any name but "cells" and "spline"."""
    if field not in ("cells", "spline"):
        raise InputError(f"field: must be cells or spline, got {field!r}")


class Spline(NamedTuple):
    """Velocity in the parts of cells is `down @ nodes @ across`. Empty, it joins nothing."""

    down: Floats = np.empty((0, 0))  # (row of parts, row)
    across: Floats = np.empty((0, 0))  # (column, column of parts)

    @classmethod
    def of(cls, grid: Grid, split: tuple[int, int]) -> Self:
        """For cells that are `split` into so many columns and rows."""
        (rows, columns), (across, down) = grid.shape, split
        return cls(_along_axis(rows, down), np.ascontiguousarray(_along_axis(columns, across).T))

    def slowness(self, models: Floats) -> Floats:
        """Shape (model, part), from the slowness of the nodes, `models[model, node]`."""
        velocity = (1 / models).reshape(len(models), -1, len(self.across))
        return 1 / (self.down @ velocity @ self.across).reshape(len(models), -1)


def cell_weights(grid: Grid, position: Floats) -> tuple[Ints, Floats]:
    """The mean of the cells that touch each point: cells and weights, each of shape (point, 4).

    `position[point]` is a fractional (column, row), as from `Grid.in_cells`.
    """
    sides = np.stack([np.floor(position), np.ceil(position) - 1], axis=-1)
    return _on_cells(grid, sides, np.full(sides.shape, 0.5))


def spline_weights(grid: Grid, position: Floats) -> tuple[Ints, Floats]:
    """The nodes and weights of the spline at each point, each of shape (point, 16)."""
    return _on_cells(grid, *_spline_terms(position))


def _on_cells(grid: Grid, indices: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """The product of the two axes' indices and weights, each of shape (point, axis, term)."""
    rows, columns = grid.shape
    across, up = np.clip(indices[:, 0], 0, columns - 1), np.clip(indices[:, 1], 0, rows - 1)
    cells = (up[:, :, None] * columns + across[:, None]).reshape(len(indices), -1)
    products = weights[:, 1, :, None] * weights[:, 0, None]
    return cells.astype(np.uint32), products.reshape(cells.shape)


def _spline_terms(position: Floats) -> tuple[Floats, Floats]:
    """The four nodes about each position along an axis, in cells, and their weights: (..., 4)."""
    node, u = np.divmod(position - 0.5, 1)
    pieces = [(1 - u) ** 3, 3 * u**3 - 6 * u**2 + 4, -3 * u**3 + 3 * u**2 + 3 * u + 1, u**3]
    return node[..., None] + np.arange(-1, 3), np.stack(pieces, axis=-1) / 6


def _along_axis(nodes: int, parts: int) -> Floats:
    """Shape (nodes × parts, nodes)."""
    node, weight = _spline_terms((np.arange(nodes * parts) + 0.5) / parts)
    index: Ints = np.clip(node, 0, nodes - 1).astype(int)
    return np.einsum("pt,ptn->pn", weight, np.eye(nodes)[index])
