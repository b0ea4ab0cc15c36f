"""A task is a stage under one scenario's settings. Scenarios that need the same task share it."""

import hashlib
import json
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from extomo.suite.records import SHARED
from extomo.suite.settings import Settings, lookup, merged
from extomo.support.sources import source_digest

Changes = Mapping[str, Any]  # dotted keys, and the values that replace the scenario's


@dataclass(frozen=True)
class Need:
    """An input: the result of another stage, under the same settings but for some changes.

    With `variants`, it is a list: one result for each set of changes that the function gives.
    """

    stage: str
    changes: Callable[[Settings], Changes] = lambda _: {}
    variants: Callable[[Settings], list[Changes]] | None = None


@dataclass(frozen=True)
class Stage:
    """A computing rule. Its `function` is given the `inputs` and the settings, by their names."""

    name: str
    function: str
    inputs: Mapping[str, Need]
    keys: Mapping[str, str]


@dataclass(frozen=True, eq=False)
class Task:
    stage: Stage
    settings: Settings = field(repr=False)
    inputs: Mapping[str, "Task | list[Task]"]
    # The keys that the result depends on, through its inputs too.
    keys: frozenset[str]

    @cached_property
    def arguments(self) -> dict[str, Any]:
        return {name: lookup(self.settings, key) for name, key in self.stage.keys.items()}

    @cached_property
    def parameters(self) -> dict[str, Any]:
        """The part of the config that the result depends on."""
        used = merged(*({key: lookup(self.settings, key)} for key in sorted(self.keys)))
        return dict(json.loads(json.dumps(used, default=repr)))

    @cached_property
    def digest(self) -> str:
        """Of the code, the settings and the inputs: so a file of this name is never stale."""
        code = source_digest("extomo.suite.compute", self.stage.function.rpartition(".")[0])
        inputs = {name: _paths(each) for name, each in self.inputs.items()}
        identity = json.dumps([self.stage.function, code, self.arguments, inputs], default=repr)
        return hashlib.sha256(identity.encode()).hexdigest()[:12]

    @property
    def path(self) -> str:
        return f"{SHARED}{self.stage.name}/{self.digest}.nc"

    def input_paths(self, name: str) -> str | list[str]:
        return _paths(self.inputs[name])

    def listed_inputs(self) -> Iterator["Task"]:
        for each in self.inputs.values():
            yield from each if isinstance(each, list) else [each]


class Tasks:
    """Binds stages to settings, and remembers each task by its digest."""

    def __init__(self, stages: Mapping[str, Stage]) -> None:
        self.stages = stages
        self.by_digest: dict[str, Task] = {}

    def task(self, name: str, settings: Settings) -> Task:
        stage = self.stages[name]
        inputs: dict[str, Task | list[Task]] = {}
        keys = {key.format_map(settings) for key in stage.keys.values()}
        for argument, need in stage.inputs.items():
            tasks = []
            for variant in need.variants(settings) if need.variants else [{}]:
                changes = {**need.changes(settings), **variant}
                tasks.append(self.task(need.stage, merged(settings, changes)))
                keys |= tasks[-1].keys - changes.keys()
            inputs[argument] = tasks if need.variants else tasks[0]
        task = Task(stage, settings, inputs, frozenset(keys))
        return self.by_digest.setdefault(task.digest, task)


def _paths(tasks: Task | list[Task]) -> str | list[str]:
    return [task.path for task in tasks] if isinstance(tasks, list) else tasks.path
