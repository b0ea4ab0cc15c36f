"""Parallel tempering with Hamiltonian moves.

Each chain is a ladder of replicas. Rung k holds prior × likelihood^β[k], and neighbours swap in
alternating pairs (Syed et al. 2022).
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.model.survey import Survey
from extomo.sampling.correction import Correction, TrueRung
from extomo.sampling.hamiltonian import Hamiltonian, Replicas

_SWAP_ACCEPTANCE = 0.6
_WIDEST_GAP = 2.0  # in log β
# Where the misfit has jumps, as with fast marching, no step is small enough to raise the
# acceptance. These limits then shorten the trajectory instead.
_MOST_STEPS_IN_LADDER, _MOST_STEPS_ALONE = 12, 48
_RECORDS_PER_WANDER = 8
# Shape and rate of the vague gamma prior on 1 / noise², where the noise is inferred.
NOISE_PRIOR = (0.5, 0.005)


class Ladder(NamedTuple):
    """For each rung, β and the leapfrog step; and how long a trajectory lasts on average."""

    betas: Floats
    step: Floats
    duration: float

    @classmethod
    def first_guess(cls, rungs: int) -> Self:
        return cls(np.power(0.8, np.arange(rungs)), np.full(rungs, 0.15), 2.0)

    @property
    def steps(self) -> int:
        """The mean number of leapfrog steps in a trajectory."""
        most = _MOST_STEPS_IN_LADDER if self.betas.size > 1 else _MOST_STEPS_ALONE
        return int(np.clip(round(self.duration / self.step[0]), 2, most))

    def respaced(self, swap_rate: Floats) -> "Ladder":
        """Widen the gaps across which swaps are easy, and narrow the others."""
        gaps = -np.diff(np.log(self.betas)) * np.exp(swap_rate - _SWAP_ACCEPTANCE)
        return self._replace(betas=np.exp(-np.cumsum([0, *np.minimum(gaps, _WIDEST_GAP)])))


class Walkers(NamedTuple):
    """The state of some chains. `precision` is 1 / noise², and stays 1 unless that is inferred."""

    points: Floats  # (chain, rung, axis)
    precision: Floats  # (chain, rung)


class Leg(NamedTuple):
    """What some chains did in one round. The chain is the first axis throughout."""

    points: Floats  # (chain, record, rung, axis); the true rung, if any, stands in for rung 0
    precision: Floats
    step: Floats
    move_rate: Floats
    swap_rate: Floats
    correction_rate: Floats
    forward_solves: Floats


@dataclass(frozen=True)
class Tempering:
    """`moves` runs on the true solver or on a surrogate."""

    moves: Hamiltonian
    survey: Survey
    ladder: Ladder
    infer_noise: bool
    on_surrogate: bool
    move_acceptance: float  # what warm-up aims for
    correction: Correction | None = None

    def advance(
        self,
        walkers: Walkers,
        true: TrueRung,
        records: int,
        thin: int,
        adapt: bool,
        rng: np.random.Generator,
    ) -> Leg:
        """Move in place, and record every `thin` iterations. The steps change only with `adapt`."""
        chains, rungs, axes = walkers.points.shape
        betas, step = np.tile(self.ladder.betas, chains), np.tile(self.ladder.step, chains)
        replicas = self.moves.replicas_at(walkers.points.reshape(-1, axes))
        precision, cold = walkers.precision.flatten(), rungs * np.arange(chains)
        alternating = [np.add.outer(cold, np.arange(odd, rungs - 1, 2)).ravel() for odd in (0, 1)]
        points, precisions = [], []
        moved, swapped, corrected = np.zeros(betas.size), np.zeros(betas.size), np.zeros(chains)
        count, mean = records * thin, self.ladder.steps
        # Lengths and steps vary, so that no trajectory keeps returning to where it began.
        lengths = rng.integers((mean + 1) // 2, mean * 3 // 2 + 1, count)
        jitter = rng.uniform(0.6, 1.4, (count, step.size))
        for iteration, steps in enumerate(lengths.tolist()):
            chance = self.moves.move(
                replicas, betas * precision, step * jitter[iteration], steps, rng
            )
            moved += chance
            if adapt:
                step *= np.exp((chance - self.move_acceptance) / np.sqrt(10 + 4 * iteration))
            if self.infer_noise:
                shape = NOISE_PRIOR[0] + betas * self.survey.times.size / 2
                precision = rng.gamma(shape, 1 / (NOISE_PRIOR[1] + betas * replicas.misfit))
            if (lower := alternating[iteration % 2]).size:
                swapped[lower] += self._swap(replicas, precision, betas, lower, rng)
            if (iteration + 1) % thin:
                continue
            points.append(replicas.points.reshape(chains, rungs, axes).copy())
            precisions.append(precision.reshape(chains, rungs).copy())
            if self.correction:
                corrected += self.correction.exchange(true, replicas, precision, cold, rng)
                if len(points) % _RECORDS_PER_WANDER == 0:
                    self.correction.wander(
                        true, step[cold] * rng.uniform(0.6, 1.2, chains), mean, rng
                    )
                points[-1][:, 0], precisions[-1][:, 0] = true.points, true.precision
        walkers.points[:] = replicas.points.reshape(walkers.points.shape)
        walkers.precision[:] = precision.reshape(chains, rungs)
        solves = (
            self.most_solves(records, thin) if self.on_surrogate else rungs * (1 + lengths.sum())
        )
        return Leg(
            np.stack(points, axis=1),
            np.stack(precisions, axis=1),
            step.reshape(chains, rungs),
            moved[cold] / count,
            2 * swapped.reshape(chains, rungs)[:, :-1] / count,
            corrected / records,
            np.full(chains, solves),
        )

    def most_solves(self, records: int, thin: int) -> int:
        """A bound on the true solves that `advance` spends for each chain; exact on a surrogate."""
        steps = self.ladder.steps
        if self.on_surrogate:
            return (records + records // _RECORDS_PER_WANDER * (steps + 1)) * bool(self.correction)
        return self.ladder.betas.size * (1 + records * thin * (steps * 3 // 2))

    def _swap(
        self,
        replicas: Replicas,
        precision: Floats,
        betas: Floats,
        lower: Ints,
        rng: np.random.Generator,
    ) -> Floats:
        energy = precision * replicas.misfit - self.survey.times.size / 2 * np.log(precision)
        gain = (betas[lower] - betas[lower + 1]) * (energy[lower] - energy[lower + 1])
        chance = np.exp(np.minimum(gain, 0))
        rising = lower[rng.random(lower.size) < chance]
        order = np.arange(betas.size)
        order[rising], order[rising + 1] = rising + 1, rising
        for array in (*replicas, precision):
            array[:] = array[order]
        return chance
