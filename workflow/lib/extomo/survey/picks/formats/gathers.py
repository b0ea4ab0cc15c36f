"""The formats that list a line's picks shot by shot.

SeisImager's .vs, in ms. It does not say whether lengths are in m or ft::

    1996 0 3.0
    0 SHOTS SPACING
    SHOT_X PICKS 0.0        for each shot, followed by
    RECEIVER_X TIME 1       for each pick
    0 0
    POINTS                  if it has elevations, followed by
    X ELEVATION             for each point

RAYINVR's tx.in, in km and s, and in four fields of ten characters::

    SHOT_X      SIDE    0       0           for each shot and side (1 or -1), followed by
    RECEIVER_X  TIME    SIGMA   PHASE       for each pick
    0           0       0       -1          at the end
"""

import re
from collections import Counter

import numpy as np

from extomo.io.table.headings import ENDS
from extomo.io.table.table import Row, Table, number_in
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.survey.picks.formats.records import RecordFile, whole_number

_VS_PICK = [("position", "receiver_x", None), ("time", "time", "ms"), ("code", "code", None)]
_TX_PICK = [("position", "receiver_x", "km"), ("time", "time", "s"), ("uncertainty", "sigma", "s")]
_IMPLIED = re.compile(r"[-+]?0*[1-9]\d*e-3")
_ENDS_WITH_PHASE = re.compile(r"\s*[-+.\d].*[\s,][1-9]\d*\s*$")
_SHOT, _END = 0, -1  # in place of a phase


def is_vs(file: RecordFile) -> bool:
    """By its name, or by its first line."""
    first = file.first_numbers()
    return file.path.suffix.lower() == ".vs" or (len(first) == 3 and first[:2] == ["1996", "0"])


def read_vs(file: RecordFile) -> list[Table]:
    """Picks along a line, which is flat unless elevations follow them."""
    rows = file.records()
    if len(rows) < 3 or len(rows[0][1]) != 3 or whole_number(rows[0][1][0]) is None:
        raise file.expected(rows[0], "'1996 0 3.0' and shots")
    count = file.count(rows[1], 1, "shot")
    end = next((at for at in range(2, len(rows)) if len(rows[at][1]) != 3), len(rows))
    rest = rows[end:]
    if rest and (len(rest[0][1]) > 3 or any(len(words) == 3 for _, words in rest[:2])):
        raise file.expected(rest[0], "three fields")
    shots, traces, sources = _vs_gathers(file, rows[2:end])
    if len(shots) != count:
        raise file.miscounted(rows[1][0], count, "shot", len(shots))
    picks = file.table("picks", traces, _VS_PICK)
    picks.add_column("source_x", "shot position", None, np.array(sources))
    buried = [line for line, words in shots if number_in(words[2]) != 0]
    unused = "It is not used: every shot is taken to be on the ground."
    file.doubt(buried, f"A shot's third field is not 0 on {{}}. {unused}")
    off = [line for line, words in traces if number_in(words[2]) == 0]
    kept = "Those picks are kept; remove them if they are switched off."
    file.doubt(off, f"A pick's third field is 0 on {{}}. {kept}")
    _add_elevations(file, picks, rest)
    return [picks]


def _vs_gathers(file: RecordFile, rows: list[Row]) -> tuple[list[Row], list[Row], list[float]]:
    """The shots' lines, the picks' lines, and the position of each pick's shot."""
    shots: list[Row] = []
    traces: list[Row] = []
    sources = []
    while (at := len(shots) + len(traces)) < len(rows):
        if shots and whole_number(rows[at][1][1]) is None:
            hint = f"; is the number of picks on line {shots[-1][0]} right?"
            raise file.expected(rows[at], "a shot's position and number of picks", hint)
        size = file.count(rows[at], 1, "pick")
        if at + size >= len(rows):
            raise file.miscounted(rows[at][0], size, "pick", len(rows) - at - 1)
        shots.append(rows[at])
        traces += rows[at + 1 : at + 1 + size]
        sources += [file.number(rows[at], 0, "a position")] * size
    return shots, traces, sources


def _add_elevations(file: RecordFile, picks: Table, rest: list[Row]) -> None:
    """Put each station on the ground, which runs straight from one given point to the next."""
    start = next((at for at, (_, words) in enumerate(rest) if len(words) == 1), len(rest))
    count = file.count(rest[start], 0, "elevation") if start < len(rest) else 0
    block, others = rest[start + 1 : start + 1 + count], rest[:start] + rest[start + 1 + count :]
    if (present := sum(len(words) == 2 for _, words in block)) < count:
        raise file.miscounted(rest[start][0], count, "elevation", present)
    unread = [line for line, words in others if any(number_in(word) != 0 for word in words)]
    file.doubt(unread, "What follows the picks on {} is not used.")
    if not block:
        return
    ground: dict[float, float] = {}
    for row in block:
        x, height = file.number(row, 0, "a position"), file.number(row, 1, "an elevation")
        if ground.setdefault(x, height) != height:
            raise file.error(f"position {x:g} already has the elevation {ground[x]:g}", row[0])
    xs, heights = np.array(sorted(ground.items())).T
    file.note(
        f"lines {block[0][0]} to {block[-1][0]} are read as elevations from "
        f"x = {xs[0]:g} to {xs[-1]:g}. Beyond those the ground is level."
    )
    for end in ENDS:
        at_stations = np.interp(picks.values(f"{end}_x"), xs, heights)
        picks.add_column(f"{end}_elevation", "elevation", None, at_stations)


def is_rayinvr(file: RecordFile) -> bool:
    """By its name, or by a first line that is a shot's."""
    values = [number_in(word) for word in _as_fortran(file, file.first_record())[1]]
    is_shot = values[1:] in ([1, 0, 0], [-1, 0, 0]) and values[0] is not None
    is_named = re.fullmatch(r"tx.*\.in", file.path.name, re.IGNORECASE)
    return bool(is_shot or is_named) and not file.chosen("picks")


def read_rayinvr(file: RecordFile) -> list[Table]:
    """The first arrivals among the phases that `--phases` chooses, or among all."""
    file.check_size(sum(map(bool, map(_ENDS_WITH_PHASE.match, file.lines))))
    rows, labels = _tx_picks(file)
    picks = file.table("picks", rows, [*_TX_PICK, ("phase", "phase", None)])
    source, side, phases = map(np.array, zip(*labels, strict=True))
    picks.add_column("source_x", "shot position", "km", source)
    offsets = picks.values("receiver_x") - source
    file.doubt(
        np.array(picks.lines)[offsets * side < 0].tolist(),
        "The receiver is not on the side that its shot states, on {}. "
        "Are these offsets, where positions belong?",
    )
    implied = [line for line, words in rows if any(map(_IMPLIED.fullmatch, words))]
    file.doubt(implied, "Numbers without a point are thousandths, as RAYINVR reads them: {}.")
    counts = Counter(phases.tolist())
    if absent := set(file.phases) - set(counts):
        present = ", ".join(map(str, sorted(counts)))
        raise InputError(f"--phases: {file.path} has no phase {min(absent)}, only {present}")
    chosen = np.isin(phases, file.phases or list(counts))
    times = np.where(chosen, picks.values("time"), np.nan)
    later = _later_phases(source, offsets, times, picks.values("sigma"), phases)
    for row in np.flatnonzero(later | ~chosen).tolist():
        why = "a later arrival" if chosen[row] else "not chosen"
        picks.set_aside[row] = f"phase {phases[row]}, {why}"
    if len(counts) > 1 and not file.phases:
        kept = Counter(phases[~later].tolist())
        shares = ", ".join(f"{kept[p]:,} of {counts[p]:,} in phase {p}" for p in sorted(counts))
        file.remarks.doubts.append(
            f"Taken as first arrivals: {shares}. A reflection with no earlier pick near it "
            "passes for one; name the refracted phases with --phases."
        )
    return [picks]


def _as_fortran(file: RecordFile, row: Row) -> Row:
    """A line as the format 3F10.3, I10 reads it, if it keeps to those columns."""
    line, words = row
    text = file.lines[line - 1].rstrip()
    fields = [text[start : start + 10].strip() for start in range(0, 40, 10)]
    numeric = all(re.fullmatch(r"[-+\d.eEdD]*", field) for field in fields)
    if "\t" in text or not numeric or (len(words) >= 4 and fields != words[:4]):
        return row
    # A blank field is 0, and a number without a point has three implied decimals.
    reals = [f"{field}e-3" if re.fullmatch(r"[-+]?\d+", field) else field for field in fields[:3]]
    return line, [field or "0" for field in (*reals, fields[3])]


def _tx_picks(file: RecordFile) -> tuple[list[Row], list[tuple[float, float, int]]]:
    """Each pick's line; and its shot's position in km, its shot's side, and its phase."""
    rows: list[Row] = []
    labels: list[tuple[float, float, int]] = []
    shot, every = None, [_as_fortran(file, row) for row in file.records()]
    for at, row in enumerate(every):
        if (phase := whole_number("".join(row[1][3:4]))) is None:
            raise file.expected(row, "a phase code in field 4")
        if phase == _END:
            if after := [line for line, _ in every[at + 1 :]]:
                file.remarks.left_out |= dict.fromkeys(after, "after the closing line")
                file.doubt([row[0]], "The file goes on after its end, on {}.")
            return rows, labels
        if phase == _SHOT and number_in(row[1][1]) in (1, -1, 1e-3, -1e-3):
            shot = file.number(row, 0, "a position"), file.number(row, 1, "a side")
        elif phase == _SHOT or shot is None:
            raise file.expected(row, "a shot, as 'X 1 0 0' or 'X -1 0 0'")
        else:
            rows.append(row)
            labels.append((*shot, phase))
    file.remarks.doubts.append("The closing line '0 0 0 -1' is missing. Is the file cut short?")
    return rows, labels


def _later_phases(
    shots: Floats, offsets: Floats, times: Floats, errors: Floats, phases: Ints
) -> Bools:
    """Whether another phase of its shot arrives before each pick.

    Arrays are (pick,), in km and s, and `offsets` have a sign. A pick with NaN, or with a time that
    is not positive, is compared with none.
    """
    later = np.zeros(len(times), dtype=bool)
    gathers: dict[tuple[float, bool], list[int]] = {}
    for row in np.flatnonzero(np.isfinite(offsets) & (times > 0)).tolist():
        gathers.setdefault((shots[row], offsets[row] > 0), []).append(row)
    distances, margins = np.abs(offsets), 2 * np.fmax(errors, 0)
    for rows in map(np.array, gathers.values()):
        for phase in np.unique(phases[rows]):
            branch, others = rows[phases[rows] == phase], rows[phases[rows] != phase]
            arrival = _arrival(distances[branch], times[branch], distances[others])
            # Between the branch's own traces its time is an estimate, so the pick's error counts.
            margin = np.where(np.isin(distances[others], distances[branch]), 0, margins[others])
            later[others] |= times[others] > arrival + margin
    return later


def _arrival(distances: Floats, times: Floats, at: Floats) -> Floats:
    """When a branch has arrived by the distances `at`, or infinity where it cannot tell.

    Past its end it keeps its last slope, for at most its own length: a first-arrival curve only
    flattens with distance, so what comes after that line is no first arrival.
    """
    order = np.lexsort((times, distances))
    distances, first = np.unique(distances[order], return_index=True)
    times = times[order][first]
    arrival = np.interp(at, distances, times, right=np.inf)
    far = slice(len(distances) // 2, None)
    if len(distances[far]) >= 3 and (slope := np.polyfit(distances[far], times[far], 1)[0]) > 0:
        beyond = at - distances[-1]
        reached = (beyond > 0) & (beyond <= np.ptp(distances))
        arrival[reached] = times[-1] + slope * beyond[reached]
    return arrival
