"""The two methods, each giving draws and the times that they predict."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import ndtri

from extomo.arrays import Floats, Ints
from extomo.extensions.estimate import estimate_marginals
from extomo.forward.graph import ShortestPath
from extomo.forward.interface import misfit_gradient
from extomo.inversion.beliefs import noise_law
from extomo.inversion.plan import BIASED, Plan
from extomo.io.posterior import chains_dataset, posterior_dataset
from extomo.io.ray_file import read_ray_file
from extomo.io.shipped import workflow_root
from extomo.model.marginals import Marginals
from extomo.randomness import stream
from extomo.sampling.chains import Goal
from extomo.sampling.exact import sample_exact
from extomo.sampling.monitor import Progress, Store
from extomo.sampling.run import Switches

INTERVAL = (0.05, 0.95)
_PREDICTING_DRAWS = 400
_TRACING_DRAWS = 50
_DRAWS_FROM_MARGINALS = 200
_EXACT_BINS = 200


@dataclass(frozen=True, eq=False)
class Solution:
    """`summary` is in the plane. Times and `sigma` are true ones, of every pick.

    `slowness_interval` and `time_interval` have shape (2, ...), and the latter includes noise.
    """

    summary: xr.Dataset
    draws: Floats
    slowness_interval: Floats
    velocity_mean: Floats
    velocity_std: Floats
    ray_length: Floats
    predicted: Floats
    time_interval: Floats
    sigma: Floats


def solve_exact(plan: Plan, threads: int, store: Store | None, progress: Progress) -> Solution:
    settings, survey = plan.settings, plan.survey(plan.sigma)
    forward = ShortestPath(plan.grid, survey.geometry)
    # Under a smooth prior, a surrogate and a ladder cost several times what they save.
    rough = not plan.prior.is_smooth
    chains = sample_exact(
        forward,
        survey,
        plan.prior,
        seed=settings.seed,
        goal=Goal(rhat=settings.rhat, ess=settings.ess, max_solves=settings.max_solves),
        infer_noise=plan.infers_noise,
        switches=Switches(surrogate=rough, temper=rough),
        threads=threads,
        checkpoint=store,
        progress=lambda done, most, note: progress(done, most, f"solves: {note}"),
    )
    models = chains.draws.reshape(-1, plan.grid.size)
    scales = np.ones(len(models)) if chains.noise is None else chains.noise.ravel()
    some = _evenly(len(models), _PREDICTING_DRAWS)
    times = ShortestPath(plan.grid, plan.geometry).times(models[some]) / plan.picks.stretch
    noise = stream(settings.seed, "predictive").standard_normal(times.shape)
    return Solution(
        summary=chains_dataset(plan.grid, survey, plan.prior, chains, _EXACT_BINS),
        draws=chains.draws,
        slowness_interval=np.quantile(models, INTERVAL, axis=0),
        velocity_mean=np.mean(1 / models, axis=0),
        velocity_std=np.std(1 / models, axis=0),
        ray_length=_ray_length(forward, models[_evenly(len(models), _TRACING_DRAWS)]),
        predicted=times.mean(axis=0),
        time_interval=np.quantile(times + np.outer(scales[some], plan.sigma) * noise, INTERVAL, 0),
        sigma=plan.sigma * np.median(scales),
    )


def solve_extensions(plan: Plan, progress: Progress) -> Solution:
    """Without errors, a first pass takes them from a constant velocity's residuals."""
    picks, used = plan.picks, ~plan.held_out
    panels = read_ray_file(workflow_root() / "config/rays/paper_fit.yaml")
    forward = ShortestPath(plan.grid, plan.geometry)
    predicted, sigma = plan.moveout.constant_slowness * picks.distances, plan.sigma
    passes = 2 if plan.infers_noise else 1
    for done in range(passes):
        progress(done, passes, "passes")
        if plan.infers_noise:
            residuals, floor = (picks.times - predicted)[used], 1e-3 * picks.times[used]
            sigma = noise_law(picks.distances[used], residuals, floor, picks.distances)
        survey = plan.survey(sigma)
        marginals, solves = estimate_marginals(plan.grid, survey, plan.prior, panels)
        predicted = forward.times(marginals.mean) / picks.stretch
    progress(passes, passes, "passes")
    velocity = marginals.mass @ (1 / marginals.centres)
    spread = marginals.mass * (1 / marginals.centres - velocity[:, None]) ** 2
    within_bins = marginals.mass @ (marginals.width / marginals.centres**2) ** 2 / 12
    summary = posterior_dataset(plan.grid, survey, plan.prior, marginals, solves)
    return Solution(
        summary=summary.assign_attrs(warning=f"These marginals are {BIASED}."),
        draws=_independent_draws(marginals, stream(plan.settings.seed, "marginals")),
        slowness_interval=np.array([marginals.quantile(level) for level in INTERVAL]),
        velocity_mean=velocity,
        velocity_std=np.sqrt(spread.sum(axis=1) + within_bins),
        ray_length=_ray_length(ShortestPath(plan.grid, survey.geometry), marginals.mean[None]),
        predicted=predicted,
        time_interval=predicted + np.outer(ndtri(INTERVAL), sigma),
        sigma=sigma,
    )


def _evenly(count: int, most: int) -> Ints:
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _ray_length(forward: ShortestPath, models: Floats) -> Floats:
    """The summed length of all rays in each cell, averaged over the models.

    It is the misfit's gradient when every weighted residual is one, which needs no matrix.
    """
    total = np.zeros((1, forward.grid.size))
    for model in models[:, None]:
        times = forward.times(model)
        zeros = np.zeros(times.size)
        misfit_gradient(forward.arrays, model.copy(), zeros, 1 / times[0], times, total)
    return total[0] / len(models)


def _independent_draws(marginals: Marginals, rng: np.random.Generator) -> Floats:
    below = np.pad(np.cumsum(marginals.mass, axis=1), ((0, 0), (1, 0)))
    levels = rng.random((len(below), _DRAWS_FROM_MARGINALS))
    draws = [np.interp(at, cell, marginals.edges) for at, cell in zip(levels, below, strict=True)]
    return np.transpose(draws)[None]
