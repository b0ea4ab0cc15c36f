"""Each member's own structure: its layers, its bodies, and whether its clock is late.

First arrivals do not rule out a thin layer above the rock, or cover that gains speed with depth.
A part that the picks cannot see stays as it was drawn, so the members span such blind zones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator
from scipy.ndimage import distance_transform_edt, gaussian_filter
from scipy.special import expit

from extomo.inference.ensemble import Flights
from extomo.inference.pilots import Pilots
from extomo.problem.effects import Effects
from extomo.problem.expansion import Spectrum, Variances
from extomo.problem.problem import Structure
from extomo.support.arrays import Bools, Floats
from extomo.support.checkpoint import map_arrays
from extomo.support.randomness import stream
from extomo.survey.model.defaults import Clock, Refraction
from extomo.survey.model.layerings import Layerings
from extomo.survey.model.prior import BODIES, MIDDLE_LAYERS, AdaptivePrior
from extomo.survey.site.knowledge import Knowledge

_ABSENT = -1000.0  # a level set, in cells
_STEPS = np.sqrt([2, 3, 13]) % 1  # which spread any few members evenly over each choice
_MANY_PICKS, _MOST_LEAD = 800, 3.0
_BODIES = ((), ("slow",), ("fast",), ("slow", "fast"))


@dataclass(frozen=True, eq=False)
class Structures:
    """Draws them for a `prior` with some `effects`. Lengths and times are in the survey's units.

    The user may fix the number of `interfaces`, and rule `bodies` in or out. If a hole that is
    `known` met rock, every member has some. Only a hole or a log can show a hidden slow layer.
    """

    prior: AdaptivePrior
    effects: Effects
    refraction: Refraction
    clock: Clock
    inside: Bools  # (cell,)
    seed: int
    interfaces: int | None
    bodies: int | None
    known: Knowledge

    def __call__(self, number: int, guide: Floats | None, rng: Generator) -> Structure:
        """For the member that has this `number`. The first few already have every kind."""
        prior, tuned, is_line = self.prior, self.prior.tuned, self.prior.view == "line"
        drawn = Structure(*np.zeros((2, prior.expansion.ground.size + self.effects.size)))
        for name in prior.fields:
            if name.endswith((" top", "slow rim", "fast rim")):
                drawn.centre[prior.trend(name)[0]] = _ABSENT
        has_edges = guide is not None
        layers, bodies, clock = (number * _STEPS + 0.5) % 1
        delay = self.clock.delay * (clock < self.clock.chance)
        if is_line and (
            has_edges or self.known.has_bedrock if self.interfaces is None else self.interfaces
        ):
            pool, weights = self._layerings
            layering = map_arrays(lambda each: each[_choice(weights, layers)], pool)
            delay = layering.delay
            self._layers(drawn, layering, rng)
        elif is_line:
            top, rock = np.log(
                np.array([self.refraction.top(delay), self.refraction.rock]) / prior.top
            )
            self._set(
                drawn,
                "ground",
                [top, 1.6 * (rock - top), -0.5 * (rock - top)],
                [0.4, 1.0, 0.8, 0.1, 0.05],
            )
        if delay:
            at = self.effects.places("delay")
            drawn.centre[at], drawn.variances[at] = delay, self.clock.spread**2
        kinds = _BODIES[
            has_edges * _choice(tuned.bodies_under_line if is_line else tuned.bodies, bodies)
        ]
        for name in kinds if self.bodies is None else _BODIES[self.bodies > 0]:
            self._bodies(drawn, name, guide, rng)
        return drawn

    def smooth_share(self, flights: Flights) -> float:
        """Of the members, so that smooth ground does not pay for sharp ground with wide intervals.

        Smooth ground can mimic a step closely, so under a line it counts against it if it does.
        """
        prior, tuned, (smooth, sharp) = self.prior, self.prior.tuned, flights
        if not tuned.pilots[1]:
            return 1.0
        # A fit stops within a share of its misfit, so many picks give a rougher evidence.
        lead = (sharp.evidence - smooth.evidence) / max(sharp.correction.size / _MANY_PICKS, 1)
        if prior.view == "line":
            lead = np.clip(lead / tuned.temperature, -_MOST_LEAD, _MOST_LEAD)
            return tuned.most_graded * float(
                expit(lead + 10 * (1 - self._abruptness(smooth) / tuned.abrupt))
            )
        variances = prior.expansion.variances
        if variances.spectra:  # edges that leave the rough field little to do are real
            without, beside = (
                variances.scales(each.scales.hypers[: variances.hypers])[0, 0] for each in flights
            )
            lead -= tuned.for_edges * (np.log(without / beside) - 1)
        return tuned.most_smooth * float(expit(lead / tuned.temperature + 1))

    def _abruptness(self, smooth: Pilots) -> float:
        """The share of the rise in log velocity that smooth fits put within an eighth of the rows."""
        prior, seen = self.prior, self.refraction
        logs = np.log(prior.expansion.ground.slowness(smooth.points.mean(axis=0)[None]))
        downward, rows = (
            logs.reshape(prior.grid.shape[0], -1)[:: -prior.up],
            -(-prior.grid.shape[0] // 8),
        )
        rise = np.median(np.max(downward[:-rows] - downward[rows:], axis=0, initial=0))
        return float(
            rise * prior.grid.shape[0] / (8 * rows) / max(np.log(seen.top() / seen.rock), 1)
        )

    def _set(
        self, drawn: Structure, name: str, means: Sequence[float], spreads: Sequence[float]
    ) -> None:
        """Of a field's trend."""
        trend = self.prior.trend(name)
        drawn.centre[trend[: len(means)]] = means
        drawn.variances[trend] = self.prior.trend_variances(name, spreads)

    @cached_property
    def _layerings(self) -> tuple[Layerings, Floats]:
        """Many, with their weights."""
        prior, seen, rng = self.prior, self.refraction, stream(self.seed, "layerings")
        pool = Layerings.drawn(prior, seen, self.clock, self.interfaces, self.known, rng)
        return pool, pool.weights(prior, seen, self.known)

    def _layers(self, drawn: Structure, own: Layerings, rng: Generator) -> None:
        """About one layering. The rock's top may be weathered."""
        prior, tuned = self.prior, self.prior.tuned
        *levels, level = prior.level_of(own.depth * np.append(own.shares, 1)).clip(0.02, 0.85)
        means = [own.top, 0, -own.gain / level**2, -own.power]
        spreads = [0.2, tuned.cover_spread, 0.3 * own.gain / level**2, 0.2 * own.power, 0.05]
        self._set(drawn, "ground", means, spreads)
        for number, name in enumerate(MIDDLE_LAYERS[: own.interfaces - 1]):
            self._layer(drawn, name, levels[number], own.values[number], tuned.middle_spreads)
        self._layer(drawn, "rock", level, own.rock, tuned.rock_spreads)
        self._set(drawn, "loss", [np.log(tuned.most_loss * rng.random() ** 2 + 0.01)], [0.3])
        self._set(drawn, "fade", [np.log(tuned.fade * prior.rows_per_log)], [0.3])
        if own.has_fresh_rock:
            last = own.interfaces - 2
            drawn.centre[prior.trend(f"{MIDDLE_LAYERS[last]} top")[0]] = _ABSENT
            self._layer(drawn, "rock", levels[last], own.values[last], tuned.rock_spreads)
            self._layer(drawn, "fresh rock", level, own.rock, tuned.rock_spreads)
        elif self.interfaces is None and rng.random() < tuned.deeper:
            # Its head wave comes first only at the longest offsets, if at all.
            rise, crossover = rng.uniform([0.35, 0.6], [0.9, 1.1])
            depth = own.depth + crossover * prior.reach / 2 * np.sqrt(np.tanh(rise / 2))
            self._layer(
                drawn, "fresh rock", prior.level_of(depth), own.rock - rise, tuned.rock_spreads
            )

    def _layer(
        self, drawn: Structure, name: str, level: float, value: float, spreads: Sequence[float]
    ) -> None:
        """With its top at a `level`, and a latent `value` there. `spreads` are for those two."""
        prior, tuned, gain = self.prior, self.prior.tuned, self.prior.tuned.layer_gain
        top = (
            [-prior.grid.shape[0] * level],
            [prior.rows_per_log * x for x in (spreads[0], tuned.dip)],
        )
        self._set(drawn, f"{name} top", *top)
        self._set(
            drawn, name, [value + gain.mean * level, -gain.mean], [spreads[1], gain.spread, 0.05]
        )

    def _bodies(self, drawn: Structure, name: str, guide: Floats | None, rng: Generator) -> None:
        """Where a field is positive: the distance inside the `guide`'s anomalies, plus a shift."""
        prior, tuned, rim = self.prior, self.prior.tuned, f"{name} rim"
        series, shape, places = prior.fields[rim].series, prior.grid.shape, prior.places(rim)
        anomaly = np.zeros(shape)
        if guide is not None:
            logs = np.log(prior.expansion.ground.slowness(guide[None])).reshape(shape[0], -1)
            by_row = prior.view == "line" or (prior.view == "section" and rng.random() < 0.5)
            usual = (
                np.median(logs, 1, keepdims=True)
                if by_row
                else np.median(logs.ravel()[self.inside])
            )
            anomaly = gaussian_filter(
                BODIES[name] * (logs - usual).reshape(shape), tuned.guide_blur
            )
            anomaly *= self.inside.reshape(shape)
        peak = max(anomaly.max(), -0.8 * anomaly.min())
        within = anomaly > peak * rng.uniform(*tuned.rim_levels)
        distance = np.full(shape, -tuned.body_clearance)
        if within.any():
            inward, outward = distance_transform_edt(within), distance_transform_edt(~within)
            distance = np.maximum(np.where(within, inward - 0.5, 0.5 - outward), distance)
        drawn.centre[places] = series.nearest(distance, prior.grid.places(prior.up))
        terms, wavenumbers = series.terms
        shift = Spectrum(
            name, terms, wavenumbers, tuned.rim_shift, tuned.rim_length, tuned.rim_decay
        )
        variances = Variances(np.zeros(places.size), [shift] if terms.size else [])
        drawn.variances[places] = variances.at(rng.standard_normal(variances.hypers))
        drawn.variances[prior.trend(rim)[0]] = 1.0
        contrast = tuned.slow_contrast if name == "slow" else tuned.fast_contrast
        self._set(drawn, name, [np.log(contrast.median)], [contrast.log_spread])


def _choice(shares: Sequence[float] | Floats, turn: float) -> int:
    """Which of some `shares` a number from 0 to 1 falls in."""
    return int(np.searchsorted(np.cumsum(shares[:-1]), turn))
