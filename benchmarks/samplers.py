"""Effective draws per second on the 7 × 7 posterior, for several samplers on the same solver."""

import time
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import harness
import numpy as np
from harness import GRID, PRIOR, RING, SEED, disc_survey, write_table

from extomo import Goal, ShortestPath
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler, best_fit
from extomo.paper.samplers.hamiltonian import Hamiltonian, Space
from extomo.paper.samplers.metropolis import Metropolis
from extomo.paper.samplers.symmetry import symmetries_of
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

SOLVES = 1_000_000
WALKERS, SEEDS = 100, 4
FORWARD, SURVEY = ShortestPath(GRID, RING, 8), disc_survey()
OURS = ExactSampler(FORWARD, SURVEY, PRIOR, seed=SEED)


def ours(solves: int) -> Chains:
    return run_chains(replace(OURS, goal=Goal(max_solves=solves)))


def plain(solves: int, temper: bool) -> Chains:
    """The same Hamiltonian moves on the solver itself, until they converge."""
    return run_chains(replace(OURS, goal=Goal(max_solves=solves), surrogate=False, temper=temper))


def papers_recipe(solves: int) -> Chains:
    starts = PRIOR.draw(GRID, 4, stream(SEED, "starts"))
    sizes = {"steps": solves // 4, "burn_in": solves // 10, "thin": 30, "step_sizes": [0.5]}
    return run_chains(
        Metropolis(FORWARD, SURVEY, PRIOR, starts, seed=SEED, label="benchmark", **sizes)
    )


def ensemble(solves: int) -> Chains:
    """Vectorised, with the differential-evolution moves that emcee advises for many modes.

    It starts in a small ball around the best fit, as advised too. It moves in the prior's latent
    field, so that no proposal is lost outside the bounds.
    """
    import emcee

    def log_density(latent: Floats) -> Floats:
        return -SURVEY.misfit(FORWARD.times(PRIOR.slowness(latent))) - np.sum(latent**2, axis=1) / 2

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, GRID.size, log_density, moves=moves, vectorize=True)
    space = Space.of(PRIOR, GRID)
    best = space.mean + best_fit(FORWARD, SURVEY, space).point @ space.basis
    start = best + 1e-2 * stream(SEED, "walkers").standard_normal((WALKERS, GRID.size))
    kept = solves // WALKERS // 10
    state = emcee.State(start, random_state=np.random.RandomState(SEED).get_state())
    sampler.run_mcmc(state, kept, thin_by=10)
    draws = PRIOR.slowness(sampler.get_chain(discard=kept * 2 // 5)).swapaxes(0, 1)
    return Chains(draws, sampler.acceptance_fraction, np.empty(0), solves)


def over_seeds(folder: Path) -> tuple[Floats, float]:
    """Write our cost for each seed. Returns the cells' means and mean variance from the others."""
    rows, kept, move = [], [], Hamiltonian.move

    def counted(self: Hamiltonian, *arguments: Any) -> Any:
        nonlocal steps
        steps += arguments[1].size * arguments[3]  # replicas times steps
        return move(self, *arguments)

    for seed in range(SEED, SEED + SEEDS):
        steps = 0
        with mock.patch.object(Hamiltonian, "move", counted):
            chains = run_chains(replace(OURS, seed=seed))
        rows.append(
            {
                "seed": seed,
                "converged": chains.converged,
                "solves": chains.forward_solves,
                "leapfrog_steps": steps,  # all but a few thousand are on the surrogate
            }
        )
        if seed != SEED:
            kept.append(chains.draws.reshape(-1, *GRID.shape))
    write_table(folder / "seeds.csv", rows)
    images = [symmetry.of_maps(np.concatenate(kept)) for symmetry in symmetries_of(SURVEY)]
    draws = np.concatenate(images).reshape(-1, GRID.size)
    return draws.mean(axis=0), draws.var(axis=0).mean()


def main(folder: Path) -> None:
    harness.require("emcee")
    rows, (true_mean, variance) = [], over_seeds(folder)
    samplers = {
        "extomo": ours,
        "hamiltonian": partial(plain, temper=False),
        "tempered hamiltonian": partial(plain, temper=True),
        "metropolis": papers_recipe,
        "emcee": ensemble,
    }
    for name, sample in samplers.items():
        sample(2000)  # compiles
        start = time.process_time()
        chains = sample(Goal.max_solves if sample is ours else SOLVES)
        seconds = time.process_time() - start
        error = harness.rms(chains.draws.mean(axis=(0, 1)) - true_mean)
        rows.append(
            {
                "sampler": name,
                "solves": chains.forward_solves,
                "seconds": seconds,
                "worst_rhat": chains.worst_rhat,
                "least_ess": chains.least_ess,
                "ess_per_second": chains.least_ess / seconds,
                "ess_is": "an estimate" if chains.converged else "an upper bound: not converged",
                "rms_error_of_mean": error,
                # ESS counts even a stuck walker as one draw. This count does not.
                "draws_for_that_error": variance / error**2,
            }
        )
    write_table(folder / "samplers.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
