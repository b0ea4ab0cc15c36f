"""What the draws say of each cell: its velocity and interval, and whether the picks decide it."""

from collections.abc import Callable
from functools import partial, reduce
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import label, maximum_filter, minimum_filter, uniform_filter

from extomo.geometry.coverage import among_rays, investigation_depth, under_spread
from extomo.geometry.grid import Grid
from extomo.inference.ensemble import Draws
from extomo.inference.marginals import Marginals
from extomo.inference.scales import Scales
from extomo.io.variables import on_grid, variable
from extomo.problem.problem import Problem
from extomo.support.arrays import Bools, Floats, Ints, Map, evenly
from extomo.support.randomness import stream
from extomo.survey.assess.findings import per_draw
from extomo.survey.model.plan import Plan
from extomo.survey.result import INTERVAL

_LEAST_NARROWING, _WIDEST = 0.25, 2.0  # the second is the ratio of an interval's ends
_LEAST_RAYS, _GRAZING = 0.5, 0.1  # in a cell's sizes
_MOSTLY = 0.75  # of the draws
_CLEARLY_SLOW, _AVOIDED = 1.04, 0.6
_LEAST_BODY = 0.002  # of the cells
_TRACED = {"ensemble": 48, "linearised": 4, "volume": 16}  # draws whose rays stand for all
_DRAWS_FOR_INTERVALS = 2000
_PRIOR_DRAWS = 200
Trace = Callable[[Floats], Floats]  # as `_ray_lengths`
_BINS = 200  # of the densities


def cell_findings(plan: Plan, draws: Draws, map_: Map) -> xr.Dataset:
    """Maps in the survey's units, with the draws. A plane also gets each cell's density."""
    grid, frame, models = plan.grid, plan.picks.frame, draws.slowness
    length, time = frame.length_unit, frame.time_unit
    slow, fast = f"{time} {length}-1", f"{length} {time}-1"
    lower, upper = interval = _interval_within_cells(draws)
    prior = _prior_draws(plan, draws.problem)
    median, *ends = np.quantile(prior, [0.5, *INTERVAL], axis=0)
    # On a log scale, so that it is the same for velocity as for slowness.
    narrowing = 1 - np.log(upper / lower) / np.log(ends[1] / ends[0])
    fields = {
        "mean": (models.mean(axis=0), "posterior mean slowness", slow),
        "std": (models.std(axis=0), "posterior std of slowness", slow),
        "slowness_lower": (lower, "5 % quantile of slowness", slow),
        "slowness_upper": (upper, "95 % quantile of slowness", slow),
        "velocity_mean": (np.mean(1 / models, axis=0), "posterior mean velocity", fast),
        "velocity_std": (np.std(1 / models, axis=0), "posterior std of velocity", fast),
        "velocity_lower": (1 / upper, "5 % quantile of velocity", fast),
        "velocity_upper": (1 / lower, "95 % quantile of velocity", fast),
        "prior_median": (median, "prior median of slowness", slow),
        "prior_std": (prior.std(axis=0), "prior std of slowness", slow),
        "narrowing": (narrowing, "share of the prior's 90 % log interval removed by the data", "1"),
    }
    # The linearised method's solver has the threads already.
    trace = partial(_ray_lengths, draws.problem, map_ if plan.method == "ensemble" else map)
    found = xr.Dataset(_maps(grid, fields)).assign(
        _coverage(plan, trace, models, interval, narrowing)
    )
    single = on_grid(grid, models).astype(np.float32)
    found["draws"] = per_draw(single, "slowness draws", slow, grid.dims)
    if grid.dim == 2:
        bins = Marginals.from_draws(np.linspace(plan.prior.min, plan.prior.max, _BINS + 1), models)
        found["slowness"] = variable("slowness", bins.centres, "slowness at the bin centre", slow)
        pdf = bins.pdf.reshape(*grid.shape, -1)
        found["pdf"] = variable("y x slowness", pdf, "posterior marginal density", fast)
    return found


def bedrock_constrained(plan: Plan, found: xr.Dataset) -> xr.Variable:
    """The columns in which rays from above reach it."""
    seen = found["bedrock_depth"].values <= found["investigation_depth"].values
    # Beyond the spread, rays only run along the refractor, which does not tell its depth.
    seen = minimum_filter(maximum_filter(seen, 3), 3) & under_spread(
        plan.grid, plan.layout.stations
    )
    seen &= found["bedrock_depth_upper"].values < np.ptp(plan.grid.edges[0])
    return variable(plan.grid.dims[2:], seen, "whether the picks decide the depth to bedrock")


def _interval_within_cells(draws: Draws) -> Floats:
    """Of slowness at any point of a cell, so that one which an edge cuts shows both sides."""
    count = min(len(draws.points), _DRAWS_FOR_INTERVALS)
    values = np.concatenate(draws.problem.prior.within_cells(draws.points[:count]))
    # Between these quantiles of n draws, a further one falls with just the nominal chance.
    levels = 0.5 + (np.array(INTERVAL) - 0.5) * min((count + 1) / count, 1.1)
    return np.quantile(values, levels, axis=0, method="hazen", overwrite_input=True).astype(float)


def _coverage(
    plan: Plan, trace: Trace, draws: Floats, interval: Floats, narrowing: Floats
) -> xr.Dataset:
    """Where the rays go and what they decide, from `draws[draw, cell]` and `interval[2, cell]`."""
    grid, inside, up = plan.grid, plan.layout.inside, plan.picks.frame.up
    unit, found = plan.picks.frame.length_unit, xr.Dataset()
    size = reduce(np.multiply.outer, map(np.diff, grid.edges)).ravel() ** (1 / grid.dim)
    models = draws[evenly(len(draws), _TRACED["volume" if grid.dim == 3 else plan.method])]
    lengths = felt = trace(models)
    if grid.dim == 3:  # its rays are known only to a column, and miss most cells by luck
        felt = 3 * uniform_filter(on_grid(grid, lengths), (1, 1, 3, 3)).reshape(lengths.shape)
    length, crossed = lengths.mean(axis=0), np.mean(felt > _GRAZING * size, axis=0)
    reached = inside & (felt.mean(axis=0) >= _LEAST_RAYS * size) & (crossed >= _MOSTLY)
    known = inside & plan.knowledge.touched
    avoided = _avoided(plan, trace, models, interval[0], length, reached, size) & ~known
    is_narrow = (narrowing >= _LEAST_NARROWING) & (interval[1] <= _WIDEST * interval[0])
    if plan.layout.is_surface:  # it is by chance that a ray misses one cell of the cover
        depth = investigation_depth(grid, up, length, plan.layout.stations)
        words = "depth below ground that enough rays reach"
        found["investigation_depth"] = variable(grid.dims[2:], depth, words, unit)
        seen = grid.above(depth, up).ravel()
        constrained = (seen | known) & is_narrow & ~avoided
    else:
        constrained = (reached | known) & is_narrow & ~avoided
        near_rays = on_grid(grid, constrained | avoided | (inside & (crossed >= 0.5)))
        seen = among_rays(near_rays, on_grid(grid, inside)).ravel()
    if avoided.any():
        limit = on_grid(grid, np.where(avoided, 1 / interval[0], np.nan))
        words = "greatest velocity of a slow cell that rays avoid"
        fast = f"{unit} {plan.picks.frame.time_unit}-1"
        found["slower_than"] = variable(grid.dims, limit, words, fast, missing="in other cells")
    fields = {
        "ray_length": (length / plan.scale, "summed length of rays", unit),
        "crossed": (crossed, "share of draws in which a ray crosses the cell", "1"),
        "constrained": (constrained, "whether the picks decide the cell", "1"),
        "seen": (seen, "whether the survey sees the cell", "1"),
    }
    return found.assign(_maps(grid, fields))


def _maps(grid: Grid, fields: dict[str, tuple[Any, str, str]]) -> dict[str, xr.Variable]:
    """From the `values[cell]`, the long name and the unit of each."""
    return {k: variable(grid.dims, on_grid(grid, x), *words) for k, (x, *words) in fields.items()}


def _avoided(
    plan: Plan,
    trace: Trace,
    models: Floats,
    least: Floats,
    length: Floats,
    reached: Bools,
    size: Floats,
) -> Bools:
    """The cells of a slow body that rays go round. A far slower one would give the same times.

    Each cell has a `least` slowness, a `length` of rays and a `size`, and may be `reached`.
    """
    grid, usual = plan.grid, _surroundings(plan, np.median(models, axis=0), reached)
    unhindered = trace(np.minimum(models[::8], usual)).mean(axis=0)
    near, would_be = (
        uniform_filter(on_grid(grid, each), 3, mode="nearest").ravel()
        for each in (length, unhindered)
    )
    avoided = plan.layout.inside & (~reached | (near < _AVOIDED * would_be))
    avoided &= (would_be >= _LEAST_RAYS * size) & (least > usual)
    avoided &= np.quantile(models, 1 - _MOSTLY, axis=0) > _CLEARLY_SLOW * usual
    avoided &= _between(on_grid(grid, reached), plan.layout.is_surface).ravel()
    patches = label(on_grid(grid, avoided), np.ones([3] * grid.dim))[0].ravel()
    return avoided & (np.bincount(patches)[patches] > _LEAST_BODY * grid.size)


def _between(reached: Bools, is_surface: bool) -> Bools:
    """Where rays pass on both sides, in the grid's shape. Beyond them, no body keeps them away."""

    def both_sides(axis: int) -> Bools:
        before: Ints = np.cumsum(reached, axis) - reached
        return (before > 0) & (before + reached < reached.sum(axis, keepdims=True))

    return both_sides(0) if is_surface else np.any([*map(both_sides, range(reached.ndim))], axis=0)


def _surroundings(plan: Plan, slowness: Floats, reached: Bools) -> Floats:
    """The usual slowness of the cells `reached`: over a map, or at each depth. Shape (cell,)."""
    known = np.ma.array(slowness, mask=~reached).reshape(plan.grid.shape[0], -1)
    usual = np.ma.median(known, axis=1 if plan.picks.frame.has_depth else None, keepdims=True)
    if not plan.layout.is_surface:  # nor is the ground beside a fast body that fills most of a row
        usual = np.ma.maximum(usual, np.ma.median(known))
    usual = np.broadcast_to(np.ma.filled(usual, np.inf), known.shape)
    if plan.layout.is_surface:  # deep cover is no slow body, though bedrock lies beside it
        down = -plan.picks.frame.up
        usual = np.maximum(usual, np.minimum.accumulate(known.data[::down])[::down])
    return usual.ravel()


def _ray_lengths(problem: Problem, map_: Map, models: Floats) -> Floats:
    """The summed length of the inverted picks' rays, shape (model, cell)."""
    lengths = map_(lambda model: problem.forward.solve(model).derivatives().sum(axis=0), models)
    return np.array(list(lengths), float)


def _prior_draws(plan: Plan, problem: Problem) -> Floats:
    """Of slowness with no edges, shape (draw, cell)."""
    rng, usual = stream(plan.settings.seed, "prior"), Scales.usual(problem)
    structure, points = problem.structure(0, None, rng), []
    for _ in range(_PRIOR_DRAWS):
        spreads = usual._replace(hypers=rng.standard_normal(usual.hypers.size)).spreads(
            problem, structure
        )
        points.append(structure.centre + spreads * rng.standard_normal(spreads.size))
    return problem.prior.ground.slowness(np.array(points))
