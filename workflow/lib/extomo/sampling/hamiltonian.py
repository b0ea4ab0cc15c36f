"""Hamiltonian moves (Neal 2011) for a batch of replicas. The rays give the gradient."""

from typing import Any, NamedTuple

import numpy as np

from extomo.arrays import Floats
from extomo.forward.interface import ForwardModel, kernel_for, misfit_gradient
from extomo.model.survey import Survey
from extomo.sampling.space import Space, fill_slowness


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
        step_by_axis = step_size[:, None] / np.sqrt(1 + weights[:, None] * self.space.curvature)
        before = _energy(replicas, momentum, weights)
        moved = Replicas(*(array.copy() for array in replicas))
        self._leapfrog(*self._problem, *moved, momentum, step_by_axis, weights, steps)
        chance = np.exp(np.minimum(before - _energy(moved, momentum, weights), 0))
        rejected = ~(rng.random(chance.size) < chance)
        for proposed, current in zip(moved, replicas, strict=True):
            proposed[rejected] = current[rejected]
        return moved, chance


def _energy(replicas: Replicas, momentum: Floats, weights: Floats) -> Floats:
    """The Hamiltonian, shape (replica,)."""
    return weights * replicas.misfit + 0.5 * np.sum(replicas.points**2 + momentum**2, axis=1)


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
