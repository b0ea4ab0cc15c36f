"""The graph of the shortest-path solver: nodes on cell edges, joined across each cell."""

from typing import NamedTuple

import numpy as np

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.lanes import aligned, padded


class Graph(NamedTuple):
    """Each cell keeps its own copy of the nodes around it, in `width` slots.

    Cells of one shape share a block of `distance`, which starts at `block[cell]` and holds the
    distances between all their slots. `twin` leads round the slots that copy one node.
    A link joins a station to a cell that it touches; station i has links `first_link[i]` to
    `first_link[i + 1]`. An infinite distance stands for no edge.
    """

    width: int
    block: Ints  # (cell,)
    distance: Singles  # flat (shape of cell, width, width)
    twin: Ints  # (slot,)
    slot_cell: Ints  # (slot,)
    first_link: Ints  # (station + 1,)
    link_cell: Ints  # (link,)
    link_distance: Singles  # flat (link, width)
    offset: Floats  # (datum,): from source to receiver
    span: float  # no two points of a cell are this far apart


def slot_steps(along_x: int, along_y: int) -> tuple[Ints, Ints]:
    """Steps across and up from a cell's first corner to each node round it, for these intervals."""
    x, y = np.arange(along_x), np.arange(along_y)
    across = np.concatenate([x, np.full_like(y, along_x), along_x - x, np.zeros_like(y)])
    return across, np.concatenate([np.zeros_like(x), y, np.full_like(x, along_y), along_y - y])


def build_graph(grid: Grid, geometry: Geometry, intervals: int) -> Graph:
    """The graph whose nodes cut each edge of a cell into `intervals` parts."""
    across, up = slot_steps(intervals, intervals)
    nodes, width = across.size, padded(across.size)

    row, column = np.divmod(np.arange(grid.size), grid.shape[1])
    relief = grid.relief_at(grid.x_edges)
    corner = np.column_stack([grid.x_edges[column], grid.y_edges[row] + relief[column]])
    sides = np.column_stack(
        [np.diff(grid.x_edges)[column], np.diff(grid.y_edges)[row], np.diff(relief)[column]]
    )
    _, example, shape = np.unique(
        np.round(sides / sides.max(), 10), axis=0, return_index=True, return_inverse=True
    )
    wide, high, rise = sides[example].T[..., None] / intervals
    points = wide * across + 1j * (high * up + rise * across)  # from the corner, as x + iy

    distance = np.full((len(example), width, width), np.inf, np.float32)
    distance[:, :nodes, :nodes] = np.abs(points[:, :, None] - points[:, None])
    distance[:, np.arange(nodes), np.arange(nodes)] = np.inf

    link_station, link_cell = station_links(grid, geometry.stations)
    from_corner = (geometry.stations[link_station] - corner[link_cell]) @ np.array([1, 1j])
    link_distance = np.full((link_cell.size, width), np.inf)
    link_distance[:, :nodes] = np.abs(points[shape[link_cell]] - from_corner[:, None])

    node = -1 - np.arange(grid.size * width).reshape(-1, width)  # spare slots copy nothing
    node[:, :nodes] = (row[:, None] * intervals + up) * (grid.shape[1] * intervals + 1)
    node[:, :nodes] += column[:, None] * intervals + across
    return Graph(
        width=width,
        block=shape * width**2,
        distance=aligned(distance),
        twin=_rings(node.ravel()),
        slot_cell=np.repeat(np.arange(grid.size, dtype=np.uint32), width),
        first_link=np.searchsorted(link_station, np.arange(len(geometry.stations) + 1)),
        link_cell=link_cell,
        link_distance=aligned(link_distance),
        offset=geometry.offsets,
        span=float(np.abs(sides).sum(axis=1).max()),
    )


def station_links(grid: Grid, stations: Floats) -> Ints:
    """Shape (2, link): a station, and a cell that it touches. On a corner it touches four."""
    position = grid.in_cells(stations)
    last = np.array(grid.shape[::-1]) - 1
    low, high = np.clip([np.ceil(position) - 1, np.floor(position)], 0, last).astype(np.int64)
    links = [
        np.column_stack([np.arange(len(stations)), rows[:, 1] * grid.shape[1] + columns[:, 0]])
        for rows in (low, high)
        for columns in (low, high)
    ]
    return np.ascontiguousarray(np.unique(np.concatenate(links), axis=0).T)


def _rings(labels: Ints) -> Ints:
    """For each position, the next one with the same label, wrapping round."""
    order = np.argsort(labels, kind="stable")
    _, first, counts = np.unique(labels[order], return_index=True, return_counts=True)
    following = np.roll(order, -1)
    following[first + counts - 1] = order[first]
    rings = np.empty(labels.size, np.uint32)
    rings[order] = following
    return rings
