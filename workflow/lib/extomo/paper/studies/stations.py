"""Does the paper's method learn from more stations, or only grow more certain?

Each scenario has some number of stations, a size of template and a truth. The exact posterior is
the control: it shows what the data and the grid themselves allow.
"""

from itertools import cycle

from matplotlib.figure import Figure

from extomo.io.figures import SERIES
from extomo.paper.distances import bare_prior, holds_truth, measure_effect
from extomo.paper.figures.page import FULL, PRIOR_LINE, Page
from extomo.paper.panels import PRIOR, label_of, warnings_of
from extomo.paper.studies.choices import Gathered, Settings
from extomo.paper.tables.writing import Record, Report, TextTable, flagged, grouped, unconverged

_MEASURES = {
    "held": "Cells whose 90 % interval\nholds the truth",
    "std": "Mean standard deviation (s/km)",
    "distance": "Distance to exact (s/km)",
}
_NOTE = (
    "The truth of a cell is its mean slowness. Cells cannot draw a disc, so with enough times even "
    "the exact posterior may miss that truth. A checkerboard whose squares are whole cells has no "
    "such excuse. The bare prior holds every truth that is not near its bounds."
)


def more_stations(results: Gathered, settings: Settings) -> Report:
    """A record for each truth, number of stations, posterior and size of template."""
    records: dict[tuple, Record] = {}
    for scenario, each in results.items():
        test, exact = each["synthetic"], each["exact"]
        posteriors = {PRIOR: bare_prior(exact), "exact": exact}
        for name, posterior in (posteriors | {"extension_only": each["extension_only"]}).items():
            template = None if name in posteriors else settings[scenario]["template"]["cells"]
            key = {"truth": test.attrs["model"], "stations": test.sizes["station"]}
            key |= {"posterior": name, "template": template}
            records[tuple(key.values())] = key | {
                "cells": posterior["mean"].size,
                "held": int(holds_truth(posterior, test).sum()),
                "std": float(posterior["std"].mean()),
                "distance": measure_effect(posterior, exact).distance,
                "warning": "; ".join(warnings_of(each, ["exact"])),
            }
    ordered = [row for rows in grouped(records.values(), ["truth"]).values() for row in rows]
    rows = [
        {
            "Truth": row["truth"],
            "Stations": str(row["stations"]),
            "Posterior": _label(row),
            "Cells held": f"{row['held']} of {row['cells']}",
            "Mean std": f"{row['std']:.2f}",
            "Distance to exact": flagged(f"{row['distance']:.2f}", row["warning"]),
        }
        for row in ordered
    ]
    return Report(ordered, [TextTable("With more stations", rows, [_NOTE, *unconverged(ordered)])])


def against_stations(table: Report) -> Figure:
    """A row for each truth, and a column for each measure."""
    truths = grouped(table.records, ["truth"])
    page = Page(FULL, 0.5 + 2.25 * len(truths), unconverged(table.records))
    panels = page.grid((len(truths), len(_MEASURES)), (0.65, 0.6), (1.75, 1.65), (0.6, 0.6))
    for row, ((truth,), records) in zip(panels, truths.items(), strict=True):
        for axes, (key, label) in zip(row, _MEASURES.items(), strict=True):
            lines = grouped(records, ["posterior", "template"]).values()
            for line, colour in zip(lines, cycle(SERIES), strict=False):
                style = {"color": colour, "marker": "o", "ms": 3.5, "label": _label(line[0])}
                style = PRIOR_LINE if line[0]["posterior"] == PRIOR else style
                axes.plot(*([each[name] for each in line] for name in ("stations", key)), **style)
            counts = sorted({each["stations"] for each in records})
            axes.set(xscale="log", xlabel="Stations", ylabel=label)
            axes.set_ylim(0, 1.06 * max(each[key] for each in records))
            axes.set_xticks(counts, map(str, counts))
            axes.minorticks_off()
        row[0].set_title(f"The truth: {truth}")
    page.legend(panels[0, 0].get_legend_handles_labels()[0], 0.02, columns=3)
    return page.figure


def _label(record: Record) -> str:
    side = record["template"]
    return label_of(record["posterior"]) + (f", template {side} × {side}" if side else "")
