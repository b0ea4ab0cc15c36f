"""Which cells the picks decide, and which they only show to be slow."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import label, uniform_filter

from extomo.arrays import Bools, Floats, Ints
from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import sparse_rays
from extomo.inversion.plan import Plan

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


def judge_cells(plan: Plan, models: Floats, interval: Floats, narrowing: Floats) -> Coverage:
    """From some draws `models[draw, cell]`, and slowness's 90 % `interval[2, cell]`."""
    grid, inside = plan.grid, plan.layout.inside
    size = np.sqrt(np.outer(np.diff(grid.y_edges), np.diff(grid.x_edges))).ravel()
    lengths = _ray_lengths(plan, models)
    length, crossed = lengths.mean(axis=0), np.mean(lengths > _GRAZING * size, axis=0)
    reached = inside & (length >= _LEAST_RAYS * size) & (crossed >= MOSTLY)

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
    avoided &= _between(reached.reshape(grid.shape), plan.layout.is_line).ravel()
    patches, _ = label(avoided.reshape(grid.shape), np.ones((3, 3)))
    avoided &= np.bincount(patches.ravel())[patches.ravel()] > _LEAST_BODY * grid.size
    is_narrow = (narrowing >= _LEAST_NARROWING) & (interval[1] <= _WIDEST * interval[0])
    known = inside & plan.knowledge.touched
    avoided &= ~known
    return Coverage(length, crossed, (reached | known) & is_narrow & ~avoided, avoided)


def _between(reached: Bools, is_line: bool) -> Bools:
    """Where rays pass on both sides, shape (row, column). Beyond them, no body keeps them away."""

    def both_sides(axis: int) -> Bools:
        before: Ints = np.cumsum(reached, axis) - reached
        return (before > 0) & (before + reached < reached.sum(axis, keepdims=True))

    return both_sides(0) if is_line else both_sides(0) | both_sides(1)


def _surroundings(plan: Plan, slowness: Floats, reached: Bools) -> Floats:
    """The usual slowness of the cells `reached`: over a map, or at each depth. Shape (cell,)."""
    known = np.ma.array(slowness, mask=~reached).reshape(plan.grid.shape)
    usual = np.ma.median(known, axis=1 if plan.picks.frame.is_section else None, keepdims=True)
    if not plan.layout.is_line:  # nor is the ground beside a fast body that fills most of a row
        usual = np.ma.maximum(usual, np.ma.median(known))
    usual = np.broadcast_to(np.ma.filled(usual, np.inf), plan.grid.shape)
    if plan.layout.is_line:  # deep cover is no slow body, though bedrock lies beside it
        down = -plan.picks.frame.up
        usual = np.maximum(usual, np.minimum.accumulate(known.data[::down])[::down])
    return usual.ravel()


def _ray_lengths(plan: Plan, models: Floats) -> Floats:
    """The summed length of the inverted picks' rays, shape (model, cell)."""
    layout = plan.layout
    solver = ShortestPath(layout.ray_grid, plan.survey(plan.sigma).geometry)
    lengths = np.array(
        [sparse_rays(solver, model).sum(axis=0) for model in layout.for_rays(models)]
    )
    return lengths[:, layout.water.ground_cells(plan.grid)]
