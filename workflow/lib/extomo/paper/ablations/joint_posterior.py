"""Panel (e) of Figure 12: all data in one inversion, on the fixed dictionary of panel (d)."""

import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.io.variables import by_cell, geometry_from, grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.posteriors import prior_from
from extomo.paper.settings import Section, Services


def joint_posterior(
    synthetic: xr.Dataset,
    grid_rays: xr.Dataset,
    *,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """By the exact sampler, with the least time over `grid_rays` as the forward model."""
    rays = list(by_cell(grid_rays["ray_length"]))
    forward = RayDictionary(grid_from(synthetic), geometry_from(synthetic), rays)
    dataset = converged_posterior(
        synthetic, forward, prior_from(grid_rays), bins, goal, seed, services
    )
    # Tracing the dictionary is part of the cost, as it is for panel (d).
    dataset.attrs["forward_solves"] += grid_rays.attrs["forward_solves"]
    dataset["solves_by_draw"].values += grid_rays.attrs["forward_solves"]
    return dataset
