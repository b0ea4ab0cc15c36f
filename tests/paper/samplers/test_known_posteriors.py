"""Every sampler against posteriors that are known, each with a control that must fail."""

from dataclasses import replace

import numpy as np
import pytest

from extomo import (
    CorrelatedPrior,
    Geometry,
    Grid,
    RayDictionary,
    ShortestPath,
    Survey,
    UniformPrior,
)
from extomo.inference.marginals import Marginals
from extomo.paper.samplers.fit import fit_model
from extomo.paper.samplers.metropolis import metropolis
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.paper.samplers.validation.agreement import check_seeds, check_symmetry
from extomo.paper.samplers.validation.calibration import calibrate
from extomo.paper.samplers.validation.checks import (
    AS_SHIPPED,
    CONTROL,
    NO_SURROGATE,
    VARIANTS,
    mean_and_error,
)
from extomo.paper.samplers.validation.known import competing_rays, straight_rays
from extomo.paper.samplers.weighting import single_datum_posteriors
from extomo.problem.noise import NOISE_PRIOR
from extomo.support.randomness import stream

pytestmark = pytest.mark.long

PRIOR = UniformPrior(0.2, 4.0)


@pytest.fixture(
    scope="module", params=[lambda: competing_rays(24), straight_rays], ids=["quadrature", "linear"]
)
def known(request):
    return request.param()


@pytest.mark.parametrize("variant", VARIANTS, ids=lambda variant: variant.name)
def test_the_exact_sampler(known, variant):
    check = known.check(variant, 60_000 if variant is NO_SURROGATE else 6000, seed=1)
    assert check.passed == (variant is not CONTROL), check


@pytest.mark.parametrize("variant", [AS_SHIPPED, CONTROL], ids=lambda variant: variant.name)
def test_calibration(variant):
    check = calibrate(variant, 12, seed=1)
    assert check.passed == (variant is not CONTROL), check


@pytest.mark.parametrize("variant", [AS_SHIPPED, NO_SURROGATE], ids=lambda variant: variant.name)
def test_inferred_noise_and_the_correlated_prior(variant):
    """The reference weights prior draws by the likelihood with the noise integrated out."""
    grid, geometry = Grid.square(2, 2), Geometry.ring(5, 0.9)
    forward, prior = ShortestPath(grid, geometry, 2), CorrelatedPrior(1.0, 3.0, (1.5, 1.0))
    times = forward.times([1.5, 2.0, 2.5, 1.8]) + 0.6 * np.cos(2.5 * np.arange(10))
    survey, models = Survey(geometry, times, 0.1), prior.draw(grid, 200_000, stream(2))
    shape, rate = NOISE_PRIOR[0] + 5, NOISE_PRIOR[1] + survey.misfit(forward.times(models))
    expected = np.average(np.column_stack([models, shape / rate]), 0, rate**-shape)
    chains = variant.sample(forward, survey, prior, 8000, 1, infer_noise=True)
    mean, error = mean_and_error(np.dstack([chains.draws, chains.noise**-2]))
    assert np.all(np.abs(mean - expected) < 4 * error)
    assert np.all(error < 0.05 * expected)


@pytest.mark.parametrize(("sigma_factor", "agrees"), [(1, True), (1.5, False)])
def test_metropolis(known, sigma_factor, agrees):
    survey = replace(known.survey, sigma=sigma_factor * known.survey.sigma)
    starts = PRIOR.draw(known.forward.grid, 4, stream(1))
    chains = metropolis(
        known.forward, survey, (0.2, 4.0), starts,
        steps=60_000, burn_in=2000, thin=10, step_sizes=[0.15, 2.0], seed=1, label="test",
    )  # fmt: skip
    centred = chains.draws - known.mean
    mean, error = mean_and_error(np.dstack([centred, centred**2 - np.diag(known.covariance)]))
    assert (np.abs(mean / error).max() < 4) == agrees
    assert chains.draws.shape == (4, 5800, 4)


@pytest.mark.parametrize(("time", "sigma", "by_chain"), [(2.0, 0.2, False), (0.6, 0.01, True)])
def test_weighted_draws_and_their_fallback(time, sigma, by_chain):
    grid, geometry = Grid.regular((0, 2), (0, 1), 2, 1), Geometry([[0, 0], [2, 0]], [[0, 1]])
    forward = RayDictionary(grid, geometry, [np.array([[1.0, 1.0], [2.0, 0.5]])])
    found = single_datum_posteriors(
        forward, lambda _: forward, np.zeros(1, int), np.array([time]), np.array([sigma]), PRIOR,
        bins=76, draws=200_000, batches=2, seed=1, label="test",
    )  # fmt: skip
    a, b = (axis.ravel() for axis in np.meshgrid(*[0.2 + (np.arange(1520) + 0.5) / 400] * 2))
    weights = np.exp(-0.5 * ((np.minimum(a + b, 2 * a + b / 2) - time) / sigma) ** 2)
    expected = Marginals.from_draws(PRIOR.bin_edges(76), np.column_stack([a, b]), weights)
    assert bool(found.by_chain) == by_chain
    assert replace(expected, mass=found.mass.mean(axis=0)[0]).distance(expected).max() < 0.01


def test_the_fit_finds_the_model_and_the_noise():
    known = straight_rays()
    assert fit_model(known.forward, known.survey, PRIOR).slowness == pytest.approx(
        known.mean, abs=0.01
    )
    noisy = replace(known.survey, times=known.survey.times + 0.03 * stream(1).standard_normal(21))
    fit = fit_model(known.forward, noisy, PRIOR, infer_noise=True)
    assert fit.noise * 0.15 == pytest.approx(np.std(fit.times - noisy.times), rel=0.1)


def test_the_agreement_checks_see_a_shifted_cell():
    draws, other = stream(1).standard_normal((2, 4, 500, 3, 3))
    symmetries = symmetries_of(Survey(Geometry.ring(4, 1.0), np.ones(6), 0.1))
    assert len(symmetries) == 8
    assert check_symmetry(draws, symmetries).passed
    assert check_seeds(draws, other).passed
    draws[..., 0, 1] += 0.25
    assert not check_symmetry(draws, symmetries).passed
    assert not check_seeds(draws, other).passed
