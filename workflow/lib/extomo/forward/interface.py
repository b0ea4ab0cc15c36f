"""What every forward model offers: times, rays, and the misfit inside a sampler's kernel.

A solver subclasses `ForwardModel`, and keeps its tables in a named tuple of its own type. The type
of that tuple then picks its kernel for `misfit_gradient` and `trial_misfit`, so that a sampler's
loop is written once and compiled for each solver.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache
from typing import Any, ClassVar

import numpy as np
from numba.extending import overload

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.jit import Function, kernel

_MOST_SLOWNESS = 1e30  # times must be finite in single precision


class ForwardModel(ABC):
    """First-arrival times of a geometry's pairs, through models of slowness on a grid."""

    # Whether each time is the least over a fixed set of rays. If so, a ray traced in one model
    # bounds the time in every other (Fermat), which is what a surrogate relies on.
    least_over_rays: ClassVar[bool] = True
    # All that the compiled kernels need, as a named tuple.
    arrays: Any

    def __init__(self, grid: Grid, geometry: Geometry) -> None:
        if not (isinstance(grid, Grid) and isinstance(geometry, Geometry)):
            raise InputError("a forward model needs a Grid, then a Geometry (survey.geometry)")
        if grid.dim != 2 or geometry.stations.shape[1] != 2:
            raise InputError("stations: need one finite (x, y) for each station")
        if (outside := np.flatnonzero(~grid.contains(geometry.stations))).size:
            x, y = geometry.stations[outside[0]]
            raise InputError(f"station {outside[0]} at ({x:g}, {y:g}) is outside the grid")
        self.grid = grid
        self.geometry = geometry

    def times(self, models: Floats) -> Floats:
        """Times of shape (..., datum) for models of shape (..., cell)."""
        batch = self._as_batch(models)
        times = np.empty((len(batch), len(self.geometry)))
        self._solve(batch, times, np.empty((0, 0, 0)))
        return times.reshape(*np.shape(models)[:-1], -1)

    def trace(self, models: Floats) -> tuple[Floats, Floats]:
        """Times, and the length of each ray in each cell: shapes (..., datum[, cell])."""
        return self._with_rows(models, self._solve)

    def linearise(self, models: Floats) -> tuple[Floats, Floats]:
        """Times, and their derivatives by each cell's slowness. For true rays, that is `trace`."""
        return self.trace(models)

    def for_walk(self, chains: int) -> Any:
        """What `trial_misfit` needs, to follow so many chains from model to model."""
        return self.arrays

    def _with_rows(self, models: Floats, fill: Callable[..., None]) -> tuple[Floats, Floats]:
        """Call `fill` as `_solve` is called, and give its results the models' leading axes."""
        batch = self._as_batch(models)
        times = np.empty((len(batch), len(self.geometry)))
        lengths = np.zeros((*times.shape, self.grid.size))
        fill(batch, times, lengths)
        shape = (*np.shape(models)[:-1], len(self.geometry))
        return times.reshape(shape), lengths.reshape(*shape, -1)

    @abstractmethod
    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        """Fill `times[model, datum]`, and add to `lengths[model, datum, cell]` if not empty."""

    def _as_batch(self, models: Floats) -> Floats:
        """Checked models of shape (model, cell), from any leading axes."""
        models = np.ascontiguousarray(models, dtype=float)
        if models.shape[-1] != self.grid.size:
            raise InputError(
                f"a model needs {self.grid.size} cells along its last axis, got shape "
                f"{models.shape}; flatten a map with ravel()"
            )
        if not (models.min() > 0 and models.max() < _MOST_SLOWNESS):
            raise InputError("slowness must be positive and finite in every cell")
        return models.reshape(-1, self.grid.size)


_GRADIENT_KERNELS: dict[type, Callable[..., None]] = {}
_TRIAL_KERNELS: dict[type, Callable[..., Floats]] = {}


def misfit_gradient(
    arrays: Any,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """Fill `times`, and add to `gradient` that of Σ precision (time - observed)² / 2 by slowness.

    `models` and `gradient` have shape (model, cell), `times` (model, datum), and `observed` and
    `precision`, which is 1 / σ², (datum,). With `observed` empty, only `times` is filled. The type
    of `arrays` picks the solver, in Python and inside kernels alike.
    """
    _GRADIENT_KERNELS[type(arrays)](arrays, models, observed, precision, times, gradient)


def register_gradient(arrays: type, gradient_kernel: Callable[..., None]) -> None:
    """Name the kernel that is `misfit_gradient` for a solver's type of `arrays`."""
    _GRADIENT_KERNELS[arrays] = gradient_kernel


def trial_misfit(
    walk: Any, models: Floats, observed: Floats, sigma: Floats, limits: Floats
) -> Floats:
    """Σ ((time - observed) / σ)² / 2 for each chain's proposal in `models[chain, cell]`.

    A chain moves if that is under its limit. A solver that registers its own kernel may stop once
    the sum is past the limit. `walk` comes from `ForwardModel.for_walk`.
    """
    times, nothing = np.empty((len(models), observed.size)), np.empty(0)
    misfit_gradient(walk, models, nothing, nothing, times, models)
    misfit = np.zeros(len(models))
    for (chain, datum), time in np.ndenumerate(times):
        misfit[chain] += 0.5 * ((time - observed[datum]) / sigma[datum]) ** 2
    return misfit


def register_trial(walk: type, trial_kernel: Callable[..., Floats]) -> None:
    """Name the kernel that is `trial_misfit`, inside kernels, for a solver's type of `walk`."""
    _TRIAL_KERNELS[walk] = trial_kernel


@cache
def kernel_for(solver: type[ForwardModel], function: Function) -> Function:
    """Compile a function that calls one of those two, for one kind of solver."""
    return kernel(function, solver.__module__)


@overload(misfit_gradient, strict=False)
def _compiled_misfit_gradient(arrays: Any, *_: Any) -> Callable[..., None]:
    chosen = _GRADIENT_KERNELS[arrays.instance_class]
    return lambda *arguments: chosen(*arguments)


@overload(trial_misfit, strict=False)
def _compiled_trial_misfit(walk: Any, *_: Any) -> Callable[..., Floats]:
    chosen = _TRIAL_KERNELS.get(walk.instance_class)
    return trial_misfit if chosen is None else lambda *arguments: chosen(*arguments)
