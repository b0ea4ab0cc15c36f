"""Each effect against the values of a sweep, with the spread over its repeats."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np

from extomo.paper.analysis.choices import Settings, spelled
from extomo.paper.analysis.digits import rounded, with_noise
from extomo.paper.analysis.error_sources import DEFINITION, SOURCES, measure_source
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import Results
from extomo.paper.tables.writing import FLAG, Record, Report, Table, flagged

_KEPT = ("source", "effect", "effect_noise", "share", "verdict", "warning")


def swept_keys(values: Mapping[str, Settings]) -> list[str]:
    """A seed makes repeats, unless nothing else is swept."""
    keys = list(next(iter(values.values())))
    return [key for key in keys if key != "seed"] or keys


def sweep_effects(
    results: Mapping[str, Results], values: Mapping[str, Settings], scale: Scale
) -> Report:
    """A record for each scenario and source of error. `values[scenario]` has its swept keys."""
    records = [
        {"scenario": scenario}
        | {
            key: value if isinstance(value, int | float) else spelled(value)
            for key, value in values[scenario].items()
        }
        | {key: row[key] for key in _KEPT}
        for scenario, each in results.items()
        for row in (measure_source(source, each, scale) for source in SOURCES.values())
    ]
    keys = swept_keys(values)
    rows = []
    for point, repeats in grouped(records, keys).items():
        by_source = grouped(repeats, ["source"]).values()
        cells = {
            name.capitalize(): _summary(rows) for name, rows in zip(SOURCES, by_source, strict=True)
        }
        rows.append(dict(zip(keys, map(spelled, point), strict=True)) | cells)
    notes = [
        "Each cell gives the effect and its noise. With repeats, it gives their mean, and after it "
        "their least and greatest. The rays are judged inside the array.",
        DEFINITION,
        *(
            [f"{FLAG} Rests on chains that have NOT CONVERGED."]
            * any(row["warning"] for row in records)
        ),
    ]
    return Report(records, [Table("Each source of error over the sweep", rows, notes)])


def grouped(records: Sequence[Record], keys: Sequence[str]) -> dict[tuple, list[Record]]:
    """By their values of `keys`, in the order in which those first appear."""
    groups = defaultdict(list)
    for record in records:
        groups[tuple(record[key] for key in keys)].append(record)
    return groups


def _summary(repeats: Sequence[Record]) -> str:
    effects = [row["effect"] for row in repeats]
    noise = float(np.mean([row["effect_noise"] for row in repeats]))
    text = with_noise(float(np.mean(effects)), noise)
    if len(effects) > 1:
        text += f", {rounded(min(effects), noise)} to {rounded(max(effects), noise)}"
    return flagged(text, any(row["warning"] for row in repeats))
