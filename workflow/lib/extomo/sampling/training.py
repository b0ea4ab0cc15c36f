"""Growing the surrogate during warm-up, from true solves of the states that the chains visit."""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Bools, Floats, Ints
from extomo.forward.interface import ForwardModel
from extomo.jit import kernel
from extomo.sampling.kernel import Trace, Tuning
from extomo.sampling.run import Run
from extomo.sampling.surrogate import RayPool

TRAINING_SHARE = 0.4  # of the budget, at most
_PLANNED_ROUNDS = 32
# Rung 0 measures the surrogate's quality. Warmer rungs visit more modes, and the edges of each.
_RUNGS = np.array([0, 2, 5, 7])
# A new ray is kept if it beats the known ones by this share of σ.
_WORTH_KEEPING = 0.2
_MODELS_AT_ONCE = 16


class Training(NamedTuple):
    """The outcome of one round of it."""

    rays: RayPool  # the old and the new
    log_weights: Floats  # true over surrogate density, at states of rung 0: shape (state,)
    solves: int


class _MissingRays(NamedTuple):
    """Rays that a surrogate lacks, each with the model where it was traced and its time there."""

    rays: RayPool
    model: Ints  # (ray,)
    time: Floats  # (ray,)
    surrogate_error: Floats  # (model,): the surrogate's misfit less the true one


def train(run: Run, tuning: Tuning, surrogate: ForwardModel, trace: Trace) -> Training:
    """Solve some states of a round truly, and add the rays that matter at their temperatures."""
    chains, iterations, _, cells = trace.points.shape
    rungs = _RUNGS[tuning.ladder.rungs > _RUNGS]
    allowed = TRAINING_SHARE * run.goal.max_solves / _PLANNED_ROUNDS
    count = int(np.clip(allowed / (rungs.size * chains), 1, iterations // 6))
    chosen = np.linspace(iterations - 1, 0, count, endpoint=False).astype(int)
    points, precision = (each[:, chosen][:, :, rungs] for each in (trace.points, trace.precision))
    models = tuning.space.slowness(points.reshape(-1, cells))
    noise = (precision * tuning.ladder.betas[rungs]).ravel() ** -0.5
    tolerance = _WORTH_KEEPING * np.outer(noise, run.survey.sigma)

    found = _missing_rays(run, surrogate, models, tolerance)
    early_enough = found.time + tolerance[found.model, found.rays.datum]
    needed = _needed(found.rays, run.survey.times.size, models, found.model, early_enough)
    log_weights = (precision.ravel() * found.surrogate_error)[:: rungs.size]
    return Training(tuning.rays.joined([found.rays.only(needed)]), log_weights, len(models))


def expected_acceptance(log_weights: Floats) -> float:
    """How often the true rung would accept, given logs of true over surrogate density."""
    weights = np.exp(log_weights - log_weights.max())
    return float(np.minimum.outer(weights, weights).mean() / weights.mean())


def _missing_rays(
    run: Run, surrogate: ForwardModel, models: Floats, tolerance: Floats
) -> _MissingRays:
    """The rays of `models[model, cell]` that gain more time than `tolerance[model, datum]`."""

    def solve_batch(start: int) -> _MissingRays:
        part = slice(start, start + _MODELS_AT_ONCE)
        (times, lengths), bounds = run.forward.trace(models[part]), surrogate.times(models[part])
        model, datum = missing = np.nonzero(bounds - times > tolerance[part])
        rays = RayPool.of([lengths[missing]])._replace(datum=datum)
        error = run.survey.misfit(bounds) - run.survey.misfit(times)
        return _MissingRays(rays, start + model, times[missing], error)

    pools, *arrays = zip(*run.map(solve_batch, range(0, len(models), _MODELS_AT_ONCE)), strict=True)
    return _MissingRays(pools[0].joined(pools[1:]), *map(np.concatenate, arrays))


@kernel
def _needed(rays: RayPool, data: int, models: Floats, model: Ints, early_enough: Floats) -> Bools:
    """Keep a ray unless one kept before it arrives early enough in its model. Shape (ray,)."""
    needed = np.zeros(model.size, np.bool_)
    for datum in range(data):
        candidates = np.flatnonzero(rays.datum == datum)
        for ray in candidates:
            earliest = np.inf
            for other in candidates[needed[candidates]]:
                time = 0.0
                for entry in range(rays.first_entry[other], rays.first_entry[other + 1]):
                    time += rays.length[entry] * models[model[ray], rays.cell[entry]]
                earliest = min(earliest, time)
            needed[ray] = earliest > early_enough[ray]
    return needed
