"""Each solver with numba held to AVX2, beside the same with all that this x86 processor has."""

import json
import os
import platform
import subprocess
import sys
from functools import partial
from pathlib import Path

import harness
import numpy as np
from harness import GRID, PRIOR, RING, SEED, dictionary_of, race, write_table
from paths import problems

from extomo import FastMarching, ShortestPath
from extomo.forward.sweeps import Sweeps
from extomo.support.randomness import stream

AVX2 = {"NUMBA_CPU_NAME": "haswell", "NUMBA_CPU_FEATURES": "+avx2,+fma,+bmi,+bmi2,+lzcnt,+popcnt"}
TURNS = 5


def seconds_of_each() -> dict[str, float]:
    rough, (_, grid, ring, smooth) = PRIOR.draw(GRID, 256, stream(SEED)), next(problems())
    runners = {
        "ray dictionary": partial(dictionary_of(5000).times, rough),
        "shortest paths": partial(ShortestPath(GRID, RING).times, rough),
        "fast marching": partial(FastMarching(GRID, RING).times, rough),
        "sweeps, one pass": partial(Sweeps(grid, ring, (4, 5)).times, smooth),
        "sweeps, all rays": partial(Sweeps(grid, ring, (8, 8), turning=True).times, smooth),
    }
    return {name: timing.median for name, (timing, _) in race(runners).items()}


def main(folder: Path) -> None:
    """numba reads its processor once, so each side is a process of its own. They take turns."""
    if platform.machine() != "x86_64":
        write_table(folder / "avx2.csv", [{"solver": "none: this is no x86 processor"}])
        return
    program = "import avx2, json; print(json.dumps(avx2.seconds_of_each()))"
    call = partial(
        subprocess.check_output, [sys.executable, "-c", program], cwd=Path(__file__).parent
    )
    turns = [[json.loads(call(env=os.environ | held)) for held in ({}, AVX2)] for _ in range(TURNS)]
    rows = []
    for name in turns[0][0]:
        native, held = np.min([[side[name] for side in turn] for turn in turns], axis=0)
        rows.append({"solver": name, "seconds": native, "with_avx2": held, "ratio": held / native})
    write_table(folder / "avx2.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
