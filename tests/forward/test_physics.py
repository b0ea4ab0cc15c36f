"""Closed forms, reciprocity and convergence, for all three forward models."""

import numpy as np
import pytest

from extomo import FastMarching, Geometry, Grid, RayDictionary, ShortestPath, UniformPrior
from extomo.forward.interface import misfit_gradient
from extomo.forward.rays import path_lengths
from extomo.support.randomness import stream

GRID, RING = Grid.square(7, 7), Geometry.ring(8, 3.0)
ROUGH = UniformPrior(0.2, 4.0).draw(GRID, 8, stream(1))


def sagging_rays(grid, geometry, intervals):
    """A dictionary of rays that drop to a level, run along it and rise; and of circular arcs."""
    rays = []
    for a, b in zip(geometry.sources, geometry.receivers, strict=True):
        share = np.linspace(0, 1, 17)[:, None]
        turns = np.linspace(0, 0.5, 4 * intervals)
        paths = [a + share * (b - a) + 4 * sag * share * (1 - share) * [0, 1] for sag in 4 * turns]
        paths += [
            [a, [a[0] + t * (b - a)[0], 1.001], [b[0] - t * (b - a)[0], 1.001], b] for t in turns
        ]
        rays.append(np.array([path_lengths(grid, p) for p in paths if grid.contains(p).all()]))
    return RayDictionary(grid, geometry, rays)


SOLVERS = [(ShortestPath, 0.002), (FastMarching, 0.02), (sagging_rays, 0.002)]
LINE = Geometry([[0, 0], [2, 0], [6.3, 0], [10, 0]], [[0, 1], [0, 2], [0, 3]])


@pytest.mark.parametrize(("solver", "tolerance"), SOLVERS)
def test_homogeneous(solver, tolerance):
    times = solver(GRID, RING, 8).times(np.full(49, 1.7))
    assert times == pytest.approx(1.7 * RING.offsets, rel=tolerance)


@pytest.mark.parametrize(("solver", "tolerance"), SOLVERS)
def test_two_layers_with_a_head_wave(solver, tolerance):
    grid = Grid.regular((0, 10), (0, 3), 10, 3)
    model = np.where(grid.centres[:, 1] < 1, 2.0, 1.0)
    direct, head = 2 * LINE.offsets, LINE.offsets + 2 * np.sqrt(2**2 - 1)
    assert (direct < head).tolist() == [True, False, False]
    assert solver(grid, LINE, 16).times(model) == pytest.approx(
        np.minimum(direct, head), rel=tolerance
    )


@pytest.mark.parametrize("solver", [ShortestPath, FastMarching, sagging_rays])
def test_a_linear_gradient_of_velocity(solver):
    grid, slope = Grid.regular((0, 10), (0, 3), 100, 60), 0.2
    times = solver(grid, LINE, 6).times(1 / (1 + slope * grid.centres[:, 1]))
    assert times == pytest.approx(2 / slope * np.arcsinh(slope * LINE.offsets / 2), rel=0.006)


@pytest.mark.parametrize("solver", [ShortestPath, FastMarching])
def test_reciprocity(solver):
    there, back = (solver(GRID, Geometry(RING.stations, [pair]), 16) for pair in ([1, 4], [4, 1]))
    if solver is ShortestPath:  # it solves from one end alone
        assert there.arrays.shots.station != back.arrays.shots.station
    assert there.times(ROUGH) == pytest.approx(back.times(ROUGH), rel=1e-6)


@pytest.mark.parametrize(("solver", "gain"), [(ShortestPath, 3.0), (FastMarching, 1.6)])
def test_halving_the_mesh_shrinks_the_error(solver, gain):
    reference = ShortestPath(GRID, RING, 64).times(ROUGH)
    errors = np.array(
        [np.linalg.norm(solver(GRID, RING, n).times(ROUGH) - reference) for n in (4, 8, 16)]
    )
    assert np.all(errors[:-1] > gain * errors[1:])


def test_eight_intervals_are_within_a_hundredth_of_a_second():
    error = ShortestPath(GRID, RING, 8).times(ROUGH) - ShortestPath(GRID, RING, 64).times(ROUGH)
    assert np.sqrt(np.mean(error**2)) < 0.01


@pytest.mark.parametrize("solver", [ShortestPath, sagging_rays])
def test_time_is_the_integral_along_the_ray(solver):
    times, lengths = solver(GRID, RING, 4).trace(ROUGH)
    assert np.einsum("mdc,mc->md", lengths, ROUGH) == pytest.approx(times, rel=1e-5)


def test_marched_rays_are_real_paths_that_approach_the_fastest():
    along = np.einsum("mdc,mc->md", FastMarching(GRID, RING, 16).trace(ROUGH)[1], ROUGH)
    late = along - ShortestPath(GRID, RING, 64).times(ROUGH)
    assert late.min() > -0.002
    assert late.mean() < 0.15


@pytest.mark.parametrize("solver", [ShortestPath, FastMarching, sagging_rays])
def test_the_gradient_matches_finite_differences(solver):
    forward, model = solver(GRID, RING, 4), ROUGH[:1].copy()
    observed, precision = 2 * RING.offsets, np.linspace(1, 2, 28)
    slope = np.zeros((1, 49))
    misfit_gradient(forward.arrays, model, observed, precision, np.empty((1, 28)), slope)
    step = 1e-7 if solver is FastMarching else 1e-3  # the others are in single precision
    above, below = (
        (forward.times(model + sign * step * np.eye(49)) - observed) ** 2 @ precision / 2
        for sign in (1, -1)
    )
    assert slope[0] == pytest.approx((above - below) / (2 * step), abs=0.01 * np.abs(slope).max())


def test_no_ray_crosses_the_air_above_a_valley():
    x = np.linspace(-4, 4, 9)
    grid = Grid(x, np.array([-2.0, -1, 0]), relief=np.abs(x))
    times = ShortestPath(grid, Geometry([[-4, 4], [4, 4]], [[0, 1]])).times(np.ones(grid.size))
    assert times == pytest.approx(8 * np.sqrt(2), rel=1e-6)
