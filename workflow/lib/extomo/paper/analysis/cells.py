"""Sets of cells that the paper speaks of, and cells that two grids share."""

from contextlib import suppress
from string import ascii_lowercase

import numpy as np
import xarray as xr
from scipy.spatial import ConvexHull, QhullError

from extomo.io.variables import geometry_from, survey_from
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.support.arrays import Bools

_ROUNDING = 1e-9


def within(dataset: xr.Dataset, radius: float) -> Bools:
    """Cells whose centres lie inside a circle about the origin; if none, the nearest."""
    distance = np.hypot(*np.meshgrid(dataset["x"], dataset["y"]))
    return distance < max(radius - _ROUNDING, distance.min() + _ROUNDING)


def inside_array(dataset: xr.Dataset) -> Bools:
    """Cells whose centres lie inside a centred ring of stations, or else inside their outline.

    If none does, as with stations along a line, it is all cells.
    """
    stations = geometry_from(dataset).stations
    radii = np.hypot(*stations.T)
    if np.ptp(radii) < 1e-6 and np.abs(stations.mean(axis=0)).max() < 1e-6:
        return within(dataset, radii.max())
    centres = np.stack(np.meshgrid(dataset["x"], dataset["y"]), axis=-1)
    inside = np.zeros(centres.shape[:2], bool)
    with suppress(QhullError):
        sides = ConvexHull(stations).equations
        inside = np.all(centres @ sides[:, :2].T + sides[:, 2] < -_ROUNDING, axis=-1)
    return inside if inside.any() else ~inside


def at_stations(dataset: xr.Dataset) -> Bools:
    """Cells that hold a station, on their border too."""

    def holds(axis: str) -> Bools:
        edges, at = dataset[f"{axis}_edge"].values, dataset[f"station_{axis}"].values[:, None]
        return (edges[:-1] - _ROUNDING <= at) & (at <= edges[1:] + _ROUNDING)

    return np.any(holds("y")[:, :, None] & holds("x")[:, None, :], axis=0)


def cell_letters(dataset: xr.Dataset) -> np.ndarray:
    """The template's cells as the paper letters them: in reading order, with y upward."""
    shape = dataset.sizes["y"], dataset.sizes["x"]
    return np.array(list(ascii_lowercase[: shape[0] * shape[1]])).reshape(shape)[::-1]


def asymmetry(posterior: xr.Dataset) -> float | None:
    """The rms departure of the mean map from the symmetries of the data, if they have any."""
    mean = posterior["mean"].values
    images = [symmetry.of_maps(mean) for symmetry in symmetries_of(survey_from(posterior))]
    return float(np.sqrt(np.mean((mean - np.mean(images, axis=0)) ** 2))) if images[1:] else None


def on_common_cells(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Cut both grids along the edges of either, and keep the ground that both cover."""
    pair = [each.drop_dims("draw", errors="ignore") for each in (first, second)]
    for axis in ("x", "y"):
        name = f"{axis}_edge"
        own = [each[name].values.round(9) for each in pair]
        edges = np.union1d(*own)
        edges = edges[(edges >= max(e[0] for e in own)) & (edges <= min(e[-1] for e in own))]
        centres = (edges[:-1] + edges[1:]) / 2
        pair = [
            each.isel({axis: np.searchsorted(old, centres) - 1})
            .drop_vars(name)
            .assign_coords({axis: centres, name: edges})
            for each, old in zip(pair, own, strict=True)
        ]
    return pair[0], pair[1]
