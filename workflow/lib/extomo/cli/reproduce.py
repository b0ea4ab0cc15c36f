"""`extomo reproduce`: the workflow, run into the current folder."""

import os
import signal
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from extomo.errors import InputError
from extomo.io.shipped import workflow_root


def snakemake_command(arguments: list[str]) -> list[str]:
    root = workflow_root()
    arguments = list(arguments)
    for at, argument in enumerate(arguments):
        option, equals, value = argument.rpartition("=")
        if (option if equals else arguments[at - 1]) == "--profile":
            arguments[at] = option + equals + _profile(value, root)
    return [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile"), *arguments]


def _profile(name: str, root: Path) -> str:
    """Our own profiles are found from any folder, unless the user has one at that path."""
    ours = root / name
    return str(ours) if not Path(name).exists() and ours.is_dir() else name


def _values_of(arguments: list[str], *flags: str) -> Iterator[str]:
    """The words after any of these flags, up to the next flag."""
    wanted = False
    for argument in arguments:
        if argument.startswith("-"):
            flag, _, value = argument.partition("=")
            wanted = flag in flags
            argument = value
        if wanted and argument:
            yield argument


def _check_config(arguments: list[str]) -> None:
    """Snakemake meets these mistakes before it reads our workflow, and prints a traceback."""
    for name in _values_of(arguments, "--configfile", "--configfiles"):
        try:
            Path(name).read_text(encoding="utf-8")
        except OSError as error:
            raise InputError(f"--configfile {name}: {error.strerror} (targets go first)") from None
        except UnicodeDecodeError:
            raise InputError(f"--configfile {name}: save it as UTF-8") from None
    for entry in _values_of(arguments, "--config", "-C"):
        key, equals, value = entry.partition("=")
        if not equals:
            raise InputError(f"--config {entry}: write KEY=VALUE, and put targets before --config")
        group, dot, part = key.partition(".")
        if dot:
            raise InputError(f"--config {key}: write it as '{group}={{{part}: {value}}}'")


def main(arguments: list[str]) -> int:
    """Pass the arguments on to Snakemake, and return its exit status."""
    _check_config(arguments)
    with subprocess.Popen(snakemake_command(arguments)) as snakemake:
        # Ctrl-C reaches Snakemake from the terminal; wait while it stops its jobs.
        interrupt = signal.signal(signal.SIGINT, signal.SIG_IGN)
        terminate = signal.signal(signal.SIGTERM, lambda number, _: os.kill(snakemake.pid, number))
        try:
            status = snakemake.wait()
        finally:
            signal.signal(signal.SIGINT, interrupt)
            signal.signal(signal.SIGTERM, terminate)
    return status if status >= 0 else 128 - status
