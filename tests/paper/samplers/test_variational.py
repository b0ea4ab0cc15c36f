"""Boosting, Stein's method and the Gaussians, against closed forms."""

from itertools import islice

import numpy as np
import pytest
from scipy.special import logsumexp, softmax
from scipy.stats import multivariate_normal

from extomo.paper.samplers.variational import Component, boost, fit_gaussian, stein_particles

RAYS, DATA = np.array([[3.0, 2.0, 0.0], [0.0, 1.0, -2.0]]), np.array([2.0, -1.0])
COVARIANCE = np.linalg.inv(np.eye(3) + RAYS.T @ RAYS)
MEAN = COVARIANCE @ RAYS.T @ DATA


def linear(points, rays=RAYS, data=DATA):
    residuals = points @ rays.T - data
    return np.sum(residuals**2, axis=-1) / 2, residuals @ rays


def two_modes(points):
    """Narrow likelihoods about -1 and +1 along the first axis, with weights of 1 to 3."""
    apart = (points[..., :1] - [-1, 1]) / 0.2
    logs, gradient = np.log([0.25, 0.75]) - apart**2 / 2, np.zeros(points.shape)
    gradient[..., 0] = np.sum(softmax(logs, axis=-1) * apart, axis=-1) / 0.2
    return -logsumexp(logs, axis=-1), gradient


def test_a_components_density_draws_and_gradient_are_those_of_its_gaussian():
    rng = np.random.default_rng(1)
    component = Component(*(rng.normal(size=shape) for shape in ((1, 3), (1, 3), (1, 2, 3))))
    precision = np.diag(component.diagonal[0, 0]) + component.narrow[0].T @ component.narrow[0]
    gaussian, points = (
        multivariate_normal(component.mean[0], np.linalg.inv(precision)),
        rng.normal(size=(1, 5, 3)),
    )
    logs, gradients = component.ratio.log_ratio(points)
    prior = multivariate_normal(np.zeros(3)).logpdf(points[0])
    np.testing.assert_allclose(logs[0], gaussian.logpdf(points[0]) - prior)
    np.testing.assert_allclose(gradients[0], points[0] - (points[0] - gaussian.mean) @ precision)
    drawn = component.departures(100_000, rng)[0]
    np.testing.assert_allclose(np.cov(drawn.T), gaussian.cov, atol=0.02)


@pytest.mark.parametrize("directions", [2, 0])
def test_one_component_finds_a_gaussian_posterior_only_if_it_has_its_directions(directions):
    rng = np.random.default_rng(1)
    options = {"directions": directions, "steps": 800, "batch": 16, "rate": 0.1}
    mixture = next(boost(linear, (1, 3), rng, **options))
    draws = mixture.draw(40_000, rng)[0]
    np.testing.assert_allclose(draws.mean(axis=0), MEAN, atol=0.06)
    assert (np.abs(np.cov(draws.T) - COVARIANCE).max() < 0.04) == bool(directions)
    if directions:
        evidence = multivariate_normal(np.zeros(2), np.eye(2) + RAYS @ RAYS.T).logpdf(DATA)
        assert mixture.elbo[0] == pytest.approx(evidence + np.log(2 * np.pi), abs=0.05)


def test_boosting_finds_two_modes_and_their_weights_where_one_component_finds_one():
    rng = np.random.default_rng(1)
    growing = boost(two_modes, (20, 2), rng, directions=1, steps=150, batch=8, rate=0.1)
    first, *_, last = islice(growing, 8)
    shares = [np.mean(each.draw(2000, rng)[..., 0] > 0, axis=1) for each in (first, last)]
    assert np.median(np.abs(shares[1] - 0.75)) < 0.05 < 0.2 < np.median(np.abs(shares[0] - 0.75))


def test_steins_particles_spread_as_a_gaussian_posterior_does():
    starts = np.random.default_rng(1).standard_normal((150, 3))
    particles = stein_particles(linear, starts, steps=300, rate=0.1)
    np.testing.assert_allclose(particles.mean(axis=0), MEAN, atol=0.03)
    np.testing.assert_allclose(np.cov(particles.T), COVARIANCE, rtol=0.25, atol=0.02)


def test_a_structured_gaussian_links_only_what_it_is_given():
    rays = np.array([[3.0, 2.0, 0.0], [0.0, 0.0, 2.0]])
    linked = np.array([[1, 1, 0], [1, 1, 0], [0, 0, 1]], bool)
    fit = fit_gaussian(
        lambda x: linear(x, rays, 0), linked, np.random.default_rng(1), solves=15_000, rate=0.03
    )
    assert not fit.root[~linked].any()
    expected = np.linalg.inv(np.eye(3) + rays.T @ rays)
    np.testing.assert_allclose(fit.root @ fit.root.T, expected, atol=0.06)


@pytest.mark.parametrize("full_rank", [True, False])
def test_variational_inference_finds_a_gaussian_or_its_conditional_widths(full_rank):
    rng = np.random.default_rng(1)
    rays, data = 2 * rng.standard_normal((3, 5)), 3 * rng.standard_normal(3)
    precision = np.eye(5) + rays.T @ rays
    linked = np.full((5, 5), full_rank)
    fit = fit_gaussian(lambda x: linear(x, rays, data), linked, rng, solves=20_000, rate=0.03)
    expected = np.linalg.inv(precision) if full_rank else np.diag(1 / np.diag(precision))
    np.testing.assert_allclose(fit.mean, np.linalg.solve(precision, rays.T @ data), atol=0.05)
    np.testing.assert_allclose(fit.root @ fit.root.T, expected, atol=0.04)
