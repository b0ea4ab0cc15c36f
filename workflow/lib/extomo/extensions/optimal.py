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
# The barrier's last weight q. A constraint that only just binds is left slack by about q^-1/2.
_FINAL_WEIGHT = 1e12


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
    blocks = [
        sparse.csr_array(np.column_stack([-rows, np.ones(len(rows))])) for rows, _ in problems
    ]
    solution = linprog(
        np.tile([0] * cells + [-1], len(problems)),
        A_ub=sparse.block_diag(blocks),
        b_ub=np.concatenate([offsets for _, offsets in problems]),
        bounds=([(0, 1)] * cells + [(None, 1)]) * len(problems),
    ).x.reshape(len(problems), -1)
    corners, margins = solution[:, :-1], solution[:, -1]
    # Step off the cube's faces, toward its centre, by little enough to keep half the margin.
    reach = np.array([np.abs(rows).sum(axis=1).max(initial=1) for rows, _ in problems])
    return corners + np.clip(margins / reach, 0, 1)[:, None] * (0.5 - corners), margins


@kernel
def _follow_central_path(rows: Floats, offsets: Floats, on_ray: Bools, start: Floats) -> Floats:
    """Newton's method on q × (-log volume) plus the log barrier, as q grows."""
    unit, slack = start.copy(), rows @ start + offsets
    weight = 1.0
    while weight <= _FINAL_WEIGHT:
        # The volume adds q log(u) for a cell on the ray, and q log(1 - u) for one off it.
        below, above = 1 + weight * on_ray, 1 + weight * ~on_ray
        for _ in range(100):
            scaled = rows / slack.reshape(-1, 1)
            gradient = above / (1 - unit) - below / unit - scaled.sum(axis=0)
            hessian = scaled.T @ scaled + np.diag(below / unit**2 + above / (1 - unit) ** 2)
            step = -np.linalg.solve(hessian, gradient)
            decrement = -gradient @ step
            if decrement < 1e-3:
                break
            change, size = rows @ step, 1.0
            # The gain is summed from ratios: a difference of the huge totals would be rounding.
            while size > 1e-9 and not (
                below @ np.log1p(size * step / unit)
                + above @ np.log1p(-size * step / (1 - unit))
                + np.log1p(size * change / slack).sum()
                > 0.1 * size * decrement
            ):
                size /= 2
            if size <= 1e-9:
                break
            unit += size * step
            slack += size * change
        weight *= 100
    return unit
