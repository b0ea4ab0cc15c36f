"""Colours and marks that mean the same in every figure."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh

from extomo.io.figures import RED, mark
from extomo.support.arrays import Floats

# Around the cells that a caption speaks of. It stands out on every map's colours.
OUTLINE: dict[str, Any] = {"edgecolor": "#FF1F1F", "linewidth": 1.8}

SLOWNESS, DENSITY = "Slowness (s/km)", "Probability density (km/s)"


def cell_map(axes: Axes, dataset: xr.Dataset, values: Floats, **style: Any) -> QuadMesh:
    """Paint `values[y, x]` on the dataset's cells, to scale."""
    axes.set_aspect("equal")
    # Edges in the cell's own colour close the hairlines that PDF viewers leave between cells.
    x, y = dataset["x_edge"].values, dataset["y_edge"].values
    return axes.pcolormesh(x, y, values, edgecolors="face", linewidth=0.2, **style)


def cell_lines(axes: Axes, dataset: xr.Dataset) -> None:
    """Outline the dataset's cells, and fit the axes to them."""
    x, y = dataset["x_edge"].values, dataset["y_edge"].values
    axes.vlines(x, y[0], y[-1], color="0.8", linewidth=0.6, zorder=1)
    axes.hlines(y, x[0], x[-1], color="0.8", linewidth=0.6, zorder=1)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal")


def label_map(axes: Axes, left: bool = True, bottom: bool = True) -> None:
    """Label the axes in km, on the chosen sides."""
    axes.set(xlabel="x (km)" if bottom else "", ylabel="y (km)" if left else "")
    axes.tick_params(labelleft=left, labelbottom=bottom)
    # A tick on the border would run into the next map's.
    axes.locator_params(nbins=4, steps=[1, 2, 5, 10], prune="both")


def stations_of(dataset: xr.Dataset) -> Floats:
    """Positions in the dataset's unit, shape (station, 2)."""
    return np.column_stack([dataset["station_x"], dataset["station_y"]])


def mark_stations(axes: Axes, dataset: xr.Dataset, size: float = 6, colour: str = "white") -> None:
    """As stars, of a `size` in typographic points."""
    mark(axes, stations_of(dataset), "*", colour, size, "Station")


def mark_ends(axes: Axes, sources: Floats, receivers: Floats) -> None:
    """Draw sources and receivers, each of shape (point, 2)."""
    mark(axes, sources, "*", RED, 11, "Source")
    mark(axes, receivers, "^", RED, 7, "Receiver")


def pair_ends(dataset: xr.Dataset) -> tuple[Floats, Floats]:
    """The positions of sources and of receivers, each of shape (datum, 2)."""
    stations = stations_of(dataset)
    return stations[dataset["source"].values], stations[dataset["receiver"].values]


def signed(value: float) -> str:
    """Two decimals, with a true minus sign, and never a negative zero."""
    return f"{round(float(value), 2) + 0:g}".replace("-", "−")


def subscript(number: int) -> str:
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
