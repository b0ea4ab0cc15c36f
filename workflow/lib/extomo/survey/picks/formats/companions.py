"""The formats that keep their stations in files beside the picks.

PyRefra, in m and s::

    SHOT RECEIVER TIME EARLIEST LATEST      in picks.dat
    NUMBER X Y Z [COMPONENT]                in shots.geo and receivers.geo, with z pointing up

FMST, in degrees and s. Without a file of receivers, they are the sources::

    SWITCH TIME SIGMA       in otimes.dat: for each source in turn, a line for every receiver
    COUNT                   in sources.dat and receivers.dat, if at all, followed by
    LATITUDE LONGITUDE      for each station
"""

import re

import numpy as np

from extomo.io.table.table import Table, number_in
from extomo.support.words import counted
from extomo.survey.picks.formats.records import RecordFile

_PYREFRA_PICK = [("shot", "source", None), ("receiver", "receiver", None), ("time", "time", "s")]
_PYREFRA_BOUNDS = [("lower bound", "lower", "s"), ("upper bound", "upper", "s")]
GEO = [("number", "name", None), ("x", "x", "m"), ("y", "y", "m"), ("z", "elevation", "m")]
_FMST_PICK = [("switch", "valid", None), ("time", "time", "s"), ("uncertainty", "sigma", "s")]
_FMST_STATION = [("latitude", "lat", "deg"), ("longitude", "lon", "deg")]
_OFF = re.compile(r"\s*0(\.0*)?(\s|,\s|,\d+\.|$)")
_MOST_LISTED = 200_000  # pairs, for those that are switched off to be looked at


def is_pyrefra(file: RecordFile) -> bool:
    """By five numbers on the first line, with its name or a companion."""
    is_named = file.path.name.lower() == "picks.dat" or file.beside("shots.geo", "receivers.geo")
    return len(file.first_numbers()) == 5 and bool(is_named)


def read_pyrefra(file: RecordFile) -> list[Table]:
    """Each trace's earliest pick. σ is half the width of its bounds, as PyRefra itself takes it."""
    geo = map(file.companion, ("shots.geo", "receivers.geo"))
    stations = [each.table("stations", each.cut(each.records(), len(GEO)), GEO) for each in geo]
    picks = file.table("picks", file.records(), [*_PYREFRA_PICK, *_PYREFRA_BOUNDS])
    times, lower, upper = map(picks.values, ("time", "lower", "upper"))
    for row in np.flatnonzero(upper < lower).tolist():
        picks.blame("upper", row, "must be above the lower bound")
    sigma = (upper - lower) / 2
    if np.any(sigma > 0):  # otherwise no errors were set
        equal = np.array(picks.lines)[(sigma == 0) & (times > 0)].tolist()
        file.doubt(equal, "The bounds are equal on {}, so those get the others' median error.")
        sigma[sigma == 0] = np.median(sigma[sigma > 0])
    picks.add_column("sigma", "half the bounds' width", "s", sigma)
    traces = list(zip(picks.cells("source"), picks.cells("receiver"), strict=True))
    # From the latest to the earliest, so that each trace is left with its earliest.
    earliest = {traces[row]: times[row] for row in np.argsort(-times) if times[row] > 0}
    later = [row for row, trace in enumerate(traces) if times[row] > earliest.get(trace, np.inf)]
    picks.set_aside |= dict.fromkeys(later, "a later arrival")
    return [picks, *stations]


def is_fmst(file: RecordFile) -> bool:
    """By numbers under its name, or by a switch and two numbers beside its companions."""
    first = file.first_numbers()
    is_pair = len(first) == 3 and number_in(first[0]) in (0, 1)
    is_named = bool(first) and file.path.name.lower().startswith("otimes")
    return is_named or bool(is_pair and file.beside("sources.dat") and file.beside("receivers.dat"))


def read_fmst(file: RecordFile) -> list[Table]:
    """The pairs that have a time. A line's place in the file says which pair it is."""
    first = file.first_record()
    if len(first[1]) == 1 and number_in(first[1][0]) != 0:
        hint = "; FMTOMO's otimes.dat, which starts with a count, is another format"
        raise file.expected(first, "a switch, a time and its uncertainty", hint)
    stations, lines = [_fmst_stations(file, "sources")], file.record_lines()
    if file.beside(*_fmst_names(file, "receivers")) or len(lines) != len(stations[0].lines) ** 2:
        stations.append(_fmst_stations(file, "receivers"))
    sources, receivers = len(stations[0].lines), len(stations[-1].lines)
    if len(lines) != sources * receivers:
        raise file.error(
            f"has {counted(len(lines), 'line')}, but needs one for each pair of "
            f"{counted(sources, 'source')} and {counted(receivers, 'receiver')}"
        )
    on = [pair for pair, line in enumerate(lines) if not _OFF.match(file.lines[line - 1])]
    file.check_size(len(on))
    # Very many that are switched off hold no times, but placeholders.
    pairs = on if len(lines) > _MOST_LISTED else range(len(lines))
    rows = {pair: file.record(lines[pair]) for pair in pairs}
    rows = {pair: row for pair, row in rows.items() if any(number_in(w) != 0 for w in row[1][:2])}
    if empty := len(lines) - len(rows):
        file.note(f"{empty:,} of the {len(lines):,} pairs are switched off and have no time.")
    picks = file.table("picks", list(rows.values()), _FMST_PICK)
    for end, index in zip(("source", "receiver"), np.divmod(list(rows), receivers), strict=True):
        picks.add_column(end, end, None, index + 1.0)
    return [picks, *stations]


def _fmst_names(picks: RecordFile, ends: str) -> list[str]:
    """The sources of otimes_5s.dat may be in sources_5s.dat, and either file may end in .txt."""
    stem = picks.path.stem
    stems = [ends + stem[len("otimes") :], ends] if stem.lower().startswith("otimes") else [ends]
    return [each + suffix for each in stems for suffix in (picks.path.suffix, ".txt", ".dat")]


def _fmst_stations(picks: RecordFile, ends: str) -> Table:
    """The sources or the receivers, after a count or none."""
    file = picks.companion(*_fmst_names(picks, ends))
    first, *rows = file.records()
    if len(first[1]) > 1 and None not in map(number_in, first[1][:2]):
        rows = [first, *rows]
    elif (count := file.count(first, 0, "station")) != len(rows):
        raise file.miscounted(first[0], count, "station", len(rows))
    return file.table("stations", file.cut(rows, len(_FMST_STATION)), _FMST_STATION)
