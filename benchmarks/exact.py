"""What the exact sampler reaches with 50,000 solves: across anomalies, and for smooth fields."""

import time
from pathlib import Path

import harness
from harness import GRID, PRIOR, RING, SEED, disc_survey, write_table

from extomo import CorrelatedPrior, Geometry, Goal, Grid, ShortestPath
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler

SMOOTH = CorrelatedPrior(PRIOR.min, PRIOR.max, (2.0, 2.0), spread=0.5)
USUAL = Geometry.ring(16, 3.0)
# Grid, stations, anomaly radius, prior, threads.
CASES = [
    (GRID, RING, 1.5, PRIOR, 1),
    *((GRID, RING, radius, PRIOR, 2) for radius in (1.5, 1.75, 2.0, 2.25, 2.5)),
    (Grid.square(7, 14), RING, 1.5, SMOOTH, 2),
    (Grid.square(7, 21), USUAL, 1.5, SMOOTH, 2),
]


def main(folder: Path) -> None:
    short = Goal(max_solves=2000)  # this run compiles
    run_chains(ExactSampler(ShortestPath(GRID, RING), disc_survey(), PRIOR, seed=SEED, goal=short))
    rows = []
    for grid, geometry, radius, prior, threads in CASES:
        forward, survey = ShortestPath(grid, geometry), disc_survey(geometry, radius)
        wall, processor = time.perf_counter(), time.process_time()
        chains = run_chains(ExactSampler(forward, survey, prior, seed=SEED), threads)
        rows.append(
            {
                "cells": grid.size,
                "data": len(geometry),
                "anomaly_radius": radius,
                "prior": "uniform" if prior is PRIOR else "correlated",
                "threads": threads,
                "converged": chains.converged,
                "worst_rhat": chains.worst_rhat,
                "least_ess": chains.least_ess,
                "solves": chains.forward_solves,
                "moves_on": chains.details["moves_on"],
                "wall_seconds": time.perf_counter() - wall,
                "processor_seconds": time.process_time() - processor,
            }
        )
        print(chains.verdict, flush=True)
    write_table(folder / "exact.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
