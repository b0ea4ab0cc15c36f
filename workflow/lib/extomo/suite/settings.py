"""Nested settings: dotted keys into them, and their check against a JSON schema."""

import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from functools import reduce
from operator import getitem
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from extomo.support.errors import InputError

Settings = Mapping[str, Any]

# What a value must be, for each type and each limit that the schema uses.
_WORDS = {
    "number": "a number",
    "integer": "a whole number",
    "string": "text",
    "array": "a list",
    "object": "a section of keys",
    "null": "empty",
    "minimum": "at least {}",
    "maximum": "at most {}",
    "exclusiveMinimum": "greater than {}",
    "minItems": "a list of {} or more",
    "maxItems": "a list of {} or fewer",
    "uniqueItems": "a list without repeats",
}


def lookup(settings: Settings, key: str) -> Any:
    """The value of a dotted key. In "{rays[tracer]}.intervals", one setting names another."""
    return reduce(getitem, key.format_map(settings).split("."), settings)


def merged(*layers: Settings) -> dict[str, Any]:
    """Later layers override earlier ones, key by key. A setting `a.b: 1` means `a: {b: 1}`."""
    result: dict[str, Any] = {}
    for layer in layers:
        for key, value in layer.items():
            section, dot, part = str(key).partition(".")
            result[section] = _overlaid(result.get(section), {part: value} if dot else value)
    return result


def _overlaid(old: Any, new: Any) -> Any:
    if not (isinstance(old, dict) and isinstance(new, dict)):
        return new
    return {**old, **{key: _overlaid(old.get(key), value) for key, value in new.items()}}


def flattened(settings: Settings) -> dict[str, Any]:
    """Each setting under its dotted key."""
    flat: dict[str, Any] = {}
    for key, value in merged(settings).items():
        parts = value if isinstance(value, dict) else {"": value}
        flat |= {f"{key}.{part}".rstrip("."): each for part, each in parts.items()}
    return flat


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The closest known word; if none is close, `otherwise`, or a list of them all."""
    known = list(known)
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else otherwise or f"choose from {', '.join(known)}"


def all_required(schema: Settings) -> dict[str, Any]:
    """The schema, with every key that it describes required."""
    properties = {key: all_required(each) for key, each in schema.get("properties", {}).items()}
    return {**schema, "properties": properties, "required": list(properties)}


def conform(settings: Settings, schema: Settings) -> dict[str, Any]:
    """The settings with sorted keys and the schema's types of number, or an `InputError`.

    So settings that mean the same have the same digest, however they were written.
    """
    settings = _normalised(settings, schema)
    errors = Draft202012Validator(schema).iter_errors(settings)
    # A misspelt key also leaves one missing: name the misspelling.
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise InputError(_described(error))
    return dict(settings)


def _normalised(value: Any, schema: Settings) -> Any:
    if isinstance(value, dict):
        known, other = schema.get("properties", {}), schema.get("additionalProperties") or {}
        keys = sorted(value, key=str)
        return {str(key): _normalised(value[key], known.get(key, other)) for key in keys}
    if isinstance(value, list):
        return [_normalised(item, schema.get("items", {})) for item in value]
    is_whole = "integer" in schema.get("type", ())
    if not (is_whole or schema.get("type") == "number"):
        return value
    try:
        number = float(str(value))  # YAML reads 1e6 as text, and --config any nested number
    except ValueError:
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if is_whole and number.is_integer() else number


def _described(error: ValidationError) -> str:
    """One line, which starts with the dotted key."""
    path, rule, limit = list(map(str, error.absolute_path)), error.validator, error.validator_value
    given, schema = error.instance, error.schema
    if rule == "additionalProperties":
        key = next(key for key in given if key not in schema["properties"])
        return f"{'.'.join([*path, key])}: unknown key; {suggestion(key, schema['properties'])}"
    if rule == "required":
        return f"{'.'.join([*path, next(key for key in limit if key not in given)])}: is missing"
    if rule in ("type", "enum"):
        choices = [limit] if isinstance(limit, str) else limit
        need = " or ".join(_WORDS.get(name, name) for name in choices)
    else:  # a rule that has no words of its own is put into words by its schema's title
        need = _WORDS[rule].format(limit) if rule in _WORDS else schema["title"]
    shown = "nothing" if given is None else repr(given)
    return f"{'.'.join(path)}: must be {need}, got {shown:.60}"
