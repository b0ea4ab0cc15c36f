"""Extensions: the boxes of models whose travel time one forward solve is taken to give.

Monte Carlo here says how much of the prior they cover, and how often their time is wrong.

A ray's *optimal sample* is the one with the largest extension (the paper's equations 6 and 7).
While that is sought, a model is scaled to the unit cube, so tolerances do not depend on units.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.optimize import linprog

from extomo.forward.dictionary import RayDictionary
from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.jit import kernel
from extomo.support.randomness import batch_sizes, stream

# Above the rounding of single-precision times, as a share of the time.
_ROUNDING = 1e-6
# A ray must be able to win by this much, or its extension has no volume.
_LEAST_MARGIN = 1e-7
# A start that wins by this much is as good as one that wins by more.
_AMPLE_MARGIN = 0.1
# The barrier's weight q grows from 1 to 1e12. A constraint that only just binds is left slack
# by about q^-1/2.
_STAGES = 8
_GROWTH = 1e12 ** (1 / _STAGES)


@dataclass(frozen=True, eq=False)
class Boxes:
    """Each box's bounds on slowness, and the lengths of its ray: all of shape (box, cell)."""

    prior: UniformPrior
    lower: Floats
    upper: Floats
    lengths: Floats

    @classmethod
    def extending(cls, samples: Floats, lengths: Floats, prior: UniformPrior) -> Self:
        """Slowness may fall in the cells of a sample's ray, and rise in the others.

        `samples` and `lengths` have shape (box, cell).
        """
        on_ray = lengths > 0
        lower, upper = np.where(on_ray, prior.min, samples), np.where(on_ray, samples, prior.max)
        return cls(prior, lower, upper, lengths)

    def __len__(self) -> int:
        return len(self.lower)

    def __getitem__(self, chosen: Ints | Bools | slice) -> "Boxes":
        return Boxes(self.prior, self.lower[chosen], self.upper[chosen], self.lengths[chosen])

    @property
    def volumes(self) -> Floats:
        """As shares of the prior, shape (box,)."""
        return np.prod((self.upper - self.lower) / (self.prior.max - self.prior.min), axis=1)

    def draw(self, count: int, rng: Generator) -> tuple[Floats, Floats]:
        """Models (count, cell) from the mixture of boxes by volume, and their boxes' times."""
        volumes = self.volumes
        box = rng.choice(len(self), count, p=volumes / volumes.sum())
        models = rng.uniform(self.lower[box], self.upper[box])
        return models, np.einsum("mc,mc->m", models, self.lengths[box])

    def union_weights(self, models: Floats) -> Floats:
        """Weights that make draws from the mixture uniform on the union (Karp & Luby 1983).

        There is one for each of `models[model, cell]`.
        """
        solid = self[self.volumes > 0]
        return 1 / _count_covering(solid.lower, solid.upper, np.ascontiguousarray(models.T))

    def audit(self, rays: RayDictionary, draws: int, rng: Generator) -> tuple[Floats, Floats]:
        """For each of so many `draws` in the boxes: an estimate of their union, and a lateness.

        The first is a share of the prior. The second is the box's time less the least over the
        `rays`, and is zero unless the on-ray extension has failed (the paper's appendix).
        """
        weights, errors = [], []
        for count in batch_sizes(draws):
            models, claimed = self.draw(count, rng)
            late = claimed - rays.times(models)[:, 0]
            weights.append(self.union_weights(models))
            errors.append(np.where(late > _ROUNDING * claimed, late, 0))
        return self.volumes.sum() * np.concatenate(weights), np.concatenate(errors)


def tied_rays(lengths: Floats, samples: Floats, tolerance: float) -> tuple[Ints, Ints]:
    """(sample, ray) for each ray that arrives first in a sample, within a time of `tolerance`.

    `lengths` has shape (ray, cell) and `samples` (sample, cell). A sample of NaN has no ray.
    """
    times = samples @ lengths.T
    sample, ray = np.nonzero(times <= times.min(axis=1, keepdims=True) + tolerance)
    return sample, ray


@kernel
def _count_covering(lower: Floats, upper: Floats, by_cell: Floats) -> Floats:
    """How many boxes hold each of the models `by_cell[cell, model]`."""
    counts = np.zeros(by_cell.shape[1])
    for start in range(0, counts.size, 512):
        block = counts[start : start + 512]
        inside = np.empty(block.size, np.bool_)
        for box in range(len(lower)):
            inside[:] = True
            for cell in range(len(by_cell)):
                low, high, values = lower[box, cell], upper[box, cell], by_cell[cell, start:]
                for model in range(block.size):
                    inside[model] &= (low <= values[model]) & (values[model] <= high)
            block += inside
    return counts


def random_volumes(
    dictionary: RayDictionary, lengths: Floats, prior: UniformPrior, draws: int, seed: int
) -> tuple[Floats, Floats]:
    """Two sets of so many `draws`, whose mean is the volume of a prior draw's extension.

    A volume is a share of the prior, and `lengths[ray, cell]` are the dictionary's rays. The first
    set is the paper's: the volumes themselves, of which rare huge ones dominate the mean. The
    second has no heavy tail. The mean is 2^-cells times the sum over rays of the chance that the
    ray is fastest when its cells follow Beta(2, 1) and the others Beta(1, 2), and only those
    chances are sampled.
    """
    (rays, cells), volumes, wins = lengths.shape, [], []
    plain, rng = stream(seed, "plain"), stream(seed, "exact")
    for count in batch_sizes(draws):
        models = prior.draw(dictionary.grid, count, plain)
        fastest = lengths[dictionary.fastest(models)[:, 0]]
        volumes.append(Boxes.extending(models, fastest, prior).volumes)
        ray, rising = rng.integers(rays, size=count), np.sqrt(rng.random((count, cells)))
        levels = np.where(lengths[ray] > 0, rising, 1 - rising)
        wins.append(dictionary.fastest(prior.min + (prior.max - prior.min) * levels)[:, 0] == ray)
    return np.concatenate(volumes), np.where(np.concatenate(wins), rays / 2.0**cells, 0)


def optimal_samples(lengths: Floats, prior: UniformPrior) -> tuple[Bools, Floats]:
    """Which of `lengths[ray, cell]` can be fastest, and the optimal slowness for each ray.

    The shapes are (ray,) and (ray, cell). A ray that cannot be fastest gets NaN.
    """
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
    """For each ray, a model inside the cube where it wins, and its best margin, up to an ample one.

    A negative margin proves the ray infeasible. The linear programs are independent, and are
    solved as one because setting up the solver costs more than solving.
    """
    free, blocks, limits = zip(*(_reduced(*problem) for problem in problems), strict=True)
    is_margin = np.concatenate([[False] * np.count_nonzero(cells) + [True] for cells in free])
    solution = linprog(
        np.where(is_margin, -1.0, 0.0),
        A_ub=sparse.block_diag(blocks),
        b_ub=np.concatenate(limits),
        bounds=np.where(is_margin[:, None], (-np.inf, _AMPLE_MARGIN), (0, 1)),
        options={"presolve": False},
    ).x
    corners, margins = np.ones(np.shape(free)), solution[is_margin]
    corners[np.array(free)] = solution[~is_margin]
    # Step off the cube's faces, toward its centre, by little enough to keep half the margin.
    reach = np.array([np.abs(rows).sum(axis=1).max(initial=1) for rows, _ in problems])
    return corners + np.clip(margins / reach, 0, 1)[:, None] * (0.5 - corners), margins


def _reduced(rows: Floats, offsets: Floats) -> tuple[Bools, Floats, Floats]:
    """The cells left to choose, and the limits on them and on the margin that can bind.

    A cell whose slowness only delays the other rays is fixed at the prior's maximum.
    """
    free = rows.min(axis=0, initial=0) < 0
    rows, offsets = rows[:, free], offsets + rows[:, ~free].sum(axis=1)
    close = offsets + np.minimum(rows, 0).sum(axis=1) < _AMPLE_MARGIN
    return free, np.column_stack([-rows[close], np.ones(close.sum())]), offsets[close]


@kernel
def _follow_central_path(rows: Floats, offsets: Floats, on_ray: Bools, start: Floats) -> Floats:
    """Newton's method on q × (-log volume) plus the log barrier, as q grows."""
    unit, slack = start.copy(), rows @ start + offsets
    hessian = np.empty((unit.size, unit.size))
    for stage in range(_STAGES + 1):
        # The volume adds q log(u) for a cell on the ray, and q log(1 - u) for one off it.
        weight = 1 + _GROWTH**stage
        below, above = np.where(on_ray, weight, 1.0), np.where(on_ray, 1.0, weight)
        for iteration in range(100):
            gradient = above / (1 - unit) - below / unit - (1 / slack) @ rows
            # The path is nearly straight in 1 / q. With the last stage's Hessian, the first step
            # follows its tangent.
            if on_tangent := stage > 0 and iteration == 0:
                step = -_solve(hessian, gradient) / _GROWTH
            else:
                scaled = (1 / slack).reshape(-1, 1) * rows
                hessian = scaled.T @ scaled + np.diag(below / unit**2 + above / (1 - unit) ** 2)
                step = -_solve(hessian, gradient)
                if -gradient @ step < (1e-3 if stage == _STAGES else 5):
                    break
            change = rows @ step
            size = _step_size(step / unit, -step / (1 - unit), change / slack, below, above)
            if size:  # a refused step may hold NaN, so it is not even added times zero
                unit += size * step
                slack += size * change
            elif not on_tangent:
                break
    return unit


@kernel
def _solve(definite: Floats, right: Floats) -> Floats:
    """Elimination without pivots. At this size, calling LAPACK costs more than the arithmetic."""
    upper, answer = definite.copy(), right.copy()
    for pivot in range(answer.size):
        inverse = 1 / upper[pivot, pivot]
        for row in range(pivot + 1, answer.size):
            factor = inverse * upper[pivot, row]
            answer[row] -= factor * answer[pivot]
            for column in range(np.uint64(row), np.uint64(answer.size)):
                upper[row, column] -= factor * upper[pivot, column]
    for row in range(answer.size - 1, -1, -1):
        known = 0.0
        for column in range(row + 1, answer.size):
            known += upper[row, column] * answer[column]
        answer[row] = (answer[row] - known) / upper[row, row]
    return answer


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
