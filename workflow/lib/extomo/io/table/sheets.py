"""From a workbook's bytes to rows of text, with each cell as its owner sees it."""

import re
import warnings
import zipfile
from collections.abc import Iterator
from functools import lru_cache
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from extomo.io.table.decoding import too_many_picks
from extomo.io.table.headers import plain
from extomo.io.table.numbers import number_in
from extomo.io.table.table import HEADER_WITHIN, Row
from extomo.support.errors import InputError
from extomo.support.units import unit_named
from extomo.support.words import quoted
from extomo.survey.options import MAX_BYTES, MAX_PICKS

_WIDEST = 256  # columns read from a sheet
_STRICT = b"purl.oclc.org/ooxml/"
# In a number format: quoted text, an escaped letter, a colour or condition, and padding.
_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[[^\]]*\]|[_*].')
_NUMBER_CELL = re.compile(rb'c(?: r="\w+")?(?: s="\d+")?(?: t="n")?><(?:\w+:)?v>')

Cell = tuple[int, int]  # row from 1, and column from 0


class Sheet(NamedTuple):
    """The rows that are not empty, and the formulas that were never calculated, in order."""

    rows: list[Row]
    uncalculated: list[Cell]


def load_sheets(path: Path, data: bytes, only: str | None) -> dict[str, Sheet]:
    """Every sheet by its title, or `only` that one."""
    try:
        has_formulas, to_recalculate = _inspect(path, data, only)
        with warnings.catch_warnings(action="ignore"):  # about features that are not read
            sheets = _open(data, values=True)
            titles = [title for title in sheets if not only or plain(title) == plain(only)]
            if not titles:
                present = ", ".join(map(quoted, sheets))
                raise InputError(f"--sheet: {path} has no sheet {only!r}, only {present}")
            written = _open(data, values=False) if has_formulas else {}
            return {
                title: _sheet(path, sheets[title], written.get(title), to_recalculate)
                for title in titles
            }
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: not a readable .xlsx workbook; save it as CSV") from None


def _inspect(path: Path, data: bytes, only: str | None) -> tuple[bool, bool]:
    """Whether the workbook has formulas, and whether it asks for them to be calculated anew."""
    with zipfile.ZipFile(BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
            raise InputError(
                f"{path}: unpacks to over {MAX_BYTES // 10**6} MB; save the picks as CSV"
            )
        if _STRICT in archive.read("_rels/.rels"):
            raise InputError(
                f"{path}: a Strict Open XML workbook, which cannot be read; "
                "save it as 'Excel Workbook (.xlsx)' or as CSV"
            )
        parts = [archive.read(name) for name in archive.namelist() if name.endswith(".xml")]
    sheets = [part for part in parts if re.search(rb"<(\w+:)?worksheet\b", part[:1000])]
    if not (only and len(sheets) > 1) and any(map(_is_too_long, sheets)):
        raise too_many_picks(path)
    patterns = rb"<(\w+:)?f[ />]", rb'fullCalcOnLoad="(1|true)"'
    has_formulas, to_recalculate = (any(re.search(p, part) for part in parts) for p in patterns)
    return has_formulas, to_recalculate


def _is_too_long(sheet: bytes) -> bool:
    """By the rows of its XML that hold a number. openpyxl would take a minute to count them."""
    if sheet.count(b"row>") <= MAX_PICKS:
        return False
    return sum(map(bool, map(_NUMBER_CELL.search, sheet.split(b"row>")))) > MAX_PICKS


def _open(data: bytes, values: bool) -> dict[str, Any]:
    """The sheets by title. openpyxl gives a formula's stored value or its text, never both."""
    from openpyxl import load_workbook

    book = load_workbook(BytesIO(data), read_only=True, data_only=values)
    if not book.worksheets:
        raise ValueError("no sheet")
    return {sheet.title: sheet for sheet in book.worksheets}


def _cells(sheet: Any) -> Iterator[tuple[int, list[Any]]]:
    """Each row's number and cells."""
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    for line, cells in enumerate(sheet.iter_rows(), 1):
        yield line, list(islice(cells, _WIDEST))


def _sheet(path: Path, values: Any, written: Any, to_recalculate: bool) -> Sheet:
    """One sheet, from its stored `values`, and its formulas as `written` if there may be any."""
    formulas = {
        (line, index)
        for line, cells in (_cells(written) if written else ())
        for index, cell in enumerate(cells)
        if cell.data_type == "f"
    }
    rows, stored = [], {}
    for line, cells in _cells(values):
        for index, cell in enumerate(cells):
            # A formula that came to "" has no value either, but is marked as text.
            if (line, index) in formulas and cell.data_type == "n":
                stored[line, index] = cell.value
        if any(texts := [_text(cell) for cell in cells]):
            rows.append((line, texts))
        if len(rows) > MAX_PICKS + HEADER_WITHIN:
            raise too_many_picks(path)
    # XlsxWriter stores 0 for every formula, and leaves the rest to the spreadsheet.
    placeholders = to_recalculate and not any(stored.values())
    return Sheet(rows, [cell for cell, value in stored.items() if value is None or placeholders])


def _text(cell: Any) -> str:
    """A cell's text. A number keeps all its digits, and gets the unit that its format shows."""
    value = cell.value
    if isinstance(value, str) and _shown(cell.number_format)[0] != 1 and number_in(value.strip()):
        return f"{value} as text, in the format {cell.number_format}"  # scaled or not? Refused
    if isinstance(value, bool) or not isinstance(value, int | float):
        return "" if value is None else str(value).strip()
    scale, unit = _shown(cell.number_format)
    text = repr(value).removesuffix(".0") if scale == 1 else f"{value * scale:.15g}"
    # The exponent keeps a stored 1.234 from ever reading as thousands.
    return text + "e0" * (text[-4:-3] == "." and "e" not in text) + unit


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
