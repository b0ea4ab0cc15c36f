"""The paper's uniform prior on finer grids, with the default goal and budget. It takes an hour."""

import time
from pathlib import Path

import harness
from harness import PRIOR, SEED, disc_survey, write_table

import extomo
from extomo import Geometry, Grid
from extomo.support.running import cores


def main(folder: Path) -> None:
    rows = []
    for cells, stations in ((21, 16), (14, 8)):
        survey, start = disc_survey(Geometry.ring(stations, 3.0)), time.process_time()
        attrs = extomo.invert(survey, Grid.square(7, cells), PRIOR, seed=SEED).attrs
        rows.append(
            {
                "cells": cells**2,
                "data": survey.times.size,
                "threads": cores(),
                "converged": bool(attrs["converged"]),
                "worst_rhat": attrs["rhat_max"],
                "least_ess": attrs["ess_min"],
                "solves": attrs["forward_solves"],
                "processor_seconds": time.process_time() - start,
            }
        )
        write_table(folder / "fine_grids.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
