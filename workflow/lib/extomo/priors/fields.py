"""A stationary Gaussian field with a trend, as a Hartley series on a box larger than the grid.

With cas(θ) = cos θ + sin θ and independent coefficients c, the field Σ c cas(k·x) has the
covariance Σ var(c) cos(k·Δx), which is the same on an edge and in a corner as in the middle.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np

from extomo.arrays import Floats, Ints
from extomo.priors.ground import Basis

# The series repeats after this many grids, so that opposite edges are hardly correlated.
PERIOD = 1.35


@dataclass(frozen=True, eq=False)
class Series:
    """Along each axis, the vertical first, the grid has a length in `spans`, and so many `waves`.

    The coefficients form a matrix. Its rows are the vertical waves, then a slope and a bend. Its
    columns are the horizontal waves, then a slope along each horizontal axis. Only a `tilted`
    series, which costs twice as much, can be correlated along a direction that is no axis.
    """

    spans: Sequence[float]
    waves: Sequence[int]
    tilted: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        """Of the matrix."""
        return self.waves[0] + 2, int(np.prod(self.waves[1:])) + len(self.waves) - 1

    @property
    def trend(self) -> Ints:
        """The coefficients of the level, the vertical slope and bend, and the other slopes."""
        places = np.arange(np.prod(self.shape)).reshape(self.shape)
        return np.array([0, *places[-2:, 0], *places[0, 1 - len(self.waves) :]])

    @cached_property
    def terms(self) -> tuple[Ints, Floats]:
        """The coefficients of all waves but the constant, and their wavenumbers (axis, term)."""
        places = np.arange(np.prod(self.shape)).reshape(self.shape)[:-2, : 1 - len(self.waves)]
        along = [_phases(count) / span for count, span in zip(self.waves, self.spans, strict=True)]
        wavenumbers = np.reshape(np.meshgrid(*along, indexing="ij"), (len(along), -1))
        return places.ravel()[1:], wavenumbers[:, 1:]

    def basis(self, places: Sequence[Floats]) -> Basis:
        """At the cells whose `places` along each axis run from 0 to 1."""
        level, *others = places
        down = np.outer(level, _phases(self.waves[0]))
        along = [np.outer(_phases(n), x) for n, x in zip(self.waves[1:], others, strict=True)]
        across = reduce(np.kron, [np.exp(1j * each) for each in along])
        slopes = np.reshape(np.meshgrid(*others, indexing="ij"), (len(others), -1)) - 0.5
        shapes = np.column_stack([level - 0.5, (2 * level - 1) ** 2])
        first = np.hstack([np.cos(down) + np.sin(down), shapes])
        if not self.tilted:
            return [(first, np.vstack([across.real + across.imag, slopes]))]
        # cas(a + b) = cas(a) cos(b) + cas(-a) sin(b)
        second = np.hstack([np.cos(down) - np.sin(down), 0 * shapes])
        return [
            (first, np.vstack([across.real, slopes])),
            (second, np.vstack([across.imag, 0 * slopes])),
        ]


def waves_for(cells: float) -> int:
    """The odd number of waves that can draw about so many cells along an axis."""
    return 2 * int(PERIOD * cells / 2) + 1


def _phases(count: int) -> Floats:
    """How far each wave turns across the grid, in radians. The first is the constant."""
    return 2 * np.pi * np.fft.fftfreq(count, PERIOD / count)
