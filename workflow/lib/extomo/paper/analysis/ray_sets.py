"""How much depends on which 61 rays were selected."""

from collections.abc import Mapping
from typing import Any

from extomo.paper.analysis.claims import read_claims, shown
from extomo.paper.analysis.digits import decimals
from extomo.paper.analysis.error_sources import BY_CONSTRUCTION, SOURCES, measure_source
from extomo.paper.analysis.evidence import dictionary_values
from extomo.paper.analysis.verdicts import Scale
from extomo.paper.panels import Results, warnings_of
from extomo.paper.tables.writing import Record, Report, Table, footnotes


def ray_sets(results: Mapping[str, Results], printed: Mapping[str, Any], scale: Scale) -> Report:
    """A record for each scenario of `results[scenario][name]`; ranges over the selected rays."""
    records = [_measure(scenario, each, scale) for scenario, each in results.items()]
    selected = [row for row in records if row["selected"]]
    others = [row for row in records if not row["selected"]]

    def spread(key: str, unit: str = "", form: str = "") -> dict[str, str]:
        def text(value: Any) -> str:
            return format(value, form) if form else shown(value, "")

        values = [row[key] for row in selected]
        ends = dict.fromkeys(text(end(values)) for end in (min, max) if values)
        over_sets = {f"{len(selected)} selected sets": f"{' to '.join(ends)} {unit}".strip()}
        return over_sets | {row["scenario"]: f"{text(row[key])} {unit}".strip() for row in others}

    effects = [
        {"Source of error": source.title, "Paper's": printed["table_1"].get(key, "")}
        | spread(f"{key}_effect", form=f".{decimals(records[0][f'{key}_effect_noise'])}f")
        | {
            "Our verdicts, over the sets": ", ".join(
                dict.fromkeys(row[f"{key}_verdict"] for row in selected)
            )
        }
        for key, source in SOURCES.items()
    ]
    statistics = [
        {"Statistic": "Mean lateness against the traced rays", "Paper": ""}
        | spread("lateness", "s", ".2f")
    ] + [
        {"Statistic": claim.claim, "Paper": shown(claim.value, claim.unit) or claim.test}
        | spread(claim.key, claim.unit)
        for claim in read_claims(printed, scale.limits)
        if claim.key in records[0] and not claim.setting
    ]
    warnings = {
        line
        for each in results.values()
        for line in warnings_of(
            {
                name: each[name]
                for source in SOURCES.values()
                for name in (source.before, source.after)
            }
        )
    }
    notes = [
        "Effects are in s/km. Only panels (a) and (b) use the 61 rays, so the last rows of the "
        "paper's table are the same for every set.",
        BY_CONSTRUCTION,
        *footnotes(sorted(warnings)),
    ]
    tables = [
        Table("Table 1 over the sets of rays", effects, notes),
        Table("The template's statistics over the sets of rays", statistics),
    ]
    return Report(records, tables)


def _measure(scenario: str, results: Results, scale: Scale) -> Record:
    dictionary = results["dictionary"]
    record = {
        "scenario": scenario,
        "selected": bool(dictionary.attrs["selected"]),
        "lateness": float(dictionary["lateness"]),
        "lateness_rms": float(dictionary["lateness_rms"]),
    }
    for key, source in SOURCES.items():
        row = measure_source(source, results, scale)
        record |= {
            f"{key}_{name}": row[name] for name in ("effect", "effect_noise", "share", "verdict")
        }
    return record | dict(dictionary_values(results["extensions"], results["volumes"]))
