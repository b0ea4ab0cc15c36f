"""How far the ensemble is from the exact posterior, on the ring test and between two boreholes."""

import argparse
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from saving import save
from threadpoolctl import threadpool_limits

import extomo
from extomo.inference.ensemble import Ensemble, Flights
from extomo.inference.pilots import Course
from extomo.paper.ring.comparison import errors_against
from extomo.paper.ring.posterior import GRID, PRIOR, RING_RADIUS, ring_problem, ring_survey
from extomo.support.running import Running

CASES = Path(__file__).resolve().parents[1] / "tests/survey/cases"


def ring() -> tuple[np.ndarray, np.ndarray, int, int]:
    """Slowness (chain, draw, node) inside the ring, exact and by members, and their solves."""
    exact = extomo.invert(ring_survey(), GRID, PRIOR, field="spline")
    problem, course = ring_problem(1), Course(pilots=(4, 0))
    with threadpool_limits(1), ThreadPoolExecutor(2) as pool:
        flights = Flights.flown(problem, course, 1, pool.map)
        members = Ensemble(problem, flights, course, 1).sample(128, Running(pool.map))
    inside = np.hypot(*GRID.centres.T) < RING_RADIUS
    chains = exact["draws"].values[..., inside.reshape(GRID.shape)]
    solves = exact.forward_solves, members.counts["forward_solves"]
    return chains, members.slowness[None][..., inside], *solves


def gradient() -> tuple[np.ndarray, np.ndarray, int, int]:
    """The same, in the cells that a stored run of converged chains constrains."""
    exact = xr.load_dataset(CASES / "gradient_exact.nc")
    extent = [float(exact[f"{axis}_edge"][end]) for axis in "xy" for end in (0, -1)]
    picks, cells = extomo.read_picks(CASES / "gradient.csv"), exact["constrained"].shape[::-1]
    members = extomo.invert(picks, cells=cells, extent=extent)
    draws = [each["draws"].values[..., exact["constrained"].values] for each in (exact, members)]
    return *draws, exact.forward_solves, members.forward_solves


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    rows = []
    for case in (ring, gradient):
        chains, members, *solves = case()
        half, rest = (1 / np.concatenate(each) for each in np.array_split(chains, 2))
        members = 1 / np.concatenate(members)
        # As many exact draws as there are members show what chance alone gives.
        few = half[np.linspace(0, len(half) - 1, len(members)).astype(int)]
        for name, draws, count in (
            ("exact draws", few, solves[0]),
            ("ensemble", members, solves[1]),
        ):
            ends = np.quantile(draws, (0.05, 0.95), axis=0, method="weibull")
            summary = np.array([draws.mean(axis=0), draws.std(axis=0), *ends])
            shift = np.sqrt(np.mean(((summary[0] - rest.mean(axis=0)) / rest.std(axis=0)) ** 2))
            errors = errors_against(name, count, summary, rest)
            rows.append({"case": case.__name__, **errors, "shift": shift})
    text = pd.DataFrame(rows).to_csv(index=False, float_format="%.3g")
    save(parser.parse_args().out / "near_exact.csv", text)
    print(text)


if __name__ == "__main__":
    main()
