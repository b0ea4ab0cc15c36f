"""The coordinates that the samplers move in."""

from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.grid import Grid
from extomo.paper.priors import Prior
from extomo.problem.ground import look_up, tabulate
from extomo.support.arrays import Floats
from extomo.support.jit import kernel


class Space(NamedTuple):
    """A point is standard normal under the prior. Its latent field is `mean + point @ basis`.

    Any rotation leaves the prior as it is, so the axes are turned to those of the misfit's
    curvature. One diagonal mass, 1 + β × curvature, then suits the posterior at any temperature
    1 / β. There are as many axes as cells.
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
        return self.linearise(points.reshape(-1, self.mean.size))[0].reshape(points.shape)

    def linearise(self, points: Floats) -> tuple[Floats, Floats]:
        """Slowness and its derivative by the latent field, each of shape (point, cell)."""
        slowness, derivative = np.empty(points.shape), np.empty(points.shape)
        fill_slowness(self, np.ascontiguousarray(points), slowness, derivative)
        return slowness, derivative

    def aligned_with(self, hessian: Floats) -> tuple["Space", Floats]:
        """The eigenvectors of a (cell, cell) Hessian by the latent field, as new axes.

        Also returns the rotation: `point @ rotation` is the same model on the new axes.
        """
        curvature, rotation = np.linalg.eigh(self.basis @ hessian @ self.basis.T)
        basis = np.ascontiguousarray(rotation.T @ self.basis)
        return Space(self.mean, basis, self.knots, np.maximum(curvature, 0)), rotation


@kernel
def fill_slowness(space: Space, points: Floats, slowness: Floats, derivative: Floats) -> None:
    """`Space.linearise` for other kernels, into arrays that they own."""
    mean, basis, knots, _ = space
    np.dot(points, basis, slowness)
    for point in range(len(points)):
        for cell in range(mean.size):
            latent = mean[cell] + slowness[point, cell]
            slowness[point, cell], derivative[point, cell] = look_up(knots, latent)
