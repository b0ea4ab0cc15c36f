"""Panel (f) of Figure 12: the paper's Metropolis recipe on fast marching, converged or not."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.forward.fmm import FastMarching
from extomo.io.posterior import chains_dataset
from extomo.io.variables import (
    SLOWNESS,
    by_cell,
    grid_from,
    on_grid,
    prior_attributes,
    prior_from,
    survey_from,
    variable,
)
from extomo.paper.settings import Section, uniform_prior
from extomo.randomness import stream
from extomo.sampling.chains import Chains
from extomo.sampling.metropolis import metropolis
from extomo.sampling.monitor import Progress, Store


def fmm_chain(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    fmm: Section,
    mcmc: Section,
    seed: int,
    chain: int,
    checkpoint: Store | None = None,
    progress: Progress | None = None,
) -> xr.Dataset:
    """One chain, started from its own draw of the prior."""
    grid, survey, bounds = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    run = metropolis(
        FastMarching(grid, survey.geometry, fmm["intervals"]),
        survey,
        (bounds.min, bounds.max),
        bounds.draw(grid, 1, stream(seed, "fmm start", chain)),
        steps=mcmc["steps"],
        burn_in=mcmc["burn_in"],
        thin=mcmc["thin"],
        step_sizes=[mcmc["step"]],
        seed=seed,
        label=f"fmm {chain}",
        checkpoint=checkpoint,
        progress=progress,
    )
    return synthetic.assign(
        draws=variable("draw y x", on_grid(grid, run.draws[0]), "slowness draws", SLOWNESS),
        solves_by_draw=variable("draw", run.solves_by_draw, "solves so far"),
        acceptance_rate=variable("", run.acceptance[0], "share of moves accepted"),
    ).assign_attrs(prior_attributes(bounds), forward_solves=run.forward_solves)


def fmm_mcmc(chain_datasets: Sequence[xr.Dataset], *, bins: int) -> xr.Dataset:
    chains = Chains(
        draws=np.array([by_cell(chain["draws"]) for chain in chain_datasets]),
        acceptance=np.array([chain["acceptance_rate"] for chain in chain_datasets]),
        solves_by_draw=np.sum([chain["solves_by_draw"] for chain in chain_datasets], axis=0),
        forward_solves=sum(chain.attrs["forward_solves"] for chain in chain_datasets),
    )
    first = chain_datasets[0]
    return chains_dataset(grid_from(first), survey_from(first), prior_from(first), chains, bins)
