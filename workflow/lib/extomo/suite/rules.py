"""The words that rules are written in, and the reading of those rules back into stages.

A computing rule is the one statement of what its result depends on. Its output is named by a
digest of its function's code, its settings and its inputs, all of which are read off the rule.
"""

import math
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from extomo.suite import costs
from extomo.suite.refusal import refusing_bad_input
from extomo.suite.scenarios import Scenarios
from extomo.suite.settings import Settings, lookup, merged
from extomo.suite.tasks import Changes, Need, Stage, Task, Tasks
from extomo.support.errors import InputError

COMPUTE = "compute_"
Growth = str | Callable[[Settings], float]


@dataclass(frozen=True)
class Result:
    """A stage's file in a scenario's `folder`, perhaps computed with `changes` to the settings.

    An `optional` one is not in the default target.
    """

    stage: str
    folder: str = ""
    optional: bool = False
    changes: Callable[[Settings], Changes] = lambda _: {}


@dataclass(frozen=True)
class _Input:
    """Snakemake calls this with a job's wildcards, and `Suite` reads its `need`."""

    suite: "Suite"
    need: Need

    def __call__(self, wildcards: Any) -> str | list[str]:
        task = self.suite.task_of(wildcards)
        name = next(name for name, need in task.stage.inputs.items() if need is self.need)
        return task.input_paths(name)


@dataclass(frozen=True)
class _Setting:
    """Snakemake calls this with a job's wildcards, and `Suite` reads its `key`."""

    suite: "Suite"
    key: str

    def __call__(self, wildcards: Any) -> Any:
        return lookup(self.suite.settings_of(wildcards), self.key)


class Suite:
    """Joins a Snakemake workflow to its scenarios. `results` is filled by rules/results.smk."""

    def __init__(self, workflow: Any, scenarios: Scenarios) -> None:
        self.workflow, self.scenarios = workflow, scenarios
        self.results: dict[str, Result] = {}
        self._found: dict[tuple[str, str], Task] = {}

    def shared(self, stage: str, **options: Any) -> _Input:
        """An input of a computing rule: another stage's result. See `Need` for the options."""
        return _Input(self, Need(stage, **options))

    def setting(self, key: str) -> _Setting:
        """A param that holds one setting of the job's scenario, such as "plots.dpi"."""
        return _Setting(self, key)

    def cost(self, seconds: float, *growth: Growth, megabytes: float = 400) -> dict[str, Any]:
        """A rule's resources, from what it takes at the paper's size.

        The work is in proportion to each of `growth`: a key, or a function from `costs`.
        """

        def factor(wildcards: Any) -> float:
            settings = self.settings_of(wildcards)
            return math.prod(
                lookup(settings, each) / costs.PAPER_SIZE[each]
                if isinstance(each, str)
                else each(settings)
                for each in growth
            )

        return {
            "runtime": lambda wildcards, attempt: costs.minutes(
                seconds * factor(wildcards), attempt
            ),
            "mem_mb": lambda wildcards, attempt: costs.megabytes(
                megabytes, attempt, factor(wildcards)
            ),
        }

    def path(self, result: str, scenario: str = "{scenario}") -> str:
        """The file of a result, such as "exact", in a scenario's folder."""
        return f"results/{scenario}/{self.results[result].folder}{result}.nc"

    def task(self, result: str, scenario: str) -> Task:
        if (result, scenario) not in self._found:
            settings, wanted = self.scenarios.settings(scenario), self.results[result]
            changed = merged(settings, wanted.changes(settings))
            self._found[result, scenario] = self._tasks.task(wanted.stage, changed)
        return self._found[result, scenario]

    def task_behind(self, path: str) -> Task | None:
        """The task of a scenario's file of results. Any other path has none."""
        match path.removesuffix(".nc").split("/"):
            case ["results", scenario, *_, name] if name in self.results:
                if scenario in self.scenarios.names and path == self.path(name, scenario):
                    return self.task(name, scenario)
        return None

    @refusing_bad_input()
    def task_of(self, wildcards: Any) -> Task:
        """The task that a job computes or copies."""
        if not hasattr(wildcards, "digest"):
            return self.task(wildcards.result.rpartition("/")[2], wildcards.scenario)
        # A cluster's job knows its digest alone, so it looks through the scenarios.
        known = self._tasks.by_digest
        for scenario in (*self.scenarios.selected, *self.scenarios.names):
            if wildcards.digest not in known:
                with suppress(InputError):
                    for result in self.results:
                        self.task(result, scenario)
        if wildcards.digest not in known:
            raise InputError(
                f"no scenario needs the task {wildcards.digest}; was the config or code changed?"
            )
        return known[wildcards.digest]

    @refusing_bad_input()
    def settings_of(self, wildcards: Any) -> Settings:
        if hasattr(wildcards, "digest"):
            return self.task_of(wildcards).settings
        return self.scenarios.settings(wildcards.scenario)

    @cached_property
    def stages(self) -> Mapping[str, Stage]:
        """Read once all rules are in."""
        rules = (rule for rule in self.workflow.rules if rule.name.startswith(COMPUTE))
        stages = {stage.name: stage for stage in map(_stage, rules)}
        wanted = [need.stage for stage in stages.values() for need in stage.inputs.values()]
        for name in (*wanted, *(result.stage for result in self.results.values())):
            if name not in stages:
                raise InputError(
                    f"workflow/rules: {name} is asked for, but has no rule {COMPUTE}{name}"
                )
        return stages

    @cached_property
    def _tasks(self) -> Tasks:
        return Tasks(self.stages)


def _stage(rule: Any) -> Stage:
    inputs, params = dict(rule.input.items()), dict(rule.params.items())
    function = params.pop("function", None)
    # Anything else would reach the function without reaching the digest.
    if not (
        isinstance(function, str)
        and len(inputs) + len(params) + 1 == len(rule.input) + len(rule.params)
        and all(isinstance(each, _Input) for each in inputs.values())
        and all(isinstance(each, _Setting) for each in params.values())
    ):
        raise InputError(
            f"rule {rule.name}: needs the param function=..., and may have only inputs "
            "NAME=shared(...) and other params NAME=setting(...)"
        )
    needs = {argument: each.need for argument, each in inputs.items()}
    keys = {argument: each.key for argument, each in params.items()}
    return Stage(rule.name.removeprefix(COMPUTE), function, needs, keys)
