"""What the stages that use the exact sampler share."""

import xarray as xr

from extomo.forward.interface import ForwardModel
from extomo.io.variables import survey_from
from extomo.paper.posteriors import chains_dataset
from extomo.paper.priors import Prior
from extomo.paper.samplers.exact import sample_exact
from extomo.paper.settings import Section, Services, goal_from


def converged_posterior(
    synthetic: xr.Dataset,
    forward: ForwardModel,
    prior: Prior,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """All data at once on `forward`, sampled until `goal` is met or its budget ends."""
    survey = survey_from(synthetic)
    chains = sample_exact(forward, survey, prior, goal=goal_from(goal), seed=seed, **services)
    return chains_dataset(forward.grid, survey, prior, chains, bins)
