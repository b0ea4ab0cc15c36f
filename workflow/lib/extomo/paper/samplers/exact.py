"""The true joint posterior from few forward solves. docs/method.md says why it is exact.

The chains start from Levenberg-Marquardt fits to perturbed data, and the `surrogate` from the rays
of those. Unlike `inference.fit`, these fits work on any `ForwardModel`, such as a dictionary.

Each round of warm-up makes the moves of `tempering`, and then tunes the ladder, the surrogate and
the axes. A surrogate that will not become good enough is dropped, and the ladder begins again on
the solver. All tuning ends before the first draw is kept.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import cho_factor, cho_solve

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.paper.samplers.budget import MOST_FIT_SOLVES
from extomo.paper.samplers.diagnostics import LEAST_DRAWS, Chains, ess_bulk
from extomo.paper.samplers.driver import ChainRecord, GoalSampler
from extomo.paper.samplers.hamiltonian import Space, average_hessian
from extomo.paper.samplers.surrogate import RayPool, Solves, fitted_rays, useful_rays
from extomo.paper.samplers.tempering import Ladder, TemperedMoves, Trace, TrueRung, Tuning, Walkers
from extomo.support.arrays import Floats
from extomo.support.checkpoint import map_arrays
from extomo.support.randomness import stream

_SURROGATE_RUNGS, _TRUE_RUNGS = 8, 4
# Rung 0 measures the surrogate's quality. Warmer rungs visit more modes, and the edges of each.
_TRAINING_RUNGS = np.array([0, 2, 5, 7])
_TRAINING_SHARE, _PLANNED_ROUNDS = 0.4, 32  # of the budget, at most; and what that is spread over
_LEAST_TRAINING_ROUNDS, _MOST_TRAINING_ROUNDS = 12, 40
_FITTING_ROUNDS = 18  # a fitted surrogate gains nothing after these
# On the true solver: the rounds, and their share of the budget.
_TRUE_ROUNDS, _TRUE_SHARE = 16, 0.25
# The true rung's expected acceptance at which training ends, and below which it has failed.
_GOOD, _USELESS = 0.7, 0.15
# A surrogate with more entries than this is hardly faster than a solver.
_MOST_ENTRIES = 1_500_000
_DRAWS_PER_AUTOCORRELATION = 3
# Starts are this much wider than the posterior, where that is Gaussian.
_OVERDISPERSION = 1.5
# An inferred noise level may fall this far below the survey's σ.
_LEAST_NOISE = 0.01


class ExactState(NamedTuple):
    """The chains and their tuning, what warm-up remembers between rounds, and the counts so far."""

    walkers: Walkers
    tuning: Tuning
    hessian: Floats  # (cell, cell): the misfit's by the latent field, averaged over states
    recent: Floats  # (chain, iteration, cell): slowness in the later half of the rounds
    quality: Floats  # (round,): the true rung's expected acceptance
    remembered: Solves  # if the surrogate is fitted
    accepted: Floats  # (chain,): of moves, summed over the draws
    corrected: Floats  # (chain,): likewise, of offers to the true rung
    solves: int
    surrogate_steps: int = 0
    rounds: int = 0
    ladder_rounds: int = 0  # of warm-up, on this ladder
    warm_up_solves: int = 0  # none until it has ended
    drawn: int = 0  # by each chain


@dataclass(frozen=True, eq=False)
class ExactSampler(GoalSampler[ExactState]):
    """The posterior of a `survey` on a `forward` model, until the `goal` or its budget is reached.

    `first_rays[datum]`, of shape (ray, cell), are known rays to start the surrogate from. The last
    four fields each turn off a part of the sampler. Without `correct`, it is not exact.
    """

    forward: ForwardModel
    survey: Survey
    prior: Prior
    first_rays: Sequence[Floats] | None = None
    surrogate: bool = True
    temper: bool = True
    learn_rays: bool = True
    correct: bool = True

    def start(self) -> ExactState:
        """Each chain starts from its own fit to perturbed data, and the surrogate from the rays."""
        forward, chains, cells = self.forward, self.goal.chains, self.forward.grid.size
        space = Space.of(self.prior, forward.grid)
        best = best_fit(forward, self.survey, space, self.infer_noise)
        rngs = [stream(self.seed, "start", chain) for chain in range(chains)]
        fits = list(self.map(partial(randomised_fit, forward, self.survey, space, best), rngs))
        traced = [best, *fits] if self.learn_rays else [best]
        rays = RayPool.of(list(np.stack([fit.lengths for fit in traced], axis=1)))
        if self.first_rays is not None:
            rays = rays.joined([RayPool.of(self.first_rays)])
        points = np.array([fit.point for fit in fits])
        true = TrueRung(np.zeros((chains, cells)), np.ones(chains), np.full(chains, np.nan))
        state = ExactState(
            walkers=Walkers(points[:, None], np.full((chains, 1), best.noise**-2), true),
            tuning=Tuning(space, Ladder.untuned(1), rays, self.surrogate),
            hessian=np.zeros((cells, cells)),
            recent=np.empty((chains, 0, cells)),
            quality=np.empty(0),
            remembered=Solves.none(len(forward.geometry), cells),
            accepted=np.zeros(chains),
            corrected=np.zeros(chains),
            solves=sum(fit.solves for fit in (best, *fits)),
        )
        state = self._with_new_axes(state, points, [fit.lengths for fit in fits])
        return self._with_new_ladder(state, self.surrogate)

    def step(self, state: ExactState) -> tuple[ExactState, ChainRecord | None] | None:
        """One round of warm-up, or as many draws as the budget allows."""
        correct = self.correct and state.tuning.on_surrogate and state.warm_up_solves > 0
        moves = TemperedMoves(self.forward, self.survey, state.tuning, self.infer_noise, correct)
        if not state.warm_up_solves:
            return self._warm_up(state, moves), None
        if not (count := self.affordable_draws(state, moves.most_solves)):
            return None
        new, trace = self._advance(state, moves, count)
        slowness = state.tuning.space.slowness(trace.points[:, :, 0])
        solves = np.linspace(state.solves, new.solves, count + 1)[1:]
        accepted, corrected = (new.accepted, new.corrected) + count * trace.acceptance.T
        new = new._replace(drawn=new.drawn + count, accepted=accepted, corrected=corrected)
        return new, ChainRecord(slowness, trace.precision[:, :, 0], solves)

    def chains(self, state: ExactState, record: ChainRecord) -> Chains:
        """With the steps on the surrogate."""
        return replace(super().chains(state, record), surrogate_steps=state.surrogate_steps)

    def details(self, state: ExactState) -> dict[str, Any]:
        """What the moves ran on, and how good any surrogate was."""
        details: dict[str, Any] = {
            "moves_on": "surrogate" if state.tuning.on_surrogate else "true solver",
            "warm_up_solves": state.warm_up_solves,
            "inverse_temperatures": state.tuning.ladder.betas,
        }
        if state.tuning.on_surrogate:
            details["surrogate_rays"] = state.tuning.rays.datum.size
            details["correction_acceptance"] = float(np.mean(state.corrected / state.drawn))
        return details

    def _advance(
        self, state: ExactState, moves: TemperedMoves, records: int
    ) -> tuple[ExactState, Trace]:
        """One round of all chains, in batches that each have a random stream of their own."""

        def advance(first: int) -> tuple[Walkers, Trace]:
            batch = map_arrays(lambda array: array[first : first + moves.batch], state.walkers)
            rng = stream(self.seed, "round", state.rounds, first)
            return moves.advance(batch, records, not state.warm_up_solves, rng)

        batches = zip(*self.map(advance, range(0, self.goal.chains, moves.batch)), strict=True)
        walkers, trace = (map_arrays(lambda *a: np.concatenate(a), *each) for each in batches)
        return state._replace(
            walkers=walkers,
            rounds=state.rounds + 1,
            solves=state.solves + int(trace.solves.sum()),
            surrogate_steps=state.surrogate_steps + int(trace.surrogate_steps.sum()),
        ), trace

    def _warm_up(self, state: ExactState, moves: TemperedMoves) -> ExactState:
        """Move, then retune the ladder, the surrogate and the axes."""
        tuning, rounds, budget = state.tuning, state.ladder_rounds + 1, self.goal.max_solves
        if tuning.on_surrogate:
            iterations = int(np.clip(4 * self.forward.grid.size, 60, 400))
        else:
            allowed = _TRUE_SHARE * budget / _TRUE_ROUNDS / self.goal.chains
            iterations = int(np.clip(allowed // moves.most_solves(1), 2, 40))
        state, trace = self._advance(state, moves, iterations)
        cold = trace.points[:, :, 0]
        visited = np.concatenate([state.recent, tuning.space.slowness(cold)], axis=1)
        retuned = tuning._replace(ladder=tuning.ladder.adapted(tuning.space, trace))
        recent = visited[:, -((rounds + 1) // 2 * iterations) :]
        state = state._replace(tuning=retuned, recent=recent, ladder_rounds=rounds)

        if not tuning.on_surrogate:
            is_tuned = rounds >= _TRUE_ROUNDS or state.solves > 0.8 * budget
        elif self.learn_rays:
            state, is_tuned = self._with_more_rays(state, moves.solver, trace)
        else:
            is_tuned = rounds >= _LEAST_TRAINING_ROUNDS
        if is_tuned:
            return self._ready_to_sample(state)
        if state.ladder_rounds >= _TRUE_ROUNDS - 2:  # the last rounds tune the steps to fixed axes
            return state
        points = cold[:, :: -max(iterations // 4, 2)].reshape(-1, cold.shape[-1])
        rays = (moves.solver.linearise(model)[1] for model in tuning.space.slowness(points))
        state = self._with_new_axes(state, points, rays)
        return state if tuning.on_surrogate else state._replace(solves=state.solves + len(points))

    def _with_new_axes(
        self, state: ExactState, points: Floats, rays: Iterable[Floats]
    ) -> ExactState:
        """Update the mass from `points[point, axis]`, and their rays of shape (datum, cell)."""
        share, space = max(0.2, 1 / (1 + state.ladder_rounds)), state.tuning.space
        _, derivatives = space.linearise(points)
        hessian = average_hessian(state.hessian, share, derivatives, rays, self.survey.sigma)
        space, rotation = space.aligned_with(hessian)
        walkers = state.walkers._replace(points=state.walkers.points @ rotation)
        tuning = state.tuning._replace(space=space)
        return state._replace(walkers=walkers, tuning=tuning, hessian=hessian)

    def _with_new_ladder(self, state: ExactState, on_surrogate: bool) -> ExactState:
        """Begin again on the surrogate or on the solver, with every rung at its chain's cold state.

        Rungs are nearly free on a surrogate. On the true solver they must be worth their solves.
        """
        points, precision, true = state.walkers
        curvature = precision[:, 0].mean() * state.tuning.space.curvature
        # With many constrained directions, a few rungs span too little temperature to matter.
        constrained = np.sum(curvature / (1 + curvature))
        is_worthwhile = constrained < 60 and self.goal.max_solves >= 4000 * curvature.size
        rungs = _SURROGATE_RUNGS if on_surrogate else _TRUE_RUNGS if is_worthwhile else 1
        rungs = rungs if self.temper else 1
        points, precision = (each[:, :1].repeat(rungs, axis=1) for each in (points, precision))
        tuning = state.tuning._replace(ladder=Ladder.untuned(rungs), on_surrogate=on_surrogate)
        walkers, recent = Walkers(points, precision, true), state.recent[:, :0]
        return state._replace(walkers=walkers, tuning=tuning, recent=recent, ladder_rounds=0)

    def _with_more_rays(
        self, state: ExactState, surrogate: ForwardModel, trace: Trace
    ) -> tuple[ExactState, bool]:
        """Solve some states of a round truly, and add the rays that matter at their temperatures.

        Also says whether training is over. A surrogate that will not become useful is dropped.
        """
        forward, survey, tuning = self.forward, self.survey, state.tuning
        chains, iterations, rung_count, cells = trace.points.shape
        rungs = _TRAINING_RUNGS[rung_count > _TRAINING_RUNGS]
        allowed = _TRAINING_SHARE * self.goal.max_solves
        count = int(np.clip(allowed / _PLANNED_ROUNDS / (rungs.size * chains), 1, iterations // 4))
        chosen = np.linspace(iterations - 1, 0, count, endpoint=False).astype(int)
        points, precision = (a[:, chosen][:, :, rungs] for a in (trace.points, trace.precision))
        models = tuning.space.slowness(points.reshape(-1, cells))
        sigma = np.outer((precision * tuning.ladder.betas[rungs]).ravel() ** -0.5, survey.sigma)
        new, solves = useful_rays(forward, surrogate, models, sigma, self.map)
        rays, remembered = tuning.rays.joined([new]), state.remembered
        if not forward.least_over_rays:
            remembered = remembered.joined(solves)
            rays = fitted_rays(rays, remembered, forward)

        # The true density over the surrogate's, on rung 0, says how often the true rung accepts.
        error = survey.misfit(surrogate.times(models)) - survey.misfit(solves.times)
        logs = (precision.ravel() * error)[:: rungs.size]
        weights = np.exp(logs - logs.max())
        acceptance = np.minimum.outer(weights, weights).mean() / weights.mean()
        state = state._replace(tuning=tuning._replace(rays=rays), remembered=remembered)
        spent, rounds = state.solves + len(models), state.ladder_rounds
        state = state._replace(quality=np.append(state.quality, acceptance), solves=spent)
        most_rounds = _MOST_TRAINING_ROUNDS if forward.least_over_rays else _FITTING_ROUNDS
        exhausted = spent > allowed or rounds >= most_rounds or rays.cell.size > _MOST_ENTRIES
        quality, had_time = state.quality[-4:].mean(), rounds >= _LEAST_TRAINING_ROUNDS
        hopeless = had_time and np.median(np.abs(logs - np.median(logs))) > 5
        if hopeless or (exhausted and quality < _USELESS):
            return self._with_new_ladder(state, on_surrogate=False), False
        return state, exhausted or (had_time and quality >= _GOOD)

    def _ready_to_sample(self, state: ExactState) -> ExactState:
        """Keep a few draws for each autocorrelation time: more would waste solves or memory."""
        (chains, iterations, cells), tuning = state.recent.shape, state.tuning
        recent = self.shuffled(state.recent)
        ess = ess_bulk(recent).min() if iterations >= LEAST_DRAWS else chains * iterations
        thin = max(round(chains * iterations / ess / _DRAWS_PER_AUTOCORRELATION), 1)
        thin = min(thin, 30 if tuning.on_surrogate else 4)
        if tuning.on_surrogate and not self.forward.least_over_rays:
            thin = (thin + 1) // 2  # fewer offers are accepted, so more are made
        # What only warm-up needs would swell every checkpoint.
        state = state._replace(recent=state.recent[:, :0], remembered=Solves.none(0, cells))
        return state._replace(tuning=tuning._replace(thin=thin), warm_up_solves=state.solves)


class ChainStart(NamedTuple):
    """A fitted point, with its rays and the solves that it took."""

    point: Floats  # (axis,)
    lengths: Floats  # (datum, cell)
    noise: float  # a factor on the survey's σ
    solves: int


def randomised_fit(
    forward: ForwardModel, survey: Survey, space: Space, best: ChainStart, rng: Generator
) -> ChainStart:
    """Fit noisier data around a random draw of the prior (Oliver, He & Reynolds 1996)."""
    sigma = best.noise * survey.sigma
    times = np.abs(survey.times + _OVERDISPERSION * sigma * rng.standard_normal(sigma.size))
    anchor = _OVERDISPERSION * rng.standard_normal(best.point.size)
    noisier = replace(survey, times=times, sigma=sigma)
    return best_fit(forward, noisier, space, start=best.point, anchor=anchor)


def best_fit(
    forward: ForwardModel,
    survey: Survey,
    space: Space,
    infer_noise: bool = False,
    start: Floats | float = 0.0,
    anchor: Floats | float = 0.0,
) -> ChainStart:
    """Minimise misfit / noise² + |point - anchor|² / 2, from `start`. Both have shape (axis,).

    By default they are the prior's median. The noise starts at the size of the residuals and
    shrinks with them. Broad features are then fitted first, which avoids most local minima.
    """

    def solve(point: Floats) -> tuple[Floats, Floats, Floats]:
        slowness, derivative = space.linearise(point)
        return derivative, *forward.linearise(slowness)

    def rms(times: Floats) -> float:
        return float(np.sqrt(2 * survey.misfit(times) / times.size))

    point, floor = np.full(space.mean.size, start), _LEAST_NOISE if infer_noise else 1.0
    derivative, times, lengths = solve(point)
    noise, damping, solves = max(floor, 4 * rms(times)), 0.0, 1
    while solves < MOST_FIT_SOLVES:
        jacobian = (lengths * derivative / (noise * survey.sigma[:, None])) @ space.basis.T
        gradient = jacobian.T @ ((times - survey.times) / (noise * survey.sigma)) + point - anchor
        hessian = jacobian.T @ jacobian + (1 + damping) * np.eye(point.size)
        trial = point - cho_solve(cho_factor(hessian), gradient)
        solved, solves = solve(trial), solves + 1
        gain = (survey.misfit(times) - survey.misfit(solved[1])) / noise**2
        gain += (np.sum((point - anchor) ** 2) - np.sum((trial - anchor) ** 2)) / 2
        if gain > 0:
            point, (derivative, times, lengths), damping = trial, solved, damping / 3
        else:
            damping = 4 * damping + 1
        if gain > 0 or damping > 20:
            previous, noise = noise, max(floor, rms(times) if infer_noise else 0, noise / 2)
            if abs(gain) < 0.1 and noise > 0.99 * previous:
                break
    return ChainStart(point, lengths, noise if infer_noise else 1.0, solves)
