"""Measure `extomo invert` in three dimensions: on synthetic volumes, at scale, and on real surveys.

The real ones need a folder with soda_lake_3d.sgt and four_boreholes.eas. docs/benchmarks.md says
where they come from. Each part writes a table.
"""

import argparse
import os
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
import volume_truths
import xarray as xr
from saving import save
from scoring import scores_in_cells
from surveys import HERE, has_peer, invert, timed
from volume_truths import Synthetic

from extomo.io.variables import geometry_from, grid_from
from extomo.survey.result import misfit

Row = dict[str, object]
_FAULTS = ("delay", "shot_delay", "anisotropy_ratio", "drift")
_IN_NS = ("--time-unit=ns", "--length-unit=m", "--vertical=depth")


def scores(survey: Synthetic, result: xr.Dataset, faults: tuple[str, ...]) -> Row:
    """At every point of the survey's net, whether or not its cell is called constrained."""
    grid, points = grid_from(result), survey.turn.apply(survey.scored)
    row: Row = scores_in_cells(result, grid.cell_of(points), survey.velocity(survey.scored))
    if survey.bedrock and "bedrock_depth" not in result:
        row["bedrock_held"] = 0.0
    elif survey.bedrock:
        rock = np.unique(survey.scored * [1, 1, 0], axis=0)
        rock[:, 2] = survey.bedrock(rock)
        column = grid.cell_of(survey.turn.apply(rock)) % (grid.size // grid.shape[0])
        true = rock[:, 2] / survey.turn.apply([0, 0, 1])[2]  # straight down
        lower, middle, upper = (
            result[f"bedrock_depth{end}"].values.ravel()[column] for end in ("_lower", "", "_upper")
        )
        row["bedrock_held"] = np.mean((lower <= true) & (true <= upper))
        row["bedrock_error"] = np.mean(np.abs(middle / true - 1))
    return row | {
        "trusted": result.attrs["trusted"],
        "false_fault": int(any(name in result for name in _FAULTS if name not in faults)),
        "solver_error": result.attrs["solver_error"],
    }


def scored(survey: Synthetic, out: Path, seed: int, *flags: str) -> Row:
    faults = survey.save(
        path := out.with_suffix(".csv"), np.random.default_rng([seed, survey.heard.sum()])
    )
    result, cost = invert(path, out, *flags)
    sizes = {"picks": result.sizes["datum"], "cells": result["mean"].size}
    return sizes | scores(survey, result, faults) | cost._asdict()


def synthetic(given: argparse.Namespace) -> Iterator[Row]:
    """Seeds 1 and 11 were looked at while the code was written."""
    for seed in given.seeds:
        for family in given.families:
            survey, out = volume_truths.make_survey(family, seed), given.runs / f"{family}_{seed}"
            yield {"family": family, "seed": seed} | scored(survey, out, seed)


def by_family(rows: pd.DataFrame) -> str:
    """The means over each family's surveys, and over all, as CSV."""
    groups = dict(list(rows.groupby("family", sort=False))) | {"all": rows}
    summary = [
        {"family": name, "surveys": len(each), "least_held": each.held.min()}
        | dict(each[["held", "bedrock_held", "bedrock_error", "cpu_seconds"]].mean())
        | dict(each[["trusted", "false_fault"]].sum())
        for name, each in groups.items()
    ]
    return pd.DataFrame(summary).to_csv(index=False, float_format="%.4g")


def large(given: argparse.Namespace) -> Iterator[Row]:
    """One valley under 49 shots and 400 receivers."""
    survey = volume_truths.valley(np.random.default_rng(11), across=20, shots=7)
    yield {"run": "large"} | scored(survey, given.runs / "large", 11, "--cells", "64", "64", "20")


def soda_lake(given: argparse.Namespace) -> Iterator[Row]:
    out = given.runs / "soda_lake"
    result, cost = invert(given.data / "soda_lake_3d.sgt", out, "--hold-out=0.1")
    held_out, test = result["held_out"].values, misfit(result, held_out=True)
    assert test is not None

    def residuals(predicted: np.ndarray) -> Row:
        misses = 1000 * np.abs(result["time"].values - predicted)[held_out]
        return {"median_ms": np.median(misses), "rms_ms": np.sqrt(np.mean(misses**2))}

    ours = residuals(result["predicted_time"].values) | {"inside_90": test.inside}
    yield {"program": "extomo"} | ours | cost._asdict()
    yield {"program": "no rays"} | residuals(without_rays(result))
    if given.pygimli_seconds and has_peer(sys.executable, "pygimli"):
        files, geometry = [out / "pygimli_in.npz", out / "pygimli_out.npz"], geometry_from(result)
        # It starts from a gradient. The deepest rays are faster than their mean speed.
        speeds = (result["offset"] / result["time"]).quantile([0.02, 0.98]).values * [1, 1.5]
        own = {
            name: result[name].values for name in ("time", "sigma", "x_edge", "y_edge", "z_edge")
        }
        np.savez(files[0], **own, **vars(geometry), held_out=held_out, velocities=speeds)
        script = HERE / "pygimli_volume.py"
        cost = timed([sys.executable, script, *files, given.pygimli_seconds], out / "pygimli.log")
        found = np.load(files[1])
        steps = {"iterations": int(found["iterations"])}
        yield {"program": "pyGIMLi"} | residuals(found["predicted"]) | cost._asdict() | steps


def without_rays(result: xr.Dataset) -> np.ndarray:
    """The baseline: a curve in offset and a term for each shot and receiver, fitted robustly."""
    offsets, used = result["offset"].values, ~result["held_out"].values
    knots, stations = np.quantile(offsets, np.linspace(0, 1, 16)), np.eye(result.sizes["station"])
    curve = np.transpose([np.interp(offsets, knots, each) for each in np.eye(knots.size)])
    terms = np.hstack([curve, stations[result["source"]], stations[result["receiver"]]])
    weights, times = used.astype(float), result["time"].values
    for _ in range(8):
        predicted = terms @ np.linalg.lstsq(terms * weights[:, None], times * weights)[0]
        misses = np.abs(times - predicted)
        weights = used / np.sqrt(np.maximum(misses / (2 * np.median(misses[used])), 1))
    return predicted


def four_boreholes(given: argparse.Namespace) -> Iterator[Row]:
    """Against each of its two planes, inverted alone as a section."""
    path = given.data / "four_boreholes.eas"
    volume, cost = invert(path, given.runs / "four_boreholes", *_IN_NS)
    grid, geometry = grid_from(volume), geometry_from(volume)
    plan, (start, end) = (
        grid.centres[:, :2] @ [1, 1j],
        geometry.stations[geometry.pairs.T, :2] @ [1, 1j],
    )
    _, plane = np.unique(np.round(np.sin(2 * np.angle(end - start))), return_inverse=True)
    aside = np.full(grid.size, np.inf)
    for number in range(2):
        chosen, out = plane == number, given.runs / f"plane_{number}"
        origin, heading = start[chosen][0], np.exp(1j * np.angle((end - start)[chosen][0]))
        aside = np.minimum(aside, np.abs(((plan - origin) / heading).imag))
        columns = {"time_ns": volume["time"], "sigma_ns": volume["sigma"]}
        for name, at, points in (
            ("source", start, geometry.sources),
            ("receiver", end, geometry.receivers),
        ):
            columns[f"{name}_x_m"] = ((at - origin) / heading).real.round(4)
            columns[f"{name}_depth_m"] = points[:, 2]
        pd.DataFrame(columns)[chosen].to_csv(out.with_suffix(".csv"), index=False)
        section = invert(out.with_suffix(".csv"), out)[0]
        x, depth = grid_from(section).centres[known := section["constrained"].values.ravel()].T
        on_map = origin + heading * x
        cells = grid.cell_of(np.column_stack([on_map.real, on_map.imag, depth]))
        ends = [f"velocity_{name}" for name in ("lower", "mean", "upper")]
        lower, mean, upper = (section[name].values.ravel()[known] for name in ends)
        low, own, high = (volume[name].values.ravel()[cells] for name in ends)
        yield {
            "part": f"plane {number + 1}",
            "intervals_overlap": np.mean((low <= upper) & (lower <= high)),
            "mean_inside_sections": np.mean((lower <= own) & (own <= upper)),
            "sections_mean_inside": np.mean((low <= mean) & (mean <= high)),
            "constrained": volume["constrained"].values.ravel()[cells].mean(),
        }
    far = volume["constrained"].values.ravel()[aside > 0.75]
    yield {"part": "over 0.75 m from both", "constrained": far.mean()} | cost._asdict()


PARTS: dict[str, Callable[[argparse.Namespace], Iterator[Row]]] = {
    each.__name__: each for each in (synthetic, large, soda_lake, four_boreholes)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=list(PARTS))
    parser.add_argument("--data", type=Path, default=Path(), help="the folder of the real surveys")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--seeds", type=int, nargs="+", default=[12])
    parser.add_argument("--families", nargs="+", default=list(volume_truths.FAMILIES))
    parser.add_argument("--pygimli-seconds", type=float, default=3600, help="0 leaves it out")
    parser.add_argument("--checkout", type=Path, help="of an earlier release, to run in our place")
    given = parser.parse_args()
    if given.checkout:
        os.environ["PYTHONPATH"] = str(given.checkout.resolve() / "workflow/lib")
    given.runs = given.out / ("volumes_before" if given.checkout else "volumes")
    given.runs.mkdir(parents=True, exist_ok=True)
    for part in given.parts:
        rows = []
        for row in PARTS[part](given):
            rows.append(row)
            text = pd.DataFrame(rows).to_csv(index=False, float_format="%.4g")
            save(given.out / f"volume_{part}{'_before' * bool(given.checkout)}.csv", text)
            print(text.splitlines()[-1], flush=True)
        if part == "synthetic" and not given.checkout:
            save(given.out / "volume_families.csv", by_family(pd.DataFrame(rows)))


if __name__ == "__main__":
    main()
