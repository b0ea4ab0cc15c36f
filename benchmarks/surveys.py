"""Measure `extomo invert` on four real surveys, beside peers, and on a long synthetic line.

The folder must hold crosshole_radar.csv, refraction.sgt, alpine_line.sgt and ambient_noise.csv;
docs/benchmarks.md says where they come from. Each part writes a table, and marks a missed target.
"""

import argparse
import csv
import io
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr
from pyproj import Geod
from saving import save
from scoring import bedrock_scores
from truths import long_line

from extomo.io.netcdf import read_result
from extomo.support.randomness import stream
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings
from extomo.survey.picks.read import read_picks
from extomo.survey.result import misfit

HERE = Path(__file__).resolve().parent


class Row(NamedTuple):
    run: str
    quantity: str
    value: float
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> str:
        low, high = self.at_least, self.at_most
        if low is None and high is None:
            return ""
        holds = (low is None or self.value >= low) and (high is None or self.value <= high)
        return "met" if holds else "MISSED"


class Cost(NamedTuple):
    wall_seconds: float
    cpu_seconds: float
    peak_megabytes: float

    def rows(self, run: str, **limits: float) -> list[Row]:
        return [
            Row(run, name, value, None, limits.get(name)) for name, value in self._asdict().items()
        ]


def timed(command: list[object], log: Path) -> Cost:
    """A whole process, from start-up to its last file."""
    start = time.perf_counter()
    with log.open("w") as file:
        process = subprocess.Popen(list(map(str, command)), stdout=file, stderr=file)
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"a command failed: see {log}")
    return Cost(
        time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024
    )


def invert(picks: Path, out: Path, *flags: str) -> tuple[xr.Dataset, Cost]:
    command = [sys.executable, "-m", "extomo", "invert", picks, "--out", out, "--overwrite"]
    (out / ".checkpoint.npz").unlink(missing_ok=True)  # a resumed run would look fast
    cost = timed([*command, "--threads", "2", *flags], out.with_suffix(".log"))
    return read_result(out / "posterior.nc"), cost


def effort_and_noise(run: str, result: xr.Dataset) -> Iterator[Row]:
    yield Row(run, "forward_solves", result.attrs["forward_solves"])
    yield Row(run, "sigma", float(result["sigma"].median()))


def real_survey(
    given: argparse.Namespace,
    file: str,
    seconds: float,
    most_rms: float | None,
    splits: int,
    *own: str,
) -> Iterator[Row]:
    for run, flags in (("all picks", own), ("tenth held out", (*own, "--hold-out", "0.1"))):
        out = given.out / "surveys" / f"{Path(file).stem}_{run.split()[0]}"
        result, cost = invert(given.data / file, out, *flags)
        yield from cost.rows(run, wall_seconds=seconds)
        yield from effort_and_noise(run, result)
        if fit := misfit(result, held_out=False):
            yield Row(run, "rms", fit.rms)
        if test := misfit(result, held_out=True):
            yield Row(run, "held_out_rms", test.rms)
            yield Row(run, "held_out_inside_90", test.inside, at_least=0.8)
            yield Row(run, "held_out_rms_constant_velocity", test.constant_rms)
        yield from pygimli(given.pygimli_python, result, out, f"pyGIMLi, {run}")
    others = (
        invert(given.data / file, out, *flags, f"--seed={n}")[0] for n in range(2, splits + 1)
    )
    tests = [misfit(each, held_out=True) for each in (result, *others)]
    rms = np.sqrt(np.mean([test.rms**2 for test in tests]))
    yield Row(f"{splits} splits", "held_out_rms", rms, at_most=most_rms)


def pygimli(python: str, ours: xr.Dataset, out: Path, run: str) -> Iterator[Row]:
    if not has_peer(python, "pygimli"):
        return
    found, cost = run_pygimli(python, ours, out)
    yield from cost.rows(run)
    residuals, held_out = ours["time"].values - found["predicted"], ours["held_out"].values
    for name, chosen in (("rms", ~held_out), ("held_out_rms", held_out)):
        if chosen.any():
            yield Row(run, name, float(np.sqrt(np.mean(residuals[chosen] ** 2))))


def run_pygimli(
    python: str, ours: xr.Dataset, out: Path, damping: float = 20, points: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], Cost]:
    """With our picks, split and σ. It also gives velocity at `points[point, 2]`.

    A line gets its own mesh. Elsewhere its cells are twice as wide as ours, on which it would take
    seven times as long.
    """
    up = -1 if ours.attrs["second_axis"] == "depth" else 1
    files = [out / "pygimli_in.npz", out / "pygimli_out.npz"]
    np.savez(
        files[0],
        stations=np.column_stack([ours["station_x"], up * ours["station_y"]]),
        pairs=np.column_stack([ours["source"], ours["receiver"]]),
        times=ours["time"].values,
        sigma=ours["sigma"].values,
        held_out=ours["held_out"].values,
        is_line=ours.attrs["surface_line"],
        velocities=ours["velocity_mean"].mean("x").values[::-up][[0, -1]],
        x_edges=np.linspace(*ours["x_edge"].values[[0, -1]], ours.sizes["x"] // 2 + 1),
        y_edges=np.sort(
            up * np.linspace(*ours["y_edge"].values[[0, -1]], ours.sizes["y"] // 2 + 1)
        ),
        damping=damping,
        points=np.zeros((0, 2)) if points is None else points * [1, up],
    )
    cost = timed([python, HERE / "pygimli_survey.py", *files], out / "pygimli.log")
    return dict(np.load(files[1])), cost


def ambient_noise(given: argparse.Namespace) -> Iterator[Row]:
    path, folder, run = given.data / "ambient_noise.csv", given.out / "surveys", "tenth held out"
    result, cost = invert(path, folder / "ambient_tenth", "--hold-out", "0.1")
    test = misfit(result, held_out=True)
    assert test is not None
    yield from cost.rows(run, wall_seconds=120, peak_megabytes=2000)
    yield Row(run, "held_out_rms", test.rms, at_most=1.8)
    yield Row(run, "held_out_inside_90", test.inside, 0.87, 0.93)
    yield Row(run, "held_out_rms_constant_velocity", test.constant_rms)
    yield Row(run, "linearisation_error", result.attrs["linearisation_error"])
    yield Row(run, "mesh_and_projection_error", result.attrs["corrected_error"])
    yield Row(run, "projection_error", projection_error(path, result), at_most=0.1)
    yield from seislib(sys.executable, result, folder / "ambient_tenth")
    once = invert(path, folder / "ambient_all")[1]
    yield from once.rows("all picks")

    # More paths between the same stations, so that repeats cannot flatter the time.
    picks, rng = read_picks(path), stream(1, "more picks")
    for factor in (3, 10):
        count = factor * len(picks.times)
        first, step = rng.integers([0, 1], len(picks.stations), (count, 2)).T
        ends = picks.stations[[first, (first + step) % len(picks.stations)]]
        times = picks.frame.distances(*ends) / rng.choice(picks.apparent_velocities, count)
        more = folder / f"ambient_times_{factor}.csv"
        header = "source_lon,source_lat,receiver_lon,receiver_lat,time_s"
        np.savetxt(more, np.column_stack([*ends, times]), "%.6f", ",", header=header, comments="")
        cost = invert(more, more.with_suffix(""))[1]
        run = f"{factor} times the picks"
        yield from cost.rows(run, peak_megabytes=4000)
        yield Row(run, "time_over_all_picks", cost.wall_seconds / once.wall_seconds, at_most=10)


def projection_error(path: Path, result: xr.Dataset) -> float:
    """In σ rms: true distances, against the geodesics' own lengths as the plane measures them."""
    plan = make_plan(read_picks(path), Settings())
    frame, (start, end) = plan.picks.frame, plan.picks.stations[plan.picks.pairs.T]
    ellipsoid, shares = Geod(ellps="WGS84"), np.linspace(0, 1, 201)[:, None]
    azimuth, _, metres = ellipsoid.inv(*start.T, *end.T)
    along = ellipsoid.fwd(*np.broadcast_arrays(*start.T, azimuth, shares * metres))[:2]
    points = frame.to_plane(np.stack(along, axis=-1).reshape(-1, 2)).reshape(len(shares), -1, 2)
    cells = plan.grid.cell_of((points[1:] + points[:-1]).reshape(-1, 2) / 2)
    steps = np.linalg.norm(np.diff(points, axis=0), axis=-1)
    lengths = np.sum(steps / plan.scale[cells].reshape(steps.shape), axis=0)
    errors = (lengths / plan.picks.distances - 1) * result["time"] / result["sigma"]
    return float(np.sqrt(np.mean(errors**2)))


def seislib(python: str, ours: xr.Dataset, out: Path) -> Iterator[Row]:
    """With our split and size of cell. It gets the best of five dampings, by the held-out picks."""
    if not has_peer(python, "seislib"):
        return
    stations = np.column_stack([ours["station_y"], ours["station_x"]])
    files, held_out = [out / "seislib_in.npz", out / "seislib_out.npz"], ours["held_out"].values
    np.savez(
        files[0],
        ends=np.hstack([stations[ours["source"]], stations[ours["receiver"]]]),
        velocities=1000 * (ours["offset"] / ours["time"]).values,
        held_out=held_out,
        cell_size=np.diff(ours["x_edge"]).mean(),
    )
    tried = []
    for damping in (0.0003, 0.001, 0.003, 0.01, 0.03):
        cost = timed([python, HERE / "seislib_survey.py", *files, damping], out / "seislib.log")
        residuals = (
            ours["time"].values - 1000 * ours["offset"].values * np.load(files[1])["slowness"]
        )
        tried.append((float(np.sqrt(np.mean(residuals[held_out] ** 2))), damping, cost))
    rms, damping, cost = min(tried)
    yield from cost.rows("seislib")
    yield Row("seislib", "held_out_rms", rms)
    yield Row("seislib", "roughness_damping", damping)


def has_peer(python: str, name: str) -> bool:
    if lacks := subprocess.run([python, "-c", f"import {name}"], capture_output=True).returncode:
        print(f"{name} is left out: {python} lacks it; install the bench extra", file=sys.stderr)
    return not lacks


def long_lines(given: argparse.Namespace) -> Iterator[Row]:
    """A kilometre that is rolled along with 108 channels, and a line with a tenth of its picks."""
    seconds = []
    for length in (146, 1000):
        survey, run = long_line(length, 2.0, 108, seed=1), f"{length} m"
        survey.save(path := given.out / f"surveys/line_of_{length}.csv")
        result, cost = invert(path, path.with_suffix(""))
        seconds.append(cost.wall_seconds)
        yield from (
            Row(run, name, result.sizes[dim])
            for name, dim in (("picks", "datum"), ("columns", "x"))
        )
        yield from cost.rows(run, peak_megabytes=4000)
        yield Row(run, "bedrock_held", bedrock_scores(result, survey)["bedrock_held"], 0.85)
    yield Row(run, "time_over_a_tenth", seconds[1] / seconds[0], at_most=12)


# The targets for held-out residuals were reached with fixed smooth priors and Gaussian noise.
# A tenth of the line is 12 picks, whose rms runs from 0.65 to 1.9 ms by chance: hence its splits.
PARTS: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    "crosshole": lambda given: real_survey(given, "crosshole_radar.csv", 60, 0.3304, splits=1),
    "refraction": lambda given: real_survey(given, "refraction.sgt", 60, 0.001183, splits=8),
    # The file's errors are 5 ms, but its authors use 0.3 ms.
    "alpine": lambda given: real_survey(given, "alpine_line.sgt", 60, None, splits=1),
    "alpine_authors": lambda given: real_survey(
        given, "alpine_line.sgt", 60, None, 1, "--sigma=0.0003"
    ),
    "long_line": long_lines,
    "ambient": ambient_noise,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the four surveys")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--pygimli-python", default=sys.executable, help="a Python with pyGIMLi")
    given = parser.parse_args()
    (given.out / "surveys").mkdir(parents=True, exist_ok=True)
    for name in given.only:
        table = csv.writer(text := io.StringIO(), lineterminator="\n")
        table.writerow([*Row._fields, "target"])
        for row in PARTS[name](given):
            table.writerow([*row, row.met])
            print(
                f"{name:<11}{row.run:<25}{row.quantity:<32}{row.value:<10.4g} {row.met}", flush=True
            )
        save(given.out / f"survey_{name}.csv", text.getvalue())


if __name__ == "__main__":
    main()
