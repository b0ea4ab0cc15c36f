"""Gaussian variational inference (ADVI: Kucukelbir et al. 2017), to set beside exact draws.

The prior is standard normal, and the likelihood is known only by its gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats

_DECAYS = (0.9, 0.999)  # Adam's


class Approximation(NamedTuple):
    """Its draws are `mean + root @ normal`."""

    mean: Floats  # (unknown,)
    root: Floats  # (unknown, unknown): a lower triangle

    def draw(self, count: int, rng: np.random.Generator) -> Floats:
        """Shape (count, unknown)."""
        return self.mean + rng.standard_normal((count, self.mean.size)) @ self.root.T

    @property
    def divergence(self) -> float:
        """Kullback-Leibler, from the prior."""
        squares = np.sum(self.root**2) + self.mean @ self.mean - self.mean.size
        return float(squares / 2 - np.log(np.diag(self.root)).sum())


def fit_gaussian(
    misfit_gradient: Callable[[Floats], Floats],
    unknowns: int,
    rng: np.random.Generator,
    *,
    full_rank: bool,
    solves: int,
    rate: float,
    batch: int = 5,
) -> Approximation:
    """Climb the evidence's lower bound from the prior by Adam, whose `rate` falls to zero.

    Each call of `misfit_gradient` is one of the `solves`.
    """
    mean, log_scale = np.zeros(unknowns), np.zeros(unknowns)
    below = np.zeros((unknowns, unknowns) if full_rank else (0, 0), np.float32)
    is_below = np.tri(len(below), k=-1, dtype=np.float32)
    climbers, steps = [_Adam(each) for each in (mean, log_scale, below)], solves // batch
    for step in range(steps):
        normal, scale = rng.standard_normal((batch, unknowns)), np.exp(log_scale)
        points = mean + normal * scale + (normal.astype(np.float32) @ below.T if full_rank else 0)
        slopes = np.array([misfit_gradient(point) for point in points])
        now = rate * (1 - step / steps)
        climbers[0].descend(slopes.mean(axis=0) + mean, now)
        climbers[1].descend((np.mean(slopes * normal, axis=0) + scale) * scale - 1, now)
        if full_rank:
            by_root = (slopes.T / batch).astype(np.float32) @ normal.astype(np.float32)
            # A row has many entries, and their steps add up.
            climbers[2].descend((by_root + below) * is_below, now / np.sqrt(unknowns))
    return Approximation(mean, np.diag(np.exp(log_scale)) + (below if full_rank else 0))


class _Adam:
    """It changes `values` in place."""

    def __init__(self, values: np.ndarray) -> None:
        self.values, self.steps = values, 0
        self.first, self.second = np.zeros_like(values), np.zeros_like(values)

    def descend(self, gradient: np.ndarray, rate: float) -> None:
        self.steps += 1
        self.first += (1 - _DECAYS[0]) * (gradient - self.first)
        self.second += (1 - _DECAYS[1]) * (gradient**2 - self.second)
        rate *= (1 - _DECAYS[1] ** self.steps) ** 0.5 / (1 - _DECAYS[0] ** self.steps)
        self.values -= float(rate) * self.first / (np.sqrt(self.second) + 1e-8)
