"""What every answer has: the region that it is about, and an interval from the draws."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage

from extomo.geometry.frame import Frame
from extomo.geometry.grid import Grid
from extomo.geometry.polygon import crosses_itself, encloses
from extomo.io.polygon_file import read_polygon
from extomo.io.table.file import File
from extomo.io.variables import grid_from, is_map, outline_from, up_of
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES
from extomo.support.words import Facts, rounded
from extomo.survey.result import interval, velocity_unit_of

_SAMPLES = 7  # points across a cell
_EARTH_RADIUS = 6_371_007.0  # m, of the sphere that has the Earth's area


class Answer(NamedTuple):
    """`topic` names its files, and `table` has an array for each heading.

    `values[draw, part]` are what it was computed from. `--next` tries to lessen their spread.
    """

    topic: str
    question: str
    facts: Facts
    variables: dict[str, xr.Variable]
    table: dict[str, np.ndarray]
    figure: Callable[[], Figure]
    values: Floats


def speed_in_words(result: xr.Dataset, velocity: float) -> str:
    """With every digit that was asked for, since a question's words tell it from others."""
    shown = velocity_unit_of(result)
    return f"{shown.factor * velocity:.7g} {shown.name}"


def velocity_draws(result: xr.Dataset) -> Floats:
    """In the survey's own units, with the draws on the first axis and the cells on the others."""
    return 1 / np.concatenate(result["draws"].values).astype(float)


def with_margins(velocities: Floats, margin: float) -> tuple[Floats, Floats, Floats]:
    """`velocities[draw, *cells]` made slower, as they are, and made faster.

    Log velocity moves by `margin` × (the cell's std + the step to its slowest or fastest
    neighbour). The first term allows for errors that cells share, and the second for an edge within
    a cell. A sum over many cells would otherwise average both away.
    """
    logs = np.log(velocities)
    beside, std = ndimage.generate_binary_structure(logs.ndim - 1, 1)[None], logs.std(axis=0)
    slowest = ndimage.minimum_filter(np.nan_to_num(logs, nan=np.inf), footprint=beside)
    fastest = ndimage.maximum_filter(np.nan_to_num(logs, nan=-np.inf), footprint=beside)
    slower = velocities * np.exp(margin * (slowest - logs - std))
    return slower, velocities, velocities * np.exp(margin * (fastest - logs + std))


def widened_interval(answers: Floats) -> Floats:
    """From `answers[3, draw, ...]`: the least that `with_margins` gives, the plain, the most."""
    return np.array([interval(draws)[end] for end, draws in enumerate(answers)])


class Region(NamedTuple):
    """`sizes` has the area or volume of each cell's part in it, in the cells' shape.

    `corners[corner, 2]` are those of any polygon, in the result's first two coordinates. The result
    has only the `covered` share of its ground.
    """

    sizes: Floats
    corners: Floats | None
    words: str
    covered: float = 1.0

    @property
    def columns(self) -> Bools:
        """Those that it reaches."""
        return np.asarray(self.sizes.sum(axis=0) > 0)


def region_of(result: xr.Dataset, polygon: File | None) -> Region:
    """The whole model, or its part within a `polygon`."""
    grid = grid_from(result)
    plane = grid.plane
    points = plane.split(_SAMPLES, _SAMPLES).centres
    inside, corners, words, covered = np.ones(len(points), bool), None, "", 1.0
    if "outline_x" in result:
        inside = encloses(outline_from(result), points)
    if polygon:
        corners = _corners(result, polygon)
        covered = _covered(result, plane, corners)
        part = f"the modelled {covered:.0%} of " if covered < 1 else ""
        words = f" within {part}{polygon.path.name}"
        inside &= encloses(corners, points)
    shares = inside.reshape(plane.shape[0], _SAMPLES, -1, _SAMPLES).mean(axis=(1, 3))
    sizes = shares * _areas(result, plane)
    sizes = sizes if grid.dim == 2 else np.multiply.outer(np.diff(grid.edges[0]), sizes)
    if not (sizes := sizes * np.isfinite(result["velocity_mean"].values)).any():
        step = np.diff(grid.x_edges).mean()
        spans = (f"{rounded(each.min(), step)} to {rounded(each.max(), step)}" for each in points.T)
        fault = f"lies outside the model, which spans {' by '.join(spans)}"
        raise InputError(f"{polygon and polygon.path}: {fault}; check its unit and its origin")
    return Region(sizes, corners, words, covered)


def _covered(result: xr.Dataset, plane: Grid, corners: Floats) -> float:
    """The share of a polygon that the model holds, to 1 %. Air over a line does not count."""
    box = Grid(*np.linspace(corners.min(axis=0), corners.max(axis=0), 301).T)
    points, up = box.centres[encloses(corners, box.centres)], up_of(result)
    if result.attrs["surface_line"] and "z" not in result.dims:
        ground = plane.y_edges[::up][-1] + plane.relief_at(points[:, 0])
        points = points[up * (points[:, 1] - ground) < 0]
    held = plane.contains(points)
    if "outline_x" in result:
        held &= encloses(outline_from(result), points)
    return round(float(held.mean()), 2) if held.size else 1.0


def with_floor(result: xr.Dataset, region: Region, depth: float | None) -> Region:
    """Its part down to a `depth` from the ground, if one is given."""
    if depth is None:
        return region
    if is_map(result):
        raise InputError("--down-to: a map has no depth")
    edges = grid_from(result).depth_edges(up_of(result))
    kept = (np.diff(np.minimum(edges, depth)) / np.diff(edges))[:: -up_of(result)]
    floor = f"{min(depth, edges[-1]):g} {result.attrs['length_unit']}"
    floor += ", where the model ends" if depth > edges[-1] else ""
    if not (sizes := (region.sizes.T * kept).T).any():
        raise InputError(f"--down-to: all the ground{region.words} is deeper than {floor}")
    return region._replace(sizes=sizes, words=f"{region.words} down to {floor}")


def _corners(result: xr.Dataset, file: File) -> Floats:
    attrs, grid = result.attrs, grid_from(result)
    centre = (0.0, 0.0) if attrs["second_axis"] == "lat" else None
    frame = Frame(
        attrs["second_axis"], attrs["length_unit"], attrs["time_unit"], centre, "z" in result.dims
    )
    corners, is_below_ground = read_polygon(file, frame)
    if crosses_itself(corners):
        raise file.error("the polygon crosses itself; list its corners in order")
    if not is_below_ground:
        return corners
    # Its sides follow the ground, so each needs points along it.
    sides = np.linspace(corners, np.roll(corners, -1, axis=0), 50, endpoint=False, axis=1)
    x, depth = np.concatenate(sides).T
    return np.column_stack([x, grid.y_edges[-1] + grid.relief_at(x) - depth])


def _areas(result: xr.Dataset, plane: Grid) -> Floats:
    """Of a plane's cells, shape (row, column), in the survey's unit of length squared."""
    if result.attrs["second_axis"] != "lat":
        return np.outer(np.diff(plane.y_edges), np.diff(plane.x_edges))
    radius = _EARTH_RADIUS / METRES[result.attrs["length_unit"]]
    heights, widths = np.diff(np.sin(np.radians(plane.y_edges))), np.diff(np.radians(plane.x_edges))
    return radius**2 * np.outer(heights, widths)
