"""Posteriors whose distances are known beforehand."""

from functools import cache

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.inference.marginals import Marginals
from extomo.paper.panels import DEFAULT_PANELS
from extomo.paper.posteriors import chains_dataset, posterior_dataset
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.tables.errors import VerdictScale


def problem(cells, width, bounds, stations=8):
    ring = Geometry.ring(stations, 3 / 7 * width)
    survey = Survey(ring, np.full(len(ring), 5.0), np.asarray(0.1))
    return Grid.square(width, cells), survey, UniformPrior(*bounds)


@pytest.fixture(autouse=True, scope="module")
def one_thread():
    """As in a job. On small matrices, BLAS spends its time waiting for its other threads."""
    with threadpool_limits(1, user_api="blas"):
        yield


@pytest.fixture
def scale():
    return VerdictScale(0.05, 0.15, 0.30, noise_margin=2)


@pytest.fixture(scope="session")
def gaussian():
    """Normal marginals of one width, so that a distance is the shift of the mean."""

    def make(mean, cells=7, width=7.0, bounds=(0.2, 4.0), bins=380, stations=8):
        grid, survey, prior = problem(cells, width, bounds, stations)
        edges = prior.bin_edges(bins)
        means = np.broadcast_to(mean, grid.shape).reshape(-1, 1)
        logs = -0.5 * (((edges[:-1] + edges[1:]) / 2 - means) / 0.1) ** 2
        return posterior_dataset(grid, survey, prior, Marginals.from_logs(edges, logs), 51)

    return make


@pytest.fixture(scope="session")
def sampled():
    """Four chains of independent normal draws. With `spread`, they sit that far apart."""

    @cache
    def make(mean, seed=0, cells=7, draws=1000, spread=0.0, bounds=(0.2, 4.0)):
        grid, survey, prior = problem(cells, 7.0, bounds)
        centres = mean + spread * (np.arange(4) - 1.5)[:, None, None]
        values = np.random.default_rng(seed).normal(centres, 0.1, (4, draws, grid.size))
        chains = Chains(values, np.full(4, 0.5), 100 + 4 * np.arange(1, draws + 1), 100 + 4 * draws)
        return chains_dataset(grid, survey, prior, chains, 190)

    return make


@pytest.fixture
def panels(gaussian):
    """Panels (a) to (h) and (m), each shifted from the last."""
    means = 1 + np.cumsum([0, 0.8, 0.02, 0.1, 0.25, 0.5, 0.3, -0.4, 0.37])
    return {name: gaussian(mean) for name, mean in zip(DEFAULT_PANELS, means, strict=True)}
