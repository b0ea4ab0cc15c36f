"""pyGIMLi's unified data format: a count and a block of stations, then the same for picks."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

from extomo.errors import InputError
from extomo.picks.headers import Column, find_columns
from extomo.picks.options import MAX_PICKS
from extomo.picks.remarks import Remarks, counted, listed_lines, quoted
from extomo.picks.table import Row, Table, build_table, lacking, no_header

# A line's number, its words before any #, and the comments just above it.
_Line = tuple[int, list[str], list[Row]]


def is_sgt(path: Path, lines: list[str]) -> bool:
    """By its name, or by a lone count followed by a comment that names the coordinates."""
    start = "\n".join(lines[:20])
    return path.suffix.lower() == ".sgt" or bool(
        re.match(r"(\s*#.*\n)*\s*\d+\s*(#.*)?\n\s*#\s*x\s+[yz]\b", start, re.IGNORECASE)
    )


def read_sgt(
    path: Path, lines: list[str], chosen: Mapping[str, str], remarks: Remarks
) -> tuple[Table, Table]:
    """The picks and the stations. Picks name stations by their row, counted from 1."""
    content = _content(lines)
    stations = _block(path, content, chosen, True, remarks)
    picks = _block(path, content, chosen, False, remarks)
    rest = list(content)
    if rest and len(rest[0][1]) > 1:
        raise InputError(
            f"{path}, line {rest[0][0]}: more picks than the {len(picks.rows)} announced; "
            "correct the count above them"
        )
    if len(rest) > 1:
        remarks.notes.append(
            f"{path.name}: the extra points on {listed_lines([line for line, *_ in rest[1:]])} "
            "are not used; the ground is drawn through the stations."
        )
    return picks, stations


def _content(lines: list[str]) -> Iterator[_Line]:
    comments: list[Row] = []
    for number, line in enumerate(lines, 1):
        text, _, comment = line.partition("#")
        if text.startswith("```"):
            continue
        if words := text.split():
            yield number, words, comments
            comments = []
        elif comment:
            comments.append((number, comment.partition("#")[0].split()))


def _block(
    path: Path, content: Iterator[_Line], chosen: Mapping[str, str], stations: bool, said: Remarks
) -> Table:
    noun = "station" if stations else "pick"
    count_line, count = _count(path, content, noun)
    body = [line for _, line in zip(range(count), content, strict=False)]
    present = next((row for row, (_, words, _) in enumerate(body) if len(words) == 1), len(body))
    if present < count and not (stations and len(body) == count and present == 0):
        raise InputError(
            f"{path}, line {count_line}: announces {counted(count, noun)}, but {present} follow"
        )
    first_line, first, comments = body[0]
    usual = ["x", "y", "z"] if stations else ["s", "g", "t", "err", "valid"]
    headers = [
        (header, columns)
        for header in comments
        if not _lacking(columns := find_columns(header[1], chosen, stations), stations)
    ]
    fitting = [each for each in headers if len(each[0][1]) == len(first)] or headers
    if fitting:
        header, columns = fitting[-1]
    else:
        header = (first_line, usual[: len(first)])
        columns = find_columns(header[1], chosen, stations)
        if _lacking(columns, stations) or len(first) > len(usual):
            raise no_header(path, first_line, columns, stations)
        said.doubts.append(
            f"No comment above line {first_line} names the columns, so they were taken as "
            f"{' '.join(header[1])}. If they are not, add a line such as '# {' '.join(usual[:3])}'."
        )
    return build_table(path, header, columns, [line[:2] for line in body], " ", said)


def _lacking(columns: list[Column], stations: bool) -> bool:
    return bool(set(lacking(columns, stations)) - {"name"})


def _count(path: Path, content: Iterator[_Line], noun: str) -> tuple[int, int]:
    line, words, _ = next(content, (0, [], []))
    if not words:
        raise InputError(f"{path}: the file ends before the number of {noun}s")
    if len(words) > 1 or not re.fullmatch(r"[0-9]{1,18}", words[0]) or int(words[0]) == 0:
        hint = "; is the number of stations right?" * (noun == "pick" and len(words) > 1)
        raise InputError(
            f"{path}, line {line}, column 1: expected the number of {noun}s, "
            f"found {quoted(' '.join(words))}{hint}"
        )
    if int(words[0]) > MAX_PICKS:
        raise InputError(
            f"{path}, line {line}: over the limit of {MAX_PICKS:,} {noun}s; split the survey"
        )
    return line, int(words[0])
