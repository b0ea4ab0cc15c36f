"""The stations of a volume: which stand on the ground or lie in holes, and the ground through them.

Points have shape (point, 3), and `up` is 1 if their z points up.
"""

from collections.abc import Callable

import numpy as np

from extomo.support.arrays import Bools, Floats
from extomo.survey.picks.moveout import DIVING, DIVING_IN_RING, Curve, velocity_rise
from extomo.survey.picks.surface import STEEPEST_SLOPE, as_ring, on_surface

_NEIGHBOURS = 24
_LIKE_TIMES = 1.35  # a ratio
LARGEST_OBJECT = 3.0  # m: a ring of stations up to this wide is taken to be round a solid
_MOST_AT_ONCE = 1500  # points of the ground; beyond that, each place takes only its neighbours


def under_open_sky(points: Floats, up: int, cover: float = 0.0) -> Bools:
    """Whether no station near each stands above it more steeply than ground can.

    One that is higher by only so much `cover` does not count.
    """
    from scipy.spatial import KDTree  # slow to load, and only a volume needs it

    squeezed = points * [10, 10, 1]
    near = KDTree(squeezed).query(squeezed, list(range(1, min(len(points), _NEIGHBOURS) + 1)))[1]
    x, y, z = np.moveaxis(points[near] - points[:, None], -1, 0)
    return np.asarray(np.all(up * z <= np.maximum(STEEPEST_SLOPE * np.hypot(x, y), cover), axis=1))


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


def is_level_array(plan: Floats, times: Floats) -> bool:
    """Whether stations at `plan[end, pick, 2]` lie on a map, though y could be their height.

    Many sources and many receivers would then be buried, and near pairs would be faster at depth.
    """
    stations, ends = np.unique(np.concatenate(plan), axis=0, return_inverse=True)
    is_buried = ~on_surface(stations, 1)
    if min(is_buried[np.unique(end)].mean() for end in ends.reshape(2, -1)) <= 0.25:
        return False
    distances, y = np.hypot(*(plan[1] - plan[0]).T), plan[..., 1].mean(axis=0)
    near = distances <= np.quantile(distances, 1 / 3)
    late, y = (times / Curve.fit(distances, times).at(distances))[near], y[near]
    sides = [np.median(late[side * y >= np.quantile(side * y, 0.75)]) for side in (1, -1)]
    return bool(max(sides) < _LIKE_TIMES * min(sides))


def rays_dive(stations: Floats, distances: Floats, times: Floats, metres: float) -> bool:
    """Beneath `stations[station, 2]` on a map, whose unit is so many `metres`.

    Within a ring, a fast core makes apparent velocity rise too.
    """
    least = DIVING
    if as_ring(stations) is not None:
        is_object = np.ptp(stations, axis=0).max() * metres <= LARGEST_OBJECT
        least = np.inf if is_object else DIVING_IN_RING
    return velocity_rise(distances, times) > least
