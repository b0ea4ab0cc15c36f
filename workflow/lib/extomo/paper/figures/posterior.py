"""A first look at any posterior."""

import textwrap

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.io.figures import WARNING, NotebookFigure
from extomo.io.variables import cell_corners, plain_unit
from extomo.io.warning import warning_of
from extomo.paper.figures.page import mark_stations
from extomo.support.errors import InputError

_MAPS = {"mean": ("Posterior mean", "viridis"), "std": ("Posterior standard deviation", "magma")}


def plot_posterior(dataset: xr.Dataset) -> Figure:
    """Maps of the mean and standard deviation of slowness, with the stations.

    Parameters
    ----------
    dataset : xarray.Dataset
        Any posterior in a plane. The maps are in its own units, above any ``warning`` that it has.

    Returns
    -------
    matplotlib.figure.Figure
        It is not tied to pyplot: save it with ``savefig``, or return it from a notebook cell.

    Examples
    --------
    >>> survey = extomo.Survey(extomo.Geometry.ring(2, radius=1), times=3.0, sigma=0.1)
    >>> grid, prior = extomo.Grid.square(2, 3), extomo.UniformPrior(0.5, 3)
    >>> estimate = extomo.invert(survey, grid, prior, method="extensions")
    >>> extomo.plot_posterior(estimate).savefig("estimate.png")
    """
    for name in _MAPS:
        if name not in dataset or dataset[name].ndim != 2:
            raise InputError(f"dataset: not a posterior, since it has no map named {name!r}")
    down, across = map(str, dataset["mean"].dims)
    has_edges = "x_edge" in dataset and "y_edge" in dataset
    x, y = cell_corners(dataset) if has_edges else np.meshgrid(dataset[across], dataset[down])
    shape = float(np.clip(np.ptp(y) / (np.ptp(x) or 1), 0.15, 2))
    stacked = shape < 0.5
    size = (8, 2 * 6 * shape + 1.6) if stacked else (9, 3.2 * shape + 0.9)
    figure = NotebookFigure(figsize=size, layout="compressed")
    panels = figure.subplots(*((2, 1) if stacked else (1, 2)), squeeze=False).ravel()
    for axes, (name, (title, colormap)) in zip(panels, _MAPS.items(), strict=True):
        mesh = axes.pcolormesh(x, y, dataset[name].values, cmap=colormap, rasterized=True)
        bar = figure.colorbar(mesh, ax=axes, aspect=20 * min(2 * shape, 1))
        bar.set_label(_with_units("Slowness", dataset[name]), parse_math=False)
        axes.set(title=title, aspect="equal")
        axes.set_xlabel(_with_units(across, dataset[across]), parse_math=False)
        axes.set_ylabel(_with_units(down, dataset[down]), parse_math=False)
        if "station_x" in dataset and "station_y" in dataset:
            mark_stations(axes, dataset, size=10 if dataset["station_x"].size < 30 else 5)
        if dataset[down].attrs.get("positive") == "down":
            axes.invert_yaxis()
    if warning := warning_of(dataset):
        figure.supxlabel(textwrap.fill(warning, 110), color=WARNING, fontsize=9, parse_math=False)
    return figure


def _with_units(name: str, array: xr.DataArray) -> str:
    return f"{name} ({unit})" if (unit := plain_unit(array)) else name
