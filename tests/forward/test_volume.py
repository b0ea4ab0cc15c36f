"""The volume's solver, against closed forms, symmetry and the solver of two axes."""

import numpy as np
import pytest

from extomo import Geometry, Grid, ShortestPath
from extomo.forward.volume.solver import Eikonal

ACROSS = np.linspace(0, 60, 41)
DEPTHS = np.linspace(0, 24, 41)


def all_pairs(height, sources=18, receivers=30):
    """At random places, with z from a function of x and y."""
    plan = np.random.default_rng(1).uniform(2, 58, (sources + receivers, 2))
    pairs = np.indices((sources, receivers)).reshape(2, -1).T + np.array([0, sources])
    return Geometry(np.column_stack([plan, height(*plan.T)]), pairs)


def error(grid, geometry, slowness, true, **options):
    """The rms, in hundredths of the median time."""
    [times] = Eikonal(grid, geometry, **options).times(slowness[None])
    return 100 * np.sqrt(np.mean((times - true) ** 2)) / np.median(true)


def test_rays_in_uniform_ground_are_straight_under_a_hill():
    def hill(x, y):
        return 0.003 * ((x - 30) ** 2 + (y - 25) ** 2)

    grid = Grid.along([ACROSS, ACROSS, DEPTHS], hill(*np.meshgrid(ACROSS, ACROSS)))
    geometry = all_pairs(lambda x, y: hill(x, y) + 0.01 + x % 12 * (y > 30))
    assert error(grid, geometry, np.ones(grid.size), geometry.offsets) < 0.1


def test_a_tilted_gradient_has_its_closed_form():
    def velocity(points):
        return 2 + points @ [0.006, -0.004, 0.02]

    grid, rise = Grid.along([ACROSS, ACROSS, DEPTHS]), np.linalg.norm([0.006, 0.004, 0.02])
    geometry = all_pairs(lambda x, y: 7 * x % 15)
    ends = velocity(geometry.sources) * velocity(geometry.receivers)
    true = np.arccosh(1 + (rise * geometry.offsets) ** 2 / (2 * ends)) / rise
    assert error(grid, geometry, 1 / velocity(grid.centres), true) < 1 / 3


@pytest.mark.parametrize(("slope", "up"), [(0, -1), (0, 1), (0.4, -1), (0.4, 1)])
def test_head_waves_follow_a_sharp_interface_on_any_slope(slope, up):
    def ground(x, y):
        return slope * (0.8 * x - 0.6 * y)

    grid = Grid.along([ACROSS, ACROSS, np.sort(-up * DEPTHS)], ground(*np.meshgrid(ACROSS, ACROSS)))
    slowness = np.repeat(np.where(np.abs(grid.middles[0]) < 4.2, 2, 0.4), 40 * 40)
    geometry, across = all_pairs(ground), 4.2 / np.hypot(1, slope)
    true = np.minimum(2 * geometry.offsets, 0.4 * geometry.offsets + 2 * across * np.sqrt(3.84))
    assert error(grid, geometry, slowness, true, up=up) < 0.5


def test_rays_go_round_a_slow_pillar_as_they_do_in_a_plane():
    plane, geometry = Grid(ACROSS, ACROSS), all_pairs(lambda x, y: 0 * x + 3)
    slowness = 1 + 0.6 * np.exp(-np.sum((plane.centres - [28, 33]) ** 2, axis=1) / 100)
    flat = Geometry(geometry.stations[:, :2], geometry.pairs)
    true, grid = (
        ShortestPath(plane, flat).times(slowness),
        Grid.along([ACROSS, ACROSS, DEPTHS[:11]]),
    )
    assert error(grid, geometry, np.tile(slowness, 10), true) < 1
    assert error(grid, geometry, np.ones(grid.size), true) > 10


def test_rays_keep_out_of_closed_columns():
    grid = Grid.along([ACROSS, ACROSS, DEPTHS[:5]])
    x, y, _ = grid.centres.T
    geometry = Geometry([[10, 10, 1], [50, 10, 1]], [[0, 1]])
    times, rays = Eikonal(grid, geometry, (np.abs(x - 30) > 3) | (y > 30)).solve(np.ones(grid.size))
    assert times[0] == pytest.approx(2 * np.hypot(17, 20) + 6, rel=0.06)
    assert rays().toarray()[0, (np.abs(x - 30) < 3) & (y < 30)].sum() == 0


def test_the_rays_lengths_are_the_derivatives_of_the_times():
    grid, geometry = Grid.along([ACROSS, ACROSS, DEPTHS[::2]]), all_pairs(lambda x, y: 0 * x)
    (x, y, z), solver = grid.centres.T, Eikonal(grid, geometry)
    slowness = np.where(z < 4.8, 2, 0.4)
    change = 0.01 * slowness * (0.3 + np.sin(x / 14) * np.cos(y / 17 + z / 9))
    times, rays = solver.solve(slowness)
    lengths, (more, less) = rays(), solver.times(np.array([slowness + change, slowness - change]))
    np.testing.assert_allclose(lengths @ slowness, times, rtol=1e-5)
    assert (
        np.linalg.norm(lengths @ change - (more - less) / 2) < 0.1 * np.linalg.norm(more - less) / 2
    )


def test_times_do_not_jump_when_another_layer_becomes_the_fastest():
    grid, geometry = (
        Grid(ACROSS[::2], ACROSS[::2], z_edges=DEPTHS[::2]),
        all_pairs(lambda x, y: 0 * x),
    )
    x, y, z = grid.centres.T
    slowness = np.where(z < 4 + 2.5 * np.sin(x / 4) * np.cos(y / 5), 2, 0.4)
    tilted = slowness * (1 + np.outer([-1e-5, 1e-5], z))
    assert np.abs(np.diff(Eikonal(grid, geometry).times(tilted), axis=0)).max() < 0.05
