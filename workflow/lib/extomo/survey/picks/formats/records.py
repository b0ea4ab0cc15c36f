"""Files without a header, whose lines hold numbers in an order that their format fixes."""

import re
from collections.abc import Iterator, Mapping, Sequence

from extomo.io.table.headers import Column
from extomo.io.table.numbers import number_in
from extomo.io.table.table import COMMENT_MARKS, Row, Table, note_skipped
from extomo.support.errors import InputError
from extomo.support.words import counted, listed_lines, quoted
from extomo.survey.picks.formats.interface import File

# For each role, in the order of the fields: what the format calls it, and its unit.
Layout = Mapping[str, tuple[str, str | None]]


def words_of(line: str) -> list[str]:
    """Fields parted by spaces, or by commas or semicolons that are not decimal marks."""
    words = re.sub(r';|,(?=\s|$)|"', " ", line.partition("#")[0]).split()
    return words[0].split(",") if len(words) == 1 else words


def each_record(file: File) -> Iterator[Row]:
    """The lines that are neither empty nor comments, split into fields."""
    for number, line in enumerate(file.lines, 1):
        if not line.lstrip().startswith(COMMENT_MARKS) and any(words := words_of(line)):
            yield number, words


def first_fields(file: File) -> list[str]:
    """The first record, if it is all numbers, and the user does not number columns themselves."""
    _, words = next(each_record(file), (0, []))
    numeric = all(number_in(word) is not None for word in words)
    return words if numeric and not file.options.columns else []


def record_lines(file: File) -> list[int]:
    """The number of each record's line. The comments between them are noted."""
    comments, lines = [], []
    for number, line in enumerate(map(str.lstrip, file.lines), 1):
        if line.startswith(COMMENT_MARKS):
            comments.append(number)
        elif line[:1].isalnum() or any(words_of(line)):
            lines.append(number)
    note_skipped(file.path, comments, file.remarks)
    if not lines:
        raise InputError(f"{file.path}: the file has only comments")
    return lines


def records(file: File) -> list[Row]:
    """Every record."""
    return [(line, words_of(file.lines[line - 1])) for line in record_lines(file)]


def whole_number(word: str) -> int | None:
    """A count or a code, which may be written as 3 or 3.0."""
    value = number_in(word)
    return int(value) if value is not None and value.is_integer() else None


def number_at(file: File, row: Row, field: int, what: str) -> float:
    """A field, counted from 0, that other rows depend on, so that a bad one cannot be skipped."""
    line, words = row
    if (value := number_in(words[field]) if field < len(words) else None) is None:
        raise file.error(line, f"expected {what} in field {field + 1}, found {found(row)}")
    return value


def count_at(file: File, row: Row, field: int, noun: str) -> int:
    """The field, counted from 0, that says how many of `noun` follow."""
    count = number_at(file, row, field, f"the number of {noun}s")
    if count < 0 or not count.is_integer():
        raise file.error(
            row[0], f"expected the number of {noun}s in field {field + 1}, found {found(row)}"
        )
    return int(count)


def miscounted(file: File, line: int, count: int, noun: str, present: int) -> InputError:
    """The error for a count that the lines below it do not bear out."""
    return file.error(line, f"announces {counted(count, noun)}, but {present:,} follow")


def found(row: Row) -> str:
    """A record as a message shows it."""
    return quoted(" ".join(row[1]))


def without_surplus(file: File, rows: Sequence[Row], width: int) -> list[Row]:
    """Rows cut to their first `width` fields, with a note if that loses any."""
    if longer := [line for line, words in rows if len(words) > width]:
        file.remarks.notes.append(
            f"{file.path.name}: fields after the first {width} have no heading, and are not used, "
            f"on {listed_lines(longer)}."
        )
    return [(line, words[:width]) for line, words in rows]


def table_of(file: File, rows: list[Row], layout: Layout) -> Table:
    """A table of records. A row with too few or too many fields is a fault, as under a header."""
    if not rows:
        raise InputError(f"{file.path}: holds no {'pick' if 'time' in layout else 'station'}")
    columns = [
        Column(index, heading, role, unit)
        for index, (role, (heading, unit)) in enumerate(layout.items())
    ]
    table = Table(file.path, rows[0][0], columns, [], [], " ")
    for line, words in rows:
        table.append(line, words, len(columns))
    return table
