"""Everything that the exact sampler adapts. It ends before the first draw is kept."""

from collections.abc import Iterable, Sequence

import numpy as np

from extomo.arrays import Floats
from extomo.forward.dictionary import RayDictionary
from extomo.model.priors import Prior
from extomo.randomness import stream
from extomo.sampling.chains import LEAST_DRAWS, ess_bulk
from extomo.sampling.correction import TrueRung
from extomo.sampling.fit import fit_model, scattered_fit
from extomo.sampling.run import Run, State
from extomo.sampling.space import Space
from extomo.sampling.surrogate import RayPool, expected_acceptance, learn
from extomo.sampling.tempering import Ladder, Leg, Walkers

_SURROGATE_RUNGS = 8
_TRUE_RUNGS = 4
_LADDER_DURATION = 4.5
_TAUGHT_BY = [0, 2, 5, 7]
_LEAST_ROUNDS = 12
_TRUE_ROUNDS = 16
# Of the budget: the most for training a surrogate, and for warming up on the true solver.
_TRAINING_SHARE, _TRUE_SHARE = 0.4, 0.25
_PLANNED_ROUNDS, _MOST_TRAINING_ROUNDS = 32, 40
# The correction's expected acceptance at which training ends, and below which it has failed.
_GOOD, _USELESS = 0.7, 0.15
# A surrogate with more entries than this is hardly faster than a solver.
_MOST_ENTRIES = 1_500_000
_DRAWS_PER_AUTOCORRELATION = 3


def first_state(run: Run, prior: Prior, first_rays: Sequence[Floats] | None) -> State:
    """Start each chain from its own fit to perturbed data, and the surrogate from their rays."""
    forward, chains = run.forward, run.goal.chains
    space = Space.of(prior, forward.grid)
    best = fit_model(forward, run.survey, prior, infer_noise=run.infer_noise)
    fits = list(
        run.spread(
            lambda chain: scattered_fit(
                forward, run.survey, space, best, stream(run.seed, "start", chain)
            ),
            range(chains),
        )
    )
    traced = [best, *fits] if run.switches.learn_rays else [best]
    pool = RayPool.of(list(np.stack([fit.lengths for fit in traced], axis=1)))
    points, precision = np.array([fit.point for fit in fits]), np.full(chains, best.noise**-2)
    cells = forward.grid.size
    state = State(
        space=space,
        ladder=Ladder.first_guess(1),
        walkers=Walkers(points[:, None], precision[:, None]),
        true=TrueRung(np.zeros(points.shape), np.ones(chains), np.full(chains, np.nan)),
        pool=pool if first_rays is None else pool.joined([RayPool.of(first_rays)]),
        curvature=np.zeros((cells, cells)),
        on_surrogate=run.switches.surrogate and forward.least_over_rays,
        forward_solves=sum(fit.forward_solves for fit in (best, *fits)),
        draws=np.empty((chains, 0, cells)),
        precision=np.empty((chains, 0)),
        solves_by_draw=np.empty(0),
        rates=np.zeros((chains, 2)),
        recent=np.empty((chains, 0, cells)),
        quality=np.empty(0),
    )
    _turn_axes(run, state, points, [fit.lengths for fit in fits], 1.0)
    _new_ladder(run, state)
    return state


def warm_up_round(run: Run, state: State) -> None:
    """Move, then retune the steps, the ladder, the axes and the surrogate."""
    solver, cells = run.solver(state), run.forward.grid.size
    tempering = run.tempering(state, solver)
    iterations = int(np.clip(8 * cells, 60, 400))
    if not state.on_surrogate:
        allowed = _TRUE_SHARE * run.goal.max_solves / _TRUE_ROUNDS / run.goal.chains
        iterations = int(np.clip(allowed // tempering.most_solves(1, 1), 2, 40))
    leg = run.advance(state, tempering, iterations, 1)
    state.warm_up_rounds += 1
    cold = leg.points[:, :, 0]
    models = state.space.slowness(cold.reshape(-1, cells))[0].reshape(cold.shape)
    kept = (state.warm_up_rounds + 1) // 2 * iterations
    state.recent = np.concatenate([state.recent, models], axis=1)[:, -kept:]

    state.ladder = state.ladder.respaced(leg.swap_rate.mean(axis=0))._replace(
        step=np.exp(np.log(leg.step).mean(axis=0)), duration=_duration(state, leg)
    )
    if isinstance(solver, RayDictionary) and state.on_surrogate:
        finished = _train(run, state, solver, leg)
    else:
        finished = state.warm_up_rounds >= _TRUE_ROUNDS or _nearly_spent(run, state)
    if finished:
        _finish(run, state)
    elif state.warm_up_rounds < _TRUE_ROUNDS - 2:  # the last rounds tune the steps to fixed axes
        points = cold[:, :: -max(iterations // 4, 2)].reshape(-1, cells)
        state.forward_solves += len(points) * (solver is run.forward)
        lengths = (solver.trace(model)[1] for model in state.space.slowness(points)[0])
        _turn_axes(run, state, points, lengths, max(0.2, 1 / (1 + state.warm_up_rounds)))


def _nearly_spent(run: Run, state: State) -> bool:
    return state.forward_solves > 0.8 * run.goal.max_solves


def _duration(state: State, leg: Leg) -> float:
    """Long enough to cross the widest axes, but shorter in a ladder, where swaps help."""
    mass = 1 + leg.precision[:, :, 0].mean() * state.space.stiffness
    width = np.sqrt(np.quantile(leg.points[:, :, 0].var(axis=(0, 1)) * mass, 0.9))
    longest = _LADDER_DURATION if state.ladder.betas.size > 1 else 12.0
    return float(np.clip(np.pi / 2 * width, 1.5, longest))


def _turn_axes(
    run: Run, state: State, points: Floats, lengths: Iterable[Floats], share: float
) -> None:
    """Mix the Gauss-Newton curvature at some points into its average, and turn to its axes."""
    state.curvature *= 1 - share
    for rate, rays in zip(state.space.slowness(points)[1], lengths, strict=True):
        jacobian = rays * rate / run.survey.sigma[:, None]
        state.curvature += share / len(points) * (jacobian.T @ jacobian)
    state.space, rotation = state.space.turned(state.curvature)
    state.walkers = state.walkers._replace(points=state.walkers.points @ rotation)


def _new_ladder(run: Run, state: State) -> None:
    """Rungs are nearly free on a surrogate. On the true solver they must be worth their solves."""
    stiffness = state.walkers.precision[:, 0].mean() * state.space.stiffness
    # With many constrained directions, a few rungs span too little temperature to matter.
    worthwhile = (
        np.sum(stiffness / (1 + stiffness)) < 60 and run.goal.max_solves >= 4000 * stiffness.size
    )
    rungs = _SURROGATE_RUNGS if state.on_surrogate else _TRUE_RUNGS if worthwhile else 1
    rungs = rungs if run.switches.temper else 1
    state.ladder = Ladder.first_guess(rungs)
    state.walkers = state.walkers._replace(
        points=state.walkers.points[:, :1].repeat(rungs, axis=1),
        precision=state.walkers.precision[:, :1].repeat(rungs, axis=1),
    )
    state.warm_up_rounds, state.recent = 0, state.recent[:, :0]


def _train(run: Run, state: State, surrogate: RayDictionary, leg: Leg) -> bool:
    """Trace rays in states just visited. Says whether the surrogate is ready; drops a poor one."""
    if not run.switches.learn_rays:
        return state.warm_up_rounds >= _LEAST_ROUNDS
    chains, iterations, _, cells = leg.points.shape
    rungs = len(_TAUGHT_BY)
    share = _TRAINING_SHARE * run.goal.max_solves
    records = int(np.clip(share / _PLANNED_ROUNDS / (rungs * chains), 1, iterations // 6))
    # Rung 0 measures the quality. Warmer rungs visit more modes, and the edges of each.
    chosen = np.linspace(iterations - 1, 0, records, endpoint=False).astype(int)
    points, precision = (each[:, chosen][:, :, _TAUGHT_BY] for each in (leg.points, leg.precision))
    models = state.space.slowness(points.reshape(-1, cells))[0]
    noise = (precision * state.ladder.betas[_TAUGHT_BY]).ravel() ** -0.5
    state.pool, excess = learn(
        state.pool, surrogate, run.forward, run.survey, models, noise, run.spread
    )
    state.forward_solves += len(models)
    log_weights = (precision.ravel() * excess)[::rungs]
    state.quality = np.append(state.quality, expected_acceptance(log_weights))

    quality, rounds = state.quality[-4:].mean(), state.warm_up_rounds
    exhausted = (
        state.forward_solves > share
        or rounds >= _MOST_TRAINING_ROUNDS
        or state.pool.cell.size > _MOST_ENTRIES
    )
    hopeless = (
        rounds >= _LEAST_ROUNDS and np.median(np.abs(log_weights - np.median(log_weights))) > 5
    )
    if hopeless or (exhausted and quality < _USELESS):
        state.on_surrogate = False
        _new_ladder(run, state)
        return False
    return exhausted or (rounds >= _LEAST_ROUNDS and quality >= _GOOD)


def _finish(run: Run, state: State) -> None:
    """Keep a few draws for each autocorrelation time: more would waste solves or memory."""
    chains, iterations, _ = state.recent.shape
    ess = ess_bulk(state.recent).min() if iterations >= LEAST_DRAWS else chains * iterations
    state.thin = max(round(chains * iterations / ess / _DRAWS_PER_AUTOCORRELATION), 1)
    state.thin = min(state.thin, 30 if state.on_surrogate else 4)
    state.warm_up_solves, state.recent = state.forward_solves, state.recent[:, :0]
