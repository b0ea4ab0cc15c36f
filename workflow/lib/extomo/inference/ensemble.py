"""An ensemble of independent randomised fits, each of which is a *member*.

A member has its own scales, wild picks, anchor and errors, all from a stream of its own. So the
result depends neither on the threads nor on an interruption, and more members only add to it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from extomo.arrays import Floats, Ints, Map
from extomo.inference.budget import ROWS_PER_ROUND, members_for
from extomo.inference.diagnostics import Chains, Goal
from extomo.inference.draws import Draws, Part
from extomo.inference.fit import Fit, fit_problem
from extomo.inference.monitor import Running
from extomo.inference.scales import Scales
from extomo.inference.states import flatten, map_arrays, restore
from extomo.randomness import stream
from extomo.tuned import Tuned

_TRIES = 3
_CHANCE_STRAIN = 9.0  # in chi-square: what one known value may be missed by
_GOLDEN = (5**0.5 - 1) / 2


class Member(NamedTuple):
    """With leading axes (chain, draw), all of them. Each structure's vectors are padded alike."""

    point: Floats
    hypers: Floats
    noise: Floats  # (2,): as `Noise`
    solves: Ints  # ()
    dropped: Ints  # (): the tries before this one, which fitted too badly
    stalled: Ints  # (): 1 if this one, too, is a poor fit


def sample_ensemble(
    fits: Sequence[Fit],
    weights: Floats,
    goal: Goal,
    seed: int,
    tuned: Tuned,
    earlier_solves: int = 0,
    running: Running = Running(),  # noqa: B008
    on_round: Callable[[Draws, Chains], None] = lambda draws, chains: None,
    shares: Sequence[Member] = (),
) -> tuple[Draws, Chains]:
    """Add members until the goal is met, or its budget ends. Each fit's structure has a weight.

    The members are dealt into `goal.chains` rows, so that they have the shape of chains. Other
    jobs may have fitted `shares` of them already, which follow one another from the first.
    """
    ensemble, planned = (
        Ensemble(fits, weights, goal, seed, tuned),
        members_for(goal.rhat, goal.ess, goal.chains),
    )
    map_, checkpoint, progress = running
    saved = checkpoint.load() if checkpoint else None
    ready = sum(share.solves.shape[1] for share in shares)

    def round_from(first: int) -> Member:
        if first + ROWS_PER_ROUND > ready:
            return ensemble.members(first, ROWS_PER_ROUND, map_)
        return map_arrays(lambda *each: np.hstack(each)[:, first : first + ROWS_PER_ROUND], *shares)

    members: Member = restore(saved, Member) if saved else round_from(0)
    while True:
        done = members.solves.size
        if checkpoint:
            checkpoint.save(lambda state=members: flatten(state))  # type: ignore[misc]
        progress(done, max(planned, done), "members")
        draws, chains = ensemble.mixed(members, earlier_solves)
        next_round = members.solves.mean() * goal.chains * ROWS_PER_ROUND
        is_spent = chains.forward_solves + next_round > goal.max_solves
        if is_spent or (done >= planned and chains.converged):
            return draws, chains
        if done // goal.chains >= ready:
            on_round(draws, chains)
        more = round_from(done // goal.chains)
        members = map_arrays(lambda *parts: np.hstack(parts), members, more)


@dataclass(frozen=True)
class Ensemble:
    """The `fits` of some structures, with their `weights`."""

    fits: Sequence[Fit]
    weights: Floats
    goal: Goal
    seed: int
    tuned: Tuned

    def structures(self, count: int) -> Ints:
        """Of the first so many draws. However few they are, each has about its share."""
        levels = (np.arange(count) * _GOLDEN + 0.1) % 1
        return np.searchsorted(np.cumsum(self.weights)[:-1], levels * self.weights.sum())

    def members(self, first: int, count: int, map_: Map) -> Member:
        """So many members of every chain, from draw number `first`."""
        structures = self.structures(first + count)

        def member(place: tuple[int, int]) -> Member:
            chain, draw = place[0], first + place[1]
            return self._member(
                self.fits[structures[draw]], stream(self.seed, "member", chain, draw)
            )

        shape = (self.goal.chains, count)
        members = map_(member, np.ndindex(shape))
        return map_arrays(lambda *each: np.reshape(each, (*shape, *np.shape(each[0]))), *members)

    def mixed(self, members: Member, earlier_solves: int) -> tuple[Draws, Chains]:
        structure, parts = self.structures(members.solves.shape[1]), []
        for index in np.unique(structure):
            fit, own = self.fits[index], structure == index
            points = members.point[:, own, : fit.point.size]
            hypers = members.hypers[:, own, : fit.scales.hypers.size]
            parts.append(Part(fit, points, hypers, members.noise[:, own]))
        draws = Draws(parts, np.unique(structure, return_inverse=True)[1])
        solves = earlier_solves + np.cumsum(members.solves.sum(axis=0))
        return draws, Chains(
            draws=draws.slowness,
            acceptance=1 / (1 + members.dropped.mean(axis=1)),
            solves_by_draw=solves.astype(float),
            forward_solves=int(solves[-1]),
            goal=self.goal,
            noise=draws.factors,
            is_independent=True,
            details={
                "members": members.solves.size,
                "dropped_members": int(members.dropped.sum()),
                "stalled_members": int(members.stalled.sum()),
            },
        )

    def _member(self, best: Fit, rng: np.random.Generator) -> Member:
        """One that fits far worse than it should is stuck in a local minimum, and is replaced.

        So is one that has pushed an interface out of the grid, where no pick can pull it back.
        """
        count, tried = best.data.size, []
        limit = self.tuned.worst_misfit * max(best.misfit, 1) + 2 / np.sqrt(count)
        terms = best.problem.known.values.size
        most_strain = 2 * (best.strain + terms) + _CHANCE_STRAIN

        def badness(fit: Fit) -> float:
            lost = _interfaces_within(fit) < _interfaces_within(best)
            return max(fit.misfit / limit, fit.strain / most_strain) + lost

        for _ in range(_TRIES):
            scales = _scales_near(best, rng)
            tried.append(fit_problem(best.problem, scales, self.tuned, rng, start=best.point))
            if badness(tried[-1]) <= 1:
                break
        fit = min(tried, key=badness)
        return Member(
            point=_padded(fit.point, max(each.point.size for each in self.fits)),
            hypers=_padded(fit.scales.hypers, max(each.scales.hypers.size for each in self.fits)),
            noise=np.array(fit.noise),
            solves=np.array(sum(each.solves for each in tried)),
            dropped=np.array(len(tried) - 1),
            stalled=np.array(int(fit.stalled or badness(fit) > 1)),
        )


def _interfaces_within(fit: Fit) -> int:
    """How many lie mostly above the grid's last row."""
    ground = fit.problem.prior.ground
    levels = np.median(ground.interface_levels(fit.point[None])[0], axis=1)
    return int(np.sum(levels < 1 - 1 / ground.rows))


def _scales_near(fit: Fit, rng: np.random.Generator) -> Scales:
    """A draw from Laplace's approximation to the posterior of the scales."""
    hypers, precision, noise, wild = fit.scales
    hypers = hypers + np.linalg.solve(np.linalg.cholesky(precision).T, rng.normal(size=hypers.size))
    level = noise[0] + bool(noise[0]) * rng.normal() / np.sqrt(2 * wild.size)
    noise = np.append(np.clip(level, *fit.problem.noise_law.log_range), noise[1:])
    return Scales(hypers, precision, noise, (rng.random(wild.size) < wild).astype(float))


def _padded(values: Floats, size: int) -> Floats:
    return np.pad(values, (0, size - values.size))
