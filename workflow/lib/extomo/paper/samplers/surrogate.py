"""A cheap stand-in for the solver, made of the rays that it has traced.

By Fermat's principle a traced ray bounds the first arrival from above in every model. The least
time over known rays is therefore exact wherever one of them is fastest.

Fast marching's times are no least over rays. Its derivatives bound nothing, and the least over many
of them runs early. So there each ray is fitted to the solves in which it is the fastest (Magnani &
Boyd 2009, Optim. Eng. 10, 1).
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.support.arrays import Bools, Floats, Ints, Map, Singles
from extomo.support.checkpoint import map_arrays
from extomo.support.jit import kernel

# A new ray is kept if it beats the known ones by this share of σ. Fitted rays are less sure.
_WORTH_KEEPING, _WORTH_FITTING = 0.2, 0.6
_MODELS_AT_ONCE = 16
_MOST_DERIVATIVES = 20_000_000  # which bounds the memory, and the checkpoint
_PASSES = 2
_LEAST_SOLVES = 3  # behind a ray that is kept
# A ray is held to its solves' mean derivative as if by so many more solves, each a step of
# this share of the mean slowness away from the others.
_MORE_SOLVES, _STEP = 20, 0.1
_NEGLIGIBLE = 0.001  # of a ray's length, in one cell


class RayPool(NamedTuple):
    """Rays as the rows of a compressed sparse matrix of lengths, and the datum of each."""

    datum: Ints  # (ray,)
    first_entry: Ints  # (ray + 1,)
    cell: Ints  # (entry,)
    length: Floats  # (entry,)

    @classmethod
    def of(cls, rays: Sequence[Floats]) -> Self:
        """From `rays[datum]`, each of shape (ray, cell)."""
        table = sparse.csr_array(np.concatenate(rays))
        datum = np.repeat(np.arange(len(rays)), [len(each) for each in rays])
        return cls(datum, table.indptr, table.indices, table.data)

    def joined(self, others: Sequence["RayPool"]) -> "RayPool":
        """These rays, then those of the others."""
        pools = [self, *others]
        datum, _, cell, length = (np.concatenate(parts) for parts in zip(*pools, strict=True))
        sizes = np.concatenate([[0], *(np.diff(pool.first_entry) for pool in pools)])
        return RayPool(datum, np.cumsum(sizes), cell, length)

    def only(self, chosen: Bools) -> "RayPool":
        """The rays for which `chosen`, of shape (ray,), is true."""
        sizes = np.diff(self.first_entry)
        entries = chosen.repeat(sizes)
        first_entry = np.cumsum(np.append(0, sizes[chosen]))
        return RayPool(self.datum[chosen], first_entry, self.cell[entries], self.length[entries])

    def dictionary(self, forward: ForwardModel) -> RayDictionary:
        """The surrogate for `forward`."""
        shape = (self.datum.size, forward.grid.size)
        table = sparse.csr_array((self.length, self.cell, self.first_entry), shape)
        table = table[np.argsort(self.datum, kind="stable")]
        ends = np.cumsum(np.bincount(self.datum))
        rays = [table[start:end] for start, end in zip([0, *ends[:-1]], ends, strict=True)]
        return RayDictionary(forward.grid, forward.geometry, rays)


class Solves(NamedTuple):
    """True solves, to which rays may be fitted."""

    models: Floats  # (solve, cell)
    times: Floats  # (solve, datum)
    derivatives: Singles  # (solve, datum, cell); none unless rays are fitted

    @classmethod
    def none(cls, data: int, cells: int) -> Self:
        """For so many `data` and `cells`."""
        return cls(np.empty((0, cells)), np.empty((0, data)), np.empty((0, data, cells), "float32"))

    def joined(self, later: "Solves") -> "Solves":
        """The `later` ones, and as many of the last of these as memory allows."""
        most = max(_MOST_DERIVATIVES // later.derivatives[0].size, len(later.models))
        return map_arrays(lambda *parts: np.concatenate(parts)[-most:], self, later)


def useful_rays(
    forward: ForwardModel, surrogate: ForwardModel, models: Floats, sigma: Floats, map_: Map
) -> tuple[RayPool, Solves]:
    """Solve `models[model, cell]`, and keep the rays that matter beside `sigma[model, datum]`."""
    tolerance = (_WORTH_KEEPING if forward.least_over_rays else _WORTH_FITTING) * sigma

    def solve(start: int) -> tuple[RayPool, Ints, Solves]:
        part = slice(start, start + _MODELS_AT_ONCE)
        times, lengths = forward.linearise(models[part])
        model, datum = missing = np.nonzero(surrogate.times(models[part]) - times > tolerance[part])
        rays = RayPool.of([lengths[missing]])._replace(datum=datum)
        kept = lengths[:0] if forward.least_over_rays else lengths
        return rays, start + model, Solves(models[part], times, kept.astype(np.float32))

    solved = map_(solve, range(0, len(models), _MODELS_AT_ONCE))
    pools, traced_in, batches = zip(*solved, strict=True)
    rays, model = pools[0].joined(pools[1:]), np.concatenate(traced_in)
    solves = map_arrays(lambda *parts: np.concatenate(parts), *batches)
    early_enough = (solves.times + tolerance)[model, rays.datum]
    return rays.only(_needed(rays, sigma.shape[1], models, model, early_enough)), solves


def fitted_rays(rays: RayPool, solves: Solves, forward: ForwardModel) -> RayPool:
    """Alternately find each solve's fastest ray, and fit each ray to its solves."""
    for _ in range(_PASSES):
        fastest = rays.dictionary(forward).fastest(solves.models)
        rays = RayPool.of([_fit(solves, datum, own.copy()) for datum, own in enumerate(fastest.T)])
    return rays


@kernel
def _needed(rays: RayPool, data: int, models: Floats, model: Ints, early_enough: Floats) -> Bools:
    """Keep a ray unless one kept before it arrives early enough in its model. Shape (ray,)."""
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
            needed[ray] = earliest > early_enough[ray]
    return needed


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
