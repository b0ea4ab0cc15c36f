"""The paper's cure for the product of marginals: a boosted mixture for each datum's posterior."""

from collections.abc import Sequence
from itertools import islice

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Survey
from extomo.io.variables import survey_from
from extomo.paper.posteriors import prior_from
from extomo.paper.priors import UniformPrior
from extomo.paper.remedies.mixture_products import Fitted, dictionaries, multiply_mixtures
from extomo.paper.samplers.boosting import Misfit, boost
from extomo.paper.samplers.space import Space
from extomo.paper.settings import Services
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

# One datum confines a model across its ray, which no diagonal Gaussian can follow.
_DIRECTIONS = 4
_BATCH, _RATE = 16, 0.1


def boosted_mixture(
    synthetic: xr.Dataset,
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    *,
    components: Sequence[int],
    steps: int,
    moves: int,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """As panel (d), with each datum's whole posterior in place of its marginals.

    A component takes so many `steps`. The product is taken at each number of `components`.
    """
    survey, prior, progress = survey_from(synthetic), prior_from(grid_rays), services["progress"]
    forward, each_alone = dictionaries(grid_rays, survey)
    mixtures = boost(
        misfit_of_each(each_alone, survey, prior),
        (survey.times.size, forward.grid.size),
        stream(seed, "boosting"),
        directions=_DIRECTIONS,
        steps=steps,
        batch=_BATCH,
        rate=_RATE,
    )
    by_size = {}
    for count, mixture in enumerate(islice(mixtures, max(components)), 1):
        if count in components:
            by_size[count] = Fitted(mixture.ratio.in_singles(), mixture.solves)
        progress(count, max(components), "components")
    return multiply_mixtures(by_size, forward, grid_rays, joint_posterior, moves, seed, progress)


def misfit_of_each(
    forwards: Sequence[RayDictionary], survey: Survey, prior: UniformPrior
) -> Misfit:
    """Each datum is a problem of its own, in the prior's latent field."""
    space = Space.of(prior, forwards[0].grid)
    observed, sigma = survey.times[:, None], survey.sigma[:, None]

    def misfit(points: Floats) -> tuple[Floats, Floats]:
        flat = space.linearise(points.reshape(-1, points.shape[-1]))
        models, derivatives = (each.reshape(points.shape) for each in flat)
        traced = [forward.trace(own) for forward, own in zip(forwards, models, strict=True)]
        times, lengths = (np.array(each)[:, :, 0] for each in zip(*traced, strict=True))
        residuals = (times - observed) / sigma
        return residuals**2 / 2, (residuals / sigma)[..., None] * lengths * derivatives

    return misfit
