"""Warm up the chains of each structure, and sample until their mixture meets the goal."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from extomo.inference.draws import Draws
from extomo.inference.fit import Fit
from extomo.paper.samplers.chains.moves import Chain, Walker
from extomo.paper.samplers.chains.pooling import Branch, diagnosed, pooled_draws, whole_shares
from extomo.paper.samplers.chains.tuning import (
    LINEARISED,
    MOST_STEPS,
    first_tuning,
    first_walker,
    retuned,
    stacked,
)
from extomo.paper.samplers.diagnostics import LEAST_DRAWS, Chains, Goal, is_test_due
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.checkpoint import flatten, map_arrays, restore
from extomo.support.randomness import stream
from extomo.support.running import Running

_WINDOWS = (14, 18, 28, 40, 60, 40)  # iterations of warm-up; all but the last end in a new tuning
_WARM_UP_SHARE = 0.4  # of the budget, at most
_BLOCKS_PER_ROUND, _SOLVES_PER_ROUND = 8, 20_000
_FIRST_DURATION, _LONGER = 8.0, 2.5
# Chains with more draws than this for each effective one are diffusing, and go further for the
# same solves if their momentum lasts longer.
_SLOW_MIXING, _DRAWS_TO_TELL = 90, 1000
_LAGGING = 7.0  # in mean log density


class Stage(NamedTuple):
    """How far a run is."""

    rounds: int = 0
    window: int = 0  # the next of warm-up
    duration: float = _FIRST_DURATION  # over which the momentum fades
    last_tested: int = 0  # draws in a chain


def sample_chains(
    fits: Sequence[Fit],
    weights: Floats,
    goal: Goal,
    seed: int,
    earlier_solves: int = 0,
    running: Running = Running(),  # noqa: B008
) -> tuple[Draws, Chains]:
    """Each fit's structure gives a share of the draws, which is its weight to the nearest tenth."""
    map_, checkpoint, progress = running
    shares = whole_shares(weights)
    fits, shares = (
        [fit for fit, share in zip(fits, shares, strict=True) if share],
        shares[shares > 0],
    )
    run, saved = _Run(fits, shares, goal, seed, map_), checkpoint.load() if checkpoint else None
    stage, branches = _restored(saved, len(fits)) if saved else (Stage(), run.start())
    note = "warm-up"
    while True:
        left = goal.max_solves - earlier_solves - _solves(branches)
        if stage.window < len(_WINDOWS):
            branches, stage = run.warm_up(branches, stage), stage._replace(window=stage.window + 1)
        else:
            block = goal.chains * shares @ [branch.tuning.solves for branch in branches]
            fewest = -(-LEAST_DRAWS // shares.min())  # each structure needs an R-hat of its own
            blocks = int(np.clip(min(left, _SOLVES_PER_ROUND) // block, fewest, _BLOCKS_PER_ROUND))
            branches = run.sample(branches, stage, blocks)
            draws, is_last = pooled_draws(fits, branches, shares, seed), left < (blocks + 1) * block
            if is_last or is_test_due(draws.structure.size, stage.last_tested):
                chains = diagnosed(draws, branches, goal, earlier_solves)
                slowest = chains.slowest_cells()
                if is_last or (slowest.converged and chains.converged):
                    return draws, chains
                chains = chains if slowest.converged else slowest
                note = f"R-hat {chains.worst_rhat:.3f}, ESS {chains.least_ess:.0f}"
                stage = stage._replace(last_tested=draws.structure.size)
                if left > 0.6 * goal.max_solves and _is_diffusing(chains, branches):
                    stage = Stage(stage.rounds, len(_WINDOWS) - 2, _LONGER * stage.duration)
                    branches = run.retuned(branches, stage.duration)
        stage = stage._replace(rounds=stage.rounds + 1)
        if checkpoint:
            checkpoint.save(lambda state=(stage, *branches): _flattened(state))  # type: ignore[misc]
        spent = min(earlier_solves + _solves(branches), goal.max_solves)
        progress(spent, goal.max_solves, f"solves: {note}")


@dataclass(frozen=True)
class _Run:
    fits: Sequence[Fit]
    shares: Ints
    goal: Goal
    seed: int
    map: Map

    def start(self) -> list[Branch]:
        def start_branch(index: int) -> Branch:
            fit, rng = self.fits[index], stream(self.seed, "start", index)
            walkers = stacked([first_walker(fit, rng) for _ in range(self.goal.chains)])
            tuning = first_tuning(fit, walkers, self._most_steps)
            return Branch(walkers, tuning, _no_records(walkers))

        return list(self.map(start_branch, range(len(self.fits))))

    def warm_up(self, branches: list[Branch], stage: Stage) -> list[Branch]:
        """One window, which is shortened to suit a small budget."""
        each = self.goal.chains * sum(branch.tuning.solves for branch in branches)
        allowed = _WARM_UP_SHARE * self.goal.max_solves / each / sum(_WINDOWS)
        count = max(int(min(allowed, 1) * _WINDOWS[stage.window]), 2)
        moved = []
        for branch, records in zip(
            branches, self._advance(branches, stage, [count] * len(branches), True), strict=True
        ):
            records = map_arrays(lambda array: array[:, count // 3 :], records)
            strides = np.exp(np.log(records.strides).mean(axis=(0, 1)))
            walkers = _last(records)._replace(strides=np.tile(strides, (self.goal.chains, 1)))
            moved.append(Branch(walkers, branch.tuning, records))
        if stage.window < len(_WINDOWS) - 1:
            # Early chains are far from settled, and short trajectories bring them in as fast.
            return self.retuned(moved, stage.duration * min((1 + stage.window) / 4, 1))
        return [branch._replace(records=_no_records(branch.walkers)) for branch in moved]

    def retuned(self, branches: list[Branch], duration: float) -> list[Branch]:
        """From their records, which are then dropped."""

        def retune(index: int) -> Branch:
            walkers, tuning, records = _without_laggards(branches[index])
            tuning = retuned(
                self.fits[index], tuning, records, duration, self._most_steps, self.map
            )
            solves = walkers.solves + 3 * min(LINEARISED, records.solves.shape[1])
            return Branch(walkers._replace(solves=solves), tuning, _no_records(walkers))

        return list(map(retune, range(len(branches))))

    def sample(self, branches: list[Branch], stage: Stage, blocks: int) -> list[Branch]:
        added = self._advance(branches, stage, blocks * self.shares, False)
        return [
            Branch(_last(new), tuning, _joined(old, new))
            for (_, tuning, old), new in zip(branches, added, strict=True)
        ]

    @property
    def _most_steps(self) -> int:
        return int(np.clip(self.goal.max_solves // (1000 * self.goal.chains), 4, MOST_STEPS))

    def _advance(
        self, branches: list[Branch], stage: Stage, counts: Sequence[int] | Ints, adapt: bool
    ) -> list[Walker]:
        """For each branch, the records of so many iterations: `Walker[chain, iteration]`."""

        def advance(task: tuple[int, int]) -> Walker:
            index, chain = task
            rng = stream(self.seed, "round", stage.rounds, index, chain)
            walker = map_arrays(lambda array: array[chain], branches[index].walkers)
            moves = Chain(self.fits[index], branches[index].tuning, rng)
            return stacked(moves.advance(walker, counts[index], adapt))

        chains = self.goal.chains
        done = list(self.map(advance, np.ndindex(len(branches), chains)))
        return [stacked(done[first : first + chains]) for first in range(0, len(done), chains)]


def _without_laggards(branch: Branch) -> Branch:
    """A chain that is caught where the picks fit far worse starts again from the best chain."""
    walkers, tuning, records = branch
    heights = records.log_density[:, records.solves.shape[1] // 2 :].mean(axis=1)
    chains = np.where(
        heights < np.median(heights) - _LAGGING, heights.argmax(), np.arange(heights.size)
    )
    moved, records = (map_arrays(lambda array: array[chains], each) for each in (walkers, records))
    restarts = walkers.restarts + (chains != np.arange(chains.size))
    return Branch(moved._replace(solves=walkers.solves, restarts=restarts), tuning, records)


def _is_diffusing(chains: Chains, branches: list[Branch]) -> bool:
    count, draws, _ = chains.draws.shape
    is_slow = draws >= _DRAWS_TO_TELL and count * draws > _SLOW_MIXING * chains.least_ess
    can_lengthen = min(branch.tuning.steps for branch in branches) < MOST_STEPS / 1.5
    return is_slow and can_lengthen and chains.least_ess < chains.goal.ess / 3


def _solves(branches: list[Branch]) -> int:
    return int(sum(branch.walkers.solves.sum() for branch in branches))


def _last(records: Walker) -> Walker:
    return map_arrays(lambda array: array[:, -1], records)


def _joined(old: Walker, new: Walker) -> Walker:
    """Records, without their momenta, which would double the memory."""
    old, new = (each._replace(momentum=each.momentum[..., :0]) for each in (old, new))
    return map_arrays(lambda *parts: np.hstack(parts), old, new)


def _no_records(walkers: Walker) -> Walker:
    return map_arrays(lambda array: array[:, None][:, :0], walkers)


def _flattened(states: Sequence[Stage | Branch]) -> dict[str, Any]:
    return {
        f"{place} {name}": value
        for place, state in enumerate(states)
        for name, value in flatten(state).items()
    }


def _restored(flat: Mapping[str, Any], branches: int) -> tuple[Stage, list[Branch]]:
    states: list[dict[str, Any]] = [{} for _ in range(1 + branches)]
    for key, value in flat.items():
        place, name = key.split()
        states[int(place)][name] = value
    return restore(states[0], Stage), [restore(state, Branch) for state in states[1:]]
