"""Each source of error against the values of a sweep, with the spread over its repeats.

`swept[scenario]` has the values of the swept keys.
"""

import textwrap
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from extomo.io.figures import SERIES, WARNING
from extomo.paper.figures.page import FULL, Page
from extomo.paper.panels import SOURCES
from extomo.paper.studies.choices import Gathered, Settings, spelled, title_of, unit_of
from extomo.paper.tables import errors, writing
from extomo.paper.tables.writing import Report, TextTable, flagged, grouped, rounded, with_noise


def sweep_effects(results: Gathered, swept: Settings, scale: errors.VerdictScale) -> Report:
    """A record for each scenario and source of error, and a row for each point of the sweep."""
    records, rows, keys = [], [], _swept_keys(swept)
    kept = ("source", "effect", "effect_noise", "share", "verdict", "warning")
    for scenario, each in results.items():
        at = {
            k: v if isinstance(v, int | float) else spelled(v) for k, v in swept[scenario].items()
        }
        for source in SOURCES.values():
            measured = errors.measure_source(source, each, scale)
            records.append({"scenario": scenario, **at, **{key: measured[key] for key in kept}})
    for point, own in grouped(records, keys).items():
        rows.append(row := dict(zip(keys, map(spelled, point), strict=True)))
        for name, repeats in zip(SOURCES, grouped(own, ["source"]).values(), strict=True):
            effects, noises = ([each[k] for each in repeats] for k in ("effect", "effect_noise"))
            text = with_noise(float(np.mean(effects)), noise := float(np.mean(noises)))
            if len(effects) > 1:
                text += f", {rounded(min(effects), noise)} to {rounded(max(effects), noise)}"
            row[name.capitalize()] = flagged(text, any(each["warning"] for each in repeats))
    note = (
        "Each cell gives the effect and its noise. With repeats, it gives their mean, and after it "
        "their least and greatest. The rays are judged inside the array."
    )
    notes = [note, errors.DEFINITION, *writing.unconverged(records)]
    return Report(records, [TextTable("Each source of error over the sweep", rows, notes)])


def effects_over_sweep(table: Report, swept: Settings) -> Figure:
    """Each effect against the first swept key, with a line for each combination of the others."""
    records, (key, *others) = table.records, _swept_keys(swept)
    values, lines = list(dict.fromkeys(row[key] for row in records)), grouped(records, others)
    numeric = all(isinstance(value, int | float) for value in values)
    place = {value: value if numeric else index for index, value in enumerate(values)}
    top = 0.22 + (0.14 * np.ceil(len(lines) / 2) if others else 0)
    page, width = Page(FULL, top + (2.75 if numeric else 3.3)), 6.65 / len(SOURCES) - 0.12
    [panels] = page.grid((1, len(SOURCES)), (0.55, top + 0.45), (width, 1.8), (0.12, 0))
    for axes, ((title,), rows) in zip(panels, grouped(records, ["source"]).items(), strict=True):
        for line, colour in zip(grouped(rows, others).values(), cycle(SERIES), strict=False):
            x = sorted({place[row[key]] for row in line})
            effects = [[row["effect"] for row in line if place[row[key]] == at] for at in x]
            axes.plot(x, list(map(np.mean, effects)), "-" if numeric else "_", color=colour)
            axes.vlines(x, list(map(min, effects)), list(map(max, effects)), colour, linewidth=0.8)
            for row in line:
                face, edge = ("white", WARNING) if row["warning"] else (colour, colour)
                axes.plot(place[row[key]], row["effect"], "o", ms=3, mfc=face, mec=edge, mew=0.6)
        axes.set(ylim=(0, 1.08 * max(row["effect"] for row in records)), xmargin=0.15)
        axes.set_title(textwrap.fill(title, 20), loc="center", size=7)
        axes.tick_params(labelleft=axes is panels[0])
        axes.locator_params(axis="x", nbins=3)
        if not numeric:
            labels = [textwrap.shorten(each, 16, placeholder="…") for each in values]
            axes.set_xticks(range(len(values)), labels, rotation=90)
    panels[0].set_ylabel("Effect (s/km)")
    label = f"{title_of(key)} ({unit_of(key)})" if unit_of(key) else title_of(key)
    page.text(FULL / 2 + 0.2, top + (2.6 if numeric else 3.17), label)
    keys = [
        Line2D([], [], lw=0, marker="o", ms=3, color="black", label="One run"),
        Line2D([], [], lw=0, marker="o", ms=3, mfc="w", mec=WARNING, label="Chains not converged"),
    ]
    for point, colour in zip(lines if others else (), cycle(SERIES), strict=False):
        label = ", ".join(
            f"{title_of(k)}: {spelled(v)}" for k, v in zip(others, point, strict=True)
        )
        keys.append(Line2D([], [], color=colour, label=label))
    page.legend(keys, 0.02, columns=2)
    return page.figure


def _swept_keys(swept: Settings) -> list[str]:
    """A seed makes repeats, unless nothing else is swept."""
    keys = list(next(iter(swept.values())))
    return [key for key in keys if key != "seed"] or keys
