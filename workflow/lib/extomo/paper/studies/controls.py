"""Does a method image the anomaly, or would it show the same without one?

The `results` are `synthetic` and each of the `METHODS`, on each of the `TRUTHS`.
"""

from itertools import product

import numpy as np
from matplotlib.figure import Figure

from extomo.io.warning import warning_of
from extomo.paper.distances import central_cells, inside_array, measure_effect, response, within
from extomo.paper.figures.page import SLOWNESS, FigureLook, Page, label_maps, slowness_colours
from extomo.paper.panels import Results, captions_of, label_of
from extomo.paper.tables.writing import Record, Report, TextTable, flagged, footnotes, if_known

# The end of each result's name, and the truth behind it.
TRUTHS = {"": "The paper's test", "_on_uniform": "Uniform", "_on_slow_disc": "Slow disc"}
METHODS = ("extension_only", "exact")

_NOTE = (
    "Slowness is in s/km, over the cells whose centres lie in the disc, and over the other cells "
    "inside the array. The response is how far the disc moves the mean from that on uniform "
    "ground, as a share of how far it moves the truth. A centre that is faster than its "
    "surroundings on uniform ground too is no evidence of imaging. Nor is a short distance, in "
    "the last column, that a method also reaches from the times of another truth."
)
_BYPASSED = (
    "Slowness is in s/km. First arrivals can pass a cell by. Any slowness above some limit "
    "then fits the times, so the cell keeps the slow end of its prior."
)


def controls(results: Results) -> Report:
    """Each method's mean in the disc and around it, on each truth."""
    disc = within(results["synthetic"], results["synthetic"].attrs["anomaly_radius"])
    around = inside_array(results["synthetic"]) & ~disc
    records = []
    for method, (suffix, truth) in product(METHODS, TRUTHS.items()):
        posterior, synthetic = results[method + suffix], results[f"synthetic{suffix}"]
        record = {
            "posterior": method,
            "truth": truth,
            "true_centre": float(synthetic["true_slowness"].values[disc].mean()),
            "centre": float(posterior["mean"].values[disc].mean()),
            "around": float(posterior["mean"].values[around].mean()) if around.any() else np.nan,
            "response": response(posterior, results[f"{method}_on_uniform"], synthetic),
            "from_exact": measure_effect(posterior, results["exact"], central_cells(synthetic))[0],
            "warning": warning_of(posterior),
        }
        records.append(record)
    warnings = footnotes(f"{row['truth']}: {row['warning']}" for row in records if row["warning"])
    rows, middle = list(map(_row, records)), [_middle_cell(results, suffix) for suffix in TRUTHS]
    first = TextTable("The same methods on truths without the anomaly", rows, [_NOTE, *warnings])
    second = TextTable("The middle cell of the exact posterior", middle, [_BYPASSED])
    return Report(records, [first, second])


def _row(record: Record) -> dict[str, str]:
    return {
        "Method": flagged(label_of(record["posterior"]), record["warning"]),
        "Truth": record["truth"],
        "True, in the disc": f"{record['true_centre']:.2f}",
        "Mean, in the disc": f"{record['centre']:.2f}",
        "Mean, around it": if_known(record["around"], "{:.2f}"),
        "Response": if_known(record["response"], "{:.0f} %"),
        "Central cells, from (g) on the test": f"{record['from_exact']:.2f}",
    }


def _middle_cell(results: Results, suffix: str) -> dict[str, str]:
    """Why the exact posterior's middle cell can be slower than the cells around it."""
    middle = {axis: results["exact"].sizes[axis] // 2 for axis in "yx"}
    cell, true = (results[name + suffix].isel(middle) for name in ("exact", "synthetic"))
    return {
        "Truth": flagged(TRUTHS[suffix], warning_of(cell)),
        "True slowness": f"{float(true['true_slowness']):.1f}",
        "Mean": f"{float(cell['mean']):.1f}",
        "Draws in which no ray crosses it": f"{100 * (1 - float(cell['crossed'])):.0f} %",
        "Mean of those": if_known(float(cell["mean_if_bypassed"]), "{:.1f}"),
        "Mean of the others": if_known(float(cell["mean_if_crossed"]), "{:.1f}"),
    }


def control_maps(results: Results, look: FigureLook) -> Figure:
    """The truth and each method's mean, with a row for each truth, on one colour scale."""
    runs = {f"{label_of(m)}, {TRUTHS[t]}": results[m + t] for m, t in product(METHODS, TRUTHS)}
    page = Page(6.0, 5.2, footnotes(captions_of(runs)))
    panels = page.grid((len(TRUTHS), 1 + len(METHODS)), (0.75, 0.25), (1.42, 1.42), (0.1, 0.12))
    for index, (suffix, truth) in enumerate(TRUTHS.items()):
        test, *posteriors = (results[name + suffix] for name in ("synthetic", *METHODS))
        maps = [(test, test["true_slowness"]), *((each, each["mean"]) for each in posteriors)]
        page.map_row(panels[index], maps, SLOWNESS, slowness_colours(look, *posteriors))
        page.text(0.14, 0.96 + 1.54 * index, truth, rotation=90)
    for axes, title in zip(panels[0], ["Truth, by cell", *map(label_of, METHODS)], strict=True):
        axes.set_title(title, loc="center")
    label_maps(panels)
    return page.figure
