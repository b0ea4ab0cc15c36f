"""How far apart two posteriors are, on which cells, and how much of that is Monte Carlo noise.

The distance between two marginals of slowness s, with distribution functions F and G, is the
1-Wasserstein distance ∫ |F(s) − G(s)| ds, in s/km. Its *noise* is the distance that sampling error
alone would give, and is estimated from the scatter of independent chains or batches.

A set of cells is a mask of shape (y, x).
"""

from string import ascii_lowercase
from typing import NamedTuple

import numpy as np
import shapely
import xarray as xr

from extomo.inference.marginals import Marginals
from extomo.io.variables import geometry_from, grid_from
from extomo.paper.posteriors import posterior_dataset
from extomo.paper.results import marginals_from, prior_from, survey_from
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.support.arrays import Bools, Floats

_ROUNDING = 1e-9  # km
_MOST_CORRELATED_PER_SIDE = 32


class Effect(NamedTuple):
    """A difference between two posteriors, averaged over some cells. All are in s/km.

    `rms_mean` and `rms_std` are the root mean square changes of the cells' two moments.
    """

    distance: float
    noise: float
    rms_mean: float
    rms_std: float


def measure_effect(first: xr.Dataset, second: xr.Dataset, cells: Bools | None = None) -> Effect:
    """Between two posteriors on one grid, averaged by area over all cells or the chosen ones."""
    area = np.outer(np.diff(first["y_edge"]), np.diff(first["x_edge"]))
    weights = area if cells is None else np.where(cells, area, 0)
    squares = [(first[name].values - second[name].values) ** 2 for name in ("mean", "std")]
    maps = cell_distances(first, second), cell_noise(first, second), *squares
    distance, noise, mean, std = (float(np.average(each, weights=weights)) for each in maps)
    return Effect(distance, noise, mean**0.5, std**0.5)


def cell_distances(first: xr.Dataset, second: xr.Dataset) -> Floats:
    """Between two posteriors on one grid, shape (y, x). Their priors and bins may differ."""
    at = np.union1d(bin_edges(first), bin_edges(second))
    one, other = (_cumulative(each["pdf"].values, bin_edges(each), at) for each in (first, second))
    return _area(one - other, at)


def cell_noise(*posteriors: xr.Dataset) -> Floats:
    """The distance that the posteriors' sampling errors would give by themselves, shape (y, x).

    Those errors are independent, unless two posteriors weigh the same `prior_draws`. The noise is
    then that of their difference, batch by batch. A posterior that was not sampled has none.
    """
    at = np.unique(np.concatenate([bin_edges(each) for each in posteriors]))
    sampled = [each for each in posteriors if "pdf_batch" in each]
    batches = [_cumulative(each["pdf_batch"].values, bin_edges(each), at) for each in sampled]
    draws = [each.attrs["prior_draws"] for each in sampled if "prior_draws" in each.attrs]
    if len(draws) == 2 and draws[0] == draws[1]:
        batches = [batches[0] - batches[1]]
    variance = np.zeros((*posteriors[0]["mean"].shape, at.size))
    return _area(np.sqrt(sum((_scatter(each) ** 2 for each in batches), variance)), at)


def wasserstein(first: Floats, second: Floats, edges: Floats) -> Floats:
    """The distance between weights of shape (..., bin) on the same bins, with shape (...)."""
    return _area(_cumulative(first, edges, edges) - _cumulative(second, edges, edges), edges)


def batch_noise(weights: Floats, edges: Floats) -> Floats:
    """The expected distance from the truth of the mean of `weights[batch, ..., bin]`."""
    return _area(_scatter(_cumulative(weights, edges, edges)), edges)


def _cumulative(weights: Floats, edges: Floats, at: Floats) -> Floats:
    """The distribution function of `weights[..., bin]` at some slownesses: shape (..., at)."""
    filled = np.clip((at - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
    return weights / weights.sum(axis=-1, keepdims=True) @ filled


def _scatter(batches: Floats) -> Floats:
    # Of n batches, each strays from their mean √(n - 1) times as far as that does from the truth.
    return np.abs(batches - batches.mean(axis=0)).mean(axis=0) / np.sqrt(len(batches) - 1)


def _area(gap: Floats, at: Floats) -> Floats:
    return np.asarray(np.trapezoid(np.abs(gap), at, axis=-1))


# The prior


def prior_bounds(dataset: xr.Dataset) -> tuple[float, float]:
    """The least and greatest slowness of a result's uniform prior, in s/km."""
    return float(dataset.attrs["prior_min"]), float(dataset.attrs["prior_max"])


def prior_std(dataset: xr.Dataset) -> float:
    """(max − min) / √12, in s/km: the unit in which effects are judged."""
    return float(np.ptp(prior_bounds(dataset))) / 12**0.5


def bin_edges(dataset: xr.Dataset) -> Floats:
    """Of a result's equal bins of slowness, which span its prior."""
    return np.linspace(*prior_bounds(dataset), dataset.sizes["slowness"] + 1)


def bare_prior(posterior: xr.Dataset) -> xr.Dataset:
    """The uniform prior on a posterior's cells and bins: the answer that ignores the data."""
    prior, grid = prior_from(posterior), grid_from(posterior)
    flat = np.ones((grid.size, posterior.sizes["slowness"]))
    marginals = Marginals.from_weights(bin_edges(posterior), flat)
    return posterior_dataset(grid, survey_from(posterior), prior, marginals, forward_solves=0)


# Other measures of a posterior


def asymmetry(posterior: xr.Dataset) -> float | None:
    """The rms departure of the mean map from the symmetries of the data, if they have any."""
    mean = posterior["mean"].values
    images = [symmetry.of_maps(mean) for symmetry in symmetries_of(survey_from(posterior))]
    return float(np.sqrt(np.mean((mean - np.mean(images, axis=0)) ** 2))) if images[1:] else None


def response(posterior: xr.Dataset, on_uniform: xr.Dataset, synthetic: xr.Dataset) -> float:
    """How far the disc moves the mean of its cells, as a per cent of how far it moves their truth.

    The baseline is the posterior `on_uniform` ground, so what a method shows anyway counts nothing.
    It is NaN for a truth that has no disc.
    """
    disc = within(synthetic, synthetic.attrs["anomaly_radius"])
    true = synthetic["true_slowness"].values[disc].mean() - synthetic.attrs["background_slowness"]
    found = (posterior["mean"].values - on_uniform["mean"].values)[disc].mean()
    return float(100 * found / true) if abs(true) > 1e-9 else np.nan


def holds_truth(posterior: xr.Dataset, synthetic: xr.Dataset) -> Bools:
    """Whether each cell's central 90 % interval holds its true mean slowness: shape (y, x)."""
    truth, marginals = synthetic["true_slowness"].values, marginals_from(posterior)
    lower, upper = (marginals.quantile(level).reshape(truth.shape) for level in (0.05, 0.95))
    return (lower <= truth) & (truth <= upper)


def correlations(draws: Floats) -> tuple[Floats, tuple[int, int]]:
    """The correlation matrix of `draws[draw, cell]`, and the pair of cells where it is strongest.

    A cell that never moved is correlated with nothing.
    """
    with np.errstate(divide="ignore", invalid="ignore"):
        matrix = np.nan_to_num(np.asarray(np.corrcoef(draws, rowvar=False)))
    rows, columns = np.triu_indices(len(matrix), 1)
    best = np.abs(matrix[rows, columns]).argmax()
    return matrix, (int(rows[best]), int(columns[best]))


# Sets of cells


def within(dataset: xr.Dataset, radius: float) -> Bools:
    """Cells whose centres lie within `radius` km of the origin; if none does, the nearest."""
    distance = np.hypot(*np.meshgrid(dataset["x"], dataset["y"]))
    return distance < max(radius - _ROUNDING, distance.min() + _ROUNDING)


def inside_array(dataset: xr.Dataset) -> Bools:
    """Cells whose centres lie inside a centred ring of stations, or else inside their outline.

    If none does, as with stations along a line, it is all cells.
    """
    stations = geometry_from(dataset).stations
    radii = np.hypot(*stations.T)
    if np.ptp(radii) < 1e-6 and np.abs(stations.mean(axis=0)).max() < 1e-6:
        return within(dataset, radii.max())
    outline = shapely.MultiPoint(stations).convex_hull.buffer(-_ROUNDING)
    inside = shapely.contains_xy(outline, *np.meshgrid(dataset["x"], dataset["y"]))
    return inside if inside.any() else ~inside


def at_stations(dataset: xr.Dataset) -> Bools:
    """Cells that hold a station, on their border too."""

    def holds(axis: str) -> Bools:
        edges, at = dataset[f"{axis}_edge"].values, dataset[f"station_{axis}"].values[:, None]
        return (edges[:-1] - _ROUNDING <= at) & (at <= edges[1:] + _ROUNDING)

    return np.any(holds("y")[:, :, None] & holds("x")[:, None, :], axis=0)


def central_cells(dataset: xr.Dataset) -> Bools:
    """Within one and a half cells of the origin: the nine in which the paper finds agreement."""
    return within(dataset, 1.5 * float(np.diff(dataset["x_edge"]).mean()))


def cell_letters(dataset: xr.Dataset) -> np.ndarray:
    """The template's cells as the paper letters them: in reading order, with y upward."""
    shape = dataset.sizes["y"], dataset.sizes["x"]
    letters = [ascii_lowercase[at % 26] * (1 + at // 26) for at in range(shape[0] * shape[1])]
    return np.reshape(letters, shape)[::-1]


def spaced_cells(dataset: xr.Dataset, most: int) -> xr.Dataset:
    """Every cell, or on a fine grid evenly spaced rows and columns, at most `most` of each."""
    places = {axis: np.linspace(0, dataset.sizes[axis] - 1, most).round() for axis in "yx"}
    return dataset.isel({axis: np.unique(each).astype(int) for axis, each in places.items()})


def correlated_cells(posterior: xr.Dataset) -> tuple[Floats, Floats]:
    """`draws[draw, cell]` and `centres[cell, 2]`, of few enough cells to correlate every pair."""
    chosen = spaced_cells(posterior, _MOST_CORRELATED_PER_SIDE)
    centres = np.stack(np.meshgrid(chosen["x"], chosen["y"]), axis=-1).reshape(-1, 2)
    return chosen["draws"].values.reshape(-1, len(centres)).astype(float), centres


def on_common_cells(first: xr.Dataset, second: xr.Dataset) -> tuple[xr.Dataset, xr.Dataset]:
    """Cut both grids along the edges of either, and keep the ground that both cover."""
    pair = [each.drop_dims("draw", errors="ignore") for each in (first, second)]
    for axis, name in (("x", "x_edge"), ("y", "y_edge")):
        own = [each[name].values.round(9) for each in pair]
        edges = np.union1d(*own)
        edges = edges[(edges >= max(e[0] for e in own)) & (edges <= min(e[-1] for e in own))]
        centres = (edges[:-1] + edges[1:]) / 2
        for index, old in enumerate(own):
            cut = pair[index].isel({axis: np.searchsorted(old, centres) - 1}).drop_vars(name)
            pair[index] = cut.assign_coords({axis: centres, name: edges})
    return pair[0], pair[1]
