"""Surveys named in the config: the flags of `extomo invert`, as keys."""

import re
from collections.abc import Mapping
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from extomo.paper.samplers.budget import members_for
from extomo.suite import costs
from extomo.support.errors import InputError
from extomo.survey.options import Reading, Settings, gather

if TYPE_CHECKING:
    from extomo.survey.model.plan import Plan

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_SECONDS_A_JOB = 60.0  # of two cores: a survey's members are spread if they fill two such jobs
_FLAGS = {field.name for kind in (Reading, Settings) for field in fields(kind)}


class _Size(NamedTuple):
    """What a job needs. `companions` are the files that are read from beside the picks."""

    seconds: float
    megabytes: float
    companions: list[Path]
    member_jobs: int


class NamedSurvey:
    """Its keys are checked at once, and its files when a job for it is planned."""

    def __init__(
        self, name: str, keys: Mapping[str, Any], seed: int, member_jobs: int | None = None
    ) -> None:
        if not _NAME.fullmatch(name):
            raise InputError(f"surveys: {name!r} must be letters, digits, _, . and -")
        self.name, self.keys = name, {"seed": seed, **keys}
        self.picks, self._asked_jobs = Path(keys["picks"]), member_jobs
        try:
            self.reading, self.settings = gather(Reading, self.keys), gather(Settings, self.keys)
        except InputError as error:
            raise self._in_keys(error) from None

    def files(self) -> list[str]:
        """Planning the inversion finds a bad file before any job starts."""
        companions = self._size.companions
        named = (self.picks, self.reading.stations, self.reading.ground, self.settings.outline_file)
        return [str(path) for path in (*named, *self.settings.known, *companions) if path]

    @property
    def member_jobs(self) -> int:
        """How many jobs share the members. With none, one job does all."""
        return self._size.member_jobs

    def plan(self) -> "Plan":
        from extomo.survey.model.plan import make_plan
        from extomo.survey.picks.read import read_picks

        try:
            return make_plan(read_picks(self.picks, self.reading), self.settings)
        except InputError as error:
            raise self._in_keys(error) from None

    def minutes(self, attempt: int) -> int:
        return costs.minutes(self._size.seconds, attempt)

    def megabytes(self, attempt: int) -> int:
        return costs.megabytes(self._size.megabytes, attempt)

    @cached_property
    def _size(self) -> _Size:
        from extomo.survey.model.cost import needs

        plan = self.plan()
        usual = int(plan.cost.wall_seconds / _SECONDS_A_JOB)
        jobs = usual * (usual > 1) if self._asked_jobs is None else self._asked_jobs
        jobs *= plan.method == "ensemble"
        draws = members_for(plan.goal.rhat, plan.goal.ess) // plan.goal.chains
        size = needs(plan.method, plan.cost, plan.picks.times.size, plan.grid.shape)
        return _Size(*size, plan.picks.remarks.companions, min(jobs, draws))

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
