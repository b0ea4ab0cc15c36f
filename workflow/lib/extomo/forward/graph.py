"""Shortest paths between points on cell edges (Moser 1991, Geophysics 56, 59).

Dijkstra's algorithm settles one node at a time. This one takes a whole cell at a time, earliest
first, so that all edges from a node are relaxed by a few vector instructions. A cell is taken
again if a neighbour later improves one of its nodes, and the times end up the same.

The rays come in three forms: dense from `ShortestPath.trace`, sparse from `sparse_rays`, and as
polylines from `shortest_paths`.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from extomo.forward.front import earliest_place, new_front, place_of, take
from extomo.forward.graph_mesh import Graph, build_graph, slot_steps
from extomo.forward.interface import ForwardModel, register_gradient
from extomo.forward.rays import doubled
from extomo.forward.shots import Shots, plan_shots, shots_from
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support import lanes
from extomo.support.arrays import Bools, Floats, Ints, Map, Singles
from extomo.support.errors import InputError
from extomo.support.jit import inlined, kernel
from extomo.support.lanes import LANES, first_bit, less, load, splat

_SHOTS_AT_ONCE = 32
_AIR = 100.0  # times the greatest slowness


class GraphArrays(NamedTuple):
    """All that the shortest-path kernels need."""

    graph: Graph
    shots: Shots


class ShortestPath(ForwardModel):
    """The accurate solver: straight legs across cells, between nodes on their edges.

    A model is a flat array of slowness, row by row. Its times are in the grid's unit of length
    times that of the slowness.

    Parameters
    ----------
    grid : Grid
    geometry : Geometry
    intervals : int
        The nodes cut each edge into so many parts.

    Examples
    --------
    >>> solver = extomo.ShortestPath(extomo.Grid.square(2, 2), extomo.Geometry.ring(2, radius=1))
    >>> times, lengths = solver.trace(np.full(4, 1.5))
    >>> times.round(3), lengths.shape
    (array([3.]), (1, 4))
    """

    def __init__(self, grid: Grid, geometry: Geometry, intervals: int = 8) -> None:
        super().__init__(grid, geometry)
        if intervals < 1:
            raise InputError(f"intervals: must be at least 1, got {intervals}")
        self.arrays = GraphArrays(build_graph(grid, geometry, intervals), plan_shots(geometry))

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        nothing = np.empty(0)
        _solve(self.arrays, models, nothing, nothing, times, lengths)


class Tracer(NamedTuple):
    """Shortest paths that keep to the cells `inside`, shape (cell,). `map` shares out the shots."""

    solver: ShortestPath
    inside: Bools
    map: Map = map

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        """Times, and a function that gives the rays' lengths (datum, cell)."""
        rays = sparse_rays(self.solver, without_air(slowness, self.inside), self.map)
        return rays @ slowness, lambda: rays


def without_air(models: Floats, inside: Bools) -> Floats:
    """`models[..., cell]`, so slow outside that no ray goes there."""
    return np.where(inside, models, _AIR * models.max())


def sparse_rays(solver: ShortestPath, model: Floats, map_: Map = map) -> sparse.csr_array:
    """The length of each ray in each cell, shape (datum, cell), through `model[cell]`."""
    first, cells, lengths, _ = _all_legs(solver.arrays, model, map_)
    rays = sparse.csr_array((lengths, cells, first), (first.size - 1, model.size))
    return rays[np.argsort(solver.arrays.shots.datum)]


def shortest_paths(
    grid: Grid, geometry: Geometry, model: Floats, intervals: int = 8
) -> list[Floats]:
    """For each pair, its ray through `model[cell]` from source to receiver: shape (point, 2)."""
    graph = build_graph(grid, geometry, intervals)
    shots = shots_from(geometry.pairs[:, 0], geometry.pairs)
    first, *_, slots = _all_legs(GraphArrays(graph, shots), model)
    cell, index = np.divmod(np.maximum(slots, 0), graph.width)
    (row, column), (across, up) = np.divmod(cell, grid.shape[1]), slot_steps(intervals, intervals)
    x = np.interp(column + across[index] / intervals, np.arange(grid.x_edges.size), grid.x_edges)
    y = np.interp(row + up[index] / intervals, np.arange(grid.y_edges.size), grid.y_edges)
    # Each ray's legs run backward, and the last starts at the source.
    starts = np.split(np.column_stack([x, y + grid.relief_at(x)]), first[1:-1])
    ends = zip(geometry.sources, np.argsort(shots.datum), geometry.receivers, strict=True)
    return [np.vstack([source, starts[ray][-2::-1], receiver]) for source, ray, receiver in ends]


def _all_legs(arrays: GraphArrays, model: Floats, map_: Map = map) -> tuple[np.ndarray, ...]:
    """Where each entry's legs begin, shape (entry + 1,), and then the arrays of `_legs`."""
    slowness, counts = model.astype(np.float32), np.empty(arrays.shots.datum.size, np.int64)
    groups = range(0, arrays.shots.station.size, _SHOTS_AT_ONCE)
    parts = list(map_(lambda first: _legs(arrays, slowness, first, counts), groups))
    first = np.append(0, np.cumsum(counts)).astype(np.int32)
    return first, *map(np.concatenate, zip(*parts, strict=True))


@kernel
def _legs(arrays: GraphArrays, slowness: Singles, first: int, counts: Ints) -> tuple[Any, ...]:
    """The cell, length and first slot of every leg of a group of shots. Fills `counts[entry]`."""
    graph, shots = arrays
    arrival, origin = np.empty(graph.twin.size, np.float32), np.empty(graph.twin.size, np.int32)
    cells, lengths, slots = np.empty(1024, np.int32), np.empty(1024), np.empty(1024, np.int32)
    count = 0
    for shot in range(first, min(first + _SHOTS_AT_ONCE, shots.station.size)):
        source, entries = shots.station[shot], range(shots.first[shot], shots.first[shot + 1])
        receivers = shots.receiver[entries.start : entries.stop]
        spread_front(graph, slowness, source, receivers, arrival, origin)
        for entry in entries:
            _, cell, slot, leg = _last_leg(arrays, slowness, arrival, source, entry)
            start = count
            for _ in range(arrival.size):
                if count == cells.size:
                    cells, lengths, slots = doubled(cells), doubled(lengths), doubled(slots)
                cells[count], lengths[count], slots[count] = cell, leg, slot
                count += 1
                if slot < 0:
                    break
                cell, slot, leg = _step_back(graph, slowness, arrival, origin, slot)
            counts[entry] = count - start
    return cells[:count], lengths[:count], slots[:count]


@kernel
def _gradient(
    arrays: GraphArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient` for shortest paths: a ray is the gradient of its time."""
    rays = gradient.reshape(len(models), 1, -1) if observed.size else np.empty((0, 0, 0))
    _solve(arrays, models, observed, precision, times, rays)


register_gradient(GraphArrays, _gradient)


@kernel
def _solve(
    arrays: GraphArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    rays: Floats,
) -> None:
    """Fill `times[model, datum]`, and add to `rays[model, datum, cell]` unless it is empty.

    With `observed`, `rays` has one row for each model: their sum, weighted by precision × residual.
    """
    graph, shots = arrays
    arrival = np.empty(graph.twin.size, np.float32)
    origin = np.empty(graph.twin.size, np.int32)
    for model in range(len(models)):
        slowness = models[model].astype(np.float32)
        for shot, source in enumerate(shots.station):
            receivers = shots.receiver[shots.first[shot] : shots.first[shot + 1]]
            spread_front(graph, slowness, source, receivers, arrival, origin)
            for entry in range(shots.first[shot], shots.first[shot + 1]):
                datum = shots.datum[entry]
                time, cell, slot, leg = _last_leg(arrays, slowness, arrival, source, entry)
                times[model, datum] = time
                row, weight = datum, 1.0
                if observed.size:
                    row, weight = 0, precision[datum] * (time - observed[datum])
                # Bounded, since a leg too short for single precision could make the walk circle.
                for _ in range(arrival.size if rays.size else 0):
                    rays[model, row, cell] += weight * leg
                    if slot < 0:
                        break
                    cell, slot, leg = _step_back(graph, slowness, arrival, origin, slot)


@kernel
def spread_front(
    graph: Graph, slowness: Singles, source: int, receivers: Ints, arrival: Singles, origin: Ints
) -> None:
    """Fill `arrival[slot]` with the time from a station, through `slowness[cell]`.

    It stops once the front is past all `receivers`.

    `origin[slot]` is the copy of the node that was reached across its own cell or, if negative,
    the source's entry in `link_distance`.
    """
    width, distance, twin, slot_cell = graph.width, graph.distance, graph.twin, graph.slot_cell
    arrival[:] = np.inf
    relaxed = arrival.copy()  # each slot's time when its cell was last taken
    fresh = np.empty(width, np.int64)
    keys, cells, places = new_front(slowness.size)
    awaited = np.zeros(slowness.size, np.bool_)
    size, missing, horizon = 0, 0, 0.0
    for receiver in receivers:
        cell = graph.link_cell[graph.first_link[receiver]]
        if not awaited[cell]:
            awaited[cell], missing = True, missing + 1
    for link in range(graph.first_link[source], graph.first_link[source + 1]):
        cell = graph.link_cell[link]
        for index in range(width):
            slot, entry = cell * width + index, link * width + index
            time = slowness[cell] * graph.link_distance[entry]
            while time < arrival[slot]:
                arrival[slot], origin[slot] = time, -1 - entry
                place, size = place_of(cells, places, size, slot_cell[slot])
                keys[place] = min(keys[place], time)
                slot = twin[slot]

    while size:
        earliest, key = earliest_place(keys, size)
        if key > horizon and not missing:
            break
        cell = take(keys, cells, places, size, earliest)
        size -= 1
        if awaited[cell]:
            awaited[cell], missing = False, missing - 1
            horizon = max(horizon, key + slowness[cell] * graph.span)
        base, block, in_cell = cell * width, graph.block[cell], splat(slowness[cell])
        count = 0
        for start in range(0, width, LANES):
            mask = less(load(arrival, base + start), load(relaxed, base + start))
            while mask:
                fresh[np.uint64(count)] = start + first_bit(mask)
                count += 1
                mask &= mask - 1
        for start in range(0, width, LANES):
            best = before = load(arrival, base + start)
            for index in fresh[:count]:
                legs = load(distance, block + index * width + start)
                leaving = splat(arrival[np.uint64(base + index)])
                best = lanes.minimum(lanes.multiply_add(in_cell, legs, leaving), best)
            lanes.store(relaxed, base + start, best)
            mask = less(best, before)
            while mask:
                improved = np.uint32(base + start + first_bit(mask))
                mask &= mask - 1
                time, copy = relaxed[improved], twin[improved]
                arrival[improved], origin[improved] = time, improved
                while copy != improved:
                    arrival[copy], origin[copy] = time, improved
                    place, size = place_of(cells, places, size, slot_cell[copy])
                    keys[place] = min(keys[place], time)
                    copy = twin[copy]


@inlined
def _earliest_slot(
    arrival: Singles, base: int, width: int, slowness: float, distance: Singles, row: int
) -> tuple[float, int]:
    """The least time over a cell's slots plus the leg from there, and which slot gives it."""
    time, index = np.float32(np.inf), 0
    for start in range(0, width, LANES):
        legs = load(distance, row + start)
        through = lanes.multiply_add(splat(slowness), legs, load(arrival, base + start))
        best = lanes.least(through)
        index = start + first_bit(~less(splat(best), through)) if best < time else index
        time = min(time, best)
    return time, index  # type: ignore[return-value]


@inlined
def _last_leg(
    arrays: GraphArrays, slowness: Singles, arrival: Singles, source: int, entry: int
) -> tuple[float, int, int, float]:
    """The time at an entry's receiver, and the cell, first slot and length of the last leg."""
    graph, shots = arrays
    receiver, offset = shots.receiver[entry], graph.offset[shots.datum[entry]]
    best = (np.inf, 0, -1, 0.0)
    for link in range(graph.first_link[receiver], graph.first_link[receiver + 1]):
        cell, row = graph.link_cell[link], link * graph.width
        base, legs = cell * graph.width, graph.link_distance
        time, index = _earliest_slot(arrival, base, graph.width, slowness[cell], legs, row)
        if time < best[0]:
            best = (float(time), cell, base + index, float(legs[row + index]))
        for source_link in range(graph.first_link[source], graph.first_link[source + 1]):
            if graph.link_cell[source_link] == cell and slowness[cell] * offset <= best[0]:
                best = (slowness[cell] * offset, cell, -1, offset)
    return best


@inlined
def _step_back(
    graph: Graph, slowness: Singles, arrival: Singles, origin: Ints, slot: int
) -> tuple[int, int, float]:
    """The cell, first slot and length of the leg that ends at a slot. The source's slot is -1."""
    width, reached = graph.width, origin[slot]
    if reached < 0:
        entry = -1 - reached
        return graph.link_cell[entry // width], -1, np.float64(graph.link_distance[entry])
    cell = int(graph.slot_cell[reached])
    base = cell * width
    row = graph.block[cell] + (reached - base) * width
    _, index = _earliest_slot(arrival, base, width, slowness[cell], graph.distance, row)
    return cell, base + index, np.float64(graph.distance[row + index])
