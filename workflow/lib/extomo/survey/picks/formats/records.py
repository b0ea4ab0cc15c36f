"""Files without a header, whose lines hold numbers in an order that their format fixes."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Self

from extomo.io.table.file import File
from extomo.io.table.headings import Column, Kind
from extomo.io.table.table import COMMENT_MARKS, Row, Table, number_in
from extomo.support.errors import InputError
from extomo.support.words import counted, listed_lines, quoted

# For each field in turn: what the format calls it, its role, and its unit.
Fields = Sequence[tuple[str, str, str | None]]


@dataclass(frozen=True)
class RecordFile(File):
    """A file whose records are the lines that are neither empty nor comments.

    Fields count from 0. `phases` are the codes that the user chose, for a format that has them.
    """

    phases: tuple[int, ...] = ()

    def record(self, line: int) -> Row:
        """One line, split into fields."""
        return line, words_of(self.lines[line - 1])

    def first_record(self) -> Row:
        """The first, or one without fields if there is none."""
        return next(map(self.record, self._record_lines()), (1, []))

    def first_numbers(self) -> list[str]:
        """Its fields, if all are numbers, and the user does not number the columns themselves."""
        _, words = self.first_record()
        return words if None not in map(number_in, words) and not self.chosen("picks") else []

    def record_lines(self) -> list[int]:
        """The line of each record. The comments between them are noted."""
        lines = enumerate(map(str.lstrip, self.lines), 1)
        self.note_skipped([number for number, line in lines if line.startswith(COMMENT_MARKS)])
        if not (numbers := list(self._record_lines())):
            raise self.error("the file has only comments")
        return numbers

    def records(self) -> list[Row]:
        """Every record."""
        return list(map(self.record, self.record_lines()))

    def number(self, row: Row, field: int, what: str) -> float:
        """A field that other rows depend on, so that a bad one cannot be skipped."""
        if (value := number_in("".join(row[1][field : field + 1]))) is None:
            raise self.expected(row, f"{what} in field {field + 1}")
        return value

    def count(self, row: Row, field: int, noun: str) -> int:
        """The field that says how many of `noun` follow."""
        if (count := whole_number("".join(row[1][field : field + 1]))) is None or count < 0:
            raise self.expected(row, f"the number of {noun}s in field {field + 1}")
        return count

    def expected(self, row: Row, what: str, hint: str = "") -> InputError:
        """The refusal of a record that is not `what` the format has there."""
        return self.error(f"expected {what}, found {quoted(' '.join(row[1]))}{hint}", row[0])

    def miscounted(self, line: int, count: int, noun: str, present: int) -> InputError:
        """The refusal of a count that the lines below it do not bear out."""
        return self.error(f"announces {counted(count, noun)}, but {present:,} follow", line)

    def doubt(self, lines: Sequence[int], text: str) -> None:
        """Doubt these lines, if there are any. They are listed at the {} of the `text`."""
        if lines:
            self.remarks.doubts.append(text.format(listed_lines(lines)))

    def cut(self, rows: Sequence[Row], width: int) -> list[Row]:
        """Rows with only their first `width` fields, and a note if that loses any."""
        if longer := [line for line, words in rows if len(words) > width]:
            lost = f"fields after the first {width} have no heading, and are not used"
            self.note(f"{lost}, on {listed_lines(longer)}.")
        return [(line, words[:width]) for line, words in rows]

    def table(self, kind: Kind, rows: list[Row], fields: Fields) -> Table:
        """Records as a table. A row with too few or too many fields is a fault, as in any table."""
        if not rows:
            raise self.error(f"holds no {kind}")
        columns = [Column(index, *field) for index, field in enumerate(fields)]
        return Table(self, kind, rows[0][0], columns, " ").add_rows(rows)

    def beside(self, *names: str) -> Self | None:
        """The first of these files that is in the same folder, in upper or lower case."""
        paths = (self.path.with_name(each) for name in names for each in (name, name.upper()))
        return next((replace(self, path=path) for path in paths if path.is_file()), None)

    def companion(self, *names: str) -> Self:
        """A file that must be beside this one, under one of these names."""
        if not (file := self.beside(*names)):
            raise self.error(f"needs {names[-1]} beside it, to place its stations")
        self.remarks.companions.append(file.path)
        return file

    def _record_lines(self) -> Iterator[int]:
        for number, line in enumerate(map(str.lstrip, self.lines), 1):
            if line[:1].isalnum() or (not line.startswith(COMMENT_MARKS) and any(words_of(line))):
                yield number


def words_of(line: str) -> list[str]:
    """Fields parted by spaces, or by commas or semicolons that are not decimal marks."""
    words = re.sub(r';|,(?=\s|$)|"', " ", line.partition("#")[0]).split()
    return words[0].split(",") if len(words) == 1 else words


def whole_number(word: str) -> int | None:
    """A count or a code, which may be written as 3 or 3.0."""
    value = number_in(word)
    return int(value) if value is not None and value.is_integer() else None
