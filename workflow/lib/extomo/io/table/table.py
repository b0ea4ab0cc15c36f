"""Rows of text under recognised headings, each knowing the line that it came from."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

from extomo.io.table.decoding import too_many_picks
from extomo.io.table.headers import ENDS, Column, Kind, plain, units_of
from extomo.io.table.remarks import Remarks
from extomo.support.errors import InputError
from extomo.support.units import unit_named
from extomo.support.words import counted, listed_lines, quoted
from extomo.survey.options import MAX_PICKS

COMMENT_MARKS = ("#", "%", "//", "!", "```")
HEADER_WITHIN = 500  # lines

# One of each group.
_NEEDS: dict[str, list[tuple[str, ...]]] = {
    "stations": [("name",), ("x", "lon")],
    "points": [("x",), ("y",)],
    "outline": [("x", "lon"), ("y", "depth", "elevation", "z", "lat")],
    "known": [("x", "chainage", "lon")],
    "ground": [("x", "chainage", "lon"), ("elevation", "depth", "z", "y")],
    "cells": [("x",), ("y",), ("slowness", "velocity")],
}
Row = tuple[int, list[str]]  # a line's number and its cells


@dataclass
class Table:
    """`faults` maps a row to the first thing found wrong with it, as a message with its place.

    `set_aside` maps a row that is switched off, or is no first arrival, to the reason.
    """

    path: Path
    header_line: int
    columns: list[Column]
    lines: list[int]
    rows: list[list[str]]
    separator: str = ""
    faults: dict[int, str] = field(default_factory=dict)
    set_aside: dict[int, str] = field(default_factory=dict)
    headings: list[str] = field(default_factory=list)  # of every column, with a role or not
    is_named: bool = True  # whether --column applies to it

    def append(self, line: int, cells: list[str], width: int) -> None:
        """Add a row of `width` cells. With spaces between cells, an empty one shifts the rest."""
        if len(self.rows) == MAX_PICKS:
            raise too_many_picks(self.path)
        if len(cells) > width and self.separator == " ":
            cells = join_percent(cells)
        if len(cells) != width:
            extra = "".join(cells[width:])
            too_long = extra and not extra.startswith(COMMENT_MARKS)
            if too_long or (len(cells) < width and self.separator == " "):
                hint = "; decimal commas need quotes, or ; between cells" * (self.separator == ",")
                self.faults[len(self.rows)] = (
                    f"{self.path}, line {line}, column {min(len(cells), width) + 1}: "
                    f"{counted(len(cells), 'cell')} under {counted(width, 'heading')}{hint}"
                )
            cells = (cells + [""] * width)[:width]
        self.lines.append(line)
        self.rows.append(cells)

    def add_column(
        self, role: str, heading: str, unit: str | None, values: Iterable[float]
    ) -> None:
        """Append a column that a format works out, with a value for each row."""
        self.columns.append(Column(len(self.rows[0]), heading, role, unit))
        for row, value in zip(self.rows, values, strict=True):
            row.append(f"{value:.14e}")

    def has(self, role: str) -> bool:
        """Whether a column has this role."""
        return any(column.role == role for column in self.columns)

    def column(self, role: str) -> Column:
        """The one column of this role. Two are refused."""
        first, *others = (column for column in self.columns if column.role == role)
        if others:
            raise InputError(
                f"{self.path}, line {self.header_line}: columns {first.index + 1} "
                f"({quoted(first.heading)}) and {others[0].index + 1} "
                f"({quoted(others[0].heading)}) both look like {role}; "
                + (
                    f"choose with --column {role}={first.index + 1}"
                    if self.is_named
                    else "rename one"
                )
            )
        return first

    def cells(self, role: str) -> list[str]:
        """The text of this role's column, row by row."""
        index = self.column(role).index
        return [row[index] for row in self.rows]

    def cell(self, role: str, row: int) -> str:
        """The text of one cell. Rows count from 0."""
        return self.rows[row][self.column(role).index]

    def spare_columns(self) -> dict[str, list[str]]:
        """The text, row by row, under each heading that has no role."""
        used = {column.index for column in self.columns}
        return {
            heading: [row[index] for row in self.rows]
            for index, heading in enumerate(self.headings)
            if heading and index not in used
        }

    def place(self, role: str, row: int | None = None) -> str:
        """File, line and column of a cell, or of the heading."""
        column = self.column(role)
        line = self.header_line if row is None else self.lines[row]
        heading = f" ({quoted(column.heading)})" if column.heading else ""
        return f"{self.path}, line {line}, column {column.index + 1}{heading}"

    def blame(self, role: str, row: int, fault: str) -> None:
        """Record a fault in a cell, unless its row has one already."""
        self.faults.setdefault(int(row), f"{self.place(role, row)}: {fault}")

    def refuse_faults(self, advice: str = "") -> None:
        """Stop at the first faulty row, if there is one."""
        if self.faults:
            more = len(self.faults) - 1
            others = f" ({counted(more, 'more bad row')})" if more else ""
            raise InputError(f"{self.faults[min(self.faults)]}{others}{advice}")


def lacking(columns: Sequence[Column], kind: Kind) -> list[str]:
    """What a header must still name to be that of this `kind`."""
    roles = {column.role for column in columns}
    if kind != "picks":
        return [need[0] for need in _NEEDS[kind] if roles.isdisjoint(need)]
    ends = [f"{end}_x" for end in ENDS if not any(role.startswith(end) for role in roles)]
    return ends + ["time"] * ("time" not in roles)


def no_header(path: Path, line: int, columns: Sequence[Column], kind: Kind) -> InputError:
    """The error for a file whose likeliest header, on `line`, has only these columns."""
    missing = lacking(columns, kind)
    if kind in ("points", "outline", "cells", "known", "ground"):  # no flag names their columns
        wanted = "; and ".join(" or ".join(need) for need in _NEEDS[kind] if need[0] in missing)
        return InputError(f"{path}, line {line}: needs a header that names {wanted}")
    if columns:
        return InputError(
            f"{path}, line {line}: no column for {' or '.join(missing)}; "
            f"name it with --column {missing[0]}=HEADING (or its number)"
        )
    of_picks = [f"{end}_{axis}" for end in ENDS for axis in "xy"] + ["time"]
    roles = of_picks if kind == "picks" else ["name", "x", "y"]
    return InputError(
        f"{path}: found no header; add one such as {','.join(roles)}, "
        f"or number the columns with --column {roles[0]}=1 and so on"
    )


def build_table(
    path: Path, header: Row, columns: list[Column], body: list[Row], separator: str, said: Remarks
) -> Table:
    """The rows under a header, without empty ones, a row of units or repeats of the header."""
    header_line, headings = header
    body = [(line, cells) for line, cells in body if any(cells)]
    if body and all(not cell or cell == "-" or unit_named(cell) for cell in body[0][1]):
        units = dict(enumerate(map(unit_named, body.pop(0)[1])))
        columns = [
            replace(column, unit=column.unit or units.get(column.index))
            if units_of(column.role)
            else column
            for column in columns
        ]
    table = Table(path, header_line, columns, [], [], separator, headings=headings)
    repeated = []
    first, plain_headings = headings[0].casefold(), list(map(plain, headings))
    for line, cells in body:
        if cells[0].casefold() == first and list(map(plain, cells)) == plain_headings:
            repeated.append(line)
        else:
            table.append(line, cells, len(headings))
    if repeated:
        said.notes.append(f"{path.name}: the header is repeated on {listed_lines(repeated)}.")
    if not table.rows:
        raise InputError(f"{path}, line {header_line}: no rows under the header")
    used = {column.index for column in columns}
    if unused := [
        quoted(text) for index, text in enumerate(headings) if text and index not in used
    ]:
        said.notes.append(f"{path.name}: columns not used: {', '.join(unused[:12])}.")
    return table


def join_percent(words: list[str]) -> list[str]:
    """Put `3 %` together again where spaces part the cells. A % before a word starts a comment."""
    if "%" not in words[1:]:
        return words
    at = words.index("%", 1)
    after = "".join(words[at + 1 : at + 2])
    is_comment = after[:1].isalpha()
    return words if is_comment else [*words[: at - 1], f"{words[at - 1]}%", *words[at + 1 :]]


def note_skipped(path: Path, lines: Sequence[int], said: Remarks) -> None:
    """Say which lines were taken for titles or comments."""
    if lines:
        said.notes.append(f"{path.name}: skipped titles or comments on {listed_lines(lines)}.")
