"""A table under a header, as text or in a workbook, perhaps with a second one of stations."""

from dataclasses import replace

from extomo.io.table.delimited import read_delimited
from extomo.io.table.headers import Kind
from extomo.io.table.table import Table
from extomo.io.table.workbook import read_workbook
from extomo.survey.picks.formats.interface import File, Format, Tables


def with_stations(picks: Table, file: File) -> Tables:
    """A table of picks, and the table that `--stations` names, if it names one."""
    if not file.options.stations:
        return Tables(picks)
    stations = read_table(File(file.options.stations, file.options, file.remarks), "stations")
    return Tables(picks, (stations, stations))


def read_table(file: File, kind: Kind) -> Table:
    """A file that holds one table, as text or in a workbook."""
    if _is_workbook(file):
        table = read_workbook(file.path, file.data, None, file.options.columns, kind, file.remarks)
    else:
        file.refuse_if_long()
        table = read_delimited(file.path, file.lines, file.options.columns, kind, file.remarks)
    return replace(table, is_named=kind == "stations")


def _is_workbook(file: File) -> bool:
    """A workbook is a zip archive."""
    return file.data.startswith(b"PK\x03\x04")


def _read_workbook(file: File) -> Tables:
    """The sheet that `--sheet` names, or the only one with picks."""
    sheet, chosen = file.options.sheet, file.options.columns
    picks = read_workbook(file.path, file.data, sheet, chosen, "picks", file.remarks)
    return with_stations(picks, file)


def _read_text(file: File) -> Tables:
    """The rows under the first line that is a header."""
    picks = read_delimited(file.path, file.lines, file.options.columns, "picks", file.remarks)
    return with_stations(picks, file)


WORKBOOK = Format("Excel workbook", _is_workbook, _read_workbook, ("columns", "sheet", "stations"))
TEXT = Format("text table", lambda file: True, _read_text, ("columns", "stations"))
