"""Each cure's error as it spends more, beside the error that it starts from and the prior's."""

import textwrap
from collections.abc import Mapping

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.io.figures import BLUE, GREEN, GREY, ORANGE
from extomo.io.warning import warning_of
from extomo.paper.analysis.distances import bare_prior, measure_effect
from extomo.paper.analysis.remedies import TITLES
from extomo.paper.figures.chains import BASELINE, cost_axes
from extomo.paper.figures.look import Look
from extomo.paper.figures.page import FULL, Page
from extomo.paper.panels import CURES, PANELS, PRIOR, Results, label_of

_KINDS = ((GREY, "s"), (ORANGE, "D"), (GREEN, "^"), (BLUE, "o"))
_HEIGHT, _GAP = 1.55, 0.95


def cures(results: Mapping[str, Results], labels: Mapping[str, str], look: Look) -> Figure:
    """A row for each error, and a column for each scenario of `results[scenario][name]`."""
    aims = list(dict.fromkeys(CURES.values()))
    is_flagged = any(warning_of(each[name]) for each in results.values() for name in CURES)
    note = ["A hollow mark rests on chains that have NOT CONVERGED."] * is_flagged
    page, width = Page(FULL, len(aims) * (_HEIGHT + _GAP), note), 4.9 / len(results) - 0.1
    panels = page.grid((len(aims), len(results)), (0.6, 0.45), (width, _HEIGHT), (0.1, _GAP))
    for index, (row, (ailing, aim)) in enumerate(zip(panels, aims, strict=True)):
        page.text(0.6, 0.12 + index * (_HEIGHT + _GAP), TITLES[aim], ha="left", weight="bold")
        for axes, (scenario, each) in zip(row, results.items(), strict=True):
            _draw_panel(axes, each, ailing, aim)
            axes.set_title(textwrap.shorten(labels[scenario], 30, placeholder="…"), size=7)
            axes.tick_params(labelleft=axes is row[0])
        top = max(axes.get_ylim()[1] for axes in row)
        for axes in row:
            axes.set_ylim(0, top)
        row[0].set_ylabel(f"Distance to ({PANELS[aim].letter}) (s/km)")
        row[-1].legend(loc="upper left", bbox_to_anchor=(1.03, 1.05), fontsize=6.5)
    return page.figure


def _draw_panel(axes: Axes, results: Results, ailing: str, aim: str) -> None:
    before, prior = (
        measure_effect(each, results[aim]).distance
        for each in (results[ailing], bare_prior(results[aim]))
    )
    axes.axhline(before, color="black", linewidth=0.7, label=f"Before: {label_of(ailing)}")
    axes.axhline(prior, label=label_of(PRIOR), **BASELINE)
    own = {name: results[name] for name, ends in CURES.items() if ends == (ailing, aim)}
    if "components" in next(iter(own.values())).dims:
        for (name, cure), style in zip(own.items(), _KINDS[::-2], strict=False):
            _draw_line(axes, cure["components"], cure, label_of(name), *style)
        cost_axes(axes, "Gaussians for a datum", logarithmic_error=False)
        axes.set_xticks(cure["components"].values)
    else:
        [cure] = own.values()
        for kind, style in zip(cure["chains"].values, _KINDS, strict=True):
            one = cure.sel(chains=kind)
            solves = one["solves_by_kind"] * one["step"] / one["step"][-1]
            _draw_line(axes, solves, one, textwrap.fill(f"With {kind}", 24), *style)
        cost_axes(axes, "Forward solves", logarithmic_error=False)


def _draw_line(
    axes: Axes, cost: xr.DataArray, run: xr.Dataset, label: str, colour: str, marker: str
) -> None:
    axes.plot(cost, run["distance"], marker=marker, ms=3.5, color=colour, label=label)
    unsettled = (run["is_converged"] == 0).broadcast_like(cost)
    axes.plot(cost[unsettled], run["distance"][unsettled], marker, ms=4.5, c=colour, mfc="white")
