"""A stationary Gaussian field with a trend, as a Hartley series on a box larger than the grid.

With cas(θ) = cos θ + sin θ and independent coefficients c, the field Σ c cas(k·x) has the
covariance Σ var(c) cos(k·Δx), which is the same on an edge and in a corner as in the middle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from extomo.problem.ground import Basis, Product
from extomo.support.arrays import Floats, Ints

# The series repeats after this many grids, so that opposite edges are hardly correlated.
PERIOD = 1.35


@dataclass(frozen=True, eq=False)
class Series:
    """Along each axis, the vertical first, the grid has a length in `spans`, and so many `waves`.

    The coefficients form an array with the same axes. Along each come its waves and then a slope,
    and along the vertical a bend as well, if the field `varies_down`. Only a `tilted` series,
    which costs twice as much and has two axes, can be correlated along a direction that is no axis.
    """

    spans: Sequence[float]
    waves: Sequence[int]
    tilted: bool = False
    varies_down: bool = True

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the array."""
        return self.waves[0] + 2 * self.varies_down, *(count + 1 for count in self.waves[1:])

    @property
    def trend(self) -> Ints:
        """The coefficients of the level, any vertical slope and bend, and the other slopes."""
        down, *across = np.diag(self.waves)
        places = np.array([0 * down, *[down, down + (down > 0)] * self.varies_down, *across])
        return np.asarray(np.ravel_multi_index(tuple(places.T), self.shape))

    @cached_property
    def terms(self) -> tuple[Ints, Floats]:
        """The coefficients of all waves but the constant, and their wavenumbers (axis, term)."""
        places = np.arange(np.prod(self.shape)).reshape(self.shape)[tuple(map(slice, self.waves))]
        along = [_phases(count) / span for count, span in zip(self.waves, self.spans, strict=True)]
        wavenumbers = np.reshape(np.meshgrid(*along, indexing="ij"), (len(along), -1))
        return places.ravel()[1:], wavenumbers[:, 1:]

    def basis(self, places: Sequence[Floats]) -> Basis:
        """At the cells whose `places` along each axis run from 0 to 1."""
        (level, *others), down = places, np.outer(places[0], _phases(self.waves[0]))
        along = [np.outer(_phases(n), x) for n, x in zip(self.waves[1:], others, strict=True)]
        shapes = np.column_stack([level - 0.5, (2 * level - 1) ** 2])[:, : 2 * self.varies_down]
        first = np.hstack([np.cos(down) + np.sin(down), shapes])
        if not self.tilted:
            level_ones = zip(along[::-1], others[::-1], strict=True)
            return [
                Product(
                    first, *(np.vstack([np.cos(a) + np.sin(a), x - 0.5]) for a, x in level_ones)
                )
            ]
        # cas(a + b) = cas(a) cos(b) + cas(-a) sin(b)
        second, [across], [x] = np.hstack([np.cos(down) - np.sin(down), 0 * shapes]), along, others
        return [
            Product(first, np.vstack([np.cos(across), x - 0.5])),
            Product(second, np.vstack([np.sin(across), 0 * x])),
        ]


def waves_for(cells: float) -> int:
    """The odd number of waves that can draw about so many cells along an axis."""
    return 2 * int(PERIOD * cells / 2) + 1


def _phases(count: int) -> Floats:
    """How far each wave turns across the grid, in radians. The first is the constant."""
    return 2 * np.pi * np.fft.fftfreq(count, PERIOD / count)
