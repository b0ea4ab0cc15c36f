"""What `extomo invert` takes with no kernel compiled, and then with all."""

import os
import tempfile
from pathlib import Path

import harness
from harness import write_table
from surveys import invert
from truths import make_survey


def main(folder: Path) -> None:
    rows = []
    for method in ("ensemble", "linearised"):
        with tempfile.TemporaryDirectory() as scratch:
            os.environ["NUMBA_CACHE_DIR"], picks = scratch, Path(scratch, "picks.csv")
            make_survey("boreholes", "gradient", 1).save(picks)
            first, later = (
                invert(picks, Path(scratch, "out"), "--method", method)[1].wall_seconds
                for _ in range(2)
            )
        rows.append({"method": method, "first": first, "later": later, "compiling": first - later})
    write_table(folder / "first_run.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
