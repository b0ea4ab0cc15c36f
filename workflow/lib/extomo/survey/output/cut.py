"""A plane through a result's cells, sampled finely enough to be drawn without blocks."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from extomo.io.variables import cell_corners, grid_from, is_map, up_of
from extomo.support.arrays import Floats, Ints

_POINTS = 220  # along a side of the fine mesh, or a few more


@dataclass(frozen=True, eq=False)
class Cut:
    """Rows and columns of samples, between corners `x` and `y` of shape (row + 1, column + 1).

    `index[axis, row, column]` says where each lies among the result's cells, in fractions. In an
    upright cut, `depths[row + 1]` are those of the rows' edges below the ground.
    """

    x: Floats
    y: Floats
    index: Floats
    depths: Floats | None = None

    @classmethod
    def whole(cls, result: xr.Dataset) -> Self:
        """Of a section or a map."""
        (x, y), grid, up = cell_corners(result), grid_from(result), up_of(result)
        depths = None if is_map(result) else grid.depth_edges(up)[::-up]
        return cls(x, y, np.indices(grid.shape, float), depths)

    @classmethod
    def level(cls, result: xr.Dataset, layer: int) -> Self:
        """One layer of a volume."""
        x, y = np.meshgrid(result["x_edge"].values, result["y_edge"].values)
        rows, columns = np.indices(x[1:, 1:].shape, float)
        return cls(x, y, np.array([0 * rows + layer, rows, columns]))

    @classmethod
    def upright(cls, result: xr.Dataset, start: Floats, end: Floats) -> Self:
        """Through a volume, between two points on its map. Its x is the distance from the first."""
        grid, length = grid_from(result), float(np.hypot(*(end - start)))
        shares = np.linspace(0, 1, 2 + round(length / np.diff(grid.x_edges).mean()))
        corners = start + np.outer(shares, end - start)
        middles = np.pad((corners[:-1] + corners[1:]) / 2, ((0, 0), (0, 1)))
        column, row = grid.in_cells(middles).T[:2] - 0.5
        x, z = np.meshgrid(length * shares, grid.edges[0])
        index = np.broadcast_arrays(np.arange(grid.shape[0])[:, None], row, column)
        depths = grid.depth_edges(up_of(result))[:: -up_of(result)]
        return cls(x, z + grid.relief_at(*corners.T), np.array(index), depths)

    def cells(self, values: np.ndarray) -> Floats:
        """A value for each of the result's cells, as (row, column). NaN takes its neighbour's."""
        filled = _filled(np.asarray(values, float), np.isfinite(values))
        return ndimage.map_coordinates(filled, self.index, order=1, mode="nearest")

    def columns(self, values: np.ndarray) -> Floats:
        """A value for each of the result's columns, as (column,) of an upright cut."""
        at = self.index[1:, 0]
        return ndimage.map_coordinates(np.asarray(values, float), at, order=1, mode="nearest")

    def heights(self, depths: Floats) -> Floats:
        """The y of `depths[column]` below the ground."""
        assert self.depths is not None
        top, down = (0, 1) if self.depths[0] == 0 else (-1, -1)
        return (self.y[top, :-1] + self.y[top, 1:]) / 2 + down * depths

    @property
    def along(self) -> Floats:
        """The x of the columns' middles."""
        return (self.x[0, :-1] + self.x[0, 1:]) / 2

    @cached_property
    def _fine(self) -> list[Floats]:
        """The fine mesh's edges along rows and columns, counted in samples."""
        return [
            np.linspace(0, count, 1 + count * -(-_POINTS // count))
            for count in self.index.shape[1:]
        ]

    @cached_property
    def fine_corners(self) -> list[Floats]:
        """Their x and y."""
        at = np.meshgrid(*self._fine, indexing="ij")
        return [ndimage.map_coordinates(each, at, order=1) for each in (self.x, self.y)]

    @cached_property
    def fine_centres(self) -> list[Floats]:
        return [ndimage.uniform_filter(each, 2)[1:, 1:] for each in self.fine_corners]

    def zones(self, interfaces: Sequence[Floats]) -> Ints:
        """How many of some `interfaces`, each a depth for every column, lie above a fine cell."""
        zone = np.zeros(self.fine_centres[0].shape, int)
        for interface in interfaces:
            assert self.depths is not None
            edges = np.interp(self._fine[0], np.arange(self.depths.size), self.depths)
            along = np.interp(self.fine_centres[0][0], self.along, interface)
            zone += np.greater.outer((edges[:-1] + edges[1:]) / 2, along)
        return zone

    def smooth(self, values: Floats, zones: Ints | None = None) -> Floats:
        """`values[row, column]` on the fine mesh, by cubics that make no new highs or lows.

        Each of the `zones` is filled from the samples that lie wholly in it, so it ends sharply.
        """
        if zones is None or not zones.any():
            for axis, edges in enumerate(self._fine):
                padded = values.take(np.arange(-1, values.shape[axis] + 1), axis, mode="clip")
                curve = PchipInterpolator(np.arange(padded.shape[axis]) - 0.5, padded, axis)
                values = curve((edges[:-1] + edges[1:]) / 2)
            return values
        fine, (rows, columns) = np.empty(zones.shape), values.shape
        for zone in np.unique(zones):
            share = (zones == zone).reshape(rows, len(zones) // rows, columns, -1).mean(axis=(1, 3))
            own = _filled(values, share >= min(share.max(), 0.98))
            fine[zones == zone] = self.smooth(own)[zones == zone]
        return fine


def _filled(values: Floats, is_kept: np.ndarray) -> Floats:
    """The others take the nearest value that is kept, from above or below by preference."""
    if is_kept.all() or not is_kept.any():
        return values
    steps = [1.0, *[3.0] * (values.ndim - 1)]
    return values[tuple(ndimage.distance_transform_edt(~is_kept, steps, False, True))]
