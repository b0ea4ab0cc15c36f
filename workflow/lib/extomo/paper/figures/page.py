"""The house style: a journal page, the marks that mean the same in every figure, and its files.

A page is laid out in inches, which is far quicker than a layout engine on dozens of panels.
"""

import textwrap
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import matplotlib.style
import numpy as np
import xarray as xr
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.io.figures import RED, WARNING, mark
from extomo.io.variables import geometry_from
from extomo.io.warning import warning_of
from extomo.paper.tables.writing import flagged
from extomo.support.arrays import Floats
from extomo.support.atomic import atomic_path

Pair = tuple[float, float]  # across and down, in inches
Style = dict[str, Any]  # keywords for matplotlib

COLUMN, FULL = 3.5, 7.2  # the widths of a figure, in inches
SLOWNESS, DENSITY = "Slowness (s/km)", "Probability density (km/s)"
ROUND_STEPS = [1, 2, 5, 10]  # between ticks
HISTOGRAM = "#9CCDEE"
# Around the cells that a caption speaks of. It stands out on every map's colours.
OUTLINE: Style = {"edgecolor": "#FF1F1F", "linewidth": 1.8, "fill": False}
# Edges in a cell's own colour close the hairlines that PDF viewers leave between cells.
SEAMLESS: Style = {"edgecolors": "face", "linewidth": 0.2}
PRIOR_LINE: Style = {"color": "black", "linestyle": ":", "linewidth": 1, "label": "The bare prior"}
_TICKS = {"major.size": 2.5, "major.width": 0.6, "major.pad": 2}
_LINE, _LETTERS_PER_INCH = 0.125, 16.5  # of a warning


class FigureLook(NamedTuple):
    """The settings that figures depend on."""

    dpi: int
    mean_colormap: str
    std_colormap: str
    seed: int


def look_from(settings: Mapping[str, Any]) -> FigureLook:
    """From a scenario's `plots` and `seed`."""
    return FigureLook(**settings["plots"], seed=settings["seed"])


def render(
    draw: Callable[[FigureLook], Figure], look: FigureLook, paths: Iterable[str | Path]
) -> None:
    """Draw a figure in the house style, and write it to each .png or .pdf path."""
    with matplotlib.style.context("default"):
        matplotlib.rc("font", size=8)
        # A title's fixed place spares matplotlib measuring every tick of every panel.
        matplotlib.rc("axes", titlesize=8, titlepad=4, titley=1.0, titlelocation="left")
        matplotlib.rc("axes", labelpad=2.5, linewidth=0.6)
        matplotlib.rc("legend", fontsize=7.5, frameon=False, borderaxespad=0.2, columnspacing=1.4)
        matplotlib.rc("xtick", labelsize=7, **_TICKS)
        matplotlib.rc("ytick", labelsize=7, **_TICKS)
        matplotlib.rc("lines", linewidth=1.1)
        matplotlib.rc("pdf", fonttype=42)
        matplotlib.rc("text", parse_math=False)
        figure = draw(look)
        for path in map(Path, paths):
            # Without a date, the same results give the same bytes.
            with atomic_path(path) as unfinished:
                figure.savefig(unfinished, dpi=look.dpi, metadata={"CreationDate": None})


class Page:
    """Sizes are in inches, and positions from the top left. `warnings` go below the height."""

    def __init__(self, width: float, height: float, warnings: Sequence[str] = ()) -> None:
        letters = int(width * _LETTERS_PER_INCH)
        lines = [line for warning in warnings for line in textwrap.wrap(warning, letters)]
        self.width, self._height = width, height + _LINE * len(lines) + (0.06 if lines else 0)
        self.figure = Figure(figsize=(width, self._height))
        self.text(0.1, height, "\n".join(lines), ha="left", va="top", color=WARNING, size=7)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """One panel."""
        corner = self._at(left, top + height)
        return self.figure.add_axes((*corner, width / self.width, height / self._height))

    def grid(self, shape: tuple[int, int], corner: Pair, size: Pair, gap: Pair) -> np.ndarray:
        """An array of equal panels. `shape` is rows and columns."""
        panels = np.empty(shape, dtype=object)
        for row, column in np.ndindex(shape):
            left, top = corner + np.add(size, gap) * (column, row)
            panels[row, column] = self.axes(left, top, *size)
        return panels

    def text(self, left: float, top: float, text: str, **style: Any) -> None:
        """Centred on a position, unless `style` says otherwise."""
        self.figure.text(*self._at(left, top), text, ha="center", va="center").set(**style)

    def legend(self, handles: Sequence[Any], top: float, columns: int | None = None) -> None:
        """Centred on the page, with its upper edge at `top`, and by default in one row."""
        anchor, ncols = self._at(self.width / 2, top), columns or len(handles)
        self.figure.legend(handles=handles, loc="upper center", bbox_to_anchor=anchor, ncols=ncols)

    def colorbar(self, colours: Any, beside: Axes, label: str) -> None:
        """The scale of a mesh or an image, to the right of a panel and as tall."""
        box, inch = beside.get_position(original=True), 1 / self.width
        bar = self.figure.add_axes((box.x1 + 0.08 * inch, box.y0, 0.09 * inch, box.height))
        ticks = ticker.MaxNLocator(5, steps=ROUND_STEPS)
        self.figure.colorbar(colours, cax=bar, label=label, ticks=ticks)

    def map_row(self, row: np.ndarray, maps: Iterable[tuple], label: str, colours: Style) -> None:
        """Paint each of `maps`, a dataset and `values[y, x]`, with its stations, on one scale."""
        for axes, (dataset, values) in zip(row, maps, strict=True):
            mesh = cell_map(axes, dataset, values, **colours)
            mark_stations(axes, dataset)
        self.colorbar(mesh, row[-1], label)

    def _at(self, left: float, top: float) -> tuple[float, float]:
        """A position in inches, as shares of the figure from its bottom left."""
        return left / self.width, 1 - top / self._height


# Maps


def cell_map(axes: Axes, dataset: xr.Dataset, values: Any, **style: Any) -> Any:
    """Paint `values[y, x]` on the dataset's cells, to scale, and return the mesh."""
    axes.set_aspect("equal")
    return axes.pcolormesh(dataset["x_edge"], dataset["y_edge"], values, **SEAMLESS, **style)


def cell_lines(axes: Axes, dataset: xr.Dataset) -> None:
    """Outline the dataset's cells, and fit the axes to them."""
    x, y = dataset["x_edge"].values, dataset["y_edge"].values
    axes.vlines(x, y[0], y[-1], color="0.8", linewidth=0.6, zorder=1)
    axes.hlines(y, x[0], x[-1], color="0.8", linewidth=0.6, zorder=1)
    axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect="equal")


def slowness_colours(look: FigureLook, *results: xr.Dataset) -> Style:
    """The colour scale of every map of slowness, which spans the results' priors."""
    bounds = [each.attrs[end] for each in results for end in ("prior_min", "prior_max")]
    return {"cmap": look.mean_colormap, "vmin": min(bounds), "vmax": max(bounds)}


def label_map(axes: Axes, left: bool = True, bottom: bool = True) -> None:
    """Label the axes in km, on the chosen sides."""
    axes.set(xlabel="x (km)" if bottom else "", ylabel="y (km)" if left else "")
    axes.tick_params(labelleft=left, labelbottom=bottom)
    # A tick on the border would run into the next map's.
    axes.locator_params(nbins=4, steps=ROUND_STEPS, prune="both")


def label_maps(panels: np.ndarray) -> None:
    """Label an array of maps along its left and lower sides."""
    for (row, column), axes in np.ndenumerate(panels):
        label_map(axes, left=column == 0, bottom=row == len(panels) - 1)


def mark_stations(axes: Axes, dataset: xr.Dataset, size: float = 6, colour: str = "white") -> None:
    """As stars, of a `size` in typographic points."""
    stations = np.column_stack([dataset["station_x"], dataset["station_y"]])
    mark(axes, stations, "*", colour, size, "Station")


def mark_ends(axes: Axes, ends: Floats, sizes: tuple[float, float] = (11, 7)) -> None:
    """The sources of `ends[datum, 2, 2]` as stars, and the receivers as triangles."""
    mark(axes, ends[:, 0], "*", RED, sizes[0], "Source")
    mark(axes, ends[:, 1], "^", RED, sizes[1], "Receiver")


def pair_ends(dataset: xr.Dataset) -> Floats:
    """Where each datum's source and receiver are, in km: shape (datum, 2, 2), with x and y last."""
    geometry = geometry_from(dataset)
    return geometry.stations[geometry.pairs]


# Axes and words


def cost_axes(axes: Axes, label: str, logarithmic_error: bool = True) -> None:
    """Axes for an error against a cost. The cost is logarithmic, in short numbers."""
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_formatter(ticker.EngFormatter(sep=""))
    if logarithmic_error:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    axes.tick_params(which="minor", labelleft=False, labelbottom=False)
    axes.grid(color="0.92", linewidth=0.5)


def title_panel(axes: Axes, title: str, posterior: xr.Dataset, detail: str = "") -> None:
    """A title, which is flagged if the posterior has a warning, above a line of `detail`."""
    warning = warning_of(posterior)
    ink, pad = WARNING if warning else "black", 13 if detail else 4
    axes.set_title(flagged(title, warning), loc="center", size=7, color=ink, pad=pad)
    beside(axes, detail, (0.5, 1), (0, 4), xycoords=axes.transAxes, ha="center", size=6, c="0.3")


def beside(axes: Axes, text: str, point: Any, offset: Pair, **style: Any) -> None:
    """Text at an `offset` from a point, in typographic points, rightward and upward."""
    axes.annotate(text, point, offset, textcoords="offset points", **style)


def signed(value: float) -> str:
    """Two decimals, with a true minus sign, and never a negative zero."""
    return f"{round(float(value), 2) + 0:g}".replace("-", "−")


def subscript(number: int) -> str:
    """In Unicode's lowered digits, since no text is parsed as mathematics."""
    return str(number).translate(str.maketrans("0123456789", "₀₁₂₃₄₅₆₇₈₉"))
