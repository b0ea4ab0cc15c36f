"""What a long run tells the outside: its progress, and states to resume from."""

import os
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, Protocol

from extomo.support.arrays import Map

# Called with the work done, the most there can be, and a few words.
Progress = Callable[[int, int, str], None]


class Store(Protocol):
    """Keeps one state: a flat mapping of arrays and numbers."""

    def load(self) -> dict[str, Any] | None:
        """The state that was saved last, if any."""

    def save(self, state: Callable[[], Mapping[str, Any]]) -> None:
        """Offer a state. The store asks for it only if a save is due."""


class Running(NamedTuple):
    """How a sampler is run. None of it changes a draw."""

    map: Map = map
    checkpoint: Store | None = None
    progress: Progress = lambda done, most, words: None


def cores() -> int:
    """Those that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
