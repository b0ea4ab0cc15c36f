"""Choose a survey's coordinates from those that its file gives: a map, a section or a volume.

`--layout` and `--vertical` settle it. Otherwise the stations do: those in single file on the map
make a section, and those that spread in height as well make a volume. Where the stations leave it
open, the times say whether the rays dive. A guess is a doubt, and where none is safe, it stops.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from extomo.geometry.frame import Frame, unwrap_longitudes
from extomo.io.table.file import File
from extomo.support.arrays import Floats
from extomo.support.units import METRES
from extomo.survey.options import Reading
from extomo.survey.picks import moveout
from extomo.survey.picks.surface import is_gentle_line, on_surface, under_open_sky
from extomo.survey.picks.track import THIN, Chart, Track

Axes = dict[str, Floats]  # a file's coordinates by their names, each with shape (end, pick)
_VERTICALS = ("depth", "elevation", "z")
_MERCATOR_LIMIT = 85.0  # degrees of latitude
_HIGHEST_GROUND = 1e5  # in any usual unit: a y beyond this is a northing
_MOST_PICKS = 0.6  # the share that must keep to a line; a few shots may stand beside it
_FEWEST_ON_BEND, _LEAST_STRAIGHTNESS = 8, 0.6


class View(NamedTuple):
    """The stations of each pick, as `points[end, pick, coordinate]` in the `frame`.

    A section whose stations were placed on a map has a `track`, and `spans[pick]`: the true
    horizontal distances. Any `ground[point, coordinate]` is added by `site.with_ground`, and so is
    the `tape[point, 2]` of a line that was taped: its reading, and the level x there.
    """

    frame: Frame
    points: Floats
    track: Track | None = None
    spans: Floats | None = None
    ground: Floats | None = None
    tape: Floats | None = None


def is_geographic(axes: Collection[str], reading: Reading) -> bool:
    """Whether longitude and latitude place the stations, though there may be an x as well."""
    wants_section = reading.vertical not in (None, "none") or reading.layout not in (None, "map")
    return "lon" in axes and "lat" in axes and not (wants_section and "x" in axes)


@dataclass(frozen=True, eq=False)
class Coordinates:
    """The `axes` and `times[pick]` of a `file`, in its `units` of length and time, or in degrees.

    `points_up` says that the format makes y or z an elevation.
    """

    file: File
    axes: Axes
    times: Floats
    units: tuple[str, str]
    reading: Reading
    points_up: bool

    def view(self) -> View:
        """The view that the flags ask for, or that the stations and their times call for."""
        if self._chart:
            return self._from_degrees(self._chart)
        if "x" not in self.axes:
            given = " and ".join(self.axes)
            raise self.file.error(f"has {given}, but needs x, or both lon and lat")
        (name, height), (width, breadth) = self._heights, np.ptp(self._stations, axis=0)
        # pyGIMLi writes a section as x, y and a z of zero.
        is_level = name == "z" and np.ptp(height) == 0 and breadth > 0
        is_idle = is_level and not (height.any() and self._is_single_file)
        is_open = not (self._asked or self._vertical)
        if self._asked == "volume" or (is_idle and is_open and self._is_level_array()):
            return self._volume()
        has_height = bool(name) and not is_idle
        if not has_height and (second := self._vertical_y()):
            rise, ends = breadth / (width or np.inf), np.concatenate(self._plan)
            climbs = rise > 0.3 and Track.straight(ends).is_close_to(ends)
            if is_idle and climbs and not self._vertical:
                self.file.remarks.doubts.append(
                    f"z is the same throughout, so y is taken as elevation, and the line climbs at "
                    f"{np.degrees(np.arctan(rise)):.0f} degrees. If it is level, give --vertical "
                    "none --layout line."
                )
            return View(Frame(second, *self.units), self._plan)
        if (kind := self._kind(has_height)) == "section":
            return self._section()
        if kind == "volume" or (name and not self._asked and self._rays_dive()):
            return self._volume()
        if has_height:
            self.file.remarks.notes.append(f"Read as a map: {name} is not used.")
        return View(Frame("y", *self.units), self._plan)

    def _from_degrees(self, chart: Chart) -> View:
        spans_half = np.ptp(self._degrees[..., 0]) > 180
        if (kind := "map" if spans_half else self._kind(has_height=False)) == "section":
            return self._section()
        if kind == "volume":
            raise self.file.error(
                "a volume needs x and y in a unit of length, not lon and lat; project the "
                "stations and name the system with --crs, or give --vertical none for a map"
            )
        if spans_half or np.abs(self.axes["lat"]).max() > _MERCATOR_LIMIT:
            raise self.file.error(
                f"the stations pass latitude {_MERCATOR_LIMIT:g} or span over 180 degrees of "
                "longitude; project them yourself, and give x and y"
            )
        if unused := ", ".join(axis for axis in self.axes if axis not in ("lon", "lat")):
            self.file.remarks.notes.append(f"Read as a map in lon and lat; not used: {unused}.")
        if not self._asked and np.ptp(self.axes.get("depth", 0)) > 0:
            fault = "The stations differ in depth, which a map ignores"
            self.file.remarks.doubts.append(f"{fault}. If a map is meant, give --layout map.")
        frame = Frame("lat", self.reading.length_unit or "km", self.units[1], chart.centre)
        return View(frame, self._degrees)

    def _kind(self, has_height: bool) -> str:
        """Map, section or volume, by the stations' plan. If a line and a map fit, it stops."""
        if self._asked:
            return self._asked if self._asked in ("map", "volume") else "section"
        line = Track.straight(self._stations)
        is_straight = line.is_close_to(self._stations)
        has_few = self.times.size < moveout.FEWEST_PICKS
        heights = {name: np.ptp(self.axes[name]) for name in _VERTICALS if name in self.axes}
        tallest = max(heights, key=heights.__getitem__, default="")
        is_tall = heights.get(tallest, 0) > 2 * THIN * np.ptp(line.place(self._stations)[0])
        if self._chart and is_tall and has_few:
            cure = "For a section give --layout line or boreholes, and for a map --layout map"
            raise self.file.error(f"{tallest} varies too much for a map in lon and lat. {cure}")
        is_upright = is_tall or self._vertical
        if is_straight and (has_height or is_upright):
            return "section"
        if not self._is_single_file:
            return "volume" if is_upright else "map"
        dives = moveout.velocity_rise(self._spans, self.times) > moveout.SOME_RISE
        if is_upright or dives or (is_straight and not self._chart):
            return "section"
        if not has_few:
            raise self.file.error(
                "the stations lie along one line, but apparent velocity does not rise with "
                "offset, so rays may not dive. Give --layout line for a section beneath them, or "
                "--layout map for waves that keep to the surface"
            )
        self.file.remarks.doubts.append(
            "The stations lie along one line, but are read as a map, since so few picks "
            "cannot show that rays dive. For a section give --layout line."
        )
        return "map"

    def _volume(self) -> View:
        name, height = self._heights
        points = np.dstack([self._plan, height])
        if not self._asked and name == "z" and self.points_up and np.ptp(height) == 0:
            self.file.remarks.notes.append(
                "z is the same throughout, so the stations stand on level ground. If y is their "
                "height, give --vertical elevation."
            )
        second = self._direction(name or "depth", points)
        return View(Frame(second, *self.units, is_volume=True), points)

    def _section(self) -> View:
        """Along x if the file has no y, and otherwise along the track of the stations."""
        (name, height), along = self._heights, self._plan[..., 0]
        track = self._track if self._chart or self._plan[..., 1].any() else None
        if track:
            x, aside = track.place(np.concatenate(self._plan))
            if self._chart or np.ptp(self._plan[..., 1]) > 0:  # else x stays, to the last digit
                along = x.reshape(2, -1)
            ends = [f"({a:.9g}, {b:.9g})" for a, b in track.at(np.quantile(along, [0, 1])).round(6)]
            bends = len(track.corners) - 2
            lie = f"which bends at {bends} of them. They lie" if bends else "which lie"
            self.file.remarks.notes.append(
                f"Read as a section: x is the distance along the line through the stations, {lie} "
                f"within {np.abs(aside).max():.3g} of it. It runs from {ends[0]} to {ends[1]}."
            )
        if track and not name and not self._asked:
            self.file.remarks.doubts.append(
                "The stations lie along one line on the map, so it is read as a refraction line on "
                "flat ground, with x the distance along it. For a map give --vertical none."
            )
        points = np.dstack([along, height])
        frame = Frame(self._direction(name or "elevation", points), *self.units)
        return View(frame, points, track, self._spans if track else None)

    def _vertical_y(self) -> str | None:
        """Whether y, in a file with no other height, is depth or elevation, or lies on a map."""
        width, breadth = np.ptp(self._stations, axis=0)
        if self.reading.vertical == "none" or self._asked == "map":
            return None
        if np.abs(self._stations[:, 1]).min() > _HIGHEST_GROUND:
            return None if self._is_single_file else self._vertical
        if self._vertical or (width == 0 and self._asked == "line"):
            return self._vertical
        if self.points_up and width == 0 and not self._asked:
            self.file.remarks.doubts.append(
                "Every station has the same x, and y is elevation in this format, so they are "
                "read as one borehole. For a line that runs along y, give --layout line."
            )
        if self.points_up or self._asked == "boreholes":
            return self._direction("y", self._plan)
        if not (breadth < 0.3 * width and is_gentle_line(self._stations, 1)):
            return None
        if breadth > 0:
            self.file.remarks.doubts.append(
                "The stations lie along one line, so it is read as a refraction line with y as "
                "elevation. For a map give --vertical none, and if y points down, --vertical "
                "depth. If y is a northing, give --vertical none --layout line."
            )
        return "elevation"

    def _direction(self, name: str, points: Floats) -> str:
        """Whether `name`, the last coordinate of `points[end, pick, :]`, is depth or elevation."""
        height, doubts = points[..., -1], self.file.remarks.doubts
        if self._vertical:
            return self._vertical
        if name == "depth" and height.min() < 0 and height.max() <= 0:
            doubts.append(
                "No depth is positive, and depth points down, so the stations are above the datum. "
                "If negative means below it, give --vertical elevation."
            )
        if name in ("depth", "elevation") or self.points_up:
            return "depth" if name == "depth" else "elevation"
        exposed = on_surface if points.shape[-1] == 2 else under_open_sky
        stations = np.unique(np.concatenate(points), axis=0)
        is_up = height.min() < 0 or self._asked == "line" or exposed(stations, 1).mean() >= 0.8
        taken, other = ("elevation", "depth") if is_up else ("depth", "elevation")
        if np.ptp(height) > 0:
            cure = f"If not, give --vertical {other}."
            doubts.append(f"{name} may point up or down, and was taken as {taken}. {cure}")
        return taken

    @property
    def _asked(self) -> str | None:
        """The layout that the flags ask for."""
        return self.reading.layout or ("map" if self.reading.vertical == "none" else None)

    @property
    def _vertical(self) -> str | None:
        """The direction that the flags give to the vertical."""
        return None if self.reading.vertical == "none" else self.reading.vertical

    @cached_property
    def _heights(self) -> tuple[str, Floats]:
        """The name of the one vertical coordinate, if there is one, and its values (end, pick)."""
        given = [name for name in _VERTICALS if name in self.axes]
        varying = [name for name in given if np.ptp(self.axes[name]) > 0] or given[:1]
        if len(varying) > 1:
            cure = "name the columns of the one that is not the stations' height with --ignore"
            raise self.file.error(f"both {varying[0]} and {varying[1]} vary; {cure}")
        if len(given) > 1:
            self.file.remarks.notes.append(f"Of {' and '.join(given)}, only {varying[0]} is used.")
        name = varying[0] if given else ""
        return name, self.axes.get(name, np.zeros((2, self.times.size)))

    @cached_property
    def _degrees(self) -> Floats:
        """Longitude and latitude, with shape (end, pick, 2), running on across the date line."""
        longitudes = unwrap_longitudes(self.axes["lon"].ravel()).reshape(2, -1)
        return np.dstack([longitudes, self.axes["lat"]])

    @cached_property
    def _chart(self) -> Chart | None:
        """The plan about the middle of stations that are placed in degrees."""
        if not is_geographic(self.axes, self.reading):
            return None
        lon, lat = (self._degrees.min(axis=(0, 1)) + self._degrees.max(axis=(0, 1))) / 2
        return Chart((float(lon), float(lat)), METRES[self.units[0]])

    @cached_property
    def _plan(self) -> Floats:
        """x and y in the unit of length, with shape (end, pick, 2)."""
        if self._chart:
            return self._chart.to_plan(np.concatenate(self._degrees)).reshape(self._degrees.shape)
        return np.dstack([self.axes["x"], self.axes.get("y", 0 * self.axes["x"])])

    @cached_property
    def _stations(self) -> Floats:
        return np.unique(np.concatenate(self._plan), axis=0)

    @cached_property
    def _spans(self) -> Floats:
        return np.hypot(*(self._plan[1] - self._plan[0]).T)

    @cached_property
    def _track(self) -> Track:
        return Track.through(self._plan, self._chart)

    @cached_property
    def _is_single_file(self) -> bool:
        """Whether the stations follow one another along their track."""
        track, stations, bends = self._track, self._stations, len(self._track.corners) - 2
        along, aside = track.place(stations)
        if not bends and track.is_close_to(stations):
            return len(stations) > 2 and is_gentle_line(np.column_stack([along, aside]), 1)
        astray = np.abs(track.place(np.concatenate(self._plan))[1]).reshape(2, -1).max(axis=0)
        return bool(
            len(stations) >= max(_FEWEST_ON_BEND, 4 * bends)
            and track.straightness > _LEAST_STRAIGHTNESS
            and np.mean(astray < 2 * THIN * np.ptp(along)) >= _MOST_PICKS
            and np.diff(np.sort(along)).max() < 0.4 * np.ptp(along)
        )

    def _rays_dive(self) -> bool:
        return moveout.rays_dive(self._stations, self._spans, self.times, METRES[self.units[0]])

    def _is_level_array(self) -> bool:
        is_areal = self._rays_dive() and not self._is_single_file
        return is_areal and moveout.is_level_array(self._plan, self.times)
