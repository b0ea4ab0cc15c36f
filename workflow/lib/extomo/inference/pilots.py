"""The first members of an ensemble, from which the scales are learnt and the others are judged.

A randomised fit moves its coefficients u from their anchors a only where the data decide them. So
the mean of u² − a² is the gradient of the log evidence by the log of a coefficient's spread, and
the mean of (u − a)² / 2 is about how far the data determine it. Those two give a step of Fisher
scoring (MacKay 1992, doi:10.1162/neco.1992.4.3.415), with no matrix of the data's size.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from extomo.inference.fit import Chance, Fit, Schedule, fit_problem
from extomo.inference.linear import curvatures, damped_step
from extomo.inference.scales import FREEDOM, Scales
from extomo.problem.noise import MEDIAN_ERROR, WILD_WIDTH, wild_chances
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.randomness import stream

_LONGEST_STEP = 1.0  # of a hyper
_BEST = 3  # pilots, which stand for their kind
_EARLY_ROUNDS = 2
_TRIED_DATA = 4000  # in all linear trials together


@dataclass(frozen=True)
class Course(Schedule):
    """A fit's schedule, and an ensemble's. All is set by trial."""

    pilots: tuple[int, int] = (4, 12)  # with no edges, and with some
    rounds: int = 4  # of learning
    steps_a_round: int = 3
    tolerance: float = 2.5  # of a member's surprise, in standard deviations
    slack: float = 0.02  # of the same, for each datum
    restart: int = 3  # the step at which a fit begins, if it starts from a pilot


class Pilots(NamedTuple):
    """Those of one kind. A member of that kind is kept if its surprise is under the `bar`.

    `correction[pick]` is the median of the fast solver's errors at the points `corrected_at`.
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


@dataclass(frozen=True)
class Kind:
    """The members of a `problem` that have no edges, or those that have some near a `guide`'s."""

    problem: Problem
    course: Course
    seed: int
    guide: Floats | None = None

    def chance(self, number: int, structure: int | None = None) -> Chance:
        """Of the member that has this `number` in the kind, with its own `structure` or another's.

        Pilots come first, in pairs with opposite anchors and errors, so that most of the chance
        cancels in what they teach.
        """
        has_edges, structure = self.guide is not None, number if structure is None else structure
        own = stream(self.seed, "structure", has_edges, structure)
        drawn = self.problem.structure(structure, self.guide, own)
        is_twin = number < self.course.pilots[has_edges] and number % 2
        rng = stream(self.seed, "member", has_edges, number - is_twin)
        _, anchor, errors = chance = Chance.drawn(self.problem, drawn, rng)
        return Chance(drawn, -anchor, -errors) if is_twin else chance

    def pilots(self, map_: Map) -> Pilots:
        """Fit them, and then in turn improve the scales and fit them again.

        In the early rounds, one that fits far worse than the best takes a better one's structure.
        Smooth ground is learnt from its best fits, and its pilots start from those at the end.
        """
        problem, scales, is_smooth = self.problem, Scales.usual(self.problem), self.guide is None
        brief = replace(self.course, settling_steps=self.course.steps_a_round)
        chances = [self.chance(number) for number in range(self.course.pilots[not is_smooth])]
        first = self._without_chance() if is_smooth else chances
        if problem.prior.ground.is_volume:  # its solver errs enough to pass for a rough field
            centre = self._without_chance()[0].structure.centre
            problem = replace(problem, correction=problem.solver_errors(centre[None])[0])
        fits = list(map_(partial(fit_problem, problem, scales, brief), first))
        structures, solves = np.arange(len(fits)), sum(fit.solves for fit in fits)
        for round_ in range(self.course.rounds):
            sound, parents = self._sound(fits), np.arange(len(fits))
            teachers = [fits[at] for at in sound]
            if is_smooth:
                teachers = [each for fit in teachers for each in _linear_draws(fit, map_)]
            scales = better_scales(teachers, is_early=round_ < _EARLY_ROUNDS)
            if round_ < _EARLY_ROUNDS and not is_smooth:
                poor = np.setdiff1d(parents, sound)
                parents[poor] = np.resize(sound, poor.size)
            elif round_ == _EARLY_ROUNDS:
                at = np.array([fits[at].point for at in sound[: 1 if is_smooth else _BEST]])
                correction = np.median(list(map_(problem.solver_errors, at[:, None])), axis=0)[0]
                problem, solves = replace(problem, correction=correction), solves + 2 * len(at)
            refit, own = partial(_refitted, problem, scales, brief), (fit.chance for fit in fits)
            fits, structures = (
                list(map_(refit, own, [fits[at] for at in parents])),
                structures[parents],
            )
            solves += sum(fit.solves for fit in fits)
        if is_smooth and chances:
            parents = np.resize(self._sound(fits), len(chances))
            refit = partial(_refitted, problem, scales, self.course)
            fits, structures = (
                list(map_(refit, chances, [fits[at] for at in parents])),
                structures[parents],
            )
            solves += sum(fit.solves for fit in fits)
        points, surprises = map(
            np.array, zip(*((fit.point, fit.surprise) for fit in fits), strict=True)
        )
        evidence = np.sort([fit.surprise + fit.shared for fit in fits])[:_BEST].mean()
        judged = self._bar(fits), float(evidence + scales.hypers @ scales.hypers)
        return Pilots(scales, points, structures, surprises, *judged, at, correction, solves)

    def _without_chance(self) -> list[Chance]:
        """Of the first smooth structure, and of the second if it differs, as by a late clock."""
        smooth = replace(self, guide=None)
        one, other = (
            Chance.none(self.problem, smooth.chance(number).structure) for number in (0, 1)
        )
        return (
            [one] if np.array_equal(one.structure.centre, other.structure.centre) else [one, other]
        )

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


def _refitted(problem: Problem, scales: Scales, course: Course, chance: Chance, parent: Fit) -> Fit:
    """With the anchor and errors of `chance`, from the point and structure of a `parent`."""
    if chance is parent.chance:
        start = chance.carried(problem, parent.point, parent.scales, scales)
        return fit_problem(problem, scales, course.from_step(course.cooling_steps), chance, start)
    chance = chance._replace(structure=parent.chance.structure)
    return fit_problem(problem, scales, course.from_step(course.restart), chance, parent.point)


def _linear_draws(best: Fit, map_: Map) -> list[Fit]:
    """Randomised fits of the linear problem about the `best` one, in opposite pairs.

    A true one must also undo how its own rough anchor bends the rays, which would pass for a
    rougher ground. The chances are always the same, so that the scales can settle.
    """
    jacobian, structure = best.whitened(), best.chance.structure
    diagonal, pairs = curvatures(jacobian), np.clip(_TRIED_DATA // best.data.size, 2, 6)

    def pair(number: int) -> list[Fit]:
        _, anchor, errors = Chance.drawn(best.problem, structure, stream(0, "trials", number))
        pull = jacobian.adjoint(errors - jacobian.apply(anchor))
        step = anchor + damped_step(jacobian, diagonal, pull, 0.0, 0.005)[0]
        moved, later = jacobian.spreads * step, jacobian.apply(step) / jacobian.weights
        return [
            replace(
                best,
                chance=Chance(structure, sign * anchor, sign * errors),
                point=best.point + sign * moved,
                data=best.data + sign * later,
            )
            for sign in (1, -1)
        ]

    return [fit for both in map_(pair, range(pairs)) for fit in both]


def better_scales(fits: Sequence[Fit], is_early: bool = False) -> Scales:
    """One step toward the greatest evidence, from some `fits` that had the same scales.

    An effect that is common to many shots can mimic the ground, so it is kept small while it `is_early`.
    """
    problem, scales, law = fits[0].problem, fits[0].scales, fits[0].problem.noise_law
    standard, anchors = np.array([(fit.standard, fit.chance.anchor) for fit in fits]).swapaxes(0, 1)
    # What a structure adds to a variance is not learnt.
    learnt = [1 - fit.chance.structure.variances / fit.spreads**2 for fit in fits]
    excess = np.mean(learnt * (standard**2 - anchors**2), axis=0)
    determined = np.mean((standard - anchors) ** 2, axis=0) / 2
    slopes = problem.variances.log_slopes(scales.hypers) / 2
    precision = np.eye(scales.hypers.size) + 1.5 * (slopes * determined) @ slopes.T
    step = np.linalg.solve(precision, slopes @ excess - scales.hypers)
    hypers = scales.hypers + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)

    # The rest are steps of expectation-maximisation.
    residuals, sigma = np.array([fit.residuals for fit in fits]), scales.sigma(problem)
    spread = np.maximum(np.median(np.abs(residuals)) / MEDIAN_ERROR, np.ones(1))
    wild = wild_chances(residuals, spread, WILD_WIDTH * spread, scales.wild_share)
    squares = np.mean((1 - wild) * (residuals * sigma / problem.survey.sigma) ** 2, axis=0)
    noise = law.likeliest(problem.noise_terms, squares, 1 - wild.mean(axis=0))
    own, effects = slice(problem.prior.ground.size, None), problem.effects
    squares = scales.tails * np.maximum(1 + excess[own], 0)
    lost = _lost_delays(problem, wild.mean(axis=0), sigma * residuals.mean(axis=0))
    squares += lost**2 / problem.variances.at(hypers)[own]
    may_grow = effects.marked("is_heavy") & ~(is_early & effects.marked("is_common"))
    tails = np.where(may_grow, (FREEDOM + squares) / (FREEDOM + 1), 1)
    return Scales(hypers, precision, noise, tails, law.likely_share(wild.mean(axis=0)))


def _lost_delays(problem: Problem, wild: Floats, residuals: Floats) -> Floats:
    """For each effect most of whose picks seem `wild`, their mean residual, in the unit of time.

    A shot that is far off would otherwise stay a gather of wild picks.
    """
    own = problem.effect_basis.T != 0
    count, of_wild = own.sum(axis=1), own @ wild
    is_lost = (of_wild > count / 2) & ~problem.effects.marked("stretches")
    return is_lost * (own @ (wild * residuals)) / np.maximum(of_wild, 1)
