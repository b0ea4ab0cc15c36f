"""The surveys' chains, on two posteriors that are known."""

import numpy as np
import pytest
from scipy import stats

from extomo import Geometry, Goal, Grid, Survey, UniformPrior
from extomo.paper.samplers.chains import gaussian
from extomo.paper.samplers.chains.driver import sample_chains
from extomo.paper.samplers.chains.moves import Chain
from extomo.paper.samplers.chains.tuning import first_tuning, first_walker, stacked
from extomo.problem.noise import WILD_WIDTH, NoiseLaw
from extomo.survey.model.prior import AdaptivePrior

pytestmark = pytest.mark.long

RING = Geometry.ring(6, 0.9, 10)


def test_one_cell_with_a_wild_pick_and_small_errors_has_the_posterior_of_quadrature(fitted):
    rng, sigma = np.random.default_rng(2), 0.02
    times = 1.2 * RING.offsets + 2.5 * sigma * rng.standard_normal(15) + 0.7 * (np.arange(15) == 4)
    survey, grid = Survey(RING, times, sigma), Grid.square(2, 1)
    fit = fitted(survey, grid, UniformPrior(0.5, 2), noise_law=NoiseLaw())
    _, chains = sample_chains([fit], np.ones(1), Goal(rhat=1.01, ess=4000, max_solves=400_000), 1)

    # The share of wild picks, by equal steps of its prior; log factors, with the spike at zero.
    share = stats.beta(0.5, 50).ppf((np.arange(60) + 0.5) / 60)[:, None, None, None]
    slowness, logs = np.linspace(1.1, 1.3, 161), np.arange(0, 3, 0.025)
    weights = np.where(logs == 0, 0.9, 0.1 * 0.025 * np.exp(-logs))
    residuals = (times - slowness[:, None] * RING.offsets)[:, None]
    sound = stats.norm.pdf(residuals, 0, sigma * np.exp(logs)[:, None])
    wild = stats.cauchy.pdf(residuals, 0, WILD_WIDTH * fit.scales.factor * sigma)
    mass = np.prod((1 - share) * sound + share * wild, axis=-1).sum(axis=0) * weights
    mass /= mass.sum()
    mean = mass.sum(axis=1) @ slowness
    std = np.sqrt(mass.sum(axis=1) @ (slowness - mean) ** 2)
    assert chains.converged
    assert chains.draws.mean() == pytest.approx(mean, abs=0.1 * std)
    assert chains.draws.std() == pytest.approx(std, rel=0.08)
    assert np.log(chains.noise).mean() == pytest.approx(mass.sum(axis=0) @ logs, abs=0.04)


@pytest.mark.parametrize("has_jacobian", [True, False])
def test_picks_that_say_nothing_leave_the_scales_at_their_prior(fitted, has_jacobian, monkeypatch):
    """However wrong the Gaussian that carries the point. Without its Jacobian, they do not."""
    fit = fitted(Survey(RING, 1.0, 1e4), Grid.square(2, 3), AdaptivePrior(0.05, 20, "map", 1, 1))
    rng, count = np.random.default_rng(1), fit.scales.hypers.size
    walker = first_walker(fit, rng)._replace(strides=np.array([0.5, 0.9]))
    tuning = first_tuning(fit, stacked([walker]), 6)
    tuning = tuning._replace(hyper_mean=np.full(count, 0.3), hyper_root=1.3 * np.eye(count))
    tuning = tuning._replace(hessian=np.diag(300.0 * (np.arange(fit.point.size) > 3)))
    if not has_jacobian:
        monkeypatch.setattr(gaussian.Gaussian, "log_volume", 0.0)
    records = stacked(Chain(fit, tuning, rng).advance(walker, 6000 if has_jacobian else 300, False))
    hypers = records.hypers[100:]
    is_prior = (
        np.abs(hypers.mean(axis=0)).max() < 0.25 and np.abs(hypers.std(axis=0) - 1).max() < 0.2
    )
    assert is_prior == has_jacobian
