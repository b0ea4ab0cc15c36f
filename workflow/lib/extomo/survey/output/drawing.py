"""A result as a DXF drawing, with each kind of thing on a layer of its own.

Layers that begin with SECTION lie in the drawing's plane, with the distance along the section as x
and the height as y. Those that begin with MAP are in three dimensions, at their place on the map.
"""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import ezdxf
import numpy as np
import xarray as xr
from ezdxf import bbox, units, zoom
from ezdxf.layouts import Modelspace

from extomo.io.variables import cell_corners, geometry_from, is_map, outline_from, up_of
from extomo.io.warning import warning_of
from extomo.support.arrays import Floats
from extomo.support.atomic import atomic_path
from extomo.survey.options import Look
from extomo.survey.output.colours import velocity_scale
from extomo.survey.output.on_map import OnMap
from extomo.survey.output.paint import Cut, avoided_rims, mean_contours
from extomo.survey.output.panels import Plane, planes_of
from extomo.survey.result import refractors_of, runs_of, velocity_unit_of

Shape = tuple[str, Floats, str]  # its layer, one point or a line as (point, axis), and a label
_UNITS = {"mm": units.MM, "cm": units.CM, "ft": units.FT, "m": units.M, "km": units.KM}
# By a word of a layer's name: AutoCAD's number of a colour, and a type of line.
_STYLES = {
    "LOWER": (30, "DASHED"),
    "UPPER": (30, "DASHED"),
    "UNSURE": (30, "DOT"),
    "BEDROCK": (1, "CONTINUOUS"),
    "REFRACTOR": (6, "CONTINUOUS"),
    "CONTOURS": (8, "CONTINUOUS"),
    "INVESTIGATION": (8, "DASHDOT"),
    "HOLES": (5, "CONTINUOUS"),
    "SOURCES": (1, "CONTINUOUS"),
}
_LETTERS = 150  # would fit along the survey


def write_dxf(path: Path, result: xr.Dataset) -> None:
    """In the survey's unit of length. Depths are negative heights."""
    drawing, on_map = ezdxf.new("R2010", setup=["linetypes"]), OnMap.of(result)
    drawing.units, space = _UNITS[result.attrs["length_unit"]], drawing.modelspace()
    stations, planes = geometry_from(result).stations, planes_of(result)
    size = np.ptp(on_map.place(stations), axis=0).max() / _LETTERS
    drawing.header["$PDMODE"], drawing.header["$PDSIZE"] = 3, size / 2  # points are crosses
    drawing.header["$LTSCALE"] = size
    shapes = [*_of_stations(result, stations), *_of_holes(result)]
    if "z" in result.dims:
        _add_surfaces(space, result)
        _add_sections_of_volume(space, result, planes, size)
    else:
        shapes += _in_plane(result, planes[0])
    if "z" not in result.dims and not is_map(result):
        _add(space, "SECTION", shapes, partial(_upright, up_of(result), 0), size)
    if on_map.is_placed:
        _add(space, "MAP", shapes, on_map.place, size)
    first = [each for each in space if is_map(result) or each.dxf.layer.startswith("SECTION")]
    box, unit = bbox.extents(first, fast=True), velocity_unit_of(result).name
    words = f"{result.attrs['title']}. Contours are in {unit}. {on_map.system} {warning_of(result)}"
    _note(space, words, box.extmin.x, box.extmax.y + 2 * size, size)
    zoom.center(space, box.center, 1.3 * box.size)
    for layer in sorted({each.dxf.layer for each in space}):
        colour, line = next((_STYLES[word] for word in _STYLES if word in layer), (7, "CONTINUOUS"))
        drawing.layers.add(layer, color=colour, linetype=line)
    with atomic_path(path) as file:
        drawing.saveas(file)


def _add_sections_of_volume(
    space: Modelspace, result: xr.Dataset, planes: list[Plane], size: float
) -> None:
    """Side by side, the first from x = 0."""
    start, up = 0.0, up_of(result)
    for number, plane in enumerate(planes, 1):
        shapes = [*_in_plane(result, plane), *_of_stations(result, plane.stations)]
        _add(space, f"SECTION_{number}", shapes, partial(_upright, up, start), size)
        _note(space, plane.title, start, np.max(up * plane.cut.y) + size, size)
        start += 1.2 * plane.cut.x.max()


def _upright(up: int, start: float, points: Floats) -> Floats:
    return points * [1, up] + [start, 0]


def _in_plane(result: xr.Dataset, plane: Plane) -> Iterator[Shape]:
    cut, scale = plane.cut, velocity_scale(result, Look(), "")
    for level, lines in mean_contours(result, cut, scale).items():
        yield from (("CONTOURS", line, f"{level:g}") for line in lines)
    yield from (("SLOW_ZONES", rim, "") for rim in avoided_rims(result, cut))
    if "outline_x" in result and "z" not in result.dims:
        yield "OUTLINE", np.vstack([outline_from(result), outline_from(result)[:1]]), ""
    if "ground" in result or result.attrs["surface_line"]:
        yield "GROUND", np.column_stack([cut.x[0], cut.y[:: -up_of(result)][0]]), ""
    if not result.attrs["surface_line"]:
        return
    yield "DEPTH_OF_INVESTIGATION", cut.line(result["investigation_depth"].values), ""
    for each in refractors_of(result):
        name, is_seen = each.name.upper().replace(" ", "_"), cut.columns(each.is_seen) > 0.5
        for end, depths in zip(("_LOWER", "", "_UPPER"), each.depths, strict=True):
            yield from _runs(name + end, cut, depths, is_seen)
        beside = np.convolve(~is_seen, np.ones(3), "same") > 0
        yield from _runs(f"{name}_UNSURE", cut, each.depths[1], beside)


def _runs(layer: str, cut: Cut, depths: Floats, where: np.ndarray) -> Iterator[Shape]:
    line = cut.line(depths)
    runs = runs_of(where & np.isfinite(line[:, 1]))
    return ((layer, line[start:stop], "") for start, stop in runs)


def _of_stations(result: xr.Dataset, stations: Floats) -> Iterator[Shape]:
    for end in ("source", "receiver"):
        own = stations[np.unique(result[end])]
        yield from ((f"{end.upper()}S", each[None], "") for each in own if np.isfinite(each).all())


def _of_holes(result: xr.Dataset) -> Iterator[Shape]:
    """Those that were drilled to rock or logged, and those that hold stations."""
    down, stations = -up_of(result), geometry_from(result).stations
    for kind, last in (("hole", "value"), ("log", "bottom")):
        for at in range(result.sizes.get(kind, 0)):
            own = result.isel({kind: at})
            place = [float(own[f"{kind}_{axis}"]) for axis in "xy" if f"{kind}_{axis}" in own]
            depths = np.array(
                [own.get("log_top", 0) if kind == "log" else 0, own[f"{kind}_{last}"]], float
            )
            line = np.array(
                [[*place, float(own[f"{kind}_ground"]) + down * each] for each in depths]
            )
            met = "rock at" if kind == "hole" and own["hole_reached"] else "ends at"
            yield "HOLES", line, f"{met} {depths[1]:g}" if kind == "hole" else ""
    holes = result["borehole"].values if "borehole" in result else np.zeros(0)
    for number in np.unique(holes[holes >= 0]):
        own = stations[holes == number]
        yield "HOLES", own[np.argsort(own[:, -1])], ""


def _add(
    space: Modelspace,
    view: str,
    shapes: list[Shape],
    place: Callable[[Floats], Floats],
    size: float,
) -> None:
    """`place` turns a shape's points into the drawing's."""
    for name, points, label in shapes:
        points, layer = place(points), {"layer": f"{view}_{name}"}
        if len(points) == 1:
            space.add_point(points[0], dxfattribs=layer)
        elif points.shape[1] == 2:
            space.add_lwpolyline(points.tolist(), dxfattribs=layer)
        else:
            space.add_polyline3d(points.tolist(), dxfattribs=layer)
        if label:
            space.add_text(label, height=size, dxfattribs=layer).set_placement(
                points[len(points) // 2]
            )


def _add_surfaces(space: Modelspace, result: xr.Dataset) -> None:
    """The ground of a volume and its refractors, as meshes through the middles of its columns."""
    up, corners = up_of(result), cell_corners(result)
    x, y, top = (each[::-up][0] for each in corners)
    x, y, top = (
        (each[1:, 1:] + each[:-1, :-1] + each[1:, :-1] + each[:-1, 1:]) / 4
        for each in (x, y, up * top)
    )
    surfaces = [("GROUND", top, np.ones(top.shape, bool))] if result.attrs["surface_line"] else []
    for each in refractors_of(result):
        names = (each.name.upper().replace(" ", "_") + end for end in ("_LOWER", "", "_UPPER"))
        surfaces += [
            (name, top - depths, each.is_seen)
            for name, depths in zip(names, each.depths, strict=True)
        ]
    index = np.arange(top.size).reshape(top.shape)
    faces = np.stack(
        [index[:-1, :-1], index[:-1, 1:], index[1:, 1:], index[1:, :-1]], axis=-1
    ).reshape(-1, 4)
    for name, heights, is_seen in surfaces:
        used, own = np.unique(
            faces[(is_seen & np.isfinite(heights)).ravel()[faces].all(axis=1)], return_inverse=True
        )
        with space.add_mesh(dxfattribs={"layer": f"MAP_{name}"}).edit_data() as mesh:
            mesh.vertices = np.column_stack([x.ravel(), y.ravel(), heights.ravel()])[used].tolist()
            mesh.faces = list(map(tuple, own.reshape(-1, 4).tolist()))


def _note(space: Modelspace, words: str, x: float, y: float, size: float) -> None:
    text = " ".join(words.replace("%%", "% %").split())  # two would begin a control code
    space.add_text(text, height=size, dxfattribs={"layer": "NOTES"}).set_placement((x, y))
