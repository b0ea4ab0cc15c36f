"""The scales that the evidence favours, from a few randomised fits.

Such a fit moves its coefficients u from their anchors a only where the data decide them. So the
mean of u² − a² is the gradient of the log evidence by the log of a coefficient's spread, and the
mean of (u − a)² / 2 is about how far the data determine it. Those two give a step of Fisher scoring
(MacKay 1992, doi:10.1162/neco.1992.4.3.415), with no matrix of the data's size.
"""

from collections.abc import Sequence
from dataclasses import replace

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


def linear_draws(best: Fit, map_: Map) -> list[Fit]:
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

    An effect that many shots share can mimic the ground, so it stays small while it `is_early`.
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
