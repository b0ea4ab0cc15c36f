"""Beyond the paper: what each method costs, what the mean field loses, and how chains mix."""

from collections.abc import Mapping
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from extomo.io.tables import flagged, footnotes
from extomo.io.warning import warning_of
from extomo.paper.analysis.distances import cell_distances, cell_noise
from extomo.paper.analysis.draws import (
    correlated_cells,
    correlations,
    error_by_solves,
    rank_counts,
    strongest_pair,
)
from extomo.paper.figures.look import Look
from extomo.paper.figures.maps import title_panel
from extomo.paper.panels import PANELS, warnings_of
from extomo.plots.marks import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SERIES, SKY, SLOWNESS, signed
from extomo.plots.page import FULL, Page

_MARKERS, _COLOURS = (
    "osD^vPX<>h",
    (ORANGE, SKY, GREEN, PURPLE, BLUE, RED, GREY, "#7B3294", "#8C510A"),
)
_RANK_BINS, _MOST_TRACE_POINTS, _JOINT_BINS = 20, 600, 19


def error_against_solves(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    page = Page(FULL, 3.4, footnotes(warnings_of(results)))
    axes = page.axes(0.7, 0.12, 4.4, 2.8)
    mark_methods(axes, results, as_they_run=True)
    cost_axes(axes)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=0.8)
    return page.figure


def mark_methods(axes: Axes, results: Mapping[str, xr.Dataset], as_they_run: bool) -> None:
    """Each posterior's distance to `exact`, with its noise, at its cost."""
    exact, others = results["exact"], (name for name in PANELS if name != "exact")
    styles = dict(zip(others, zip(cycle(_MARKERS), cycle(_COLOURS)), strict=False))
    for name, posterior in results.items():
        marker, colour = styles.get(name, ("*", "black"))
        label = flagged(PANELS[name].label, warning_of(posterior))
        error, noise = cell_distances(posterior, exact).mean(), cell_noise(posterior, exact).mean()
        if name == "exact":
            error, noise, label = cell_noise(exact).mean(), 0, f"{label}: its own noise"
        if as_they_run and "draws" in posterior:
            solves, errors = error_by_solves(posterior, None if name == "exact" else exact)
            axes.plot(solves, errors, "--" if name == "exact" else "-", color=colour)
        face = "white" if warning_of(posterior) else colour
        cost = posterior.attrs["forward_solves"]
        axes.vlines(cost, max(error - noise, error / 4), error + noise, colour, linewidth=0.8)
        axes.plot(
            cost, error, marker, color=colour, mfc=face, ms=9 if marker == "*" else 5, label=label
        )


def cost_axes(axes: Axes) -> None:
    axes.set(xscale="log", yscale="log", xlabel="Forward solves, each on the method's own solver")
    axes.set_ylabel("Distance to the exact posterior (s/km)")
    axes.xaxis.set_major_formatter("{x:,.0f}")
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
