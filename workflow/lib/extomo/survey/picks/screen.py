"""Decide which rows are picks, and account for every other one."""

import re
from collections.abc import Mapping

import numpy as np

from extomo.io.table.headers import plain
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.words import counted, listed_lines, quoted

YES, NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n", "f")


def screen_rows(
    table: Table,
    axes: dict[str, Floats],
    times: Floats,
    errors: Floats | None,
    skip_bad_rows: bool,
    remarks: Remarks,
) -> Bools:
    """Which rows are picks, with shape (row,). Each axis is (end, row); `times` is (row,).

    A row that is set aside or at zero offset says nothing, so its faults do not count.
    """
    gaps = [
        np.diff(values, axis=0)[0] % (360 if a == "lon" else np.inf) for a, values in axes.items()
    ]
    zero_offset = np.flatnonzero(np.all(np.round(gaps, 9) == 0, axis=0)).tolist()
    reasons = dict.fromkeys(zero_offset, "zero offset") | table.set_aside
    for role, values in (("time", times), ("sigma", errors)):
        for row in np.flatnonzero(values < 1e-15).tolist() if values is not None else ():
            table.blame(role, row, f"must be positive, but is {quoted(table.cell(role, row))}")
    for row in reasons:
        table.faults.pop(row, None)
    if not skip_bad_rows:
        table.refuse_faults("; mend it, or give --skip-bad-rows")

    lines_for: dict[str, list[int]] = {}
    for row, reason in sorted((dict.fromkeys(table.faults, "bad") | reasons).items()):
        lines_for.setdefault(reason, []).append(table.lines[row])
        remarks.left_out[table.lines[row]] = table.faults.get(row, reason)
    for reason, lines in lines_for.items():
        remarks.notes.append(
            f"Left out {counted(len(lines), 'row')} ({reason}): {listed_lines(lines)}."
        )
    keep = ~np.isin(np.arange(len(times)), [*reasons, *table.faults])
    if not keep.any():
        line, reason = min(remarks.left_out.items())
        raise InputError(f"{table.path}: no usable pick is left; line {line}: {reason}")
    return keep


def set_aside_invalid(table: Table) -> None:
    """Set aside the rows that a `valid` column switches off."""
    for row, cell in enumerate(table.cells("valid") if table.has("valid") else ()):
        mark = re.sub(r"[.,]0*(e\+?0+)?$", "", plain(cell))
        if mark in NO:
            table.set_aside[row] = "marked not valid"
        elif mark not in YES:
            table.blame("valid", row, f"must be 1 or 0, but is {quoted(mark)}")


def select_rows(table: Table, where: Mapping[str, str]) -> None:
    """Set aside the rows that lack a value in a column, which is named by heading or number."""
    headings = dict(enumerate(table.headings)) or {c.index: c.heading for c in table.columns}
    for column, value in where.items():
        matches = [index for index, text in headings.items() if plain(text) == plain(column)]
        numbered = [index for index in headings if str(index + 1) == column]
        if not (matches or numbered):
            raise InputError(
                f"--where: {table.path}, line {table.header_line} has no column {quoted(column)}; "
                f"it has {', '.join(map(quoted, list(headings.values())[:12]))}"
            )
        cells = [row[(matches or numbered)[0]] for row in table.rows]
        others = [row for row, cell in enumerate(cells) if _as_value(cell) != _as_value(value)]
        if len(others) == len(cells):
            raise InputError(
                f"--where: no row of {table.path} has {quoted(value)} under {quoted(column)}, "
                f"which holds {', '.join(map(quoted, list(dict.fromkeys(cells))[:8]))}"
            )
        table.set_aside |= dict.fromkeys(others, f"{quoted(column)} is not {quoted(value)}")


def _as_value(text: str) -> float | str:
    """So that 1, 1.0 and 1,0 are the same, and so are A and a."""
    try:
        return float(text.replace(",", ".")) if re.search(r"\d", text) else text.strip().casefold()
    except ValueError:
        return text.strip().casefold()
