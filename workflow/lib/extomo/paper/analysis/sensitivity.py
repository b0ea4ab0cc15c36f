"""Which verdicts of Table 1, and which claims, survive the choices that the paper leaves open."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import Any

from extomo.io.warning import warning_of
from extomo.paper.analysis.choices import (
    LATE,
    OPEN,
    OTHER,
    Settings,
    Variant,
    choices_behind,
    describe_variant,
)
from extomo.paper.analysis.claims import measure_claims, shown
from extomo.paper.analysis.digits import per_cent
from extomo.paper.analysis.error_sources import (
    DEFINITION,
    SOURCES,
    measure_sources,
    verdict_in_words,
)
from extomo.paper.analysis.verdicts import SIZES, UNRESOLVED, Scale
from extomo.paper.panels import Results
from extomo.paper.tables.writing import FLAG, Record, Report, Table, flagged

UNCONVERGED = f"{FLAG} Rests on chains that have NOT CONVERGED."
AGREES, DIFFERS, FITTED = "agrees", "differs under every open choice", "fitted"
_MARKS = (
    "Agrees: it passes its test under every open choice that was tried. Differs: it fails under "
    "every one. Depends: the named choices change the outcome from the baseline's; an unresolved "
    "verdict changes nothing. The paper only draws its 61 rays, so a claim that misses depends on "
    "them if any set passes, or if it is a statistic of theirs that changes from set to set. "
    "The last column lists what else changes the outcome, and counts for no mark."
)
_COUNTING = (
    "Open choices include the baseline. A setting counts toward a row only if one of the row's two "
    "panels depends on it. Late rays are counted apart, since the paper says that its rays stand "
    "for all; so are σ, which it gives, the seed and the length of the runs. Unresolved verdicts "
    "count neither for nor against. A verdict that is negligible within noise would be unresolved "
    "under the plainer rule that every effect must stand clear of its noise."
)
_CELLS = (
    "Each cell gives the verdict, then the effect and its noise as a per cent of the prior's "
    "standard deviation. It is empty if the setting cannot change that row. The rays are judged "
    "inside the array. The last column is the worst R-hat of the paper's chains, panel (f), and "
    "the steps of each."
)


def describe_variants(
    results: Mapping[str, Results], settings: Mapping[str, Settings]
) -> dict[str, Variant]:
    """Each scenario against the first."""
    baseline = next(iter(settings.values()))
    return {
        name: describe_variant(baseline, settings[name], bool(warning_of(each["dictionary"])))
        for name, each in results.items()
    }


def sensitivity(
    results: Mapping[str, Results],
    settings: Mapping[str, Settings],
    scale: Scale,
    paper: Mapping[str, str],
) -> Report:
    """Table 1 for each scenario, from `results[scenario][name]`. The first is the baseline."""
    baseline, by_scenario = next(iter(results.values())), []
    for name, variant in describe_variants(results, settings).items():
        rows, own = measure_sources(results[name], scale, paper), results[name]
        shares = sorted((row["share"] for row in rows), reverse=True)
        named = {
            "scenario": name,
            "change": variant.keys,
            "label": variant.change,
            "group": variant.group,
        }
        runs = _sizes(settings[name]) | {
            "paper_chains_rhat": float(own["fmm_mcmc"].attrs.get("rhat_max", "nan"))
        }
        is_always_counted = own is baseline or variant.group == OTHER
        by_scenario.append(
            [
                {
                    **named,
                    **row,
                    **runs,
                    "rank": shares.index(row["share"]) + 1,
                    "counts": int(is_always_counted or _can_change(row, own, baseline)),
                }
                for row in rows
            ]
        )
    records = [row for rows in by_scenario for row in rows]
    flags = [UNCONVERGED] if any(row["warning"] for row in records) else []
    summary = [_survival(rows) for rows in zip(*by_scenario, strict=True)]
    tables = [
        Table("Which verdicts survive", summary, [_COUNTING, *flags]),
        Table("The two largest errors", _two_largest(by_scenario)),
    ]
    for group in (OPEN, LATE, OTHER):
        if shown_rows := [_variant(rows) for rows in by_scenario if rows[0]["group"] == group]:
            tables.append(Table(group, shown_rows))
    notes = [_CELLS, DEFINITION, scale.explanation, *flags]
    tables[-1] = Table(tables[-1].title, tables[-1].rows, notes)
    return Report(records, tables)


def claims_under_choices(
    results: Mapping[str, Results],
    settings: Mapping[str, Settings],
    printed: Mapping[str, Any],
    scale: Scale,
) -> Report:
    """Each finding agrees, differs under every open choice, or depends on some of them."""
    variants = describe_variants(results, settings)
    measured = {
        name: {row["key"]: row for row in measure_claims(each, printed, scale, rays_fitted=False)}
        for name, each in results.items()
    }
    of_rays = {
        key
        for section in printed["claims"].values()
        for key, entry in section.items()
        if entry.get("fitted") == "rays"
    }
    records = []
    for key, first in next(iter(measured.values())).items():
        if first["kind"] == "finding":
            tried = [(variants[name], rows[key]) for name, rows in measured.items() if key in rows]
            records.append(mark_claim(first, tried, key in of_rays))

    counts = Counter(row["mark"].partition(" on ")[0] for row in records)
    summary = {
        word.capitalize(): str(counts[word]) for word in (AGREES, "depends", DIFFERS, FITTED)
    }
    rows = [
        {
            "Claim": row["claim"] + (f" ({row['measure']})" if row["measure"] else ""),
            "Paper": shown(row["paper"], row["unit"]) or row["test"],
            "Ours": shown(row["ours"], row["unit"]),
            "Over the open choices": row["range"],
            "Mark": flagged(row["mark"], row["warning"]),
            "Also changes with": row["also_changes_with"],
        }
        for row in records
    ]
    flags = [UNCONVERGED] if any(row["warning"] for row in records) else []
    return Report(
        records,
        [
            Table("The paper's findings, over the open choices", [summary], [_MARKS]),
            Table("Each finding", rows, flags),
        ],
    )


def mark_claim(first: Record, tried: Sequence[tuple[Variant, Record]], of_rays: bool) -> Record:
    """`first` is the claim in the baseline, and `tried` the same in each variant."""
    # Noise that hides a verdict is no evidence against it.
    tried = [(each, row) for each, row in tried if row is first or row["ours"] != UNRESOLVED]

    def changing(*groups: str) -> list[str]:
        flips = (
            each.choice
            for each, row in tried
            if each.group in groups and row["passes"] != first["passes"]
        )
        return list(dict.fromkeys(flips))

    values = [row["ours"] for variant, row in tried if variant.group == OPEN]
    choices = changing(OPEN)
    varies = of_rays and len({row["ours"] for _, row in tried}) > 1
    if not (choices or first["passes"]) and (varies or changing(LATE)):
        choices = ["the 61 rays"]
    mark = f"depends on {', '.join(choices)}" if choices else AGREES if first["passes"] else DIFFERS
    numbers = [value for value in values if not isinstance(value, str)]
    ends = dict.fromkeys(shown(end(numbers), "") for end in (min, max)) if numbers else {}
    late = ["late rays"] if changing(LATE) else []
    return {
        key: first[key]
        for key in ("key", "where", "claim", "measure", "unit", "paper", "ours", "test")
    } | {
        "range": " to ".join(ends) or "; ".join(dict.fromkeys(values)),
        "mark": FITTED if first["verdict"] == FITTED else mark,
        "also_changes_with": ", ".join(late + changing(OTHER)),
        "warning": first["warning"],
    }


def _sizes(settings: Settings) -> dict[str, int]:
    return {
        "weighting_draws": settings["weighting"]["draws"],
        "mcmc_chains": settings["mcmc"]["chains"],
        "mcmc_steps": settings["mcmc"]["steps"],
    }


def _can_change(row: Record, own: Results, baseline: Results) -> bool:
    names = row["before"], row["after"]
    return any(choices_behind(own[name]) != choices_behind(baseline[name]) for name in names)


def _survival(rows: Sequence[Record]) -> dict[str, str]:
    """One source of error, over the variants that can change it."""
    paper, counted = rows[0]["paper_verdict"], [row for row in rows if row["counts"]]

    def holds(group: str) -> str:
        verdicts = [row["verdict"] for row in counted if row["group"] == group]
        resolved = len(verdicts) - verdicts.count(UNRESOLVED)
        return f"{verdicts.count(paper)} of {resolved}" if paper and resolved else ""

    chosen = [row for row in counted if row["group"] == OPEN]
    order, shares = (*SIZES, UNRESOLVED), [100 * row["share"] for row in chosen]
    by_size = sorted(chosen, key=lambda row: (order.index(row["verdict"]), row["within_noise"]))
    counts = Counter(map(verdict_in_words, by_size))
    found = ", ".join(f"{count} {words}" for words, count in counts.items())
    return {
        "Source of error": rows[0]["source"],
        "Paper's verdict": paper,
        "Open choices that agree": holds(OPEN),
        "Our verdicts there": flagged(found, any(row["warning"] for row in chosen)),
        "Range of the effect": f"{min(shares):.0f} to {max(shares):.0f} %",
        "Late rays that agree": holds(LATE),
        "Others that agree": holds(OTHER),
    }


def _two_largest(by_scenario: Sequence[Sequence[Record]]) -> list[dict[str, str]]:
    """For each group and each pair of errors, the settings in which that pair leads."""
    table = []
    for group in (OPEN, LATE, OTHER):
        leading = defaultdict(list)
        for rows in by_scenario:
            if rows[0]["group"] == group and any(row["counts"] for row in rows):
                pair = (key for key, row in zip(SOURCES, rows, strict=True) if row["rank"] <= 2)
                leading[" and ".join(pair)].append(rows[0]["label"])
        total = sum(map(len, leading.values()))
        table += [
            {
                "Settings": group,
                "The two largest": pair.capitalize(),
                "In": f"{len(labels)} of {total}",
                "Namely": "; ".join(labels) if len(labels) <= 3 else "",
            }
            for pair, labels in leading.items()
        ]
    return table


def _variant(rows: Sequence[Record]) -> dict[str, str]:
    def cell(row: Record) -> str:
        effect, noise = (per_cent(row[key], row["noise_share"]) for key in ("share", "noise_share"))
        return flagged(f"{row['verdict']}, {effect} ({noise})", row["warning"]) * row["counts"]

    cells = {key.capitalize(): cell(row) for key, row in zip(SOURCES, rows, strict=True)}
    chains = f"{rows[0]['paper_chains_rhat']:.1f}, {rows[0]['mcmc_steps']:,}"
    return {"Variant": rows[0]["label"], **cells, "R-hat of (f), steps": chains}
