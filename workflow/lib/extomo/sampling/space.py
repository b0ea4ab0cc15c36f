"""The coordinates that the samplers move in."""

from typing import NamedTuple, Self

import numpy as np

from extomo.arrays import Floats
from extomo.jit import kernel
from extomo.model.grid import Grid
from extomo.model.priors import Prior

# The prior's map from latent value to slowness is tabulated this far either side of zero.
_REACH = 8.0
_KNOTS_PER_UNIT = 512


class Space(NamedTuple):
    """A point is standard normal under the prior. Its latent field is `mean + point @ basis`.

    `stiffness` is the curvature that the data add along each axis. Any rotation leaves the prior
    as it is, so we turn the axes to those of that curvature. One diagonal mass, 1 + β × stiffness,
    then suits the posterior at any temperature 1 / β.
    """

    mean: Floats
    basis: Floats
    knots: Floats
    stiffness: Floats

    @classmethod
    def of(cls, prior: Prior, grid: Grid) -> Self:
        mean, factor = prior.field(grid)
        latent = np.arange(-_REACH, _REACH + 0.01, 1 / _KNOTS_PER_UNIT)
        return cls(
            mean, np.ascontiguousarray(factor.T), prior.slowness(latent), np.zeros(grid.size)
        )

    def slowness(self, points: Floats) -> tuple[Floats, Floats]:
        """Slowness, and its derivative by the latent field, for points of shape (point, axis)."""
        slowness, rate = np.empty(points.shape), np.empty(points.shape)
        fill_slowness(self, np.ascontiguousarray(points), slowness, rate)
        return slowness, rate

    def turned(self, curvature: Floats) -> tuple["Space", Floats]:
        """Axes along a curvature by the latent field, and the rotation to them from these."""
        stiffness, rotation = np.linalg.eigh(self.basis @ curvature @ self.basis.T)
        basis = np.ascontiguousarray(rotation.T @ self.basis)
        return Space(self.mean, basis, self.knots, np.maximum(stiffness, 0)), rotation


@kernel
def fill_slowness(space: Space, points: Floats, slowness: Floats, rate: Floats) -> None:
    mean, basis, knots, _ = space
    np.dot(points, basis, slowness)
    for point in range(len(points)):
        for cell in range(mean.size):
            position = (
                min(max(mean[cell] + slowness[point, cell], -_REACH), _REACH) + _REACH
            ) * _KNOTS_PER_UNIT
            knot = np.uint32(position)
            rise = knots[knot + 1] - knots[knot]
            slowness[point, cell] = knots[knot] + (position - knot) * rise
            rate[point, cell] = rise * _KNOTS_PER_UNIT
