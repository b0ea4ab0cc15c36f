"""Read a survey: from a file in any format to checked picks in one view and one set of units.

Every row becomes a pick, is listed as left out, or stops the reading.
"""

import re
import shlex
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np

from extomo.io.table.file import File, Remarks
from extomo.io.table.headings import AXES, ENDS, is_offset, is_relative, is_taped, plain, recognise
from extomo.io.table.table import NINES, NO, NULL, YES, Numbers, Quantity, Table, number_in
from extomo.support.arrays import Bools, Floats, Ints, evenly
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT, SECONDS, velocity_factor
from extomo.support.words import counted, listed_lines, quoted
from extomo.survey.options import Reading
from extomo.survey.picks.doubts import add_doubts
from extomo.survey.picks.formats import Format, read_tables
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.site import settle_site, with_ground
from extomo.survey.picks.surface import are_collars, is_gentle_line
from extomo.survey.picks.view import Axes, Coordinates, is_geographic

_DEAD, AT_SHOT = "dead trace", "zero offset"
_NO_PICK = r"-1([.,]0*)?(e\+?0+)?( ?[mun]?s)?|x|\?|np|dead|bad|noisy|(no|not|un) ?pick(ed)?"
_NO_TIME = re.compile(f"{NULL.pattern}|{NINES.pattern}|{_NO_PICK}")
_DEGREE = 111_195.0  # m, on a sphere
_ANGLES = {
    "lat": (90, "is no latitude; are latitude and longitude swapped?"),
    "lon": (360, "is no longitude; projected coordinates need the headings x and y"),
}


def read_picks(path: str | Path, reading: Reading | None = None) -> Picks:
    """The picks of a file, read as the user says in `reading`, and otherwise as it suggests."""
    reading = reading or Reading()
    return picks_in(*read_tables(Path(path), reading, Remarks()), reading)


def picks_in(
    form: Format,
    tables: Sequence[Table],
    reading: Reading,
    stand_in: Callable[[Floats], Floats] | None = None,
) -> Picks:
    """Of a format's tables. A `stand_in` makes up the times, from rough distances."""
    table, *stations = tables
    path, remarks = table.file.path, table.file.remarks
    role = "time" if table.has("time") else "velocity"
    table = _repeat_shots(table, role)
    _set_aside(table, role, reading.where)
    numbers = _read_columns(table, stations, reading)
    length_unit, axes = _common_length(numbers, reading, remarks)
    if role == "velocity":
        numbers |= _as_slowness(numbers, length_unit, is_geographic(axes, reading), reading)
    time_unit = _settle_unit("time", numbers["time"].unit, reading.time_unit, remarks)
    times, errors = numbers["time"].values, _errors(numbers, time_unit, remarks)
    if stand_in:
        times = stand_in(_rough_distances(axes))
    positive = {role: times, "sigma" if role == "time" else "error": errors}
    rows = _screen_rows(table, axes, positive, reading.skip_bad_rows)
    _check_one_period(table, role, rows)
    at_shots = np.setdiff1d(_at_zero_offset(axes), list(table.set_aside)).astype(int)
    late = times[at_shots][(times[at_shots] > 0) & (role == "time")]

    axes = {axis: values[:, rows] for axis, values in axes.items()}
    has_both_depths = table.has("source_depth") == table.has("receiver_depth")
    axes, burial = _one_vertical(axes, has_both_depths, table.file)
    rough, units = times[rows], (length_unit, time_unit)
    if role == "velocity":  # rough distances do for choosing the view, which gives the true ones
        rough = rough * _rough_distances(axes)
    view = Coordinates(table.file, axes, rough, units, reading, form.points_up).view()
    view = with_ground(view, rough, burial, reading, remarks)
    # Adding zero turns -0.0 into 0.0, which would otherwise be a station of its own.
    points, lines = np.round(view.points, 9) + 0.0, np.array(table.lines)
    apart = _ends_apart(table.file, points, lines[rows], has_track=view.track is not None)

    rows, spans = rows[apart], None if view.spans is None else view.spans[apart]
    times, lines, errors = times[rows], lines[rows], None if errors is None else errors[rows]
    places, indices = np.unique(np.concatenate(points[:, apart]), axis=0, return_inverse=True)
    frame, pairs = view.frame, indices.reshape(2, -1).T
    site = settle_site(places, pairs, rough[apart], view, reading)
    picks = Picks(
        path, frame, places, pairs, times, errors, lines, remarks, site, spans, reading, late
    )
    if role == "velocity":
        errors = None if errors is None else errors * picks.distances
        picks = replace(picks, times=times * picks.distances, errors=errors)
    _check_offsets(table, rows, picks)
    if not stand_in:
        add_doubts(picks, {each.heading: np.array(each.cells)[rows] for each in table.unused})
    return picks


def _rough_distances(axes: Axes) -> Floats:
    return np.linalg.norm([ends[1] - ends[0] for ends in axes.values()], axis=0)


def _repeat_shots(table: Table, role: str) -> Table:
    """Where most rows leave their shot blank, each takes that above it, if nothing differs.

    A row with no receiver and nothing in the `role` of its time is a block's title, and is dropped.
    A receiver twice in a block shows that a shot is missing, or is not typed at its block's top.
    """
    columns = [column.cells for column in table.columns if column.role.startswith("source")]
    if not any(2 * cells.count("") >= len(cells) > 3 for cells in columns):
        return table
    others = (column.cells for column in table.columns if column.role.startswith("receiver"))
    receivers, seen = list(zip(*others, strict=True)), set[tuple[str, ...]]()
    for row, receiver in enumerate(receivers):
        if any(cells[row] for cells in columns):
            seen.clear()
        elif any(receiver) and (row == 0 or receiver in seen):
            raise table.error("a block seems to start here; type its shot on its first row", row)
        seen.add(receiver)
        if row and all(cells[row] in ("", cells[row - 1]) for cells in columns):
            for cells in columns:
                cells[row] = cells[row - 1]
    table.file.note("a blank shot is that of the row above.")
    return table.only([row for row, t in enumerate(table.cells(role)) if t or any(receivers[row])])


def _set_aside(table: Table, role: str, where: Mapping[str, str]) -> None:
    """Dead traces, the rows that `valid` switches off, and those that lack a value of `--where`."""
    for row, cell in enumerate(table.cells(role)):
        if _NO_TIME.fullmatch(cell) and row not in table.faults:
            table.set_aside.setdefault(row, _DEAD)
    for row, cell in enumerate(table.cells("valid") if table.has("valid") else ()):
        mark = re.sub(r"[.,]0*(e\+?0+)?$", "", plain(cell))
        if mark in NO:
            table.set_aside[row] = "marked not valid"
        elif mark not in YES:
            table.blame("valid", row, f"must be 1 or 0, but is {quoted(mark)}")
    for name, value in where.items():
        if not (named := [column for column in table.columns if column.is_called(name)]):
            some = ", ".join(quoted(column.heading) for column in table.columns[:12])
            raise table.error(f"no column {quoted(name)} for --where; it has {some}")
        cells = named[0].cells
        others = [row for row, cell in enumerate(cells) if _as_value(cell) != _as_value(value)]
        if len(others) == len(cells):
            some = ", ".join(map(quoted, list(dict.fromkeys(cells))[:8]))
            fault = f"no row of {table.file.path} has {quoted(value)} under {quoted(name)}"
            raise InputError(f"--where: {fault}, which holds {some}")
        table.set_aside |= dict.fromkeys(others, f"{quoted(name)} is not {quoted(value)}")


def _as_value(text: str) -> float | str:
    """So that 1, 1.0 and 1,0 are the same, and so are A and a."""
    number = number_in(text.strip().replace(",", "."))
    return plain(text) if number is None else number


def _read_columns(table: Table, stations: list[Table], reading: Reading) -> Numbers:
    """The times, any errors, and the coordinates of both ends, in the file's own units."""
    doubts = table.file.remarks.doubts
    roles = _coordinate_roles(table, stations)
    roles += ["time"] if table.has("time") else filter(table.has, ["velocity", "error"])
    # pyGIMLi writes a column of zeros where no errors were set.
    if any(cell.lower().strip("0.,e+- %") for cell in table.cells("sigma")):
        roles.append("sigma")
    elif table.has("sigma"):
        doubts.append("Every error is zero or empty, so none counts as given.")
    numbers = _measurements(table, roles, reading)
    sigma = numbers.get("sigma")
    if sigma and not sigma.unit and is_relative(table.column("sigma").heading):
        numbers["sigma"] = sigma._replace(values=100 * sigma.values, unit=PERCENT)
        doubts.append(
            "Relative errors without a unit are taken as fractions: 0.03 is 3 %. "
            "If they are percentages, add (%) to their heading."
        )
    groups = [ENDS] if len(stations) == 1 else [ENDS[:1], ENDS[1:]]
    for ends, listed in zip(groups, stations, strict=False):
        numbers |= _look_up(table, ends, listed, reading)
    for axis, ends in product(AXES, (ENDS, ENDS[::-1])):
        present, absent = (f"{end}_{axis}" for end in ends)
        if present in numbers and absent not in numbers:
            values = _implied(table, numbers, present, absent, reading)
            numbers[absent] = numbers[present]._replace(values=values)
    return numbers


def _coordinate_roles(table: Table, stations: list[Table]) -> list[str]:
    """The columns that place each row's stations. Beside `stations`, only heights they lack."""
    axes = [a for a in ("z", "depth", "elevation") if not stations[0].has(a)] if stations else AXES
    roles = [f"{end}_{axis}" for axis in axes for end in ENDS]
    if not (stations or table.has(*roles)):
        flags = " ".join(table.flag(f"{end}_x", table.column(end)) for end in ENDS)
        cure = f"give --stations FILE, or if these are positions on a line, in a length, {flags}"
        raise InputError(f"{table.place('source')}: stations are named but not placed; {cure}")
    return list(filter(table.has, roles))


def _implied(table: Table, numbers: Numbers, present: str, absent: str, reading: Reading) -> Floats:
    """A coordinate that only the other end has. It stops, unless this end is plainly on the ground.

    There its depth is 0, and a source of a line has the elevation of the receivers round it.
    """
    (end, axis), cure = absent.split("_"), table.naming(absent)
    x, other = numbers.get(f"{end}_x"), numbers.get("receiver_x")
    if axis == "depth":
        is_spread = reading.stations or len(set(table.cells(f"{end}_x"))) > 2
        is_plain = table.has(f"{end}_elevation") or (is_spread and not table.strays)
        if is_plain or getattr(reading, absent) is not None:
            return np.zeros(len(table.lines))
        cure += f", or if the {end}s are on the ground, give --{end}-depth 0"
    elif axis == "elevation":
        is_line = end == "source" and not numbers.keys() & {"receiver_y", "receiver_depth"}
        if is_line and x and other and x.unit == other.unit:
            ground = np.unique(np.column_stack([other.values, numbers[present].values]), axis=0)
            ground = ground[np.isfinite(ground).all(axis=1)]
            if ground.size and is_gentle_line(ground, 1):
                table.file.remarks.doubts.append("Sources take their elevation from the receivers.")
                return np.interp(x.values, *ground.T)
        heading = shlex.quote(table.column(present).heading)
        cure += f", or give the heights with --ground FILE --ignore {heading}"
    raise InputError(f"{numbers[present].place}: no {absent} goes with it; {cure}")


def _measurements(table: Table, roles: Sequence[str], reading: Reading) -> Numbers:
    """Parse columns. An unknown unit is refused, unless a flag replaces it."""
    for column in table.columns:  # beside an elevation, a blank depth is on the ground
        if column.role.endswith("depth") and table.has(column.role.replace("depth", "elevation")):
            column.cells = [cell or "0" for cell in column.cells]
    numbers = table.numbers(roles, noted=True)
    for role, quantity in numbers.items():
        heading, axis = table.column(role).heading, role.rpartition("_")[2]
        table.file.remarks.headings[role] = quoted(heading) if heading else "unnamed"
        if axis in (*_ANGLES, "sigma", "velocity", "error"):
            quantity.check_unit()
        elif not (reading.time_unit if axis == "time" else reading.length_unit):
            quantity.check_unit(f", or give --{'time' if axis == 'time' else 'length'}-unit")
        most, fault = _ANGLES.get(axis, (1e15, "is too large to be a measurement"))
        for row in np.flatnonzero(np.abs(quantity.values) > most).tolist():
            table.blame(role, row, f"{quantity.values[row]:g} {fault}")
    return numbers


def _look_up(picks: Table, ends: Sequence[str], stations: Table, reading: Reading) -> Numbers:
    """The coordinates of these ends: by name or, in a table without names, by their row."""
    if absent := [end for end in ends if not picks.has(end)]:
        cure = f"give --column {absent[0]}=HEADING, or leave --stations out"
        raise picks.error(f"no column names the {absent[0]}; {cure}")
    numbers = _measurements(stations, list(filter(stations.has, AXES)), reading)
    stations.refuse_faults()
    places = np.column_stack([each.values for each in numbers.values()])
    if stations.has("name"):
        _choose_names(stations, {_loosely(name) for end in ends for name in set(picks.cells(end))})
        rows = {end: _rows_by_name(picks, end, stations, places) for end in ends}
    else:
        rows = {end: _rows_by_index(picks, end, len(places)) for end in ends}
    if unused := np.setdiff1d(np.arange(len(places)), list(rows.values())).size:
        noun = ends[0] if len(ends) == 1 else "station"
        picks.file.remarks.notes.append(f"{counted(unused, f'listed {noun}')} without picks.")
    # Row -1 is the station that was not found.
    return {
        f"{end}_{axis}": each._replace(values=np.append(each.values, np.nan)[rows[end]])
        for end in ends
        for axis, each in numbers.items()
    }


def _choose_names(stations: Table, wanted: set[str]) -> None:
    """Of columns such as Point and Code, only those that hold most of the `wanted` names stay."""
    columns = [column for column in stations.columns if column.role == "name"]
    held = [len(wanted & set(map(_loosely, column.cells))) for column in columns]
    for column, count in zip(columns, held, strict=True):
        column.role = "name" if count == max(held) else ""


def _rows_by_name(picks: Table, end: str, stations: Table, places: Floats) -> Ints:
    """Each pick's row in `stations`, or -1. `places` is (station, axis)."""
    exact: dict[str, int] = {}
    loose: dict[str, set[int]] = {}
    for row, name in enumerate(stations.cells("name")):
        first = exact.setdefault(name, row)
        if not name or np.any(places[first] != places[row]):
            fault = f"{quoted(name)} stands elsewhere on line {stations.lines[first]}"
            raise InputError(f"{stations.place('name', row)}: {fault if name else 'no name'}")
        loose.setdefault(_loosely(name), set()).add(first)
    rows = np.full(len(picks.lines), -1)
    for row, name in enumerate(picks.cells(end)):
        matches = {exact[name]} if name in exact else loose.get(_loosely(name), set())
        if len(matches) == 1:
            [rows[row]] = matches
        else:
            hint = "; is it a position?" if re.fullmatch(r"-?\d+([.,]\d+)?", name) else ""
            picks.blame(end, row, f"no station {quoted(name)} in {stations.file.path}{hint}")
    return rows


def _loosely(name: str) -> str:
    """Spreadsheets turn 007 into 7 or 7.0, and people change the case."""
    number = re.fullmatch(r"0*(\d+)([.,]0*)?", name)
    return number[1] if number else plain(name)


def _rows_by_index(picks: Table, end: str, count: int) -> Ints:
    """Each pick's row among `count` stations, from an index that counts from 1, or -1."""
    indices = picks.values(end)
    good = np.isin(indices, np.arange(1, count + 1))
    wrong = np.setdiff1d(np.flatnonzero(~good & np.isfinite(indices)), list(picks.set_aside))
    if wrong.size:
        # Not a bad row to be skipped: the rows that look right are then wrong too.
        hint = "is it a position?" if indices[wrong].any() else "indices count from 1, not 0"
        fault = f"{indices[wrong[0]]:g} is no station index from 1 to {count}"
        raise InputError(f"{picks.place(end, wrong[0])}: {fault}; {hint}")
    return np.where(good, indices - 1, -1).astype(np.int64)


def _common_length(numbers: Numbers, reading: Reading, said: Remarks) -> tuple[str, Axes]:
    """The unit of length, and each axis in it."""
    axes = {a: [numbers[f"{end}_{a}"] for end in ENDS] for a in AXES if f"source_{a}" in numbers}
    stated = [end.unit for axis in axes if axis not in _ANGLES for end in axes[axis] if end.unit]
    flag = reading.length_unit
    written = next((each for each in stated if each != flag), stated[0] if stated else None)
    if is_geographic(axes, reading):  # degrees need no unit, and the flag names that of the result
        unit, flag = flag or written or "m", None
    else:
        unit = _settle_unit("length", written, flag, said)
    return unit, {
        axis: np.array([end.values if flag else _converted(end, unit, METRES) for end in ends])
        for axis, ends in axes.items()
    }


def _as_slowness(numbers: Numbers, length: str, in_degrees: bool, reading: Reading) -> Numbers:
    """Path velocities as the `time` over one unit of length, and their errors as shares."""
    velocity, error = numbers["velocity"], numbers.get("error")
    length = reading.length_unit or ("km" if in_degrees else length)
    time = reading.time_unit or (velocity.unit or "").partition("/")[2] or None
    speeds = velocity.values * velocity_factor(velocity.unit, length, time or "s")
    speeds[speeds == 0] = np.inf  # a dead trace, like a time of 0
    found = {"time": velocity._replace(values=1 / speeds, unit=time)}
    if error and error.unit != PERCENT:
        error._replace(role="velocity").check_unit()
        factor = velocity_factor(error.unit or velocity.unit, length, time or "s")
        error = error._replace(values=100 * factor * error.values / speeds, unit=PERCENT)
    return found | ({"sigma": error} if error else {})


def _one_vertical(axes: Axes, has_both_depths: bool, file: File) -> tuple[Axes, Floats | None]:
    """Depths beside elevations become one coordinate. Also the depths, if so: shape (end, pick)."""
    name = "elevation" if "elevation" in axes else "z"
    if "depth" not in axes or (name not in axes and has_both_depths) or not {"x", "lon"} & {*axes}:
        return axes, None
    depth, height = axes["depth"], axes.get(name, 0 * axes["depth"])
    others = {axis: values for axis, values in axes.items() if axis not in ("depth", name)}
    if np.ptp(depth) == 0 or (has_both_depths and np.ptp(height) == 0):
        return axes, None  # the view takes the one that varies
    if np.allclose(np.abs(height), depth):
        return others | {"depth": depth}, None
    is_ground = are_collars(np.concatenate(np.dstack([*others.values(), height, depth])))
    if is_ground and depth.max() <= 0:
        raise file.error("depths count down from the ground, but none is positive; change the sign")
    whose = "the ground, and depth counts down from it" if is_ground else "the buried station"
    file.remarks.notes.append(f"Beside a depth, an elevation is taken as that of {whose}.")
    return others | {"elevation": height - depth if is_ground else height}, depth


def _check_one_period(table: Table, role: str, rows: Ints) -> None:
    """Surface waves of each period see another depth, so one map cannot hold several periods.

    A frequency beside a time is rather that of the first break's pulse, which does no harm.
    """
    words = "period|freq" if role == "velocity" else "period"
    for column in table.unused:
        values = {_as_value(column.cells[row]) for row in rows}
        if re.search(words, plain(column.heading)) and len(values) > 1 and not column.is_settled:
            one = shlex.quote(f"{column.heading}={column.cells[rows[0]]}")
            raise table.error(
                f"{quoted(column.heading)} has {len(values)} values, and each may see other "
                f"ground. To invert one, give --where {one}. If all see the same, give --ignore "
                f"{shlex.quote(column.heading)}"
            )


def _check_offsets(table: Table, rows: Ints, picks: Picks) -> None:
    """An unused column of offsets must agree with the positions, on the level or along the ray."""
    some, frame = evenly(rows.size, 500), picks.frame
    steps = np.diff(picks.stations[picks.pairs[some]], axis=1)[:, 0]
    rise = steps[:, -1] if frame.has_depth else 0
    true = picks.distances[some]
    scales = METRES[frame.length_unit] / np.array([*METRES.values(), _DEGREE])  # any unit will do
    expected = np.concatenate(np.multiply.outer(scales, [true, np.sqrt(np.abs(true**2 - rise**2))]))
    for column in table.strays:
        # "Shot distance" beside an easting and a northing is a position along the line.
        is_along = picks.site.track or is_taped(column.heading)
        if not is_offset(column.heading) or (is_along and recognise(column.heading, "picks")):
            continue
        cells = [column.cells[row].partition(" ")[0] for row in rows[some]]
        given = np.abs(np.array([[number_in(c, mark) for c in cells] for mark in ".,"], float))
        rounding = 0.5 if np.all(given[0] % 1 == 0) else 0.05
        rounding = min(rounding, 0.05 * np.fmax.reduce(given[0]))
        misses = np.concatenate(np.abs(expected[:, None] - given) > 0.03 * given + rounding)
        if (wrong := min(misses, key=np.sum)).mean() > 0.05:
            lines = listed_lines(picks.lines[some][wrong].tolist())
            raise table.unexplained(column, f"disagrees with the stations' positions on {lines}")


def _errors(numbers: Numbers, time_unit: str, said: Remarks) -> Floats | None:
    """Any standard deviations, with shape (row,), in the unit that the times are written in."""
    time, sigma = numbers["time"], numbers.get("sigma")
    if sigma and sigma.unit == PERCENT:
        said.notes.append("Errors are percentages of each time.")
        return np.abs(time.values) * sigma.values / 100
    return _converted(sigma, time.unit or time_unit, SECONDS) if sigma else None


def _settle_unit(kind: str, written: str | None, flag: str | None, said: Remarks) -> str:
    """The flag's unit, else the file's, else m or s. A conflict or a guess is recorded."""
    if flag and written and flag != written:
        said.doubts.append(f"The file says {quoted(written)}, but --{kind}-unit {flag} is used.")
    if not flag and not written:
        said.assumed_units[kind] = "m" if kind == "length" else "s"
    return flag or written or said.assumed_units[kind]


def _converted(quantity: Quantity, unit: str, sizes: dict[str, float]) -> Floats:
    """A column's values in `unit`, or as they are if either unit is unknown."""
    if quantity.unit in sizes and unit in sizes:
        return quantity.values * (sizes[quantity.unit] / sizes[unit])
    return quantity.values


def _screen_rows(table: Table, axes: Axes, positive: dict[str, Floats | None], skip: bool) -> Ints:
    """The rows that are picks. A bad row stops the reading, unless the user says to `skip` it.

    `positive` has the values, by role, that must be above zero. A time of 0 is a dead trace, unless
    at zero offset. A row that is left out for such a reason says nothing, so its faults are waived.
    """
    dead = np.flatnonzero(positive.get("time", positive.get("velocity")) == 0).tolist()
    reasons = dict.fromkeys(dead, _DEAD) | dict.fromkeys(_at_zero_offset(axes), AT_SHOT)
    reasons |= table.set_aside
    for role, values in positive.items():
        for row in np.flatnonzero(values < 1e-15).tolist() if values is not None else ():
            table.blame(role, row, f"must be positive, but is {quoted(table.cells(role)[row])}")
    table.faults = {row: fault for row, fault in table.faults.items() if row not in reasons}
    if not skip:
        are_few = len(table.faults) <= max(len(table.lines) / 10, 3)
        table.refuse_faults("; mend it, or give --skip-bad-rows" if are_few else "; mend them")
    reasons |= dict.fromkeys(table.faults, "bad")
    remarks = table.file.remarks
    for reason in dict.fromkeys(reasons[row] for row in sorted(reasons)):
        lines = [table.lines[row] for row in sorted(reasons) if reasons[row] == reason]
        _leave_out(lines, reason, remarks)
    remarks.left_out |= {table.lines[row]: fault for row, fault in table.faults.items()}
    if len(reasons) == len(table.lines):
        line, reason = min(remarks.left_out.items())
        raise table.file.error(f"no usable pick is left; line {line}: {reason}")
    return np.delete(np.arange(len(table.lines)), list(reasons))


def _at_zero_offset(axes: Mapping[str, Floats]) -> list[int]:
    """The rows whose receiver stands at their source."""
    gaps = [(ends[1] - ends[0]) % (360 if axis == "lon" else np.inf) for axis, ends in axes.items()]
    return np.flatnonzero(np.all(np.round(gaps, 9) == 0, axis=0)).tolist()


def _ends_apart(file: File, points: Floats, lines: Ints, has_track: bool) -> Bools:
    """The picks whose ends differ in `points[end, pick, :]`: not so, for a shot beside a line."""
    apart = np.any(points[0] != points[1], axis=1)
    if together := lines[~apart].tolist():
        if not (has_track and apart.any()):
            fault = "source and receiver differ only in a coordinate that is not used"
            raise file.error(f"{fault}; set --vertical or --layout", together[0])
        _leave_out(together, "straight across the line", file.remarks)
    return apart


def _leave_out(lines: list[int], reason: str, said: Remarks) -> None:
    said.left_out |= dict.fromkeys(lines, reason)
    said.notes.append(f"Left out {counted(len(lines), 'row')} ({reason}): {listed_lines(lines)}.")
