"""Time and error of our forward solvers and of the peers, on the same models."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import Any

import harness
import numpy as np
import peers
from harness import GRID, PRIOR, RING, SEED, race, rms, write_table
from matplotlib.figure import Figure
from saving import note_origin

from extomo import CorrelatedPrior, FastMarching, Geometry, Grid, ShortestPath
from extomo.support.atomic import atomic_path
from extomo.support.randomness import stream

MODELS = 32
REFERENCE_INTERVALS = 64
# Each solver, and its resolutions in intervals along a cell's side.
SOLVERS = {
    "extomo_fmm": (lambda *setup: FastMarching(*setup).times, (4, 8, 16)),
    "extomo_graph": (lambda *setup: ShortestPath(*setup).times, (2, 4, 8, 16)),
    "eikonalfm": (peers.eikonalfm_solver, (4, 8, 16)),
    "scikit_fmm": (peers.scikit_fmm_solver, (4, 8, 16)),
    "fteikpy": (peers.fteikpy_solver, (4, 8, 11, 12, 16)),
    "scipy_dijkstra": (lambda *setup: peers.ScipyDijkstra(*setup).times, (2, 4, 8, 16)),
    "eikonalfm_factored": (partial(peers.eikonalfm_solver, factored=True), (4, 8)),
}
PRIORS = {"rough": PRIOR, "smooth": CorrelatedPrior(PRIOR.min, PRIOR.max, (5.0, 5.0), spread=0.5)}


def compare_solvers(kind: str) -> tuple[list[dict[str, Any]], list[dict[str, Any]]]:
    """Rows for each solver and resolution, and rows that show the reference to have converged."""
    models = PRIORS[kind].draw(GRID, MODELS, stream(SEED, kind))
    reference = ShortestPath(GRID, RING, REFERENCE_INTERVALS).times(models)
    checks = [
        {
            "models": kind,
            "intervals": n,
            "rms_from_reference": rms(ShortestPath(GRID, RING, n).times(models) - reference),
        }
        for n in (16, 32, 2 * REFERENCE_INTERVALS)
    ]
    runners = {
        (name, intervals): partial(make(GRID, RING, intervals), models)
        for name, (make, resolutions) in SOLVERS.items()
        for intervals in resolutions
    }
    rows = [
        {
            "models": kind,
            "solver": name,
            "resolution": intervals,
            "microseconds": 1e6 * timing.median / MODELS,
            "spread_microseconds": 1e6 * timing.spread / MODELS,
            "rms_error": rms(times - reference),
        }
        for (name, intervals), (timing, times) in race(runners, rounds=5).items()
    ]
    return rows, checks


def crosshole_rays() -> Iterator[dict[str, Any]]:
    """The layout of the Arrenæs radar survey: fans from whole depths in either borehole."""
    depths = np.arange(1, 12.1, 0.25)
    stations = np.array([(x, depth) for x in (0, 5) for depth in depths])
    fans = [(a, b) for a in range(4, 45, 4) for b in range(45) if abs(a - b) <= 20]
    geometry = Geometry(
        stations, np.array([(a, 45 + b) for a, b in fans] + [(b, 45 + a) for a, b in fans])
    )
    grid = Grid.regular((0, 5), (0.5, 12.5), 10, 24)
    model = CorrelatedPrior(5.0, 10.0, (3.0, 1.0)).draw(grid, 1, stream(SEED, "crosshole"))[0]
    reference = ShortestPath(grid, geometry, 32).times(model)
    solvers = {
        "extomo_graph": ShortestPath(grid, geometry, 8),
        "scipy_dijkstra": peers.ScipyDijkstra(grid, geometry, 8),
    }
    for name, (timing, (_, lengths)) in race(
        {name: partial(s.trace, model) for name, s in solvers.items()}, 21
    ).items():
        yield {
            "solver": name,
            "picks": len(geometry),
            "microseconds": 1e6 * timing.median,
            "spread_microseconds": 1e6 * timing.spread,
            "rms_error_ns": rms(lengths @ model - reference),
        }


LABELS = {
    "extomo_fmm": "extomo, fast marching",
    "extomo_graph": "extomo, shortest paths",
    "eikonalfm": "eikonalfm",
    "scikit_fmm": "scikit-fmm",
    "fteikpy": "fteikpy",
    "scipy_dijkstra": "SciPy's Dijkstra",
    "eikonalfm_factored": "eikonalfm, factored",
}


def plot(rows: list[dict[str, Any]], path: Path) -> None:
    figure = Figure(figsize=(9, 4.2), layout="constrained")
    axes = figure.subplots(1, 2, sharex=True, sharey=True)
    colours = ["#D55E00", "#0072B2", "#E69F00", "#CC79A7", "#009E73", "#56B4E9", "#777777"]
    for axis, kind in zip(axes, PRIORS, strict=True):
        for name, colour, marker in zip(SOLVERS, colours, "osvPDX*", strict=True):
            chosen = [row for row in rows if (row["models"], row["solver"]) == (kind, name)]
            x, y = ([row[key] for row in chosen] for key in ("microseconds", "rms_error"))
            line = "-" if "extomo" in name else "--"
            axis.loglog(x, y, line, marker=marker, color=colour, label=LABELS[name])
        axis.set(title=f"{kind.capitalize()} 7 × 7 models", xlabel="Time for all 28 pairs (µs)")
        axis.grid(alpha=0.3)
    axes[0].set_ylabel("rms error (s)")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right center", frameon=False)
    with atomic_path(path) as partial_path:
        figure.savefig(partial_path, dpi=130)
    note_origin(path)


def main(folder: Path) -> None:
    (rough, rough_checks), (smooth, smooth_checks) = map(compare_solvers, PRIORS)
    columns = ("solver", "resolution", "microseconds", "rms_error")
    plain = (row for row in rough if row["solver"] != "eikonalfm_factored")
    write_table(folder / "forward.csv", ({key: row[key] for key in columns} for row in plain))
    write_table(folder / "forward_all.csv", rough + smooth)
    write_table(folder / "forward_reference.csv", rough_checks + smooth_checks)
    write_table(folder / "forward_rays.csv", crosshole_rays())
    plot(rough + smooth, folder / "forward.png")


if __name__ == "__main__":
    harness.run(main, __doc__)
