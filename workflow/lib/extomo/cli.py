"""The `extomo` command. Heavy modules are imported only once a command needs them."""

import argparse
import sys
from collections.abc import Sequence

from extomo import __version__
from extomo.errors import InputError


def main(arguments: Sequence[str] | None = None) -> int:
    """Run one command, and return the exit status."""
    arguments = list(sys.argv[1:] if arguments is None else arguments)
    try:
        if arguments[:1] == ["reproduce"]:
            from extomo.reproduce import main as reproduce

            return reproduce(arguments[1:])
        _parser().parse_args(arguments)
    except InputError as error:
        print(f"extomo: {error}", file=sys.stderr)
        return 2
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="extomo", description="Travel-time tomography with uncertainty."
    )
    parser.add_argument("--version", action="version", version=f"extomo {__version__}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    commands.add_parser("reproduce", help="run the paper's workflow; arguments go to Snakemake")
    return parser
