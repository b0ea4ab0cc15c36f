"""Surveys named in the config: the flags of `extomo invert`, as keys."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import cached_property
from typing import TYPE_CHECKING, Any

from extomo.suite import rules
from extomo.support.errors import InputError

# Every job plans the workflow again, so these are imported only if a survey needs them.
if TYPE_CHECKING:
    from extomo.survey.model.plan import Plan

_NAME = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.-]{0,79}")
_SECONDS_A_JOB = 60.0  # of two cores: a survey's members are spread if they fill two such jobs


class NamedSurvey:
    """Its keys are checked at once, and its files when a job for it is planned."""

    def __init__(
        self, name: str, keys: Mapping[str, Any], seed: int, member_jobs: int | None = None
    ) -> None:
        from extomo.survey.options import Settings, user_path

        if not _NAME.fullmatch(name):
            raise InputError(f"surveys: {name!r} must be letters, digits, _, . and -")
        if not isinstance(keys.get("picks"), str):
            raise InputError(f"surveys.{name}: needs the key picks, with the name of a file")
        self.name, self.keys = name, {"seed": seed, **keys}
        self.picks, self._asked_jobs = user_path(keys["picks"]), member_jobs
        with self._naming_keys():
            self.settings = Settings.read({k: v for k, v in self.keys.items() if k != "picks"})

    @cached_property
    def plan(self) -> "Plan":
        """Making it finds a bad file before any job starts."""
        from extomo.survey.model.plan import make_plan
        from extomo.survey.picks.read import read_picks

        with self._naming_keys():
            return make_plan(read_picks(self.picks, self.settings), self.settings)

    def files(self) -> list[str]:
        """All that it reads, with those that are found beside the picks."""
        own, companions = self.settings, self.plan.picks.remarks.companions
        named = (self.picks, own.stations, own.ground, own.outline_file, *own.known, *companions)
        return [str(path) for path in named if path]

    @property
    def member_jobs(self) -> int:
        """How many jobs share the members. With none, one job does all."""
        if self.plan.method != "ensemble":
            return 0
        usual = int(self.plan.ensemble_seconds / _SECONDS_A_JOB)
        jobs = (usual if usual > 1 else 0) if self._asked_jobs is None else self._asked_jobs
        return min(jobs, self.plan.draws)

    def minutes(self, attempt: int) -> int:
        """To ask of a cluster."""
        return rules.minutes(self._needs()[0], attempt)

    def megabytes(self, attempt: int) -> int:
        """To ask of a cluster."""
        return rules.memory(self._needs()[1], attempt)

    def _needs(self) -> tuple[float, float]:
        from extomo.survey.model.cost import cluster_needs

        plan = self.plan
        return cluster_needs(plan.method, plan.ensemble_seconds, plan.held_out.size, plan.layout)

    @contextmanager
    def _naming_keys(self) -> Iterator[None]:
        """A message then names keys where it named flags."""
        try:
            yield
        except InputError as error:
            message = re.sub(r"--column (\w+)(?:=|: )", r"columns.\1: ", str(error))
            message = message.replace("--column", "columns").replace("--stations ", "stations: ")
            message = re.sub("--([a-z][a-z-]*)", lambda flag: flag[1].replace("-", "_"), message)
            raise InputError(f"surveys.{self.name}: {message}") from None
