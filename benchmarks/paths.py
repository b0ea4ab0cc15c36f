"""Sweeps beside the queue of `ShortestPath`, on the same graph: the ring test, and a line."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import harness
import numpy as np
from harness import SEED, race, rms, write_table

from extomo import CorrelatedPrior, Geometry, Grid, ShortestPath
from extomo.forward.sweeps import Sweeps
from extomo.paper.ring.posterior import GRID, PRIOR, ring_survey
from extomo.paper.solvers.spline import Spline
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

MODELS = 32


def problems() -> Iterator[tuple[str, Grid, Geometry, Floats]]:
    """Models are from each one's prior. The line has 48 receivers, 12 shots, and cover on rock."""
    rng = stream(SEED)
    models = Spline.of(GRID, (2, 2)).slowness(PRIOR.draw(GRID, MODELS, rng))
    yield "ring test", GRID.split(2, 2), ring_survey().geometry, models
    grid = Grid(np.arange(48.0), np.append(0, np.cumsum(np.geomspace(0.4, 2.4, 15))))
    pairs = [(shot, other) for shot in range(0, 48, 4) for other in range(48) if other != shot]
    geometry = Geometry(np.column_stack([grid.x_edges, np.zeros(48)]), np.array(pairs))
    layers = np.where(grid.centres[:, 1] < 4, 2.5, 0.5)
    models = CorrelatedPrior(0.1, 10, (8, 3), layers, 0.1).draw(grid, MODELS, rng)
    yield "refraction line", grid, geometry, models


def main(folder: Path) -> None:
    rows = []
    for name, grid, geometry, models in problems():
        for intervals in (4, 8):
            sweeps = partial(Sweeps, grid, geometry, (intervals, intervals))
            solvers = {
                "queue": ShortestPath(grid, geometry, intervals),
                "one pass": sweeps(),
                "passes until all rays are found": sweeps(turning=True),
            }
            timed = race({key: partial(each.times, models) for key, each in solvers.items()})
            queue, exact = timed["queue"]
            rows += [
                {
                    "problem": name,
                    "intervals": intervals,
                    "solver": key,
                    "seconds": timing.median / MODELS,
                    "faster_than_queue": queue.median / timing.median,
                    "relative_difference": rms(times / exact - 1),
                }
                for key, (timing, times) in timed.items()
            ]
    write_table(folder / "paths.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
