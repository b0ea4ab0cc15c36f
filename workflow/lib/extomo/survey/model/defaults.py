"""A prior and a noise level from the picks, where the user sets none."""

from dataclasses import dataclass, replace

import numpy as np

from extomo.paper.priors import BoundedPrior, CorrelatedPrior, UniformPrior, UniformVelocityPrior
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.survey.model.prior import BED_OVER_WATER, AdaptivePrior, View
from extomo.survey.model.tuned import Tuned
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

_MARGIN = 1.5  # a cell can be slower or faster than any whole path
_LINE_MARGINS = (2.0, 2.5)  # below the slowest path, and above the deepest refractor
_ADAPTIVE_MARGINS = (4.0, 3.5)  # only to keep its draws finite
# Of the rough field. Only an ensemble needs no dense matrix of their curvature.
_MOST_TERMS = {"exact": 350, "ensemble": 1000, "linearised": 5000, "volume": 1800}
_CELLS_OVER_PATHS = 2.0  # paths average over cells, so cells vary more than they do
_LEAST_VARIATION = 0.05
_LAYERED_SPREAD = 0.35
_CORRELATED = 0.25  # of the grid's size


@dataclass(frozen=True, eq=False)
class Moveout:
    """`times[pick]` against `distances[pick]`: all that the defaults may know of the data.

    Here and below, lengths, times and their ratios are in the survey's own units.
    """

    distances: Floats
    times: Floats

    @property
    def velocity_range(self) -> tuple[float, float]:
        """The least and the greatest apparent velocity, without the outermost 1 % of picks."""
        low, high = np.percentile(self.distances / self.times, [0.5, 99.5])
        return float(low), float(high)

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
    def constant_slowness(self) -> float:
        """The least-squares homogeneous model."""
        return float(self.distances @ self.times / (self.distances @ self.distances))


def choose_prior(
    picks: Picks,
    moveout: Moveout,
    layout: Layout,
    method: str,
    kind: str,
    settings: Settings,
    tuned: Tuned,
    known: Floats,
) -> BoundedPrior:
    """The prior of a `kind`, bounded by the settings, or by the `moveout` and `known` speeds."""
    frame, (slowest, fastest) = picks.frame, moveout.velocity_range
    if given := settings.velocity_in(frame.length_unit, frame.time_unit):
        low, high = given
        typical = np.median(moveout.distances / moveout.times)
        if typical > high or (typical < low and not layout.is_surface) or fastest < low:
            unit = picks.velocity_unit
            raise InputError(
                f"--velocity: no model from {unit.span(np.array(given))} explains apparent "
                f"velocities of {unit.span(np.array([slowest, fastest]))}; the bounds are in the "
                f"survey's own units, {frame.length_unit}/{frame.time_unit}, unless a unit such as "
                f"{unit.name} follows them"
            )
    elif method == "extensions":
        # Its product of marginals runs to a bound, so wide bounds give absurd velocities.
        low, high = np.percentile(moveout.distances / moveout.times, [5, 95]) * [0.999, 1.001]
    elif kind == "adaptive":
        fastest = moveout.far_velocity if layout.is_surface else fastest
        low, high = slowest / _ADAPTIVE_MARGINS[0], fastest * _ADAPTIVE_MARGINS[1]
    elif layout.is_surface or kind == "layered":
        low, high = slowest / _LINE_MARGINS[0], moveout.far_velocity * _LINE_MARGINS[1]
    else:
        low, high = slowest / _MARGIN, fastest * _MARGIN
    if known.size and not given:
        low, high = min(low, known.min() / _MARGIN), max(high, known.max() * _MARGIN)
    if known.size and not low < known.min() <= known.max() < high:
        span = picks.velocity_unit.span(known)
        raise InputError(f"--velocity: must reach beyond the known velocities, {span}")
    if kind == "uniform":
        return UniformPrior(1 / high, 1 / low)
    if kind == "uniform-velocity":
        return UniformVelocityPrior(low, high)
    if kind == "adaptive":
        view: View = "line" if layout.is_surface else "section" if frame.has_depth else "map"
        typical = np.median(moveout.distances / moveout.times)
        ends = [slowest, moveout.far_velocity] if layout.is_surface else [typical] * 2
        if (water := picks.site.water) and layout.is_surface:
            ends = [bed := BED_OVER_WATER.median * water, max(ends[1], bed)]
        margin = (high / low) ** 0.05
        top, bottom = (1 / np.clip(ends, low * margin, high / margin)).tolist()
        lengths, most_terms = (
            settings.correlation,
            _MOST_TERMS["volume" if frame.is_volume else method],
        )
        prior = AdaptivePrior(1 / high, 1 / low, view, top, bottom, frame.up, lengths, most_terms)
        return replace(prior, tuned=tuned, under_water=bool(water))

    grid = layout.grid
    width, height = np.ptp(grid.x_edges), np.ptp(grid.y_edges)
    across, down = (width, height) if layout.is_surface else [np.sqrt(width * height)] * 2
    lengths = settings.correlation or (float(_CORRELATED * across), float(_CORRELATED * down))
    if kind == "smooth" and (settings.velocity or layout.is_surface):
        return CorrelatedPrior(1 / high, 1 / low, lengths)
    if kind == "smooth":
        logs = np.log(moveout.times / moveout.distances)
        variation = max(_CELLS_OVER_PATHS * logs.std(), _LEAST_VARIATION)
        # Near its middle, log slowness has this slope against the prior's latent field.
        spread = min(variation / (np.log(high / low) / np.sqrt(2 * np.pi)), 1.0)
        typical_slowness = np.full(grid.size, np.exp(np.median(logs)))
        return CorrelatedPrior(1 / high, 1 / low, lengths, typical_slowness, spread)
    depths = (np.max(frame.up * grid.y_edges) - frame.up * grid.y) / height
    margin = (high / low) ** 0.1
    top, bottom = np.clip([slowest, moveout.far_velocity], low * margin, high / margin)
    median = np.repeat(1 / (top + (bottom - top) * depths), grid.shape[1])
    return CorrelatedPrior(1 / high, 1 / low, lengths, median, _LAYERED_SPREAD)


def rough_noise(moveout: Moveout) -> float:
    """A time: how much picks at like offsets differ. It holds structure, so is only a scale."""
    steps = np.diff(moveout.times[np.argsort(moveout.distances, kind="stable")])
    scatter = np.sqrt(np.mean(steps**2) / 2) if steps.size else 0.0
    typical = np.median(moveout.times)
    return float(np.clip(scatter, 0.005 * typical, 0.05 * typical))


def noise_law(distances: Floats, residuals: Floats, floor: Floats, everywhere: Floats) -> Floats:
    """σ at the distances `everywhere`: the likeliest power of distance, from 0 to 1.

    `distances`, `residuals` and `floor`, the least σ of each, have shape (pick,).
    """
    squares = residuals**2 + floor**2
    relative = np.exp(np.log(distances).mean())  # about which every power is equally penalised
    powers = np.linspace(0, 1, 11)
    variances = [np.mean(squares / (distances / relative) ** (2 * power)) for power in powers]
    best = int(np.argmin(variances))
    return np.sqrt(variances[best]) * (everywhere / relative) ** powers[best]
