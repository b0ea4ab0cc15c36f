"""Read a survey: from a file in any format to checked picks in one plane and one set of units."""

from pathlib import Path

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table.headers import ROLES, is_relative
from extomo.io.table.numbers import Quantity, read_numbers
from extomo.io.table.remarks import Remarks
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT, SECONDS
from extomo.support.words import counted, listed_lines, quoted
from extomo.survey.options import Reading
from extomo.survey.picks.doubts import add_doubts
from extomo.survey.picks.formats.catalogue import choose_format
from extomo.survey.picks.formats.interface import File, Tables
from extomo.survey.picks.ground import ground_and_heights
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.plane import Coordinates, Plane, is_geographic
from extomo.survey.picks.positions import (
    Positions,
    check_column,
    coordinate_roles,
    positions_from_tables,
    positions_in_rows,
)
from extomo.survey.picks.screen import screen_rows, select_rows, set_aside_invalid
from extomo.survey.picks.site import settle_site


def read_picks(path: str | Path, options: Reading | None = None) -> Picks:
    """Every row becomes a pick, is listed in `remarks.left_out`, or stops the reading."""
    path, options, remarks = Path(path), options or Reading(), Remarks()
    tables = _open_tables(File(path, options, remarks))
    table = tables.picks
    set_aside_invalid(table)
    select_rows(table, options.where)
    positions, numbers = _read_columns(tables, options, remarks)
    length_unit, axes = _common_length(positions, options, remarks)
    time_unit, times, errors = _common_time(numbers, options, remarks)

    keep = screen_rows(table, axes, times, errors, options.skip_bad_rows, remarks)
    kept_axes, times = {axis: values[:, keep] for axis, values in axes.items()}, times[keep]
    plane = Coordinates(
        path, kept_axes, METRES[length_unit], times, options, tables.points_up, remarks
    ).plane()
    frame = _frame_of(plane, length_unit, time_unit, options)
    ground, points = ground_and_heights(plane, frame, times, options, remarks)
    # Adding zero turns -0.0 into 0.0, which would otherwise be a station of its own.
    points, lines = np.round(points, 9) + 0.0, np.array(table.lines)[keep]
    apart = _apart(path, points, lines, plane, remarks)
    keep[keep], times = apart, times[apart]
    places, indices = np.unique(np.concatenate(points[:, apart]), axis=0, return_inverse=True)
    pairs = indices.reshape(2, -1).T
    site = settle_site(places, pairs, times, frame, plane.track, ground, options)
    errors = None if errors is None else errors[keep]
    spans = None if plane.spans is None else plane.spans[apart]
    picks = Picks(path, frame, places, pairs, times, errors, lines[apart], remarks, site, spans)
    add_doubts(
        picks, {name: np.array(cells)[keep] for name, cells in table.spare_columns().items()}
    )
    return picks


def _frame_of(plane: Plane, length_unit: str, time_unit: str, options: Reading) -> Frame:
    if plane.second != "lat":
        return Frame(plane.second, length_unit, time_unit, is_volume=plane.points.shape[-1] == 3)
    lon, lat = (plane.points.min(axis=(0, 1)) + plane.points.max(axis=(0, 1))) / 2
    return Frame("lat", options.length_unit or "km", time_unit, (float(lon), float(lat)))


def _apart(path: Path, points: Floats, lines: Ints, plane: Plane, remarks: Remarks) -> Bools:
    """The picks whose ends differ in `points[end, pick, 2]`: not so, for a shot beside a line."""
    apart = np.any(points[0] != points[1], axis=1)
    if not apart.all() and not (plane.track and apart.any()):
        raise InputError(
            f"{path}, line {lines[~apart][0]}: source and receiver differ only in a coordinate "
            "that is not used; remove the row, or set --vertical"
        )
    if together := lines[~apart].tolist():
        reason = "straight across the line"
        remarks.left_out |= dict.fromkeys(together, reason)
        remarks.notes.append(
            f"Left out {counted(len(together), 'row')} ({reason}): {listed_lines(together)}."
        )
    return apart


def _open_tables(file: File) -> Tables:
    """The file's tables, with every column that `--column` names."""
    if unknown := [role for role in file.options.columns if role not in ROLES]:
        raise InputError(f"--column: no role {quoted(unknown[0])}; use {', '.join(ROLES)}")
    chosen = choose_format(file)
    file.remarks.format = chosen.title
    tables = chosen.read(file)
    for role, heading in file.options.columns.items():
        if not any(table.has(role) for table in (tables.picks, *(tables.stations or ()))):
            raise InputError(
                f"--column {role}: {file.path}, line {tables.picks.header_line} "
                f"has no column {quoted(heading)}"
            )
    return tables


def _read_columns(
    tables: Tables, options: Reading, remarks: Remarks
) -> tuple[Positions, dict[str, Quantity]]:
    """The stations of each row, and its numbers by role, all in the file's own units."""
    table, stations = tables.picks, tables.stations
    roles = [*([] if stations else coordinate_roles(table)), "time"]
    if table.has("sigma"):
        # pyGIMLi writes a column of zeros where no errors were set.
        if any(cell.lower().strip("0.,e+- %") for cell in table.cells("sigma")):
            roles.append("sigma")
        else:
            remarks.doubts.append("Every error is zero or empty, so none counts as given.")
    numbers = read_numbers(table, roles, options.decimal, remarks)
    for role, quantity in numbers.items():
        check_column(table, role, quantity, options)
    sigma = numbers.get("sigma")
    if sigma and not sigma.unit and is_relative(table.column("sigma").heading):
        numbers["sigma"] = Quantity(100 * sigma.values, PERCENT)
        remarks.doubts.append(
            "Relative errors without a unit are taken as fractions: 0.03 is 3 %. "
            "If they are percentages, add (%) to their heading."
        )
    if stations:
        return positions_from_tables(table, stations, options, remarks), numbers
    return positions_in_rows(numbers), numbers


def _common_length(
    positions: Positions, options: Reading, remarks: Remarks
) -> tuple[str, dict[str, Floats]]:
    """The unit of length, and each axis in it, with shape (end, row)."""
    in_degrees = is_geographic(positions, options)
    lengths = [axis for axis in positions if axis not in ("lon", "lat")]
    stated = [end.unit for axis in lengths for end in positions[axis] if end.unit]
    flag = options.length_unit
    written = next((each for each in stated if each != flag), stated[0] if stated else None)
    # Degrees need no unit, and --length-unit then names that of the result.
    unit = _settle_unit("length", written, flag, "m", Remarks() if in_degrees else remarks)
    flag = None if in_degrees else flag
    return unit, {
        axis: np.array([end.values if flag else _converted(end, unit, METRES) for end in ends])
        for axis, ends in positions.items()
    }


def _common_time(
    numbers: dict[str, Quantity], options: Reading, remarks: Remarks
) -> tuple[str, Floats, Floats | None]:
    """The unit of time, and the times and any errors in it, each with shape (row,)."""
    time, sigma = numbers["time"], numbers.get("sigma")
    unit = _settle_unit("time", time.unit, options.time_unit, "s", remarks)
    if sigma and sigma.unit == PERCENT:
        remarks.notes.append("Errors are percentages of each time.")
        return unit, time.values, np.abs(time.values) * sigma.values / 100
    errors = _converted(sigma, time.unit or unit, SECONDS) if sigma else None
    return unit, time.values, errors


def _settle_unit(
    kind: str, written: str | None, flag: str | None, usual: str, remarks: Remarks
) -> str:
    """The flag's unit, else the file's, else the usual one. A conflict or a guess is recorded."""
    if flag and written and flag != written:
        remarks.doubts.append(f"The file says {quoted(written)}, but --{kind}-unit {flag} is used.")
    if not flag and not written:
        remarks.assumed_units[kind] = usual
    return flag or written or usual


def _converted(quantity: Quantity, unit: str | None, sizes: dict[str, float]) -> Floats:
    """A column's values in `unit`, or as they are if either unit is unknown."""
    if quantity.unit in sizes and unit in sizes:
        return quantity.values * (sizes[quantity.unit] / sizes[unit])
    return quantity.values
