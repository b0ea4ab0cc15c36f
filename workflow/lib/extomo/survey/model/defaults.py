"""What the picks themselves suggest: the prior's scale, the noise, and how late the clock may be.

None of it heeds a pick that may be wild. Lengths, times and their ratios are in the survey's units.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.spatial import KDTree

from extomo.problem.expansion import Scale
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.survey.options import Settings
from extomo.survey.picks.moveout import FEWEST_PICKS, MoveoutCurve, Onset
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

Range = tuple[float, float]  # the least and the greatest
# Sediment that is full of water is a little faster than water.
BED_OVER_WATER = Scale(median=1.12, log_spread=0.12)
_KNOWN_MARGIN = 1.5  # beyond the velocities that the user knows
_MARGINS = (4.0, 3.5)  # below the slowest path and above the fastest, only to keep draws finite
_FAR_OFF = 1.8  # a ratio to the usual time at that distance
_BURIED = 0.08  # a share of the grid's depth
_BINS = 12  # of distance
_ONSETS = (0.06, 0.2)  # in median times: from one that any slow top gives, to a doubtful one
_INTERCEPTS = (0.03, 0.1)  # the same between boreholes, where beds give slight ones


@dataclass(frozen=True, eq=False)
class Moveout:
    """`times[pick]` against `distances[pick]`, with both stations in `ends[pick, :]`."""

    distances: Floats
    times: Floats
    ends: Floats

    @classmethod
    def of(cls, picks: Picks, used: Bools) -> Self:
        """Of the picks that are `used[pick]`, without any that lie far off the curve of all."""
        distances, times = picks.distances[used], picks.times[used]
        misses = np.abs(np.log(times / MoveoutCurve.fit(distances, times).at(distances)))
        sound = misses <= max(np.log(_FAR_OFF), 4 * np.median(misses))
        ends = picks.geometry.stations[picks.pairs[used]].reshape(times.size, -1)
        return cls(distances[sound], times[sound], ends[sound])

    def along_ground(self, layout: Layout) -> "Moveout":
        """Without the picks in a well, if enough are left."""
        grid, up = layout.grid, layout.water.up
        stations = self.ends.reshape(-1, grid.dim)
        depths = np.max(up * grid.edges[0]) - up * (
            stations[:, -1] - grid.relief_at(*stations[:, :-1].T)
        )
        kept = depths.reshape(-1, 2).max(axis=1) < _BURIED * np.ptp(grid.edges[0])
        return (
            Moveout(self.distances[kept], self.times[kept], self.ends[kept])
            if kept.mean() > 0.3
            else self
        )

    @cached_property
    def curve(self) -> MoveoutCurve:
        """The usual time at each distance."""
        return MoveoutCurve.fit(self.distances, self.times)

    @property
    def velocity_range(self) -> Range:
        """The least and the greatest apparent velocity, without the outermost 1 % of picks."""
        low, high = np.percentile(self.distances / self.times, [0.5, 99.5])
        return float(low), float(high)

    @property
    def typical_velocity(self) -> float:
        """The median apparent velocity."""
        return float(np.median(self.distances / self.times))

    @property
    def far_velocity(self) -> float:
        """The inverse slope at long offsets, which is the velocity where those rays turn."""
        far, fastest = np.quantile(self.distances, [0.6, 1]), self.velocity_range[1]
        if np.ptp(far) < 0.1 * far[1]:
            return fastest
        slope = np.ptp(self.curve.at(far)) / np.ptp(far)
        return float(1 / np.clip(slope, 0.25 / fastest, 1 / fastest))

    @cached_property
    def rough_noise(self) -> float:
        """How much neighbouring picks differ about the curve. It holds structure, so is a scale."""
        typical, misses = np.median(self.times), self.times - self.curve.at(self.distances)
        if misses.size < FEWEST_PICKS:
            return float(0.02 * typical)
        steps = misses - misses[KDTree(self.ends).query(self.ends, 2)[1][:, 1]]
        return float(np.clip(np.median(np.abs(steps)), 0.003 * typical, 0.05 * typical))

    @property
    def constant_slowness(self) -> float:
        """The least-squares homogeneous model: Σ distance × time / Σ distance²."""
        return float(self.distances @ self.times / (self.distances @ self.distances))


class Refraction(NamedTuple):
    """What a crew reads off the times: the slowness of the `rock`, and the time near and far.

    The usual `times` at some `distances` are known to within their `scatter`. If it `is_wet`, the
    time through the water is no part of any. A vertical depth is `tilt` times a layer's thickness.
    """

    near_distance: float
    near_time: float
    far_distance: float
    far_time: float
    rock: float
    distances: Floats
    times: Floats
    scatter: Floats
    is_wet: bool
    tilt: float

    @classmethod
    def of(cls, moveout: Moveout, layout: Layout, bounds: Range) -> Self:
        """Within the `bounds` of velocity."""
        moveout, water = moveout.along_ground(layout), layout.water
        curve = moveout.curve
        near, far = np.quantile(moveout.distances, [0.02, 0.92])
        near_time, far_time = curve.at(np.array([near, far]))
        rock = 1 / np.clip(moveout.far_velocity, *bounds)
        edges = np.geomspace(near / 1.2, moveout.distances.max(), _BINS + 1)
        bins = np.searchsorted(edges[1:-1], moveout.distances)
        misses = moveout.times - curve.at(moveout.distances)
        found = [
            (np.median(moveout.distances[own]), *np.quantile(misses[own], [0.25, 0.5, 0.75]))
            for own in bins == np.unique(bins)[:, None]
        ]
        distances, early, usual, late = np.transpose(found)
        times = curve.at(distances) + usual
        scatter = 0.3 * (late - early) + 0.02 * curve.at(distances) + 0.5 * moveout.rough_noise
        if water.rows:
            bed, (x, y) = np.max(water.up * layout.grid.y_edges), moveout.ends.reshape(-1, 2).T
            height = np.maximum(water.up * (y - layout.grid.relief_at(x)) - bed, 0).mean()
            far_time -= 2 * height * np.sqrt(max(water.slowness**2 - rock**2, 0))
            near_time, scatter = near * water.slowness / BED_OVER_WATER.median, scatter + np.inf
        relief, tilt = layout.grid.relief, 1.0
        if relief is not None:
            slopes = np.gradient(relief, *layout.grid.edges[1:])
            tilt = float(
                np.median(np.sqrt(1 + np.square(slopes).reshape(-1, relief.size).sum(axis=0)))
            )
        read = near, near_time, far, far_time, rock
        return cls(*read, distances, times, scatter, bool(water.rows), tilt)

    def top(self, delay: Floats | float = 0.0) -> Floats:
        """The slowness at the surface, if the picks are so late."""
        time = self.near_time - np.minimum(delay, 0.8 * self.near_time) * (not self.is_wet)
        return np.maximum(time / self.near_distance, self.rock)


class Clock(NamedTuple):
    """By some `chance`, every pick is late by a `delay`, which has this `spread`."""

    chance: float = 0.0
    delay: float = 0.0
    spread: float = 0.0

    @classmethod
    def of(cls, picks: Picks, moveout: Moveout, is_surface: bool) -> Self:
        """Picks at zero offset tell it. Times that do not fall to zero there only suggest it."""
        if picks.zero_offset_times.size:
            delay = float(np.median(picks.zero_offset_times))
            return cls(1.0, delay, 0.07 * delay)
        typical, distances = np.median(moveout.times), moveout.distances
        if is_surface and (onset := Onset.of(distances, moveout.times)) and not picks.site.water:
            chance = np.interp(onset.intercept / typical, _ONSETS, (0, 0.5))
            return cls(float(chance), 0.9 * onset.intercept, 0.25 * onset.intercept)
        if is_surface or not picks.site.holes or np.ptp(distances) < 0.1 * distances.max():
            return cls()
        intercept = np.polyfit(distances, moveout.times, 1)[1]
        chance = np.interp(intercept / typical, _INTERCEPTS, (0, 0.5))
        return cls(float(chance), 0.8 * intercept, 0.6 * intercept)


def velocity_bounds(
    picks: Picks, moveout: Moveout, is_surface: bool, settings: Settings, known: Floats
) -> Range:
    """Those of the prior: the settings', or well past every apparent and `known` velocity."""
    frame, unit, (slowest, fastest) = picks.frame, picks.velocity_unit, moveout.velocity_range
    if not settings.velocity:
        fastest = moveout.far_velocity if is_surface else fastest
        low, high = slowest / _MARGINS[0], fastest * _MARGINS[1]
        return min([low, *known / _KNOWN_MARGIN]), max([high, *known * _KNOWN_MARGIN])
    low, high = settings.velocity.in_units(frame.length_unit, frame.time_unit)
    typical = moveout.typical_velocity
    if typical > high or (typical < low and not is_surface) or fastest < low:
        raise InputError(
            f"--velocity: no model from {unit.span(np.array([low, high]))} explains apparent "
            f"velocities of {unit.span(np.array([slowest, fastest]))}; the bounds are in the "
            f"survey's own units, {frame.length_unit}/{frame.time_unit}, unless a unit such as "
            f"{unit.name} follows them"
        )
    if not np.all((low < known) & (known < high)):
        raise InputError(f"--velocity: must reach beyond the known velocities, {unit.span(known)}")
    return low, high
