"""The saved state of a long run."""

import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np

from extomo.io.atomic import atomic_path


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
        if (start := time.monotonic()) < self._due:
            return
        with atomic_path(self.path) as partial, partial.open("wb") as file:
            np.savez(file, checkpoint_key=self.key, **state())
        now = time.monotonic()
        # A large state is saved less often, so that saving stays a small share of the run.
        self._due = now + (max(self.seconds, 20 * (now - start)) if self.seconds else 0)

    def discard(self) -> None:
        self.path.unlink(missing_ok=True)
