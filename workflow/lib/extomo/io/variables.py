"""Labelled arrays, and grids and stations as datasets."""

import re
from typing import Any

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats

LENGTH, TIME, SLOWNESS = "km", "s", "s km-1"


def variable(dims: str, values: Any, long_name: str, units: str = "1", **attrs: Any) -> xr.Variable:
    """`dims` holds the names of the dimensions, separated by spaces."""
    return xr.Variable(dims.split(), values, {"long_name": long_name, "units": units, **attrs})


def plain_unit(array: xr.DataArray) -> str:
    """A variable's unit as people write it: s/km for `s km-1`, and nothing for a pure number."""
    units = str(array.attrs.get("units", "1"))
    return "" if units == "1" else re.sub(r" (\w+)-1$", r"/\1", units)


def on_grid(grid: Grid, values: np.ndarray) -> np.ndarray:
    """Unfold the last axis, of cells, into rows and columns."""
    return values.reshape(*values.shape[:-1], *grid.shape)


def by_cell(array: xr.DataArray) -> Floats:
    """Fold the last axes, y and x and any z, into one of cells."""
    return array.values.reshape(*array.shape[: -3 if "z" in array.dims else -2], -1)


def grid_dataset(grid: Grid, edges: Floats | None = None) -> xr.Dataset:
    """The cells with any topography, labelled km, and the slowness bins if `edges` are given."""
    coords = {
        axis + end: variable(axis + end, values, f"{axis} of the cell {part}", LENGTH)
        for end, part, along in (("", "centre", grid.middles), ("_edge", "edge", grid.edges))
        for axis, values in zip(grid.axes, along[::-1], strict=True)
    }
    if edges is not None:
        centres = (edges[:-1] + edges[1:]) / 2
        coords["slowness"] = variable("slowness", centres, "slowness at the bin centre", SLOWNESS)
    if grid.relief is None:
        return xr.Dataset(coords=coords)
    heights, (last, *level) = on_grid(grid, grid.centres[:, -1]), grid.dims.split()
    label, corners = f"{last} of the cell centre, with the relief", [f"{a}_edge" for a in level]
    coords["elevation"] = variable(grid.dims, heights, label, LENGTH)
    ground = variable(" ".join(corners), grid.relief, f"relief, which is added to {last}", LENGTH)
    return xr.Dataset({"ground": ground}, coords)


def cell_corners(dataset: xr.Dataset) -> tuple[Floats, ...]:
    """The true x, y and any z of the corners of a result's cells, along the edges' dimensions."""
    edges = [dataset[f"{axis}_edge"].values for axis in "zyx" if f"{axis}_edge" in dataset]
    last, *level = np.meshgrid(*edges, indexing="ij")
    return *level[::-1], last + (dataset["ground"].values if "ground" in dataset else 0)


def geometry_variables(geometry: Geometry) -> dict[str, xr.Variable]:
    """The stations' positions, labelled km, and each datum's two stations."""
    return {
        **{
            f"station_{axis}": variable("station", values, f"{axis} of the station", LENGTH)
            for axis, values in zip("xyz", geometry.stations.T, strict=False)
        },
        "source": variable("datum", geometry.pairs[:, 0], "index of the source station"),
        "receiver": variable("datum", geometry.pairs[:, 1], "index of the receiver station"),
    }


def grid_from(dataset: xr.Dataset) -> Grid:
    """The grid, of two axes or three, in the dataset's own unit."""
    edges = [dataset[f"{axis}_edge"].values for axis in "xyz" if f"{axis}_edge" in dataset]
    return Grid.along(edges, dataset["ground"].values if "ground" in dataset else None)


def up_of(dataset: xr.Dataset) -> int:
    """The sign of the upward direction of a survey's last coordinate."""
    return -1 if dataset.attrs["second_axis"] == "depth" else 1


def is_map(dataset: xr.Dataset) -> bool:
    """Whether a survey's result is a level plane, which has no depth."""
    return dataset.attrs["second_axis"] in ("y", "lat")


def outline_from(dataset: xr.Dataset) -> Floats:
    """Its corners, shape (corner, 2), in a result that has one."""
    return np.column_stack([dataset["outline_x"], dataset["outline_y"]])


def geometry_from(dataset: xr.Dataset) -> Geometry:
    """The stations and pairs, in the dataset's own unit."""
    stations = np.column_stack(
        [dataset[f"station_{a}"] for a in "xyz" if f"station_{a}" in dataset]
    )
    return Geometry(stations, np.column_stack([dataset["source"], dataset["receiver"]]))
