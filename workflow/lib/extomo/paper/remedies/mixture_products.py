"""The paper's cure for the product of marginals: a product of whole posteriors, as mixtures.

Both stages are as panel (d), with a mixture of Gaussians for each datum in place of its marginals.
`boosted_mixture` fits it as the paper proposes, and `gaussian_mixture` fits it to draws. Perfect
mixtures would give panel (e).
"""

import warnings
from collections.abc import Mapping, Sequence
from itertools import islice

import numpy as np
import xarray as xr
from scipy.cluster.vq import kmeans2
from scipy.special import logsumexp, softmax

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Survey
from extomo.io.variables import SLOWNESS, by_cell, variable
from extomo.paper.distances import cell_noise, measure_effect
from extomo.paper.posteriors import Cost, chains_dataset
from extomo.paper.priors import UniformPrior
from extomo.paper.results import prior_from, survey_from
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.hamiltonian import Space
from extomo.paper.samplers.metropolis import TAIL_CHAINS, tail_chains
from extomo.paper.samplers.mixtures import MixtureRatio, ProductSampler, fit_mixture
from extomo.paper.samplers.variational import boost
from extomo.paper.settings import Services
from extomo.paper.setup.dictionary import grid_dictionaries
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.checkpoint import map_arrays
from extomo.support.randomness import batch_sizes, stream

# One datum confines a model across its ray, which no diagonal Gaussian can follow.
_DIRECTIONS = 4
_BATCH, _RATE = 16, 0.1
_MOST_DRAWS, _DRAWS_PER_COMPONENT = 40_000, 100
# With a smaller share of the prior's draws, Markov chains make better use of the same solves.
_LEAST_SHARE = 0.004
_TEST_DRAWS = 20_000


def boosted_mixture(
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    *,
    components: Sequence[int],
    steps: int,
    moves: int,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """A component takes so many `steps`. The product is taken at each number of `components`."""
    survey, (forward, each_alone) = survey_from(joint_posterior), grid_dictionaries(grid_rays)
    space, sigma = Space.of(prior_from(grid_rays), forward.grid), survey.sigma[:, None]

    def misfit(points: Floats) -> tuple[Floats, Floats]:
        """Each datum is a problem of its own, with `points[datum, draw, cell]`."""
        models, derivatives = space.linearise(points)
        traced = [alone.trace(own) for alone, own in zip(each_alone, models, strict=True)]
        times, lengths = (np.array(each)[:, :, 0] for each in zip(*traced, strict=True))
        residuals = (times - survey.times[:, None]) / sigma
        return residuals**2 / 2, (residuals / sigma)[..., None] * lengths * derivatives

    shape, rng, by_size = (len(each_alone), forward.grid.size), stream(seed, "boosting"), {}
    grown = boost(misfit, shape, rng, directions=_DIRECTIONS, steps=steps, batch=_BATCH, rate=_RATE)
    for count, mixture in enumerate(islice(grown, max(components)), 1):
        if count in components:
            # Single precision is twice as fast.
            by_size[count] = map_arrays(np.float32, mixture.ratio), mixture.solves
        services["progress"](count, max(components), "components")
    return _multiplied(by_size, forward, grid_rays, joint_posterior, moves, seed, services)


def gaussian_mixture(
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    *,
    draws: int,
    components: Sequence[int],
    moves: int,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Each number of `components` is fitted by expectation-maximisation, from so many `draws`."""
    survey, (forward, each_alone) = survey_from(joint_posterior), grid_dictionaries(grid_rays)
    grid, rays, prior = forward.grid, by_cell(grid_rays["ray_length"]), prior_from(grid_rays)
    found, solves = _kept_draws(forward, survey, prior, draws, seed)
    ratios: dict[int, list[MixtureRatio]] = {count: [] for count in sorted(components)}
    for datum, alone in enumerate(each_alone):
        models = found[datum].astype(float)
        if len(models) < min(_LEAST_SHARE * draws, _MOST_DRAWS):
            row = np.array([survey.times[datum], survey.sigma[datum]])
            starts = prior.draw(grid, TAIL_CHAINS, stream(seed, "mixture starts", datum))
            options = {"thin": 3 * grid.size, "seed": seed, "label": f"mixture {datum}"}
            chains = tail_chains(alone, row, prior, starts, draws, **options)
            models, solves = np.concatenate(chains.draws), solves + chains.forward_solves
        # Draws that share a route begin in one component: their times are one linear function.
        routes, latent = rays[datum][alone.fastest(models)[:, 0]], prior.latent(models)
        for count, fitted in ratios.items():
            affordable = int(np.clip(len(models) // _DRAWS_PER_COMPONENT, 1, count))
            labels = _clusters(routes, affordable, stream(seed, "routes", datum))
            fitted.append(fit_mixture(latent, labels))
        services["progress"](datum + 1, len(found), "mixtures")
    by_size = {count: (MixtureRatio.stacked(fitted), solves) for count, fitted in ratios.items()}
    return _multiplied(by_size, forward, grid_rays, joint_posterior, moves, seed, services)


def _multiplied(
    by_size: Mapping[int, tuple[MixtureRatio, int]],
    forward: RayDictionary,
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    moves: int,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Sample the product of each size's stacked mixtures, which come with their uses of the rays.

    The posterior is that of the last size. Each has its distance to `joint_posterior`, in s/km.
    """
    grid, survey, prior = forward.grid, survey_from(joint_posterior), prior_from(grid_rays)
    space, measures = Space.of(prior, grid), []
    for ratios, solves in by_size.values():
        sampler = ProductSampler(ratios, space, moves=moves, solves=solves, seed=seed)
        chains = run_chains(sampler, progress=services["progress"])
        posterior = chains_dataset(grid, survey, prior, chains, joint_posterior.sizes["slowness"])
        some = chains.draws[:, :: max(chains.draws.shape[1] // 20, 1)].reshape(-1, grid.size)
        residual = np.sqrt(2 * np.median(survey.misfit(forward.times(some))) / survey.times.size)
        distance = measure_effect(posterior, joint_posterior).distance
        own_residual = _own_residual(ratios, forward, survey, prior, seed)
        measured: dict[str, tuple] = {
            "distance": (distance, "mean distance to joint_posterior", SLOWNESS),
            "distance_noise": (cell_noise(posterior).mean(), "own sampling error", SLOWNESS),
            "residual": (residual, "rms residual of the product, in sigma"),
            "own_residual": (own_residual, "rms residual of one mixture, in sigma"),
            "worst_rhat": (chains.worst_rhat, "worst R-hat of the chains on the product"),
            "is_converged": (int(chains.converged), "whether those chains met their goal"),
            "products_by_size": (solves, "uses of stored rays behind the mixtures"),
        }
        measures.append(xr.Dataset({name: variable("", *each) for name, each in measured.items()}))
    sizes = variable("components", list(by_size), "most Gaussians for a datum")
    posterior = Cost.of(grid_rays).added_to(posterior)
    return posterior.assign(xr.concat(measures, "components")).assign_coords(components=sizes)


def _own_residual(
    ratios: MixtureRatio, forward: RayDictionary, survey: Survey, prior: UniformPrior, seed: int
) -> float:
    """How far each mixture's models miss its own datum, in σ rms. A true posterior's miss by 1."""
    models = prior.draw(forward.grid, _TEST_DRAWS, stream(seed, "mixture test"))
    parts = np.array_split(prior.latent(models), _TEST_DRAWS // 500)
    logs = np.concatenate([logsumexp(ratios.terms(part)[0], axis=1) for part in parts], axis=1)
    squares = ((forward.times(models) - survey.times) / survey.sigma) ** 2
    return float(np.sqrt(np.mean(np.sum(softmax(logs, axis=1) * squares.T, axis=1))))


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


def _clusters(routes: Floats, count: int, rng: np.random.Generator) -> Ints:
    """A label for each row of `routes[draw, cell]`, by k-means from distinct rows."""
    distinct = np.unique(routes[rng.permutation(len(routes))[: 20 * count]], axis=0)
    with warnings.catch_warnings(action="ignore"):  # an empty cluster is one component fewer
        return kmeans2(routes, rng.permutation(distinct)[:count], minit="matrix")[1]
