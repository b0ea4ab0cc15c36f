"""True models, and their first arrivals at their own resolution. All in km, s and s/km."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.io.model_file import CellModel
from extomo.paper.solvers.disc import several_disc_times
from extomo.support.arrays import Floats

# The graph's memory grows as cells × intervals: this is about 5 GB.
_MOST_CELL_INTERVALS, _MOST_INTERVALS = 20_000_000, 256
_FEW_CELLS = 2500


class Arrivals(NamedTuple):
    times: Floats  # (datum,)
    error: float  # an estimate of the largest


@dataclass(frozen=True, eq=False)
class Discs:
    """Each row of `discs` is x, y, radius and slowness."""

    discs: Floats
    background: float

    def averaged_on(self, grid: Grid, points: int = 40) -> Floats:
        """The mean slowness at so many `points` along each side of a cell: shape (y, x)."""
        shares = (np.arange(points) + 0.5) / points
        x, y = (e[:-1, None] + np.outer(np.diff(e), shares) for e in (grid.x_edges, grid.y_edges))
        slowness = np.full(grid.shape, self.background, dtype=float)
        for across, up, radius, inside in self.discs:
            covered = np.hypot(y[:, None, :, None] - up, x[:, None, :] - across) < radius
            slowness += covered.mean(axis=(2, 3)) * (inside - self.background)
        return slowness


def checkerboard(
    grid: Grid, size: float, corner: Sequence[float], values: Sequence[float]
) -> CellModel:
    """Squares over `grid`. The one above and to the right of `corner` has the first of `values`."""
    edges, counts = [], []
    for bounds, origin in zip((grid.x_edges[[0, -1]], grid.y_edges[[0, -1]]), corner, strict=True):
        low, high = ((bounds - origin) / size).round(9)
        steps = np.arange(np.floor(low), np.ceil(high) + 1)
        edges.append(np.concatenate([bounds[:1], origin + size * steps[1:-1], bounds[1:]]))
        counts.append(steps[:-1].astype(int))
    return CellModel(Grid(*edges), np.array(values)[np.add.outer(counts[1], counts[0]) % 2])


def layers(grid: Grid, values: Sequence[float]) -> CellModel:
    """Layers of equal thickness over `grid`, with `values` from the top down."""
    y_edges = np.linspace(grid.y_edges[0], grid.y_edges[-1], len(values) + 1)
    slowness = np.array(values)[::-1, None].repeat(grid.shape[1], axis=1)
    return CellModel(Grid(grid.x_edges, y_edges), slowness)


def first_arrivals(truth: Discs | CellModel, geometry: Geometry, tolerance: float) -> Arrivals:
    """On cells, the graph is refined until the error is under `tolerance`, if memory allows."""
    if isinstance(truth, Discs):
        return Arrivals(several_disc_times(geometry, truth.discs, truth.background), 0.0)

    def times_with(intervals: int) -> Floats:
        return ShortestPath(truth.grid, geometry, intervals).times(truth.slowness.ravel())

    most = int(np.clip(_MOST_CELL_INTERVALS // truth.grid.size, 2, _MOST_INTERVALS))
    intervals = min(32 if truth.grid.size <= _FEW_CELLS else 8, most // 2)
    arrivals = Arrivals(times_with(intervals), np.inf)
    while arrivals.error > tolerance and (intervals := 2 * intervals) <= most:
        finer = times_with(intervals)
        # The error falls fourfold, so it is a third of the change. Call it a half.
        arrivals = Arrivals(finer, float(np.abs(finer - arrivals.times).max()) / 2)
    return arrivals
