"""Gauss-Newton steps, each followed by the prior's scales and the noise that the picks favour.

The evidence is greatest where the fit is as large and as rough as fits to made-up data are
(MacKay 1992; Wood & Fasiolo 2017). Those trials also give each pick's leverage.
"""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.model.matern import MaternField
from extomo.randomness import stream
from extomo.sampling.hierarchy.noise import WILD_WIDTH, log_densities, wild_if_left_out
from extomo.sampling.hierarchy.selection import COMMON, EffectsPosterior, Name, against_common
from extomo.sampling.linearised.gaussian import SparseGaussian, Trials
from extomo.sampling.linearised.noise import NoiseModel
from extomo.sampling.linearised.problem import Problem, Tangent
from extomo.sampling.monitor import Progress

_MOST_STEPS, _MOST_WITH_ALL_EFFECTS, _TRIALS, _HALVINGS = 45, 20, 32, 3
_COOLING = 0.5  # of the least noise, for each step
_MOST_BOOST = 6.0
# A step is calm if no scale changes by this share, and it gains under a share of the misfit that
# noise alone would make.
_CALM_SCALES, _CALM_GAIN = 0.03, 0.01


@dataclass(frozen=True, eq=False)
class LinearisedFit:
    """To the `times[datum]` that are `used`. `sigma` and the chances `wild` have that shape too."""

    problem: Problem
    times: Floats
    used: Bools
    noise: NoiseModel
    tangent: Tangent
    field: MaternField
    sigma: Floats
    wild: Floats
    least_noise: float  # as a factor on the given errors
    stride: float = 1.0  # the share of a whole step that was last taken
    lengthening: float = 0.0  # the last change in the field's log length
    boost: float = 1.0
    calm_steps: int = 0
    solves: int = 1

    @property
    def settled(self) -> bool:
        return self.calm_steps >= 2

    @property
    def wild_share(self) -> float:
        return self.noise.law.likely_share(self.wild[self.used])

    @cached_property
    def gaussian(self) -> SparseGaussian:
        """The posterior for the rays of `tangent`."""
        weights = (np.sqrt(1 - self.wild) / self.sigma)[self.used]
        jacobian = self.tangent.jacobian[self.used]
        return SparseGaussian(jacobian, weights, self.field, self.problem.variances)

    @property
    def log_evidence(self) -> float:
        """With the prior odds of its common effects."""
        effects = self.problem.effects
        against = against_common(set(effects.names), effects, self.tangent.point)
        return self.gaussian.log_shrinkage - self._energy(self.tangent) - against

    def stepped(self, seed: int) -> Self:
        """The trials are the same at every step, so that the scales can settle."""
        trials = self.gaussian.trials(_TRIALS, stream(seed, "trials"))
        new, gain = self._descended()
        new = new._with_scales(self._aim, trials)._with_noise(self, trials)
        longer = new.field.length / self.field.length
        changes = [longer, new.field.amplitude / self.field.amplitude / longer]
        changes += np.quantile(new.sigma / self.sigma, [0.1, 0.9]).tolist()
        is_calm = np.abs(np.log(changes)).max() < _CALM_SCALES
        is_calm &= gain < 0.3 + _CALM_GAIN * self.used.sum() / 2
        return replace(new, calm_steps=(self.calm_steps + 1) * int(is_calm))

    def pruned(self, forced: Collection[Name]) -> Self:
        """Without those of its effects that are neither `forced` nor called for."""
        effects, point = self.problem.effects, self.tangent.point
        names, first = effects.names, point.size - len(effects.names)
        if set(names) <= set(forced):
            return self
        covariance = self.gaussian.last_covariance(len(names))
        kept = EffectsPosterior(effects, point[first:], covariance).called_for(set(forced))
        return self if kept == set(names) else self.with_effects(kept)

    def with_effects(self, kept: set[Name]) -> Self:
        """With only some of its own."""
        effects, point = self.problem.effects, self.tangent.point
        names, first = effects.names, point.size - len(effects.names)
        problem = replace(self.problem, effects=effects.only(kept))
        stays = np.array([True] * first + [name in kept for name in names])
        # The ground takes up what the dropped effects explained, before any scale is judged.
        fewer = replace(self, problem=problem, tangent=problem.tangent(point[stays]), stride=1.0)
        return replace(fewer._descended()[0], calm_steps=0, solves=self.solves + 2)

    @cached_property
    def _aim(self) -> Floats:
        """The mean of `gaussian`, where a whole step would end."""
        point, predicted, jacobian = self.tangent
        return self.gaussian.mean((self.times - predicted + jacobian @ point)[self.used])

    def _descended(self) -> tuple[Self, float]:
        """Toward the aim, as far as that gains in log posterior; and the gain."""
        start, before, stride = self.tangent.point, self._energy(self.tangent), 2 * self.stride
        for solves in range(self.solves + 1, self.solves + 1 + _HALVINGS):
            stride = min(stride, 1.0)
            trial = self.problem.tangent(start + stride * (self._aim - start))
            if (gain := before - self._energy(trial)) > 0:
                return replace(self, tangent=trial, stride=stride, solves=solves), gain
            stride /= 2
        return replace(self, stride=stride, solves=solves), 0.0

    def _energy(self, at: Tangent) -> float:
        residuals, sigma = (self.times - at.times)[self.used], self.sigma[self.used]
        mixed = np.logaddexp(*log_densities(residuals, sigma, WILD_WIDTH * sigma, self.wild_share))
        return float(at.point @ (self.gaussian.prior @ at.point) / 2 - mixed.sum())

    def _with_scales(self, aim: Floats, trials: Trials) -> Self:
        field, cells = self.field, self.field.grid.size
        ratios = field.moments(trials.fitted[:cells]).mean(axis=1) / (
            field.moments(aim[:cells]) + 1e-300
        )
        size, roughness = np.log(np.clip(ratios, 1 / 9, 9)) / 2
        # The evidence is nearly flat in the length, so its steps grow while they keep their sign.
        goes_on = self.lengthening * (roughness - size) > 0
        boost = min(1.6 * self.boost, _MOST_BOOST) if goes_on else 1.0
        is_free = not self.problem.prior.lengths
        change = is_free * np.clip(boost * (roughness - size) / 2, -0.5, 0.5)
        field = field.rescaled(np.exp(change), np.exp(-roughness))
        return replace(self, field=field, lengthening=change, boost=boost)

    def _with_noise(self, tried: "LinearisedFit", trials: Trials) -> Self:
        """From the residuals, and the leverages in the trials of the fit that was `tried`."""
        used, freedom, wild = self.used, self.used.astype(float), self.wild.copy()
        variance = np.mean((tried.tangent.jacobian @ trials.errors)[used] ** 2, axis=1)
        unexplained = np.mean(trials.residuals**2, axis=1)
        freedom[used] = unexplained / (unexplained + tried.gaussian.weights**2 * variance)
        residuals, sound = self.times - self.tangent.times, used * (1 - wild)
        least = _COOLING * self.least_noise
        sigma = self.noise.likeliest(sound * residuals**2, sound * freedom, least)
        wild[used] = wild_if_left_out(
            residuals[used], variance, freedom[used], sigma[used], self.wild_share
        )
        return replace(self, sigma=sigma, wild=wild, least_noise=least)


def fit_linearised(
    problem: Problem,
    times: Floats,
    used: Bools,
    noise: NoiseModel,
    forced: Collection[Name],
    seed: int,
    progress: Progress,
) -> LinearisedFit:
    """First with all of the problem's effects, and from a large noise, as `laplace.fit_target`."""
    field = problem.prior.first_field(problem.solver.grid, problem.scale)
    tangent = problem.tangent(np.zeros(field.grid.size + problem.variances.size))
    least = 2 * float(np.median((np.abs(times - tangent.times) / noise.given)[used])) + 1e-9
    sigma = noise.likeliest(np.zeros(used.size), used.astype(float), least)
    fit = LinearisedFit(problem, times, used, noise, tangent, field, sigma, 0 * sigma, least)
    fit = _settled(fit, forced, seed, progress)
    # As in `fit_with_effects`: an effect that was free from the start may have led the fit astray.
    if doubtful := COMMON & set(fit.problem.effects.names) - set(forced):
        evidence, plain = (
            fit.log_evidence,
            fit.with_effects(set(fit.problem.effects.names) - doubtful),
        )
        fit = replace(fit)  # without its factor, which may be large
        plain = _settled(plain, forced, seed, progress)
        return plain if plain.log_evidence > evidence else replace(fit, solves=plain.solves)
    return fit


def _settled(
    fit: LinearisedFit, forced: Collection[Name], seed: int, progress: Progress
) -> LinearisedFit:
    for step in range(_MOST_STEPS):
        progress(step, _MOST_STEPS, "Gauss-Newton steps")
        fit = fit.stepped(seed)
        if fit.calm_steps == 1 or step == _MOST_WITH_ALL_EFFECTS:
            fit = fit.pruned(forced)
        if fit.settled:
            break
    return fit
