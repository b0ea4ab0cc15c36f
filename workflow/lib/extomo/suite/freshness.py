"""Which jobs must run although Snakemake would let their files stand.

A shared result is named by all that it depends on, so it is never stale. Every other file has a
fixed name, and is held to its record. A forced name forces all the work that it stands for.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cached_property
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from extomo.suite.command_line import command_line
from extomo.suite.internals import check_internals
from extomo.suite.records import is_current, recipe_digest
from extomo.suite.refusal import refusing_bad_input, tell
from extomo.suite.rules import COMPUTE, Suite
from extomo.suite.tasks import Task
from extomo.support.sources import source_digest


@refusing_bad_input()
def keep_fresh(suite: Suite) -> "Guard":
    """Call after the last rule. Each script's rule gains a param, and a check in its inputs."""
    guard, computing = Guard(suite), {COMPUTE + name for name in suite.stages}
    for rule in suite.workflow.rules:
        if rule.name in computing:
            guard.watch_stage(rule)
        elif rule.script and rule.output:
            guard.watch_files(rule)
    return guard


class Guard:
    def __init__(self, suite: Suite) -> None:
        self._suite, self._workflow = suite, suite.workflow
        self._recipes: dict[Any, Callable[[Any], str]] = {}

    def expected(self, path: str) -> dict[str, str]:
        """The `recipe` that would make a file today, and its job's `log`. Empty if none would."""
        for rule, recipe in self._recipes.items():
            if rule.is_producer(path):
                wildcards = rule.get_wildcards(path)
                [log] = _filled(rule.log, wildcards)
                return {"recipe": recipe(SimpleNamespace(**wildcards)), "log": log}
        return {}

    def watch_stage(self, rule: Any) -> None:
        def check(wildcards: Any) -> list[str]:
            if rule in self._dag.forcerules:
                self._force(self._suite.task_of(wildcards))
            return []

        rule.set_params(parameters=lambda wildcards: self._suite.task_of(wildcards).parameters)
        rule.set_input(check)

    def watch_files(self, rule: Any) -> None:
        params, inputs = dict(rule.params.items()), list(rule.input)
        script = Path(rule.snakefile).parent / rule.script

        def recipe(wildcards: Any) -> str:
            values = {
                key: each(wildcards) if callable(each) else each for key, each in params.items()
            }
            paths = (path for each in inputs for path in _paths_of(each, wildcards))
            tasks = filter(None, map(self._suite.task_behind, paths))
            return recipe_digest(source_digest(script=script), values, (t.digest for t in tasks))

        def check(wildcards: Any) -> list[str]:
            if not self._workflow.is_main_process:
                return []
            log, *outputs = _filled([*rule.log, *rule.output], wildcards)
            if not self._asked_again.isdisjoint(outputs):
                self._dag.forcefiles.update(outputs)
                if rule.name == "copy_result":
                    self._force(self._suite.task_of(wildcards))
            elif any(Path(path).exists() for path in outputs) and not is_current(
                log, recipe(wildcards)
            ):
                self._dag.forcefiles.update(outputs)
                if command_line().reports:
                    tell(f"WARNING: {outputs[0]} does not match today's settings and code")
            return []

        self._recipes[rule] = recipe
        rule.set_params(recipe=recipe)
        rule.set_input(check)

    @cached_property
    @refusing_bad_input()
    def _dag(self) -> Any:
        check_internals(self._workflow)
        return self._workflow.dag

    @cached_property
    def _asked_again(self) -> set[str]:
        """The files that the user forced, by their paths or by the name of a target."""
        dag = self._dag
        inputs = (each for rule in dag.forcerules if rule.norun for each in rule.input)
        files = (
            path for each in inputs for path in ([each] if isinstance(each, str) else each(None))
        )
        return set(map(str, {*files, *dag.forcefiles}))

    def _force(self, task: Task) -> None:
        self._dag.forcefiles.update(each.path for each in self._with_parts(task))

    def _with_parts(self, task: Task) -> Iterator[Task]:
        """A part, such as a chain, is an input that is no result in its own right."""
        yield task
        results = {result.stage for result in self._suite.results.values()}
        for each in task.listed_inputs():
            if each.stage.name not in results:
                yield from self._with_parts(each)


def _paths_of(entry: Any, wildcards: Any) -> Iterator[str]:
    """What one entry of a rule's input stands for: a pattern, a function, or a group of those."""
    if isinstance(entry, str):
        scenario = getattr(wildcards, "scenario", "")
        yield entry.replace("{scenario}", scenario)
    elif callable(entry):
        yield from _paths_of(entry(wildcards), wildcards)
    elif isinstance(entry, Iterable):
        for each in entry.values() if isinstance(entry, Mapping) else entry:
            yield from _paths_of(each, wildcards)


def _filled(patterns: list[Any], wildcards: Any) -> list[str]:
    return [str(pattern.apply_wildcards(dict(wildcards.items()))) for pattern in patterns]
