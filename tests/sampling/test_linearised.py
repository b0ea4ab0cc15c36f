"""The linearised method's parts, against closed forms and dense algebra."""

import numpy as np
import pytest
from extomo.model.matern import MaternField, MaternPrior
from extomo.sampling.linearised import gaussian
from extomo.sampling.linearised.fit import fit_linearised
from extomo.sampling.linearised.noise import NoiseModel
from extomo.sampling.linearised.problem import Problem
from scipy import sparse
from scipy.optimize import minimize
from scipy.special import k1

from extomo import Geometry, Grid, ShortestPath
from extomo.forward.sparse_rays import sparse_rays
from extomo.problem.effects import Effects
from extomo.problem.noise import NoiseLaw

GRID = Grid.square(10, 14)
GEOMETRY = Geometry.all_pairs(np.random.default_rng(1).uniform(-5, 5, (40, 2)))
PRIOR = MaternPrior(0.05, 20, "map", 1.0, 1.0)


def problem_of(effects=Effects(0.1)):  # noqa: B008
    ones = np.ones(GRID.size)
    return Problem(ShortestPath(GRID, GEOMETRY), PRIOR, ones, ones > 0, effects, map)


@pytest.mark.parametrize("scale", [1, 2])
def test_the_field_has_the_matern_covariance_in_true_lengths(scale):
    grid = Grid.regular((0, 80 * scale), (0, 40 * scale), 81, 61)
    field = MaternField(grid, np.full(grid.size, scale), 0.3, (6.0, 3.0))
    middle = np.arange(grid.size) == grid.size // 2
    covariance = sparse.linalg.spsolve(field.precision, 1.0 * middle)
    apart = np.hypot(*((grid.centres - grid.centres[middle]) / scale / [6, 3]).T) + 1e-9
    np.testing.assert_allclose(covariance, 0.3**2 * apart * k1(apart), atol=0.04 * 0.3**2)


def test_sparse_rays_are_the_dense_ones():
    solver, model = ShortestPath(GRID, GEOMETRY), np.random.default_rng(2).uniform(1, 3, GRID.size)
    np.testing.assert_allclose(sparse_rays(solver, model).toarray(), solver.trace(model)[1])


def test_the_jacobian_is_that_of_differences():
    problem, rng = problem_of(Effects(0.1, True, True, (0, 3))), np.random.default_rng(3)
    point, step = np.array([[0.1], [1e-5]]) * rng.standard_normal((2, GRID.size + 9))
    here, there = problem.tangent(point), problem.tangent(point + step)
    errors = np.abs(there.times - here.times - here.jacobian @ step)
    assert np.quantile(errors, 0.9) < 1e-3 * np.std(there.times - here.times)


@pytest.mark.parametrize("dense_share", [0, 1])
def test_the_mean_and_the_draws_are_those_of_dense_algebra(dense_share, monkeypatch):
    monkeypatch.setattr(gaussian, "_DENSE_SHARE", dense_share)
    problem, rng = problem_of(), np.random.default_rng(4)
    jacobian = problem.tangent(np.zeros(GRID.size + 4)).jacobian[::9]
    weights, data = rng.uniform(5, 20, (2, jacobian.shape[0]))
    field = MaternField(GRID, problem.scale, 0.1, (2.0, 1.0))
    posterior = gaussian.SparseGaussian(jacobian, weights, field, problem.variances)
    prior, rays = np.linalg.inv(posterior.prior.toarray()), jacobian.toarray()
    gain = prior @ rays.T @ np.linalg.inv(rays @ prior @ rays.T + np.diag(weights**-2))
    covariance = prior - gain @ rays @ prior
    np.testing.assert_allclose(posterior.mean(data), gain @ data, atol=1e-6)
    whitened = np.eye(weights.size) + weights[:, None] * (rays @ prior @ rays.T) * weights
    assert posterior.log_shrinkage == pytest.approx(-np.linalg.slogdet(whitened)[1] / 2)
    np.testing.assert_allclose(posterior.last_covariance(2), covariance[-2:, -2:], atol=1e-9)
    np.testing.assert_allclose(
        posterior.trials(4000, rng).errors.std(axis=1), np.diag(covariance) ** 0.5, rtol=0.05
    )


def test_the_scales_and_the_noise_law_are_where_the_evidence_is_greatest():
    problem, rng, distances = problem_of(), np.random.default_rng(5), GEOMETRY.offsets
    truth = MaternField(GRID, problem.scale, 0.06, (1.2, 1.2)).draw(rng.standard_normal(GRID.size))
    sigma = 0.02 * distances**0.5
    times = problem.tangent(np.append(truth, [0.1, 0, 0, 0])).times + rng.normal(0, sigma)
    noise = NoiseModel.of(NoiseLaw(False, "any"), np.full(times.size, 0.1), distances)
    fit = fit_linearised(problem, times, times > -np.inf, noise, [], 1, lambda *_: None)
    rays = fit.tangent.jacobian.toarray()
    data = times - fit.tangent.times + rays @ fit.tangent.point

    def against(logs):
        amplitude, length = np.exp(logs)
        field = MaternField(GRID, problem.scale, amplitude, (length, length))
        prior = sparse.block_diag([field.precision, np.diag(1 / problem.variances)]).toarray()
        whole = prior + (rays.T / fit.sigma**2) @ rays
        pull = rays.T @ (data / fit.sigma**2)
        volumes = np.linalg.slogdet(whole)[1] - np.linalg.slogdet(prior)[1]
        return (volumes - pull @ np.linalg.solve(whole, pull)) / 2

    found = np.log([fit.field.amplitude, fit.field.length])
    best = minimize(against, found, method="Nelder-Mead", options={"xatol": 0.02, "fatol": 0.02})
    assert fit.settled and against(found) < best.fun + 0.3 < against(np.log([0.08, 3]))
    np.testing.assert_allclose(np.quantile(fit.sigma / sigma, [0.05, 0.95]), 1, atol=0.15)
