"""Decide which rows are picks, and account for every other one."""

import re

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.errors import InputError
from extomo.picks.headers import plain
from extomo.picks.remarks import Remarks, counted, listed_lines, quoted
from extomo.picks.table import Table

_YES, _NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n", "f")


def screen_rows(
    table: Table,
    axes: dict[str, Floats],
    times: Floats,
    errors: Floats | None,
    skip_bad_rows: bool,
    remarks: Remarks,
) -> Bools:
    """Which rows are picks. Invalid and zero-offset rows say nothing, whatever their time."""
    invalid = _marked_invalid(table)
    gaps = [
        np.diff(values, axis=0)[0] % (360 if a == "lon" else np.inf) for a, values in axes.items()
    ]
    zero_offset = np.all(np.round(gaps, 9) == 0, axis=0) & ~invalid
    for role, values in (("time", times), ("sigma", errors)):
        for row in np.flatnonzero(values < 1e-15).tolist() if values is not None else ():
            table.blame(role, row, f"must be positive, but is {quoted(table.cell(role, row))}")
    for row in np.flatnonzero(invalid | zero_offset).tolist():
        table.faults.pop(row, None)
    if not skip_bad_rows:
        table.refuse_faults("; mend it, or give --skip-bad-rows")

    bad = np.isin(np.arange(len(times)), list(table.faults))
    for rows, reason in ((invalid, "marked not valid"), (zero_offset, "zero offset"), (bad, "bad")):
        if lines := [table.lines[row] for row in np.flatnonzero(rows).tolist()]:
            remarks.left_out |= dict.fromkeys(lines, reason)
            remarks.notes.append(
                f"Left out {counted(len(lines), 'row')} ({reason}): {listed_lines(lines)}."
            )
    remarks.left_out |= {table.lines[row]: fault for row, fault in table.faults.items()}
    keep = ~(invalid | zero_offset | bad)
    if not keep.any():
        line, reason = min(remarks.left_out.items())
        raise InputError(f"{table.path}: no usable pick is left; line {line}: {reason}")
    return keep


def _marked_invalid(table: Table) -> Bools:
    if not table.has("valid"):
        return np.zeros(len(table.rows), dtype=bool)
    marks = [re.sub(r"[.,]0*(e\+?0+)?$", "", plain(cell)) for cell in table.cells("valid")]
    for row, mark in enumerate(marks):
        if mark not in _YES + _NO:
            table.blame("valid", row, f"must be 1 or 0, but is {quoted(mark)}")
    return np.array([mark in _NO for mark in marks])
