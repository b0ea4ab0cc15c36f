"""What the speed benchmarks share: the test problems, fair timing, and their tables."""

import argparse
import sys
import time
from collections.abc import Callable, Iterable, Mapping
from importlib.util import find_spec
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from saving import save
from threadpoolctl import threadpool_limits

from extomo import Geometry, Grid, RayDictionary, ShortestPath, Survey, UniformPrior
from extomo.paper.solvers.disc import disc_times
from extomo.paper.tables.writing import Report
from extomo.support.randomness import stream

PRIOR = UniformPrior(0.2, 4.0)
GRID = Grid.square(7, 7)
RING = Geometry.ring(8, 3.0)
SEED = 1


class Timing(NamedTuple):
    """Processor seconds: the median of the rounds, and their interquartile range."""

    median: float
    spread: float


def require(*peers: str) -> None:
    if missing := [peer for peer in peers if find_spec(peer) is None]:
        sys.exit(f"{', '.join(missing)} not installed: run  scripts/run pip install -e '.[bench]'")


def disc_survey(geometry: Geometry = RING, radius: float = 1.5) -> Survey:
    return Survey(geometry, disc_times(geometry, radius, 1.0, 2.0), np.array(0.1))


def dictionary_of(rays: int) -> RayDictionary:
    lengths = ShortestPath(GRID, RING, 4).trace(PRIOR.draw(GRID, rays, stream(SEED)))[1]
    return RayDictionary(GRID, RING, list(lengths.swapaxes(0, 1)))


def race(
    runners: Mapping[Any, Callable[[], Any]], rounds: int = 7
) -> dict[Any, tuple[Timing, Any]]:
    """Warm each runner, then time them in turns, so that a busy moment slows all alike."""
    answers = {name: runner() for name, runner in runners.items()}
    seconds: dict[Any, list[float]] = {name: [] for name in runners}
    for _ in range(rounds):
        for name, runner in runners.items():
            start = time.process_time()
            runner()
            seconds[name].append(time.process_time() - start)
    quartiles = {name: np.quantile(each, [0.25, 0.5, 0.75]) for name, each in seconds.items()}
    return {name: (Timing(q[1], q[2] - q[0]), answers[name]) for name, q in quartiles.items()}


def rms(values: np.ndarray) -> float:
    return float(np.sqrt(np.mean(values**2)))


def run(main: Callable[[Path], None], description: str | None) -> None:
    """Call `main` with the output folder, and with one thread for us and for every peer."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("folder", type=Path, nargs="?", default=Path("results/benchmarks"))
    numba.set_num_threads(1)
    with threadpool_limits(1):
        main(parser.parse_args().folder)


def write_table(path: Path, records: Iterable[Mapping[str, Any]]) -> None:
    text = Report(list(records), []).render(".csv")
    save(path, text)
    print(f"{path}\n{text}", flush=True)
