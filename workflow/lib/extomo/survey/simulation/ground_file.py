"""Read a ground: a stored result, or a table of layers, of cells or of the corners of regions.

A table with a top, a bottom or a thickness has layers. One with points has cells if those fill a
lattice or each have a velocity of their own, and otherwise regions, as `--known` takes them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.io.table.table import Table
from extomo.io.variables import grid_from, is_map, up_of
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS, velocity_factor
from extomo.support.words import counted, quoted, significant
from extomo.survey.picks.known import Zone, read_known
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.site import along_section
from extomo.survey.picks.surface import ground_through
from extomo.survey.result import read_inversion
from extomo.survey.simulation.ground import Field, Ground, Layer

Source = Table | xr.Dataset
_LEVELS = ("top_depth", "top_elevation", "thickness", "bottom_depth", "bottom_elevation")
_VERTICALS, _POSITIONS = ("depth", "elevation", "z"), ("x", "chainage", "tape", "lon")
_SOUND = (30.0, 20_000.0)  # m/s: a bare number outside these has another unit
_FEWEST_CELLS = 9
_MS = 1000.0  # in a second
_BEYOND = 0.15  # a share of the survey's size, by which cells may fall short of a station


def open_ground(file: File) -> Source:
    """Its table, whose cells are still text, or its stored result."""
    if file.path.is_dir() or file.data.startswith((b"CDF", b"\x89HDF")):
        return read_inversion(file.path)
    return read_table(file, "model")


def has_depth(source: Source) -> bool:
    """Whether it says anything of the vertical."""
    return (
        not is_map(source) if isinstance(source, xr.Dataset) else source.has(*_LEVELS, *_VERTICALS)
    )


def read_ground(source: Source, path: Path, picks: Picks, bare: Ground) -> Ground:
    """The `bare` ground, with what a `source` says of it."""
    if isinstance(source, xr.Dataset):
        return replace(bare, cells=_cells_of_result(source, path, picks, bare))
    velocity, frame = _velocities(source, picks), picks.frame
    is_prism = frame.is_volume and all(map(source.has, ("x", "y"))) and source.has(*_LEVELS[3:])
    if (source.has(*_LEVELS) and not is_prism) or velocity.size == 1:
        return replace(bare, layers=tuple(_layers(source, velocity, picks, bare)))
    if not is_prism and _are_cells(source, velocity):
        return replace(bare, cells=_cells_of_table(source, velocity, picks, bare))
    if not source.has(*_POSITIONS):
        raise source.error("say where each layer begins, under a heading such as top_m")
    return replace(bare, regions=read_regions(source.file, picks, bare))


def read_regions(file: File, picks: Picks, ground: Ground) -> tuple[Zone, ...]:
    """As `--known` reads them, but with the units of any other ground."""
    usual = _MS * np.nanmedian(_velocities(read_table(file, "model"), picks))
    in_seconds = replace(picks.frame, time_unit="s")
    picks = replace(picks, frame=in_seconds, times=picks.distances / usual)
    quiet = replace(file, remarks=replace(file.remarks, notes=[]))  # they speak only of errors
    items = read_known(quiet, picks, ground.surface)
    if other := next((each for each in items if not isinstance(each, Zone)), None):
        raise InputError(f"{other.place}: this is a hole or a log, and no region")
    return tuple(
        each._replace(velocity=each.velocity / _MS) for each in items if isinstance(each, Zone)
    )


def _velocities(table: Table, picks: Picks) -> Floats:
    """For each row, or NaN where it is blank. A bare number counts in seconds."""
    role = next(filter(table.has, ("velocity", "slowness", "least_velocity")))
    given, length = table.numbers([role], optional=True)[role], picks.frame.length_unit
    for row in np.flatnonzero(given.values <= 0).tolist():
        table.blame(role, row, f"must be positive, but is {quoted(table.cells(role)[row])}")
    if np.isnan(given.values[0]):
        table.blame(role, 0, "no value")
    table.refuse_faults()
    given.check_unit()
    unit, velocity = given.unit, given.values
    if role == "slowness":
        unit, velocity = unit and "/".join(unit.split("/")[::-1]), 1 / velocity
    velocity = velocity * velocity_factor(unit or f"{length}/s", length, "ms")
    usual = _MS * np.nanmedian(velocity)
    if not unit and not _SOUND[0] <= usual * METRES[length] <= _SOUND[1]:
        raise InputError(
            f"{given.place}: with no unit, this ground has {significant(usual)} {length}/s; name "
            "the unit in the heading, as in velocity (km/s)"
        )
    return velocity


def _layers(table: Table, velocity: Floats, picks: Picks, bare: Ground) -> Iterator[Layer]:
    """From the top down. Between the rows of a layer, all its values are linear."""
    role = next(filter(table.has, _LEVELS), "")
    if not (picks.frame.has_depth or velocity.size == 1):
        raise table.error("layers need depth, but the layout is read as a map; give --layout")
    numbers = table.numbers(list(filter(table.has, (role, "gradient"))), optional=True)
    table.refuse_faults()
    levels = numbers[role].in_units_of(picks.frame) if role else np.zeros(1)
    gradient = np.zeros(velocity.size)
    if "gradient" in numbers:
        numbers["gradient"].check_unit()
        gradient = np.nan_to_num(numbers["gradient"].values) / _MS
    at, velocity = _positions(table, picks), velocity[_dittos(np.isfinite(velocity))]
    groups, is_top = _rows_by_layer(table, at, velocity), role.startswith("top")
    for rows in groups[1:] if is_top else groups[:-1]:
        for row in rows[np.isnan(levels[rows])].tolist():
            table.blame(role, row, "no value")
    for row in np.flatnonzero(levels < 0).tolist() if not role.endswith("elevation") else ():
        table.blame(role, row, "counts down from the ground; for elevations, say top_elevation")
    table.refuse_faults()

    def depth_of(rows: Ints) -> Field:
        level = _through(at[rows], np.nan_to_num(levels[rows]))
        if not role.endswith("elevation"):
            return level
        return lambda place: picks.frame.up * bare.surface(place) - level(place)

    depths, places = list(map(depth_of, groups)), picks.stations[:, :-1]
    if is_top:
        means = [
            -np.inf if np.isnan(levels[r]).all() else d(places).mean()
            for d, r in zip(depths, groups, strict=True)
        ]
        groups, depths = (
            [each[at] for at in np.argsort(means, kind="stable")] for each in (groups, depths)
        )
        if picks.site.is_surface and role == "top_depth" and (first := levels[groups[0]].min()) > 0:
            fault = f"the first layer begins {first:g} below the ground, and nothing lies above it"
            raise table.error(f"{fault}; for elevations, say top_elevation", groups[0][0])
    for number, rows in enumerate(groups):
        above = depths[:number] if role == "thickness" else depths[:number][-1:]
        top = depths[number] if is_top and number else partial(_sum, above)
        name = table.cells("name")[rows[0]]
        name = quoted(name) if name and not name.isdigit() else f"layer {number + 1}"
        yield Layer(
            name, top, _through(at[rows], velocity[rows]), _through(at[rows], gradient[rows])
        )


def _sum(fields: Sequence[Field], at: Floats) -> Floats:
    return np.sum([np.zeros(len(at)), *(each(at) for each in fields)], axis=0)


def _positions(table: Table, picks: Picks) -> Floats:
    """Of each row, along the line or on a volume's map. NaN stands for everywhere."""
    frame, role = picks.frame, next(filter(table.has, _POSITIONS), "x")
    at = np.full((len(table.lines), len(frame.axes) - 1), np.nan)
    if rows := [row for row, cell in enumerate(table.cells(role)) if cell]:
        if frame.is_volume:
            axes = list(filter(table.has, "xy"))
            at[rows, : len(axes)] = table.only(rows).coordinates(axes, frame)
        else:
            at[rows, 0] = along_section(table.only(rows), frame, picks.site.track)[0]
    return at


def _rows_by_layer(table: Table, at: Floats, velocity: Floats) -> list[Ints]:
    """By name, by their order at each position if all have as many, or else by velocity."""
    rows, names = np.arange(velocity.size), np.array(table.cells("name"))
    places = np.unique(np.nan_to_num(at, nan=np.inf), axis=0, return_inverse=True)[1]
    counts = np.bincount(places)
    labels: np.ndarray
    if counts.size == 1:
        labels = rows
    elif names[0]:
        labels = names[_dittos(names != "")]
    elif counts.min() == counts.max() > 1 and np.isfinite(at[:, 0]).all():
        labels = np.argsort(np.argsort(places, kind="stable")) % counts[0]
    else:
        labels = velocity
    groups: list[Ints] = [
        np.flatnonzero(labels == label) for label in dict.fromkeys(labels.tolist())
    ]
    for own in groups:
        # Two rows at one place make a step, if they follow one another.
        is_step = (np.diff(places[own], prepend=-1) == 0) & (np.diff(own, prepend=-1) == 1)
        runs = places[own][~is_step]
        if len(set(runs)) < runs.size or (own.size > 1 and np.isnan(at[own, 0]).any()):
            fault = "two layers seem to have this velocity or name"
            raise table.error(f"{fault}; tell them apart in a column headed layer", own[-1])
    return groups


def _dittos(is_given: np.ndarray) -> Ints:
    """For each row, the last one so far that has a value."""
    return np.maximum.accumulate(np.where(is_given, np.arange(is_given.size), 0))


def _through(at: Floats, values: Floats) -> Field:
    """Linear between the positions `at[row, :]`. Along x alone, it is level beyond them."""
    if at.shape[1] == 2 and np.isfinite(at).all():
        return ground_through(np.column_stack([at, values]))
    order = np.argsort(x := np.nan_to_num(at[:, 0]), kind="stable")
    return lambda place: np.interp(place[:, 0], x[order], values[order])


def _are_cells(table: Table, velocity: Floats) -> bool:
    """A region has three or more rows of one velocity, and seldom three at one x."""
    if velocity.size < _FEWEST_CELLS or np.isnan(velocity).any():
        return False
    x = table.cells(next(filter(table.has, _POSITIONS), "x"))
    runs = 1 + np.count_nonzero(np.diff(velocity))
    fills_lattice = np.unique(x, return_counts=True)[1].min() >= 3 and not table.has("name")
    return bool(fills_lattice or velocity.size < 3 * runs)


def _cells_of_table(table: Table, velocity: Floats, picks: Picks, bare: Ground) -> Field:
    """Each point takes the nearest row's. The ground does not change along an axis left out."""
    frame, last = picks.frame, len(picks.frame.axes) - 1
    if not frame.has_depth:
        points = table.coordinates(frame.axes, frame)
        return _nearest(points, velocity, lambda each: each, table.file.path, picks)
    role = next(filter(table.has, (*_VERTICALS, *"y" * frame.is_section)), "depth")
    [level] = table.coordinates([role], frame).T
    points = np.column_stack(
        [_positions(table, picks), level * (frame.up if role == "elevation" else 1)]
    )
    axes = np.flatnonzero(np.isfinite(points).all(axis=0))

    def own(points: Floats) -> Floats:
        level = bare.depth(points) if role == "depth" else points[:, last]
        return np.column_stack([points[:, :last], level])[:, axes]

    return _nearest(points[:, axes], velocity, own, table.file.path, picks)


def _cells_of_result(result: xr.Dataset, path: Path, picks: Picks, bare: Ground) -> Field:
    """Its mean. Under a line or an array it hangs from the layout's ground, not from its own."""
    frame, grid, attrs = picks.frame, grid_from(result), result.attrs
    views = [(grid.dim, not is_map(result), attrs["second_axis"] == "lat")]
    if views != [(len(frame.axes), frame.has_depth, frame.is_geographic)]:
        raise InputError(
            f"{path}: its cells have other axes than the layout's {', '.join(frame.axes)}"
        )
    scale = METRES[attrs["length_unit"]] / METRES[frame.length_unit]
    velocity = scale / _MS / SECONDS[attrs["time_unit"]] / result["mean"].values.ravel()
    points, known = grid.centres * (1 if frame.is_geographic else scale), np.isfinite(velocity)
    if not attrs["surface_line"]:
        points[:, -1] *= up_of(result) * frame.up
        return _nearest(points[known], velocity[known], lambda each: each, path, picks)
    edges = scale * grid.depth_edges(up_of(result))[:: -up_of(result)]
    points[:, -1] = np.repeat((edges[:-1] + edges[1:]) / 2, grid.size // grid.shape[0])

    def own(points: Floats) -> Floats:
        return np.column_stack([points[:, :-1], bare.depth(points)])

    return _nearest(points[known], velocity[known], own, path, picks)


def _nearest(centres: Floats, velocity: Floats, own: Field, path: Path, picks: Picks) -> Field:
    """`own` turns the survey's points into the coordinates of the `centres[cell, axis]`."""
    stations, size = own(picks.stations), np.ptp(picks.stations, axis=0).max()
    beyond = np.maximum(centres.min(axis=0) - stations, stations - centres.max(axis=0)).max(axis=1)
    spacing = max(np.diff(np.unique(each), prepend=each.min()).max() for each in centres.T)
    if (far := beyond > max(_BEYOND * size, spacing)).any():
        place = ", ".join(f"{each:.8g}" for each in picks.stations[beyond.argmax()])
        fault = f"its cells do not reach {counted(far.sum(), 'station')}, such as that at ({place})"
        raise InputError(f"{path}: {fault}; has it the layout's coordinates and unit?")
    tree = KDTree(centres)
    return lambda points: velocity[tree.query(own(points))[1]]
