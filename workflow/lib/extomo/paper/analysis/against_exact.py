"""Each posterior's distance from the exact one, beside that of ignoring the data."""

from collections.abc import Mapping

import xarray as xr

from extomo.io.warning import warning_of
from extomo.paper.analysis.cells import asymmetry
from extomo.paper.analysis.digits import rounded, with_noise
from extomo.paper.analysis.distances import bare_prior, cell_noise, measure_effect
from extomo.paper.panels import PANELS, PRIOR, Results, label_of, warnings_of
from extomo.paper.tables.writing import Record, Report, Table, flagged, footnotes

BASELINE = (
    "The prior ignores the data, so a method that is further from the exact posterior than the "
    "prior is does worse than no inversion."
)


def measure_against(posteriors: Results, exact: xr.Dataset) -> dict[str, Record]:
    """Mean distances between marginals, in s/km: of the prior, and then of each posterior.

    `over_prior` is the distance over the prior's, so a method helps only where it is under 1.
    """
    effects = {
        name: measure_effect(each, exact)
        for name, each in {PRIOR: bare_prior(exact), **posteriors}.items()
    }
    return {
        name: {
            "distance": effect.distance,
            "noise": effect.noise,
            "over_prior": effect.distance / effects[PRIOR].distance,
        }
        for name, effect in effects.items()
    }


def against_exact(posteriors: Results) -> Report:
    """A record for the prior, and one for each of `posteriors`, which holds `exact`."""
    exact = posteriors["exact"]
    everything = {PRIOR: bare_prior(exact), **posteriors}
    records = [
        {"posterior": name, **row, **_own_statistics(everything[name])}
        for name, row in measure_against(posteriors, exact).items()
    ]
    notes = [
        "A distance is the 1-Wasserstein distance between marginals, averaged over all cells, in "
        f"s/km. Its noise is in brackets. {BASELINE}",
        "Asymmetry is the rms departure of the mean map from any symmetries of the test. Each "
        "method counts solves of its own forward model, and those differ in cost.",
        *footnotes(warnings_of(posteriors)),
    ]
    title = "Each panel against the exact posterior"
    return Report(records, [Table(title, list(map(_row, records)), notes)])


def against_prior(results: Mapping[str, Results], labels: Mapping[str, str]) -> Report:
    """The same in each scenario of `results[scenario][name]`, which `labels` describes."""
    records, rows = [], []
    for scenario, each in results.items():
        panels = {name: each[name] for name in PANELS if name in each and name != "exact"}
        measured, row = measure_against(panels, each["exact"]), {"Setting": labels[scenario]}
        for name, found in measured.items():
            warning = "; ".join(warnings_of({n: each[n] for n in (name, "exact") if n in each}))
            records.append({"scenario": scenario, "posterior": name, **found, "warning": warning})
            heading = f"({PANELS[name].letter})" if name in PANELS else "Prior"
            row[heading] = flagged(with_noise(found["distance"], found["noise"]), warning)
        rows.append(row | {"(a) against the prior": _comparison(measured)})
    notes = [
        "Each cell is a mean distance from that setting's exact posterior, in s/km, with its noise "
        "in brackets. Panel (a) is called further or nearer if it differs from the prior by more "
        f"than that noise. {BASELINE}",
        *footnotes(["Rests on chains that have NOT CONVERGED."])
        * any(row["warning"] for row in records),
    ]
    return Report(records, [Table("Each panel beside the bare prior", rows, notes)])


def _comparison(measured: Mapping[str, Record]) -> str:
    gap = measured["extension_only"]["distance"] - measured[PRIOR]["distance"]
    if abs(gap) <= measured[PRIOR]["noise"]:
        return "as far"
    return "further" if gap > 0 else "nearer"


def _own_statistics(posterior: xr.Dataset) -> Record:
    return {
        "own_noise": float(cell_noise(posterior).mean()),
        "asymmetry": asymmetry(posterior),
        "solves": int(posterior.attrs["forward_solves"]),
        "rhat": posterior.attrs.get("rhat_max"),
        "ess": posterior.attrs.get("ess_min"),
        "warning": warning_of(posterior),
    }


def _row(record: Record) -> dict[str, str]:
    def given(key: str, form: str) -> str:
        return "" if record[key] is None else format(record[key], form)

    is_measured = record["posterior"] != "exact"
    return {
        "Panel": flagged(label_of(record["posterior"]), record["warning"]),
        "Distance to exact": with_noise(record["distance"], record["noise"]) * is_measured,
        "Over the prior's": f"{record['over_prior']:.1f}" * is_measured,
        "Own noise": rounded(record["own_noise"], record["own_noise"]) * (record["own_noise"] > 0),
        "Asymmetry": given("asymmetry", ".2f"),
        "Forward solves": f"{record['solves']:,}",
        "Worst R-hat": given("rhat", ".3f"),
        "Least ESS": given("ess", ",.0f"),
    }
