"""The posterior that panel (f) aims at, by a sampler that can reach it."""

import xarray as xr

from extomo.io.variables import geometry_from, grid_from
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.settings import Section, Services, uniform_prior
from extomo.paper.solvers.fmm import FastMarching


def fmm_converged(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    fmm: Section,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """By the exact sampler, with a surrogate that is fitted to the marched times."""
    forward = FastMarching(grid_from(synthetic), geometry_from(synthetic), **fmm)
    return converged_posterior(synthetic, forward, uniform_prior(prior), bins, goal, seed, services)
