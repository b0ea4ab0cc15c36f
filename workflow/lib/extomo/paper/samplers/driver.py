"""The one loop that runs Markov chains: warm-up, stopping, checkpoints and progress.

A sampler holds the density and the settings, and never changes. All that changes is in its *state*,
a named tuple of arrays and numbers. A *step* takes a state to the next one, and gives a *record* of
the draws on the way. So a run can be saved between any two steps, and resumes to the same draws.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, Generic, NamedTuple, TypeVar, get_type_hints

import numpy as np
from threadpoolctl import threadpool_limits

from extomo.paper.samplers.budget import MOST_FIT_SOLVES
from extomo.paper.samplers.diagnostics import LEAST_DRAWS, Chains, Goal
from extomo.paper.samplers.symmetry import shuffled
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.checkpoint import flatten, map_arrays, restore
from extomo.support.errors import InputError
from extomo.support.randomness import stream
from extomo.support.running import Progress, Store

State = TypeVar("State")

_DRAWS_PER_STEP = 48
_SOLVES_PER_STEP = 1000  # of a chain, which bounds what an interruption loses
# Fewer draws in a chain are too few to judge it by. Tests cost more as the draws grow, so they
# come ever more seldom.
_DRAWS_BEFORE_TESTING, _GROWTH_BETWEEN_TESTS = 100, 1.08


class ChainRecord(NamedTuple):
    """Some draws of every chain. A sampler leaves empty what it can tell without a record."""

    slowness: Floats  # (chain, draw, cell)
    precision: Floats = np.empty(0)  # (chain, draw): 1 / (the factor on σ)²
    solves: Floats = np.empty(0)  # (draw,): those of all chains, up to each draw


@dataclass(frozen=True, eq=False, kw_only=True)
class Sampler(ABC, Generic[State]):
    """A kind of Markov chain, on one density.

    `map` is set by `run_chains`, and spreads work over the threads.
    """

    seed: int
    map: Map = map

    @abstractmethod
    def start(self) -> State:
        """The first state. A checkpoint is read back as the type that this is declared to give."""

    @abstractmethod
    def step(self, state: State) -> tuple[State, ChainRecord | None] | None:
        """The next state and its record, or None once the budget has ended.

        A step of warm-up has no record. It changes the moves, so all earlier draws are dropped.
        """

    @abstractmethod
    def work(self, state: State) -> tuple[int, int]:
        """How much is done, and the most that there can be."""

    @abstractmethod
    def chains(self, state: State, record: ChainRecord) -> Chains:
        """The result so far, from the `record` of all draws."""

    def details(self, state: State) -> dict[str, Any]:
        """What a finished run says of itself, as attributes of its result."""
        return {}


@dataclass(frozen=True, eq=False, kw_only=True)
class GoalSampler(Sampler[State]):
    """One that runs until it meets its `goal`, or without `stop_early`, until the budget ends.

    With `infer_noise`, a common factor on the survey's σ is sampled too. With the `images` of a
    symmetric posterior, each draw is a random one of its own. The state counts the `solves` of all
    chains and the draws that each has `drawn`, and sums what each has `accepted`.
    """

    goal: Goal = Goal()  # noqa: RUF009 (frozen)
    infer_noise: bool = False
    stop_early: bool = True
    images: Ints | None = None

    def __post_init__(self) -> None:
        # The starting fits alone could take half of any smaller budget.
        if self.goal.max_solves < (least := 2 * MOST_FIT_SOLVES * (self.goal.chains + 1)):
            raise InputError(f"max_solves: {self.goal.chains} chains need at least {least}")

    def affordable_draws(self, state: Any, cost: Callable[[int], int]) -> int:
        """How many the next step may add to each chain: none once the budget has ended.

        `cost(draws)` bounds one chain's solves in a step. Whatever the budget, a chain gets enough
        draws for R-hat.
        """
        left = (self.goal.max_solves - state.solves) // self.goal.chains
        costs = [cost(draws) for draws in range(1, _DRAWS_PER_STEP + 1)]
        if not any(costs):  # uncorrected draws are free, but the run must end
            return _DRAWS_PER_STEP if state.drawn < left else 0
        affordable = np.searchsorted(costs, min(max(_SOLVES_PER_STEP, costs[1]), left), "right")
        return max(int(affordable), LEAST_DRAWS - state.drawn)

    def work(self, state: Any) -> tuple[int, int]:
        """In solves."""
        return min(state.solves, self.goal.max_solves), self.goal.max_solves

    def chains(self, state: Any, record: ChainRecord) -> Chains:
        """Less the first twentieth, in which the chains may still be settling."""
        kept, acceptance = slice(state.drawn // 20, None), state.accepted / state.drawn
        noise = record.precision[:, kept] ** -0.5 if self.infer_noise else None
        draws, solves = self.shuffled(record.slowness[:, kept]), record.solves[kept]
        return Chains(draws, acceptance, solves, state.solves, self.goal, noise)

    def shuffled(self, draws: Floats) -> Floats:
        """`draws[chain, draw, cell]`, each as a random image if there are any."""
        rng = stream(self.seed, "images")
        return draws if self.images is None else shuffled(draws, self.images, rng)

    def revised(self, state: State, slowest: Chains) -> State:
        """The state to go on from, after a test that failed on these `slowest` cells."""
        return state


def run_chains(
    sampler: Sampler[Any],
    threads: int = 1,
    checkpoint: Store | None = None,
    progress: Progress = lambda done, most, words: None,
) -> Chains:
    """Take steps until the budget ends, or until R-hat and ESS meet the sampler's goal.

    The draws depend neither on the `threads`, nor on whether the run resumed from `checkpoint`.
    """
    with threadpool_limits(1), ThreadPoolExecutor(threads) as pool:
        sampler = replace(sampler, map=pool.map if threads > 1 else map)
        saved, note = checkpoint.load() if checkpoint else None, "sampling"
        state, records, tested = _restored(sampler, saved) if saved else (sampler.start(), [], 0)
        while stepped := sampler.step(state):
            state, record = stepped
            records, tested = ([*records, record], tested) if record else ([], 0)
            due = max(_DRAWS_BEFORE_TESTING, _GROWTH_BETWEEN_TESTS * tested)
            if isinstance(sampler, GoalSampler) and sampler.stop_early and state.drawn >= due:
                records, tested = [_joined(records)], state.drawn
                chains = sampler.chains(state, records[0])
                if (slowest := chains.slowest_cells()).converged and chains.converged:
                    break
                state = sampler.revised(state, slowest)
                note = f"R-hat {slowest.worst_rhat:.3f}, ESS {slowest.least_ess:.0f}"
            if checkpoint:
                checkpoint.save(partial(_flattened, state, records, tested))
            progress(*sampler.work(state), note if record else "warm-up")
        else:
            chains = sampler.chains(state, _joined(records))
        chains.details.update(sampler.details(state))
        return chains


def _joined(records: Sequence[ChainRecord]) -> ChainRecord:
    return map_arrays(lambda *parts: np.ascontiguousarray(np.hstack(parts)), *records)


def _flattened(state: Any, records: Sequence[ChainRecord], tested: int) -> dict[str, Any]:
    return flatten(state) | (_joined(records)._asdict() if records else {}) | {"tested": tested}


def _restored(sampler: Sampler[Any], saved: Mapping[str, Any]) -> tuple[Any, list[Any], int]:
    parts = [saved[name] for name in ChainRecord._fields if name in saved]
    state = restore(saved, get_type_hints(sampler.start)["return"])
    return state, [ChainRecord(*parts)] if parts else [], int(saved["tested"])
