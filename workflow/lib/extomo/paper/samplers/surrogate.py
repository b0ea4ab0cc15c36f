"""A cheap stand-in for the solver, made of the rays that it has traced.

By Fermat's principle a traced ray bounds the first arrival from above in every model. The least
time over known rays is therefore exact wherever one of them is fastest.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.support.arrays import Bools, Floats, Ints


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
