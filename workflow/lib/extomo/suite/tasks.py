"""A task is a stage under one scenario's settings. Scenarios that need the same task share it.

A computing rule is the one statement of what its result depends on. The rule is read back into a
stage, and its output is named by a digest of its function's code, its settings and its inputs. So a
file of that name is never stale.
"""

import hashlib
import json
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import Any

from extomo.suite.command_line import refusing_bad_input
from extomo.suite.job import SHARED
from extomo.suite.scenarios import Scenarios
from extomo.suite.settings import Settings, lookup, merged
from extomo.support.errors import InputError
from extomo.support.sources import source_digest

COMPUTE = "compute_"  # what the name of a computing rule starts with


@dataclass(frozen=True)
class Result:
    """A stage's file in a scenario's `folder`, perhaps computed with `changes` to the settings.

    An `optional` one is not in the default target.
    """

    stage: str
    folder: str = ""
    optional: bool = False
    changes: Callable[[Settings], Settings] = lambda _: {}


@dataclass(frozen=True)
class Need:
    """An input of a computing rule: the result of another stage, under the same settings.

    With `variants` it is a list: one result for each set of changes that this function gives.
    Snakemake calls it with a job's wildcards, to get the paths.
    """

    suite: "Suite"
    stage: str
    variants: Callable[[Settings], list[Settings]] | None = None

    def __call__(self, wildcards: Any) -> str | list[str]:
        task = self.suite.task_of(wildcards)
        return next(task.paths[name] for name, need in task.stage.inputs.items() if need is self)


@dataclass(frozen=True)
class Setting:
    """A param that holds one setting of the job's scenario, by a dotted `key` as in "plots.dpi"."""

    suite: "Suite"
    key: str

    @refusing_bad_input()
    def __call__(self, wildcards: Any) -> Any:
        if hasattr(wildcards, "digest"):
            return lookup(self.suite.task_of(wildcards).settings, self.key)
        return lookup(self.suite.scenarios.settings(wildcards.scenario), self.key)


@dataclass(frozen=True)
class ComputingRule:
    """A stage. Its `function` is given the `inputs` and the settings of `keys`, by their names."""

    name: str
    function: str
    inputs: Mapping[str, Need]
    keys: Mapping[str, str]


class Task:
    """A stage with its settings.

    Attributes
    ----------
    inputs : list of Task
        All that it reads.
    paths : dict
        Their files, by the name of the function's argument.
    keys : set of str
        The settings that the result depends on, through its inputs too.
    digest, path : str
        Of the code, the settings and the inputs; and the file that it names.
    """

    def __init__(self, stages: Mapping[str, ComputingRule], name: str, settings: Settings) -> None:
        self.stage, self.settings = stages[name], settings
        self.keys = {key.format_map(settings) for key in self.stage.keys.values()}
        self.inputs: list[Task] = []
        self.paths: dict[str, str | list[str]] = {}
        for argument, need in self.stage.inputs.items():
            paths = []
            for changes in need.variants(settings) if need.variants else [{}]:
                self.inputs.append(task := Task(stages, need.stage, merged(settings, changes)))
                self.keys |= task.keys - changes.keys()
                paths.append(task.path)
            self.paths[argument] = paths if need.variants else paths[0]
        arguments = {argument: lookup(settings, key) for argument, key in self.stage.keys.items()}
        code = source_digest("extomo.suite.compute", self.stage.function.rpartition(".")[0])
        self.digest = digest_of(self.stage.function, code, arguments, self.paths)
        self.path: str = f"{SHARED}{name}/{self.digest}.nc"

    @property
    def parameters(self) -> dict[str, Any]:
        """The part of the config that the result depends on."""
        used = merged(*({key: lookup(self.settings, key)} for key in sorted(self.keys)))
        return dict(json.loads(json.dumps(used, default=repr)))


def digest_of(*values: Any) -> str:
    """Twelve hexadecimal digits that stand for some settings and texts."""
    return hashlib.sha256(json.dumps(values, default=repr).encode()).hexdigest()[:12]


@dataclass(eq=False)
class Suite:
    """Joins a Snakemake workflow to its scenarios. `results` is filled by rules/results.smk.

    `proxies` is the Snakefile's `rules`.
    """

    workflow: Any
    proxies: Any
    scenarios: Scenarios
    results: dict[str, Result] = field(default_factory=dict)
    _by_result: dict[tuple[str, str], Task] = field(default_factory=dict)
    _by_digest: dict[str, Task] = field(default_factory=dict)

    def path(self, result: str, scenario: str = "{scenario}") -> str:
        """The file of a result, such as "exact", in a scenario's folder."""
        return f"results/{scenario}/{self.results[result].folder}{result}.nc"

    def task(self, result: str, scenario: str) -> Task:
        """The task behind a result in a scenario."""
        if (result, scenario) not in self._by_result:
            settings, wanted = self.scenarios.settings(scenario), self.results[result]
            found = [Task(self.stages, wanted.stage, merged(settings, wanted.changes(settings)))]
            for task in found:
                self._by_digest.setdefault(task.digest, task)
                found += task.inputs
            self._by_result[result, scenario] = found[0]
        return self._by_result[result, scenario]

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
        if not (digest := getattr(wildcards, "digest", None)):
            return self.task(wildcards.result.rpartition("/")[2], wildcards.scenario)
        # A cluster's job knows its digest alone, so it looks through the scenarios.
        for scenario in (*self.scenarios.selected, *self.scenarios.names):
            with suppress(InputError):
                for result in self.results:
                    if digest in self._by_digest:
                        return self._by_digest[digest]
                    self.task(result, scenario)
        if digest not in self._by_digest:
            raise InputError(f"no scenario needs the task {digest}; did the config or code change?")
        return self._by_digest[digest]

    @property
    def rules(self) -> dict[str, Any]:
        """By our own names. A workflow that imports this one may rename them, and have others."""
        return {name: proxy.rule for name, proxy in self.proxies._rules.items()}

    @cached_property
    def stages(self) -> Mapping[str, ComputingRule]:
        """By name. They are read once all rules are in."""
        computing = (each for each in self.rules.items() if each[0].startswith(COMPUTE))
        stages = {stage.name: stage for stage in starmap(_read_back, computing)}
        needed = {need.stage for stage in stages.values() for need in stage.inputs.values()}
        if missing := (needed | {each.stage for each in self.results.values()}) - stages.keys():
            raise InputError(f"workflow/rules: there is no rule {COMPUTE}{min(missing)}")
        return stages


def _read_back(own_name: str, rule: Any) -> ComputingRule:
    params = dict(rule.params.items())
    inputs = {name: each for name, each in rule.input.items() if isinstance(each, Need)}
    keys = {name: each.key for name, each in params.items() if isinstance(each, Setting)}
    # Anything else would reach the function without reaching the digest.
    if "function" not in params or (len(inputs), len(keys) + 1) != (
        len(rule.input),
        len(rule.params),
    ):
        allowed = "only inputs NAME=shared(...) and other params NAME=setting(...)"
        raise InputError(f"rule {rule.name}: needs the param function=..., and may have {allowed}")
    return ComputingRule(own_name.removeprefix(COMPUTE), params["function"], inputs, keys)
