"""Names for the array types in signatures."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Ints = NDArray[np.integer]
Bools = NDArray[np.bool_]
Map = Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]  # the built-in, or a pool's
