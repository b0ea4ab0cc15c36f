"""The exact sampler against posteriors that are known, with a control that must fail."""

import numpy as np
import pytest

from extomo import CorrelatedPrior, Geometry, Goal, Grid, ShortestPath, Survey
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.hamiltonian import NOISE_PRIOR
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.paper.validation import (
    AS_SHIPPED,
    CONTROL,
    NO_SURROGATE,
    VARIANTS,
    calibrate,
    check_seeds,
    check_symmetry,
    competing_rays,
    mean_and_error,
    straight_rays,
)
from extomo.support.randomness import stream

pytestmark = pytest.mark.long


@pytest.fixture(
    scope="module", params=[lambda: competing_rays(24), straight_rays], ids=["quadrature", "linear"]
)
def known(request):
    return request.param()


@pytest.mark.parametrize("variant", VARIANTS)
def test_the_exact_sampler(known, variant):
    check = known.check(variant, 60_000 if variant == NO_SURROGATE else 6000, seed=1)
    assert check.passed == (variant != CONTROL), check


@pytest.mark.parametrize("variant", [AS_SHIPPED, CONTROL])
def test_calibration(variant):
    check = calibrate(variant, 12, 1, lambda *_: None)
    assert check.passed == (variant != CONTROL), check


@pytest.mark.parametrize("surrogate", [True, False])
def test_inferred_noise_and_the_correlated_prior(surrogate):
    """The reference weights prior draws by the likelihood with the noise integrated out."""
    grid, geometry = Grid.square(2, 2), Geometry.ring(5, 0.9)
    forward, prior = ShortestPath(grid, geometry, 2), CorrelatedPrior(1.0, 3.0, (1.5, 1.0))
    times = forward.times([1.5, 2.0, 2.5, 1.8]) + 0.6 * np.cos(2.5 * np.arange(10))
    survey, models = Survey(geometry, times, 0.1), prior.draw(grid, 200_000, stream(2))
    shape, rate = NOISE_PRIOR[0] + 5, NOISE_PRIOR[1] + survey.misfit(forward.times(models))
    expected = np.average(np.column_stack([models, shape / rate]), 0, rate**-shape)
    options = {"goal": Goal(chains=2, max_solves=8000), "infer_noise": True, "stop_early": False}
    chains = run_chains(
        ExactSampler(forward, survey, prior, surrogate=surrogate, seed=1, **options)
    )
    mean, error = mean_and_error(np.dstack([chains.draws, chains.noise**-2]))
    assert np.all(np.abs(mean - expected) < 4 * error)
    assert np.all(error < 0.05 * expected)


def test_the_agreement_checks_see_a_shifted_cell():
    draws, other = stream(1).standard_normal((2, 4, 500, 3, 3))
    symmetries = list(symmetries_of(Survey(Geometry.ring(4, 1.0), np.ones(6), 0.1)))
    assert len(symmetries) == 8
    assert check_symmetry(draws, symmetries).passed
    assert check_seeds(draws, other).passed
    draws[..., 0, 1] += 0.25
    assert not check_symmetry(draws, symmetries).passed
    assert not check_seeds(draws, other).passed
