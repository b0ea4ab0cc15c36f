"""A kind of prior that the package has never seen answers for itself everywhere."""

import json
import re
from dataclasses import dataclass, replace

import numpy as np
import pytest
from extomo.survey.solve import Watcher, solve
from scipy import stats
from scipy.special import ndtr

import extomo
from extomo.io.shipped import workflow_root
from extomo.paper.posteriors import prior_from
from extomo.paper.priors import Prior
from extomo.survey.assess.dataset import result_dataset
from extomo.survey.model.choices import describe_plan
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings
from extomo.survey.picks.read import read_picks

pytestmark = pytest.mark.long


@dataclass(frozen=True, eq=False)
class RisingPrior(Prior):
    """Independent cells, with a density that rises linearly from `min` to `max`."""

    def slowness(self, latent):
        return self.min + (self.max - self.min) * np.sqrt(ndtr(latent))

    def field(self, grid):
        return np.zeros(grid.size), np.eye(grid.size)

    def parameters(self):
        return {"prior_slope": "rising"}


PRIOR, KNOWN = RisingPrior(0.2, 1.0), stats.triang(1, 0.2, 0.8)


@pytest.mark.parametrize("method", ["exact", "ensemble"])
def test_with_picks_that_say_nothing_the_result_is_that_prior_and_says_so(method):
    settings = Settings(method, cells=(2, 2), sigma=1e4, ess=1500, max_solves=60_000)
    plan = make_plan(read_picks(workflow_root() / "examples/crosshole.csv"), settings)
    plan = replace(plan, prior=PRIOR, prior_kind="rising")
    result = result_dataset(plan, solve(plan, 1, None, Watcher()))
    # A uniform prior would have a mean and a median of 0.6, and a std of 0.23.
    np.testing.assert_allclose(result["mean"], KNOWN.mean(), atol=0.03)
    np.testing.assert_allclose(result["prior_median"], KNOWN.median())
    np.testing.assert_allclose(result["prior_std"], KNOWN.std(), atol=0.01)
    np.testing.assert_allclose(result["narrowing"], 0, atol=0.15)
    assert json.loads(result.parameters)["prior_slope"] == "rising"
    assert dict(describe_plan(plan))["Prior"].startswith("rising, velocity 1")
    with pytest.raises(extomo.InputError, match="not RisingPrior"):
        prior_from(result)


def test_the_extensions_refuse_it():
    ring = extomo.Geometry.ring(4, 1.0)
    survey, grid = extomo.Survey(ring, ring.offsets / 2, 0.1), extomo.Grid.square(2, 2)
    with pytest.raises(extomo.InputError, match="needs a uniform prior, not RisingPrior"):
        extomo.invert(survey, grid, PRIOR, method="extensions")


def test_no_module_asks_what_kind_a_prior_is():
    sources = list((workflow_root() / "workflow/lib/extomo").rglob("*.py"))
    asks = re.compile(r"(isinstance|issubclass)\([^)]*\wPrior")
    assert sources
    assert not [path.name for path in sources if asks.search(path.read_text(encoding="utf-8"))]
