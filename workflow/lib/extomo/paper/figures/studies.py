"""Figures that gather many scenarios: the sets of rays, and a sweep."""

import textwrap
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extomo.io.figures import BLUE, ORANGE, SERIES, WARNING
from extomo.paper.analysis.choices import in_words, spelled, title_of, words_for
from extomo.paper.analysis.error_sources import SOURCES
from extomo.paper.analysis.sweep import grouped
from extomo.paper.analysis.verdicts import SIZES
from extomo.paper.figures.look import Look
from extomo.paper.figures.page import FULL, Page
from extomo.paper.tables.writing import Record


def effect_against_lateness(records: Sequence[Record], look: Look) -> Figure:
    selected = [row for row in records if row["selected"]]
    page = Page(FULL, 3.0)
    whole, close = page.grid((1, 2), (0.6, 0.25), (2.85, 2.3), (0.75, 0))[0]
    for axes, rows in ((whole, records), (close, selected)):
        for row in rows:
            colour, size = (BLUE, 3.5) if row["selected"] else (ORANGE, 6)
            point = row["lateness"], row["rays_effect"]
            axes.errorbar(
                *point,
                row["rays_effect_noise"] if axes is close else 0,
                fmt="o",
                color=colour,
                ms=size,
                elinewidth=0.5,
            )
            if not row["selected"]:
                axes.annotate(
                    f"Rays {in_words(row['scenario'])}",
                    point,
                    (-6, 0),
                    textcoords="offset points",
                    ha="right",
                    va="center",
                )
        axes.set(xlabel="Mean lateness of the 61 rays (s)", ylabel="Effect of the rays (s/km)")
        axes.set_ylim(0, 1.1 * axes.get_ylim()[1])
        _verdict_lines(axes, look, records[0]["rays_effect"] / records[0]["rays_share"])
    whole.set_title("(a) The effect follows the lateness")
    whole.legend(
        handles=[
            Line2D(
                [], [], color=BLUE, marker="o", ms=3.5, lw=0, label=f"{len(selected)} selected sets"
            )
        ],
        loc="upper left",
    )
    close.set_title("(b) The selected sets, with their noise")
    close.locator_params(axis="x", nbins=4)
    return page.figure


def _verdict_lines(axes: Axes, look: Look, prior_std: float) -> None:
    for size, limit in zip(SIZES, look.scale.limits.values(), strict=False):
        if (height := limit * prior_std) < axes.get_ylim()[1]:
            axes.axhline(height, color="0.5", linestyle=":", linewidth=0.6)
            axes.annotate(
                size,
                (1, height),
                (-2, -1),
                ("axes fraction", "data"),
                "offset points",
                ha="right",
                va="top",
                size=6,
                color="0.4",
            )


def effects_over_sweep(records: Sequence[Record], keys: Sequence[str], look: Look) -> Figure:
    """Against the first of `keys`, with a line for each combination of the others."""
    values = list(dict.fromkeys(row[keys[0]] for row in records))
    numeric = all(isinstance(value, int | float) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}
    lines = list(grouped(records, keys[1:]))
    top = 0.22 + 0.14 * -(-len(lines) // 2) * (len(keys) > 1)
    page = Page(FULL, top + (2.75 if numeric else 3.3))
    panels = page.grid(
        (1, len(SOURCES)), (0.55, top + 0.45), (6.65 / len(SOURCES) - 0.12, 1.8), (0.12, 0)
    )[0]
    for axes, rows in zip(panels, grouped(records, ["source"]).values(), strict=True):
        for index, line in enumerate(grouped(rows, keys[1:]).values()):
            points = sorted(grouped(line, keys[:1]).items(), key=lambda item: place[item[0][0]])
            x = [place[value] for (value,), _ in points]
            effects = [[row["effect"] for row in repeats] for _, repeats in points]
            colour = SERIES[index % len(SERIES)]
            axes.plot(x, list(map(np.mean, effects)), "-" if numeric else "_", color=colour)
            axes.vlines(x, list(map(min, effects)), list(map(max, effects)), colour, linewidth=0.8)
            for row in line:
                face, edge = ("white", WARNING) if row["warning"] else (colour, colour)
                axes.plot(
                    place[row[keys[0]]], row["effect"], "o", ms=3, mfc=face, mec=edge, mew=0.6
                )
        axes.set_ylim(0, 1.08 * max(row["effect"] for row in records))
        axes.set_title(textwrap.fill(rows[0]["source"], 20), loc="center", size=7)
        axes.tick_params(labelleft=axes is panels[0])
        axes.margins(x=0.15)
        if numeric:
            axes.locator_params(axis="x", nbins=3)
        else:
            axes.set_xticks(
                range(len(values)),
                [textwrap.shorten(each, 16, placeholder="…") for each in values],
                rotation=90,
            )
    panels[0].set_ylabel("Effect (s/km)")
    unit = words_for(keys[0])[1]
    page.text(
        FULL / 2 + 0.2,
        top + (2.6 if numeric else 3.17),
        title_of(keys[0]) + f" ({unit})" * bool(unit),
    )
    handles = [Line2D([], [], color="black", marker="o", ms=3, lw=0, label="One run")]
    handles.append(
        Line2D(
            [], [], mec=WARNING, mfc="white", marker="o", ms=3, lw=0, label="Chains not converged"
        )
    )
    for index, others in enumerate(lines if len(keys) > 1 else ()):
        label = ", ".join(
            f"{title_of(key)}: {spelled(value)}"
            for key, value in zip(keys[1:], others, strict=True)
        )
        handles.append(Line2D([], [], color=SERIES[index % len(SERIES)], label=label))
    page.legend(handles, 0.02, columns=2)
    return page.figure
