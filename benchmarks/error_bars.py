"""Run `extomo invert`, with no flags, on synthetic surveys, and count how often it holds the truth.

`truths.py` makes the surveys. docs/error-bars.md defines the columns. Each survey is
also inverted by the linearised method, for docs/large-surveys.md.
"""

import argparse
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr
from surveys import invert
from truths import ARRAYS, FAMILIES, Synthetic, make_survey

import extomo
from extomo.inversion.cautions import cautions
from extomo.io.atomic import write_text
from extomo.io.variables import grid_from

_POINTS = 9  # across a cell, at which the truth is sampled
_FAULTS = ("delay", "shot_delay", "anisotropy_ratio")


def score(survey: Synthetic, result: xr.Dataset) -> dict[str, float]:
    """Counts of cells, and what the command said."""
    grid, (rows, columns) = grid_from(result), result["mean"].shape
    truth = 1 / survey.velocity(*grid.split(_POINTS, _POINTS).centres.T)
    truth = truth.reshape(rows, _POINTS, columns, _POINTS).swapaxes(1, 2).reshape(grid.size, -1)
    lower, upper = (result[f"slowness_{end}"].values.reshape(-1, 1) for end in ("lower", "upper"))
    constrained, mean = result["constrained"].values.ravel(), truth.mean(axis=1, keepdims=True)

    def count(holds: np.ndarray) -> int:
        return int(np.sum(constrained & holds.any(axis=1)))

    within = grid.contains(survey.grid.centres)
    cell = grid.cell_of(survey.grid.centres[within])
    size = np.sqrt(np.outer(np.diff(grid.y_edges), np.diff(grid.x_edges))).ravel()
    crossed = np.bincount(cell, survey.ray_length[within], grid.size) > size / 2
    is_faulted = any(name in result for name in _FAULTS)
    scores = {
        "constrained": constrained.sum(),
        "held": count((lower <= truth.max(axis=1, keepdims=True)) & (truth <= upper)),
        "value_held": count((lower <= truth) & (truth <= upper)),
        "mean_held": count((lower <= mean) & (mean <= upper)),
        "ends_apart": np.median((upper / lower).ravel()[constrained]),
        "crossed": crossed.sum(),
        "crossed_constrained": np.sum(crossed & constrained),
        "converged": result.attrs.get("converged", 0),
        "trusted": int("Trust the constrained" in result.attrs["summary"]),
        "false_alarm": int(bool(cautions(result)) or is_faulted),
        "wild_picks": int((result["wild_probability"] >= 0.5).sum()),
        "interface_found": int("bedrock_depth" in result),
        "forward_solves": result.attrs["forward_solves"],
    }
    if survey.bedrock and "bedrock_depth" in result:
        seen, true = result["bedrock_constrained"].values, survey.bedrock(grid.x)
        holds = (result["bedrock_depth_lower"] <= true) & (true <= result["bedrock_depth_upper"])
        scores |= {"bedrock_columns": seen.sum(), "bedrock_held": np.sum(seen & holds.values)}
    return scores


def run(array: str, family: str, seed: int, folder: Path) -> dict[str, object]:
    survey, out = make_survey(array, family, seed), folder / f"{array}_{family}_{seed}"
    survey.save(out.with_suffix(".csv"))
    result, cost = invert(out.with_suffix(".csv"), out)
    [(count, unit)] = re.findall(r"roughly (\d+) (\w+)", result.attrs["summary"])
    times = {
        "seconds": round(cost.wall_seconds, 1),
        "promised_seconds": int(count) * {"seconds": 1, "minutes": 60}[unit],
    }
    named = {"array": array, "family": family, "seed": seed}
    linearised = extomo.invert(extomo.read_picks(out.with_suffix(".csv")), method="linearised")
    return named | score(survey, result) | times | beside_exact(survey, linearised, result)


def beside_exact(survey: Synthetic, linearised: xr.Dataset, exact: xr.Dataset) -> dict[str, float]:
    """Its own counts; and over the cells that both constrain, its distance from the exact draws."""
    both = (linearised["constrained"] & exact["constrained"]).values
    mean, std, lower, upper = (
        linearised[name].values[both]
        for name in ("mean", "std", "slowness_lower", "slowness_upper")
    )
    draws, own = np.concatenate(exact["draws"].values)[:, both], score(survey, linearised)
    scores = {
        **{name: own[name] for name in ("constrained", "held", "mean_held", "false_alarm")},
        "shift": np.sqrt(np.mean(((mean - draws.mean(axis=0)) / draws.std(axis=0)) ** 2)),
        "std_ratio": np.median(std / draws.std(axis=0)),
        "exact_held": np.mean((lower <= draws) & (draws <= upper)),
    }
    return {f"linearised_{name}": value for name, value in scores.items()}


def summarise(runs: pd.DataFrame) -> dict[str, float]:
    """Shares are of all the cells of these runs together."""
    total, slower = runs.sum(numeric_only=True), runs.seconds / runs.promised_seconds
    return {
        "surveys": len(runs),
        "held": total.held / total.constrained,
        "value_held": total.value_held / total.constrained,
        "mean_held": total.mean_held / total.constrained,
        "ends_apart": runs.ends_apart.median(),
        "crossed_constrained": total.crossed_constrained / total.crossed,
        "trusted_and_wrong": np.sum((runs.trusted == 1) & (runs.held < 0.6 * runs.constrained)),
        "false_alarms": total.false_alarm,
        "converged_in_3_minutes": np.sum((runs.converged == 1) & (runs.seconds <= 180)),
        "median_seconds": runs.seconds.median(),
        "promise_within_3": slower.between(1 / 3, 3).sum(),
        "linearised_held": total.linearised_held / total.linearised_constrained,
        "linearised_mean_held": total.linearised_mean_held / total.linearised_constrained,
        "linearised_shift": runs.linearised_shift.median(),
        "linearised_std_ratio": runs.linearised_std_ratio.median(),
        "linearised_exact_held": runs.linearised_exact_held.mean(),
        "linearised_cautioned": total.linearised_false_alarm,
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--out", type=Path, default=Path("results/benchmarks"))
    parser.add_argument("--surveys", type=int, default=42, help="best a multiple of six")
    parser.add_argument("--seed", type=int, default=31, help="of the first 18 surveys")
    given, rows = parser.parse_args(), []
    (folder := given.out / "error_bars").mkdir(parents=True, exist_ok=True)
    for number in range(given.surveys):
        # Any six in a row have every family, and two of each array.
        turn, family = divmod(number, len(FAMILIES))
        array, seed = ARRAYS[(turn + family) % len(ARRAYS)], given.seed + turn // len(ARRAYS)
        rows.append(run(array, FAMILIES[family], seed, folder))
        runs = pd.DataFrame(rows)
        write_text(
            given.out / "error_bars_surveys.csv", runs.to_csv(index=False, float_format="%.4g")
        )
        print(
            *(f"{value:.4g}" if isinstance(value, float) else value for value in rows[-1].values()),
            flush=True,
        )
    groups = {
        **dict(list(runs.groupby("family"))),
        **dict(list(runs.groupby("array"))),
        "all": runs,
    }
    table = pd.DataFrame([{"group": name} | summarise(part) for name, part in groups.items()])
    write_text(given.out / "error_bars.csv", table.to_csv(index=False, float_format="%.4g"))
    print(table.to_string(index=False, float_format="%.3g"))


if __name__ == "__main__":
    main()
