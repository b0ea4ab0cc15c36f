"""A crooked line is inverted as if it were pulled straight, which changes some offsets."""

from typing import NamedTuple, Self

import numpy as np

from extomo.support.arrays import Bools, Floats
from extomo.survey.picks.moveout import MoveoutCurve
from extomo.survey.picks.picks import Picks

_SLIGHT = 1e-6  # a share of an offset
_PICKS_OF_A_SHOT, _MOST_SHOTS = 8, 100


class Flattening(NamedTuple):
    """`lag[pick]` is the time at the true offset, less that at the offset in the section.

    It is read off the curve of all picks. A shot's own curve gives another, and their
    differences, `misses[pick]`, stand for the error that is left. Both are in the unit of time.
    """

    lag: Floats
    misses: Floats

    @classmethod
    def of(cls, picks: Picks, used: Bools) -> Self:
        """From the picks that are `used[pick]`."""
        true, flat, sources = picks.distances, picks.flat_distances, picks.pairs[:, 0]
        if np.abs(flat / true - 1).max() < _SLIGHT:
            return cls(0 * true, 0 * true)

        def lag_by(chosen: Bools) -> Floats:
            curve = MoveoutCurve.fit(true[chosen & used], picks.times[chosen & used])
            return curve.at(true) - curve.at(flat)

        lag, counts = lag_by(used), np.bincount(sources[used])
        # Where no shot has a curve of its own, the slope is taken to be known to a third.
        misses = lag / 3
        for shot in np.flatnonzero(counts >= _PICKS_OF_A_SHOT)[:_MOST_SHOTS]:
            misses = np.where(sources == shot, lag_by(sources == shot) - lag, misses)
        return cls(lag, misses)

    def in_sigmas(self, sigma: Floats) -> tuple[float, float]:
        """The largest lag, and the rms of what is left."""
        return float(np.abs(self.lag / sigma).max()), float(
            np.mean((self.misses / sigma) ** 2) ** 0.5
        )
