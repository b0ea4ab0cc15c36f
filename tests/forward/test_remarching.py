"""Marching on from an earlier front gives the chain that marching afresh gives."""

import numpy as np
import pytest

from extomo import FastMarching, Geometry, Grid, Survey, UniformPrior
from extomo.paper.samplers.metropolis import metropolis
from extomo.paper.solvers.fmm import Remarching

pytestmark = pytest.mark.long


@pytest.mark.parametrize(
    ("cells", "intervals", "field"), [(7, 4, "cells"), (5, 3, "spline"), (4, 20, "cells")]
)
def test_a_chain_is_that_of_plain_marching(cells, intervals, field):
    grid, ring = Grid.square(7, cells), Geometry.ring(6, 2.9)
    survey = Survey(ring, 1.6 * ring.offsets, 0.2)
    starts = UniformPrior(0.2, 4).draw(grid, 2, np.random.default_rng(1))
    sizes = {"steps": 500, "burn_in": 0, "thin": 1, "step_sizes": [0.5], "seed": 1, "label": "test"}
    plain, quick = (
        metropolis(solver(grid, ring, intervals, field), survey, (0.2, 4), starts, **sizes)
        for solver in (FastMarching, Remarching)
    )
    assert 0.1 < plain.acceptance.mean() < 0.9
    np.testing.assert_array_equal(quick.draws, plain.draws)
