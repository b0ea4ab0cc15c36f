"""What share of its error each cure removes, beside what ignoring the data would remove."""

from collections.abc import Iterator, Mapping

import numpy as np
import xarray as xr

from extomo.paper.analysis.digits import with_noise
from extomo.paper.analysis.distances import bare_prior, cell_noise, measure_effect
from extomo.paper.analysis.sweep import grouped
from extomo.paper.panels import CURES, PANELS, PRIOR, Results, label_of, warnings_of
from extomo.paper.tables.writing import FLAG, Record, Report, Table, flagged, footnotes

TITLES = {
    "full_space": "The limited volume, as the paper frames it",
    "exact": "Every error at once",
    "joint_posterior": "The product of marginals",
}
_NOTES = (
    "An error is a mean distance between marginals, in s/km, with its noise in brackets. It is "
    "measured against the panel that a perfect cure would give. Noise is not subtracted, so even a "
    "perfect cure removes under 100 %. The bare prior ignores the data: a cure that removes no "
    "more than it does has shown nothing.",
    "A residual is the rms by which a cure's models miss the times. Draws from a true posterior "
    "miss them by about 1 σ. Each method counts solves of its own forward model.",
)


def remedies_report(results: Mapping[str, Results], labels: Mapping[str, str]) -> Report:
    """From `results[scenario][name]`: a record for each scenario, cure, and kind or size."""
    records = [
        {"scenario": scenario, **row}
        for ailing, aim in dict.fromkeys(CURES.values())
        for scenario, each in results.items()
        for row in _measure(ailing, aim, each)
    ]
    tables = []
    for (aim,), rows in grouped(records, ["reference"]).items():
        ailing = PANELS[rows[0]["cures"]].letter
        title = f"{TITLES[aim]}: panel ({ailing}) against panel ({PANELS[aim].letter})"
        tables.append(Table(title, [_row(row, labels[row["scenario"]]) for row in rows]))
    notes = [
        *_NOTES,
        *[f"{FLAG} Its chains have NOT CONVERGED."] * any(row["warning"] for row in records),
        *footnotes(
            [
                f"{labels[scenario]}: {line}"
                for scenario, each in results.items()
                for line in warnings_of({name: each[name] for name in TITLES})
            ]
        ),
    ]
    tables[-1] = Table(tables[-1].title, tables[-1].rows, notes)
    return Report(records, tables)


def _measure(ailing: str, aim: str, results: Results) -> Iterator[Record]:
    """The prior, and then every variant of the cures that lead from `ailing` to `aim`."""
    before = measure_effect(results[ailing], results[aim])
    prior = measure_effect(bare_prior(results[aim]), results[aim])
    own_noise = float(cell_noise(results[aim]).mean())

    def record(remedy: str, variant: str, after: float, noise: float, solves: int) -> Record:
        return {
            "remedy": remedy,
            "variant": variant,
            "cures": ailing,
            "reference": aim,
            "before": before.distance,
            "before_noise": before.noise,
            "after": after,
            "after_noise": noise,
            "removed": 1 - after / before.distance,
            "to_exact": None,
            "solves_before": int(results[ailing].attrs["forward_solves"]),
            "solves_after": solves,
            "solves_of_reference": int(results[aim].attrs["forward_solves"]),
            "residual": None,
            "rhat": None,
            "warning": "",
        }

    yield record(PRIOR, "", prior.distance, prior.noise, 0)
    for name in (cure for cure, ends in CURES.items() if ends == (ailing, aim)):
        *_, last = variants = list(_variants(results[name]))
        for entry in variants:
            words, one, solves = entry
            noise = float(np.hypot(one["distance_noise"], own_noise))
            yield {
                **record(name, words, float(one["distance"]), noise, solves),
                # Only the last variant's marginals are kept.
                "to_exact": measure_effect(one, results["exact"]).distance
                if entry is last
                else None,
                "residual": float(one["residual"]),
                "rhat": float(one["worst_rhat"]),
                "warning": "" if one["is_converged"] else "NOT CONVERGED",
            }


def _variants(cure: xr.Dataset) -> Iterator[tuple[str, xr.Dataset, int]]:
    """Each size of mixture, or each kind of chain at its last step: in words, and its solves."""
    if "components" in cure.dims:
        for count in cure["components"].values:
            one = cure.sel(components=count)
            yield f"{count} for each datum", one, int(one["solves_by_size"])
    else:
        for kind in cure["chains"].values:
            one = cure.sel(chains=kind).isel(step=-1)
            yield f"with {kind}", one, int(one["solves_by_kind"])


def _row(record: Record, scenario: str) -> dict[str, str]:
    is_first = record["remedy"] == PRIOR
    cure = ", ".join(filter(None, [label_of(record["remedy"]), record["variant"]]))
    return {
        "Setting": scenario * is_first,
        "Error before": with_noise(record["before"], record["before_noise"]) * is_first,
        "Cure": flagged(cure, record["warning"]),
        "Error after": with_noise(record["after"], record["after_noise"]),
        "Removed": f"{round(100 * record['removed'])} %",
        "Residual": "" if is_first else f"{record['residual']:.1f} σ",
        "Worst R-hat": "" if is_first else _rhat_in_words(record["rhat"]),
        "Solves": f"{record['solves_after']:,}",
    }


def _rhat_in_words(rhat: float) -> str:
    """Chains that never moved in some cell have no finite value."""
    return f"{rhat:.2f}" if rhat < 10 else "over 10"
