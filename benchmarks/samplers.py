"""Effective draws per second on the 7 × 7 posterior, for three samplers on the same solver."""

import time
from pathlib import Path

import harness
import numpy as np
from harness import GRID, PRIOR, RING, SEED, disc_survey, write_table

from extomo import Goal, ShortestPath
from extomo.arrays import Floats
from extomo.randomness import stream
from extomo.sampling.chains import Chains
from extomo.sampling.exact import sample_exact
from extomo.sampling.metropolis import metropolis

SOLVES = 1_000_000
WALKERS = 100
FORWARD, SURVEY = ShortestPath(GRID, RING, 8), disc_survey()


def ours(solves: int) -> Chains:
    return sample_exact(FORWARD, SURVEY, PRIOR, seed=SEED, goal=Goal(max_solves=solves))


def papers_recipe(solves: int) -> Chains:
    starts, bounds = PRIOR.draw(GRID, 4, stream(SEED, "starts")), (PRIOR.min, PRIOR.max)
    sizes = {"steps": solves // 4, "burn_in": solves // 10, "thin": 30, "step_sizes": [0.5]}
    return metropolis(FORWARD, SURVEY, bounds, starts, seed=SEED, label="benchmark", **sizes)


def ensemble(solves: int) -> Chains:
    """Vectorised, with the differential-evolution moves that emcee advises for many modes.

    It moves in the prior's latent field, so that no proposal is lost outside the bounds.
    """

    import emcee

    def log_density(latent: Floats) -> Floats:
        return -SURVEY.misfit(FORWARD.times(PRIOR.slowness(latent))) - np.sum(latent**2, axis=1) / 2

    moves = [(emcee.moves.DEMove(), 0.8), (emcee.moves.DESnookerMove(), 0.2)]
    sampler = emcee.EnsembleSampler(WALKERS, GRID.size, log_density, moves=moves, vectorize=True)
    start = stream(SEED, "walkers").standard_normal((WALKERS, GRID.size))
    kept = solves // WALKERS // 10
    state = emcee.State(start, random_state=np.random.RandomState(SEED).get_state())
    sampler.run_mcmc(state, kept, thin_by=10)
    draws = PRIOR.slowness(sampler.get_chain(discard=kept * 2 // 5)).swapaxes(0, 1)
    return Chains(draws, sampler.acceptance_fraction, np.empty(0), solves)


def main(folder: Path) -> None:
    harness.require("emcee")
    rows, reference = [], None
    for name, sample in {"extomo": ours, "metropolis": papers_recipe, "emcee": ensemble}.items():
        sample(2000)  # compiles
        start = time.process_time()
        chains = sample(Goal.max_solves if sample is ours else SOLVES)
        seconds, mean = time.process_time() - start, chains.draws.mean(axis=(0, 1))
        reference = mean if reference is None else reference
        rows.append(
            {
                "sampler": name,
                "solves": chains.forward_solves,
                "seconds": seconds,
                "worst_rhat": chains.worst_rhat,
                "least_ess": chains.least_ess,
                "ess_per_second": chains.least_ess / seconds,
                "ess_is": "an estimate" if chains.converged else "an upper bound: not converged",
                "rms_of_mean_from_extomo": harness.rms(mean - reference),
            }
        )
    write_table(folder / "samplers.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
