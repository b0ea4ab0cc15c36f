"""Parallel tempering.

Each chain is a ladder of replicas. Rung k holds prior × likelihood^β[k], and neighbours swap in
alternating pairs (Syed et al. 2022).
"""

from typing import NamedTuple, Self

import numpy as np

from extomo.paper.samplers.hamiltonian import Replicas
from extomo.support.arrays import Floats, Ints

# Where the misfit has jumps, as with fast marching, no step is small enough to raise the
# acceptance. These limits then shorten the trajectory instead.
_MOST_STEPS_IN_LADDER, _MOST_STEPS_ALONE = 12, 48


class Ladder(NamedTuple):
    """The temperatures, and the Hamiltonian moves that are made at each."""

    betas: Floats  # (rung,), falling from 1
    step_size: Floats  # (rung,)
    duration: float  # of a trajectory, on average

    @classmethod
    def untuned(cls, rungs: int) -> Self:
        """Where warm-up begins."""
        return cls(np.power(0.8, np.arange(rungs)), np.full(rungs, 0.15), 2.0)

    @property
    def rungs(self) -> int:
        return self.betas.size

    @property
    def steps(self) -> int:
        """The mean number of leapfrog steps in a trajectory."""
        most = _MOST_STEPS_IN_LADDER if self.rungs > 1 else _MOST_STEPS_ALONE
        return int(np.clip(round(self.duration / self.step_size[0]), 2, most))


def swap_neighbours(
    replicas: Replicas,
    precision: Floats,
    betas: Floats,
    lower: Ints,
    data: int,
    rng: np.random.Generator,
) -> tuple[Replicas, Floats, Floats]:
    """Offer to swap each replica of `lower` with the next. `precision` and `betas` are by replica.

    Returns the replicas and precisions in their new order, and the chance of each swap.
    """
    energy = precision * replicas.misfit - data / 2 * np.log(precision)
    log_ratio = (betas[lower] - betas[lower + 1]) * (energy[lower] - energy[lower + 1])
    chance = np.exp(np.minimum(log_ratio, 0))
    rising = lower[rng.random(lower.size) < chance]
    order = np.arange(betas.size)
    order[rising], order[rising + 1] = rising + 1, rising
    return Replicas(*(array[order] for array in replicas)), precision[order], chance
