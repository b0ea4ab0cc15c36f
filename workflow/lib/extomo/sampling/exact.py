"""The true joint posterior from few forward solves. docs/exact.md says why it is exact."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from threadpoolctl import threadpool_limits

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.forward.interface import ForwardModel
from extomo.model.priors import Prior
from extomo.model.survey import Survey
from extomo.sampling.chains import LEAST_DRAWS, Chains, Goal
from extomo.sampling.fit import MOST_SOLVES
from extomo.sampling.monitor import Progress, Store
from extomo.sampling.run import Run, State, Switches
from extomo.sampling.tempering import Tempering
from extomo.sampling.warm_up import first_state, warm_up_round

# Fewer draws than this in a chain are too few to judge it by.
_DRAWS_BEFORE_STOPPING = 100
_DRAWS_PER_ROUND = 48
_SOLVES_PER_ROUND = 1000  # of a chain, which bounds what an interruption loses


def sample_exact(
    forward: ForwardModel,
    survey: Survey,
    prior: Prior,
    *,
    seed: int,
    goal: Goal = Goal(),  # noqa: B008 (frozen)
    infer_noise: bool = False,
    first_rays: Sequence[Floats] | None = None,
    threads: int = 1,
    checkpoint: Store | None = None,
    progress: Progress | None = None,
    switches: Switches = Switches(),  # noqa: B008 (frozen)
) -> Chains:
    """Sample until R-hat and ESS meet the goal, or its budget of solves ends.

    With `infer_noise`, a common factor on the survey's σ is sampled too. `first_rays[datum]`,
    of shape (ray, cell), are known rays to start the surrogate from. The draws do not depend on
    `threads`, nor on whether the run was resumed from `checkpoint`.
    """
    if goal.max_solves < (least := 2 * MOST_SOLVES * (goal.chains + 1)):
        raise InputError(f"max_solves: {goal.chains} chains need at least {least}")
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        spread = pool.map if threads > 1 else map
        run = Run(forward, survey, goal, infer_noise, switches, seed, spread)
        saved = checkpoint.load() if checkpoint else None
        state = State.restored(saved) if saved else first_state(run, prior, first_rays)

        def end_round(note: str) -> None:
            if checkpoint:
                checkpoint.save(state.flattened)
            if progress:
                progress(min(int(state.forward_solves), goal.max_solves), goal.max_solves, note)

        while not state.thin:
            warm_up_round(run, state)
            end_round("warm-up")
        tempering, note = run.tempering(state, run.solver(state)), "sampling"
        while records := _affordable_records(run, state, tempering):
            _keep_draws(run, state, tempering, records)
            if (count := state.draws.shape[1]) >= max(
                _DRAWS_BEFORE_STOPPING, 1.08 * state.checked_draws
            ):
                state.checked_draws, chains = count, _chains(run, state)
                if chains.converged and switches.stop_early:
                    return chains
                note = f"R-hat {chains.worst_rhat:.3f}, ESS {chains.least_ess:.0f}"
            end_round(note)
        return _chains(run, state)


def _affordable_records(run: Run, state: State, tempering: Tempering) -> int:
    """How many draws the next round can add within the budget, and at least enough for R-hat."""
    drawn, left = (
        state.draws.shape[1],
        (run.goal.max_solves - state.forward_solves) // run.goal.chains,
    )
    if state.on_surrogate and not tempering.correction:
        return _DRAWS_PER_ROUND * (drawn < left)  # uncorrected draws are free, but the run must end
    costs = [tempering.most_solves(count, state.thin) for count in range(1, _DRAWS_PER_ROUND + 1)]
    affordable = np.searchsorted(costs, min(max(_SOLVES_PER_ROUND, costs[1]), left), "right")
    return int(max(affordable, LEAST_DRAWS - drawn))


def _keep_draws(run: Run, state: State, tempering: Tempering, records: int) -> None:
    before = state.forward_solves
    leg = run.advance(state, tempering, records, state.thin)
    points = leg.points[:, :, 0]
    models = state.space.slowness(points.reshape(-1, points.shape[-1]))[0].reshape(points.shape)
    spent = np.linspace(before, state.forward_solves, records + 1)[1:]
    state.draws = np.concatenate([state.draws, models], axis=1)
    state.precision = np.concatenate([state.precision, leg.precision[:, :, 0]], axis=1)
    state.solves_by_draw = np.append(state.solves_by_draw, spent)
    state.rates += records * np.column_stack([leg.move_rate, leg.correction_rate])


def _chains(run: Run, state: State) -> Chains:
    count = state.draws.shape[1]
    kept = slice(count // 20, None)  # the true rung starts from the surrogate's posterior
    moves, corrections = state.rates.T / count
    details: dict[str, object] = {
        "moves_on": "surrogate" if state.on_surrogate else "true solver",
        "warm_up_solves": int(state.warm_up_solves),
        "inverse_temperatures": state.ladder.betas,
    }
    if state.on_surrogate:
        details["surrogate_rays"] = state.pool.datum.size
        details["correction_acceptance"] = float(corrections.mean())
    return Chains(
        draws=state.draws[:, kept],
        acceptance=moves,
        solves_by_draw=state.solves_by_draw[kept],
        forward_solves=int(state.forward_solves),
        goal=run.goal,
        noise=state.precision[:, kept] ** -0.5 if run.infer_noise else None,
        details=details,
    )
