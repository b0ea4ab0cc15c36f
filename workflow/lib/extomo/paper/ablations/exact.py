"""The true posterior: all data at once, on an accurate solver, run to convergence."""

import xarray as xr

from extomo.io.posterior import chains_dataset
from extomo.io.variables import grid_from, survey_from
from extomo.paper.settings import Section, Services, goal_from, uniform_prior
from extomo.sampling.given import sample_given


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
    grid, survey, uniform = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    chains = sample_given(
        survey, grid, uniform, intervals=intervals, goal=goal_from(goal), seed=seed, **services
    )
    return chains_dataset(grid, survey, uniform, chains, bins)
