"""The ring test's exact posterior, beside the other methods' answers."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from matplotlib.ticker import LogLocator

from extomo.io.figures import SERIES
from extomo.io.variables import cell_corners
from extomo.io.warning import warning_of
from extomo.paper.figures.page import FULL, FigureLook, Page, cost_axes, label_map, mark_stations
from extomo.paper.panels import PRIOR
from extomo.paper.ring.methods import LABELS
from extomo.paper.ring.posterior import DISC_RADIUS
from extomo.paper.ring.variational import HALF, capitalised
from extomo.paper.tables.writing import Record, grouped

_COLUMNS, _SIDE = 4, 1.45
_MEASURES = {"mean_error": "(a) Error of the mean", "std_error": "(b) Error of the spread"}
_YARDSTICKS = {PRIOR: ("The bare prior", ":"), HALF: ("Noise of the reference", "--")}


def ring_figure(exact: xr.Dataset, variational: xr.Dataset, look: FigureLook) -> Figure:
    """In bands, each with means above and standard deviations below, and the true disc's rim."""
    others = {capitalised(label): variational.sel(family=name) for name, label in LABELS.items()}
    answers = {"The exact posterior": exact} | others
    bands, height = -(-len(answers) // _COLUMNS), 2 * _SIDE + 0.8
    page = Page(FULL, bands * height, list(filter(None, [warning_of(exact)])))
    corners, size = [(0.45, 0.25 + band * height) for band in range(bands)], (_SIDE, _SIDE)
    panels = np.hstack([page.grid((2, _COLUMNS), corner, size, (0.07, 0.1)) for corner in corners])
    rows = (("mean", "Mean", look.mean_colormap), ("std", "Std", look.std_colormap))
    for row, (name, label, colours) in zip(panels, rows, strict=True):
        maps = np.array([each[f"velocity_{name}"] for each in answers.values()])
        for column, (axes, values) in enumerate(zip(row, maps, strict=True)):
            limits = {"vmin": maps.min(), "vmax": maps.max()}
            mesh = axes.pcolormesh(*cell_corners(exact), values, cmap=colours, **limits)
            axes.add_patch(Circle((0, 0), DISC_RADIUS, fill=False, color="white", ls="--", lw=0.7))
            mark_stations(axes, exact, size=5)
            label_map(axes, left=column % _COLUMNS == 0, bottom=name == "std")
            if (column + 1) % _COLUMNS == 0:
                page.colorbar(mesh, axes, f"{label} of velocity (km/s)")
    for top, title in zip(panels[0], answers, strict=True):
        top.set_title(title, loc="center", size=7.5)
    return page.figure


def error_against_solves(
    exact: xr.Dataset, runs: Sequence[Record], summary: Sequence[Record], look: FigureLook
) -> Figure:
    """A line through each method's means over its seeds, with a bar over their range."""
    page = Page(FULL, 3.85, list(filter(None, [warning_of(exact)])))
    panels = page.grid((1, 2), (0.6, 0.85), (2.9, 2.55), (0.65, 0))[0]
    by_method = grouped(runs, ["method"]).items()
    for axes, (key, title) in zip(panels, _MEASURES.items(), strict=True):
        for ((method,), rows), colour, marker in zip(by_method, SERIES, "sD^vPXo", strict=False):
            repeats = grouped(rows, ["budget"]).values()
            solves = [np.mean([row["solves"] for row in each]) for each in repeats]
            errors = np.array([[row[key] for row in each] for each in repeats])
            style = {"color": colour, "marker": marker, "ms": 4, "label": capitalised(method)}
            axes.plot(solves, errors.mean(axis=1), **style)
            axes.vlines(solves, errors.min(axis=1), errors.max(axis=1), colour, linewidth=0.8)
        for row in summary:
            if row["method"] in _YARDSTICKS:
                label, line = _YARDSTICKS[row["method"]]
                # The two halves differ by twice the error of the whole.
                height = row[key] / (2 if row["method"] == HALF else 1)
                axes.axhline(height, color="0.4", linestyle=line, linewidth=1, label=label)
        cost_axes(axes, "Forward solves")
        axes.xaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.set(title=title, ylabel="Rms error (km/s)")
    page.legend(panels[0].get_legend_handles_labels()[0], 0.02, columns=3)
    return page.figure
