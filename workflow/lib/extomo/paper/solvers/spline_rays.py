"""The least time over stored rays, where a model is the nodes of a spline."""

from typing import NamedTuple

import numpy as np

from extomo.forward.dictionary import RayDictionary, RayTable
from extomo.forward.interface import ForwardModel, misfit_gradient, register_gradient
from extomo.geometry.grid import Grid
from extomo.paper.solvers.spline import Spline
from extomo.support.arrays import Floats
from extomo.support.jit import kernel


class SplineRayArrays(NamedTuple):
    """The rays' cells are the spline's parts."""

    spline: Spline
    table: RayTable


class RaysOnSpline(ForwardModel):
    """A `spline` joins the nodes of the `grid`, and the `rays` run through its parts."""

    def __init__(self, grid: Grid, spline: Spline, rays: RayDictionary) -> None:
        super().__init__(grid, rays.geometry)
        self._rays, self.arrays = rays, SplineRayArrays(spline, rays.arrays)

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        down, across = spline = self.arrays.spline
        times[:], by_part = self._rays.trace(parts := spline.slowness(models))
        if lengths.size:
            by_part = (by_part * parts[:, None] ** 2).reshape(*times.shape, len(down), -1)
            lengths += (down.T @ by_part @ across.T).reshape(lengths.shape) / models[:, None] ** 2


@kernel
def _gradient(
    arrays: SplineRayArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient`, by the chain rule through the velocities of the parts and the nodes."""
    (down, across), table = arrays
    parts = np.empty((len(models), len(down) * across.shape[1]))
    for model in range(len(models)):
        parts[model] = 1 / (down @ ((1 / models[model]).reshape(-1, len(across)) @ across)).ravel()
    by_part = np.zeros(parts.shape)
    misfit_gradient(table, parts, observed, precision, times, by_part)
    for model in range(len(models) if observed.size else 0):
        by_row = down.T @ (by_part[model] * parts[model] ** 2).reshape(len(down), -1)
        gradient[model] += (by_row @ across.T).ravel() / models[model] ** 2


register_gradient(SplineRayArrays, _gradient)
