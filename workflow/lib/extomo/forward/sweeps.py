"""Shortest paths for sixteen shots at once, by passes over the cells.

A pass has no queue and hardly a branch, so it is many times faster than `graph`. It finds the rays
that never turn back along its axis; for all others, passes are repeated until nothing changes.
Times are whole numbers of a small unit, whose low bits hold the last leg, so taking a minimum also
records the ray.
"""

import threading
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.forward.rays import doubled
from extomo.forward.sweep_mesh import (
    BLOCK,
    FROM_SOURCE,
    HEADING_BITS,
    TAG_BITS,
    Legs,
    SweepMesh,
    build_mesh,
)
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.support import lanes
from extomo.support.arrays import Bools, Floats, Ints, Singles
from extomo.support.jit import inlined, inner, kernel
from extomo.support.lanes import HAS_WIDE_REGISTERS, LANES, load_whole, relaxed, with_bits

Four = tuple[Ints, ...]  # the lanes of four nodes
MOST_INTERVALS = 8  # along both axes at once
_SLIGHT = 0.05  # in σ
_TICKS = 2**23  # in the longest time there can be
_TAG = (1 << TAG_BITS) - 1
_UNREACHED = (_TICKS << TAG_BITS) + (3 << HEADING_BITS) + FROM_SOURCE
_LANE_BITS = LANES.bit_length() - 1


class Fronts(NamedTuple):
    """What one solve leaves for tracing its rays. A thread needs its own."""

    arrival: Ints  # (batch, slot)
    costs: Ints  # flat (cell, leg)
    last: Ints  # (ray, 3): the slot before the receiver or -1, the last leg's cell, and its ticks
    tick: Floats  # (1,): the unit of time


class Sweeps:
    """Rays between nodes that cut edges into `intervals` along x and along y, up to 17 in all.

    Rays keep to the cells `inside`, shape (cell,). `up` is 1 if y points up, and else -1.
    Only with `turning` may they turn back, which takes about three times as long.
    """

    def __init__(
        self,
        grid: Grid,
        geometry: Geometry,
        intervals: tuple[int, int],
        inside: Bools | None = None,
        up: int = -1,
        turning: bool = False,
    ) -> None:
        inside = np.ones(grid.size, bool) if inside is None else inside
        self.mesh = build_mesh(grid, geometry, intervals, inside, up, turning)
        self._own = threading.local()

    def fronts(self) -> Fronts:
        """Room for one solve."""
        cells, _, batches, _ = self.mesh
        arrival = lanes.aligned(np.zeros((batches.first.size - 1, cells.slots), np.int32), np.int32)
        return Fronts(
            arrival.reshape(-1, cells.slots),
            np.empty(cells.shape.size * cells.legs.shape[1], np.int32),
            np.empty((batches.datum.size, 3), np.int64),
            np.empty(1),
        )

    def times(self, models: Floats) -> Floats:
        """Times of shape (model, datum), for slowness of shape (model, cell)."""
        fronts, times = self.fronts(), np.empty((len(models), self.mesh.batches.datum.size))
        for slowness, row in zip(np.ascontiguousarray(models), times, strict=True):
            spread(self.mesh, fronts, slowness, row)
        return times

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        """Times, and a function that gives the rays' lengths (datum, cell) until the next solve."""
        if not hasattr(self._own, "fronts"):
            self._own.fronts = self.fronts()
        fronts, times = self._own.fronts, np.empty(self.mesh.batches.datum.size)
        spread(self.mesh, fronts, slowness, times)

        def rays() -> sparse.csr_array:
            return sparse.csr_array(_legs(self.mesh, fronts, slowness), (times.size, slowness.size))

        return times, rays


def sufficient_sweeps(
    grid: Grid,
    survey: Survey,
    intervals: tuple[int, int],
    models: Floats,
    inside: Bools | None = None,
    up: int = -1,
) -> Sweeps:
    """Rays may turn back only if that changes the times of some `models[model, cell]`."""
    plain, full = (Sweeps(grid, survey.geometry, intervals, inside, up, t) for t in (False, True))
    late = (plain.times(models) - full.times(models)) / survey.sigma
    return full if np.sqrt(np.mean(late**2)) > _SLIGHT else plain


@kernel
def spread(mesh: SweepMesh, fronts: Fronts, slowness: Floats, times: Floats) -> None:
    """Fill `times[datum]` and `fronts`, from `slowness[cell]`."""
    cells, stations, batches, reach = mesh
    fronts.tick[0] = _greatest(slowness) * reach / _TICKS
    pace = slowness / fronts.tick[0]
    legs, costs, count = cells.legs, fronts.costs, cells.legs.shape[1]
    for cell in range(pace.size):
        shape, in_cell = np.uint64(cells.shape[cell]), np.float32(pace[cell])
        for leg in range(count):
            costs[np.uint64(cell * count + leg)] = _cost(in_cell * legs[shape, np.uint64(leg)])
    for batch in range(len(fronts.arrival)):
        arrival = fronts.arrival[batch]
        arrival[batches.slots[batch, 0] : batches.slots[batch, 1]] = _UNREACHED
        for lane, source in enumerate(batches.source[batch]):
            if source < 0:
                break
            for entry in range(stations.first[source], stations.first[source + 1]):
                slot = stations.slot[entry] + lane
                cost = _cost(pace[stations.cell[entry]] * stations.length[entry])
                arrival[slot] = min(arrival[slot], cost + stations.tag[entry])
        # Bit h is set while a cell's visit in heading h may yet improve a node.
        stale = np.full(cells.owned.size, 15, np.uint8)
        course, (first, last) = batches.course[batch], batches.visits[batch]
        while _sweep(
            cells, cells.visits[course, first:last], costs, arrival, stale, batches.turning
        ):
            course = (2, 3, 1, 0)[course]
        _receive(mesh, fronts, batch, pace, times)


@inlined
def _greatest(values: Floats) -> float:
    """NumPy's own takes numba most of a second to compile."""
    most = values[0]
    for value in values:
        most = max(most, value)
    return most


@inlined
def _cost(ticks: float) -> int:
    """At least one tick, so that a ray traced backward always ends."""
    return np.int32((np.int32(ticks) + np.int32(1)) << np.int32(TAG_BITS))  # type: ignore[return-value]


@inner
def _sweep(
    cells: Legs, visits: Ints, costs: Ints, arrival: Ints, stale: Ints, turning: bool
) -> bool:
    """One pass. Returns whether more are needed."""
    behind, ahead, along = cells.behind, cells.ahead, cells.along
    for visit in range(len(visits)):
        home, heading, leg = visits[visit, 0], np.uint64(visits[visit, 1]), visits[visit, 2]
        owner, changed = home >> cells.node_bits + _LANE_BITS, 0
        if turning and not stale[owner] >> visits[visit, 1] & 1:
            continue
        # Head waves: from nodes that the cell across the edge has reached.
        for link in range(along.shape[1]):
            start, end = home + along[heading, link, 0], home + along[heading, link, 1]
            leaving = with_bits(load_whole(arrival, start), ~_TAG, along[heading, link, 2])
            cost = costs[np.uint64(leg + link)]
            changed |= _replace(arrival, end, relaxed(load_whole(arrival, end), leaving, cost))
        leg += along.shape[1]
        # Written out, so that they stay in registers: eight nodes if there is room, and else four.
        for first in range(0, ahead.shape[1], BLOCK if HAS_WIDE_REGISTERS else BLOCK // 2):
            low = high = _four(arrival, home, ahead, heading, first)
            if HAS_WIDE_REGISTERS:
                high = _four(arrival, home, ahead, heading, first + 4)
            row = leg + (first - first % BLOCK) * behind.shape[1] + first % BLOCK
            for node in range(behind.shape[1]):
                tag = (np.int64(heading) << HEADING_BITS) + node
                leaving = with_bits(load_whole(arrival, home + behind[heading, node]), ~_TAG, tag)
                low = _relax_four(low, leaving, costs, row)
                if HAS_WIDE_REGISTERS:
                    high = _relax_four(high, leaving, costs, row + 4)
                row += BLOCK
            changed |= _store_four(arrival, home, ahead, heading, first, low)
            if HAS_WIDE_REGISTERS:
                changed |= _store_four(arrival, home, ahead, heading, first + 4, high)
        if turning:
            stale[owner] &= 15 - (1 << visits[visit, 1])
            # An index may run off the grid, but only on to a spare owner.
            for beyond in range(3 if changed else 0):
                stale[owner + cells.beyond[heading, beyond]] = 15
    for visit in range(len(visits) if turning else 0):
        if stale[visits[visit, 0] >> cells.node_bits + _LANE_BITS]:
            return True
    return False


@inlined
def _four(arrival: Ints, home: int, ahead: Ints, heading: np.uint64, first: int) -> Four:
    """The times at four of the nodes ahead, from the `first` on."""
    return (
        load_whole(arrival, home + ahead[heading, np.uint64(first)]),
        load_whole(arrival, home + ahead[heading, np.uint64(first + 1)]),
        load_whole(arrival, home + ahead[heading, np.uint64(first + 2)]),
        load_whole(arrival, home + ahead[heading, np.uint64(first + 3)]),
    )


@inlined
def _relax_four(four: Four, leaving: Ints, costs: Ints, leg: int) -> Four:
    """Those times, lowered by four legs from a node behind."""
    return (
        relaxed(four[0], leaving, costs[np.uint64(leg)]),
        relaxed(four[1], leaving, costs[np.uint64(leg + 1)]),
        relaxed(four[2], leaving, costs[np.uint64(leg + 2)]),
        relaxed(four[3], leaving, costs[np.uint64(leg + 3)]),
    )


@inlined
def _store_four(
    arrival: Ints, home: int, ahead: Ints, heading: np.uint64, first: int, four: Four
) -> int:
    """Put them back. Returns a mask of the lanes that changed."""
    return (
        _replace(arrival, home + ahead[heading, np.uint64(first)], four[0])
        | _replace(arrival, home + ahead[heading, np.uint64(first + 1)], four[1])
        | _replace(arrival, home + ahead[heading, np.uint64(first + 2)], four[2])
        | _replace(arrival, home + ahead[heading, np.uint64(first + 3)], four[3])
    )


@inlined
def _replace(arrival: Ints, slot: int, times: Ints) -> int:
    """Returns a mask of the lanes that changed."""
    changed = lanes.differ(load_whole(arrival, slot), times)
    lanes.store_whole(arrival, slot, times)
    return changed


@inner
def _receive(mesh: SweepMesh, fronts: Fronts, batch: int, pace: Floats, times: Floats) -> None:
    """The last leg of each ray of a batch. `pace[cell]` is slowness in ticks."""
    _, stations, batches, _ = mesh
    arrival, last = fronts.arrival[batch], fronts.last
    received, receiver, first = np.empty(LANES, np.int32), -1, 0
    for ray in range(batches.first[batch], batches.first[batch + 1]):
        if batches.receiver[ray] != receiver:
            receiver = batches.receiver[ray]
            first, received[:] = stations.first[receiver], _UNREACHED - (_UNREACHED & _TAG)
            best = load_whole(received, 0)
            for entry in range(first, stations.first[receiver + 1]):
                leaving = with_bits(load_whole(arrival, stations.slot[entry]), ~_TAG, entry - first)
                cost = _cost(pace[stations.cell[entry]] * stations.length[entry])
                best = relaxed(best, leaving, cost)
            lanes.store_whole(received, 0, best)
        packed = received[batches.lane[ray]]
        ticks, entry = packed >> TAG_BITS, first + (packed & _TAG)
        slot, cell = stations.slot[entry] + batches.lane[ray], stations.cell[entry]
        leg = ticks - (arrival[slot] >> TAG_BITS)
        for side in range(2):
            shared = batches.shared[ray, side]
            direct = np.int64(pace[shared] * batches.offset[ray] + 0.5)
            if shared >= 0 and direct <= ticks:
                ticks, leg, slot, cell = direct, direct, -1, shared
        last[ray, 0], last[ray, 1], last[ray, 2] = slot, cell, leg
        times[batches.datum[ray]] = ticks * fronts.tick[0]


@kernel
def trace(mesh: SweepMesh, fronts: Fronts, weights: Floats, spent: Floats) -> None:
    """Fill `spent[cell]` with the time that rays spend in it, each times its `weights[datum]`.

    That is the gradient of the weighted times by log slowness. All rays step back together, so
    that none waits for its own last step.
    """
    cells, _, batches, _ = mesh
    back, node_bits = cells.back, cells.node_bits
    ticks = np.zeros(cells.owned.size)
    slots, carried = np.empty(weights.size, np.int64), np.empty(weights.size)
    for batch in range(len(fronts.arrival)):
        arrival, count = fronts.arrival[batch], 0
        for ray in range(batches.first[batch], batches.first[batch + 1]):
            weight = weights[batches.datum[ray]]
            if weight:
                ticks[cells.owner[fronts.last[ray, 1]]] += weight * fronts.last[ray, 2]
                slots[count], carried[count] = fronts.last[ray, 0], weight
                count += slots[count] >= 0
        while count:
            walking, count = count, 0
            for ray in range(walking):
                slot, weight = slots[ray], carried[ray]
                before, goes_on, owner, leg = _step_back(back, node_bits, arrival, slot)
                ticks[np.uint64(owner)] += weight * leg
                slots[np.uint64(count)], carried[np.uint64(count)] = before, weight
                count += goes_on
    for cell in range(spent.size):
        spent[cell] = ticks[cells.owner[cell]] * fronts.tick[0]


@inlined
def _step_back(back: Ints, node_bits: int, arrival: Ints, slot: int) -> tuple[int, bool, int, int]:
    """The slot before, whether there is one, and the owner and the ticks of the leg between."""
    packed, node = arrival[np.uint64(slot)], slot >> _LANE_BITS
    entry = np.uint64(((node & ((1 << node_bits) - 1)) << TAG_BITS) + (packed & _TAG))
    before, goes_on = slot + back[entry, 0], back[entry, 0] != 0
    leg = (packed >> TAG_BITS) - goes_on * (arrival[np.uint64(before)] >> TAG_BITS)
    return before, goes_on, (node >> node_bits) + back[entry, 1], leg


@kernel
def _legs(mesh: SweepMesh, fronts: Fronts, slowness: Floats) -> tuple[Singles, Ints, Ints]:
    """The rays of the last solve, as the lengths, cells and first entries of a sparse matrix."""
    cells, _, batches, _ = mesh
    data = batches.datum.size
    lengths, crossed = np.empty(64 * data, np.float32), np.empty(64 * data, np.int32)
    first, count = np.zeros(data + 1, np.int32), 0
    for datum in range(data):
        while count + 2 * cells.owned.size > lengths.size:
            lengths, crossed = doubled(lengths), doubled(crossed)
        batch, ray = batches.place[datum]
        arrival, (slot, cell, leg) = fronts.arrival[batch], fronts.last[ray]
        goes_on, previous = slot >= 0, -1
        while True:
            if cell != previous:
                lengths[count], crossed[count], previous = 0, cell, cell
                count += 1
            lengths[count - 1] += leg * fronts.tick[0] / slowness[cell]
            if not goes_on or count == lengths.size:
                break
            slot, goes_on, owner, leg = _step_back(cells.back, cells.node_bits, arrival, slot)
            cell = cells.owned[owner]
        first[datum + 1] = count
    return lengths[:count], crossed[:count], first
