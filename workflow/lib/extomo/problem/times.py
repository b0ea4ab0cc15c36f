"""From the slowness of a grid's cells to first arrivals: fast with their rays, or accurately."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from extomo.forward.graph import ShortestPath, without_air
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.geometry.water import Water
from extomo.problem.effects import isotropic_frame
from extomo.problem.expansion import Expansion
from extomo.support.arrays import Bools, Floats


class FastSolver(Protocol):
    """What `Sweeps`, `Tracer` and `Eikonal` have in common."""

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        """`times[pick]` through `slowness[cell]`, and a way to the rays' lengths (pick, cell)."""


class Rays(NamedTuple):
    """Their `lengths[pick, cell]` in the solver's cells.

    A volume's times are not quite sums along its rays, but have an `excess[pick]` over those.
    """

    lengths: sparse.csr_array
    excess: Floats


class Arrivals(NamedTuple):
    """The result of one solve. The rays must be asked for before the thread solves again.

    `derivatives` gives the change in each time by the slowness of each of the grid's own cells.
    """

    times: Floats
    rays: Callable[[], Rays]
    derivatives: Callable[[], sparse.csr_array]


@dataclass(frozen=True, eq=False)
class TravelTimes:
    """The times of a `geometry` on a `grid`, in any one unit of length and of time.

    The `solver` works on the grid with any `water` over it. Rays keep to the cells `inside`, shape
    (cell,). On a map projection, `scale[cell]` is length in the plane over true length.
    """

    grid: Grid
    geometry: Geometry
    solver: FastSolver
    inside: Bools | bool = True
    water: Water = field(default_factory=Water)
    scale: Floats = field(default_factory=lambda: np.ones(1))
    accurate_intervals: int = 10

    def solve(self, slowness: Floats, rays: Rays | None = None) -> Arrivals:
        """Through `slowness[cell]` per length in the plane: by one solve, or along known `rays`."""
        solved = self._for_solver(slowness)
        if rays:
            times = rays.lengths @ solved + rays.excess
            return Arrivals(
                times, lambda: rays, lambda: self._by_cell(rays.lengths, slowness, solved)
            )
        times, trace = self.solver.solve(solved)
        trace = cache(trace)
        return Arrivals(
            times,
            lambda: Rays(trace(), times - trace() @ solved),
            lambda: self._by_cell(trace(), slowness, solved),
        )

    def accurate(self, prior: Expansion, points: Floats, anisotropy: Floats) -> Floats:
        """Shape (point, pick), on finer cells, for `points[point, coefficient]` of a `prior`.

        `anisotropy[point, term]` is solved for in full, by stretching the grid. It may be empty.
        """
        models, split = self._fine_models(prior, points)
        grid = self.grid.split(*split)
        inside = self.grid.repeated(np.full(self.grid.size, self.inside), *split)
        if grid.dim == 2:
            models = without_air(self.water.filled(grid, models), self.water.passable(grid, inside))
            grid = self.water.over(grid)

        def times(grid: Grid, geometry: Geometry, models: Floats) -> Floats:
            if grid.dim == 3:
                return Eikonal(grid, geometry, inside, self.water.up).times(models)
            return ShortestPath(grid, geometry, self.accurate_intervals).times(models)

        if not anisotropy.size:
            return times(grid, self.geometry, models)
        frames = (isotropic_frame(grid, self.geometry, each) for each in anisotropy)
        return np.vstack([times(*at, each[None]) for at, each in zip(frames, models, strict=True)])

    def _for_solver(self, slowness: Floats) -> Floats:
        """In the solver's cells."""
        return self.water.filled(self.grid, slowness)

    def _by_cell(
        self, rays: sparse.csr_array, slowness: Floats, solved: Floats
    ) -> sparse.csr_array:
        """The chain rule through `_for_solver`, which took `slowness` to `solved`."""
        return rays[:, self.water.ground_cells(self.grid)] if self.water.rows else rays

    def _fine_models(self, prior: Expansion, points: Floats) -> tuple[Floats, tuple[int, ...]]:
        """Slowness (point, fine cell), and into how many parts a cell is cut along each axis."""
        scale = self.grid.repeated(np.full(self.grid.size, self.scale), *prior.split)
        return prior.fine.slowness(points) / scale, prior.split
