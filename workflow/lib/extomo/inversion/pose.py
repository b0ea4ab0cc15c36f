"""A plan as the one problem that the ensemble, the chains and the linearised method all solve."""

from dataclasses import replace

import numpy as np

from extomo.arrays import Bools, Map
from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import Tracer
from extomo.forward.sweeps import Sweeps, sufficient_sweeps
from extomo.inversion.plan import Plan
from extomo.model.spline import Spline
from extomo.model.survey import Survey
from extomo.problem.problem import Problem
from extomo.randomness import stream

# Along both edges of a cell together. Chains solve a hundred times as often as fits do.
_INTERVALS = {"exact": 9, "ensemble": 12}
_TRIAL_MODELS = 6


def pose_problem(plan: Plan, chosen: Bools, map_: Map = map) -> Problem:
    """For the picks that are `chosen[pick]`, with the plan's prior and every effect to test for."""
    survey, inside = plan.survey(plan.sigma, chosen), plan.layout.touched
    if plan.method == "linearised":  # sweeps would need too much memory for its largest grids
        solver: Sweeps | Tracer = Tracer(ShortestPath(plan.grid, survey.geometry), inside, map_)
    else:
        solver = _sweeps(plan, survey)
    problem = Problem(
        survey=survey,
        prior=plan.prior.expansion(plan.grid),
        solver=solver,
        inside=inside,
        effects=plan.effects,
        noise_law=plan.noise_law,
        scale=plan.scale,
        spline_parts=plan.spline_parts,
    )
    # Under hills, a ray cannot always go straight.
    if plan.method != "linearised" or plan.grid.relief is not None:
        return problem
    # In uniform ground rays then have their true lengths, whatever the mesh adds to them.
    lengths, _ = solver.solve(1 / plan.scale)
    return replace(problem, correction=survey.times * (1 - lengths / plan.picks.distances[chosen]))


def _sweeps(plan: Plan, survey: Survey) -> Sweeps:
    """With nodes about as far apart along x as along y, for the thinner cells.

    Rays may turn back if the bays of an outline make them, or the models of a fixed prior do.
    """
    grid, inside, total = plan.grid, plan.layout.touched, _INTERVALS[plan.method]
    shape = np.median(np.diff(grid.x_edges)) / np.quantile(np.diff(grid.y_edges), 0.25)
    along_x = int(np.clip(round(total * shape / (1 + shape)), 2, total - 2))
    models = np.full((1, grid.size), plan.moveout.constant_slowness)
    if not plan.adaptive_prior:
        models = plan.prior.draw(grid, _TRIAL_MODELS, stream(plan.settings.seed, "trial models"))
    if parts := plan.spline_parts:
        models = Spline.of(grid, (parts, parts)).slowness(models)
        grid, inside = grid.split(parts, parts), grid.repeated(inside, parts, parts)
    intervals = (along_x, total - along_x)
    return sufficient_sweeps(grid, survey, intervals, models, inside, plan.picks.frame.up)
