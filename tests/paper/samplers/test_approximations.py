"""The fitted surrogate, the informed chains and the mixtures, against quadrature in a few cells."""

import numpy as np
import pytest
from scipy.cluster.vq import kmeans2

from extomo import FastMarching, Geometry, Goal, Grid, RayDictionary, Survey, UniformPrior
from extomo.inference.marginals import Marginals
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.hamiltonian import Space
from extomo.paper.samplers.informed import InformedSampler
from extomo.paper.samplers.mixtures import MixtureRatio, ProductSampler, fit_mixture

pytestmark = pytest.mark.long

PRIOR, GRID = UniformPrior(0.2, 4.0), Grid.regular((0, 3), (0, 1), 3, 1)
GEOMETRY = Geometry.all_pairs([(0.1, 0.1), (1.6, 0.9), (2.9, 0.2)])
RAYS = [
    np.array(rays, float)
    for rays in ([[1, 1, 0], [1, 0, 1.5]], [[0.5, 1, 1]], [[0, 1.5, 0], [1, 0, 0.5]])
]
FORWARD, SURVEY = RayDictionary(GRID, GEOMETRY, RAYS), Survey(GEOMETRY, [3.2, 4.6, 2.0], 0.25)
EDGES = PRIOR.bin_edges(30)
POINTS = Marginals(EDGES, None).centres
MODELS = np.stack(np.meshgrid(POINTS, POINTS, POINTS), axis=-1).reshape(-1, 3)


def quadrature(forward=FORWARD, survey=SURVEY):
    return Marginals.from_draws(EDGES, MODELS, np.exp(-survey.misfit(forward.times(MODELS))))


def error(draws, truth):
    return Marginals.from_draws(EDGES, draws).distance(truth).max()


def test_a_fitted_surrogate_gives_the_posterior_on_fast_marching():
    forward = FastMarching(GRID, GEOMETRY)
    survey = Survey(GEOMETRY, forward.times(np.array([1.0, 3.0, 1.5])), 0.25)
    goal = Goal(max_solves=64_000)
    chains = run_chains(ExactSampler(forward, survey, PRIOR, seed=1, goal=goal, stop_early=False))
    assert chains.details["moves_on"] == "surrogate"
    truth = quadrature(forward, survey)
    assert error(chains.draws, truth) < 0.035 < error(MODELS, truth) / 4


@pytest.mark.parametrize("learn_rays", [False, True])
def test_informed_chains_reach_the_posterior_from_rays_that_alone_would_not(learn_rays):
    few = [1.05 * (rays[:1] if learn_rays else rays) for rays in RAYS]
    # Rays that stay wrong hold a chain that starts far off, so those chains start at the best fit.
    best = MODELS[SURVEY.misfit(FORWARD.times(MODELS)).argmin()]
    starts = (
        PRIOR.draw(GRID, 32, np.random.default_rng(0)) if learn_rays else np.tile(best, (32, 1))
    )
    chains = run_chains(
        InformedSampler(FORWARD, SURVEY, PRIOR, starts, few, 900, learn_rays, seed=1)
    )
    assert error(chains.draws[:, 300:], quadrature()) < 0.05
    assert quadrature(RayDictionary(GRID, GEOMETRY, few)).distance(quadrature()).max() > 0.08


def test_a_product_of_mixtures_gives_the_posterior_that_marginals_miss():
    rng = np.random.default_rng(0)
    models = PRIOR.draw(GRID, 100_000, rng)
    kept = (
        (FORWARD.times(models) - SURVEY.times) / SURVEY.sigma
    ) ** 2 / 2 < rng.standard_exponential((100_000, 3))
    ratios, logs = [], 0
    for accepted in kept.T:
        latent = PRIOR.latent(models[accepted])
        ratios.append(fit_mixture(latent, kmeans2(latent, 36, minit="points", seed=1)[1]))
        logs += np.log(Marginals.from_draws(EDGES, models[accepted]).mass + 1e-12)
    product = MixtureRatio.stacked(ratios)
    sampler = ProductSampler(product, Space.of(PRIOR, GRID), moves=400, seed=1)
    mixed = error(run_chains(sampler).draws, quadrature())
    assert mixed < 0.25 * Marginals.from_logs(EDGES, logs).distance(quadrature()).max()

    step = 1e-2 * np.eye(3)
    slopes = (product.log_product(step)[0] - product.log_product(-step)[0]) / 2e-2
    np.testing.assert_allclose(product.log_product(np.zeros((1, 3)))[1][0], slopes, rtol=0.005)
