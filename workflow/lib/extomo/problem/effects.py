"""What a time may hold besides the ground: delays, anisotropy, and misplaced stations."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats

Name = str | int  # of a common effect, or a shot
COMMON: set[Name] = {"anisotropy", "delay", "drift"}

_ANISOTROPY_SPREAD = 0.04  # of each coefficient; the ratio is exp(2 × their norm)


class Shifts(NamedTuple):
    """How far standard normal coefficients move each station `along` each coordinate.

    Each matrix has shape (coefficient, station). Further coefficients may each `delay` the picks
    of some stations.
    """

    along: Sequence[sparse.csr_array]
    delay: sparse.csr_array

    def stretches(self, geometry: Geometry) -> sparse.csr_array:
        """The change in the log of each pick's distance, to first order: (coefficient, datum)."""
        source, receiver = geometry.pairs.T
        slopes = (geometry.receivers - geometry.sources).T / geometry.offsets**2
        apart = (each[:, receiver] - each[:, source] for each in self.along)
        return sparse.csr_array(
            sum(each * slope for each, slope in zip(apart, slopes, strict=True))
        )


@dataclass(frozen=True, eq=False)
class Effects:
    """The nuisance parameters of a problem, each with a Gaussian prior.

    In order, the coefficients are those of anisotropy, of the boreholes' `drift`, of the stations'
    `position`, of a common `delay`, and one for each of `shots`. Anisotropy has two terms if its
    axis may tilt, and one if that is vertical.

    `shots` are the indices of sources among the stations. `delay_spread` is the prior standard
    deviation of any delay, in the unit of time. Picks are more often late than early, so the
    common delay is its coefficient plus a `usual_delay`.
    """

    delay_spread: float
    anisotropy_terms: int = 0
    delay: bool = False
    shots: tuple[int, ...] = ()
    usual_delay: float = 0.0
    drift: Shifts | None = None
    position: Shifts | None = None

    @cached_property
    def names(self) -> list[Name]:
        """For each coefficient, its effect's field, or its shot."""
        counts = {"anisotropy": self.anisotropy_terms}
        for name, shifts in (("drift", self.drift), ("position", self.position)):
            counts[name] = shifts.along[0].shape[0] + shifts.delay.shape[0] if shifts else 0
        counts["delay"] = int(self.delay)
        return [*(name for name, count in counts.items() for _ in range(count)), *self.shots]

    @property
    def variances(self) -> Floats:
        """Shape (coefficient,)."""
        spreads: dict[Name, float] = {"anisotropy": _ANISOTROPY_SPREAD, "drift": 1, "position": 1}
        return np.array([spreads.get(name, self.delay_spread) for name in self.names]) ** 2.0

    @cached_property
    def means(self) -> Floats:
        """What each effect is when its coefficient is zero."""
        return np.array([self.usual_delay if name == "delay" else 0.0 for name in self.names])

    def only(self, names: set[Name]) -> Self:
        """Those of these effects that are named."""
        shots = tuple(shot for shot in self.shots if shot in names)
        return replace(
            self,
            anisotropy_terms=self.anisotropy_terms if "anisotropy" in names else 0,
            delay="delay" in names,
            shots=shots,
            drift=self.drift if "drift" in names else None,
            position=self.position if "position" in names else None,
        )

    def of(self, name: Name, points: Floats) -> Floats:
        """One effect's values, along the last axis, from the coefficients of whole points."""
        places = [place - len(self.names) for place, each in enumerate(self.names) if each == name]
        return points[..., places] + self.means[places]

    def stretches(self, geometry: Geometry) -> sparse.csr_array:
        """The change in log time for each of the first coefficients: shape (coefficient, datum).

        It is that of straight rays, to first order. `isotropic_frame` gives all of anisotropy's.
        """
        twice = 2 * geometry.dips
        harmonics = np.array([np.cos(twice), np.sin(twice)])[: self.anisotropy_terms]
        moved = [each.stretches(geometry) for each in (self.drift, self.position) if each]
        return sparse.vstack([sparse.csr_array(harmonics), *moved], "csr")

    def delays(self, geometry: Geometry) -> sparse.csr_array:
        """The change in time for each of the other coefficients: shape (coefficient, datum)."""
        source, receiver = geometry.pairs.T
        by_shot = np.array(self.shots, dtype=int)[:, None] == source
        own = sparse.csr_array(np.vstack([np.ones((int(self.delay), len(geometry))), by_shot]))
        if not self.position:
            return own
        statics = self.position.delay
        return sparse.vstack([statics[:, source] + statics[:, receiver], own], "csr")


def ellipse(coefficients: Floats) -> tuple[Floats, Floats]:
    """Fast over slow velocity, and the fast axis in radians from level, for (..., term)."""
    slow = coefficients @ [1, 1j][: coefficients.shape[-1]]
    return np.exp(2 * np.abs(slow)), np.angle(-slow) / 2


def isotropic_frame(grid: Grid, geometry: Geometry, coefficients: Floats) -> tuple[Grid, Geometry]:
    """Stretched and sheared, so that the anisotropy of `coefficients` vanishes."""
    if grid.dim == 3:
        wider, taller = np.exp([coefficients[0], -coefficients[0]])
        relief = None if grid.relief is None else taller * grid.relief
        volume = Grid(wider * grid.x_edges, wider * grid.y_edges, relief, taller * grid.edges[0])
        return volume, Geometry(geometry.stations * [wider, wider, taller], geometry.pairs)
    ratio, angle = ellipse(coefficients)
    fast = np.array([np.cos(angle), np.sin(angle)])
    metric = ratio * np.eye(2) + (1 / ratio - ratio) * np.outer(fast, fast)
    taller = np.sqrt(metric[1, 1])
    shear = metric[0, 1] / taller
    # From the grid's corner, or rounding would move a station off a border in UTM coordinates.
    x, y = (geometry.stations - [grid.x_edges[0], 0]).T
    x_edges = grid.x_edges - grid.x_edges[0]
    relief = taller * grid.relief_at(grid.x_edges) + shear * x_edges
    stations = np.column_stack([x / taller, taller * y + shear * x])
    return Grid(x_edges / taller, taller * grid.y_edges, relief), Geometry(stations, geometry.pairs)
