"""Measure `extomo invert` on four real surveys, beside peers, and time it on synthetic lines.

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
from collections import defaultdict
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
import pitfalls
import xarray as xr
from pyproj import Geod
from saving import save
from scoring import bedrock_scores
from truths import long_line

from extomo.io.netcdf import read_result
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


def real_survey(given: argparse.Namespace, file: str, splits: int) -> Iterator[Row]:
    """With a tenth of the pairs held out, so many times. Times are those of the first."""
    squares: dict[str, list[float]] = {"extomo": [], "pyGIMLi": []}
    for seed in range(1, splits + 1):
        out = given.out / "surveys" / f"{Path(file).stem}_{seed}"
        result, cost = invert(given.data / file, out, "--hold-out=0.1", f"--seed={seed}")
        found = {"extomo": (result["predicted_time"].values, cost)}
        if has_peer(given.pygimli_python, "pygimli"):
            theirs, cost = run_pygimli(given.pygimli_python, result, out)
            found["pyGIMLi"] = theirs["predicted"], cost
        for program, (predicted, cost) in found.items():
            squares[program] += list((result["time"].values - predicted)[result["held_out"]] ** 2)
            yield from cost.rows(program) if seed == 1 else ()
        if seed == 1 and (test := misfit(result, held_out=True)):
            yield Row("extomo", "held_out_inside_90", test.inside, at_least=0.8)
    ours, theirs = (np.sqrt(np.mean(each)) if each else None for each in squares.values())
    yield Row("extomo", "held_out_rms", ours, at_most=theirs)
    if theirs:
        yield Row("pyGIMLi", "held_out_rms", theirs)


def short_line(given: argparse.Namespace) -> Iterator[Row]:
    """432 picks, by us, by pyGIMLi and by any earlier release, in turn and three times over."""
    path, seconds = given.out / "surveys/short_line.csv", defaultdict(list)
    pitfalls.make_survey("line", "wet_base", 2).save(path)
    for _ in range(3):
        result, cost = invert(path, out := path.with_suffix(""))
        seconds["extomo"].append(cost.wall_seconds)
        if has_peer(given.pygimli_python, "pygimli"):
            seconds["pyGIMLi"].append(
                run_pygimli(given.pygimli_python, result, out)[1].wall_seconds
            )
        if given.checkout:
            with patch.dict(os.environ, PYTHONPATH=str(given.checkout / "workflow/lib")):
                seconds["before"].append(invert(path, out.with_name("before"))[1].wall_seconds)
    yield from (Row(name, "wall_seconds", np.median(each)) for name, each in seconds.items())
    if given.checkout:
        ratio = np.median(seconds["extomo"]) / np.median(seconds["before"])
        yield Row("extomo", "time_over_before", ratio, at_most=0.6)


def run_pygimli(
    python: str, ours: xr.Dataset, out: Path, damping: float = 20, points: np.ndarray | None = None
) -> tuple[dict[str, np.ndarray], Cost]:
    """With our picks, split and σ. It also gives velocity at `points[point, 2]`.

    Its triangles are about as large as our median cell, and every station is one of their nodes.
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
        corners=np.column_stack([ours["x_edge"][[0, -1]], np.sort(up * ours["y_edge"][[0, -1]])]),
        cell_area=np.median(np.outer(np.diff(ours["y_edge"]), np.diff(ours["x_edge"]))),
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
        seconds.append(cost.cpu_seconds)
        yield from (
            Row(run, name, result.sizes[dim])
            for name, dim in (("picks", "datum"), ("columns", "x"))
        )
        yield from cost.rows(run, peak_megabytes=4000)
        yield Row(run, "bedrock_held", bedrock_scores(result, survey)["bedrock_held"], 0.85)
    yield Row(run, "time_over_a_tenth", seconds[1] / seconds[0], at_most=12)


# A tenth of the short line is 12 picks, whose rms runs from 0.65 to 1.9 ms by chance.
PARTS: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    "crosshole": lambda given: real_survey(given, "crosshole_radar.csv", splits=1),
    "refraction": lambda given: real_survey(given, "refraction.sgt", splits=2),
    "alpine": lambda given: real_survey(given, "alpine_line.sgt", splits=1),
    "short_line": short_line,
    "long_line": long_lines,
    "ambient": ambient_noise,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of the four surveys")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--only", nargs="+", choices=list(PARTS), default=list(PARTS))
    parser.add_argument("--pygimli-python", default=sys.executable, help="a Python with pyGIMLi")
    parser.add_argument("--checkout", type=Path, help="of an earlier release, to time beside us")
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
