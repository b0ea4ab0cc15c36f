"""The cure for the product of marginals: a product of whole posteriors, each a Gaussian mixture."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp, softmax

from extomo.arrays import Floats, Singles
from extomo.forward.dictionary import RayDictionary
from extomo.io.posterior import chains_dataset
from extomo.io.variables import (
    SLOWNESS,
    by_cell,
    grid_from,
    marginals_from,
    prior_from,
    survey_from,
    variable,
)
from extomo.model.marginals import Marginals
from extomo.model.survey import Geometry, Survey
from extomo.paper.settings import Services
from extomo.priors.fixed import UniformPrior
from extomo.randomness import batch_sizes, stream
from extomo.sampling.latent import to_latent
from extomo.sampling.metropolis import metropolis
from extomo.sampling.mixtures import MixtureRatio, fit_mixture
from extomo.sampling.product import sample_product

_MOST_DRAWS, _DRAWS_PER_COMPONENT, _TEST_DRAWS = 40_000, 100, 20_000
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

    It is tried with each number of `components`, and the posterior is that of the most. Each
    try's distance to `joint_posterior`, which a perfect mixture would give, is in s/km.
    """
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(grid_rays)
    rays, progress = by_cell(grid_rays["ray_length"]), services["progress"]
    forward = RayDictionary(grid, survey.geometry, list(rays))
    found, solves = _kept_draws(forward, survey, prior, draws, seed)
    counts = sorted(set(components))
    ratios: list[list[MixtureRatio]] = [[] for _ in counts]
    for datum, kept in enumerate(found):
        pair = Geometry(survey.geometry.stations, survey.geometry.pairs[[datum]])
        alone, models = RayDictionary(grid, pair, [rays[datum]]), kept.astype(float)
        if len(models) < min(_LEAST_SHARE * draws, _MOST_DRAWS):
            one = Survey(pair, survey.times[datum], survey.sigma[datum])
            models, more = _chain_draws(alone, one, prior, draws, seed, datum)
            solves += more
        # Draws that share a route begin in one component: their times are one linear function.
        routes, latent = rays[datum][alone.fastest(models)[:, 0]], to_latent(models, prior)
        for count, fitted in zip(counts, ratios, strict=True):
            affordable = int(np.clip(len(models) // _DRAWS_PER_COMPONENT, 1, count))
            labels = _clusters(routes, affordable, stream(seed, "routes", datum))
            fitted.append(fit_mixture(latent, labels))
        progress(datum + 1, len(found), "mixtures")

    solves += grid_rays.attrs["forward_solves"]
    reference, rows = marginals_from(joint_posterior), []
    for fitted in ratios:
        product = MixtureRatio.stacked(fitted)
        chains = sample_product(product, grid, prior, moves=moves, seed=seed, progress=progress)
        distance = Marginals.from_draws(reference.edges, chains.draws).distance(reference).mean()
        some = chains.draws[:, :: max(chains.draws.shape[1] // 20, 1)].reshape(-1, grid.size)
        residual = np.sqrt(2 * np.median(survey.misfit(forward.times(some))) / len(found))
        rows.append((distance, residual, _own_residual(product, forward, survey, prior, seed)))

    distances, residuals, own = np.transpose(rows)
    chains = replace(chains, forward_solves=solves, solves_by_draw=chains.solves_by_draw + solves)
    return (
        chains_dataset(grid, survey, prior, chains, joint_posterior.sizes["slowness"])
        .assign_coords(components=variable("components", counts, "most Gaussians for a datum"))
        .assign(
            distance=variable(
                "components", distances, "mean distance to joint_posterior", SLOWNESS
            ),
            residual=variable("components", residuals, "rms residual of the product, in sigma"),
            own_residual=variable("components", own, "rms residual of one mixture, in sigma"),
        )
    )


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


def _own_residual(
    ratios: MixtureRatio, forward: RayDictionary, survey: Survey, prior: UniformPrior, seed: int
) -> float:
    """How far each mixture's models miss its own datum, in σ rms. A true posterior's miss by 1."""
    models = prior.draw(forward.grid, _TEST_DRAWS, stream(seed, "mixture test"))
    parts = np.array_split(to_latent(models, prior), _TEST_DRAWS // 500)
    logs = np.concatenate([logsumexp(ratios.terms(part)[0], axis=1) for part in parts], axis=1)
    squares = ((forward.times(models) - survey.times) / survey.sigma) ** 2
    return float(np.sqrt(np.mean(np.sum(softmax(logs, axis=1) * squares.T, axis=1))))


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
