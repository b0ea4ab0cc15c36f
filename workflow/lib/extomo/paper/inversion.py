"""The posterior for a given grid, prior and Gaussian noise, by the paper's estimate or exactly."""

from dataclasses import asdict
from functools import partial

import xarray as xr
from scipy.special import chdtri

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.io.netcdf import stamp
from extomo.io.shipped import workflow_root
from extomo.paper.extensions.analytic import estimate_marginals
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.extensions.template import Template
from extomo.paper.posteriors import chains_dataset, posterior_dataset, velocity_variables
from extomo.paper.priors import Prior, UniformPrior
from extomo.paper.samplers.diagnostics import Goal
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.persistent import cell_sampler, spline_sampler
from extomo.paper.solvers.spline import Spline, check_field
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.running import cores

_RAY_FILE = "config/rays/paper_fit.yaml"
_BIASED = "BIASED: the extensions cover little of the prior, and ignore correlations"
_POOR_FIT = 1.5  # rms residual in σ


def invert_survey(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    *,
    method: str = "exact",
    goal: Goal | None = None,
    infer_noise: bool = False,
    start_from_extensions: bool = False,
    field: str = "cells",
    seed: int = 1,
    threads: int | None = None,
) -> xr.Dataset:
    """The `Survey` form of `extomo.invert`, which documents the arguments.

    Any one unit of length and of time serves, but the result is labelled in km and s. If it is not
    to be trusted, it has the attribute `warning`.
    """
    if not (isinstance(survey, Survey) and isinstance(grid, Grid) and isinstance(prior, Prior)):
        raise InputError(
            "invert needs picks from read_picks, or else a Survey, a Grid, and a UniformPrior or "
            "CorrelatedPrior"
        )
    if seed < 0 or (threads is not None and threads < 1):
        raise InputError("seed must be at least 0, and threads at least 1")
    if method not in ("exact", "extensions"):
        raise InputError(f"method: must be exact or extensions, got {method!r}")
    check_field(field)
    if field == "spline" and (method == "extensions" or start_from_extensions):
        raise InputError("field: the extensions are of cells, not of a spline")
    parameters = {"method": method, "prior": repr(prior)}
    if method == "extensions":
        return stamp(_estimate(survey, grid, prior, infer_noise), parameters, seed)

    rays = _papers_rays(grid, survey) if start_from_extensions else None
    chosen = partial(cell_sampler, first_rays=rays) if field == "cells" else spline_sampler
    sampler = chosen(survey, grid, prior, goal or Goal(), seed=seed, infer_noise=infer_noise)
    chains = run_chains(sampler, threads or cores())
    dataset = chains_dataset(grid, survey, prior, chains)
    dataset.update(velocity_variables(grid, chains.draws))
    if not infer_noise:
        _check_fit(dataset, survey, grid, chains.draws[:, -1], field)
    options = {"infer_noise": infer_noise, "start_from_extensions": start_from_extensions}
    recorded = {**parameters, **options, "field": field, **asdict(chains.goal)}
    return stamp(dataset.assign_attrs(field=field), recorded, seed)


def _estimate(survey: Survey, grid: Grid, prior: Prior, infer_noise: bool) -> xr.Dataset:
    """The paper's instant estimate."""
    if infer_noise:
        raise InputError("method: extensions needs a known noise level")
    if not isinstance(prior, UniformPrior):
        raise InputError(f"method: extensions needs a uniform prior, not {type(prior).__name__}")
    found = estimate_marginals(grid, survey, prior, read_ray_file(workflow_root() / _RAY_FILE))
    return posterior_dataset(grid, survey, prior, *found).assign_attrs(warning=_BIASED)


def _papers_rays(grid: Grid, survey: Survey) -> list[Floats]:
    """Laid on each pair: their lengths, shape (ray, cell)."""
    paths = [path for _, path in Template().paths(read_ray_file(workflow_root() / _RAY_FILE))]
    return Template().rays_on(grid, survey.geometry, paths)


def _check_fit(result: xr.Dataset, survey: Survey, grid: Grid, models: Floats, field: str) -> None:
    """Warn in the `result` if `models[model, cell]` miss the data. Chains converge all the same."""
    if field == "spline":
        grid, models = grid.split(4, 4), Spline.of(grid, (4, 4)).slowness(models)
    chi_square = 2 * survey.misfit(ShortestPath(grid, survey.geometry).times(models)).mean()
    result.attrs["forward_solves"] += len(models)
    if chi_square > max(chdtri(count := survey.times.size, 1e-4), _POOR_FIT**2 * count):
        warning = (
            f"POOR FIT: the residuals are {(chi_square / count) ** 0.5:.3g} σ rms; check the "
            "units, σ and the prior's bounds"
        )
        result.attrs["warning"] = "; ".join(filter(None, [result.attrs.get("warning"), warning]))
