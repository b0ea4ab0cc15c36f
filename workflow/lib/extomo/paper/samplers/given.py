"""The exact posterior for a given grid, prior and Gaussian noise, by the sampler that suits it."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from threadpoolctl import threadpool_limits

from extomo.forward.graph import ShortestPath
from extomo.forward.sweeps import MOST_INTERVALS, Sweeps, sufficient_sweeps
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.fit import Schedule, fit_problem
from extomo.inference.scales import Scales
from extomo.paper.priors import Prior
from extomo.paper.samplers.budget import MOST_SURROGATE_CELLS, budget_for
from extomo.paper.samplers.chains.driver import sample_chains
from extomo.paper.samplers.diagnostics import SOLVER_ERROR, Chains, Goal
from extomo.paper.samplers.exact import sample_exact
from extomo.paper.samplers.stopping import check_budget
from extomo.paper.solvers.spline import Spline
from extomo.problem.noise import NoiseLaw
from extomo.problem.problem import Problem
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.support.running import Progress, Running, Store

_TRIAL_MODELS, _CHECKED_DRAWS = 6, 16
_SPLINE_PARTS = (2, 3, 4)


def sample_given(
    survey: Survey,
    grid: Grid,
    prior: Prior,
    *,
    seed: int,
    goal: Goal,
    field: str = "cells",
    intervals: int = 8,
    infer_noise: bool = False,
    first_rays: Sequence[Floats] | None = None,
    threads: int = 1,
    checkpoint: Store | None = None,
    progress: Progress | None = None,
) -> Chains:
    """Cells get shortest paths with `intervals` an edge. A spline gets a mesh that suits σ.

    The other arguments are those of `sample_exact`.
    """
    # Built for either sampler, since it refuses a station outside the grid.
    forward, rough_cells = ShortestPath(grid, survey.geometry, intervals), 0
    if prior.is_independent(grid) and field == "cells":
        rough_cells = grid.size
    budget = budget_for(goal.max_solves, rough_cells, grid.size * (field == "spline"))
    goal = replace(goal, max_solves=budget)
    is_large = rough_cells > MOST_SURROGATE_CELLS and 2 <= intervals <= MOST_INTERVALS
    if field == "cells" and not (is_large and first_rays is None):
        return sample_exact(
            forward,
            survey,
            prior,
            seed=seed,
            goal=goal,
            infer_noise=infer_noise,
            first_rays=first_rays,
            threads=threads,
            checkpoint=checkpoint,
            progress=progress,
        )
    check_budget(goal)
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        if field == "spline":
            problem = spline_problem(survey, grid, prior, seed)
        else:
            solver = Sweeps(grid, survey.geometry, (intervals, intervals), turning=True)
            problem = Problem(survey, prior.expansion(grid), solver, accurate_intervals=intervals)
        if infer_noise:
            problem = replace(problem, noise_law=NoiseLaw(robust=False, scaling="any"))
        fit = fit_problem(problem, Scales.usual(problem), Schedule(), learn=infer_noise)
        running = Running(pool.map, checkpoint, progress or Running().progress)
        draws, chains = sample_chains([fit], np.ones(1), goal, seed, fit.solves, running)
        [part] = draws.parts
        points, noise = part.some(_CHECKED_DRAWS)
        errors = (problem.solver_errors(points) - part.fit.problem.correction) / survey.sigma
    error = np.sqrt(np.mean(errors**2)) / np.median(noise[:, 0])
    return replace(chains, details=chains.details | {"solver_error": float(error)})


def spline_problem(survey: Survey, grid: Grid, prior: Prior, seed: int) -> Problem:
    """On the coarsest mesh that is accurate for some of the prior's models, or else the finest."""
    expansion = prior.expansion(grid)
    points = stream(seed, "trial models").standard_normal((_TRIAL_MODELS, grid.size))
    for parts in _SPLINE_PARTS:
        models = Spline.of(grid, (parts, parts)).slowness(expansion.ground.slowness(points))
        solver = sufficient_sweeps(grid.split(parts, parts), survey, (4, 5), models)
        problem = Problem(survey, expansion, solver, spline_parts=parts)
        errors = problem.solver_errors(points) / survey.sigma
        if np.sqrt(errors.var(axis=0, ddof=1).mean()) < SOLVER_ERROR:
            break
    return problem
