"""A cheap stand-in for the solver, made of the rays that it has traced.

By Fermat's principle a traced ray bounds the first arrival from above in every model. The least
time over known rays is therefore exact wherever one of them is fastest.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.arrays import Bools, Floats, Ints
from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.model.survey import Survey

# A new ray is kept if it beats the known ones by this share of σ.
_WORTH_KEEPING = 0.2
_MODELS_AT_ONCE = 16


class RayPool(NamedTuple):
    """Rays as the rows of a compressed sparse matrix, and the datum of each."""

    datum: Ints
    first_entry: Ints
    cell: Ints
    length: Floats

    @classmethod
    def of(cls, rays: Sequence[Floats]) -> Self:
        """From `rays[datum]`, each of shape (ray, cell)."""
        table = sparse.csr_array(np.concatenate(rays))
        datum = np.repeat(np.arange(len(rays)), [len(each) for each in rays])
        return cls(datum, table.indptr, table.indices, table.data)

    def joined(self, others: Sequence["RayPool"]) -> "RayPool":
        pools = [self, *others]
        datum, _, cell, length = (np.concatenate(parts) for parts in zip(*pools, strict=True))
        sizes = np.concatenate([[0], *(np.diff(pool.first_entry) for pool in pools)])
        return RayPool(datum, np.cumsum(sizes), cell, length)

    def dictionary(self, forward: ForwardModel) -> RayDictionary:
        shape = (self.datum.size, forward.grid.size)
        table = sparse.csr_array((self.length, self.cell, self.first_entry), shape)
        table = table[np.argsort(self.datum, kind="stable")]
        ends = np.cumsum(np.bincount(self.datum))
        rays = [table[start:end] for start, end in zip([0, *ends[:-1]], ends, strict=True)]
        return RayDictionary(forward.grid, forward.geometry, rays)


def missing_rays(
    forward: ForwardModel, surrogate: RayDictionary, survey: Survey, models: Floats, noise: float
) -> tuple[list[RayPool], Floats]:
    """Solve `models` truly. Returns the rays worth adding, and surrogate less true misfit."""
    found, excess = [], []
    for start in range(0, len(models), _MODELS_AT_ONCE):
        batch = models[start : start + _MODELS_AT_ONCE]
        (times, lengths), guessed = forward.trace(batch), surrogate.times(batch)
        wanted: Bools = guessed - times > _WORTH_KEEPING * noise * survey.sigma
        rays = RayPool.of([lengths[wanted]])
        found.append(rays._replace(datum=np.nonzero(wanted)[1]))
        excess.append(survey.misfit(guessed) - survey.misfit(times))
    return found, np.concatenate(excess)


def expected_acceptance(log_weights: Floats) -> float:
    """How often the correction would accept, given logs of true over surrogate density."""
    weights = np.exp(log_weights - log_weights.max())
    return float(np.minimum.outer(weights, weights).mean() / weights.mean())
