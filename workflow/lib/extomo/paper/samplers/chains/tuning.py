"""Where chains start, and how what they have seen tunes their moves."""

from dataclasses import replace

import numpy as np

from extomo.inference.fit import Fit
from extomo.paper.samplers.chains.gaussian import Gaussian
from extomo.paper.samplers.chains.moves import LEG, Tuning, Walker
from extomo.support.arrays import Floats, Map
from extomo.support.checkpoint import map_arrays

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
    hessian, variances = _mean_hessian(fit, fit.point[None]), fit.problem.variances.at(hypers)
    gaussian = Gaussian.of(hessian, fit.point, variances)._replace(mean=fit.point)
    point, solves = gaussian.point_at(rng.standard_normal(fit.point.size)), 2
    # The Gaussian is only a guess, so draw back to the fit until the picks are nearly explained.
    while replace(fit, data=fit.problem.predict(point).data).misfit ** 2 > fit.misfit**2 + 3:
        point, solves = fit.point + 0.8 * (point - fit.point), solves + 1
    none, pair = np.zeros(()), np.zeros(2)
    motion = point, rng.standard_normal(point.size), rng.uniform(-1, 1, 1)
    noise, strides = np.array(fit.noise), np.array(_FIRST_STRIDES)
    return Walker(*motion, hypers, noise, strides, pair, none, pair, none + solves, none)


def first_tuning(fit: Fit, walkers: Walker, most_steps: int) -> Tuning:
    """From the fit, and the chains' starts."""
    hessian = (_mean_hessian(fit, fit.point[None]) + _mean_hessian(fit, walkers.point)) / 2
    hypers = fit.scales.hypers
    pull = hessian @ fit.point + fit.point / fit.problem.variances.at(hypers)
    [correction] = fit.problem.solver_errors(fit.point[None])
    root = np.linalg.cholesky(np.linalg.inv(fit.scales.precision))
    steps = min(_FIRST_STEPS, most_steps)
    return Tuning(hessian, pull, hypers, root, correction, 0 * correction, steps, 1.0)


def retuned(
    fit: Fit, tuning: Tuning, records: Walker, duration: float, most_steps: int, map_: Map
) -> Tuning:
    """From `records[chain, iteration]`, for a momentum that lasts this `duration`."""
    chains, count = records.solves.shape
    chosen = np.linspace(count - 1, 0, min(LINEARISED, count), endpoint=False).astype(int)

    def examine(chain: int) -> tuple[Floats, Floats]:
        points = records.point[chain, chosen]
        return fit.problem.solver_errors(points), _mean_hessian(fit, points)

    by_chain, hessians = zip(*map_(examine, range(chains)), strict=True)
    errors, hessian = np.concatenate(by_chain), np.mean(hessians, axis=0)
    hessian = _KEPT * tuning.hessian + (1 - _KEPT) * hessian

    hypers, centre = np.concatenate(records.hypers), records.point.mean(axis=(0, 1))
    mean = hypers.mean(axis=0)
    covariance = (hypers - mean).T @ (hypers - mean) / len(hypers)
    # Widened, since a window is too short to have seen the tails.
    covariance = covariance + 0.4 * np.diag(np.diag(covariance)) + 0.08 * np.eye(mean.size)
    step_size = np.exp(np.log(records.strides[..., 0]).mean())
    linear = replace(fit, point=records.point[0, -1]).linearised()
    return Tuning(
        hessian=hessian,
        pull=hessian @ centre + centre / fit.problem.variances.at(mean),
        hyper_mean=mean,
        hyper_root=np.linalg.cholesky(covariance),
        correction=errors.mean(axis=0),
        error=linear.sigma * linear.unexplained(errors - errors.mean(axis=0)).std(axis=0),
        steps=min(
            LEG * max(round(duration / step_size / _DRAWS_PER_DURATION / LEG), 1), most_steps
        ),
        duration=duration,
    )


def _mean_hessian(fit: Fit, points: Floats) -> Floats:
    """The Gauss-Newton curvature of the misfit, averaged over `points[state, coefficient]`."""
    weights, total = fit.scales.weights(fit.problem), np.zeros(())
    for point in points:
        jacobian = fit.problem.predict(point).jacobian()._replace(weights=weights).dense()
        total = total + jacobian.T @ jacobian
    return total / len(points)
