"""A plan as the one problem that the ensemble, the chains and the linearised method all solve."""

from dataclasses import replace

import numpy as np

from extomo.forward.graph import ShortestPath
from extomo.forward.sparse_rays import Tracer
from extomo.forward.sweeps import Sweeps, sufficient_sweeps
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.paper.solvers.spline import Spline
from extomo.problem.known import KnownData
from extomo.problem.problem import Problem
from extomo.support.arrays import Bools, Map
from extomo.support.randomness import stream
from extomo.survey.model.plan import Plan
from extomo.survey.model.prior import BED_OVER_WATER

# Along both edges of a cell together. Chains solve a hundred times as often as fits do.
_INTERVALS = {"exact": 9, "ensemble": 12}
_TRIAL_MODELS = 6


def pose_problem(plan: Plan, chosen: Bools, map_: Map = map) -> Problem:
    """For the picks that are `chosen[pick]`, with the plan's prior and every effect to test for."""
    survey, layout = plan.survey(plan.sigma, chosen), plan.layout
    solver: Sweeps | Tracer | Eikonal
    if plan.grid.dim == 3:
        solver = Eikonal(plan.grid, survey.geometry, layout.touched, plan.picks.frame.up)
    elif plan.method == "linearised":  # sweeps would need too much memory for its largest grids
        solver = Tracer(
            ShortestPath(layout.water.over(plan.grid), survey.geometry), layout.passable, map_
        )
    else:
        solver = _sweeps(plan, plan.grid, survey)
    problem = Problem(
        survey=survey,
        prior=(plan.adaptive_prior or plan.prior).expansion(plan.grid),
        solver=solver,
        inside=layout.touched,
        effects=plan.effects,
        noise_law=plan.noise_law,
        scale=plan.scale,
        spline_parts=plan.spline_parts,
        lag=plan.flattening.lag[chosen],
        water=layout.water,
        known=_known(plan),
    )
    # Under hills, a ray cannot always go straight.
    if plan.method != "linearised" or plan.grid.relief is not None:
        return problem
    # In uniform ground rays then have their true lengths, whatever the mesh adds to them.
    lengths, _ = solver.solve(replace(layout.water, slowness=1.0).filled(plan.grid, 1 / plan.scale))
    excess = lengths / plan.picks.flat_distances[chosen] - 1
    return replace(problem, correction=-survey.times * excess)


def _known(plan: Plan) -> KnownData:
    """Under water the picks may not see the top of the bed, but it is seldom far from water."""
    water, known = plan.layout.water, plan.knowledge.data
    if not (water.rows and plan.adaptive_prior and plan.layout.is_surface):
        return known
    top_row = np.zeros(plan.grid.shape)
    top_row[-1 if water.up > 0 else 0] = 1 / plan.grid.shape[1]
    ratio, spread, _ = BED_OVER_WATER
    return known.with_mean(top_row.ravel(), water.slowness / ratio, spread)


def _sweeps(plan: Plan, grid: Grid, survey: Survey) -> Sweeps:
    """With nodes about as far apart along x as along y, for the thinner cells.

    Rays may turn back if the bays of an outline make them, or steep ground, or a fixed prior.
    """
    inside, total = plan.layout.touched, _INTERVALS[plan.method]
    slopes, is_steep = plan.layout.slopes, plan.layout.is_steep
    # A sheared cell is longer and thinner than its width and height say.
    total, shear = (total + 4, 1 + np.median(slopes**2)) if is_steep else (total, 1)
    shape = shear * np.median(np.diff(grid.x_edges)) / np.quantile(np.diff(grid.y_edges), 0.25)
    along_x = int(np.clip(round(total * shape / (1 + shape)), 2, total - 2))
    models = np.full((1, grid.size), plan.moveout.constant_slowness)
    if not plan.adaptive_prior:
        models = plan.prior.draw(grid, _TRIAL_MODELS, stream(plan.settings.seed, "trial models"))
    if parts := plan.spline_parts:
        models = Spline.of(grid, (parts, parts)).slowness(models)
        grid, inside = grid.split(parts, parts), grid.repeated(inside, parts, parts)
    water, intervals, up = plan.layout.water, (along_x, total - along_x), plan.picks.frame.up
    whole, passable = water.over(grid), water.passable(grid, inside)
    if is_steep:
        return Sweeps(whole, survey.geometry, intervals, passable, up, turning=True)
    return sufficient_sweeps(whole, survey, intervals, water.filled(grid, models), passable, up)
