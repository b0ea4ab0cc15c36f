"""Where chains start, and how what they have seen tunes their moves."""

import numpy as np

from extomo.arrays import Floats, Map
from extomo.sampling.hierarchy.gaussian import Gaussian
from extomo.sampling.hierarchy.laplace import Fit
from extomo.sampling.hierarchy.moves import LEG, Tuning, Walker
from extomo.sampling.hierarchy.target import Target
from extomo.sampling.states import map_arrays

LINEARISED = 4  # states of each chain, for each tuning
_KEPT = 0.4  # of the old curvature
_FIRST_STEPS, _FIRST_STRIDES = 2 * LEG, (0.03, 0.3)
MOST_STEPS = 300  # of an iteration
_DRAWS_PER_DURATION = 3


def stacked(walkers: list[Walker]) -> Walker:
    """Along a new first axis."""
    return map_arrays(lambda *arrays: np.array(arrays), *walkers)


def first_walker(fit: Fit, rng: np.random.Generator) -> Walker:
    """A draw from the fit's Gaussian, under hypers of its own."""
    hypers = fit.scales.hypers + 0.3 * rng.standard_normal(fit.scales.hypers.size)
    gaussian = fit.linear.posterior(fit.target.variances.at(hypers), fit.scales.factor)
    point = gaussian._replace(mean=fit.point).point_at(rng.standard_normal(fit.point.size))
    # The Gaussian is only a guess, so draw back to the fit until the picks are nearly explained.
    likelihood, data = fit.target.likelihood(), fit.target.survey.times.size
    best, solves = likelihood.misfit(likelihood.times(fit.point), fit.noise), 2
    while likelihood.misfit(likelihood.times(point), fit.noise) > best + 1.5 * data:
        point, solves = fit.point + 0.8 * (point - fit.point), solves + 1
    none = np.zeros(())
    noise, strides = np.array(fit.noise), np.array(_FIRST_STRIDES)
    momentum, level = rng.standard_normal(point.size), rng.uniform(-1, 1, 1)
    return Walker(point, momentum, level, hypers, noise, strides, np.zeros(2), none, none + solves)


def first_tuning(fit: Fit, walkers: Walker, most_steps: int) -> Tuning:
    """From the fit, and the chains' starts."""
    hessian, hypers = fit.linear.hessian / fit.scales.factor**2, fit.scales.hypers
    hessian = (hessian + _mean_hessian(fit.target, walkers, 0.0)) / 2
    pull = hessian @ fit.point + fit.point / fit.target.variances.at(hypers)
    [correction] = fit.target.solver_errors(fit.point[None])
    root, steps = 0.7 * np.eye(hypers.size), min(_FIRST_STEPS, most_steps)
    return Tuning(hessian, pull, hypers, root, correction, 0 * correction, steps, 1.0)


def retuned(
    target: Target, tuning: Tuning, records: Walker, duration: float, most_steps: int, map_: Map
) -> Tuning:
    """From `records[chain, iteration]`, for a momentum that lasts this `duration`."""
    chains, count = records.solves.shape
    chosen = np.linspace(count - 1, 0, min(LINEARISED, count), endpoint=False).astype(int)

    def examine(chain: int) -> tuple[Floats, Floats]:
        some = map_arrays(lambda array: array[chain, chosen], records)
        return target.solver_errors(some.point), _mean_hessian(target, some, tuning.correction)

    by_chain, hessians = zip(*map_(examine, range(chains)), strict=True)
    errors, hessian = np.concatenate(by_chain), np.mean(hessians, axis=0)
    hessian = _KEPT * tuning.hessian + (1 - _KEPT) * hessian

    hypers, centre = np.concatenate(records.hypers), records.point.mean(axis=(0, 1))
    mean = hypers.mean(axis=0)
    covariance = (hypers - mean).T @ (hypers - mean) / len(hypers)
    # Widened, since a window is too short to have seen the tails.
    covariance = covariance + 0.4 * np.diag(np.diag(covariance)) + 0.08 * np.eye(mean.size)
    step_size = np.exp(np.log(records.strides[..., 0]).mean())
    last = map_arrays(lambda array: array[0, -1], records)
    return Tuning(
        hessian=hessian,
        pull=hessian @ centre + centre / target.variances.at(mean),
        hyper_mean=mean,
        hyper_root=np.linalg.cholesky(covariance),
        correction=errors.mean(axis=0),
        error=_unmendable(target, last, errors - errors.mean(axis=0)).std(axis=0),
        steps=min(
            LEG * max(round(duration / step_size / _DRAWS_PER_DURATION / LEG), 1), most_steps
        ),
        duration=duration,
    )


def _unmendable(target: Target, walker: Walker, errors: Floats) -> Floats:
    """`errors[state, datum]`, less what a slight change of the model would explain.

    Such a change is far smaller than the model's uncertainty, so that part is no noise.
    """
    sigma = walker.noise[0] * target.survey.sigma
    jacobian = target.likelihood().linearise(walker.point)[1] / sigma[:, None]
    posterior = Gaussian.of(jacobian.T @ jacobian, walker.point, target.variances.at(walker.hypers))
    gain = posterior.whitener() @ jacobian.T
    return errors - (errors / sigma) @ gain.T @ gain * sigma


def _mean_hessian(target: Target, walkers: Walker, correction: Floats | float) -> Floats:
    """The Gauss-Newton curvature of the misfit, averaged over `walkers[state]`."""
    likelihood, total = target.likelihood(correction), np.zeros(())
    for point, noise in zip(walkers.point, walkers.noises, strict=True):
        times, jacobian = likelihood.linearise(point)
        sound = 1 - likelihood.wild_chances(times, noise)
        jacobian *= (np.sqrt(sound) / (noise.factor * target.survey.sigma))[:, None]
        total = total + jacobian.T @ jacobian
    return total / len(walkers.point)
