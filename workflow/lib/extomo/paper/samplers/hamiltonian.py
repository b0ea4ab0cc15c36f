"""Hamiltonian moves (Neal 2011) for a batch of replicas. The rays give the gradient."""

from typing import Any, NamedTuple

import numpy as np

from extomo.forward.interface import ForwardModel, kernel_for, misfit_gradient
from extomo.geometry.stations import Survey
from extomo.paper.samplers.space import Space, fill_slowness
from extomo.support.arrays import Floats
from extomo.support.jit import kernel, summing_kernel


class Replicas(NamedTuple):
    """Points of a `Space`, with the misfit Σ (residual / σ)² / 2 of each and its gradient."""

    points: Floats  # (replica, axis)
    misfit: Floats  # (replica,)
    gradient: Floats  # (replica, axis)


class Hamiltonian:
    """Moves that keep the density prior × exp(-weight × misfit), with a weight for each replica."""

    def __init__(self, forward: ForwardModel, survey: Survey, space: Space) -> None:
        self.space = space
        self._problem = (forward.arrays, space, survey.times, survey.sigma**-2.0)
        self._leapfrog = kernel_for(type(forward), _leapfrog)

    def replicas_at(self, points: Floats) -> Replicas:
        """Evaluate points of shape (replica, axis), for one solve each."""
        replicas = Replicas(points.copy(), np.zeros(len(points)), np.zeros(points.shape))
        still = np.zeros(points.shape)
        self._leapfrog(*self._problem, *replicas, still.copy(), still, replicas.misfit.copy(), 1)
        return replicas

    def move(
        self,
        replicas: Replicas,
        weights: Floats,
        step_size: Floats,
        steps: int,
        rng: np.random.Generator,
    ) -> tuple[Replicas, Floats]:
        """One trajectory, for `steps` solves each: the new replicas, and the chance of acceptance.

        `weights`, `step_size` and the chance have shape (replica,).
        """
        momentum = rng.standard_normal(replicas.points.shape)
        before = _energy(replicas.points, replicas.misfit, momentum, weights)
        moved = Replicas(replicas.points.copy(), replicas.misfit.copy(), replicas.gradient.copy())
        by_axis = _step_by_axis(step_size, weights, self.space.curvature)
        self._leapfrog(*self._problem, *moved, momentum, by_axis, weights, steps)
        rise = _energy(moved.points, moved.misfit, momentum, weights) - before
        return moved, _undo_rejected(*moved, *replicas, rise, rng.random(rise.size))


# On so few replicas, numpy's overhead for these three would be a fifth of a trajectory.
@kernel
def _step_by_axis(step_size: Floats, weights: Floats, curvature: Floats) -> Floats:
    """Each replica's step over the square root of each axis' mass: shape (replica, axis)."""
    by_axis = np.empty((weights.size, curvature.size))
    for replica in range(weights.size):
        for axis in range(curvature.size):
            mass = 1 + weights[replica] * curvature[axis]
            by_axis[replica, axis] = step_size[replica] / np.sqrt(mass)
    return by_axis


@summing_kernel
def _energy(points: Floats, misfit: Floats, momentum: Floats, weights: Floats) -> Floats:
    """The Hamiltonian, shape (replica,)."""
    energy = np.empty(misfit.size)
    for replica in range(misfit.size):
        squares = 0.0
        for axis in range(points.shape[1]):
            squares += points[replica, axis] ** 2 + momentum[replica, axis] ** 2
        energy[replica] = weights[replica] * misfit[replica] + 0.5 * squares
    return energy


@kernel
def _undo_rejected(
    points: Floats,
    misfit: Floats,
    gradient: Floats,
    old_points: Floats,
    old_misfit: Floats,
    old_gradient: Floats,
    rise: Floats,
    uniform: Floats,
) -> Floats:
    """Metropolis' test of each `rise` in energy. Returns the chances of acceptance."""
    chance = np.empty(rise.size)
    for replica in range(rise.size):
        chance[replica] = 1.0 if rise[replica] < 0 else np.exp(-rise[replica])
        if not uniform[replica] < chance[replica]:
            misfit[replica] = old_misfit[replica]
            for axis in range(points.shape[1]):
                points[replica, axis] = old_points[replica, axis]
                gradient[replica, axis] = old_gradient[replica, axis]
    return chance


def _leapfrog(
    solver: Any,
    space: Space,
    observed: Floats,
    precision: Floats,
    points: Floats,
    misfit: Floats,
    gradient: Floats,
    momentum: Floats,
    step_size: Floats,
    weights: Floats,
    steps: int,
) -> None:
    """Integrate in place, from `points` to `momentum`. `step_size` has shape (replica, axis)."""
    count, axes = points.shape
    slowness, derivative = np.empty((count, axes)), np.empty((count, axes))
    by_cell, times = np.empty((count, axes)), np.empty((count, observed.size))
    for step in range(steps + 1):
        kick, drift = 1.0 if 0 < step < steps else 0.5, 1.0 if step < steps else 0.0
        for replica in range(count):
            for axis in range(axes):
                force = points[replica, axis] + weights[replica] * gradient[replica, axis]
                momentum[replica, axis] -= kick * step_size[replica, axis] * force
                points[replica, axis] += drift * step_size[replica, axis] * momentum[replica, axis]
        if step < steps:
            fill_slowness(space, points, slowness, derivative)
            by_cell[:] = 0
            misfit_gradient(solver, slowness, observed, precision, times, by_cell)
            by_cell *= derivative
            np.dot(by_cell, space.basis.T, gradient)
    for replica in range(count):
        misfit[replica] = 0.5 * np.sum(precision * (times[replica] - observed) ** 2)
