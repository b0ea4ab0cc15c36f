"""Draws from a posterior: an ensemble of randomised fits, or a Gaussian about the best fit.

Each fit of an ensemble is a *member*. It has its own scales, wild picks, anchor and errors, all
from a random stream of its own. So the result depends neither on the threads nor on an
interruption, and more members only add to it.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

import numpy as np

from extomo.inference.fit import Fit, Schedule, fit_problem
from extomo.inference.scales import Scales
from extomo.problem.effects import Name
from extomo.support.arrays import Floats, Ints, Map, evenly
from extomo.support.checkpoint import flatten, map_arrays, restore
from extomo.support.randomness import stream
from extomo.support.running import Running

_TRIES = 3
_CHANCE_CHI2 = 9.0  # by which chance alone may miss one known value
_GOLDEN = (5**0.5 - 1) / 2
_GROUP = 4  # members in a row share a structure
_MEMBERS_PER_CHECKPOINT = 16
_DRAWS_AT_ONCE = 50


class StructureDraws(NamedTuple):
    """The draws of one structure, whose problem is that of its best `fit`."""

    fit: Fit
    points: Floats  # (draw, coefficient)
    hypers: Floats  # (draw, hyper)
    noise: Floats  # (draw, 2): as `Fit.noise`, with the factor on `Fit.unscaled_sigma`

    def some(self, most: int) -> tuple[Floats, Floats]:
        """The points and the noise of so many draws, spread evenly."""
        chosen = evenly(len(self.points), most)
        return self.points[chosen], self.noise[chosen]


@dataclass(frozen=True, eq=False)
class Draws:
    """Independent draws of equal weight. Draw i is the next of `parts[structure[i]]`.

    `counts` says what they cost, under the names of a result's attributes.
    """

    parts: Sequence[StructureDraws]
    structure: Ints  # (draw,)
    counts: dict[str, int]

    @property
    def shares(self) -> Floats:
        """Of the draws, for each part."""
        return np.bincount(self.structure, minlength=len(self.parts)) / self.structure.size

    def collect(self, of: Callable[[StructureDraws], Floats]) -> Floats:
        """Shape (draw, ...), from a function that gives the same for one part."""
        order = np.argsort(np.argsort(self.structure, kind="stable"))
        return np.concatenate([of(part) for part in self.parts])[order]

    @cached_property
    def slowness(self) -> Floats:
        """Shape (draw, cell)."""
        return self.collect(lambda part: part.fit.problem.prior.ground.slowness(part.points))

    @cached_property
    def effect_shares(self) -> dict[Name, float]:
        """The share of the draws that has each effect."""
        each = [part.fit.problem.effects.names for part in self.parts]
        names = dict.fromkeys(name for names in each for name in names)
        return {name: float(self.shares @ [name in own for own in each]) for name in names}

    def effect(self, name: Name) -> Floats:
        """Its values, shape (draw, coefficient). They are zero in a structure without it."""
        count = max(part.fit.problem.effects.names.count(name) for part in self.parts)

        def of(part: StructureDraws) -> Floats:
            if name in (effects := part.fit.problem.effects).names:
                return effects.of(name, part.points)
            return np.zeros((len(part.points), count))

        return self.collect(of)


class Members(NamedTuple):
    """One member, or several along a first axis. Vectors are padded to the longest structure's."""

    point: Floats  # (coefficient,)
    hypers: Floats  # (hyper,)
    noise: Floats  # (2,): as `Fit.noise`
    solves: Ints  # ()
    dropped: Ints  # (): the tries before this one, which fitted too badly
    stalled: Ints  # (): 1 if this one, too, is a poor fit


@dataclass(frozen=True)
class Ensemble:
    """The best `fits` of some structures, the `weights` of those, and the `solves` that they took.

    Members are numbered from 0. Member n has the place n mod 4 in group n div 4, and the members
    of a group start from the same fit.
    """

    fits: Sequence[Fit]
    weights: Floats
    seed: int
    schedule: Schedule
    solves: int = 0

    def sample(self, count: int, running: Running, fitted: Sequence[Members] = ()) -> Draws:
        """So many members. Other jobs may have `fitted` the first of them, in order."""
        map_, checkpoint, progress = running
        saved = checkpoint.load() if checkpoint else None
        done = [restore(saved, Members)] if saved else list(fitted)
        while (first := sum(each.solves.size for each in done)) < count:
            progress(first, count, "members")
            numbers = range(first, min(first + _MEMBERS_PER_CHECKPOINT, count))
            done.append(self.members(numbers, map_))
            if checkpoint:
                checkpoint.save(lambda: flatten(_joined(done)))
        progress(count, count, "members")
        return self._as_draws(_joined(done))

    def members(self, numbers: Iterable[int], map_: Map) -> Members:
        """Those that have these `numbers`."""
        fitted = map_(lambda number: self.member(*divmod(number, _GROUP)), numbers)
        return map_arrays(lambda *each: np.array(each), *fitted)

    def member(self, group: int, place: int) -> Members:
        """A randomised fit, which is tried again if it is stuck in a local minimum.

        It is, if it fits far worse than the best fit. It is too if it has pushed an interface out
        of the grid, where no pick can pull it back.
        """
        best = self.fits[int(self._structures(np.array(group)))]
        rng, tried = stream(self.seed, "member", place, group), []
        badness = partial(_badness, best=best, schedule=self.schedule)
        for _ in range(_TRIES):
            scales = _scales_near(best, rng)
            tried.append(fit_problem(best.problem, scales, self.schedule, rng, start=best.point))
            if badness(tried[-1]) <= 1:
                break
        fit = min(tried, key=badness)
        return Members(
            point=_padded(fit.point, max(each.point.size for each in self.fits)),
            hypers=_padded(fit.scales.hypers, max(each.scales.hypers.size for each in self.fits)),
            noise=np.array(fit.noise),
            solves=np.array(sum(each.solves for each in tried)),
            dropped=np.array(len(tried) - 1),
            stalled=np.array(int(fit.stalled or badness(fit) > 1)),
        )

    def _structures(self, groups: Ints) -> Ints:
        """By steps of the golden ratio, so that each has about its share of any few groups."""
        levels = (groups * _GOLDEN + 0.1) % 1
        return np.searchsorted(np.cumsum(self.weights)[:-1], levels * self.weights.sum())

    def _as_draws(self, members: Members) -> Draws:
        """In the order of their places, so that neighbouring draws are of different groups."""
        groups, places = np.divmod(np.arange(members.solves.size), _GROUP)
        order = np.argsort(places, kind="stable")
        used, structure = np.unique(self._structures(groups[order]), return_inverse=True)
        parts = []
        for number, fit in enumerate(self.fits[index] for index in used):
            own = order[structure == number]
            points = members.point[own, : fit.point.size]
            hypers = members.hypers[own, : fit.scales.hypers.size]
            parts.append(StructureDraws(fit, points, hypers, members.noise[own]))
        counts = {
            "members": order.size,
            "dropped_members": int(members.dropped.sum()),
            "stalled_members": int(members.stalled.sum()),
            "forward_solves": self.solves + int(members.solves.sum()),
        }
        return Draws(parts, structure, counts)


def sample_linearised(fit: Fit, seed: int, count: int) -> Draws:
    """Draws from N(û, (I + JᵀJ)⁻¹), for the best fit û and its whitened Jacobian J.

    The scales stay as the fit has them.
    """
    linear, rng = fit.linearised(), stream(seed, "draws")
    batch = (linear.posterior.errors(_DRAWS_AT_ONCE, rng) for _ in range(0, count, _DRAWS_AT_ONCE))
    errors = np.vstack(list(batch))[:count]
    points = fit.point + linear.jacobian.spreads * (errors - errors.mean(axis=0))
    hypers, noise = (np.tile(each, (count, 1)) for each in (fit.scales.hypers, fit.noise))
    part = StructureDraws(fit, points, hypers, noise)
    return Draws([part], np.zeros(count, int), {"forward_solves": fit.solves})


def _badness(fit: Fit, best: Fit, schedule: Schedule) -> float:
    """A measure that is over 1 for a fit which is too far from the `best` to be chance."""
    most_misfit = schedule.worst_misfit * max(best.misfit, 1) + 2 / np.sqrt(best.data.size)
    most_chi2 = 2 * (best.known_chi2 + best.problem.known.values.size) + _CHANCE_CHI2
    badness = max(fit.misfit / most_misfit, fit.known_chi2 / most_chi2)
    return 1 + badness if _interfaces_within(fit) < _interfaces_within(best) else badness


def _interfaces_within(fit: Fit) -> int:
    """How many lie mostly above the grid's last row."""
    ground = fit.problem.prior.ground
    levels = np.median(ground.interface_levels(fit.point[None])[0], axis=1)
    return int(np.sum(levels < 1 - 1 / ground.rows))


def _scales_near(fit: Fit, rng: np.random.Generator) -> Scales:
    """A draw from Laplace's approximation to the posterior of the scales.

    The log of the factor on σ has the variance 1 / (2 × picks), unless the errors stand as given.
    """
    hypers, precision, noise, wild = fit.scales
    hypers = hypers + np.linalg.solve(np.linalg.cholesky(precision).T, rng.normal(size=hypers.size))
    shift = rng.normal() / np.sqrt(2 * wild.size)
    level = noise[0] + shift if noise[0] else 0.0
    noise = np.append(np.clip(level, *fit.problem.noise_law.log_range), noise[1:])
    return Scales(hypers, precision, noise, (rng.random(wild.size) < wild).astype(float))


def _joined(parts: Sequence[Members]) -> Members:
    return map_arrays(lambda *each: np.concatenate(each), *parts)


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, size - values.size))
