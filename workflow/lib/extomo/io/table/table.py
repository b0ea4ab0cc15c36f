"""Columns of text under recognised headings, in which each row knows the line that it came from.

A reader tries a line as the header with `Table.headed`, and if nothing is `lacking`, gives it the
rows with `Table.fill`. Every table with a header passes through there, whatever its kind or format,
and meets the one rule: if a column that is left unused could change the answer, or two columns
could fill one role, the reading stops and names the choice. A note is only for what cannot matter.

A bad cell does not stop the reading at once. It is recorded, so that the caller may skip its row.
Numbers are read as people type them: with either decimal mark, in groups of three, and with a unit.
"""

import re
import shlex
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table import headings
from extomo.io.table.file import MAIN_KINDS, File
from extomo.io.table.headings import EXPECTED, KINDS, Column, Kind, bears_on, plain, units_of
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, PERCENT, unit_named, velocity_factor
from extomo.support.words import counted, listed_lines, quoted

COMMENT_MARKS = ("#", "%", "//", "!", "```")
HEADER_WITHIN = 500  # lines
Row = tuple[int, list[str]]  # a line's number and its cells
_USUAL = {"picks": "source_x,source_y,receiver_x,receiver_y,time", "stations": "name,x,y"}
_USUAL |= {"shots": "file,x_m,elevation_m", "geophones": "channel,x_m,elevation_m"}
_USUAL |= {"model": "top_m,velocity (m/s)"}
_WITHOUT_FLAGS = ("points", "cells")  # the workflow's own tables
# In place of a number. `NINES` could be a place, but are no time or velocity.
NULL = re.compile(r"(?i)|[-–—]+|nan|null|none|nil|#?n[./]?a\.?|-9{3,}([.,](25)?[09]*)?(e0)?")
NINES = re.compile(r"(-99|9{4,})([.,](25)?[09]*)?(e0)?|999[.,](25|99)[09]*")
_DITTO = {'"', "''", "〃", "”", "“", "„", '-"-', "ditto", "do."}
YES, NO = ("1", "true", "yes", "y", "t"), ("0", "false", "no", "n", "f")
_OTHER = {".": ",", ",": "."}
_GROUPED = {
    mark: re.compile(rf"[-+]?[1-9]\d{{0,2}}([{other} '’]\d{{3}})+([{mark}]\d*)?")
    for mark, other in _OTHER.items()
}
_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?")
_WITH_UNIT = re.compile(r"(.*[\d.]) ?([^\d.,]+)")


class Quantity(NamedTuple):
    """A column's `values[row]`, NaN where a cell is at fault, and its unit if the file gives one.

    `place` says where its heading stands, for messages.
    """

    values: Floats
    unit: str | None
    role: str
    place: str

    def check_unit(self, cure: str = "") -> None:
        """Refuse a unit that its role cannot have. A `cure` ends the message."""
        if self.unit and self.unit not in (units := units_of(self.role)):
            some = ", ".join(units[:5])
            raise InputError(f"{self.place}: unknown unit {quoted(self.unit)}; use {some}{cure}")

    def in_units_of(self, frame: Frame) -> Floats:
        """Lengths or velocities in a survey's units, which are theirs by default. Degrees stay."""
        self.check_unit()
        if self.role.endswith("velocity"):
            return self.values * velocity_factor(self.unit, frame.length_unit, frame.time_unit)
        return self.values * METRES.get(self.unit or "", own := METRES[frame.length_unit]) / own


Numbers = dict[str, Quantity]  # by role


@dataclass
class Table:
    """Rows count from 0, and `lines[row]` is the line of the file on which each begins.

    `faults` maps a row to the first thing found wrong with it, as a message with its place.
    `set_aside` maps a row that is switched off, or is no first arrival, to the reason.
    """

    file: File
    kind: Kind
    header_line: int
    columns: list[Column]
    separator: str = ""
    lines: list[int] = field(default_factory=list)
    faults: dict[int, str] = field(default_factory=dict)
    set_aside: dict[int, str] = field(default_factory=dict)

    @classmethod
    def headed(cls, file: File, kind: Kind, header: Row, separator: str = "") -> Self:
        """A table without rows, under a line that may be its header."""
        columns = headings.find_columns(header[1], file.chosen(kind), kind, file.dialect.ignored)
        return cls(file, kind, header[0], columns, separator)

    @property
    def roles(self) -> list[str]:
        """Those of its columns, from left to right."""
        return [column.role for column in self.columns if column.role]

    @property
    def unused(self) -> list[Column]:
        """The columns that have a heading, but no role."""
        return [column for column in self.columns if column.heading and not column.role]

    @property
    def strays(self) -> list[Column]:
        """The unused columns that hold numbers, unless a flag or their words show them harmless."""
        unsettled = (column for column in self.unused if not column.is_settled)
        return [c for c in unsettled if bears_on(c.heading, self.roles) is not False and _varies(c)]

    @property
    def lacking(self) -> list[tuple[str, ...]]:
        """The groups of roles from each of which its header must still name one."""
        needed = (each for each in KINDS[self.kind][1] if each[0] not in self.file.dialect.optional)
        return [group for group in needed if not self.has(*group)]

    def no_header(self) -> InputError:
        """The refusal of a file in which this is the likeliest header, but lacks something."""
        missing = [group[0] for group in self.lacking]
        if self.kind not in _USUAL:
            wanted = "; and ".join(map(" or ".join, self.lacking))
            cure = "" if self.kind in _WITHOUT_FLAGS else f", or {self.flag(missing[0])}"
            return self.error(f"needs a header that names {wanted}{cure}")
        if self.roles:
            return self.error(f"no column for {' or '.join(missing)}; {self.naming(missing[0])}")
        key = missing[0] if self.kind in MAIN_KINDS else f"{self.file.path.name}:{missing[0]}"
        cure = f"or number the columns with --column {key}=1 and so on"
        return self.file.error(f"found no header; add one such as {_USUAL[self.kind]}, {cure}")

    def error(self, fault: str, row: int | None = None) -> InputError:
        """A refusal that names the line of a row, or else of the header."""
        return self.file.error(fault, self.header_line if row is None else self.lines[row])

    def fill(self, rows: Iterable[Row]) -> Self:
        """Take the rows under the header, but for empty ones, one of units, and repeats of it."""
        body = {line: cells for line, cells in rows if any(cells)}
        top = next(iter(body), 0)
        if body and all(cell in ("", "-") or unit_named(cell) for cell in body[top]):
            for column, cell in zip(self.columns, body.pop(top), strict=False):
                column.unit = column.unit or (unit_named(cell) if units_of(column.role) else None)
        first, header = self.columns[0].heading.casefold(), [plain(c.heading) for c in self.columns]
        alike = [line for line, cells in body.items() if cells[0].casefold() == first]
        if repeated := {line: None for line in alike if list(map(plain, body[line])) == header}:
            self.file.note(f"the header is repeated on {listed_lines(list(repeated))}.")
        self.add_rows([row for row in body.items() if row[0] not in repeated])
        if not self.lines:
            raise self.error("no rows under the header")
        if unused := ", ".join(quoted(column.heading) for column in self.unused[:12]):
            self.file.note(f"columns not used: {unused}.")
        for key, name in self.file.dialect.columns.items():
            if any(c.role == key.rpartition(":")[2] and c.is_called(name) for c in self.columns):
                self.file.remarks.chosen.add(key)
        for column in filter(self._could_matter, self.strays):
            raise self.unexplained(column, "is not understood, and could change the answer")
        return self

    def _could_matter(self, stray: Column) -> bool:
        """Offsets beside picks are left for their reader to hold against the positions."""
        is_copy = any(column.role and column.cells == stray.cells for column in self.columns)
        is_tape = headings.is_taped(stray.heading) and self.kind == "stations"  # beside their x
        is_placed = self.kind == "picks" or self.has("y", "lat") or is_tape
        is_redundant = is_copy or (is_placed and headings.is_offset(stray.heading))
        if is_redundant or self.kind in _WITHOUT_FLAGS:
            return False
        is_wanting = self.kind in EXPECTED and not self.has(*EXPECTED[self.kind])
        return is_wanting or bool(bears_on(stray.heading, self.roles))

    def unexplained(self, column: Column, fault: str) -> InputError:
        """The refusal of an unused column, with the flags that would settle it."""
        free = [role for role in KINDS[self.kind][0] if not self.has(role)]
        roles = ", ".join(r for r in free if units_of(r) and not r.endswith(("lon", "lat")))
        return self.error(
            f"{quoted(column.heading)} {fault}. If it holds one of {roles}, give "
            f"{self.flag('ROLE', column)} with that role. If the other columns are right without "
            f"it, give --ignore {shlex.quote(column.heading)}"
        )

    def flag(self, role: str, column: Column | None = None) -> str:
        """The flag that would give this role to a column."""
        name = column.index + 1 if column else "HEADING"
        key = role if self.kind in MAIN_KINDS else f"{self.file.path.name}:{role}"
        return f"--column {shlex.quote(f'{key}={name}')}"

    def naming(self, role: str) -> str:
        """The advice for a role that has no column. An offset must not be given as a position."""
        cure = f"name it with {self.flag(role)} (or its number)"
        if role.endswith("_x") and any(headings.is_offset(each.heading) for each in self.unused):
            cure += ". It must be a position: add an offset to that of its shot first"
        return cure

    def only(self, rows: Sequence[int]) -> Self:
        """A table of these rows."""
        columns = [replace(c, cells=[c.cells[row] for row in rows]) for c in self.columns]
        faults = {new: self.faults[old] for new, old in enumerate(rows) if old in self.faults}
        return replace(self, columns=columns, lines=[self.lines[r] for r in rows], faults=faults)

    def kept(self, keep: Bools, reason: str, said: list[str]) -> list[int]:
        """The rows to `keep[row]`. The others are listed in what is `said`, with the reason.

        If none is to be kept, all are, so that the caller's own check refuses them.
        """
        keep = keep | ~keep.any()
        if lines := np.array(self.lines)[~keep].tolist():
            rows = f"{counted(len(lines), 'row')} of {self.file.path.name}"
            said.append(f"Left out {rows} ({reason}): {listed_lines(lines)}.")
        return np.flatnonzero(keep).tolist()

    def add_rows(self, rows: Sequence[Row]) -> Self:
        """Take rows, in which a ditto mark stands for the cell above it.

        With spaces between cells, an empty one would shift the rest, so a short row is a fault.
        """
        self.file.check_size(len(rows))
        width, is_spaced = len(self.columns), self.separator == " "
        hint = "; decimal commas need quotes, or ; between cells" if self.separator == "," else ""
        for line, cells in rows:
            if len(cells) != width:
                cells = join_percent(cells) if is_spaced and len(cells) > width else cells
                extra, is_short = "".join(cells[width:]), is_spaced and len(cells) < width
                if is_short or (extra and not extra.startswith(COMMENT_MARKS)):
                    place = f"{self.file.path}, line {line}, column {min(len(cells), width) + 1}"
                    fault = f"{counted(len(cells), 'cell')} under {counted(width, 'heading')}"
                    self.faults[len(self.lines)] = f"{place}: {fault}{hint}"
                cells = cells + [""] * width
            self.lines.append(line)
            for column, cell in zip(self.columns, cells, strict=False):
                is_ditto = column.cells and cell.lower() in _DITTO
                column.cells.append(column.cells[-1] if is_ditto else cell)
        return self

    def add_column(self, role: str, heading: str, unit: str | None, values: Floats) -> None:
        """Append a column that a format works out, from its `values[row]`."""
        cells = [f"{value:.14e}" for value in values]
        self.columns.append(Column(len(self.columns), heading, role, unit, cells=cells))

    def has(self, *roles: str) -> bool:
        """Whether a column has any of these roles."""
        return any(column.role in roles for column in self.columns)

    def column(self, role: str) -> Column:
        """The one column of this role. Two that differ are refused, and so is none."""
        if not (found := [column for column in self.columns if column.role == role]):
            raise self.error(f"needs a column {role}, as the picks have")
        if any((each.cells, each.unit) != (found[0].cells, found[0].unit) for each in found[1:]):
            both = " and ".join(f"{each.index + 1} ({quoted(each.heading)})" for each in found[:2])
            flags = " or ".join(self.flag(role, each) for each in found[:2])
            cure = "rename one" if self.kind in _WITHOUT_FLAGS else f"choose with {flags}"
            raise self.error(f"columns {both} both look like {role}; {cure}")
        return found[0]

    def cells(self, role: str) -> list[str]:
        """The text of this role's column, row by row. If there is none, every cell is empty."""
        return self.column(role).cells if self.has(role) else [""] * len(self.lines)

    def place(self, role: str, row: int | None = None) -> str:
        """File, line and column of a cell, or of the heading."""
        column, line = self.column(role), self.header_line if row is None else self.lines[row]
        heading = f" ({quoted(column.heading)})" if column.heading else ""
        return f"{self.file.path}, line {line}, column {column.index + 1}{heading}"

    def blame(self, role: str, row: int, fault: str) -> None:
        """Record a fault in a cell, unless its row has one already."""
        self.faults.setdefault(int(row), f"{self.place(role, row)}: {fault}")

    def refuse_faults(self, advice: str = "") -> None:
        """Stop at the first faulty row, if there is one."""
        if self.faults:
            more = len(self.faults) - 1
            others = f" ({counted(more, 'more bad row')})" if more else ""
            raise InputError(f"{self.faults[min(self.faults)]}{others}{advice}")

    def numbers(self, roles: Sequence[str], noted: bool = False, optional: bool = False) -> Numbers:
        """Parse these columns with one decimal mark, and blame each cell that is no finite number.

        If `noted`, a decimal comma is noted. If `optional`, an empty cell is NaN and no fault.
        """
        mark = self._decimal_mark(roles)
        if noted and mark == ",":
            self.file.note("numbers have decimal commas.")
        return {role: self._parse(role, mark, optional) for role in roles}

    def values(self, role: str) -> Floats:
        """One column's numbers as they are written, with shape (row,)."""
        return self.numbers([role])[role].values

    def coordinates(self, roles: Sequence[str], frame: Frame) -> Floats:
        """These columns in a survey's units, with shape (row, role). Any bad row is refused."""
        numbers = self.numbers(roles)
        self.refuse_faults()
        return np.column_stack([numbers[role].in_units_of(frame) for role in roles])

    def _decimal_mark(self, roles: Sequence[str]) -> str:
        """A cell such as 0,5 or 1.25 settles the mark; 1,250 could be either.

        The flag overrules the picks and the stations. Other tables may come from other hands, so
        there it only settles what their cells leave open.
        """
        given = {"point": ".", "comma": ",", None: ""}[self.file.dialect.decimal]
        if given and self.kind in MAIN_KINDS:
            return given
        if not any("," in "".join(self.cells(role)) for role in roles):
            return "."
        votes, unsure = {".": 0, ",": 0}, ""
        for role in roles:
            for row, cell in enumerate(self.cells(role)):
                text, _ = _digits_and_unit(cell)
                fits = [mark for mark in votes if _spelled(text, mark) is not None]
                if len(fits) == 1:
                    votes[fits[0]] += 1
                elif fits and ("," in text or "." in text):
                    unsure = unsure or f"{self.place(role, row)}: {quoted(cell)}"
        if given and bool(votes["."]) == bool(votes[","]):
            return given
        # Semicolons part the cells where the comma is taken.
        if not any(votes.values()) and self.separator == ";":
            return ","
        if unsure and bool(votes["."]) == bool(votes[","]):
            cure = "settle it with --decimal comma or --decimal point"
            raise InputError(f"{unsure} may have decimals or thousands; {cure}")
        return "," if votes[","] > votes["."] else "."

    def _parse(self, role: str, mark: str, optional: bool) -> Quantity:
        """One column's numbers, with the unit of its heading or of its cells."""
        column = self.column(role)
        cells, unit = column.cells, column.unit
        if mark == "." and "_" not in "".join(cells):
            with suppress(ValueError):  # the quick way, for a column of plain numbers
                if np.isfinite(values := np.array([float(cell) for cell in cells])).all():
                    return Quantity(values, unit or column.usual_unit, role, self.place(role))
        values, bare = np.full(len(cells), np.nan), []
        for row, cell in enumerate(cells):
            text, typed = _digits_and_unit(cell)
            if (value := number_in(text, mark)) is None:
                if cell or not optional:
                    self.blame(role, row, f"{quoted(cell)} is not a number" if cell else "no value")
            elif typed and (typed not in units_of(role) or unit not in (None, typed)):
                self.blame(role, row, f"{quoted(cell)} is not in the unit of its column")
            else:
                values[row], unit = value, unit or typed
                bare += [] if typed else [row]
        for row in bare if unit == PERCENT and not column.unit else ():
            self.blame(role, row, f"{quoted(cells[row])} has no %, as others in its column have")
        return Quantity(values, unit or column.usual_unit, role, self.place(role))


def _varies(column: Column) -> bool:
    """Whether it holds a number other than 0, or than the 90° of an upright hole."""
    cells = [cell for cell in dict.fromkeys(column.cells) if not NULL.fullmatch(cell)][:200]
    values = [number_in(_digits_and_unit(cell.lstrip("<>≥ "))[0]) for cell in cells]
    idle = (None, 0, 90, -90) if re.search("dip|incl", plain(column.heading)) else (None, 0)
    return any(each not in idle for each in values)


def join_percent(words: list[str]) -> list[str]:
    """Put `3 %` together again where spaces part the cells. A % before a word starts a comment."""
    if "%" not in words[1:]:
        return words
    at = words.index("%", 1)
    is_comment = "".join(words[at + 1 : at + 2])[:1].isalpha()
    return words if is_comment else [*words[: at - 1], f"{words[at - 1]}%", *words[at + 1 :]]


def number_in(word: str, mark: str = ".") -> float | None:
    """The finite number that a word spells with this decimal mark, or else with the other."""
    text = word.lower().replace("−", "-")
    return value if (value := _spelled(text, mark)) is not None else _spelled(text, _OTHER[mark])


def _spelled(text: str, mark: str) -> float | None:
    """The finite number that text in lower case spells with this decimal mark."""
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(f"[{_OTHER[mark]} '’]", "", text)
    if _OTHER[mark] in text:
        return None
    text = re.sub(r"(?<=[\d.])d(?=[-+]?\d)", "e", text.replace(",", "."))  # Fortran's 1.0D+02
    return float(text) if _NUMBER.fullmatch(text) and np.isfinite(float(text)) else None


def _digits_and_unit(cell: str) -> tuple[str, str | None]:
    """A cell's digits in ASCII, and the unit typed after them."""
    text = unicodedata.normalize("NFKC", cell).lower().replace("−", "-").replace("–", "-")
    text = text.partition(" #")[0].strip()
    if (parts := _WITH_UNIT.fullmatch(text[:80])) and (unit := unit_named(parts[2])):
        # After an angle, "s" is south and not seconds: the column's unit check refuses it.
        return parts[1], unit
    return text, None
