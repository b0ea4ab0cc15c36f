"""Second-order fast marching on a mesh of nodes (Sethian & Popovici 1999, Geophysics 64, 516).

The mesh is flat, row by row, with a border two nodes wide that is never reached, so the stencil
needs no bounds checks. `known` is NEVER wherever the front has not passed.
"""

from typing import NamedTuple

import numpy as np

from extomo.forward.front import (
    LONGEST_SCAN,
    advance_horizon,
    earliest_place,
    move,
    new_front,
    place_of,
    take,
)
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, kernel
from extomo.support.lanes import prefetch

BORDER = 2
# Later than any arrival. Unlike infinity, it can be subtracted from itself.
NEVER = 1e300
_CACHED_NODES = 30_000
_CLOSED = -2  # the place of a node that is known, or on the border


class NodeMesh(NamedTuple):
    """Nodes in a row, with the border, and their spacing in the grid's unit of length."""

    stride: int
    dx: float
    dy: float


class Room(NamedTuple):
    """What a march works in. Marches share one, since fresh memory is slow to come by."""

    known: Floats  # (node,): times
    order: Ints  # (node,): of their arrival
    keys: Singles  # these three are the front
    nodes: Ints
    places: Ints
    times: Floats  # what the keys round


@kernel
def new_room(size: int) -> Room:
    """For so many nodes, with the border."""
    keys, nodes, places = new_front(size)
    return Room(np.empty(size), np.empty(size, np.int32), keys, nodes, places, np.empty(keys.size))


@inlined
def _upwind(known: Floats, node: int, stride: int, spacing: float) -> tuple[float, float, int]:
    """Along one axis the slope is (time - level) / reach. Also returns the upwind step."""
    before, after = known[np.uint64(node - stride)], known[np.uint64(node + stride)]
    step = -stride + 2 * stride * (after < before)
    near, far = min(before, after), known[np.uint64(node + 2 * step)]
    # Second order needs two known nodes in order. Arithmetic, since a branch is unpredictable.
    rise = max(near - far, 0.0)
    return near + rise * (1 / 3), spacing * (1 - (rise > 0) * (1 / 3)), step


@inlined
def _time_at(known: Floats, node: int, slowness: float, mesh: NodeMesh) -> float:
    """Solve the eikonal equation at one node, from its known neighbours."""
    level_x, reach_x, _ = _upwind(known, node, 1, mesh.dx)
    level_y, reach_y, _ = _upwind(known, node, mesh.stride, mesh.dy)
    p, q = slowness * reach_x, slowness * reach_y
    # Beyond these limits one axis is downwind, and the formula gives the other's time alone.
    level_x, level_y = min(level_x, level_y + q), min(level_y, level_x + p)
    gap, norm = level_x - level_y, p * p + q * q
    return level_y + (q * q * gap + p * q * np.sqrt(norm - gap * gap)) * (1 / norm)


@kernel
def march(
    mesh: NodeMesh, slowness: Floats, seeds: Ints, seed_times: Floats, targets: Ints, room: Room
) -> int:
    """March from the seeds until all `targets` are known, or everywhere if there are none.

    `slowness[node]` is zero on the border. Fills the `room`, and counts the nodes passed.
    """
    known, order, keys, nodes, places, times = room
    for node in range(known.size):
        known[node], places[node] = NEVER, -1 if slowness[node] > 0 else _CLOSED
    size, passed, found, neighbours = 0, 0, 0, np.empty(4, np.uint32)
    for index, node in enumerate(seeds):
        place, size = place_of(nodes, places, size, node)
        keys[place] = times[place] = seed_times[index]
    last_seed = seed_times.max() * (1 + 1e-6)
    horizon, stride, later = np.float32(np.inf), np.float32(0), keys.size
    following, key = earliest_place(keys, size)
    while size or later < keys.size:
        if key >= horizon or (size > LONGEST_SCAN and horizon == np.inf):
            horizon, stride, size, later = advance_horizon(
                keys, nodes, places, times, horizon, stride, size, later
            )
            following, key = earliest_place(keys, size)
            # These come next, and lie far apart in memory.
            for place in range(size if known.size > _CACHED_NODES else 0):
                for row in range(-3, 4):
                    prefetch(known, nodes[place] + row * mesh.stride)
                prefetch(known, nodes[place] - 3)
                prefetch(known, nodes[place] + 3)
                for row in range(-1, 2):
                    prefetch(slowness, nodes[place] + row * mesh.stride)
                    prefetch(places, nodes[place] + row * mesh.stride)
            continue
        now, times[following] = times[following], times[np.uint64(size - 1)]
        node = take(keys, nodes, places, size, following)
        size -= 1
        # Scanning before the updates lets the processor do both at once. They seldom overtake.
        following, key = earliest_place(keys, size)
        here = np.uint64(node)
        known[here], places[here], order[np.uint64(passed)] = now, _CLOSED, node
        passed += 1
        while found < targets.size and known[np.uint64(targets[found])] < NEVER:
            found += 1
        if 0 < found == targets.size:
            break
        count = 0
        for neighbour in (node - 1, node + 1, node - mesh.stride, node + mesh.stride):
            neighbours[np.uint64(count)] = neighbour
            count += places[np.uint64(neighbour)] != _CLOSED
        for index in range(count):
            there = neighbours[index]
            time = _time_at(known, int(there), slowness[there], mesh)
            for seed in range(seeds.size if now <= last_seed else 0):
                time = min(time, seed_times[seed]) if seeds[seed] == there else time
            old = places[there]
            if time >= horizon and np.uint64(old) >= np.uint64(later):  # new, or waiting already
                later -= old < 0
                waits = np.uint64(later if old < 0 else old)
                keys[waits] = times[waits] = time
                nodes[waits], places[there] = there, waits
                continue
            if old >= later:
                move(keys, nodes, places, times, later, old)
                places[there], later = -1, later + 1
            place, size = place_of(nodes, places, size, there)
            keys[place] = times[place] = time
            if time < key or place == following:
                following, key = earliest_place(keys, size)
    keys[:size] = np.inf
    keys[later:] = np.inf
    return passed


@kernel
def march_adjoint(
    mesh: NodeMesh, slowness: Floats, known: Floats, order: Ints, adjoint: Floats, gradient: Floats
) -> None:
    """The adjoint of `march`, which undoes `known` node by node.

    `adjoint[node]` comes in as a function's gradient by the nodes' times. It is passed upwind,
    adding to `gradient[node]` that by their slowness. What remains in it belongs to the seeds.
    """
    for node in order[::-1]:
        time, known[node] = known[node], NEVER
        # A time earlier than the stencil gives can only have come from a seed.
        if adjoint[node] == 0 or time < _time_at(known, node, slowness[node], mesh) * (1 - 1e-6):
            continue
        level_x, reach_x, step_x = _upwind(known, node, 1, mesh.dx)
        level_y, reach_y, step_y = _upwind(known, node, mesh.stride, mesh.dy)
        weight_x = max(time - level_x, 0.0) / reach_x**2
        weight_y = max(time - level_y, 0.0) / reach_y**2
        share, adjoint[node] = adjoint[node] / (weight_x + weight_y), 0.0
        gradient[node] += share * slowness[node]
        for weight, level, step in ((weight_x, level_x, step_x), (weight_y, level_y, step_y)):
            beyond = 1 / 3 if level > known[node + step] else 0.0
            adjoint[node + step] += share * weight * (1 + beyond)
            adjoint[node + 2 * step] -= share * weight * beyond
