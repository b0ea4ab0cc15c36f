"""The true posterior: all data at once, on an accurate solver, run to convergence."""

import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import geometry_from, grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.settings import Section, Services, uniform_prior


def exact(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    intervals: int,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """On shortest paths, with `intervals` along each edge of a cell."""
    forward = ShortestPath(grid_from(synthetic), geometry_from(synthetic), intervals)
    return converged_posterior(synthetic, forward, uniform_prior(prior), bins, goal, seed, services)
