"""Panels (f) and (h), on fast marching: by the paper's Metropolis recipe, and converged."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.io.variables import SLOWNESS, by_cell, geometry_from, grid_from, variable
from extomo.paper.ablations.converged import converged_posterior
from extomo.paper.posteriors import Cost, chains_dataset, map_variable, prior_attributes
from extomo.paper.results import prior_from, survey_from
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.metropolis import Metropolis
from extomo.paper.settings import Section, Services, uniform_prior
from extomo.paper.solvers.fmm import FastMarching
from extomo.paper.solvers.remarching import Remarching
from extomo.support.randomness import stream


def fmm_chain(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    fmm: Section,
    steps: int,
    burn_in: int,
    thin: int,
    step: float,
    seed: int,
    chain: int,
    services: Services,
) -> xr.Dataset:
    """One chain, started from its own draw of the prior. A `step` is in s/km."""
    grid, survey, bounds = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    forward = Remarching(grid, survey.geometry, **fmm)
    starts, label = bounds.draw(grid, 1, stream(seed, "fmm start", chain)), f"fmm {chain}"
    lengths = steps, burn_in, thin
    sampler = Metropolis(forward, survey, bounds, starts, [step], *lengths, label, seed=seed)
    run = run_chains(sampler, **services)
    return synthetic.assign(
        draws=map_variable(grid, run.draws[0], "slowness draws", SLOWNESS, "draw"),
        solves_by_draw=variable("draw", run.solves_by_draw, "solves so far"),
        acceptance_rate=variable("", run.acceptance[0], "share of moves accepted"),
    ).assign_attrs(prior_attributes(bounds), forward_solves=run.forward_solves)


def fmm_mcmc(chains: Sequence[xr.Dataset], *, bins: int) -> xr.Dataset:
    """Panel (f): join the chains, and judge whether they agree, with no help from symmetry."""
    pooled = Chains(
        draws=np.array([by_cell(chain["draws"]) for chain in chains]),
        acceptance=np.array([chain["acceptance_rate"] for chain in chains]),
        solves_by_draw=np.sum([chain["solves_by_draw"] for chain in chains], axis=0),
        forward_solves=sum(chain.attrs["forward_solves"] for chain in chains),
    )
    first, seconds = chains[0], sum(Cost.of(chain).processor_seconds for chain in chains)
    dataset = chains_dataset(grid_from(first), survey_from(first), prior_from(first), pooled, bins)
    return dataset.assign_attrs(processor_seconds=seconds)


def fmm_converged(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    fmm: Section,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Panel (h), which (f) aims at: by the exact sampler, on a surrogate fitted to the times."""
    forward = FastMarching(grid_from(synthetic), geometry_from(synthetic), **fmm)
    arguments = synthetic, forward, uniform_prior(prior), bins, goal, seed, services
    return converged_posterior(*arguments, symmetric=True)
