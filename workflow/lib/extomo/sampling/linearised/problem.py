"""The times of a point, and their derivatives, with the rays that its own model bends."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.arrays import Bools, Floats, Map
from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import sparse_rays
from extomo.model.matern import MaternPrior
from extomo.sampling.hierarchy.effects import Effects
from extomo.sampling.hierarchy.target import without_air

_NUDGE = 1e-6


class Tangent(NamedTuple):
    """A point, its `times[datum]`, and their derivatives `jacobian[datum, unknown]`."""

    point: Floats
    times: Floats
    jacobian: sparse.csr_array


@dataclass(frozen=True, eq=False)
class Problem:
    """Slowness is per true length. `scale[cell]` is length in the solver's plane over true length.

    Rays keep to the cells `inside`. Each one's lengths are multiplied by its `correction[datum]`.
    """

    solver: ShortestPath
    prior: MaternPrior
    scale: Floats
    inside: Bools
    effects: Effects
    map: Map
    correction: Floats | float = 1.0

    @cached_property
    def variances(self) -> Floats:
        """Of the unknowns that follow the cells."""
        return np.append(self.prior.spreads**2, self.effects.variances)

    def calibrated(self, distances: Floats) -> Self:
        """So that rays in uniform ground have their true `distances[datum]`, mesh or no mesh."""
        rays = sparse_rays(self.solver, 1 / self.scale, self.map)
        return replace(self, correction=distances / (rays @ (1 / self.scale)))

    def latent(self, points: Floats) -> Floats:
        """Shape (..., cell), from `points[..., unknown]`."""
        mean, shapes = self._trend
        return (
            mean + points[..., : mean.size] + points[..., mean.size :][..., : len(shapes)] @ shapes
        )

    def tangent(self, point: Floats) -> Tangent:
        """It takes one solve."""
        latent, delays = self.latent(point), self._delays
        slowness, nudged = self.prior.bounded(np.array([latent, latent + _NUDGE])) / self.scale
        rays = sparse_rays(self.solver, without_air(slowness, self.inside), self.map)
        harmonics = self.effects.harmonics(self.solver.geometry)
        stretch = self.correction * np.exp(self.effects.of("anisotropy", point) @ harmonics)
        times = stretch * (rays @ slowness)
        rays.data *= np.repeat(stretch, np.diff(rays.indptr))
        rays.data *= ((nudged - slowness) / _NUDGE)[rays.indices]
        others = [rays @ self._trend[1].T, (harmonics * times).T, delays]
        jacobian = sparse.hstack([rays, *map(sparse.csr_array, others)], format="csr")
        return Tangent(point, times + delays @ point[point.size - delays.shape[1] :], jacobian)

    @cached_property
    def _delays(self) -> sparse.csr_array:
        return sparse.csr_array(self.effects.delays(self.solver.geometry).T)

    @cached_property
    def _trend(self) -> tuple[Floats, Floats]:
        return self.prior.trend(self.solver.grid)
