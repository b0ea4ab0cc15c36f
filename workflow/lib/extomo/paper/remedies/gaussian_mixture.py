"""For the product of marginals: mixtures that are fitted to draws from each datum's posterior."""

import warnings
from collections.abc import Sequence

import numpy as np
import xarray as xr
from scipy.cluster.vq import kmeans2

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Survey
from extomo.io.variables import by_cell, survey_from
from extomo.paper.posteriors import prior_from
from extomo.paper.priors import UniformPrior
from extomo.paper.remedies.mixture_products import Fitted, dictionaries, multiply_mixtures
from extomo.paper.samplers.latent import to_latent
from extomo.paper.samplers.metropolis import metropolis
from extomo.paper.samplers.mixtures import MixtureRatio, fit_mixture
from extomo.paper.settings import Services
from extomo.support.arrays import Floats, Singles
from extomo.support.randomness import batch_sizes, stream

_MOST_DRAWS, _DRAWS_PER_COMPONENT = 40_000, 100
# With a smaller share of the prior's draws, a Markov chain makes better use of the same solves.
_LEAST_SHARE, _CHAINS = 0.004, 16


def gaussian_mixture(
    synthetic: xr.Dataset,
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    *,
    draws: int,
    components: Sequence[int],
    moves: int,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """As panel (d), with each datum's whole posterior in place of its marginals.

    Each number of `components` is fitted by expectation-maximisation.
    """
    survey, prior, progress = survey_from(synthetic), prior_from(grid_rays), services["progress"]
    rays, (forward, each_alone) = by_cell(grid_rays["ray_length"]), dictionaries(grid_rays, survey)
    found, solves = _kept_draws(forward, survey, prior, draws, seed)
    counts = sorted(set(components))
    ratios: list[list[MixtureRatio]] = [[] for _ in counts]
    for datum, (kept, alone) in enumerate(zip(found, each_alone, strict=True)):
        models = kept.astype(float)
        if len(models) < min(_LEAST_SHARE * draws, _MOST_DRAWS):
            one = Survey(alone.geometry, survey.times[datum], survey.sigma[datum])
            models, more = _chain_draws(alone, one, prior, draws, seed, datum)
            solves += more
        # Draws that share a route begin in one component: their times are one linear function.
        routes, latent = rays[datum][alone.fastest(models)[:, 0]], to_latent(models, prior)
        for count, fitted in zip(counts, ratios, strict=True):
            affordable = int(np.clip(len(models) // _DRAWS_PER_COMPONENT, 1, count))
            labels = _clusters(routes, affordable, stream(seed, "routes", datum))
            fitted.append(fit_mixture(latent, labels))
        progress(datum + 1, len(found), "mixtures")

    by_size = {
        count: Fitted(MixtureRatio.stacked(fitted), solves)
        for count, fitted in zip(counts, ratios, strict=True)
    }
    return multiply_mixtures(by_size, forward, grid_rays, joint_posterior, moves, seed, progress)


def _kept_draws(
    forward: RayDictionary, survey: Survey, prior: UniformPrior, draws: int, seed: int
) -> tuple[list[Singles], int]:
    """For each datum, draws from its own posterior by rejection; and the solves that they took."""
    rng, solves = stream(seed, "mixture draws"), 0
    kept = [np.empty((0, forward.grid.size), np.float32) for _ in survey.times]
    for count in batch_sizes(draws):
        if min(map(len, kept)) == _MOST_DRAWS:
            break
        models = prior.draw(forward.grid, count, rng)
        misfits = ((forward.times(models) - survey.times) / survey.sigma) ** 2 / 2
        for datum, accepted in enumerate((misfits < rng.standard_exponential(misfits.shape)).T):
            room = _MOST_DRAWS - len(kept[datum])
            kept[datum] = np.concatenate([kept[datum], models[accepted][:room]], dtype=np.float32)
        solves += count
    return kept, solves


def _chain_draws(
    forward: RayDictionary, survey: Survey, prior: UniformPrior, draws: int, seed: int, datum: int
) -> tuple[Floats, int]:
    """For a datum in the prior's tail: draws of shape (draw, cell), and their solves."""
    steps = max(draws // _CHAINS, 2000)
    chains = metropolis(
        forward,
        survey,
        (prior.min, prior.max),
        prior.draw(forward.grid, _CHAINS, stream(seed, "mixture starts", datum)),
        steps=steps,
        burn_in=steps // 5,
        thin=3 * forward.grid.size,
        step_sizes=np.geomspace(min(survey.sigma[0], prior.std), 2 * prior.std, 4).tolist(),
        seed=seed,
        label=f"mixture {datum}",
    )
    return chains.draws.reshape(-1, forward.grid.size), chains.forward_solves


def _clusters(routes: Floats, count: int, rng: np.random.Generator) -> np.ndarray:
    """A label for each row of `routes[draw, cell]`, by k-means from distinct rows."""
    distinct = np.unique(routes[rng.permutation(len(routes))[: 20 * count]], axis=0)
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is one component fewer
        return kmeans2(routes, rng.permutation(distinct)[:count], minit="matrix")[1]
