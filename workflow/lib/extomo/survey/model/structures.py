"""Each member's own structure: its layers, its bodies, and whether its clock is late.

First arrivals do not rule out a thin layer above the rock, or cover that gains speed with depth.
A part that the picks cannot see stays as it was drawn, so the members span such blind zones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.random import Generator

from extomo.problem.effects import Effects
from extomo.problem.expansion import Spectrum, Variances
from extomo.problem.problem import Structure
from extomo.support.arrays import Bools, Floats
from extomo.support.checkpoint import map_arrays
from extomo.support.randomness import stream
from extomo.survey.model.defaults import Clock, Refraction
from extomo.survey.model.edges import anomalies, contact, distance_inside, step_or_trough
from extomo.survey.model.layerings import Layerings
from extomo.survey.model.prior import BODIES, MIDDLE_LAYERS, AdaptivePrior
from extomo.survey.options import Settings
from extomo.survey.site.knowledge import Knowledge

_ABSENT = -1000.0  # a level set, in cells
_STEPS = np.sqrt([2, 3, 13]) % 1  # which spread any few members evenly over each choice
_KINDS_OF_BODY: list[tuple[str, ...]] = [(), ("slow",), ("fast",), ("slow", "fast")]
# Standard deviations of a trend: its level, each of its profiles, and its slope along the ground.
_GRADED, _ALONG = (0.4, 1.0, 0.8, 0.1, 0.05), 0.05


@dataclass(frozen=True, eq=False)
class Structures:
    """Draws them for a `prior` with some `effects`. Lengths and times are in the survey's units.

    The `settings` may fix the number of interfaces, and rule bodies in or out. If a hole that is
    `known` met rock, every member has some.
    """

    prior: AdaptivePrior
    effects: Effects
    refraction: Refraction
    clock: Clock
    inside: Bools  # (cell,)
    settings: Settings
    known: Knowledge

    def __call__(self, number: int, guide: Floats | None, rng: Generator) -> Structure:
        """For the member that has this `number`. With no `guide`, it has only the edges it must."""
        prior, tuned, interfaces = self.prior, self.prior.tuned, self.settings.interfaces
        drawn = Structure(*np.zeros((2, prior.expansion.ground.size + self.effects.size)))
        for name in prior.fields:
            if name.endswith((" top", "slow rim", "fast rim")):
                drawn.centre[prior.trend(name)[0]] = _ABSENT
        for_layers, for_bodies, for_clock = (number * _STEPS + 0.5) % 1
        delay = self.clock.delay if for_clock < self.clock.chance else 0.0
        # Between boreholes, what looks like a late clock may be a steep contact.
        if is_contact := bool(delay) and prior.view == "section" and guide is not None:
            delay = 0.0
        if interfaces is None:
            interfaces = guide is not None or self.known.has_bedrock
        if prior.view == "line" and interfaces:
            pool, weights = self._layerings
            layering = map_arrays(lambda each: each[_choice(weights, for_layers)], pool)
            delay = float(layering.delay)
            self._add_layers(drawn, layering, rng)
        elif prior.view == "line":
            top, rock = np.log(
                np.append(self.refraction.top(delay), self.refraction.rock) / prior.top
            )
            self._set(drawn, "ground", [top, 1.6 * (rock - top), -0.5 * (rock - top)], _GRADED)
        if delay:
            at = self.effects.places("delay")
            drawn.centre[at], drawn.variances[at] = delay, self.clock.spread**2
        names = _KINDS_OF_BODY[
            _choice(tuned.bodies_under_line if prior.view == "line" else tuned.bodies, for_bodies)
        ]
        if is_contact:
            names = ("contact",)
        if guide is None or self.settings.bodies is not None:
            names = ("slow",) if self.settings.bodies else ()
        for name in names:
            self._add_bodies(drawn, name, guide, rng)
        return drawn

    @cached_property
    def _layerings(self) -> tuple[Layerings, Floats]:
        """Many, with their weights."""
        prior, seen, rng = self.prior, self.refraction, stream(self.settings.seed, "layerings")
        pool = Layerings.drawn(prior, seen, self.clock, self.settings.interfaces, self.known, rng)
        return pool, pool.weights(prior, seen, self.known)

    def _set(
        self, drawn: Structure, name: str, means: Sequence[float], spreads: Sequence[float]
    ) -> None:
        """Of a field's trend."""
        trend = self.prior.trend(name)
        drawn.centre[trend[: len(means)]] = means
        drawn.variances[trend] = self.prior.trend_variances(name, spreads)

    def _add_layers(self, drawn: Structure, own: Layerings, rng: Generator) -> None:
        """About one layering. The rock may be weathered, stepped, and faster far down."""
        prior, tuned = self.prior, self.prior.tuned
        *levels, level = prior.level_of(own.depth * np.append(own.shares, 1)).clip(0.02, 0.85)
        top, gain, power = float(own.top), float(own.gain / level**2), float(own.power)
        spreads = [0.2, tuned.cover_spread, 0.3 * gain, 0.2 * power, _ALONG]
        self._set(drawn, "ground", [top, 0, -gain, -power], spreads)
        layers = [*zip(levels[: own.interfaces - 1], own.values, strict=False), (level, own.rock)]
        names = [*MIDDLE_LAYERS[: own.interfaces - 1 - own.has_fresh_rock], "rock", "fresh rock"]
        may_have_more = not own.has_fresh_rock and self.settings.interfaces is None
        if may_have_more and rng.random() < tuned.deeper:
            # Its head wave comes first only at the longest offsets, if at all.
            rise, crossover = rng.uniform([0.35, 0.6], [0.9, 1.1])
            depth = own.depth + crossover * prior.reach / 2 * np.sqrt(np.tanh(rise / 2))
            layers.append((prior.level_of(depth), own.rock - rise))
        for name, (at, value) in zip(names, layers, strict=False):
            of_depth, of_value = (
                tuned.middle_spreads if name in MIDDLE_LAYERS else tuned.rock_spreads
            )
            rows, (rise, of_rise) = prior.rows_per_log, tuned.layer_gain
            if name in MIDDLE_LAYERS:
                rise += tuned.most_middle_gain * max(rng.uniform(-0.7, 1), 0)
            self._set(
                drawn,
                f"{name} top",
                [-prior.grid.shape[0] * at],
                [rows * of_depth, rows * tuned.dip],
            )
            self._set(drawn, name, [value + rise * at, -rise], [of_value, of_rise, _ALONG])
        self._set(drawn, "loss", [np.log(tuned.most_loss * rng.random() ** 2 + 0.01)], [0.3])
        self._set(drawn, "fade", [np.log(tuned.fade * prior.rows_per_log)], [0.3])
        if rng.random() < tuned.stepped:
            deeper = prior.rows_per_log * step_or_trough(prior.grid.shape, rng)
            drawn.centre[prior.places("rock top")] -= prior.nearest("rock top", deeper)

    def _add_bodies(
        self, drawn: Structure, name: str, guide: Floats | None, rng: Generator
    ) -> None:
        """Where a field is positive: the distance inside a first guess, plus a random shift."""
        prior, tuned = self.prior, self.prior.tuned
        if name == "contact":
            name, within = "fast", contact(prior.grid.shape, rng)
        else:
            within = anomalies(prior, guide, BODIES[name], self.inside, rng)
        rim = f"{name} rim"
        contrast = tuned.slow_contrast if name == "slow" else tuned.fast_contrast
        places, (terms, wavenumbers) = prior.places(rim), prior.fields[rim].series.terms
        drawn.centre[places] = prior.nearest(rim, distance_inside(within, tuned.body_clearance))
        shift = Spectrum(
            rim, terms, wavenumbers, tuned.rim_shift, tuned.rim_length, tuned.rim_decay
        )
        variances = Variances(np.eye(1, places.size)[0], [shift] if terms.size else [])
        drawn.variances[places] = variances.at(rng.standard_normal(variances.hypers))
        self._set(drawn, name, [np.log(contrast.median)], [contrast.log_spread])


def _choice(shares: Sequence[float] | Floats, turn: float) -> int:
    """Which of some `shares` a number from 0 to 1 falls in."""
    return int(np.searchsorted(np.cumsum(shares[:-1]), turn))
