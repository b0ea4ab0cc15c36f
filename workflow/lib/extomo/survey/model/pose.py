"""A plan as the one problem that the ensemble and the linearised method both solve."""

from dataclasses import replace

import numpy as np

from extomo.forward.graph import ShortestPath, Tracer
from extomo.forward.sweeps import Sweeps, sufficient_sweeps
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.stations import Survey
from extomo.problem.known import KnownData
from extomo.problem.problem import Problem
from extomo.problem.times import FastSolver, TravelTimes
from extomo.support.arrays import Bools, Map
from extomo.survey.model.defaults import BED_OVER_WATER
from extomo.survey.model.plan import Plan

_INTERVALS, _INTERVALS_UNDER_LINE, _INTERVALS_IF_STEEP = (
    12,
    10,
    16,
)  # along both edges of a cell together


def pose_problem(plan: Plan, chosen: Bools, map_: Map = map) -> Problem:
    """For the picks that are `chosen[pick]`."""
    layout, grid, geometry = plan.layout, plan.grid, plan.geometry(chosen)
    survey = Survey(geometry, plan.picks.times[chosen], plan.sigma[chosen])
    solver: FastSolver
    if grid.dim == 3:
        solver = Eikonal(grid, geometry, layout.touched, plan.picks.frame.up)
    elif plan.method == "linearised":  # sweeps would need too much memory for its largest grids
        solver = Tracer(ShortestPath(layout.ray_grid, geometry), layout.passable, map_)
    else:
        solver = _sweeps(plan, survey)
    problem = Problem(
        survey,
        plan.prior.expansion.blurred(plan.tuned.last_blur),
        TravelTimes(grid, geometry, solver, layout.touched, layout.water, plan.scale),
        effects=plan.effects.of_picks(chosen),
        noise_law=plan.noise_law,
        known=_known(plan),
        lag=plan.flattening.lag[chosen],
        structures=plan.structures,
    )
    # Under hills, a ray cannot always go straight.
    if plan.method != "linearised" or grid.relief is not None:
        return problem
    # In uniform ground rays then have their true lengths, whatever the mesh adds to them.
    lengths, _ = solver.solve(replace(layout.water, slowness=1.0).filled(grid, 1 / plan.scale))
    excess = lengths / plan.picks.flat_distances[chosen] - 1
    return replace(problem, correction=-survey.times * excess)


def _known(plan: Plan) -> KnownData:
    """Under water the picks may not see the top of the bed, but it is seldom far from water."""
    water, known = plan.layout.water, plan.knowledge.data
    if not (water.rows and plan.layout.is_surface):
        return known
    top_row = np.zeros(plan.grid.shape)
    top_row[-1 if water.up > 0 else 0] = 1 / plan.grid.shape[1]
    ratio, spread, _ = BED_OVER_WATER
    return known.with_mean(top_row.ravel(), water.slowness / ratio, spread)


def _sweeps(plan: Plan, survey: Survey) -> Sweeps:
    """With nodes about as far apart along x as along y, for the thinner cells.

    Rays may turn back on steep ground, or if the bays of an outline make them.
    """
    layout, grid, up = plan.layout, plan.grid, plan.picks.frame.up
    total = _INTERVALS_UNDER_LINE if layout.is_surface else _INTERVALS
    total = _INTERVALS_IF_STEEP if layout.is_steep else total
    # A sheared cell is longer and thinner than its width and height say.
    shear = 1 + np.median(layout.slopes**2) if layout.is_steep else 1
    shape = shear * np.median(np.diff(grid.x_edges)) / np.quantile(np.diff(grid.y_edges), 0.25)
    along_x = int(np.clip(round(total * shape / (1 + shape)), 2, total - 2))
    intervals, whole, passable = (along_x, total - along_x), layout.ray_grid, layout.passable
    if layout.is_steep:
        return Sweeps(whole, survey.geometry, intervals, passable, up, turning=True)
    uniform = layout.water.filled(grid, np.full((1, grid.size), plan.moveout.constant_slowness))
    return sufficient_sweeps(whole, survey, intervals, uniform, passable, up)
