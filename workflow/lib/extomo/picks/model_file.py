"""A true model, stations, an outline or the ground, read from a file as tolerantly as picks are."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.errors import InputError
from extomo.model.cells import CellModel
from extomo.model.grid import Grid
from extomo.picks.formats.interface import File
from extomo.picks.formats.tables import read_table
from extomo.picks.frame import Frame
from extomo.picks.headers import Kind, units_of
from extomo.picks.numbers import Quantity, read_numbers
from extomo.picks.options import Reading
from extomo.picks.remarks import Remarks, quoted
from extomo.picks.table import Table
from extomo.picks.track import THIN, Track
from extomo.picks.units import METRES, SECONDS, unit_named

if TYPE_CHECKING:
    import xarray as xr

_QUANTITIES = ("slowness", "velocity")
_NETCDF_MARKS = (b"CDF", b"\x89HDF")
# Coordinates that were rounded when they were written may be this far off, as a share of a cell.
_OFF_CENTRE = 0.1


def read_stations(path: Path) -> Floats:
    """The columns x and y, in km: shape (station, 2)."""
    _, columns = _read_columns(path, "points")
    return np.column_stack(columns)


def read_outline(path: Path, frame: Frame) -> Floats:
    """The corners of a polygon, shape (corner, 2), in a survey's first two coordinates."""
    return _corners(read_table(File(path, Reading(), Remarks()), "outline"), frame)


def read_polygon(path: Path, frame: Frame) -> tuple[Floats, bool]:
    """The same, and whether the file gives depths below ground, in a section of elevations."""
    table = read_table(File(path, Reading(), Remarks()), "outline")
    has_depths = frame.axes[1] == "elevation" and table.has("depth") and not table.has("elevation")
    return _corners(table, replace(frame, second="depth") if has_depths else frame), has_depths


def _corners(table: Table, frame: Frame) -> Floats:
    names = [frame.axes[1], *[name for name in ("y", "z") if not frame.is_geographic]]
    roles = [frame.axes[0], next(filter(table.has, names), frame.axes[1])]
    corners = np.column_stack(lengths_in(table, roles, frame))
    if len(corners) < 3 or np.linalg.matrix_rank(corners - corners[0]) < 2:
        raise InputError(
            f"{table.path}: an outline needs three or more corners that are not in line"
        )
    return corners


def read_ground(
    path: Path, frame: Frame, track: Track | None, surface: float, remarks: Remarks
) -> Floats:
    """Points of the ground from left to right, in the stations' coordinates: (point, coordinate).

    Beside picks that have elevations, its depths count from the `surface`.
    """
    table = read_table(File(path, Reading(), remarks), "ground")
    names = [frame.second, "elevation", "depth", "z", *["y"] * frame.is_section]
    [height] = lengths_in(table, [name := next(filter(table.has, names), frame.second)], frame)
    if name in ("depth", "elevation") and name != frame.second:
        top = surface * (name == "depth")
        remarks.notes.append(f"{path.name}: {name} counts from {frame.second} {top:z.7g}.")
        height = top - height
    if frame.is_volume:
        return np.unique(np.column_stack([*lengths_in(table, "xy", frame), height]), axis=0)
    x = along_section(table, frame, track if name != "y" else None, remarks)
    order = np.argsort(x, kind="stable")
    if (sheer := np.flatnonzero((np.diff(x[order]) == 0) & (np.diff(height[order]) != 0))).size:
        first, second = (table.lines[order[sheer[0] + step]] for step in (0, 1))
        raise InputError(
            f"{path}, line {second}: the ground has another height at this x on line {first}; "
            "a wall must lean a little"
        )
    return np.unique(np.column_stack([x, height]), axis=0)


def along_section(table: Table, frame: Frame, track: Track | None, remarks: Remarks) -> Floats:
    """The section's x of each row: as given, or from its place on the map beside a `track`."""
    roles = ["lon", "lat"] if track and track.chart else ["x", "y"]
    if not (track and all(map(table.has, roles))):
        if track and (track.chart or np.ptp(track.corners[:, 1]) > 0):
            start = ", ".join(f"{each:.9g}" for each in track.at(np.zeros(1))[0].round(6))
            remarks.doubts.append(
                f"{table.path.name} gives only a distance along the line, which starts at "
                f"({start}). If yours starts elsewhere, give {' and '.join(roles)} instead."
            )
        return lengths_in(table, ["chainage" if table.has("chainage") else "x"], frame)[0]
    x, aside = track.locate(np.column_stack(lengths_in(table, roles, frame)))
    far = np.abs(aside).argmax()
    words = f"{table.path}, line {table.lines[far]}: lies {abs(aside[far]):.3g} {frame.length_unit}"
    length = np.hypot(*(track.corners[-1] - track.corners[0]))
    if abs(aside[far]) > length / 2:
        raise InputError(f"{words} from the line; has it the coordinates of the picks?")
    if abs(aside[far]) > THIN * length:
        remarks.doubts.append(f"{words} beside the line, and is moved onto it.")
    return x


def lengths_in(table: Table, roles: Sequence[str], frame: Frame) -> list[Floats]:
    """These columns in degrees, or in the survey's unit of length, which is theirs by default."""
    if missing := [role for role in roles if not table.has(role)]:
        place = f"{table.path}, line {table.header_line}"
        raise InputError(f"{place}: needs a column {missing[0]}, as the picks have")
    numbers = read_numbers(table, roles, None, Remarks())
    table.refuse_faults()
    return [in_length_unit(table, role, numbers[role], frame) for role in roles]


def in_length_unit(table: Table, role: str, column: Quantity, frame: Frame) -> Floats:
    """A column's values. Degrees stay as they are."""
    if column.unit and column.unit not in units_of(role):
        raise InputError(f"{table.place(role)}: unknown unit {quoted(column.unit)}")
    return column.values * METRES.get(column.unit or "", own := METRES[frame.length_unit]) / own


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
