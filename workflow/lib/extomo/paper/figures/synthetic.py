"""The synthetic test: Figures 11 and 12, and four of ours that use the exact posterior."""

from collections.abc import Collection, Mapping
from itertools import cycle

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.inference.marginals import Marginals
from extomo.io.figures import BLUE, GREEN, GREY, ORANGE, PURPLE, RED, SERIES, SKY
from extomo.io.variables import by_cell, grid_from
from extomo.io.warning import warning_of
from extomo.paper import distances
from extomo.paper.figures import page as house
from extomo.paper.figures.page import COLUMN, FULL, ROUND_STEPS, FigureLook, Page, signed
from extomo.paper.panels import ABLATIONS, PANELS, PRIOR, Results, captions_of, label_of
from extomo.paper.results import marginals_from, survey_from
from extomo.paper.samplers.symmetry import images_of, pooled
from extomo.paper.tables.errors import measure_against, panels_in
from extomo.paper.tables.writing import flagged, footnotes, rounded
from extomo.support.arrays import Floats, Ints

_GAP, _MOST_COLUMNS = 0.07, 7  # of the maps
_COLOURS = (ORANGE, SKY, GREEN, PURPLE, BLUE, RED, "black", GREY, "#7B3294", "#8C510A")
_APART = 1.2  # the factor by which equal costs are set apart, so that no mark hides another
_STOPS, _RANK_BINS, _MOST_TRACE_POINTS, _JOINT_BINS = 12, 20, 600, 19


def true_model(synthetic: xr.Dataset, extension_only: xr.Dataset, look: FigureLook) -> Figure:
    """Figure 11: the truth and the stations, on the colour scale of Figure 12."""
    page = Page(COLUMN, 2.85)
    axes = page.axes(0.45, 0.1, 2.35, 2.35)
    extent = (*synthetic["x_edge"].values[[0, -1]], *synthetic["y_edge"].values[[0, -1]])
    colours = house.slowness_colours(look, extension_only)
    image = axes.imshow(synthetic["fine_slowness"], origin="lower", extent=extent, **colours)
    house.label_map(axes)
    house.cell_lines(axes, synthetic)
    house.mark_stations(axes, synthetic, 11 if synthetic.sizes["station"] < 30 else 5, RED)
    page.colorbar(image, axes, house.SLOWNESS)
    return page.figure


def ablations(results: Results, look: FigureLook) -> Figure:
    """Figure 12: the mean and standard deviation of each ablation, under its cost."""
    costs = {name: f"{results[name].attrs['forward_solves']:,} solves" for name in ABLATIONS}
    return _columns({name: results[name] for name in ABLATIONS}, costs, look)[0]


def beside_the_truth(results: Results, look: FigureLook) -> Figure:
    """The truth, the prior and each panel, under its distance from the exact posterior."""
    panels, prior = panels_in(results), distances.bare_prior(results["exact"])
    details = {
        name: f"{rounded(row['distance'], row['noise'])} s/km from (g)"
        for name, row in measure_against(panels, results["exact"]).items()
    }
    details |= {"The truth": "by cell", "exact": "the reference"}
    truth = prior.assign(mean=results["synthetic"]["true_slowness"])
    figure, first = _columns({"The truth": truth, PRIOR: prior, **panels}, details, look)
    # A truth has no spread.
    first[1, 0].set_visible(False)
    house.label_map(first[0, 0])
    house.label_map(first[1, 1])
    return figure


def one_posterior(results: Results, look: FigureLook, subject: str) -> Figure:
    """The truth, and the mean and standard deviation of the posterior `subject`."""
    posterior, test = results[subject], results["synthetic"]
    page = Page(FULL, 2.5, footnotes(captions_of(results, [subject])))
    panels = np.array([[page.axes(left, 0.3, 1.75, 1.75) for left in (0.45, 2.3, 4.85)]])
    maps = [(test, test["true_slowness"]), (posterior, posterior["mean"])]
    page.map_row(panels[0, :2], maps, house.SLOWNESS, house.slowness_colours(look, posterior))
    colours = {"cmap": look.std_colormap, "vmin": 0}
    page.map_row(panels[0, 2:], [(posterior, posterior["std"])], "Std (s/km)", colours)
    panels[0, 0].set_title("The truth, by cell", loc="center", size=7)
    for axes, moment in zip(panels[0, 1:], ("mean", "standard deviation"), strict=True):
        house.title_panel(axes, f"{label_of(subject)}: {moment}", posterior)
    house.label_maps(panels)
    return page.figure


def _columns(
    results: Results, details: Mapping[str, str], look: FigureLook
) -> tuple[Figure, np.ndarray]:
    """In as many bands as it takes to keep the maps legible. It returns the first band's panels."""
    bands = np.array_split(list(results), -(-len(results) // _MOST_COLUMNS))
    side = (FULL - 1.13 + _GAP) / len(bands[0]) - _GAP
    height, grids = 2 * side + 0.92, []
    page = Page(FULL, height * len(bands), footnotes(captions_of(results)))
    for index, names in enumerate(bands):
        corner = (0.42, 0.36 + index * height)
        grids.append(panels := page.grid((2, len(names)), corner, (side, side), (_GAP, 0.14)))
        moment_rows(page, panels, results, names, look)
        for axes, name in zip(panels[0], names, strict=True):
            house.title_panel(axes, label_of(name), results[name], details[name])
        house.label_maps(panels)
    return page.figure, grids[0]


def moment_rows(
    page: Page, rows: np.ndarray, results: Results, names: Collection, look: FigureLook
) -> None:
    """Two `rows` of panels: the means of the named results, and their standard deviations.

    Each row has one colour scale, which spans all of the `results`.
    """
    means, stds = ([(results[n], results[n][key]) for n in names] for key in ("mean", "std"))
    page.map_row(rows[0], means, "Mean (s/km)", house.slowness_colours(look, *results.values()))
    widest = max(each["std"].values.max() for each in results.values())
    colours = {"cmap": look.std_colormap, "vmin": 0, "vmax": widest}
    page.map_row(rows[1], stds, "Std (s/km)", colours)


def error_against_solves(results: Results) -> Figure:
    """Each panel's distance from the exact posterior, with its noise, at its cost."""
    panels, exact = panels_in(results), results["exact"]
    page = Page(FULL, 3.4, footnotes(captions_of(panels)))
    axes, measured = page.axes(0.7, 0.12, 4.6, 2.8), measure_against(panels, exact)
    measured["exact"] = {"distance": distances.cell_noise(exact).mean(), "noise": 0}
    axes.axhline(measured[PRIOR]["distance"], **house.PRIOR_LINE)
    costs = np.array([each.attrs["forward_solves"] for each in panels.values()])
    earlier_equals = np.tril(np.isclose(costs, costs[:, None], rtol=0.01), -1).sum(axis=1)
    costs = costs * _APART**earlier_equals
    for (name, panel), cost, colour in zip(panels.items(), costs, cycle(_COLOURS), strict=False):
        error, noise = measured[name]["distance"], measured[name]["noise"]
        warning = warning_of(panel)
        label = flagged(label_of(name), warning) + (": its own noise" if name == "exact" else "")
        if "draws" in panel and np.ptp(panel["solves_by_draw"].values):
            reference, line = (None, "--") if name == "exact" else (exact, "-")
            axes.plot(*error_by_solves(panel, reference), line, color=colour)
        foot = max(error - noise, error / 4)
        axes.vlines(cost, foot, error + noise, colour, linewidth=0.8)
        axes.plot(cost, error, "o", c=colour, mfc="white" if warning else colour, ms=5, label=label)
        house.beside(axes, PANELS[name].letter, (cost, foot), (0, -5), ha="center", va="top")
    house.cost_axes(axes, "Solves that trace rays")
    axes.set_ylabel("Distance to the exact posterior (s/km)")
    axes.margins(y=0.1)
    axes.legend(loc="upper left", bbox_to_anchor=(1.02, 1), labelspacing=0.8)
    return page.figure


def error_by_solves(posterior: xr.Dataset, reference: xr.Dataset | None) -> tuple[Floats, Floats]:
    """Solves spent, and the mean distance to `reference` in s/km, had the chains stopped earlier.

    A posterior cannot judge itself, so without a reference the error is the chains' noise.
    """
    edges = distances.bin_edges(posterior if reference is None else reference)
    draws, total = by_cell(posterior["draws"]), posterior.sizes["draw"]
    counts = np.unique(np.geomspace(min(4, total), total, _STOPS).round().astype(int))
    errors = []
    for count in counts:
        masses = np.array([Marginals.from_draws(edges, chain[:count]).mass for chain in draws])
        if posterior.attrs.get("symmetries", 1) > 1:
            masses = pooled(masses, images_of(grid_from(posterior), survey_from(posterior)))
        if reference is None:
            errors.append(distances.batch_noise(masses, edges))
        else:
            truth = marginals_from(reference).mass
            errors.append(distances.wasserstein(masses.sum(axis=0), truth, edges))
    return posterior["solves_by_draw"].values[counts - 1], np.mean(errors, axis=1)


def lost_correlations(exact: xr.Dataset) -> Figure:
    """What a product of marginals loses: every correlation, and the strongest pair's density."""
    draws, centres = distances.correlated_cells(exact)
    matrix, pair = distances.correlations(draws)
    limit = max(abs(matrix[pair]), 0.01)
    page = Page(FULL, 2.4, captions_of({"exact": exact}))

    axes = page.axes(0.45, 0.25, 1.6, 1.6)
    between = np.ma.masked_array(matrix, np.eye(len(matrix), dtype=bool))
    image = axes.imshow(between, "RdBu_r", origin="lower", interpolation="none")
    image.set_clim(-limit, limit)
    axes.set(title="(a) Every pair of cells", facecolor="0.6")
    axes.set(xlabel="Cell, row by row", ylabel="Cell, row by row")
    axes.locator_params(nbins=5, integer=True)
    page.colorbar(image, axes, "Correlation")

    (first, second), bounds = draws[:, pair].T, distances.prior_bounds(exact)
    joint, edges, _ = np.histogram2d(first, second, _JOINT_BINS, [bounds] * 2, density=True)
    product = np.outer(joint.sum(axis=1), joint.sum(axis=0)) / joint.sum()
    cases = {f"(b) Joint, r = {signed(matrix[pair])}": joint, "(c) Product of marginals": product}
    labels = [f"Slowness at ({signed(x)}, {signed(y)}) (s/km)" for x, y in centres[list(pair)]]
    colours = {"cmap": "Blues", "clim": (0, np.max([joint, product])), **house.SEAMLESS}
    [panels] = page.grid((1, 2), (3.2, 0.25), (1.6, 1.6), (0.1, 0))
    for axes, (title, density) in zip(panels, cases.items(), strict=True):
        mesh = axes.pcolormesh(edges, edges, density.T, **colours)
        axes.set_title(title)
        axes.set_xlabel(labels[0], size=7)
        axes.locator_params(nbins=4, steps=ROUND_STEPS)
    panels[0].set_ylabel(labels[1], size=7)
    panels[1].tick_params(labelleft=False)
    page.colorbar(mesh, panels[1], "Density (km²/s²)")
    return page.figure


def traces_and_ranks(results: Results) -> Figure:
    """How each panel's chains mix, in the cell with the worst R-hat."""
    results = {name: each for name, each in panels_in(results).items() if "rhat" in each}
    page, width = Page(FULL, 4.05, footnotes(captions_of(results))), 6.78 / len(results) - 0.28
    panels = page.grid((2, len(results)), (0.55, 0.4), (width, 1.35), (0.28, 0.5))
    for (trace, ranks), (name, posterior) in zip(panels.T, results.items(), strict=True):
        cell = posterior.isel(posterior["rhat"].argmax(["y", "x"]))
        draws, chains = cell["draws"].values, np.arange(cell.sizes["chain"]) + 1
        shown = np.arange(0, draws.shape[1], -(-draws.shape[1] // _MOST_TRACE_POINTS))
        counts, edges = rank_counts(draws, _RANK_BINS), np.linspace(0, 1, _RANK_BINS + 1)
        heights = chains[:, None] + counts / (1.1 * counts.max())
        for chain, values, tops, colour in zip(chains, draws, heights, cycle(SERIES), strict=False):
            trace.plot(shown, values[shown], color=colour, linewidth=0.4, alpha=0.85)
            ranks.stairs(tops, edges, baseline=chain, fill=True, color=colour)
        ranks.hlines(heights.mean(axis=1), 0, 1, "black", "dashed", linewidth=0.6)
        detail = f"({signed(cell.x)}, {signed(cell.y)}) km, R-hat {float(cell.rhat):.3f}"
        house.title_panel(trace, label_of(name), posterior, detail)
        trace.set(xlabel="Kept draw", xlim=(0, draws.shape[1]), ylim=distances.prior_bounds(cell))
        trace.locator_params(nbins=4, steps=ROUND_STEPS)
        trace.tick_params(labelleft=trace is panels[0, 0])
        ranks.set(xlabel="Rank among all draws", xlim=(0, 1), ylim=(1, len(draws) + 1))
        ranks.set_xticks([0, 0.5, 1], ["0", "0.5", "1"])
        ranks.set_yticks(chains[:: -(-len(chains) // 8)])
    panels[0, 0].set_ylabel(house.SLOWNESS)
    panels[1, 0].set_ylabel("Chain")
    return page.figure


def rank_counts(draws: Floats, bins: int) -> Ints:
    """Histograms of the ranks of `draws[chain, draw]` among all the draws: shape (chain, bin)."""
    ordered = np.sort(draws, axis=None)
    middle = (np.searchsorted(ordered, draws) + np.searchsorted(ordered, draws, "right")) / 2
    return np.array([np.histogram(chain, bins, (0, draws.size))[0] for chain in middle])
