"""How a model's values become slowness between them: as cells, or as the nodes of a spline."""

import numpy as np

from extomo.geometry.grid import Grid
from extomo.paper.solvers.spline import spline_terms
from extomo.support.arrays import Floats, Ints


def cell_weights(grid: Grid, position: Floats) -> tuple[Ints, Floats]:
    """The mean of the cells that touch each point: cells and weights, each of shape (point, 4).

    `position[point]` is a fractional (column, row), as from `Grid.in_cells`.
    """
    sides = np.stack([np.floor(position), np.ceil(position) - 1], axis=-1)
    return _on_cells(grid, sides, np.full(sides.shape, 0.5))


def spline_weights(grid: Grid, position: Floats) -> tuple[Ints, Floats]:
    """The nodes and weights of `model.spline` at each point, each of shape (point, 16)."""
    return _on_cells(grid, *spline_terms(position))


def _on_cells(grid: Grid, indices: Floats, weights: Floats) -> tuple[Ints, Floats]:
    """The product of the two axes' indices and weights, each of shape (point, axis, term)."""
    rows, columns = grid.shape
    across, up = np.clip(indices[:, 0], 0, columns - 1), np.clip(indices[:, 1], 0, rows - 1)
    cells = (up[:, :, None] * columns + across[:, None]).reshape(len(indices), -1)
    return cells.astype(np.uint32), (weights[:, 1, :, None] * weights[:, 0, None]).reshape(
        cells.shape
    )
