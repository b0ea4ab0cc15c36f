"""The true posterior: all data at once, on an accurate solver, run to convergence."""

from typing import Any

import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import geometry_from, grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.settings import Section, uniform_prior


def exact(
    synthetic: xr.Dataset, *, prior: Section, graph: Section, bins: int, exact: Section, **run: Any
) -> xr.Dataset:
    forward = ShortestPath(grid_from(synthetic), geometry_from(synthetic), graph["intervals"])
    return converged_posterior(synthetic, forward, uniform_prior(prior), bins, exact, **run)
