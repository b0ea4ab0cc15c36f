"""A model on cells of its own, such as a truth that is finer than the inversion's grid."""

from dataclasses import dataclass

import numpy as np

from extomo.arrays import Floats
from extomo.model.grid import Grid


@dataclass(frozen=True, eq=False)
class CellModel:
    """`slowness[y, x]` on a grid without relief."""

    grid: Grid
    slowness: Floats

    def averaged_on(self, other: Grid) -> Floats:
        """The mean slowness over each cell of a grid that this one covers: shape (y, x)."""

        def shares(own: Floats, edges: Floats) -> Floats:
            overlaps = np.diff(np.clip(own, edges[:-1, None], edges[1:, None]), axis=1)
            return overlaps / overlaps.sum(axis=1, keepdims=True)

        rows = shares(self.grid.y_edges, other.y_edges)
        return rows @ self.slowness @ shares(self.grid.x_edges, other.x_edges).T
