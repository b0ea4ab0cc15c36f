"""The saved state of a long run.

A sampler's state is a value: a named tuple of arrays, numbers and other such tuples.
"""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, TypeVar, get_type_hints
from zipfile import BadZipFile

import numpy as np

from extomo.support.atomic import atomic_path

Nested = TypeVar("Nested", bound=tuple[Any, ...])


class Checkpoint:
    """Saves at most once every `seconds`. A state saved under another `key` is ignored."""

    def __init__(self, path: str | Path, key: str, seconds: float = 3.0) -> None:
        self.path, self.key, self.seconds = Path(path), key, seconds
        self._due = 0.0

    def load(self) -> dict[str, Any] | None:
        """The saved arrays and numbers, or None if there are none to trust."""
        try:
            with self.path.open("rb") as file, np.load(file) as saved:
                state = {name: saved[name][()] for name in saved.files}
        except (OSError, ValueError, EOFError, BadZipFile):
            return None
        return state if state.pop("checkpoint_key", None) == self.key else None

    def save(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """Write what `state` returns, if a save is due."""
        if (start := time.monotonic()) < self._due:
            return
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            np.savez(file, checkpoint_key=self.key, **state())
        now = time.monotonic()
        # A large state is saved less often, so that saving stays a small share of the run.
        self._due = now + (max(self.seconds, 20 * (now - start)) if self.seconds else 0)

    def discard(self) -> None:
        """Delete the saved state, once the run has ended."""
        self.path.unlink(missing_ok=True)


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
