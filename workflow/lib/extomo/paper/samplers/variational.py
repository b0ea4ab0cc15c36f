"""Gaussian variational inference (ADVI: Kucukelbir et al. 2017), to set beside exact draws.

The structured form (PSVI: Zhao & Curtis 2024, doi:10.1029/2024JB029557) lets only some pairs of
unknowns covary directly. The prior is standard normal, and the likelihood is known only by its
gradient.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from extomo.paper.samplers.adam import Adam
from extomo.support.arrays import Bools, Floats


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
    linked: Bools,
    rng: np.random.Generator,
    *,
    solves: int,
    rate: float,
    batch: int = 5,
) -> Approximation:
    """Climb the evidence's lower bound from the prior by Adam, whose `rate` falls to zero.

    Below its diagonal, the root has entries only where `linked[unknown, unknown]`: nowhere for a
    mean field, and everywhere for full rank. Each call of `misfit_gradient` is one of the `solves`.
    """
    unknowns, (rows, columns) = len(linked), np.nonzero(np.tril(linked, -1))
    mean, log_scale, links = np.zeros(unknowns), np.zeros(unknowns), np.zeros(rows.size, np.float32)
    climbers, steps = [Adam(each) for each in (mean, log_scale, links)], solves // batch
    below, places = np.zeros(linked.shape, np.float32), rows * unknowns + columns
    # The steps of a row's entries add up.
    slower = np.sqrt(max(linked.sum(axis=1).max(), 1))
    for step in range(steps):
        normal, scale = rng.standard_normal((batch, unknowns), np.float32), np.exp(log_scale)
        points = mean + normal * scale + (normal @ below.T if links.size else 0)
        slopes = np.array([misfit_gradient(point) for point in points])
        now = rate * (1 - step / steps)
        climbers[0].descend(slopes.mean(axis=0) + mean, now)
        climbers[1].descend((np.mean(slopes * normal, axis=0) + scale) * scale - 1, now)
        if links.size:
            by_root = (slopes.T / batch).astype(np.float32) @ normal
            climbers[2].descend(by_root.take(places) + links, now / slower)
            below.put(places, links)
    return Approximation(mean, np.diag(np.exp(log_scale)) + below)
