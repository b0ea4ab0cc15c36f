"""Nested settings, and dotted keys into them."""

from collections.abc import Mapping
from functools import reduce
from operator import getitem
from typing import Any

Settings = Mapping[str, Any]


def lookup(settings: Settings, key: str) -> Any:
    """The value of a dotted key. In "{rays[tracer]}.intervals", one setting names another."""
    return reduce(getitem, key.format_map(settings).split("."), settings)


def merged(*layers: Settings) -> dict[str, Any]:
    """Later layers override earlier ones, key by key. A setting `a.b: 1` means `a: {b: 1}`."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            if "." in str(key):
                key, rest = str(key).split(".", 1)
                value = {rest: value}
            result[key] = _overlaid(result.get(key), value)
    return result


def flattened(settings: Settings) -> dict[str, Any]:
    """Each setting under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in merged(settings).items():
        parts = value if isinstance(value, Mapping) else {"": value}
        flat |= {f"{key}.{part}".rstrip("."): each for part, each in parts.items()}
    return flat


def _overlaid(old: Any, new: Any) -> Any:
    if not (isinstance(old, Mapping) and isinstance(new, Mapping)):
        return new
    return {**old, **{key: _overlaid(old.get(key), value) for key, value in new.items()}}
