"""The exact sampler's moves: parallel tempering on a surrogate, corrected by the true solver.

Each chain is a ladder of replicas. Rung k holds prior × likelihood^β[k]. An iteration is a
Hamiltonian move on every rung, a Gibbs step for the noise, and swaps between neighbours in
alternating pairs (Syed et al. 2022).

If the ladder runs on a surrogate, one more replica x, the *true rung*, runs on the solver. Each
recorded state y of rung 0 is offered to it. With E the surrogate's misfit less the true one, they
swap with the chance exp(E(y) - E(x)). So x follows the true posterior, whatever the surrogate.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator

from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.samplers.hamiltonian import Hamiltonian, Replicas, Space, draw_precision
from extomo.paper.samplers.surrogate import RayPool
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.checkpoint import map_arrays
from extomo.support.lanes import LANES

# Where the misfit has jumps, as with fast marching, no step is small enough to raise the
# acceptance. These limits then shorten the trajectory instead.
_MOST_STEPS_IN_LADDER, _MOST_STEPS_ALONE = 12, 48
_LONGEST_IN_LADDER, _LONGEST_ALONE = 4.5, 12.0  # a trajectory's duration
_SWAP_ACCEPTANCE, _WIDEST_GAP = 0.6, 2.0  # the second is in log β
# Marched times jump where the stencil changes order. Bolder moves then go further.
_MOVE_ACCEPTANCE, _ACCEPTANCE_IF_MARCHED = 0.65, 0.4
_RECORDS_PER_TRUE_MOVE = 8
# A fitted surrogate is now and then far off. The true rung escapes from such places sooner if it
# moves more often, and if the ladder takes σ to be this much wider.
_RECORDS_IF_FITTED, _WIDER_IF_FITTED = 3, 1.15


class TrueRung(NamedTuple):
    """One replica for each chain, on the true solver."""

    points: Floats  # (chain, axis)
    precision: Floats  # (chain,)
    surrogate_error: Floats  # (chain,): NaN until it takes the first state that is offered


class Walkers(NamedTuple):
    """Where some chains are. `precision` is 1 / noise², and stays 1 unless that is inferred."""

    points: Floats  # (chain, rung, axis)
    precision: Floats  # (chain, rung)
    true: TrueRung


class Trace(NamedTuple):
    """What the chains did in one round. The true rung, if there is one, stands in for rung 0."""

    points: Floats  # (chain, record, rung, axis)
    precision: Floats  # (chain, record, rung)
    step_size: Floats  # (chain, rung), at the end
    swap_acceptance: Floats  # (chain, rung - 1)
    acceptance: Floats  # (chain, 2): of moves on rung 0, and of offers to the true rung
    solves: Ints  # (chain,)
    surrogate_steps: Ints  # (chain,)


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
    def steps(self) -> int:
        """The mean number of leapfrog steps in a trajectory."""
        most = _MOST_STEPS_IN_LADDER if self.betas.size > 1 else _MOST_STEPS_ALONE
        return int(np.clip(round(self.duration / self.step_size[0]), 2, most))

    def adapted(self, space: Space, trace: Trace) -> "Ladder":
        """Widen the gaps across which swaps are easy, and pool the chains' step sizes."""
        ease = np.exp(trace.swap_acceptance.mean(axis=0) - _SWAP_ACCEPTANCE)
        gaps = np.minimum(-np.diff(np.log(self.betas)) * ease, _WIDEST_GAP)
        # Trajectories are long enough to cross the widest axes, but shorter where swaps help.
        mass = 1 + trace.precision[:, :, 0].mean() * space.curvature
        width = np.sqrt(np.quantile(trace.points[:, :, 0].var(axis=(0, 1)) * mass, 0.9))
        longest = _LONGEST_IN_LADDER if gaps.size else _LONGEST_ALONE
        betas, sizes = np.exp(-np.cumsum([0, *gaps])), np.exp(np.log(trace.step_size).mean(axis=0))
        return Ladder(betas, sizes, float(np.clip(np.pi / 2 * width, 1.5, longest)))


class Tuning(NamedTuple):
    """The moves' parameters. Warm-up chooses them, and they are fixed afterwards."""

    space: Space
    ladder: Ladder
    rays: RayPool
    on_surrogate: bool  # whether the ladder runs on `rays`, or on the true solver
    thin: int = 1  # iterations for each record


@dataclass
class TemperedMoves:
    """With `corrects`, a ladder on a surrogate gains the true rung, which makes the draws exact."""

    forward: ForwardModel
    survey: Survey
    tuning: Tuning
    infer_noise: bool
    corrects: bool

    def __post_init__(self) -> None:
        forward, survey, (space, _, rays, on_surrogate, _) = self.forward, self.survey, self.tuning
        self.solver = rays.dictionary(forward) if on_surrogate else forward
        self._on_truth = Hamiltonian.on_solver(forward, survey, space)
        self._records_per_true_move = _RECORDS_PER_TRUE_MOVE
        if self.corrects and not forward.least_over_rays:
            survey = replace(survey, sigma=_WIDER_IF_FITTED * survey.sigma)
            self._records_per_true_move = _RECORDS_IF_FITTED
        self._on_ladder = Hamiltonian.on_solver(self.solver, survey, space)

    @property
    def batch(self) -> int:
        """How many chains move together. They fill the vector lanes, whatever the threads."""
        in_lanes = isinstance(self.solver, RayDictionary)
        return max(LANES // self.tuning.ladder.betas.size, 1) if in_lanes else 1

    def most_solves(self, records: int) -> int:
        """A bound on the true solves of one chain in a round. On a surrogate it is their number."""
        _, ladder, _, on_surrogate, thin = self.tuning
        if self.corrects:
            return records + records // self._records_per_true_move * (ladder.steps + 1)
        steps = records * thin * (ladder.steps * 3 // 2)
        return 0 if on_surrogate else ladder.betas.size * (1 + steps)

    def advance(
        self, walkers: Walkers, records: int, adapt: bool, rng: Generator
    ) -> tuple[Walkers, Trace]:
        """One round of a batch of chains. Only warm-up may `adapt` the step sizes.

        Within the round, chains and rungs share one axis of replicas.
        """
        _, ladder, _, on_surrogate, thin = self.tuning
        (chains, rungs, axes), data = walkers.points.shape, self.survey.times.size
        betas, step_size = np.tile(ladder.betas, chains), np.tile(ladder.step_size, chains)
        replicas = self._on_ladder.replicas_at(walkers.points.reshape(-1, axes))
        precision, true = walkers.precision.flatten(), map_arrays(np.copy, walkers.true)
        cold, move = rungs * np.arange(chains), self._on_ladder.move
        alternating = [np.add.outer(cold, np.arange(odd, rungs - 1, 2)).ravel() for odd in (0, 1)]
        aim = _MOVE_ACCEPTANCE if self.solver.least_over_rays else _ACCEPTANCE_IF_MARCHED

        # Lengths and steps vary, so that no trajectory keeps returning to where it began.
        iterations, usual = records * thin, ladder.steps
        lengths = rng.integers((usual + 1) // 2, usual * 3 // 2 + 1, iterations)
        jitter = rng.uniform(0.6, 1.4, (iterations, step_size.size))

        points = np.empty((chains, records, rungs, axes))
        precisions = np.empty((chains, records, rungs))
        moved, swapped, corrected = np.zeros(betas.size), np.zeros(betas.size), np.zeros(chains)
        for record in range(records):
            for iteration in range(record * thin, (record + 1) * thin):
                weights, sizes = betas * precision, step_size * jitter[iteration]
                replicas, chance = move(replicas, weights, sizes, int(lengths[iteration]), rng)
                moved += chance
                if adapt:  # by Robbins and Monro's rule, on its log
                    step_size = step_size * np.exp((chance - aim) / np.sqrt(10 + 4 * iteration))
                if self.infer_noise:
                    precision = draw_precision(replicas.misfit, betas, data, rng)
                if (lower := alternating[iteration % 2]).size:
                    energy = precision * replicas.misfit - data / 2 * np.log(precision)
                    order, chance = _swap_neighbours(energy, betas, lower, rng)
                    replicas, precision = Replicas(*(a[order] for a in replicas)), precision[order]
                    swapped[lower] += chance
            points[:, record] = replicas.points.reshape(chains, rungs, axes)
            precisions[:, record] = precision.reshape(chains, rungs)
            if self.corrects:
                corrected += self._offer(true, replicas, precision, cold, rng)
                if (record + 1) % self._records_per_true_move == 0:
                    true = self._move_true(true, step_size[cold], rng)
                points[:, record, 0], precisions[:, record, 0] = true.points, true.precision

        on_ladder = rungs * (1 + lengths.sum())
        trace = Trace(
            points=points,
            precision=precisions,
            step_size=step_size.reshape(chains, rungs),
            swap_acceptance=2 * swapped.reshape(chains, rungs)[:, :-1] / iterations,
            acceptance=np.column_stack([moved[cold] / iterations, corrected / records]),
            solves=np.full(chains, self.most_solves(records) if on_surrogate else on_ladder),
            surrogate_steps=np.full(chains, on_ladder if on_surrogate else 0),
        )
        by_chain = replicas.points.reshape(chains, rungs, axes), precision.reshape(chains, rungs)
        return Walkers(*by_chain, true), trace

    def _offer(
        self, true: TrueRung, ladder: Replicas, precision: Floats, cold: Ints, rng: Generator
    ) -> Bools:
        """Offer to swap the true rung with each chain's `cold` replica, for one true solve each.

        The first three arguments change in place. Returns which chains accepted.
        """
        points = ladder.points[cold]
        misfit = self.survey.misfit(self.forward.times(self.tuning.space.slowness(points)))
        offer = TrueRung(points, precision[cold], ladder.misfit[cold] - misfit)
        log_ratio = offer.precision * offer.surrogate_error - true.precision * true.surrogate_error
        empty = np.isnan(true.surrogate_error)
        accepted = empty | (-rng.standard_exponential(cold.size) < log_ratio)
        if (swapped := accepted & ~empty).any():
            returned = *self._on_ladder.replicas_at(true.points[swapped]), true.precision[swapped]
            for own, new in zip((*ladder, precision), returned, strict=True):
                own[cold[swapped]] = new
        for own, new in zip(true, offer, strict=True):
            own[accepted] = new[accepted]
        return accepted

    def _move_true(self, true: TrueRung, step_size: Floats, rng: Generator) -> TrueRung:
        """A Hamiltonian move on the solver, for one solve more than it has steps.

        Where the surrogate lacks a ray, it seldom offers a state and seldom takes one back. This
        is the way into and out of such places.
        """
        start, steps = self._on_truth.replicas_at(true.points), self.tuning.ladder.steps
        sizes = step_size * rng.uniform(0.6, 1.2, step_size.size)
        moved, _ = self._on_truth.move(start, true.precision, sizes, steps, rng)
        error = self._on_ladder.replicas_at(moved.points).misfit - moved.misfit
        return TrueRung(moved.points, true.precision, error)


def _swap_neighbours(
    energy: Floats, betas: Floats, lower: Ints, rng: Generator
) -> tuple[Ints, Floats]:
    """Offer to swap each replica of `lower` with the next: the new order, and each swap's chance.

    `energy[replica]` is minus the log likelihood.
    """
    log_ratio = (betas[lower] - betas[lower + 1]) * (energy[lower] - energy[lower + 1])
    chance = np.exp(np.minimum(log_ratio, 0))
    rising = lower[rng.random(lower.size) < chance]
    order = np.arange(betas.size)
    order[rising], order[rising + 1] = rising + 1, rising
    return order, chance
