"""Figures 5, 6, 7, 10 and 13: marginal densities, one panel a cell."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import MaxNLocator

from extomo.io.figures import BLUE, ORANGE, RED
from extomo.paper.distances import bin_edges, cell_distances, cell_letters, spaced_cells
from extomo.paper.figures import page as house
from extomo.paper.figures.page import FULL, HISTOGRAM, OUTLINE, Page, Pair, signed
from extomo.paper.panels import Results, captions_of
from extomo.support.arrays import Floats

# A label, a colour, and `pdf[y, x, slowness]`. One in the colour HISTOGRAM is drawn as bars.
Curves = Sequence[tuple[str, str, xr.DataArray]]

_MOST_PANELS_PER_SIDE = 7
_BOXED_CELLS = 4  # as many as the paper boxes in red
_LABEL: house.Style = {"ha": "center", "va": "top", "color": "0.25"}
_MODERATE: dict[str, Any] = OUTLINE | {"edgecolor": "#F0C000", "linestyle": (0, (2.5, 1.5))}
# On a linear scale the extensions' spikes would flatten every other curve.
_SQUARE_ROOT = (lambda pdf: np.sign(pdf) * np.sqrt(np.abs(pdf)), lambda root: root * np.abs(root))


def prior_marginals(single_datum: xr.Dataset) -> Figure:
    """Figure 5: the prior as the extensions see it."""
    sampled = "Sampled in the extensions", HISTOGRAM, single_datum["prior_union"]
    analytic = "Analytic, overlaps ignored", "black", single_datum["prior"]
    return _template_cells(single_datum, [sampled, analytic], warnings=[])


def analytic_check(single_datum: xr.Dataset) -> Figure:
    """Figure 6: the analytic posterior against sampling, in the cells of half the straight ray."""
    middle = single_datum.sizes["x"] // 2
    cells = single_datum.isel(y=slice(middle + 1), x=[middle])
    cases = {
        "(a) One extension": (cells["one_box_sampled"], cells["one_box_analytic"]),
        "(b) All extensions": (cells["posterior_union"], cells["analytic"]),
    }
    page = Page(FULL, 3.9)
    panels = page.grid((2, middle + 1), (0.6, 0.5), (1.9, 1.2), (0.38, 0.55))
    for row, (title, (sampled, analytic)) in zip(panels, cases.items(), strict=True):
        curves = [("Sampled", HISTOGRAM, sampled), ("Analytic", ORANGE, analytic)]
        _draw_cells(row[:, None], bin_edges(cells), curves)
        for axes, y in zip(row, cells["y"].values, strict=True):
            axes.text(0.97, 0.95, f"y = {y:g} km", transform=axes.transAxes, ha="right", va="top")
        row[0].set_title(title)
    return _finished(page, panels[0, 0], bottom=3.45)


def single_datum_marginals(single_datum: xr.Dataset) -> Figure:
    """Figure 7: one datum's posterior in the extensions, and in the full space."""
    curves = [
        ("Monte Carlo, full space", HISTOGRAM, single_datum["full_space"]),
        ("Analytic in the extensions", ORANGE, single_datum["analytic"]),
        ("After prior replacement", "black", single_datum["replaced"]),
    ]
    return _template_cells(single_datum, curves, captions_of({"Monte Carlo": single_datum}))


def six_data_marginals(six_data: xr.Dataset) -> Figure:
    """Figure 10: the same for six data, whose marginals the method multiplies."""
    sampled = "McMC in the full space", HISTOGRAM, six_data["full_space"]
    analytic = "Extensions", "black", six_data["mean_field"]
    return _template_cells(six_data, [sampled, analytic], captions_of({"McMC": six_data}))


def synthetic_marginals(results: Results) -> Figure:
    """Figure 13: panels (a), (f) and (h) in each cell, with the furthest cells boxed."""
    names = "extension_only", "fmm_mcmc", "fmm_converged"
    analytic, sampled, converged = (spaced_cells(results[n], _MOST_PANELS_PER_SIDE) for n in names)
    curves = [
        ("(f) Our chains, of the paper's length", HISTOGRAM, sampled["pdf"]),
        ("(h) A long run on the same solver", BLUE, converged["pdf"]),
        ("(a) Extensions", "black", analytic["pdf"]),
    ]
    page = Page(FULL, 6.9, captions_of(results, names))
    panels = _cell_grid(page, analytic, curves, top=0.8, extent=(6.4, 5.65))
    apart = cell_distances(analytic, converged).ravel()
    tops = 1.45 * np.maximum(sampled["pdf"].values, converged["pdf"].values).max(axis=-1).ravel()
    furthest = np.sort(apart)[-min(_BOXED_CELLS, apart.size // 4)] - 1e-9
    for axes, distance, top in zip(panels.flat, apart, tops, strict=True):
        axes.set(yscale="linear", ylim=(0, top), yticks=[])
        axes.text(0.5, 0.95, f"{distance:.1f}", transform=axes.transAxes, size=6.5, **_LABEL)
        if distance >= apart.max() / 2 or distance >= furthest:
            style = OUTLINE if distance >= furthest else _MODERATE
            frame = Rectangle((0, 0), 1, 1, transform=axes.transAxes, zorder=4, **style)
            axes.add_artist(frame).set_clip_on(False)
    for axes, x in zip(panels[-1], analytic["x"].values, strict=True):
        axes.set_title(f"x = {signed(x)} km", loc="center", size=7)
    sideways = {"xycoords": "axes fraction", "rotation": 270, "va": "center", "size": 7}
    for axes, y in zip(panels[:, -1], analytic["y"].values, strict=True):
        house.beside(axes, f"y = {signed(y)} km", (1, 0.5), (4, 0), **sideways)
    keys = [Patch(label="(a) is furthest from (h)", **OUTLINE)]
    keys.append(Patch(label="Over half as far", **_MODERATE))
    return _finished(page, panels[0, 0], 6.45, keys, "each panel on a scale of its own")


def _template_cells(dataset: xr.Dataset, curves: Curves, warnings: list[str]) -> Figure:
    """A page of the template's cells, lettered as in the paper."""
    page = Page(FULL, 5.6, warnings)
    panels = _cell_grid(page, dataset, curves, top=0.35, extent=(6.55, 4.8))
    for axes, letter in zip(panels.flat, cell_letters(dataset).flat, strict=True):
        axes.text(0.5, 0.96, f"({letter})", transform=axes.transAxes, **_LABEL)
    return _finished(page, panels[0, 0], bottom=5.15)


def _cell_grid(
    page: Page, cells: xr.Dataset, curves: Curves, top: float, extent: Pair
) -> np.ndarray:
    """Panels that are indexed as the cells are, and placed as on a map."""
    rows, columns, gap = cells.sizes["y"], cells.sizes["x"], 0.1
    size = (extent[0] + gap) / columns - gap, (extent[1] + gap) / rows - gap
    panels = page.grid((rows, columns), (0.55, top), size, (gap, gap))[::-1]
    _draw_cells(panels, bin_edges(cells), curves)
    for (row, column), axes in np.ndenumerate(panels):
        axes.tick_params(labelleft=column == 0)
        axes.xaxis.set_visible(row == 0)
    return panels


def _draw_cells(panels: np.ndarray, edges: Floats, curves: Curves) -> None:
    """Each cell's densities in `panels[y, x]`, on one scale that holds them all and the prior."""
    uniform, centres = 1 / np.ptp(edges), (edges[:-1] + edges[1:]) / 2
    top = 1.1 * max(2 * uniform, *(float(pdf.max()) for *_, pdf in curves))
    ticks = np.square(MaxNLocator(4, steps=[1, 5, 10]).tick_values(0, np.sqrt(top)))
    for cell, axes in np.ndenumerate(panels):
        axes.set_yscale("function", functions=_SQUARE_ROOT)
        axes.set(xlim=edges[[0, -1]], ylim=(0, top))
        for label, colour, pdf in curves:
            if colour == HISTOGRAM:
                bars = np.repeat(edges, 2), np.pad(np.repeat(pdf.values[cell], 2), 1)
                axes.fill(*bars, color=colour, linewidth=0, label=label)
            else:
                axes.plot(centres, pdf.values[cell], color=colour, label=label)
        axes.plot(edges[[0, -1]], [uniform] * 2, "--", color=RED, lw=0.8, label="Uniform prior")
        axes.set_yticks(ticks[ticks < top], [f"{each:.3g}" for each in ticks[ticks < top]])
        axes.locator_params(axis="x", nbins=4, steps=house.ROUND_STEPS)


def _finished(
    page: Page,
    example: Axes,
    bottom: float,
    keys: Sequence[Patch] = (),
    scale: str = "on a square-root scale",
) -> Figure:
    """Add the legend of an `example` panel, and the labels that all share."""
    page.legend([*example.get_legend_handles_labels()[0], *keys], 0.02, 3 if keys else None)
    page.text(FULL / 2 + 0.2, bottom + 0.3, house.SLOWNESS)
    page.text(0.13, bottom / 2 + 0.2, f"{house.DENSITY}, {scale}", rotation=90)
    return page.figure
