"""Tables in text files: find the header and the separator, then split the rows."""

import csv
import re
from collections.abc import Mapping
from pathlib import Path

from extomo.io.table.decoding import too_many_picks
from extomo.io.table.headers import Column, Kind, find_columns, recognise
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import (
    COMMENT_MARKS,
    HEADER_WITHIN,
    Row,
    Table,
    build_table,
    lacking,
    no_header,
    note_skipped,
)
from extomo.support.errors import InputError
from extomo.survey.options import MAX_PICKS

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)


def read_delimited(
    path: Path, lines: list[str], chosen: Mapping[str, str], kind: Kind, remarks: Remarks
) -> Table:
    """The table of this `kind`, in these lines. `chosen` maps roles to headings."""
    if sum(bool(line) and line[0] != "#" for line in lines) > MAX_PICKS + HEADER_WITHIN:
        raise too_many_picks(path)
    index, separator, headings, columns = _find_header(path, lines, chosen, kind)
    headless = not any(headings)
    start = index if headless else index + 1
    skipped = [
        number + 1
        for number, line in enumerate(lines)
        if (number < index and line.strip(" \t;,")) or (number >= start and _is_comment(line))
    ]
    note_skipped(path, skipped, remarks)
    body = ["" if _is_comment(line) else line for line in lines[start:]]
    rows = _split_rows(path, body, start, separator, len(headings))
    return build_table(path, (index + 1, headings), columns, rows, separator, remarks)


def _is_comment(line: str) -> bool:
    """Whether a line starts with a comment's mark."""
    # "#N/A" and its kin are a spreadsheet's failed cells.
    return line.lstrip(' \t"').startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+!)", line)


def _find_header(
    path: Path, lines: list[str], chosen: Mapping[str, str], kind: Kind
) -> tuple[int, str, list[str], list[Column]]:
    """The first line that names all that is needed; a commented one only if no plain one does."""
    commented = None
    nearest: tuple[int, list[Column]] = (1, [])
    for index, line in enumerate(lines[:HEADER_WITHIN]):
        text = re.sub(r"^ *(#+|%+|//|!) *", "", line[:10_000])
        found = []
        for separator in _SEPARATORS:
            headings = _split(text, separator)
            if separator == " ":
                headings = _join_words(headings, lines[index + 1 : index + 20], kind)
            is_data = any(_NUMBER.fullmatch(cell) for cell in headings)
            if is_data and (commented or _is_comment(line)):
                continue
            headings = [""] * len(headings) if is_data else headings
            columns = find_columns(headings, chosen, kind)
            named = is_data or not chosen or any(recognise(cell, kind) for cell in headings)
            if not lacking(columns, kind) and (named or _heads(lines, index, separator)):
                found.append((index, separator, headings, columns))
            elif len(columns) > len(nearest[1]) and not is_data:
                nearest = (index + 1, columns)
        if found:
            # A comment's words may part into roles on spaces: a real separator is preferred.
            if not _is_comment(line):
                return found[0]
            commented = found[0]
    if commented:
        index, separator, headings, columns = commented
        first_row = next((line for line in lines[index + 1 :] if _is_row(line)), "")
        fitting = (each for each in _SEPARATORS if len(_split(first_row, each)) == len(headings))
        return index, next(fitting, separator), headings, columns
    raise no_header(path, *nearest, kind)


def _is_row(line: str) -> bool:
    """Whether a line is neither empty nor a comment."""
    return bool(line.strip()) and not _is_comment(line)


def _heads(lines: list[str], index: int, separator: str) -> bool:
    """Whether numbers follow this line, as they follow a header and not a title."""
    below = next((line for line in lines[index + 1 : index + 20] if _is_row(line)), "")
    cells = _split(below, separator)
    return len(cells) == len(_split(lines[index], separator)) and any(map(_NUMBER.fullmatch, cells))


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, without quotation marks or padding."""
    if separator != " ":
        cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _join_words(words: list[str], below: list[str], kind: Kind) -> list[str]:
    """Put headings such as `Source X (m)` together again, until they are as many as the cells."""
    width = len(_split(next(filter(_is_row, below), ""), " "))
    headings: list[str] = []
    for position, word in enumerate(words):
        surplus = len(headings) + len(words) - position > width
        joined = f"{headings[-1]} {word}" if headings else ""
        if joined and (word.startswith(("(", "[")) or (surplus and recognise(joined, kind))):
            headings[-1] = joined
        else:
            headings.append(word)
    return headings


def _split_rows(path: Path, body: list[str], above: int, separator: str, width: int) -> list[Row]:
    """The cells of each row, which may span lines. `above` lines come before `body`."""
    if separator == " ":
        return [(number, _split(line, " ")) for number, line in enumerate(body, above + 1)]
    reader = csv.reader((line + "\n" for line in body), delimiter=separator, skipinitialspace=True)
    rows: list[Row] = []
    line = above + 1
    try:
        for cells in reader:
            spans_lines = above + reader.line_num > line
            if spans_lines and any(
                "\n" in cell and cell.count(separator) >= width - 1 for cell in cells
            ):
                raise csv.Error
            rows.append((line, [cell.strip() for cell in cells]))
            line = above + reader.line_num + 1
    except csv.Error:
        raise InputError(
            f"{path}, line {line}: a quotation mark is not closed, and would swallow later rows"
        ) from None
    return rows
