"""pyGIMLi's unified data format: a count and a block of stations, then the same for picks."""

import re
from collections.abc import Iterator
from dataclasses import replace

from extomo.io.table.headers import ENDS, Column, Kind, find_columns, is_relative, units_of
from extomo.io.table.table import Row, Table, build_table, join_percent, lacking, no_header
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.support.words import listed_lines, quoted
from extomo.survey.options import MAX_PICKS
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import miscounted, whole_number, without_surplus

# A line's number, its words before any #, and the comments just above it.
_Line = tuple[int, list[str], list[Row]]


def recognises(file: File) -> bool:
    """By its name, or by a lone count followed by a comment that names the coordinates."""
    start = "\n".join(file.lines[:20])
    return file.path.suffix.lower() == ".sgt" or bool(
        re.match(r"(\s*#.*\n)*\s*\d+\s*(#.*)?\n\s*#\s*x(/\w+)?\s+[yz]\b", start, re.IGNORECASE)
    )


def read(file: File) -> Tables:
    """The picks and the stations. Picks name stations by their row, counted from 1."""
    content = _content(file.lines)
    stations = _block(file, content, "stations")
    picks = _block(file, content, "picks")
    if stations.has("name") and _are_rows(picks, len(stations.rows)):
        stations.columns.remove(names := stations.column("name"))
        file.remarks.notes.append(
            f"{file.path.name}: picks count the stations' rows, as in pyGIMLi; "
            f"{quoted(names.heading)} is not used."
        )
    rest = list(content)
    if rest and len(rest[0][1]) > 1:
        raise file.error(
            rest[0][0],
            f"more picks than the {len(picks.rows)} announced; correct the count above them",
        )
    if len(rest) > 1:
        file.remarks.notes.append(
            f"{file.path.name}: the extra points on "
            f"{listed_lines([line for line, *_ in rest[1:]])} "
            "are not used; the ground is drawn through the stations."
        )
    return Tables(picks, (stations, stations), points_up=True)


def _are_rows(picks: Table, count: int) -> bool:
    """Whether every source and receiver can be a row among `count` stations."""
    words = {word for end in ENDS if picks.has(end) for word in picks.cells(end)}
    return all(1 <= (whole_number(word) or 0) <= count for word in words)


def _content(lines: list[str]) -> Iterator[_Line]:
    """The lines that hold more than a comment."""
    comments: list[Row] = []
    for number, line in enumerate(lines, 1):
        text, _, comment = line.partition("#")
        if text.startswith("```"):
            continue
        if words := text.split():
            yield number, words, comments
            comments = []
        elif comment:
            comments.append((number, join_percent(comment.partition("#")[0].split())))


def _block(file: File, content: Iterator[_Line], kind: Kind) -> Table:
    """The next count, and that many rows of its `kind`."""
    noun = kind.removesuffix("s")
    count_line, count = _count(file, content, noun)
    body = [line for _, line in zip(range(count), content, strict=False)]
    present = next((row for row, (_, words, _) in enumerate(body) if len(words) == 1), len(body))
    if present < count and not (kind == "stations" and len(body) == count and present == 0):
        raise miscounted(file, count_line, count, noun, present)
    header, columns = _header(file, body[0], kind)
    rows = [(line, join_percent(words)) for line, words, _ in body]
    width = min(len(header[1]), max(len(words) for _, words in rows))
    if absent := header[1][width:]:
        file.remarks.notes.append(f"{file.path.name}: no row has {', '.join(map(quoted, absent))}.")
    columns = _in_si(file, _own_first([column for column in columns if column.index < width]))
    if _lacking(columns, kind):
        raise no_header(file.path, body[0][0], columns, kind)
    used = 1 + max(column.index for column in columns)
    rows = [
        (line, words + [""] * (width - len(words)) if len(words) >= used else words)
        for line, words in without_surplus(file, rows, width)
    ]
    return build_table(file.path, (header[0], header[1][:width]), columns, rows, " ", file.remarks)


def _header(file: File, first: _Line, kind: Kind) -> tuple[Row, list[Column]]:
    """The comment above a block's first row that names its columns, or else the usual order."""
    line, words, comments = first
    chosen = file.options.columns
    headers = [
        (header, columns)
        for header in comments
        if not _lacking(columns := find_columns(header[1], chosen, kind), kind)
    ]
    if fitting := [each for each in headers if len(each[0][1]) == len(words)] or headers:
        return fitting[-1]
    usual = ["x", "y", "z"] if kind == "stations" else ["s", "g", "t", "err", "valid"]
    headings = usual[: len(words)]
    columns = find_columns(headings, chosen, kind)
    if _lacking(columns, kind) or (len(words) > len(usual) and kind == "picks"):
        raise no_header(file.path, line, columns, kind)
    file.remarks.doubts.append(
        f"No comment above line {line} names the columns, so they were taken as "
        f"{' '.join(headings)}. If they are not, add a line such as '# {' '.join(usual[:3])}'."
    )
    return (line, headings), columns


def _own_first(columns: list[Column]) -> list[Column]:
    """pyGIMLi takes any other heading for a column of the user's, so `s` wins over `shot`."""
    own = [each for each in columns if each.heading.partition("/")[0] in ("s", "g", "t", "err")]
    taken = {each.role for each in own}
    return [each for each in columns if each in own or each.role not in taken]


def _in_si(file: File, columns: list[Column]) -> list[Column]:
    """Here a column without a unit is in m or s, whatever unit its neighbours have."""
    stated = {column.unit for column in columns}
    settled = []
    for column in columns:
        for si, units in (("m", METRES), ("s", SECONDS)):
            bare = not column.unit and si in units_of(column.role)
            if bare and not is_relative(column.heading) and (stated & units.keys()) - {si}:
                column = replace(column, usual_unit=si)
                file.remarks.notes.append(
                    f"{file.path.name}: {quoted(column.heading)} has no unit, so it is in {si}, "
                    "as pyGIMLi reads it."
                )
        settled.append(column)
    return settled


def _lacking(columns: list[Column], kind: Kind) -> bool:
    """Whether a needed column is missing. Stations need no names here."""
    return bool(set(lacking(columns, kind)) - {"name"})


def _count(file: File, content: Iterator[_Line], noun: str) -> tuple[int, int]:
    """The next line's number, and the count of `noun` that it holds."""
    line, words, _ = next(content, (0, [], []))
    if not words:
        raise InputError(f"{file.path}: the file ends before the number of {noun}s")
    digits = re.fullmatch(r"\+?([0-9]{1,18})(\.0*)?", words[0])
    if len(words) > 1 or not digits or int(digits[1]) == 0:
        hint = "; is the number of stations right?" * (noun == "pick" and len(words) > 1)
        raise InputError(
            f"{file.path}, line {line}, column 1: expected the number of {noun}s, "
            f"found {quoted(' '.join(words))}{hint}"
        )
    if int(digits[1]) > MAX_PICKS:
        raise file.error(line, f"over the limit of {MAX_PICKS:,} {noun}s; split the survey")
    return line, int(digits[1])


FORMAT = Format("pyGIMLi .sgt", recognises, read, ("columns",))
