"""Fast marching from a thousand nodes to a million, beside eikonalfm."""

from functools import partial
from pathlib import Path

import harness
from harness import PRIOR, RING, SEED, race, write_table
from peers import eikonalfm_solver

from extomo import FastMarching, Grid
from extomo.support.randomness import stream

INTERVALS = 4
CELLS = (8, 25, 79, 250)  # along a side: ten times as many in all, each time


def main(folder: Path) -> None:
    runners, counts = {}, {}
    for cells in CELLS:
        grid, counts[cells] = Grid.square(7, cells), max(30_000 // cells**2, 1)
        models = PRIOR.draw(grid, counts[cells], stream(SEED))
        runners[cells, "ours"] = partial(FastMarching(grid, RING, INTERVALS).times, models)
        runners[cells, "peer"] = partial(eikonalfm_solver(grid, RING, INTERVALS), models)
    seconds = {key: timing.median / counts[key[0]] for key, (timing, _) in race(runners, 9).items()}
    rows = [
        {
            "nodes": (INTERVALS * cells + 1) ** 2,
            "seconds": seconds[cells, "ours"],
            "times_the_last": seconds[cells, "ours"] / seconds[last, "ours"] if last else None,
            "eikonalfm_seconds": seconds[cells, "peer"],
            "ahead_of_eikonalfm": seconds[cells, "peer"] / seconds[cells, "ours"],
        }
        for last, cells in zip((None, *CELLS), CELLS, strict=False)
    ]
    write_table(folder / "marching.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
