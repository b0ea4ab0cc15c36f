"""Priors on slowness. Each is a Gaussian field passed through a bounded, increasing map."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.model.grid import Grid


@dataclass(frozen=True, eq=False)
class Prior:
    """Slowness between `min` and `max`, as a function of a latent Gaussian field."""

    min: float
    max: float

    def __post_init__(self) -> None:
        if not 0 < self.min < self.max < np.inf:
            raise InputError(f"prior: need 0 < min < max, got min {self.min:g}, max {self.max:g}")

    def slowness(self, latent: Floats) -> Floats:
        raise NotImplementedError

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        """The latent field's mean, and a matrix whose square is its covariance."""
        raise NotImplementedError

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        """Independent models, shape (count, cell)."""
        mean, factor = self.field(grid)
        return self.slowness(mean + rng.standard_normal((count, grid.size)) @ factor.T)

    def bin_edges(self, bins: int) -> Floats:
        return np.linspace(self.min, self.max, bins + 1)


@dataclass(frozen=True, eq=False)
class UniformPrior(Prior):
    """The paper's prior: every cell uniform between the bounds, and independent of the others."""

    @property
    def std(self) -> float:
        return (self.max - self.min) / 12**0.5

    def slowness(self, latent: Floats) -> Floats:
        return self.min + (self.max - self.min) * ndtr(latent)

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        return np.zeros(grid.size), np.eye(grid.size)

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.min, self.max, (count, grid.size))


@dataclass(frozen=True, eq=False)
class CorrelatedPrior(Prior):
    """A bounded prior for real surveys, with Matérn 3/2 correlation over `lengths` in x and y.

    By default each cell is log-uniform, which reads the same in velocity as in slowness.
    `median` (a slowness for each cell) sets a trend, and a `spread` under 1 keeps models near it.
    """

    lengths: tuple[float, float]
    median: Floats | None = None
    spread: float = 1.0

    def __post_init__(self) -> None:
        super().__post_init__()
        if np.shape(self.lengths) != (2,):
            raise InputError("prior: lengths needs two numbers, for x and for y")
        if not (min(self.lengths) > 0 and self.spread > 0):
            raise InputError("prior: correlation lengths and spread must be positive")
        if self.median is not None and not (
            self.min < np.min(self.median) <= np.max(self.median) < self.max
        ):
            raise InputError("prior: median must lie strictly between min and max")

    def slowness(self, latent: Floats) -> Floats:
        return self.min * (self.max / self.min) ** ndtr(latent)

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        # Without the relief, so that layers follow the surface.
        x, y = (
            axis.ravel() for axis in np.meshgrid(grid.x / self.lengths[0], grid.y / self.lengths[1])
        )
        distance = np.sqrt(3) * np.hypot(x[:, None] - x, y[:, None] - y)
        correlation = (1 + distance) * np.exp(-distance) + 1e-9 * np.eye(grid.size)
        mean = np.zeros(grid.size)
        if self.median is not None:
            if np.size(self.median) not in (1, grid.size):
                raise InputError(f"prior: median needs one value, or {grid.size} for the cells")
            mean += ndtri(np.log(np.ravel(self.median) / self.min) / np.log(self.max / self.min))
        return mean, self.spread * np.linalg.cholesky(correlation)
