"""The linear algebra of a fit, and the scales that it learns, against dense algebra."""

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize

from extomo import Geometry, Grid, Survey
from extomo.forward.sweeps import Sweeps
from extomo.inference.linear import LinearPosterior, damped_step
from extomo.problem.effects import Effects
from extomo.problem.noise import NoiseLaw
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes
from extomo.survey.model.prior import AdaptivePrior
from extomo.survey.model.structures import EffectsPosterior, Odds, chances_of_best

GRID, PRIOR = Grid.square(10, 8), AdaptivePrior(0.05, 20, "map", 1.0, 1.0)


def problem_of(stations):
    geometry = Geometry.all_pairs(np.random.default_rng(1).uniform(-5, 5, (stations, 2)))
    return Problem(
        Survey(geometry, 1.0, 1.0),
        PRIOR.expansion(GRID),
        TravelTimes(GRID, geometry, Sweeps(GRID, geometry, (7, 7))),
    )


@pytest.mark.parametrize("stations", [9, 24], ids=["fewer data", "fewer coefficients"])
def test_the_mean_and_the_draws_are_those_of_dense_algebra(stations):
    problem, rng = problem_of(stations), np.random.default_rng(4)
    jacobian = problem.predict(np.zeros(problem.variances.fixed.size)).jacobian()
    (count, size), data = jacobian.shape, rng.standard_normal(jacobian.shape[0])
    jacobian = jacobian._replace(weights=rng.uniform(5, 20, count), spreads=np.full(size, 0.01))
    posterior, dense = LinearPosterior(jacobian), jacobian.dense()
    covariance = np.linalg.inv(np.eye(size) + dense.T @ dense)
    mean = covariance @ dense.T @ data
    np.testing.assert_allclose(posterior.mean(data), mean, atol=1e-3)
    np.testing.assert_allclose(damped_step(jacobian, dense.T @ data, 0.0, 0.0)[0], mean, atol=1e-3)
    assert posterior.log_shrinkage == pytest.approx(np.linalg.slogdet(covariance)[1] / 2, abs=0.01)
    np.testing.assert_allclose(posterior.last_covariance(2), covariance[-2:, -2:], atol=1e-4)
    # Each has a standard error of 1.1 %.
    spreads = posterior.errors(4000, rng).std(axis=0)
    np.testing.assert_allclose(spreads, np.diag(covariance) ** 0.5, rtol=0.06)


@pytest.mark.long
def test_the_scales_and_the_noise_law_are_where_the_evidence_is_greatest(fitted):
    blank, rng = problem_of(40), np.random.default_rng(5)
    geometry, variances = blank.survey.geometry, blank.variances
    hypers = np.eye(variances.hypers)[0] * 1.5  # a strong field
    truth = np.sqrt(variances.at(hypers) - variances.fixed) * rng.normal(size=variances.fixed.size)
    sigma, logs = 0.02 * geometry.offsets**0.5, np.log(geometry.offsets)
    survey = Survey(geometry, blank.predict(truth).data + rng.normal(0, sigma), 0.1)
    fit = fitted(survey, GRID, PRIOR, noise_law=NoiseLaw(False, "any", (logs.mean(), logs.var())))
    found = fit.scales.sigma(fit.problem)
    rays = fit.problem.predict(fit.point).jacobian().dense() / found[:, None]
    data = (survey.times - fit.data) / found + rays @ fit.point
    normal, pull = rays.T @ rays, rays.T @ data

    def against(hypers):
        spreads = np.sqrt(variances.at(hypers))
        whole, scaled = np.eye(pull.size) + spreads[:, None] * normal * spreads, spreads * pull
        fitting = np.linalg.slogdet(whole)[1] - scaled @ np.linalg.solve(whole, scaled)
        return (fitting + hypers @ hypers) / 2

    best = minimize(against, fit.scales.hypers, tol=0.05).fun
    assert not fit.stalled and against(fit.scales.hypers) < best + 2 < against(0 * hypers)
    np.testing.assert_allclose(np.quantile(found / sigma, [0.1, 0.9]), 1, atol=0.25)


@pytest.mark.parametrize("measured", [-0.45, -0.3, 0.02, 0.2, 0.3])
def test_a_delay_is_kept_if_its_own_prior_makes_it_likely(measured):
    """It is measured to within 0.05. That prior is the one that its draws have."""
    effects, error = Effects(0.1, delay=True, usual_delay=0.15), 0.05
    variance = 1 / (0.1**-2 + error**-2)
    mean = variance * (0.15 / 0.1**2 + measured / error**2)
    posterior = EffectsPosterior(effects, np.array([mean / 0.1]), np.array([[variance / 0.1**2]]))
    factor = stats.norm(0.15, np.hypot(0.1, error)).logpdf(measured)
    factor -= stats.norm(0, error).logpdf(measured)
    even = factor + np.log(3)  # a chance of one in four is enough
    assert posterior.called_for(set(), Odds(even - 0.1, 0)) == {"delay"}
    assert not posterior.called_for(set(), Odds(even + 0.1, 0))


def test_weights_are_the_probabilities_if_those_are_known_and_else_more_even():
    np.testing.assert_allclose(chances_of_best(np.log([6, 3, 1]), 0), [0.6, 0.3, 0.1], atol=0.04)
    doubted = chances_of_best([6, 0], 6)[0]
    assert doubted == pytest.approx(stats.norm.cdf(6 / np.hypot(6 * 2**0.5, 1.81)), abs=0.04)
