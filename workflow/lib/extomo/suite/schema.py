"""Check a config against a JSON schema, and say in one line what is wrong."""

import math
from collections.abc import Iterable, Mapping
from difflib import get_close_matches
from typing import Any

from jsonschema import Draft202012Validator, ValidationError

from extomo.support.errors import InputError

Schema = Mapping[str, Any]

_TYPES = {
    "number": "a number",
    "integer": "a whole number",
    "string": "text",
    "boolean": "true or false",
    "array": "a list",
    "object": "a section of keys",
    "null": "empty",
}
_LIMITS = {
    "minimum": "at least {}",
    "maximum": "at most {}",
    "exclusiveMinimum": "greater than {}",
    "exclusiveMaximum": "less than {}",
    "minItems": "a list of {} or more",
    "maxItems": "a list of {} or fewer",
    "uniqueItems": "a list without repeats",
}


def conform(value: Any, schema: Schema) -> Any:
    """The value with its keys sorted and its numbers of the schema's types, or an InputError."""
    value = _normalise(value, schema)
    errors = Draft202012Validator(schema).iter_errors(value)
    # A misspelt key also leaves one missing: name the misspelling.
    if error := min(errors, key=lambda e: e.validator != "additionalProperties", default=None):
        raise InputError(_describe(error))
    return value


def all_required(schema: Schema) -> dict[str, Any]:
    """The schema, with every key that it describes required."""
    if "properties" not in schema:
        return dict(schema)
    properties = {key: all_required(value) for key, value in schema["properties"].items()}
    return {**schema, "properties": properties, "required": list(properties)}


def suggestion(word: str, known: Iterable[str], otherwise: str = "") -> str:
    """The closest known word; if none is close, `otherwise`, or a list of them all."""
    known = list(known)
    close = get_close_matches(word.lower(), known, n=1)
    return f"did you mean {close[0]}?" if close else otherwise or f"choose from {', '.join(known)}"


def _normalise(value: Any, schema: Any) -> Any:
    if not isinstance(schema, Mapping):
        return value
    if isinstance(value, Mapping):
        known, other = schema.get("properties", {}), schema.get("additionalProperties")
        return {
            str(key): _normalise(value[key], known.get(key, other))
            for key in sorted(value, key=str)
        }
    if isinstance(value, list):
        return [_normalise(item, schema.get("items")) for item in value]
    types = [kind] if isinstance(kind := schema.get("type", []), str) else kind
    if "integer" in types or types == ["number"]:
        return _number(value, whole="integer" in types)
    return value


def _number(value: Any, whole: bool) -> Any:
    """YAML reads 1e6 as text, and so does `--config` any nested number."""
    try:
        number = float(str(value))
    except ValueError:
        return value
    if not math.isfinite(number):
        return str(value)
    return int(number) if whole and number.is_integer() else number


def _describe(error: ValidationError) -> str:
    path, rule, limit = list(map(str, error.absolute_path)), error.validator, error.validator_value
    schema: Any = error.schema
    given: Any = error.instance
    if rule == "additionalProperties":
        key = next(key for key in given if key not in schema["properties"])
        return f"{'.'.join([*path, key])}: unknown key; {suggestion(key, schema['properties'])}"
    if rule == "required":
        return f"{'.'.join([*path, next(key for key in limit if key not in given)])}: is missing"
    if rule == "type":
        need = " or ".join(_TYPES[name] for name in ([limit] if isinstance(limit, str) else limit))
    elif rule == "enum":
        need = " or ".join(map(str, limit))
    elif rule in _LIMITS:
        need = _LIMITS[rule].format(limit)
    else:
        return f"{'.'.join(path)}: {error.message}"
    return (
        f"{'.'.join(path)}: must be {need}, got {'nothing' if given is None else repr(given):.60}"
    )
