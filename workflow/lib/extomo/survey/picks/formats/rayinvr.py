"""RAYINVR's `tx.in`: four fields of ten characters, in km and s.

SHOT_X      SIDE    0       0           for each shot and side (1 or -1), followed by
RECEIVER_X  TIME    SIGMA   PHASE       for each pick
0           0       0       -1          at the end
"""

import re
from collections import Counter

import numpy as np

from extomo.io.table.decoding import too_many_picks
from extomo.io.table.numbers import number_in, values_of
from extomo.io.table.table import Row, Table
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.words import listed_lines
from extomo.survey.options import MAX_PICKS
from extomo.survey.picks.arrivals import later_phases
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import (
    Layout,
    each_record,
    found,
    number_at,
    records,
    table_of,
    whole_number,
)

_PICK: Layout = {
    "receiver_x": ("position", "km"),
    "time": ("time", "s"),
    "sigma": ("uncertainty", "s"),
    "phase": ("phase", None),
}
_IMPLIED = re.compile(r"[-+]?0*[1-9]\d*e-3")
_IS_PICK = re.compile(r"\s*[-+.\d].*[\s,][1-9]\d*\s*$")  # it ends with a phase
_SHOT, _END = 0, -1  # in place of a phase


def recognises(file: File) -> bool:
    """By its name, or by a first line that is a shot's."""
    first = next(each_record(file), None)
    values = [number_in(word) for word in _fields(file, first)[1]] if first else []
    is_shot = values[1:] in ([1, 0, 0], [-1, 0, 0]) and values[0] is not None
    named = re.fullmatch(r"tx.*\.in", file.path.name, re.IGNORECASE)
    return bool(is_shot or named) and not file.options.columns


def read(file: File) -> Tables:
    """The first arrivals among the phases that `--phases` chooses, or among all."""
    if len(file.lines) > MAX_PICKS < sum(map(bool, map(_IS_PICK.match, file.lines))):
        raise too_many_picks(file.path)
    rows, shots, phases = _picks(file)
    picks = table_of(file, rows, _PICK)
    source, side = np.array(shots).T
    picks.add_column("source_x", "shot position", "km", source)
    offsets = values_of(picks, "receiver_x", file.options.decimal) - source
    if astray := np.array(picks.lines)[offsets * side < 0].tolist():
        file.remarks.doubts.append(
            f"The receiver is not on the side that its shot states, on {listed_lines(astray)}. "
            "Are these offsets, where positions belong?"
        )
    if implied := [line for line, words in rows if any(map(_IMPLIED.fullmatch, words))]:
        file.remarks.doubts.append(
            "Numbers without a point are thousandths, as RAYINVR reads them: "
            f"{listed_lines(implied)}."
        )
    _keep_first_arrivals(file, picks, source, offsets, np.array(phases))
    return Tables(picks, points_up=True)


def _fields(file: File, row: Row) -> Row:
    """A line as Fortran's 3F10.3, I10 reads it, if it keeps to those columns."""
    line, words = row
    text = file.lines[line - 1].rstrip()
    fields = [text[start : start + 10].strip() for start in range(0, 40, 10)]
    numeric = all(re.fullmatch(r"[-+\d.eEdD]*", field) for field in fields)
    if "\t" in text or not numeric or (len(words) >= 4 and fields != words[:4]):
        return row
    # A blank field is 0, and a number without a point has three implied decimals.
    return line, [
        f"{field}e-3" if at < 3 and re.fullmatch(r"[-+]?\d+", field) else field or "0"
        for at, field in enumerate(fields)
    ]


def _picks(file: File) -> tuple[list[Row], list[tuple[float, float]], list[int]]:
    """Each pick's line, its shot's position in km and side, and its phase."""
    rows, shots, phases, shot = [], [], [], None
    every = [_fields(file, row) for row in records(file)]
    for at, row in enumerate(every):
        phase = whole_number(row[1][3]) if len(row[1]) > 3 else None
        if phase is None:
            raise file.error(row[0], f"expected a phase code in field 4, found {found(row)}")
        if phase == _END:
            if after := [line for line, _ in every[at + 1 :]]:
                file.remarks.left_out |= dict.fromkeys(after, "after the closing line")
                file.remarks.doubts.append(f"The file goes on after its end, on line {row[0]}.")
            break
        if phase == _SHOT and number_in(row[1][1]) in (1, -1, 1e-3, -1e-3):
            shot = number_at(file, row, 0, "a position"), number_at(file, row, 1, "a side")
        elif phase == _SHOT or shot is None:
            raise file.error(
                row[0], f"expected a shot, as 'X 1 0 0' or 'X -1 0 0', in {found(row)}"
            )
        else:
            rows.append(row)
            shots.append(shot)
            phases.append(phase)
    else:
        file.remarks.doubts.append("The closing line '0 0 0 -1' is missing. Is the file cut short?")
    return rows, shots, phases


def _keep_first_arrivals(
    file: File, picks: Table, source: Floats, offsets: Floats, phases: Ints
) -> None:
    """Set aside other phases and later arrivals. Arrays are (pick,), and lengths in km."""
    counts, wanted = Counter(phases.tolist()), file.options.phases
    if absent := set(wanted or ()) - set(counts):
        present = ", ".join(map(str, sorted(counts)))
        raise InputError(f"--phases: {file.path} has no phase {min(absent)}, only {present}")
    chosen = np.isin(phases, wanted or list(counts))
    times = np.where(chosen, values_of(picks, "time", file.options.decimal), np.nan)
    errors = values_of(picks, "sigma", file.options.decimal)
    later = later_phases(source, offsets, times, errors, phases)
    for row in np.flatnonzero(later | ~chosen).tolist():
        why = "a later arrival" if chosen[row] else "not chosen"
        picks.set_aside[row] = f"phase {phases[row]}, {why}"
    if len(counts) > 1 and not wanted:
        kept = Counter(phases[~later].tolist())
        shares = ", ".join(f"{kept[p]:,} of {counts[p]:,} in phase {p}" for p in sorted(counts))
        file.remarks.doubts.append(
            f"Taken as first arrivals: {shares}. A reflection with no earlier pick near it "
            "passes for one; name the refracted phases with --phases."
        )


FORMAT = Format("RAYINVR tx.in", recognises, read, ("phases",))
