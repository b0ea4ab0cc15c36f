"""A prior as independent Gaussian coefficients, whose variances may have unknown scales.

Each stationary field is a Hartley series with a trend, on a box larger than the grid. With
cas(θ) = cos θ + sin θ and independent coefficients c, the field Σ c cas(k·x) has the covariance
Σ var(c) cos(k·Δx), which is the same on an edge and in a corner as in the middle.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.grid import Grid
from extomo.problem.ground import Basis, Blur, Ground, Product
from extomo.support.arrays import Floats, Ints, Singles

_NUDGE = 1e-5
_SHARP = 1e-6
_FAINT = 0.05  # waves that hardly show within the grid are not used to draw a shape
# The series repeats after this many grids, so that opposite edges are hardly correlated.
PERIOD = 1.35


class Scale(NamedTuple):
    """A positive quantity: least + median × exp(log_spread × h), for a standard normal *hyper* h.

    With no `log_spread`, it is known.
    """

    median: float
    log_spread: float = 0.0
    least: float = 0.0

    def times(self, factor: float) -> "Scale":
        """The same quantity, in a unit that is smaller by this `factor`."""
        return Scale(factor * self.median, self.log_spread, factor * self.least)


class Spectrum(NamedTuple):
    """Matérn variances for some coefficients, which sum to the square of the amplitude.

    They are in proportion to (1 + |M k|²)^-decay, for the `wavenumbers[axis, term]` k, whose first
    axis is the vertical. Without a `tilt`, M holds the correlation's lengths: `length / stretch`
    vertically, and `length × stretch` horizontally. In all, M is `length` times the matrix
    exponential of [[-log stretch, log tilt], [log tilt, log stretch]].
    """

    name: str
    coefficients: Ints  # (term,)
    wavenumbers: Floats
    amplitude: Scale
    length: Scale
    decay: Scale
    stretch: Scale = Scale(median=1.0)
    tilt: Scale = Scale(median=1.0)


@dataclass(frozen=True, eq=False)
class Variances:
    """`fixed[coefficient]`, plus the spectra. Their unknown scales are standard normal `hypers`."""

    fixed: Floats
    spectra: Sequence[Spectrum] = ()

    @cached_property
    def hypers(self) -> int:
        """How many scales are unknown."""
        return int(np.count_nonzero(self._scales[..., 1]))

    def scales(self, hypers: Floats) -> Floats:
        """Those of `Spectrum`, in its order: (..., spectrum, 5), from `hypers[..., hyper]`."""
        median, spread, least = np.moveaxis(self._scales, -1, 0)
        standard = np.zeros((*hypers.shape[:-1], *spread.shape))
        standard[..., spread > 0] = hypers
        return least + median * np.exp(spread * standard)

    def at(self, hypers: Floats) -> Floats:
        """Shape (coefficient,)."""
        if not self.spectra:
            return self.fixed
        spectrum, coefficient, products = self._terms
        amplitude, length, decay, stretch, tilt = self.scales(hypers).T
        logs = np.log([stretch, tilt])
        norm = np.hypot(*logs) + 1e-12
        metric = length**2 * np.array([np.cosh(2 * norm), *(logs * np.sinh(2 * norm) / norm)])
        power = (1 + np.sum(metric[:, spectrum] * products, axis=0)) ** -decay[spectrum]
        power *= (amplitude**2 / np.bincount(spectrum, power))[spectrum]
        return self.fixed + np.bincount(coefficient, power, self.fixed.size)

    def log_slopes(self, hypers: Floats) -> Floats:
        """The derivatives of the log variances, shape (hyper, coefficient)."""
        nudged = [self.at(hypers + step) for step in _NUDGE * np.eye(hypers.size)]
        return np.log(np.reshape(nudged, (-1, self.fixed.size)) / self.at(hypers)) / _NUDGE

    @cached_property
    def _scales(self) -> Floats:
        return np.array([each[-5:] for each in self.spectra], dtype=float).reshape(-1, 5, 3)

    @cached_property
    def _terms(self) -> tuple[Ints, Ints, Floats]:
        sizes = [each.coefficients.size for each in self.spectra]
        down, *level = np.hstack([each.wavenumbers for each in self.spectra])
        across = np.sum(np.square(level), axis=0)
        return (
            np.repeat(np.arange(len(sizes)), sizes),
            np.concatenate([each.coefficients for each in self.spectra]),
            np.array([across + down**2, across - down**2, 2 * down * level[0]]),
        )


@dataclass(frozen=True, eq=False)
class Expansion:
    """A prior on `grid`. `fine` is the same ground, on cells `split` along x, y and any z.

    Level sets are in cells: they change by about 1 from one cell of `grid` to the next. The top
    of `bedrock` is the level set of the field with that number, which is 0 if there is none.
    """

    grid: Grid
    ground: Ground
    variances: Variances
    fine: Ground
    split: tuple[int, ...] = (1, 1)
    bedrock: int = 0

    def blurred(self, cells: float) -> Self:
        """With edges that reach so many `cells` to either side, or as many parts of cells."""
        parts = cells / self.split[-1]
        fine = self.fine._replace(blur=Blur(parts, parts))
        return replace(self, ground=self.ground._replace(blur=Blur(cells, cells)), fine=fine)

    def within_cells(self, points: Floats) -> Singles:
        """Slowness in each part of each cell, with sharp edges: shape (point, part, cell)."""
        sharp, axes = self.fine._replace(blur=Blur(_SHARP, _SHARP)), np.arange(2 * len(self.split))
        shape = np.ravel([self.grid.shape, self.split[::-1]], "F")
        parts = (sharp.slowness(point[None]).astype(np.float32).reshape(shape) for point in points)
        by_part = [each.transpose(*axes[1::2], *axes[::2]) for each in parts]
        return np.reshape(by_part, (len(points), -1, self.grid.size))


@dataclass(frozen=True, eq=False)
class Series:
    """Along each axis, the vertical first, the grid has a length in `spans`, and so many `waves`.

    The coefficients form an array with the same axes. Along each come its waves and then a slope,
    but along the vertical its `profiles`, which are functions of the place from 0 to 1. Only a
    `tilted` series, which costs twice as much and has two axes, can be correlated along a direction
    that is no axis.
    """

    spans: Sequence[float]
    waves: Sequence[int]
    tilted: bool = False
    profiles: Sequence[Callable[[Floats], Floats]] = ()

    @property
    def shape(self) -> tuple[int, ...]:
        """Of the array."""
        return self.waves[0] + len(self.profiles), *(count + 1 for count in self.waves[1:])

    @cached_property
    def trend(self) -> Ints:
        """The coefficients of the level, of each profile, and of the horizontal slopes."""
        down, *across = np.diag(self.waves)
        vertical = [down + number * (down > 0) for number in range(len(self.profiles))]
        places = np.array([0 * down, *vertical, *across])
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
        shapes = np.reshape([each(level) for each in self.profiles], (-1, level.size)).T
        first = np.hstack([np.cos(down) + np.sin(down), shapes])
        if not self.tilted:
            sideways = zip(along[::-1], others[::-1], strict=True)
            factors = (np.vstack([np.cos(a) + np.sin(a), x - 0.5]) for a, x in sideways)
            return [Product(first, *factors)]
        # cas(a + b) = cas(a) cos(b) + cas(-a) sin(b)
        second, [across], [x] = np.hstack([np.cos(down) - np.sin(down), 0 * shapes]), along, others
        return [
            Product(first, np.vstack([np.cos(across), x - 0.5])),
            Product(second, np.vstack([np.sin(across), 0 * x])),
        ]

    def nearest(self, values: Floats, places: Sequence[Floats]) -> Floats:
        """Coefficients that draw about these `values`, in the grid's shape. It is not tilted."""
        [(down, *sideways)] = self.basis(places)
        for factor in (down.T, *sideways[: len(places) - 1][::-1]):
            values = np.tensordot(values, np.linalg.pinv(factor, _FAINT), (0, 0))
        return values.ravel()


def waves_for(cells: float) -> int:
    """The odd number of waves that can draw about so many cells along an axis."""
    return 2 * int(PERIOD * cells / 2) + 1


def _phases(count: int) -> Floats:
    """How far each wave turns across the grid, in radians. The first is the constant."""
    return 2 * np.pi * np.fft.fftfreq(count, PERIOD / count)
