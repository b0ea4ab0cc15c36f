"""A model on cells of its own, such as a truth that is finer than the inversion's grid."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from extomo.geometry.grid import Grid
from extomo.io.table.headers import Kind, units_of
from extomo.io.table.numbers import read_numbers
from extomo.io.table.remarks import Remarks
from extomo.io.table.table import Table
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS, unit_named
from extomo.support.words import quoted
from extomo.survey.options import Reading
from extomo.survey.picks.formats.interface import File
from extomo.survey.picks.formats.tables import read_table

if TYPE_CHECKING:
    import xarray as xr

_QUANTITIES = ("slowness", "velocity")
_NETCDF_MARKS = (b"CDF", b"\x89HDF")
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
    _, columns = _read_columns(path, "points")
    return np.column_stack(columns)


def read_model(path: Path) -> CellModel:
    """Slowness in s/km on regular cells in km, from their centres and a slowness or velocity."""
    try:
        with path.open("rb") as file:
            is_netcdf = file.read(4).startswith(_NETCDF_MARKS)
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror}") from None
    return _from_netcdf(path) if is_netcdf else _from_table(path)


def _read_columns(path: Path, kind: Kind) -> tuple[Table, list[Floats]]:
    """x, y and any slowness, in km and s/km."""
    file = File(path, Reading(), Remarks())
    table = read_table(file, kind)
    roles = ["x", "y", *[role for role in _QUANTITIES if kind == "cells" and table.has(role)][:1]]
    numbers = read_numbers(table, roles, None, file.remarks)
    table.refuse_faults()
    return table, [
        _converted(role, each.values, each.unit, table.place(role))
        for role, each in numbers.items()
    ]


def _converted(role: str, values: Floats, unit: str | None, place: str) -> Floats:
    """Lengths in km, and either quantity as slowness in s/km. No unit means the workflow's own."""
    if unit and unit not in units_of(role):
        example = {"slowness": "s/km", "velocity": "km/s"}.get(role, "km")
        raise InputError(f"{place}: unknown unit {quoted(unit)}; use one such as {example}")
    if role not in _QUANTITIES:
        return values * METRES[unit or "km"] / 1e3
    time, length = "s", "km"
    if unit:
        time, length = unit.split("/")[:: 1 if role == "slowness" else -1]
    with np.errstate(divide="ignore"):
        return (values if role == "slowness" else 1 / values) * SECONDS[time] * 1e3 / METRES[length]


def _from_table(path: Path) -> CellModel:
    table, (x, y, slowness) = _read_columns(path, "cells")
    (x_edges, column), (y_edges, row) = _cells_along(path, "x", x), _cells_along(path, "y", y)
    grid = Grid(x_edges, y_edges)
    cells = row * grid.shape[1] + column
    _, first, inverse = np.unique(cells, return_index=True, return_inverse=True)
    if (clash := np.flatnonzero(slowness != slowness[first][inverse])).size:
        again, earlier = clash[0], first[inverse[clash[0]]]
        raise InputError(
            f"{path}, line {table.lines[again]}: the cell at ({x[again]:g}, {y[again]:g}) km has "
            f"another value on line {table.lines[earlier]}"
        )
    if grid.size > 100 * cells.size:
        raise InputError(f"{path}: x and y must be the centres of regular cells")
    values = np.full(grid.size, np.nan)
    values[cells] = slowness
    return _whole(path, grid, values.reshape(grid.shape))


def _from_netcdf(path: Path) -> CellModel:
    from extomo.io.netcdf import read_result  # xarray is slow to load, and every job plans again

    dataset = read_result(path)
    dataset = dataset.rename({name: str(name).lower() for name in dataset.variables})
    names = [name for name in ("true_slowness", *_QUANTITIES) if name in dataset.data_vars]
    if not names or set((array := dataset[names[0]].squeeze()).dims) != {"x", "y"}:
        raise InputError(f"{path}: needs a variable slowness(y, x) or velocity(y, x)")
    if not {"x", "y"} <= set(array.coords):
        raise InputError(f"{path}: needs the coordinates x and y, at the cells' centres")
    array = array.transpose("y", "x").sortby(["y", "x"])

    def converted(role: str, values: "xr.DataArray") -> Floats:
        written = str(values.attrs.get("units", ""))
        unit = unit_named(written) or written or None
        return _converted(role, values.values.astype(float), unit, f"{path}, {values.name}")

    (x_edges, column), (y_edges, row) = (
        _cells_along(path, axis, converted(axis, array[axis])) for axis in "xy"
    )
    grid = Grid(x_edges, y_edges)
    values = np.full(grid.shape, np.nan)
    values[np.ix_(row, column)] = converted(names[0].removeprefix("true_"), array)
    return _whole(path, grid, values)


def _cells_along(path: Path, axis: str, centres: Floats) -> tuple[Floats, Ints]:
    """The edges of the equal cells that have these centres, and each centre's cell."""
    distinct = np.unique(centres)
    gaps = np.diff(distinct)
    if not gaps.size:
        raise InputError(f"{path}: needs two or more values of {axis}")
    gaps = gaps[gaps > 1e-3 * gaps.max()]  # a centre may be written in two ways
    count = int(np.round(gaps / np.median(gaps[gaps < 1.5 * gaps.min()])).sum())
    step = np.ptp(distinct) / count
    position = (centres - distinct[0]) / step
    index = np.round(position).astype(np.int64)
    if (off := np.abs(position - index)).max() > _OFF_CENTRE:
        raise InputError(
            f"{path}: {axis} = {centres[off.argmax()]:g} km is not the centre of a regular cell"
        )
    return distinct[0] + step * (np.arange(count + 2) - 0.5), index


def _whole(path: Path, grid: Grid, slowness: Floats) -> CellModel:
    if (holes := np.flatnonzero(np.isnan(slowness))).size:
        x, y = grid.centres[holes[0]]
        raise InputError(
            f"{path}: the model has a hole at ({x:g}, {y:g}) km; "
            f"{holes.size:,} of its {grid.size:,} cells have no value"
        )
    return CellModel(grid, slowness)
