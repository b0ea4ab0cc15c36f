"""Posteriors as datasets, with their survey and prior. Lengths are labelled km and times s."""

from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.io.variables import SLOWNESS, TIME, geometry_variables, grid_dataset, on_grid, variable
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import SOLVER_ERROR, Chains
from extomo.paper.samplers.symmetry import pooled
from extomo.support.arrays import Floats, Ints

DENSITY = VELOCITY = "km s-1"  # the units of a probability density of slowness, and of a velocity


class Cost(NamedTuple):
    """The work behind a result, under the names of its attributes.

    A *solve* traces rays through one model, for so many pairs of stations. A *product* finds one
    model's times on rays that are stored, as each step on a surrogate does.
    """

    forward_solves: int = 0
    pairs_per_solve: int = 0
    ray_products: int = 0
    processor_seconds: float = 0.0

    @classmethod
    def of(cls, result: xr.Dataset) -> Self:
        """As a result records it."""
        return cls(**{name: result.attrs[name] for name in cls._fields if name in result.attrs})

    def added_to(self, posterior: xr.Dataset) -> xr.Dataset:
        """For a `posterior` on stored rays, which cost this. Its own solves were only products."""
        own = Cost.of(posterior)
        products = self.ray_products + own.ray_products + own.forward_solves
        posterior = posterior.assign_attrs(self._replace(ray_products=products)._asdict())
        if "solves_by_draw" in posterior:
            posterior["solves_by_draw"].values[:] = self.forward_solves
        return posterior


def map_variable(
    grid: Grid, values: Any, words: str, units: str = "1", leading: str = "", **attrs: Any
) -> xr.Variable:
    """`values[..., cell]` on the dimensions `leading`, y and x. `words` are its long name."""
    return variable(f"{leading} y x", on_grid(grid, values), words, units, **attrs)


def posterior_dataset(
    grid: Grid,
    survey: Survey,
    prior: Prior,
    marginals: Marginals,
    forward_solves: int,
    batches: Floats | None = None,
) -> xr.Dataset:
    """`pdf(y, x, slowness)`, `mean(y, x)` and `std(y, x)`, with the grid and the survey.

    `batches[batch, cell, bin]` are the masses from independent batches, which show the noise.
    """
    variables = {"pdf": density(grid, marginals, "posterior marginal density")}
    variables |= _moments(grid, marginals.mean, marginals.std) | survey_variables(survey)
    if batches is not None:
        words = "marginal density from one independent batch or chain"
        variables["pdf_batch"] = density(grid, Marginals(marginals.edges, batches), words, "batch")
    dataset = grid_dataset(grid, marginals.edges).assign(variables)
    cost = Cost(int(forward_solves), len(survey.geometry))
    return dataset.assign_attrs(prior_attributes(prior) | cost._asdict())


def chains_dataset(
    grid: Grid,
    survey: Survey,
    prior: Prior,
    chains: Chains,
    bins: int = 76,
    images: Ints | None = None,
) -> xr.Dataset:
    """The same with `draws(chain, draw, y, x)` and diagnostics, flagged if it has not converged.

    The marginals and their moments count all of each draw's `images`, if the posterior has any.
    """
    edges, draws = prior.bin_edges(bins), chains.draws
    images = np.arange(grid.size)[None] if images is None else images
    batches = pooled(np.array([Marginals.from_draws(edges, chain).mass for chain in draws]), images)
    marginals = Marginals(edges, batches.mean(axis=0))
    dataset = posterior_dataset(grid, survey, prior, marginals, chains.forward_solves, batches)
    # From the draws themselves: a well-constrained cell can be narrower than a bin.
    mean = draws.mean(axis=(0, 1))[images].mean(axis=0)
    variance = np.mean((draws - mean) ** 2, axis=(0, 1))[images].mean(axis=0)
    dataset.update(_moments(grid, mean, np.sqrt(variance)))
    dataset = dataset.assign(diagnostic_variables(grid, chains)).assign(
        draws=map_variable(grid, draws.astype("float32"), "slowness draws", SLOWNESS, "chain draw"),
        solves_by_draw=variable("draw", chains.solves_by_draw, "solves by all chains so far"),
    )
    if chains.noise is not None:
        dataset["noise_scale"] = variable("chain draw", chains.noise, "factor on sigma")
    dataset.attrs |= {"ray_products": chains.surrogate_steps, "symmetries": len(images)}
    return dataset.assign_attrs(chains.details | diagnostic_attributes(chains))


def velocity_variables(grid: Grid, draws: Floats) -> dict[str, xr.Variable]:
    """`velocity_mean(y, x)` and `velocity_std(y, x)`, from slowness `draws[chain, draw, cell]`."""
    mean, std = (1 / draws).mean(axis=(0, 1)), (1 / draws).std(axis=(0, 1))
    return {
        "velocity_mean": map_variable(grid, mean, "posterior mean velocity", VELOCITY),
        "velocity_std": map_variable(grid, std, "posterior std of velocity", VELOCITY),
    }


def diagnostic_variables(grid: Grid, chains: Chains) -> dict[str, xr.Variable]:
    """`rhat`, `ess_bulk` and `ess_tail` by (y, x), and `acceptance_rate(chain)`."""
    return {
        "rhat": map_variable(grid, chains.rhat, "rank-normalised split R-hat"),
        "ess_bulk": map_variable(grid, chains.ess_bulk, "bulk effective sample size"),
        "ess_tail": map_variable(grid, chains.ess_tail, "tail effective sample size"),
        "acceptance_rate": variable("chain", chains.acceptance, "share of moves accepted"),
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


def prior_attributes(prior: Prior) -> dict[str, float | str]:
    """The prior's class, and its bounds on slowness."""
    bounds = {"prior_min": float(prior.min), "prior_max": float(prior.max)}
    return {"prior_class": type(prior).__name__, **bounds}


def density(grid: Grid, marginals: Marginals, long_name: str, leading: str = "") -> xr.Variable:
    """Probability per unit of slowness, on the dimensions `leading`, y, x and slowness."""
    pdf = marginals.pdf.reshape(*marginals.mass.shape[:-2], *grid.shape, -1)
    return variable(f"{leading} y x slowness", pdf, long_name, DENSITY)


def survey_variables(survey: Survey) -> dict[str, xr.Variable]:
    """The stations and pairs, labelled km, with each datum's `time` and `sigma`, labelled s."""
    return geometry_variables(survey.geometry) | {
        "time": variable("datum", survey.times, "observed travel time", TIME),
        "sigma": variable("datum", survey.sigma, "standard deviation of the time", TIME),
    }


def _moments(grid: Grid, mean: Floats, std: Floats) -> dict[str, xr.Variable]:
    return {
        "mean": map_variable(grid, mean, "posterior mean slowness", SLOWNESS),
        "std": map_variable(grid, std, "posterior std of slowness", SLOWNESS),
    }
