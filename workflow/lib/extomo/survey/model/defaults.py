"""What the picks themselves suggest: the prior's scale, the noise, and the faults to test for.

Lengths, times and their ratios are in the survey's own units.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

from extomo.problem.effects import Effects, Shifts
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.survey.model.prior import BED_OVER_WATER, AdaptivePrior, View
from extomo.survey.model.tuned import Tuned
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

Range = tuple[float, float]  # the least and the greatest
_KNOWN_MARGIN = 1.5  # beyond the velocities that the user knows
_MARGINS = (4.0, 3.5)  # below the slowest path and above the fastest, only to keep draws finite
# Of the rough field. Only an ensemble needs no dense matrix of their curvature.
_MOST_TERMS = {"ensemble": 1000, "linearised": 5000, "volume": 1800}
_MOST_SHOTS_TESTED = 300  # by the linearised method
_PICKS_OF_A_SHOT = 3  # with fewer, its delay is just a wild pick
# An unlogged hole leans by about 1.5°, and bends as much. Each is a share of its length.
_USUAL_DRIFT = 0.025


@dataclass(frozen=True, eq=False)
class Moveout:
    """`times[pick]` against `distances[pick]`: all that the defaults may know of the data."""

    distances: Floats
    times: Floats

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
        far = self.distances >= np.median(self.distances)
        fastest = self.velocity_range[1]
        if np.ptp(self.distances[far]) < 0.1 * self.distances.max():
            return fastest
        slope = np.polyfit(self.distances[far], self.times[far], 1)[0]
        return float(1 / np.clip(slope, 0.25 / fastest, 1 / fastest))

    @property
    def rough_noise(self) -> float:
        """How much the times at like offsets differ. It holds structure, so is only a scale."""
        steps = np.diff(self.times[np.argsort(self.distances, kind="stable")])
        scatter = np.sqrt(np.mean(steps**2) / 2) if steps.size else 0.0
        typical = np.median(self.times)
        return float(np.clip(scatter, 0.005 * typical, 0.05 * typical))

    @property
    def constant_slowness(self) -> float:
        """The least-squares homogeneous model: Σ distance × time / Σ distance²."""
        return float(self.distances @ self.times / (self.distances @ self.distances))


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


def choose_prior(
    picks: Picks, moveout: Moveout, bounds: Range, is_surface: bool, method: str, tuned: Tuned
) -> AdaptivePrior:
    """Scaled by the `moveout`, between the least and the greatest velocity in `bounds`."""
    frame, water, (low, high) = picks.frame, picks.site.water, bounds
    ends = [moveout.typical_velocity] * 2
    if is_surface:
        ends = [moveout.velocity_range[0], moveout.far_velocity]
    if is_surface and water:
        ends = [bed := BED_OVER_WATER.median * water, max(ends[1], bed)]
    margin = (high / low) ** 0.05
    top, bottom = (1 / np.clip(ends, low * margin, high / margin)).tolist()
    view: View = "line" if is_surface else "section" if frame.has_depth else "map"
    terms = _MOST_TERMS["volume" if frame.is_volume else method]
    return AdaptivePrior(
        1 / high, 1 / low, view, top, bottom, frame.up, terms, tuned=tuned, under_water=bool(water)
    )


def choose_effects(
    picks: Picks, used: Bools, layout: Layout, settings: Settings, method: str, tuned: Tuned
) -> Effects:
    """Those that are forced, or to be tested for, with the picks that are `used[pick]`."""
    least = {"auto": _PICKS_OF_A_SHOT, "always": 1, "never": np.inf}[settings.shot_delays]
    shots = np.flatnonzero(np.bincount(picks.pairs[used, 0]) >= least)
    if method == "linearised" and least > 1 and shots.size > _MOST_SHOTS_TESTED:
        shots = shots[:0]
    typical, error = float(np.median(picks.times[used])), settings.position_error
    is_crosshole = picks.frame.has_depth and not picks.site.is_surface
    may_drift = _is_allowed(settings.drift, is_crosshole or bool(error))
    anisotropy_terms = 1 if picks.frame.is_volume else 2  # in a volume, its axis cannot tilt
    holes = picks.site.holes if layout.outline is None else ()
    slowest = np.quantile(picks.times[used] / picks.distances[used], 0.99)
    return Effects(
        delay_spread=tuned.delay.spread * typical,
        usual_delay=tuned.delay.mean * typical,
        anisotropy_terms=anisotropy_terms if _is_allowed(settings.anisotropy, is_crosshole) else 0,
        delay=settings.delay != "never",
        # A lone shot's delay is the common one.
        shots=tuple(shots.tolist()) if shots.size > 1 or least == 1 else (),
        drift=_drift(picks, error) if holes and may_drift and error != 0 else None,
        position=_misplacement(layout, holes, error, float(slowest)) if error else None,
    )


def _is_allowed(setting: str, is_usual: bool) -> bool:
    """Whether a fault is forced, or is to be tested for."""
    return is_usual if setting == "auto" else setting == "always"


def _drift(picks: Picks, error: float | None) -> Shifts:
    """Each hole leans and bends sideways, by a standard deviation of `error` at its bottom."""
    depths, modes = -picks.frame.up * picks.stations[:, -1], []
    for hole in picks.site.holes:
        below_top = np.zeros(depths.size)
        below_top[hole] = depths[hole] - depths.min()
        length = below_top.max()
        size = _USUAL_DRIFT * length if error is None else error / np.sqrt(2)
        modes += [size * (below_top / length) ** power for power in (1, 2)]
    sideways, axes = sparse.csr_array(np.array(modes)), picks.stations.shape[1]
    return Shifts(_along_each(sideways, axes - 1, axes), sideways[:0])


def _misplacement(layout: Layout, holes: tuple[Ints, ...], error: float, slowness: float) -> Shifts:
    """Along each axis, every station moves alone, but those of a borehole move as one.

    Under the ground rays leave steeply, so a wrong height is a delay, at the `slowness` of the top.
    """
    count = len(layout.stations)
    group = np.arange(count)
    for hole in holes:
        group[hole] = hole[0]
    _, row = np.unique(group, return_inverse=True)
    moves = sparse.csr_array((np.full(count, error), (row, np.arange(count))))
    axes = layout.stations.shape[1]
    if layout.is_surface:
        return Shifts(_along_each(moves, axes - 1, axes), slowness * moves)
    return Shifts(_along_each(moves, axes, axes), moves[:0])


def _along_each(moves: sparse.csr_array, moving: int, axes: int) -> list[sparse.csr_array]:
    """The same `moves` along each of the first few `axes`, by coefficients of its own."""
    return [sparse.kron(np.eye(moving, 1, -axis), moves, "csr") for axis in range(axes)]
