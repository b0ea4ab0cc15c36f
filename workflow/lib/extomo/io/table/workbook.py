"""Tables in .xlsx workbooks."""

from collections.abc import Mapping
from pathlib import Path

from extomo.io.table.headers import Column, Kind, find_columns, units_of
from extomo.io.table.remarks import Remarks
from extomo.io.table.sheets import Cell, load_sheets
from extomo.io.table.table import (
    HEADER_WITHIN,
    Table,
    build_table,
    lacking,
    no_header,
    note_skipped,
)
from extomo.support.errors import InputError
from extomo.support.words import counted, quoted


def read_workbook(
    path: Path,
    data: bytes,
    sheet: str | None,
    chosen: Mapping[str, str],
    kind: Kind,
    remarks: Remarks,
) -> Table:
    """Read the one sheet that has a header of this `kind`."""
    sheets = load_sheets(path, data, sheet)
    found = {}
    nearest: tuple[int, list[Column]] = (1, [])
    for name, (rows, _) in sheets.items():
        for index, (line, cells) in enumerate(rows[:HEADER_WITHIN]):
            columns = find_columns(cells, chosen, kind)
            if not lacking(columns, kind):
                found[name] = (index, columns)
                break
            if len(columns) > len(nearest[1]):
                nearest = (line, columns)
    if not found:
        for each in sheets.values():  # the header itself may be formulas
            _refuse_uncalculated(
                path, [cell for cell in each.uncalculated if cell[0] <= nearest[0]]
            )
        raise no_header(path, *nearest, kind)
    if len(found) > 1:
        cure = (
            "choose with --sheet" if kind == "picks" else f"save the {kind} in a file of their own"
        )
        raise InputError(f"{path}: sheets {', '.join(map(quoted, found))} all fit; {cure}")
    [(name, (index, columns))] = found.items()
    if len(sheets) > 1:
        remarks.notes.append(f"{path.name}: read sheet {quoted(name)}.")
    rows, uncalculated = sheets[name]
    header, body = rows[index], rows[index + 1 :]
    if not any(column.heading[:1].isalpha() for column in columns if units_of(column.role)):
        # Columns chosen by number, in a sheet that starts with its first row of numbers.
        header, body = (header[0], [""] * len(header[1])), rows[index:]
        columns = find_columns(header[1], chosen, kind)
    used = {column.index for column in columns}
    _refuse_uncalculated(path, [c for c in uncalculated if c[0] >= header[0] and c[1] in used])
    comments = {line for line, cells in body if cells[0].startswith("#") and not any(cells[1:])}
    note_skipped(path, [line for line, _ in rows[:index]] + sorted(comments), remarks)
    body = [row for row in body if row[0] not in comments]
    return build_table(path, header, columns, body, "", remarks)


def _refuse_uncalculated(path: Path, cells: list[Cell]) -> None:
    """Formulas that a script wrote have no value until a spreadsheet has saved them."""
    if cells:
        from openpyxl.utils import get_column_letter

        line, index = cells[0]
        rows = counted(len({line for line, _ in cells}), "row")
        raise InputError(
            f"{path}, line {line}, cell {get_column_letter(index + 1)}{line}: a formula with no "
            f"stored value ({rows} with such formulas); open the workbook in a spreadsheet, "
            "calculate it and save it"
        )
