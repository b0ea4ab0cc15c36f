"""Water over a section: rows of known slowness that rays may cross, and that no prior describes."""

from dataclasses import dataclass

import numpy as np

from extomo.geometry.grid import Grid
from extomo.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Water:
    """So many `rows` of this `thickness` lie on top of a grid, and follow its ground.

    They hold water of this `slowness` up to the y of `level`, and air above it. `up` is 1 if y
    points up, and else -1. With no rows, the site is dry and no method changes anything.
    """

    slowness: float = 1.0
    level: float = 0.0
    rows: int = 0
    thickness: float = 0.0
    up: int = 1

    def over(self, grid: Grid) -> Grid:
        """The grid of the ground, with the rows of water."""
        if not self.rows:
            return grid
        top = grid.y_edges[-1 if self.up > 0 else 0]
        added = top + self.up * self.thickness * np.arange(1, self.rows + 1)
        return Grid(grid.x_edges, np.sort(np.append(grid.y_edges, added)), grid.relief)

    def ground_cells(self, grid: Grid) -> slice:
        """Where the cells of `grid` are among those of `over(grid)`."""
        first = self.rows * grid.shape[1] if self.up < 0 else 0
        return slice(first, first + grid.size)

    def filled(self, grid: Grid, models: Floats) -> Floats:
        """`models[..., cell]` of the ground's slowness, in the cells of `over(grid)`."""
        if not self.rows:
            return models
        whole = np.full((*models.shape[:-1], grid.size + self.rows * grid.shape[1]), self.slowness)
        whole[..., self.ground_cells(grid)] = models
        return whole

    def passable(self, grid: Grid, inside: Bools | bool) -> Bools:
        """The cells of `over(grid)` that are wet, or `inside[cell]` the ground."""
        if not self.rows:
            return np.full(grid.size, inside)
        whole = self.over(grid)
        slope = np.abs(np.diff(whole.relief_at(whole.x_edges)))
        lowest = self.up * whole.centres[:, 1].reshape(whole.shape) - (self.thickness + slope) / 2
        passable = (lowest < self.up * self.level - 1e-6 * self.thickness).ravel()
        passable[self.ground_cells(grid)] = inside
        return passable
