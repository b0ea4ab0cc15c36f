"""`extomo reproduce`: the workflow, run into the current folder."""

import os
import sys
from pathlib import Path
from typing import NoReturn

from extomo.io.shipped import workflow_root
from extomo.support.errors import InputError


def main(arguments: list[str]) -> NoReturn:
    """Become Snakemake, with these arguments. So signals and the exit status are its own."""
    if os.name == "nt":
        raise InputError("the workflow runs on Linux, macOS and WSL, and not on Windows itself")
    os.execv(sys.executable, snakemake_command(arguments))


def snakemake_command(arguments: list[str]) -> list[str]:
    """Our own profiles are found from any folder, unless the user has one at that path."""
    root, arguments = workflow_root(), list(arguments)
    for at, argument in enumerate(arguments):
        option, equals, value = argument.rpartition("=")
        is_profile = (option if equals else arguments[at - 1]) == "--profile"
        if is_profile and not Path(value).exists() and (root / value).is_dir():
            arguments[at] = f"{option}{equals}{root / value}"
    return [sys.executable, "-m", "snakemake", "--snakefile", str(root / "Snakefile"), *arguments]
