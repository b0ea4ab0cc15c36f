"""Tables in .xlsx workbooks."""

import warnings
import zipfile
from collections.abc import Mapping
from io import BytesIO
from itertools import islice
from pathlib import Path
from typing import Any

from extomo.errors import InputError
from extomo.picks.decoding import too_many_picks
from extomo.picks.headers import Column, find_columns, plain, units_of
from extomo.picks.options import MAX_BYTES, MAX_PICKS
from extomo.picks.remarks import Remarks, quoted
from extomo.picks.table import (
    HEADER_WITHIN,
    Row,
    Table,
    build_table,
    lacking,
    no_header,
    note_skipped,
)

_WIDEST = 256  # columns read from a sheet


def read_workbook(
    path: Path,
    data: bytes,
    sheet: str | None,
    chosen: Mapping[str, str],
    stations: bool,
    remarks: Remarks,
) -> Table:
    """Read the one sheet that has a header of picks, or of `stations`."""
    sheets = _load(path, data, sheet)
    found = {}
    nearest: tuple[int, list[Column]] = (1, [])
    for name, rows in sheets.items():
        for index, (line, cells) in enumerate(rows[:HEADER_WITHIN]):
            columns = find_columns(cells, chosen, stations)
            if not lacking(columns, stations):
                found[name] = (index, columns)
                break
            if len(columns) > len(nearest[1]):
                nearest = (line, columns)
    if not found:
        raise no_header(path, *nearest, stations)
    if len(found) > 1:
        cure = "save the stations in a file of their own" if stations else "choose with --sheet"
        raise InputError(f"{path}: sheets {', '.join(map(quoted, found))} all fit; {cure}")
    [(name, (index, columns))] = found.items()
    if len(sheets) > 1:
        remarks.notes.append(f"{path.name}: read sheet {quoted(name)}.")
    rows = sheets[name]
    header, body = rows[index], rows[index + 1 :]
    if not any(column.heading[:1].isalpha() for column in columns if units_of(column.role)):
        # Columns chosen by number, in a sheet that starts with its first row of numbers.
        header, body = (header[0], [""] * len(header[1])), rows[index:]
        columns = find_columns(header[1], chosen, stations)
    comments = {line for line, cells in body if cells[0].startswith("#") and not any(cells[1:])}
    note_skipped(path, [line for line, _ in rows[:index]] + sorted(comments), remarks)
    body = [row for row in body if row[0] not in comments]
    return build_table(path, header, columns, body, "", remarks)


def _load(path: Path, data: bytes, only: str | None) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(BytesIO(data)) as archive:
            if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
                raise InputError(
                    f"{path}: unpacks to over {MAX_BYTES // 10**6} MB; save the picks as CSV"
                )
        with warnings.catch_warnings(action="ignore"):  # about styles, which are not read
            sheets = load_workbook(BytesIO(data), read_only=True, data_only=True).worksheets
            wanted = [each for each in sheets if not only or plain(each.title) == plain(only)]
            if not wanted:
                titles = ", ".join(quoted(each.title) for each in sheets)
                raise InputError(f"--sheet: {path} has no sheet {only!r}, only {titles}")
            return {each.title: _rows(path, each) for each in wanted}
    except InputError:
        raise
    except Exception:  # openpyxl lets through whatever its zip and XML readers raise
        raise InputError(f"{path}: not a readable .xlsx workbook; save it as CSV") from None


def _rows(path: Path, sheet: Any) -> list[Row]:
    sheet.reset_dimensions()  # some programs record a wrong size, which would cut rows off
    rows = []
    for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
        cells = [_text(value) for value in islice(values, _WIDEST)]
        if any(cells):
            rows.append((line, cells))
        if len(rows) > MAX_PICKS + HEADER_WITHIN:
            raise too_many_picks(path)
    return rows


def _text(value: object) -> str:
    if isinstance(value, float):
        # The exponent keeps a stored 1.234 from ever reading as thousands.
        text = repr(value).removesuffix(".0")
        return f"{text}e0" if text[-4:-3] == "." and "e" not in text else text
    return "" if value is None else str(value).strip()
