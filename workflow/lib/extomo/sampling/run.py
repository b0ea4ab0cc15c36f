"""One run of the exact sampler: its problem, its state between rounds, and how a round is made."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, fields
from typing import Any, Self, get_type_hints

import numpy as np

from extomo.arrays import Floats
from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.lanes import LANES
from extomo.model.survey import Survey
from extomo.randomness import stream
from extomo.sampling.chains import Goal
from extomo.sampling.correction import Correction, TrueRung
from extomo.sampling.hamiltonian import Hamiltonian
from extomo.sampling.space import Space
from extomo.sampling.surrogate import RayPool
from extomo.sampling.tempering import Ladder, Leg, Tempering, Walkers


@dataclass(frozen=True)
class Switches:
    """Parts of the sampler that checks turn off. Without `correct` it is not exact."""

    surrogate: bool = True
    temper: bool = True
    learn_rays: bool = True
    correct: bool = True
    stop_early: bool = True


@dataclass
class State:
    """All that is needed to go on after a round: arrays, numbers, and named tuples of those."""

    space: Space
    ladder: Ladder
    walkers: Walkers
    true: TrueRung
    pool: RayPool
    curvature: Floats
    on_surrogate: bool
    forward_solves: int
    draws: Floats  # (chain, draw, cell), and the next three by draw too
    precision: Floats
    solves_by_draw: Floats
    rates: Floats  # (chain, 2): accepted moves and corrections, summed over draws
    recent: Floats  # (chain, iteration, cell): the last of warm-up, to judge mixing
    quality: Floats  # the surrogate's expected acceptance, round by round
    round: int = 0
    warm_up_rounds: int = 0  # since the solver under the ladder last changed
    warm_up_solves: int = 0
    thin: int = 0  # 0 until warm-up ends
    checked_draws: int = 0

    def flattened(self) -> dict[str, Any]:
        flat: dict[str, Any] = {}
        for name, value in vars(self).items():
            parts = value._asdict() if isinstance(value, tuple) else {"": value}  # type: ignore[attr-defined]
            flat |= {f"{name}.{part}": array for part, array in parts.items()}
        return flat

    @classmethod
    def restored(cls, flat: dict[str, Any]) -> Self:
        kinds = get_type_hints(cls)
        return cls(
            *(
                kinds[name](*(flat[f"{name}.{part}"] for part in kinds[name]._fields))
                if f"{name}." not in flat
                else flat[f"{name}."]
                for name in (field.name for field in fields(cls))
            )
        )


@dataclass(frozen=True)
class Run:
    """What stays fixed. `spread` is a `map` that may use threads."""

    forward: ForwardModel
    survey: Survey
    goal: Goal
    infer_noise: bool
    switches: Switches
    seed: int
    spread: Callable[[Callable[..., Any], Iterable[Any]], Iterable[Any]]

    def solver(self, state: State) -> ForwardModel:
        return state.pool.dictionary(self.forward) if state.on_surrogate else self.forward

    def tempering(self, state: State, solver: ForwardModel) -> Tempering:
        moves, correction = Hamiltonian(solver, self.survey, state.space), None
        if state.on_surrogate and state.thin and self.switches.correct:
            on_solver = Hamiltonian(self.forward, self.survey, state.space)
            correction = Correction(self.forward, self.survey, on_solver, moves)
        # Marched times jump where the stencil changes order. Bolder moves then go further.
        acceptance = 0.65 if self.forward.least_over_rays else 0.4
        return Tempering(
            moves,
            self.survey,
            state.ladder,
            self.infer_noise,
            state.on_surrogate,
            acceptance,
            correction,
        )

    def advance(self, state: State, tempering: Tempering, records: int, thin: int) -> Leg:
        """One round. Chains go in teams that fill the vector lanes, whatever the threads."""
        in_lanes = state.on_surrogate or isinstance(self.forward, RayDictionary)
        size = max(LANES // state.ladder.betas.size, 1) if in_lanes else 1

        def advance_team(first: int) -> Leg:
            team = Walkers(*(array[first : first + size] for array in state.walkers))
            true = TrueRung(*(array[first : first + size] for array in state.true))
            rng = stream(self.seed, "round", state.round, first)
            return tempering.advance(team, true, records, thin, not state.thin, rng)

        legs = self.spread(advance_team, range(0, self.goal.chains, size))
        leg = Leg(*map(np.concatenate, zip(*legs, strict=True)))
        state.round += 1
        state.forward_solves += int(leg.forward_solves.sum())
        return leg
