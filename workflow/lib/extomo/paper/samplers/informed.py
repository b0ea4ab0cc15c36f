"""Many short chains whose proposals are made on known rays, and judged on the true solver.

A step is a few Hamiltonian moves on the least time over the rays, and then one true solve to accept
or reject where they led (Christen & Fox 2005). Whatever the rays, it keeps the true posterior.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from extomo.forward.dictionary import RayDictionary
from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import ChainRecord, Sampler
from extomo.paper.samplers.hamiltonian import Hamiltonian, Space, average_hessian
from extomo.paper.samplers.surrogate import RayPool, useful_rays
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

# The mass, the step size and any new rays are settled in these first steps, and then stay fixed.
_ADAPTING_STEPS = 250
_MOVES, _LEAPFROG_STEPS = 2, 12
_MOVE_ACCEPTANCE, _TRUE_ACCEPTANCE = 0.65, 0.25
_MODELS_FOR_MASS = 32


class InformedState(NamedTuple):
    """The chains and their tuning. It holds one random stream, so it cannot be a checkpoint."""

    points: Floats  # (chain, axis)
    misfit: Floats  # (chain,): on the true solver
    pool: RayPool
    surrogate: RayDictionary
    space: Space
    hessian: Floats  # (cell, cell)
    accepted: Floats  # (chain,)
    rng: np.random.Generator
    step_size: float = 0.1
    done: int = 0


@dataclass(frozen=True, eq=False)
class InformedSampler(Sampler[InformedState]):
    """One chain from each row of `starts[chain, cell]`, with its state after each of the `steps`.

    `rays[datum]` has shape (ray, cell). With `learn_rays`, each solve adds its own rays to them.
    """

    forward: ForwardModel
    survey: Survey
    prior: UniformPrior
    starts: Floats
    rays: Sequence[Floats]
    steps: int
    learn_rays: bool = False

    def start(self) -> InformedState:
        """At `starts`, for a solve each."""
        (chains, cells), pool = self.starts.shape, RayPool.of(self.rays)
        space, points = Space.of(self.prior, self.forward.grid), self.prior.latent(self.starts)
        surrogate, rng = pool.dictionary(self.forward), stream(self.seed, "informed")
        misfit, pool = self._solve(space.slowness(points), pool, surrogate, self.learn_rays)
        hessian = np.zeros((cells, cells))
        return InformedState(points, misfit, pool, surrogate, space, hessian, np.zeros(chains), rng)

    def step(self, state: InformedState) -> tuple[InformedState, ChainRecord] | None:
        """One proposal for each chain."""
        points, misfit, pool, surrogate, space, hessian, accepted, rng, step_size, done = state
        if done == self.steps:
            return None
        if done <= _ADAPTING_STEPS:
            surrogate = pool.dictionary(self.forward) if self.learn_rays else surrogate
            models, derivatives = space.linearise(points[:_MODELS_FOR_MASS])
            share, lengths = max(0.2, 1 / (1 + done)), surrogate.trace(models)[1]
            hessian = average_hessian(hessian, share, derivatives, lengths, self.survey.sigma)
            space, rotation = space.aligned_with(hessian)
            points = points @ rotation
        moves, chains = Hamiltonian.on_solver(surrogate, self.survey, space), len(points)
        start = moved = moves.replicas_at(points)
        # Some steps are far shorter, so that a chain creeps on where the rays mislead it.
        is_full = rng.random(chains) < 0.7
        sizes = step_size * np.where(is_full, 1, 10 ** rng.uniform(-1.5, 0, chains))
        for _ in range(_MOVES):
            jitter = rng.uniform(0.6, 1.4, chains)
            moved, chance = moves.move(moved, np.ones(chains), sizes * jitter, _LEAPFROG_STEPS, rng)

        learning = self.learn_rays and done < _ADAPTING_STEPS
        proposed, pool = self._solve(space.slowness(moved.points), pool, surrogate, learning)
        log_ratio = (moved.misfit - proposed) - (start.misfit - misfit)
        accept = (-rng.standard_exponential(chains) < log_ratio) & (moved.points != points).any(1)
        if done < _ADAPTING_STEPS and is_full.any():
            surplus = chance[is_full].mean() - _MOVE_ACCEPTANCE
            # Rays that stay wrong call for steps short enough to pass the solver too.
            if not self.learn_rays:
                surplus = min(surplus, 3 * (accept[is_full].mean() - _TRUE_ACCEPTANCE))
            step_size *= np.exp(surplus / np.sqrt(1 + done / 4))
        points = np.where(accept[:, None], moved.points, points)
        misfit, accepted = np.where(accept, proposed, misfit), accepted + accept
        state = InformedState(
            points, misfit, pool, surrogate, space, hessian, accepted, rng, step_size, done + 1
        )
        return state, ChainRecord(space.slowness(points)[:, None])

    def work(self, state: InformedState) -> tuple[int, int]:
        """In steps of a chain."""
        return state.done, self.steps

    def chains(self, state: InformedState, record: ChainRecord) -> Chains:
        """A step is one true solve, and several steps on the rays."""
        solves = len(self.starts) * (np.arange(self.steps) + 2.0)
        chains = Chains(record.slowness, state.accepted / self.steps, solves, int(solves[-1]))
        on_rays = len(self.starts) * self.steps * (_MOVES * _LEAPFROG_STEPS + 1)
        return replace(chains, surrogate_steps=on_rays)

    def _solve(
        self, models: Floats, pool: RayPool, surrogate: RayDictionary, learning: bool
    ) -> tuple[Floats, RayPool]:
        """The true misfit of `models[chain, cell]`, and the pool with their rays if `learning`."""
        if not learning:
            return self.survey.misfit(self.forward.times(models)), pool
        # A model that fits badly teaches only the rays that matter at its own misfit.
        squares = 2 * self.survey.misfit(surrogate.times(models)) / len(self.rays)
        sigma = np.outer(np.sqrt(np.maximum(squares, 1)), self.survey.sigma)
        new, solves = useful_rays(self.forward, surrogate, models, sigma, self.map)
        return self.survey.misfit(solves.times), pool.joined([new])
