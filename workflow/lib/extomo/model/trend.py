"""What the priors that take their scales from the picks share: a trend, and soft bounds."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from extomo.arrays import Floats
from extomo.model.grid import Grid
from extomo.model.priors import BoundedPrior

View = Literal["map", "section", "line"]

_SOFT_BOUND = 0.01  # of the log range
# Standard deviations of the level, the trends along x and y, and the bend along y.
TREND_SPREADS = {
    "map": (0.7, 0.1, 0.1, 0.01),
    "section": (0.7, 0.05, 0.4, 0.03),
    "line": (0.7, 0.05, 0.7, 0.15),
}


@dataclass(frozen=True, eq=False)
class TrendPrior(BoundedPrior):
    """Its latent value is log slowness over `top`.

    `top` and `bottom` are the median slowness at the ends of the grid. `up` is 1 if y points up,
    else -1. `lengths`, in the grid's unit, fix the correlation of the field about the trend.
    """

    view: View
    top: float
    bottom: float
    up: int = 1
    lengths: tuple[float, float] | None = None

    def bounded(self, latent: Floats) -> Floats:
        """`top` times exp(latent), eased into the bounds."""
        low, high = np.log([self.min, self.max])
        soft, free = _SOFT_BOUND * (high - low), np.log(self.top) + latent
        above, below = (np.logaddexp(0, (free - bound) / soft) for bound in (low, high))
        return np.exp(low + soft * (above - below))

    def places(self, grid: Grid) -> tuple[Floats, Floats]:
        """From 0 to 1: x of each column, and the level of each row below the top."""
        level = ((np.arange(grid.y.size) + 0.5) / grid.y.size)[:: -self.up]
        return (grid.x - grid.x_edges[0]) / np.ptp(grid.x_edges), np.ascontiguousarray(level)

    def trend(self, grid: Grid) -> tuple[Floats, Floats]:
        """The latent `mean[cell]`, and the four `shapes[shape, cell]` of `TREND_SPREADS`."""
        x, level = (each.ravel() for each in np.meshgrid(*self.places(grid)))
        shapes = np.array([level**0, x - 0.5, level - 0.5, (2 * level - 1) ** 2])
        return np.log(self.bottom / self.top) * level, shapes

    def parameters(self) -> dict[str, Any]:
        return {"correlation": self.lengths}

    def in_words(self, velocities: Callable[[Floats], str], length_unit: str) -> str:
        chosen = "amplitudes" if self.lengths else "amplitudes and lengths"
        words = f"{super().in_words(velocities, length_unit)}; the picks choose its {chosen}"
        if self.lengths:
            across, down = self.lengths
            words += f", correlated over {across:.3g} by {down:.3g} {length_unit}"
        return words
