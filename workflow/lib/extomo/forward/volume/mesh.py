"""The tables of the volume's solver. Lengths are in the survey's unit, from the grid's corner."""

from typing import NamedTuple

import numpy as np

from extomo.forward.shots import plan_shots
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Bools, Floats, Ints, Singles
from extomo.support.lanes import LANES

# The last bits of a time say where it came from: from a higher x, y or level, or from the source.
FROM_X, FROM_Y, FROM_Z, FROM_SOURCE, TAG = 1, 2, 4, 8, 15


class Columns(NamedTuple):
    """They count along x first. A closed border goes round them, so all have four neighbours."""

    x: Singles  # (column,)
    y: Singles  # (column,)
    relief: Singles  # (column,)
    is_open: Bools  # (column,): whether rays may cross it
    cell: Ints  # (column,): its cell in the grid's first layer
    in_row: int
    spacing: tuple[float, float]  # along x and y
    levels: Floats  # (layer + 1,): the z of the nodes, without the relief
    cells_in_layer: int
    downward: int  # the step in level that leads away from the ground


class Places(NamedTuple):
    """Where the stations are. Each lies among four columns, and in one layer."""

    column: Ints  # (station,): the first of the four
    layer: Ints  # (station,)
    shares: Floats  # (station, 3): how far it is toward the next node along x, y and z
    place: Floats  # (station, 3)


class Batches(NamedTuple):
    """Batch b has a source in each lane, and serves rays `first[b]` to `first[b + 1]`."""

    source: Ints  # (batch, lane): spare lanes repeat a source
    first: Ints  # (batch + 1,)
    datum: Ints  # (ray,)
    lane: Ints  # (ray,)
    receiver: Ints  # (ray,)


class VolumeMesh(NamedTuple):
    """All the tables of one survey."""

    columns: Columns
    stations: Places
    batches: Batches


def build_mesh(grid: Grid, geometry: Geometry, is_open: Bools, up: int) -> VolumeMesh:
    """`is_open[row, column]` says where rays may go. The columns round a station always are."""
    layers, rows, count = grid.shape
    position = grid.in_cells(geometry.stations) - [0.5, 0.5, 0]
    corner = np.clip(np.floor(position), 0, np.subtract([count, rows, layers], [2, 2, 1]))
    (i, j, layer), shares = corner.astype(np.int64).T, position - corner
    is_open = np.pad(is_open, 1)
    for row, column in np.ndindex(2, 2):
        is_open[j + 1 + row, i + 1 + column] = True

    spacing = float(np.diff(grid.x_edges).mean()), float(np.diff(grid.y_edges).mean())
    relief = grid.relief_at(*np.meshgrid(grid.x, grid.y))
    relief = np.pad(relief - relief.mean(), 1, "edge").ravel()
    row, column = np.indices(is_open.shape).reshape(2, -1) - 1
    levels, first = grid.edges[0] - grid.edges[0][0], (j + 1) * (count + 2) + i + 1
    columns = Columns(
        x=(spacing[0] * column).astype(np.float32),
        y=(spacing[1] * row).astype(np.float32),
        relief=relief.astype(np.float32),
        is_open=is_open.ravel(),
        cell=np.clip(row, 0, rows - 1) * count + np.clip(column, 0, count - 1),
        in_row=count + 2,
        spacing=spacing,
        levels=levels,
        cells_in_layer=rows * count,
        downward=-up,
    )
    east, north, rise = shares.T
    west = np.array([first, first + count + 2])
    near, far = (1 - east) * relief[west] + east * relief[west + 1]
    z = levels[layer] + rise * np.diff(levels)[layer] + (1 - north) * near + north * far
    place = np.column_stack([position[:, :2] * spacing, z])
    return VolumeMesh(columns, Places(first, layer.copy(), shares, place), _batches(geometry))


def _batches(geometry: Geometry) -> Batches:
    shots = plan_shots(geometry)
    groups = _neighbourhoods(geometry.stations[shots.station, :2], np.arange(shots.station.size))
    lane, batch = np.empty((2, shots.station.size), np.int64)
    for number, group in enumerate(groups):
        batch[group], lane[group] = number, np.arange(group.size)
    shot = np.repeat(np.arange(shots.station.size), np.diff(shots.first))
    order = np.argsort(batch[shot], kind="stable")
    return Batches(
        source=np.array([np.resize(shots.station[group], LANES) for group in groups]),
        first=np.searchsorted(batch[shot[order]], np.arange(len(groups) + 1)),
        datum=shots.datum[order],
        lane=lane[shot[order]],
        receiver=shots.receiver[order],
    )


def _neighbourhoods(plan: Floats, shots: Ints) -> list[Ints]:
    """Groups of shots that stand together, since their waves then cross a column the same way."""
    if shots.size <= LANES:
        return [shots]
    axis = np.ptp(plan[shots], axis=0).argmax()
    shots = shots[np.argsort(plan[shots, axis], kind="stable")]
    half = LANES * (-(-shots.size // LANES) // 2)
    return _neighbourhoods(plan, shots[:half]) + _neighbourhoods(plan, shots[half:])
