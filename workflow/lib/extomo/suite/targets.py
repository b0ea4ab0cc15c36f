"""What the names on the command line mean: which scenarios they select, and whether they exist."""

from collections.abc import Collection, Mapping
from pathlib import Path
from typing import Any

from extomo.paper.panels import Panel
from extomo.suite.command_line import command_line
from extomo.suite.refusal import refusing_bad_input, tell
from extomo.suite.scenarios import Scenarios
from extomo.suite.schema import suggestion
from extomo.support.errors import InputError

_PANELS = "PANELS, in workflow/lib/extomo/paper/panels.py"


def select_implied(scenarios: Scenarios, rules: Collection[str]) -> None:
    """Select the scenarios that are named as targets; or, for a report, those that have run.

    The name of one of the `rules` is never taken for a scenario's.
    """
    asked = command_line()
    known = {*scenarios.config["scenarios"], *scenarios.sweeps}.difference(rules)
    if named := [name for name in asked.targets if name in known]:
        scenarios.selected = scenarios.expand(named, "targets")
        if others := [name for name in (*asked.targets, *asked.forced) if name in rules]:
            tell(
                f"Note: making all of {', '.join(named)}, and {', '.join(others)} there. "
                f"For less: snakemake {' '.join(others)} --config scenario={','.join(named)}"
            )
    elif asked.reports and not asked.targets:
        made = [name for name in scenarios.names if Path("results", name).is_dir()]
        scenarios.selected = made or scenarios.selected


@refusing_bad_input()
def check_panels(panels: Mapping[str, Panel]) -> None:
    """Catch the slips that are easily made in adding an ablation."""
    changes = {name: panel.change for name, panel in panels.items() if panel.change}
    letters = {name: panel.letter for name, panel in panels.items()}
    keys = {name: change.key for name, change in changes.items()}
    for what, values in (("letter", letters), ("row key", keys)):
        owners: dict[str, str] = {}
        for name, value in values.items():
            if (first := owners.setdefault(value, name)) != name:
                raise InputError(f"{_PANELS}: {first} and {name} both have the {what} {value!r}")
    for name, change in changes.items():
        if change.before not in panels:
            raise InputError(
                f"{_PANELS}: {name} is compared with {change.before!r}, "
                f"which is not one of {', '.join(panels)}"
            )


@refusing_bad_input()
def check_targets(workflow: Any, patterns: Collection[str], scenarios: Collection[str]) -> None:
    """Refuse a target that is neither a rule nor a file. `patterns` are the files of a scenario."""
    asked = command_line()
    names = [rule.name for rule in workflow.rules if not rule.has_wildcards()]
    for target in (*asked.targets, *asked.forced):
        path = Path(target)
        made = any(rule.is_producer(path.as_posix()) for rule in workflow.rules)
        if not (
            any(rule.name == target for rule in workflow.rules)
            or made
            or path.exists()
            or ".." in path.parts
        ):
            files = (each.format(scenario=name) for each in patterns for name in scenarios)
            listing = "snakemake --list-target-rules lists them"
            hint = suggestion(target, files if "/" in target else names, listing)
            if any(rule.name == f"compute_{target}" for rule in workflow.rules):
                hint = f"an ablation needs an entry of {_PANELS}; otherwise, {hint}"
            raise InputError(f"no target is named {target!r}; {hint}")
