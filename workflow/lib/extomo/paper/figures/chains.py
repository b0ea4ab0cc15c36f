"""Beyond the paper: what each method costs, what the mean field loses, and how chains mix."""

from collections.abc import Mapping
from itertools import cycle
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, LogLocator, NullFormatter

from extomo.io.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SERIES, SKY
from extomo.io.warning import warning_of
from extomo.paper.analysis.against_exact import measure_against
from extomo.paper.analysis.distances import cell_noise
from extomo.paper.analysis.draws import (
    correlated_cells,
    correlations,
    error_by_solves,
    rank_counts,
    strongest_pair,
)
from extomo.paper.figures.look import Look
from extomo.paper.figures.maps import title_panel
from extomo.paper.figures.marks import SLOWNESS, signed
from extomo.paper.figures.page import FULL, Page
from extomo.paper.panels import PANELS, PRIOR, label_of, warnings_of
from extomo.paper.tables.writing import flagged, footnotes

_COLOURS = (ORANGE, SKY, GREEN, PURPLE, BLUE, RED, "black", GREY, "#7B3294", "#8C510A")
_APART = 1.35  # as a factor on the solves
BASELINE: dict[str, Any] = {"color": "black", "linestyle": ":", "linewidth": 1}
_RANK_BINS, _MOST_TRACE_POINTS, _JOINT_BINS = 20, 600, 19


def error_against_solves(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    """Each posterior's distance to `exact`, with its noise, at its cost."""
    page, exact = Page(FULL, 3.4, footnotes(warnings_of(results))), results["exact"]
    axes, measured = page.axes(0.7, 0.12, 4.6, 2.8), measure_against(results, exact)
    measured["exact"] = {"distance": cell_noise(exact).mean(), "noise": 0}
    axes.axhline(measured[PRIOR]["distance"], label=label_of(PRIOR), **BASELINE)
    costs = _set_apart({name: each.attrs["forward_solves"] for name, each in results.items()})
    for (name, posterior), colour in zip(results.items(), cycle(_COLOURS), strict=False):
        label = flagged(PANELS[name].label, warning_of(posterior))
        label += ": its own noise" * (name == "exact")
        error, noise, cost = measured[name]["distance"], measured[name]["noise"], costs[name]
        if "draws" in posterior:
            solves, errors = error_by_solves(posterior, None if name == "exact" else exact)
            axes.plot(solves, errors, "--" if name == "exact" else "-", color=colour)
        axes.vlines(cost, max(error - noise, error / 4), error + noise, colour, linewidth=0.8)
        face = "white" if warning_of(posterior) else colour
        axes.plot(cost, error, "o", color=colour, mfc=face, ms=5, label=label)
        foot = cost, max(error - noise, error / 4)
        axes.annotate(
            PANELS[name].letter, foot, (0, -5), textcoords="offset points", ha="center", va="top"
        )
    cost_axes(axes, "Forward solves, each on the method's own solver")
    axes.set_ylabel("Distance to the exact posterior (s/km)")
    axes.margins(y=0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=0.8)
    return page.figure


def _set_apart(costs: Mapping[str, float]) -> dict[str, float]:
    """Equal costs move right, one after another, so that their marks do not hide each other."""
    moved: dict[str, float] = {}
    for name, cost in costs.items():
        earlier = sum(abs(costs[other] / cost - 1) < 0.01 for other in moved)
        moved[name] = cost * _APART**earlier
    return moved


def cost_axes(axes: Axes, label: str, logarithmic_error: bool = True) -> None:
    """The cost is logarithmic, in short numbers."""
    axes.set(xscale="log", xlabel=label)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    if logarithmic_error:
        axes.set_yscale("log")
        axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
        axes.yaxis.set_major_formatter("{x:g}")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_minor_formatter(NullFormatter())
    axes.grid(color="0.92", linewidth=0.5)


def lost_correlations(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    exact = results["exact"]
    draws, centres = correlated_cells(exact)
    correlation = correlations(draws)
    pair = strongest_pair(correlation)
    limit = max(abs(correlation[pair]), 0.01)
    page = Page(FULL, 2.4, warnings_of(results))

    axes = page.axes(0.45, 0.25, 1.6, 1.6)
    between = np.ma.masked_array(correlation, np.eye(len(correlation), dtype=bool))
    image = axes.imshow(
        between, "RdBu_r", Normalize(-limit, limit), origin="lower", interpolation="none"
    )
    axes.set(title="(a) Every pair of cells", xlabel="Cell, row by row", ylabel="Cell, row by row")
    axes.set_facecolor("0.6")
    axes.locator_params(nbins=5, integer=True)
    page.colorbar(image, axes, "Correlation")

    bounds = exact.attrs["prior_min"], exact.attrs["prior_max"]
    first, second = draws[:, pair].T
    joint, edges, _ = np.histogram2d(first, second, _JOINT_BINS, [bounds] * 2, density=True)
    product = np.outer(joint.sum(axis=1), joint.sum(axis=0)) / joint.sum()
    cases = {
        f"(b) Joint, r = {signed(correlation[pair])}": joint,
        "(c) Product of marginals": product,
    }
    labels = [f"Slowness at ({signed(x)}, {signed(y)}) (s/km)" for x, y in centres[list(pair)]]
    panels = page.grid((1, 2), (3.2, 0.25), (1.6, 1.6), (0.1, 0))[0]
    for axes, (title, density) in zip(panels, cases.items(), strict=True):
        top = max(joint.max(), product.max())
        mesh = axes.pcolormesh(
            edges,
            edges,
            density.T,
            cmap="Blues",
            vmin=0,
            vmax=top,
            edgecolors="face",
            linewidth=0.2,
        )
        axes.set_title(title)
        axes.set_xlabel(labels[0], size=7)
        axes.locator_params(nbins=4, steps=[1, 2, 5, 10])
    panels[0].set_ylabel(labels[1], size=7)
    panels[1].tick_params(labelleft=False)
    page.colorbar(mesh, panels[1], "Density (km²/s²)")
    return page.figure


def traces_and_ranks(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    results = {name: each for name, each in results.items() if "rhat" in each}
    page, width = Page(FULL, 4.05, footnotes(warnings_of(results))), 6.78 / len(results) - 0.28
    panels = page.grid((2, len(results)), (0.55, 0.4), (width, 1.35), (0.28, 0.5))
    for (trace, ranks), (name, posterior) in zip(panels.T, results.items(), strict=True):
        row, column = np.unravel_index(posterior["rhat"].values.argmax(), posterior["rhat"].shape)
        cell = posterior.isel(y=row, x=column)
        draws = cell["draws"].values
        shown = np.arange(0, draws.shape[1], -(-draws.shape[1] // _MOST_TRACE_POINTS))
        counts = rank_counts(draws, _RANK_BINS)
        edges, tallest = np.linspace(0, 1, _RANK_BINS + 1), 1.1 * counts.max()
        for chain, values in enumerate(draws):
            colour, base = SERIES[chain % len(SERIES)], chain + 1
            trace.plot(shown, values[shown], color=colour, linewidth=0.4, alpha=0.85)
            ranks.stairs(
                base + counts[chain] / tallest, edges, baseline=base, fill=True, color=colour
            )
        chains = np.arange(1, len(draws) + 1)
        ranks.hlines(chains + counts.mean() / tallest, 0, 1, "black", "dashed", linewidth=0.6)
        x, y, rhat = (float(cell[key]) for key in ("x", "y", "rhat"))
        detail = f"({signed(x)}, {signed(y)}) km, R-hat {rhat:.3f}"
        title_panel(trace, PANELS[name].label, posterior, detail)
        trace.set(xlabel="Kept draw", xlim=(0, draws.shape[1]))
        trace.set_ylim(posterior.attrs["prior_min"], posterior.attrs["prior_max"])
        trace.locator_params(nbins=4, steps=[1, 2, 5, 10])
        trace.tick_params(labelleft=trace is panels[0, 0])
        ranks.set(xlabel="Rank among all draws", xlim=(0, 1), ylim=(1, len(draws) + 1))
        ranks.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        ranks.set_yticks(chains[:: -(-len(chains) // 8)])
    panels[0, 0].set_ylabel(SLOWNESS)
    panels[1, 0].set_ylabel("Chain")
    return page.figure
