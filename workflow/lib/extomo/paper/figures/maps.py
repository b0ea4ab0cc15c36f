"""Figure 12: maps of the mean and standard deviation, side by side."""

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.io.figures import WARNING
from extomo.io.warning import warning_of
from extomo.paper.analysis.against_exact import measure_against
from extomo.paper.analysis.controls import METHODS, TRUTHS
from extomo.paper.analysis.digits import rounded
from extomo.paper.analysis.distances import bare_prior
from extomo.paper.figures.look import Look
from extomo.paper.figures.marks import cell_map, label_map, mark_stations
from extomo.paper.figures.page import FULL, Page
from extomo.paper.panels import PANELS, PRIOR, label_of, warnings_of
from extomo.paper.tables.writing import flagged, footnotes
from extomo.support.arrays import Floats

_GAP = 0.07
_MOST_COLUMNS = 7
_TRUTH = "The truth"


def mean_and_std(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    """A column for each posterior, under its cost."""

    def cost(solves: int) -> str:
        return f"{solves:,} solves" if solves < 1e6 else f"{solves / 1e6:.1f} M solves"

    details = {name: cost(each.attrs["forward_solves"]) for name, each in results.items()}
    return _columns(results, details, look)[0].figure


def beside_the_truth(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    """The truth, the prior and each posterior, under its distance from the exact one."""
    synthetic, exact = results["synthetic"], results["exact"]
    posteriors = {name: each for name, each in results.items() if name in PANELS}
    details = {
        name: f"{rounded(row['distance'], row['noise'])} s/km from (g)"
        for name, row in measure_against(posteriors, exact).items()
    }
    prior = bare_prior(exact)
    truth = prior.assign(mean=synthetic["true_slowness"])
    columns = {_TRUTH: truth, PRIOR: prior, **posteriors}
    page, first = _columns(columns, details | {_TRUTH: "by cell", "exact": "the reference"}, look)
    # A truth has no spread.
    first[1, 0].set_visible(False)
    label_map(first[0, 0])
    label_map(first[1, 1])
    return page.figure


def _columns(
    results: Mapping[str, xr.Dataset], details: Mapping[str, str], look: Look
) -> tuple[Page, np.ndarray]:
    """In as many bands as it takes to keep the maps legible. Returns the first band's panels."""
    bands = np.array_split(list(results), -(-len(results) // _MOST_COLUMNS))
    side = (FULL - 1.13 + _GAP) / len(bands[0]) - _GAP
    height, grids = 2 * side + 0.92, []
    page = Page(FULL, height * len(bands), footnotes(warnings_of(results)))
    for index, names in enumerate(bands):
        corner = (0.42, 0.36 + index * height)
        grids.append(panels := page.grid((2, len(names)), corner, (side, side), (_GAP, 0.14)))
        posterior_rows(page, panels, [results[name] for name in names], look, results.values())
        for axes, name in zip(panels[0], names, strict=True):
            title_panel(axes, label_of(name), results[name], details[name])
        for (row, column), axes in np.ndenumerate(panels):
            label_map(axes, left=column == 0, bottom=row == 1)
    return page, grids[0]


def posterior_rows(
    page: Page,
    panels: np.ndarray,
    posteriors: Sequence[xr.Dataset],
    look: Look,
    scaled_to: Collection[xr.Dataset] = (),
) -> None:
    """Means in the first row and standard deviations in the second, each on one colour scale.

    The scales span the posteriors `scaled_to` too.
    """
    spanned = [*posteriors, *scaled_to]
    low = min(each.attrs["prior_min"] for each in spanned)
    high = max(each.attrs["prior_max"] for each in spanned)
    means, stds = ([each[name].values for each in posteriors] for name in ("mean", "std"))
    colours = {"cmap": look.mean_colormap, "vmin": low, "vmax": high}
    map_row(page, panels[0], posteriors, means, "Mean (s/km)", **colours)
    widest = max(each["std"].values.max() for each in spanned)
    colours = {"cmap": look.std_colormap, "vmin": 0, "vmax": widest}
    map_row(page, panels[1], posteriors, stds, "Std (s/km)", **colours)


def map_row(
    page: Page,
    panels: np.ndarray,
    datasets: Sequence[xr.Dataset],
    maps: Sequence[Floats],
    label: str,
    **colours: Any,
) -> None:
    for axes, dataset, values in zip(panels, datasets, maps, strict=True):
        mesh = cell_map(axes, dataset, values, **colours)
        mark_stations(axes, dataset)
    page.colorbar(mesh, panels[-1], label)


def title_panel(axes: Axes, title: str, posterior: xr.Dataset, detail: str = "") -> None:
    warning = warning_of(posterior)
    ink = WARNING if warning else "black"
    axes.set_title(
        flagged(title, warning), loc="center", size=7, color=ink, pad=13 if detail else 4
    )
    axes.annotate(
        detail,
        (0.5, 1),
        (0, 4),
        "axes fraction",
        "offset points",
        ha="center",
        size=6,
        color="0.3",
    )


def controls(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    """The truth and each method's mean, with a row for each truth, on one colour scale."""
    flags = {
        f"{PANELS[name].label}, {truth}": results[name + suffix]
        for name in METHODS
        for suffix, truth in TRUTHS.items()
    }
    page = Page(6.0, 5.2, footnotes(warnings_of(flags)))
    panels = page.grid((len(TRUTHS), 1 + len(METHODS)), (0.75, 0.25), (1.42, 1.42), (0.1, 0.12))
    prior = results[METHODS[0]].attrs
    colours = {"cmap": look.mean_colormap, "vmin": prior["prior_min"], "vmax": prior["prior_max"]}
    for index, (row, (suffix, truth)) in enumerate(zip(panels, TRUTHS.items(), strict=True)):
        datasets = [results[name + suffix] for name in ("synthetic", *METHODS)]
        maps = [
            datasets[0]["true_slowness"].values,
            *(each["mean"].values for each in datasets[1:]),
        ]
        map_row(page, row, datasets, maps, "Slowness (s/km)", **colours)
        page.text(0.14, 0.96 + 1.54 * index, truth, rotation=90)
    for axes, title in zip(
        panels[0], ["Truth, by cell", *(PANELS[name].label for name in METHODS)], strict=True
    ):
        axes.set_title(title, loc="center")
    for (line, column), axes in np.ndenumerate(panels):
        label_map(axes, left=column == 0, bottom=line == len(TRUTHS) - 1)
    return page.figure
