"""Does a method image the anomaly, or would it show the same without one?"""

from collections.abc import Mapping

import numpy as np
import xarray as xr

from extomo.io.warning import warning_of
from extomo.paper.analysis.cells import inside_array, within
from extomo.paper.panels import PANELS
from extomo.paper.tables.writing import Record, Report, Table, flagged, footnotes

# The end of each result's name, and the truth behind it.
TRUTHS = {"": "The paper's test", "_on_uniform": "Uniform", "_on_slow_disc": "Slow disc"}
METHODS = ("extension_only", "exact")


def response(posterior: xr.Dataset, on_uniform: xr.Dataset, synthetic: xr.Dataset) -> float:
    """How far the disc moves the mean of its cells, as a per cent of how far it moves their truth.

    The baseline is the posterior `on_uniform` ground, so what a method shows anyway counts nothing.
    """
    disc = within(synthetic, synthetic.attrs["anomaly_radius"])
    true = synthetic["true_slowness"].values[disc].mean() - synthetic.attrs["background_slowness"]
    found = (posterior["mean"].values - on_uniform["mean"].values)[disc].mean()
    return float(100 * found / true) if abs(true) > 1e-9 else np.nan


def controls_report(results: Mapping[str, xr.Dataset]) -> Report:
    """`results` holds `synthetic` and each of the METHODS, on each of the TRUTHS."""
    test = results["synthetic"]
    disc = within(test, test.attrs["anomaly_radius"])
    around = inside_array(test) & ~disc
    records: list[Record] = []
    for method in METHODS:
        for suffix, truth in TRUTHS.items():
            posterior, synthetic = results[method + suffix], results[f"synthetic{suffix}"]
            mean = posterior["mean"].values
            records.append(
                {
                    "posterior": method,
                    "truth": truth,
                    "true_centre": float(synthetic["true_slowness"].values[disc].mean()),
                    "centre": float(mean[disc].mean()),
                    "around": float(mean[around].mean()) if around.any() else np.nan,
                    "response": response(posterior, results[f"{method}_on_uniform"], synthetic),
                    "warning": warning_of(posterior),
                }
            )
    rows = [
        {
            "Method": flagged(PANELS[row["posterior"]].label, row["warning"]),
            "Truth": row["truth"],
            "True, in the disc": f"{row['true_centre']:.2f}",
            "Mean, in the disc": f"{row['centre']:.2f}",
            "Mean, around it": "" if np.isnan(row["around"]) else f"{row['around']:.2f}",
            "Response": "" if np.isnan(row["response"]) else f"{row['response']:.0f} %",
        }
        for row in records
    ]
    notes = [
        "Slowness is in s/km, over the cells whose centres lie in the disc, and over the "
        "other cells "
        "inside the array. The response is how far the disc moves the mean from that on uniform "
        "ground, as a share of how far it moves the truth. A centre that is faster than its "
        "surroundings on uniform ground too is no evidence of imaging.",
        *footnotes([f"{row['truth']}: {row['warning']}" for row in records if row["warning"]]),
    ]
    title = "The same methods on truths without the anomaly"
    return Report(records, [Table(title, rows, notes), _centre(results)])


def _centre(results: Mapping[str, xr.Dataset]) -> Table:
    """Why the exact posterior's middle cell can be slower than the cells around it."""

    def slowness(values: xr.DataArray) -> str:
        return "" if np.isnan(values) else f"{float(values):.1f}"

    rows = []
    for suffix, truth in TRUTHS.items():
        exact, synthetic = results[f"exact{suffix}"], results[f"synthetic{suffix}"]
        middle = {axis: exact.sizes[axis] // 2 for axis in "yx"}
        cell = exact.isel(middle)
        rows.append(
            {
                "Truth": flagged(truth, warning_of(exact)),
                "True slowness": slowness(synthetic["true_slowness"].isel(middle)),
                "Mean": slowness(cell["mean"]),
                "Draws in which no ray crosses it": f"{100 * (1 - float(cell['crossed'])):.0f} %",
                "Mean of those": slowness(cell["mean_if_bypassed"]),
                "Mean of the others": slowness(cell["mean_if_crossed"]),
            }
        )
    note = (
        "Slowness is in s/km. First arrivals can pass a cell by. Any slowness above some limit "
        "then fits the times, so the cell keeps the slow end of its prior."
    )
    return Table("The middle cell of the exact posterior", rows, [note])
