"""What a format is given, and what it hands back: tables of text, which are all checked alike."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from extomo.io.table.decoding import MAX_LINES, decode_lines, read_bytes, too_many_picks
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.errors import InputError
from extomo.survey.options import Reading


@dataclass(frozen=True)
class File:
    """A user's file, what they said about it, and where to record what was done to it."""

    path: Path
    options: Reading
    remarks: Remarks

    @cached_property
    def data(self) -> bytes:
        """The file's bytes, read once, since it may be a pipe."""
        return read_bytes(self.path)

    @cached_property
    def lines(self) -> list[str]:
        """The file's text. Line n is at index n - 1."""
        return decode_lines(self.path, self.data, self.options.encoding, self.remarks)

    def refuse_if_long(self) -> None:
        """At once, if its lines are far more than the picks that it may hold."""
        if len(self.lines) > MAX_LINES:
            raise too_many_picks(self.path)

    def error(self, line: int, fault: str) -> InputError:
        """A refusal that names this file and a line of it."""
        return InputError(f"{self.path}, line {line}: {fault}")

    def beside(self, *names: str) -> Path | None:
        """The first of these files that is in the same folder, in upper or lower case."""
        paths = (self.path.with_name(each) for name in names for each in (name, name.upper()))
        return next((path for path in paths if path.is_file()), None)

    def companion(self, *names: str) -> "File":
        """A file that must be beside this one, under one of these names."""
        if not (path := self.beside(*names)):
            raise InputError(f"{self.path}: needs {names[-1]} beside it, to place its stations")
        self.remarks.companions.append(path)
        return replace(self, path=path)


@dataclass(frozen=True)
class Tables:
    """A survey as tables of text.

    `stations` places the sources and the receivers, unless each row of `picks` does. It may be one
    table twice. `points_up` says that the format fixes y or z as elevation.
    """

    picks: Table
    stations: tuple[Table, Table] | None = None
    points_up: bool = False


@dataclass(frozen=True)
class Format:
    """`takes` names those of `columns`, `phases`, `sheet` and `stations` that apply to it."""

    title: str
    recognises: Callable[[File], bool]
    read: Callable[[File], Tables]
    takes: tuple[str, ...] = ()
