"""From cells to numbers, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from extomo.io.table.headers import units_of
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import PERCENT, unit_named
from extomo.support.words import quoted

_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{_OTHER[mark]} '’]\d{{3}})+([{mark}]\d*)?")
    for mark in _OTHER
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_WITH_UNIT = re.compile(r"(.*[\d.]) ?([^\d.,]+)")


@dataclass(frozen=True)
class Quantity:
    """A column's numbers, NaN where its table has a fault, and its unit if the file gives one."""

    values: Floats
    unit: str | None


def read_numbers(
    table: Table, roles: Sequence[str], decimal: str | None, remarks: Remarks
) -> dict[str, Quantity]:
    """Parse the columns of these roles, and blame each cell that is no finite number."""
    cells = {role: table.cells(role) for role in roles}
    for column in map(table.column, roles):
        remarks.headings[column.role] = quoted(column.heading) if column.heading else "unnamed"
    mark = {"point": ".", "comma": ","}[decimal] if decimal else _decimal_mark(table, cells)
    if mark == ",":
        remarks.notes.append(f"{table.path.name}: numbers have decimal commas.")
    return {role: _parse_column(table, role, cells[role], mark) for role in roles}


def values_of(table: Table, role: str, decimal: str | None) -> Floats:
    """One column's numbers, with shape (row,), for a format that must look at them early."""
    return read_numbers(table, [role], decimal, Remarks())[role].values


def number_in(word: str) -> float | None:
    """The finite number that one word spells, with a decimal point or else a decimal comma."""
    text = word.lower().replace("−", "-")
    return value if (value := _number(text, ".")) is not None else _number(text, ",")


def _decimal_mark(table: Table, cells: dict[str, list[str]]) -> str:
    """A cell such as 0,5 or 1.25 settles the mark; 1,250 could be either."""
    if not any("," in "".join(column) for column in cells.values()):
        return "."
    votes = {".": 0, ",": 0}
    unsure = None
    for role, column in cells.items():
        for row, cell in enumerate(column):
            text = _tidy(cell)[0]
            fits = [mark for mark in votes if _number(text, mark) is not None]
            if len(fits) == 1:
                votes[fits[0]] += 1
            elif fits and ("," in text or "." in text):
                unsure = unsure or (role, row)
    # Semicolons part the cells where the comma is taken.
    if not any(votes.values()) and table.separator == ";":
        return ","
    if unsure and bool(votes["."]) == bool(votes[","]):
        role, row = unsure
        raise InputError(
            f"{table.place(role, row)}: {quoted(cells[role][row])} may have decimals or thousands; "
            "settle it with --decimal comma or --decimal point"
        )
    return "," if votes[","] > votes["."] else "."


def _parse_column(table: Table, role: str, cells: list[str], mark: str) -> Quantity:
    """One column's numbers, with shape (row,), and the unit of its heading or its cells."""
    column = table.column(role)
    unit = column.unit
    if mark == "." and "_" not in "".join(cells):
        try:
            values = np.array([float(cell) for cell in cells])
            if np.isfinite(values).all():
                return Quantity(values, unit or column.usual_unit)
        except ValueError:
            pass
    values = np.full(len(cells), np.nan)
    for row, cell in enumerate(cells):
        text, typed_unit = _tidy(cell)
        value = _number(text, mark)
        if value is None:
            value = _number(text, _OTHER[mark])
        if value is None:
            table.blame(role, row, f"{quoted(cell)} is not a number" if cell else "no value")
        elif typed_unit and (typed_unit not in units_of(role) or unit not in (None, typed_unit)):
            table.blame(role, row, f"{quoted(cell)} is not in the unit of its column")
        else:
            values[row], unit = value, unit or typed_unit
    if unit == PERCENT and not column.unit:
        for row in (row for row, cell in enumerate(cells) if not _tidy(cell)[1]):
            table.blame(role, row, f"{quoted(cells[row])} has no %, as others in its column have")
    return Quantity(values, unit or column.usual_unit)


def _tidy(cell: str) -> tuple[str, str | None]:
    """A cell's digits in ASCII, and the unit typed after them."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-").replace("–", "-")
    text = text.partition(" #")[0].strip()
    if (parts := _WITH_UNIT.fullmatch(text[:80])) and (unit := unit_named(parts[2])):
        # After an angle, "s" is south and not seconds: the column's unit check refuses it.
        return parts[1], unit
    return text, None


def _number(text: str, mark: str) -> float | None:
    """The finite number that tidy text spells with this decimal mark."""
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{_OTHER[mark]} '’]", "", text)
    if _OTHER[mark] in text:
        return None
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", text.replace(",", "."))  # Fortran's 1.0D+02
    return float(text) if _NUMBER.fullmatch(text) and np.isfinite(float(text)) else None
