"""The sweeping solver, against the solver with a queue and against differences."""

import numpy as np
import pytest

from extomo import Geometry, Grid, ShortestPath
from extomo.forward.sweeps import Sweeps, spread, trace

RNG = np.random.default_rng(3)
GRID = Grid(
    np.cumsum(RNG.uniform(0.7, 1.3, 11)),
    np.cumsum(RNG.uniform(0.7, 1.3, 9)),
    RNG.uniform(0, 0.3, 11),
)
POINTS = RNG.uniform(
    [GRID.x_edges[0], GRID.y_edges[0]], [GRID.x_edges[-1], GRID.y_edges[-1]], (24, 2)
)
POINTS[0] = GRID.x_edges[3], GRID.y_edges[2]  # on a corner
# More shots than lanes, in every direction, and some pairs within one cell.
GEOMETRY = Geometry.all_pairs(POINTS + np.outer(GRID.relief_at(POINTS[:, 0]), [0, 1]))
MODELS = np.exp(0.08 * RNG.standard_normal((3, GRID.size)))


@pytest.mark.parametrize(("intervals", "up"), [(4, 1), (4, -1), (8, -1)])
def test_it_finds_the_shortest_paths_that_do_not_turn_back(intervals, up):
    times = Sweeps(GRID, GEOMETRY, (intervals, intervals), up=up).times(MODELS)
    late = times / ShortestPath(GRID, GEOMETRY, intervals).times(MODELS) - 1
    assert late.min() > -2e-4
    assert np.quantile(late, 0.85) < 2e-4
    assert late.max() < 0.05


@pytest.mark.parametrize("intervals", [2, 5, 8])
def test_with_turning_it_finds_every_shortest_path_and_its_ray(intervals):
    rough = RNG.uniform(0.2, 4, (4, GRID.size))
    least = ShortestPath(GRID, GEOMETRY, intervals).times(rough)
    plain, solver = (Sweeps(GRID, GEOMETRY, (intervals,) * 2, turning=on) for on in (False, True))
    np.testing.assert_allclose(solver.times(rough), least, atol=2e-3)
    assert (plain.times(rough) - least).max() > 0.5
    fronts, times, spent = solver.fronts(), np.empty(len(GEOMETRY)), np.empty(GRID.size)
    spread(solver.mesh, fronts, rough[0], times)
    trace(solver.mesh, fronts, np.ones(times.size), spent)
    lengths = ShortestPath(GRID, GEOMETRY, intervals).trace(rough[0])[1].sum(axis=0)
    assert np.abs(spent - lengths * rough[0]).sum() < 0.02 * times.sum()


def test_a_head_wave_has_its_closed_form():
    grid = Grid(np.arange(0.0, 61, 2), np.arange(0.0, 7))
    x = np.arange(1.0, 60, 2)
    stations = np.column_stack([np.append(30, x), np.zeros(31)])
    geometry = Geometry(stations, np.column_stack([np.zeros(30, int), 1 + np.arange(30)]))
    [times] = Sweeps(grid, geometry, (7, 2)).times(np.where(grid.centres[:, 1] < 4, 2.5, 0.5)[None])
    offsets = geometry.offsets
    np.testing.assert_allclose(
        times, np.minimum(2.5 * offsets, offsets / 2 + 8 * 6**0.5), rtol=3e-3
    )


def test_the_traced_rays_are_the_gradient():
    solver, weights = Sweeps(GRID, GEOMETRY, (5, 4)), RNG.standard_normal(len(GEOMETRY))
    fronts, times, spent = solver.fronts(), np.empty(len(GEOMETRY)), np.empty(GRID.size)
    spread(solver.mesh, fronts, MODELS[0], times)
    trace(solver.mesh, fronts, weights, spent)
    assert spent.sum() == pytest.approx(weights @ times)
    steps = 2e-3 * np.eye(GRID.size)
    differences = (
        solver.times(MODELS[0] * (1 + steps)) - solver.times(MODELS[0] * (1 - steps))
    ) / 4e-3
    assert np.std(differences @ weights - spent) < 0.15 * np.std(spent)


def test_rays_go_round_cells_that_are_outside():
    grid = Grid.regular((0, 6), (0, 3), 6, 3)
    inside = np.ones(grid.shape, bool)
    inside[:2, 2:4] = False
    pair = Geometry(np.array([(0.0, 0), (6, 0)]), np.array([(0, 1)]))
    [[time]] = Sweeps(grid, pair, (4, 4), inside.ravel()).times(np.ones((1, grid.size)))
    assert time == pytest.approx(2 + 4 * 2**0.5, rel=1e-4)
