"""The sample with the largest extension for each ray (the paper's equations 6 and 7).

Inside this module a model is scaled to the unit cube, so tolerances do not depend on units.
"""

import numpy as np
from scipy import sparse
from scipy.optimize import linprog

from extomo.arrays import Bools, Floats
from extomo.jit import kernel
from extomo.model.priors import UniformPrior

# A ray must be able to win by this much, or its extension has no volume.
_LEAST_MARGIN = 1e-7
# The barrier's weight q grows from 1 to 1e12. A constraint that only just binds is left slack
# by about q^-1/2.
_STAGES = 8
_GROWTH = 1e12 ** (1 / _STAGES)


def optimal_samples(lengths: Floats, prior: UniformPrior) -> tuple[Bools, Floats]:
    """Which rays can be fastest, and the optimal slowness for each; NaN for the others."""
    width = prior.max - prior.min
    problems = [_constraints(lengths, ray, prior.min / width) for ray in range(len(lengths))]
    starts, margins = _deepest_points(problems)
    feasible = margins > _LEAST_MARGIN
    unit = np.full(lengths.shape, np.nan)
    for ray in np.flatnonzero(feasible):
        unit[ray] = _follow_central_path(*problems[ray], lengths[ray] > 0, starts[ray])
    at_bound = np.abs(unit - unit.round()) < 1e-8
    return feasible, prior.min + width * np.where(at_bound, unit.round(), unit)


def _constraints(lengths: Floats, ray: int, floor: float) -> tuple[Floats, Floats]:
    """`rows @ unit + offsets` is how much later than this ray each other one arrives."""
    rows = lengths - lengths[ray]
    rows = rows[np.abs(rows).max(axis=1) > 1e-12]
    return rows, floor * rows.sum(axis=1)


def _deepest_points(problems: list[tuple[Floats, Floats]]) -> tuple[Floats, Floats]:
    """For each ray, a model inside the cube where it wins, and the most that it can win by.

    A negative margin proves the ray infeasible. The linear programs are independent, and are
    solved as one because setting up the solver costs more than solving.
    """
    cells = problems[0][0].shape[1]
    owner = np.repeat(np.arange(len(problems)), [len(rows) for rows, _ in problems])
    blocks = np.column_stack([-np.concatenate([rows for rows, _ in problems]), np.ones(owner.size)])
    row, column = np.nonzero(blocks)
    diagonal = sparse.coo_array(
        (blocks[row, column], (row, owner[row] * (cells + 1) + column)),
        shape=(owner.size, len(problems) * (cells + 1)),
    )
    solution = linprog(
        np.tile([0] * cells + [-1], len(problems)),
        A_ub=diagonal,
        b_ub=np.concatenate([offsets for _, offsets in problems]),
        bounds=([(0, 1)] * cells + [(None, 1)]) * len(problems),
        options={"presolve": False},
    ).x.reshape(len(problems), -1)
    corners, margins = solution[:, :-1], solution[:, -1]
    # Step off the cube's faces, toward its centre, by little enough to keep half the margin.
    reach = np.array([np.abs(rows).sum(axis=1).max(initial=1) for rows, _ in problems])
    return corners + np.clip(margins / reach, 0, 1)[:, None] * (0.5 - corners), margins


@kernel
def _follow_central_path(rows: Floats, offsets: Floats, on_ray: Bools, start: Floats) -> Floats:
    """Newton's method on q × (-log volume) plus the log barrier, as q grows."""
    unit, slack = start.copy(), rows @ start + offsets
    hessian = np.empty((unit.size, unit.size))
    for stage in range(_STAGES + 1):
        # The volume adds q log(u) for a cell on the ray, and q log(1 - u) for one off it.
        below, above = 1 + _GROWTH**stage * on_ray, 1 + _GROWTH**stage * ~on_ray
        for iteration in range(100):
            gradient = above / (1 - unit) - below / unit - (1 / slack) @ rows
            # The path is nearly straight in 1 / q. With the last stage's Hessian, the first step
            # follows its tangent.
            if on_tangent := stage > 0 and iteration == 0:
                step = -np.linalg.solve(hessian, gradient) / _GROWTH
            else:
                hessian = _hessian(rows, slack, below / unit**2 + above / (1 - unit) ** 2)
                step = -np.linalg.solve(hessian, gradient)
                if -gradient @ step < (1e-3 if stage == _STAGES else 5):
                    break
            change = rows @ step
            size = _step_size(step / unit, -step / (1 - unit), change / slack, below, above)
            if not (size or on_tangent):
                break
            unit += size * step
            slack += size * change
    return unit


@kernel
def _hessian(rows: Floats, slack: Floats, diagonal: Floats) -> Floats:
    scaled = np.empty_like(rows)
    for row in range(len(rows)):
        inverse = 1 / slack[row]
        for cell in range(diagonal.size):
            scaled[row, cell] = inverse * rows[row, cell]
    return scaled.T @ scaled + np.diag(diagonal)


@kernel
def _step_size(lower: Floats, upper: Floats, slack: Floats, below: Floats, above: Floats) -> float:
    """A share of the step that stays inside and gains, given its relative change of each gap."""
    size = 0.9 / max(0.9, -lower.min(), -upper.min(), -slack.min() if slack.size else 0)
    while size > 1e-9:
        # The gain is summed from ratios: a difference of the huge totals would be rounding.
        bounds = below @ np.log1p(size * lower) + above @ np.log1p(size * upper)
        if bounds + np.log1p(size * slack).sum() > 0:
            return size
        size /= 2
    return 0.0
