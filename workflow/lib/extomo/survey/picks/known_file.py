"""`--known`: holes, velocity logs and regions, read from tables as tolerantly as picks are."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extomo.geometry.polygon import crosses_itself
from extomo.io.table.headers import plain
from extomo.io.table.numbers import Quantity, number_in, read_numbers
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT, RATIOS, velocity_factor
from extomo.support.words import quoted
from extomo.survey.options import Reading
from extomo.survey.picks.formats.interface import File
from extomo.survey.picks.formats.tables import read_table
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.screen import NO, YES
from extomo.survey.picks.site_files import along_section, in_length_unit, lengths_in

_USUAL_ERRORS = {"depth": 0.05, "velocity": 0.1}  # shares, where a file gives none
_ENDS_OF_RANGE = 1.645  # in standard deviations: a range holds the velocity nine times in ten
_MOST_OFF = 30.0  # a factor from the picks' apparent velocity, beyond which the unit is wrong
_NOTHING = ("", "-", "n/a", "na", "nan", "none", "not reached", "not found", "not encountered")
_WORDS = ("yes", "no", "y", "n", "true", "false")
_ABOVE_DATUM = re.compile(r"(?<![a-z])m ?(a?od|asl|a?msl|ahd)\b")
_TOP_AND_BOTTOM = "in a volume, a region or a log needs the columns top and bottom"
_TEXTS = ("name", "reached")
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


class Region(NamedTuple):
    """A polygon of `corners[corner, 2]`, in the survey's own coordinates.

    In a volume it lies on the map, and reaches between two `depths` below ground.
    """

    place: str
    corners: Floats
    velocity: float
    error: float  # as a share of it
    depths: tuple[float, float] | None = None


Item = Hole | Log | Region
Surface = Callable[[Floats], Floats]  # the ground's last coordinate, or NaN, at (point, position)


def read_known(path: Path, picks: Picks, surface: Surface, remarks: Remarks) -> list[Item]:
    """In the survey's units. A file holds one kind, which its columns show."""
    table = read_table(File(path, Reading(), remarks), "known")
    if table.has("shear_velocity") and not table.has("velocity"):
        remarks.doubts.append(f"{path.name} gives shear velocities. Are the picks shear waves too?")
        _recast(table, "shear_velocity", "velocity")
    if table.has("bedrock_depth") and set(map(plain, table.cells("bedrock_depth"))) <= {*_WORDS}:
        _recast(table, "bedrock_depth", "reached")
    for column in list(table.columns):  # as in "Rockhead (m AOD)"
        if column.role.endswith("_depth") and _ABOVE_DATUM.search(plain(column.heading)):
            _recast(table, column.role, column.role.replace("depth", "elevation"))
    sheet = _Sheet(table, picks, surface, remarks)
    if not sheet.has("velocity", "least_velocity", "most_velocity"):
        return list(sheet.holes())
    if not sheet.has("top_depth", "top_elevation"):
        return list(sheet.regions())
    return list(_with_prisms(sheet.logs(), remarks) if picks.frame.is_volume else sheet.logs())


def _with_prisms(logs: Iterator[Log], remarks: Remarks) -> Iterator[Log | Region]:
    """Three or more rows that differ only in their position are the corners of a region."""
    for (top, bottom, velocity, error), rows in groupby(logs, lambda log: log[2:]):
        first, *_ = same = list(rows)
        corners = np.array([log.at for log in same])
        if np.linalg.matrix_rank(corners - corners[0]) < 2:
            yield from same
        elif crosses_itself(corners):
            raise InputError(f"{first.place}: the region's sides cross; list its corners in order")
        else:
            remarks.notes.append(f"{first.place}: {len(same)} like rows are read as a region.")
            yield Region(first.place, corners, velocity, error, (top, bottom))


def _recast(table: Table, role: str, new: str) -> None:
    table.columns[table.columns.index(table.column(role))] = replace(table.column(role), role=new)


@dataclass(frozen=True)
class _Sheet:
    table: Table
    picks: Picks
    surface: Surface
    remarks: Remarks

    def has(self, *roles: str) -> bool:
        return any(map(self.table.has, roles))

    def holes(self) -> Iterator[Hole]:
        """An end's depth is a limit, and so is one after > or in a row that says not reached."""
        rock, end = self._depths("bedrock_"), self._depths("end_")
        if not self.has("bedrock_depth", "bedrock_elevation"):
            has_end = self.has("end_depth", "end_elevation")
            rock = np.where(self._marks(default=False), end, np.nan) if has_end else self._bare()
        reached = np.isfinite(rock) & ~self._is_beyond & self._marks(default=True)
        depths = np.where(np.isfinite(rock), rock, end)
        self._need(np.isfinite(depths), "needs a depth to bedrock, or the depth of the hole's end")
        self._need(depths >= 0, "bedrock is above the ground; depths count down from it")
        usual = _USUAL_ERRORS["depth"] * np.maximum(depths, self.picks.distances.min())
        errors = self._errors(depths, usual, "depth")
        first = np.array([np.argmax(reached & (self._at == at).all(axis=1)) for at in self._at])
        self._need(
            ~reached | (np.abs(depths - depths[first]) < 3 * errors),
            "an earlier row has bedrock at another depth at this x",
        )
        for row, place in enumerate(self._places):
            yield Hole(place, self._position(row), depths[row], errors[row], bool(reached[row]))

    def _bare(self) -> Floats:
        """A plain depth or elevation is that of bedrock, unless other numbers may belong to it."""
        for heading, cells in self.table.spare_columns().items():
            if self.has("depth", "elevation") and all(number_in(c) is not None for c in cells):
                raise InputError(
                    f"{self.table.path}, line {self.table.header_line}: {quoted(heading)} is not "
                    "understood; name a column bedrock_depth, end_depth or velocity"
                )
        return self._depths("")

    def logs(self) -> Iterator[Log]:
        top, bottom = self._depths("top_"), self._depths("bottom_")
        self._need(np.isfinite(top + bottom), "needs a top and a bottom")
        self._need(bottom > top, "the bottom must lie below the top")
        velocity, error = self._velocities
        self._need(np.isfinite(velocity), "needs a velocity, or its least and its greatest")
        for row, place in enumerate(self._places):
            yield Log(place, self._position(row), top[row], bottom[row], velocity[row], error[row])

    def regions(self) -> Iterator[Region | Log]:
        """A new name, a new velocity or an empty line starts one. Points in a column are a log."""
        points, (velocity, error) = self._points(), self._velocities
        moves = np.diff(points[:, :-1], axis=0, prepend=np.inf, append=np.inf).any(axis=1)
        runs = np.diff(np.flatnonzero(moves))
        if self.picks.frame.has_depth and (runs.min() >= 3 or runs.size == 1 < runs[0]):
            yield from self._samples(points)
            return
        if self.picks.frame.is_volume:
            raise InputError(f"{self.table.path}: {_TOP_AND_BOTTOM}")
        latest = np.maximum.accumulate(np.isfinite(velocity) * np.arange(velocity.size))
        starts = np.append(True, np.diff(velocity[latest]) != 0)
        if self.has("name"):
            names = np.array(self.table.cells("name"))
            names = names[np.maximum.accumulate((names != "") * np.arange(names.size))]
            starts = np.append(True, names[1:] != names[:-1])
        starts[1:] |= np.diff(self.table.lines) > 1 + np.diff(self.table.lines).min(initial=9) // 2
        for rows in np.split(np.arange(starts.size), np.flatnonzero(starts)[1:]):
            corners, given = points[rows], rows[np.isfinite(velocity[rows])]
            place = self._places[rows[0]]
            if len(rows) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
                raise InputError(
                    f"{place}: a region needs three or more corners that are not in line, and "
                    "a log needs the columns top and bottom"
                )
            if crosses_itself(corners):
                raise InputError(f"{place}: the region's sides cross; list its corners in order")
            if len(set(velocity[given])) != 1:
                raise InputError(f"{place}: a region needs one velocity, or one range")
            yield Region(place, corners, velocity[given[0]], error[given[0]])

    def _samples(self, points: Floats) -> Iterator[Log]:
        """Each sample stands for the ground halfway to its neighbours."""
        (velocity, error), at = self._velocities, points[:, :-1]
        depths = self.picks.frame.up * (self._ground(at) - points[:, -1])
        self._need(np.isfinite(velocity), "needs a velocity")
        for hole in map(tuple, np.unique(at, axis=0).tolist()):
            rows = np.flatnonzero((at == hole).all(axis=1))
            rows = rows[np.argsort(depths[rows], kind="stable")]
            edges = np.interp(np.arange(rows.size + 1) - 0.5, np.arange(rows.size), depths[rows])
            for row, top, bottom in zip(rows, edges[:-1], edges[1:], strict=True):
                if bottom > top:
                    yield Log(self._places[row], hole, top, bottom, velocity[row], error[row])

    def _points(self) -> Floats:
        frame = self.picks.frame
        if not frame.has_depth:
            return np.column_stack(lengths_in(self.table, frame.axes, frame))
        if not self.has("depth", "elevation", "z"):
            if frame.is_volume:
                raise InputError(f"{self.table.path}: {_TOP_AND_BOTTOM}")
            return np.column_stack(lengths_in(self.table, ["x", "y"], frame))
        y = self._heights("z" if self.has("z") else "elevation")
        if self.has("depth"):
            y = self._ground(self._at) - frame.up * self._lengths("depth")
        self._need(np.isfinite(y), "needs a depth or an elevation")
        return np.column_stack([self._at, y])

    @cached_property
    def _at(self) -> Floats:
        """Each row's position, shape (row, 1), or in a volume (row, 2)."""
        frame = self.picks.frame
        if not frame.has_depth:
            raise InputError(f"{self.table.path}: a map has no depth, so it takes only regions")
        if frame.is_volume:
            return np.column_stack(lengths_in(self.table, "xy", frame))
        return along_section(self.table, frame, self.picks.site.track, self.remarks)[:, None]

    def _position(self, row: int) -> Position:
        return tuple(self._at[row].tolist())

    def _ground(self, at: Floats) -> Floats:
        if not np.isfinite(ground := self.surface(at)).all():
            raise InputError(
                f"{self.table.path}: no station shows where the ground is, from which depths "
                "count; give --ground FILE"
            )
        return ground

    def _heights(self, role: str) -> Floats:
        """The section's y of an elevation. A z is that y already."""
        return self._lengths(role) * (1 if role == "z" else self.picks.frame.up)

    def _depths(self, prefix: str) -> Floats:
        """Below the ground, from the depth or the elevation with this prefix; or NaN."""
        if self.has(f"{prefix}depth") or not self.has(f"{prefix}elevation"):
            return self._lengths(f"{prefix}depth")
        return self.picks.frame.up * (self._ground(self._at) - self._heights(f"{prefix}elevation"))

    def _lengths(self, role: str) -> Floats:
        return in_length_unit(self.table, role, self._column(role), self.picks.frame)

    @cached_property
    def _velocities(self) -> tuple[Floats, Floats]:
        """Each row's, or NaN, and its error as a share of it."""
        value, least, most = (self._velocity(f"{end}velocity") for end in ("", "least_", "most_"))
        self._need(~(most <= least), "give the lower end of the range first")
        is_range = np.isnan(value) & np.isfinite(least + most)
        error = np.log(most / least) / (2 * _ENDS_OF_RANGE)
        if np.isfinite(value).any():
            given = self._errors(value, _USUAL_ERRORS["velocity"] * value, "velocity") / value
            error = np.where(is_range, error, given)
        return np.where(is_range, np.sqrt(least * most), value), error

    def _velocity(self, role: str) -> Floats:
        column, frame = self._column(role), self.picks.frame
        if column.unit and column.unit not in RATIOS["velocity"]:
            raise InputError(f"{self.table.place(role)}: unknown unit {quoted(column.unit)}")
        values = column.values * velocity_factor(column.unit, frame.length_unit, frame.time_unit)
        self._need(~(values <= 0), "a velocity must be positive")
        usual = np.median(self.picks.apparent_velocities)
        self._need(
            ~(np.abs(np.log(values / usual)) > np.log(_MOST_OFF)),
            f"the velocity is over {_MOST_OFF:g} times faster or slower than the picks'. It is in "
            f"{column.unit or frame.length_unit + '/' + frame.time_unit}; name another unit in its "
            "heading, as in velocity (m/s)",
        )
        return values

    def _errors(self, values: Floats, usual: Floats, kind: str) -> Floats:
        """Of depths or velocities, in the survey's units. Without a unit, they have the values'."""
        column, frame = self._column("error"), self.picks.frame
        roles = [role for role in self._numbers if role.endswith((kind, "elevation"))]
        roles = [role for role in roles if kind == "depth" or role == "velocity"]
        unit = column.unit or next(filter(None, (self._column(role).unit for role in roles)), None)
        if unit not in (None, PERCENT, *(METRES if kind == "depth" else RATIOS["velocity"])):
            raise InputError(f"{self.table.place('error')}: {unit!r} is no unit of {kind}")
        if unit == PERCENT:
            errors = column.values * values / 100
        elif kind == "depth":
            errors = column.values * METRES[unit or frame.length_unit] / METRES[frame.length_unit]
        else:
            errors = column.values * velocity_factor(unit, frame.length_unit, frame.time_unit)
        self._need(~(errors <= 0), "the error must be positive")
        if np.isnan(errors[np.isfinite(values)]).any() and np.isnan(errors).all():
            self.remarks.notes.append(
                f"{self.table.path.name} gives no errors, so they are taken as "
                f"{_USUAL_ERRORS[kind]:.0%} of each {kind}."
            )
        return np.where(np.isnan(errors), usual, errors)

    def _marks(self, default: bool) -> Bools:
        """Whether each row says that bedrock was reached."""
        marks = list(map(plain, self.table.cells("reached"))) if self.has("reached") else []
        marks = marks or [""] * len(self._places)
        self._need(np.isin(marks, ["", *YES, *NO]), "say yes or no to whether bedrock was reached")
        return np.array([mark in YES if mark else default for mark in marks])

    @property
    def _is_beyond(self) -> Bools:
        role = "bedrock_depth" if self.has("bedrock_depth") else "depth"
        cells = self.table.cells(role) if self.has(role) else [""] * len(self._places)
        return np.array([cell.startswith((">", "≥")) for cell in cells])

    def _column(self, role: str) -> Quantity:
        return self._numbers.get(role) or Quantity(np.full(len(self._places), np.nan), None)

    @cached_property
    def _numbers(self) -> dict[str, Quantity]:
        """Every column of numbers, with NaN for an empty cell."""
        roles = [column.role for column in self.table.columns if column.role not in _TEXTS]
        rows = [[cell.lstrip(">≥= ") for cell in row] for row in self.table.rows]
        filled = replace(self.table, rows=rows, faults=dict(self.table.faults))
        empty = {role: np.isin(list(map(plain, filled.cells(role))), _NOTHING) for role in roles}
        for role in roles:
            some = next((c for c in filled.cells(role) if plain(c) not in _NOTHING), "1")
            for row in np.flatnonzero(empty[role]):
                rows[row][filled.column(role).index] = some
        numbers = read_numbers(filled, roles, None, Remarks())
        filled.refuse_faults()
        return {
            role: Quantity(np.where(empty[role], np.nan, each.values), each.unit)
            for role, each in numbers.items()
        }

    @cached_property
    def _places(self) -> list[str]:
        return [f"{self.table.path}, line {line}" for line in self.table.lines]

    def _need(self, holds: Bools, fault: str) -> None:
        if not holds.all():
            raise InputError(f"{self._places[int(holds.argmin())]}: {fault}")
