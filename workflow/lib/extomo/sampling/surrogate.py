"""A cheap stand-in for the solver, made of the rays that it has traced.

By Fermat's principle a traced ray bounds the first arrival from above in every model. The least
time over known rays is therefore exact wherever one of them is fastest.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.arrays import Bools, Floats, Ints
from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.jit import kernel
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

    def only(self, chosen: Bools) -> "RayPool":
        sizes = np.diff(self.first_entry)
        entries = chosen.repeat(sizes)
        first_entry = np.cumsum(np.append(0, sizes[chosen]))
        return RayPool(self.datum[chosen], first_entry, self.cell[entries], self.length[entries])

    def dictionary(self, forward: ForwardModel) -> RayDictionary:
        shape = (self.datum.size, forward.grid.size)
        table = sparse.csr_array((self.length, self.cell, self.first_entry), shape)
        table = table[np.argsort(self.datum, kind="stable")]
        ends = np.cumsum(np.bincount(self.datum))
        rays = [table[start:end] for start, end in zip([0, *ends[:-1]], ends, strict=True)]
        return RayDictionary(forward.grid, forward.geometry, rays)


class Lesson(NamedTuple):
    """Rays that a surrogate lacks, each with the model where it was traced and its time there."""

    rays: RayPool
    model: Ints
    time: Floats
    excess: Floats  # by model: the surrogate's misfit less the true one


def learn(
    pool: RayPool,
    surrogate: RayDictionary,
    forward: ForwardModel,
    survey: Survey,
    models: Floats,
    noise: Floats,
    spread: Callable[..., Iterable[Lesson]] = map,
) -> tuple[RayPool, Floats]:
    """Solve `models` truly, and add the rays that matter at each one's `noise` × σ.

    Also returns, by model, the surrogate's misfit less the true one.
    """
    tolerance = _WORTH_KEEPING * np.outer(noise, survey.sigma)

    def study(start: int) -> Lesson:
        part = slice(start, start + _MODELS_AT_ONCE)
        (times, lengths), guessed = forward.trace(models[part]), surrogate.times(models[part])
        model, datum = wanted = np.nonzero(guessed - times > tolerance[part])
        rays = RayPool.of([lengths[wanted]])._replace(datum=datum)
        excess = survey.misfit(guessed) - survey.misfit(times)
        return Lesson(rays, start + model, times[wanted], excess)

    pools, *parts = zip(*spread(study, range(0, len(models), _MODELS_AT_ONCE)), strict=True)
    found, (model, time, excess) = pools[0].joined(pools[1:]), map(np.concatenate, parts)
    needed = _needed(found, survey.times.size, models, model, time + tolerance[model, found.datum])
    return pool.joined([found.only(needed)]), excess


@kernel
def _needed(rays: RayPool, data: int, models: Floats, model: Ints, good_enough: Floats) -> Bools:
    """Keep a ray unless one kept before it arrives early enough in its model."""
    needed = np.zeros(model.size, np.bool_)
    for datum in range(data):
        candidates = np.flatnonzero(rays.datum == datum)
        for ray in candidates:
            earliest = np.inf
            for other in candidates[needed[candidates]]:
                time = 0.0
                for entry in range(rays.first_entry[other], rays.first_entry[other + 1]):
                    time += rays.length[entry] * models[model[ray], rays.cell[entry]]
                earliest = min(earliest, time)
            needed[ray] = earliest > good_enough[ray]
    return needed


def expected_acceptance(log_weights: Floats) -> float:
    """How often the correction would accept, given logs of true over surrogate density."""
    weights = np.exp(log_weights - log_weights.max())
    return float(np.minimum.outer(weights, weights).mean() / weights.mean())
