"""Figures 5, 6, 7, 10 and 13: marginal densities, one panel a cell."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from extomo.io.figures import BLUE, ORANGE, RED
from extomo.paper.analysis.cells import cell_letters
from extomo.paper.analysis.distances import bin_edges, cell_distances
from extomo.paper.analysis.draws import spaced_cells
from extomo.paper.figures.look import Look
from extomo.paper.figures.marks import DENSITY, OUTLINE, SLOWNESS, signed
from extomo.paper.figures.page import FULL, Page
from extomo.paper.panels import warnings_of
from extomo.support.arrays import Floats

_HISTOGRAM = "#9CCDEE"
_MOST_PANELS_PER_SIDE = 7
# As many as the paper boxes in red.
_BOXED_CELLS = 4
_LABEL: dict[str, Any] = {"ha": "center", "va": "top", "color": "0.25"}


class Curve(NamedTuple):
    """`pdf[y, x, bin]`. Without a colour it is drawn as a histogram."""

    label: str
    pdf: Floats
    colour: str | None = None


def prior_marginals(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    dataset = results["single_datum"]
    curves = [
        Curve("Sampled in the extensions", dataset["prior_union"].values),
        Curve("Analytic, overlaps ignored", dataset["prior"].values, "black"),
    ]
    return _template_cells(dataset, curves, warnings=[])


def analytic_check(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    dataset = results["single_datum"]
    middle = dataset.sizes["x"] // 2
    cases = {
        "(a) One extension": ("one_box_sampled", "one_box_analytic"),
        "(b) All extensions": ("posterior_union", "analytic"),
    }
    page = Page(FULL, 3.9)
    panels = page.grid((2, middle + 1), (0.6, 0.5), (1.9, 1.2), (0.38, 0.55))
    for row, (title, (sampled, analytic)) in zip(panels, cases.items(), strict=True):
        curves = [
            Curve("Sampled", dataset[sampled].values),
            Curve("Analytic", dataset[analytic].values, ORANGE),
        ]
        for cell, axes in enumerate(row):
            top = _top(dataset, [curve.pdf[: middle + 1, middle] for curve in curves])
            _draw_cell(axes, dataset, curves, (cell, middle), top)
            place = f"y = {dataset['y'].values[cell]:g} km"
            axes.text(0.97, 0.95, place, transform=axes.transAxes, ha="right", va="top")
        row[0].set_title(title)
    _finish(page, panels[0, 0], bottom=3.45)
    return page.figure


def single_datum(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    dataset = results["single_datum"]
    curves = [
        Curve("Monte Carlo, full space", dataset["full_space"].values),
        Curve("Analytic in the extensions", dataset["analytic"].values, ORANGE),
        Curve("After prior replacement", dataset["replaced"].values, "black"),
    ]
    return _template_cells(dataset, curves, warnings_of({"Monte Carlo": dataset}))


def six_data(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    dataset = results["six_data"]
    curves = [
        Curve("McMC in the full space", dataset["full_space"].values),
        Curve("Extensions", dataset["mean_field"].values, "black"),
    ]
    return _template_cells(dataset, curves, warnings_of({"McMC": dataset}))


def synthetic_test(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    analytic, sampled, converged = (
        spaced_cells(results[name], _MOST_PANELS_PER_SIDE)
        for name in ("extension_only", "fmm_mcmc", "fmm_converged")
    )
    curves = [
        Curve("(f) The paper's chains", sampled["pdf"].values),
        Curve("(h) A long run on the same solver", converged["pdf"].values, BLUE),
        Curve("(a) Extensions", analytic["pdf"].values, "black"),
    ]
    page = Page(FULL, 6.9, warnings_of(results))
    panels = _cell_grid(page, analytic, curves, (0.55, 0.8), (6.4, 5.65))
    distances = cell_distances(analytic, converged)
    furthest = np.argsort(-distances, axis=None, kind="stable")[
        : min(_BOXED_CELLS, distances.size // 4)
    ]
    for index, (axes, distance) in enumerate(zip(panels.flat, distances.flat, strict=True)):
        axes.text(0.5, 0.97, f"{distance:.1f}", transform=axes.transAxes, **_LABEL, size=6.5)
        if index in furthest:
            frame = Rectangle((0, 0), 1, 1, transform=axes.transAxes, fill=False, **OUTLINE)
            axes.add_artist(frame).set(clip_on=False, zorder=4)
    for axes, x in zip(panels[-1], analytic["x"].values, strict=True):
        axes.set_title(f"x = {signed(x)} km", loc="center", size=7)
    sideways = {"rotation": 270, "va": "center", "size": 7}
    for axes, y in zip(panels[:, -1], analytic["y"].values, strict=True):
        label = f"y = {signed(y)} km"
        axes.annotate(label, (1, 0.5), (4, 0), "axes fraction", "offset points", **sideways)
    keys = [
        Patch(
            fill=False, label="Where (a) is furthest from (h); numbers: distance (s/km)", **OUTLINE
        )
    ]
    _finish(page, panels[0, 0], 6.45, keys)
    return page.figure


def _template_cells(dataset: xr.Dataset, curves: Sequence[Curve], warnings: list[str]) -> Figure:
    page = Page(FULL, 5.6, warnings)
    panels = _cell_grid(page, dataset, curves, (0.55, 0.35), (6.55, 4.8))
    for axes, letter in zip(panels.flat, cell_letters(dataset).flat, strict=True):
        axes.text(0.5, 0.96, f"({letter})", transform=axes.transAxes, **_LABEL)
    _finish(page, panels[0, 0], bottom=5.15)
    return page.figure


def _cell_grid(
    page: Page,
    dataset: xr.Dataset,
    curves: Sequence[Curve],
    corner: tuple[float, float],
    extent: tuple[float, float],
) -> np.ndarray:
    """Panels indexed as the cells are, and placed as on a map, all on one scale."""
    top = _top(dataset, [each.pdf for each in curves])
    shape, gap = (dataset.sizes["y"], dataset.sizes["x"]), (0.1, 0.1)
    size = (extent[0] + gap[0]) / shape[1] - gap[0], (extent[1] + gap[1]) / shape[0] - gap[1]
    panels = page.grid(shape, corner, size, gap)[::-1]
    for cell, axes in np.ndenumerate(panels):
        _draw_cell(axes, dataset, curves, cell, top)
        axes.tick_params(labelleft=cell[1] == 0)
        if cell[0]:
            axes.xaxis.set_visible(False)
    return panels


def _top(dataset: xr.Dataset, densities: Sequence[Floats]) -> float:
    """A height that holds every density, and the prior's."""
    return 1.1 * max(2 / np.ptp(bin_edges(dataset)), *(each.max() for each in densities))


def _draw_cell(
    axes: Axes, dataset: xr.Dataset, curves: Sequence[Curve], cell: tuple[int, ...], top: float
) -> None:
    edges = bin_edges(dataset)
    uniform = 1 / np.ptp(edges)
    # On a linear scale the extensions' spikes would flatten every other curve.
    axes.set_yscale("function", functions=(_signed_root, lambda root: root * np.abs(root)))
    axes.set(xlim=edges[[0, -1]], ylim=(0, top))
    for label, pdf, colour in curves:
        if colour:
            axes.plot(dataset["slowness"].values, pdf[cell], color=colour, label=label)
        else:
            outline = np.repeat(edges, 2), np.pad(np.repeat(pdf[cell], 2), 1)
            axes.fill(*outline, color=_HISTOGRAM, linewidth=0, label=label)
    axes.plot(edges[[0, -1]], [uniform] * 2, "--", color=RED, linewidth=0.8, label="Uniform prior")
    ticks = np.square(MaxNLocator(4, steps=[1, 5, 10]).tick_values(0, np.sqrt(top)))
    axes.set_yticks(ticks[ticks < top], [f"{each:.3g}" for each in ticks[ticks < top]])
    axes.xaxis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10]))


def _signed_root(values: Floats) -> Floats:
    return np.sign(values) * np.sqrt(np.abs(values))


def _finish(page: Page, example: Axes, bottom: float, keys: Sequence[Patch] = ()) -> None:
    handles = [*example.get_legend_handles_labels()[0], *keys]
    page.legend(handles, 0.02, columns=2 if keys else None)
    page.text(FULL / 2 + 0.2, bottom + 0.3, SLOWNESS)
    page.text(0.13, bottom / 2 + 0.2, f"{DENSITY}, on a square-root scale", rotation=90)
