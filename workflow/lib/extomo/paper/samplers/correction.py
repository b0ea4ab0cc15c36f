"""The rung that holds the true posterior, below a ladder that runs on a surrogate."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.samplers.hamiltonian import Hamiltonian, Replicas
from extomo.support.arrays import Bools, Floats, Ints


class TrueRung(NamedTuple):
    """One replica for each chain, on the true solver."""

    points: Floats  # (chain, axis)
    precision: Floats  # (chain,)
    surrogate_error: Floats  # (chain,): the surrogate's misfit less the true one

    @classmethod
    def empty(cls, chains: int, axes: int) -> Self:
        """A rung that holds no state yet, marked by NaN. It takes the first one offered."""
        return cls(np.zeros((chains, axes)), np.ones(chains), np.full(chains, np.nan))


@dataclass(frozen=True)
class Correction:
    """Two moves, each of which leaves the true posterior as it is, whatever the surrogate."""

    forward: ForwardModel
    survey: Survey
    on_solver: Hamiltonian
    on_surrogate: Hamiltonian

    def swap(
        self,
        true: TrueRung,
        replicas: Replicas,
        precision: Floats,
        cold: Ints,
        rng: np.random.Generator,
    ) -> tuple[TrueRung, Replicas, Floats, Bools]:
        """Offer to swap states with each chain's `cold` replica, for one true solve each.

        Returns the first three arguments as they are afterwards, and which chains accepted.
        """
        points = replicas.points[cold]
        misfit = self.survey.misfit(self.forward.times(self.on_solver.space.slowness(points)))
        offer = TrueRung(points, precision[cold], replicas.misfit[cold] - misfit)
        log_ratio = offer.precision * offer.surrogate_error - true.precision * true.surrogate_error
        empty = np.isnan(true.surrogate_error)
        accepted = empty | (-rng.standard_exponential(cold.size) < log_ratio)
        if (swapped := accepted & ~empty).any():
            returned = self.on_surrogate.replicas_at(true.points[swapped])
            replicas = Replicas(
                *(
                    _put(old, cold[swapped], new)
                    for old, new in zip(replicas, returned, strict=True)
                )
            )
            precision = _put(precision, cold[swapped], true.precision[swapped])
        true = TrueRung(
            *(_put(old, accepted, new[accepted]) for old, new in zip(true, offer, strict=True))
        )
        return true, replicas, precision, accepted

    def move(
        self, true: TrueRung, step_size: Floats, steps: int, rng: np.random.Generator
    ) -> TrueRung:
        """A Hamiltonian move on the solver, for `steps` + 1 solves each. `step_size` is by chain.

        Where the surrogate lacks a ray, it seldom offers a state and seldom takes one back. This
        is the way into and out of such places.
        """
        start = self.on_solver.replicas_at(true.points)
        moved, _ = self.on_solver.move(start, true.precision, step_size, steps, rng)
        error = self.on_surrogate.replicas_at(moved.points).misfit - moved.misfit
        return TrueRung(moved.points, true.precision, error)


def _put(array: Floats, rows: Ints | Bools, values: Floats) -> Floats:
    """A copy with some rows replaced."""
    array = array.copy()
    array[rows] = values
    return array
