"""The vector instructions in each hot loop, and its speed beside that of its arithmetic alone."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import harness
import numba
import numpy as np
from harness import GRID, PRIOR, RING, SEED, dictionary_of, race, write_table

from extomo import ShortestPath
from extomo.forward import dictionary, graph
from extomo.paper.solvers import marching
from extomo.support.arrays import Floats
from extomo.support.lanes import LANES, least, minimum, multiply_add, splat
from extomo.support.randomness import stream

MODELS = PRIOR.draw(GRID, 256, stream(SEED))
ACCUMULATORS = 10
compiled = partial(numba.njit, error_model="numpy")
SINGLES, DOUBLES, WHOLE = np.empty(0, np.float32), np.empty(0), np.empty(0, np.int64)


class Loop(NamedTuple):
    """`bare` does only the arithmetic that `work` cannot avoid, as fast as the machine can."""

    kernel: Any
    arguments: tuple
    work: Callable[[], object]
    bare: Callable[[], object]


@compiled
def vector_operations(count: int, factor: float) -> float:
    """Multiply-adds in registers, in enough independent chains to keep every unit busy."""
    a, b, c, d, e = splat(0), splat(1), splat(2), splat(3), splat(4)
    f, g, h, i, j = splat(5), splat(6), splat(7), splat(8), splat(9)
    x = splat(factor)
    for _ in range(count // ACCUMULATORS):
        a, b, c = multiply_add(a, x, x), multiply_add(b, x, x), multiply_add(c, x, x)
        d, e, f = multiply_add(d, x, x), multiply_add(e, x, x), multiply_add(f, x, x)
        g, h = multiply_add(g, x, x), multiply_add(h, x, x)
        i, j = multiply_add(i, x, x), multiply_add(j, x, x)
    for other in (b, c, d, e, f, g, h, i, j):
        a = minimum(a, other)
    return least(a)


@compiled
def stencils(mesh: marching.NodeMesh, slowness: Floats, known: Floats, nodes: np.ndarray) -> float:
    total = 0.0
    for node in nodes:
        total += marching._time_at(known, node, slowness[node], mesh)
    return total


def dictionary_loop() -> Loop:
    """One multiply-add for each length that is stored."""
    rays = dictionary_of(500)
    count = rays.arrays.length.size * len(MODELS) // LANES
    return Loop(
        dictionary._first_arrivals,
        (rays.arrays, np.empty((0, 0)), np.empty((0, 0))),
        partial(rays.times, MODELS),
        partial(vector_operations, count, 0.5),
    )


def graph_loop() -> Loop:
    """One multiply-add and one minimum for each edge, from each source."""
    solver = ShortestPath(GRID, RING)
    mesh, shots = solver.arrays
    count = 2 * GRID.size * mesh.width**2 * shots.station.size * len(MODELS) // LANES
    return Loop(
        graph.spread_front,
        (mesh, SINGLES, 0, WHOLE, SINGLES, np.empty(0, np.int32)),
        partial(solver.times, MODELS),
        partial(vector_operations, count, 0.5),
    )


def marching_loop() -> Loop:
    """Two stencils for each node, with no queue and none waiting for another."""
    cells = MODELS.reshape(-1, *GRID.shape).repeat(4, 1).repeat(4, 2)
    fields = [np.pad(each, marching.BORDER).ravel() for each in cells]
    mesh = marching.NodeMesh(cells.shape[1] + 2 * marching.BORDER, 0.25, 0.25)
    nodes = np.flatnonzero(fields[0])
    room = marching.new_room(fields[0].size)
    known, rest = room.known, (nodes[:1], np.zeros(1), WHOLE, room, 0)
    return Loop(
        marching.march,
        (mesh, DOUBLES, *rest),
        lambda: [marching.march(mesh, field, *rest) for field in fields],
        partial(stencils, mesh, fields[0], known, np.tile(nodes, 2 * len(fields))),
    )


def packed_instructions(loop: Loop) -> dict[str, int]:
    """Counts x86 instructions on packed singles. A kernel from the cache has no listing."""
    signature = tuple(map(numba.typeof, loop.arguments))
    listing = compiled(signature)(loop.kernel.py_func).inspect_asm(signature)
    packed = re.findall(r"v(?:fmadd\d+|min|cmp\w*)ps\s.*?%([xyz])mm", listing)
    widths = {"x": 128, "y": 256, "z": 512}
    return {f"packed_{bits}_bit": packed.count(letter) for letter, bits in widths.items()}


def main(folder: Path) -> None:
    rows = []
    for loop in (dictionary_loop(), graph_loop(), marching_loop()):
        timings = race({"work": loop.work, "bare": loop.bare}, rounds=21)
        work, bare = (timing.median for timing, _ in timings.values())
        rows.append(
            {
                "kernel": loop.kernel.__name__,
                **packed_instructions(loop),
                "seconds": work,
                "seconds_of_arithmetic_alone": bare,
                "share_of_limit": bare / work,
            }
        )
    write_table(folder / "kernels.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
