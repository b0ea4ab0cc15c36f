"""The cells on which slowness is constant: a plane of them, or a volume."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import prod
from typing import Self

import numpy as np

from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError

# A point this near an edge, as a share of the cell, is on it.
ON_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of cells, and in a volume layers of those, in any unit of length.

    A point has its coordinates in the order x, y, z. An array of cells has its axes in the reverse
    order, so cells are numbered row by row. The last coordinate is the vertical, if there is one.

    Parameters
    ----------
    x_edges, y_edges : arrays of shapes (columns + 1,) and (rows + 1,)
        The edges of the cells, rising.
    relief : array of shape (columns + 1,), optional
        It is added to y at each of `x_edges`, and is linear between them. That drapes the grid
        over topography, so that no cell holds air. In a volume it is added to z, has the shape
        (rows + 1, columns + 1), and is bilinear.
    z_edges : array of shape (layers + 1,), optional
        These make it a volume, which only a file of picks is inverted on.

    Examples
    --------
    >>> extomo.Grid.regular(x=(0, 4), y=(0, 3), nx=4, ny=3).shape
    (3, 4)
    """

    x_edges: Floats
    y_edges: Floats
    relief: Floats | None = None
    z_edges: Floats | None = None

    def __post_init__(self) -> None:
        for name in (f"{axis}_edges" for axis in self.axes):
            edges = np.array(getattr(self, name), dtype=float)
            if edges.ndim != 1 or edges.size < 2 or not np.all(np.diff(edges) > 0):
                raise InputError(f"grid: {name} must be two or more increasing numbers")
            object.__setattr__(self, name, edges)
        corners = tuple(each.size for each in self.edges[1:])
        if self.relief is not None and np.shape(self.relief) != corners:
            raise InputError("grid: relief needs one value for each corner of the columns")

    @classmethod
    def along(cls, edges: Sequence[Floats], relief: Floats | None = None) -> Self:
        """From the `edges` along x, y and any z."""
        return cls(edges[0], edges[1], relief, *edges[2:])

    @classmethod
    def regular(cls, x: tuple[float, float], y: tuple[float, float], nx: int, ny: int) -> Self:
        """`nx` by `ny` equal cells between the given bounds."""
        if np.shape(x) != (2,) or np.shape(y) != (2,):
            raise InputError("grid: x and y are each two bounds; for given edges, use Grid(...)")
        return cls(np.linspace(*x, nx + 1), np.linspace(*y, ny + 1))

    @classmethod
    def square(cls, width: float, cells: int) -> Self:
        """A square of `cells` by `cells`, centred on the origin."""
        return cls.regular((-width / 2, width / 2), (-width / 2, width / 2), cells, cells)

    @property
    def dim(self) -> int:
        """The number of axes: 2, or 3 in a volume."""
        return 2 if self.z_edges is None else 3

    @property
    def axes(self) -> str:
        """The names of a point's coordinates, as in `xy`."""
        return "xyz"[: self.dim]

    @property
    def dims(self) -> str:
        """The names of the axes of an array of cells, as in `y x`."""
        return " ".join(self.axes[::-1])

    @property
    def edges(self) -> tuple[Floats, ...]:
        """Along each axis of an array of cells, so the vertical first."""
        return tuple(getattr(self, f"{axis}_edges") for axis in self.axes[::-1])

    @property
    def middles(self) -> tuple[Floats, ...]:
        """The cells' centres along the same axes, without the relief."""
        return tuple((edges[:-1] + edges[1:]) / 2 for edges in self.edges)

    @property
    def shape(self) -> tuple[int, ...]:
        """Any layers, then rows and columns."""
        return tuple(edges.size - 1 for edges in self.edges)

    @property
    def size(self) -> int:
        """The number of cells."""
        return prod(self.shape)

    @property
    def x(self) -> Floats:
        """The centres of the columns, shape (column,)."""
        return self.middles[-1]

    @property
    def y(self) -> Floats:
        """The centres of the rows without the relief, shape (row,)."""
        return self.middles[-2]

    @property
    def centres(self) -> Floats:
        """The centre of every cell, shape (cell, coordinate)."""
        *plan, last = (each.ravel() for each in np.meshgrid(*self.middles, indexing="ij")[::-1])
        return np.column_stack([*plan, last + self.relief_at(*plan)])

    @property
    def plane(self) -> "Grid":
        """A volume seen from above. A grid of two axes is its own."""
        return self if self.dim == 2 else Grid(self.x_edges, self.y_edges)

    def relief_at(self, x: Floats, *y: Floats) -> Floats:
        """The length that is added to the last coordinate, at arrays of the others."""
        if self.relief is None:
            return np.zeros_like(x)
        if not y:
            return np.interp(x, self.x_edges, self.relief)
        from scipy.ndimage import map_coordinates  # slow to load, and planning seldom needs it

        column, row = map(_fraction, (x, *y), (self.x_edges, self.y_edges))
        return map_coordinates(self.relief, [row, column], float, order=1, mode="nearest")

    def split(self, *parts: int) -> Self:
        """With each cell cut into so many equal parts along x, y and any z."""
        edges = list(map(_cut, self.edges[::-1], parts))
        relief = None if self.relief is None else self.relief_at(*np.meshgrid(*edges[:-1]))
        return self.along(edges, relief)

    def repeated(self, values: np.ndarray, *parts: int) -> np.ndarray:
        """`values[cell]`, for each cell of `split`."""
        values = values.reshape(self.shape)
        for axis, count in enumerate(parts[::-1]):
            values = values.repeat(count, axis)
        return values.ravel()

    def places(self, up: int) -> list[Floats]:
        """The centres from 0 to 1 along each axis. On the first, that is by count, from the top.

        Here and below, `up` is 1 if the last coordinate points up, and -1 if it points down.
        """
        level = ((np.arange(self.shape[0]) + 0.5) / self.shape[0])[::-up]
        across = zip(self.middles[1:], self.edges[1:], strict=True)
        return [level, *((middles - edges[0]) / np.ptp(edges) for middles, edges in across)]

    def depth_edges(self, up: int) -> Floats:
        """The edges of the first axis as depths below the top, rising. Shape (layer + 1,)."""
        return np.sort(np.max(up * self.edges[0]) - up * self.edges[0])

    def above(self, depth: Floats, up: int) -> Bools:
        """The cells whose centres are above a `depth` for each column, in the grid's shape."""
        edges = self.depth_edges(up)
        return np.less.outer((edges[:-1] + edges[1:])[::-up] / 2, depth)

    def in_cells(self, points: Floats) -> Floats:
        """`points[point, coordinate]` counted in cells, so that edges are whole numbers."""
        *plan, last = np.asarray(points, dtype=float).T
        undraped = *plan, last - self.relief_at(*plan)
        position = np.column_stack(list(map(_fraction, undraped, self.edges[::-1])))
        nearest = np.round(position)
        return np.where(np.abs(position - nearest) < ON_EDGE, nearest, position)

    def contains(self, points: Floats) -> Bools:
        """Whether each of `points[point, coordinate]` is inside the grid or on its border."""
        position = self.in_cells(points)
        return np.all((position >= 0) & (position <= self.shape[::-1]), axis=1)

    def cell_of(self, points: Floats) -> Ints:
        """The cell that holds each of `points[point, coordinate]`; on an edge, the later one."""
        indices = np.floor(self.in_cells(points)).astype(np.int64).T[::-1]
        return np.asarray(np.ravel_multi_index(tuple(indices), self.shape, mode="clip"))


def _cut(edges: Floats, parts: int) -> Floats:
    return np.interp(np.arange((edges.size - 1) * parts + 1) / parts, np.arange(edges.size), edges)


def _fraction(values: Floats, edges: Floats) -> Floats:
    """Positions in cells from the first of `edges`, continued beyond both ends."""
    index = np.clip(np.searchsorted(edges, values) - 1, 0, edges.size - 2)
    return index + (values - edges[index]) / np.diff(edges)[index]
