"""Parallel tempering with Hamiltonian moves, and the correction on the true solver.

Each chain is a ladder of replicas. Rung k holds prior × likelihood^β[k], and neighbours swap in
alternating pairs (Syed et al. 2022). If the ladder runs on a surrogate, one more rung below it
holds the true posterior, and swaps with rung 0 at the cost of one true solve.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from extomo.arrays import Floats
from extomo.forward.interface import ForwardModel
from extomo.model.survey import Survey
from extomo.sampling.hamiltonian import Hamiltonian, Replicas

_MOVE_ACCEPTANCE = 0.65
_SWAP_ACCEPTANCE = 0.4
_WIDEST_GAP = 2.0  # in log β
_MOST_STEPS = 128
# Shape and rate of the vague gamma prior on 1 / noise², where the noise is inferred.
_NOISE_PRIOR = (0.5, 0.005)


class Ladder(NamedTuple):
    """For each rung, β and the leapfrog step; and how long a trajectory lasts on average."""

    betas: Floats
    step: Floats
    duration: float

    @classmethod
    def first_guess(cls, rungs: int) -> Self:
        return cls(0.7 ** np.arange(rungs), np.full(rungs, 0.15), 2.0)

    @property
    def steps(self) -> int:
        """The mean number of leapfrog steps in a trajectory."""
        return int(np.clip(round(self.duration / self.step[0]), 2, _MOST_STEPS))

    def respaced(self, swap_rate: Floats) -> "Ladder":
        """Widen the gaps across which swaps are easy, and narrow the others."""
        gaps = -np.diff(np.log(self.betas)) * np.exp(swap_rate - _SWAP_ACCEPTANCE)
        return self._replace(betas=np.exp(-np.cumsum([0, *np.minimum(gaps, _WIDEST_GAP)])))


class Walkers(NamedTuple):
    """The state of some chains. `precision` is 1 / noise², and stays 1 unless that is inferred.

    The `true_` fields are the rung below a surrogate's ladder. Its `true_excess` is the
    surrogate's misfit less the true one, and is NaN until the rung is filled.
    """

    points: Floats  # (chain, rung, axis)
    precision: Floats  # (chain, rung)
    true_points: Floats  # (chain, axis)
    true_precision: Floats
    true_excess: Floats


class Leg(NamedTuple):
    """What some chains did in one round. The chain is the first axis throughout."""

    points: Floats  # (chain, record, rung, axis); rung 0 is the true one, if there is one
    precision: Floats
    step: Floats
    move_rate: Floats
    swap_rate: Floats
    correction_rate: Floats
    forward_solves: Floats


@dataclass(frozen=True)
class Tempering:
    """`moves` runs on the true solver or on a surrogate. `correct_on` is the true one, if needed."""

    moves: Hamiltonian
    survey: Survey
    ladder: Ladder
    infer_noise: bool
    on_surrogate: bool
    correct_on: ForwardModel | None = None

    def advance(
        self, walkers: Walkers, records: int, thin: int, adapt: bool, rng: np.random.Generator
    ) -> Leg:
        """Move `walkers` in place. Only with `adapt` do the steps change, so only in warm-up."""
        chains, rungs, axes = walkers.points.shape
        betas, step = np.tile(self.ladder.betas, chains), np.tile(self.ladder.step, chains)
        replicas = self.moves.replicas_at(walkers.points.reshape(-1, axes))
        precision = walkers.precision.flatten()
        points, precisions = (
            np.empty((chains, records, rungs, axes)),
            np.empty((chains, records, rungs)),
        )
        moved, swapped, corrected = np.zeros(betas.size), np.zeros(betas.size), np.zeros(chains)
        pairs = np.flatnonzero(np.arange(betas.size) % rungs < rungs - 1)
        alternating = [pairs[pairs % rungs % 2 == parity] for parity in (0, 1)]
        tried, mean_steps, gradients = np.zeros(betas.size), self.ladder.steps, 1
        for iteration in range(records * thin):
            steps = int(rng.integers((mean_steps + 1) // 2, mean_steps + mean_steps // 2 + 1))
            jittered = step * rng.uniform(0.6, 1.4, step.size)
            chance = self.moves.move(replicas, betas * precision, jittered, steps, rng)
            moved += chance
            gradients += steps
            if adapt:
                step *= np.exp((chance - _MOVE_ACCEPTANCE) / np.sqrt(10 + 4 * iteration))
            if self.infer_noise:
                shape = _NOISE_PRIOR[0] + betas * self.survey.times.size / 2
                precision = rng.gamma(shape, 1 / (_NOISE_PRIOR[1] + betas * replicas.misfit))
            if (cold := alternating[iteration % 2]).size:
                swapped[cold] += self._swap(replicas, precision, betas, cold, rng)
                tried[cold] += 1
            if (iteration + 1) % thin == 0:
                record = iteration // thin
                points[:, record] = replicas.points.reshape(chains, rungs, axes)
                precisions[:, record] = precision.reshape(chains, rungs)
                if self.correct_on:
                    corrected += self._correct(self.correct_on, walkers, replicas, precision, rng)
                    points[:, record, 0], precisions[:, record, 0] = (
                        walkers.true_points,
                        walkers.true_precision,
                    )
        walkers.points[:] = replicas.points.reshape(walkers.points.shape)
        walkers.precision[:] = precision.reshape(chains, rungs)
        solves = records * bool(self.correct_on) if self.on_surrogate else gradients * rungs
        return Leg(
            points,
            precisions,
            step.reshape(chains, rungs),
            moved[::rungs] / (records * thin),
            (swapped / np.maximum(tried, 1)).reshape(chains, rungs)[:, :-1],
            corrected / records,
            np.full(chains, solves),
        )

    def most_solves(self, records: int, thin: int) -> int:
        """A bound on the true solves that `advance` spends for each chain."""
        if self.on_surrogate:
            return records
        return self.ladder.betas.size * (1 + records * thin * (self.ladder.steps * 3 // 2))

    def _swap(
        self,
        replicas: Replicas,
        precision: Floats,
        betas: Floats,
        cold: np.ndarray,
        rng: np.random.Generator,
    ) -> Floats:
        energy = precision * replicas.misfit - self.survey.times.size / 2 * np.log(precision)
        gain = (betas[cold] - betas[cold + 1]) * (energy[cold] - energy[cold + 1])
        chance = np.exp(np.minimum(gain, 0))
        up = cold[rng.random(cold.size) < chance]
        order = np.arange(betas.size)
        order[up], order[up + 1] = up + 1, up
        for array in (*replicas, precision):
            array[:] = array[order]
        return chance

    def _correct(
        self,
        forward: ForwardModel,
        walkers: Walkers,
        replicas: Replicas,
        precision: Floats,
        rng: np.random.Generator,
    ) -> Floats:
        """Offer rung 0's state to the true rung, in exchange for its own."""
        cold = np.arange(0, precision.size, walkers.points.shape[1])
        offered, offered_precision = replicas.points[cold], precision[cold]
        times = forward.times(self.moves.space.slowness(offered)[0])
        excess = replicas.misfit[cold] - self.survey.misfit(times)
        empty = np.isnan(walkers.true_excess)
        gain = offered_precision * excess - walkers.true_precision * walkers.true_excess
        accepted = empty | (-rng.standard_exponential(cold.size) < gain)
        if (exchanged := accepted & ~empty).any():
            returned = self.moves.replicas_at(walkers.true_points[exchanged])
            for array, values in zip(replicas, returned, strict=True):
                array[cold[exchanged]] = values
            precision[cold[exchanged]] = walkers.true_precision[exchanged]
        walkers.true_points[accepted] = offered[accepted]
        walkers.true_precision[accepted] = offered_precision[accepted]
        walkers.true_excess[accepted] = excess[accepted]
        return 1.0 * accepted
