"""The first members of an ensemble, from which the scales are learnt and the others are judged."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from extomo.inference.fit import Chance, Fit, Schedule, fit_problem
from extomo.inference.learning import better_scales
from extomo.inference.scales import Scales
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.randomness import stream

_BEST = 3  # pilots, which stand for their kind
_EARLY_ROUNDS = 2
_NEGLIGIBLE = 0.01  # an error of the solver, in σ


@dataclass(frozen=True)
class Course(Schedule):
    """A fit's schedule, and an ensemble's. All is set by trial."""

    pilots: tuple[int, int] = (4, 12)  # with no edges, and with some
    rounds: int = 4  # of learning
    steps_a_round: int = 3
    first_lenience: float = 1.0  # toward picks that seem wild, in the first round
    tolerance: float = 3.2  # of a member's surprise, in standard deviations
    slack: float = 0.02  # of the same, for each datum
    restart: int = 3  # the step at which a fit begins, if it starts from a pilot


class Pilots(NamedTuple):
    """Those of one kind. A member of that kind is kept if its surprise is under the `bar`.

    `correction[pick]` is the fast solver's usual error at the points `corrected_at`.
    Those were fitted before any common effect could grow in place of the ground, so they can guide.
    """

    scales: Scales
    points: Floats  # (pilot, coefficient)
    structures: Ints  # (pilot,): the number of the one that each has
    surprises: Floats  # (pilot,)
    bar: float
    evidence: float  # about −2 log evidence of the kind, up to a constant
    corrected_at: Floats  # (point, coefficient)
    correction: Floats
    solves: int


def corrected(problem: Problem, points: Floats, map_: Map) -> Problem:
    """With the mean of its solver's errors at some points, each weighted by 1 / their mean square.

    At a fast layer that is thinner than a cell, the error is many times the usual one. It is that
    point's alone, and would spoil every other fit.
    """
    errors = np.vstack(list(map_(problem.solver_errors, points[:, None])))
    squares = np.mean((errors / problem.survey.sigma) ** 2, axis=1)
    return replace(problem, correction=np.average(errors, 0, 1 / (squares + _NEGLIGIBLE**2)))


class _Flight(NamedTuple):
    """Some `fits`, the numbers of their `structures`, and all the `solves` that led to them."""

    fits: list[Fit]
    structures: Ints
    solves: int

    def refitted(
        self,
        problem: Problem,
        scales: Scales,
        course: Course,
        map_: Map,
        parents: Ints,
        chances: Sequence[Chance],
    ) -> "_Flight":
        """Each has its own anchor and errors, and the point and structure of one of these fits."""

        def refit(pair: tuple[Chance, Fit]) -> Fit:
            chance, parent = pair
            start, step = parent.point, course.restart
            if chance is parent.chance:
                start = chance.carried(problem, start, parent.scales, scales)
                step = course.cooling_steps
            own = chance._replace(structure=parent.chance.structure)
            return fit_problem(problem, scales, course.from_step(step), own, start)

        fits = list(map_(refit, zip(chances, (self.fits[at] for at in parents), strict=True)))
        return _Flight(
            fits, self.structures[parents], self.solves + sum(fit.solves for fit in fits)
        )


@dataclass(frozen=True)
class Kind:
    """The members of a `problem` that have no edges, or those that have some near a `guide`'s."""

    problem: Problem
    course: Course
    seed: int
    guide: Floats | None = None

    def chance(self, number: int, structure: int | None = None) -> Chance:
        """Of the kind's member that has this `number`, with its own `structure` or another's."""
        has_edges, structure = self.guide is not None, number if structure is None else structure
        own = stream(self.seed, "structure", has_edges, structure)
        drawn = self.problem.structure(structure, self.guide, own)
        return Chance.drawn(self.problem, drawn, stream(self.seed, "member", has_edges, number))

    def pilots(self, map_: Map) -> Pilots:
        """They start from the best fits of some structures, from which the scales are learnt."""
        count = self.course.pilots[self.guide is not None]
        flight, corrected_at = self._learnt(self._without_chance(max(count, 2)), map_)
        problem, scales = flight.fits[0].problem, flight.fits[0].scales
        if chances := [self.chance(number) for number in range(count)]:
            parents = np.resize(self._sound(flight.fits), count)
            flight = flight.refitted(problem, scales, self.course, map_, parents, chances)
        fits, structures, solves = flight
        evidence = np.sort([fit.surprise + fit.shared for fit in fits])[:_BEST].mean()
        return Pilots(
            scales=scales,
            points=np.array([fit.point for fit in fits]),
            structures=structures,
            surprises=np.array([fit.surprise for fit in fits]),
            bar=self._bar(fits),
            evidence=float(evidence + scales.hypers @ scales.hypers),
            corrected_at=corrected_at,
            correction=np.asarray(problem.correction),
            solves=solves + 2 * len(corrected_at),
        )

    def _learnt(self, chances: dict[int, Chance], map_: Map) -> tuple[_Flight, Floats]:
        """Fit, and then in turn improve the scales and fit again. Also where it was corrected.

        Only the sound fits go on. After the early rounds, the fast solver is corrected.
        """
        problem, scales = self.problem, Scales.usual(self.problem)
        brief = replace(self.course, settling_steps=self.course.steps_a_round)
        if problem.prior.ground.is_volume:  # its solver errs enough to pass for a rough field
            centre = replace(self, guide=None).chance(0).structure.centre
            problem = replace(problem, correction=problem.solver_errors(centre[None])[0])
        fits = list(map_(partial(fit_problem, problem, scales, brief), chances.values()))
        flight = _Flight(fits, np.array(list(chances)), sum(fit.solves for fit in fits))
        for round_ in range(self.course.rounds):
            sound = self._sound(flight.fits)
            better = [flight.fits[at] for at in sound]
            lenience = self.course.first_lenience if round_ == 0 else 1.0
            scales = better_scales(better, round_ < _EARLY_ROUNDS, lenience, map_)
            if round_ == _EARLY_ROUNDS:
                corrected_at = np.array([fit.point for fit in better[:_BEST]])
                problem = corrected(problem, corrected_at, map_)
            flight = flight.refitted(
                problem, scales, brief, map_, sound, [fit.chance for fit in better]
            )
        return flight, corrected_at

    def _without_chance(self, count: int) -> dict[int, Chance]:
        """By number, for so many structures, but for any that is the same as the first."""
        first, *_ = structures = [self.chance(number).structure for number in range(count)]
        return {
            number: Chance.none(self.problem, each)
            for number, each in enumerate(structures)
            if number == 0 or not np.array_equal(each.centre, first.centre)
        }

    def _sound(self, fits: Sequence[Fit]) -> Ints:
        """Those that are at most twice as far from the best as the bar is, in order."""
        surprises = np.array([fit.surprise for fit in fits])
        return np.argsort(surprises)[: np.sum(surprises <= 2 * self._bar(fits) - surprises.min())]

    def _bar(self, fits: Sequence[Fit]) -> float:
        """The most surprise that chance explains.

        Each coefficient that the picks determine adds about 2 to the travel, and 8 to its variance.
        """
        surprise, travel = np.quantile([(fit.surprise, fit.travel) for fit in fits], 0.15, axis=0)
        chance = self.course.tolerance * 2 * np.sqrt(travel + 2)
        return float(surprise + chance + self.course.slack * fits[0].data.size)
