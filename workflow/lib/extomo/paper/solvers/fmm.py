"""The fast marching method as a forward model, with its rays and its adjoint.

`Remarching` serves a chain that changes one cell at a time, at under half the cost. The front is
the same as before until it first touches the changed cell, so each shot marches on from there. And
once the shots so far have doomed a proposal, the others are not marched at all.
"""

import math
from typing import NamedTuple

import numpy as np

from extomo.forward.interface import ForwardModel, register_gradient, register_trial
from extomo.forward.rays import add_segment, path_lengths
from extomo.forward.shots import Shots, plan_shots
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.paper.solvers.marching import BORDER, NodeMesh, Room, march, march_adjoint, new_room
from extomo.paper.solvers.spline import cell_weights, check_field, spline_weights
from extomo.support.arrays import Bools, Floats, Ints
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
    shots: Shots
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

    Receivers interpolate between nodes. Rays run down the gradient of the time field, so the
    time along them differs from the marched time by the mesh error.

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

        shots = plan_shots(geometry)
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
            _trace(self.arrays, models, times, lengths)
        else:
            _gradient(self.arrays, models, np.empty(0), np.empty(0), times, np.empty((0, 0)))

    def linearise(self, models: Floats) -> tuple[Floats, Floats]:
        """By the adjoint, since the marched times are not those along the traced rays."""
        return self._with_rows(models, lambda *arrays: _linearise(self.arrays, *arrays))


def _through_spline(grid: Grid, ends: Floats) -> Floats:
    """Weights on the cells' velocities that give one over the time of a short, straight ray."""
    cells, weights = spline_weights(grid, grid.in_cells(ends.mean(axis=0)[None]))
    return np.bincount(cells[0], weights[0], grid.size) / max(math.dist(*ends), 1e-12)


@kernel
def _to_mesh(fmm: FmmArrays, model: Floats) -> OnMesh:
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
    """The adjoint of `_to_mesh`: from a gradient by its two results to one by `model[cell]`."""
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
    fmm: FmmArrays,
    shot: int,
    on_mesh: OnMesh,
    everywhere: bool,
    times: Floats,
    room: Room,
    standing: int,
) -> Marched:
    """Fill one shot's `times[datum]`. Returns the time at each node, and their order of arrival.

    `standing` is as for `march`. For a plain 0, numba would compile a second copy.
    """
    known, order = room.known, room.order
    start, stop = fmm.first_seed[shot], fmm.first_seed[shot + 1]
    first, last = fmm.shots.first[shot], fmm.shots.first[shot + 1]
    targets = fmm.corners[first : first if everywhere else last].ravel()
    slowness, seed_times = on_mesh[0], on_mesh[1][start:stop]
    passed = march(fmm.mesh, slowness, fmm.seeds[start:stop], seed_times, targets, room, standing)
    for entry in range(first, last):
        time = 0.0
        for corner in range(4):
            time += fmm.corner_weights[entry, corner] * known[fmm.corners[entry, corner]]
        times[fmm.shots.datum[entry]] = time
    return known, order[:passed]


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
    shots, room = fmm.shots, new_room(fmm.size)
    for model in range(len(models)):
        on_mesh = _to_mesh(fmm, models[model])
        by = np.zeros(fmm.size if observed.size else 0), np.zeros(fmm.seeds.size)
        for shot in range(shots.station.size):
            marched = _shoot(fmm, shot, on_mesh, False, times[model], room, np.int64(0))  # type: ignore[arg-type]
            if observed.size:
                weights = precision * (times[model] - observed)
                _pull_back(fmm, shot, weights, on_mesh[0], marched, by)
        if observed.size:
            gradient[model] += _on_cells(fmm, models[model], on_mesh, by)


@kernel
def _linearise(fmm: FmmArrays, models: Floats, times: Floats, jacobian: Floats) -> None:
    """Fill `times[model, datum]`, and their derivatives `jacobian[model, datum, cell]`."""
    shots, chosen, room = fmm.shots, np.zeros(times.shape[1]), new_room(fmm.size)
    for model in range(len(models)):
        on_mesh = _to_mesh(fmm, models[model])
        for shot in range(shots.station.size):
            known, order = _shoot(fmm, shot, on_mesh, False, times[model], room, np.int64(0))  # type: ignore[arg-type]
            for datum in shots.datum[shots.first[shot] : shots.first[shot + 1]]:
                chosen[datum], by = 1, (np.zeros(fmm.size), np.zeros(fmm.seeds.size))
                _pull_back(fmm, shot, chosen, on_mesh[0], (known.copy(), order), by)
                jacobian[model, datum] = _on_cells(fmm, models[model], on_mesh, by)
                chosen[datum] = 0


@kernel
def _pull_back(
    fmm: FmmArrays, shot: int, weights: Floats, slowness: Floats, marched: Marched, by: OnMesh
) -> None:
    """Add to `by` the gradient of Σ weights[datum] × time, over one shot's data."""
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
    """Fill `times[model, datum]`, and add the rays to `lengths[model, datum, cell]`."""
    shots, room = fmm.shots, new_room(fmm.size)
    for model in range(len(models)):
        on_mesh = _to_mesh(fmm, models[model])
        for shot, source in enumerate(shots.station):
            known, _ = _shoot(fmm, shot, on_mesh, True, times[model], room, np.int64(0))  # type: ignore[arg-type]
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


class Walk(NamedTuple):
    """Each chain's marches. Of their two slots, one is for its model and one for its proposal."""

    fmm: FmmArrays
    room: Room
    slot: Ints  # (chain,): that of its model
    slowness: Floats  # (chain, node): of its model, as are the next
    seed_times: Floats  # (chain, seed)
    known: Floats  # (chain, slot, shot, node)
    order: Ints  # likewise
    passed: Ints  # (chain, slot, shot)


class Remarching(FastMarching):
    """The times of `FastMarching`, to rounding."""

    def for_walk(self, chains: int) -> Walk:
        """Room for the marches of so many chains, of which none has yet been made."""
        fmm = self.arrays
        marches = (chains, 2, fmm.shots.station.size)
        return Walk(
            fmm,
            new_room(fmm.size),
            slot=np.zeros(chains, int),
            slowness=np.zeros((chains, fmm.size)),
            seed_times=np.zeros((chains, fmm.seeds.size)),
            known=np.zeros((*marches, fmm.size)),
            order=np.zeros((*marches, fmm.size), np.int32),
            passed=np.zeros(marches, int),
        )


@kernel
def _trial(walk: Walk, models: Floats, observed: Floats, sigma: Floats, limits: Floats) -> Floats:
    """`trial_misfit`, which remembers the marches of each proposal that is accepted."""
    fmm, shots = walk.fmm, walk.fmm.shots
    times, misfit = np.empty(observed.size), np.zeros(len(models))
    for chain, old in enumerate(walk.slot):
        slowness, seed_times = on_mesh = _to_mesh(fmm, models[chain])
        touched = _touched(slowness, walk.slowness[chain], fmm.mesh.stride)
        for shot in range(shots.station.size):
            known, order = walk.known[chain, 1 - old, shot], walk.order[chain, 1 - old, shot]
            standing = _standing(walk, chain, shot, touched, seed_times)
            for index in range(standing):
                node = order[index] = walk.order[chain, old, shot, index]
                known[np.uint64(node)] = walk.known[chain, old, shot, np.uint64(node)]
            room = Room(known, order, *walk.room[2:])
            arrived = _shoot(fmm, shot, on_mesh, False, times, room, standing)[1]
            walk.passed[chain, 1 - old, shot] = arrived.size
            for datum in shots.datum[shots.first[shot] : shots.first[shot + 1]]:
                misfit[chain] += 0.5 * ((times[datum] - observed[datum]) / sigma[datum]) ** 2
            if not misfit[chain] < limits[chain]:
                break
        else:
            walk.slot[chain] = 1 - old
            _copy(slowness, walk.slowness[chain])
            _copy(seed_times, walk.seed_times[chain])
    return misfit


@inlined
def _touched(slowness: Floats, before: Floats, stride: int) -> Bools:
    """The nodes whose slowness has changed, and their neighbours. The border never changes."""
    touched = np.zeros(slowness.size, np.bool_)
    for node in range(slowness.size):
        if slowness[node] != before[node]:
            for there in (node, node - 1, node + 1, node - stride, node + stride):
                touched[there] = True
    return touched


@inlined
def _standing(walk: Walk, chain: int, shot: int, touched: Bools, seed_times: Floats) -> int:
    """How many of the nodes that a shot reached first keep their times. The last never does."""
    slot, last_seed = walk.slot[chain], 0.0
    for seed in range(walk.fmm.first_seed[shot], walk.fmm.first_seed[shot + 1]):
        if seed_times[seed] != walk.seed_times[chain, seed]:
            return 0
        last_seed = max(last_seed, seed_times[seed])
    order, count = walk.order[chain, slot, shot], 0
    while count < walk.passed[chain, slot, shot] - 1 and not touched[np.uint64(order[count])]:
        count += 1
    is_past_seeds = count and walk.known[chain, slot, shot, order[count - 1]] > 1.001 * last_seed
    return count if is_past_seeds else 0


@inlined
def _copy(values: Floats, target: Floats) -> None:
    """A loop compiles in a fraction of the time that assigning to a slice does."""
    for index, value in enumerate(values):
        target[index] = value


register_trial(Walk, _trial)
