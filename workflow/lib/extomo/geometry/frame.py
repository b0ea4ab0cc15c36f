"""A survey's own coordinates and units, their system on the Earth, and the plane of inversion."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from pyproj import CRS, Geod, Proj
from pyproj.exceptions import CRSError

from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.support.words import quoted, significant

_ELLIPSOID = Geod(ellps="WGS84")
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
        x, y = points.T * METRES[self.length_unit]
        east, lat = self._mercator()(x, y, inverse=True)
        return np.column_stack([east + self.centre[0], lat])

    def distances(self, starts: Floats, ends: Floats) -> Floats:
        """True distances (pair,) in `length_unit`, from points (pair, 2) as the survey has them."""
        if self.centre is None:
            return np.hypot.reduce(ends - starts, axis=1)
        return _ELLIPSOID.inv(*starts.T, *ends.T)[2] / METRES[self.length_unit]

    def detours(self, starts: Floats, ends: Floats) -> Floats:
        """How far the middle of each straight line in the plane lies from that of the geodesic.

        From points (pair, 2) in degrees, to (pair,) in `length_unit`.
        """
        lon, lat = starts.T
        azimuth, _, metres = _ELLIPSOID.inv(lon, lat, *ends.T)
        middles = np.column_stack(_ELLIPSOID.fwd(lon, lat, azimuth, metres / 2)[:2])
        start, chord = self.to_plane(starts), self.to_plane(ends) - self.to_plane(starts)
        aside = self.to_plane(middles) - start
        area = np.abs(chord[:, 0] * aside[:, 1] - chord[:, 1] * aside[:, 0])
        return area / np.sum(chord**2, axis=1) * metres / METRES[self.length_unit]

    def _mercator(self) -> Proj:
        """The projection from degrees east of the centre and latitude to metres."""
        assert self.centre is not None
        return Proj(proj="merc", lat_ts=self.centre[1], ellps="WGS84", over=True)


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


def coordinate_system(name: str | None, second: str, length_unit: str) -> CRS | None:
    """The system that `--crs` names, if it suits a survey with this `second` axis and unit.

    Latitude and longitude are taken as WGS84 unless another is named. Nothing is reprojected.
    """
    if name is None:
        return CRS("EPSG:4326") if second == "lat" else None
    if second not in ("y", "lat"):
        raise InputError("--crs: this survey is a section, whose file does not place it on a map")
    try:
        crs = CRS(name).to_2d()
    except CRSError:
        raise InputError(
            f"--crs: {quoted(name)} is no known coordinate system; give a code, as in EPSG:32633"
        ) from None
    if not (crs.is_geographic if second == "lat" else crs.is_projected):
        has = "latitude and longitude" if second == "lat" else f"x and y in {length_unit}"
        raise InputError(f"--crs: {name_of(crs)} is a {crs.type_name}, but the survey has {has}")
    unit, size = ("degrees", np.pi / 180) if second == "lat" else (length_unit, METRES[length_unit])
    # Loose enough to let the US survey foot pass as ft.
    if not np.isclose(crs.axis_info[0].unit_conversion_factor, size, rtol=1e-5):
        raise InputError(
            f"--crs: the unit of {name_of(crs)} is the {crs.axis_info[0].unit_name}, but the "
            f"survey is in {unit}; convert its coordinates"
        )
    return crs


def name_of(crs: CRS) -> str:
    """Its name, or the PROJ string that it was given as, which has none."""
    return crs.srs if crs.name == "unknown" and crs.srs.startswith("+") else crs.name


def unwrap_longitudes(longitudes: Floats) -> Floats:
    """Cut the circle of degrees in its widest gap, keeping the westernmost as written."""
    around = np.sort(longitudes % 360)
    west = around[(np.argmax(np.diff(around, append=around[0] + 360)) + 1) % around.size]
    written = longitudes[np.argmax(longitudes % 360 == west)]
    return np.round(written + (longitudes % 360 - west) % 360, 9)
