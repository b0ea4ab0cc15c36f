"""Each tuned kernel beside a plain version of the same thing."""

import heapq
from itertools import combinations, product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.ndimage import map_coordinates
from scipy.sparse.csgraph import dijkstra

from extomo import FastMarching, Geometry, Grid, RayDictionary, ShortestPath
from extomo.forward.rays import path_lengths
from extomo.paper.solvers.fmm import SEED_RADIUS, _trace
from extomo.support.randomness import stream

GRID = Grid(np.array([0, 1, 1.5, 3]), np.array([0, 2, 3]))
# On a corner, on an edge, on the border, and three inside, two of them in one cell.
STATIONS = Geometry.all_pairs([[1, 2], [1.5, 0.7], [0, 2.4], [2.9, 2.8], [0.2, 0.3], [0.8, 0.4]])
seeded = settings(derandomize=True, deadline=None, max_examples=25, database=None)


def plain_shortest_paths(model, intervals):
    index, edges = {tuple(point): i for i, point in enumerate(STATIONS.stations)}, []
    for (row, column), slowness in np.ndenumerate(model.reshape(GRID.shape)):
        (x0, x1), (y0, y1) = GRID.x_edges[column : column + 2], GRID.y_edges[row : row + 2]
        lattice = product(np.linspace(x0, x1, intervals + 1), np.linspace(y0, y1, intervals + 1))
        points = [(x, y) for x, y in lattice if x in (x0, x1) or y in (y0, y1)]
        points += [(x, y) for x, y in STATIONS.stations if x0 <= x <= x1 and y0 <= y <= y1]
        for a, b in combinations(points, 2):
            ends = [index.setdefault(point, len(index)) for point in (a, b)]
            edges.append((*ends, slowness * np.hypot(*np.subtract(a, b))))
    times = []
    for source, receiver in STATIONS.pairs:
        weights = np.full((len(index), len(index)), np.inf)
        for i, j, time in edges:
            # Other stations are no stepping stones, unless they are nodes too, as the first is.
            if not ({i, j} - {0, source, receiver}) & set(range(len(STATIONS.stations))):
                weights[i, j] = weights[j, i] = min(weights[i, j], time)
        times.append(dijkstra(weights, indices=source)[receiver])
    return times


@seeded
@given(st.lists(st.floats(0.05, 20), min_size=6, max_size=6), st.sampled_from([1, 3, 5]))
def test_shortest_paths_equal_scipys_dijkstra(model, intervals):
    times, lengths = ShortestPath(GRID, STATIONS, intervals).trace(model)
    assert times == pytest.approx(plain_shortest_paths(np.array(model), intervals), rel=1e-5)
    assert lengths @ model == pytest.approx(times, rel=1e-5)


def plain_march(grid, model, intervals, source):
    """A heap, dictionaries and the quadratic formula, on unit cells from the origin."""
    h = 1 / intervals
    fine = np.pad(model.reshape(grid.shape).repeat(intervals, 0).repeat(intervals, 1), 1, "edge")
    slowness = (fine[1:, 1:] + fine[:-1, 1:] + fine[1:, :-1] + fine[:-1, :-1]) / 4
    seeds = {
        (i, j): path_lengths(grid, [source, (j * h, i * h)]) @ model
        for i, j in np.ndindex(slowness.shape)
        if np.hypot(j * h - source[0], i * h - source[1]) < SEED_RADIUS * h
    }
    known, trial, heap = {}, dict(seeds), sorted((time, node) for node, time in seeds.items())

    def solve(i, j):
        terms = []
        for di, dj in ((0, 1), (1, 0)):
            near, sign = min((known.get((i + s * di, j + s * dj), np.inf), s) for s in (-1, 1))
            far = known.get((i + 2 * sign * di, j + 2 * sign * dj), np.inf)
            if near < np.inf:
                terms.append(((4 * near - far) / 3, 1.5 / h) if far < near else (near, 1 / h))
        alone = min(level + slowness[i, j] / rate for level, rate in terms)
        if len(terms) == 1 or alone <= max(terms)[0]:
            return alone
        squares = sum(rate**2 * np.array([1, -2 * level, level**2]) for level, rate in terms)
        return np.roots(squares - [0, 0, slowness[i, j] ** 2]).max()

    while heap:
        time, (i, j) = heapq.heappop(heap)
        if (i, j) not in known and trial[i, j] == time:
            known[i, j] = time
            for node in ((i - 1, j), (i + 1, j), (i, j - 1), (i, j + 1)):
                if node not in known and min(node) >= 0 and np.less(node, slowness.shape).all():
                    trial[node] = min(solve(*node), seeds.get(node, np.inf))
                    heapq.heappush(heap, (trial[node], node))
    return known


# The last has a front long enough to be parted at a horizon.
@pytest.mark.parametrize(("seed", "size"), [(0, 1), (1, 1), (2, 1), (3, 5)])
def test_fast_marching_equals_a_plain_version_from_both_ends(seed, size):
    grid = Grid.regular((0, 5 * size), (0, 4 * size), 5 * size, 4 * size)
    source = (1.13 * size, 0.94 * size)
    model = stream(seed).uniform(0.2, 4, grid.size)
    there = plain_march(grid, model, 4, source)
    nodes = list(there)[:: len(there) // 12]
    receivers = [(j / 4, i / 4) for i, j in nodes]

    def back(receiver):
        marched = [time for _, time in sorted(plain_march(grid, model, 4, receiver).items())]
        times = np.reshape(marched, (16 * size + 1, -1))
        return map_coordinates(times, 4 * np.array(source)[::-1, None], order=1)[0]

    geometry = Geometry([source, *receivers], [[0, index + 1] for index in range(len(nodes))])
    means = [(there[node] + back(at)) / 2 for node, at in zip(nodes, receivers, strict=True)]
    assert FastMarching(grid, geometry, 4).times(model) == pytest.approx(means, rel=1e-6)

    # Plain marches back from every node would take too long, so all are checked one way.
    stations = [source, *((j / 4, i / 4) for i, j in there)]
    solver = FastMarching(grid, Geometry(stations, [[0, n + 1] for n in range(len(there))]), 4)
    by_way = np.empty((1, 2 * len(there)))
    _trace(solver.arrays, model[None], by_way, np.zeros((*by_way.shape, grid.size)))
    assert by_way[0, : len(there)] == pytest.approx(list(there.values()), rel=1e-6)


@seeded
@given(st.integers(0, 999), st.integers(1, 40))
def test_the_dictionary_equals_a_matrix_product(seed, models):
    rng = stream(seed)
    rays = [rng.random((n, 6)) * (rng.random((n, 6)) < 0.6) for n in rng.integers(1, 12, 15)]
    batch, dictionary = rng.uniform(0.2, 4, (models, 6)), RayDictionary(GRID, STATIONS, rays)
    times, lengths = dictionary.trace(batch)
    for datum, each in enumerate(rays):
        assert times[:, datum] == pytest.approx((batch @ each.T).min(axis=1), rel=1e-6)
        assert lengths[:, datum] == pytest.approx(each[dictionary.fastest(batch)[:, datum]])
        assert lengths[:, datum] == pytest.approx(each[(batch @ each.T).argmin(axis=1)])


@seeded
@given(st.integers(0, 999))
def test_lengths_equal_a_count_of_points_along_the_segment(seed):
    a, b = stream(seed).uniform(0, 3, (2, 2))
    points = a + np.outer((np.arange(20_000) + 0.5) / 20_000, b - a)
    counted = np.bincount(GRID.cell_of(points), minlength=6) * np.hypot(*(b - a)) / 20_000
    assert path_lengths(GRID, [a, b]) == pytest.approx(counted, abs=5e-4)


def test_a_corner_gives_nothing_to_the_cells_it_only_touches():
    lengths = path_lengths(Grid.square(0.9, 3), [[0.45, -0.45], [-0.45, 0.45]])
    assert np.flatnonzero(lengths).tolist() == [2, 4, 6]


def test_an_edge_is_shared_by_its_two_cells():
    assert path_lengths(GRID, [[1, 0], [1, 3]]) == pytest.approx([1, 1, 0, 0.5, 0.5, 0])
