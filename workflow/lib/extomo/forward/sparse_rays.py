"""The shortest-path solver's rays as a sparse matrix, for surveys too large for a dense one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.forward.graph import GraphArrays, ShortestPath, last_leg, spread_front, step_back
from extomo.support.arrays import Bools, Floats, Ints, Map, Singles
from extomo.support.jit import inner, kernel

_SHOTS_AT_ONCE = 32
_AIR = 100.0  # times the greatest slowness


class Tracer(NamedTuple):
    """Shortest paths that keep to the cells `inside`, with the interface of `Sweeps.solve`."""

    solver: ShortestPath
    inside: Bools
    map: Map = map

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        rays = sparse_rays(self.solver, without_air(slowness, self.inside), self.map)
        return rays @ slowness, lambda: rays


def without_air(models: Floats, inside: Bools) -> Floats:
    """`models[..., cell]`, so slow outside that no ray goes there."""
    return np.where(inside, models, _AIR * models.max())


def sparse_rays(solver: ShortestPath, model: Floats, map_: Map = map) -> sparse.csr_array:
    """The length of each ray in each cell, shape (datum, cell), through `model[cell]`."""
    shots, slowness = solver.arrays.shots, model.astype(np.float32)
    counts = np.empty(shots.datum.size, np.int64)

    def trace(first: int) -> tuple[Ints, Floats]:
        last = min(first + _SHOTS_AT_ONCE, shots.station.size)
        return _legs(solver.arrays, slowness, first, last, counts)

    parts = list(map_(trace, range(0, shots.station.size, _SHOTS_AT_ONCE)))
    cells, lengths = map(np.concatenate, zip(*parts, strict=True))
    starts = np.append(0, np.cumsum(counts)).astype(np.int32)
    rays = sparse.csr_array((lengths, cells, starts), (counts.size, model.size))
    return rays[np.argsort(shots.datum)]


@kernel
def _legs(
    arrays: GraphArrays, slowness: Singles, first: int, last: int, counts: Ints
) -> tuple[Ints, Floats]:
    """The cell and length of every leg of some shots' rays. Fills their `counts[entry]`."""
    graph, shots = arrays
    arrival, origin = np.empty(graph.twin.size, np.float32), np.empty(graph.twin.size, np.int32)
    cells, lengths, count = np.empty(1024, np.int32), np.empty(1024), 0
    for shot in range(first, last):
        source, entries = shots.station[shot], range(shots.first[shot], shots.first[shot + 1])
        receivers = shots.receiver[entries.start : entries.stop]
        spread_front(graph, slowness, source, receivers, arrival, origin)
        for entry in entries:
            offset, start = graph.offset[shots.datum[entry]], count
            _, cell, slot, leg = last_leg(
                graph, slowness, arrival, source, shots.receiver[entry], offset
            )
            for _ in range(arrival.size):
                if count == cells.size:
                    cells, lengths = doubled(cells), doubled(lengths)
                cells[count], lengths[count] = cell, leg
                count += 1
                if slot < 0:
                    break
                cell, slot, leg = step_back(graph, slowness, arrival, origin, slot)
            counts[entry] = count - start
    return cells[:count], lengths[:count]


@inner
def doubled(values: np.ndarray) -> np.ndarray:
    """The same values, in an array twice as long."""
    more = np.empty(2 * values.size, values.dtype)
    for index in range(values.size):
        more[index] = values[index]
    return more
