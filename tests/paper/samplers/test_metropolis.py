"""Metropolis, and weighted draws from the prior, against posteriors that are known."""

from dataclasses import replace

import numpy as np
import pytest

from extomo import Geometry, Grid, RayDictionary, UniformPrior
from extomo.inference.marginals import Marginals
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.metropolis import Metropolis, single_datum_posteriors
from extomo.paper.validation import competing_rays, mean_and_error, straight_rays
from extomo.support.randomness import stream

pytestmark = pytest.mark.long

PRIOR = UniformPrior(0.2, 4.0)


@pytest.fixture(
    scope="module", params=[lambda: competing_rays(24), straight_rays], ids=["quadrature", "linear"]
)
def known(request):
    return request.param()


@pytest.mark.parametrize(("sigma_factor", "agrees"), [(1, True), (1.5, False)])
def test_metropolis(known, sigma_factor, agrees):
    survey = replace(known.survey, sigma=sigma_factor * known.survey.sigma)
    starts = PRIOR.draw(known.forward.grid, 4, stream(1))
    lengths = {"steps": 60_000, "burn_in": 2000, "thin": 10}
    chains = run_chains(
        Metropolis(known.forward, survey, PRIOR, starts, [0.15, 2.0], seed=1, **lengths)
    )
    centred = chains.draws - known.mean
    mean, error = mean_and_error(np.dstack([centred, centred**2 - np.diag(known.covariance)]))
    assert (np.abs(mean / error).max() < 4) == agrees
    assert chains.draws.shape == (4, 5800, 4)


@pytest.mark.parametrize(("time", "sigma", "by_chain"), [(2.0, 0.2, False), (0.6, 0.01, True)])
def test_weighted_draws_and_their_fallback(time, sigma, by_chain):
    grid, geometry = Grid.regular((0, 2), (0, 1), 2, 1), Geometry([[0, 0], [2, 0]], [[0, 1]])
    forward = RayDictionary(grid, geometry, [np.array([[1.0, 1.0], [2.0, 0.5]])])
    sizes = {"bins": 76, "draws": 200_000, "batches": 2, "seed": 1, "label": "test"}
    found = single_datum_posteriors(forward, np.array([[time, sigma]]), PRIOR, **sizes)
    a, b = (axis.ravel() for axis in np.meshgrid(*[0.2 + (np.arange(1520) + 0.5) / 400] * 2))
    weights = np.exp(-0.5 * ((np.minimum(a + b, 2 * a + b / 2) - time) / sigma) ** 2)
    expected = Marginals.from_draws(PRIOR.bin_edges(76), np.column_stack([a, b]), weights)
    assert bool(found.by_chain) == by_chain
    assert replace(expected, mass=found.mass.mean(axis=0)[0]).distance(expected).max() < 0.01
