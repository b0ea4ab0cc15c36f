"""The refractors under a line or an array, read off the draws whatever their own layers are.

A *layer* is a velocity that the typical draw keeps for some depth. A *refractor* is the top of one,
and its depth is that to a velocity between it and the layer above, just as `ask` would give it.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.ndimage import gaussian_filter1d
from scipy.signal import find_peaks

from extomo.geometry.coverage import under_spread
from extomo.inference.ensemble import Draws
from extomo.io.variables import variable
from extomo.support.arrays import Floats, Ints, evenly
from extomo.survey.depths import first_depths
from extomo.survey.model.plan import Plan
from extomo.survey.model.prior import MIDDLE_LAYERS
from extomo.survey.result import interval, interval_variables

_STEP, _BLUR = 0.025, 0.07  # in log velocity
_LEAST_CONTRAST = 1.3  # between two layers
_CLEAR_PEAK = 0.5  # the share of its height by which a layer stands out
_LEAST_ROWS = 1.5  # of a layer, within that contrast: one row may be only a blend of two
_WEATHERED = 0.6  # ground that has this share of a layer's velocity is part of it
# The velocity at the reach of the rays, over that of the last layer, if another lies beneath it,
# and if the ground only grades there.
_GOES_ON, _GRADES_ON = 1.2, 1.5
_ROWS_BENEATH = 3  # the last row that rays reach stands for so many more
_COLUMNS_READ = 24


class Refractors(NamedTuple):
    """From the top down: the `velocities` beneath them, and `depths[refractor, draw, column]`.

    None is `bedrock` if velocity goes on rising far beneath the last.
    """

    velocities: Floats
    depths: Floats
    bedrock: int | None


def refractor_findings(plan: Plan, draws: Draws, reach: float) -> xr.Dataset:
    """Down to the depth that rays `reach`. There are none where velocity only grades."""
    if not (found := _refractors(plan, draws, reach)):
        return xr.Dataset()
    frame, columns = plan.picks.frame, plan.grid.dims[2:]
    ends = interval(found.depths.swapaxes(0, 1)).reshape(3, -1, *plan.grid.shape[1:])
    unit, what = frame.length_unit, "the depth of {} below ground"
    speed = f"{unit} {frame.time_unit}-1"
    named = interval_variables(
        "interface_depth", f"interface {columns}", ends, what.format("each refractor"), unit
    )
    words = "typical velocity beneath each refractor"
    named["interface_velocity"] = variable("interface", found.velocities, words, speed)
    if (rock := found.bedrock) is not None:
        named |= interval_variables(
            "bedrock_depth", columns, ends[:, rock], what.format("the top of bedrock"), unit
        )
        named["bedrock_interface"] = variable("", rock, "index of the refractor that is bedrock")
    return xr.Dataset(named)


def bedrock_depths(plan: Plan, draws: Draws, reach: float) -> Floats | None:
    """Shape (draw, column), if there is any."""
    found = _refractors(plan, draws, reach)
    return found.depths[found.bedrock] if found and found.bedrock is not None else None


def interface_counts(plan: Plan, draws: Draws) -> Ints:
    """How many layers each draw's own structure has beneath its cover, within the grid."""
    tops = [f"{name} top" for name in (*MIDDLE_LAYERS, "rock", "fresh rock")]
    levels = draws.points[:, [plan.prior.trend(top)[0] for top in tops]]
    return np.sum(-levels < plan.grid.shape[0], axis=1)


def _refractors(plan: Plan, draws: Draws, reach: float) -> Refractors | None:
    """Where a hole met rock, the refractor nearest to it gives way to the interface that it met."""
    if not (plan.layout.is_surface and plan.prior.has_edges):
        return None
    if np.mean(interface_counts(plan, draws) > 0) <= 0.5:
        return None
    grid, up = plan.grid, plan.picks.frame.up
    velocities = 1 / draws.slowness.reshape(len(draws.points), grid.shape[0], -1)[:, ::-up]
    columns = np.flatnonzero(under_spread(grid, plan.layout.stations))
    rows = np.arange(int(plan.prior.level_of(np.array(reach)) * grid.shape[0]) + 1)
    rows = np.pad(rows.clip(max=grid.shape[0] - 1), (0, _ROWS_BENEATH), "edge")
    some = columns[evenly(columns.size, _COLUMNS_READ)]
    layers = layer_velocities(seen := velocities[:, rows][..., some])
    # Rock may be slower under part of a line, and its top is still its top.
    fastest, edges = np.median(velocities.max(axis=1), axis=0), grid.depth_edges(up)
    depths = []
    for above, beneath in pairwise(layers):
        local = np.clip(fastest, _LEAST_CONTRAST * above, beneath)
        between = np.maximum(above**0.3 * local**0.7, _WEATHERED * local)
        depths.append(np.minimum(first_depths(velocities, edges, between), edges[-1]))
    is_graded = np.median(seen[:, -1]) > _GRADES_ON * layers[-1]
    speeds, bedrock = list(layers[1:]), None if is_graded else len(depths) - 1
    if plan.knowledge.holes:
        level_set = plan.prior.field("rock top", draws.points).reshape(velocities.shape)[:, ::-up]
        levels = (0.5 - level_set[:, 0]) / grid.shape[0]
        met = plan.prior.depth_of(levels)
        if plan.knowledge.has_bedrock:
            bedrock = int(np.argmin([np.abs(each - met).mean() for each in depths] or [0]))
            depths[bedrock : bedrock + 1], speeds = [met], speeds or [layers[-1]]
        elif depths:  # the holes only keep each draw's own rock deeper
            depths[-1] = np.maximum(depths[-1], met * (levels < 1))
    return Refractors(np.array(speeds), np.array(depths), bedrock) if depths else None


def layer_velocities(velocities: Floats) -> Floats:
    """From the top down, for `velocities[draw, row, column]` whose rows also begin at the top.

    Each velocity is first reached at some row: the mean over the draws, of the median over the
    columns. The layers are the peaks of that row's derivative by log velocity. The top is one too,
    however thin. So is the bottom, if it is somewhat faster: the draws blur a weak step.
    """
    logs = np.maximum.accumulate(np.log(velocities), axis=1)
    ladder = np.arange(logs.min() - 4 * _BLUR, logs.max() + 4 * _BLUR, _STEP)
    rows = np.median(np.sum(logs[..., None] < ladder, axis=1), axis=1).mean(axis=0)
    density, apart = gaussian_filter1d(np.gradient(rows), _BLUR / _STEP), np.log(_LEAST_CONTRAST)
    peaks, shape = find_peaks(
        density, _LEAST_ROWS * _STEP / apart, distance=apart / _STEP, prominence=0
    )
    found = ladder[peaks[shape["prominences"] > _CLEAR_PEAK * density[peaks]]]
    top, bottom = np.median(logs[:, 0]), np.median(velocities[:, -1])
    layers = np.exp(found if found.size and found[0] < top + 2 * apart else np.append(top, found))
    return np.append(layers, bottom) if _GOES_ON < bottom / layers[-1] <= _GRADES_ON else layers
