"""A true model, stations, an outline or the ground, read from a file as tolerantly as picks are."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table.headers import units_of
from extomo.io.table.numbers import Quantity, read_numbers
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES
from extomo.support.words import quoted
from extomo.survey.options import Reading
from extomo.survey.picks.formats.interface import File
from extomo.survey.picks.formats.tables import read_table
from extomo.survey.picks.track import THIN, Track

if TYPE_CHECKING:
    pass


def read_outline(path: Path, frame: Frame) -> Floats:
    """The corners of a polygon, shape (corner, 2), in a survey's first two coordinates."""
    return _corners(read_table(File(path, Reading(), Remarks()), "outline"), frame)


def read_polygon(path: Path, frame: Frame) -> tuple[Floats, bool]:
    """The same, and whether the file gives depths below ground, in a section of elevations."""
    table = read_table(File(path, Reading(), Remarks()), "outline")
    has_depths = frame.axes[1] == "elevation" and table.has("depth") and not table.has("elevation")
    return _corners(table, replace(frame, second="depth") if has_depths else frame), has_depths


def _corners(table: Table, frame: Frame) -> Floats:
    names = [frame.axes[1], *[name for name in ("y", "z") if not frame.is_geographic]]
    roles = [frame.axes[0], next(filter(table.has, names), frame.axes[1])]
    corners = np.column_stack(lengths_in(table, roles, frame))
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise InputError(
            f"{table.path}: an outline needs three or more corners that are not in line"
        )
    return corners


def read_ground(
    path: Path, frame: Frame, track: Track | None, surface: float, remarks: Remarks
) -> Floats:
    """Points of the ground from left to right, in the stations' coordinates: (point, coordinate).

    Beside picks that have elevations, its depths count from the `surface`.
    """
    table = read_table(File(path, Reading(), remarks), "ground")
    names = [frame.second, "elevation", "depth", "z", *["y"] * frame.is_section]
    [height] = lengths_in(table, [name := next(filter(table.has, names), frame.second)], frame)
    if name in ("depth", "elevation") and name != frame.second:
        top = surface * (name == "depth")
        remarks.notes.append(f"{path.name}: {name} counts from {frame.second} {top:z.7g}.")
        height = top - height
    if frame.is_volume:
        return np.unique(np.column_stack([*lengths_in(table, "xy", frame), height]), axis=0)
    x = along_section(table, frame, track if name != "y" else None, remarks)
    order = np.argsort(x, kind="stable")
    if (sheer := np.flatnonzero((np.diff(x[order]) == 0) & (np.diff(height[order]) != 0))).size:
        first, second = (table.lines[order[sheer[0] + step]] for step in (0, 1))
        raise InputError(
            f"{path}, line {second}: the ground has another height at this x on line {first}; "
            "a wall must lean a little"
        )
    return np.unique(np.column_stack([x, height]), axis=0)


def along_section(table: Table, frame: Frame, track: Track | None, remarks: Remarks) -> Floats:
    """The section's x of each row: as given, or from its place on the map beside a `track`."""
    roles = ["lon", "lat"] if track and track.chart else ["x", "y"]
    if not (track and all(map(table.has, roles))):
        if track and (track.chart or np.ptp(track.corners[:, 1]) > 0):
            start = ", ".join(f"{each:.9g}" for each in track.at(np.zeros(1))[0].round(6))
            remarks.doubts.append(
                f"{table.path.name} gives only a distance along the line, which starts at "
                f"({start}). If yours starts elsewhere, give {' and '.join(roles)} instead."
            )
        return lengths_in(table, ["chainage" if table.has("chainage") else "x"], frame)[0]
    x, aside = track.locate(np.column_stack(lengths_in(table, roles, frame)))
    far = np.abs(aside).argmax()
    words = f"{table.path}, line {table.lines[far]}: lies {abs(aside[far]):.3g} {frame.length_unit}"
    length = np.hypot(*(track.corners[-1] - track.corners[0]))
    if abs(aside[far]) > length / 2:
        raise InputError(f"{words} from the line; has it the coordinates of the picks?")
    if abs(aside[far]) > THIN * length:
        remarks.doubts.append(f"{words} beside the line, and is moved onto it.")
    return x


def lengths_in(table: Table, roles: Sequence[str], frame: Frame) -> list[Floats]:
    """These columns in degrees, or in the survey's unit of length, which is theirs by default."""
    if missing := [role for role in roles if not table.has(role)]:
        place = f"{table.path}, line {table.header_line}"
        raise InputError(f"{place}: needs a column {missing[0]}, as the picks have")
    numbers = read_numbers(table, roles, None, Remarks())
    table.refuse_faults()
    return [in_length_unit(table, role, numbers[role], frame) for role in roles]


def in_length_unit(table: Table, role: str, column: Quantity, frame: Frame) -> Floats:
    """A column's values. Degrees stay as they are."""
    if column.unit and column.unit not in units_of(role):
        raise InputError(f"{table.place(role)}: unknown unit {quoted(column.unit)}")
    return column.values * METRES.get(column.unit or "", own := METRES[frame.length_unit]) / own
