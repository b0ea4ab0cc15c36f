"""The posterior that panel (f) aims at, by a sampler that can reach it."""

import xarray as xr

from extomo.forward.fmm import FastMarching
from extomo.io.variables import geometry_from, grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.settings import Section, Services, uniform_prior


def fmm_converged(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    intervals: int,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Marched times are no least over rays, so every move is on the solver itself: slow."""
    forward = FastMarching(grid_from(synthetic), geometry_from(synthetic), intervals)
    return converged_posterior(synthetic, forward, uniform_prior(prior), bins, goal, seed, services)
