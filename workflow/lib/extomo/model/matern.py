"""A Matérn field about a trend, with a sparse precision (Lindgren, Rue & Lindström 2011)."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from extomo.arrays import Floats
from extomo.model.grid import Grid
from extomo.model.trend import TREND_SPREADS, TrendPrior

# Picks cannot show that there is nothing between their rays, so the amplitude has a floor.
_AMPLITUDES = (0.02, 1.5)
_FIRST_AMPLITUDE, _FIRST_LENGTH = 0.08, 0.1  # the second is a share of the grid's size
_SLABS, _SLAB_TERMS = 0.027, 8  # the rms is the median of the adaptive prior's
_LEAST_LENGTH, _MOST_LENGTH = 0.5, 0.35  # in cells, and in grids


@dataclass(frozen=True, eq=False)
class MaternField:
    """Of smoothness 1, in log slowness. Its correlation falls to 0.6 over `lengths` in x and y.

    `scale[cell]` is length in the grid's plane over true length, in which `lengths` are given.
    """

    grid: Grid
    scale: Floats
    amplitude: float
    lengths: tuple[float, float]

    @property
    def length(self) -> float:
        return float(np.sqrt(np.prod(self.lengths)))

    @cached_property
    def precision(self) -> sparse.csc_array:
        """Shape (cell, cell)."""
        return sparse.csc_array(self._root.T @ self._root)

    @property
    def log_determinant(self) -> float:
        """Of the precision."""
        return 2 * float(np.log(np.abs(self._factor.U.diagonal())).sum())

    def draw(self, normal: Floats) -> Floats:
        """Fields of shape (cell, draw), from standard `normal` values of that shape."""
        return self._factor.solve(normal)

    def moments(self, fields: Floats) -> Floats:
        """The parts of their prior energy that size and roughness make: (2, ...) from (cell, ...).

        They are the evidence's derivatives by the logs of the two weights in the root.
        """
        whole, of_size = self._root @ fields, (self._size * fields.T).T
        return np.array([np.sum(part * whole, axis=0) for part in (of_size, whole - of_size)])

    def rescaled(self, longer: float, rougher: float) -> Self:
        """By factors on its lengths, and on its amplitude over its length, within their limits."""
        if longer != 1:
            size = np.sqrt(np.ptp(self.grid.x_edges) * np.ptp(self.grid.y_edges))
            limits = sorted([_LEAST_LENGTH * size / np.sqrt(self.grid.size), _MOST_LENGTH * size])
            longer = np.clip(longer * self.length, *limits) / self.length
        amplitude = float(np.clip(self.amplitude * longer * rougher, *_AMPLITUDES))
        across, down = self.lengths
        return replace(self, amplitude=amplitude, lengths=(across * longer, down * longer))

    @cached_property
    def _area(self) -> Floats:
        grid = self.grid
        return np.outer(np.diff(grid.y_edges), np.diff(grid.x_edges)).ravel() / self.scale**2

    @cached_property
    def _size(self) -> Floats:
        """The root's diagonal, without differences."""
        return np.sqrt(self._area / (4 * np.pi)) / (self.length * self.amplitude)

    @cached_property
    def _root(self) -> sparse.csc_array:
        """1 - lengths² × the Laplacian, scaled to turn the field into white noise."""
        grid, (across, down) = self.grid, self.lengths
        widths, heights = (sparse.diags_array(np.diff(e)) for e in (grid.x_edges, grid.y_edges))
        rough = across**2 * sparse.kron(heights, _stiffness(grid.x))
        rough += down**2 * sparse.kron(_stiffness(grid.y), widths)
        whole = sparse.diags_array(self._area) + rough
        return sparse.csc_array(sparse.diags_array(self._size / self._area) @ whole)

    @cached_property
    def _factor(self) -> SuperLU:
        return splu(self._root, "MMD_AT_PLUS_A")


def _stiffness(centres: Floats) -> sparse.sparray:
    """Its quadratic form is the integral of a squared slope along one axis."""
    ones = sparse.eye_array(centres.size, format="csr")
    steps = ones[1:] - ones[:-1]
    return steps.T @ (steps / np.diff(centres)[:, None])


@dataclass(frozen=True, eq=False)
class MaternPrior(TrendPrior):
    """The linearised method's prior. It has a `field` once the picks have chosen one."""

    field: MaternField | None = None

    def trend(self, grid: Grid) -> tuple[Floats, Floats]:
        """In a section, upright slabs follow. Picks between boreholes cannot rule them out."""
        (mean, shapes), x = super().trend(grid), np.tile(self.places(grid)[0], grid.shape[0])
        orders = np.arange(1, 1 + self.spreads.size - len(shapes))
        return mean, np.vstack([shapes, np.sqrt(2) * np.cos(np.pi * np.outer(orders, x))])

    @property
    def spreads(self) -> Floats:
        """The standard deviation of each shape of the trend."""
        slabs = 1 / np.hypot(2, np.arange(1, 1 + _SLAB_TERMS))
        slabs *= _SLABS / np.linalg.norm(slabs)
        return np.append(TREND_SPREADS[self.view], slabs if self.view == "section" else [])

    def first_field(self, grid: Grid, scale: Floats) -> MaternField:
        """A guess. Under a line, it is as much wider than deep as the grid is."""
        spans = np.array([np.ptp(grid.x_edges), np.ptp(grid.y_edges)])
        across, down = _FIRST_LENGTH * (
            spans if self.view == "line" else np.sqrt(spans * spans[::-1])
        )
        return MaternField(grid, scale, _FIRST_AMPLITUDE, self.lengths or (across, down))

    def draw(self, grid: Grid, count: int, rng: np.random.Generator) -> Floats:
        field, (mean, shapes) = self.field or self.first_field(grid, np.ones(1)), self.trend(grid)
        trends = rng.normal(0, self.spreads, (count, len(shapes))) @ shapes
        return self.bounded(mean + trends + field.draw(rng.standard_normal((grid.size, count))).T)
