"""The site: where the ground and any water lie, and the layout of the stations on and under it.

`with_ground` applies `--ground`, `--water` and the instruments' depths. Such a depth counts from
the water's surface if there is water, and else from the ground. `settle_site` then names the
layout, which is decided here and nowhere else.
"""

import re
import shlex
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table.file import File, Remarks
from extomo.io.table.headings import is_taped
from extomo.io.table.read import read_table
from extomo.io.table.table import NULL, Table
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.support.words import counted, quoted
from extomo.survey.options import BED, Reading
from extomo.survey.picks import surface
from extomo.survey.picks.moveout import FEWEST_PICKS, SOME_RISE, Onset, velocity_rise
from extomo.survey.picks.surface import is_gentle_line
from extomo.survey.picks.tape import tape_from_readings, tape_over, untaped
from extomo.survey.picks.track import THIN, Track
from extomo.survey.picks.view import View

FAR_ASIDE = 0.5  # a share of a line's length
_SIDE = r"(?i)\s*\b(left|right)\b\s*|^[lrnsew] ?|\s*[lrnsew]$"  # of an offset, as in "3 L"
_NEAR_GROUND = 0.02  # a share of the survey's size
_IN_WATER = ((1000.0, 2000.0), (2e7, 5e7))  # m/s, of sound and of radar
_FEWEST_ON_LINE, _LEAST_ALONG_GROUND = 6, 0.25  # stations, and a share of the picks
_SHOT_HOLE = 0.08  # the deepest, as a share of an array's width
_FLATTEST_HOLE = 0.45  # fall over run


@dataclass(frozen=True, eq=False)
class Site:
    """Its `layout` is "line", "boreholes", "map" or "volume", and `reason` says why.

    All is in the survey's units. `holes` has the stations of each borehole.
    `ground[point, coordinate]` is in those of the stations, and `water` is a velocity. A volume
    `is_array` if its stations mostly stand on the ground, as those of a line do. A section
    `is_ring` if they go round a tunnel or a pillar. `tape` is as in `View`.
    """

    layout: str
    reason: str
    holes: tuple[Ints, ...] = ()
    track: Track | None = None
    ground: Floats | None = None
    water: float | None = None
    water_level: float | None = None
    is_array: bool = False
    is_ring: bool = False
    tape: Floats | None = None

    @property
    def is_surface(self) -> bool:
        """Whether rays mostly leave the ground, dive, and come back."""
        return self.layout == "line" or self.is_array


def with_ground(
    view: View, times: Floats, burial: Floats | None, reading: Reading, remarks: Remarks
) -> View:
    """The view with any ground that the flags give, and with its stations as they place them.

    `burial[end, pick]` are any depths that the file gave below the ground.
    """
    _check_flags(reading, view.frame)
    points, up, is_wet = view.points.copy(), view.frame.up, bool(reading.water)
    # The water's surface is at zero, unless the stations stand above that, as on a river.
    level = up * max(np.max(up * points[..., -1]), 0) if is_wet else 0.0
    level = level if reading.water_level is None else reading.water_level
    ground, tape, depths = None, None, [reading.source_depth, reading.receiver_depth]
    tops = points[..., -1] + (0 if burial is None else up * burial)
    heading = remarks.headings.get("x") or remarks.headings.get("receiver_x", "")
    is_tape = reading.positions == "taped" or (is_taped(heading) and not reading.positions)
    if is_tape and (view.track or not view.frame.is_section):
        raise InputError("only a line with x alone can be taped; give --positions level")
    if reading.ground:
        ground, tape = _read_ground(view, level, is_tape, reading, remarks)
    elif is_tape:
        profile = np.unique(np.concatenate(np.dstack([points[..., 0], tops])), axis=0)
        tape = tape_from_readings(*profile[surface.on_surface(profile, up)].T)
    if tape is not None:
        points[..., 0] = untaped(tape, points[..., 0])
        remarks.notes.append("Positions are taped along the ground. The result's x is level.")
    if ground is not None and not points[..., -1].any():
        guess = is_wet and depths == [None, None]
        depths = _depths_at_sea(points, times, remarks) if guess else [d or 0.0 for d in depths]
    elif ground is not None and not (tops.any() or is_wet):  # the file has depths, but no heights
        points[..., -1] += [surface.height_of(ground, end) for end in points]
    for end, depth in zip(points, depths, strict=True):
        if ground is not None and (depth == BED or (depth is not None and not is_wet)):
            end[:, -1] = surface.height_of(ground, end)
        if depth is not None and depth != BED:
            end[:, -1] = (level if is_wet else end[:, -1]) - up * float(depth)
    if ground is not None:
        _check_ground(ground, view._replace(points=points), reading, remarks)
    elif is_wet:
        ground = _bed_through_stations(points, up, remarks)
    elif burial is not None and view.frame.has_depth:
        plan, first = np.unique(np.concatenate(points)[:, :-1], axis=0, return_index=True)
        ground = np.column_stack([plan, tops.ravel()[first]])
    return view._replace(points=points, ground=ground, tape=tape)


def _check_flags(reading: Reading, frame: Frame) -> None:
    for flag in ("ground", "water", "water-level", "source-depth", "receiver-depth"):
        if getattr(reading, flag.replace("-", "_")) is not None and not frame.has_depth:
            raise InputError(f"--{flag}: this survey is read as a map; give --layout line")
    if reading.water and frame.is_volume:
        raise InputError("--water: only a section takes it, and this survey is a volume")
    if reading.water_level is not None and not reading.water:
        raise InputError("--water-level: give its velocity too, with --water")
    if BED in (reading.source_depth, reading.receiver_depth) and not reading.ground:
        raise InputError(f"a depth of {BED} needs --ground FILE, to say where that is")


def _read_ground(
    view: View, level: float, is_tape: bool, reading: Reading, remarks: Remarks
) -> tuple[Floats, Floats | None]:
    """The `ground` from left to right, in the stations' coordinates, and any `tape`, as in `View`.

    Beside picks that have elevations, its depths count from the water's `level`.
    """
    file = File(Path(str(reading.ground)), remarks, reading.dialect)
    table, frame = read_table(file, "ground"), view.frame
    names = [frame.second, "elevation", "depth", "z", *(["y"] if frame.is_section else [])]
    name = next(filter(table.has, names), frame.second)
    is_given = np.array([not NULL.fullmatch(cell) for cell in table.column(name).cells])
    table = table.only(table.kept(is_given, "without a height", remarks.notes))
    [height] = table.coordinates([name], frame).T
    if name in ("depth", "elevation") and name != frame.second:
        top = level if name == "depth" else 0.0
        file.note(f"{name} counts from {frame.second} {top:z.7g}.")
        height = top - height
    if frame.is_volume:
        return np.unique(np.column_stack([table.coordinates("xy", frame), height]), axis=0), None
    x, aside = along_section(table, frame, view.track if name != "y" else None)
    check_aside(table, aside, np.ptp(view.points[..., 0]), frame)
    tape, stations = None, np.unique(view.points[..., 0].round(2))
    readings = table.coordinates(["tape"], frame)[:, 0] if table.has("tape") else x
    if table.has("tape"):
        remarks.headings["tape"] = quoted(table.column("tape").heading)
    # Positions are measured alike if they coincide with the stations'.
    on_x, on_tape = (np.isin(stations, each.round(2)).sum() for each in (x, readings))
    is_alike = is_tape and not table.has("tape") and 2 * on_x > min(x.size, stations.size)
    if is_alike or not table.has("x", "chainage", "lon"):
        x = untaped(tape_from_readings(readings, height), readings)
    fits_tape = table.has("tape") and on_tape >= on_x and not (view.track or reading.positions)
    if is_tape and not (is_alike or table.has("tape")):
        tape = tape_over(x, height)
    elif is_tape or fits_tape:
        tape = np.unique(np.column_stack([readings, x]), axis=0)
    order = np.argsort(x, kind="stable")
    if (sheer := np.flatnonzero((np.diff(x[order]) == 0) & (np.diff(height[order]) != 0))).size:
        fault = f"the ground has another height at this x on line {table.lines[order[sheer[0]]]}"
        raise table.error(f"{fault}; a wall must lean a little", order[sheer[0] + 1])
    return np.unique(np.column_stack([x, height]), axis=0), tape


def along_section(table: Table, frame: Frame, track: Track | None) -> tuple[Floats, Floats]:
    """The section's x of each row, and how far aside it lies: as given, or beside a `track`."""
    file, roles = table.file, ["lon", "lat"] if track and track.chart else ["x", "y"]
    if track and all(map(table.has, roles)):
        return track.locate(table.coordinates(roles, frame))
    if track and (track.chart or np.ptp(track.corners[:, 1]) > 0):
        start = ", ".join(f"{each:.9g}" for each in track.at(np.zeros(1))[0].round(6))
        file.remarks.doubts.append(
            f"{file.path.name} gives only a distance along the line, which starts at "
            f"({start}). If yours starts elsewhere, give {' and '.join(roles)} instead."
        )
    role = next(filter(table.has, ("chainage", "x", "tape")), "x")
    x = table.coordinates([role], frame)[:, 0]
    is_rival = role == "chainage" and table.has("x") and not table.has("y")
    if is_rival and not np.allclose(x, table.coordinates("x", frame)[:, 0], atol=0.01):
        flags = " or ".join(f"--ignore {shlex.quote(table.column(r).heading)}" for r in (role, "x"))
        raise table.error(f"two columns could be the position on the line; give {flags}")
    if not table.has("aside"):
        return x, 0 * x
    sides = (re.sub(_SIDE, "", cell) for cell in table.cells("aside"))
    table.column("aside").cells = ["0" if NULL.fullmatch(cell) else cell for cell in sides]
    return x, table.coordinates(["aside"], frame)[:, 0]


def check_aside(table: Table, aside: Floats, length: float, frame: Frame) -> None:
    """Rows that lie `aside[row]` of a line of this `length` are doubted, or if far off refused."""
    line, far = table.lines[np.abs(aside).argmax()], np.abs(aside).max()
    lies = f"{table.file.path}, line {line}: lies {far:.3g} {frame.length_unit}"
    if far > FAR_ASIDE * length:
        fault = "from the line, too far to say what is under it"
        raise InputError(f"{lies} {fault}; has it the coordinates of the picks?")
    if far > THIN * length:
        table.file.remarks.doubts.append(f"{lies} beside the line, and is moved onto it.")


def _depths_at_sea(points: Floats, times: Floats, said: Remarks) -> list[float | str | None]:
    """For stations with no heights. Late first times put the end with fewer stations on the bed."""
    depths: list[float | str | None] = [0.0, 0.0]
    onset = Onset.of(np.abs(points[1, :, 0] - points[0, :, 0]), times)
    if onset and onset.intercept > onset.time / 3:
        depths[np.argmin([np.unique(end[:, 0]).size for end in points])] = BED
    sources, receivers = (depth or "surface" for depth in depths)
    said.doubts.append(
        f"The file has no heights, so its sources are put on the {sources} and its receivers on "
        f"the {receivers}. If they were not, give --source-depth and --receiver-depth."
    )
    return depths


def _bed_through_stations(points: Floats, up: int, said: Remarks) -> Floats:
    """Through the sources or the receivers, whichever lie deeper."""
    heights = np.mean(up * points[..., 1], axis=1)
    if np.isclose(*heights):
        raise InputError("--water: give the bed too, with --ground FILE")
    lower = ("sources", "receivers")[heights.argmin()]
    said.notes.append(f"The bed is drawn through the {lower}; --ground gives another.")
    stations = np.unique(points[heights.argmin()], axis=0)
    return stations[surface.on_surface(stations, up)]


def _check_ground(ground: Floats, view: View, reading: Reading, said: Remarks) -> None:
    """A file of the ground must span the stations, and pass through or near them."""
    frame, stations = view.frame, np.unique(np.concatenate(view.points), axis=0)
    path, unit, size = reading.ground, frame.length_unit, np.ptp(stations, axis=0).max()
    for axis, given, own in zip(frame.axes[:-1], ground.T, stations.T, strict=False):
        spans = f"{path} runs from {axis} {given.min():.8g} to {given.max():.8g} {unit}"
        if own.max() < given.min() or given.max() < own.min():
            others = f"the stations from {own.min():.8g} to {own.max():.8g}"
            raise InputError(f"--ground: {spans}, and {others}")
        if (beyond := max(given.min() - own.min(), own.max() - given.max())) > 0.05 * size:
            continued = "continued level" if frame.is_section else "continued"
            said.doubts.append(f"{spans}. It is {continued} for {beyond:.3g} {unit}.")
    above = -surface.depths_below(ground, stations, frame.up)
    if above.max() > _NEAR_GROUND * size and not reading.water:
        cure = ", or give --water VELOCITY" if frame.is_section else ""
        raise InputError(
            f"--ground: the station at x {stations[above.argmax(), 0]:.8g} is {above.max():.3g} "
            f"{unit} above the ground of {path}; check its datum and unit{cure}"
        )
    is_flat = np.ptp(above) < 0.1 * size if frame.is_volume else is_gentle_line(stations, frame.up)
    if -above.max() > (_NEAR_GROUND if is_flat else 0.5) * size:
        fault = f"Every station is over {-above.max():.3g} {unit} below the ground of {path}"
        said.doubts.append(f"{fault}. Has it the same datum, and does it point the same way?")
    if above.min() > size:
        fault = f"Every station floats over {above.min():.3g} {unit} above the bed of {path}"
        said.doubts.append(f"{fault}. Has it the same datum?")


def settle_site(stations: Floats, pairs: Ints, times: Floats, view: View, reading: Reading) -> Site:
    """The site of `stations[station, coordinate]` in this `view`, which `pairs[pick, 2]` index."""
    frame, ground, x = view.frame, view.ground, stations[:, 0]
    asked = f"as --layout {reading.layout} asks" if reading.layout else ""
    if frame.is_volume:
        return _volume_site(stations, pairs, frame.up, ground, asked)
    if not frame.is_section:
        asked = asked or ("as --vertical none asks" if reading.vertical == "none" else "")
        return Site("map", asked or "since the stations spread over a level plane")
    if reading.layout == "line" and np.ptp(x) == 0:
        raise InputError("--layout line: every station has the same x, as in one borehole")
    dives = velocity_rise(frame.distances(*stations[pairs.T]), times) > SOME_RISE
    exposed, holes = surface.on_surface(stations, frame.up), surface.boreholes(stations, frame.up)
    # A face too steep for `on_surface` looks like one leaning hole, but its rays dive.
    is_face = [hole.size for hole in holes] == [x.size] and np.unique(x).size == x.size
    if ground is None and is_face and (dives or reading.layout == "line"):
        ground = stations
    if ground is not None:
        near = surface.depths_below(ground, stations, frame.up) <= _NEAR_GROUND * np.ptp(x)
        exposed = near | (exposed & is_gentle_line(stations, frame.up))
    elif reading.layout != "line" and (strings := _two_leaning_holes(stations, pairs)):
        exposed, holes = np.zeros(x.size, bool), strings
    holes = [hole for hole in holes if exposed[hole].mean() < 0.5]

    layout, reason = "boreholes", "since the rays cross between stations far above one another"
    if holes:
        reason = f"since {sum(map(len, holes)):,} stations lie in {counted(len(holes), 'hole')}"
    if _is_line(stations, pairs, exposed, frame.up, is_plain=dives or ground is not None):
        where = "lie on the bed or in the water" if reading.water else "follow the ground"
        layout, reason = "line", f"since {exposed.sum():,} stations {where}{_wells(holes)}"
    is_open = not reading.layout and ground is None
    if is_open and surface.is_upright_ring(stations * [1, frame.up]):
        reason = "since the stations go round an upright ring"
        return Site("boreholes", reason, track=view.track, is_ring=True)
    water = _water_velocity(reading, frame), reading.water_level
    layout, reason = reading.layout or layout, asked or reason
    return Site(layout, reason, tuple(holes), view.track, ground, *water, tape=view.tape)


def _water_velocity(reading: Reading, frame: Frame) -> float | None:
    """That of `--water`, in the survey's units."""
    if not reading.water:
        return None
    length, time = frame.length_unit, frame.time_unit
    [velocity] = reading.water.in_units(length, time)
    in_si = velocity * METRES[length] / SECONDS[time]
    if not any(low <= in_si <= high for low, high in _IN_WATER):
        raise InputError(
            f"--water: {in_si:.4g} m/s is no velocity of sound or radar in water. It is in the "
            f"survey's own units, {length}/{time}, unless one follows it, as in --water 1480 m/s"
        )
    return velocity


def _volume_site(stations: Floats, pairs: Ints, up: int, ground: Floats | None, asked: str) -> Site:
    """It is an array if enough picks run between stations on the ground, or in shallow holes."""
    exposed = surface.under_open_sky(stations, up)
    holes = [hole for hole in surface.boreholes(stations, up) if exposed[hole].mean() < 0.5]
    cover = _SHOT_HOLE * np.ptp(stations[:, :2], axis=0).max()
    exposed = surface.under_open_sky(stations, up, cover)
    is_array = exposed[pairs].all(axis=1).mean() >= _LEAST_ALONG_GROUND
    is_array = is_array and exposed.sum() >= min(_FEWEST_ON_LINE, len(stations))
    reason = "since the stations spread in x, y and z"
    if is_array:
        why = "" if holes or np.ptp(stations[:, 2]) else ", and the rays dive"
        reason = f"since {exposed.sum():,} stations spread over the ground{why}{_wells(holes)}"
    elif len(holes) > 1:
        reason = f"since the stations lie in {len(holes)} upright strings that share no plane"
    return Site("volume", asked or reason, tuple(holes), ground=ground, is_array=bool(is_array))


def _wells(holes: list[Ints]) -> str:
    return f", with {counted(len(holes), 'well')} beneath them" if holes else ""


def _two_leaning_holes(stations: Floats, pairs: Ints) -> list[Ints]:
    """The sources and the receivers, if they form two steep strings that keep well apart."""
    strings = [np.unique(end) for end in pairs.T]
    sources, receivers = (stations[each] @ [1, 1j] for each in strings)
    for string in (sources, receivers):
        is_steep = np.ptp(string.imag) > _FLATTEST_HOLE * np.ptp(string.real)
        if string.size < 3 or not is_steep or np.unique(string.imag).size < string.size:
            return []
        if np.ptp(string.real) > 0 and abs(np.corrcoef(string.real, string.imag)[0, 1]) < 0.95:
            return []
    gap = np.median(np.abs(sources[:200, None] - receivers).min(axis=1))
    is_apart = gap > 0.15 * abs(np.ptp(receivers.real) + 1j * np.ptp(receivers.imag))
    # Shots off the ends of a steep line are far from the receivers too, but in line with them.
    spread = np.linalg.svd(stations - stations.mean(axis=0), compute_uv=False)
    is_beside = spread[1] > 0.12 * spread[0]
    return sorted(strings, key=lambda s: stations[s, 0].mean()) if is_apart and is_beside else []


def _is_line(stations: Floats, pairs: Ints, exposed: Bools, up: int, is_plain: bool) -> bool:
    """Whether rays mostly leave the ground and come back, on any slope and beside any well.

    On steep ground that `is_plain`, or else sources must stand among the receivers.
    """
    x = stations[:, 0]
    if exposed.mean() >= 0.8 and np.ptp(x) > 0:
        sources, receivers = x[pairs.T]
        mingle = max(sources.min(), receivers.min()) < min(sources.max(), receivers.max())
        return is_plain or is_gentle_line(stations, up) or (len(pairs) >= FEWEST_PICKS and mingle)
    if exposed.sum() < _FEWEST_ON_LINE:
        return False
    deepest = surface.depths_below(stations[exposed][np.argsort(x[exposed])], stations, up).max()
    along_ground = exposed[pairs].all(axis=1).mean()
    return bool(along_ground >= _LEAST_ALONG_GROUND and np.ptp(x[exposed]) >= deepest)
