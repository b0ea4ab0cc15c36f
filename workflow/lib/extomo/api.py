"""From a survey to a posterior, with no workflow."""

import os
from dataclasses import asdict
from typing import Literal

import xarray as xr
from scipy.stats import chi2

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.extensions.estimate import estimate_marginals
from extomo.extensions.template import Template
from extomo.forward.graph import ShortestPath
from extomo.io.netcdf import stamp
from extomo.io.posterior import chains_dataset, posterior_dataset
from extomo.io.ray_file import read_ray_file
from extomo.io.shipped import workflow_root
from extomo.model.grid import Grid
from extomo.model.priors import Prior
from extomo.model.survey import Survey
from extomo.sampling.chains import Goal
from extomo.sampling.exact import sample_exact

_POOR_FIT = 1.5  # rms residual in σ


def invert(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    *,
    method: Literal["exact", "extensions"] = "exact",
    goal: Goal | None = None,
    infer_noise: bool = False,
    start_from_extensions: bool = False,
    seed: int = 1,
    threads: int | None = None,
) -> xr.Dataset:
    """The posterior of slowness, labelled in km and s.

    `exact` samples the true posterior until `goal` is met or its budget ends. `extensions` is the
    paper's instant estimate. A result not to be trusted says why in its `warning` attribute.

    `infer_noise` samples a common factor on the survey's σ. `start_from_extensions` gives the
    sampler's surrogate the paper's rays to begin with. Results do not depend on `threads`.
    """
    if not (isinstance(survey, Survey) and isinstance(grid, Grid) and isinstance(prior, Prior)):
        raise InputError("invert needs a Survey, a Grid, and a UniformPrior or CorrelatedPrior")
    if seed < 0 or (threads is not None and threads < 1):
        raise InputError("seed must be at least 0, and threads at least 1")
    forward = ShortestPath(grid, survey.geometry)
    panels = read_ray_file(workflow_root() / "config/rays/paper_fit.yaml")
    parameters = {"method": method, "prior": repr(prior)}
    if method == "extensions":
        if infer_noise:
            raise InputError("method: extensions needs a known noise level")
        dataset = posterior_dataset(
            grid, survey, prior, *estimate_marginals(grid, survey, prior, panels)
        )
        dataset.attrs["warning"] = (
            "BIASED: the extensions cover little of the prior, and ignore correlations"
        )
        return stamp(dataset, parameters, seed)
    if method != "exact":
        raise InputError(f"method: must be exact or extensions, got {method!r}")

    template, goal = Template(), goal or Goal()
    paths = [path for _, path in template.paths(panels)]
    chains = sample_exact(
        forward,
        survey,
        prior,
        seed=seed,
        goal=goal,
        infer_noise=infer_noise,
        first_rays=template.rays_on(grid, survey.geometry, paths)
        if start_from_extensions
        else None,
        threads=threads or os.cpu_count() or 1,
    )
    dataset = chains_dataset(grid, survey, prior, chains)
    if not infer_noise:
        _warn_of_poor_fit(dataset, survey, forward.times(chains.draws[:, -1]))
    options = {"infer_noise": infer_noise, "start_from_extensions": start_from_extensions}
    return stamp(dataset, parameters | options | asdict(goal), seed)


def _warn_of_poor_fit(dataset: xr.Dataset, survey: Survey, predicted: Floats) -> None:
    """Chains converge just as well on data that no model in the prior explains."""
    dataset.attrs["forward_solves"] += len(predicted)
    chi_square, count = 2 * survey.misfit(predicted).mean(), survey.times.size
    if chi_square > max(chi2.isf(1e-4, count), _POOR_FIT**2 * count):
        warning = (
            f"POOR FIT: the residuals are {(chi_square / count) ** 0.5:.3g} σ rms; check the "
            "units, σ and the prior's bounds"
        )
        dataset.attrs["warning"] = "; ".join(filter(None, [dataset.attrs.get("warning"), warning]))
