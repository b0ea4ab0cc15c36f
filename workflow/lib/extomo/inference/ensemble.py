"""Draws from a posterior: an ensemble of randomised fits, or a Gaussian about the best fit.

Each fit of an ensemble is a *member*. It has its own structure, scales, anchor and errors, all from
random streams of its own. So the result depends neither on the threads nor on an interruption, and
more members only add to it.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from extomo.inference.fit import Chance, Fit, fit_problem
from extomo.inference.linear import linear_errors
from extomo.inference.pilots import Course, Kind, Pilots
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.checkpoint import flatten, map_arrays, restore
from extomo.support.randomness import stream
from extomo.support.running import Running

_MORE_TRIES = 2
_MOST_PREDICTED = 200  # draws of the linearised method
_MEMBERS_PER_CHECKPOINT = 32


@dataclass(frozen=True, eq=False)
class Draws:
    """Independent draws of equal weight, and a typical `fit`, whose solver was `corrected_at`.

    `factors[draw]` are on σ. `counts` is what they cost, under the names of a result's attributes.
    """

    fit: Fit
    corrected_at: Floats  # (point, coefficient)
    points: Floats  # (draw, coefficient)
    data: Floats  # (draw, datum): as the first few predict them, or all
    hypers: Floats  # (draw, hyper)
    factors: Floats
    counts: dict[str, int]

    @property
    def problem(self) -> Problem:
        """With its solver corrected."""
        return self.fit.problem

    @cached_property
    def slowness(self) -> Floats:
        """Shape (draw, cell)."""
        return self.problem.prior.ground.slowness(self.points)

    def effect(self, name: str) -> Floats:
        """Its values, shape (draw, coefficient)."""
        return self.points[:, self.problem.effects.places(name)]


class Members(NamedTuple):
    """One member, or several along a first axis."""

    point: Floats  # (coefficient,)
    data: Floats  # (datum,): as predicted
    hypers: Floats  # (hyper,)
    factor: Floats  # (): on σ
    solves: Ints  # ()
    dropped: Ints  # (): its other tries, which fitted too badly
    stalled: Ints  # (): 1 if this one, too, is a poor fit


class Flights(NamedTuple):
    """The pilots of ground with no edges, and of ground with layers or bodies."""

    smooth: Pilots
    sharp: Pilots

    @classmethod
    def flown(cls, problem: Problem, course: Course, seed: int, map_: Map) -> Self:
        """The first guide the second. If the course has none of those, the first stand for both."""
        smooth = Kind(problem, course, seed).pilots(map_)
        if not course.pilots[1]:
            return cls(smooth, smooth._replace(solves=0))
        return cls(smooth, Kind(problem, course, seed, smooth.corrected_at[0]).pilots(map_))


@dataclass(frozen=True)
class Ensemble:
    """The members of a `problem`, which are numbered from 0. A share of them has no edges."""

    problem: Problem
    flights: Flights
    course: Course
    seed: int
    smooth_share: float = 1.0

    def sample(self, count: int, running: Running, fitted: Sequence[Members] = ()) -> Draws:
        """So many members. Other jobs may have `fitted` the first of them, in order."""
        map_, checkpoint, progress = running
        saved = checkpoint.load() if checkpoint else None
        done = [restore(saved, Members)] if saved else list(fitted)
        while (first := sum(each.solves.size for each in done)) < count:
            progress(first, count, "members")
            numbers = range(first, min(first + _MEMBERS_PER_CHECKPOINT, count))
            done.append(self.members(numbers, map_))
            if checkpoint:
                checkpoint.save(lambda: flatten(_joined(done)))
        progress(count, count, "members")
        points, data, hypers, factors, solves, dropped, stalled = _joined(done)
        counts = {
            "members": count,
            "dropped_members": int(dropped.sum()),
            "stalled_members": int(stalled.sum()),
            "forward_solves": sum(each.solves for each in self.flights) + int(solves.sum()),
        }
        pilots, fit = self._best_pilot()
        return Draws(fit, pilots.corrected_at, points, data, hypers, factors, counts)

    def members(self, numbers: Iterable[int], map_: Map) -> Members:
        """Those that have these `numbers`."""
        return map_arrays(lambda *each: np.array(each), *map_(self.member, numbers))

    def member(self, number: int) -> Members:
        """A randomised fit of a structure of its own.

        The picks may rule that structure out, or the fit may stick in a local minimum. It then
        takes the structure of a pilot that fitted well, and starts from there.
        """
        smooth_before, smooth = (int(n * self.smooth_share + 0.5) for n in (number, number + 1))
        has_edges, rng = smooth == smooth_before, stream(self.seed, "tries", number)
        kind, pilots, course = self._kinds[has_edges], self.flights[has_edges], self.course
        in_kind = number - smooth if has_edges else smooth_before

        def fitted(chance: Chance, step: int, start: Floats | None = None) -> Fit:
            scales = pilots.scales.near(kind.problem, rng)
            if start is not None and step == course.cooling_steps:
                start = chance.carried(kind.problem, start, pilots.scales, scales)
            return fit_problem(kind.problem, scales, course.from_step(step), chance, start)

        if in_kind < len(pilots.points):
            chance = kind.chance(in_kind, pilots.structures[in_kind])
            tried = [fitted(chance, course.cooling_steps, pilots.points[in_kind])]
        else:
            tried = [fitted(kind.chance(in_kind), 0)]
        while tried[-1].surprise > pilots.bar and len(tried) <= _MORE_TRIES:
            parent = rng.choice(np.flatnonzero(pilots.surprises <= pilots.bar))
            chance = Chance.drawn(
                kind.problem, kind.chance(pilots.structures[parent]).structure, rng
            )
            tried.append(fitted(chance, course.restart, pilots.points[parent]))
        fit, solves = min(tried, key=lambda each: each.surprise), sum(each.solves for each in tried)
        is_poor = fit.stalled or fit.surprise > 2 * pilots.bar - pilots.surprises.min()
        own = fit.point, fit.data, fit.scales.hypers, fit.scales.factor
        return Members(*map(np.asarray, (*own, solves, len(tried) - 1, int(is_poor))))

    def linearised(self, count: int) -> Draws:
        """Draws from N(û, (I + JᵀJ)⁻¹), for the best fit û and its whitened Jacobian J.

        The scales and the structure stay as the best pilot has them, and so do the rays.
        """
        (pilots, pilot) = self._best_pilot()
        schedule = self.course.from_step(self.course.cooling_steps)
        chance, scales = Chance.none(pilot.problem, pilot.chance.structure), pilot.scales
        fit = fit_problem(pilot.problem, scales, schedule, chance, pilot.point)
        errors = linear_errors(jacobian := fit.whitened(), count, stream(self.seed, "draws"))
        errors -= errors.mean(axis=0)
        points = fit.point + jacobian.spreads * errors
        data = fit.data + jacobian.apply(errors[:_MOST_PREDICTED]) / jacobian.weights
        hypers, factors = np.tile(scales.hypers, (count, 1)), np.full(count, scales.factor)
        counts = {"forward_solves": pilots.solves + fit.solves}
        return Draws(fit, pilots.corrected_at, points, data, hypers, factors, counts)

    @cached_property
    def _kinds(self) -> list[Kind]:
        """Each with the solver as its pilots corrected it."""
        return [
            Kind(replace(self.problem, correction=pilots.correction), self.course, self.seed, guide)
            for pilots, guide in zip(
                self.flights, (None, self.flights.smooth.corrected_at[0]), strict=True
            )
        ]

    def _best_pilot(self) -> tuple[Pilots, Fit]:
        """Of the commoner kind."""
        has_edges = self.smooth_share < 0.5
        kind, pilots = self._kinds[has_edges], self.flights[has_edges]
        best = int(pilots.surprises.argmin())
        chance, point = kind.chance(best, pilots.structures[best]), pilots.points[best]
        data = kind.problem.predict(point).data
        return pilots, Fit(kind.problem, pilots.scales, chance, point, data, 1, stalled=False)


def _joined(parts: Sequence[Members]) -> Members:
    return map_arrays(lambda *each: np.concatenate(each), *parts)
