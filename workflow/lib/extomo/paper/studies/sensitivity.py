"""Which verdicts of Table 1, and which claims, survive the choices that the paper leaves open.

Each scenario is a variant of the first, which is the baseline.
"""

import json
import textwrap
from collections import Counter
from collections.abc import Iterator, Sequence

import xarray as xr
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from extomo.io.figures import SKY, WARNING
from extomo.io.warning import warning_of
from extomo.paper.figures.page import FULL, Page, Style
from extomo.paper.panels import SOURCES
from extomo.paper.studies import choices
from extomo.paper.studies.choices import GROUPS, LATE, OPEN, OTHER, Gathered, Settings, Variation
from extomo.paper.tables import claims, errors, writing
from extomo.paper.tables.errors import SIZES, UNRESOLVED, VerdictScale
from extomo.paper.tables.writing import Record, Report, TextTable, flagged, grouped, unconverged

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
    "inside the array. The last column is the worst R-hat of our chains for panel (f), and "
    "the steps of each."
)
_POINTS: dict[str, Style] = {
    "Effect": {"marker": "o", "color": "black"},
    "Lost in its noise": {"marker": "o", "color": "black", "markerfacecolor": "white"},
    "Chains not converged": {"marker": "^", "color": WARNING},
}
_LINE = 0.17  # inches for each scenario


def sensitivity(
    results: Gathered, settings: Settings, scale: VerdictScale, paper: Record
) -> Report:
    """Table 1 in each scenario, and how often it has the words that the `paper` has."""
    baseline, records = next(iter(results.values())), []
    for name, (group, _, label, change) in _variants(results, settings).items():
        own, mcmc = results[name], settings[name]["mcmc"]
        rows = {key: errors.measure_source(source, own, scale) for key, source in SOURCES.items()}
        for key, row in rows.items():
            ends = row["before"], row["after"]
            can_change = any(_choices(own[end]) != _choices(baseline[end]) for end in ends)
            record = {"scenario": name, "change": change, "label": label, "group": group, **row}
            record |= {
                "paper_verdict": paper.get(key, ""),
                "weighting_draws": settings[name]["weighting"]["draws"],
                "mcmc_chains": mcmc["chains"],
                "mcmc_steps": mcmc["steps"],
                "paper_chains_rhat": float(own["fmm_mcmc"].attrs.get("rhat_max", "nan")),
                "rank": 1 + sum(other["share"] > row["share"] for other in rows.values()),
                "counts": int(own is baseline or group == OTHER or can_change),
            }
            records.append(record)
    summary = list(map(_survival, grouped(records, ["source"]).values()))
    groups = _by_group(records)
    largest = [row for group, members in groups.items() for row in _two_largest(group, members)]
    tables = [
        TextTable("Which verdicts survive", summary, [_COUNTING, *unconverged(records)]),
        TextTable("The two largest errors", largest),
        *(TextTable(group, list(map(_variant_row, members))) for group, members in groups.items()),
    ]
    notes = [_CELLS, errors.DEFINITION, scale.explanation, *unconverged(records)]
    return Report(records, [*tables[:-1], tables[-1]._replace(notes=notes)])


def _variants(results: Gathered, settings: Settings) -> dict[str, Variation]:
    late = {name: bool(warning_of(each["dictionary"])) for name, each in results.items()}
    return {name: choices.describe_variant(settings, name, late[name]) for name in results}


def _choices(result: xr.Dataset) -> Record:
    """The settings that a result depends on, less those that say how long Monte Carlo runs."""
    settings = json.loads(result.attrs["parameters"])
    return choices.choices_in(choices.flattened(settings)) | settings.get("polylines", {})


def _by_group(records: Sequence[Record]) -> dict[str, list[list[Record]]]:
    """For each of the `GROUPS` that has any, its scenarios, each as its rows of Table 1."""
    members = grouped(records, ["scenario"]).values()
    groups = {group: [rows for rows in members if rows[0]["group"] == group] for group in GROUPS}
    return {group: own for group, own in groups.items() if own}


def _survival(rows: Sequence[Record]) -> dict[str, str]:
    """One source of error, over the variants that can change it."""
    paper, counted = rows[0]["paper_verdict"], [row for row in rows if row["counts"]]

    def holds(group: str) -> str:
        verdicts = [row["verdict"] for row in counted if row["group"] == group]
        resolved = len(verdicts) - verdicts.count(UNRESOLVED)
        return f"{verdicts.count(paper)} of {resolved}" if paper and resolved else ""

    chosen = [row for row in counted if row["group"] == OPEN]
    order, shares = (*SIZES, UNRESOLVED), [100 * row["share"] for row in chosen]
    chosen.sort(key=lambda row: (order.index(row["verdict"]), row["within_noise"]))
    counts = Counter(map(errors.verdict_in_words, chosen))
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


def _two_largest(group: str, members: Sequence[Sequence[Record]]) -> Iterator[dict[str, str]]:
    """For each pair of errors, the scenarios of one group in which that pair leads."""
    counted = [rows for rows in members if any(row["counts"] for row in rows)]
    leading: dict[str, list[str]] = {}
    for rows in counted:
        pair = " and ".join(key for key, row in zip(SOURCES, rows, strict=True) if row["rank"] <= 2)
        leading.setdefault(pair.capitalize(), []).append(rows[0]["label"])
    for pair, labels in leading.items():
        share, named = f"{len(labels)} of {len(counted)}", labels if len(labels) <= 3 else []
        yield {"Settings": group, "The two largest": pair, "In": share, "Namely": "; ".join(named)}


def _variant_row(rows: Sequence[Record]) -> dict[str, str]:
    cells = {"Variant": rows[0]["label"]}
    for key, row in zip(SOURCES, rows, strict=True):
        share, noise = row["share"], row["noise_share"]
        effect = f"{writing.per_cent(share, noise)} ({writing.per_cent(noise, noise)})"
        text = f"{row['verdict']}, {effect}"
        cells[key.capitalize()] = flagged(text, row["warning"]) if row["counts"] else ""
    return cells | {"R-hat of (f), steps": f"{row['paper_chains_rhat']:.1f}, {row['mcmc_steps']:,}"}


def verdict_survival(table: Report, scale: VerdictScale) -> Figure:
    """A panel for each source of error, with each variant's effect over the paper's verdict."""
    lines: list[tuple[str | None, str]] = []  # a scenario and its label, or a group's heading
    for group, members in _by_group(table.records).items():
        lines += [(None, group), *((rows[0]["scenario"], rows[0]["label"]) for rows in members)]
    places = {scenario: place for place, (scenario, _) in enumerate(lines)}
    height, width = _LINE * len(lines), 4.95 / len(SOURCES) - 0.12
    page, limits = Page(FULL, height + 1.45), [100 * limit for limit in scale.limits.values()]
    [panels] = page.grid((1, len(SOURCES)), (2.25, 0.95), (width, height), (0.12, 0))
    for axes, rows in zip(panels, grouped(table.records, ["source"]).values(), strict=True):
        bands = [0, *limits, max(1.3 * limits[-1], *(115 * row["share"] for row in rows))]
        if rows[0]["paper_verdict"]:
            paper = SIZES.index(rows[0]["paper_verdict"])
            axes.axvspan(*bands[paper : paper + 2], color=SKY, alpha=0.4, linewidth=0)
        axes.vlines(limits, -0.5, len(lines) - 0.5, "0.5", "dotted", linewidth=0.6)
        for row in (each for each in rows if each["counts"]):
            kind = "Lost in its noise" if row["within_noise"] else "Effect"
            style = _POINTS["Chains not converged" if row["warning"] else kind]
            share, bar, y = 100 * row["share"], 100 * row["noise_share"], places[row["scenario"]]
            axes.plot([share - bar, share + bar], [y, y], color=style["color"], linewidth=0.8)
            axes.plot(share, y, markersize=4, markeredgewidth=0.7, clip_on=False, **style)
        axes.set(xlim=(0, bands[-1]), ylim=(len(lines) - 0.5, -0.5), yticks=[])
        axes.set_title(textwrap.fill(rows[0]["source"], 16), loc="center", size=7)
        axes.locator_params(axis="x", nbins=3)
    labels = [textwrap.shorten(label, 42, placeholder="…") for _, label in lines]
    panels[0].set_yticks(range(len(lines)), labels)
    panels[0].tick_params(axis="y", length=0)
    for (scenario, _), label in zip(lines, panels[0].get_yticklabels(), strict=True):
        label.set_fontweight("normal" if scenario else "bold")
    page.text(4.65, height + 1.28, "Effect (% of the prior's standard deviation)")
    keys = [
        *(Line2D([], [], lw=0, ms=4, label=label, **style) for label, style in _POINTS.items()),
        Line2D([], [], color="black", linewidth=0.8, label="± its noise"),
        Line2D([], [], color="0.5", linestyle=":", label="Limits of negligible, small, medium"),
        Patch(facecolor=SKY, alpha=0.4, label="The paper's verdict"),
    ]
    page.legend(keys, 0.02, columns=3)
    return page.figure


def claims_under_choices(
    results: Gathered, settings: Settings, printed: Record, scale: VerdictScale
) -> Report:
    """Each finding agrees, differs under every open choice, or depends on some of them."""
    tried: dict[str, list[tuple[Variation, Record]]] = {}
    for name, variant in _variants(results, settings).items():
        for row in claims.measure_claims(results[name], printed, scale, rays_fitted=False):
            # Only the baseline brings in a claim.
            if row["key"] in tried or name == next(iter(results)):
                tried.setdefault(row["key"], []).append((variant, row))
    fitted = {claim.key: claim.fitted for claim in claims.read_claims(printed, scale.limits)}
    records = [mark_claim(each, of_rays=fitted[key] == "rays") for key, each in tried.items()]
    counts = Counter(row["mark"].partition(" on ")[0] for row in records)
    summary = {w.capitalize(): str(counts[w]) for w in (AGREES, "depends", DIFFERS, FITTED)}
    rows = [
        {
            "Claim": claims.claim_in_words(row),
            "Paper": claims.shown(row["paper"], row["unit"]) or row["test"],
            "Ours": claims.shown(row["ours"], row["unit"]),
            "Over the open choices": row["range"],
            "Mark": flagged(row["mark"], row["warning"]),
            "Also changes with": row["also_changes_with"],
        }
        for row in records
    ]
    first = TextTable("The paper's findings, over the open choices", [summary], [_MARKS])
    return Report(records, [first, TextTable("Each finding", rows, unconverged(records))])


def mark_claim(tried: Sequence[tuple[Variation, Record]], of_rays: bool) -> Record:
    """Sum up one claim from its record in each variant, of which the baseline is the first.

    `of_rays` says that it is a statistic of the 61 rays.
    """
    first = tried[0][1]
    # Noise that hides a verdict is no evidence against it.
    tried = [(each, row) for each, row in tried if row is first or row["ours"] != UNRESOLVED]
    flipped = (each for each, row in tried if row["passes"] != first["passes"])
    flips = dict.fromkeys((each.group, each.choice) for each in flipped)
    causes, late, others = ([choice for own, choice in flips if own == group] for group in GROUPS)
    varies = of_rays and len({row["ours"] for _, row in tried}) > 1
    if not (causes or first["passes"]) and (varies or late):
        causes = ["the 61 rays"]
    mark = f"depends on {', '.join(causes)}" if causes else AGREES if first["passes"] else DIFFERS
    values = [row["ours"] for variant, row in tried if variant.group == OPEN]
    numbers = [value for value in values if not isinstance(value, str)]
    kept = ("key", "where", "claim", "measure", "unit", "paper", "ours", "test")
    return {key: first[key] for key in kept} | {
        "range": writing.span(numbers, claims.shown) or "; ".join(dict.fromkeys(values)),
        "mark": FITTED if first["verdict"] == FITTED else mark,
        "also_changes_with": ", ".join(["late rays", *others] if late else others),
        "warning": first["warning"],
    }
