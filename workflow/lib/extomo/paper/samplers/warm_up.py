"""The schedule of adaptation: where chains start, what is tuned when, and when tuning ends."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from extomo.paper.priors import Prior
from extomo.paper.samplers.adaptation import (
    adapt_ladder,
    average_hessian,
    first_ladder,
    step_rule,
    thinning,
)
from extomo.paper.samplers.correction import TrueRung
from extomo.paper.samplers.fit import Fit, fit_model, randomised_fit
from extomo.paper.samplers.kernel import Kernel, State, Trace, Tuning, Walkers
from extomo.paper.samplers.regression import Solves
from extomo.paper.samplers.run import Run
from extomo.paper.samplers.space import Space
from extomo.paper.samplers.surrogate import RayPool
from extomo.paper.samplers.tempering import Ladder
from extomo.paper.samplers.training import TRAINING_SHARE, expected_acceptance, train
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_LEAST_TRAINING_ROUNDS, _MOST_TRAINING_ROUNDS = 12, 40
_FITTING_ROUNDS = 18  # a fitted surrogate gains nothing after these
# On the true solver: the rounds, and their share of the budget.
_TRUE_ROUNDS, _TRUE_SHARE = 16, 0.25
# The true rung's expected acceptance at which training ends, and below which it has failed.
_GOOD, _USELESS = 0.7, 0.15
# A surrogate with more entries than this is hardly faster than a solver.
_MOST_ENTRIES = 1_500_000


class WarmUp(NamedTuple):
    """The chains and the tuning so far, then what adaptation remembers between rounds."""

    state: State
    tuning: Tuning
    hessian: Floats  # (cell, cell): the misfit's by the latent field, averaged over states
    recent: Floats  # (chain, iteration, cell): slowness in the later half of the rounds
    quality: Floats  # (round,): the true rung's expected acceptance
    remembered: Solves
    rounds: int = 0  # on this ladder
    finished: bool = False


def start_warm_up(run: Run, prior: Prior, first_rays: Sequence[Floats] | None) -> WarmUp:
    """Start each chain from its own fit to perturbed data, and the surrogate from their rays."""
    forward, chains, cells = run.forward, run.goal.chains, run.forward.grid.size
    space = Space.of(prior, forward.grid)
    best = fit_model(forward, run.survey, prior, infer_noise=run.infer_noise)

    def start_of(chain: int) -> Fit:
        return randomised_fit(forward, run.survey, space, best, stream(run.seed, "start", chain))

    fits = list(run.map(start_of, range(chains)))
    traced = [best, *fits] if run.switches.learn_rays else [best]
    rays = RayPool.of(list(np.stack([fit.lengths for fit in traced], axis=1)))
    if first_rays is not None:
        rays = rays.joined([RayPool.of(first_rays)])
    points, precision = np.array([fit.point for fit in fits]), np.full((chains, 1), best.noise**-2)
    walkers = Walkers(points[:, None], precision, TrueRung.empty(chains, cells))
    on_surrogate = run.switches.surrogate
    warm_up = WarmUp(
        State(walkers, rounds=0, solves=sum(fit.forward_solves for fit in (best, *fits))),
        Tuning(space, Ladder.untuned(1), rays, on_surrogate),
        hessian=np.zeros((cells, cells)),
        recent=np.empty((chains, 0, cells)),
        quality=np.empty(0),
        remembered=Solves.none(len(forward.geometry), cells),
    )
    warm_up = _with_new_axes(run, warm_up, points, [fit.lengths for fit in fits])
    return _with_new_ladder(run, warm_up, on_surrogate)


def warm_up_round(run: Run, warm_up: WarmUp) -> WarmUp:
    """Move, then retune the ladder, the surrogate and the axes."""
    tuning, rounds = warm_up.tuning, warm_up.rounds + 1
    kernel = Kernel(run, tuning, correct=False)
    iterations = _iterations(kernel)
    state, trace = kernel.advance(warm_up.state, iterations, step_rule(kernel.solver))
    cold = trace.points[:, :, 0]
    visited = np.concatenate([warm_up.recent, tuning.space.slowness(cold)], axis=1)
    warm_up = warm_up._replace(
        state=state,
        tuning=tuning._replace(ladder=adapt_ladder(tuning.ladder, tuning.space, trace)),
        recent=visited[:, -((rounds + 1) // 2 * iterations) :],
        rounds=rounds,
    )

    if not tuning.on_surrogate:
        nearly_spent = state.solves > 0.8 * run.goal.max_solves
        warm_up = warm_up._replace(finished=rounds >= _TRUE_ROUNDS or nearly_spent)
    elif run.switches.learn_rays:
        warm_up = _with_more_rays(kernel, warm_up, trace)
    else:
        warm_up = warm_up._replace(finished=rounds >= _LEAST_TRAINING_ROUNDS)

    if warm_up.finished:
        thin = thinning(warm_up.recent, tuning.on_surrogate)
        if tuning.on_surrogate and not run.forward.least_over_rays:
            thin = (thin + 1) // 2  # fewer offers are accepted, so more are made
        return warm_up._replace(tuning=warm_up.tuning._replace(thin=thin))
    if warm_up.rounds >= _TRUE_ROUNDS - 2:  # the last rounds tune the steps to fixed axes
        return warm_up
    points = cold[:, :: -max(iterations // 4, 2)].reshape(-1, cold.shape[-1])
    rays = (kernel.solver.linearise(model)[1] for model in tuning.space.slowness(points))
    warm_up = _with_new_axes(run, warm_up, points, rays)
    return warm_up if tuning.on_surrogate else _charged(warm_up, len(points))


def _iterations(kernel: Kernel) -> int:
    """The length of a round. On the true solver, the budget sets it."""
    goal = kernel.run.goal
    if kernel.tuning.on_surrogate:
        return int(np.clip(8 * kernel.solver.grid.size, 60, 400))
    allowed = _TRUE_SHARE * goal.max_solves / _TRUE_ROUNDS / goal.chains
    return int(np.clip(allowed // kernel.most_solves(1), 2, 40))


def _charged(warm_up: WarmUp, solves: int) -> WarmUp:
    """Count true solves that were made outside the kernel."""
    return warm_up._replace(state=warm_up.state._replace(solves=warm_up.state.solves + solves))


def _with_new_axes(run: Run, warm_up: WarmUp, points: Floats, rays: Iterable[Floats]) -> WarmUp:
    """Update the mass from `points[point, axis]`, and their rays of shape (datum, cell)."""
    state, tuning = warm_up.state, warm_up.tuning
    share, (_, derivatives) = max(0.2, 1 / (1 + warm_up.rounds)), tuning.space.linearise(points)
    hessian = average_hessian(warm_up.hessian, share, derivatives, rays, run.survey.sigma)
    space, rotation = tuning.space.aligned_with(hessian)
    walkers = state.walkers._replace(points=state.walkers.points @ rotation)
    return warm_up._replace(
        state=state._replace(walkers=walkers), tuning=tuning._replace(space=space), hessian=hessian
    )


def _with_new_ladder(run: Run, warm_up: WarmUp, on_surrogate: bool) -> WarmUp:
    """Begin again on the surrogate or on the solver, with every rung at its chain's cold state."""
    points, precision, true = warm_up.state.walkers
    ladder = first_ladder(
        run, on_surrogate, precision[:, 0].mean() * warm_up.tuning.space.curvature
    )
    points, precision = (each[:, :1].repeat(ladder.rungs, axis=1) for each in (points, precision))
    return warm_up._replace(
        state=warm_up.state._replace(walkers=Walkers(points, precision, true)),
        tuning=warm_up.tuning._replace(ladder=ladder, on_surrogate=on_surrogate),
        recent=warm_up.recent[:, :0],
        rounds=0,
    )


def _with_more_rays(kernel: Kernel, warm_up: WarmUp, trace: Trace) -> WarmUp:
    """Train the surrogate. Finish if it is good enough, and drop it if it will not become so."""
    run = kernel.run
    rays, log_weights, solves, remembered = train(
        run, warm_up.tuning, kernel.solver, trace, warm_up.remembered
    )
    warm_up = _charged(warm_up, solves)._replace(
        tuning=warm_up.tuning._replace(rays=rays),
        quality=np.append(warm_up.quality, expected_acceptance(log_weights)),
        remembered=remembered,
    )
    quality, had_time = warm_up.quality[-4:].mean(), warm_up.rounds >= _LEAST_TRAINING_ROUNDS
    exhausted = (
        warm_up.state.solves > TRAINING_SHARE * run.goal.max_solves
        or warm_up.rounds
        >= (_MOST_TRAINING_ROUNDS if run.forward.least_over_rays else _FITTING_ROUNDS)
        or rays.cell.size > _MOST_ENTRIES
    )
    hopeless = had_time and np.median(np.abs(log_weights - np.median(log_weights))) > 5
    if hopeless or (exhausted and quality < _USELESS):
        return _with_new_ladder(run, warm_up, on_surrogate=False)
    return warm_up._replace(finished=bool(exhausted or (had_time and quality >= _GOOD)))
