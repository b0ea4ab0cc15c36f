"""The synthetic test: by default the paper's, a ring of stations around a disc.

A true model's first arrivals are found at its own resolution. All is in km, s and s/km.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.io.model_file import CellModel, read_model
from extomo.io.variables import (
    LENGTH,
    SLOWNESS,
    TIME,
    geometry_from,
    geometry_variables,
    grid_dataset,
    grid_from,
    variable,
)
from extomo.paper.posteriors import survey_variables
from extomo.paper.setup.model_choice import ModelFile
from extomo.paper.solvers.disc import several_disc_times
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_ACCURACY = 0.1  # of the times, as a share of σ
_PICTURE_CELLS = 280
_OF_DISC = ("anomaly_centre", "anomaly_radius", "anomaly_slowness", "background_slowness")
# The graph's memory grows as cells × intervals: this is about 5 GB.
_MOST_CELL_INTERVALS, _MOST_INTERVALS = 20_000_000, 256
_FEW_CELLS = 2500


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


def make_layout(
    *,
    stations: int | Sequence[Sequence[float]],
    ring_radius: float,
    ring_angle: float,
    width: float,
    cells: int,
) -> xr.Dataset:
    """The grid and the stations, which are all that ray tracing needs. In km and degrees."""
    dataset = grid_dataset(Grid.square(width, cells))
    if not isinstance(stations, int):
        return dataset.assign(geometry_variables(Geometry.all_pairs(np.array(stations))))
    geometry = Geometry.ring(stations, ring_radius, ring_angle)
    return dataset.assign(geometry_variables(geometry)).assign_attrs(ring_radius=ring_radius)


def make_synthetic(
    layout: xr.Dataset,
    model_files: Sequence[xr.Dataset],
    *,
    model: str | ModelFile,
    sigma: float,
    noise: float,
    seed: int,
    **shape: Any,
) -> xr.Dataset:
    """Times through the true model itself, not through its image on the grid. In km and s.

    `model_files` holds the loaded model, if `model` is a file. `shape` has the keys of the config's
    section `synthetic` that describe a named model.
    """
    grid, geometry = grid_from(layout), geometry_from(layout)
    centre, radius, inside, outside = (shape[key] for key in _OF_DISC)
    truth: Discs | CellModel
    if model_files:
        truth = CellModel(grid_from(model_files[0]), model_files[0]["true_slowness"].values)
    elif model == "checkerboard":
        truth = checkerboard(grid, shape["checker_size"], centre, (inside, outside))
    elif model == "layers":
        truth = layers(grid, shape["layer_slowness"])
    else:
        rows = shape["discs"] if model == "discs" else [[*centre, radius, inside]]
        truth = Discs(np.array(rows), outside)

    times, error = first_arrivals(truth, geometry, _ACCURACY * sigma)
    noisy = times + noise * stream(seed, "noise").standard_normal(times.size)
    averaged = truth.averaged_on(grid)
    fine = Grid.square(float(np.ptp(grid.x_edges)), _PICTURE_CELLS)
    picture = truth.averaged_on(fine, 4) if isinstance(truth, Discs) else truth.averaged_on(fine)
    dataset = layout.assign(survey_variables(Survey(geometry, noisy, np.asarray(sigma)))).assign(
        true_time=variable("datum", times, "travel time before noise is added", TIME),
        true_slowness=variable("y x", averaged, "true slowness, averaged over the cell", SLOWNESS),
        fine_x=variable("fine_x", fine.x, "x of the fine cell's centre", LENGTH),
        fine_y=variable("fine_y", fine.y, "y of the fine cell's centre", LENGTH),
        fine_slowness=variable("fine_y fine_x", picture, "true slowness, for drawing", SLOWNESS),
    )
    dataset.attrs |= {"model": "file" if model_files else model, "noise": noise}
    if model == "disc":
        dataset.attrs |= {key: shape[key] for key in _OF_DISC} | {"anomaly_centre": list(centre)}
    if error > _ACCURACY * sigma:
        dataset.attrs["warning"] = (
            f"INEXACT TIMES: they may be late by {error:.2g} s, over a tenth of σ; "
            "give the model on fewer cells, or raise synthetic.sigma"
        )
    return dataset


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


def first_arrivals(
    truth: Discs | CellModel, geometry: Geometry, tolerance: float
) -> tuple[Floats, float]:
    """`times[datum]`, and an estimate of their largest error.

    On cells, the graph is refined until that is under `tolerance`, if memory allows.
    """
    if isinstance(truth, Discs):
        return several_disc_times(geometry, truth.discs, truth.background), 0.0

    def times_with(intervals: int) -> Floats:
        return ShortestPath(truth.grid, geometry, intervals).times(truth.slowness.ravel())

    most = int(np.clip(_MOST_CELL_INTERVALS // truth.grid.size, 2, _MOST_INTERVALS))
    intervals = min(32 if truth.grid.size <= _FEW_CELLS else 8, most // 2)
    times, error = times_with(intervals), np.inf
    while error > tolerance and (intervals := 2 * intervals) <= most:
        finer = times_with(intervals)
        # The error falls fourfold, so it is a third of the change. Call it a half.
        times, error = finer, float(np.abs(finer - times).max()) / 2
    return times, error


def load_model(*, model: ModelFile) -> xr.Dataset:
    """A user's true model: `true_slowness(y, x)` in s/km, on the model's own cells."""
    cells = read_model(model.path)
    slowness = variable("y x", cells.slowness, "true slowness", SLOWNESS)
    return grid_dataset(cells.grid).assign(true_slowness=slowness)
