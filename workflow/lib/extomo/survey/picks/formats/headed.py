"""The formats that name their columns, which are then recognised as those of any table.

pyGIMLi's unified data format has a count and a block of stations, and then the same for picks::

    STATIONS
    # x y
    X Y             for each station
    PICKS
    # s g t
    S G T           for each pick, where S and G count the stations from 1

Geo-EAS, as GSLIB and SIPPI write it, has a title, a count of columns, a line with the name of each,
and then the rows.
"""

import re
from collections.abc import Iterator
from itertools import islice

from extomo.io.table.headings import ENDS, Kind, is_relative, plain, units_of
from extomo.io.table.table import HEADER_WITHIN, Row, Table, join_percent, number_in
from extomo.support.units import METRES, SECONDS
from extomo.support.words import listed_lines, quoted
from extomo.survey.picks.formats.records import RecordFile, whole_number, words_of

# A line's number, its words before any #, and the comments just above it.
_Line = tuple[int, list[str], list[Row]]
_SGT_START = re.compile(r"(\s*#.*\n)*\s*\d+\s*(#.*)?\n\s*#\s*x(/\w+)?\s+[yz]\b", re.IGNORECASE)
# SIPPI's two-dimensional radar surveys carry the first six names of its three-dimensional one.
_SIPPI_SAYS = ["sx", "sy", "sz", "rx", "ry", "rz"]
_SIPPI_MEANS = ["sx (m)", "sdepth (m)", "rx (m)", "rdepth (m)", "time (ns)", "std (ns)"]


def is_sgt(file: RecordFile) -> bool:
    """By its name, or by a lone count and then the axes' names, or that many rows and a count."""
    if file.path.suffix.lower() == ".sgt" or _SGT_START.match("\n".join(file.lines[:20])):
        return True
    rows = (words for _, words, _ in _content(file.lines))
    count = min(whole_number(" ".join(next(rows, []))) or 0, len(file.lines))
    widths = [len(words) for words in islice(rows, max(count, 0) + 2)]
    return count > 1 and widths[count : count + 1] == [1] and widths[-1] >= 3 and widths[0] <= 4


def read_sgt(file: RecordFile) -> list[Table]:
    """The picks and the stations. Picks name stations by their row, unless they cannot be rows."""
    content = _content(file.lines)
    stations = _block(file, content, "sensors", "station")
    picks = _block(file, content, "picks", "pick")
    ends = {word for end in ENDS if picks.has(end) for word in picks.cells(end)}
    are_rows = all(1 <= (whole_number(word) or 0) <= len(stations.lines) for word in ends)
    if stations.has("name") and are_rows:
        names = stations.column("name")
        names.role, heading = "", quoted(names.heading)
        file.note(f"picks count the stations' rows, as in pyGIMLi; {heading} is not used.")
    line, words, _ = next(content, (0, [], []))
    if len(words) > 1:
        fault = f"more picks than the {len(picks.lines)} announced; correct the count above them"
        raise file.error(fault, line)
    if extra := [line for line, *_ in content]:
        unused = f"the extra points on {listed_lines(extra)} are not used"
        file.note(f"{unused}; the ground is drawn through the stations.")
    return [picks, stations]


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


def _block(file: RecordFile, content: Iterator[_Line], kind: Kind, noun: str) -> Table:
    """The next count, and that many rows of its `kind`."""
    line, words, _ = next(content, (0, [], []))
    if not words:
        raise file.error(f"the file ends before the number of {noun}s")
    if len(words) > 1 or (count := whole_number(words[0]) or 0) < 1:
        hint = "; is the number of stations right?" if kind == "picks" and words[1:] else ""
        raise file.expected((line, words), f"the number of {noun}s", hint)
    file.check_size(count)
    body = list(islice(content, count))
    present = next((row for row, (_, words, _) in enumerate(body) if len(words) == 1), len(body))
    # A lone number is the next count, unless the stations have only an x.
    if present < count and not (kind == "sensors" and len(body) == count and present == 0):
        raise file.miscounted(line, count, noun, present)
    table, rows = _header(file, body[0], kind), [(n, join_percent(words)) for n, words, _ in body]
    width = min(len(table.columns), max(len(words) for _, words in rows))
    if absent := ", ".join(quoted(column.heading) for column in table.columns[width:]):
        file.note(f"no row has {absent}.")
    del table.columns[width:]
    _as_in_pygimli(table)
    if table.lacking:
        raise table.no_header()
    # A row may end early, if it has every column that is used.
    used = 1 + max(column.index for column in table.columns if column.role)
    return table.fill(
        (line, words + [""] * (width - len(words)) if len(words) >= used else words)
        for line, words in file.cut(rows, width)
    )


def _header(file: RecordFile, first: _Line, kind: Kind) -> Table:
    """The comment above a block's first row that names its columns, or else the usual order."""
    line, words, comments = first
    tables = [Table.headed(file, kind, comment, " ") for comment in comments]
    if whole := [table for table in tables if not table.lacking]:
        return ([table for table in whole if len(table.columns) == len(words)] or whole)[-1]
    usual = ["s", "g", "t", "err", "valid"] if kind == "picks" else ["x", "y", "z"]
    if kind == "picks" and len(words) > len(usual):
        raise file.expected((line, words), "a comment such as '# s g t' that names the columns")
    file.remarks.doubts.append(
        f"No comment above line {line} names the columns, so they were taken as "
        f"{' '.join(usual[: len(words)])}. If they are not, add a line such as "
        f"'# {' '.join(usual[:3])}'."
    )
    return Table.headed(file, kind, (line, usual[: len(words)]), " ")


def _as_in_pygimli(table: Table) -> None:
    """Its own headings win, as `s` over `shot`, and a column without a unit is in m or s."""
    own = [c for c in table.columns if c.heading.partition("/")[0] in ("s", "g", "t", "err")]
    for column in table.columns:
        if column not in own and any(column.role == each.role for each in own):
            column.role, column.is_settled = "", True
    stated = {column.unit for column in table.columns if column.role}
    for column in table.columns:
        for si, units in (("m", METRES), ("s", SECONDS)):
            bare = not column.unit and si in units_of(column.role)
            if bare and not is_relative(column.heading) and (stated & units.keys()) - {si}:
                column.usual_unit, heading = si, quoted(column.heading)
                table.file.note(f"{heading} has no unit, so it is in {si}, as pyGIMLi reads it.")


def is_geoeas(file: RecordFile) -> bool:
    """By its name, or by a count on line 2 that the names and the first row bear out."""
    if file.path.suffix.lower() == ".eas":
        return True
    count = whole_number("".join(file.lines[1:2]).strip()) or 0
    if not 3 <= count < min(HEADER_WITHIN, len(file.lines) - 2):
        return False
    names, first = file.lines[2 : 2 + count], words_of(file.lines[2 + count])
    return len(first) == count and all(map(_is_name, names)) and not _is_name(first[-1])


def read_geoeas(file: RecordFile) -> list[Table]:
    """A table whose headings are one to a line."""
    count = file.count((2, words_of("".join(file.lines[1:2]))), 0, "column")
    names = [line.strip() for line in file.lines[2 : 2 + count]]
    present = next((at for at, name in enumerate(names) if not _is_name(name)), len(names))
    if present < count or not count:
        raise file.error(f"announces {count} columns, but {present} names follow", 2)
    if list(map(plain, names)) == _SIPPI_SAYS and not file.chosen("picks"):
        file.remarks.doubts.append(
            f"The names {' '.join(names)} include no time, so the columns are read as in SIPPI's "
            f"radar surveys, which are labelled so: {', '.join(_SIPPI_MEANS)}. "
            "If that is wrong, correct the names."
        )
        names = _SIPPI_MEANS
    if (table := Table.headed(file, "picks", (3, names), " ")).lacking:
        raise table.no_header()
    return [table.fill([row for row in file.records() if row[0] > 2 + count])]


def _is_name(line: str) -> bool:
    """Whether a line starts with something other than a number."""
    return any(number_in(word) is None for word in words_of(line)[:1])
