"""Kernels for the likelihood of a point, and its gradient."""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Singles
from extomo.forward.sweep_mesh import Mesh
from extomo.forward.sweeps import Fronts, spread, trace
from extomo.jit import kernel
from extomo.model.spline import Spline, join, pull_to_nodes
from extomo.priors.ground import Ground, fill_ground, pull_back
from extomo.problem.noise import Noise, wild_chances


class Observed(NamedTuple):
    """The picks, in one unit of time. `correction` is added to the solver's times."""

    times: Floats  # (datum,)
    sigma: Floats  # (datum,)
    wild_width: Floats  # (datum,)
    correction: Floats  # (datum,)
    harmonics: Floats  # (0 or 2, datum)
    delays: Floats  # (delay, datum)
    scale: Floats  # (cell,): as in `Problem`


class Work(NamedTuple):
    """What the last solve left. A thread needs its own."""

    fronts: Fronts
    slowness: Floats  # (cell,): per length in the plane
    solved: Floats  # in the solver's cells; without a spline, the same array
    slopes: Singles  # (field, cell)
    isotropic: Floats  # (datum,): the solver's times
    stretch: Floats  # (datum,): the factor of anisotropy on them
    times: Floats  # (datum,)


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
        return wild_chances(observed.times - times, sigma, observed.wild_width, noise.wild)


@kernel
def predict(
    mesh: Mesh, spline: Spline, ground: Ground, observed: Observed, work: Work, point: Floats
) -> None:
    """Fill `work`, and so `work.times`."""
    harmonics, delays, times = observed.harmonics, observed.delays, work.times
    fill_ground(ground, point, work.slowness, work.slopes)
    for cell in range(work.slowness.size):
        work.slowness[cell] /= observed.scale[cell]
    if spline.down.size:
        join(spline, work.slowness, work.solved)
    spread(mesh, work.fronts, work.solved, work.isotropic)
    first = point.size - len(delays)
    for datum in range(times.size):
        work.stretch[datum] = 1.0
        if len(harmonics):
            work.stretch[datum] = np.exp(
                point[first - 2] * harmonics[0, datum] + point[first - 1] * harmonics[1, datum]
            )
        times[datum] = work.isotropic[datum] * work.stretch[datum] + observed.correction[datum]
    for delay in range(len(delays)):
        for datum in range(times.size):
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
    harmonics, delays = observed.harmonics, observed.delays
    by_cell, stretched = np.empty(work.solved.size), np.empty(weights.size)
    for datum in range(weights.size):
        stretched[datum] = weights[datum] * work.stretch[datum]
    trace(mesh, work.fronts, stretched, by_cell)
    if spline.down.size:
        by_cell = pull_to_nodes(spline, work.slowness, work.solved, by_cell)
    by_slowness = np.empty(by_cell.size, np.float32)
    for cell in range(by_cell.size):
        by_slowness[cell] = by_cell[cell] / (work.slowness[cell] * observed.scale[cell])
    pull_back(ground, work.slopes, by_slowness, gradient)
    first = gradient.size - len(delays)
    for datum in range(weights.size):
        stretched[datum] *= work.isotropic[datum]
    for harmonic in range(len(harmonics)):
        gradient[first - 2 + harmonic] = np.dot(harmonics[harmonic], stretched)
    for delay in range(len(delays)):
        gradient[first + delay] = np.dot(delays[delay], weights)


@kernel
def misfit_of(observed: Observed, times: Floats, factor: float, wild: float, pull: Floats) -> float:
    """Minus the log likelihood of `times[datum]`. Its derivatives by them go into `pull`."""
    total = 0.0
    for datum in range(times.size):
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
