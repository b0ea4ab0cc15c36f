"""Chains on the true solver, for models with too many useful rays for any surrogate.

They make Hamiltonian moves in short *legs*, with a momentum that fades but slowly (Horowitz 1991).
A rejection then wastes only one leg, but it reverses the momentum. The level that decides
acceptance drifts instead of being drawn afresh (Neal 2020, arXiv:2001.11950), so rejections come
together and mostly cancel.

The moves use a fast solver. Warm-up measures its error against an accurate one, corrects the mean,
and adds to σ what is left and no slight change of the model would explain.

`cell_sampler` and `spline_sampler` choose between these chains and the exact sampler.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from extomo.forward.graph import ShortestPath
from extomo.forward.sweeps import MOST_INTERVALS
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.fit import Fit, Schedule, fit_problem
from extomo.inference.linear import unexplained
from extomo.inference.scales import Scales
from extomo.paper.priors import Prior
from extomo.paper.samplers.budget import MOST_SURROGATE_CELLS, budget_for
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.paper.samplers.driver import ChainRecord, GoalSampler
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.hamiltonian import (
    NOISE_PRIOR,
    Hamiltonian,
    Space,
    average_hessian,
    draw_precision,
)
from extomo.paper.solvers.swept import SweptSolver, cell_problem, spline_problem
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats
from extomo.support.checkpoint import map_arrays
from extomo.support.randomness import stream

_NOISE_FITS = 2
_LEG, _MOST_STEPS = 9, 300  # leapfrog steps of a leg, and of an iteration
_ACCEPTANCE, _DRIFT = 0.78, 0.08  # the aim for legs; of the level, in each
_FIRST_STEP_SIZE, _DRAWS_PER_DURATION = 0.03, 3
_WINDOWS = (14, 18, 28, 40, 60, 40)  # iterations of warm-up; all but the last end in a new tuning
_WARM_UP_SHARE = 0.4  # of the budget, at most
_EXAMINED, _NEW_CURVATURE = 4, 0.6  # states of each chain in a tuning, and their share in the mass
_LAGGING = 7.0  # in mean log likelihood
# Chains with more draws than this for each effective one are diffusing, and go further for the
# same solves if their momentum lasts longer.
_SLOW_MIXING, _DRAWS_TO_TELL, _LONGER = 90, 1000, 2.5


class Walker(NamedTuple):
    """Where a chain is. With leading axes, several chains or iterations."""

    point: Floats  # (axis,): on the prior's own axes
    momentum: Floats  # (axis,): standard normal
    level: Floats  # (): uniform from -1 to 1
    precision: Floats  # (): 1 / (the factor on σ)²
    step_size: Floats  # ()
    acceptance: Floats  # (): in the last iteration
    log_likelihood: Floats  # ()


class PersistentState(NamedTuple):
    """The chains, their tuning, and the counts so far."""

    walkers: Walker  # (chain,)
    hessian: Floats  # (cell, cell): the misfit's by the latent field, averaged over states
    space: Space  # aligned with that
    rotation: Floats  # (axis, axis): to that space, from the prior's own axes
    correction: Floats  # (datum,): of the fast solver's times
    sigma: Floats  # (datum,): with the solver's error that is left
    recent: Floats  # (chain, step, axis): where the last few steps ended, since the last tuning
    accepted: Floats  # (chain,): summed over the draws
    solves: int
    steps: int  # of the leapfrog, in an iteration
    duration: float = 1.0  # over which the momentum fades
    full_duration: float = 8.0  # what warm-up raises that to
    rounds: int = 0
    window: int = 0  # the next of warm-up
    warm_up_solves: int = 0
    drawn: int = 0  # by each chain


@dataclass(frozen=True, eq=False)
class PersistentSampler(GoalSampler[PersistentState]):
    """The posterior of a `problem` on `Sweeps`, whose coefficients are those of the `prior`."""

    problem: Problem
    prior: Prior

    def start(self) -> PersistentState:
        """Each chain starts at a draw from the Gaussian about the best fit."""
        fit, chains, rng = self._fit, self.goal.chains, stream(self.seed, "start")
        precision, size = np.full(chains, fit.scales.factor**-2), fit.point.size
        hessian = self._hessian(np.zeros((size, size)), 1.0, fit.point[None])
        space, rotation = self._space.aligned_with(hessian)
        widths = (1 + precision[0] * space.curvature) ** -0.5
        points = fit.point + (widths * rng.standard_normal((chains, size))) @ rotation.T
        solves = fit.solves + 2 * chains + 3
        most = np.mean(fit.residuals**2) + 3
        for point in points:
            # The Gaussian is only a guess, so draw back until the picks are nearly explained.
            while np.mean(replace(fit, data=self.problem.times(point)).residuals ** 2) > most:
                point[:], solves = fit.point + 0.8 * (point - fit.point), solves + 1
        hessian, none = self._hessian(hessian, 0.5, points), np.zeros(chains)
        motion = points, rng.standard_normal(points.shape), rng.uniform(-1, 1, chains)
        return PersistentState(
            Walker(*motion, precision, none + _FIRST_STEP_SIZE, none, none),
            hessian,
            *self._space.aligned_with(hessian),
            correction=self.problem.solver_errors(fit.point[None])[0],
            sigma=self.problem.survey.sigma,
            recent=np.empty((chains, 0, size)),
            accepted=none,
            solves=solves,
            steps=min(2 * _LEG, self._most_steps),
        )

    def step(self, state: PersistentState) -> tuple[PersistentState, ChainRecord | None] | None:
        """One window of warm-up, or as many draws as the budget allows."""
        if state.window < len(_WINDOWS):
            return self._warm_up(state), None
        if not (count := self.affordable_draws(state, lambda draws: 1 + draws * state.steps)):
            return None
        new, trace = self._advance(state, count)
        solves = np.linspace(state.solves, new.solves, count + 1)[1:]
        new = new._replace(drawn=new.drawn + count, accepted=new.accepted + trace.acceptance.sum(1))
        return new, ChainRecord(self._space.slowness(trace.point), trace.precision, solves)

    def revised(self, state: PersistentState, slowest: Chains) -> PersistentState:
        """Chains that diffuse, early in their budget, warm up again with a longer momentum."""
        goal, ess = self.goal, slowest.least_ess
        is_slow = state.drawn >= _DRAWS_TO_TELL and goal.chains * state.drawn > _SLOW_MIXING * ess
        has_room = state.steps < _MOST_STEPS / 1.5 and state.solves < 0.4 * goal.max_solves
        if not (is_slow and has_room and ess < goal.ess / 3):
            return state
        duration = _LONGER * state.full_duration
        state = state._replace(full_duration=duration, window=len(_WINDOWS) - 2)
        return self._lasting(state._replace(drawn=0, accepted=0 * state.accepted), duration)

    def details(self, state: PersistentState) -> dict[str, Any]:
        """`solver_error` is the corrected solver's rms, in σ, on states that did not tune it."""
        errors = self.problem.solver_errors(np.concatenate(state.recent)) - state.correction
        variance = np.mean((errors / self.problem.survey.sigma) ** 2)
        error = float(np.sqrt(variance * np.median(state.walkers.precision)))
        spent = state.warm_up_solves
        return {"moves_on": "true solver", "warm_up_solves": spent, "solver_error": error}

    def _advance(self, state: PersistentState, count: int) -> tuple[PersistentState, Walker]:
        """So many iterations of every chain, and the walkers after each: (chain, iteration)."""
        traces = self.map(lambda chain: self._walk(state, chain, count), range(self.goal.chains))
        trace = map_arrays(lambda *each: np.array(each), *traces)
        walkers, rounds = map_arrays(lambda array: array[:, -1], trace), state.rounds + 1
        recent = np.hstack([state.recent, trace.point[:, -1:]])[:, -_EXAMINED:]
        solves = state.solves + self.goal.chains * (1 + count * state.steps)
        return state._replace(walkers=walkers, recent=recent, solves=solves, rounds=rounds), trace

    def _walk(self, state: PersistentState, chain: int, count: int) -> Walker:
        """One chain's iterations. Each is some legs, and then a Gibbs step for the noise."""
        rng, trace = stream(self.seed, "round", state.rounds, chain), []
        survey = replace(self.problem.survey, sigma=state.sigma)
        solver = SweptSolver(replace(self.problem, correction=state.correction))
        moves, data = Hamiltonian.on_solver(solver, survey, state.space), survey.times.size
        point, momentum, level, precision, step_size, *_ = (a[[chain]] for a in state.walkers)
        here = moves.replicas_at(point @ state.rotation)
        legs = np.array_split(range(state.steps), -(-state.steps // _LEG))
        for iteration in range(count):
            # Short steps now and then let a chain leave a place that is stiffer than most.
            size, accepted = step_size * np.exp(rng.uniform(-0.5, 0.25)), np.zeros(1)
            for steps in map(len, legs):
                kept = np.exp(-steps * size / state.duration)
                momentum = kept * momentum + np.sqrt(1 - kept**2) * rng.standard_normal(point.shape)
                ahead = momentum.copy()
                end, [rise] = moves.trajectory(here, ahead, precision, size, steps)
                odds = np.exp(min(-rise, 500)) if np.isfinite(rise) else 0.0
                level, accepted = (level + 1 + _DRIFT) % 2 - 1, accepted + min(odds, 1) / len(legs)
                if abs(level) < odds:
                    here, momentum, level = end, ahead, level / odds
                else:
                    momentum = -momentum
            if self.infer_noise:
                precision = draw_precision(here.misfit, np.ones(1), data, rng)
            if state.window < len(_WINDOWS):
                gain = 1.5 / np.sqrt(4 + 2 * iteration)
                step_size = np.minimum(step_size * np.exp(gain * (accepted - _ACCEPTANCE)), 1.0)
            height = data / 2 * np.log(precision) - precision * here.misfit
            motion = here.points, momentum, level
            trace.append(Walker(*motion, precision, step_size, accepted, height))
        walked = map_arrays(lambda *each: np.concatenate(each), *trace)
        return walked._replace(point=walked.point @ state.rotation.T)

    def _warm_up(self, state: PersistentState) -> PersistentState:
        """One window, which is shortened to suit a small budget, and a new tuning from it."""
        chains, window = self.goal.chains, state.window + 1
        allowed = _WARM_UP_SHARE * self.goal.max_solves / (chains * state.steps * sum(_WINDOWS))
        count = max(int(min(allowed, 1) * _WINDOWS[state.window]), 2)
        state, trace = self._advance(state, count)
        trace = map_arrays(lambda array: array[:, count // 3 :], trace)
        step_size = np.full(chains, np.exp(np.log(trace.step_size).mean()))
        state = state._replace(walkers=state.walkers._replace(step_size=step_size), window=window)
        if window == len(_WINDOWS):
            return state._replace(warm_up_solves=state.solves)

        # A chain that is caught where the picks fit far worse starts again from the best chain.
        length = trace.point.shape[1]
        heights = trace.log_likelihood[:, length // 2 :].mean(axis=1)
        kept = np.where(heights < np.median(heights) - _LAGGING, heights.argmax(), range(chains))
        chosen = np.linspace(length - 1, 0, min(_EXAMINED, length), endpoint=False).astype(int)
        points = trace.point[kept][:, chosen]
        errors = np.concatenate(list(self.map(self.problem.solver_errors, points)))
        jacobian = replace(self._fit, point=points[0, 0]).whitened()
        varying = jacobian.weights * (errors - errors.mean(axis=0))
        left = np.std([unexplained(jacobian, each) for each in varying], axis=0)
        hessian = self._hessian(state.hessian, _NEW_CURVATURE, np.concatenate(points))
        space, rotation = self._space.aligned_with(hessian)
        state = state._replace(
            walkers=map_arrays(lambda array: array[kept], state.walkers),
            hessian=hessian,
            space=space,
            rotation=rotation,
            correction=errors.mean(axis=0),
            sigma=self.problem.survey.sigma * np.hypot(1, left),
            recent=state.recent[:, :0],
            solves=state.solves + 3 * len(errors),
        )
        # Early chains are far from settled, and short trajectories bring them in as fast.
        return self._lasting(state, state.full_duration * min(window / 4, 1))

    def _lasting(self, state: PersistentState, duration: float) -> PersistentState:
        """With a momentum that fades over this `duration`, and a few draws in that time."""
        legs = round(duration / state.walkers.step_size[0] / _DRAWS_PER_DURATION / _LEG)
        return state._replace(duration=duration, steps=min(_LEG * max(legs, 1), self._most_steps))

    def _hessian(self, old: Floats, share: float, points: Floats) -> Floats:
        """See `average_hessian`. It takes a solve for each of `points[point, axis]`."""
        models, derivatives = self._space.linearise(points)
        rays = (self.problem.forward.solve(model).derivatives().toarray() for model in models)
        return average_hessian(old, share, derivatives, rays, self.problem.survey.sigma)

    @property
    def _most_steps(self) -> int:
        return int(np.clip(self.goal.max_solves // (1000 * self.goal.chains), 4, _MOST_STEPS))

    @cached_property
    def _space(self) -> Space:
        return Space.of(self.prior, self.problem.prior.grid)

    @cached_property
    def _fit(self) -> Fit:
        """Where the noise is unknown, its factor is that which each fit leaves for the next."""
        problem, schedule = self.problem, Schedule()
        fit = fit_problem(problem, Scales.usual(problem), schedule)
        for _ in range(_NOISE_FITS if self.infer_noise else 0):
            (shape, rate), squares = NOISE_PRIOR, np.sum((fit.scales.factor * fit.residuals) ** 2)
            noise = np.log([(squares + 2 * rate) / (fit.data.size + 2 * shape)]) / 2
            scales, settling = (
                fit.scales._replace(noise=noise),
                schedule.from_step(schedule.cooling_steps),
            )
            again = fit_problem(problem, scales, settling, start=fit.point)
            fit = replace(again, solves=fit.solves + again.solves)
        return fit


def cell_sampler(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    goal: Goal,
    intervals: int = 8,
    first_rays: Sequence[Floats] | None = None,
    **options: Any,
) -> ExactSampler | PersistentSampler:
    """On shortest paths with `intervals` along each edge. `options` go to `GoalSampler`.

    Many independent cells get a larger default budget, and no surrogate unless it has `first_rays`.
    """
    forward = ShortestPath(grid, survey.geometry, intervals)  # it refuses a station outside
    rough_cells = grid.size if prior.is_independent(grid) else 0
    goal = replace(goal, max_solves=budget_for(goal.max_solves, rough_cells))
    is_large = rough_cells > MOST_SURROGATE_CELLS and 2 <= intervals <= MOST_INTERVALS
    if is_large and first_rays is None:
        problem = cell_problem(survey, grid, prior, intervals)
        return PersistentSampler(problem, prior, goal=goal, **options)
    return ExactSampler(forward, survey, prior, goal=goal, first_rays=first_rays, **options)


def spline_sampler(
    survey: Survey, grid: Grid, prior: Prior, goal: Goal, *, seed: int, infer_noise: bool = False
) -> PersistentSampler:
    """For a spline with a node at each cell's centre, on a mesh that suits σ."""
    ShortestPath(grid, survey.geometry)  # it refuses a station outside
    goal = replace(goal, max_solves=budget_for(goal.max_solves, nodes=grid.size))
    problem = spline_problem(survey, grid, prior, seed)
    return PersistentSampler(problem, prior, goal=goal, seed=seed, infer_noise=infer_noise)
