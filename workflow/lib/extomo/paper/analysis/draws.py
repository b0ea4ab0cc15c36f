"""What only the draws of a posterior show: progress, correlations and ranks."""

import numpy as np
import xarray as xr

from extomo.paper.analysis.distances import batch_noise, bin_edges, wasserstein
from extomo.support.arrays import Floats, Ints

_MOST_CORRELATED_PER_SIDE = 32


def error_by_solves(
    posterior: xr.Dataset, reference: xr.Dataset | None, stops: int = 12
) -> tuple[Floats, Floats]:
    """Solves spent, and the mean distance to `reference`, had the chains stopped earlier.

    A posterior cannot judge itself, so without a reference the error is the chains' noise.
    """
    edges = bin_edges(posterior if reference is None else reference)
    draws = posterior["draws"].values
    total = draws.shape[1]
    counts = np.unique(np.geomspace(min(4, total), total, stops).round().astype(int))
    errors = []
    for count in counts:
        each = np.array([_histograms(chain[:count], edges) for chain in draws])
        if reference is None:
            errors.append(batch_noise(each, edges).mean())
        else:
            errors.append(wasserstein(each.sum(axis=0), reference["pdf"].values, edges).mean())
    return posterior["solves_by_draw"].values[counts - 1], np.array(errors)


def spaced_cells(dataset: xr.Dataset, most: int) -> xr.Dataset:
    """Every cell, or on a fine grid evenly spaced rows and columns, at most `most` of each."""
    return dataset.isel(
        {
            axis: np.unique(np.linspace(0, dataset.sizes[axis] - 1, most).round().astype(int))
            for axis in ("y", "x")
        }
    )


def correlated_cells(posterior: xr.Dataset) -> tuple[Floats, Floats]:
    """`draws[draw, cell]` and `centres[cell]`, of few enough cells to correlate every pair."""
    chosen = spaced_cells(posterior, _MOST_CORRELATED_PER_SIDE)
    centres = np.stack(np.meshgrid(chosen["x"], chosen["y"]), axis=-1).reshape(-1, 2)
    return chosen["draws"].values.reshape(-1, len(centres)).astype(float), centres


def correlations(draws: Floats) -> Floats:
    """Between the columns. A cell that never moved is correlated with nothing."""
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.nan_to_num(np.asarray(np.corrcoef(draws, rowvar=False)))


def strongest_pair(correlation: Floats) -> tuple[int, int]:
    rows, columns = np.triu_indices(len(correlation), 1)
    best = np.abs(correlation[rows, columns]).argmax()
    return int(rows[best]), int(columns[best])


def rank_counts(draws: Floats, bins: int) -> Ints:
    """Histograms, for each chain, of the ranks of `draws[chain, draw]` among all the draws."""
    ordered = np.sort(draws, axis=None)
    middle = (np.searchsorted(ordered, draws) + np.searchsorted(ordered, draws, "right")) / 2
    return np.array([np.histogram(chain, bins, (0, draws.size))[0] for chain in middle])


def _histograms(draws: Floats, edges: Floats) -> Floats:
    """From (draw, y, x) to (y, x, bin)."""
    bins, cells = edges.size - 1, draws[0].size
    index = np.clip(np.searchsorted(edges, draws) - 1, 0, bins - 1).reshape(-1, cells)
    counts = np.bincount((index + bins * np.arange(cells)).ravel(), minlength=bins * cells)
    return counts.reshape(*draws.shape[1:], bins).astype(float)
