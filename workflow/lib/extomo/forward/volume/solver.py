"""The times and rays of a survey in a volume, from the times that `sweep` leaves at the nodes.

A ray is followed back from node to node. At each, the gradient of time says what share of the wave
came from each of three neighbours. The walk takes the step that it most owes, as in drawing a line
on pixels. What it still owes says where the ray is between the columns, which share its length.
"""

import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from extomo.forward.rays import doubled
from extomo.forward.volume.mesh import FROM_SOURCE, FROM_X, FROM_Y, FROM_Z, VolumeMesh, build_mesh
from extomo.forward.volume.sweep import spread_batch, within
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Bools, Floats, Ints, Singles
from extomo.support.jit import inlined, kernel, without_references
from extomo.support.lanes import LANES, aligned

_SHUNNED = 1.15  # a ratio of slowness
_SLIGHT_SHARE = 0.06  # of a leg: less stays in its own column, which keeps the matrix sparse


class Eikonal:
    """First arrivals on a grid of three axes.

    Rays keep to the columns that have a cell `inside[cell]`. `up` is the sign of upward z.
    """

    def __init__(
        self, grid: Grid, geometry: Geometry, inside: Bools | bool = True, up: int = -1
    ) -> None:
        is_open = np.asarray(np.full(grid.size, inside).reshape(grid.shape).any(axis=0))
        self.mesh, self._size = build_mesh(grid, geometry, is_open, up), grid.size
        self._rows = np.argsort(self.mesh.batches.datum)
        self._own = threading.local()

    def times(self, models: Floats) -> Floats:
        """Times of shape (model, datum), for slowness of shape (model, cell)."""
        nodes = self._room(1)
        return np.array([self._spread(self._by_column(model), nodes) for model in models])

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        """Times, and a function that gives the rays' lengths (datum, cell) until the next solve."""
        if not hasattr(self._own, "nodes"):
            self._own.nodes = self._room(len(self.mesh.batches.source))
        nodes, by_column = self._own.nodes, self._by_column(slowness)
        times = self._spread(by_column, nodes)

        def rays() -> sparse.csr_array:
            parts = _trace(self.mesh, by_column, nodes, times)
            return sparse.csr_array(parts, (times.size, self._size))[self._rows]

        return times, rays

    def _room(self, batches: int) -> Singles:
        """For the times at the nodes, shape (batch, slot)."""
        columns = self.mesh.columns
        slots = columns.x.size * columns.levels.size * LANES
        return aligned(np.empty(batches * slots, np.float32)).reshape(batches, slots)

    def _by_column(self, slowness: Floats) -> Singles:
        columns = self.mesh.columns
        layers = slowness.astype(np.float32).reshape(-1, columns.cells_in_layer)
        return np.ascontiguousarray(layers.T[columns.cell])

    def _spread(self, slowness: Singles, nodes: Singles) -> Floats:
        """With room for only one batch, each takes it in turn."""
        times = np.empty(self._rows.size)
        rise = np.empty(self.mesh.columns.levels.size * LANES, np.float32)
        for batch in range(len(self.mesh.batches.source)):
            spread_batch(self.mesh, slowness, batch, nodes[batch % len(nodes)], rise)
            _receive(self.mesh, slowness, batch, nodes[batch % len(nodes)], rise, times)
        return times


@kernel
def _receive(
    mesh: VolumeMesh, slowness: Singles, batch: int, times: Singles, rise: Singles, received: Floats
) -> None:
    """Fill `received[datum]` for one batch, between the eight nodes round each receiver.

    What the curvature of the wave adds to that mean is taken off again.
    """
    columns, stations, batches = mesh
    count = columns.levels.size
    for ray in range(batches.first[batch], batches.first[batch + 1]):
        lane, receiver = batches.lane[ray], batches.receiver[ray]
        source, layer = batches.source[batch, lane], stations.layer[receiver]
        time = radius = s = mean_x = mean_y = mean_z = 0.0
        for corner in range(8):
            weight = 1.0
            for axis in range(3):
                share = stations.shares[receiver, axis]
                weight *= share if corner >> axis & 1 else 1 - share
            column = stations.column[receiver] + (corner & 1) + (corner >> 1 & 1) * columns.in_row
            level = layer + (corner >> 2)
            x = columns.x[column] - stations.place[source, 0]
            y = columns.y[column] - stations.place[source, 1]
            z = rise[level * LANES + lane] + columns.relief[column]
            time += weight * times[(column * count + level) * LANES + lane]
            radius += weight * np.sqrt(x * x + y * y + z * z)
            s += weight * slowness[column, layer]
            mean_x, mean_y, mean_z = mean_x + weight * x, mean_y + weight * y, mean_z + weight * z
        excess = radius - np.sqrt(mean_x**2 + mean_y**2 + mean_z**2)
        received[batches.datum[ray]] = time - excess * min(s, time / (radius + 1e-30))


@kernel
def _trace(
    mesh: VolumeMesh, slowness: Singles, times: Singles, received: Floats
) -> tuple[Singles, Ints, Ints]:
    """The lengths, cells and first entries of a sparse matrix, with rows in the batches' order.

    `times` has shape (batch, slot). Each ray's lengths give just the time that was `received`.
    """
    columns, _, batches = mesh
    most = 4 * (columns.in_row + columns.x.size // columns.in_row + 2 * columns.levels.size)
    lengths = np.empty(128 * received.size + 4 * most, np.float32)
    cells, first = np.empty(lengths.size, np.int32), np.zeros(received.size + 1, np.int32)
    legs, entry_of = np.empty((most, 6)), np.full(slowness.size, -1, np.int32)
    for batch in range(len(times)):
        for ray in range(batches.first[batch], batches.first[batch + 1]):
            count = _walk(mesh, slowness, times[batch], batch, ray, legs)
            if first[ray] + 4 * count > lengths.size:
                lengths, cells = doubled(lengths), doubled(cells)
            time, matrix = received[batches.datum[ray]], (lengths, cells, entry_of)
            first[ray + 1] = _share_out(mesh, slowness, legs[:count], time, first[ray], matrix)
    return lengths[: first[-1]], cells[: first[-1]], first


@without_references
def _share_out(
    mesh: VolumeMesh, slowness: Singles, legs: Floats, time: float, first: int, matrix: Any
) -> int:
    """Enter each leg in the four cells round it, from the entry `first` on. Returns the next.

    `matrix` has the length and the cell of each entry, and the latest entry of each cell.
    """
    columns, (lengths, cells, entry_of), end, total = mesh.columns, matrix, first, 0.0
    for leg in range(len(legs)):
        column, layer = int(legs[leg, 0]), int(legs[leg, 1])
        east, north, is_upright = legs[leg, 2], legs[leg, 3], legs[leg, 5]
        length = legs[leg, 4] / slowness[column, layer]
        step_x, step_y = 1 if east > 0 else -1, columns.in_row if north > 0 else -columns.in_row
        east, north = min(abs(east), 1.0), min(abs(north), 1.0)
        for corner in range(4):
            share = (east if corner & 1 else 1 - east) * (north if corner & 2 else 1 - north)
            near = column + step_x * (corner & 1) + step_y * (corner >> 1)
            # Only an upright leg cannot avoid the slower ground beside it.
            is_slower = slowness[near, layer] > _SHUNNED * slowness[column, layer]
            if share < _SLIGHT_SHARE or (is_slower and not is_upright) or not columns.is_open[near]:
                near = column
            cell = layer * columns.cells_in_layer + columns.cell[near]
            if entry_of[cell] < first:
                entry_of[cell], cells[end], lengths[end] = end, cell, 0
                end += 1
            lengths[entry_of[cell]] += share * length
            total += share * length * slowness[near, layer]
    for entry in range(first, end):
        lengths[entry] *= time / total
    return end


@inlined
def _note(legs: Floats, count: int, leg: tuple[int, int, float, float, float, bool]) -> int:
    """Add a leg after the first `count`.

    It has a column, a layer, how many columns east and north of that it lies, the time that it
    takes, and whether it is upright.
    """
    legs[count, 0], legs[count, 1], legs[count, 2], legs[count, 3] = leg[:4]
    legs[count, 4], legs[count, 5] = leg[4:]
    return count + 1


@inlined
def _nearest(mesh: VolumeMesh, station: int) -> tuple[int, float, float]:
    """The column, and how far the station is east and north of it."""
    east, north = mesh.stations.shares[station, 0], mesh.stations.shares[station, 1]
    step_x, step_y = int(east > 0.5), int(north > 0.5)
    column = mesh.stations.column[station] + step_x + step_y * mesh.columns.in_row
    return column, east - step_x, north - step_y


@without_references
def _walk(
    mesh: VolumeMesh, slowness: Singles, times: Singles, batch: int, ray: int, legs: Floats
) -> int:
    """Fill `legs`, as `_note` does, and count them."""
    columns, stations, batches = mesh
    levels, relief, (wide, deep) = columns.levels, columns.relief, columns.spacing
    receiver, lane, size = batches.receiver[ray], batches.lane[ray], levels.size * LANES
    column, owed_x, owed_y = _nearest(mesh, receiver)
    layer, owed_z = stations.layer[receiver], stations.shares[receiver, 2]
    level, owed_z, tags = layer + (owed_z > 0.5), owed_z - (owed_z > 0.5), times.view(np.int32)
    # A receiver beside its source may have no other leg.
    count = _note(legs, 0, (column, layer, owed_x, owed_y, 1e-30, True))
    while True:
        slot = column * size + level * LANES + lane
        time, tag = np.float64(times[slot]), tags[slot]
        if tag & FROM_SOURCE or count > len(legs) - levels.size - 3:
            break
        back_x, back_y = 1 if tag & FROM_X else -1, 1 if tag & FROM_Y else -1
        back_z, other = 1 if tag & FROM_Z else -1, column + back_y * columns.in_row
        layer, height = level - (back_z < 0), levels[level] - levels[level + back_z]
        s = slowness[column, layer]
        climb_x, climb_y = relief[column] - relief[column + back_x], relief[column] - relief[other]
        drop_x = max(time - times[slot + back_x * size], -s * wide)
        drop_y = max(time - times[slot + (other - column) * size], -s * deep)
        drop_z = max(time - times[slot + back_z * LANES], -s * abs(height))
        upward = drop_z / height
        by_x = max(drop_x - climb_x * upward, 0.0) / wide**2
        by_y = max(drop_y - climb_y * upward, 0.0) / deep**2
        by_z = max((upward - climb_x * by_x - climb_y * by_y) / height, 0.0)
        if not by_x + by_y + by_z > 0:
            break
        share = 1 / (by_x + by_y + by_z)
        spent = max(share * (by_x * drop_x + by_y * drop_y + by_z * drop_z), 0.0)
        count = _note(legs, count, (column, layer, owed_x, owed_y, spent, by_z * share > 0.6))
        owed_x += back_x * by_x * share
        owed_y += back_y * by_y * share
        owed_z += back_z * by_z * share
        along_x = back_x * owed_x if by_x > 0 else -np.inf
        along_y = back_y * owed_y if by_y > 0 else -np.inf
        along_z = back_z * owed_z if by_z > 0 else -np.inf
        if along_x >= max(along_y, along_z):
            column, owed_x = column + back_x, owed_x - back_x
        elif along_y >= along_z:
            column, owed_y = other, owed_y - back_y
        else:
            level, owed_z = level + back_z, owed_z - back_z

    # Near the source, the ray goes straight across the layers, and then along the fastest.
    source = batches.source[batch, lane]
    (home, east, north), own = _nearest(mesh, source), stations.layer[source]
    start = levels[own] + stations.shares[source, 2] * (levels[own + 1] - levels[own])
    low, high = min(start, levels[level]), max(start, levels[level])
    fastest = min(max(level if level > own else level - 1, 0), levels.size - 2)
    for layer in range(min(own, level), max(own + 1, level)):
        spent = min(within(levels, layer, low, high) * slowness[home, layer], time)
        count, time = _note(legs, count, (home, layer, east, north, spent, True)), time - spent
        fastest = layer if slowness[home, layer] < slowness[home, fastest] else fastest
    count = _note(legs, count, (home, fastest, east, north, time / 2, False))
    return _note(legs, count, (column, fastest, owed_x, owed_y, time / 2, False))
