"""How far apart two posteriors are, and how much of that Monte Carlo noise would explain."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from extomo.inference.marginals import Marginals
from extomo.io.variables import grid_from, survey_from
from extomo.paper.posteriors import posterior_dataset, prior_from
from extomo.support.arrays import Bools, Floats


@dataclass(frozen=True)
class Effect:
    """A difference between two posteriors, summed up over some cells. All in s/km."""

    distance: float
    noise: float
    rms_mean: float
    rms_std: float


def bin_edges(dataset: xr.Dataset) -> Floats:
    bounds = dataset.attrs["prior_min"], dataset.attrs["prior_max"]
    return np.linspace(*bounds, dataset.sizes["slowness"] + 1)


def prior_std(dataset: xr.Dataset) -> float:
    return float(dataset.attrs["prior_max"] - dataset.attrs["prior_min"]) / 12**0.5


def bare_prior(posterior: xr.Dataset) -> xr.Dataset:
    """The uniform prior on a posterior's cells and bins: the answer that ignores the data."""
    prior, grid = prior_from(posterior), grid_from(posterior)
    flat = np.ones((grid.size, posterior.sizes["slowness"]))
    marginals = Marginals.from_weights(bin_edges(posterior), flat)
    return posterior_dataset(grid, survey_from(posterior), prior, marginals, forward_solves=0)


def cumulative(weights: Floats, edges: Floats, at: Floats | None = None) -> Floats:
    """The distribution function of `weights[..., bin]` at the bin edges, or at other points."""
    at = edges if at is None else at
    filled = np.clip((at - edges[:-1, None]) / np.diff(edges)[:, None], 0, 1)
    return weights / weights.sum(axis=-1, keepdims=True) @ filled


def wasserstein(first: Floats, second: Floats, edges: Floats) -> Floats:
    """The 1-Wasserstein distance between densities on the same bins, for each cell."""
    return _area(cumulative(first, edges) - cumulative(second, edges), edges)


def density_distance(dataset: xr.Dataset, first: str, second: str) -> Floats:
    return wasserstein(dataset[first].values, dataset[second].values, bin_edges(dataset))


def cell_distances(first: xr.Dataset, second: xr.Dataset) -> Floats:
    """Between two posteriors on the same cells. Their priors and bins may differ."""
    at = _joint_edges(first, second)
    one, other = (cumulative(each["pdf"].values, bin_edges(each), at) for each in (first, second))
    return _area(one - other, at)


def cell_noise(*posteriors: xr.Dataset) -> Floats:
    """The distance that the posteriors' sampling errors would give by themselves.

    Those errors are independent, unless two posteriors weigh the same draws. The noise is then that
    of their difference, batch by batch.
    """
    at = _joint_edges(*posteriors)
    batches = [
        cumulative(each["pdf_batch"].values, bin_edges(each), at)
        for each in posteriors
        if "pdf_batch" in each
    ]
    if len(batches) == len(posteriors) == 2 and _share_draws(*posteriors):
        batches = [batches[0] - batches[1]]
    variance = np.zeros((*posteriors[0]["mean"].shape, at.size))
    return _area(np.sqrt(sum((_scatter(each) ** 2 for each in batches), variance)), at)


def batch_noise(weights: Floats, edges: Floats) -> Floats:
    """The expected distance from the truth of the mean of `weights[batch, ..., bin]`."""
    return _area(_scatter(cumulative(weights, edges)), edges)


def measure_effect(first: xr.Dataset, second: xr.Dataset, cells: Bools | None = None) -> Effect:
    """Averages by area, over all cells or the chosen ones."""
    area = np.outer(np.diff(first["y_edge"]), np.diff(first["x_edge"]))
    weights = area if cells is None else area * cells

    def average(values: Floats) -> float:
        return float(np.average(values, weights=weights))

    return Effect(
        distance=average(cell_distances(first, second)),
        noise=average(cell_noise(first, second)),
        rms_mean=average((first["mean"].values - second["mean"].values) ** 2) ** 0.5,
        rms_std=average((first["std"].values - second["std"].values) ** 2) ** 0.5,
    )


def _share_draws(first: xr.Dataset, second: xr.Dataset) -> bool:
    return "prior_draws" in first.attrs and first.prior_draws == second.attrs.get("prior_draws")


def _scatter(batches: Floats) -> Floats:
    # Of n batches, each strays from their mean √(n - 1) times as far as that does from the truth.
    return np.abs(batches - batches.mean(axis=0)).mean(axis=0) / np.sqrt(len(batches) - 1)


def _area(gap: Floats, at: Floats) -> Floats:
    return np.asarray(np.trapezoid(np.abs(gap), at, axis=-1))


def _joint_edges(*posteriors: xr.Dataset) -> Floats:
    return np.unique(np.concatenate([bin_edges(each) for each in posteriors]))
