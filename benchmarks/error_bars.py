"""Run `extomo invert`, with no flags, on synthetic surveys, and score it against their truths.

`truths.py`, `rugged.py`, `pitfalls.py` and `sites.py` make the surveys. `scoring.py` scores them.
Each program writes its own table of surveys. The summary compares ours with whichever others have
one, here or among the published results.
"""

import argparse
import os
import sys
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
import pitfalls
import rugged
import sites
import truths
import xarray as xr
from saving import save
from scoring import ask_scores, asked_velocity, bedrock_scores, interval_scores, scored_points
from surveys import invert, run_pygimli, timed
from truths import Synthetic

from extomo.io.netcdf import read_result

PUBLISHED = Path(__file__).resolve().parents[1] / "results/published/benchmarks"
_FAULTS = ("delay", "shot_delay", "anisotropy_ratio", "drift")
_WRONG = 0.6  # a share held, of velocity or of depth
_KEYS = ["ground", "array", "family", "seed"]
_FIRST_DAMPING, _DAMPING_STEP, _MOST_DAMPINGS = 20.0, 4.0, 6


class Case(NamedTuple):
    """`ground` is mild, rugged, pitfall, site, or unseen: of a family that no tuning saw."""

    ground: str
    array: str
    family: str
    seed: int

    def survey(self) -> Synthetic:
        makers = [each for each in (sites, pitfalls, rugged) if self.family in each.FAMILIES]
        return (truths if self.ground == "mild" else makers[0]).make_survey(*self[1:])


def mild_cases() -> Iterator[Case]:
    """Any six in a row have every family, and two of each array."""
    for turn, family in np.ndindex(7, len(truths.FAMILIES)):
        array = truths.ARRAYS[(turn + family) % len(truths.ARRAYS)]
        yield Case("mild", array, truths.FAMILIES[family], 31 + turn // len(truths.ARRAYS))


def rugged_cases(seeds: list[int]) -> Iterator[Case]:
    """Seeds 1 to 4 were used in tuning, and 11 was looked at."""
    for seed in seeds:
        for family, arrays in rugged.FAMILIES.items():
            ground = "unseen" if family in rugged.UNSEEN else "rugged"
            yield Case(ground, arrays[(seed - 1) % len(arrays)], family, seed)
        for family, (array, _) in pitfalls.FAMILIES.items():
            yield Case("unseen" if family in pitfalls.UNSEEN else "pitfall", array, family, seed)


def site_cases(seeds: list[int]) -> Iterator[Case]:
    for seed in seeds:
        yield from (Case("site", array, name, seed) for name, (array, _) in sites.FAMILIES.items())


def scores(survey: Synthetic, result: xr.Dataset) -> dict[str, float]:
    """Against the truth, with what the command said."""
    points = scored_points(survey.array, survey.geometry.stations)
    return {
        "picks": survey.times.size,
        **interval_scores(result, points, survey.velocity),
        **bedrock_scores(result, survey),
        "trusted": result.attrs["trusted"],
        "false_fault": int(any(name in result for name in _FAULTS if name not in survey.faults)),
    }


def by_extomo(*flags: str, survey: Synthetic, out: Path) -> dict[str, float]:
    own = survey.save(out.with_suffix(".csv"))
    result, cost = invert(out.with_suffix(".csv"), out, *own, *flags)
    times = {"seconds": cost.wall_seconds, "processor_seconds": cost.cpu_seconds}
    if survey.array != "line" or flags[:1] == ("--method=linearised",):
        return scores(survey, result) | times
    question = ["ask", out, "--depth-to", asked_velocity(survey)]
    timed([sys.executable, "-m", "extomo", *question], out / "ask.log")
    return scores(survey, result) | ask_scores(xr.load_dataset(out / "answers.nc"), survey) | times


def with_two_holes(survey: Synthetic, out: Path) -> dict[str, float]:
    """At a third and two thirds of the line."""
    rng = np.random.default_rng(survey.times.size)
    return by_extomo(survey=sites.with_holes(survey, [1 / 3, 2 / 3], rng), out=out)


def by_pygimli(survey: Synthetic, out: Path) -> dict[str, float]:
    """At the damping that comes nearest the truth, which no user could know. Ours must have run."""
    ours, points = (
        read_result(out / "posterior.nc"),
        scored_points(survey.array, survey.geometry.stations),
    )
    truth, tried = np.log(survey.velocity(*points.T)), {}

    def error(power: int) -> float:
        if power not in tried:
            damping = _FIRST_DAMPING * _DAMPING_STEP**power
            found, cost = run_pygimli(sys.executable, ours, out, damping, points)
            misses = np.abs(np.log(found["velocity"]) - truth)
            tried[power] = {
                "error": misses.mean(),
                "damping": damping,
                "seconds": cost.wall_seconds,
            }
        return tried[power]["error"]

    best = 0
    for step in (-1, 1):
        while len(tried) < _MOST_DAMPINGS and error(best + step) < error(best):
            best += step
    return tried[best]


def summarise(runs: pd.DataFrame) -> dict[str, float]:
    """Every survey counts alike. Ratios are geometric means, over the surveys that both ran."""

    def over(column: str, rival: str, theirs: str = "") -> dict[str, float]:
        ratios = (runs[column] / runs.get(f"{theirs or column}_{rival}", np.nan)).dropna()
        return {f"{column}_over_{rival}": np.exp(np.log(ratios).mean())}

    def mean(column: str) -> float:
        return runs.get(column, pd.Series()).mean()

    is_wrong = runs[["held", "bedrock_held", "ask_held"]].min(axis=1) < _WRONG
    return {
        "surveys": len(runs),
        **{name: mean(name) for name in ("held", "bedrock_held", "ask_held")},
        "least_held": runs.held.min(),
        "before_surveys": runs.get("held_before", pd.Series()).count(),
        **{
            f"{name}_before": mean(f"{name}_before")
            for name in ("held", "bedrock_held", "ask_held")
        },
        **over("score", "before"),
        **over("ask_score", "before"),
        **over("bedrock_score", "before", "ask_score"),
        **over("score", "prior"),
        **over("ask_score", "prior"),
        **over("score", "linearised"),
        "pygimli_surveys": runs.get("error_pygimli", pd.Series()).count(),
        **over("error", "pygimli"),
        **over("bedrock_error", "holes"),
        "trusted": runs.trusted.sum(),
        "trusted_and_wrong": np.sum((runs.trusted == 1) & is_wrong),
        "trusted_before": mean("trusted_before"),
        "false_faults": runs.false_fault.sum(),
        "median_processor_seconds": runs.processor_seconds.median(),
    }


def write_summary(folder: Path) -> None:
    def table(program: str) -> pd.DataFrame | None:
        paths = [each / f"error_bars_{program}.csv" for each in (folder, PUBLISHED)]
        return next((pd.read_csv(path) for path in paths if path.exists()), None)

    runs = table("surveys")
    for rival in ("before", "linearised", "prior", "pygimli", "holes"):
        if (other := table(rival)) is not None:
            runs = runs.merge(other, "left", _KEYS, suffixes=("", f"_{rival}"))
    groups = {
        **{" ".join(names): part for names, part in runs.groupby(["ground", "family"])},
        **dict(list(runs.groupby("array"))),
        **dict(list(runs.groupby("ground"))),
        "all": runs,
    }
    summary = pd.DataFrame([{"group": name} | summarise(part) for name, part in groups.items()])
    save(folder / "error_bars.csv", summary.to_csv(index=False, float_format="%.4g"))
    print(summary.to_string(index=False, float_format="%.3g"))


PROGRAMS = {
    "surveys": by_extomo,
    "before": by_extomo,
    "linearised": partial(by_extomo, "--method=linearised"),
    # Errors so large that the picks say nothing, beyond the range of velocity that they suggest.
    "prior": partial(by_extomo, "--sigma=1e6", "--keep-errors", "--draws=64"),
    "pygimli": by_pygimli,
    "holes": with_two_holes,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("program", nargs="?", choices=[*PROGRAMS, "none"], default="surveys")
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--seeds", type=int, nargs="*", default=[11, 12], help="all but mild")
    parser.add_argument("--mild", type=int, default=12, help="how many")
    parser.add_argument("--families", nargs="+", help="only these")
    parser.add_argument("--checkout", type=Path, help="of the release to run as `before`")
    given, rows = parser.parse_args(), []
    if (given.program == "before") != bool(given.checkout):
        parser.error("before and --checkout go together")
    if given.checkout:
        os.environ["PYTHONPATH"] = str(given.checkout.resolve() / "workflow/lib")
    own = "surveys" if given.program == "pygimli" else given.program
    (folder := given.out / "error_bars" / own).mkdir(parents=True, exist_ok=True)
    cases = [*rugged_cases(given.seeds), *list(mild_cases())[: given.mild]]
    cases += site_cases(given.seeds)
    for case in cases * (given.program != "none"):
        if given.families and case.family not in given.families:
            continue
        survey, out = case.survey(), folder / "_".join(map(str, case[1:]))
        if given.program == "holes" and not survey.bedrock:
            continue
        rows.append(case._asdict() | PROGRAMS[given.program](survey=survey, out=out))
        text = pd.DataFrame(rows).to_csv(index=False, float_format="%.4g")
        save(given.out / f"error_bars_{given.program}.csv", text)
        print(text.splitlines()[-1], flush=True)
    write_summary(given.out)


if __name__ == "__main__":
    main()
