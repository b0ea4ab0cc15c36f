"""Axes for a section, a map or cuts through a volume, with the stations and what the user knew."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import QuadMesh
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from matplotlib.patheffects import withStroke
from matplotlib.transforms import ScaledTranslation

from extomo.io.figures import RED, NotebookFigure, mark
from extomo.io.variables import cell_corners, geometry_from, outline_from, up_of
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.words import rounded
from extomo.survey.options import Look
from extomo.survey.output.colours import ColourScale
from extomo.survey.output.contours import FLATTEST
from extomo.survey.output.paint import Cut, colour_bar
from extomo.survey.result import velocity_unit_of

_LABELS = {"x": "x", "y": "y", "depth": "Depth", "elevation": "Elevation"}
_WIDE = 0.6  # a panel's height over its width
_LINES_TRIED, _LEAST_ANGLE = 200, np.radians(30)
_WATER = "#cfe6f5"
_ON_TOP = 6
_ON_GROUND = 0.03  # a share of a panel's height
_EDGE, _THIN_EDGE = (withStroke(linewidth=width, foreground="black") for width in (8, 2.7))


class Plane(NamedTuple):
    """A cut, the stations (station, 2) that lie in it and NaN for others, and where it runs.

    In a volume, its `ends[2, 2]` are on the map.
    """

    cut: Cut
    stations: Floats
    title: str = ""
    ends: Floats | None = None

    def placed(self, points: Floats) -> Floats:
        """`points[point, 2]` of the cut, in the survey's coordinates."""
        if self.ends is None:
            return points
        start, end = self.ends
        plan = start + np.outer(points[:, 0] / np.hypot(*(end - start)), end - start)
        return np.column_stack([plan, points[:, 1]])


def planes_of(result: xr.Dataset) -> list[Plane]:
    """A section or a map itself. Of a volume, the two upright planes that hold the most rays."""
    stations = geometry_from(result).stations
    if "z" not in result.dims:
        return [Plane(Cut.whole(result), stations)]
    planes, width = [], float(np.diff(result["x_edge"]).mean())
    for start, end in _busiest_lines(result):
        heading = (end - start) @ [1, 1j]
        local = (stations[:, :2] - start) @ [1, 1j] * abs(heading) / heading
        along = np.where(np.abs(local.imag) < width, local.real, np.nan)
        ends = (f"({rounded(x, width)}, {rounded(y, width)})" for x, y in (start, end))
        own = np.column_stack([along, stations[:, 2]])
        title = "From {} to {}".format(*ends)
        planes.append(Plane(Cut.upright(result, start, end), own, title, np.array([start, end])))
    return planes


def plane_panels(
    result: xr.Dataset, planes: Sequence[Plane], look: Look, spare: float = 0
) -> tuple[Figure, list[Axes]]:
    """Wide planes are stacked and others set side by side, to scale unless they are very flat."""
    second, unit = result.attrs["second_axis"], result.attrs["length_unit"]
    heights = [_heights_shown(result, plane.cut) for plane in planes]
    true_shape = float(np.ptp(heights[0]) / np.ptp(planes[0].cut.x))
    if second == "lat":
        stretch = 1 / float(np.cos(np.radians(np.mean(heights[0]))))
    elif second == "y":
        stretch = 1.0
    else:
        stretch = look.exaggeration or float(np.ceil(FLATTEST / true_shape))
    shape = float(np.clip(stretch * true_shape, 0.05, 4.0))
    width = 8.5 if shape < _WIDE else min(4.8, 5.5 / shape) * (0.7 if len(planes) > 2 else 1)
    rows, columns = (len(planes), 1) if shape < _WIDE else (1, len(planes))
    size = (max(columns * (width + 0.5 + spare) + 1.5, 5.0), rows * (width * shape + 0.75) + 0.8)
    figure = NotebookFigure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    across, upright = axis_labels(second, unit)
    if "z" in result.dims:
        across = f"Distance along the section ({unit})"
    if stretch != 1 and second != "lat":
        across += f"; heights are exaggerated {stretch:g} times"
    for axes, (cut, stations, title, _), limits in zip(panels, planes, heights, strict=True):
        depths = up_of(result) * (
            np.interp(stations[:, 0], cut.x[0], cut.y[:: -up_of(result)][0]) - stations[:, 1]
        )
        on_top = (np.abs(depths) < _ON_GROUND * np.ptp(limits)) & bool(result.attrs["surface_line"])
        mark_sources_and_receivers(axes, stations, geometry_from(result).pairs, on_top)
        if "ground" in result or result.attrs["surface_line"]:
            axes.plot(cut.x[0], cut.y[:: -up_of(result)][0], color="black", linewidth=0.8)
        if "z" not in result.dims:
            _draw_water(axes, result)
            _draw_outline(axes, result)
        axes.set(xlim=cut.x[0, [0, -1]], ylim=limits[:: up_of(result)], aspect=stretch)
        axes.set(xlabel=across, ylabel=upright)
        axes.set_title(title, fontsize="medium", pad=10)
        plain_ticks(axes, max(int(width), 2))
    for axes in panels[1:] if columns > 1 else ():
        axes.set_ylabel("")
    for axes in panels[:-1] if rows > 1 else ():
        axes.set_xlabel("")
    return figure, panels


def plan_panels(
    result: xr.Dataset, rows: int, columns: int, width: float
) -> tuple[Figure, list[Axes]]:
    """Maps of a volume, to scale and each so many inches wide."""
    x, y, unit = result["x_edge"].values, result["y_edge"].values, result.attrs["length_unit"]
    shape, geometry = float(np.clip(np.ptp(y) / np.ptp(x), 0.3, 1.6)), geometry_from(result)
    size = (columns * (width + 0.3) + 2.2, rows * (width * shape + 0.4) + 1.1)
    figure = NotebookFigure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel())
    for axes in panels:
        mark_sources_and_receivers(axes, geometry.stations[:, :2], geometry.pairs)
        _draw_outline(axes, result)
        axes.set(xlim=x[[0, -1]], ylim=y[[0, -1]], aspect=1)
        axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
        plain_ticks(axes, 3)
        axes.label_outer()
    return figure, panels


def bar_beside(axes: Axes, cells: QuadMesh, scale: ColourScale) -> None:
    """A colour bar as tall as its panel."""
    width = 0.025 * max(1.0, 1.6 * axes.get_data_ratio() * float(axes.get_aspect()))
    assert isinstance(axes.figure, Figure)
    colour_bar(axes.figure, cells, scale, cax=axes.inset_axes((1 + width, 0, width, 1)))


def axis_labels(second: str, unit: str) -> tuple[str, str]:
    """For a survey with this `second` coordinate and `unit` of length."""
    if second == "lat":
        return "Longitude (°)", "Latitude (°)"
    return f"x ({unit})", f"{_LABELS[second]} ({unit})"


def mark_sources_and_receivers(
    axes: Axes, stations: Floats, pairs: Ints, on_ground: Bools | bool = False
) -> None:
    """Draw those of `stations[station, 2]` that are at each end of `pairs[pick, 2]`.

    Those `on_ground[station]` are drawn above it, where they hide nothing.
    """
    size = float(np.clip(50 / np.sqrt(len(stations)), 1.5, 6))
    for ends, label, marker, colour, grow, lift in (
        (pairs[:, 1], "receiver", "v", "white", 1.0, 0.55),
        (pairs[:, 0], "source", "*", RED, 1.3, 1.5),
    ):
        own = np.unique(ends)
        is_raised = np.broadcast_to(on_ground, len(stations))[own]
        for number, raised in enumerate(np.unique(is_raised)):
            mark(
                axes,
                stations[own[is_raised == raised]],
                marker,
                colour,
                size * grow,
                "_" * number + label,
            )
            above = ScaledTranslation(0, raised * lift * size / 72, axes.figure.dpi_scale_trans)
            axes.lines[-1].set(markeredgewidth=0.08 * size, transform=axes.transData + above)


def plain_ticks(axes: Axes, most: int) -> None:
    """With whole coordinates as labels, and only so many along x if those are long."""
    axes.ticklabel_format(useOffset=False, style="plain")
    if np.abs(axes.get_xlim()).max() >= 1e4:  # long labels would run together
        axes.locator_params(axis="x", nbins=most)


def draw_known(axes: Axes, result: xr.Dataset, colours: ScalarMappable) -> None:
    """Holes, logs in the `colours` of the section, and the rims of regions."""
    down, labelled = -up_of(result), set()

    def line(x: object, y: object, label: str | None, *marks: str, **style: object) -> None:
        style |= {"label": None if label in labelled else label, "zorder": _ON_TOP}
        axes.plot(x, y, *marks, solid_capstyle="butt", **style)  # type: ignore[arg-type]
        labelled.add(label)

    for at in range(result.sizes.get("log", 0)):
        log = result.isel(log=at)
        x = [float(log["log_x"])] * 2
        y = [float(log["log_ground"] + down * log[f"log_{end}"]) for end in ("top", "bottom")]
        velocity = velocity_unit_of(result).factor * log["log_value"].values[None]
        line(x, y, "log", color="white", linewidth=7, path_effects=[_EDGE])
        line(x, y, None, color=colours.to_rgba(velocity)[0], linewidth=4.5)
    for at in range(result.sizes.get("hole", 0)):
        hole = result.isel(hole=at)
        x, top = [float(hole["hole_x"])] * 2, float(hole["hole_ground"])
        y = [top, top + down * float(hole["hole_value"])]
        line(x, y, None, color="white", linewidth=1.5, path_effects=[_THIN_EDGE])
        label, mark = ("bedrock in a hole", "s") if hole["hole_reached"] else ("end of a hole", "o")
        line(x[1], y[1], label, mark, color="white", markeredgecolor="black", markersize=6)
    if "region_x" in result:
        corners = np.column_stack([result["region_x"], result["region_y"]])
        for rim in np.split(corners, np.cumsum(result["region_corners"].values)[:-1]):
            x, y = np.vstack([rim, rim[:1]]).T
            line(x, y, "known region", color="white", linewidth=1.5, path_effects=[_THIN_EDGE])


def _busiest_lines(result: xr.Dataset) -> list[Floats]:
    """The ends (2, 2) of two lines on the map, at an angle, along which the most pairs lie."""
    geometry, width = geometry_from(result), float(np.diff(result["x_edge"]).mean())
    plan = geometry.stations[:, :2] @ [1, 1j]
    start, end = np.unique(plan[geometry.pairs], axis=0).T
    longest = np.argsort(-np.abs(end - start), kind="stable")[: max(len(start) // 2, _LINES_TRIED)]
    tried = longest[:: 1 + longest.size // _LINES_TRIED]
    points = np.append(start[tried], [plan.mean()] * 2)
    headings = np.exp(1j * np.append(np.angle(end - start)[tried], [0, np.pi / 2]))
    is_near = np.abs(((plan - points[:, None]) / headings[:, None]).imag) < width
    counts = np.array([near[geometry.pairs].all(axis=1).sum() for near in is_near])
    first = counts.argmax()
    at_angle = np.abs((headings / headings[first]).imag) > np.sin(_LEAST_ANGLE)
    second = np.where(at_angle, counts, -1).argmax()
    return [_across_grid(result, points[line], headings[line]) for line in (first, second)]


def _across_grid(result: xr.Dataset, point: complex, heading: complex) -> Floats:
    """Where the line through a point meets the grid's border, from left to right."""
    start, step = (np.array([each.real, each.imag]) for each in (point, heading))
    step = np.where(np.abs(step) < 1e-9, 1e-9, step) * (np.sign(step[np.abs(step).argmax()]))
    borders = np.array([result[name].values[[0, -1]] for name in ("x_edge", "y_edge")])
    reaches = np.sort((borders - start[:, None]) / step[:, None], axis=1)
    return start + np.outer([reaches[:, 0].max(), reaches[:, 1].min()], step)


def _heights_shown(result: xr.Dataset, cut: Cut) -> Floats:
    """The least and the greatest y. Much of a line's grid lies far beneath the deepest rays."""
    shown = cut.y.ravel()
    if result.attrs["surface_line"] and cut.depths is not None:
        deepest = min(1.15 * _deepest_mark(result), cut.depths.max())
        if deepest > 0:
            bottom = cut.heights(np.full(cut.along.size, deepest))
            shown = np.append(cut.y[:: -up_of(result)][0], bottom)
    return np.quantile(np.append(shown, result.attrs.get("water_level", shown[0])), [0, 1])


def _deepest_mark(result: xr.Dataset) -> float:
    """The depth below ground that a section must reach, to show all that is drawn in it."""
    names = ("investigation_depth", "hole_value", "log_bottom")
    depths = [result[name] for name in names if name in result]
    if "bedrock_constrained" in result:
        depths.append(result["bedrock_depth_upper"].where(result["bedrock_constrained"], 0))
    if "region_y" in result and "z" not in result.dims:
        x, y = (corner[:: -up_of(result)][0] for corner in cell_corners(result))
        depths.append(-up_of(result) * (result["region_y"] - np.interp(result["region_x"], x, y)))
    return max(float(each.max()) for each in depths)


def _draw_outline(axes: Axes, result: xr.Dataset) -> None:
    if "outline_x" in result:
        axes.add_patch(Polygon(outline_from(result), fill=False, linewidth=0.8, zorder=4))


def _draw_water(axes: Axes, result: xr.Dataset) -> None:
    if "water_level" not in result.attrs:
        return
    (x, y), down = cell_corners(result), -up_of(result)
    bed, level = y[::down][0], result.attrs["water_level"]
    surface = down * np.minimum(down * bed, down * level)
    corners = np.column_stack([np.append(x[0], x[0][::-1]), np.append(bed, surface[::-1])])
    axes.add_patch(Polygon(corners, facecolor=_WATER, linewidth=0, label="water", zorder=0))
