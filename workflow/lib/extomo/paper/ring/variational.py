"""The rivals' answers to the ring test, gathered, and their errors against the exact posterior."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.io.variables import by_cell, variable
from extomo.io.warning import warning_of
from extomo.paper.panels import PRIOR as BARE_PRIOR
from extomo.paper.ring.methods import LABELS
from extomo.paper.ring.posterior import GRID, PRIOR, RING_RADIUS, SUMMARY, summary_of
from extomo.paper.tables.writing import Record, Report, TextTable, footnotes, grouped, rounded
from extomo.support.arrays import Floats

HALF = "half of the exact chains"
_INSIDE = np.hypot(*GRID.centres.T) < RING_RADIUS
_MEASURES = ("mean_error", "std_error", "std_ratio", "least_std_ratio", "held", "least_held")
_LEAST_NOISE = 0.01  # km/s: about that of the exact posterior itself


def ring_variational(rivals: Sequence[xr.Dataset], *, solves: int) -> xr.Dataset:
    """Each `family` at its full budget in its first repeat; and every run, as `NAME_by_run`."""
    by_family = [[each for each in rivals if each.method == name] for name in LABELS]
    runs = xr.concat([xr.concat(each, "repeat") for each in by_family], "family")
    headline = runs.isel(repeat=0, budget=-1)
    dataset = headline.assign({f"{name}_by_run": values for name, values in runs.items()})
    dataset.attrs = {"title": "Approximate answers to the ring test", "forward_solves": solves}
    return dataset.assign_coords(family=variable("family", list(LABELS), "method"))


def errors_by_run(exact: xr.Dataset, variational: xr.Dataset) -> Report:
    """A record for each method, budget and repeat, over the nodes inside the ring."""
    draws, records = np.concatenate(_velocities(exact)), []
    for family, label in LABELS.items():
        for budget, repeat in np.ndindex(variational.sizes["budget"], variational.sizes["repeat"]):
            run = variational.sel(family=family).isel(repeat=repeat, budget=budget)
            summary = [by_cell(run[f"velocity_{name}_by_run"])[_INSIDE] for name in SUMMARY]
            errors = errors_against(label, int(run["solves_by_run"]), np.array(summary), draws)
            records.append({**errors, "budget": budget, "repeat": repeat})
    return Report(records, [])


def compare_with_exact(exact: xr.Dataset, runs: Sequence[Record]) -> Report:
    """Each method's mean over its `runs` at the full budget, between two yardsticks.

    Those are the bare prior, and half of the exact chains against the rest, which shows the noise.
    """
    draws = _velocities(exact)
    half, rest = map(np.concatenate, np.array_split(draws, 2))
    levels = (np.arange(1000)[:, None] + 0.5) / 1000 + np.zeros(_INSIDE.sum())
    uniform = 1 / PRIOR.max + levels * (1 / PRIOR.min - 1 / PRIOR.max)
    full = [row for row in runs if row["budget"] == runs[-1]["budget"]]
    prior = errors_against(BARE_PRIOR, 0, summary_of(uniform), np.concatenate(draws))
    noise = errors_against(HALF, exact.attrs["forward_solves"] // 2, summary_of(half), rest)
    records = list(map(_mean_of, [[prior], *grouped(full, ["method"]).values(), [noise]]))
    notes = [
        f"Over the {_INSIDE.sum()} nodes inside the ring, and averaged over "
        f"{runs[-1]['repeat'] + 1} seeds. Errors are rms, the ratio is a median, and the last "
        "column is a share of the exact posterior. The prior ignores the data. The last row is "
        "against the other half of the chains, so its errors are about twice those of the "
        "reference.",
        *footnotes(list(filter(None, [warning_of(exact)]))),
    ]
    title = "Each method against the exact posterior"
    return Report(records, [TextTable(title, list(map(_row, records)), notes)])


def errors_against(method: str, solves: int, summary: Floats, exact: Floats) -> Record:
    """`summary[4, node]` is as `SUMMARY`, and `exact[draw, node]` are velocities."""
    mean, std, lower, upper = summary
    ratio, held = std / exact.std(axis=0), np.mean((lower <= exact) & (exact <= upper), axis=0)
    return {
        "method": method,
        "solves": int(solves),
        "mean_error": float(np.sqrt(np.mean((mean - exact.mean(axis=0)) ** 2))),
        "std_error": float(np.sqrt(np.mean((std - exact.std(axis=0)) ** 2))),
        "std_ratio": float(np.median(ratio)),
        "least_std_ratio": float(ratio.min()),
        "held": float(held.mean()),
        "least_held": float(held.min()),
    }


def capitalised(method: str) -> str:
    """Its other letters keep their case."""
    return method[0].upper() + method[1:]


def _velocities(exact: xr.Dataset) -> Floats:
    """Shape (chain, draw, node inside the ring)."""
    return 1 / by_cell(exact["draws"])[..., _INSIDE].astype(float)


def _mean_of(repeats: Sequence[Record]) -> Record:
    """A spread is half the range over the repeats."""
    values = {key: [row[key] for row in repeats] for key in ("solves", *_MEASURES)}
    return {
        "method": repeats[0]["method"],
        "solves": round(np.mean(values["solves"])),
        **{key: float(np.mean(values[key])) for key in _MEASURES},
        **{f"{key}_spread": float(np.ptp(values[key])) / 2 for key in _MEASURES[:2]},
    }


def _row(record: Record) -> dict[str, str]:
    def error(key: str) -> str:
        return f"{rounded(record[key], max(record[f'{key}_spread'], _LEAST_NOISE))} km/s"

    return {
        "Method": capitalised(record["method"]),
        "Solves": f"{record['solves']:,}",
        "Error of the mean": error("mean_error"),
        "Error of the std": error("std_error"),
        "Std over the exact": f"{record['std_ratio']:.2f} (least {record['least_std_ratio']:.1f})",
        "Its 90 % intervals hold": f"{record['held']:.0%} (least {record['least_held']:.0%})",
    }
