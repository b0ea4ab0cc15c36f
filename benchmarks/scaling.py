"""Time and memory at ten times the size, and start-up."""

import subprocess
import sys
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
from harness import GRID, PRIOR, SEED, dictionary_of, race, write_table

from extomo import FastMarching, Geometry, Grid, ShortestPath, Survey
from extomo.io.shipped import workflow_root
from extomo.paper.extensions.analytic import estimate_marginals
from extomo.paper.extensions.ray_file import read_ray_file
from extomo.support.randomness import stream

MODELS = 16
Work = Callable[[], object]


def solving(solver: Any, cells: int, stations: int) -> Work:
    grid, geometry = Grid.square(7, cells), Geometry.ring(stations, 3.0)
    return partial(solver(grid, geometry).times, PRIOR.draw(grid, MODELS, stream(SEED)))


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


def main(folder: Path) -> None:
    write_table(folder / "scaling.csv", growth())
    write_table(folder / "start_up.csv", start_up())


if __name__ == "__main__":
    harness.run(main, __doc__)
