"""Fast marching through cells and splines, its derivatives, and marching on."""

import numpy as np
import pytest
from scipy.ndimage import map_coordinates

from extomo import FastMarching, Geometry, Grid, InputError, ShortestPath, Survey, UniformPrior
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.metropolis import Metropolis
from extomo.paper.solvers.remarching import Remarching
from extomo.paper.solvers.spline import spline_weights

pytestmark = pytest.mark.long

GRID, RING = Grid.square(7, 7), Geometry.ring(5, 3.0, first_angle=10)
MODEL = np.random.default_rng(0).uniform(1, 3, GRID.size)


def velocity_at(position):
    """By scipy, whose knots are at whole numbers."""
    knots = 1 / MODEL.reshape(GRID.shape)
    return map_coordinates(
        knots, (position - 0.5).T[::-1], order=3, prefilter=False, mode="nearest"
    )


def test_the_spline_is_scipys():
    position = np.random.default_rng(1).uniform(0, 7, (200, 2))
    cells, weights = spline_weights(GRID, position)
    np.testing.assert_allclose((weights / MODEL[cells]).sum(axis=1), velocity_at(position))


def test_marching_through_the_spline_gives_the_shortest_paths_through_it():
    fine = Grid.square(7, 105)
    expected = ShortestPath(fine, RING).times(1 / velocity_at(GRID.in_cells(fine.centres)))
    spline, cells = (
        np.mean(np.abs(FastMarching(GRID, RING, 16, field).times(MODEL) / expected - 1))
        for field in ("spline", "cells")
    )
    assert spline < 0.005 < cells / 2


@pytest.mark.parametrize("field", ["cells", "spline"])
def test_the_derivatives_are_finite_differences(field):
    solver = FastMarching(GRID, RING, field=field)
    times, derivatives = solver.linearise(MODEL)
    differences = (solver.times(MODEL + 1e-7 * np.eye(GRID.size)) - times).T / 1e-7
    np.testing.assert_allclose(derivatives, differences, atol=1e-4)


def test_an_unknown_field_is_named():
    with pytest.raises(InputError, match="field: must be cells or spline"):
        FastMarching(GRID, RING, field="nodes")


@pytest.mark.parametrize(
    ("cells", "intervals", "field"), [(7, 4, "cells"), (5, 3, "spline"), (4, 20, "cells")]
)
def test_a_chain_is_that_of_plain_marching(cells, intervals, field):
    grid, ring = Grid.square(7, cells), Geometry.ring(6, 2.9)
    survey = Survey(ring, 1.6 * ring.offsets, 0.2)
    prior = UniformPrior(0.2, 4)
    walk = survey, prior, prior.draw(grid, 2, np.random.default_rng(1)), [0.5], 300
    plain, quick = (
        run_chains(Metropolis(solver(grid, ring, intervals, field), *walk, seed=1))
        for solver in (FastMarching, Remarching)
    )
    assert 0.1 < plain.acceptance.mean() < 0.9
    np.testing.assert_array_equal(quick.draws, plain.draws)
