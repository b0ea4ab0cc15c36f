"""Random-walk Metropolis in a box, one cell at a time: the paper's reference sampler."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from extomo.forward.interface import ForwardModel, kernel_for, trial_misfit
from extomo.geometry.stations import Survey
from extomo.paper.samplers.diagnostics import Chains
from extomo.support.arrays import Floats, Ints
from extomo.support.randomness import stream
from extomo.support.running import Progress, Store

_BLOCK = 2000


def metropolis(
    forward: ForwardModel,
    survey: Survey,
    bounds: tuple[Floats | float, Floats | float],
    starts: Floats,
    *,
    steps: int,
    burn_in: int,
    thin: int,
    step_sizes: Sequence[float],
    seed: int,
    label: str,
    checkpoint: Store | None = None,
    progress: Progress | None = None,
) -> Chains:
    """Run a chain from each of `starts[chain, cell]`, under a prior that is uniform in `bounds`.

    A step adds a normal deviate to one cell, with one of `step_sizes` as its standard deviation.
    It is reflected at the bounds, so every step costs one solve. `bounds` and `step_sizes` are
    slownesses, and each bound is one number or has shape (cell,).
    """
    chains, cells = starts.shape
    lower, upper = (np.full(cells, bound, dtype=float) for bound in bounds)
    kept_steps = np.arange(burn_in + thin - 1, steps, thin)
    state: dict[str, Any] = (checkpoint and checkpoint.load()) or {
        "done": 0,
        "models": starts.copy(),
        "misfit": survey.misfit(forward.times(starts)),
        "accepted": np.zeros(chains),
        "draws": np.zeros((chains, kept_steps.size, cells)),
    }
    walk = kernel_for(type(forward), _random_walk)
    while (done := int(state["done"])) < steps:
        shape = (min(_BLOCK, steps - done), chains)
        rng = stream(seed, label, done)
        first, last = np.searchsorted(kept_steps, [done, done + shape[0]])
        kept = np.empty((last - first, chains, cells))
        state["accepted"] += walk(
            forward.for_walk(chains),  # afresh, so that a resumed run is the same
            (survey.times, survey.sigma, lower, upper),
            rng.integers(cells, size=shape),
            rng.standard_normal(shape) * rng.choice(step_sizes, shape),
            rng.standard_exponential(shape),
            kept_steps[first:last] - done,
            state["models"],
            state["misfit"],
            kept,
        )
        state["draws"][:, first:last] = kept.swapaxes(0, 1)
        state["done"] = done + shape[0]
        if checkpoint:
            checkpoint.save(lambda: state)
        if progress:
            progress(state["done"], steps, "Metropolis steps")
    return Chains(
        state["draws"], state["accepted"] / steps, chains * (kept_steps + 2.0), chains * (steps + 1)
    )


def _random_walk(
    solver: Any,
    problem: tuple[Floats, Floats, Floats, Floats],
    cells: Ints,
    jumps: Floats,
    thresholds: Floats,
    keep_after: Ints,
    models: Floats,
    misfit: Floats,
    kept: Floats,
) -> Floats:
    """Advance `models[chain, cell]` and `misfit[chain]` in place, and count each chain's moves.

    `cells`, `jumps` and `thresholds` have shape (step, chain); a step is accepted if the misfit
    rises by less than its threshold. `kept[draw, chain, cell]` is filled after steps `keep_after`.
    """
    observed, sigma, lower, upper = problem
    chains = len(models)
    before, accepted = np.empty(chains), np.zeros(chains)
    count = 0
    for step in range(len(cells)):
        for chain, cell in enumerate(cells[step]):
            before[chain], width = models[chain, cell], upper[cell] - lower[cell]
            folded = (before[chain] + jumps[step, chain] - lower[cell]) % (2 * width)
            models[chain, cell] = upper[cell] - abs(folded - width)
        limits = misfit + thresholds[step]
        proposed = trial_misfit(solver, models, observed, sigma, limits)
        for chain, cell in enumerate(cells[step]):
            if proposed[chain] < limits[chain]:
                misfit[chain] = proposed[chain]
                accepted[chain] += 1
            else:
                models[chain, cell] = before[chain]
        if count < keep_after.size and step == keep_after[count]:
            for index, value in np.ndenumerate(models):
                kept[count][index] = value
            count += 1
    return accepted
