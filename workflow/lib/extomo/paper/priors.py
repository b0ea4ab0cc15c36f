"""Priors on slowness, for a `Survey` on a `Grid`.

Each is a Gaussian *latent* field, passed through a bounded, increasing map. A new kind subclasses
`Prior` and gives that map, and the field too unless its cells are independent.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import final

import numpy as np
from scipy.special import ndtr, ndtri

from extomo.geometry.grid import Grid
from extomo.problem.expansion import Expansion, Variances
from extomo.problem.ground import Ground, Product
from extomo.support.arrays import Floats
from extomo.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Prior(ABC):
    """Slowness between `min` and `max`, in the survey's unit of time over its unit of length."""

    min: float
    max: float

    def __post_init__(self) -> None:
        if not 0 < self.min < self.max < np.inf:
            raise InputError(f"prior: need 0 < min < max, got min {self.min:g}, max {self.max:g}")

    @abstractmethod
    def slowness(self, latent: Floats) -> Floats:
        """The map from values of the latent field to slowness, in any shape."""

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        """The latent field's `mean[cell]`, and a (cell, cell) factor L of its covariance L Lᵀ."""
        return np.zeros(grid.size), np.eye(grid.size)

    def is_independent(self, grid: Grid) -> bool:
        """Whether the latent field is white noise."""
        return np.array_equal(self.field(grid)[1], np.eye(grid.size))

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        """Independent models, shape (count, cell)."""
        mean, factor = self.field(grid)
        return self.slowness(mean + rng.standard_normal((count, grid.size)) @ factor.T)

    def bin_edges(self, bins: int) -> Floats:
        """Equal bins of slowness between the bounds: shape (bins + 1,)."""
        return np.linspace(self.min, self.max, bins + 1)

    def expansion(self, grid: Grid) -> Expansion:
        """The prior as standard normal coefficients u, whose latent field is mean + L u."""
        mean, factor = self.field(grid)
        # Independent cells need no product with a dense factor.
        down, across = map(np.eye, grid.shape)
        basis = (down, across) if self.is_independent(grid) else (np.eye(1), factor.T)
        ground = Ground.of(self.slowness, mean[None], [[Product(*basis)]])
        return Expansion(grid, ground, Variances(np.ones(grid.size)), ground)


@final
@dataclass(frozen=True, eq=False)
class UniformPrior(Prior):
    """The paper's prior: every cell uniform between the bounds, and independent of the others.

    Parameters
    ----------
    min, max : float
        The bounds on slowness, in the survey's time over its length.

    Examples
    --------
    >>> round(extomo.UniformPrior(0.2, 4.0).std, 2)
    1.1
    """

    @property
    def std(self) -> float:
        """Of the slowness in any cell."""
        return (self.max - self.min) / 12**0.5

    def slowness(self, latent: Floats) -> Floats:
        """min + (max - min) Φ(latent), for the normal distribution function Φ."""
        return self.min + (self.max - self.min) * ndtr(latent)

    def latent(self, models: Floats) -> Floats:
        """The inverse of `slowness`, in any shape."""
        return ndtri(np.clip((models - self.min) / (self.max - self.min), 1e-6, 1 - 1e-6))

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        """Independent models, shape (count, cell)."""
        return rng.uniform(self.min, self.max, (count, grid.size))


@final
class UniformVelocityPrior(Prior):
    """Every cell or node uniform in velocity, and independent of the others.

    Parameters
    ----------
    slowest, fastest : float
        The bounds on velocity, in the survey's length over its time. As in every prior, the
        attributes `min` and `max` are of slowness.

    Examples
    --------
    >>> extomo.UniformVelocityPrior(0.5, 4.0).max
    2.0
    """

    def __init__(self, slowest: float, fastest: float) -> None:
        if not 0 < slowest < fastest < np.inf:
            raise InputError(f"prior: need 0 < slowest < fastest, got {slowest:g} and {fastest:g}")
        super().__init__(1 / fastest, 1 / slowest)

    def __repr__(self) -> str:
        return f"UniformVelocityPrior(slowest={1 / self.max:.12g}, fastest={1 / self.min:.12g})"

    def slowness(self, latent: Floats) -> Floats:
        """1 / (fastest - (fastest - slowest) Φ(latent))."""
        return 1 / (1 / self.min - (1 / self.min - 1 / self.max) * ndtr(latent))


@dataclass(frozen=True, eq=False)
class CorrelatedPrior(Prior):
    """A bounded prior for real surveys, with Matérn 3/2 correlation between cells.

    Parameters
    ----------
    min, max : float
        The bounds on slowness, in the survey's time over its length.
    lengths : pair of floats
        The correlation lengths in x and y, in the grid's unit.
    median : float or array of shape (cell,), optional
        A trend of slowness. Without one, each cell is log-uniform, as it is in velocity too.
    spread : float
        Under 1, it keeps the models near the trend.

    Examples
    --------
    >>> prior = extomo.CorrelatedPrior(0.2, 4.0, lengths=(2, 1))
    >>> prior.draw(extomo.Grid.square(4, 3), 5, np.random.default_rng(1)).shape
    (5, 9)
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
        """min × (max / min)^Φ(latent)."""
        return self.min * (self.max / self.min) ** ndtr(latent)

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        """With the correlation (1 + r) exp(-r), for r = √3 × the distance in `lengths`."""
        # Without the relief, so that layers follow the surface.
        x, y = map(np.ravel, np.meshgrid(grid.x / self.lengths[0], grid.y / self.lengths[1]))
        distance = np.sqrt(3) * np.hypot(x[:, None] - x, y[:, None] - y)
        correlation = (1 + distance) * np.exp(-distance) + 1e-9 * np.eye(grid.size)
        mean = np.zeros(grid.size)
        if self.median is not None:
            if np.size(self.median) not in (1, grid.size):
                raise InputError(f"prior: median needs one value, or {grid.size} for the cells")
            mean += ndtri(np.log(np.ravel(self.median) / self.min) / np.log(self.max / self.min))
        return mean, self.spread * np.linalg.cholesky(correlation)
