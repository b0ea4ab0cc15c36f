"""The ring test's rivals against its exact posterior: tables and figures, in km/s."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from extomo.io.figures import SERIES
from extomo.io.variables import by_cell, cell_corners
from extomo.io.warning import warning_of
from extomo.paper.figures.page import FULL, FigureLook, Page, cost_axes, label_map, mark_stations
from extomo.paper.panels import PRIOR as BARE_PRIOR
from extomo.paper.ring.methods import LABELS
from extomo.paper.ring.posterior import DISC_RADIUS, GRID, PRIOR, RING_RADIUS
from extomo.paper.ring.rivals import SUMMARY, summary_of
from extomo.paper.tables.writing import Record, Report, TextTable, footnotes, grouped, rounded
from extomo.support.arrays import Floats

_HALF = "half of the exact chains"
_INSIDE = np.hypot(*GRID.centres.T) < RING_RADIUS
_MEASURES = ("mean_error", "std_error", "std_ratio", "least_std_ratio", "held", "least_held")
_LEAST_NOISE = 0.01  # km/s: about that of the exact posterior itself
_COLUMNS, _SIDE = 3, 1.45
_COLOURS = (*SERIES[:-1], "saddlebrown")  # a thin yellow line is lost on white
_TITLES = {"mean_error": "(a) Error of the mean", "std_error": "(b) Error of the spread"}


def errors_by_run(exact: xr.Dataset, variational: xr.Dataset) -> Report:
    """A record for each method, budget and repeat, over the nodes inside the ring."""
    draws, records = np.concatenate(_velocities(exact)), []
    for family, label in LABELS.items():
        for budget, repeat in np.ndindex(variational.sizes["budget"], variational.sizes["repeat"]):
            run = variational.sel(family=family).isel(repeat=repeat, budget=budget)
            summary = [by_cell(run[f"velocity_{name}_by_run"])[_INSIDE] for name in SUMMARY]
            errors = errors_against(label, int(run["solves_by_run"]), np.array(summary), draws)
            records.append({**errors, "budget": budget, "repeat": repeat})
    return Report(records, [])


def compare_with_exact(exact: xr.Dataset, runs: Sequence[Record]) -> Report:
    """Each method's mean over its `runs` at the full budget, between two yardsticks.

    Those are the bare prior, and half of the exact chains against the rest, which shows the noise.
    """
    draws = _velocities(exact)
    half, rest = map(np.concatenate, np.array_split(draws, 2))
    levels = (np.arange(1000)[:, None] + 0.5) / 1000 + np.zeros(_INSIDE.sum())
    uniform = 1 / PRIOR.max + levels * (1 / PRIOR.min - 1 / PRIOR.max)
    full = [row for row in runs if row["budget"] == runs[-1]["budget"]]
    prior = errors_against(BARE_PRIOR, 0, summary_of(uniform), np.concatenate(draws))
    noise = errors_against(_HALF, exact.attrs["forward_solves"] // 2, summary_of(half), rest)
    records = list(map(_mean_of, [[prior], *grouped(full, ["method"]).values(), [noise]]))
    notes = [
        f"Over the {_INSIDE.sum()} nodes inside the ring, and averaged over "
        f"{runs[-1]['repeat'] + 1} seeds. Errors are rms, the ratio is a median, and the last "
        "column is a share of the exact posterior. The prior ignores the data. The last row is "
        "against the other half of the chains, so its errors are about twice those of the "
        "reference.",
        *footnotes(_warnings(exact)),
    ]
    title = "Each method against the exact posterior"
    return Report(records, [TextTable(title, list(map(_row, records)), notes)])


def errors_against(method: str, solves: int, summary: Floats, exact: Floats) -> Record:
    """How far `summary[4, node]`, with the rows of `SUMMARY`, is from `exact[draw, node]`.

    Both are velocities. The errors are rms over the nodes. `std_ratio` is the median of its
    standard deviation over the exact one, and `held` the share of exact draws in its 90 % interval.
    """
    mean, std, lower, upper = summary
    ratio, held = std / exact.std(axis=0), np.mean((lower <= exact) & (exact <= upper), axis=0)
    return {
        "method": method,
        "solves": int(solves),
        "mean_error": float(np.sqrt(np.mean((mean - exact.mean(axis=0)) ** 2))),
        "std_error": float(np.sqrt(np.mean((std - exact.std(axis=0)) ** 2))),
        "std_ratio": float(np.median(ratio)),
        "least_std_ratio": float(ratio.min()),
        "held": float(held.mean()),
        "least_held": float(held.min()),
    }


def _capitalised(method: str) -> str:
    """Its other letters keep their case."""
    return method[0].upper() + method[1:]


def _warnings(exact: xr.Dataset) -> list[str]:
    return [warning] if (warning := warning_of(exact)) else []


def _velocities(exact: xr.Dataset) -> Floats:
    """Shape (chain, draw, node inside the ring)."""
    return 1 / by_cell(exact["draws"])[..., _INSIDE].astype(float)


def _mean_of(repeats: Sequence[Record]) -> Record:
    """A spread is half the range over the repeats."""
    values = {key: [row[key] for row in repeats] for key in ("solves", *_MEASURES)}
    return {
        "method": repeats[0]["method"],
        "solves": round(np.mean(values["solves"])),
        **{key: float(np.mean(values[key])) for key in _MEASURES},
        **{f"{key}_spread": float(np.ptp(values[key])) / 2 for key in _MEASURES[:2]},
    }


def _row(record: Record) -> dict[str, str]:
    def error(key: str) -> str:
        return f"{rounded(record[key], max(record[f'{key}_spread'], _LEAST_NOISE))} km/s"

    return {
        "Method": _capitalised(record["method"]),
        "Solves": f"{record['solves']:,}",
        "Error of the mean": error("mean_error"),
        "Error of the std": error("std_error"),
        "Std over the exact": f"{record['std_ratio']:.2f} (least {record['least_std_ratio']:.1f})",
        "Its 90 % intervals hold": f"{record['held']:.0%} (least {record['least_held']:.0%})",
    }


_YARDSTICKS = {BARE_PRIOR: ("The bare prior", ":"), _HALF: ("Noise of the reference", "--")}


def ring_figure(exact: xr.Dataset, variational: xr.Dataset, look: FigureLook) -> Figure:
    """In bands, each with means above and standard deviations below, and the true disc's rim."""
    others = {_capitalised(label): variational.sel(family=name) for name, label in LABELS.items()}
    answers = {"The exact posterior": exact} | others
    bands, height = -(-len(answers) // _COLUMNS), 2 * _SIDE + 0.8
    page = Page(_COLUMNS * _SIDE + 1.3, bands * height, _warnings(exact))
    corners, size = [(0.45, 0.25 + band * height) for band in range(bands)], (_SIDE, _SIDE)
    panels = np.hstack([page.grid((2, _COLUMNS), corner, size, (0.07, 0.1)) for corner in corners])
    rows = (("mean", "Mean", look.mean_colormap), ("std", "Std", look.std_colormap))
    for row, (name, label, colours) in zip(panels, rows, strict=True):
        maps = np.array([each[f"velocity_{name}"] for each in answers.values()])
        for column, (axes, values) in enumerate(zip(row, maps, strict=True)):
            limits = {"vmin": maps.min(), "vmax": maps.max()}
            mesh = axes.pcolormesh(*cell_corners(exact), values, cmap=colours, **limits)
            axes.add_patch(Circle((0, 0), DISC_RADIUS, fill=False, color="white", ls="--", lw=0.7))
            mark_stations(axes, exact, size=5)
            label_map(axes, left=column % _COLUMNS == 0, bottom=name == "std")
            if (column + 1) % _COLUMNS == 0:
                page.colorbar(mesh, axes, f"{label} of velocity (km/s)")
    for top, title in zip(panels[0], answers, strict=True):
        top.set_title(title, loc="center", size=7.5)
    return page.figure


def error_against_solves(
    exact: xr.Dataset, runs: Sequence[Record], summary: Sequence[Record], look: FigureLook
) -> Figure:
    """A line through each method's means over its seeds, with a bar over their range."""
    page = Page(FULL, 3.85, _warnings(exact))
    panels = page.grid((1, 2), (0.6, 0.85), (2.9, 2.55), (0.65, 0))[0]
    by_method = grouped(runs, ["method"]).items()
    for axes, (key, title) in zip(panels, _TITLES.items(), strict=True):
        for ((method,), rows), colour, marker in zip(by_method, _COLOURS, "sD^vPXo*", strict=True):
            repeats = grouped(rows, ["budget"]).values()
            solves = [np.mean([row["solves"] for row in each]) for each in repeats]
            errors = np.array([[row[key] for row in each] for each in repeats])
            style = {"color": colour, "marker": marker, "ms": 4, "label": _capitalised(method)}
            axes.plot(solves, errors.mean(axis=1), **style)
            axes.vlines(solves, errors.min(axis=1), errors.max(axis=1), colour, linewidth=0.8)
        for row in summary:
            if row["method"] in _YARDSTICKS:
                label, line = _YARDSTICKS[row["method"]]
                # The two halves differ by twice the error of the whole.
                height = row[key] / (2 if row["method"] == _HALF else 1)
                axes.axhline(height, color="0.4", linestyle=line, linewidth=1, label=label)
        cost_axes(axes, "Forward solves")
        axes.set(title=title, ylabel="Rms error (km/s)")
    page.legend(panels[0].get_legend_handles_labels()[0], 0.02, columns=4)
    return page.figure
