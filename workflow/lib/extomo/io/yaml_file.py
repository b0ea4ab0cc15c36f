"""YAML as people save it."""

from pathlib import Path
from typing import Any

import yaml

from extomo.io.text import decode
from extomo.support.errors import InputError

_MOST_BYTES = 10_000_000


class _Loader(yaml.SafeLoader):
    """Refuses a repeated key, of which PyYAML would silently keep the last."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> dict[Any, Any]:
        seen = set()
        for key, _ in node.value:
            if str(key.value) in seen:
                problem = f"{key.value!r} is given twice"
                raise yaml.MarkedYAMLError(problem=problem, problem_mark=key.start_mark)
            seen.add(str(key.value))
        return super().construct_mapping(node, deep)


def read_yaml(path: str | Path) -> Any:
    """The content of a file, or an `InputError` that names the line of its mistake."""
    return parse_yaml(read_text(path), str(path))


def parse_yaml(text: str, place: str) -> Any:
    """`place` names the text in messages."""
    try:
        return yaml.load(text, _Loader)
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        cause = "holds a tab; use spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"{place}{line}: {cause}") from None
    except (yaml.YAMLError, ValueError, RecursionError):
        raise InputError(f"{place}: not a YAML text file") from None


def read_text(path: str | Path) -> str:
    """The text of a small file in UTF-8, UTF-16 or a legacy code page."""
    try:
        with Path(path).open("rb") as file:
            raw = file.read(_MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path}: {error.strerror}") from None
    if len(raw) > _MOST_BYTES:
        raise InputError(f"{path}: larger than {_MOST_BYTES // 10**6} MB")
    return decode(path, raw)[0]
