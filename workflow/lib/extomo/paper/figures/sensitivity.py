"""The five effects of Table 1, in every variant."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from extomo.io.figures import SKY, WARNING
from extomo.paper.analysis.choices import LATE, OPEN, OTHER
from extomo.paper.analysis.error_sources import SOURCES
from extomo.paper.analysis.verdicts import SIZES
from extomo.paper.figures.look import Look
from extomo.paper.figures.page import FULL, Page
from extomo.paper.tables.writing import Record

_MARKS: dict[str, dict[str, Any]] = {
    "Effect": {"marker": "o", "color": "black"},
    "Lost in its noise": {"marker": "o", "color": "black", "markerfacecolor": "white"},
    "Chains not converged": {"marker": "^", "color": WARNING},
}
_LINE = 0.17


def verdict_survival(records: Sequence[Record], look: Look) -> Figure:
    lines: list[tuple[str | None, str]] = []  # a scenario and its label, or a group's heading
    for group in (OPEN, LATE, OTHER):
        members = {row["scenario"]: row["label"] for row in records if row["group"] == group}
        lines += [(None, group), *members.items()] if members else []
    places = {scenario: place for place, (scenario, _) in enumerate(lines)}
    height, width = _LINE * len(lines), 4.95 / len(SOURCES) - 0.12
    page = Page(FULL, height + 1.45)
    panels = page.grid((1, len(SOURCES)), (2.25, 0.95), (width, height), (0.12, 0))[0]
    limits = [100 * limit for limit in look.scale.limits.values()]
    for axes, source in zip(panels, SOURCES.values(), strict=True):
        rows = [row for row in records if row["source"] == source.title]
        bands = [0, *limits, max(1.3 * limits[-1], *(115 * row["share"] for row in rows))]
        if rows[0]["paper_verdict"]:
            paper = SIZES.index(rows[0]["paper_verdict"])
            axes.axvspan(*bands[paper : paper + 2], color=SKY, alpha=0.4, linewidth=0)
        axes.vlines(limits, -0.5, len(lines) - 0.5, "0.5", "dotted", linewidth=0.6)
        for row in (each for each in rows if each["counts"]):
            kind = "Lost in its noise" if row["within_noise"] else "Effect"
            style = _MARKS["Chains not converged" if row["warning"] else kind]
            share, bar, place = (
                100 * row["share"],
                100 * row["noise_share"],
                places[row["scenario"]],
            )
            axes.plot([share - bar, share + bar], [place] * 2, color=style["color"], linewidth=0.8)
            axes.plot(share, place, markersize=4, markeredgewidth=0.7, clip_on=False, **style)
        axes.set(xlim=(0, bands[-1]), ylim=(len(lines) - 0.5, -0.5), yticks=[])
        axes.set_title(textwrap.fill(source.title, 16), loc="center", size=7)
        axes.locator_params(axis="x", nbins=3)
    labels = [textwrap.shorten(label, 42, placeholder="…") for _, label in lines]
    panels[0].set_yticks(range(len(lines)), labels)
    panels[0].tick_params(axis="y", length=0)
    for (scenario, _), label in zip(lines, panels[0].get_yticklabels(), strict=True):
        label.set_fontweight("normal" if scenario else "bold")
    page.text(4.65, height + 1.28, "Effect (% of the prior's standard deviation)")
    keys = [
        *(
            Line2D([], [], lw=0, markersize=4, label=label, **style)
            for label, style in _MARKS.items()
        ),
        Line2D([], [], color="black", linewidth=0.8, label="± its noise"),
        Line2D([], [], color="0.5", linestyle=":", label="Limits of negligible, small, medium"),
        Patch(facecolor=SKY, alpha=0.4, label="The paper's verdict"),
    ]
    page.legend(keys, 0.02, columns=3)
    return page.figure
