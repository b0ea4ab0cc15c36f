"""What the user typed after `snakemake`, which a Snakefile is not told."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from extomo.io.yaml_file import parse_yaml
from extomo.suite.config_files import check_given_file
from extomo.suite.refusal import refusing_bad_input
from extomo.support.errors import InputError

_CONFIG, _CONFIG_FILE = ("--config", "-C"), ("--configfile", "--configfiles")


@dataclass(frozen=True)
class CommandLine:
    """`reports` says that a report is asked for, and no job will run."""

    targets: Sequence[str] = ()
    forced: Sequence[str] = ()
    reports: bool = False


def command_line() -> CommandLine:
    if (given := _parsed()) is None:
        return CommandLine()
    reports = bool(given.report or given.reporter) and not getattr(given, "report_after_run", False)
    return CommandLine(given.targets, given.forcerun or (), reports)


@refusing_bad_input()
def check_config_arguments(warn: bool = True) -> None:
    """Snakemake reads these before the Snakefile, so profiles/default/config.yaml calls this."""
    if (given := _parsed()) is None:
        return
    for path in given.configfile:
        check_given_file(path)
    for entry in given.config or ():
        check_config_entry(entry)
    for flags in (_CONFIG, _CONFIG_FILE):
        if warn and sum(word.partition("=")[0] in flags for word in sys.argv) > 1:
            advice = "only the last counts; list all of its values after one"
            print(f"WARNING: {flags[0]} is given more than once: {advice}", file=sys.stderr)


def check_config_entry(entry: str) -> None:
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: write KEY=VALUE, and put targets before --config")
    section, dot, part = key.partition(".")
    if dot:
        raise InputError(f"--config {key}: write it as '{section}={{{part}: {value}}}'")
    if value.startswith(("{", "[")):
        parse_yaml(value, f"--config {key}")


@cache
def _parsed() -> Any:
    """Snakemake's own reading of the arguments, or None if it was started through its API."""
    program = Path(sys.argv[0])
    if "snakemake" not in (program.name, program.parent.name):
        return None
    from snakemake import cli

    # Should it be gone, the Snakefile's check of the internals says so.
    parser = getattr(cli, "get_argument_parser", None)
    return parser and parser().parse_known_args(sys.argv[1:])[0]
