"""A plan's posterior by either method, with the velocities and times that it implies."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from extomo.arrays import Floats, Ints
from extomo.forward.graph import ShortestPath
from extomo.forward.interface import misfit_gradient
from extomo.inversion.defaults import noise_law
from extomo.inversion.plan import Plan
from extomo.inversion.posterior import Problem, estimate_posterior, sample_posterior
from extomo.model.marginals import Marginals
from extomo.randomness import stream
from extomo.sampling.chains import Goal
from extomo.sampling.monitor import Progress, Store

INTERVAL = (0.05, 0.95)
_PREDICTING_DRAWS = 400
_TRACING_DRAWS = 50
_DRAWS_FROM_MARGINALS = 200
_EXACT_BINS = 200


@dataclass(frozen=True, eq=False)
class Solution:
    """In the survey's units. Times and `sigma` are true ones, of every pick, held out or not."""

    summary: xr.Dataset  # in the plane
    draws: Floats  # (chain, draw, cell), of slowness
    slowness_interval: Floats  # (2, cell)
    velocity_mean: Floats  # (cell,)
    velocity_std: Floats  # (cell,)
    ray_length: Floats  # (cell,)
    predicted: Floats  # (pick,)
    time_interval: Floats  # (2, pick), noise included
    sigma: Floats  # (pick,)


def solve_exact(
    plan: Plan, threads: int | None, store: Store | None, progress: Progress
) -> Solution:
    """Sample until the plan's goal is met, or its budget ends."""
    settings = plan.settings
    problem = Problem(
        plan.survey(plan.sigma),
        plan.grid,
        plan.prior,
        settings.seed,
        Goal(rhat=settings.rhat, ess=settings.ess, max_solves=settings.max_solves),
        infer_noise=plan.infers_noise,
        # Under a smooth prior, a surrogate and a ladder cost several times what they save.
        surrogate=not plan.prior.is_smooth,
        bins=_EXACT_BINS,
    )
    summary, chains = sample_posterior(
        problem, threads, store, lambda done, most, note: progress(done, most, f"solves: {note}")
    )
    models = chains.draws.reshape(-1, plan.grid.size)
    scales = np.ones(len(models)) if chains.noise is None else chains.noise.ravel()
    some = _evenly(len(models), _PREDICTING_DRAWS)
    times = ShortestPath(plan.grid, plan.geometry).times(models[some]) / plan.picks.stretch
    noise = stream(settings.seed, "predictive").standard_normal(times.shape)
    return Solution(
        summary=summary,
        draws=chains.draws,
        slowness_interval=np.quantile(models, INTERVAL, axis=0),
        velocity_mean=np.mean(1 / models, axis=0),
        velocity_std=np.std(1 / models, axis=0),
        ray_length=_ray_length(problem, models[_evenly(len(models), _TRACING_DRAWS)]),
        predicted=times.mean(axis=0),
        time_interval=np.quantile(times + np.outer(scales[some], plan.sigma) * noise, INTERVAL, 0),
        sigma=plan.sigma * np.median(scales),
    )


def solve_extensions(plan: Plan, progress: Progress) -> Solution:
    """Without errors, a first pass takes them from a constant velocity's residuals."""
    picks, used = plan.picks, ~plan.held_out
    forward = ShortestPath(plan.grid, plan.geometry)
    predicted, sigma = plan.moveout.constant_slowness * picks.distances, plan.sigma
    passes = 2 if plan.infers_noise else 1
    for done in range(passes):
        progress(done, passes, "passes")
        if plan.infers_noise:
            residuals, floor = (picks.times - predicted)[used], 1e-3 * picks.times[used]
            sigma = noise_law(picks.distances[used], residuals, floor, picks.distances)
        problem = Problem(plan.survey(sigma), plan.grid, plan.prior, plan.settings.seed)
        summary, marginals = estimate_posterior(problem)
        predicted = forward.times(marginals.mean) / picks.stretch
    progress(passes, passes, "passes")
    velocity = marginals.mass @ (1 / marginals.centres)
    spread = marginals.mass * (1 / marginals.centres - velocity[:, None]) ** 2
    within_bins = marginals.mass @ (marginals.width / marginals.centres**2) ** 2 / 12
    return Solution(
        summary=summary,
        draws=_independent_draws(marginals, stream(plan.settings.seed, "marginals")),
        slowness_interval=np.array([marginals.quantile(level) for level in INTERVAL]),
        velocity_mean=velocity,
        velocity_std=np.sqrt(spread.sum(axis=1) + within_bins),
        ray_length=_ray_length(problem, marginals.mean[None]),
        predicted=predicted,
        time_interval=predicted + np.outer(ndtri(INTERVAL), sigma),
        sigma=sigma,
    )


def _evenly(count: int, most: int) -> Ints:
    """At most so many indices, spread evenly over a count."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _ray_length(problem: Problem, models: Floats) -> Floats:
    """The summed length of all rays in each cell, averaged over `models[model, cell]`.

    It is the misfit's gradient when every weighted residual is one, which needs no matrix.
    """
    forward = ShortestPath(problem.grid, problem.survey.geometry)
    total = np.zeros((1, forward.grid.size))
    for model in models[:, None]:
        times = forward.times(model)
        zeros = np.zeros(times.size)
        misfit_gradient(forward.arrays, model.copy(), zeros, 1 / times[0], times, total)
    return total[0] / len(models)


def _independent_draws(marginals: Marginals, rng: np.random.Generator) -> Floats:
    """Slowness as one chain, with each cell drawn alone: shape (1, draw, cell)."""
    below = np.pad(np.cumsum(marginals.mass, axis=1), ((0, 0), (1, 0)))
    levels = rng.random((len(below), _DRAWS_FROM_MARGINALS))
    draws = [np.interp(at, cell, marginals.edges) for at, cell in zip(levels, below, strict=True)]
    return np.transpose(draws)[None]
