"""The priors' densities, and a kind that the package has never seen."""

import json
from dataclasses import dataclass

import numpy as np
import pytest
from scipy import stats
from scipy.special import ndtr

import extomo
from extomo.paper.inversion import invert_survey
from extomo.paper.priors import Prior
from extomo.paper.results import prior_from

pytestmark = pytest.mark.long


@dataclass(frozen=True, eq=False)
class RisingPrior(Prior):
    """Independent cells, with a density that rises linearly from `min` to `max`."""

    def slowness(self, latent):
        return self.min + (self.max - self.min) * np.sqrt(ndtr(latent))


PRIOR, KNOWN = RisingPrior(0.2, 1.0), stats.triang(1, 0.2, 0.8)
GRID, SURVEY = extomo.Grid.square(2, 2), extomo.Survey(extomo.Geometry.ring(4, 1.0), 1.0, 1e4)


@pytest.mark.parametrize("field", ["cells", "spline"])
def test_with_times_that_say_nothing_the_posterior_is_a_new_prior_and_says_so(field):
    result = invert_survey(SURVEY, GRID, PRIOR, field=field, goal=extomo.Goal(ess=1500), threads=1)
    # A uniform prior would have a mean of 0.6, and a std of 0.23.
    np.testing.assert_allclose(result["mean"], KNOWN.mean(), atol=0.03)
    np.testing.assert_allclose(result["std"], KNOWN.std(), atol=0.02)
    assert json.loads(result.parameters)["prior"] == "RisingPrior(min=0.2, max=1.0)"
    with pytest.raises(extomo.InputError, match="not RisingPrior"):
        prior_from(result)


def test_the_extensions_refuse_a_new_prior():
    with pytest.raises(extomo.InputError, match="needs a uniform prior, not RisingPrior"):
        invert_survey(SURVEY, GRID, PRIOR, method="extensions")


def test_the_velocity_prior_is_uniform_in_velocity():
    velocities = 1 / extomo.UniformVelocityPrior(0.5, 3).draw(
        extomo.Grid.square(1, 21), 10, np.random.default_rng(1)
    )
    assert stats.kstest(velocities.ravel(), stats.uniform(0.5, 2.5).cdf).pvalue > 0.01
