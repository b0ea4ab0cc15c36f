"""What time against distance says before any inversion. Units are the survey's own."""

from typing import NamedTuple, Self

import numpy as np
import scipy  # which loads its parts on first use

from extomo.support.arrays import Floats, Ints
from extomo.survey.picks.surface import LARGEST_OBJECT, as_ring, on_surface

FEWEST_PICKS = 10  # with fewer, they are no evidence
SOME_RISE = 1.1  # of apparent velocity: enough to make a single file of stations a line
_DIVING, _DIVING_IN_RING = 1.25, 1.7  # and enough to show that rays dive beneath a map
_LIKE_TIMES = 1.35  # a ratio
_KNOTS = 10


class MoveoutCurve(NamedTuple):
    """The mean time at each distance d: Σ `slopes` × min(d, `knots`), plus an `intercept`.

    It rises ever more slowly, as first arrivals do where the ground changes only with depth.
    """

    knots: Floats
    slopes: Floats
    intercept: float

    @classmethod
    def fit(cls, distances: Floats, times: Floats) -> Self:
        """To arrays of shape (pick,). Picks that lie far off it get less weight."""
        knots = np.append(np.geomspace(distances.min(), distances.max(), _KNOTS)[:-1], np.inf)
        terms = np.column_stack([np.minimum(distances[:, None], knots), np.ones(times.size)])
        weights = np.ones(times.size)
        for _ in range(4):
            fitted = scipy.optimize.nnls(terms * weights[:, None], times * weights, maxiter=1000)[0]
            misses = np.abs(times - terms @ fitted)
            weights = 1 / np.sqrt(np.maximum(misses / (2 * np.median(misses) + 1e-300), 1))
        return cls(knots, fitted[:-1], float(fitted[-1]))

    def at(self, distances: Floats) -> Floats:
        """The time at each of `distances[pick]`."""
        return np.minimum(distances[:, None], self.knots) @ self.slopes + self.intercept


def velocity_rise(distances: Floats, times: Floats) -> float:
    """The median apparent velocity of the farthest fifth of the picks, over that of the nearest.

    It is well above 1 where rays dive into faster ground.
    """
    near, far = np.quantile(distances, [0.2, 0.8])
    if times.size < FEWEST_PICKS or far < 1.5 * near:
        return 1.0
    velocities = distances / times
    return float(np.median(velocities[distances >= far]) / np.median(velocities[distances <= near]))


def rays_dive(stations: Floats, distances: Floats, times: Floats, metres: float) -> bool:
    """Whether they do, beneath `stations[station, 2]` on a map, whose unit is so many `metres`.

    Within a ring, a fast core makes apparent velocity rise too.
    """
    least = _DIVING
    if as_ring(stations) is not None:
        is_object = np.ptp(stations, axis=0).max() * metres <= LARGEST_OBJECT
        least = np.inf if is_object else _DIVING_IN_RING
    return velocity_rise(distances, times) > least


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
    late, y = (times / MoveoutCurve.fit(distances, times).at(distances))[near], y[near]
    sides = [np.median(late[side * y >= np.quantile(side * y, 0.75)]) for side in (1, -1)]
    return bool(max(sides) < _LIKE_TIMES * min(sides))


class Onset(NamedTuple):
    """How times begin. `time` is at the least `distance`, and `intercept` continues it to zero.

    They `steepen` if the slope grows with distance, which no wave along the ground can do.
    """

    distance: float
    time: float
    intercept: float
    steepen: bool

    @classmethod
    def of(cls, distances: Floats, times: Floats) -> Self | None:
        """From the medians of the three nearest groups of picks, if there are so many."""
        order, first = np.argsort(distances, kind="stable"), 0
        groups: list[Ints] = []
        while first < order.size and len(groups) < 3:
            reach = distances[order[min(first + 2, order.size - 1)]]
            last = int(np.searchsorted(distances[order], 1.3 * reach, "right"))
            groups.append(order[first:last])
            first = last
        if len(groups) < 3 or times.size < FEWEST_PICKS:
            return None
        along, taken = ([np.median(each[group]) for group in groups] for each in (distances, times))
        near, time = along[0], taken[0]
        slope, later = np.diff(taken) / np.diff(along)
        steepen = bool(later > 1.3 * max(slope, 0) and taken[2] > 1.05 * time)
        return cls(float(near), float(time), float(time - near * max(slope, 0)), steepen)
