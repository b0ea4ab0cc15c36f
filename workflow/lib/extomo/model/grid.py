"""The cells on which slowness is constant."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from extomo.arrays import Bools, Floats, Ints
from extomo.errors import InputError

# A point this near an edge, as a share of the cell, is on it.
ON_EDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Grid:
    """Rows and columns of cells, numbered row by row. Points are (x, y), in any unit of length.

    The edges rise, and have shapes (columns + 1,) and (rows + 1,). `relief` drapes the grid over
    topography: it is added to y at each of `x_edges`, and is linear between them. Cells are then
    parallelograms, and none holds air.
    """

    x_edges: Floats
    y_edges: Floats
    relief: Floats | None = None

    def __post_init__(self) -> None:
        for name in ("x_edges", "y_edges"):
            edges = np.array(getattr(self, name), dtype=float)
            if edges.ndim != 1 or edges.size < 2 or not np.all(np.diff(edges) > 0):
                raise InputError(f"grid: {name} must be two or more increasing numbers")
            object.__setattr__(self, name, edges)
        if self.relief is not None and np.shape(self.relief) != self.x_edges.shape:
            raise InputError("grid: relief needs one value for each of x_edges")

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
    def shape(self) -> tuple[int, int]:
        """Rows, then columns."""
        return self.y_edges.size - 1, self.x_edges.size - 1

    @property
    def size(self) -> int:
        """The number of cells."""
        return self.shape[0] * self.shape[1]

    @property
    def x(self) -> Floats:
        """The centres of the columns, shape (column,)."""
        return (self.x_edges[:-1] + self.x_edges[1:]) / 2

    @property
    def y(self) -> Floats:
        """The centres of the rows without the relief, shape (row,)."""
        return (self.y_edges[:-1] + self.y_edges[1:]) / 2

    @property
    def centres(self) -> Floats:
        """The centre of every cell, shape (cell, 2)."""
        x, y = (axis.ravel() for axis in np.meshgrid(self.x, self.y))
        return np.column_stack([x, y + self.relief_at(x)])

    def split(self, across: int, down: int) -> Self:
        """With each cell cut into so many equal columns and rows."""
        x, y = (
            np.interp(np.arange((edges.size - 1) * parts + 1) / parts, np.arange(edges.size), edges)
            for edges, parts in ((self.x_edges, across), (self.y_edges, down))
        )
        return type(self)(x, y, None if self.relief is None else self.relief_at(x))

    def repeated(self, values: np.ndarray, across: int, down: int) -> np.ndarray:
        """`values[cell]`, for each cell of `split`."""
        return values.reshape(self.shape).repeat(down, 0).repeat(across, 1).ravel()

    def relief_at(self, x: Floats) -> Floats:
        """The length that is added to y at each `x`, in the same shape."""
        return np.zeros_like(x) if self.relief is None else np.interp(x, self.x_edges, self.relief)

    def in_cells(self, points: Floats) -> Floats:
        """`points[point, 2]` as fractional (column, row): whole numbers on cell edges."""
        x, y = np.asarray(points, dtype=float).T
        position = np.column_stack(
            [_fraction(x, self.x_edges), _fraction(y - self.relief_at(x), self.y_edges)]
        )
        nearest = np.round(position)
        return np.where(np.abs(position - nearest) < ON_EDGE, nearest, position)

    def contains(self, points: Floats) -> Bools:
        """Whether each of `points[point, 2]` is inside the grid or on its border."""
        position = self.in_cells(points)
        return np.all((position >= 0) & (position <= self.shape[::-1]), axis=1)

    def cell_of(self, points: Floats) -> Ints:
        """The cell that holds each of `points[point, 2]`. One on an edge is in the later cell."""
        last = np.array(self.shape[::-1]) - 1
        column, row = np.clip(np.floor(self.in_cells(points)).astype(np.int64), 0, last).T
        return row * self.shape[1] + column


def _fraction(values: Floats, edges: Floats) -> Floats:
    """Positions in cells from the first of `edges`, continued beyond both ends."""
    index = np.clip(np.searchsorted(edges, values) - 1, 0, edges.size - 2)
    return index + (values - edges[index]) / np.diff(edges)[index]
