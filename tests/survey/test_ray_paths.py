import numpy as np

from extomo.forward.graph import ShortestPath, shortest_paths
from extomo.forward.rays import path_lengths
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry


def test_drawn_rays_join_their_stations_and_are_as_long_as_the_traced_ones():
    rng = np.random.default_rng(1)
    grid = Grid(np.array([0, 1, 3, 4, 7.0]), np.array([-3, -2, 0, 2.0]))
    stations = np.vstack([rng.uniform([0, -3], [7, 2], (6, 2)), [[0, -3], [0.5, -2.5], [3, 0]]])
    geometry, model = Geometry.all_pairs(stations), rng.uniform(0.5, 2, grid.size)
    paths = shortest_paths(grid, geometry, model)
    assert np.array_equal([path[[0, -1]] for path in paths], stations[geometry.pairs])
    traced = ShortestPath(grid, geometry).trace(model)[1].sum(axis=1)
    np.testing.assert_allclose(
        [path_lengths(grid, path).sum() for path in paths], traced, rtol=1e-5
    )
