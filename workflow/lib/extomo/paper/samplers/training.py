"""Growing the surrogate during warm-up, from true solves of the states that the chains visit."""

from typing import NamedTuple

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.paper.samplers.kernel import Trace, Tuning
from extomo.paper.samplers.regression import Solves, fitted_rays
from extomo.paper.samplers.run import Run
from extomo.paper.samplers.surrogate import RayPool
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.checkpoint import map_arrays
from extomo.support.jit import kernel

TRAINING_SHARE = 0.4  # of the budget, at most
_PLANNED_ROUNDS = 32
# Rung 0 measures the surrogate's quality. Warmer rungs visit more modes, and the edges of each.
_RUNGS = np.array([0, 2, 5, 7])
# A new ray is kept if it beats the known ones by this share of σ. Fitted rays are less sure.
_WORTH_KEEPING, _WORTH_FITTING = 0.2, 0.6
_MODELS_AT_ONCE = 16


class Training(NamedTuple):
    """The outcome of one round of it."""

    rays: RayPool  # the old and the new
    log_weights: Floats  # true over surrogate density, at states of rung 0: shape (state,)
    solves: int
    remembered: Solves  # if the rays are fitted


class _MissingRays(NamedTuple):
    """Rays that a surrogate lacks, each with the model where it was traced and its time there."""

    rays: RayPool
    model: Ints  # (ray,)
    time: Floats  # (ray,)
    solves: Solves  # with their derivatives only if the rays are fitted


def train(
    run: Run, tuning: Tuning, surrogate: ForwardModel, trace: Trace, remembered: Solves
) -> Training:
    """Solve some states of a round truly, and add the rays that matter at their temperatures."""
    chains, iterations, _, cells = trace.points.shape
    rungs = _RUNGS[tuning.ladder.rungs > _RUNGS]
    allowed = TRAINING_SHARE * run.goal.max_solves / _PLANNED_ROUNDS
    count = int(np.clip(allowed / (rungs.size * chains), 1, iterations // 6))
    chosen = np.linspace(iterations - 1, 0, count, endpoint=False).astype(int)
    points, precision = (each[:, chosen][:, :, rungs] for each in (trace.points, trace.precision))
    models = tuning.space.slowness(points.reshape(-1, cells))
    noise = (precision * tuning.ladder.betas[rungs]).ravel() ** -0.5
    new, solves = useful_rays(run, surrogate, models, noise)
    error = run.survey.misfit(surrogate.times(models)) - run.survey.misfit(solves.times)
    rays = tuning.rays.joined([new])
    if not run.forward.least_over_rays:
        remembered = remembered.joined(solves)
        rays = fitted_rays(rays, remembered, run.forward)
    return Training(rays, (precision.ravel() * error)[:: rungs.size], len(models), remembered)


def useful_rays(
    run: Run, surrogate: ForwardModel, models: Floats, noise: Floats
) -> tuple[RayPool, Solves]:
    """Solve `models[model, cell]`, and keep the rays that matter at `noise[model]` times σ."""
    worth = _WORTH_KEEPING if run.forward.least_over_rays else _WORTH_FITTING
    tolerance = worth * np.outer(noise, run.survey.sigma)
    found = _missing_rays(run, surrogate, models, tolerance)
    early_enough = found.time + tolerance[found.model, found.rays.datum]
    needed = _needed(found.rays, run.survey.times.size, models, found.model, early_enough)
    return found.rays.only(needed), found.solves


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
        (times, lengths), bounds = (
            run.forward.linearise(models[part]),
            surrogate.times(models[part]),
        )
        model, datum = missing = np.nonzero(bounds - times > tolerance[part])
        rays = RayPool.of([lengths[missing]])._replace(datum=datum)
        kept = lengths[:0] if run.forward.least_over_rays else lengths
        solves = Solves(models[part], times, kept.astype(np.float32))
        return _MissingRays(rays, start + model, times[missing], solves)

    batches = run.map(solve_batch, range(0, len(models), _MODELS_AT_ONCE))
    pools, model, time, solves = zip(*batches, strict=True)
    together = map_arrays(lambda *parts: np.concatenate(parts), *solves)
    return _MissingRays(
        pools[0].joined(pools[1:]), np.concatenate(model), np.concatenate(time), together
    )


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
