"""A sampler's state is a value: a named tuple of arrays, numbers and other such tuples."""

from collections.abc import Callable, Mapping
from typing import Any, TypeVar, get_type_hints

Nested = TypeVar("Nested", bound=tuple[Any, ...])


def map_arrays(function: Callable[..., Any], *states: Nested) -> Nested:
    """Call `function` on the matching arrays of several states, and build one from the results."""
    return type(states[0])(
        *(
            map_arrays(function, *parts) if isinstance(parts[0], tuple) else function(*parts)
            for parts in zip(*states, strict=True)
        )
    )


def flatten(state: Any, path: str = "") -> dict[str, Any]:
    """Every array and number under a dotted name, as a checkpoint stores them."""
    if not isinstance(state, tuple):
        return {path: state}
    flat: dict[str, Any] = {}
    for name, part in zip(get_type_hints(type(state)), state, strict=True):
        flat |= flatten(part, f"{path or type(state).__name__}.{name}")
    return flat


def restore(flat: Mapping[str, Any], *kinds: type) -> Any:
    """Undo `flatten`, for a state that was of one of these kinds."""

    def build(kind: Any, path: str) -> Any:
        if path in flat:
            return kind(flat[path]) if kind in (bool, int, float) else flat[path]
        parts = get_type_hints(kind).items()
        return kind(*(build(part, f"{path}.{name}") for name, part in parts))

    name = next(iter(flat)).partition(".")[0]
    return build({kind.__name__: kind for kind in kinds}[name], name)
