"""The fast marching method as a forward model, with its rays and its adjoint.

The mesh errs differently from the two ends of a pair. So each pair is marched both ways, and takes
the mean time. It is then reciprocal, and has every symmetry that the stations and the cells share.
A *way* is one direction of a pair: way i and way i + (the number of data) are those of datum i.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from extomo.forward.interface import ForwardModel, register_gradient
from extomo.forward.rays import add_segment, path_lengths
from extomo.forward.shots import Shots, shots_from
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.paper.solvers.marching import BORDER, NodeMesh, Room, march, march_adjoint, new_room
from extomo.paper.solvers.spline import cell_weights, check_field, spline_weights
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.jit import inlined, kernel

# The stencil is poor where the front curves sharply, so nodes within this many intervals of the
# source start from the time along a straight ray.
SEED_RADIUS = 2.01

OnMesh = tuple[Floats, Floats]  # slowness at each node and the time at each seed, or a gradient
Marched = tuple[Floats, Ints]  # the time at each node, and their order of arrival


class FmmArrays(NamedTuple):
    """Positions are in intervals from the mesh's first node, border included."""

    mesh: NodeMesh
    shots: Shots  # of the ways
    x_edges: Floats
    y_edges: Floats
    nodes: Ints  # all but the border
    node_cells: Ints  # (node, term): the cells that each of those averages; some repeat
    node_weights: Floats  # likewise
    of_velocity: bool  # whether the averages, here and in `seed_rays`, are of 1 / slowness
    size: int  # nodes, with the border
    stations: Floats  # (station, 2)
    first_seed: Ints  # (shot + 1,)
    seeds: Ints  # (seed,): the nodes that start from a straight ray
    seed_rays: Floats  # (seed, cell)
    corners: Ints  # (entry of `shots`, 4): the nodes around each receiver
    corner_weights: Floats  # likewise


class FastMarching(ForwardModel):
    """Second-order fast marching, on equal cells. Models and times are as for `ShortestPath`.

    A pair's time is the mean of the marches from its two ends, and receivers interpolate between
    nodes. Its ray is the faster of the two that run down the gradients of those times. So the time
    along it differs from the marched time by the mesh error.

    Parameters
    ----------
    grid : Grid
    geometry : Geometry
    intervals : int
        The nodes cut each cell's sides into so many parts.
    field : str
        With ``"cells"``, a node takes the mean slowness of its cells. With ``"spline"``, cubic
        B-splines join the velocities at the cells' centres, and a node takes that field's value.

    Examples
    --------
    >>> solver = extomo.FastMarching(extomo.Grid.square(2, 2), extomo.Geometry.ring(2, radius=1))
    >>> solver.times(np.full(4, 1.5)).round(2)
    array([3.])
    """

    least_over_rays = False

    def __init__(
        self, grid: Grid, geometry: Geometry, intervals: int = 4, field: str = "cells"
    ) -> None:
        super().__init__(grid, geometry)
        if intervals < 1:
            raise InputError(f"intervals: must be at least 1, got {intervals}")
        check_field(field)
        widths, heights = np.diff(grid.x_edges), np.diff(grid.y_edges)
        if grid.relief is not None or max(np.ptp(d) / d[0] for d in (widths, heights)) > 1e-9:
            raise InputError("fast marching needs equal cells and no relief")
        rows, columns = grid.shape
        stride = columns * intervals + 1 + 2 * BORDER
        mesh = NodeMesh(stride, widths[0] / intervals, heights[0] / intervals)
        i, j = (a.ravel() for a in np.mgrid[: rows * intervals + 1, : columns * intervals + 1])
        nodes = (i + BORDER) * stride + j + BORDER
        weights_of = spline_weights if field == "spline" else cell_weights
        node_cells, node_weights = weights_of(grid, np.column_stack([j, i]) / intervals)

        shots = shots_from(geometry.pairs.T.ravel(), np.tile(geometry.pairs, (2, 1)))
        position = grid.in_cells(geometry.stations) * intervals
        points = np.column_stack([grid.x_edges[0] + j * mesh.dx, grid.y_edges[0] + i * mesh.dy])
        near = [np.hypot(j - x, i - y) < SEED_RADIUS for x, y in position[shots.station]]
        seed_ray = _through_spline if field == "spline" else path_lengths
        seed_rays = [
            seed_ray(grid, np.array([geometry.stations[station], point]))
            for station, chosen in zip(shots.station, near, strict=True)
            for point in points[chosen]
        ]

        corner = np.minimum(position.astype(np.int64), [j[-1] - 1, i[-1] - 1])[shots.receiver]
        u, v = (position[shots.receiver] - corner).T
        self.arrays = FmmArrays(
            mesh=mesh,
            shots=shots,
            x_edges=grid.x_edges,
            y_edges=grid.y_edges,
            nodes=nodes,
            node_cells=node_cells,
            node_weights=node_weights,
            of_velocity=field == "spline",
            size=(rows * intervals + 1 + 2 * BORDER) * stride,
            stations=position + BORDER,
            first_seed=np.cumsum([0, *map(np.count_nonzero, near)]),
            seeds=np.concatenate([nodes[chosen] for chosen in near]),
            seed_rays=np.array(seed_rays),
            corners=np.add.outer((corner + BORDER) @ [1, stride], [0, 1, stride, stride + 1]),
            corner_weights=np.column_stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]),
        )

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        if lengths.size:
            rays = _both_ways(_trace, self.arrays, models, times)
            is_first = np.einsum("mdc,mc->md", rays[0] - rays[1], models) <= 0
            lengths += np.where(is_first[..., None], *rays)
        else:
            _gradient(self.arrays, models, np.empty(0), np.empty(0), times, np.empty((0, 0)))

    def linearise(self, models: Floats) -> tuple[Floats, Floats]:
        """By the adjoint, since the marched times are not those along the traced rays."""

        def fill(batch: Floats, times: Floats, jacobian: Floats) -> None:
            jacobian += _both_ways(_linearise, self.arrays, batch, times).mean(axis=0)

        return self._with_rows(models, fill)


def _both_ways(fill: Callable[..., None], fmm: FmmArrays, models: Floats, times: Floats) -> Floats:
    """Call a kernel that fills a time and a row for each way. Shape (2, model, datum, cell)."""
    by_way = np.empty((len(models), fmm.shots.datum.size))
    fill(fmm, models, by_way, rows := np.zeros((*by_way.shape, models.shape[1])))
    times[:] = np.mean(np.split(by_way, 2, axis=1), axis=0)
    return np.array(np.split(rows, 2, axis=1))


def _through_spline(grid: Grid, ends: Floats) -> Floats:
    """Weights on the cells' velocities that give one over the time of a short, straight ray."""
    cells, weights = spline_weights(grid, grid.in_cells(ends.mean(axis=0)[None]))
    return np.bincount(cells[0], weights[0], grid.size) / max(math.dist(*ends), 1e-12)


@kernel
def to_mesh(fmm: FmmArrays, model: Floats) -> OnMesh:
    """The slowness at each node, which is zero on the border, and the time at each seed."""
    values, slowness = 1 / model if fmm.of_velocity else model, np.zeros(fmm.size)
    for index, node in enumerate(fmm.nodes):
        mean = 0.0
        for term in range(fmm.node_cells.shape[1]):
            mean += fmm.node_weights[index, term] * values[fmm.node_cells[index, term]]
        slowness[node] = 1 / mean if fmm.of_velocity else mean
    seed_times = fmm.seed_rays @ values
    return slowness, 1 / seed_times if fmm.of_velocity else seed_times


@kernel
def _on_cells(fmm: FmmArrays, model: Floats, on_mesh: OnMesh, by: OnMesh) -> Floats:
    """The adjoint of `to_mesh`: from a gradient by its two results to one by `model[cell]`."""
    (slowness, seed_times), (by_node, by_seed) = on_mesh, by
    if fmm.of_velocity:
        by_node, by_seed = by_node * slowness**2, by_seed * seed_times**2
    gradient = by_seed @ fmm.seed_rays
    for index, node in enumerate(fmm.nodes):
        for term in range(fmm.node_cells.shape[1] if by_node[node] else 0):
            gradient[fmm.node_cells[index, term]] += fmm.node_weights[index, term] * by_node[node]
    if fmm.of_velocity:
        gradient /= model**2
    return gradient


@kernel
def _shoot(
    fmm: FmmArrays, shot: int, on_mesh: OnMesh, everywhere: np.bool_, times: Floats, room: Room
) -> Marched:
    """Fill one shot's `times[way]`. Returns the time at each node, and their order of arrival."""
    start, stop = fmm.first_seed[shot], fmm.first_seed[shot + 1]
    first, last = fmm.shots.first[shot], fmm.shots.first[shot + 1]
    targets = fmm.corners[first : first if everywhere else last].ravel()
    slowness, seed_times = on_mesh[0], on_mesh[1][start:stop]
    passed = march(fmm.mesh, slowness, fmm.seeds[start:stop], seed_times, targets, room)
    for entry in range(first, last):
        time = 0.0
        for corner in range(4):
            time += fmm.corner_weights[entry, corner] * room.known[fmm.corners[entry, corner]]
        times[fmm.shots.datum[entry]] = time
    return room.known, room.order[:passed]


@kernel
def _gradient(
    fmm: FmmArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient` of the marched times themselves, by the adjoint."""
    shots, data, shared = fmm.shots.station.size, times.shape[1], new_room(fmm.size)
    # The adjoint needs a pair's residual, so it waits until every shot has been marched.
    slots = shots if observed.size else 1
    known, order = np.empty((slots, fmm.size)), np.empty((slots, fmm.size), np.int32)
    by_way, passed = np.empty(2 * data), np.empty(shots, np.int64)
    for model in range(len(models)):
        on_mesh = to_mesh(fmm, models[model])
        for shot in range(shots):
            room = Room(known[shot % slots], order[shot % slots], *shared[2:])
            passed[shot] = _shoot(fmm, shot, on_mesh, np.False_, by_way, room)[1].size
        for datum in range(data):
            times[model, datum] = (by_way[datum] + by_way[data + datum]) / 2
        if observed.size:
            weights = precision * (times[model] - observed) / 2
            weights = np.concatenate((weights, weights))
            by = np.zeros(fmm.size), np.zeros(fmm.seeds.size)
            for shot in range(shots):
                marched = known[shot], order[shot, : passed[shot]]
                _pull_back(fmm, shot, weights, on_mesh[0], marched, by)
            for cell, value in enumerate(_on_cells(fmm, models[model], on_mesh, by)):
                gradient[model, cell] += value


@kernel
def _linearise(fmm: FmmArrays, models: Floats, times: Floats, jacobian: Floats) -> None:
    """Fill `times[model, way]`, and their derivatives `jacobian[model, way, cell]`."""
    shots, chosen, room = fmm.shots, np.zeros(times.shape[1]), new_room(fmm.size)
    for model in range(len(models)):
        on_mesh = to_mesh(fmm, models[model])
        for shot in range(shots.station.size):
            known, order = _shoot(fmm, shot, on_mesh, np.False_, times[model], room)
            for way in shots.datum[shots.first[shot] : shots.first[shot + 1]]:
                chosen[way], by = 1, (np.zeros(fmm.size), np.zeros(fmm.seeds.size))
                _pull_back(fmm, shot, chosen, on_mesh[0], (known.copy(), order), by)
                for cell, value in enumerate(_on_cells(fmm, models[model], on_mesh, by)):
                    jacobian[model, way, cell] = value
                chosen[way] = 0


@kernel
def _pull_back(
    fmm: FmmArrays, shot: int, weights: Floats, slowness: Floats, marched: Marched, by: OnMesh
) -> None:
    """Add to `by` the gradient of Σ weights[way] × time, over one shot's ways."""
    adjoint, (by_node, by_seed) = np.zeros(fmm.size), by
    for entry in range(fmm.shots.first[shot], fmm.shots.first[shot + 1]):
        weight = weights[fmm.shots.datum[entry]]
        for corner in range(4):
            adjoint[fmm.corners[entry, corner]] += weight * fmm.corner_weights[entry, corner]
    march_adjoint(fmm.mesh, slowness, marched[0], marched[1], adjoint, by_node)
    for seed in range(fmm.first_seed[shot], fmm.first_seed[shot + 1]):
        by_seed[seed] += adjoint[fmm.seeds[seed]]


register_gradient(FmmArrays, _gradient)


@kernel
def _trace(fmm: FmmArrays, models: Floats, times: Floats, lengths: Floats) -> None:
    """Fill `times[model, way]`, and add the rays to `lengths[model, way, cell]`."""
    shots, room = fmm.shots, new_room(fmm.size)
    for model in range(len(models)):
        on_mesh = to_mesh(fmm, models[model])
        for shot, source in enumerate(shots.station):
            known, _ = _shoot(fmm, shot, on_mesh, np.True_, times[model], room)
            field = known.reshape(-1, fmm.mesh.stride)
            for entry in range(shots.first[shot], shots.first[shot + 1]):
                ray = lengths[model, shots.datum[entry]]
                _descend(fmm, field, shots.receiver[entry], source, ray)


@kernel
def _descend(fmm: FmmArrays, field: Floats, receiver: int, source: int, lengths: Floats) -> None:
    """Add to `lengths[cell]` the steepest descent of the times `field[row, column]`.

    It runs from the receiver to the source, half an interval a step.
    """
    x, y = fmm.stations[receiver, 0], fmm.stations[receiver, 1]
    source_x, source_y = fmm.stations[source, 0], fmm.stations[source, 1]
    dx, dy = fmm.mesh.dx, fmm.mesh.dy
    x0, y0 = fmm.x_edges[0] - BORDER * dx, fmm.y_edges[0] - BORDER * dy
    last_x, last_y = field.shape[1] - BORDER - 1.0, field.shape[0] - BORDER - 1.0
    while x != source_x or y != source_y:
        if np.hypot(x - source_x, y - source_y) < SEED_RADIUS:
            next_x, next_y = source_x, source_y
        else:
            slope_x = (_sample(field, x + 0.5, y) - _sample(field, x - 0.5, y)) / dx
            slope_y = (_sample(field, x, y + 0.5) - _sample(field, x, y - 0.5)) / dy
            scale = 0.5 * min(dx, dy) / max(np.hypot(slope_x, slope_y), 1e-300)
            next_x = min(max(x - scale * slope_x / dx, BORDER), last_x)
            next_y = min(max(y - scale * slope_y / dy, BORDER), last_y)
            if not _sample(field, next_x, next_y) < _sample(field, x, y) * (1 - 1e-9):
                # Stalled in a sharp valley: go to the earliest node nearby.
                row, column = round(y) - 1, round(x) - 1
                earliest = field[row : row + 3, column : column + 3].argmin()
                next_x, next_y = float(column + earliest % 3), float(row + earliest // 3)
                if next_x == x and next_y == y:
                    next_x, next_y = source_x, source_y
        start_x, start_y, x, y = x0 + x * dx, y0 + y * dy, next_x, next_y
        add_segment(fmm.x_edges, fmm.y_edges, start_x, start_y, x0 + x * dx, y0 + y * dy, lengths)


@inlined
def _sample(field: Floats, x: float, y: float) -> float:
    """`field[row, column]` at a position in intervals: bilinear, and continued past the edge."""
    column = min(max(int(x), BORDER), field.shape[1] - BORDER - 2)
    row = min(max(int(y), BORDER), field.shape[0] - BORDER - 2)
    u, v = x - column, y - row
    lower = (1 - u) * field[row, column] + u * field[row, column + 1]
    upper = (1 - u) * field[row + 1, column] + u * field[row + 1, column + 1]
    return (1 - v) * lower + v * upper
