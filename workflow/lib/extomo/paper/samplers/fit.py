"""Gauss-Newton fits: the most probable model, and widely spread starts for chains."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.paper.samplers.space import Space
from extomo.support.arrays import Floats

MOST_SOLVES = 60  # of one fit
# Starts are this much wider than the posterior, where that is Gaussian.
_OVERDISPERSION = 1.5
# An inferred noise level may fall this far below the survey's σ.
_LEAST_NOISE = 0.01


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted model, with its times and rays."""

    point: Floats  # (axis,), in the prior's `Space`
    slowness: Floats  # (cell,)
    times: Floats  # (datum,)
    lengths: Floats  # (datum, cell)
    noise: float  # a factor on the survey's σ
    forward_solves: int


def fit_model(
    forward: ForwardModel, survey: Survey, prior: Prior, *, infer_noise: bool = False
) -> Fit:
    """The best compromise of data and prior that is reached from the prior's median."""
    space, origin = Space.of(prior, forward.grid), np.zeros(forward.grid.size)
    return _levenberg_marquardt(forward, survey, space, origin, origin, infer_noise)


def randomised_fit(
    forward: ForwardModel, survey: Survey, space: Space, best: Fit, rng: np.random.Generator
) -> Fit:
    """Fit noisier data around a random draw of the prior (Oliver, He & Reynolds 1996)."""
    sigma = best.noise * survey.sigma
    times = np.abs(survey.times + _OVERDISPERSION * sigma * rng.standard_normal(sigma.size))
    anchor = _OVERDISPERSION * rng.standard_normal(best.point.size)
    return _levenberg_marquardt(
        forward, replace(survey, times=times, sigma=sigma), space, best.point, anchor, False
    )


def _levenberg_marquardt(
    forward: ForwardModel,
    survey: Survey,
    space: Space,
    point: Floats,
    anchor: Floats,
    infer_noise: bool,
) -> Fit:
    """Minimise misfit / noise² + |point - anchor|² / 2, from `point`. Both have shape (axis,).

    The noise starts at the size of the residuals and shrinks with them. Broad features are then
    fitted first, which avoids most local minima.
    """

    def solve(point: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        (slowness,), (derivative,) = space.linearise(point[None])
        return slowness, derivative, *forward.linearise(slowness)

    slowness, derivative, times, lengths = solve(point)
    floor = _LEAST_NOISE if infer_noise else 1.0
    noise = max(floor, 4 * _rms(survey, times))
    damping, solves = 0.0, 1
    while solves < MOST_SOLVES:
        jacobian = (lengths * derivative / (noise * survey.sigma[:, None])) @ space.basis.T
        gradient = jacobian.T @ ((times - survey.times) / (noise * survey.sigma)) + point - anchor
        hessian = jacobian.T @ jacobian + (1 + damping) * np.eye(point.size)
        trial = point - cho_solve(cho_factor(hessian), gradient)
        solved = solve(trial)
        solves += 1
        gain = (survey.misfit(times) - survey.misfit(solved[2])) / noise**2
        gain += (np.sum((point - anchor) ** 2) - np.sum((trial - anchor) ** 2)) / 2
        if gain > 0:
            point, (slowness, derivative, times, lengths), damping = trial, solved, damping / 3
        else:
            damping = 4 * damping + 1
        previous = noise
        if gain > 0 or damping > 20:
            residual = _rms(survey, times) if infer_noise else 0
            noise = max(floor, residual, noise / 2)
        if abs(gain) < 0.1 and noise > 0.99 * previous and (gain > 0 or damping > 20):
            break
    return Fit(point, slowness, times, lengths, noise if infer_noise else 1.0, solves)


def _rms(survey: Survey, times: Floats) -> float:
    """The rms residual of `times[datum]`, in σ."""
    return float(np.sqrt(2 * survey.misfit(times) / times.size))
