"""Many short chains whose proposals are made on known rays, and judged on the true solver.

A step is a few Hamiltonian moves on the least time over the rays, and then one true solve to accept
or reject where they led (Christen & Fox 2005). Whatever the rays, it keeps the true posterior.
"""

from collections.abc import Sequence

import numpy as np

from extomo.forward.interface import ForwardModel
from extomo.geometry.stations import Survey
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.adaptation import average_hessian
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.paper.samplers.hamiltonian import Hamiltonian
from extomo.paper.samplers.latent import to_latent
from extomo.paper.samplers.run import Run, Switches
from extomo.paper.samplers.space import Space
from extomo.paper.samplers.surrogate import RayPool
from extomo.paper.samplers.training import useful_rays
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.support.running import Progress

# The mass, the step size and any new rays are settled in these first steps, and then stay fixed.
ADAPTING_STEPS = 250
_MOVES, _LEAPFROG_STEPS, _MOVE_ACCEPTANCE = 2, 12, 0.65
EVALUATIONS_PER_STEP = _MOVES * _LEAPFROG_STEPS + 1  # on the known rays
_TRUE_ACCEPTANCE = 0.25
_MODELS_FOR_MASS = 32


def informed_chains(
    forward: ForwardModel,
    survey: Survey,
    prior: UniformPrior,
    starts: Floats,
    rays: Sequence[Floats],
    *,
    steps: int,
    learn_rays: bool,
    seed: int,
    progress: Progress | None = None,
) -> Chains:
    """One chain from each row of `starts[chain, cell]`, with its state after every step.

    `rays[datum]` has shape (ray, cell). With `learn_rays`, each solve adds its own rays to them.
    """
    chains, cells = starts.shape
    run = Run(forward, survey, Goal(), False, Switches(), seed, map)
    rng, space, pool = stream(seed, "informed"), Space.of(prior, forward.grid), RayPool.of(rays)
    points = to_latent(starts, prior)
    surrogate, hessian, step_size = pool.dictionary(forward), np.zeros((cells, cells)), 0.1
    draws, accepted = np.empty((chains, steps, cells)), np.zeros(chains)

    def true_misfit(points: Floats, learning: bool) -> tuple[Floats, RayPool]:
        models = space.slowness(points)
        if not learning:
            return survey.misfit(forward.times(models)), pool
        # A model that fits badly teaches only the rays that matter at its own misfit.
        roughness = np.sqrt(np.maximum(2 * survey.misfit(surrogate.times(models)) / len(rays), 1))
        new, solves = useful_rays(run, surrogate, models, roughness)
        return survey.misfit(solves.times), pool.joined([new])

    misfit, pool = true_misfit(points, learn_rays)
    for step in range(steps):
        if step <= ADAPTING_STEPS:
            surrogate = pool.dictionary(forward) if learn_rays else surrogate
            models, derivatives = space.linearise(points[:_MODELS_FOR_MASS])
            lengths = surrogate.trace(models)[1]
            share = max(0.2, 1 / (1 + step))
            hessian = average_hessian(hessian, share, derivatives, lengths, survey.sigma)
            space, rotation = space.aligned_with(hessian)
            points, moves = points @ rotation, Hamiltonian(surrogate, survey, space)
        start = moved = moves.replicas_at(points)
        # Some steps are far shorter, so that a chain creeps on where the rays mislead it.
        sizes = step_size * np.where(
            rng.random(chains) < 0.7, 1, 10 ** rng.uniform(-1.5, 0, chains)
        )
        for _ in range(_MOVES):
            jitter = rng.uniform(0.6, 1.4, chains)
            moved, chance = moves.move(moved, np.ones(chains), sizes * jitter, _LEAPFROG_STEPS, rng)

        proposed, pool = true_misfit(moved.points, learn_rays and step < ADAPTING_STEPS)
        log_ratio = (moved.misfit - proposed) - (start.misfit - misfit)
        accept = (-rng.standard_exponential(chains) < log_ratio) & (moved.points != points).any(
            axis=1
        )
        if step < ADAPTING_STEPS and (full := sizes == step_size).any():
            surplus = chance[full].mean() - _MOVE_ACCEPTANCE
            # Rays that stay wrong call for steps short enough to pass the solver too.
            if not learn_rays:
                surplus = min(surplus, 3 * (accept[full].mean() - _TRUE_ACCEPTANCE))
            step_size *= np.exp(surplus / np.sqrt(1 + step / 4))
        points = np.where(accept[:, None], moved.points, points)
        misfit = np.where(accept, proposed, misfit)
        draws[:, step] = space.slowness(points)
        accepted += accept
        if progress:
            progress(step + 1, steps, "informed steps")
    solves = chains * (np.arange(steps) + 2.0)
    return Chains(draws, accepted / steps, solves, int(solves[-1]))
