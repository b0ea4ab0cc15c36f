"""A user's file, what they said of it, and what the reader has to say: nothing is done silently."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from extomo.io.table.headings import KINDS, Kind, plain
from extomo.io.text import MAX_PICKS, decode, read_bytes
from extomo.support.errors import InputError
from extomo.support.words import listed_lines, quoted

MAIN_KINDS = ("picks", "stations", "sensors")
_XLS_OR_GZIP = (b"\xd0\xcf\x11\xe0", b"\x1f\x8b")


@dataclass(frozen=True)
class Dialect:
    """What the user said of a table. Each field is a flag, and None leaves it to the file.

    `columns` maps a role to a heading, or to a column's number from 1, and `ignored` are headings.
    `decimal` is "point" or "comma", and `sheet` is a title in a workbook. A table may lack the
    roles that are `optional`.
    """

    columns: Mapping[str, str] = field(default_factory=dict)
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    ignored: Sequence[str] = ()
    optional: Sequence[str] = ()

    def refuse_unfound(self, *remarks: "Remarks") -> None:
        """Stop at a `--column` that none of the files with these remarks had."""
        found = {key for each in remarks for key in each.chosen}
        for key in sorted(self.columns.keys() - found):
            raise InputError(f"--column {key}: no table has a column {quoted(self.columns[key])}")


@dataclass
class Remarks:
    """`notes` say what was done, and `doubts` what the user should look at."""

    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    headings: dict[str, str] = field(default_factory=dict)  # role: the column read for it
    left_out: dict[int, str] = field(default_factory=dict)  # line of the picks' file: reason
    assumed_units: dict[str, str] = field(default_factory=dict)  # length or time: unit
    chosen: set[str] = field(default_factory=set)  # the keys of --column that were found
    format: str = ""  # its title
    companions: list[Path] = field(default_factory=list)  # files found beside the picks, and read


@dataclass(frozen=True)
class File:
    """A file that is read at most once, since it may be a pipe. Files may share their `remarks`."""

    path: Path
    remarks: Remarks = field(default_factory=Remarks)
    dialect: Dialect = field(default_factory=Dialect)

    @cached_property
    def data(self) -> bytes:
        """Its bytes."""
        return read_bytes(self.path)

    def chosen(self, kind: Kind) -> dict[str, str]:
        """The headings or numbers that `--column` gives for this file, by role.

        A heading holds for every table that has it. A number would fit any table, so it holds only
        for the picks and the stations, unless a file is named, as in `holes.csv:x=2`.
        """
        found = {}
        for key, heading in sorted(self.dialect.columns.items(), key=lambda each: ":" in each[0]):
            name, _, role = key.rpartition(":")
            is_general = kind in MAIN_KINDS or not heading.isdigit()
            is_meant = plain(name) == plain(self.path.name) if name else is_general
            if is_meant and role in KINDS[kind][0]:
                found[role] = heading
        return found

    def is_workbook(self) -> bool:
        """Whether it is a zip archive, as an .xlsx file is."""
        return self.data.startswith(b"PK\x03\x04")

    @cached_property
    def lines(self) -> list[str]:
        """Its text, without line endings or invisible marks. Line n is at index n - 1."""
        text, encoding = decode(self.path, self.data, self.dialect.encoding)
        if self.data.startswith(_XLS_OR_GZIP) or "\0\0" in text[:4096].rstrip("\0"):
            raise self.error("not text, or an old, locked or packed file; save it as CSV or .xlsx")
        if not (self.dialect.encoding or encoding.startswith("utf")):
            self.remarks.notes.append(
                f"{self.path.name} is not UTF-8, and was read as Windows-1252. Numbers read the "
                "same in every code page; if names look wrong, set --encoding."
            )
        text = text.replace("\r\n", "\n").replace("\r", "\n")
        text = re.sub("[\0\x1a\ufeff\u200b]", "", text).rstrip()
        if not text:
            raise self.error("the file is empty")
        self.check_size(text.count("\n") / 34)  # FMST has a line for a pair without a pick, too
        return text.split("\n")

    def check_size(self, picks: float) -> None:
        """Refuse a file of so many picks, if they are over `MAX_PICKS`.

        A reader calls this with a quick, low estimate before any step that would take long.
        """
        if picks > MAX_PICKS:
            raise self.error(f"over the limit of {MAX_PICKS:,} picks; thin or split the survey")

    def error(self, fault: str, line: int | None = None) -> InputError:
        """A refusal that names this file, and any line of it."""
        return InputError(f"{self.path}, line {line}: {fault}" if line else f"{self.path}: {fault}")

    def note(self, text: str) -> None:
        """Record what was done to this file, under its name."""
        self.remarks.notes.append(f"{self.path.name}: {text}")

    def note_skipped(self, lines: Sequence[int]) -> None:
        """Say which lines were taken for titles or comments, if any were."""
        if lines:
            self.note(f"skipped titles or comments on {listed_lines(lines)}.")
