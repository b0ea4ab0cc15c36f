"""The Gauss-Newton fit, with the scales and the wild picks that its Gaussian posterior favours."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats
from extomo.sampling.hierarchy.gaussian import Gaussian, Linear, Scales
from extomo.sampling.hierarchy.noise import Noise, wild_if_left_out
from extomo.sampling.hierarchy.target import Likelihood, Target

_MOST_ITERATIONS = 30
# At these iterations, the fast solver's correction goes this share of the way to the latest one.
_CORRECTIONS = {0: 1.0, 3: 1.0, 6: 1.0, 9: 0.7, 13: 0.5}
_COOLING = 0.6  # of the least noise, for each iteration
_SETTLED = 0.3  # a gain in log posterior


@dataclass(frozen=True, eq=False)
class Fit:
    """The most probable `point` of a target, and the Gaussian about it."""

    target: Target
    point: Floats  # (coefficient,)
    scales: Scales
    wild: Floats  # (datum,): chances
    linear: Linear
    log_evidence: float
    solves: int

    @property
    def slowness(self) -> Floats:
        """Shape (cell,)."""
        return self.target.prior.slowness(self.point[None])[0]

    @property
    def noise(self) -> Noise:
        return Noise(self.scales.factor, self.target.noise_law.likely_share(self.wild))

    @property
    def gaussian(self) -> Gaussian:
        variances = self.target.variances.at(self.scales.hypers)
        return self.linear.posterior(variances, self.scales.factor)._replace(mean=self.point)


def fit_target(target: Target, start: Fit | None = None) -> Fit:
    """From the prior's median, or from a fit with the same prior and at least these effects.

    Afresh, the noise starts at the size of the residuals and shrinks. Broad features are then
    fitted first, which avoids most local minima.
    """
    survey, law, prior = target.survey, target.noise_law, target.variances
    lowest, highest = law.log_range
    if start:
        point = start.target.with_effects(target.effects, start.point)[1]
        scales, wild, floor = start.scales, start.wild, lowest
    else:
        point, wild = np.zeros(prior.fixed.size), np.zeros(survey.times.size)
        residuals = (survey.times - target.likelihood().times(point)) / survey.sigma
        floor = max(np.log(2 * np.median(np.abs(residuals)) + 1e-9), lowest)
        scales = Scales(np.zeros(prior.hypers), np.exp(floor))

    correction, damping, solves, calm = np.zeros(wild.size), 0.0, 0, 0
    for iteration in range(_MOST_ITERATIONS):
        if share := _CORRECTIONS.get(iteration):
            correction += share * (target.solver_errors(point[None])[0] - correction)
            solves += 2
        times, jacobian = target.likelihood(correction).linearise(point)
        data = survey.times - times + jacobian @ point
        linear = Linear.of(jacobian, data, survey.sigma, 1 - wild)
        scales = linear.likeliest(prior, scales, (floor, max(floor, highest)), evaluations=2)
        variances, target = prior.at(scales.hypers), replace(target, noise_level=scales.factor)
        posterior = linear.posterior(variances, scales.factor)
        if law.robust:
            sigma = scales.factor * survey.sigma
            variance = np.sum((posterior.whitener() @ jacobian.T) ** 2, axis=0)
            freedom = np.maximum(1 - (1 - wild) * variance / sigma**2, 1e-6)
            residuals = data - jacobian @ posterior.mean
            wild = wild_if_left_out(residuals, variance, freedom, sigma, law.likely_share(wild))
            linear = Linear.of(jacobian, data, survey.sigma, 1 - wild)

        noise = Noise(scales.factor, law.likely_share(wild))
        step = _descend(target.likelihood(correction), linear, variances, noise, point, damping)
        point, energy, gain, damping = step.point, step.energy, step.gain, step.damping
        solves += step.solves
        held_up = floor > lowest and np.log(scales.factor) < floor + 0.01
        floor = max(floor + np.log(_COOLING), lowest)
        calm = calm + 1 if gain < _SETTLED and not held_up else 0
        if calm == 3:
            break
    log_evidence = linear.posterior(variances, noise.factor).log_volume - energy
    log_evidence -= (np.log(variances).sum() + scales.hypers @ scales.hypers) / 2
    return Fit(target, point, scales, wild, linear, log_evidence, solves)


class _Step(NamedTuple):
    point: Floats
    energy: float  # minus the log posterior
    gain: float
    damping: float
    solves: int


def _descend(
    likelihood: Likelihood,
    linear: Linear,
    variances: Floats,
    noise: Noise,
    point: Floats,
    damping: float,
) -> _Step:
    """One step of Levenberg-Marquardt, measured by the prior; or none, if six tries all fail."""

    def energy_at(point: Floats) -> float:
        return likelihood.misfit(likelihood.times(point), noise) + float(
            point**2 @ (0.5 / variances)
        )

    energy, hessian = energy_at(point), linear.hessian / noise.factor**2
    for tries in range(1, 7):
        pull = linear.pull / noise.factor**2 + damping * point / variances
        trial = Gaussian.of(hessian, pull, variances / (1 + damping)).mean
        if (after := energy_at(trial)) < energy:
            return _Step(trial, after, energy - after, damping / 4, tries + 1)
        damping = min(5 * damping + 1, 1e5)
    return _Step(point, energy, 0.0, damping, tries + 1)
