"""Surveys named in the config: the flags of `extomo invert`, as keys."""

import re
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

from extomo.errors import InputError
from extomo.inversion.settings import Settings, gather
from extomo.picks.options import Reading
from extomo.suite import costs

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_FLAGS = {field.name for kind in (Reading, Settings) for field in fields(kind)}


class NamedSurvey:
    """Its keys are checked at once, and its files when a job for it is planned."""

    def __init__(self, name: str, keys: Mapping[str, Any], seed: int) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(f"surveys: {name!r} must be letters, digits, _, . and -")
        self.name, self.keys = name, {"seed": seed, **keys}
        self.picks = Path(keys["picks"])
        try:
            self.reading, self.settings = gather(Reading, self.keys), gather(Settings, self.keys)
        except InputError as error:
            raise self._in_keys(error) from None

    def files(self) -> list[str]:
        """Planning the inversion finds a bad file before any job starts."""
        *_, companions = self._size
        named = (self.picks, self.reading.stations, self.reading.ground, self.settings.outline_file)
        return [str(path) for path in (*named, *self.settings.known, *companions) if path]

    def minutes(self, attempt: int) -> int:
        return costs.minutes(self._size[0], attempt)

    def megabytes(self, attempt: int) -> int:
        return costs.megabytes(self._size[1], attempt)

    @cached_property
    def _size(self) -> tuple[float, float, list[Path]]:
        """Seconds and megabytes needed, and the files that are read from beside the picks."""
        from extomo.inversion.cost import needs
        from extomo.inversion.plan import make_plan
        from extomo.picks.read import read_picks

        try:
            plan = make_plan(read_picks(self.picks, self.reading), self.settings)
        except InputError as error:
            raise self._in_keys(error) from None
        size = needs(plan.method, plan.cost, plan.picks.times.size, plan.grid.size)
        return *size, plan.picks.remarks.companions

    def _in_keys(self, error: InputError) -> InputError:
        """The message, naming keys where it named flags."""

        def as_key(flag: re.Match[str]) -> str:
            key = flag[1].replace("-", "_").replace("column", "columns")
            return key if key in _FLAGS else flag[0]

        message = re.sub(r"--column (\w+)=", r"columns.\1: ", str(error))
        message = re.sub(
            "--([a-z-]+)", as_key, message.replace("--stations FILE", "stations: FILE")
        )
        return InputError(f"surveys.{self.name}: {message}")
