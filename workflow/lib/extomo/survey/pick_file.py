"""Picks that remember how their file was read, so that a result can say how to repeat it."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Self

from extomo.support.shell import for_shell
from extomo.support.words import as_text
from extomo.survey.options import Reading, Settings, as_flags, changed
from extomo.survey.picks.describe import describe_picks
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.read import read_picks


@dataclass(frozen=True, eq=False, repr=False)
class PickFile(Picks):
    """Printed, it says what `extomo check` says of the file."""

    reading: Reading = field(kw_only=True)

    @classmethod
    def read(cls, path: str | Path, reading: Reading) -> Self:
        picks = read_picks(path, reading)
        parts = {each.name: getattr(picks, each.name) for each in fields(picks)}
        return cls(**parts, reading=reading)

    def __repr__(self) -> str:
        return as_text(describe_picks(self))

    def command(self, settings: Settings) -> str:
        """The shell command that inverts the file with these settings."""
        path = f"./{self.path}" if str(self.path).startswith("-") else str(self.path)
        flags = as_flags(changed(self.reading) | changed(settings))
        command = for_shell(["extomo", "invert", path, *flags, "--out", "repeated"])
        return command.encode(errors="replace").decode()  # a folder's name need not be Unicode
