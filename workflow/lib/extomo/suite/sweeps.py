"""A sweep's scenarios: every combination of its values, repeated over its seeds."""

import math
import re
from itertools import product
from pathlib import Path
from typing import Any

from extomo.suite.schema import suggestion
from extomo.suite.settings import Settings, flattened
from extomo.support.errors import InputError

_MOST_MEMBERS = 2000
_FILE_SUFFIX = re.compile(r"\.[A-Za-z]\w{0,4}$")


def sweep_members(name: str, entry: Settings, defaults: Settings) -> list[tuple[str, Settings]]:
    """Each member's name, and its values under their dotted keys."""
    if ("key" in entry) != ("values" in entry) or not entry.keys() & {"key", "vary", "seeds"}:
        raise InputError(f"sweeps.{name}: needs key and values, or vary, or seeds")
    axes = [("key", entry["key"], entry["values"])] if "key" in entry else []
    axes += [("vary", key, values) for key, values in entry.get("vary", {}).items()]
    axes += [("seeds", "seed", entry["seeds"])] if "seeds" in entry else []
    known, keys = flattened(defaults), [key for _, key, _ in axes]
    for place, key, _ in axes:
        if key not in known and key not in defaults:
            raise InputError(
                f"sweeps.{name}.{place}: unknown key {key!r}; {suggestion(key, known)}"
            )
        if keys.count(key) > 1:
            raise InputError(f"sweeps.{name}: varies {key} twice")
    if math.prod(len(values) for *_, values in axes) > _MOST_MEMBERS:
        raise InputError(f"sweeps.{name}: has over {_MOST_MEMBERS:,} combinations")

    labelled = [
        [
            ("seed" * (place == "seeds") + _label(value, index), value)
            for index, value in enumerate(values, 1)
        ]
        for place, _, values in axes
    ]
    return [
        ("_".join([name, *labels]), dict(zip(keys, values, strict=True)))
        for labels, values in (zip(*choice, strict=True) for choice in product(*labelled))
    ]


def _label(value: Any, number: int) -> str:
    """A value as part of a folder's name. A file goes by its stem, a long list by its number."""
    text = Path(value).stem if _FILE_SUFFIX.search(str(value)) else str(value)
    label = re.sub(r"[^A-Za-z0-9.-]+", "_", text).strip("_")
    return label if isinstance(value, str) or len(label) <= 60 else f"no{number}"
