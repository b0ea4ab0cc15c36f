"""The five effects of Table 1, in every variant."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from extomo.io.tables import Record
from extomo.paper.analysis.error_sources import SOURCES
from extomo.paper.analysis.verdicts import SIZES, UNRESOLVED
from extomo.paper.figures.look import Look
from extomo.plots.marks import SKY, WARNING
from extomo.plots.page import FULL, Page

_MARKS: dict[str, dict[str, Any]] = {
    "Effect": {"marker": "o", "color": "black"},
    "Unresolved": {"marker": "X", "color": "black"},
    "Chains not converged": {"marker": "o", "color": WARNING, "markerfacecolor": "white"},
}


def verdict_survival(records: Sequence[Record], look: Look) -> Figure:
    labels = {row["scenario"]: textwrap.fill(row["change"], 32, max_lines=2) for row in records}
    height = 0.27 * len(labels)
    page = Page(FULL, height + 1.3)
    panels = page.grid(
        (1, len(SOURCES)), (1.85, 0.8), (5.35 / len(SOURCES) - 0.12, height), (0.12, 0)
    )[0]
    limits = [100 * limit for limit in look.scale.limits.values()]
    reach = max(1.3 * limits[-1], *(115 * row["share"] for row in records))
    bands = [0, *limits, reach]
    for axes, source in zip(panels, SOURCES.values(), strict=True):
        rows = [row for row in records if row["source"] == source.title]
        if rows[0]["paper_verdict"]:
            paper = SIZES.index(rows[0]["paper_verdict"])
            axes.axvspan(*bands[paper : paper + 2], color=SKY, alpha=0.4, linewidth=0)
        axes.vlines(limits, -0.5, len(rows) - 0.5, "0.5", "dotted", linewidth=0.6)
        for place, row in enumerate(rows):
            style = _MARKS["Chains not converged" if row["warning"] else "Effect"]
            if row["verdict"] == UNRESOLVED:
                style = style | {"marker": _MARKS["Unresolved"]["marker"]}
            share, bar = 100 * row["share"], 100 * look.scale.noise_margin * row["noise_share"]
            axes.plot([share - bar, share + bar], [place] * 2, color=style["color"], linewidth=0.8)
            axes.plot(share, place, markersize=5, markeredgewidth=0.7, clip_on=False, **style)
        axes.set(xlim=(0, reach), ylim=(len(rows) - 0.5, -0.5), yticks=[])
        axes.set_title(textwrap.fill(source.title, 17), loc="center", size=7)
        axes.locator_params(axis="x", nbins=3)
    panels[0].set_yticks(range(len(labels)), list(labels.values()))
    page.text(4.5, height + 1.13, "Effect (% of the prior's standard deviation)")
    keys = [
        Line2D([], [], linewidth=0, markersize=5, label=label, **style)
        for label, style in _MARKS.items()
    ]
    page.legend([*keys, Patch(facecolor=SKY, alpha=0.4, label="The paper's verdict")], 0.02)
    return page.figure
