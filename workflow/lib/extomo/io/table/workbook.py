"""A table in an .xlsx workbook, with each cell as its owner sees it.

A cell's number format is part of its value: 0.03 shown as 3% is a percentage. A formula has a value
only once a spreadsheet has calculated it and saved the file, which a script that wrote it has not.
"""

import re
import warnings
import zipfile
from functools import lru_cache
from io import BytesIO
from typing import Any, NamedTuple

from openpyxl import load_workbook

from extomo.io.table.file import File
from extomo.io.table.headings import Kind, plain, units_of
from extomo.io.table.table import HEADER_WITHIN, Row, Table, number_in
from extomo.io.text import MAX_BYTES
from extomo.support.errors import InputError
from extomo.support.units import unit_named
from extomo.support.words import counted, quoted

_WIDEST = 256  # columns read from a sheet
# In a number format: quoted text, an escaped letter, a colour or condition, and padding.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
_NUMBER_CELL = re.compile(rb'c(?: r="\w+")?(?: s="\d+")?(?: t="n")?><(?:\w+:)?v>')


class _Worksheet(NamedTuple):
    """The rows that are not empty, and openpyxl's cells whose formulas were never calculated."""

    rows: list[Row]
    uncalculated: list[Any]


def read_workbook(file: File, kind: Kind) -> Table:
    """The sheet that the user named, or else the only one with a header of this `kind`."""
    try:
        with warnings.catch_warnings(action="ignore"):  # about features that are not read
            sheets = _load_sheets(file)
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise file.error("not a readable .xlsx workbook; save it as CSV") from None
    title, table = _find_header(file, kind, sheets)
    if len(sheets) > 1:
        file.note(f"read sheet {quoted(title)}.")
    (rows, uncalculated), top = sheets[title], table.header_line
    body = [row for row in rows if row[0] > top]
    if not any(column.heading[:1].isalpha() for column in table.columns if units_of(column.role)):
        # Columns chosen by number, in a sheet that starts with its first row of numbers.
        table = Table.headed(file, kind, (top, [""] * len(table.columns)))
        body = [row for row in rows if row[0] >= top]
    used = {column.index + 1 for column in table.columns if column.role}
    _refuse_formulas(file, [c for c in uncalculated if c.row >= top and c.column in used])
    comments = {line for line, cells in body if cells[0].startswith("#") and not any(cells[1:])}
    file.note_skipped([line for line, _ in rows if line < top or line in comments])
    return table.fill(row for row in body if row[0] not in comments)


def _find_header(file: File, kind: Kind, sheets: dict[str, _Worksheet]) -> tuple[str, Table]:
    """The title of the one sheet with a row that names all that is needed, and the first such."""
    found, nearest = {}, Table(file, kind, 1, [])
    for title, sheet in sheets.items():
        for table in (Table.headed(file, kind, row) for row in sheet.rows[:HEADER_WITHIN]):
            if not table.lacking:
                found[title] = table
                break
            nearest = max(nearest, table, key=lambda each: len(each.roles))
    if not found:
        for _, uncalculated in sheets.values():  # the header itself may be formulas
            _refuse_formulas(file, [c for c in uncalculated if c.row <= nearest.header_line])
        raise nearest.no_header()
    if len(found) > 1:
        cure = "choose with --sheet" if kind == "picks" else f"save the {kind} in their own file"
        raise file.error(f"sheets {', '.join(map(quoted, found))} all fit; {cure}")
    return found.popitem()


def _refuse_formulas(file: File, cells: list[Any]) -> None:
    if cells:
        rows = counted(len({cell.row for cell in cells}), "row")
        raise InputError(
            f"{file.path}, line {cells[0].row}, cell {cells[0].coordinate}: a formula with no "
            f"stored value ({rows} with such formulas); open the workbook in a spreadsheet, "
            "calculate it and save it"
        )


def _load_sheets(file: File) -> dict[str, _Worksheet]:
    """Every sheet by its title, or only the one that the user named."""
    only, parts = file.dialect.sheet, _unpack(file)
    has_formulas = any(re.search(rb"<(\w+:)?f[ />]", part) for part in parts)
    is_stale = any(re.search(rb'fullCalcOnLoad="(1|true)"', part) for part in parts)
    # openpyxl gives a formula's stored value or its text, never both.
    book = load_workbook(BytesIO(file.data), read_only=True, data_only=True)
    written = load_workbook(BytesIO(file.data), read_only=True) if has_formulas else {}
    titles = [sheet.title for sheet in book.worksheets]
    chosen = [title for title in titles if not only or plain(title) == plain(only)]
    if only and not chosen:
        present = ", ".join(map(quoted, titles))
        raise InputError(f"--sheet: {file.path} has no sheet {only!r}, only {present}")
    formulas = {title: _formulas(written[title]) if written else {} for title in chosen}
    return {title: _read_sheet(file, book[title], formulas[title], is_stale) for title in chosen}


def _unpack(file: File) -> list[bytes]:
    """The archive's XML, unless it is too long: openpyxl would take a minute to find that out."""
    with zipfile.ZipFile(BytesIO(file.data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise file.error(f"unpacks to over {MAX_BYTES // 10**6} MB; save the picks as CSV")
        if b"purl.oclc.org/ooxml/" in archive.read("_rels/.rels"):
            cure = "save it as 'Excel Workbook (.xlsx)' or as CSV"
            raise file.error(f"a Strict Open XML workbook, which cannot be read; {cure}")
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    sheets = [part for part in parts if re.search(rb"<(\w+:)?worksheet\b", part[:1000])]
    for sheet in () if file.dialect.sheet and len(sheets) > 1 else sheets:
        file.check_size(sum(bool(_NUMBER_CELL.search(row)) for row in sheet.split(b"row>")))
    return parts


def _formulas(sheet: Any) -> dict[tuple[int, int], Any]:
    """The cells that hold one, by their row and column, each from 1."""
    sheet.reset_dimensions()
    return {(c.row, c.column): c for row in sheet.rows for c in row[:_WIDEST] if c.data_type == "f"}


def _read_sheet(file: File, sheet: Any, formulas: dict[Any, Any], is_stale: bool) -> _Worksheet:
    """From its stored values. The workbook `is_stale` if it asks to be calculated anew."""
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    rows, stored = [], {}
    for line, cells in enumerate(sheet.rows, 1):
        for column, cell in enumerate(cells[:_WIDEST], 1):
            # A formula that came to "" has no value either, but is marked as text.
            if (line, column) in formulas and cell.data_type == "n":
                stored[line, column] = cell.value
        if any(texts := [_text(cell) for cell in cells[:_WIDEST]]):
            rows.append((line, texts))
        file.check_size(len(rows) - HEADER_WITHIN)
    # XlsxWriter stores 0 for every formula, and leaves the rest to the spreadsheet.
    placeholders = is_stale and not any(stored.values())
    return _Worksheet(rows, [formulas[at] for at in stored if placeholders or stored[at] is None])


def _text(cell: Any) -> str:
    """A cell's text. A number keeps all its digits, and gets the unit that its format shows."""
    value, (scale, unit) = cell.value, _shown(cell.number_format)
    if isinstance(value, str) and scale != 1 and number_in(value.strip()):
        return f"{value} as text, in the format {cell.number_format}"  # scaled or not? Refused
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    text = repr(value).removesuffix(".0") if scale == 1 else f"{value * scale:.15g}"
    # The exponent keeps a stored 1.234 from ever reading as thousands.
    return f"{text}e0{unit}" if text[-4:-3] == "." and "e" not in text else text + unit


@lru_cache(maxsize=256)
def _shown(number_format: str | None) -> tuple[float, str]:
    """The factor and the unit of a format: (100, "%") for 0%, and (1, " ms") for 0.0" ms"."""
    first = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', number_format or "")[0]
    codes = _LITERAL.sub("", first)
    if "%" in codes:
        return 100, "%"
    # Commas after the last digit each show the number a thousand times smaller.
    scale = 1e-3 ** len(commas[1]) if (commas := re.search(r"[0#?](,+)\s*$", codes)) else 1
    text = "".join(quote + letter for quote, letter in _LITERAL.findall(first)).strip()
    after_digits = re.match(r"(\[[^\]]*\]|[_*].)*([0#?]|General)", first)
    return scale, f" {text}" if after_digits and unit_named(text) else ""
