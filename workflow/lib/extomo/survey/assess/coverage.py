"""Which cells the picks decide, and which they only show to be slow."""

from functools import reduce
from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, uniform_filter
from scipy.spatial import KDTree

from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import sparse_rays
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.grid import Grid
from extomo.support.arrays import Bools, Floats, Ints
from extomo.survey.investigation import above, investigation_depth
from extomo.survey.model.plan import Plan

_LEAST_NARROWING, _WIDEST = 0.25, 2.0  # the second is the ratio of an interval's ends
_LEAST_RAYS, _GRAZING = 0.5, 0.1  # in a cell's sizes
MOSTLY = 0.75  # of the draws
_CLEARLY_SLOW, _AVOIDED = 1.03, 0.6
_LEAST_BODY = 0.002  # of the cells


class Coverage(NamedTuple):
    """Each has shape (cell,). `crossed` is the share of draws in which a ray crosses the cell."""

    ray_length: Floats
    crossed: Floats
    constrained: Bools
    avoided: Bools
    investigation_depth: Floats | None  # of the columns, under a line or an array


def judge_cells(plan: Plan, models: Floats, interval: Floats, narrowing: Floats) -> Coverage:
    """From some draws `models[draw, cell]`, and slowness's 90 % `interval[2, cell]`."""
    grid, inside = plan.grid, plan.layout.inside
    size = reduce(np.multiply.outer, map(np.diff, grid.edges)).ravel() ** (1 / len(grid.shape))
    lengths = felt = _ray_lengths(plan, models)
    if grid.dim == 3:  # its rays are known only to a column, and miss most cells by luck
        felt = 3 * uniform_filter(lengths.reshape(-1, *grid.shape), (1, 1, 3, 3)).reshape(
            felt.shape
        )
    length, crossed = lengths.mean(axis=0), np.mean(felt > _GRAZING * size, axis=0)
    reached = inside & (felt.mean(axis=0) >= _LEAST_RAYS * size) & (crossed >= MOSTLY)

    # Where rays go round a slow body, a far slower one would give nearly the same times.
    usual = _surroundings(plan, np.median(models, axis=0), reached)
    without_bodies = np.minimum(models[::8], usual)
    unhindered = _ray_lengths(plan, without_bodies).mean(axis=0)
    near, would_be = (
        uniform_filter(each.reshape(grid.shape), 3, mode="nearest").ravel()
        for each in (length, unhindered)
    )
    shunned = ~reached | (near < _AVOIDED * would_be)
    avoided = inside & shunned & (would_be >= _LEAST_RAYS * size)
    avoided &= interval[0] > _CLEARLY_SLOW * usual
    avoided &= _between(reached.reshape(grid.shape), plan.layout.is_surface).ravel()
    patches, _ = label(avoided.reshape(grid.shape), np.ones([3] * len(grid.shape)))
    avoided &= np.bincount(patches.ravel())[patches.ravel()] > _LEAST_BODY * grid.size
    is_narrow = (narrowing >= _LEAST_NARROWING) & (interval[1] <= _WIDEST * interval[0])
    known = inside & plan.knowledge.touched
    avoided &= ~known
    depth = None
    if plan.layout.is_surface:  # it is by chance that a ray misses one cell of the cover
        depth = investigation_depth(grid, plan.picks.frame.up, length, plan.layout.stations)
        reached = above(grid, plan.picks.frame.up, depth).ravel()
    return Coverage(length, crossed, (reached | known) & is_narrow & ~avoided, avoided, depth)


def under_spread(grid: Grid, stations: Floats) -> Bools:
    """The columns near a station that has a neighbour near, which a far shot has not."""
    places = np.unique(stations[:, :-1], axis=0)
    gaps = KDTree(places).query(places, 2)[0][:, 1]
    if grid.dim == 3:
        near, half = np.quantile(gaps, 0.7), np.diff(grid.x_edges).mean()
    else:
        near, half = np.quantile(np.diff(places[:, 0]), 0.7), np.diff(grid.x_edges) / 2
    columns = grid.centres[: grid.size // grid.shape[0], :-1]
    return np.asarray(KDTree(places[gaps <= 2 * near]).query(columns)[0] <= near + half)


def _between(reached: Bools, is_surface: bool) -> Bools:
    """Where rays pass on both sides, in the grid's shape. Beyond them, no body keeps them away."""

    def both_sides(axis: int) -> Bools:
        before: Ints = np.cumsum(reached, axis) - reached
        return (before > 0) & (before + reached < reached.sum(axis, keepdims=True))

    return both_sides(0) if is_surface else np.any([*map(both_sides, range(reached.ndim))], axis=0)


def _surroundings(plan: Plan, slowness: Floats, reached: Bools) -> Floats:
    """The usual slowness of the cells `reached`: over a map, or at each depth. Shape (cell,)."""
    known = np.ma.array(slowness, mask=~reached).reshape(plan.grid.shape[0], -1)
    usual = np.ma.median(known, axis=1 if plan.picks.frame.has_depth else None, keepdims=True)
    if not plan.layout.is_surface:  # nor is the ground beside a fast body that fills most of a row
        usual = np.ma.maximum(usual, np.ma.median(known))
    usual = np.broadcast_to(np.ma.filled(usual, np.inf), known.shape)
    if plan.layout.is_surface:  # deep cover is no slow body, though bedrock lies beside it
        down = -plan.picks.frame.up
        usual = np.maximum(usual, np.minimum.accumulate(known.data[::down])[::down])
    return usual.ravel()


def _ray_lengths(plan: Plan, models: Floats) -> Floats:
    """The summed length of the inverted picks' rays, shape (model, cell)."""
    layout, geometry = plan.layout, plan.survey(plan.sigma).geometry
    if plan.grid.dim == 3:
        eikonal = Eikonal(plan.grid, geometry, layout.touched, plan.picks.frame.up)
        return np.array([eikonal.solve(model)[1]().sum(axis=0) for model in models], float)
    solver = ShortestPath(layout.water.over(plan.grid), geometry)
    lengths = np.array(
        [sparse_rays(solver, model).sum(axis=0) for model in layout.for_rays(models)]
    )
    return lengths[:, layout.water.ground_cells(plan.grid)]
