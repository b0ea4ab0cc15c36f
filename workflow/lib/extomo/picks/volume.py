"""The stations of a volume: which stand on the ground or lie in holes, and the ground through them.

Points have shape (point, 3), and `up` is 1 if their z points up.
"""

from collections.abc import Callable

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.picks.moveout import DIVING, velocity_rise
from extomo.picks.surface import STEEPEST_SLOPE, on_surface

_NEIGHBOURS = 24
_MOST_AT_ONCE = 1500  # points of the ground; beyond that, each place takes only its neighbours


def under_open_sky(points: Floats, up: int) -> Bools:
    """Whether no station near each stands above it more steeply than ground can."""
    from scipy.spatial import KDTree  # slow to load, and only a volume needs it

    squeezed = points * [10, 10, 1]
    near = KDTree(squeezed).query(squeezed, list(range(1, min(len(points), _NEIGHBOURS) + 1)))[1]
    x, y, z = np.moveaxis(points[near] - points[:, None], -1, 0)
    return np.asarray(np.all(up * z <= STEEPEST_SLOPE * np.hypot(x, y), axis=1))


def ground_through(points: Floats) -> Callable[[Floats], Floats]:
    """The z of a surface through them, at any `plan[place, 2]`. Far away, it is their plane."""
    from scipy.interpolate import RBFInterpolator

    if np.ptp(points[:, 2]) == 0:
        return lambda plan: np.full(len(plan), points[0, 2])
    known, which = np.unique(points[:, :2], axis=0, return_inverse=True)
    middle, z = known.mean(axis=0), np.bincount(which, points[:, 2]) / np.bincount(which)
    # Stations that keep near one line say nothing of the slope across it.
    slope = np.linalg.lstsq(known - middle, z - z.mean(), rcond=0.1)[0]
    neighbours = _NEIGHBOURS if len(known) > _MOST_AT_ONCE else None
    rest = RBFInterpolator(
        known - middle, z - (known - middle) @ slope, neighbours, kernel="linear"
    )
    return lambda plan: rest(plan - middle) + (plan - middle) @ slope


def is_surface_array(plan: Floats, times: Floats) -> bool:
    """Whether stations at `plan[end, pick, 2]` lie on a map, though y could be their height.

    Their rays dive, and yet many sources and many receivers would then be buried.
    """
    buried = (1 - on_surface(np.unique(end, axis=0), 1).mean() for end in plan)
    return min(buried) > 0.25 and rays_dive(plan, times)


def rays_dive(plan: Floats, times: Floats) -> bool:
    return velocity_rise(np.hypot(*(plan[1] - plan[0]).T), times) > DIVING
