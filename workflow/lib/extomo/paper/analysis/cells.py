"""Sets of cells that the paper speaks of, and cells that two grids share."""

from string import ascii_lowercase

import numpy as np
import xarray as xr

from extomo.arrays import Bools, Floats

_ROUNDING = 1e-9


def within(dataset: xr.Dataset, radius: float) -> Bools:
    """Cells whose centres lie inside a circle about the origin; if none, the nearest."""
    distance = np.hypot(*np.meshgrid(dataset["x"], dataset["y"]))
    return distance < max(radius - _ROUNDING, distance.min() + _ROUNDING)


def inside_array(dataset: xr.Dataset) -> Bools:
    return within(dataset, np.hypot(dataset["station_x"].values, dataset["station_y"].values).max())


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


def asymmetry(posterior: xr.Dataset) -> float:
    """The rms departure of the mean map from the symmetries that grid and stations share."""
    mean = posterior["mean"].values
    stations = posterior["station_x"].values + 1j * posterior["station_y"].values
    images: list[Floats] = []
    for moved, image in ((stations, mean), (stations.conj(), mean[::-1])):
        for turns in range(4):
            gaps = np.abs(moved[:, None] * (-1j) ** turns - stations)
            if gaps.min(axis=1).max() < 1e-6:
                images.append(np.rot90(image, turns))
    return float(np.sqrt(np.mean((mean - np.mean(images, axis=0)) ** 2)))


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
