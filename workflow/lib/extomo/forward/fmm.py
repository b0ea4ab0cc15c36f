"""The fast marching method as a forward model on cells."""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.errors import InputError
from extomo.forward.interface import ForwardModel, register_gradient
from extomo.forward.marching import BORDER, Mesh, march, march_adjoint
from extomo.forward.rays import add_segment, path_lengths
from extomo.forward.shots import Shots, plan_shots
from extomo.jit import inlined, kernel
from extomo.model.grid import Grid
from extomo.model.survey import Geometry

# The stencil is poor where the front curves sharply, so nodes within this many intervals of the
# source start from the time along a straight ray.
SEED_RADIUS = 2.01


class FmmArrays(NamedTuple):
    """Positions are in intervals from the mesh's first node, border included."""

    mesh: Mesh
    shots: Shots
    x_edges: Floats
    y_edges: Floats
    nodes: Ints  # all but the border
    node_cells: Ints  # the four cells around each of those; some repeat
    size: int  # nodes, with the border
    stations: Floats  # (station, 2)
    first_seed: Ints  # (shot + 1,)
    seeds: Ints  # (seed,): the nodes that start from a straight ray
    seed_rays: Floats  # (seed, cell)
    corners: Ints  # (entry of `shots`, 4): the nodes around each receiver
    corner_weights: Floats  # likewise


class FastMarching(ForwardModel):
    """Nodes cut each cell's sides into `intervals` parts, and take its cells' mean slowness.

    Receivers interpolate between nodes. Rays run down the gradient of the time field, so the
    time along them differs from the marched time by the mesh error.
    """

    least_over_rays = False

    def __init__(self, grid: Grid, geometry: Geometry, intervals: int = 4) -> None:
        super().__init__(grid, geometry)
        if intervals < 1:
            raise InputError(f"intervals: must be at least 1, got {intervals}")
        widths, heights = np.diff(grid.x_edges), np.diff(grid.y_edges)
        if grid.relief is not None or max(np.ptp(d) / d[0] for d in (widths, heights)) > 1e-9:
            raise InputError("fast marching needs equal cells and no relief")
        rows, columns = grid.shape
        stride = columns * intervals + 1 + 2 * BORDER
        mesh = Mesh(stride, widths[0] / intervals, heights[0] / intervals)
        i, j = (a.ravel() for a in np.mgrid[: rows * intervals + 1, : columns * intervals + 1])
        nodes = (i + BORDER) * stride + j + BORDER
        node_cells = [
            np.clip((i - di) // intervals, 0, rows - 1) * columns
            + np.clip((j - dj) // intervals, 0, columns - 1)
            for di in (0, 1)
            for dj in (0, 1)
        ]

        shots = plan_shots(geometry)
        position = grid.in_cells(geometry.stations) * intervals
        points = np.column_stack([grid.x_edges[0] + j * mesh.dx, grid.y_edges[0] + i * mesh.dy])
        near = [np.hypot(j - x, i - y) < SEED_RADIUS for x, y in position[shots.station]]
        seed_rays = [
            path_lengths(grid, np.array([geometry.stations[station], point]))
            for station, chosen in zip(shots.station, near, strict=True)
            for point in points[chosen]
        ]

        corner = np.minimum(position.astype(np.int64), [j[-1] - 1, i[-1] - 1])[shots.receiver]
        u, v = (position[shots.receiver] - corner).T
        self.arrays = FmmArrays(
            mesh=mesh,
            shots=shots,
            x_edges=grid.x_edges,
            y_edges=grid.y_edges,
            nodes=nodes,
            node_cells=np.column_stack(node_cells).astype(np.uint32),
            size=(rows * intervals + 1 + 2 * BORDER) * stride,
            stations=position + BORDER,
            first_seed=np.cumsum([0, *map(np.count_nonzero, near)]),
            seeds=np.concatenate([nodes[chosen] for chosen in near]),
            seed_rays=np.array(seed_rays),
            corners=np.add.outer((corner + BORDER) @ [1, stride], [0, 1, stride, stride + 1]),
            corner_weights=np.column_stack([(1 - u) * (1 - v), u * (1 - v), (1 - u) * v, u * v]),
        )

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        if lengths.size:
            _trace(self.arrays, models, times, lengths)
        else:
            nothing = np.empty(0)
            _gradient(self.arrays, models, nothing, nothing, times, np.empty((0, 0)))


@kernel
def _node_slowness(fmm: FmmArrays, model: Floats) -> Floats:
    """The mean of `model[cell]` around each node, and zero on the border: shape (node,)."""
    slowness, cells = np.zeros(fmm.size), fmm.node_cells
    for index, node in enumerate(fmm.nodes):
        upper = model[cells[index, 0]] + model[cells[index, 1]]
        slowness[node] = (upper + model[cells[index, 2]] + model[cells[index, 3]]) / 4
    return slowness


@kernel
def _shoot(
    fmm: FmmArrays, shot: int, model: Floats, slowness: Floats, everywhere: bool, times: Floats
) -> tuple[Floats, Ints]:
    """Fill one shot's `times[datum]`. Returns the time at each node, and their order of arrival."""
    known, order = np.empty(fmm.size), np.empty(fmm.size, np.int64)
    start, stop = fmm.first_seed[shot], fmm.first_seed[shot + 1]
    first, last = fmm.shots.first[shot], fmm.shots.first[shot + 1]
    targets = fmm.corners[first : first if everywhere else last].ravel()
    seed_times = fmm.seed_rays[start:stop] @ model
    passed = march(fmm.mesh, slowness, fmm.seeds[start:stop], seed_times, targets, known, order)
    for entry in range(first, last):
        time = 0.0
        for corner in range(4):
            time += fmm.corner_weights[entry, corner] * known[fmm.corners[entry, corner]]
        times[fmm.shots.datum[entry]] = time
    return known, order[:passed]


@kernel
def _gradient(
    fmm: FmmArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient` of the marched times themselves, by the adjoint."""
    shots = fmm.shots
    for model in range(len(models)):
        slowness, node_gradient = _node_slowness(fmm, models[model]), np.zeros(fmm.size)
        for shot in range(shots.station.size):
            known, order = _shoot(fmm, shot, models[model], slowness, False, times[model])
            if not observed.size:
                continue
            adjoint = np.zeros(fmm.size)
            for entry in range(shots.first[shot], shots.first[shot + 1]):
                datum = shots.datum[entry]
                weight = precision[datum] * (times[model, datum] - observed[datum])
                for corner in range(4):
                    adjoint[fmm.corners[entry, corner]] += (
                        weight * fmm.corner_weights[entry, corner]
                    )
            march_adjoint(fmm.mesh, slowness, known, order, adjoint, node_gradient)
            for seed in range(fmm.first_seed[shot], fmm.first_seed[shot + 1]):
                for cell in range(gradient.shape[1]):
                    gradient[model, cell] += adjoint[fmm.seeds[seed]] * fmm.seed_rays[seed, cell]
        for index, node in enumerate(fmm.nodes[: fmm.nodes.size if observed.size else 0]):
            for corner in range(4):
                gradient[model, fmm.node_cells[index, corner]] += node_gradient[node] / 4


register_gradient(FmmArrays, _gradient)


@kernel
def _trace(fmm: FmmArrays, models: Floats, times: Floats, lengths: Floats) -> None:
    """Fill `times[model, datum]`, and add the rays to `lengths[model, datum, cell]`."""
    shots = fmm.shots
    for model in range(len(models)):
        slowness = _node_slowness(fmm, models[model])
        for shot, source in enumerate(shots.station):
            known, _ = _shoot(fmm, shot, models[model], slowness, True, times[model])
            field = known.reshape(-1, fmm.mesh.stride)
            for entry in range(shots.first[shot], shots.first[shot + 1]):
                ray = lengths[model, shots.datum[entry]]
                _descend(fmm, field, shots.receiver[entry], source, ray)


@kernel
def _descend(fmm: FmmArrays, field: Floats, receiver: int, source: int, lengths: Floats) -> None:
    """Add to `lengths[cell]` the steepest descent of the times `field[row, column]`.

    It runs from the receiver to the source, half an interval a step.
    """
    x, y = fmm.stations[receiver, 0], fmm.stations[receiver, 1]
    source_x, source_y = fmm.stations[source, 0], fmm.stations[source, 1]
    dx, dy = fmm.mesh.dx, fmm.mesh.dy
    x0, y0 = fmm.x_edges[0] - BORDER * dx, fmm.y_edges[0] - BORDER * dy
    last_x, last_y = field.shape[1] - BORDER - 1.0, field.shape[0] - BORDER - 1.0
    while x != source_x or y != source_y:
        if np.hypot(x - source_x, y - source_y) < SEED_RADIUS:
            next_x, next_y = source_x, source_y
        else:
            slope_x = (_sample(field, x + 0.5, y) - _sample(field, x - 0.5, y)) / dx
            slope_y = (_sample(field, x, y + 0.5) - _sample(field, x, y - 0.5)) / dy
            scale = 0.5 * min(dx, dy) / max(np.hypot(slope_x, slope_y), 1e-300)
            next_x = min(max(x - scale * slope_x / dx, BORDER), last_x)
            next_y = min(max(y - scale * slope_y / dy, BORDER), last_y)
            if not _sample(field, next_x, next_y) < _sample(field, x, y) * (1 - 1e-9):
                # Stalled in a sharp valley: go to the earliest node nearby.
                row, column = round(y) - 1, round(x) - 1
                earliest = field[row : row + 3, column : column + 3].argmin()
                next_x, next_y = float(column + earliest % 3), float(row + earliest // 3)
                if next_x == x and next_y == y:
                    next_x, next_y = source_x, source_y
        start_x, start_y, x, y = x0 + x * dx, y0 + y * dy, next_x, next_y
        add_segment(fmm.x_edges, fmm.y_edges, start_x, start_y, x0 + x * dx, y0 + y * dy, lengths)


@inlined
def _sample(field: Floats, x: float, y: float) -> float:
    """`field[row, column]` at a position in intervals: bilinear, and continued past the edge."""
    column = min(max(int(x), BORDER), field.shape[1] - BORDER - 2)
    row = min(max(int(y), BORDER), field.shape[0] - BORDER - 2)
    u, v = x - column, y - row
    lower = (1 - u) * field[row, column] + u * field[row, column + 1]
    upper = (1 - u) * field[row + 1, column] + u * field[row + 1, column + 1]
    return (1 - v) * lower + v * upper
