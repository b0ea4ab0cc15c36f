"""The level layers that members start from, under a line or an array.

Thousands are drawn, and each is weighed loosely by how its first arrivals meet the usual times. A
layer that sends no first arrival costs nothing by that, so the members span the blind zone.
Lengths and times are in the survey's units, and values are the prior's latent ones.
"""

from typing import NamedTuple, Self

import numpy as np
from numpy.random import Generator
from scipy.special import softmax

from extomo.support.arrays import Bools, Floats, Ints
from extomo.survey.model.defaults import Clock, Refraction
from extomo.survey.model.prior import AdaptivePrior
from extomo.survey.site.knowledge import Knowledge

_AWAY = 0.12  # in logs: how far the ground at one hole differs from the usual
_DRAWN, _LEAST_EFFECTIVE = 6000, 150
_EDGES = np.linspace(0, 1, 21) ** 1.5  # of the cover's slices, as shares of the depth to rock
_MIDDLES = (_EDGES[:-1] + _EDGES[1:]) / 2


class Layerings(NamedTuple):
    """One, or several along a first axis. The cover's value at a level l and a depth z is

        top − power × log depth(z) − gain × (l / level of the rock)².

    Beneath it lie up to two more layers, whose tops are at `shares` of the `depth` to rock.
    If it `has_fresh_rock`, a hole would take the last of those for bedrock already.
    """

    interfaces: Ints
    delay: Floats
    top: Floats
    power: Floats
    gain: Floats
    shares: Floats  # (2,): 1 for a layer that is absent
    values: Floats  # (2,)
    rock: Floats
    depth: Floats
    has_fresh_rock: Bools

    @classmethod
    def drawn(
        cls,
        prior: AdaptivePrior,
        seen: Refraction,
        clock: Clock,
        interfaces: int | None,
        known: Knowledge,
        rng: Generator,
    ) -> Self:
        """At depths that give the far picks their time. Only what is `known` shows a slow layer."""
        tuned = prior.tuned
        for_clock, strength, for_slow, slowing, for_fresh, for_skin = rng.random((6, _DRAWN))
        choices = [interfaces] * 3 if interfaces else [1, 2, 3]
        counts = np.sort(rng.choice(choices, _DRAWN, p=tuned.interfaces))
        delay = clock.delay * (for_clock < clock.chance)
        # If the clock is right, times that do not fall to zero need a thin and slower top.
        has_skin = (delay == 0) & (for_skin < 2 * clock.chance) & (counts > 1)
        top = np.log(seen.top(delay) / prior.top) + rng.normal(0.05, 0.15, _DRAWN)
        top += has_skin * rng.uniform(0, 0.8, _DRAWN)
        # The longest offsets may have seen only the start of the rock's head wave.
        rock = np.log(seen.rock / prior.top) + rng.normal(0, 0.08, _DRAWN)
        rock = np.minimum(rock - rng.exponential(0.12, _DRAWN), top - 0.05)
        cover = rng.choice(3, _DRAWN, p=(0.5, 0, 0.5) if seen.is_wet else tuned.covers)
        power = tuned.most_power * strength * (cover == 1)
        gain = tuned.most_gain * strength * (cover == 2) * (0.4 if seen.is_wet else 1)

        is_there = np.arange(1, 3) < counts[:, None]
        shares = np.sort(np.where(is_there, rng.uniform(0.03, 1, is_there.shape), 1))
        shares[has_skin, 0] *= 0.15
        ways = np.sort(np.where(is_there, rng.uniform(*tuned.middle_velocity, is_there.shape), 1))
        # The layer on the rock is then slower than the one before it.
        has_slow = (counts > 1) & (for_slow < tuned.hidden * bool(known.has_bedrock or known.logs))
        is_slow = has_slow[:, None] & (np.arange(2) == counts[:, None] - 2)
        ways = np.where(is_slow, ways[:, :1] * [0, 1], ways)
        has_fresh_rock = known.has_bedrock & (counts > 1) & (for_fresh < 0.4) & ~has_slow

        layers = counts, delay, top, power, gain, shares, 0 * shares, rock
        unplaced = cls(*layers, depth=0 * rock, has_fresh_rock=has_fresh_rock)
        return unplaced._placed(prior, seen, ways, is_slow * (0.15 + 0.5 * slowing[:, None]))

    def _placed(self, prior: AdaptivePrior, seen: Refraction, ways: Floats, slower: Floats) -> Self:
        """With the depth that gives its intercept time, on which the cover's values depend in turn.

        The middle layers lie at shares of the `ways` from the cover to the rock, or are `slower`.
        """
        rock = np.exp(self.rock)
        intercept = seen.far_time - self.delay - prior.top * rock * seen.far_distance
        one_way = seen.tilt * np.maximum(intercept, 0.03 * seen.far_time) / prior.top / 2
        found = self._replace(depth=one_way)
        for _ in range(3):
            base = found._cover(prior, self.shares[:, :1])
            found = found._replace(values=base + ways * (self.rock[:, None] - base) + slower)
            vertical = np.sqrt(np.maximum(found._slowness(prior) ** 2 - rock[:, None] ** 2, 0.01))
            found = found._replace(depth=one_way / (vertical @ np.diff(_EDGES)))
        return found

    def weights(self, prior: AdaptivePrior, seen: Refraction, known: Knowledge) -> Floats:
        """They sum to 1. The misses are tempered until enough layerings count."""
        across = self._replace(depth=self.depth / seen.tilt)
        late = (across.times(prior, seen.distances) - seen.times) / seen.scatter
        misses = np.sum(late**2, axis=1) + self._misses_of(prior, known) / _AWAY**2
        weights = softmax(-misses / 2)
        while 1 / np.sum(weights**2) < _LEAST_EFFECTIVE:
            weights = softmax(-(misses := misses / 1.5) / 2)
        return weights

    def _misses_of(self, prior: AdaptivePrior, known: Knowledge) -> Floats:
        """The squared logs by which it misses the holes' mean depth, and the logs' velocities."""
        misses = np.zeros(self.depth.size)
        if depths := [hole.depth for hole in known.holes if hole.reached]:
            last = np.take_along_axis(self.shares, self.interfaces[:, None] - 2, axis=1)[:, 0]
            misses += (
                np.log(self.depth * np.where(self.has_fresh_rock, last, 1) / np.mean(depths)) ** 2
            )
        slowness = prior.top * np.column_stack([self._slowness(prior), np.exp(self.rock)])
        for log in known.logs:
            within = np.interp(_MIDDLES, [0, 1], [log.top, log.bottom]) / self.depth[:, None]
            mean = np.take_along_axis(slowness, np.searchsorted(_EDGES[1:], within), 1) @ np.diff(
                _EDGES
            )
            misses += np.log(mean * log.velocity) ** 2 * min(3 / len(known.logs), 1)
        return misses

    def times(self, prior: AdaptivePrior, distances: Floats) -> Floats:
        """Shape (layering, distance): the least of p x + 2 Σ h √(s² − p²), over each slice's p."""
        slowness = np.column_stack([self._slowness(prior), np.exp(self.rock)])
        along, times = np.minimum.accumulate(slowness, axis=1), np.inf
        for slice_, ray in enumerate(along.T[..., None]):
            delay = np.sqrt(slowness[:, :slice_] ** 2 - ray**2) @ np.diff(_EDGES)[:slice_]
            times = np.minimum(times, ray * distances + (2 * self.depth * delay)[:, None])
        return prior.top * times + self.delay[:, None]

    def _cover(self, prior: AdaptivePrior, shares: Floats) -> Floats:
        """Its value at some `shares[layering, place]` of the depth."""
        levels, rock = prior.level_of(self.depth[:, None] * shares), prior.level_of(self.depth)
        gained = self.gain[:, None] * (levels / rock[:, None]) ** 2
        return self.top[:, None] - self.power[:, None] * prior.log_depth(levels) - gained

    def _slowness(self, prior: AdaptivePrior) -> Floats:
        """Over the prior's `top`, shape (layering, slice)."""
        values = self._cover(prior, _MIDDLES)
        for share, value in zip(self.shares.T, self.values.T, strict=True):
            values = np.where(share[:, None] < _MIDDLES, value[:, None], values)
        return np.exp(values)
