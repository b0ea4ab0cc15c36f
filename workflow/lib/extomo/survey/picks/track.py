"""Where a section runs on the map, and where on it each station falls.

Points of the plan are treated as complex numbers x + iy where that makes a rotation one product.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from extomo.support.arrays import Floats

THIN = 0.05  # a spread under this share of a survey's length counts as none
_CLOSELY = 0.01  # a share of its length, within which the track follows the stations
_MOST_CORNERS = 40


@dataclass(frozen=True)
class Chart:
    """A plan in a unit of so many `metres`, true to scale about a longitude and latitude."""

    centre: tuple[float, float]
    metres: float

    def to_plan(self, degrees: Floats) -> Floats:
        """Shape (point, 2), from longitude and latitude."""
        return np.column_stack(self._projection(*degrees.T)) / self.metres

    def to_degrees(self, plan: Floats) -> Floats:
        """Longitudes run on without a jump across the date line."""
        lon, lat = self._projection(*(plan.T * self.metres), inverse=True)
        return np.column_stack([self.centre[0] + (lon - self.centre[0] + 180) % 360 - 180, lat])

    @cached_property
    def _projection(self) -> Any:
        from pyproj import Proj

        return Proj(proj="aeqd", lon_0=self.centre[0], lat_0=self.centre[1], ellps="WGS84")


@dataclass(frozen=True, eq=False)
class Track:
    """Straight legs between `corners[corner, 2]`, which go on beyond both ends.

    A section's x is the distance along it, and is `start` at the first corner. The corners are in
    the file's own x and y, or on the `chart` of its longitudes and latitudes.
    """

    corners: Floats
    start: float = 0.0
    chart: Chart | None = None

    @classmethod
    def straight(cls, plan: Floats, chart: Chart | None = None) -> Self:
        """The line that best fits `plan[point, 2]`. One that runs along x keeps its x."""
        middle = plan.mean(axis=0)
        direction = np.linalg.eigh((plan - middle).T @ (plan - middle))[1][:, -1]
        direction *= np.sign(direction[np.argmax(np.abs(direction))])
        along = (plan - middle) @ direction
        corners = middle + np.outer([along.min(), along.min() + (np.ptp(along) or 1)], direction)
        keeps_x = np.ptp(plan[:, 1]) == 0 and not chart
        return cls(corners, float(corners[0, 0]) if keeps_x else 0.0, chart)

    @classmethod
    def through(cls, plan: Floats, chart: Chart | None = None) -> Self:
        """It follows the more numerous end of the pairs in `plan[end, pick, 2]`.

        It gains a corner at the station farthest from it until all are near (Douglas & Peucker).
        """
        everyone = np.concatenate(plan)
        line = cls.straight(everyone, chart)
        guides = max((np.unique(end, axis=0) for end in plan[::-1]), key=len)
        along, aside = line.place(guides)
        if len(guides) < 3 or np.ptp(along) < 0.3 * np.ptp(line.place(everyone)[0]):
            return line  # they are one borehole of several
        # It must not follow the scatter of a GPS. This is about four standard deviations of that.
        scatter = 2.5 * np.median(np.abs(np.diff(aside[np.argsort(along)], 2)))
        scatter = scatter if scatter < 2 * THIN * np.ptp(along) else 0
        near = max(_CLOSELY * np.ptp(along), np.ptp(along) / len(guides) / 3, scatter)
        if np.abs(aside).max() <= near and line.is_close_to(everyone):
            return line
        guided = cls.straight(guides, chart)  # which a shot beside the line does not turn
        if np.abs(guided.place(guides)[1]).max() <= near:
            return replace(guided, start=guided.start or -float(guided.place(everyone)[0].min()))
        first = guides[along.argmin()]
        last = guides[np.hypot(*(guides - first).T).argmax()]
        track = cls(np.array([guides[np.hypot(*(guides - last).T).argmax()], last]), 0.0, chart)
        while len(track.corners) < _MOST_CORNERS:
            x, aside = track.place(guides)
            if abs(aside[worst := np.abs(aside).argmax()]) <= near:
                break
            after = np.clip(np.searchsorted(track._chainages, x[worst]), 1, len(track.corners) - 1)
            track = replace(track, corners=np.insert(track.corners, after, guides[worst], axis=0))
        if line.is_close_to(everyone) and track.straightness < 1 - THIN:
            return line  # it zigzags within a narrow swath
        return replace(track, start=-float(track.place(everyone)[0].min()))

    @property
    def straightness(self) -> float:
        """The distance between its ends, over its length."""
        return float(np.hypot(*(self.corners[-1] - self.corners[0])) / np.ptp(self._chainages))

    def is_close_to(self, plan: Floats) -> bool:
        """Whether `plan[point, 2]` lie in a narrow swath along it."""
        along, aside = self.place(plan)
        return bool(np.ptp(aside) <= THIN * np.ptp(along))

    def place(self, plan: Floats) -> tuple[Floats, Floats]:
        """For `plan[point, 2]`: x of the nearest point of the track, and how far to its left."""
        corners, points = self.corners @ [1, 1j], plan @ [1, 1j]
        along, aside = np.zeros(points.size), np.full(points.size, np.inf)
        for leg, step in enumerate(np.diff(corners)):
            local = (points - corners[leg]) * np.conj(step) / abs(step)
            ends = (0 if leg else -np.inf), (np.inf if leg == corners.size - 2 else abs(step))
            foot = np.clip(local.real, *ends)
            gap = np.copysign(np.abs(local - foot), local.imag)
            nearer = np.abs(gap) < np.abs(aside)
            along[nearer], aside[nearer] = self._chainages[leg] + foot[nearer], gap[nearer]
        return along, aside

    def locate(self, places: Floats) -> tuple[Floats, Floats]:
        """`place`, for points in the file's own coordinates."""
        return self.place(self.chart.to_plan(places) if self.chart else places)

    def at(self, x: Floats) -> Floats:
        """The file's own coordinates of each `x`: shape (point, 2)."""
        leg = np.clip(np.searchsorted(self._chainages, x) - 1, 0, len(self.corners) - 2)
        share = (x - self._chainages[leg]) / np.diff(self._chainages)[leg]
        plan = self.corners[leg] + share[:, None] * np.diff(self.corners, axis=0)[leg]
        return self.chart.to_degrees(plan) if self.chart else plan

    @cached_property
    def _chainages(self) -> Floats:
        return self.start + np.append(0, np.cumsum(np.hypot(*np.diff(self.corners, axis=0).T)))
