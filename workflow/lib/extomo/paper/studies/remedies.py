"""What share of its error each cure removes, beside what ignoring the data would remove.

A cure starts from an `ailing` panel, and has as its `aim` the panel that a perfect cure would give.
"""

import textwrap
from collections.abc import Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.io.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SKY
from extomo.io.warning import warning_of
from extomo.paper.distances import bare_prior, cell_noise, measure_effect
from extomo.paper.figures.page import FULL, PRIOR_LINE, Page, cost_axes
from extomo.paper.panels import CURES, PANELS, PRIOR, Results, label_of, warnings_of
from extomo.paper.studies.choices import Gathered, Settings, describe_variant
from extomo.paper.tables import writing
from extomo.paper.tables.errors import COSTS
from extomo.paper.tables.writing import Record, Report, TextTable, with_noise

# For the two panels at its ends, the error that is to be cured.
_ERRORS = {
    ("extension_only", "full_space"): "The limited volume, as the paper frames it",
    ("extension_only", "exact"): "Every error at once",
    ("grid_7x7", "joint_posterior"): "The product of marginals",
}
_NOTES = (
    "An error is a mean distance between marginals, in s/km, with its noise in brackets. It is "
    "measured against the panel that a perfect cure would give. Noise is not subtracted, so even a "
    "perfect cure removes under 100 %. The bare prior ignores the data: a cure that removes no "
    "more than it does has shown nothing.",
    "A residual is the rms by which a cure's models miss the times. Draws from a true posterior "
    "miss them by about 1 σ.",
    COSTS,
)
# The colour and marker of each kind of chain, and of each mixture. No two mean the same.
_STYLES = {
    "no extensions": (GREY, "s"),
    "starts only": (ORANGE, "D"),
    "the template's rays only": (GREEN, "^"),
    "starts and the template's rays": (BLUE, "o"),
    "starts, and the rays of every solve too": (PURPLE, "v"),
    "boosted_mixture": (RED, "P"),
    "gaussian_mixture": (SKY, "X"),
}
_HEIGHT, _GAP = 1.55, 0.95  # of a row of panels, in inches


def remedies(results: Gathered, settings: Settings) -> Report:
    """A table for each error, and a record for each scenario, cure, and kind or size."""
    labels = {name: describe_variant(settings, name).label for name in results}
    records, tables = [], []
    for (ailing, aim), error in _ERRORS.items():
        own = [{"scenario": s, **row} for s in results for row in _measure(results[s], ailing, aim)]
        title = f"{error}: panel ({PANELS[ailing].letter}) against panel ({PANELS[aim].letter})"
        tables.append(TextTable(title, [_row(row, labels[row["scenario"]]) for row in own]))
        records += own
    notes, aims = [*_NOTES, *writing.unconverged(records, "Its chains")], [a for _, a in _ERRORS]
    for name, each in results.items():
        notes += writing.footnotes(f"{labels[name]}: {line}" for line in warnings_of(each, aims))
    return Report(records, [*tables[:-1], tables[-1]._replace(notes=notes)])


def _measure(results: Results, ailing: str, aim: str) -> Iterator[Record]:
    """The bare prior, and then every variant of the cures that lead from `ailing` to `aim`."""
    before = measure_effect(results[ailing], results[aim])
    prior = measure_effect(bare_prior(results[aim]), results[aim])
    own_noise = float(cell_noise(results[aim]).mean())
    of_prior = {
        "remedy": PRIOR,
        "variant": "",
        "cures": ailing,
        "reference": aim,
        "before": before.distance,
        "before_noise": before.noise,
        "after": prior.distance,
        "after_noise": prior.noise,
        "removed": 1 - prior.distance / before.distance,
        "to_exact": None,
        "solves_before": int(results[ailing].attrs["forward_solves"]),
        "solves_after": 0,
        "products_after": 0,
        "solves_of_reference": int(results[aim].attrs["forward_solves"]),
        "residual": None,
        "rhat": None,
        "warning": "",
    }
    yield of_prior
    for name, cure in _cures(results, ailing, aim).items():
        *_, last = variants = _variants(cure)
        for words, one in variants.items():
            # Only the last variant's marginals are kept.
            to_exact = measure_effect(one, results["exact"]).distance if words == last else None
            yield of_prior | {
                "remedy": name,
                "variant": words,
                "after": float(one["distance"]),
                "after_noise": float(np.hypot(one["distance_noise"], own_noise)),
                "removed": 1 - float(one["distance"]) / before.distance,
                "to_exact": to_exact,
                "solves_after": int(one.get("solves_by_kind", one.attrs["forward_solves"])),
                "products_after": int(one[f"products_by_{'kind' if 'chains' in one else 'size'}"]),
                "residual": float(one["residual"]),
                "rhat": float(one["worst_rhat"]),
                "warning": "" if one["is_converged"] else "NOT CONVERGED",
            }


def _cures(results: Results, ailing: str, aim: str) -> Results:
    return {name: results[name] for name, ends in CURES.items() if ends == (ailing, aim)}


def _variants(cure: xr.Dataset) -> Results:
    """Each size of mixture, or each kind of chain at its last step, by its words."""
    if "components" in cure.dims:
        return {f"{n} for each datum": cure.sel(components=n) for n in cure["components"].values}
    return {f"with {kind}": cure.sel(chains=kind).isel(step=-1) for kind in cure["chains"].values}


def _row(record: Record, scenario: str) -> dict[str, str]:
    is_first, rhat = record["remedy"] == PRIOR, record["rhat"]
    cure = ", ".join(filter(None, [label_of(record["remedy"]), record["variant"]]))
    return {
        "Setting": scenario if is_first else "",
        "Error before": with_noise(record["before"], record["before_noise"]) if is_first else "",
        "Cure": writing.flagged(cure, record["warning"]),
        "Error after": with_noise(record["after"], record["after_noise"]),
        "Removed": f"{round(100 * record['removed'])} %",
        "Residual": writing.if_known(record["residual"], "{:.1f} σ"),
        # Chains that never moved in some cell have no finite value.
        "Worst R-hat": "" if is_first else f"{rhat:.2f}" if rhat < 10 else "over 10",
        "Solves": f"{record['solves_after']:,}",
        "Products": f"{record['products_after']:,}",
    }


def cures_against_cost(results: Gathered, settings: Settings) -> Figure:
    """Each cure's error as it spends more, with a row for each error and a column a scenario."""
    is_flagged = any(warning_of(each[name]) for each in results.values() for name in CURES)
    notes = ["A hollow mark rests on chains that have NOT CONVERGED."] if is_flagged else []
    page, width = Page(FULL, len(_ERRORS) * (_HEIGHT + _GAP), notes), 4.9 / len(results) - 0.1
    panels = page.grid((len(_ERRORS), len(results)), (0.6, 0.45), (width, _HEIGHT), (0.1, _GAP))
    for index, (row, (ailing, aim)) in enumerate(zip(panels, _ERRORS, strict=True)):
        top = 0.12 + index * (_HEIGHT + _GAP)
        page.text(0.6, top, _ERRORS[ailing, aim], ha="left", weight="bold")
        for axes, (scenario, each) in zip(row, results.items(), strict=True):
            _draw_panel(axes, each, ailing, aim)
            label = describe_variant(settings, scenario).label
            axes.set_title(textwrap.shorten(label, 30, placeholder="…"), size=7)
            axes.tick_params(labelleft=axes is row[0])
        highest = max(axes.get_ylim()[1] for axes in row)
        for axes in row:
            axes.set_ylim(0, highest)
        row[0].set_ylabel(f"Distance to ({PANELS[aim].letter}) (s/km)")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1.03, 1.05), fontsize=6.5)
    return page.figure


def _draw_panel(axes: Axes, results: Results, ailing: str, aim: str) -> None:
    def line(cost: xr.DataArray, run: xr.Dataset, label: str, colour: str, marker: str) -> None:
        axes.plot(cost, run["distance"], marker=marker, ms=3.5, color=colour, label=label)
        hollow = (run["is_converged"] == 0).broadcast_like(cost)
        axes.plot(cost[hollow], run["distance"][hollow], marker, ms=4.5, c=colour, mfc="white")

    before = measure_effect(results[ailing], results[aim]).distance
    axes.axhline(before, color="black", linewidth=0.7, label=f"Before: {label_of(ailing)}")
    axes.axhline(measure_effect(bare_prior(results[aim]), results[aim]).distance, **PRIOR_LINE)
    for name, cure in _cures(results, ailing, aim).items():
        if "components" in cure.dims:
            line(cure["components"], cure, label_of(name), *_STYLES[name])
            cost_axes(axes, "Gaussians for a datum", logarithmic_error=False)
            axes.set_xticks(cure["components"].values)
        else:
            unit = "solves" if "solves_by_step" in cure else "products"
            for kind in cure["chains"].values:
                one = cure.sel(chains=kind)
                cost = one[f"{unit}_by_kind"] * one["step"] / one["step"][-1]
                line(cost, one, textwrap.fill(f"With {kind}", 24), *_STYLES[kind])
            cost_axes(axes, unit.capitalize(), logarithmic_error=False)
