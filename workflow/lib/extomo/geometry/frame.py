"""A survey's own coordinates and units, and the plane in which it is inverted."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from extomo.support.arrays import Floats
from extomo.support.units import METRES, SECONDS
from extomo.support.words import significant

_RADAR = 1e7  # m/s: slower than radar in water, and far faster than sound in anything
_REGIONAL = 1e4  # m, of the longest path


@dataclass(frozen=True)
class Frame:
    """`second` names the second coordinate: y on a map, depth, elevation, or lat.

    A volume has x and y, and `second` then names its third coordinate.

    Latitude and longitude go through Mercator's projection, true to scale at `centre`. It keeps
    angles, and its cells are boxes of latitude and longitude, so results need no resampling.
    """

    second: str
    length_unit: str
    time_unit: str
    centre: tuple[float, float] | None = None
    is_volume: bool = False

    @property
    def is_geographic(self) -> bool:
        """Whether the coordinates are longitude and latitude."""
        return self.centre is not None

    @property
    def is_section(self) -> bool:
        """Whether it is a vertical plane."""
        return self.has_depth and not self.is_volume

    @property
    def has_depth(self) -> bool:
        """Whether the last coordinate is vertical."""
        return self.second in ("depth", "elevation")

    @property
    def up(self) -> int:
        """The sign of the second coordinate's upward direction."""
        return -1 if self.second == "depth" else 1

    @property
    def axes(self) -> tuple[str, ...]:
        """The names of the coordinates."""
        if self.is_volume:
            return "x", "y", self.second
        return "lon" if self.is_geographic else "x", self.second

    @property
    def coordinate_unit(self) -> str:
        """The unit of the survey's own coordinates."""
        return "degrees" if self.is_geographic else self.length_unit

    def to_plane(self, points: Floats) -> Floats:
        """Points (point, 2) from the survey's coordinates to the plane, in `length_unit`."""
        if self.centre is None:
            return points
        east = (points[:, 0] - self.centre[0] + 180) % 360 - 180
        return np.column_stack(self._mercator()(east, points[:, 1])) / METRES[self.length_unit]

    def from_plane(self, points: Floats) -> Floats:
        """The inverse of `to_plane`. Longitudes run on without a jump across the date line."""
        if self.centre is None:
            return points
        east, lat = self._mercator()(*(points.T * METRES[self.length_unit]), inverse=True)
        return np.column_stack([east + self.centre[0], lat])

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        """True distances (pair,) in `length_unit`, from points (pair, 2) as the survey has them."""
        if self.centre is None:
            return np.hypot.reduce(ends - starts, axis=1)
        return self._ellipsoid().inv(*starts.T, *ends.T)[2] / METRES[self.length_unit]

    def detours(self, starts: Floats, ends: Floats) -> Floats:
        """How far the middle of each straight line in the plane lies from that of the geodesic.

        From points (pair, 2) in degrees, to (pair,) in `length_unit`.
        """
        azimuth, _, metres = self._ellipsoid().inv(*starts.T, *ends.T)
        middles = np.column_stack(self._ellipsoid().fwd(*starts.T, azimuth, metres / 2)[:2])
        start, chord = self.to_plane(starts), self.to_plane(ends) - self.to_plane(starts)
        aside = self.to_plane(middles) - start
        area = np.abs(chord[:, 0] * aside[:, 1] - chord[:, 1] * aside[:, 0])
        return area / np.sum(chord**2, axis=1) * metres / METRES[self.length_unit]

    def _mercator(self) -> Any:
        """The projection from degrees east of the centre and latitude to metres."""
        from pyproj import Proj

        assert self.centre is not None
        return Proj(proj="merc", lat_ts=self.centre[1], ellps="WGS84", over=True)

    @staticmethod
    def _ellipsoid() -> Any:
        """Geodesics on WGS84, in degrees and metres."""
        from pyproj import Geod

        return Geod(ellps="WGS84")


def unwrap_longitudes(longitudes: Floats) -> Floats:
    """Cut the circle of degrees in its widest gap, keeping the westernmost as written."""
    around = np.sort(longitudes % 360)
    west = around[(np.argmax(np.diff(around, append=around[0] + 360)) + 1) % around.size]
    written = longitudes[np.argmax(longitudes % 360 == west)]
    return np.round(written + (longitudes % 360 - west) % 360, 9)


@dataclass(frozen=True)
class VelocityUnit:
    """How velocities are shown. `factor` times one in the survey's own units gives it in `name`."""

    name: str
    factor: float

    @classmethod
    def suited_to(cls, distances: Floats, length_unit: str, times: Floats, time_unit: str) -> Self:
        """As the field says them: m/ns for radar, km/s at regional scale, and otherwise m/s."""
        metres, seconds = METRES[length_unit], SECONDS[time_unit]
        if np.median(distances / times) * metres / seconds > _RADAR:
            length, time = "m", "ns"
        else:
            is_regional = length_unit == "km" or distances.max() * metres >= _REGIONAL
            length, time = "km" if is_regional else "m", "s"
        return cls(f"{length}/{time}", metres / METRES[length] * SECONDS[time] / seconds)

    def number(self, velocity: float, digits: int = 4) -> str:
        """With no exponent, as in 12500."""
        return significant(self.factor * velocity, digits)

    def span(self, velocities: Floats) -> str:
        """The least and the greatest of some velocities, with the unit."""
        ends = dict.fromkeys(map(self.number, (velocities.min(), velocities.max())))
        return f"{' to '.join(ends)} {self.name}"
