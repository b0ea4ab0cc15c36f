"""The tables of the sweeping solver: nodes on cell edges, and the order in which cells are visited.

A cell is visited in one of four headings. A visit leads from the nodes on the two edges behind it
to those on the two edges ahead. Each cell owns its first corner and the nodes on the two edges that
meet there, so a node's neighbours lie at the same offsets everywhere. A spare row and column own
the grid's far edges.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from extomo.forward.graph_mesh import slot_steps, station_links
from extomo.forward.shots import plan_passes
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Bools, Floats, Ints, Singles
from extomo.support.lanes import LANES

BLOCK = 8  # nodes ahead that are relaxed together
# The low bits of an arrival say where it came from: a heading, and a node behind or one of these.
TAG_BITS, HEADING_BITS = 7, 5
ALONG_X, ALONG_Y, FROM_SOURCE = 29, 30, 31
_HEADINGS = np.array([(1, 1), (1, -1), (-1, 1), (-1, -1)])


class Legs(NamedTuple):
    """The legs across cells. Offsets count from a cell's first slot in the array of arrivals."""

    behind: Ints  # (heading, node): offsets
    ahead: Ints  # (heading, node): offsets, repeated to fill whole blocks
    along: Ints  # (heading, leg, 3): for legs along the edges ahead, two offsets and the tag
    legs: Singles  # (shape of cell, leg): lengths, in the order in which visits read them
    shape: Ints  # (cell,)
    visits: Ints  # (pass, visit, 3): first slot, heading, and where its legs start among all cells'
    back: Ints  # (node of a cell × tag, 2): the offsets of the node before, and of the leg's owner
    owner: Ints  # (cell,): its place among the owners of nodes
    owned: Ints  # (owner,): its cell, or -1 for a spare one
    beyond: Ints  # (heading, 3): steps to the owners of the cells that share the nodes ahead
    slots: int  # of one batch of shots
    node_bits: int  # an owner has 2 ** this many nodes


class Links(NamedTuple):
    """Station i is joined to the nodes of entries `first[i]` to `first[i + 1]`."""

    first: Ints  # (station + 1,)
    slot: Ints  # (entry,)
    cell: Ints  # (entry,)
    length: Floats  # (entry,)
    tag: Ints  # (entry,): the node's, if the station is the source


class Passes(NamedTuple):
    """Batch b is one pass for the shots in its lanes, with rays `first[b]` to `first[b + 1]`."""

    course: Ints  # (batch,): its pass
    source: Ints  # (batch, lane), or -1
    first: Ints  # (batch + 1,)
    datum: Ints  # (ray,)
    place: Ints  # (datum, 2): its batch and its ray
    lane: Ints  # (ray,)
    receiver: Ints  # (ray,): within a batch, the rays of a receiver are together
    shared: Ints  # (ray, 2): cells that touch both stations, or -1
    offset: Floats  # (ray,)
    visits: Ints  # (batch, 2): the range of its pass's visits that its rays can need
    slots: Ints  # (batch, 2): and of the slots that those touch
    turning: bool  # whether other passes follow, until all rays are found


class SweepMesh(NamedTuple):
    """All the tables of one survey. `reach` is a length that no ray exceeds."""

    cells: Legs
    stations: Links
    batches: Passes
    reach: float


def build_mesh(
    grid: Grid,
    geometry: Geometry,
    intervals: tuple[int, int],
    inside: Bools,
    up: int,
    turning: bool,
) -> SweepMesh:
    """The tables for one survey. The arguments are those of `Sweeps`."""
    lattice = _Lattice(grid, intervals)
    station, cell = station_links(grid, geometry.stations)
    station, cell = station[inside[cell]], cell[inside[cell]]
    relief = np.abs(np.diff(grid.relief_at(grid.x_edges))).sum()
    cells = _cells(lattice, inside, up)
    return SweepMesh(
        cells,
        _stations(lattice, geometry.stations, station, cell),
        _batches(lattice, cells, geometry, station, cell, turning),
        float(2 * (np.ptp(grid.x_edges) + np.ptp(grid.y_edges) + relief)),
    )


class _Lattice:
    """A node is given by its steps (across, up) from a cell's first corner: shape (..., 2)."""

    def __init__(self, grid: Grid, intervals: tuple[int, int]) -> None:
        self.grid, self.intervals = grid, np.array(intervals)
        self.node_bits = int(np.ceil(np.log2(sum(intervals) - 1)))
        self.stride = np.array([grid.shape[0] + 1, 1])  # among owners, of a column and of a row
        row, column = np.divmod(np.arange(grid.size), grid.shape[1])
        self.owner = np.column_stack([column, row]) @ self.stride
        self.first_slot = LANES * self.owner << self.node_bits
        relief = grid.relief_at(grid.x_edges)
        self.corner = grid.x_edges[column] + 1j * (grid.y_edges[row] + relief[column])
        bottom = (np.diff(grid.x_edges) + 1j * np.diff(relief))[column]
        self.step = np.column_stack([bottom, 1j * np.diff(grid.y_edges)[row]]) / self.intervals

    def offset(self, nodes: Ints) -> Ints:
        cells, (across, up) = nodes // self.intervals, np.moveaxis(nodes % self.intervals, -1, 0)
        own = np.where(up > 0, self.intervals[0] - 1 + up, across)
        return LANES * ((cells @ self.stride << self.node_bits) + own)

    def headed(self, nodes: Sequence[tuple[int, int]]) -> Ints:
        """Nodes of a visit toward +x and +y, mirrored for each heading: (heading, node, 2)."""
        return np.where(_HEADINGS[:, None] > 0, nodes, self.intervals - nodes)


def _cells(lattice: _Lattice, inside: Bools, up: int) -> Legs:
    nx, ny = lattice.intervals
    far_x, far_y = [(x, ny) for x in range(1, nx + 1)], [(nx, y) for y in range(1, ny + 1)]
    near = [(x, 0) for x in range(nx + 1)] + [(0, y) for y in range(1, ny + 1)]
    far = far_x + far_y[:-1]
    behind, ahead = lattice.headed(near), lattice.headed(far + far[:1] * (-len(far) % BLOCK))
    starts, ends = lattice.headed(far_x[:-1] + far_y[:-1]), lattice.headed(far_x[1:] + far_y[1:])
    first_tag = np.arange(4)[:, None] << HEADING_BITS
    along_tags = first_tag + np.repeat([ALONG_X, ALONG_Y], [nx - 1, ny - 1])

    # Opposite headings have the same legs, and in a rectangle all four have.
    tables = 1 if lattice.grid.relief is None else 2
    across = ahead.reshape(4, -1, 1, BLOCK, 2) - behind[:, None, :, None]
    steps = np.concatenate([ends - starts, across.reshape(4, -1, 2)], axis=1)[:tables]
    rounded = np.round(lattice.step / np.abs(lattice.step).max(), 10).view(float)
    _, example, shape = np.unique(rounded, axis=0, return_index=True, return_inverse=True)
    legs = np.abs(lattice.step[example] @ steps.reshape(-1, 2).T)

    back = np.zeros((1 << lattice.node_bits, 1 << TAG_BITS, 2), np.int32)
    sources = first_tag + FROM_SOURCE
    for before, node, tag in (
        (behind[:, :, None], ahead[:, None], (first_tag + np.arange(len(near)))[..., None]),
        (starts, ends, along_tags),
        (ahead, ahead, sources),
    ):
        owner, own = np.divmod(lattice.offset(node) // LANES, len(back))
        back[own, tag, 0], back[own, tag, 1] = lattice.offset(before) - lattice.offset(node), -owner

    cell, heading = np.swapaxes([_pass(lattice.grid, course, up) for course in range(4)], 0, 1)
    table = cell * tables + (_HEADINGS.prod(axis=1) < 0)[heading] * (tables - 1)
    visits = np.stack([lattice.first_slot[cell], heading, table * steps.shape[1]], axis=-1)
    along = np.stack([lattice.offset(starts), lattice.offset(ends), along_tags], axis=-1)
    cells = np.arange(lattice.grid.size).reshape(lattice.grid.shape)
    return Legs(
        behind=np.ascontiguousarray(lattice.offset(behind)),
        ahead=np.ascontiguousarray(lattice.offset(ahead)),
        along=np.ascontiguousarray(along),
        legs=np.ascontiguousarray(legs, np.float32),
        shape=shape,
        visits=visits[inside[cell]].reshape(4, -1, 3),
        back=back.reshape(-1, 2),
        owner=lattice.owner,
        owned=np.pad(cells, (0, 1), constant_values=-1).T.ravel(),
        beyond=_HEADINGS * lattice.stride @ [[1, 0, 1], [0, 1, 1]],
        slots=int(LANES * np.prod(np.add(lattice.grid.shape, 1)) << lattice.node_bits),
        node_bits=lattice.node_bits,
    )


def _pass(grid: Grid, course: int, up: int) -> Ints:
    """Cells and headings, shape (2, visit): each column or row in turn, there and back.

    `course` is 0 to 3, for +x, -x, +y and -y. Columns are swept downward first, as rays dive.
    """
    (along_y, backward), cells = divmod(course, 2), np.arange(grid.size).reshape(grid.shape)
    back_first = int(up > 0 and not along_y)
    lines = (cells if along_y else cells.T)[:: 1 - 2 * backward, :: 1 - 2 * back_first]
    sideways = np.array([back_first, 1 - back_first])
    headings = backward + 2 * sideways if along_y else 2 * backward + sideways
    order = np.hstack([lines, lines[:, ::-1]])
    return np.array([order.ravel(), np.tile(np.repeat(headings, lines.shape[1]), len(lines))])


def _stations(lattice: _Lattice, points: Floats, station: Ints, cell: Ints) -> Links:
    """From the links between each `station` and a `cell` that it touches."""
    nodes = np.column_stack(slot_steps(*lattice.intervals))
    # A node counts as ahead in the heading that points to its edge or corner.
    heading = (nodes == 0) @ [2, 1]
    where = lattice.corner[cell, None] + lattice.step[cell] @ nodes.T
    return Links(
        first=len(nodes) * np.searchsorted(station, np.arange(len(points) + 1)),
        slot=(lattice.first_slot[cell, None] + lattice.offset(nodes)).ravel(),
        cell=np.repeat(cell, len(nodes)),
        length=np.abs(where - (points[station] @ [1, 1j])[:, None]).ravel(),
        tag=np.tile((heading << HEADING_BITS) + FROM_SOURCE, cell.size),
    )


def _batches(
    lattice: _Lattice, cells: Legs, geometry: Geometry, station: Ints, cell: Ints, turning: bool
) -> Passes:
    course, (source, receiver) = plan_passes(geometry, turning)
    shots, shot = np.unique(np.column_stack([course, source]), axis=0, return_inverse=True)
    rank_in_pass = np.arange(len(shots)) - np.searchsorted(shots[:, 0], shots[:, 0])
    group, lane = np.divmod(rank_in_pass, LANES)
    courses, batch = np.unique(np.column_stack([shots[:, 0], group]), axis=0, return_inverse=True)
    sources = np.full((len(courses), LANES), -1)
    sources[batch, lane] = shots[:, 1]
    datum = np.lexsort((receiver, batch[shot]))

    touched = np.full((len(geometry.stations), 4), -1)
    touched[station, np.arange(station.size) - np.searchsorted(station, station)] = cell
    one, other = touched[geometry.pairs[datum].T]
    shared = np.where((one[:, :, None] == other[:, None]).any(axis=2), one, -1)
    first = np.searchsorted(batch[shot[datum]], np.arange(len(courses) + 1))
    visits, slots = (
        np.tile([0, end], (len(courses), 1)) for end in (cells.visits.shape[1], cells.slots)
    )
    # Along x, rays that never turn back keep to the columns between their stations.
    in_column = int(LANES * lattice.stride[0] << lattice.node_bits)
    for at in np.flatnonzero((courses[:, 0] < 2) & (not turning)):
        own = np.append(one[first[at] : first[at + 1]], other[first[at] : first[at + 1]])
        columns = own[own >= 0] % lattice.grid.shape[1]
        slots[at] = in_column * columns.min(), in_column * (columns.max() + 2)
        homes = cells.visits[courses[at, 0], :, 0]
        visits[at] = np.flatnonzero((slots[at, 0] <= homes) & (homes < slots[at, 1] - in_column))[
            [0, -1]
        ] + [0, 1]
    return Passes(
        course=courses[:, 0].copy(),
        source=sources,
        first=first,
        datum=datum,
        place=np.column_stack([batch[shot], np.argsort(datum)]),
        lane=lane[shot[datum]],
        receiver=receiver[datum],
        shared=np.ascontiguousarray(np.sort(shared)[:, 2:]),
        offset=geometry.offsets[datum],
        visits=visits,
        slots=slots,
        turning=turning,
    )
