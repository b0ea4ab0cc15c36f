"""A plan's posterior by the exact method or by extensions, with its velocities and times."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, field, replace

import numpy as np
import xarray as xr
from scipy.special import ndtri

from extomo.arrays import Floats, Ints
from extomo.forward.graph import ShortestPath
from extomo.inversion.defaults import noise_law
from extomo.inversion.findings import INTERVAL, effect_findings, fit_findings, structure_findings
from extomo.inversion.plan import Plan
from extomo.inversion.posterior import Problem, cores, estimate_posterior
from extomo.inversion.structures import fast_solver, weigh_structures
from extomo.io.posterior import chains_dataset
from extomo.model.marginals import Marginals
from extomo.model.priors import BoundedPrior
from extomo.model.survey import Survey
from extomo.randomness import stream
from extomo.sampling.hierarchy.driver import sample_structures
from extomo.sampling.hierarchy.laplace import Fit
from extomo.sampling.hierarchy.moves import Tuning, Walker
from extomo.sampling.hierarchy.pooling import Pooled
from extomo.sampling.hierarchy.target import Target
from extomo.sampling.monitor import Progress, Store

_PREDICTING_DRAWS = 400
_CORRECTING_DRAWS = 12
_TRACING_DRAWS = 80
_DRAWS_FROM_MARGINALS = 200
BINS = 200  # of the marginal densities


@dataclass(frozen=True, eq=False)
class Solution:
    """In the survey's units. Times and `sigma` are true ones, of every pick, held out or not."""

    summary: xr.Dataset  # in the plane
    draws: Floats  # (chain, draw, cell), of slowness
    slowness_interval: Floats  # (2, cell)
    velocity_mean: Floats  # (cell,)
    velocity_std: Floats  # (cell,)
    traced: Floats  # (model, cell): those whose rays stand for the posterior's
    predicted: Floats  # (pick,)
    time_interval: Floats  # (2, pick), noise included
    sigma: Floats  # (pick,)
    findings: xr.Dataset = field(default_factory=xr.Dataset)
    prior: BoundedPrior | None = None  # if the picks chose more of it than the plan did


def solve_exact(
    plan: Plan,
    threads: int | None,
    store: Store | None,
    progress: Progress,
    on_first_fit: Callable[[Floats], None] = lambda slowness: None,
) -> Solution:
    """Sample until the plan's goal is met, or its budget ends."""

    def show(fit: Fit) -> None:
        on_first_fit(fit.slowness)

    with ThreadPoolExecutor(threads or cores()) as pool:
        structures = weigh_structures(plan, pool.map, show)
        pooled, chains = sample_structures(
            structures.fits,
            structures.shares,
            plan.goal,
            plan.settings.seed,
            earlier_solves=structures.solves,
            map_=pool.map,
            checkpoint=store,
            progress=lambda done, most, note: progress(done, most, f"solves: {note}"),
        )
    models = chains.draws.reshape(-1, plan.grid.size)
    every = max(len(models) // _PREDICTING_DRAWS, 1)
    times = _predicted(plan, pooled, every) / plan.picks.stretch
    factors = pooled.collect(lambda _, __, states: states.noise[:, 0], every).ravel()
    noise = stream(plan.settings.seed, "predictive").standard_normal(times.shape)
    findings = [
        _judged_fit(plan, pooled, every),
        effect_findings(plan, pooled.effects, pooled.effect),
        structure_findings(plan, pooled),
    ]
    return Solution(
        summary=chains_dataset(plan.grid, plan.survey(plan.sigma), plan.prior, chains, BINS),
        draws=chains.draws,
        slowness_interval=np.quantile(models, INTERVAL, axis=0),
        velocity_mean=np.mean(1 / models, axis=0),
        velocity_std=np.std(1 / models, axis=0),
        traced=models[_evenly(len(models), _TRACING_DRAWS)],
        predicted=times.mean(axis=0),
        time_interval=np.quantile(times + np.outer(factors, plan.sigma) * noise, INTERVAL, 0),
        sigma=plan.sigma * (1 if chains.noise is None else np.median(chains.noise)),
        findings=xr.merge(findings, combine_attrs="no_conflicts"),
    )


def _judged_fit(plan: Plan, pooled: Pooled, every: int) -> xr.Dataset:
    """`fit_findings` and the solver's error, from one block of draws in `every`."""

    def judged(target: Target, tuning: Tuning, states: Walker) -> Floats:
        likelihood, rows = target.likelihood(tuning.correction, tuning.error), []
        for point, noise in zip(states.point, states.noises, strict=True):
            times, observed = likelihood.times(point), likelihood.observed
            scaled = (observed.times - times) / (noise.factor * observed.sigma)
            error = tuning.error / (noise.factor * target.survey.sigma)
            rows.append([scaled, likelihood.wild_chances(times, noise), error])
        return np.array(rows)

    residuals, chances, error = np.moveaxis(np.concatenate(pooled.collect(judged, every)), 1, 0)
    found = fit_findings(plan, residuals, chances.mean(axis=0))
    return found.assign_attrs(solver_error=float(np.sqrt(np.mean(error**2))))


def _predicted(plan: Plan, pooled: Pooled, every: int) -> Floats:
    """Times in the plane of every pick, held out or not: shape (draw, pick)."""
    used = ~plan.held_out

    def times(target: Target, tuning: Tuning, states: Walker) -> Floats:
        fitted = target.likelihood(tuning.correction)
        predicted = np.empty((len(states.point), used.size))
        predicted[:, used] = [fitted.times(point) for point in states.point]
        if not used.all():
            solver = fast_solver(plan, plan.geometry)
            whole = replace(target, survey=Survey(plan.geometry, 1.0, 1.0), solver=solver)  # type: ignore[arg-type]
            some = states.point[_evenly(len(states.point), _CORRECTING_DRAWS)]
            unseen = whole.likelihood(whole.solver_errors(some).mean(axis=0))
            predicted[:, ~used] = [unseen.times(point)[~used] for point in states.point]
        return predicted

    return np.concatenate(pooled.collect(times, every))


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
        problem = Problem(
            plan.survey(sigma), plan.grid, plan.prior.as_uniform(), plan.settings.seed
        )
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
        traced=marginals.mean[None],
        predicted=predicted,
        time_interval=predicted + np.outer(ndtri(INTERVAL), sigma),
        sigma=sigma,
    )


def _evenly(count: int, most: int) -> Ints:
    """At most so many indices, spread evenly over a count."""
    return np.linspace(0, count - 1, min(count, most)).astype(int)


def _independent_draws(marginals: Marginals, rng: np.random.Generator) -> Floats:
    """Slowness as one chain, with each cell drawn alone: shape (1, draw, cell)."""
    below = np.pad(np.cumsum(marginals.mass, axis=1), ((0, 0), (1, 0)))
    levels = rng.random((len(below), _DRAWS_FROM_MARGINALS))
    draws = [np.interp(at, cell, marginals.edges) for at, cell in zip(levels, below, strict=True)]
    return np.transpose(draws)[None]
