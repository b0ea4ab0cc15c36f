"""Which verdicts of Table 1 survive the choices that the paper leaves open."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from pathlib import PurePath
from typing import Any

from extomo.io.tables import FLAG, Record, Report, Table, flagged
from extomo.paper.analysis.error_sources import DEFINITION, SOURCES, Results, measure_sources
from extomo.paper.analysis.verdicts import SIZES, UNRESOLVED, Scale

Settings = Mapping[str, Any]

UNCONVERGED = f"{FLAG} Rests on chains that have NOT CONVERGED."


def sensitivity(
    posteriors: Mapping[str, Results],
    settings: Mapping[str, Settings],
    scale: Scale,
    paper: Mapping[str, str],
) -> Report:
    """Table 1 for each scenario, from `posteriors[scenario][name]`. The first is the baseline."""
    baseline = next(iter(settings.values()))
    by_scenario = [
        [
            {"scenario": name, "change": describe_change(baseline, settings[name])}
            | dict(row)
            | _sizes(settings[name])
            for row in measure_sources(results, scale, paper)
        ]
        for name, results in posteriors.items()
    ]
    records = [row for rows in by_scenario for row in rows]
    flags = [UNCONVERGED] if any(row["warning"] for row in records) else []
    notes = [
        "Each cell gives the verdict, then the effect and its noise as a per cent of the prior's "
        "standard deviation. The rays are judged inside the array.",
        *_size_notes(records),
        DEFINITION,
        scale.explanation,
        *flags,
    ]
    summary = [_survival(rows) for rows in zip(*by_scenario, strict=True)]
    tables = [
        Table("Which verdicts survive", summary, flags),
        Table("Table 1 in each variant", list(map(_variant, by_scenario)), notes),
    ]
    return Report(records, tables)


def describe_change(baseline: Settings, settings: Settings) -> str:
    """Such as "synthetic.sigma = 0.2". A file goes by its name."""
    before = dict(_flattened(baseline))
    changes = ", ".join(
        f"{key} = {PurePath(value).name if isinstance(value, str) else value}"
        for key, value in _flattened(settings)
        if value != before[key] and not key.startswith("polylines.")
    )
    return changes or "baseline"


def _flattened(settings: Settings) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if isinstance(value, Mapping):
            yield from ((f"{key}.{part}", each) for part, each in value.items())
        else:
            yield key, value


def _sizes(settings: Settings) -> dict[str, int]:
    return {
        "weighting_draws": settings["weighting"]["draws"],
        "mcmc_chains": settings["mcmc"]["chains"],
        "mcmc_steps": settings["mcmc"]["steps"],
    }


def _size_notes(records: Sequence[Record]) -> list[str]:
    sizes = {row["scenario"]: _size_words(row) for row in records}
    if len(distinct := set(sizes.values())) == 1:
        return [f"Every variant has {distinct.pop()}."]
    return [f"{scenario} has {words}." for scenario, words in sizes.items()]


def _size_words(row: Record) -> str:
    return (
        f"{row['weighting_draws']:,} draws for panels (b) to (d), and {row['mcmc_chains']} chains "
        f"of {row['mcmc_steps']:,} steps for (f)"
    )


def _survival(rows: Sequence[Record]) -> dict[str, str]:
    """One source of error, over all variants."""
    counts, paper = Counter(row["verdict"] for row in rows), rows[0]["paper_verdict"]
    shares = [100 * row["share"] for row in rows]
    found = ", ".join(f"{counts[word]} {word}" for word in (*SIZES, UNRESOLVED) if counts[word])
    return {
        "Source of error": rows[0]["source"],
        "Paper's verdict": paper,
        "Holds in": f"{counts[paper]} of {len(rows)}" if paper else "",
        "Our verdicts": flagged(found, any(row["warning"] for row in rows)),
        "Range of the effect": f"{min(shares):.0f} to {max(shares):.0f} %",
    }


def _variant(rows: Sequence[Record]) -> dict[str, str]:
    return {"Variant": rows[0]["change"]} | {
        key.capitalize(): flagged(
            f"{row['verdict']}, {100 * row['share']:.1f} ({100 * row['noise_share']:.1f})",
            row["warning"],
        )
        for key, row in zip(SOURCES, rows, strict=True)
    }
