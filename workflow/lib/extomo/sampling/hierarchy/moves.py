"""One chain's iteration: a Hamiltonian trajectory, then new noise, then new scales of the prior."""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats
from extomo.sampling.hierarchy.density import leapfrog
from extomo.sampling.hierarchy.gaussian import Gaussian
from extomo.sampling.hierarchy.noise import Noise
from extomo.sampling.hierarchy.target import Target

ACCEPTANCE = np.array([0.7, 0.3])  # the aims for trajectories, and for new scales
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
    steps: int  # of a trajectory, on average

    @property
    def proposals(self) -> int:
        """Of new hypers, in each iteration."""
        return bool(self.hyper_mean.size) * -(-self.steps // _STEPS_PER_PROPOSAL)

    @property
    def solves(self) -> int:
        """Of an iteration, on average."""
        return 1 + self.steps + self.proposals


class Walker(NamedTuple):
    """Where a chain is. With a leading axis, several chains, or one chain's records."""

    point: Floats  # (coefficient,)
    hypers: Floats  # (hyper,)
    noise: Floats  # (2,): as `Noise`
    strides: Floats  # (2,): the leapfrog's step, and the angle of a step in the hypers
    accepted: Floats  # (2,): the chances of the last of each
    log_density: Floats  # (): of the likelihood and the hypers
    solves: Floats  # (): so far

    @property
    def noises(self) -> list[Noise]:
        """For walkers along one axis."""
        return [Noise(*each) for each in self.noise]


class Chain:
    """Given the hypers, the mass is the precision of the Gaussian stand-in for the posterior.

    New hypers carry the point along, to the same place in their own Gaussian.
    Where the picks decide a coefficient it then stays, and elsewhere it scales with the prior.
    """

    def __init__(self, target: Target, tuning: Tuning, rng: np.random.Generator) -> None:
        self.target, self.tuning, self.rng = target, tuning, rng
        self.likelihood = target.likelihood(tuning.correction, tuning.error)

    def advance(self, walker: Walker, iterations: int, adapt: bool) -> list[Walker]:
        """The walker after each iteration. Only warm-up may `adapt` its strides."""
        point, hypers, strides, solves = walker.point, walker.hypers, walker.strides, walker.solves
        noise, gaussian, records = Noise(*walker.noise), self._gaussian(hypers), []
        observed, times = self.likelihood.observed, self.likelihood.times(point)
        for iteration in range(iterations):
            moved, accepted, spent = self._trajectory(point, hypers, noise, gaussian, strides[0])
            if self.rng.random() < accepted:
                point, times = moved, self.likelihood.work.times.copy()
            residuals, wild = observed.times - times, self.likelihood.wild_chances(times, noise)
            noise = self.target.noise_law.draw(residuals / observed.sigma, wild, self.rng)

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
            solves = solves + spent + chances.size + (iteration == 0)
            height = -self.likelihood.misfit(times, noise) - hypers @ hypers / 2
            records.append(Walker(point, hypers, np.array(noise), strides, both, height, solves))
        return records

    def _gaussian(self, hypers: Floats) -> Gaussian:
        return Gaussian.of(self.tuning.hessian, self.tuning.pull, self.target.variances.at(hypers))

    def _trajectory(
        self, point: Floats, hypers: Floats, noise: Noise, mass: Gaussian, step_size: float
    ) -> tuple[Floats, float, int]:
        """Where it ends, the chance of accepting that, and the solves made."""
        variances, usual = self.target.variances.at(hypers), self.tuning.steps
        moved, momentum = point.copy(), self.rng.standard_normal(point.size)
        before = point**2 @ (1 / variances) + momentum @ momentum
        # Short steps now and then let a chain leave a place that is stiffer than most.
        step_size *= np.exp(self.rng.uniform(-0.8, 0.4))
        steps = int(self.rng.integers((usual + 1) // 2, usual * 3 // 2 + 1))
        root = mass.root.astype(np.float32)
        rise, solves = leapfrog(
            *self.likelihood, *noise, variances, root, moved, momentum, step_size, steps
        )
        rise += float(moved**2 @ (1 / variances) + momentum @ momentum - before) / 2
        return moved, float(np.exp(min(-rise, 0))) if np.isfinite(rise) else 0.0, solves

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
        variances = self.target.variances.at(hypers)
        prior = point**2 @ (1 / variances) + np.log(variances).sum() + hypers @ hypers
        return -self.likelihood.misfit(times, noise) - float(prior) / 2
