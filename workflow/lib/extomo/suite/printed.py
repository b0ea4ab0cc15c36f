"""What the paper prints, as config/paper_claims.yaml records it."""

from pathlib import Path
from typing import Any

from extomo.io.yaml_file import read_yaml
from extomo.suite.schema import conform
from extomo.support.errors import InputError


def read_printed(root: Path) -> dict[str, Any]:
    path = root / "config/paper_claims.yaml"
    printed: dict[str, Any] = read_yaml(path)
    try:
        # Only checked: its sorted copy would lose the paper's order.
        conform(printed, read_yaml(root / "workflow/schemas/claims.schema.yaml"))
    except InputError as error:
        raise InputError(f"{path}: {str(error).removeprefix(': ')}") from None
    for where, section in printed["claims"].items():
        for key, entry in section.items():
            if len(entry.keys() & {"value", "below", "above"}) != 1:
                raise InputError(f"{path}: claims.{where}.{key}: give one of value, below, above")
    return printed
