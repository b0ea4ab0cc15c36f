"""Other solvers, each set up once and then asked for all times of a batch of models.

Each solves from the same few stations as ours, and the node-based ones get the same nodes.
"""

from collections.abc import Callable

import harness
import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import dijkstra

from extomo import Geometry, Grid
from extomo.forward.graph_mesh import build_graph
from extomo.forward.shots import plan_shots
from extomo.support.arrays import Floats

harness.require("eikonalfm", "fteikpy", "skfmm")
import eikonalfm  # noqa: E402
import fteikpy  # noqa: E402
import skfmm  # noqa: E402

Solver = Callable[[Floats], Floats]


class _Nodes:
    """A mesh of nodes on a square grid, and the way from fields on it to the pairs' times."""

    def __init__(self, grid: Grid, geometry: Geometry, intervals: int) -> None:
        shots, cells = plan_shots(geometry), grid.shape[0]
        self.spacing = float(grid.x_edges[1] - grid.x_edges[0]) / intervals
        self.index = np.arange(cells * intervals + 1)
        sides = [np.clip((self.index - side) // intervals, 0, cells - 1) for side in (0, 1)]
        self._mean = sum(np.eye(cells)[side] for side in sides) / 2
        position = grid.in_cells(geometry.stations)[:, ::-1] * intervals
        self.sources, self.source_cells = (
            position[shots.station],
            grid.cell_of(geometry.stations)[shots.station],
        )
        hats = np.maximum(1 - np.abs(position[shots.receiver, :, None] - self.index), 0)
        weights = sparse.csr_array((hats[:, 0, :, None] * hats[:, 1, None]).reshape(len(hats), -1))
        blocks = [weights[a:b] for a, b in zip(shots.first, shots.first[1:], strict=False)]
        self._read = sparse.block_diag(blocks, format="csr")[np.argsort(shots.datum)]

    def velocity(self, model: Floats) -> Floats:
        return 1 / (self._mean @ model.reshape(self._mean.shape[1], -1) @ self._mean.T)

    def solver(self, fields: Callable[[Floats], list[Floats]]) -> Solver:
        return lambda models: np.array([self._read @ np.ravel(fields(model)) for model in models])


def eikonalfm_solver(
    grid: Grid, geometry: Geometry, intervals: int, factored: bool = False
) -> Solver:
    """Its sources must be nodes: each goes to the nearest."""
    nodes = _Nodes(grid, geometry, intervals)
    spacing, sources = (
        (nodes.spacing,) * 2,
        [tuple(source) for source in nodes.sources.round().astype(int)],
    )
    distances = [
        eikonalfm.distance((nodes.index.size,) * 2, spacing, at, indexing="ij") for at in sources
    ]

    def fields(model: Floats) -> list[Floats]:
        velocity = nodes.velocity(model)
        if not factored:
            return [eikonalfm.fast_marching(velocity, at, spacing, 2) for at in sources]
        factors = [eikonalfm.factored_fast_marching(velocity, at, spacing, 2) for at in sources]
        return [factor * distance for factor, distance in zip(factors, distances, strict=True)]

    return nodes.solver(fields)


def scikit_fmm_solver(grid: Grid, geometry: Geometry, intervals: int) -> Solver:
    """It marches from a contour: here a circle of just over one interval around the source."""
    nodes = _Nodes(grid, geometry, intervals)
    radius = 1.1 * nodes.spacing
    circles = [
        nodes.spacing * np.hypot(nodes.index[:, None] - y, nodes.index - x) - radius
        for y, x in nodes.sources
    ]

    def fields(model: Floats) -> list[Floats]:
        velocity = nodes.velocity(model)
        return [
            skfmm.travel_time(circle, velocity, nodes.spacing, order=2) + radius * model[cell]
            for circle, cell in zip(circles, nodes.source_cells, strict=True)
        ]

    return nodes.solver(fields)


def fteikpy_solver(grid: Grid, geometry: Geometry, intervals: int) -> Solver:
    """It takes cells, so the model is subdivided with no loss."""
    nodes = _Nodes(grid, geometry, intervals)

    def fields(model: Floats) -> list[Floats]:
        velocity = (1 / model).reshape(grid.shape).repeat(intervals, 0).repeat(intervals, 1)
        solver = fteikpy.Eikonal2D(velocity, (nodes.spacing,) * 2)
        return [field.grid for field in solver.solve(nodes.sources * nodes.spacing)]

    return nodes.solver(fields)


class ScipyDijkstra:
    """Our graph in one sparse matrix, less redundant edges. Only its weights change by model."""

    def __init__(self, grid: Grid, geometry: Geometry, intervals: int) -> None:
        graph, around = build_graph(grid, geometry, intervals), 4 * intervals
        node = np.arange(graph.twin.size)
        for _ in range(3):
            node = np.minimum(node, node[graph.twin])
        node = np.unique(node.reshape(grid.size, -1)[:, :around], return_inverse=True)[1]
        stations = node.max() + 1 + np.arange(len(geometry.stations))

        i, j = np.triu_indices(around, 1)
        side = i // intervals
        same_side = (j <= (side + 1) * intervals) | ((i == 0) & (j >= 3 * intervals))
        i, j = (each[~same_side | np.isin(j - i, (1, around - 1))] for each in (i, j))
        link_station = np.repeat(stations, np.diff(graph.first_link))
        edges = [
            (
                node[:, i],
                node[:, j],
                np.arange(grid.size)[:, None],
                graph.distance[graph.block[:, None] + i * graph.width + j],
            ),
            (
                link_station[:, None],
                node[graph.link_cell],
                graph.link_cell[:, None],
                graph.link_distance.reshape(-1, graph.width)[:, :around],
            ),
        ]
        a, b, cell, length = (
            np.concatenate([np.broadcast_arrays(*kind)[part].ravel() for kind in edges])
            for part in range(4)
        )
        size = stations[-1] + 1
        keys, first, edge = np.unique(
            np.r_[a * size + b, b * size + a], return_index=True, return_inverse=True
        )
        # An edge along a side belongs to two cells, and takes the faster.
        self._cell, self._other = np.tile(cell, 2)[first], np.empty(keys.size, int)
        self._other[edge] = np.tile(cell, 2)
        self._keys, self._length = keys, np.maximum(np.tile(length, 2)[first].astype(float), 1e-12)
        self._matrix = sparse.csr_array(
            (self._length, tuple(x.astype(np.int32) for x in np.divmod(keys, size)))
        )
        shots = plan_shots(geometry)
        order = np.argsort(shots.datum)
        self._starts, self._ends = stations[shots.station], stations[shots.receiver][order]
        self._shot = np.repeat(np.arange(shots.station.size), np.diff(shots.first))[order]

    def _weighted(self, model: Floats) -> sparse.csr_array:
        self._matrix.data = self._length * np.minimum(model[self._cell], model[self._other])
        return self._matrix

    def times(self, models: Floats) -> Floats:
        return np.array(
            [
                dijkstra(self._weighted(model), indices=self._starts)[self._shot, self._ends]
                for model in models
            ]
        )

    def trace(self, model: Floats) -> tuple[Floats, Floats]:
        """Walks all rays back at once."""
        times, before = dijkstra(
            self._weighted(model), indices=self._starts, return_predecessors=True
        )
        lengths = np.zeros((self._ends.size, model.size))
        datum, node = np.arange(self._ends.size), self._ends
        while datum.size:
            previous = before[self._shot[datum], node]
            datum, node, previous = (each[previous >= 0] for each in (datum, node, previous))
            edge = np.searchsorted(self._keys, node.astype(int) * before.shape[1] + previous)
            a, b = self._cell[edge], self._other[edge]
            lengths[datum, np.where(model[a] <= model[b], a, b)] += self._length[edge]
            node = previous
        return times[self._shot, self._ends], lengths
