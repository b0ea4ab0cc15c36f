"""The `extomo` command: parse, call, print."""

from extomo.cli.commands import main

__all__ = ["main"]
