"""Labelled arrays, and grids and surveys as datasets."""

import re
from typing import Any

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.model.grid import Grid
from extomo.model.marginals import Marginals
from extomo.model.survey import Geometry, Survey
from extomo.priors.fixed import BoundedPrior, UniformPrior

LENGTH, TIME, SLOWNESS, DENSITY = "km", "s", "s km-1", "km s-1"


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
    """Fold the last two axes, y and x, into one of cells."""
    return array.values.reshape(*array.shape[:-2], -1)


def density(grid: Grid, marginals: Marginals, long_name: str, leading: str = "") -> xr.Variable:
    """Probability per unit of slowness, on the dimensions `leading`, y, x and slowness."""
    pdf = marginals.pdf.reshape(*marginals.mass.shape[:-2], *grid.shape, -1)
    return variable(f"{leading} y x slowness", pdf, long_name, DENSITY)


def grid_dataset(grid: Grid, edges: Floats | None = None) -> xr.Dataset:
    """The cells with any topography, labelled km, and the slowness bins if `edges` are given."""
    coords = {
        "x": variable("x", grid.x, "x of the cell centre", LENGTH),
        "y": variable("y", grid.y, "y of the cell centre", LENGTH),
        "x_edge": variable("x_edge", grid.x_edges, "x of the cell edge", LENGTH),
        "y_edge": variable("y_edge", grid.y_edges, "y of the cell edge", LENGTH),
    }
    if edges is not None:
        centres = (edges[:-1] + edges[1:]) / 2
        coords["slowness"] = variable("slowness", centres, "slowness at the bin centre", SLOWNESS)
    if grid.relief is None:
        return xr.Dataset(coords=coords)
    heights = on_grid(grid, grid.centres[:, 1])
    coords["elevation"] = variable("y x", heights, "y of the cell centre, with the relief", LENGTH)
    ground = variable("x_edge", grid.relief, "relief, which is added to y", LENGTH)
    return xr.Dataset({"ground": ground}, coords)


def cell_corners(dataset: xr.Dataset) -> tuple[Floats, Floats]:
    """The true x and y of the corners of a result's cells, each of shape (y_edge, x_edge)."""
    x, y = np.meshgrid(dataset["x_edge"].values, dataset["y_edge"].values)
    return x, y + (dataset["ground"].values if "ground" in dataset else 0)


def geometry_variables(geometry: Geometry) -> dict[str, xr.Variable]:
    """The stations' positions, labelled km, and each datum's two stations."""
    return {
        "station_x": variable("station", geometry.stations[:, 0], "x of the station", LENGTH),
        "station_y": variable("station", geometry.stations[:, 1], "y of the station", LENGTH),
        "source": variable("datum", geometry.pairs[:, 0], "index of the source station"),
        "receiver": variable("datum", geometry.pairs[:, 1], "index of the receiver station"),
    }


def survey_variables(survey: Survey) -> dict[str, xr.Variable]:
    """The same with each datum's `time` and `sigma`, labelled s."""
    return geometry_variables(survey.geometry) | {
        "time": variable("datum", survey.times, "observed travel time", TIME),
        "sigma": variable("datum", survey.sigma, "standard deviation of the time", TIME),
    }


def prior_attributes(prior: BoundedPrior) -> dict[str, float | str]:
    """The prior's class, and its bounds on slowness."""
    bounds = {"prior_min": float(prior.min), "prior_max": float(prior.max)}
    return {"prior_class": type(prior).__name__, **bounds}


def grid_from(dataset: xr.Dataset) -> Grid:
    """The grid, in the dataset's own unit."""
    relief = dataset["ground"].values if "ground" in dataset else None
    return Grid(dataset["x_edge"].values, dataset["y_edge"].values, relief)


def geometry_from(dataset: xr.Dataset) -> Geometry:
    """The stations and pairs, in the dataset's own unit."""
    stations = np.column_stack([dataset["station_x"], dataset["station_y"]])
    return Geometry(stations, np.column_stack([dataset["source"], dataset["receiver"]]))


def survey_from(dataset: xr.Dataset) -> Survey:
    """The survey, in the dataset's own units."""
    return Survey(geometry_from(dataset), dataset["time"].values, dataset["sigma"].values)


def prior_from(dataset: xr.Dataset) -> UniformPrior:
    """The prior of one of the workflow's results. No other kind can be rebuilt from its bounds."""
    if (kind := dataset.attrs.get("prior_class", UniformPrior.__name__)) != UniformPrior.__name__:
        raise InputError(f"this step needs a result under the uniform prior, not {kind}")
    return UniformPrior(float(dataset.attrs["prior_min"]), float(dataset.attrs["prior_max"]))


def marginals_from(dataset: xr.Dataset, name: str = "pdf") -> Marginals:
    """The density `name`, with y and x folded into one axis of cells."""
    pdf = dataset[name].values
    edges = np.linspace(dataset.attrs["prior_min"], dataset.attrs["prior_max"], pdf.shape[-1] + 1)
    return Marginals.from_weights(edges, pdf.reshape(*pdf.shape[:-3], -1, pdf.shape[-1]))
