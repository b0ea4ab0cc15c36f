"""The figures that a result has, by name, and those of how it fits the picks.

Their captions are in the report's template.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extomo.io.figures import BLUE, RED, SERIES, NotebookFigure
from extomo.io.variables import geometry_from, is_map
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.survey.options import Look
from extomo.survey.output import maps, slices
from extomo.survey.output.paint import add_legend
from extomo.survey.output.panels import axis_labels
from extomo.survey.result import time_unit_of, wild_picks

_ON_REQUEST = ("lower", "upper")
_MOST_POINTS = 20_000
_MOST_CURVES, _MOST_PANELS = 60, 16


def usual_figures(result: xr.Dataset) -> list[str]:
    """The names of those that an inversion writes, and that its report shows."""
    return [name for name in _names(result) if name not in _ON_REQUEST]


def draw_figure(result: xr.Dataset, name: str, look: Look | None = None) -> Figure:
    """The figure of that `name`."""
    if name not in (names := _names(result)):
        raise InputError(f"figure: this result has {', '.join(names)}; got {name!r}")
    return with_warning(FIGURES[name](result, look or Look()), result)


def with_warning(figure: Figure, result: xr.Dataset) -> Figure:
    """Under a title that says so, if the whole result is spoilt or approximate."""
    if "flaw" in result.attrs:
        figure.suptitle(result.attrs["flaw"], color=RED, fontweight="bold")
    elif result.attrs["method"] == "linearised":
        figure.suptitle("Linearised approximation")
    return figure


def times_figure(result: xr.Dataset, _look: Look) -> Figure:
    """Observed and modelled times of each shot: as curves along a line or a hole, or in panels."""
    spans = np.ptp(geometry_from(result).receivers, axis=0)
    is_section = not is_map(result) and spans.size == 2
    if is_section and result.attrs["surface_line"]:
        return _curves(result, axis=0)
    return _curves(result, axis=1) if is_section and spans[0] < 0.2 * spans[1] else _panels(result)


def residuals_figure(result: xr.Dataset, _look: Look) -> Figure:
    """Times and residuals against offset, and residuals in σ."""
    figure = NotebookFigure(figsize=(11, 4), layout="constrained")
    curve, against_offset, histogram = figure.subplots(1, 3)
    ((time, modelled), unit), offset = _shown_times(result), result["offset"].values
    residual = time - modelled
    scaled = ((result["time"] - result["predicted_time"]) / result["sigma"]).values
    shown = np.arange(time.size) % (1 + time.size // _MOST_POINTS) == 0
    size = float(np.clip(60 / np.sqrt(shown.sum()), 1, 5))
    reach = float(np.clip(np.abs(scaled).max(), 4, 10))
    bins = np.linspace(-reach, reach, 2 * int(np.clip(np.sqrt(time.size), 6, 21)))
    for held_out, label, colour in ((False, "inverted", BLUE), (True, "held out", RED)):
        if (chosen := result["held_out"].values == held_out).any():
            for axes, values in ((curve, time), (against_offset, residual)):
                points = (offset[chosen & shown], values[chosen & shown])
                axes.plot(*points, "o", markersize=size, markeredgewidth=0, color=colour)
            clipped = np.clip(scaled[chosen], -reach, reach)
            histogram.hist(clipped, bins, density=True, histtype="step", color=colour, label=label)
    if (wild := wild_picks(result)).any():
        ring = float(np.clip(60 / np.sqrt(wild.sum()), 2, 8))
        for axes, values in ((curve, time), (against_offset, residual)):
            axes.plot(offset[wild], values[wild], "o", color=RED, mfc="none", ms=ring, mew=ring / 8)
        against_offset.lines[-1].set_label("wild")
    sigmas = np.linspace(-reach, reach, 200)
    normal = np.exp(-(sigmas**2) / 2) / np.sqrt(2 * np.pi)
    histogram.plot(sigmas, normal, "k--", linewidth=1, label="expected of noise σ")
    against_offset.axhline(0, color="black", linewidth=0.8)
    distance = f"Offset ({result.attrs['length_unit']})"
    curve.set(xlabel=distance, ylabel=f"Observed time ({unit})")
    against_offset.set(xlabel=distance, ylabel=f"Observed − predicted ({unit})")
    histogram.set(xlabel="Residual / σ", ylabel="Density")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


FIGURES: dict[str, Callable[[xr.Dataset, Look], Figure]] = {
    "sections": maps.sections_figure,
    "bedrock": slices.bedrock_figure,
    "mean": maps.mean_figure,
    "times": times_figure,
    "interval": maps.interval_figure,
    "draws": maps.draws_figure,
    "uncertainty": maps.uncertainty_figure,
    "narrowing": maps.narrowing_figure,
    "rays": maps.rays_figure,
    "residuals": residuals_figure,
    "lower": partial(maps.interval_figure, ends=["lower"]),
    "upper": partial(maps.interval_figure, ends=["upper"]),
}


def _names(result: xr.Dataset) -> list[str]:
    has = {
        "sections": "z" in result.dims,
        "bedrock": "z" in result.dims and "bedrock_depth" in result,
        "draws": result.attrs["method"] != "extensions",  # that drew each cell alone
    }
    return [name for name in FIGURES if has.get(name, True)]


def _curves(result: xr.Dataset, axis: int) -> Figure:
    """Against this coordinate of the receiver."""
    figure = NotebookFigure(figsize=(10, 5.5), layout="constrained")
    axes, geometry = figure.subplots(), geometry_from(result)
    along, (observed, modelled), unit = geometry.receivers[:, axis], *_shown_times(result)
    for number, own in enumerate(shots := _picks_by_shot(result, along, _MOST_CURVES)):
        colour = SERIES[number % (len(SERIES) - 1)]
        curve = np.array([along[own], modelled[own]])
        if axis == 0:  # it has a branch to either side of the shot
            shot = np.searchsorted(along[own], geometry.sources[own[0], 0])
            curve = np.insert(curve, shot, np.nan, axis=1)
        axes.plot(*curve, color=colour, linewidth=1)
        _observed(axes, along[own], observed[own], wild_picks(result)[own], colour)
    label = axis_labels(result.attrs["second_axis"], result.attrs["length_unit"])[axis]
    axes.set(xlabel=f"{label} of the receiver", ylabel=f"Time ({unit})")
    axes.set_ylim(bottom=0 if axis == 0 else None)
    axes.grid(color="0.92")
    return _with_key(figure, result, len(shots), Line2D([], [], color=BLUE, label="modelled"))


def _panels(result: xr.Dataset) -> Figure:
    """One for each of some shots, against offset."""
    offset, (observed, modelled), unit = result["offset"].values, *_shown_times(result)
    shots = _picks_by_shot(result, offset, _MOST_PANELS)
    rows, columns = -(-len(shots) // 4), min(len(shots), 4)
    figure = NotebookFigure(figsize=(2 + 2.3 * columns, 1 + 2 * rows), layout="constrained")
    panels = figure.subplots(rows, columns, sharex=True, sharey=True, squeeze=False).ravel()
    for axes, own in zip(panels, shots, strict=False):
        _observed(axes, offset[own], observed[own], wild_picks(result)[own], BLUE)
        [crosses] = axes.plot(offset[own], modelled[own], "k+", ms=3.5, mew=0.6, label="modelled")
        axes.set_title(f"The shot on line {result['line'].values[own].min()}", fontsize="small")
    for spare in panels[len(shots) :]:
        spare.set_visible(False)
    for axes in panels[len(shots) - columns : len(shots)]:
        axes.set_xlabel(f"Offset ({result.attrs['length_unit']})")
        axes.tick_params(labelbottom=True)
    figure.supylabel(f"Time ({unit})", fontsize="medium")
    return _with_key(figure, result, len(shots), crosses)


def _picks_by_shot(result: xr.Dataset, along: Floats, most: int) -> list[Ints]:
    """Of so many shots at most, spread over the survey. Each one's picks are in order `along`."""
    geometry = geometry_from(result)
    shots, order = np.unique(geometry.pairs[:, 0]), np.argsort(along, kind="stable")
    shots = shots[np.lexsort(geometry.stations[shots].T[::-1])]
    shown = shots[np.unique(np.linspace(0, shots.size - 1, most).round().astype(int))]
    return [order[geometry.pairs[order, 0] == shot] for shot in shown]


def _with_key(figure: Figure, result: xr.Dataset, shown: int, modelled: Line2D) -> Figure:
    shots = np.unique(result["source"]).size
    label = f"observed, for {shown} of {shots:,} shots" if shown < shots else "observed"
    handles = [Line2D([], [], marker="o", linestyle="", color=BLUE, label=label), modelled]
    if wild_picks(result).any():
        handles.append(Line2D([], [], marker="x", linestyle="", color=RED, label="wild"))
    add_legend(figure, handles)
    return figure


def _observed(axes: Axes, along: Floats, times: Floats, wild: Bools, colour: str) -> None:
    axes.plot(along[~wild], times[~wild], "o", color=colour, markersize=3.2, markeredgewidth=0)
    axes.plot(along[wild], times[wild], "x", color=RED, markersize=5)


def _shown_times(result: xr.Dataset) -> tuple[Floats, str]:
    """Observed and modelled, shape (2, datum), and their unit."""
    unit, factor = time_unit_of(result)
    return factor * np.array([result["time"], result["predicted_time"]]), unit.replace("u", "µ")
