"""The surveys' sampler: its derivatives, and two posteriors that are known."""

from dataclasses import replace

import numpy as np
import pytest
from extomo.sampling.hierarchy import gaussian
from extomo.sampling.hierarchy.laplace import fit_target
from scipy import stats

from extomo import Geometry, Goal, Grid, ShortestPath, Survey, UniformPrior
from extomo.forward.sweeps import Sweeps
from extomo.inference.chains.driver import sample_structures
from extomo.inference.chains.moves import Chain
from extomo.inference.chains.tuning import first_tuning, first_walker, stacked
from extomo.priors.adaptive import AdaptivePrior
from extomo.priors.ground import fill_ground, pull_back
from extomo.problem.effects import Effects, ellipse, isotropic_frame
from extomo.problem.noise import WILD_WIDTH, NoiseLaw
from extomo.problem.problem import Target

RING = Geometry.ring(6, 0.9, 10)
PLAIN = AdaptivePrior(0.05, 20, "section", 1.0, 1.0)


def target_of(prior, grid, survey, law=NoiseLaw(False, "never"), effects=Effects(0.1)):  # noqa: B008
    solver = Sweeps(grid, survey.geometry, (5, 4))
    return Target(survey, prior.expansion(grid), np.ones(grid.size, bool), solver, effects, law)


@pytest.mark.parametrize(
    "prior",
    [
        replace(PLAIN, bodies=((0.1, 0.2, 0.5), (-0.4, 0.0, 0.3)), dip=0.4),
        replace(PLAIN, view="line", up=1, interfaces=((0.5, 0.6), (1.1, 0.3))),
    ],
)
def test_the_grounds_gradient_is_that_of_differences(prior):
    expansion, rng = prior.expansion(Grid.square(2, 7)), np.random.default_rng(1)
    ground = expansion.ground
    point, weights = 0.03 * rng.standard_normal(ground.size), rng.standard_normal(49)
    slopes, gradient = ground.empty_slopes(), np.empty(ground.size)
    fill_ground(ground, point, np.empty(49), slopes)
    pull_back(ground, slopes, weights, gradient)
    steps = 1e-6 * np.eye(ground.size)
    differences = (ground.slowness(point + steps) - ground.slowness(point - steps)) @ weights / 2e-6
    np.testing.assert_allclose(gradient, differences, atol=2e-3)


def test_the_effects_gradient_is_that_of_differences():
    effects = Effects(0.1, anisotropy=True, delay=True, shots=(0, 2))
    target = target_of(PLAIN, Grid.square(2, 3), Survey(RING, 1.0, 0.1), effects=effects)
    likelihood, point = target.likelihood(), np.full(target.variances.fixed.size, 0.02)
    times, jacobian = likelihood.linearise(point)
    for step in 1e-6 * np.eye(point.size)[-5:]:
        np.testing.assert_allclose(
            likelihood.times(point + step) - times, jacobian @ step, atol=1e-11
        )


def test_tilted_anisotropy_gives_the_times_of_its_ellipse():
    coefficients, grid = np.array([0.06, -0.08]), Grid.square(2, 4)
    ratio, fast = ellipse(coefficients)
    times = ShortestPath(*isotropic_frame(grid, RING, coefficients), 24).times(np.ones(16))
    turned = (RING.receivers - RING.sources) @ [1, 1j] * np.exp(-1j * fast)
    assert ratio == pytest.approx(np.exp(0.2))
    np.testing.assert_allclose(
        times, np.sqrt(turned.real**2 / ratio + turned.imag**2 * ratio), 1e-3
    )
    first_order = RING.offsets * np.exp(coefficients @ Effects(0, True).harmonics(RING))
    np.testing.assert_allclose(times, first_order, 0.011)


def test_one_cell_with_a_wild_pick_and_small_errors_has_the_posterior_of_quadrature():
    rng, sigma = np.random.default_rng(2), 0.02
    times = 1.2 * RING.offsets + 2.5 * sigma * rng.standard_normal(15) + 0.7 * (np.arange(15) == 4)
    target = target_of(
        UniformPrior(0.5, 2), Grid.square(2, 1), Survey(RING, times, sigma), NoiseLaw()
    )
    fit = fit_target(target)
    _, chains = sample_structures(
        [fit], np.array([10]), Goal(rhat=1.01, ess=1500, max_solves=200_000), 1
    )

    # The share of wild picks, by equal steps of its prior; log factors, with the spike at zero.
    share = stats.beta(0.5, 50).ppf((np.arange(60) + 0.5) / 60)[:, None, None, None]
    slowness, logs = np.linspace(1.1, 1.3, 161), np.arange(0, 3, 0.025)
    weights = np.where(logs == 0, 0.9, 0.1 * 0.025 * np.exp(-logs))
    residuals = (times - slowness[:, None] * RING.offsets)[:, None]
    sound = stats.norm.pdf(residuals, 0, sigma * np.exp(logs)[:, None])
    wild = stats.cauchy.pdf(residuals, 0, WILD_WIDTH * fit.target.noise_level * sigma)
    mass = np.prod((1 - share) * sound + share * wild, axis=-1).sum(axis=0) * weights
    mass /= mass.sum()
    mean = mass.sum(axis=1) @ slowness
    std = np.sqrt(mass.sum(axis=1) @ (slowness - mean) ** 2)
    assert chains.converged
    assert chains.draws.mean() == pytest.approx(mean, abs=0.1 * std)
    assert chains.draws.std() == pytest.approx(std, rel=0.08)
    assert np.log(chains.noise).mean() == pytest.approx(mass.sum(axis=0) @ logs, abs=0.04)


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_picks_that_say_nothing_leave_the_scales_at_their_prior(has_jacobian, monkeypatch):
    """However wrong the Gaussian that carries the point. Without its Jacobian, they do not."""
    target = target_of(replace(PLAIN, view="map"), Grid.square(2, 3), Survey(RING, 1.0, 1e4))
    fit, rng = fit_target(target), np.random.default_rng(1)
    walker = first_walker(fit, rng)._replace(strides=np.array([0.5, 0.9]))
    tuning = first_tuning(fit, stacked([walker]), 6)
    tuning = tuning._replace(hyper_mean=np.full(3, 0.3), hyper_root=1.3 * np.eye(3))
    tuning = tuning._replace(hessian=np.diag(300.0 * (np.arange(fit.point.size) > 3)))
    if not has_jacobian:
        monkeypatch.setattr(gaussian.Gaussian, "log_volume", 0.0)
    records = stacked(
        Chain(target, tuning, rng).advance(walker, 2500 if has_jacobian else 300, False)
    )
    hypers = records.hypers[100:]
    is_prior = (
        np.abs(hypers.mean(axis=0)).max() < 0.25 and np.abs(hypers.std(axis=0) - 1).max() < 0.2
    )
    assert is_prior == has_jacobian
