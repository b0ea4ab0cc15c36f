"""Read a table. In text, the header is found first, and shows what parts the cells."""

import csv
import re

from extomo.io.table.file import File
from extomo.io.table.headings import Kind, recognise, units_of
from extomo.io.table.table import COMMENT_MARKS, HEADER_WITHIN, Row, Table

_SEPARATORS = ("\t", ";", ",", "|", " ")
_NUMBER = re.compile(r"[-+]?[.,]?\d[\d.,]*(e[-+]?\d+)?", re.IGNORECASE)


def read_table(file: File, kind: Kind) -> Table:
    """The table of this `kind` that a file holds, as text or in a workbook.

    What is skipped is noted in the file's remarks. Its cells are still text: `Table.numbers` and
    `Table.coordinates` parse them, and name the line and the column of a bad one.
    """
    if file.is_workbook():
        from extomo.io.table.workbook import read_workbook  # openpyxl is slow to load

        return read_workbook(file, kind)
    rows = sum(line[:1] not in ("", "#") for line in file.lines)
    file.check_size(max(rows - HEADER_WITHIN, len(file.lines) / 2))
    table = _find_header(file, kind)
    above = table.header_line - 1
    start = above + 1 if any(column.heading for column in table.columns) else above
    titles = [number for number, line in enumerate(file.lines[:above], 1) if line.strip(" \t;,")]
    lines = dict(enumerate(file.lines[start:], start + 1))
    comments = _comments(table, lines)
    file.note_skipped(titles + sorted(comments))
    body = ["" if number in comments else line for number, line in lines.items()]
    return table.fill(_split_rows(table, body, start + 1))


def _comments(table: Table, lines: dict[int, str]) -> set[int]:
    """Those of the `lines` that are comments. Picks that are commented out count as left out.

    In a first column of labels, #3 is a label too, unless other labels there start with a digit.
    """
    marked = {n: _split(line, table.separator) for n, line in lines.items() if _is_comment(line)}
    width = len(table.columns)
    rows = {n for n, cells in marked.items() if len(cells) >= width and _has_number(cells[1:width])}
    labelled = {n for n in rows if re.match(r"#\d", marked[n][0])}
    if units_of(table.columns[0].role) or any(line[:1].isdigit() for line in lines.values()):
        labelled = set()
    for number in rows - labelled if table.kind == "picks" else ():
        if sum(bool(_NUMBER.fullmatch(cell)) for cell in marked[number]) >= len(table.roles) - 2:
            table.file.remarks.left_out[number] = "commented out"
    return marked.keys() - labelled


def _find_header(file: File, kind: Kind) -> Table:
    """The first line that names all that is needed; a commented one only if no plain one does.

    Where the user numbers the columns, the first row of numbers stands for an empty header.
    """
    commented, nearest = None, Table(file, kind, 1, [])
    for number, line in enumerate(file.lines[:HEADER_WITHIN], 1):
        text = re.sub(r"^ *(#+|%+|//|!) *", "", line[:10_000])
        below = _first_row(file.lines[number : number + 19])
        for separator in _SEPARATORS:
            headings, cells = _split(text, separator), _split(below, separator)
            if separator == " ":
                headings = _join_words(headings, len(cells), kind)
            is_data = _has_number(headings)
            if is_data and (commented or _is_comment(line)):
                continue
            headings = [""] * len(headings) if is_data else headings
            table = Table.headed(file, kind, (number, headings), separator)
            # Columns that are chosen by number fit a title too, but numbers do not follow that.
            is_named = not file.chosen(kind) or any(recognise(each, kind) for each in headings)
            heads = len(cells) == len(_split(line, separator)) and _has_number(cells)
            if not table.lacking and (is_data or is_named or heads):
                if not _is_comment(line):
                    return table
                commented = table
                break
            if len(table.roles) > len(nearest.roles) and not is_data:
                nearest = table
    if not commented:
        raise nearest.no_header()
    # A comment's words may be parted otherwise than the rows.
    row, width = _first_row(file.lines[commented.header_line :]), len(commented.columns)
    fitting = (each for each in _SEPARATORS if len(_split(row, each)) == width)
    commented.separator = next(fitting, commented.separator)
    return commented


def _is_comment(line: str) -> bool:
    # "#N/A" and its kin are a spreadsheet's failed cells.
    return line.lstrip(' \t"').startswith(COMMENT_MARKS) and not re.match(r"#(N/A|[A-Z/0]+!)", line)


def _has_number(cells: list[str]) -> bool:
    return any(map(_NUMBER.fullmatch, cells))


def _first_row(lines: list[str]) -> str:
    """The first line that is neither empty nor a comment."""
    return next((line for line in lines if line.strip() and not _is_comment(line)), "")


def _split(line: str, separator: str) -> list[str]:
    """One line's cells, without quotation marks or padding."""
    if separator != " ":
        cells = next(csv.reader([line[:10_000]], delimiter=separator, skipinitialspace=True), [])
        return [cell.strip() for cell in cells]
    if '"' not in line:
        return line.split()
    return [cell.strip('"') for cell in re.findall(r'"[^"]*"|\S+', line)]


def _join_words(words: list[str], width: int, kind: Kind) -> list[str]:
    """Put headings such as `Source X (m)` together again, until they are as many as the cells."""
    headings: list[str] = []
    for position, word in enumerate(words):
        surplus = len(headings) + len(words) - position > width
        joined = f"{headings[-1]} {word}" if headings else ""
        if joined and (word.startswith(("(", "[")) or (surplus and recognise(joined, kind))):
            headings[-1] = joined
        else:
            headings.append(word)
    return headings


def _with_dittos(line: str, separator: str, gaps: int) -> str:
    """In a whole row whose quotation marks each fill a cell, they are ditto marks."""
    cells = [cell.strip() for cell in line.split(separator)]
    are_dittos = cells.count('"') == line.count('"') and len(cells) > gaps
    return line.replace('"', "〃") if are_dittos else line


def _split_rows(table: Table, body: list[str], first: int) -> list[Row]:
    """The cells of each row, which may span lines. The `body` begins on line `first`."""
    separator, gaps = table.separator, len(table.columns) - 1
    body = [_with_dittos(line, separator, gaps) if '"' in line else line for line in body]
    if separator == " ":
        return [(number, _split(line, " ")) for number, line in enumerate(body, first)]
    reader = csv.reader((line + "\n" for line in body), delimiter=separator, skipinitialspace=True)
    rows, line = [], first
    try:
        for cells in reader:
            spans_lines = first + reader.line_num > line + 1
            if spans_lines and any("\n" in c and c.count(separator) >= gaps for c in cells):
                raise csv.Error
            rows.append((line, [cell.strip() for cell in cells]))
            line = first + reader.line_num
    except csv.Error:
        fault = "a quotation mark is not closed, and would swallow later rows"
        raise table.file.error(fault, line) from None
    return rows
