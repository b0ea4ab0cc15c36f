"""Hamiltonian moves (Neal 2011) for a batch of replicas, on any density.

A replica at the point x has the density exp(-|x|² / 2 - weight × misfit(x)). The first term is the
prior. The weight holds a temperature, a noise level or both. The misfit is that of a solver's
times, whose rays give its gradient, or else minus any log density.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.random import Generator

from extomo.forward.interface import ForwardModel, kernel_for, misfit_gradient
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.problem.ground import look_up, tabulate
from extomo.support.arrays import Floats
from extomo.support.jit import inner, kernel, summing_kernel

# Shape and rate of the vague gamma prior on the noise's precision, 1 / factor².
NOISE_PRIOR = (0.5, 0.005)

# From points[..., point, unknown] to a number for each (..., point), and its gradients.
Differentiable = Callable[[Floats], tuple[Floats, Floats]]


class Space(NamedTuple):
    """A point is standard normal under the prior. Its latent field is `mean + point @ basis`.

    Any rotation leaves the prior as it is, so the axes are turned to those of the misfit's
    curvature. One diagonal mass, 1 + weight × curvature, then suits the posterior at any weight.
    There are as many axes as cells.
    """

    mean: Floats  # (cell,)
    basis: Floats  # (axis, cell)
    knots: Floats  # slowness at evenly spaced latent values
    curvature: Floats  # (axis,)

    @classmethod
    def of(cls, prior: Prior, grid: Grid) -> Self:
        """The prior's own axes, before any data."""
        mean, factor = prior.field(grid)
        basis = np.ascontiguousarray(factor.T)
        return cls(mean, basis, tabulate(prior.slowness), np.zeros(grid.size))

    def slowness(self, points: Floats) -> Floats:
        """Models of shape (..., cell), for points of shape (..., axis)."""
        return self.linearise(points)[0]

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """Slowness and its derivative by the latent field, each of shape (..., cell)."""
        flat = np.ascontiguousarray(points.reshape(-1, self.mean.size))
        slowness, derivative = np.empty(flat.shape), np.empty(flat.shape)
        _fill_slowness(self, flat, slowness, derivative)
        return slowness.reshape(points.shape), derivative.reshape(points.shape)

    def aligned_with(self, hessian: Floats) -> tuple["Space", Floats]:
        """The eigenvectors of a (cell, cell) Hessian by the latent field, as new axes.

        Also returns the rotation: `point @ rotation` is the same model on the new axes.
        """
        curvature, rotation = np.linalg.eigh(self.basis @ hessian @ self.basis.T)
        basis = np.ascontiguousarray(rotation.T @ self.basis)
        return Space(self.mean, basis, self.knots, np.maximum(curvature, 0)), rotation


class Replicas(NamedTuple):
    """Points of a `Space`, with the misfit of each and its gradient."""

    points: Floats  # (replica, axis)
    misfit: Floats  # (replica,)
    gradient: Floats  # (replica, axis)


class Hamiltonian(NamedTuple):
    """Moves in a `space`. `leapfrog` holds the misfit, and takes the rest as `_leapfrog` does."""

    space: Space
    leapfrog: Callable[[Replicas, Floats, Floats, Floats, int], None]

    @classmethod
    def on_solver(cls, forward: ForwardModel, survey: Survey, space: Space) -> Self:
        """For the misfit Σ (residual / σ)² / 2. A whole trajectory is one compiled call."""
        problem = forward.arrays, space, survey.times, survey.sigma**-2.0
        return cls(space, partial(kernel_for(type(forward), _leapfrog), problem))

    @classmethod
    def on_density(cls, log_density: Differentiable, space: Space) -> Self:
        """For any `log_density` of the latent field less its mean, over that of the prior."""

        def leapfrog(
            at: Replicas, momentum: Floats, size: Floats, weights: Floats, steps: int
        ) -> None:
            points, misfit, gradient = at
            for _ in range(steps):
                momentum -= size / 2 * (points + weights[:, None] * gradient)
                points += size * momentum
                logs, by_cell = log_density(points @ space.basis)
                misfit[:], gradient[:] = -logs, -by_cell @ space.basis.T
                momentum -= size / 2 * (points + weights[:, None] * gradient)

        return cls(space, leapfrog)

    def replicas_at(self, points: Floats) -> Replicas:
        """Evaluate points of shape (replica, axis), by a step of no length: one solve each."""
        replicas = Replicas(points.copy(), np.zeros(len(points)), np.zeros(points.shape))
        still = np.zeros(points.shape)
        self.leapfrog(replicas, still.copy(), still, replicas.misfit.copy(), 1)
        return replicas

    def trajectory(
        self, start: Replicas, momentum: Floats, weights: Floats, step_size: Floats, steps: int
    ) -> tuple[Replicas, Floats]:
        """Where so many `steps` lead, for a solve each, and the rise in each replica's energy.

        `momentum[replica, axis]` is standard normal, and changes in place. `weights` and
        `step_size` have shape (replica,).
        """
        before = _energy(start.points, start.misfit, momentum, weights)
        end = Replicas(start.points.copy(), start.misfit.copy(), start.gradient.copy())
        by_axis = _step_by_axis(step_size, weights, self.space.curvature)
        self.leapfrog(end, momentum, by_axis, weights, steps)
        return end, _energy(end.points, end.misfit, momentum, weights) - before

    def move(
        self, start: Replicas, weights: Floats, step_size: Floats, steps: int, rng: Generator
    ) -> tuple[Replicas, Floats]:
        """A trajectory with a fresh momentum: the new replicas, and each one's chance of moving."""
        momentum = rng.standard_normal(start.points.shape)
        end, rise = self.trajectory(start, momentum, weights, step_size, steps)
        return end, _undo_rejected(end, start, rise, rng.random(rise.size))


def average_hessian(
    hessian: Floats, share: float, derivatives: Floats, rays: Iterable[Floats], sigma: Floats
) -> Floats:
    """Give the Gauss-Newton Hessian at some points a `share` in a (cell, cell) running average.

    For each point, `derivatives` has that of slowness by the latent field, shape (cell,), and
    `rays` the lengths, shape (datum, cell).
    """
    hessian = hessian * (1 - share)
    for derivative, lengths in zip(derivatives, rays, strict=True):
        jacobian = lengths * derivative / sigma[:, None]
        hessian += share / len(derivatives) * (jacobian.T @ jacobian)
    return hessian


def draw_precision(misfit: Floats, betas: Floats, data: int, rng: Generator) -> Floats:
    """The Gibbs step for an unknown factor on σ: 1 / factor², for each replica.

    Under a gamma prior (a, b) and the likelihood of so many `data` to the power β, it is gamma
    with the shape a + β × data / 2 and the rate b + β × misfit.
    """
    shape, rate = NOISE_PRIOR
    return rng.gamma(shape + betas * data / 2, 1 / (rate + betas * misfit))


def _leapfrog(
    problem: Any, at: Replicas, momentum: Floats, step_size: Floats, weights: Floats, steps: int
) -> None:
    """Integrate `at` and `momentum` in place. `step_size` has shape (replica, axis)."""
    (solver, space, observed, precision), (points, misfit, gradient) = problem, at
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
            _fill_slowness(space, points, slowness, derivative)
            by_cell[:] = 0
            misfit_gradient(solver, slowness, observed, precision, times, by_cell)
            by_cell *= derivative
            _multiply(by_cell, space.basis.T, gradient)
    for replica in range(count):
        misfit[replica] = 0.5 * np.sum(precision * (times[replica] - observed) ** 2)


@kernel
def _fill_slowness(space: Space, points: Floats, slowness: Floats, derivative: Floats) -> None:
    mean, basis, knots, _ = space
    _multiply(points, basis, slowness)
    for point in range(len(points)):
        for cell in range(mean.size):
            latent = mean[cell] + slowness[point, cell]
            slowness[point, cell], derivative[point, cell] = look_up(knots, latent)


@inner
def _multiply(rows: Floats, matrix: Floats, product: Floats) -> None:
    """BLAS first repacks two matrices, which a few rows of many cells cannot repay."""
    if len(rows) < 4 and len(matrix) > 64:
        for row in range(len(rows)):
            np.dot(rows[row], matrix, product[row])
    else:
        np.dot(rows, matrix, product)


# On so few replicas, numpy's overhead for these three would be a fifth of a trajectory.
@kernel
def _step_by_axis(step_size: Floats, weights: Floats, curvature: Floats) -> Floats:
    """Each replica's step over the square root of each axis' mass: shape (replica, axis)."""
    by_axis = np.empty((weights.size, curvature.size))
    for replica, axis in np.ndindex(by_axis.shape):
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
def _undo_rejected(end: Replicas, start: Replicas, rise: Floats, uniform: Floats) -> Floats:
    """Metropolis' test of each `rise` in energy. Returns the chances of acceptance."""
    chance = np.empty(rise.size)
    for replica in range(rise.size):
        chance[replica] = 1.0 if rise[replica] < 0 else np.exp(-rise[replica])
        if not uniform[replica] < chance[replica]:
            end.misfit[replica] = start.misfit[replica]
            for axis in range(end.points.shape[1]):
                end.points[replica, axis] = start.points[replica, axis]
                end.gradient[replica, axis] = start.gradient[replica, axis]
    return chance
