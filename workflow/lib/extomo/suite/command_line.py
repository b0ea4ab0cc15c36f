"""What the user typed after `snakemake`, and how a mistake in it ends the run.

A Snakefile is not told its targets, and Snakemake names no line of a bad config file. So the
arguments are read again here, with Snakemake's own parser.
"""

import json
import sys
from argparse import Namespace
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from pathlib import Path

from snakemake.cli import get_argument_parser

from extomo.io.yaml_file import parse_yaml, read_text
from extomo.suite.scenarios import Scenarios
from extomo.suite.settings import suggestion
from extomo.support.errors import InputError

_NO_SCENARIOS = ("shared", "surveys", "logs", "benchmarks", "gallery")  # folders of results/


def tell(line: str) -> None:
    """Say a line to the user, apart from Snakemake's own log."""
    print(line, file=sys.stderr, flush=True)


@contextmanager
def refusing_bad_input() -> Iterator[None]:
    """Print its one line and exit with status 2. Snakemake itself would add a traceback."""
    try:
        yield
    except InputError as error:
        tell(f"Config error: {' '.join(str(error).splitlines())}")
        raise SystemExit(2) from None


@cache
def arguments() -> Namespace:
    """Snakemake's arguments. If it was started through its API, they are the defaults."""
    is_command = "snakemake" in Path(sys.argv[0]).parts[-2:]
    return get_argument_parser().parse_known_args(sys.argv[1:] if is_command else [])[0]


def is_reporting() -> bool:
    """Whether a report is asked for, so that no job will run."""
    given = arguments()
    return bool(given.report or given.reporter) and not getattr(given, "report_after_run", False)


@cache
@refusing_bad_input()
def check_config_arguments() -> None:
    """Snakemake reads these before the Snakefile, so profiles/default/config.yaml calls this."""
    for path in arguments().configfile:
        check_config_file(path)
    for entry in arguments().config or ():
        check_config_entry(entry)
    for flags in (("--config", "-C"), ("--configfile", "--configfiles")):
        if sum(word.partition("=")[0] in flags for word in sys.argv) > 1:
            tell(f"WARNING: only the last {flags[0]} counts; list all of its values after one")


def check_config_file(path: Path) -> None:
    """Refuse a file that Snakemake would misread, as it does one with a repeated key."""
    if not path.exists():
        raise InputError(f"{path}: no such file (targets go before --configfile)")
    text = read_text(path)
    try:
        path.read_bytes().decode("utf-8")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: is not UTF-8; save the file as UTF-8") from None
    with suppress(ValueError):
        json.loads(text)
        text = text.replace("\t", " ")  # JSON, unlike YAML, may be indented with tabs
    # In a template, keys such as `?else` may repeat.
    if "__use_yte__" not in text and not isinstance(content := parse_yaml(text, str(path)), dict):
        found = "is empty" if content is None else "is not a section of keys"
        raise InputError(f"{path}, line 1: {found}; it must hold lines such as `seed: 2`")


def check_config_entry(entry: str) -> None:
    """Refuse a word after --config that is not KEY=VALUE, with a plain key and a YAML value."""
    key, equals, value = entry.partition("=")
    if not equals:
        raise InputError(f"--config {entry}: write KEY=VALUE, and put targets before --config")
    section, dot, part = key.partition(".")
    if dot:
        raise InputError(f"--config {key}: write it as '{section}={{{part}: {value}}}'")
    if value.startswith(("{", "[")):
        parse_yaml(value, f"--config {key}")


def check_targets(rules: Collection[str], scenarios: Scenarios) -> None:
    """Refuse a name that is none of the `rules`. A path is left for Snakemake to judge."""
    for target in (*arguments().targets, *(arguments().forcerun or ())):
        top, *inner = Path(target).parts or ("",)
        if scenarios.suffix and top == "results" and inner[1:] and inner[0] not in _NO_SCENARIOS:
            if not inner[0].endswith(scenarios.suffix):
                own = Path(top, inner[0] + scenarios.suffix, *inner[1:])
                raise InputError(f"{target}: with the settings after --config, it is {own}")
        elif target not in rules and "/" not in target and not Path(target).exists():
            names = (name for name in rules if not name.startswith("compute_"))
            hint = suggestion(target, names, "snakemake --list-target-rules lists them")
            if f"compute_{target}" in rules:
                hint = f"an ablation needs an entry of PANELS in paper/panels.py; otherwise, {hint}"
            raise InputError(f"no target is named {target!r}; {hint}")


def select_implied(scenarios: Scenarios, rules: Collection[str]) -> None:
    """Select the scenarios that are named as targets; or, for a report, those that have run.

    The name of one of the `rules` is never taken for a scenario's.
    """
    targets = arguments().targets
    known = {*scenarios.config["scenarios"], *scenarios.sweeps}.difference(rules)
    if named := [name for name in targets if name in known]:
        scenarios.selected = scenarios.expand(named, "targets")
        if others := [name for name in targets if name in rules]:
            less = f"snakemake {' '.join(others)} --config scenario={','.join(named)}"
            tell(f"Note: making all of {', '.join(named)}. For less: {less}")
    elif is_reporting() and not targets:
        made = [name for name in scenarios.names if Path("results", name).is_dir()]
        scenarios.selected = made or scenarios.selected
