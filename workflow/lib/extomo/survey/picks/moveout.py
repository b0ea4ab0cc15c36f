"""What time against distance says before any inversion. Units are the survey's own."""

from typing import NamedTuple, Self

import numpy as np

from extomo.support.arrays import Floats

FEWEST_PICKS = 10  # with fewer, they are no evidence
SOME_RISE = 1.1  # of apparent velocity: enough to make a single file of stations a line
DIVING, DIVING_IN_RING = 1.25, 1.7  # and enough to show that rays dive beneath a map
_KNOTS = 10


class Curve(NamedTuple):
    """The mean time at each distance d: Σ `slopes` × min(d, `knots`), plus an `intercept`.

    It rises ever more slowly, as first arrivals do where the ground changes only with depth.
    """

    knots: Floats
    slopes: Floats
    intercept: float

    @classmethod
    def fit(cls, distances: Floats, times: Floats) -> Self:
        """To arrays of shape (pick,). Picks that lie far off it get less weight."""
        from scipy.optimize import nnls  # slow to load, and only a crooked line needs it

        knots = np.append(np.geomspace(distances.min(), distances.max(), _KNOTS)[:-1], np.inf)
        terms = np.column_stack([np.minimum(distances[:, None], knots), np.ones(times.size)])
        weights = np.ones(times.size)
        for _ in range(4):
            fitted = nnls(terms * weights[:, None], times * weights, maxiter=1000)[0]
            misses = np.abs(times - terms @ fitted)
            weights = 1 / np.sqrt(np.maximum(misses / (2 * np.median(misses) + 1e-300), 1))
        return cls(knots, fitted[:-1], float(fitted[-1]))

    def at(self, distances: Floats) -> Floats:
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
        groups: list[list[float]] = []
        while first < order.size and len(groups) < 3:
            reach = distances[order[min(first + 2, order.size - 1)]]
            last = int(np.searchsorted(distances[order], 1.3 * reach, "right"))
            groups.append(
                [float(np.median(each[order[first:last]])) for each in (distances, times)]
            )
            first = last
        if len(groups) < 3 or times.size < FEWEST_PICKS:
            return None
        (near, *_), (time, *_) = along, taken = np.transpose(groups)
        slope, later = np.diff(taken) / np.diff(along)
        steepen = bool(later > 1.3 * max(slope, 0) and taken[2] > 1.05 * time)
        return cls(float(near), float(time), float(time - near * max(slope, 0)), steepen)
