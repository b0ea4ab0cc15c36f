"""Choose a survey's coordinates from those that its file gives: a map, a section or a volume."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from extomo.geometry.frame import unwrap_longitudes
from extomo.io.table.remarks import Remarks
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.survey.options import Reading
from extomo.survey.picks.moveout import FEWEST_PICKS, SOME_RISE, velocity_rise
from extomo.survey.picks.surface import is_gentle_line, on_surface
from extomo.survey.picks.track import THIN, Chart, Track
from extomo.survey.picks.volume import is_level_array, rays_dive, under_open_sky

_VERTICALS = ("depth", "elevation", "z")
_MERCATOR_LIMIT = 85.0
_HIGHEST_GROUND = 1e5  # in any usual unit: a y beyond this is a northing
_MOST_PICKS = 0.6  # the share that must keep to a line; a few shots may stand beside it
_FEWEST_ON_BEND, _LEAST_STRAIGHTNESS = 8, 0.6


class Plane(NamedTuple):
    """`second` names the last coordinate of `points[end, pick, coordinate]`. A volume has three.

    A section whose stations were placed on a map has a `track`, and `spans[pick]`: the true
    horizontal distances.
    """

    second: str
    points: Floats
    track: Track | None = None
    spans: Floats | None = None


def is_geographic(axes: Collection[str], options: Reading) -> bool:
    """Whether longitude and latitude place the stations, though there may be an x as well."""
    wants_section = options.vertical not in (None, "none") or options.layout not in (None, "map")
    return "lon" in axes and "lat" in axes and not (wants_section and "x" in axes)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """A file's `axes`, each of shape (end, pick), in degrees or in a unit of so many `metres`.

    `points_up` says that the format makes y or z an elevation.
    """

    path: Path
    axes: dict[str, Floats]
    metres: float
    times: Floats
    options: Reading
    points_up: bool
    remarks: Remarks

    def plane(self) -> Plane:
        """The plane that the flags ask for, or that the stations and their times call for."""
        if is_geographic(self.axes, self.options):
            return self._from_degrees()
        if "x" not in self.axes:
            given = " and ".join(self.axes)
            raise InputError(f"{self.path}: has {given}, but needs x, or both lon and lat")
        x = self.axes["x"]
        plan = np.stack([x, self.axes.get("y", 0 * x)], axis=-1)
        name, height = self._vertical_column()
        if self._asked == "volume":
            return self._volume(plan)
        # pyGIMLi writes a section as x, y and a z of zero.
        is_unused = name == "z" and np.ptp(height) == 0 and np.ptp(plan[..., 1]) > 0
        if is_unused and height.any() and _is_single_file(plan, Track.through(plan)):
            is_unused = False
        if is_unused and not (self._asked or self._vertical) and self._is_level_array(plan):
            return self._volume(plan)
        if (name is None or is_unused) and (second := self._vertical_y(plan)):
            rise = np.ptp(plan[..., 1]) / (np.ptp(plan[..., 0]) or np.inf)
            is_straight = Track.straight(np.concatenate(plan)).is_close_to(np.concatenate(plan))
            if is_unused and is_straight and rise > 0.3 and not self._vertical:
                self.remarks.doubts.append(
                    f"z is the same throughout, so y is taken as elevation, and the line climbs at "
                    f"{np.degrees(np.arctan(rise)):.0f} degrees. If it is level, give --vertical "
                    "none --layout line."
                )
            return Plane(second, plan)
        view = self._view(plan, None, has_height=bool(name and not is_unused))
        if view == "section":
            return self._section(plan, None)
        if view == "volume" or (name and not self._asked and self._rays_dive(plan)):
            return self._volume(plan)
        if name and not is_unused:
            self.remarks.notes.append(f"Read as a map: {name} is not used.")
        return Plane("y", plan)

    @property
    def _asked(self) -> str | None:
        """The layout that the flags ask for."""
        return self.options.layout or ("map" if self.options.vertical == "none" else None)

    @property
    def _vertical(self) -> str | None:
        return None if self.options.vertical == "none" else self.options.vertical

    def _from_degrees(self) -> Plane:
        longitudes = unwrap_longitudes(self.axes["lon"].ravel()).reshape(2, -1)
        degrees = np.stack([longitudes, self.axes["lat"]], axis=-1)
        lon, lat = (degrees.min(axis=(0, 1)) + degrees.max(axis=(0, 1))) / 2
        chart = Chart((float(lon), float(lat)), self.metres)
        plan = chart.to_plan(np.concatenate(degrees)).reshape(degrees.shape)
        view = self._view(plan, chart, has_height=False) if np.ptp(longitudes) <= 180 else "map"
        if view == "section":
            return self._section(plan, chart)
        if view == "volume":
            raise InputError(
                f"{self.path}: a volume needs x and y in a unit of length, not lon and lat; "
                "project the stations and name the system with --crs, or give --vertical none for "
                "a map"
            )
        if np.abs(self.axes["lat"]).max() > _MERCATOR_LIMIT or np.ptp(longitudes) > 180:
            raise InputError(
                f"{self.path}: the stations pass latitude {_MERCATOR_LIMIT:g} or span over 180 "
                "degrees of longitude; project them yourself, and give x and y"
            )
        if unused := ", ".join(axis for axis in self.axes if axis not in ("lon", "lat")):
            self.remarks.notes.append(f"Read as a map in lon and lat; not used: {unused}.")
        if not self._asked and np.ptp(self.axes.get("depth", 0)) > 0:
            self.remarks.doubts.append(
                "The stations differ in depth, which a map ignores. If a map is meant, give "
                "--layout map."
            )
        return Plane("lat", degrees)

    def _view(self, plan: Floats, chart: Chart | None, has_height: bool) -> str:
        """Map, section or volume, for `plan[end, pick, 2]`. If a line and a map fit, it stops."""
        if self._asked:
            return self._asked if self._asked in ("map", "volume") else "section"
        stations = np.unique(np.concatenate(plan), axis=0)
        line = Track.straight(stations)
        heights = {name: np.ptp(self.axes[name]) for name in _VERTICALS if name in self.axes}
        tallest = max(heights, key=heights.__getitem__, default="")
        is_tall = heights.get(tallest, 0) > 2 * THIN * np.ptp(line.place(stations)[0])
        if chart and is_tall and self.times.size < FEWEST_PICKS:
            raise InputError(
                f"{self.path}: {tallest} varies too much for a map in lon and lat. For a section "
                "give --layout line or boreholes, and for a map --layout map"
            )
        if line.is_close_to(stations) and (has_height or is_tall or self._vertical):
            return "section"
        if _is_single_file(plan, Track.through(plan)):
            is_plain = not chart and line.is_close_to(stations)
            rise = velocity_rise(np.hypot(*(plan[1] - plan[0]).T), self.times)
            if is_plain or is_tall or self._vertical or rise > SOME_RISE:
                return "section"
            if self.times.size >= FEWEST_PICKS:
                raise InputError(
                    f"{self.path}: the stations lie along one line, but apparent velocity does not "
                    "rise with offset, so rays may not dive. Give --layout line for a section "
                    "beneath them, or --layout map for waves that keep to the surface"
                )
            self.remarks.doubts.append(
                "The stations lie along one line, but are read as a map, since so few picks "
                "cannot show that rays dive. For a section give --layout line."
            )
        return "volume" if is_tall or self._vertical else "map"

    def _is_level_array(self, plan: Floats) -> bool:
        return (
            self._rays_dive(plan)
            and not _is_single_file(plan, Track.through(plan))
            and is_level_array(plan, self.times)
        )

    def _rays_dive(self, plan: Floats) -> bool:
        stations, distances = (
            np.unique(np.concatenate(plan), axis=0),
            np.hypot(*(plan[1] - plan[0]).T),
        )
        return rays_dive(stations, distances, self.times, self.metres)

    def _volume(self, plan: Floats) -> Plane:
        name, height = self._vertical_column()
        points = np.concatenate([plan, height[..., None]], axis=-1)
        if not self._asked and name == "z" and self.points_up and np.ptp(height) == 0:
            self.remarks.notes.append(
                "z is the same throughout, so the stations stand on level ground. If y is their "
                "height, give --vertical elevation."
            )
        second = self._vertical or self._direction(name or "depth", np.concatenate(points))
        return Plane(second, points)

    def _section(self, plan: Floats, chart: Chart | None) -> Plane:
        name, height = self._vertical_column()
        if not chart and not plan[..., 1].any():
            track, along = None, plan[..., 0]
        else:
            track = Track.through(plan, chart)
            along, aside = (each.reshape(2, -1) for each in track.place(np.concatenate(plan)))
            if not chart and np.ptp(plan[..., 1]) == 0:
                along = plan[..., 0]  # to the last digit
            ends = [f"({a:.9g}, {b:.9g})" for a, b in track.at(np.quantile(along, [0, 1])).round(6)]
            bends = len(track.corners) - 2
            self.remarks.notes.append(
                "Read as a section: x is the distance along the line through the stations, "
                + f"which bends at {bends} of them. They lie " * bool(bends)
                + "which lie " * (not bends)
                + f"within {np.abs(aside).max():.3g} of it. It runs from {ends[0]} to {ends[1]}."
            )
        if name is None and track and not self._asked:
            self.remarks.doubts.append(
                "The stations lie along one line on the map, so it is read as a refraction line on "
                "flat ground, with x the distance along it. For a map give --vertical none."
            )
        points = np.stack([along, height], axis=-1)
        second = self._vertical or self._direction(name or "elevation", np.concatenate(points))
        return Plane(second, points, track, np.hypot(*(plan[1] - plan[0]).T) if track else None)

    def _vertical_column(self) -> tuple[str | None, Floats]:
        """The name of the one vertical coordinate, if there is one, and its values (end, pick)."""
        given = [name for name in _VERTICALS if name in self.axes]
        varying = [name for name in given if np.ptp(self.axes[name]) > 0] or given[:1]
        if len(varying) > 1:
            raise InputError(
                f"{self.path}: both {varying[0]} and {varying[1]} vary; "
                "combine them into one vertical coordinate, or remove one"
            )
        if len(given) > 1:
            self.remarks.notes.append(f"Of {' and '.join(given)}, only {varying[0]} is used.")
        if not varying:
            return None, np.zeros((2, self.times.size))
        return varying[0], self.axes[varying[0]]

    def _vertical_y(self, plan: Floats) -> str | None:
        """Whether y, in a file with no other height, is depth or elevation, or lies on a map."""
        stations = np.unique(np.concatenate(plan), axis=0)
        if self.options.vertical == "none" or self._asked == "map":
            return None
        if np.abs(stations[:, 1]).min() > _HIGHEST_GROUND:
            return None if _is_single_file(plan, Track.through(plan)) else self._vertical
        if self._vertical:
            return self._vertical
        if np.ptp(stations[:, 0]) == 0 and self._asked == "line":
            return None
        if self.points_up:
            if np.ptp(stations[:, 0]) == 0 and not self._asked:
                self.remarks.doubts.append(
                    "Every station has the same x, and y is elevation in this format, so they are "
                    "read as one borehole. For a line that runs along y, give --layout line."
                )
            return "elevation"
        if self._asked == "boreholes":
            return self._direction("y", stations)
        is_thin = np.ptp(stations[:, 1]) < 0.3 * np.ptp(stations[:, 0])
        if not (is_thin and is_gentle_line(stations, 1)):
            return None
        if np.ptp(stations[:, 1]) > 0:
            self.remarks.doubts.append(
                "The stations lie along one line, so it is read as a refraction line with y as "
                "elevation. For a map give --vertical none, and if y points down, --vertical "
                "depth. If y is a northing, give --vertical none --layout line."
            )
        return "elevation"

    def _direction(self, name: str, points: Floats) -> str:
        """Whether the vertical column `name` of `points[point, coordinate]` points up or down."""
        height, exposed = points[:, -1], on_surface if points.shape[1] == 2 else under_open_sky
        if name == "depth" and height.min() < 0 and height.max() <= 0:
            self.remarks.doubts.append(
                "No depth is positive, and depth points down, so the stations are above the datum. "
                "If negative means below it, give --vertical elevation."
            )
        if name in ("depth", "elevation") or self.points_up:
            return "depth" if name == "depth" else "elevation"
        is_line = self._asked == "line" or exposed(np.unique(points, axis=0), 1).mean() >= 0.8
        down = height.min() >= 0 and not is_line
        taken, other = ("depth", "elevation") if down else ("elevation", "depth")
        if np.ptp(height) > 0:
            self.remarks.doubts.append(
                f"{name} may point up or down, and was taken as {taken}. "
                f"If not, give --vertical {other}."
            )
        return taken


def _is_single_file(plan: Floats, track: Track) -> bool:
    """Whether the stations at `plan[end, pick, 2]` follow one another along their track."""
    stations = np.unique(np.concatenate(plan), axis=0)
    along, aside = track.place(stations)
    if len(track.corners) == 2 and track.is_close_to(stations):
        return len(stations) > 2 and is_gentle_line(np.column_stack([along, aside]), 1)
    aside_of_picks = np.abs(track.place(np.concatenate(plan))[1]).reshape(2, -1).max(axis=0)
    return bool(
        len(stations) >= max(_FEWEST_ON_BEND, 4 * (len(track.corners) - 2))
        and track.straightness > _LEAST_STRAIGHTNESS
        and np.mean(aside_of_picks < 2 * THIN * np.ptp(along)) >= _MOST_PICKS
        and np.diff(np.sort(along)).max() < 0.4 * np.ptp(along)
    )
