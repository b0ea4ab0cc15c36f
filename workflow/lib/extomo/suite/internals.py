"""What the workflow needs of its host: a Unix, and some parts of Snakemake that are not public.

docs/architecture.md says why no public interface serves. `extomo reproduce` imports this module
before Snakemake, which is not installed on Windows.
"""

import os
from collections.abc import Iterator
from importlib.metadata import version
from typing import Any

from extomo.support.errors import InputError

_OF_WORKFLOW = ("basedir", "config_settings", "dag", "is_main_process", "rules")
_OF_RULE = ("input", "log", "norun", "output", "params", "script", "snakefile")
_METHODS_OF_RULE = ("get_wildcards", "has_wildcards", "is_producer", "set_input", "set_params")
_OF_DAG = ("forcefiles", "forcerules")


def check_system() -> None:
    if os.name == "nt":
        raise InputError(
            "the Snakemake workflow runs on Linux, macOS and WSL, and not on Windows itself. "
            "extomo check, invert, ask, plot and export do run here"
        )


def check_internals(workflow: Any) -> None:
    """Refuse a Snakemake that lacks one, in place of a traceback from wherever it is used."""
    for name in _missing(workflow):
        raise InputError(
            f"Snakemake {version('snakemake')} has no {name}, which this workflow uses; install "
            "the version in workflow/envs/constraints.txt, as scripts/run does"
        )


def _missing(workflow: Any) -> Iterator[str]:
    """It checks the rules and the DAG too, once those exist."""
    from snakemake import cli

    yield from _lacking(cli, "cli", "get_argument_parser")
    yield from _lacking(workflow, "workflow", *_OF_WORKFLOW)
    yield from _lacking(workflow.config_settings, "config_settings", "config", "overwrite_config")
    for rule in list(workflow.rules)[:1]:
        yield from _lacking(rule, "rule", *_OF_RULE, *_METHODS_OF_RULE)
    if workflow.dag is not None:
        yield from _lacking(workflow.dag, "dag", *_OF_DAG)


def _lacking(owner: Any, label: str, *names: str) -> Iterator[str]:
    return (f"{label}.{name}" for name in names if not hasattr(owner, name))
