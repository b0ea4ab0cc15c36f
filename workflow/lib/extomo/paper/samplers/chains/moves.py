"""One chain's iteration: Hamiltonian legs, then new noise, then new scales of the prior."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extomo.inference.fit import Fit
from extomo.paper.samplers.chains.gaussian import Gaussian
from extomo.paper.samplers.chains.trajectory import Course, Motion, travel
from extomo.problem.noise import Noise
from extomo.support.arrays import Floats

ACCEPTANCE = np.array([0.78, 0.3])  # the aims for legs, and for new scales
LEG = 9  # steps
_STEPS_PER_PROPOSAL = 14  # of new scales, which then take about a third of the time
_FREEDOM = 5.0  # degrees, of the t that guides new scales


class Tuning(NamedTuple):
    """What warm-up chooses. `hessian` and `pull` are a Gaussian's stand-in for the likelihood."""

    hessian: Floats  # (coefficient, coefficient)
    pull: Floats  # (coefficient,)
    hyper_mean: Floats  # (hyper,)
    hyper_root: Floats  # (hyper, hyper): a factor of their covariance
    correction: Floats  # (datum,): of the fast solver's times
    error: Floats  # (datum,): what is left after it
    steps: int  # of an iteration
    duration: float  # over which the momentum fades

    @property
    def proposals(self) -> int:
        """Of new hypers, in each iteration."""
        return bool(self.hyper_mean.size) * -(-self.steps // _STEPS_PER_PROPOSAL)

    @property
    def solves(self) -> int:
        """Of an iteration."""
        return 1 + self.steps + self.proposals


class Walker(NamedTuple):
    """Where a chain is. With a leading axis, several chains, or one chain's records."""

    point: Floats  # (coefficient,)
    momentum: Floats  # (coefficient,)
    level: Floats  # (1,): these two as in `Motion`
    hypers: Floats  # (hyper,)
    noise: Floats  # (2,): as `Noise`
    strides: Floats  # (2,): the leapfrog's step, and the angle of a step in the hypers
    accepted: Floats  # (2,): the chances of the last of each
    log_density: Floats  # (): of the likelihood and the hypers
    legs: Floats  # (2,): of the last iteration, and those of them that diverged
    solves: Floats  # (): so far
    restarts: Floats  # (): so far

    @property
    def noises(self) -> list[Noise]:
        """For walkers along one axis."""
        return [Noise(*each) for each in self.noise]


class Chain:
    """Given the hypers, the mass is the precision of the Gaussian stand-in for the posterior.

    New hypers carry the point along, to the same place in their own Gaussian.
    Where the picks decide a coefficient it then stays, and elsewhere it scales with the prior.
    """

    def __init__(self, fit: Fit, tuning: Tuning, rng: np.random.Generator) -> None:
        self.problem, self.tuning, self.rng = fit.problem, tuning, rng
        survey = replace(fit.problem.survey, sigma=fit.unscaled_sigma)
        corrected = replace(fit.problem, survey=survey, correction=tuning.correction)
        self.likelihood = corrected.likelihood(fit.scales.factor, tuning.error)

    def advance(self, walker: Walker, iterations: int, adapt: bool) -> list[Walker]:
        """The walker after each iteration. Only warm-up may `adapt` its strides."""
        point, hypers, strides, solves = walker.point, walker.hypers, walker.strides, walker.solves
        noise, gaussian, records = Noise(*walker.noise), self._gaussian(hypers), []
        observed, momentum, level = self.likelihood.observed, walker.momentum, walker.level
        for iteration in range(iterations):
            times = np.empty_like(self.likelihood.work.times)
            motion = Motion(point.copy(), momentum.copy(), level.copy(), times)
            course = self._course(hypers, noise, gaussian, strides[0])
            accepted, spent, diverged = travel(*self.likelihood, course, motion)
            point, momentum, level, times = motion
            wild = self.likelihood.wild_chances(times, noise)
            residuals = observed.times - times[: wild.size]
            noise = self.problem.noise_law.draw(residuals / observed.sigma, wild, self.rng)

            chances = np.zeros(self.tuning.proposals)
            for proposal in range(chances.size):
                new_hypers, log_ratio = self._nearby(hypers, strides[1])
                new_gaussian = self._gaussian(new_hypers)
                new_point = new_gaussian.point_at(gaussian.standardised(point))
                new_times = self.likelihood.times(new_point)
                log_ratio += self._log_density(new_point, new_hypers, new_times, noise)
                log_ratio -= self._log_density(point, hypers, times, noise)
                log_ratio += new_gaussian.log_volume - gaussian.log_volume
                chances[proposal] = np.exp(min(log_ratio, 0))
                if self.rng.random() < chances[proposal]:
                    point, hypers, gaussian, times = new_point, new_hypers, new_gaussian, new_times

            both = np.array([accepted, chances.mean() if chances.size else 0])
            if adapt:
                strides = strides * np.exp((both - ACCEPTANCE) * 1.5 / np.sqrt(4 + 2 * iteration))
                strides = np.minimum(strides, [1.0, np.pi / 2])
            solves = solves + spent + chances.size
            height = -self.likelihood.misfit(times, noise) - hypers @ hypers / 2
            state = (point, momentum, level, hypers, np.array(noise))
            legs = np.array([len(course.fresh), diverged])
            records.append(Walker(*state, strides, both, height, legs, solves, walker.restarts))
        return records

    def _gaussian(self, hypers: Floats) -> Gaussian:
        return Gaussian.of(self.tuning.hessian, self.tuning.pull, self.problem.variances.at(hypers))

    def _course(self, hypers: Floats, noise: Noise, mass: Gaussian, step_size: float) -> Course:
        # Short steps now and then let a chain leave a place that is stiffer than most.
        step_size *= np.exp(self.rng.uniform(-0.5, 0.25))
        legs = -(-self.tuning.steps // LEG)
        steps = self.tuning.steps // legs
        return Course(
            *noise,
            variances=self.problem.variances.at(hypers),
            mass_root=mass.root.astype(np.float32),
            step_size=step_size,
            steps=steps,
            kept=np.exp(-steps * step_size / self.tuning.duration),
            fresh=self.rng.standard_normal((legs, mass.mean.size)),
        )

    def _nearby(self, hypers: Floats, angle: float) -> tuple[Floats, float]:
        """A step that would keep a Student's t fitted to the hypers, and its log Hastings ratio.

        With a Gaussian's lighter tails, a chain that reached those of the posterior would stick.
        """
        mean, root = self.tuning.hyper_mean, self.tuning.hyper_root
        old, angle = np.linalg.solve(root, hypers - mean), angle * self.rng.uniform(0.5, 1)
        freedom = _FREEDOM + old.size
        scale = np.sqrt((_FREEDOM + old @ old) / self.rng.chisquare(freedom))
        new = np.cos(angle) * old + np.sin(angle) * scale * self.rng.standard_normal(old.size)
        return mean + root @ new, freedom / 2 * np.log(
            (_FREEDOM + new @ new) / (_FREEDOM + old @ old)
        )

    def _log_density(self, point: Floats, hypers: Floats, times: Floats, noise: Noise) -> float:
        variances = self.problem.variances.at(hypers)
        prior = point**2 @ (1 / variances) + np.log(variances).sum() + hypers @ hypers
        return -self.likelihood.misfit(times, noise) - float(prior) / 2
