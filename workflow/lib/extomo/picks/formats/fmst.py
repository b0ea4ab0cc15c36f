"""FMST's `otimes.dat`, with `sources.dat` and `receivers.dat` beside it, in degrees and s.

SWITCH TIME SIGMA       in otimes.dat: for each source in turn, a line for every receiver
COUNT                   in each file of stations, followed by
LATITUDE LONGITUDE      for each station
"""

from extomo.errors import InputError
from extomo.picks.formats.interface import File, Format, Tables
from extomo.picks.formats.records import (
    Layout,
    count_at,
    first_fields,
    found,
    miscounted,
    records,
    table_of,
    without_surplus,
)
from extomo.picks.numbers import number_in
from extomo.picks.remarks import counted
from extomo.picks.table import Table

_PICK: Layout = {"valid": ("switch", None), "time": ("time", "s"), "sigma": ("uncertainty", "s")}
_STATION: Layout = {"lat": ("latitude", "deg"), "lon": ("longitude", "deg")}


def recognises(file: File) -> bool:
    """By numbers under its name, or by a switch and two numbers beside its companions."""
    first = first_fields(file)
    is_pair = len(first) == 3 and number_in(first[0]) in (0, 1)
    named = bool(first) and file.path.name.lower().startswith("otimes")
    return named or bool(is_pair and file.beside("sources.dat") and file.beside("receivers.dat"))


def read(file: File) -> Tables:
    """The pairs that have a time. A line's place in the file says which pair it is."""
    rows = records(file)
    if len(rows[0][1]) == 1 and number_in(rows[0][1][0]) != 0:
        raise file.error(
            rows[0][0],
            f"expected a switch, a time and its uncertainty, found {found(rows[0])}; "
            "FMTOMO's otimes.dat, which starts with a count, is another format",
        )
    sources, receivers = _stations(file, "sources"), _stations(file, "receivers")
    width = len(receivers.rows)
    if len(rows) != len(sources.rows) * width:
        raise InputError(
            f"{file.path}: has {counted(len(rows), 'line')}, but needs one for each pair of "
            f"{counted(len(sources.rows), 'source')} and {counted(width, 'receiver')}"
        )
    timed = [at for at, (_, words) in enumerate(rows) if any(number_in(w) != 0 for w in words[:2])]
    if len(timed) < len(rows):
        file.remarks.notes.append(
            f"{file.path.name}: {len(rows) - len(timed):,} of the {len(rows):,} pairs are "
            "switched off and have no time."
        )
    picks = table_of(file, [rows[at] for at in timed], _PICK)
    picks.add_column("source", "source", None, [at // width + 1 for at in timed])
    picks.add_column("receiver", "receiver", None, [at % width + 1 for at in timed])
    return Tables(picks, (sources, receivers))


def _stations(picks: File, kind: str) -> Table:
    """The sources or the receivers. Those of otimes_5s.dat may be in sources_5s.dat."""
    name = picks.path.name
    own = [kind + name[len("otimes") :]] if name.lower().startswith("otimes") else []
    file = picks.companion(*own, f"{kind}.dat")
    first, *rows = records(file)
    if (count := count_at(file, first, 0, "station")) != len(rows):
        raise miscounted(file, first[0], count, "station", len(rows))
    return table_of(file, without_surplus(file, rows, len(_STATION)), _STATION)


FORMAT = Format("FMST otimes.dat", recognises, read)
