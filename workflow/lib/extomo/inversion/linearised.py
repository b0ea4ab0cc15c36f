"""A plan's posterior by the linearised method."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import cast

import numpy as np
import xarray as xr
from scipy.special import ndtri

from extomo.arrays import Floats
from extomo.forward.graph import ShortestPath
from extomo.inversion.findings import INTERVAL, effect_findings, fit_findings
from extomo.inversion.plan import Plan
from extomo.inversion.posterior import cores
from extomo.inversion.solve import BINS, Solution
from extomo.io.posterior import posterior_dataset
from extomo.io.variables import on_grid, variable
from extomo.model.marginals import Marginals
from extomo.model.matern import MaternPrior
from extomo.randomness import stream
from extomo.sampling.linearised.fit import LinearisedFit, fit_linearised
from extomo.sampling.linearised.noise import NoiseModel
from extomo.sampling.linearised.problem import Problem
from extomo.sampling.monitor import Progress

_DRAWS_AT_ONCE, _BATCHES, _DRAWN_CELLS = 50, (8, 40), 3_000_000
_TRACING_DRAWS = 4
_WILD_OUTSIDE = 0.93  # of a Cauchy 15 σ wide, beyond 1.6 σ
_APPROXIMATE = "APPROXIMATE: a Gaussian about the best fit, whose rays are held fixed"


def solve_linearised(plan: Plan, threads: int | None, progress: Progress) -> Solution:
    """A Gaussian in log slowness. Unlike the other methods, it solves with true lengths."""
    picks, grid, used = plan.picks, plan.grid, ~plan.held_out
    prior = cast(MaternPrior, plan.prior)
    has_errors = plan.settings.sigma or picks.errors is not None
    noise = NoiseModel.of(plan.noise_law, plan.sigma, None if has_errors else picks.distances)
    solver, effects = ShortestPath(grid, plan.geometry), plan.effects
    with ThreadPoolExecutor(threads or cores()) as pool:
        problem = Problem(solver, prior, plan.scale, plan.layout.touched, effects, pool.map)
        if grid.relief is None:  # under hills, a ray cannot always go straight
            problem = problem.calibrated(picks.distances)
        forced, seed = plan.forced_effects, plan.settings.seed
        fit = fit_linearised(problem, picks.times, used, noise, forced, seed, progress)
        problem, effects = fit.problem, fit.problem.effects
        point, predicted, jacobian = fit.tangent
        offsets, variance = _departures(fit, grid.size, stream(seed, "draws"))
        linear = predicted + (jacobian @ offsets[:_DRAWS_AT_ONCE].T).T
        bent = [problem.tangent(point + each).times for each in offsets[:_TRACING_DRAWS]]

    latent = problem.latent(point + offsets)
    models, spread = prior.bounded(latent), latent.std(axis=0)
    marginals = Marginals.from_draws(prior.bin_edges(BINS), models)
    solves = 1 + fit.solves + _TRACING_DRAWS
    summary = posterior_dataset(grid, plan.survey(fit.sigma), prior, marginals, solves)
    summary["mean"].values = on_grid(grid, models.mean(axis=0))
    summary["std"].values = on_grid(grid, models.std(axis=0))

    residuals = ((picks.times - linear) / fit.sigma)[:, used]
    bending = (bent - linear[:_TRACING_DRAWS]) / fit.sigma
    meshing = (problem.correction - 1) * predicted / fit.sigma
    findings = [
        fit_findings(plan, residuals, fit.wild[used]),
        effect_findings(plan, effects.names, lambda name: effects.of(name, point + offsets)[None]),
        _scale_findings(plan, fit),
    ]
    # Most wild picks fall outside the interval, so it must hold more of the sound ones.
    reach = ndtri(0.5 + min(np.ptp(INTERVAL) / (1 - _WILD_OUTSIDE * fit.wild_share), 0.999) / 2)
    return Solution(
        summary=summary.assign_attrs(
            warning=_APPROXIMATE,
            settled=int(fit.settled),
            linearisation_error=float(np.sqrt(np.mean(bending[:, used] ** 2))),
            corrected_error=float(np.sqrt(np.mean(meshing**2))),
        ),
        draws=models[None],
        slowness_interval=prior.bounded(problem.latent(point) + np.outer(ndtri(INTERVAL), spread)),
        velocity_mean=np.mean(1 / models, axis=0),
        velocity_std=np.std(1 / models, axis=0),
        traced=models[:_TRACING_DRAWS],
        predicted=predicted,
        time_interval=predicted + np.outer([-reach, reach], np.sqrt(variance + fit.sigma**2)),
        sigma=fit.sigma,
        findings=xr.merge(findings, combine_attrs="no_conflicts"),
        prior=replace(prior, field=fit.field),
    )


def _departures(fit: LinearisedFit, cells: int, rng: np.random.Generator) -> tuple[Floats, Floats]:
    """Draws less the fit, shape (draw, unknown), and the variance that they give each time."""
    count = int(np.clip(_DRAWN_CELLS // (cells * _DRAWS_AT_ONCE), *_BATCHES))
    batches = [fit.gaussian.trials(_DRAWS_AT_ONCE, rng).errors for _ in range(count)]
    offsets = np.hstack(batches).T
    variances = [np.mean((fit.tangent.jacobian @ batch) ** 2, axis=1) for batch in batches]
    return offsets - offsets.mean(axis=0), np.mean(variances, axis=0)


def _scale_findings(plan: Plan, fit: LinearisedFit) -> xr.Dataset:
    """The prior's scales, and any factor on errors that were given."""
    field, unit = fit.field, plan.picks.frame.length_unit
    found = {
        "field_amplitude": variable("", field.amplitude, "rms of the rough field, in log slowness"),
        "field_length": variable("", field.length, "correlation length of the rough field", unit),
    }
    if not plan.infers_noise and (factor := np.median(fit.sigma / plan.sigma)) > 1 + 1e-9:
        found["noise_scale"] = variable("", factor, "factor on sigma")
    return xr.Dataset(found)
