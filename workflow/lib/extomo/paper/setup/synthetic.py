"""The synthetic test: by default the paper's, a ring of stations around a disc."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.io.model_file import CellModel
from extomo.io.variables import (
    LENGTH,
    SLOWNESS,
    TIME,
    geometry_from,
    geometry_variables,
    grid_dataset,
    grid_from,
    survey_variables,
    variable,
)
from extomo.paper.setup.model_choice import ModelFile
from extomo.paper.setup.truths import Discs, checkerboard, first_arrivals, layers
from extomo.support.randomness import stream

_ACCURACY = 0.1  # of the times, as a share of σ
_PICTURE_CELLS = 280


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
    anomaly_centre: Sequence[float],
    anomaly_radius: float,
    anomaly_slowness: float,
    background_slowness: float,
    discs: Sequence[Sequence[float]],
    checker_size: float,
    layer_slowness: Sequence[float],
    sigma: float,
    noise: float,
    seed: int,
) -> xr.Dataset:
    """Times through the true model itself, not through its image on the grid. In km and s.

    `model_files` holds the loaded model, if `model` is a file.
    """
    grid, geometry = grid_from(layout), geometry_from(layout)
    truth: Discs | CellModel
    if model_files:
        truth = CellModel(grid_from(model_files[0]), model_files[0]["true_slowness"].values)
    elif model == "checkerboard":
        values = anomaly_slowness, background_slowness
        truth = checkerboard(grid, checker_size, anomaly_centre, values)
    elif model == "layers":
        truth = layers(grid, layer_slowness)
    else:
        rows = discs if model == "discs" else [[*anomaly_centre, anomaly_radius, anomaly_slowness]]
        truth = Discs(np.array(rows), background_slowness)

    times, error = first_arrivals(truth, geometry, _ACCURACY * sigma)
    noisy = times + noise * stream(seed, "noise").standard_normal(times.size)
    dataset = layout.assign(survey_variables(Survey(geometry, noisy, np.asarray(sigma)))).assign(
        true_time=variable("datum", times, "travel time before noise is added", TIME),
        true_slowness=variable(
            "y x", truth.averaged_on(grid), "true slowness, averaged over the cell", SLOWNESS
        ),
    )
    dataset = dataset.assign(_picture(truth, grid))
    dataset.attrs |= {"model": "file" if model_files else model, "noise": noise}
    if model == "disc":
        dataset.attrs |= {
            "anomaly_centre": list(anomaly_centre),
            "anomaly_radius": anomaly_radius,
            "anomaly_slowness": anomaly_slowness,
            "background_slowness": background_slowness,
        }
    if error > _ACCURACY * sigma:
        dataset.attrs["warning"] = (
            f"INEXACT TIMES: they may be late by {error:.2g} s, over a tenth of σ; "
            "give the model on fewer cells, or raise synthetic.sigma"
        )
    return dataset


def _picture(truth: Discs | CellModel, grid: Grid) -> dict[str, xr.Variable]:
    fine = Grid.square(float(np.ptp(grid.x_edges)), _PICTURE_CELLS)
    slowness = truth.averaged_on(fine, 4) if isinstance(truth, Discs) else truth.averaged_on(fine)
    return {
        "fine_x": variable("fine_x", fine.x, "x of the fine cell's centre", LENGTH),
        "fine_y": variable("fine_y", fine.y, "y of the fine cell's centre", LENGTH),
        "fine_slowness": variable(
            "fine_y fine_x", slowness, "true slowness, for drawing", SLOWNESS
        ),
    }
