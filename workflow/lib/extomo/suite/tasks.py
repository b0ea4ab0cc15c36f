"""A task is a stage with its arguments. Scenarios that need the same task share its result."""

import hashlib
import json
import math
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property, reduce
from operator import getitem
from typing import Any

from extomo.errors import InputError
from extomo.sources import source_digest
from extomo.suite.consistency import Settings
from extomo.suite.scenarios import Scenarios, merged
from extomo.suite.stages import RESULTS, STAGES

# A job may have to compile its kernels, or wait for another that does, on a slower node.
_START_SECONDS, _TIME_MARGIN, _MEMORY_MARGIN = 300, 3, 1.5
# Python and the libraries, which do not grow with the problem.
_BASE_MEGABYTES = 300


@dataclass(frozen=True, eq=False)
class Task:
    stage: str
    arguments: dict[str, Any]
    inputs: tuple["Task", ...]
    # The part of the config that the result depends on, through its inputs too.
    parameters: dict[str, Any]
    settings: Settings = field(repr=False)

    @cached_property
    def digest(self) -> str:
        identity = [self.stage, self.arguments, [task.digest for task in self.inputs]]
        return hashlib.sha256(json.dumps(identity).encode()).hexdigest()[:12]

    @property
    def path(self) -> str:
        return f"results/shared/{self.stage}/{self.digest}.nc"

    @cached_property
    def modules(self) -> set[str]:
        return {STAGES[self.stage].module}.union(*(task.modules for task in self.inputs))

    @cached_property
    def code(self) -> str:
        """A fingerprint of all the code behind the result."""
        return source_digest("extomo.io.netcdf", *self.modules)

    @property
    def threads(self) -> int:
        key = STAGES[self.stage].threads
        return lookup(self.settings, key) if key else 1

    def minutes(self, attempt: int) -> int:
        stage = STAGES[self.stage]
        seconds = _START_SECONDS + _TIME_MARGIN * stage.seconds * stage.growth(self.settings)
        return math.ceil(seconds / 60) * 2 ** (attempt - 1)

    def megabytes(self, attempt: int) -> int:
        stage = STAGES[self.stage]
        data = (stage.megabytes - _BASE_MEGABYTES) * max(stage.growth(self.settings), 1)
        return math.ceil(_MEMORY_MARGIN * (_BASE_MEGABYTES + data)) * 2 ** (attempt - 1)


class Plan:
    """Finds the task behind each result of each scenario."""

    def __init__(self, scenarios: Scenarios) -> None:
        self._scenarios = scenarios
        self._tasks: dict[str, Task] = {}

    def task(self, scenario: str, result: str) -> Task:
        settings = self._scenarios.settings(scenario)
        if result.startswith("control_"):
            rays = {"dictionary": settings["polylines"]["control_dictionary"]}
            settings = {**settings, "polylines": rays}
        return self._build(result.removeprefix("control_"), settings)

    def find(self, digest: str) -> Task:
        """A cluster's job knows its digest alone, so it looks through the scenarios."""
        for scenario in (*self._scenarios.selected, *self._scenarios.names):
            if digest not in self._tasks:
                with suppress(InputError):
                    for result in RESULTS:
                        self.task(scenario, result)
        if digest not in self._tasks:
            raise InputError(f"no scenario needs the task {digest}; was the config changed?")
        return self._tasks[digest]

    def _build(self, stage: str, settings: Settings, **extra: int) -> Task:
        inputs = tuple(
            self._build(name, settings, **more)
            for name in STAGES[stage].inputs.split()
            for more in _copies(name, settings)
        )
        arguments, used = {}, {}
        for word in STAGES[stage].keys.format(tracer=settings["rays"]["tracer"]).split():
            argument, _, key = word.rpartition("=")
            arguments[argument or key.rpartition(".")[2]] = used[key] = lookup(settings, key)
        if "chain" in extra:
            # A chain is the same however many others there are.
            used["mcmc"] = {key: value for key, value in used["mcmc"].items() if key != "chains"}
            arguments |= {"mcmc": used["mcmc"], **extra}
        parameters = merged(*(task.parameters for task in inputs), used)
        task = Task(stage, arguments, inputs, parameters, settings)
        return self._tasks.setdefault(task.digest, task)


def lookup(settings: Settings, key: str) -> Any:
    """The value of a dotted key."""
    return reduce(getitem, key.split("."), settings)


def _copies(stage: str, settings: Settings) -> list[dict[str, int]]:
    if stage == "fmm_chain":
        return [{"chain": chain} for chain in range(settings["mcmc"]["chains"])]
    return [{}]
