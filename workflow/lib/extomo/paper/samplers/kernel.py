"""The exact sampler's transition kernel: for a given tuning, from one state to the next.

An iteration is a Hamiltonian move on every rung, a Gibbs step for the noise, and swaps between
rungs. Each recorded state is then offered to the true rung, if the ladder runs on a surrogate.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extomo.forward.dictionary import RayDictionary
from extomo.paper.samplers.correction import Correction, TrueRung
from extomo.paper.samplers.hamiltonian import Hamiltonian
from extomo.paper.samplers.noise import draw_precision
from extomo.paper.samplers.run import Run
from extomo.paper.samplers.space import Space
from extomo.paper.samplers.surrogate import RayPool
from extomo.paper.samplers.tempering import Ladder, swap_neighbours
from extomo.support.arrays import Floats, Ints
from extomo.support.checkpoint import map_arrays
from extomo.support.lanes import LANES
from extomo.support.randomness import stream

_RECORDS_PER_TRUE_MOVE = 8
# A fitted surrogate is now and then far off. The true rung escapes from such places sooner if it
# moves more often, and if the ladder takes σ to be this much wider.
_RECORDS_IF_FITTED, _WIDER_IF_FITTED = 3, 1.15

# New step sizes from the old, the chance of acceptance that each had, and the iteration.
StepRule = Callable[[Floats, Floats, int], Floats]


class Tuning(NamedTuple):
    """The kernel's parameters. Warm-up chooses them, and they are fixed afterwards."""

    space: Space
    ladder: Ladder
    rays: RayPool
    on_surrogate: bool  # whether the ladder runs on `rays`, or on the true solver
    thin: int = 1  # iterations for each record


class Walkers(NamedTuple):
    """Where some chains are. `precision` is 1 / noise², and stays 1 unless that is inferred."""

    points: Floats  # (chain, rung, axis)
    precision: Floats  # (chain, rung)
    true: TrueRung


class State(NamedTuple):
    """All chains, the rounds that they have made, and the true solves spent so far."""

    walkers: Walkers
    rounds: int
    solves: int


class Trace(NamedTuple):
    """What the chains did in one round. The true rung, if there is one, stands in for rung 0."""

    points: Floats  # (chain, record, rung, axis)
    precision: Floats  # (chain, record, rung)
    step_size: Floats  # (chain, rung), at the end
    move_acceptance: Floats  # (chain,), on rung 0
    swap_acceptance: Floats  # (chain, rung - 1)
    correction_acceptance: Floats  # (chain,)
    solves: Ints  # (chain,)


class Kernel:
    """With `correct`, a ladder on a surrogate gains the true rung, which makes the draws exact."""

    def __init__(self, run: Run, tuning: Tuning, *, correct: bool) -> None:
        self.run, self.tuning = run, tuning
        self.solver = tuning.rays.dictionary(run.forward) if tuning.on_surrogate else run.forward
        survey, self._records_per_true_move = run.survey, _RECORDS_PER_TRUE_MOVE
        if correct and tuning.on_surrogate and not run.forward.least_over_rays:
            survey = replace(survey, sigma=_WIDER_IF_FITTED * survey.sigma)
            self._records_per_true_move = _RECORDS_IF_FITTED
        self._moves = Hamiltonian(self.solver, survey, tuning.space)
        self._correction = None
        if correct and tuning.on_surrogate:
            on_solver = Hamiltonian(run.forward, run.survey, tuning.space)
            self._correction = Correction(run.forward, run.survey, on_solver, self._moves)

    def advance(
        self, state: State, records: int, step_rule: StepRule | None = None
    ) -> tuple[State, Trace]:
        """One round of so many `records`. Only warm-up may give a `step_rule`."""
        # Chains go in batches that fill the vector lanes, so that threads change no draw.
        in_lanes = isinstance(self.solver, RayDictionary)
        size = max(LANES // self.tuning.ladder.rungs, 1) if in_lanes else 1

        def advance_batch(first: int) -> tuple[Walkers, Trace]:
            batch = map_arrays(lambda array: array[first : first + size], state.walkers)
            rng = stream(self.run.seed, "round", state.rounds, first)
            return self._iterate(batch, records, step_rule, rng)

        batches = self.run.map(advance_batch, range(0, self.run.goal.chains, size))
        walkers, trace = (
            map_arrays(lambda *arrays: np.concatenate(arrays), *parts)
            for parts in zip(*batches, strict=True)
        )
        return State(walkers, state.rounds + 1, state.solves + int(trace.solves.sum())), trace

    def most_solves(self, records: int) -> int:
        """A bound on the true solves of one chain in a round. On a surrogate it is their number."""
        ladder = self.tuning.ladder
        if self._correction:
            return records + records // self._records_per_true_move * (ladder.steps + 1)
        if self.tuning.on_surrogate:
            return 0
        return ladder.rungs * (1 + records * self.tuning.thin * (ladder.steps * 3 // 2))

    def _iterate(
        self, walkers: Walkers, records: int, step_rule: StepRule | None, rng: np.random.Generator
    ) -> tuple[Walkers, Trace]:
        """A round of one batch. Within it, chains and rungs share one axis of replicas."""
        ladder, thin, data = self.tuning.ladder, self.tuning.thin, self.run.survey.times.size
        chains, rungs, axes = walkers.points.shape
        betas, step_size = np.tile(ladder.betas, chains), np.tile(ladder.step_size, chains)
        replicas = self._moves.replicas_at(walkers.points.reshape(-1, axes))
        precision, true, cold = walkers.precision.ravel(), walkers.true, rungs * np.arange(chains)
        alternating = [np.add.outer(cold, np.arange(odd, rungs - 1, 2)).ravel() for odd in (0, 1)]

        # Lengths and steps vary, so that no trajectory keeps returning to where it began.
        iterations, usual = records * thin, ladder.steps
        lengths = rng.integers((usual + 1) // 2, usual * 3 // 2 + 1, iterations)
        jitter = rng.uniform(0.6, 1.4, (iterations, step_size.size))

        points = np.empty((chains, records, rungs, axes))
        precisions = np.empty((chains, records, rungs))
        moved, swapped, corrected = np.zeros(betas.size), np.zeros(betas.size), np.zeros(chains)
        for record in range(records):
            for iteration in range(record * thin, (record + 1) * thin):
                jittered, steps = step_size * jitter[iteration], int(lengths[iteration])
                replicas, chance = self._moves.move(
                    replicas, betas * precision, jittered, steps, rng
                )
                moved += chance
                if step_rule:
                    step_size = step_rule(step_size, chance, iteration)
                if self.run.infer_noise:
                    precision = draw_precision(replicas.misfit, betas, data, rng)
                if (lower := alternating[iteration % 2]).size:
                    replicas, precision, chance = swap_neighbours(
                        replicas, precision, betas, lower, data, rng
                    )
                    swapped[lower] += chance
            points[:, record] = replicas.points.reshape(chains, rungs, axes)
            precisions[:, record] = precision.reshape(chains, rungs)
            if self._correction:
                true, replicas, precision, accepted = self._correction.swap(
                    true, replicas, precision, cold, rng
                )
                corrected += accepted
                if (record + 1) % self._records_per_true_move == 0:
                    jittered = step_size[cold] * rng.uniform(0.6, 1.2, chains)
                    true = self._correction.move(true, jittered, usual, rng)
                points[:, record, 0], precisions[:, record, 0] = true.points, true.precision

        on_surrogate = self.tuning.on_surrogate
        solves = self.most_solves(records) if on_surrogate else rungs * (1 + lengths.sum())
        trace = Trace(
            points=points,
            precision=precisions,
            step_size=step_size.reshape(chains, rungs),
            move_acceptance=moved[cold] / iterations,
            swap_acceptance=2 * swapped.reshape(chains, rungs)[:, :-1] / iterations,
            correction_acceptance=corrected / records,
            solves=np.full(chains, solves),
        )
        by_chain = replicas.points.reshape(chains, rungs, axes), precision.reshape(chains, rungs)
        return Walkers(*by_chain, true), trace
