"""The scales that the evidence favours, from some best fits and a few linear trials about them.

The gradient of the log evidence by the log of a coefficient's spread is û² − γ, for its fitted
value û and the share γ of it that the data determine (MacKay 1992, doi:10.1162/neco.1992.4.3.415).
A randomised fit moves a coefficient by x from its anchor a, and −a x has the mean γ. So a step of
Fisher scoring needs no matrix of the data's size.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from extomo.inference.fit import Chance, Fit
from extomo.inference.linear import curvatures, damped_step
from extomo.inference.scales import FREEDOM, Scales
from extomo.problem.noise import MEDIAN_ERROR, WILD_WIDTH, wild_chances
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats, Map
from extomo.support.randomness import stream

_LONGEST_STEP = 1.0  # of a hyper
_TRIED_DATA = 4000  # in all linear trials together


class _Trial(NamedTuple):
    """A randomised fit of the linear problem about a `best` one, to data that the best predicts.

    A nonlinear one must also undo how its rough anchor bends the rays, which would pass for rougher
    ground. Its coefficients have `moved` from their `anchor`, and its picks are `later`, in σ.
    """

    best: Fit
    anchor: Floats
    moved: Floats
    later: Floats

    @classmethod
    def about(cls, best: Fit, number: int) -> Self:
        """The chances are always the same, so that the scales can settle."""
        jacobian, rng = best.whitened(), stream(0, "trials", number)
        _, anchor, errors = Chance.drawn(best.problem, best.chance.structure, rng)
        pull = jacobian.adjoint(errors - jacobian.apply(anchor))
        moved, _ = damped_step(jacobian, curvatures(jacobian), pull, 0.0, 0.005)
        later = (jacobian.apply(anchor + moved) / jacobian.weights)[best.problem.picks]
        return cls(best, anchor, moved, later / best.scales.sigma(best.problem))

    @property
    def excess(self) -> Floats:
        """û² − γ, for the part of each variance that its structure does not fix."""
        learnt = 1 - self.best.chance.structure.variances / self.best.spreads**2
        return learnt * (self.best.standard**2 + self.anchor * self.moved)


def better_scales(bests: Sequence[Fit], is_early: bool, lenience: float, map_: Map) -> Scales:
    """One step toward the greatest evidence, from some best fits that had the same scales.

    An effect that many shots share can mimic the ground, so it stays small while it `is_early`.
    A pick must be `lenience` times as far off as usual to count as wild.
    """
    problem, scales, law = bests[0].problem, bests[0].scales, bests[0].problem.noise_law
    numbers = range(np.clip(_TRIED_DATA // problem.observed.size, 2, 6))
    trials = list(map_(lambda at: _Trial.about(bests[at % len(bests)], at), numbers))
    excess = np.mean([each.excess for each in trials], axis=0)
    determined = np.mean([each.moved**2 + each.best.standard**2 for each in trials], axis=0) / 2
    slopes = problem.variances.log_slopes(scales.hypers) / 2
    precision = np.eye(scales.hypers.size) + 1.5 * (slopes * determined) @ slopes.T
    step = np.linalg.solve(precision, slopes @ excess - scales.hypers)
    hypers = scales.hypers + np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)

    # The rest are steps of expectation-maximisation.
    residuals = np.array([t.best.residuals + sign * t.later for t in trials for sign in (1, -1)])
    sigma = scales.sigma(problem)
    spread = lenience * np.maximum(np.median(np.abs(residuals)) / MEDIAN_ERROR, np.ones(1))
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
