"""The formats of picks, and the choice between them.

A format only turns its file into tables of text, which `read` then checks alike. It hands back the
picks, and then whatever places their stations: no table if each row does so itself, one for all
stations, or one for the sources and one for the receivers.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from extomo.io.record_format import record_format
from extomo.io.table.file import File, Remarks
from extomo.io.table.headings import KINDS
from extomo.io.table.read import read_table
from extomo.io.table.table import Table
from extomo.support.errors import InputError
from extomo.support.words import quoted
from extomo.survey.options import Reading
from extomo.survey.picks.formats.companions import is_fmst, is_pyrefra, read_fmst, read_pyrefra
from extomo.survey.picks.formats.gathers import is_rayinvr, is_vs, read_rayinvr, read_vs
from extomo.survey.picks.formats.headed import is_geoeas, is_sgt, read_geoeas, read_sgt
from extomo.survey.picks.formats.records import RecordFile


class Format(NamedTuple):
    """`points_up` says that the format fixes y or z as elevation."""

    title: str
    recognises: Callable[[RecordFile], bool]
    read: Callable[[RecordFile], list[Table]]
    points_up: bool = False


# By their names for --format. The first that recognises a file reads it.
FORMATS = {
    "xlsx": Format("Excel workbook", File.is_workbook, lambda file: [read_table(file, "picks")]),
    "sgt": Format("pyGIMLi .sgt", is_sgt, read_sgt, points_up=True),
    "seisimager": Format("SeisImager .vs", is_vs, read_vs, points_up=True),
    "geoeas": Format("Geo-EAS", is_geoeas, read_geoeas),
    "rayinvr": Format("RAYINVR tx.in", is_rayinvr, read_rayinvr, points_up=True),
    "pyrefra": Format("PyRefra picks.dat", is_pyrefra, read_pyrefra, points_up=True),
    "fmst": Format("FMST otimes.dat", is_fmst, read_fmst),
    "table": Format("text table", lambda file: True, lambda file: [read_table(file, "picks")]),
}
# An option, its flag, the formats that take it, and why the others do not.
_ONLY_FOR = [
    ("columns", "--column", ("xlsx", "table", "geoeas", "sgt"), "has fixed columns"),
    ("phases", "--phases", ("rayinvr",), "has no phase codes"),
    ("sheet", "--sheet", ("xlsx",), "is not an .xlsx workbook"),
    ("stations", "--stations", ("xlsx", "table", "geoeas"), "places its own stations"),
]


def read_tables(
    path: Path, reading: Reading, remarks: Remarks, optional: Sequence[str] = ()
) -> tuple[Format, list[Table]]:
    """A file's format, and its tables, which have every column that `--column` names for them."""
    dialect = replace(
        reading.dialect, encoding=reading.encoding, sheet=reading.sheet, optional=optional
    )
    file = RecordFile(path, remarks, dialect, reading.phases or ())
    chosen = _choose_format(file, reading)
    remarks.format, tables = chosen.title, chosen.read(file)
    if reading.stations:
        stations = File(reading.stations, remarks, replace(dialect, sheet=None))
        tables.append(read_table(stations, "stations"))
    # Other tables are read later, and `Knowledge.read` then checks their columns.
    own = {r: h for r, h in reading.columns.items() if ":" not in r and r not in KINDS["model"][0]}
    replace(dialect, columns=own).refuse_unfound(remarks)
    return chosen, tables


def _choose_format(file: RecordFile, reading: Reading) -> Format:
    """The format that was named, or else the file's own. An option that it ignores is refused."""
    if form := record_format(file.data):
        raise file.error(f"holds {form} records, and no picks; extomo pick makes picks from them")
    name = reading.format or next(name for name in FORMATS if FORMATS[name].recognises(file))
    if name not in FORMATS:
        raise InputError(f"--format: no format {quoted(name)}; use {', '.join(FORMATS)}")
    given = dict(reading) | {"columns": file.chosen("picks").keys() - KINDS["model"][0].keys()}
    for option, flag, takers, reason in _ONLY_FOR:
        if given[option] and name not in takers:
            title = FORMATS[name].title
            raise InputError(f"{flag}: {file.path} ({title}) {reason}; leave the flag out")
    if name == "xlsx" and not file.is_workbook():
        raise file.error("not an .xlsx workbook; leave --format out")
    if name not in ("xlsx", "fmst"):  # these count for themselves
        file.check_size(len(file.lines) / 2)  # with room for comments and stations
    return FORMATS[name]
