"""Names for the array types in signatures, and the choice of a few among many."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]  # the built-in, or a pool's


def evenly(count: int, most: int) -> Ints:
    """At most so many indices, but at least one, spread evenly over a count."""
    return np.linspace(0, count - 1, min(count, max(most, 1))).astype(int)
