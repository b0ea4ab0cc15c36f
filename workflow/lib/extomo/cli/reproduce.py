"""`extomo reproduce`: the workflow, run into the current folder."""

import os
import signal
import subprocess
import sys
from pathlib import Path

from extomo.io.shipped import workflow_root
from extomo.suite.internals import check_system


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


def main(arguments: list[str]) -> int:
    """Pass the arguments on to Snakemake, and return its exit status."""
    check_system()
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
