"""The rung that holds the true posterior, below a ladder that runs on a surrogate."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.forward.interface import ForwardModel
from extomo.model.survey import Survey
from extomo.sampling.hamiltonian import Hamiltonian, Replicas


class TrueRung(NamedTuple):
    """By chain. `excess` is the surrogate's misfit less the true one; NaN at first."""

    points: Floats
    precision: Floats
    excess: Floats


@dataclass(frozen=True)
class Correction:
    """Two moves, each of which leaves the true posterior as it is, whatever the surrogate."""

    forward: ForwardModel
    survey: Survey
    on_solver: Hamiltonian
    on_surrogate: Hamiltonian

    def exchange(
        self,
        true: TrueRung,
        replicas: Replicas,
        precision: Floats,
        cold: Ints,
        rng: np.random.Generator,
    ) -> Floats:
        """Offer to swap states with the `cold` replicas, for one true solve each."""
        offered, offered_precision = replicas.points[cold], precision[cold]
        times = self.forward.times(self.on_solver.space.slowness(offered)[0])
        excess = replicas.misfit[cold] - self.survey.misfit(times)
        empty = np.isnan(true.excess)
        gain = offered_precision * excess - true.precision * true.excess
        accepted = empty | (-rng.standard_exponential(cold.size) < gain)
        if (exchanged := accepted & ~empty).any():
            returned = self.on_surrogate.replicas_at(true.points[exchanged])
            for array, values in zip(replicas, returned, strict=True):
                array[cold[exchanged]] = values
            precision[cold[exchanged]] = true.precision[exchanged]
        for array, values in zip(true, (offered, offered_precision, excess), strict=True):
            array[accepted] = values[accepted]
        return accepted.astype(float)

    def wander(self, true: TrueRung, step: Floats, steps: int, rng: np.random.Generator) -> None:
        """A Hamiltonian move on the solver, for `steps` + 1 solves each.

        Where the surrogate lacks a ray, it seldom offers a state and seldom takes one back. This
        is the way into and out of such places.
        """
        replicas = self.on_solver.replicas_at(true.points)
        self.on_solver.move(replicas, true.precision, step, steps, rng)
        true.points[:] = replicas.points
        true.excess[:] = self.on_surrogate.replicas_at(replicas.points).misfit - replicas.misfit
