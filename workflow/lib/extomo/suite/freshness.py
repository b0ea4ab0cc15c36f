"""Which jobs must run although Snakemake would let their files stand.

A shared result is named by all that it depends on, so it is never stale. Every other file has a
fixed name, and is held to its job's record. A forced name forces all the work that it stands for.

Snakemake has no public way to force a job from a Snakefile. So each rule gains an input function,
which adds no file but is called as the job is planned, and may add to `dag.forcefiles`.
"""

from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

from extomo.suite.command_line import is_reporting, tell
from extomo.suite.job import is_current
from extomo.suite.tasks import COMPUTE, Suite, Task, digest_of
from extomo.support.sources import source_digest


class Guard:
    """Make one after the last rule. Each script's rule gains a param, and a check in its inputs."""

    def __init__(self, suite: Suite) -> None:
        self._suite, self._workflow, self._recipes = suite, suite.workflow, {}
        computing = {COMPUTE + name for name in suite.stages}
        for name, rule in suite.rules.items():
            if name in computing:
                rule.set_params(parameters=lambda wildcards: suite.task_of(wildcards).parameters)
                rule.set_input(partial(self._check_stage, rule))
            elif rule.script and rule.output:
                declared = dict(rule.params.items()), list(rule.input)
                self._recipes[rule] = partial(self._recipe, rule, *declared)
                rule.set_params(recipe=self._recipes[rule])
                rule.set_input(partial(self._check_files, rule))

    def expected(self, path: str) -> dict[str, str]:
        """The `recipe` that would make a file today, and its job's `log`. Empty if none would."""
        for rule, recipe in self._recipes.items():
            if rule.is_producer(path):
                wildcards = rule.get_wildcards(path)
                log = str(rule.log[0].apply_wildcards(wildcards))
                return {"recipe": recipe(SimpleNamespace(**wildcards)), "log": log}
        return {}

    def _recipe(self, rule: Any, params: Mapping[str, Any], inputs: Any, wildcards: Any) -> str:
        """A digest of a job's script, its params, and the shared results behind its inputs."""
        code = source_digest(script=Path(rule.snakefile).parent / rule.script)
        values = {key: each(wildcards) if callable(each) else each for key, each in params.items()}
        tasks = filter(None, map(self._suite.task_behind, _paths_of(inputs, wildcards)))
        return digest_of(code, values, *(task.digest for task in tasks))

    def _check_stage(self, rule: Any, wildcards: Any) -> list[str]:
        if rule in self._workflow.dag.forcerules:
            self._force(self._suite.task_of(wildcards))
        return []

    def _check_files(self, rule: Any, wildcards: Any) -> list[str]:
        if not self._workflow.is_main_process:
            return []
        names, forced = dict(wildcards.items()), self._workflow.dag.forcefiles
        log, *outputs = (str(each.apply_wildcards(names)) for each in (*rule.log, *rule.output))
        is_made = any(Path(path).exists() for path in outputs)
        if not self._asked_again.isdisjoint(outputs):
            forced.update(outputs)
            if rule is self._suite.rules["copy_result"]:
                self._force(self._suite.task_of(wildcards))
        elif is_made and not is_current(log, self._recipes[rule](wildcards)):
            forced.update(outputs)
            if is_reporting():
                tell(f"WARNING: {outputs[0]} does not match today's settings and code")
        return []

    @cached_property
    def _asked_again(self) -> set[str]:
        """The files that the user forced, by their paths or by the name of a target."""
        dag = self._workflow.dag
        targets = [list(rule.input) for rule in dag.forcerules if rule.norun]
        return {*map(str, _paths_of(targets, None)), *map(str, dag.forcefiles)}

    def _force(self, task: Task) -> None:
        """With its parts, such as chains: the inputs that are no results in their own right."""
        self._workflow.dag.forcefiles.add(task.path)
        for each in task.inputs:
            if each.stage.name not in (result.stage for result in self._suite.results.values()):
                self._force(each)


def _paths_of(entry: Any, wildcards: Any) -> Iterator[str]:
    """What a rule's input stands for: a pattern, a function, or a group of those."""
    if isinstance(entry, str):
        yield entry.replace("{scenario}", getattr(wildcards, "scenario", ""))
    elif callable(entry):
        yield from _paths_of(entry(wildcards), wildcards)
    else:
        for each in entry.values() if isinstance(entry, Mapping) else entry:
            yield from _paths_of(each, wildcards)
