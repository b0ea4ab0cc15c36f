"""How much depends on which 61 rays were selected.

Each scenario has its own set of rays. Those that were selected give a range, and any other, such as
the set that was fitted to the paper, stands beside it.
"""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extomo.io.figures import BLUE, ORANGE
from extomo.paper.figures.page import FULL, Page, beside
from extomo.paper.panels import COMPARED, SOURCES, Results, warnings_of
from extomo.paper.studies.choices import Gathered, in_words
from extomo.paper.tables.claims import dictionary_values, read_claims, shown
from extomo.paper.tables.errors import BY_CONSTRUCTION, VerdictScale, measure_source
from extomo.paper.tables.writing import Record, Report, TextTable, footnotes, rounded, span

_NOTE = (
    "Effects are in s/km. Only panels (a) and (b) use the 61 rays, so the last rows of the "
    "paper's table are the same for every set."
)


def ray_sets(results: Gathered, printed: Record, scale: VerdictScale) -> Report:
    """Table 1 and the template's statistics, with a record for each scenario."""
    records = [{"scenario": name, **_measure(each, scale)} for name, each in results.items()]
    selected = [row for row in records if row["selected"]]

    def spread(key: str, form: Callable[..., str], unit: str = "") -> dict[str, str]:
        cells = {f"{len(selected)} selected sets": span([row[key] for row in selected], form)}
        cells |= {row["scenario"]: form(row[key]) for row in records if not row["selected"]}
        return {heading: f"{text} {unit}".strip() for heading, text in cells.items()}

    effects = []
    for key, source in SOURCES.items():
        row = {"Source of error": source.title, "Paper's": printed["table_1"].get(key, "")}
        row |= spread(f"{key}_effect", partial(rounded, noise=records[0][f"{key}_effect_noise"]))
        verdicts = dict.fromkeys(each[f"{key}_verdict"] for each in selected)
        effects.append(row | {"Our verdicts, over the sets": ", ".join(verdicts)})
    row = {"Statistic": "Mean lateness against the traced rays", "Paper": ""}
    statistics = [row | spread("lateness", "{:.2f}".format, "s")]
    for claim in read_claims(printed, scale.limits):
        if claim.key in records[0]:
            row = {"Statistic": claim.claim, "Paper": shown(claim.value, claim.unit) or claim.test}
            statistics.append(row | spread(claim.key, shown, claim.unit))
    warnings = sorted({line for each in results.values() for line in warnings_of(each, COMPARED)})
    notes = [_NOTE, BY_CONSTRUCTION, *footnotes(warnings)]
    first = TextTable("Table 1 over the sets of rays", effects, notes)
    second = TextTable("The template's statistics over the sets of rays", statistics)
    return Report(records, [first, second])


def _measure(results: Results, scale: VerdictScale) -> Record:
    record: dict[str, object] = {"selected": bool(results["dictionary"].attrs["selected"])}
    record |= {key: float(results["dictionary"][key]) for key in ("lateness", "lateness_rms")}
    for key, source in SOURCES.items():
        row = measure_source(source, results, scale)
        record |= {f"{key}_{k}": row[k] for k in ("effect", "effect_noise", "share", "verdict")}
    return record | dictionary_values(results["extensions"], results["volumes"])


def effect_against_lateness(table: Report, scale: VerdictScale) -> Figure:
    """The effect of the rays against how late they are: in every set, and in the selected ones."""
    records, selected = table.records, [row for row in table.records if row["selected"]]
    page, prior_std = Page(FULL, 3.0), records[0]["rays_effect"] / records[0]["rays_share"]
    [[whole, close]] = page.grid((1, 2), (0.6, 0.25), (2.85, 2.3), (0.75, 0))
    for axes, rows in ((whole, records), (close, selected)):
        for row in rows:
            colour, size = (BLUE, 3.5) if row["selected"] else (ORANGE, 6)
            point, noise = (row["lateness"], row["rays_effect"]), row["rays_effect_noise"]
            axes.errorbar(*point, noise if axes is close else 0, fmt="o", c=colour, ms=size, lw=0.5)
            if not row["selected"]:
                words = f"Rays {in_words(row['scenario'])}"
                beside(axes, words, point, (-6, 0), ha="right", va="center")
        axes.set(xlabel="Mean lateness of the 61 rays (s)", ylabel="Effect of the rays (s/km)")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        style = {"xycoords": ("axes fraction", "data"), "ha": "right", "va": "top", "size": 6}
        for word, limit in scale.limits.items():
            if (height := limit * prior_std) < axes.get_ylim()[1]:
                axes.axhline(height, color="0.5", linestyle=":", linewidth=0.6)
                beside(axes, word, (1, height), (-2, -1), color="0.4", **style)
    whole.set_title("(a) The effect follows the lateness")
    key = Line2D([], [], color=BLUE, marker="o", ms=3.5, lw=0)
    whole.legend([key], [f"{len(selected)} selected sets"], loc="upper left")
    close.set_title("(b) The selected sets, with their noise")
    close.locator_params(axis="x", nbins=4)
    return page.figure
