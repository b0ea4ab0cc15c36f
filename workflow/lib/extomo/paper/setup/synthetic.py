"""The paper's synthetic test: a ring of stations around a disc."""

import numpy as np
import xarray as xr

from extomo.io.variables import (
    SLOWNESS,
    geometry_from,
    geometry_variables,
    grid_dataset,
    grid_from,
    survey_variables,
    variable,
)
from extomo.model.disc import disc_times
from extomo.model.grid import Grid
from extomo.model.survey import Geometry, Survey

_POINTS_PER_SIDE = 40


def make_layout(*, stations: int, ring_radius: float, width: float, cells: int) -> xr.Dataset:
    """The grid and the stations, which are all that ray tracing needs."""
    geometry = Geometry.ring(stations, ring_radius)
    dataset = grid_dataset(Grid.square(width, cells)).assign(geometry_variables(geometry))
    return dataset.assign_attrs(ring_radius=ring_radius)


def make_synthetic(
    layout: xr.Dataset,
    *,
    anomaly_radius: float,
    anomaly_slowness: float,
    background_slowness: float,
    sigma: float,
) -> xr.Dataset:
    """Noise-free times through the true disc, not through its image on the grid."""
    grid, geometry = grid_from(layout), geometry_from(layout)
    times = disc_times(geometry, anomaly_radius, anomaly_slowness, background_slowness)
    shares = (np.arange(_POINTS_PER_SIDE) + 0.5) / _POINTS_PER_SIDE
    x, y = (e[:-1, None] + np.outer(np.diff(e), shares) for e in (grid.x_edges, grid.y_edges))
    covered = (np.hypot(y[:, None, :, None], x[:, None, :]) < anomaly_radius).mean(axis=(2, 3))
    truth = background_slowness + covered * (anomaly_slowness - background_slowness)
    observed = layout.assign(survey_variables(Survey(geometry, times, np.asarray(sigma))))
    return observed.assign(
        true_slowness=variable("y x", truth, "true slowness, averaged over the cell", SLOWNESS),
    ).assign_attrs(
        anomaly_radius=anomaly_radius,
        anomaly_slowness=anomaly_slowness,
        background_slowness=background_slowness,
    )
