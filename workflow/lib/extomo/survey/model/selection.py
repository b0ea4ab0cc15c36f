"""Which effects the data call for, and how much each of several fits is to be believed."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from extomo.inference.fit import Fit, fit_problem
from extomo.inference.scales import Scales
from extomo.problem.effects import COMMON, Effects, Name
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.survey.model.tuned import Tuned

# Two effects that explain the same pattern are both kept, unless one is less probable than this.
_WORTH_KEEPING = 0.25
# When this share of the shots needs a delay, every shot gets one.
_MANY_SHOTS = 0.3
_MOST_CHARGED = 4  # further effects are then no surprise
_WEIGHING_DRAWS = 4000


class Weighed(NamedTuple):
    """A fit, its log evidence, and the log prior odds `against` its effects."""

    fit: Fit
    log_evidence: float
    against: float


def fit_with_effects(problem: Problem, forced: Collection[Name], tuned: Tuned) -> Weighed:
    """Fit, drop the effects that are neither `forced` nor called for, and fit again."""
    fit = fit_problem(problem, Scales.usual(problem), tuned, learn=True)
    sources = np.unique(problem.survey.geometry.pairs[:, 0]).size
    odds = Odds(tuned.against_effect, tuned.against_effect + np.log(sources))
    while True:
        effects, linear = fit.problem.effects, fit.linearised()
        kept, count = set(effects.names), len(effects.names)
        if kept - set(forced):
            mean = linear.mean[-count:] + effects.means / np.sqrt(effects.variances)
            found = EffectsPosterior(effects, mean, linear.posterior.last_covariance(count))
            kept = found.called_for(set(forced), odds)
        if kept == set(effects.names):
            return Weighed(fit, linear.log_evidence, odds.against(kept - set(forced)))
        del linear  # its factor may be large
        start = fit.point[[True] * (fit.point.size - count) + [n in kept for n in effects.names]]
        fewer = replace(fit.problem, effects=effects.only(kept))
        again = fit_problem(fewer, fit.scales, tuned, learn=True, start=start)
        fit = replace(again, solves=fit.solves + again.solves)


def chances_of_best(scores: Sequence[float], error: float) -> Floats:
    """The chance that each log probability is the greatest, if each is known to within `error`.

    The Gumbel term alone would give their softmax.
    """
    rng, shape = stream(0, "weights"), (_WEIGHING_DRAWS, len(scores))
    best = np.argmax(scores + rng.gumbel(size=shape) + rng.normal(0, error, shape), axis=1)
    return np.bincount(best, minlength=len(scores)) / _WEIGHING_DRAWS


class Odds(NamedTuple):
    """Prior log odds against a common effect, and against one shot's delay."""

    common: float
    shot: float

    def against(self, names: Collection[Name]) -> float:
        each = [self.common if name in COMMON else self.shot for name in names]
        return sum(sorted(each)[:_MOST_CHARGED])


class EffectsPosterior(NamedTuple):
    """A Gaussian over their values, in the standard deviations of their prior.

    Its density at zero, over the prior's, is the Bayes factor against an effect (Savage-Dickey).
    """

    effects: Effects
    mean: Floats  # (coefficient,)
    covariance: Floats

    def called_for(self, forced: set[Name], odds: Odds) -> set[Name]:
        """Which effects to keep, with the prior's scales held as they are."""
        optional = set(self.effects.names) - forced
        shots = self._shots_among(optional, odds.shot)
        if len(shots) >= max(_MANY_SHOTS * len(self.effects.shots), 3):
            shots = set(self.effects.shots)
        kept, common = forced | shots, sorted(optional & COMMON)
        choices = [set(some) for count in range(4) for some in combinations(common, count)]
        chances = softmax([self._evidence(kept | some) - odds.against(some) for some in choices])
        return kept | {n for n in common if chances @ [n in c for c in choices] > _WORTH_KEEPING}

    def _shots_among(self, optional: set[Name], against: float) -> set[Name]:
        """Drop the least needed shot, again and again."""
        names, posterior = self.effects.names, self
        left = [at for at, name in enumerate(names) if name in optional - COMMON]
        while left and (support := posterior._support(left)).min() <= against:
            posterior = posterior._without(left.pop(int(support.argmin())))
        return {names[at] for at in left}

    def _evidence(self, kept: set[Name]) -> float:
        posterior, evidence = self, 0.0
        for at in (at for at, name in enumerate(self.effects.names) if name not in kept):
            evidence, posterior = evidence - posterior._support([at])[0], posterior._without(at)
        return evidence

    def _support(self, places: list[int]) -> Floats:
        """The log Bayes factor for each of these coefficients."""
        variance = np.maximum(np.diag(self.covariance)[places], 1e-15)
        prior = (self.effects.means**2 / self.effects.variances)[places]
        return (self.mean[places] ** 2 / variance + np.log(variance) - prior) / 2

    def _without(self, at: int) -> "EffectsPosterior":
        effects, mean, covariance = self
        gain = covariance[at] / covariance[at, at]
        return EffectsPosterior(
            effects, mean - gain * mean[at], covariance - np.outer(gain, covariance[at])
        )
