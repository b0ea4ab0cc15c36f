"""The shortest-path solver's rays as polylines, for drawing."""

import numpy as np

from extomo.forward.graph import last_leg, spread_front, step_back
from extomo.forward.graph_mesh import Graph, build_graph, slot_steps
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import kernel


def shortest_paths(
    grid: Grid, geometry: Geometry, model: Floats, intervals: int = 8
) -> list[Floats]:
    """For each pair, its ray through `model[cell]` from source to receiver: shape (point, 2)."""
    graph, slowness = build_graph(grid, geometry, intervals), model.astype(np.float32)
    arrival, origin = np.empty(graph.twin.size, np.float32), np.empty(graph.twin.size, np.int32)
    across, up = slot_steps(intervals, intervals)
    paths, solved = {}, None
    for datum in np.argsort(geometry.pairs[:, 0]).tolist():
        source, receiver = geometry.pairs[datum].tolist()
        if source != solved:
            receivers = geometry.pairs[geometry.pairs[:, 0] == source, 1]
            spread_front(graph, slowness, source, receivers, arrival, origin)
            solved = source
        slots = _slots_back(graph, slowness, arrival, origin, source, receiver, datum)
        cell, index = np.divmod(slots[::-1], graph.width)
        row, column = np.divmod(cell, grid.shape[1])
        x = np.interp(
            column + across[index] / intervals, np.arange(grid.x_edges.size), grid.x_edges
        )
        y = np.interp(row + up[index] / intervals, np.arange(grid.y_edges.size), grid.y_edges)
        bends = np.column_stack([x, y + grid.relief_at(x)])
        paths[datum] = np.vstack([geometry.stations[source], bends, geometry.stations[receiver]])
    return [paths[datum] for datum in range(len(geometry))]


@kernel
def _slots_back(
    graph: Graph,
    slowness: Singles,
    arrival: Singles,
    origin: Ints,
    source: int,
    receiver: int,
    datum: int,
) -> Ints:
    """The slots at which a datum's ray bends, from the receiver back to the source."""
    _, _, slot, _ = last_leg(graph, slowness, arrival, source, receiver, graph.offset[datum])
    slots, count = np.empty(arrival.size, np.int64), 0
    while slot >= 0 and count < slots.size:
        slots[count] = slot
        count += 1
        _, slot, _ = step_back(graph, slowness, arrival, origin, slot)
    return slots[:count]
