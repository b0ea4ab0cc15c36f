"""Kernels for the likelihood of a point, and its gradient."""

from typing import NamedTuple

import numpy as np

from extomo.forward.sweep_mesh import Mesh
from extomo.forward.sweeps import Fronts, spread, trace
from extomo.paper.solvers.spline import Spline, join, pull_to_nodes
from extomo.problem.ground import Ground, fill_ground, pull_back
from extomo.problem.known import KnownTerms as Terms
from extomo.problem.known import _predict as predict_terms
from extomo.problem.noise import Noise, wild_chances
from extomo.support.arrays import Floats, Singles
from extomo.support.jit import kernel


class Observed(NamedTuple):
    """The picks, in one unit of time. `correction` is added to the solver's times."""

    times: Floats  # (datum,)
    sigma: Floats  # (datum,)
    wild_width: Floats  # (datum,)
    correction: Floats  # (datum,)
    stretches: Floats  # (effect, datum)
    delays: Floats  # (delay, datum)
    scale: Floats  # (cell,): as in `Problem`
    known: Terms  # their data follow the picks'


class Work(NamedTuple):
    """What the last solve left. A thread needs its own."""

    fronts: Fronts
    slowness: Floats  # (cell,): per length in the plane
    solved: Floats  # in the solver's cells; without a spline, `slowness` is a part of it
    first_cell: int  # of that part
    slopes: Singles  # (field, cell)
    isotropic: Floats  # (datum,): the solver's times
    stretch: Floats  # (datum,): the factor of anisotropy on them
    times: Floats  # (datum + term,)
    known_slopes: Floats  # (term,)


class Likelihood(NamedTuple):
    """A problem's arrays as the kernels take them, for one thread."""

    mesh: Mesh
    spline: Spline
    ground: Ground
    observed: Observed
    work: Work

    def times(self, point: Floats) -> Floats:
        """Shape (datum,)."""
        predict(*self, point)
        return self.work.times.copy()

    def misfit(self, times: Floats, noise: Noise) -> float:
        """Minus the log likelihood."""
        return misfit_of(self.observed, times, *noise, np.empty(times.size))

    def gradient(self, point: Floats, noise: Noise) -> Floats:
        """Of the misfit, shape (coefficient,)."""
        pull, gradient = np.empty(self.work.times.size), np.empty(point.size)
        misfit_of(self.observed, self.times(point), *noise, pull)
        differentiate(*self, pull, gradient)
        return gradient

    def wild_chances(self, times: Floats, noise: Noise) -> Floats:
        """Shape (datum,)."""
        observed, sigma = self.observed, noise.factor * self.observed.sigma
        return wild_chances(
            observed.times - times[: sigma.size], sigma, observed.wild_width, noise.wild
        )


@kernel
def predict(
    mesh: Mesh, spline: Spline, ground: Ground, observed: Observed, work: Work, point: Floats
) -> None:
    """Fill `work`, and so `work.times`."""
    stretches, delays, times = observed.stretches, observed.delays, work.times
    count = observed.times.size
    fill_ground(ground, point, work.slowness, work.slopes)
    predict_terms(observed.known, work.slowness, point, times[count:], work.known_slopes)
    for cell in range(work.slowness.size):
        work.slowness[cell] /= observed.scale[cell]
    if spline.down.size:
        join(spline, work.slowness, work.solved)
    spread(mesh, work.fronts, work.solved, work.isotropic)
    first = point.size - len(delays)
    for datum in range(count):
        exponent = 0.0
        for effect in range(len(stretches)):
            exponent += point[first - len(stretches) + effect] * stretches[effect, datum]
        work.stretch[datum] = np.exp(exponent) if len(stretches) else 1.0
        times[datum] = work.isotropic[datum] * work.stretch[datum] + observed.correction[datum]
    for delay in range(len(delays)):
        for datum in range(count):
            times[datum] += point[first + delay] * delays[delay, datum]


@kernel
def differentiate(
    mesh: Mesh,
    spline: Spline,
    ground: Ground,
    observed: Observed,
    work: Work,
    weights: Floats,
    gradient: Floats,
) -> None:
    """Fill `gradient` with that of the last predicted times, summed with `weights[datum]`."""
    stretches, delays, known = observed.stretches, observed.delays, observed.known
    count = observed.times.size
    by_cell, stretched = np.empty(work.solved.size), np.empty(count)
    for datum in range(count):
        stretched[datum] = weights[datum] * work.stretch[datum]
    trace(mesh, work.fronts, stretched, by_cell)
    if spline.down.size:
        by_cell = pull_to_nodes(spline, work.slowness, work.solved, by_cell)
    by_slowness = np.empty(work.slowness.size, np.float32)
    for cell in range(by_slowness.size):
        by_log = by_cell[work.first_cell + cell]
        by_slowness[cell] = by_log / (work.slowness[cell] * observed.scale[cell])
    for term in range(weights.size - count):
        pull = weights[count + term] * work.known_slopes[term]
        for cell in range(by_slowness.size):
            by_slowness[cell] += pull * known.by_cell[term, cell]
    pull_back(ground, work.slopes, by_slowness, gradient)
    for term in range(weights.size - count):
        pull = weights[count + term] * work.known_slopes[term]
        for index in range(ground.size):
            gradient[index] += pull * known.by_coefficient[term, index]
    first = gradient.size - len(delays)
    for datum in range(count):
        stretched[datum] *= work.isotropic[datum]
    for effect in range(len(stretches)):
        gradient[first - len(stretches) + effect] = np.dot(stretches[effect], stretched)
    for delay in range(len(delays)):
        gradient[first + delay] = np.dot(delays[delay], weights[:count])


@kernel
def misfit_of(observed: Observed, times: Floats, factor: float, wild: float, pull: Floats) -> float:
    """Minus the log likelihood of `times[datum]`. Its derivatives by them go into `pull`."""
    total, count, known = 0.0, observed.times.size, observed.known
    for term in range(times.size - count):
        residual = (times[count + term] - known.values[term]) / known.sigma[term]
        total, pull[count + term] = total + residual**2 / 2, residual / known.sigma[term]
    for datum in range(count):
        residual, sigma = times[datum] - observed.times[datum], factor * observed.sigma[datum]
        if wild == 0:
            total += 0.5 * (residual / sigma) ** 2 + np.log(np.sqrt(2 * np.pi) * sigma)
            pull[datum] = residual / sigma**2
            continue
        squares = observed.wild_width[datum] ** 2 + residual**2
        narrow = (1 - wild) * np.exp(-0.5 * (residual / sigma) ** 2) / (np.sqrt(2 * np.pi) * sigma)
        wide = wild * observed.wild_width[datum] / (np.pi * squares)
        total -= np.log(narrow + wide)
        pull[datum] = residual * (narrow / sigma**2 + 2 * wide / squares) / (narrow + wide)
    return total
