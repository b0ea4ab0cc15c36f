"""What the stages that use the exact sampler share."""

from typing import Any

import xarray as xr

from extomo.forward.interface import ForwardModel
from extomo.io.posterior import chains_dataset
from extomo.io.variables import survey_from
from extomo.model.priors import Prior
from extomo.paper.settings import Section
from extomo.sampling.chains import Goal
from extomo.sampling.exact import sample_exact


def converged_posterior(
    synthetic: xr.Dataset, forward: ForwardModel, prior: Prior, bins: int, goal: Section, **run: Any
) -> xr.Dataset:
    """`run` holds the seed, and may hold threads, a checkpoint and a progress callback."""
    survey = survey_from(synthetic)
    chains = sample_exact(forward, survey, prior, goal=Goal(**goal), **run)
    return chains_dataset(forward.grid, survey, prior, chains, bins)
