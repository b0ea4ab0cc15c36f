"""The workflow's own inputs, in km and s: stations, and a true model on cells of its own."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from extomo.geometry.frame import Frame
from extomo.geometry.grid import Grid
from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.io.table.table import Quantity
from extomo.support.arrays import Floats, Ints
from extomo.support.units import METRES, SECONDS, unit_named

_IN_KM = Frame("y", "km", "s")
# Coordinates that were rounded when they were written may be this far off, as a share of a cell.
_OFF_CENTRE = 0.1


@dataclass(frozen=True, eq=False)
class CellModel:
    """`slowness[y, x]` on a grid without relief."""

    grid: Grid
    slowness: Floats

    def averaged_on(self, other: Grid) -> Floats:
        """The mean slowness over each cell of a grid that this one covers: shape (y, x)."""

        def shares(own: Floats, edges: Floats) -> Floats:
            overlaps = np.diff(np.clip(own, edges[:-1, None], edges[1:, None]), axis=1)
            return overlaps / overlaps.sum(axis=1, keepdims=True)

        rows = shares(self.grid.y_edges, other.y_edges)
        return rows @ self.slowness @ shares(self.grid.x_edges, other.x_edges).T


def read_stations(path: Path) -> Floats:
    """The columns x and y, in km: shape (station, 2)."""
    return read_table(File(path), "points").coordinates("xy", _IN_KM)


def read_model(path: Path) -> CellModel:
    """Slowness in s/km on regular cells in km, from a table or a NetCDF file.

    Either gives the cells' centres, and a slowness or a velocity for every cell.
    """
    file = File(path)
    is_netcdf = file.data.startswith((b"CDF", b"\x89HDF"))
    (x, y, given), lines = _from_netcdf(file) if is_netcdf else _from_table(file)
    slowness = _as_slowness(given)
    (x_edges, column), (y_edges, row) = _cells_along(file, x), _cells_along(file, y)
    grid = Grid(x_edges, y_edges)
    if grid.size > 100 * slowness.size:
        raise file.error("x and y must be the centres of regular cells")
    cells = row * grid.shape[1] + column
    _, first, inverse = np.unique(cells, return_index=True, return_inverse=True)
    if lines and (clash := np.flatnonzero(slowness != slowness[first][inverse])).size:
        again, earlier = lines[clash[0]], lines[first[inverse[clash[0]]]]
        raise file.error(f"this cell has another value on line {earlier}", again)
    values = np.full(grid.size, np.nan)
    values[cells] = slowness
    if (holes := grid.centres[np.isnan(values)]).size:
        raise file.error(
            f"the model has a hole at ({holes[0, 0]:g}, {holes[0, 1]:g}) km; "
            f"{len(holes):,} of its {grid.size:,} cells have no value"
        )
    return CellModel(grid, values.reshape(grid.shape))


def _from_table(file: File) -> tuple[list[Quantity], list[int]]:
    """x, y and the slowness or velocity of each row, and its line."""
    table = read_table(file, "cells")
    numbers = table.numbers(["x", "y", "slowness" if table.has("slowness") else "velocity"])
    table.refuse_faults()
    return list(numbers.values()), table.lines


def _from_netcdf(file: File) -> tuple[list[Quantity], list[int]]:
    """The same for each cell, with no lines."""
    from extomo.io.netcdf import read_result  # xarray is slow to load, and every job plans again

    dataset = read_result(file.path)
    dataset = dataset.rename({name: str(name).lower() for name in dataset.variables})
    names = [name for name in ("true_slowness", "slowness", "velocity") if name in dataset]
    if not names or set((array := dataset[names[0]].squeeze()).dims) != {"x", "y"}:
        raise file.error("needs a variable slowness(y, x) or velocity(y, x)")
    if not {"x", "y"} <= set(array.coords):
        raise file.error("needs the coordinates x and y, at the cells' centres")
    quantities = []
    for name, each in (("x", array["x"]), ("y", array["y"]), (names[0], array)):
        values = each.broadcast_like(array).transpose("y", "x").values.astype(float).ravel()
        written, role = str(each.attrs.get("units", "")), name.removeprefix("true_")
        unit = unit_named(written) or written or None
        quantities.append(Quantity(values, unit, role, f"{file.path}, {name}"))
    return quantities, []


def _as_slowness(given: Quantity) -> Floats:
    """A slowness or a velocity as slowness in s/km. Without a unit, it is in km and s."""
    given.check_unit()
    if given.role == "slowness":
        (time, length), values = (given.unit or "s/km").split("/"), given.values
    else:
        with np.errstate(divide="ignore"):
            (length, time), values = (given.unit or "km/s").split("/"), 1 / given.values
    return values * SECONDS[time] * 1e3 / METRES[length]


def _cells_along(file: File, axis: Quantity) -> tuple[Floats, Ints]:
    """The edges in km of the equal cells that have these centres, and each centre's cell."""
    distinct = np.unique(centres := axis.in_units_of(_IN_KM))
    if not (gaps := np.diff(distinct)).size:
        raise file.error(f"needs two or more values of {axis.role}")
    gaps = gaps[gaps > 1e-3 * gaps.max()]  # a centre may be written in two ways
    count = int(np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    step = np.ptp(distinct) / count
    position = (centres - distinct[0]) / step
    index = np.round(position).astype(np.int64)
    if (off := np.abs(position - index)).max() > _OFF_CENTRE:
        centre = centres[off.argmax()]
        raise file.error(f"{axis.role} = {centre:g} km is not the centre of a regular cell")
    return distinct[0] + step * (np.arange(count + 2) - 0.5), index
