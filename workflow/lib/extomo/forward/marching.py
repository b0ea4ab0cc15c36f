"""Second-order fast marching on a mesh of nodes (Sethian & Popovici 1999, Geophysics 64, 516).

The mesh is flat, row by row, with a border two nodes wide that is never reached, so the stencil
needs no bounds checks. `known` is infinite wherever the front has not passed.
"""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.forward.front import new_front, place_of, pop_earliest
from extomo.jit import inlined, kernel

BORDER = 2


class Mesh(NamedTuple):
    stride: int
    dx: float
    dy: float


@inlined
def _upwind(known: Floats, node: int, stride: int, spacing: float) -> tuple[float, float, int]:
    """Along one axis the slope is rate × (time - level). Also returns the upwind step."""
    before, after = known[np.uint64(node - stride)], known[np.uint64(node + stride)]
    step = -stride if before <= after else stride
    near, far = min(before, after), known[np.uint64(node + 2 * step)]
    second_order = far < near < np.inf
    level = near + (near - far) * (1 / 3) if second_order else near
    return level, (1.5 if second_order else 1.0) * (1 / spacing), step


@inlined
def _time_at(known: Floats, node: int, slowness: float, mesh: Mesh) -> float:
    """Solve the eikonal equation at one node, from its known neighbours."""
    level_x, rate_x, _ = _upwind(known, node, 1, mesh.dx)
    level_y, rate_y, _ = _upwind(known, node, mesh.stride, mesh.dy)
    a, b, gap = rate_x * rate_x, rate_y * rate_y, level_x - level_y
    along_axis = min(level_x + slowness / rate_x, level_y + slowness / rate_y)
    if along_axis <= max(level_x, level_y):
        return along_axis
    root = np.sqrt((a + b) * slowness * slowness - a * b * gap * gap)
    return (a * level_x + b * level_y + root) / (a + b)


@kernel
def march(
    mesh: Mesh,
    slowness: Floats,
    seeds: Ints,
    seed_times: Floats,
    targets: Ints,
    known: Floats,
    order: Ints,
) -> int:
    """March from the seeds until all `targets` are known, or everywhere if there are none.

    `slowness` is zero on the border. Fills `known` and `order`, and counts the nodes passed.
    """
    known[:] = np.inf
    trial, seeded = known.copy(), known.copy()
    is_open = slowness > 0
    is_target = np.zeros(known.size, np.bool_)
    for node in targets:
        is_target[node] = True
    missing = is_target.sum() if targets.size else -1
    keys, nodes, places = new_front(known.size)
    size = passed = 0
    for index, node in enumerate(seeds):
        place, size = place_of(nodes, places, size, node)
        keys[place] = trial[node] = seeded[node] = seed_times[index]

    while size and missing:
        node = pop_earliest(keys, nodes, places, size)
        size -= 1
        here = np.uint64(node)
        known[here], is_open[here], order[np.uint64(passed)] = trial[here], False, node
        passed += 1
        missing -= is_target[here]
        for neighbour in (node - 1, node + 1, node - mesh.stride, node + mesh.stride):
            there = np.uint64(neighbour)
            if is_open[there]:
                time = min(_time_at(known, neighbour, slowness[there], mesh), seeded[there])
                place, size = place_of(nodes, places, size, neighbour)
                keys[place] = trial[there] = time
    return passed


@kernel
def unmarch(
    mesh: Mesh, slowness: Floats, known: Floats, order: Ints, pull: Floats, slope: Floats
) -> None:
    """The adjoint of `march`, which undoes `known` node by node.

    `pull` comes in as a function's gradient by the nodes' times. It is passed upwind, adding to
    `slope` the gradient by their slowness. What remains in `pull` belongs to the seeds.
    """
    for node in order[::-1]:
        time, known[node] = known[node], np.inf
        # A time earlier than the stencil gives can only have come from a seed.
        if pull[node] == 0 or time < _time_at(known, node, slowness[node], mesh) * (1 - 1e-6):
            continue
        level_x, rate_x, step_x = _upwind(known, node, 1, mesh.dx)
        level_y, rate_y, step_y = _upwind(known, node, mesh.stride, mesh.dy)
        weight_x = rate_x * rate_x * max(time - level_x, 0.0)
        weight_y = rate_y * rate_y * max(time - level_y, 0.0)
        share, pull[node] = pull[node] / (weight_x + weight_y), 0.0
        slope[node] += share * slowness[node]
        for weight, level, step in ((weight_x, level_x, step_x), (weight_y, level_y, step_y)):
            beyond = 1 / 3 if level > known[node + step] else 0.0
            pull[node + step] += share * weight * (1 + beyond)
            pull[node + 2 * step] -= share * weight * beyond
