"""Where each pick's source and receiver stand: from its own row, or from a station table."""

import re
from collections.abc import Sequence

import numpy as np

from extomo.io.table.headers import AXES, ENDS, plain, units_of
from extomo.io.table.numbers import Quantity, read_numbers, values_of
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.words import counted, quoted
from extomo.survey.options import Reading

# For each axis, the sources' and the receivers' coordinates.
Positions = dict[str, tuple[Quantity, Quantity]]


def coordinate_roles(picks: Table) -> list[str]:
    """The columns that place the stations on each row."""
    roles = []
    for axis in AXES:
        present = [f"{end}_{axis}" for end in ENDS if picks.has(f"{end}_{axis}")]
        roles += present if len(present) == 2 else []
        if len(present) == 1:
            [absent] = {f"{end}_{axis}" for end in ENDS} - set(present)
            raise InputError(
                f"{picks.place(present[0])}: no {absent} goes with it; "
                f"name one with --column {absent}=HEADING, or remove this column"
            )
    if not roles:
        raise InputError(
            f"{picks.place('source')}: stations are named but not placed; give --stations FILE, or "
            "if these are positions on a line, "
            + " ".join(f"--column {end}_x={picks.column(end).index + 1}" for end in ENDS)
        )
    return roles


def positions_in_rows(numbers: dict[str, Quantity]) -> Positions:
    """The coordinates that each row gives for its own stations."""
    return {
        axis: (numbers[f"source_{axis}"], numbers[f"receiver_{axis}"])
        for axis in AXES
        if f"source_{axis}" in numbers
    }


def positions_from_tables(
    picks: Table, stations: tuple[Table, Table], options: Reading, remarks: Remarks
) -> Positions:
    """Look up the sources and the receivers by name or, in a table without names, by their row."""
    for end in ENDS:
        if not picks.has(end):
            raise InputError(
                f"{picks.path}, line {picks.header_line}: no column names the {end}; "
                f"give --column {end}=HEADING, or leave --stations out"
            )
    sources, receivers = stations
    if sources is receivers:
        first, second = _look_up(picks, ENDS, sources, options, remarks)
    else:
        [first] = _look_up(picks, ENDS[:1], sources, options, remarks)
        [second] = _look_up(picks, ENDS[1:], receivers, options, remarks)
    return {axis: (first[axis], second[axis]) for axis in first}


def _look_up(
    picks: Table, ends: Sequence[str], stations: Table, options: Reading, remarks: Remarks
) -> list[dict[str, Quantity]]:
    """For each of these ends, its coordinates by axis, with shape (row of `picks`,)."""
    axes = [axis for axis in AXES if stations.has(axis)]
    numbers = read_numbers(stations, axes, options.decimal, remarks)
    for axis in axes:
        check_column(stations, axis, numbers[axis], options)
    stations.refuse_faults()
    if stations.has("name"):
        places = np.column_stack([numbers[axis].values for axis in axes])
        rows = _rows_by_name(picks, ends, stations, places)
    else:
        rows = [_rows_by_index(picks, end, len(stations.rows)) for end in ends]
    if unused := np.setdiff1d(np.arange(len(stations.rows)), rows).size:
        noun = ends[0] if len(ends) == 1 else "station"
        remarks.notes.append(f"{counted(unused, f'listed {noun}')} without picks.")
    # Row -1 is the station that was not found.
    return [
        {a: Quantity(np.append(q.values, np.nan)[found], q.unit) for a, q in numbers.items()}
        for found in rows
    ]


def check_column(table: Table, role: str, quantity: Quantity, options: Reading) -> None:
    """Refuse a unit that we do not know, unless a flag replaces it, and impossible angles."""
    axis = role.rpartition("_")[2]
    flag = "time_unit" if axis in ("time", "sigma") else "length_unit"
    replaceable = axis not in ("lon", "lat", "sigma")
    if quantity.unit not in (None, *units_of(role)) and not (
        replaceable and getattr(options, flag)
    ):
        cure = f", or give --{flag.replace('_', '-')}" if replaceable else ""
        raise InputError(
            f"{table.place(role)}: unknown unit {quoted(quantity.unit or '')}; "
            f"use {', '.join(units_of(role))}{cure}"
        )
    low, high, fault = {
        "lat": (-90, 90, "is no latitude; are latitude and longitude swapped?"),
        "lon": (-360, 360, "is no longitude; projected coordinates need the headings x and y"),
    }.get(axis, (-1e15, 1e15, "is too large to be a measurement"))
    for row in np.flatnonzero((quantity.values < low) | (quantity.values > high)).tolist():
        table.blame(role, row, f"{quantity.values[row]:g} {fault}")


def _rows_by_name(picks: Table, ends: Sequence[str], stations: Table, places: Floats) -> list[Ints]:
    """For each end, each pick's row in `stations`, or -1. `places` is (station, axis)."""
    exact: dict[str, int] = {}
    loose: dict[str, set[int]] = {}
    for row, name in enumerate(stations.cells("name")):
        first = exact.setdefault(name, row)
        if not name or np.any(places[first] != places[row]):
            fault = f"{quoted(name)} stands elsewhere on line {stations.lines[first]}"
            raise InputError(f"{stations.place('name', row)}: {fault if name else 'no name'}")
        loose.setdefault(_loosely(name), set()).add(first)
    found = []
    for end in ends:
        rows = np.full(len(picks.rows), -1)
        for row, name in enumerate(picks.cells(end)):
            matches = {exact[name]} if name in exact else loose.get(_loosely(name), set())
            if len(matches) == 1:
                [rows[row]] = matches
            else:
                hint = "; is it a position?" * bool(re.fullmatch(r"-?\d+([.,]\d+)?", name))
                picks.blame(end, row, f"no station {quoted(name)} in {stations.path}{hint}")
        found.append(rows)
    return found


def _loosely(name: str) -> str:
    """Spreadsheets turn 007 into 7 or 7.0, and people change the case."""
    number = re.fullmatch(r"0*(\d+)([.,]0*)?", name)
    return number[1] if number else plain(name)


def _rows_by_index(picks: Table, end: str, count: int) -> Ints:
    """Each pick's row among `count` stations, from an index that counts from 1, or -1."""
    indices = values_of(picks, end, None)
    good = (indices == np.round(indices)) & (indices >= 1) & (indices <= count)
    wrong = np.setdiff1d(np.flatnonzero(~good & np.isfinite(indices)), list(picks.set_aside))
    if wrong.size:
        # Not a bad row to be skipped: the rows that look right are then wrong too.
        from_zero = np.all(indices[wrong] == 0)
        raise InputError(
            f"{picks.place(end, wrong[0])}: {indices[wrong[0]]:g} is no station index from 1 to "
            f"{count}; {'indices count from 1, not 0' if from_zero else 'is it a position?'}"
        )
    return np.where(good, indices - 1, -1).astype(np.int64)
