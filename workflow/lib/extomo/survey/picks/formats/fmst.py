"""FMST's `otimes.dat`, with `sources.dat` and `receivers.dat` beside it, in degrees and s.

SWITCH TIME SIGMA       in otimes.dat: for each source in turn, a line for every receiver
COUNT                   in each file of stations, if at all, followed by
LATITUDE LONGITUDE      for each station

Without a file of receivers, they are the sources.
"""

import re

from extomo.io.table.decoding import too_many_picks
from extomo.io.table.numbers import number_in
from extomo.io.table.table import Row, Table
from extomo.support.errors import InputError
from extomo.support.words import counted
from extomo.survey.options import MAX_PICKS
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import (
    Layout,
    count_at,
    each_record,
    first_fields,
    found,
    miscounted,
    record_lines,
    records,
    table_of,
    without_surplus,
    words_of,
)

_PICK: Layout = {"valid": ("switch", None), "time": ("time", "s"), "sigma": ("uncertainty", "s")}
_STATION: Layout = {"lat": ("latitude", "deg"), "lon": ("longitude", "deg")}
_OFF = re.compile(r"\s*0(\.0*)?(\s|,\s|,\d+\.|$)")
_MOST_LISTED = 200_000  # pairs, for those that are switched off to be looked at


def recognises(file: File) -> bool:
    """By numbers under its name, or by a switch and two numbers beside its companions."""
    first = first_fields(file)
    is_pair = len(first) == 3 and number_in(first[0]) in (0, 1)
    named = bool(first) and file.path.name.lower().startswith("otimes")
    return named or bool(is_pair and file.beside("sources.dat") and file.beside("receivers.dat"))


def read(file: File) -> Tables:
    """The pairs that have a time. A line's place in the file says which pair it is."""
    first = next(each_record(file), (1, [""]))
    if len(first[1]) == 1 and number_in(first[1][0]) != 0:
        raise file.error(
            first[0],
            f"expected a switch, a time and its uncertainty, found {found(first)}; "
            "FMTOMO's otimes.dat, which starts with a count, is another format",
        )
    sources = receivers = _stations(file, "sources")
    lines = record_lines(file)
    if file.beside(*_names(file, "receivers")) or len(lines) != len(sources.rows) ** 2:
        receivers = _stations(file, "receivers")
    width = len(receivers.rows)
    if len(lines) != len(sources.rows) * width:
        raise InputError(
            f"{file.path}: has {counted(len(lines), 'line')}, but needs one for each pair of "
            f"{counted(len(sources.rows), 'source')} and {counted(width, 'receiver')}"
        )
    rows = _timed(file, lines)
    if len(rows) < len(lines):
        file.remarks.notes.append(
            f"{file.path.name}: {len(lines) - len(rows):,} of the {len(lines):,} pairs are "
            "switched off and have no time."
        )
    picks = table_of(file, list(rows.values()), _PICK)
    picks.add_column("source", "source", None, [at // width + 1 for at in rows])
    picks.add_column("receiver", "receiver", None, [at % width + 1 for at in rows])
    return Tables(picks, (sources, receivers))


def _timed(file: File, lines: list[int]) -> dict[int, Row]:
    """By the pair's number. Very many that are switched off hold no times, but placeholders."""
    pairs = [at for at, line in enumerate(lines) if not _OFF.match(file.lines[line - 1])]
    if len(pairs) > MAX_PICKS:
        raise too_many_picks(file.path)
    if len(lines) <= _MOST_LISTED:
        pairs = list(range(len(lines)))
    rows = {at: (lines[at], words_of(file.lines[lines[at] - 1])) for at in pairs}
    return {at: row for at, row in rows.items() if any(number_in(w) != 0 for w in row[1][:2])}


def _names(picks: File, kind: str) -> list[str]:
    """The sources of otimes_5s.dat may be in sources_5s.dat, and either file may end in .txt."""
    stem, suffix = picks.path.stem, picks.path.suffix
    stems = [kind + stem[len("otimes") :]] * stem.lower().startswith("otimes") + [kind]
    return [each + end for each in stems for end in (suffix, ".txt", ".dat")]


def _stations(picks: File, kind: str) -> Table:
    """The sources or the receivers, after a count or none."""
    file = picks.companion(*_names(picks, kind))
    first, *rows = records(file)
    if len(first[1]) > 1 and all(number_in(word) is not None for word in first[1][:2]):
        rows = [first, *rows]
    elif (count := count_at(file, first, 0, "station")) != len(rows):
        raise miscounted(file, first[0], count, "station", len(rows))
    return table_of(file, without_surplus(file, rows, len(_STATION)), _STATION)


FORMAT = Format("FMST otimes.dat", recognises, read)
