"""The posterior for a given grid, prior and Gaussian noise, by the paper's estimate or exactly."""

from dataclasses import asdict, dataclass

import xarray as xr
from scipy.special import chdtri

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.io.netcdf import stamp
from extomo.io.shipped import workflow_root
from extomo.paper.extensions.estimate import estimate_marginals
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.paper.extensions.template import Panels, Template
from extomo.paper.posteriors import chains_dataset, posterior_dataset, velocity_variables
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.paper.samplers.given import sample_given
from extomo.paper.solvers.spline import FIELDS, Spline
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.running import cores

_BIASED = "BIASED: the extensions cover little of the prior, and ignore correlations"
_POOR_FIT = 1.5  # rms residual in σ


@dataclass(frozen=True, eq=False)
class Given:
    """All that a posterior depends on, in the plane and in any one unit of length and of time."""

    survey: Survey
    grid: Grid
    prior: Prior
    seed: int
    goal: Goal = Goal()  # noqa: RUF009 (frozen)
    infer_noise: bool = False
    start_from_extensions: bool = False
    field: str = "cells"
    bins: int = 76  # of the marginal densities


def sample_posterior(given: Given, threads: int | None) -> tuple[xr.Dataset, Chains]:
    """The exact posterior, labelled in km and s, and its chains. By default on every core."""
    survey, grid, first_rays = given.survey, given.grid, None
    if given.start_from_extensions:
        paths = [path for _, path in Template().paths(_papers_rays())]
        first_rays = Template().rays_on(grid, survey.geometry, paths)
    chains = sample_given(
        survey,
        grid,
        given.prior,
        field=given.field,
        seed=given.seed,
        goal=given.goal,
        infer_noise=given.infer_noise,
        first_rays=first_rays,
        threads=threads or cores(),
    )
    dataset = chains_dataset(grid, survey, given.prior, chains, given.bins)
    return dataset.assign(velocity_variables(grid, chains.draws)), chains


def estimate_posterior(given: Given) -> tuple[xr.Dataset, Marginals]:
    """The paper's instant estimate, labelled in km and s, and its marginals."""
    survey, grid, prior = given.survey, given.grid, given.prior
    if given.infer_noise:
        raise InputError("method: extensions needs a known noise level")
    marginals, solves = estimate_marginals(grid, survey, prior, _papers_rays(), given.bins)
    dataset = posterior_dataset(grid, survey, prior, marginals, solves)
    return dataset.assign_attrs(warning=_BIASED), marginals


def invert_given(given: Given, method: str, threads: int | None) -> xr.Dataset:
    """The result for a grid and a prior of the user's own. It warns where picks get a verdict."""
    parameters = {"method": method, "prior": repr(given.prior)}
    if given.field not in FIELDS:
        raise InputError(f"field: must be {' or '.join(FIELDS)}, got {given.field!r}")
    if given.field == "spline" and (method == "extensions" or given.start_from_extensions):
        raise InputError("field: the extensions are of cells, not of a spline")
    if method == "extensions":
        return stamp(estimate_posterior(given)[0], parameters, given.seed)
    if method != "exact":
        raise InputError(f"method: must be exact or extensions, got {method!r}")
    dataset, chains = sample_posterior(given, threads)
    if not given.infer_noise:
        grid, models = given.grid, chains.draws[:, -1]
        if given.field == "spline":
            grid, models = grid.split(4, 4), Spline.of(grid, (4, 4)).slowness(models)
        predicted = ShortestPath(grid, given.survey.geometry).times(models)
        dataset.attrs["forward_solves"] += len(predicted)
        warnings = [dataset.attrs.get("warning"), poor_fit_warning(given.survey, predicted)]
        if any(warnings):
            dataset.attrs["warning"] = "; ".join(filter(None, warnings))
    names = ("infer_noise", "start_from_extensions", "field")
    parameters |= {name: getattr(given, name) for name in names} | asdict(chains.goal)
    return stamp(dataset.assign_attrs(field=given.field), parameters, given.seed)


def _papers_rays() -> Panels:
    return read_ray_file(workflow_root() / "config/rays/paper_fit.yaml")


def poor_fit_warning(survey: Survey, predicted: Floats) -> str | None:
    """From `predicted[draw, datum]`. Chains converge just as well on data that nothing explains."""
    chi_square, count = 2 * survey.misfit(predicted).mean(), survey.times.size
    if chi_square <= max(chdtri(count, 1e-4), _POOR_FIT**2 * count):
        return None
    return (
        f"POOR FIT: the residuals are {(chi_square / count) ** 0.5:.3g} σ rms; check the "
        "units, σ and the prior's bounds"
    )
