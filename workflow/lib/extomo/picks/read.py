"""Read a survey: from a table, a table with a station table, or a .sgt file."""

from pathlib import Path

import numpy as np

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.picks.decoding import decode_lines, read_bytes
from extomo.picks.delimited import read_delimited
from extomo.picks.doubts import add_doubts
from extomo.picks.frame import Frame
from extomo.picks.headers import ROLES
from extomo.picks.numbers import Quantity, read_numbers
from extomo.picks.options import Reading
from extomo.picks.picks import Picks
from extomo.picks.plane import choose_plane
from extomo.picks.positions import (
    Positions,
    check_column,
    coordinate_roles,
    positions_from_table,
    positions_in_rows,
)
from extomo.picks.remarks import Remarks, quoted
from extomo.picks.screen import screen_rows
from extomo.picks.sgt import is_sgt, read_sgt
from extomo.picks.table import Table
from extomo.picks.units import METRES, SECONDS
from extomo.picks.workbook import read_workbook


def read_picks(path: str | Path, options: Reading | None = None) -> Picks:
    """Every row becomes a pick, is listed in `remarks.left_out`, or stops the reading."""
    path, options, remarks = Path(path), options or Reading(), Remarks()
    table, stations, from_sgt = _open_tables(path, options, remarks)
    positions, numbers = _read_columns(table, stations, options, remarks)
    length_unit, axes = _common_length(positions, options, remarks)
    time_unit, times, errors = _common_time(numbers, options, remarks)

    keep = screen_rows(table, axes, times, errors, options.skip_bad_rows, remarks)
    kept_axes = {axis: values[:, keep].ravel() for axis, values in axes.items()}
    second, points = choose_plane(path, kept_axes, options.vertical, from_sgt, remarks)
    # Adding zero turns -0.0 into 0.0, which would otherwise be a station of its own.
    places, indices = np.unique(np.round(points, 9) + 0.0, axis=0, return_inverse=True)
    pairs = indices.reshape(2, -1).T
    lines = np.array(table.lines)[keep]
    if (together := np.flatnonzero(pairs[:, 0] == pairs[:, 1])).size:
        raise InputError(
            f"{path}, line {lines[together[0]]}: source and receiver differ only in a coordinate "
            "that is not used; remove the row, or set --vertical"
        )
    middle = (places.min(axis=0) + places.max(axis=0)) / 2
    centre = (float(middle[0]), float(middle[1])) if second == "lat" else None
    frame = Frame(second, length_unit, time_unit, centre)
    errors = None if errors is None else errors[keep]
    picks = Picks(path, frame, places, pairs, times[keep], errors, lines, remarks)
    add_doubts(picks)
    return picks


def _open_tables(path: Path, options: Reading, said: Remarks) -> tuple[Table, Table | None, bool]:
    if unknown := [role for role in options.columns if role not in ROLES]:
        raise InputError(f"--column: no role {quoted(unknown[0])}; use {', '.join(ROLES)}")
    picks, stations = _open(path, options, False, said)
    from_sgt = stations is not None
    if options.stations:
        if from_sgt:
            raise InputError(f"--stations: {path} lists its own stations; leave the flag out")
        stations = _open(options.stations, options, True, said)[0]
    for role, heading in options.columns.items():
        if not (picks.has(role) or (stations and stations.has(role))):
            raise InputError(
                f"--column {role}: {path}, line {picks.header_line} has no column {quoted(heading)}"
            )
    return picks, stations, from_sgt


def _open(
    path: Path, options: Reading, stations: bool, said: Remarks
) -> tuple[Table, Table | None]:
    data = read_bytes(path)
    if data.startswith(b"PK\x03\x04"):
        sheet = None if stations else options.sheet
        return read_workbook(path, data, sheet, options.columns, stations, said), None
    if options.sheet and not stations:
        raise InputError(f"--sheet: {path} is not an .xlsx workbook; leave the flag out")
    if data.startswith((b"\xd0\xcf\x11\xe0", b"\x1f\x8b")):
        raise InputError(f"{path}: an old, locked or compressed file; save it as CSV or .xlsx")
    lines = decode_lines(path, data, options.encoding, said)
    if not stations and is_sgt(path, lines):
        return read_sgt(path, lines, options.columns, said)
    return read_delimited(path, lines, options.columns, stations, said), None


def _read_columns(
    table: Table, stations: Table | None, options: Reading, remarks: Remarks
) -> tuple[Positions, dict[str, Quantity]]:
    roles = [*([] if stations else coordinate_roles(table)), "time"]
    if table.has("sigma"):
        # pyGIMLi writes a column of zeros where no errors were set.
        if any(cell.lower().strip("0.,e+-") for cell in table.cells("sigma")):
            roles.append("sigma")
        else:
            remarks.doubts.append("Every error is zero or empty, so none counts as given.")
    numbers = read_numbers(table, roles, options.decimal, remarks)
    for role, quantity in numbers.items():
        check_column(table, role, quantity, options)
    if stations:
        return positions_from_table(table, stations, options, remarks), numbers
    return positions_in_rows(numbers), numbers


def _common_length(
    positions: Positions, options: Reading, remarks: Remarks
) -> tuple[str, dict[str, Floats]]:
    """The unit of length, and each axis in it, with shape (end, row)."""
    angles = ("lon", "lat")
    if all(angle in positions for angle in angles) and options.vertical in (None, "none"):
        values = {axis: np.array([end.values for end in ends]) for axis, ends in positions.items()}
        return options.length_unit or "km", values
    stated = [
        end.unit for axis in positions if axis not in angles for end in positions[axis] if end.unit
    ]
    flag = options.length_unit
    written = next((each for each in stated if each != flag), stated[0] if stated else None)
    unit = _settle_unit("length", written, flag, "m", remarks)
    return unit, {
        axis: np.array([end.values if flag else _converted(end, unit, METRES) for end in ends])
        for axis, ends in positions.items()
    }


def _common_time(
    numbers: dict[str, Quantity], options: Reading, remarks: Remarks
) -> tuple[str, Floats, Floats | None]:
    time, sigma = numbers["time"], numbers.get("sigma")
    unit = _settle_unit("time", time.unit, options.time_unit, "s", remarks)
    errors = _converted(sigma, time.unit or unit, SECONDS) if sigma else None
    return unit, time.values, errors


def _settle_unit(
    kind: str, written: str | None, flag: str | None, usual: str, remarks: Remarks
) -> str:
    if flag and written and flag != written:
        remarks.doubts.append(f"The file says {quoted(written)}, but --{kind}-unit {flag} is used.")
    if not flag and not written:
        remarks.assumed_units[kind] = usual
    return flag or written or usual


def _converted(quantity: Quantity, unit: str | None, sizes: dict[str, float]) -> Floats:
    if quantity.unit in sizes and unit in sizes:
        return quantity.values * (sizes[quantity.unit] / sizes[unit])
    return quantity.values
