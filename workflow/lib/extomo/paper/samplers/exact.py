"""The true joint posterior from few forward solves. docs/method.md says why it is exact.

This is the driver. `warm_up` tunes the `kernel`, which then runs until `stopping` ends it.
"""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple, Self

import numpy as np
from threadpoolctl import threadpool_limits

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import Chains, Goal, is_test_due
from extomo.paper.samplers.kernel import Kernel, State, Tuning
from extomo.paper.samplers.run import Run, Switches
from extomo.paper.samplers.stopping import affordable_draws, check_budget
from extomo.paper.samplers.warm_up import WarmUp, start_warm_up, warm_up_round
from extomo.support.arrays import Floats
from extomo.support.checkpoint import flatten, restore
from extomo.support.running import Progress, Store


class Draws(NamedTuple):
    """What has been kept so far."""

    slowness: Floats  # (chain, draw, cell)
    precision: Floats  # (chain, draw)
    solves: Floats  # (draw,): those of all chains, up to each draw
    accepted: Floats  # (chain, 2): moves, then offers to the true rung, summed over draws

    @property
    def per_chain(self) -> int:
        return self.solves.size


class Sampling(NamedTuple):
    """A run after its warm-up."""

    state: State
    tuning: Tuning
    draws: Draws
    warm_up_solves: int
    last_tested: int = 0  # draws in a chain, when convergence was last tested

    @classmethod
    def after(cls, warm_up: WarmUp) -> Self:
        chains, _, cells = warm_up.state.walkers.points.shape
        draws = Draws(
            np.empty((chains, 0, cells)), np.empty((chains, 0)), np.empty(0), np.zeros((chains, 2))
        )
        return cls(warm_up.state, warm_up.tuning, draws, warm_up.state.solves)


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

    def end_round(phase: WarmUp | Sampling, note: str) -> None:
        if checkpoint:
            checkpoint.save(lambda: flatten(phase))
        if progress:
            progress(min(phase.state.solves, goal.max_solves), goal.max_solves, note)

    check_budget(goal)
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        mapping = pool.map if threads > 1 else map
        run = Run(forward, survey, goal, infer_noise, switches, seed, mapping)
        saved = checkpoint.load() if checkpoint else None
        phase: WarmUp | Sampling = (
            restore(saved, WarmUp, Sampling) if saved else start_warm_up(run, prior, first_rays)
        )
        while isinstance(phase, WarmUp):
            phase = warm_up_round(run, phase)
            phase = Sampling.after(phase) if phase.finished else phase
            end_round(phase, "warm-up")

        kernel, note = Kernel(run, phase.tuning, correct=switches.correct), "sampling"
        while count := affordable_draws(
            goal, phase.state.solves, phase.draws.per_chain, kernel.most_solves
        ):
            phase = _sampling_round(kernel, phase, count)
            if is_test_due(phase.draws.per_chain, phase.last_tested):
                chains = _as_chains(run, phase)
                slowest = chains.slowest_cells(8)
                if switches.stop_early and slowest.converged and chains.converged:
                    return chains
                phase = phase._replace(last_tested=phase.draws.per_chain)
                note = f"R-hat {slowest.worst_rhat:.3f}, ESS {slowest.least_ess:.0f}"
            end_round(phase, note)
        return _as_chains(run, phase)


def _sampling_round(kernel: Kernel, sampling: Sampling, count: int) -> Sampling:
    """Add `count` draws to every chain."""
    state, trace = kernel.advance(sampling.state, count)
    old, slowness = sampling.draws, sampling.tuning.space.slowness(trace.points[:, :, 0])
    acceptance = np.column_stack([trace.move_acceptance, trace.correction_acceptance])
    draws = Draws(
        np.concatenate([old.slowness, slowness], axis=1),
        np.concatenate([old.precision, trace.precision[:, :, 0]], axis=1),
        np.append(old.solves, np.linspace(sampling.state.solves, state.solves, count + 1)[1:]),
        old.accepted + count * acceptance,
    )
    return sampling._replace(state=state, draws=draws)


def _as_chains(run: Run, sampling: Sampling) -> Chains:
    """The result, less the first twentieth: the true rung starts from the surrogate's posterior."""
    draws, tuning = sampling.draws, sampling.tuning
    kept = slice(draws.per_chain // 20, None)
    moves, corrections = draws.accepted.T / draws.per_chain
    details: dict[str, object] = {
        "moves_on": "surrogate" if tuning.on_surrogate else "true solver",
        "warm_up_solves": sampling.warm_up_solves,
        "inverse_temperatures": tuning.ladder.betas,
    }
    if tuning.on_surrogate:
        details["surrogate_rays"] = tuning.rays.datum.size
        details["correction_acceptance"] = float(corrections.mean())
    return Chains(
        draws=draws.slowness[:, kept],
        acceptance=moves,
        solves_by_draw=draws.solves[kept],
        forward_solves=sampling.state.solves,
        goal=run.goal,
        noise=draws.precision[:, kept] ** -0.5 if run.infer_noise else None,
        details=details,
    )
