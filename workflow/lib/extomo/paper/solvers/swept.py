"""A survey on `Sweeps`, through cells or through a spline: as a `Problem`, and as a forward model.

Fits and the accurate solver need the first. Hamiltonian moves need the second, which is compiled.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from extomo.forward.interface import ForwardModel, register_gradient
from extomo.forward.sweeps import Fronts, Sweeps, spread, sufficient_sweeps, trace
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.paper.priors import Prior
from extomo.paper.samplers.diagnostics import SOLVER_ERROR
from extomo.paper.solvers.spline import Spline
from extomo.problem.expansion import Expansion
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes
from extomo.support.arrays import Floats
from extomo.support.jit import kernel
from extomo.support.randomness import stream

_TRIAL_MODELS, _SPLINE_PARTS = 6, (2, 3, 4)


def cell_problem(survey: Survey, grid: Grid, prior: Prior, intervals: int) -> Problem:
    """With the times of `ShortestPath`, for so many `intervals` along each edge."""
    solver = Sweeps(grid, survey.geometry, (intervals, intervals), turning=True)
    times = TravelTimes(grid, survey.geometry, solver, accurate_intervals=intervals)
    return Problem(survey, prior.expansion(grid), times)


def spline_problem(survey: Survey, grid: Grid, prior: Prior, seed: int) -> Problem:
    """On the coarsest mesh that is accurate for some of the prior's models, or else the finest."""
    expansion = prior.expansion(grid)
    points = stream(seed, "trial models").standard_normal((_TRIAL_MODELS, grid.size))
    for parts in _SPLINE_PARTS:
        models = Spline.of(grid, (parts, parts)).slowness(expansion.ground.slowness(points))
        solver = sufficient_sweeps(grid.split(parts, parts), survey, (4, 5), models)
        times = SplineTimes(grid, survey.geometry, solver, parts=parts)
        problem = Problem(survey, expansion, times)
        errors = problem.solver_errors(points) / survey.sigma
        if np.sqrt(errors.var(axis=0, ddof=1).mean()) < SOLVER_ERROR:
            break
    return problem


@dataclass(frozen=True, eq=False)
class SplineTimes(TravelTimes):
    """Times where the grid's cells stand for nodes. The solver's are each `parts` times as fine."""

    parts: int = 2

    @cached_property
    def spline(self) -> Spline:
        """From the nodes to the solver's cells."""
        return Spline.of(self.grid, (self.parts, self.parts))

    def _for_solver(self, slowness: Floats) -> Floats:
        return self.spline.slowness(slowness[None])[0]

    def _by_cell(
        self, rays: sparse.csr_array, slowness: Floats, solved: Floats
    ) -> sparse.csr_array:
        weights = sparse.kron(*map(sparse.csr_array, (self.spline.down, self.spline.across.T)))
        return rays @ sparse.csr_array(weights * solved[:, None] ** 2 / slowness**2)

    def _fine_models(self, prior: Expansion, points: Floats) -> tuple[Floats, tuple[int, ...]]:
        split = (2 * self.parts, 2 * self.parts)
        return Spline.of(self.grid, split).slowness(prior.ground.slowness(points)), split


class SweptArrays(NamedTuple):
    """`correction[datum]` is added to the times. Each solve overwrites the `fronts`."""

    mesh: Any  # of `Sweeps`
    fronts: Fronts
    spline: Spline
    correction: Floats


class SweptSolver(ForwardModel):
    """The corrected times of one of those problems, without rays. Each thread needs its own."""

    def __init__(self, problem: Problem) -> None:
        times = problem.forward
        super().__init__(times.grid, times.geometry)
        spline = times.spline if isinstance(times, SplineTimes) else Spline()
        sweeps, correction = times.solver, np.full(len(self.geometry), problem.correction)
        assert isinstance(sweeps, Sweeps)
        self.arrays = SweptArrays(sweeps.mesh, sweeps.fronts(), spline, correction)

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        _gradient(self.arrays, models, np.empty(0), np.empty(0), times, np.empty((0, 0)))


@kernel
def _gradient(
    swept: SweptArrays,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient`. The rays give it by the log slowness of the solver's cells."""
    mesh, fronts, (down, across), correction = swept
    for model in range(len(models)):
        nodes = parts = models[model]
        if down.size:
            parts = 1 / (down @ ((1 / nodes).reshape(-1, len(across)) @ across)).ravel()
        spread(mesh, fronts, parts, times[model])
        times[model] += correction
        if observed.size:
            by_log = np.empty(parts.size)
            trace(mesh, fronts, precision * (times[model] - observed), by_log)
            if down.size:
                by_row = down.T @ (by_log * parts).reshape(len(down), -1)
                by_log = (by_row @ across.T).ravel() / nodes
            gradient[model] += by_log / nodes


register_gradient(SweptArrays, _gradient)
