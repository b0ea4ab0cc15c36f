"""`extomo check --plot`: the stations and the travel-time curves, before any inversion."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure

from extomo.io.figures import RED
from extomo.support.arrays import Bools, Floats, evenly
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError
from extomo.support.words import counted
from extomo.survey.output.paint import add_legend
from extomo.survey.output.panels import axis_labels, mark_sources_and_receivers, plain_ticks
from extomo.survey.picks.doubts import doubtful_picks
from extomo.survey.picks.picks import Picks

_SUFFIXES = (".png", ".pdf", ".svg")
_MOST_CURVES, _MOST_PATHS, _MOST_POINTS, _MOST_LABELS = 60, 500, 20_000, 12


def save_preview(picks: Picks, path: Path) -> None:
    """The suffix of `path` chooses the format."""
    if path.suffix.lower() not in _SUFFIXES:
        raise InputError(f"--plot: {path} must end in {' or '.join(_SUFFIXES)}")
    with atomic_path(path) as partial:
        preview_figure(picks).savefig(partial, dpi=150, bbox_inches="tight")


def preview_figure(picks: Picks, rays: Callable[[Axes], None] | None = None) -> Figure:
    """In the survey's own coordinates and units. A source has one colour in both panels.

    A volume is seen from above. `rays` draws the true ones, in place of straight lines.
    """
    (width, height), axis = np.ptp(picks.stations[:, :2], axis=0), _axis_of_receivers(picks)
    if height < 0.3 * width:
        figure = Figure(figsize=(9, 7.5), layout="constrained")
        stations, times = figure.subplots(
            2, 1, height_ratios=[2 if rays else 1, 3], sharex=axis == 0
        )
    else:
        figure = Figure(figsize=(11, 5.5), layout="constrained")
        stations, times = figure.subplots(1, 2, width_ratios=[2, 3])
        squeeze = np.cos(np.radians(picks.frame.centre[1])) if picks.frame.centre else 1
        stations.set_aspect(1 / squeeze, adjustable="datalim")
    _, source = np.unique(picks.pairs[:, 0], return_inverse=True)
    colours = colormaps["viridis"](np.linspace(0, 0.9, source.max() + 1))[source]
    doubtful = doubtful_picks(picks) & (not rays)
    if rays:
        rays(stations)
    else:
        _draw_pairs(stations, picks, colours, doubtful)
    _draw_stations(stations, picks)
    _draw_times(times, picks, axis, colours, doubtful)
    if times in stations.get_shared_x_axes().get_siblings(stations):
        stations.set_xlabel("")
    handles = [line for axes in figure.axes for line in axes.get_legend_handles_labels()[0]]
    add_legend(figure, handles)
    figure.suptitle(picks.path.name, parse_math=False)
    return figure


def _draw_pairs(axes: Axes, picks: Picks, colours: Floats, doubtful: Bools) -> None:
    """Straight lines between some pairs and all doubtful ones."""
    paths, some = picks.stations[picks.pairs, :2], evenly(picks.times.size, _MOST_PATHS)
    faint = LineCollection(list(paths[some]), colors=colours[some], linewidths=0.4, alpha=0.4)
    axes.add_collection(faint)
    axes.add_collection(LineCollection(list(paths[doubtful]), colors=RED, linewidths=1.2))


def _draw_stations(axes: Axes, picks: Picks) -> None:
    mark_sources_and_receivers(axes, picks.stations[:, :2], picks.pairs)
    across, down = axis_labels(picks.frame.axes[1], picks.frame.length_unit)
    axes.set(xlabel=across, ylabel=down)
    plain_ticks(axes, 4)
    axes.yaxis.set_inverted(picks.frame.axes[1] == "depth")


def _draw_times(
    axes: Axes, picks: Picks, axis: int | None, colours: Floats, doubtful: Bools
) -> None:
    """A curve for each source along an `axis` of the stations, or else time against offset."""
    frame, times = picks.frame, picks.time_unit.factor * picks.times
    if axis is None:
        along, some = picks.distances, evenly(picks.times.size, _MOST_POINTS)
        size = float(np.clip(3000 / some.size, 1, 14))
        axes.scatter(along[some], times[some], size, colours[some], linewidths=0)
        axes.set_xlabel(f"Offset ({frame.length_unit})")
    else:
        start, along = picks.stations[picks.pairs.T, axis]
        # Along a line, the two sides of a shot are two curves.
        curves = 2 * picks.pairs[:, 0] + ((along > start) & (axis == 0))
        for curve in np.unique(curves):
            on = np.flatnonzero(curves == curve)
            on = on[np.argsort(along[on], kind="stable")]
            axes.plot(along[on], times[on], ".-", color=colours[on[0]], ms=4, linewidth=0.8)
        label = axis_labels(frame.second, frame.length_unit)[axis]
        axes.set_xlabel(f"Receiver {label[0].lower()}{label[1:]}")
    axes.set_ylabel(f"Travel time ({picks.time_unit.name})")
    axes.ticklabel_format(useOffset=False)
    if doubtful.any():
        label = counted(int(doubtful.sum()), "doubtful pick")
        axes.plot(along[doubtful], times[doubtful], "o", color=RED, mfc="none", label=label)
    for pick in np.flatnonzero(doubtful) if doubtful.sum() <= _MOST_LABELS else ():
        place, text = (along[pick], times[pick]), f"line {picks.lines[pick]}"
        axes.annotate(text, place, (5, 3), textcoords="offset points", color=RED, size="small")


def _axis_of_receivers(picks: Picks) -> int | None:
    """0 or 1, if in a section that coordinate alone tells apart the receivers of each source."""
    pairs = np.unique(picks.pairs, axis=0)
    sources = np.unique(pairs[:, 0]).size
    if not picks.frame.is_section or sources > _MOST_CURVES or len(pairs) < 3 * sources:
        return None
    receivers = picks.stations[pairs[:, 1]]
    for axis in np.argsort(-np.ptp(receivers, axis=0), kind="stable").tolist():
        if len(np.unique(np.column_stack([pairs[:, 0], receivers[:, axis]]), axis=0)) == len(pairs):
            return int(axis)
    return None
