"""One probability density of slowness for each cell, on shared bins."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.jit import kernel


@dataclass(frozen=True, eq=False)
class Marginals:
    """`mass[..., cell, bin]` sums to one over equal bins of slowness, between `edges[bin + 1]`."""

    edges: Floats
    mass: Floats

    @classmethod
    def from_weights(cls, edges: Floats, weights: Floats) -> Self:
        """Normalise `weights[..., cell, bin]`."""
        total = weights.sum(axis=-1, keepdims=True)
        if not np.all(total > 0):
            raise InputError("the data contradict each other: no slowness is left for some cell")
        return cls(edges, weights / total)

    @classmethod
    def from_logs(cls, edges: Floats, logs: Floats) -> Self:
        """Normalise `exp(logs[..., cell, bin])`, without overflow."""
        peak = np.nan_to_num(logs.max(axis=-1, keepdims=True), neginf=0.0)
        return cls.from_weights(edges, np.exp(logs - peak))

    @classmethod
    def from_draws(cls, edges: Floats, draws: Floats, weights: Floats | None = None) -> Self:
        """Histograms of the slowness `draws[..., cell]`, with optional `weights[draw]`."""
        draws = draws.reshape(-1, draws.shape[-1])
        weights = np.ones(len(draws)) if weights is None else weights
        return cls.from_weights(edges, histograms(edges, draws, weights[:, None])[0])

    @property
    def centres(self) -> Floats:
        """The slowness in the middle of each bin, shape (bin,)."""
        return (self.edges[:-1] + self.edges[1:]) / 2

    @property
    def width(self) -> float:
        """Of a bin, as a slowness."""
        return float(self.edges[1] - self.edges[0])

    @property
    def pdf(self) -> Floats:
        """Probability per unit of slowness, shape (..., cell, bin)."""
        return self.mass / self.width

    @property
    def mean(self) -> Floats:
        """Of slowness, shape (..., cell)."""
        return self.mass @ self.centres

    @property
    def std(self) -> Floats:
        """Of slowness, which is taken as uniform within a bin: shape (..., cell)."""
        between_bins = np.sum(self.mass * (self.centres - self.mean[..., None]) ** 2, axis=-1)
        return np.sqrt(between_bins + self.width**2 / 12)

    def quantile(self, level: float) -> Floats:
        """The slowness with a share `level` of the mass below it, shape (..., cell)."""
        below = np.cumsum(self.mass, axis=-1) - self.mass
        with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
            filled = np.where(
                self.mass > 0, np.clip((level - below) / self.mass, 0, 1), below < level
            )
        return self.edges[0] + self.width * filled.sum(axis=-1)

    def distance(self, other: "Marginals") -> Floats:
        """The 1-Wasserstein distance, which is a slowness: shape (..., cell)."""
        return self.width * np.abs(np.cumsum(self.mass - other.mass, axis=-1)).sum(axis=-1)


def histograms(edges: Floats, draws: Floats, weights: Floats) -> Floats:
    """Sum `weights[draw, set]` into the bins of `draws[draw, cell]`: shape (set, cell, bin)."""
    totals = np.zeros((draws.shape[1], edges.size - 1, weights.shape[1]))
    _add_to_bins(edges, np.ascontiguousarray(draws, float), np.ascontiguousarray(weights), totals)
    return np.moveaxis(totals, -1, 0)


@kernel
def _add_to_bins(edges: Floats, draws: Floats, weights: Floats, totals: Floats) -> None:
    """The loop of `histograms`, into `totals[cell, bin, set]`."""
    cells, bins, sets = totals.shape
    per_unit = bins / (edges[-1] - edges[0])
    for draw in range(len(draws)):
        for cell in range(cells):
            index = min(max(int((draws[draw, cell] - edges[0]) * per_unit), 0), bins - 1)
            for column in range(sets):
                totals[cell, index, column] += weights[draw, column]
