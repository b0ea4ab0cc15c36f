"""A figure for each kind of answer."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from extomo.io.figures import BLUE, GREEN, RED, NotebookFigure
from extomo.support.arrays import Bools, Floats
from extomo.survey.answers.answer import Region
from extomo.survey.options import Look
from extomo.survey.output import slices
from extomo.survey.output.colours import ColourScale, round_values, velocity_scale
from extomo.survey.output.maps import fields_figure
from extomo.survey.output.paint import UNSEEN, add_legend, paint_mean, with_legend
from extomo.survey.output.panels import bar_beside, plan_panels, plane_panels, planes_of
from extomo.survey.result import runs_of, velocity_unit_of

_DRAWS_SHOWN = 12


def depth_figure(
    result: xr.Dataset, ends: Floats, decided: Bools, speed: str, region: Region
) -> Figure:
    """`ends[3, *columns]` count from the top of the grid."""
    if "z" in result.dims:
        return _with_polygon(slices.depth_maps(result, ends, decided, speed), region)
    [plane] = planes_of(result)
    figure, [axes] = plane_panels(result, [plane], Look())
    scale = velocity_scale(result, Look(), "Mean velocity")._replace(contours=np.zeros(0))
    plain = result.drop_vars("interface_depth", errors="ignore")
    bar_beside(axes, paint_mean(axes, plain, plane.cut, scale), scale)
    x, (lower, middle, upper) = plane.cut.along, plane.cut.heights(ends)
    axes.plot(x, np.where(decided, middle, np.nan), color=RED, lw=2, label=f"depth to {speed}")
    band = axes.fill_between(x, lower, upper, where=decided.tolist(), label="its 90 % interval")
    band.set(facecolor=(1, 1, 1, 0.35), edgecolor=RED, linestyle="--", linewidth=0.8)
    if (~decided & np.isfinite(middle)).any():
        axes.plot(x, middle, ":", color=RED, linewidth=1.2, label="where it rests on the prior")
    return with_legend(_with_polygon(figure, region), result, [axes])


def probability_figure(result: xr.Dataset, chance: Floats, what: str, region: Region) -> Figure:
    """`chance` has the cells' shape. It is drawn beyond the region too."""
    scale = ColourScale("Probability", "YlOrRd", Normalize(0, 1), np.array([0.1, 0.5, 0.9]))
    figure = fields_figure(result, Look(), [(chance, scale)])
    if "z" in result.dims:
        figure.suptitle(what.capitalize())
    else:
        figure.axes[0].set_title(what.capitalize(), fontsize="medium", pad=10)
    return _with_polygon(figure, region)


def borehole_figure(
    result: xr.Dataset,
    edges: Floats,
    ends: Floats,
    draws: Floats,
    seen: Bools,
    bedrock: Floats | None,
    place: str,
) -> Figure:
    """`ends[3, layer]` and `draws[draw, layer]` are velocities between the depths `edges`."""
    figure, unit = NotebookFigure(figsize=(5.2, 6), layout="constrained"), velocity_unit_of(result)
    axes, (lower, middle, upper) = figure.subplots(), unit.factor * ends
    axes.set(xlabel=f"Velocity ({unit.name})", title=f"At {place}")
    if not edges.any():  # a map has one value
        figure.set_size_inches(5.2, 3.6)
        axes.hist(unit.factor * draws[:, 0], 20, color=BLUE)
        axes.set_ylabel("Draws")
        return figure
    depths = (edges[:-1] + edges[1:]) / 2
    axes.fill_betweenx(depths, lower, upper, color=BLUE, alpha=0.25, lw=0, label="90 % interval")
    some = unit.factor * draws[:: -(-len(draws) // _DRAWS_SHOWN)]
    axes.plot(some.T, depths, color="0.45", linewidth=0.4)[0].set_label("single draws")
    axes.plot(middle, depths, color=BLUE, linewidth=2, label="median")
    if bedrock is not None:
        axes.axhline(bedrock[1], color=RED, label="bedrock")
        axes.axhspan(bedrock[0], bedrock[2], color=RED, alpha=0.12, linewidth=0)
    for number, (first, last) in enumerate(runs_of(~seen)):
        label = None if number else "not seen"
        axes.axhspan(edges[first], edges[last], color=UNSEEN, zorder=0, label=label)
    deepest = edges[1:][seen].max() if seen.any() else edges[-1]
    bottom = min(deepest + 0.3 * (deepest - edges[0]), edges[-1])
    axes.set(ylim=(bottom, edges[0]), ylabel=f"Depth ({result.attrs['length_unit']})")
    low, high = np.nanmin(lower[depths <= bottom]), np.nanmax(upper[depths <= bottom])
    axes.set_xlim(low / 1.05, high * 1.05)
    if high > 3 * low:
        ticks = round_values(low, high, True)
        axes.set_xscale("log")
        axes.set_xticks(ticks, [f"{each:g}" for each in ticks])
        axes.minorticks_off()
    add_legend(figure, axes.get_legend_handles_labels()[0])
    return figure


def next_figure(
    result: xr.Dataset,
    places: Floats,
    gains: Floats,
    chosen: list[int],
    holes: Floats,
    by_hole: Floats,
) -> Figure:
    """What one shot would gain at each of the `places`, with those `chosen`, and one borehole."""
    label = "Narrowing of the interval (%)"
    figure: Figure
    if result.attrs["surface_line"] and "z" not in result.dims:
        figure = NotebookFigure(figsize=(9, 3.8), layout="constrained")
        axes, points = figure.subplots(), np.column_stack([places[:, 0], 100 * gains])
        axes.plot(*points.T, "*-", color=RED, label="by one more shot")
        axes.plot(holes[:, 0], 100 * by_hole, color=GREEN, label="by a logged borehole")
        for number, x in enumerate(np.unique(result["station_x"].values[result["source"].values])):
            axes.axvline(x, color="0.8", zorder=0, label=None if number else "a shot so far")
        axes.set(xlabel=f"x ({result.attrs['length_unit']})", ylabel=label, ylim=(0, None))
    else:
        is_volume, points = "z" in result.dims, places[:, :2]
        figure, [axes] = (
            plan_panels(result, 1, 1, width=5)
            if is_volume
            else plane_panels(result, planes_of(result), Look())
        )
        order = np.argsort(gains)
        x, y = points[order].T
        dots = axes.scatter(x, y, s=70, c=100 * gains[order], cmap="YlOrRd", zorder=6)
        dots.set(edgecolor="black", clip_on=False, label="a possible shot")
        figure.colorbar(dots, ax=axes, label=label, shrink=0.8)
        if by_hole.size and is_volume:
            axes.plot(*holes[by_hole.argmax()], "s", color=GREEN, label="best borehole")
        elif by_hole.size:
            axes.axvline(holes[by_hole.argmax(), 0], color=GREEN, label="best borehole")
    for number, at in enumerate(chosen):
        _number(axes, number + 1, points[at])
    add_legend(figure, axes.get_legend_handles_labels()[0])
    return figure


def _number(axes: Axes, number: int, point: Floats) -> None:
    box = {"boxstyle": "circle", "facecolor": "white"}
    at = (float(point[0]), float(point[1]))
    axes.annotate(str(number), at, (9, 9), textcoords="offset points", bbox=box, zorder=7)


def _with_polygon(figure: Figure, region: Region) -> Figure:
    for axes in figure.axes:
        if region.corners is not None and axes.get_label() != "<colorbar>":
            rim = Polygon(region.corners, fill=False, zorder=6, label="the region")
            axes.add_patch(rim).set(edgecolor=BLUE, linewidth=1.8)
    return figure
