"""Read a ground: a stored result, or a table of layers, of cells or of the corners of regions.

A table with a top, a bottom or a thickness has layers. One with points has cells if those fill a
lattice or each have a velocity of their own, and otherwise regions, as `--known` takes them.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import xarray as xr
from scipy.spatial import KDTree

from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.io.table.table import Table
from extomo.io.variables import grid_from, is_map, up_of
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS, velocity_factor
from extomo.support.words import counted, quoted, significant
from extomo.survey.picks.known import Zone, read_known
from extomo.survey.picks.picks import Picks
from extomo.survey.result import read_inversion
from extomo.survey.simulation.ground import MS, Field, Ground
from extomo.survey.simulation.layer_table import LEVELS, POSITIONS, positions_in, read_layers

Source = Table | xr.Dataset
_VERTICALS = ("depth", "elevation", "z")
_SOUND = (30.0, 20_000.0)  # m/s: a bare number outside these has another unit
_FEWEST_CELLS = 9
_BEYOND = 0.15  # a share of the survey's size, by which cells may fall short of a station


def open_ground(file: File) -> Source:
    """Its table, whose cells are still text, or its stored result."""
    if file.path.is_dir() or file.data.startswith((b"CDF", b"\x89HDF")):
        return read_inversion(file.path)
    return read_table(file, "model")


def has_depth(source: Source) -> bool:
    """Whether it says anything of the vertical."""
    return (
        not is_map(source) if isinstance(source, xr.Dataset) else source.has(*LEVELS, *_VERTICALS)
    )


def read_ground(source: Source, path: Path, picks: Picks, bare: Ground) -> Ground:
    """The `bare` ground, with what a `source` says of it."""
    if isinstance(source, xr.Dataset):
        return replace(bare, cells=_cells_of_result(source, path, picks, bare))
    velocity, frame = _velocities(source, picks), picks.frame
    is_prism = frame.is_volume and all(map(source.has, ("x", "y"))) and source.has(*LEVELS[3:])
    if is_prism or not source.has("velocity", "slowness"):
        return replace(bare, regions=read_regions(source.file, picks, bare))
    if source.has(*LEVELS) or velocity.size == 1:
        return replace(bare, layers=tuple(read_layers(source, velocity, picks, bare)))
    if _are_cells(source, velocity):
        return replace(bare, cells=_cells_of_table(source, velocity, picks, bare))
    if not source.has(*POSITIONS):
        raise source.error("say where each layer begins, under a heading such as top_m")
    return replace(bare, regions=read_regions(source.file, picks, bare))


def read_regions(file: File, picks: Picks, ground: Ground) -> tuple[Zone, ...]:
    """As `--known` reads them, but with the units of any other ground."""
    usual = MS * np.nanmedian(_velocities(read_table(file, "model"), picks))
    in_seconds = replace(picks.frame, time_unit="s")
    picks = replace(picks, frame=in_seconds, times=picks.distances / usual)
    quiet = replace(file, remarks=replace(file.remarks, notes=[]))  # they speak only of errors
    items = read_known(quiet, picks, ground.surface)
    if other := next((each for each in items if not isinstance(each, Zone)), None):
        raise InputError(f"{other.place}: this is a hole or a log, and no region")
    return tuple(
        each._replace(velocity=each.velocity / MS) for each in items if isinstance(each, Zone)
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
    usual = MS * np.nanmedian(velocity)
    if not unit and not _SOUND[0] <= usual * METRES[length] <= _SOUND[1]:
        raise InputError(
            f"{given.place}: with no unit, this ground has {significant(usual)} {length}/s; name "
            "the unit in the heading, as in velocity (km/s)"
        )
    for row in np.flatnonzero(MS * velocity * METRES[length] < _SOUND[0]).tolist():
        speed = f"{significant(MS * velocity[row])} {length}/s"
        table.blame(role, row, f"no ground is as slow as {speed}")
    table.refuse_faults()
    return velocity


def _are_cells(table: Table, velocity: Floats) -> bool:
    """A region has three or more rows of one velocity, and seldom three at one x."""
    if velocity.size < _FEWEST_CELLS or np.isnan(velocity).any():
        return False
    x = table.cells(next(filter(table.has, POSITIONS), "x"))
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
        [positions_in(table, picks), level * (frame.up if role == "elevation" else 1)]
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
    velocity = scale / MS / SECONDS[attrs["time_unit"]] / result["mean"].values.ravel()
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
