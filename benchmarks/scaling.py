"""Time and memory at ten times the size, start-up, and the vector instructions in each kernel."""

import re
import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numba
import numpy as np
from harness import GRID, PRIOR, RING, SEED, race, write_table

from extomo import FastMarching, Geometry, Grid, RayDictionary, ShortestPath, Survey
from extomo.extensions.estimate import estimate_marginals
from extomo.forward import dictionary, graph, marching
from extomo.io.ray_file import read_ray_file
from extomo.io.shipped import workflow_root
from extomo.randomness import stream

MODELS = 16
Work = Callable[[], object]


def solving(solver: Any, cells: int, stations: int) -> Work:
    grid, geometry = Grid.square(7, cells), Geometry.ring(stations, 3.0)
    return partial(solver(grid, geometry).times, PRIOR.draw(grid, MODELS, stream(SEED)))


def dictionary_of(rays: int) -> RayDictionary:
    lengths = ShortestPath(GRID, RING, 4).trace(PRIOR.draw(GRID, rays, stream(SEED)))[1]
    return RayDictionary(GRID, RING, list(lengths.swapaxes(0, 1)))


def looking_up(rays: int) -> Work:
    return partial(dictionary_of(rays).times, PRIOR.draw(GRID, 16 * MODELS, stream(SEED)))


def estimating(picks: int) -> Work:
    rng = stream(SEED)
    geometry = Geometry(rng.uniform(-3, 3, (2 * picks, 2)), np.arange(2 * picks).reshape(-1, 2))
    survey = Survey(geometry, geometry.offsets * rng.uniform(1, 2, picks), 0.03 * geometry.offsets)
    panels = read_ray_file(workflow_root() / "config/rays/paper_fit.yaml")
    return partial(estimate_marginals, Grid.square(7, 21), survey, PRIOR, panels)


# The work, what grows, its two sizes, and how to set the work up at a size.
CASES: list[tuple[str, str, tuple[int, int], Callable[[int], Work]]] = [
    ("shortest paths", "cells", (49, 484), lambda n: solving(ShortestPath, round(n**0.5), 8)),
    ("shortest paths", "cells", (484, 4900), lambda n: solving(ShortestPath, round(n**0.5), 8)),
    ("fast marching", "cells", (49, 484), lambda n: solving(FastMarching, round(n**0.5), 8)),
    ("fast marching", "cells", (484, 4900), lambda n: solving(FastMarching, round(n**0.5), 8)),
    ("shortest paths", "stations", (8, 80), partial(solving, ShortestPath, 7)),
    ("fast marching", "stations", (8, 80), partial(solving, FastMarching, 7)),
    ("dictionary", "rays", (500, 5000), looking_up),
    ("extensions estimate", "picks", (3000, 30_000), estimating),
]


def peak_megabytes(make: Callable[[], Work]) -> float:
    """Of setting up and of one run, beyond Python and the libraries."""
    tracemalloc.start()
    make()()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def growth() -> Iterator[dict[str, Any]]:
    for work, grows, sizes, make in CASES:
        small, large = (
            timing.median for timing, _ in race({n: make(n) for n in sizes}, 3).values()
        )
        less, more = (peak_megabytes(partial(make, size)) for size in sizes)
        yield {
            "work": work,
            "grows": grows,
            "from": sizes[0],
            "to": sizes[1],
            "seconds_from": small,
            "seconds_to": large,
            "time_ratio": large / small,
            "megabytes_from": less,
            "megabytes_to": more,
        }


def start_up() -> Iterator[dict[str, Any]]:
    seconds = []
    for _ in range(9):
        start = time.perf_counter()
        subprocess.run([sys.executable, "-m", "extomo", "--help"], check=True, capture_output=True)
        seconds.append(time.perf_counter() - start)
    yield {"command": "extomo --help", "median_seconds": float(np.median(seconds))}


def vector_instructions() -> Iterator[dict[str, Any]]:
    """Counts x86 instructions on packed singles. A kernel from the cache has no listing."""
    rays = dictionary_of(500)
    per_model = race({0: looking_up(500)})[0][0].median / (16 * MODELS)
    paths, march = ShortestPath(GRID, RING).arrays.graph, FastMarching(GRID, RING).arrays.mesh
    singles, doubles, whole = np.empty(0, np.float32), np.empty(0), np.empty(0, np.int64)
    for kernel, arguments in {
        dictionary._first_arrivals: (rays.arrays, np.empty((0, 0)), np.empty((0, 0))),
        graph.spread_front: (paths, singles, 0, singles, np.empty(0, np.int32)),
        marching.march: (march, doubles, whole, doubles, whole, doubles, whole),
    }.items():
        signature = tuple(map(numba.typeof, arguments))
        listing = numba.njit(signature, error_model="numpy")(kernel.py_func).inspect_asm(signature)
        packed = re.findall(r"v(?:fmadd\d+|min|cmp\w*)ps\s.*?%([xyz])mm", listing)
        yield {
            "kernel": kernel.__name__,
            **{
                f"packed_{bits}_bit": packed.count(letter)
                for letter, bits in zip("xyz", (128, 256, 512), strict=True)
            },
            "multiply_adds_per_second": rays.arrays.length.size / per_model
            if kernel is dictionary._first_arrivals
            else "",
        }


def main(folder: Path) -> None:
    write_table(folder / "scaling.csv", growth())
    write_table(folder / "start_up.csv", start_up())
    write_table(folder / "vector_instructions.csv", vector_instructions())


if __name__ == "__main__":
    harness.run(main, __doc__)
