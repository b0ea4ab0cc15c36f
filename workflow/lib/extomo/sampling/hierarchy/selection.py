"""Which effects the picks call for, by the evidence of the linearised fit with all of them."""

from collections.abc import Callable, Collection
from dataclasses import replace
from functools import partial
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from extomo.arrays import Floats
from extomo.model.expansion import Variances
from extomo.sampling.hierarchy.effects import Effects
from extomo.sampling.hierarchy.laplace import Fit, fit_target
from extomo.sampling.hierarchy.target import Target

Name = str | int
COMMON: set[Name] = {"anisotropy", "delay"}

# Prior log odds against an effect. Those against a shot grow with the number of shots.
_AGAINST = 4.0
# Picks are far more often late than early, so a negative delay has a prior this much narrower.
_EARLY = 0.4
# Two effects that explain the same pattern are both sampled, unless one is less probable than this.
_WORTH_SAMPLING = 0.25
# Where this share of the shots is off, the others will be too, by less.
_MANY_SHOTS = 0.3
_MOST_CHARGED = 4  # further effects are then no surprise


def fit_with_effects(target: Target, forced: Collection[Name]) -> Fit:
    """The fit with the `forced` effects, and those others of the target that the picks call for.

    Its evidence includes the prior odds of these.
    """
    fit = _pruned(target, set(forced))
    # An effect that was free from the start may have led the fit astray, so try without it too.
    if COMMON & set(fit.target.effects.names) - set(forced):
        fewer = target.effects.only(set(target.effects.names) - COMMON | set(forced))
        plain = _pruned(replace(target, effects=fewer), set(forced))
        best = max(fit, plain, key=lambda each: each.log_evidence)
        fit = replace(best, solves=fit.solves + plain.solves)
    return fit


def _pruned(target: Target, forced: set[Name]) -> Fit:
    """Fit, drop the effects that are not called for, and fit again, until all are."""
    fit = fit_target(target)
    against_shot = _against_shot(target.effects)
    while (kept := _called_for(fit, forced, against_shot)) != set(fit.target.effects.names):
        fewer = fit_target(replace(fit.target, effects=target.effects.only(kept)), fit)
        fit = replace(fewer, solves=fit.solves + fewer.solves)
    odds = [_AGAINST if name in COMMON else against_shot for name in kept - forced]
    return replace(fit, log_evidence=fit.log_evidence - sum(sorted(odds)[:_MOST_CHARGED]))


def _called_for(fit: Fit, forced: set[Name], against_shot: float) -> set[Name]:
    """Which of the fit's effects to keep."""
    effects, first = fit.target.effects, fit.point.size - len(fit.target.effects.names)
    optional, whitener = set(effects.names) - forced, fit.gaussian.whitener()[:, first:]
    shots = EffectsPosterior(effects, fit.point[first:], whitener.T @ whitener).shots_among(
        optional
    )
    kept = _with_common(forced | shots, optional, partial(_evidence, fit))
    if _are_many(shots, effects):
        return kept | set(effects.shots)
    # Rougher ground might explain a shot as well, once the scales are free to change.
    evidence = _evidence(fit, kept) if shots else 0.0
    for shot in sorted(shots):
        if evidence - (without := _evidence(fit, kept - {shot})) < against_shot:
            kept, evidence = kept - {shot}, without
    return kept


class EffectsPosterior(NamedTuple):
    """A Gaussian over their coefficients. Its density at zero says what dropping one would cost."""

    effects: Effects
    mean: Floats  # (coefficient,)
    covariance: Floats

    def called_for(self, forced: set[Name]) -> set[Name]:
        """Which effects to keep, with the prior's scales held as they are."""
        optional = set(self.effects.names) - forced
        shots = self.shots_among(optional)
        shots = set(self.effects.shots) if _are_many(shots, self.effects) else shots
        return _with_common(forced | shots, optional, self._evidence)

    def shots_among(self, optional: set[Name]) -> set[Name]:
        """Drop the least needed shot, again and again, by the Savage-Dickey ratio."""
        names, posterior = self.effects.names, self
        left = [at for at, name in enumerate(names) if name in optional and name not in COMMON]
        while left and (support := posterior._support(left)).min() <= _against_shot(self.effects):
            posterior = posterior._without(left.pop(int(support.argmin())))
        return {names[at] for at in left}

    def _evidence(self, kept: set[Name]) -> float:
        posterior, evidence = self, 0.0
        for at in (at for at, name in enumerate(self.effects.names) if name not in kept):
            evidence, posterior = evidence - posterior._support([at])[0], posterior._without(at)
        return evidence - against_common(kept, self.effects, posterior.mean)

    def _support(self, places: list[int]) -> Floats:
        """The log Bayes factor for each of these coefficients."""
        variance, prior = np.diag(self.covariance)[places], self.effects.variances[places]
        return (self.mean[places] ** 2 / variance + np.log(variance / prior)) / 2

    def _without(self, at: int) -> "EffectsPosterior":
        effects, mean, covariance = self
        gain = covariance[at] / covariance[at, at]
        return EffectsPosterior(
            effects, mean - gain * mean[at], covariance - np.outer(gain, covariance[at])
        )


def _with_common(
    kept: set[Name], optional: set[Name], evidence: Callable[[set[Name]], float]
) -> set[Name]:
    """And those common effects that are probable, over every choice of them."""
    if not (common := sorted(optional & COMMON)):
        return kept
    choices = [set(some) for count in range(3) for some in combinations(common, count)]
    chances = softmax([evidence(kept | some) for some in choices])
    return kept | {n for n in common if chances @ [n in some for some in choices] > _WORTH_SAMPLING}


def _are_many(shots: set[Name], effects: Effects) -> bool:
    return len(shots) >= max(_MANY_SHOTS * len(effects.shots), 3)


def _against_shot(effects: Effects) -> float:
    return _AGAINST + np.log(max(len(effects.shots), 1))


def against_common(kept: set[Name], effects: Effects, mean: Floats) -> float:
    """Prior log odds. `mean` ends with the coefficients of the `effects`."""
    early = np.minimum(effects.of("delay", mean) / effects.delay_spread, 0)
    return float(_AGAINST * len(kept & COMMON) + early @ early * (_EARLY**-2 - 1) / 2)


def _evidence(fit: Fit, kept: set[Name]) -> float:
    """The log posterior probability, up to a constant, that only these effects are there."""
    target = fit.target
    effects, linear = target.effects.only(kept), fit.linear
    places = target.with_effects(effects, np.arange(fit.point.size, dtype=float))[1].astype(int)
    linear = linear._replace(
        hessian=linear.hessian[np.ix_(places, places)], pull=linear.pull[places]
    )
    prior: Variances = target.prior.variances.followed_by(effects.variances)
    scales = linear.likeliest(prior, fit.scales, target.noise_law.log_range, evaluations=12)
    mean: Floats = linear.posterior(prior.at(scales.hypers), scales.factor).mean
    return scales.log_evidence - against_common(kept, effects, mean)
