"""Panel (f) of Figure 12: the paper's Metropolis recipe on fast marching, converged or not."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.io.variables import SLOWNESS, by_cell, grid_from, on_grid, survey_from, variable
from extomo.paper.posteriors import chains_dataset, prior_attributes, prior_from
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.metropolis import metropolis
from extomo.paper.settings import Section, Services, uniform_prior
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
    run = metropolis(
        Remarching(grid, survey.geometry, **fmm),
        survey,
        (bounds.min, bounds.max),
        bounds.draw(grid, 1, stream(seed, "fmm start", chain)),
        steps=steps,
        burn_in=burn_in,
        thin=thin,
        step_sizes=[step],
        seed=seed,
        label=f"fmm {chain}",
        checkpoint=services["checkpoint"],
        progress=services["progress"],
    )
    return synthetic.assign(
        draws=variable("draw y x", on_grid(grid, run.draws[0]), "slowness draws", SLOWNESS),
        solves_by_draw=variable("draw", run.solves_by_draw, "solves so far"),
        acceptance_rate=variable("", run.acceptance[0], "share of moves accepted"),
    ).assign_attrs(prior_attributes(bounds), forward_solves=run.forward_solves)


def fmm_mcmc(chains: Sequence[xr.Dataset], *, bins: int) -> xr.Dataset:
    """Pool the chains, and judge whether they agree."""
    pooled = Chains(
        draws=np.array([by_cell(chain["draws"]) for chain in chains]),
        acceptance=np.array([chain["acceptance_rate"] for chain in chains]),
        solves_by_draw=np.sum([chain["solves_by_draw"] for chain in chains], axis=0),
        forward_solves=sum(chain.attrs["forward_solves"] for chain in chains),
    )
    first = chains[0]
    return chains_dataset(grid_from(first), survey_from(first), prior_from(first), pooled, bins)
