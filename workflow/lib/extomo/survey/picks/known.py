"""`--known`: holes, velocity logs and zones of known velocity, from a table of one of the three.

Its columns show which. Without a velocity it has holes. With a velocity, a top and a bottom it is a
log. With a velocity at points, it is a log if they stand in columns, and else the corners of zones.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from typing import NamedTuple

import numpy as np

from extomo.geometry.polygon import crosses_itself
from extomo.io.polygon_file import has_area
from extomo.io.table.file import File, Remarks
from extomo.io.table.headings import plain
from extomo.io.table.read import read_table
from extomo.io.table.table import NINES, NO, NULL, YES, Numbers, Quantity, Table
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT
from extomo.support.words import listed_lines
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.site import FAR_ASIDE, along_section, check_aside
from extomo.survey.picks.tape import untaped

_USUAL_ERRORS = {"depth": 0.05, "velocity": 0.1}  # shares, where a file gives none
_ENDS_OF_RANGE = 1.645  # in standard deviations: a range holds the velocity nine times in ten
_MOST_OFF = 30.0  # a factor from the picks' apparent velocity, beyond which the unit is wrong
_NOT_MET = r"n[./]?[er]\.?|no (bed)?rock|((bed)?rock )?not (reached|found|enc\w*|met|prove.|struck)"
_COLLAR_OFF = 1.0  # m from the ground, beyond which a collar is doubted
_WORDS = {"yes", "no", "y", "n", "true", "false"}
_ABOVE_DATUM = re.compile(r"(?<![a-z])m ?(a?od|asl|a?msl|ahd)\b")
Position = tuple[float, ...]  # x, and in a volume y too


class Hole(NamedTuple):
    """Bedrock at a `depth` below ground, or, if it was not `reached`, beneath that depth."""

    place: str  # the file and the line
    at: Position
    depth: float
    error: float
    reached: bool


class Log(NamedTuple):
    """The `velocity` of a wave that runs from `top` to `bottom`, which are depths below ground."""

    place: str
    at: Position
    top: float
    bottom: float
    velocity: float
    error: float  # as a share of it


class Zone(NamedTuple):
    """A region of known `velocity`: a polygon of `corners[corner, 2]` in the survey's coordinates.

    In a volume it lies on the map, and reaches between two `depths` below ground.
    """

    place: str
    corners: Floats
    velocity: float
    error: float  # as a share of it
    depths: tuple[float, float] | None = None


Item = Hole | Log | Zone
Surface = Callable[[Floats], Floats]  # the ground's last coordinate, or NaN, at (point, position)


def read_known(file: File, picks: Picks, surface: Surface) -> list[Item]:
    """What a file says of the ground beneath these picks, in the survey's units."""
    table, path, remarks = read_table(file, "known"), file.path, file.remarks
    if table.has("shear_velocity") and not table.has("velocity"):
        remarks.doubts.append(f"{path.name} gives shear velocities. Are the picks shear waves too?")
        table.column("shear_velocity").role = "velocity"
    if set(map(plain, table.cells("bedrock_depth"))) <= _WORDS:
        table.column("bedrock_depth").role = "reached"
    for column in table.columns:  # as in "Rockhead (m AOD)"
        if _ABOVE_DATUM.search(plain(column.heading)):
            column.role = column.role.replace("_depth", "_elevation")
    known = _KnownTable(table, picks, surface)
    if not table.has("velocity", "least_velocity", "most_velocity"):
        return list(known.near_line().holes())
    if not table.has("top_depth", "top_elevation"):
        return list(known.at_points())
    logs = known.near_line().logs()
    return list(_with_prisms(logs, remarks) if picks.frame.is_volume else logs)


def _with_prisms(logs: Iterator[Log], remarks: Remarks) -> Iterator[Item]:
    """Three or more rows that differ only in their position are the corners of a zone."""
    for (top, bottom, velocity, error), rows in groupby(logs, lambda log: log[2:]):
        first, *_ = same = list(rows)
        if has_area(corners := np.array([log.at for log in same])):
            remarks.notes.append(f"{first.place}: {len(same)} like rows are read as a region.")
            yield _uncrossed(Zone(first.place, corners, velocity, error, (top, bottom)))
        else:
            yield from same


def _uncrossed(zone: Zone) -> Zone:
    if crosses_itself(zone.corners):
        raise InputError(f"{zone.place}: the region's sides cross; list its corners in order")
    return zone


@dataclass(frozen=True)
class _KnownTable:
    """Each array has a value for each row of the `table`, and NaN where its cell is empty."""

    table: Table
    picks: Picks
    surface: Surface

    def near_line(self) -> "_KnownTable":
        """Without the rows that lie far from a section, unless all do, which is refused."""
        frame, table = self.picks.frame, self.table
        if not frame.is_section:
            return self
        x, aside = along_section(table, frame, self.picks.site.track)
        if table.has("y") and not (self.picks.site.track or table.has("chainage", "aside")):
            y = table.coordinates("y", frame)[:, 0]  # across the line, unless it is the ground's
            aside = np.where(self._is_off_ground(y, x[:, None]), y, 0)
        length = np.ptp(self.picks.stations[:, 0])
        is_near = np.abs(aside) <= FAR_ASIDE * length
        rows = table.kept(is_near, "too far from the line", table.file.remarks.doubts)
        check_aside(table := table.only(rows), aside[rows], length, frame)
        return replace(self, table=table)

    def holes(self) -> Iterator[Hole]:
        """An end's depth is a limit, and so is one after > or in a row that says not reached."""
        table, rock, end = self.table, self._depths("bedrock_"), self._depths("end_")
        marks = list(map(plain, table.cells("reached")))
        self._need(np.isin(marks, ["", *YES, *NO]), "say yes or no to whether bedrock was reached")
        has_end = table.has("end_depth", "end_elevation")
        if table.has("bedrock_depth", "bedrock_elevation"):
            end = end if has_end else self._values("depth")  # a plain depth is the hole's
        elif has_end and not table.has("depth"):
            rock = np.where(np.isin(marks, YES), end, np.nan)
        else:
            rock = self._bare_depths()
        self._need(~(rock > end + 1e-9), "bedrock lies below the end of the hole")
        written = table.cells("bedrock_depth" if table.has("bedrock_depth") else "depth")
        is_beyond = np.array([cell.startswith((">", "≥")) for cell in written])
        reached = np.isfinite(rock) & ~is_beyond & ~np.isin(marks, NO)
        depths = np.where(np.isfinite(rock), rock, end)
        rows = self._with(depths, "a depth to bedrock, or the depth of the hole's end")
        self._need(~(depths < 0), "bedrock is above the ground; depths count down from it")
        errors = self._errors("depth", depths, floor=self.picks.distances.min())
        first = np.array([np.argmax(reached & (self._at == at).all(axis=1)) for at in self._at])
        agrees = ~reached | (np.abs(depths - depths[first]) < 3 * errors)
        self._need(agrees, "an earlier row has bedrock at another depth at this x")
        positions = map(tuple, self._at.tolist())
        holes = list(map(Hole, self._places, positions, depths, errors, reached.tolist()))
        return (holes[row] for row in rows)

    def logs(self) -> Iterator[Log]:
        """An interval for each row."""
        top, bottom = self._depths("top_"), self._depths("bottom_")
        self._need(np.isfinite(top + bottom), "needs a top and a bottom")
        self._need(bottom > top, "the bottom must lie below the top")
        velocity, error = self._velocities()
        at = map(tuple, self._at.tolist())
        logs = list(map(Log, self._places, at, top, bottom, velocity, error))
        return (logs[row] for row in self._with(velocity, "a velocity, or its least and greatest"))

    def at_points(self) -> Iterator[Item]:
        """Points that stand in columns are the samples of logs, and others are corners of zones."""
        frame = self.picks.frame
        if frame.has_depth and self.table.has("depth", "elevation", "z"):
            points = np.column_stack([self._at, self._levels()])
        else:
            points = self.table.coordinates("xy" if frame.has_depth else frame.axes, frame)
        moves = np.diff(points[:, :-1], axis=0, prepend=np.inf, append=np.inf).any(axis=1)
        runs, has_levels = np.diff(np.flatnonzero(moves)), points.shape[1] == len(frame.axes)
        if frame.has_depth and has_levels and (runs.min() >= 3 or runs.size == 1 < runs[0]):
            return self.near_line()._samples()
        if frame.is_volume:
            raise self.table.error("in a volume, a region or a log needs a top and a bottom")
        return self._zones(points)

    def _samples(self) -> Iterator[Log]:
        """Each sample stands for the ground halfway to its neighbours."""
        (velocity, error), at = self._velocities(), self._at
        depths = self.picks.frame.up * (self._ground(at) - self._levels())
        self._with(velocity, "a velocity")
        for hole in map(tuple, np.unique(at, axis=0).tolist()):
            rows = np.flatnonzero((at == hole).all(axis=1))
            rows = rows[np.argsort(depths[rows], kind="stable")]
            edges = np.interp(np.arange(rows.size + 1) - 0.5, np.arange(rows.size), depths[rows])
            for row, top, bottom in zip(rows, edges[:-1], edges[1:], strict=True):
                if bottom > top and np.isfinite(velocity[row]):
                    yield Log(self._places[row], hole, top, bottom, velocity[row], error[row])

    def _zones(self, points: Floats) -> Iterator[Zone]:
        """A new name, or else a new velocity, starts one. So does an empty line."""
        (velocity, error), names = self._velocities(), np.array(self.table.cells("name"))
        is_named, rows = self.table.has("name"), np.arange(len(points))
        labels, is_given = (names, names != "") if is_named else (velocity, np.isfinite(velocity))
        labels = labels[np.maximum.accumulate(np.where(is_given, rows, 0))]  # a blank is a ditto
        gaps = np.diff(self.table.lines)
        starts = (labels[1:] != labels[:-1]) | (gaps > 1 + gaps.min(initial=9) // 2)
        for own in np.split(rows, 1 + np.flatnonzero(starts)):
            place, given = self._places[own[0]], own[np.isfinite(velocity[own])]
            if not has_area(points[own]):
                fault = "a region needs three or more corners that are not in line"
                raise InputError(f"{place}: {fault}, and a log needs the columns top and bottom")
            if len(set(velocity[given])) != 1:
                raise InputError(f"{place}: a region needs one velocity, or one range")
            yield _uncrossed(Zone(place, points[own], velocity[given[0]], error[given[0]]))

    @cached_property
    def _at(self) -> Floats:
        """Each row's position, shape (row, 1), or in a volume (row, 2)."""
        frame = self.picks.frame
        if not frame.has_depth:
            raise self.table.file.error("a map has no depth, so it takes only regions")
        if frame.is_volume:
            return self.table.coordinates("xy", frame)
        table, tape = self.table, self.picks.site.tape
        if tape is not None and (role := next(filter(table.has, ("tape", "chainage")), None)):
            return untaped(tape, table.coordinates([role], frame))
        if tape is not None:
            flag = table.flag("tape", table.column("x"))
            fault = f"The x of {table.file.path.name} is taken as level, though the line was taped"
            table.file.remarks.doubts.append(f"{fault}. If it is on the tape, give {flag}.")
        return along_section(table, frame, self.picks.site.track)[0][:, None]

    @cached_property
    def _collars(self) -> Floats:
        """What each row's depths count from: the ground, or a collar that is far off it."""
        table, frame = self.table, self.picks.frame
        given = frame.up * self._values("elevation")
        is_off = self._is_off_ground(given, self._at)
        if is_off.any():
            row, unit = is_off.argmax(), frame.length_unit
            gap = abs(given[row] - self.surface(self._at)[row])
            table.file.remarks.doubts.append(
                f"{table.file.path}, {listed_lines(np.array(table.lines)[is_off].tolist())}: the "
                f"collar is {gap:.3g} {unit} off the ground of the picks. Depths below it are "
                "taken as below that ground; check the hole's position and its datum."
            )
        return np.where(is_off, given, self.surface(self._at))

    def _is_off_ground(self, levels: Floats, at: Floats) -> Bools:
        gaps = np.abs(levels - self.surface(at)) * METRES[self.picks.frame.length_unit]
        return gaps > _COLLAR_OFF

    def _ground(self, at: Floats) -> Floats:
        if not np.isfinite(ground := self.surface(at)).all():
            fault = "no station shows where the ground is, from which depths count"
            raise self.table.file.error(f"{fault}; give --ground FILE")
        return ground

    def _levels(self) -> Floats:
        """The survey's last coordinate, from a depth, a z or an elevation."""
        up = self.picks.frame.up
        if self.table.has("depth"):
            levels = self._ground(self._at) - up * self._values("depth")
        else:
            levels = self._values("z") if self.table.has("z") else up * self._values("elevation")
        self._need(np.isfinite(levels), "needs a depth or an elevation")
        return levels

    def _depths(self, prefix: str) -> Floats:
        """Below the ground, from the depth or else the elevation with this prefix."""
        tops, up = self._collars if prefix else self.surface(self._at), self.picks.frame.up
        depths, levels = self._values(f"{prefix}depth"), self._values(f"{prefix}elevation")
        if np.any(np.isnan(depths) & np.isfinite(levels)):
            self._ground(self._at)  # it must be known
        return np.where(np.isnan(depths), up * tops - levels, depths)

    def _bare_depths(self) -> Floats:
        """A plain depth or elevation may be the rock's or the end's, unless each row says."""
        table, axis = self.table, "depth" if self.table.has("depth") else "elevation"
        if table.has(axis) and not table.has("reached"):
            column = table.column(axis)
            rock, end = (table.flag(f"{level}_{axis}", column) for level in ("bedrock", "end"))
            raise InputError(
                f"{table.place(axis)}: if every hole met bedrock there, give {rock}. If none did, "
                f"give {end}. If some did, add a column 'reached', of yes or no"
            )
        return self._values("depth") if axis == "depth" else self._depths("")

    def _velocities(self) -> tuple[Floats, Floats]:
        """Each row's, and its error as a share of it. A range stands for its geometric mean."""
        value, least, most = map(self._velocity, ("velocity", "least_velocity", "most_velocity"))
        self._need(~(most <= least), "give the lower end of the range first")
        is_range = np.isnan(value) & np.isfinite(least + most)
        error = np.log(most / least) / (2 * _ENDS_OF_RANGE)
        if np.isfinite(value).any():
            error = np.where(is_range, error, self._errors("velocity", value) / value)
        return np.where(is_range, np.sqrt(least * most), value), error

    def _velocity(self, role: str) -> Floats:
        values, frame = self._values(role), self.picks.frame
        is_null = [bool(NINES.fullmatch(cell)) for cell in self.table.cells(role)]
        values[(values <= 0) | is_null] = np.nan
        off = np.abs(np.log(values / np.median(self.picks.apparent_velocities)))
        unit = self._column(role).unit or f"{frame.length_unit}/{frame.time_unit}"
        fault = f"the velocity is over {_MOST_OFF:g} times faster or slower than the picks'"
        cure = f"It is in {unit}; name another unit in its heading, as in velocity (m/s)"
        self._need(~(off > np.log(_MOST_OFF)), f"{fault}. {cure}")
        return values

    def _errors(self, kind: str, values: Floats, floor: float = 0.0) -> Floats:
        """Of depths or velocities, in the survey's units. Without a unit, they have the values'.

        Where there is none, it is a usual share of the value, or of the `floor` if that is more.
        """
        given, share = self._column("error"), _USUAL_ERRORS[kind]
        levels = [role for role in self._numbers if role.endswith(("depth", "elevation"))]
        roles = ["error", *(levels if kind == "depth" else ["velocity"])]
        unit = next(filter(None, (self._column(role).unit for role in roles)), None)
        if unit == PERCENT:
            errors = given.values * values / 100
        else:
            errors = given._replace(role=kind, unit=unit).in_units_of(self.picks.frame)
        self._need(~(errors <= 0), "the error must be positive")
        if np.isnan(errors).all():
            file, taken = self.table.file, f"taken as {share:.0%} of each {kind}"
            file.remarks.notes.append(f"{file.path.name} gives no errors, so they are {taken}.")
        return np.where(np.isnan(errors), share * np.maximum(values, floor), errors)

    def _values(self, role: str) -> Floats:
        return self._column(role).in_units_of(self.picks.frame)

    def _column(self, role: str) -> Quantity:
        empty = Quantity(np.full(len(self._places), np.nan), None, role, str(self.table.file.path))
        return self._numbers.get(role, empty)

    @cached_property
    def _numbers(self) -> Numbers:
        """Every column of numbers, without any > or ≥ before them."""
        columns = [replace(c, cells=list(map(_bare, c.cells))) for c in self.table.columns]
        table = replace(self.table, columns=columns)
        roles = [role for role in table.roles if role not in ("name", "reached", "aside")]
        numbers = table.numbers(roles, optional=True)
        table.refuse_faults()
        return numbers

    @cached_property
    def _places(self) -> list[str]:
        return [f"{self.table.file.path}, line {line}" for line in self.table.lines]

    def _with(self, values: Floats, what: str) -> list[int]:
        """The rows that have a value. The others are listed, and it stops if there are none."""
        table, is_given = self.table, np.isfinite(values)
        self._need(is_given | is_given.any(), f"needs {what}")
        return table.kept(is_given, f"without {what}", table.file.remarks.notes)

    def _need(self, holds: Bools, fault: str) -> None:
        if not holds.all():
            raise self.table.error(fault, int(holds.argmin()))


def _bare(cell: str) -> str:
    """A cell's number without its sign of a limit, or nothing if it says that there is none."""
    number = cell.lstrip(">≥= ")
    return "" if NULL.fullmatch(number) or re.fullmatch(_NOT_MET, plain(number)) else number
