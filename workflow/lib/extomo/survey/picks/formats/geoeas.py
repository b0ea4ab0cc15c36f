"""Geo-EAS, as GSLIB and SIPPI write it: a title, a count of columns, their names, then rows."""

from extomo.io.table.headers import find_columns, plain
from extomo.io.table.numbers import number_in
from extomo.io.table.table import HEADER_WITHIN, build_table, lacking, no_header
from extomo.survey.picks.formats.interface import File, Format, Tables
from extomo.survey.picks.formats.records import count_at, records, whole_number, words_of
from extomo.survey.picks.formats.tables import with_stations

# SIPPI's two-dimensional radar surveys carry the first six names of its three-dimensional one.
_SIPPI_SAYS = ["sx", "sy", "sz", "rx", "ry", "rz"]
_SIPPI_MEANS = ["sx (m)", "sdepth (m)", "rx (m)", "rdepth (m)", "time (ns)", "std (ns)"]


def recognises(file: File) -> bool:
    """By its name, or by a count on line 2 that the names and the first row bear out."""
    if file.path.suffix.lower() == ".eas":
        return True
    count = whole_number(file.lines[1].strip()) if len(file.lines) > 1 else None
    if not count or not 3 <= count < min(HEADER_WITHIN, len(file.lines) - 2):
        return False
    names, first = file.lines[2 : 2 + count], words_of(file.lines[2 + count])
    return len(first) == count and all(map(_is_name, names)) and not _is_name(first[-1])


def read(file: File) -> Tables:
    """A table whose headings are one to a line, and recognised as those of any table."""
    second = (2, words_of(file.lines[1]) if len(file.lines) > 1 else [])
    count = count_at(file, second, 0, "column")
    names = [line.strip() for line in file.lines[2 : 2 + count]]
    present = next((at for at, name in enumerate(names) if not _is_name(name)), len(names))
    if present < count or not count:
        raise file.error(2, f"announces {count} columns, but {present} names follow")
    chosen = file.options.columns
    if list(map(plain, names)) == _SIPPI_SAYS and not chosen:
        file.remarks.doubts.append(
            f"The names {' '.join(names)} include no time, so the columns are read as in SIPPI's "
            f"radar surveys, which are labelled so: {', '.join(_SIPPI_MEANS)}. "
            "If that is wrong, correct the names."
        )
        names = _SIPPI_MEANS
    columns = find_columns(names, chosen, "picks")
    if lacking(columns, "picks"):
        raise no_header(file.path, 3, columns, "picks")
    rows = [row for row in records(file) if row[0] > 2 + count]
    picks = build_table(file.path, (3, names), columns, rows, " ", file.remarks)
    return with_stations(picks, file)


def _is_name(line: str) -> bool:
    """Whether a line starts with something other than a number."""
    return any(number_in(word) is None for word in words_of(line)[:1])


FORMAT = Format("Geo-EAS", recognises, read, ("columns", "stations"))
