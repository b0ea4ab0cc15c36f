"""What a time may hold besides the ground's slowness: delays, and elliptical anisotropy."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from extomo.arrays import Floats
from extomo.model.grid import Grid
from extomo.model.survey import Geometry

Name = str | int  # of a common effect, or a shot
COMMON: set[Name] = {"anisotropy", "delay"}

_ANISOTROPY_SPREAD = 0.04  # of each coefficient; the ratio is exp(2 × their norm)


@dataclass(frozen=True)
class Effects:
    """Their coefficients are: two for `anisotropy`, a common `delay`, and one for each of `shots`.

    `shots` are the indices of sources among the stations. `delay_spread` is the prior standard
    deviation of any delay, in the unit of time. Picks are more often late than early, so the
    common delay is its coefficient plus a `usual_delay`.
    """

    delay_spread: float
    anisotropy: bool = False
    delay: bool = False
    shots: tuple[int, ...] = ()
    usual_delay: float = 0.0

    @property
    def names(self) -> list[Name]:
        """For each coefficient, its effect's field, or its shot."""
        return [*["anisotropy"] * 2 * self.anisotropy, *["delay"] * self.delay, *self.shots]

    @property
    def variances(self) -> Floats:
        """Shape (coefficient,)."""
        counts = [2 * self.anisotropy, self.delay + len(self.shots)]
        return np.repeat([_ANISOTROPY_SPREAD, self.delay_spread], counts) ** 2

    @property
    def means(self) -> Floats:
        """What each effect is when its coefficient is zero."""
        return np.array([self.usual_delay * (name == "delay") for name in self.names])

    def only(self, names: set[Name]) -> Self:
        """Those of these effects that are named."""
        shots = tuple(shot for shot in self.shots if shot in names)
        return replace(self, anisotropy="anisotropy" in names, delay="delay" in names, shots=shots)

    def of(self, name: Name, points: Floats) -> Floats:
        """One effect's values, along the last axis, from the coefficients of whole points."""
        places = [place - len(self.names) for place, each in enumerate(self.names) if each == name]
        return points[..., places] + self.usual_delay * (name == "delay")

    def delays(self, geometry: Geometry) -> Floats:
        """1 where a delay applies to a pick: shape (delay, datum)."""
        by_shot = np.array(self.shots, dtype=int)[:, None] == geometry.pairs[:, 0]
        return np.vstack([np.ones((int(self.delay), len(geometry))), by_shot])

    def harmonics(self, geometry: Geometry) -> Floats:
        """The change in log time for each coefficient of anisotropy: shape (0 or 2, datum).

        It is that of straight rays, to first order. `isotropic_frame` gives the whole effect.
        """
        twice = 2 * np.angle((geometry.receivers - geometry.sources) @ [1, 1j])
        return np.array([np.cos(twice), np.sin(twice)])[: 2 * self.anisotropy]


def ellipse(coefficients: Floats) -> tuple[Floats, Floats]:
    """Fast over slow velocity, and the fast axis in radians from x toward y, for (..., 2)."""
    slow = coefficients @ [1, 1j]
    return np.exp(2 * np.abs(slow)), np.angle(-slow) / 2


def isotropic_frame(grid: Grid, geometry: Geometry, coefficients: Floats) -> tuple[Grid, Geometry]:
    """Stretched and sheared at equal area, so that the anisotropy of `coefficients` vanishes."""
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
