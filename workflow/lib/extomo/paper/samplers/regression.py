"""A surrogate for a solver whose times are no least over rays, such as fast marching.

Its derivatives then bound nothing, and the least over many of them runs early. So each ray is
fitted to the solves in which it is the fastest (Magnani & Boyd 2009, Optim. Eng. 10, 1).
"""

from typing import NamedTuple, Self

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.paper.samplers.surrogate import RayPool
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.checkpoint import map_arrays
from extomo.support.jit import kernel

_MOST_DERIVATIVES = 20_000_000  # which bounds the memory, and the checkpoint
_PASSES = 2
_LEAST_SOLVES = 3  # behind a ray that is kept
# A ray is held to its solves' mean derivative as if by so many more solves, each a step of
# this share of the mean slowness away from the others.
_MORE_SOLVES, _STEP = 20, 0.1
_NEGLIGIBLE = 0.001  # of a ray's length, in one cell


class Solves(NamedTuple):
    """The latest true solves."""

    models: Floats  # (solve, cell)
    times: Floats  # (solve, datum)
    derivatives: Singles  # (solve, datum, cell)

    @classmethod
    def none(cls, data: int, cells: int) -> Self:
        return cls(
            np.empty((0, cells)), np.empty((0, data)), np.empty((0, data, cells), np.float32)
        )

    def joined(self, later: "Solves") -> "Solves":
        most = max(_MOST_DERIVATIVES // later.derivatives[0].size, len(later.models))
        return map_arrays(lambda *parts: np.concatenate(parts)[-most:], self, later)


def fitted_rays(rays: RayPool, solves: Solves, forward: ForwardModel) -> RayPool:
    """Alternately find each solve's fastest ray, and fit each ray to its solves."""
    for _ in range(_PASSES):
        fastest = rays.dictionary(forward).fastest(solves.models)
        rays = RayPool.of(
            [_fit(solves, datum, fastest[:, datum].copy()) for datum in range(fastest.shape[1])]
        )
    return rays


@kernel
def _fit(solves: Solves, datum: int, fastest: Ints) -> Floats:
    """One datum's rays, shape (ray, cell), by ridge regression. `fastest` is by solve."""
    models, times, derivatives = solves
    counts = np.bincount(fastest)
    members, ends = np.argsort(fastest, kind="mergesort"), np.cumsum(counts)
    kept = np.flatnonzero(counts >= min(_LEAST_SOLVES, counts.max()))
    rays, stiffness = np.zeros((kept.size, models.shape[1])), (_STEP * models[0].mean()) ** 2
    for row, ray in enumerate(kept):
        own, mean = members[ends[ray] - counts[ray] : ends[ray]], np.zeros(models.shape[1])
        for solve in own:
            for at in range(mean.size):
                mean[at] += derivatives[solve, datum, at] / own.size
        cells = np.flatnonzero(np.abs(mean) > _NEGLIGIBLE * mean.sum())
        design = np.empty((own.size, cells.size))
        for index, solve in enumerate(own):
            for column, cell in enumerate(cells):
                design[index, column] = models[solve, cell]
        normal = design.T @ design + stiffness * (own.size + _MORE_SOLVES) * np.eye(cells.size)
        residuals = times[own, datum] - design @ mean[cells]
        rays[row, cells] = mean[cells] + np.linalg.solve(normal, residuals @ design)
    return rays
