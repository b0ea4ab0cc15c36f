"""Priors on slowness.

A new kind subclasses `Prior`, and gives its two abstract members, if it is a Gaussian field passed
through a bounded, increasing map. No other module asks what kind a prior is.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, final

import numpy as np
from scipy.special import ndtr, ndtri

from extomo.geometry.grid import Grid
from extomo.problem.expansion import Expansion, Variances
from extomo.problem.ground import Ground, Product
from extomo.support.arrays import Floats
from extomo.support.errors import InputError

_SUMMARY_DRAWS, _SUMMARY_CELLS = 2000, 1_000_000


class PriorSummary(NamedTuple):
    """The slowness of each cell before any data."""

    median: Floats  # (cell,)
    std: Floats  # (cell,)
    quantiles: Floats  # (level, cell)


@dataclass(frozen=True, eq=False)
class BoundedPrior(ABC):
    """Slowness between `min` and `max`, in the survey's unit of time over its unit of length."""

    min: float
    max: float

    def __post_init__(self) -> None:
        if not 0 < self.min < self.max < np.inf:
            raise InputError(f"prior: need 0 < min < max, got min {self.min:g}, max {self.max:g}")

    @abstractmethod
    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        """Independent models, shape (count, cell)."""

    @abstractmethod
    def expansion(self, grid: Grid) -> Expansion:
        """The prior as Gaussian coefficients."""

    def summary(
        self, grid: Grid, levels: Sequence[float], rng: np.random.Generator
    ) -> PriorSummary:
        """From draws, with quantiles at `levels` from 0 to 1."""
        draws = self.draw(grid, min(_SUMMARY_DRAWS, max(_SUMMARY_CELLS // grid.size, 200)), rng)
        median, *quantiles = np.quantile(draws, [0.5, *levels], axis=0)
        return PriorSummary(median, draws.std(axis=0), np.array(quantiles))

    def bin_edges(self, bins: int) -> Floats:
        """Equal bins of slowness between the bounds: shape (bins + 1,)."""
        return np.linspace(self.min, self.max, bins + 1)

    def parameters(self) -> dict[str, Any]:
        """What a result records of the prior, beyond its bounds."""
        return {}

    def in_words(self, velocities: Callable[[Floats], str], length_unit: str) -> str:
        """For a summary. `velocities` spells the range of its argument, with a unit."""
        return f"velocity {velocities(1 / np.array([self.min, self.max]))}"

    def as_uniform(self) -> "UniformPrior":
        """This prior, for the extensions, which hold for no other kind."""
        raise InputError(f"method: extensions needs a uniform prior, not {type(self).__name__}")


@dataclass(frozen=True, eq=False)
class Prior(BoundedPrior):
    """A latent Gaussian field of known covariance, passed through a bounded, increasing map."""

    @abstractmethod
    def slowness(self, latent: Floats) -> Floats:
        """The map from values of the latent field to slowness, in any shape."""

    @abstractmethod
    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        """The latent field's `mean[cell]`, and a (cell, cell) factor L of its covariance L Lᵀ."""

    def is_independent(self, grid: Grid) -> bool:
        """Whether the latent field is white noise."""
        return np.array_equal(self.field(grid)[1], np.eye(grid.size))

    def expansion(self, grid: Grid) -> Expansion:
        mean, factor = self.field(grid)
        # Independent cells need no product with a dense factor.
        down, across = map(np.eye, grid.shape)
        basis = (down, across) if self.is_independent(grid) else (np.eye(1), factor.T)
        ground = Ground.of(self.slowness, mean[None], [[Product(*basis)]])
        return Expansion(grid, ground, Variances(np.ones(grid.size)), ground)

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        mean, factor = self.field(grid)
        return self.slowness(mean + rng.standard_normal((count, grid.size)) @ factor.T)

    def summary(
        self, grid: Grid, levels: Sequence[float], rng: np.random.Generator
    ) -> PriorSummary:
        median = self.slowness(self.field(grid)[0])
        return super().summary(grid, levels, rng)._replace(median=median)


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

    is_smooth = False  # whether neighbouring cells are alike; released, so kept

    @property
    def std(self) -> float:
        """Of the slowness in any cell."""
        return (self.max - self.min) / 12**0.5

    def slowness(self, latent: Floats) -> Floats:
        return self.min + (self.max - self.min) * ndtr(latent)

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        return np.zeros(grid.size), np.eye(grid.size)

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        return rng.uniform(self.min, self.max, (count, grid.size))

    def summary(
        self, grid: Grid, levels: Sequence[float], rng: np.random.Generator
    ) -> PriorSummary:
        width = np.full(grid.size, self.max - self.min)
        return PriorSummary(
            self.min + width / 2, np.full(grid.size, self.std), self.min + np.outer(levels, width)
        )

    def as_uniform(self) -> "UniformPrior":
        return self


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
        return 1 / (1 / self.min - (1 / self.min - 1 / self.max) * ndtr(latent))

    def field(self, grid: Grid) -> tuple[Floats, Floats]:
        return np.zeros(grid.size), np.eye(grid.size)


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

    is_smooth = True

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

    def parameters(self) -> dict[str, Any]:
        return {"correlation": self.lengths, "prior_spread": self.spread}

    def in_words(self, velocities: Callable[[Floats], str], length_unit: str) -> str:
        words = super().in_words(velocities, length_unit)
        if self.median is not None:
            median = velocities(1 / np.ravel(self.median))
            words += f", median {median}, spread {self.spread:.2g} of log-uniform"
        across, down = self.lengths
        return f"{words}, correlated over {across:.3g} by {down:.3g} {length_unit}"
