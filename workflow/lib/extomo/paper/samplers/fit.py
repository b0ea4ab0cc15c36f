"""Where the exact sampler's chains start: Levenberg-Marquardt fits, spread widely.

Unlike `inference.fit`, these work on any `ForwardModel`, such as a dictionary or fast marching.
They also keep their rays, with which the surrogate begins.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy.linalg import cho_factor, cho_solve

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.samplers.hamiltonian import Space
from extomo.support.arrays import Floats

MOST_SOLVES = 60  # of one fit
# Starts are this much wider than the posterior, where that is Gaussian.
_OVERDISPERSION = 1.5
# An inferred noise level may fall this far below the survey's σ.
_LEAST_NOISE = 0.01


class ChainStart(NamedTuple):
    """A fitted point, with its rays and the solves that it took."""

    point: Floats  # (axis,)
    lengths: Floats  # (datum, cell)
    noise: float  # a factor on the survey's σ
    solves: int


def randomised_fit(
    forward: ForwardModel, survey: Survey, space: Space, best: ChainStart, rng: Generator
) -> ChainStart:
    """Fit noisier data around a random draw of the prior (Oliver, He & Reynolds 1996)."""
    sigma = best.noise * survey.sigma
    times = np.abs(survey.times + _OVERDISPERSION * sigma * rng.standard_normal(sigma.size))
    anchor = _OVERDISPERSION * rng.standard_normal(best.point.size)
    noisier = replace(survey, times=times, sigma=sigma)
    return best_fit(forward, noisier, space, start=best.point, anchor=anchor)


def best_fit(
    forward: ForwardModel,
    survey: Survey,
    space: Space,
    infer_noise: bool = False,
    start: Floats | float = 0.0,
    anchor: Floats | float = 0.0,
) -> ChainStart:
    """Minimise misfit / noise² + |point - anchor|² / 2, from `start`. Both have shape (axis,).

    By default they are the prior's median. The noise starts at the size of the residuals and
    shrinks with them. Broad features are then fitted first, which avoids most local minima.
    """

    def solve(point: Floats) -> tuple[Floats, Floats, Floats]:
        slowness, derivative = space.linearise(point)
        return derivative, *forward.linearise(slowness)

    def rms(times: Floats) -> float:
        return float(np.sqrt(2 * survey.misfit(times) / times.size))

    point, floor = np.full(space.mean.size, start), _LEAST_NOISE if infer_noise else 1.0
    derivative, times, lengths = solve(point)
    noise, damping, solves = max(floor, 4 * rms(times)), 0.0, 1
    while solves < MOST_SOLVES:
        jacobian = (lengths * derivative / (noise * survey.sigma[:, None])) @ space.basis.T
        gradient = jacobian.T @ ((times - survey.times) / (noise * survey.sigma)) + point - anchor
        hessian = jacobian.T @ jacobian + (1 + damping) * np.eye(point.size)
        trial = point - cho_solve(cho_factor(hessian), gradient)
        solved, solves = solve(trial), solves + 1
        gain = (survey.misfit(times) - survey.misfit(solved[1])) / noise**2
        gain += (np.sum((point - anchor) ** 2) - np.sum((trial - anchor) ** 2)) / 2
        if gain > 0:
            point, (derivative, times, lengths), damping = trial, solved, damping / 3
        else:
            damping = 4 * damping + 1
        if gain > 0 or damping > 20:
            previous, noise = noise, max(floor, rms(times) if infer_noise else 0, noise / 2)
            if abs(gain) < 0.1 and noise > 0.99 * previous:
                break
    return ChainStart(point, lengths, noise if infer_noise else 1.0, solves)
