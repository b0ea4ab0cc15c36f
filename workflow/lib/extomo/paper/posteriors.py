"""Posteriors as datasets. Lengths are labelled km and times s."""

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.io.variables import (
    DENSITY,
    SLOWNESS,
    density,
    grid_dataset,
    on_grid,
    survey_variables,
    variable,
)
from extomo.paper.priors import BoundedPrior, UniformPrior
from extomo.paper.samplers.diagnostics import SOLVER_ERROR, Chains
from extomo.support.arrays import Floats
from extomo.support.errors import InputError

_DENSITY = "posterior marginal density"
BATCH_NAME = "marginal density from one independent batch or chain"


def posterior_dataset(
    grid: Grid, survey: Survey, prior: BoundedPrior, marginals: Marginals, forward_solves: int
) -> xr.Dataset:
    """`pdf(y, x, slowness)`, `mean(y, x)` and `std(y, x)`, with the grid and the survey."""
    return (
        grid_dataset(grid, marginals.edges)
        .assign(pdf=density(grid, marginals, _DENSITY))
        .assign(_moments(grid, marginals.mean, marginals.std))
        .assign(survey_variables(survey))
        .assign_attrs(prior_attributes(prior), forward_solves=int(forward_solves))
    )


def draws_dataset(
    grid: Grid,
    survey: Survey,
    prior: BoundedPrior,
    draws: Floats,
    forward_solves: int,
    bins: int,
) -> xr.Dataset:
    """The same, from slowness `draws[chain, draw, cell]`. With no `bins`, it has no density."""
    dataset = grid_dataset(grid, prior.bin_edges(bins) if bins else None)
    if bins:
        marginals = Marginals.from_draws(prior.bin_edges(bins), np.concatenate(draws))
        dataset["pdf"] = density(grid, marginals, _DENSITY)
    # From the draws themselves: a well-constrained cell can be narrower than a bin.
    moments = _moments(grid, draws.mean(axis=(0, 1)), draws.std(axis=(0, 1)))
    dataset = dataset.assign(moments | survey_variables(survey))
    return dataset.assign_attrs(prior_attributes(prior), forward_solves=int(forward_solves))


def _moments(grid: Grid, mean: Floats, std: Floats) -> dict[str, xr.Variable]:
    return {
        "mean": variable(grid.dims, on_grid(grid, mean), "posterior mean slowness", SLOWNESS),
        "std": variable(grid.dims, on_grid(grid, std), "posterior std of slowness", SLOWNESS),
    }


def chains_dataset(
    grid: Grid, survey: Survey, prior: BoundedPrior, chains: Chains, bins: int = 76
) -> xr.Dataset:
    """The same with `draws(chain, draw, y, x)` and diagnostics, flagged if it has not converged."""
    edges, draws = prior.bin_edges(bins), chains.draws
    dataset = draws_dataset(grid, survey, prior, draws, chains.forward_solves, bins)
    if bins:
        masses = np.array([Marginals.from_draws(edges, chain).mass for chain in draws])
        dataset["pdf_batch"] = density(grid, Marginals(edges, masses), BATCH_NAME, "batch")
    dataset = dataset.assign(
        draws=variable(
            f"chain draw {grid.dims}",
            on_grid(grid, draws).astype(np.float32),
            "slowness draws",
            SLOWNESS,
        ),
        solves_by_draw=variable("draw", chains.solves_by_draw, "solves by all chains so far"),
    ).assign(diagnostic_variables(grid, chains))
    if chains.noise is not None:
        dataset["noise_scale"] = variable("chain draw", chains.noise, "factor on sigma")
    return dataset.assign_attrs(chains.details | diagnostic_attributes(chains))


def velocity_variables(grid: Grid, draws: Floats) -> dict[str, xr.Variable]:
    """`velocity_mean(y, x)` and `velocity_std(y, x)`, from slowness `draws[chain, draw, cell]`."""
    velocity = on_grid(grid, 1 / draws)
    return {
        "velocity_mean": variable("y x", velocity.mean((0, 1)), "posterior mean velocity", DENSITY),
        "velocity_std": variable("y x", velocity.std((0, 1)), "posterior std of velocity", DENSITY),
    }


def diagnostic_variables(grid: Grid, chains: Chains) -> dict[str, xr.Variable]:
    """`rhat(y, x)`, `ess_bulk(y, x)` and `acceptance_rate(chain)`."""
    accepted = "members kept" if chains.is_independent else "moves accepted"
    return {
        "rhat": variable(grid.dims, on_grid(grid, chains.rhat), "rank-normalised split R-hat"),
        "ess_bulk": variable(
            grid.dims, on_grid(grid, chains.ess_bulk), "bulk effective sample size"
        ),
        "acceptance_rate": variable("chain", chains.acceptance, f"share of {accepted}"),
    }


def diagnostic_attributes(chains: Chains) -> dict[str, object]:
    """The worst diagnostics beside their goals, and a `warning` if they miss them."""
    attributes = {
        "converged": int(chains.converged),
        "rhat_max": chains.worst_rhat,
        "ess_min": chains.least_ess,
        "rhat_goal": chains.goal.rhat,
        "ess_goal": chains.goal.ess,
    }
    warnings = [] if chains.converged else [chains.verdict]
    if (error := chains.details.get("solver_error", 0)) > SOLVER_ERROR:
        warnings.append(f"COARSE MESH: the solver errs by {error:.2g} σ; use more cells")
    return attributes | ({"warning": "; ".join(warnings)} if warnings else {})


def prior_attributes(prior: BoundedPrior) -> dict[str, float | str]:
    """The prior's class, and its bounds on slowness."""
    bounds = {"prior_min": float(prior.min), "prior_max": float(prior.max)}
    return {"prior_class": type(prior).__name__, **bounds}


def prior_from(dataset: xr.Dataset) -> UniformPrior:
    """The prior of one of the workflow's results. No other kind can be rebuilt from its bounds."""
    if (kind := dataset.attrs.get("prior_class", UniformPrior.__name__)) != UniformPrior.__name__:
        raise InputError(f"this step needs a result under the uniform prior, not {kind}")
    return UniformPrior(float(dataset.attrs["prior_min"]), float(dataset.attrs["prior_max"]))
