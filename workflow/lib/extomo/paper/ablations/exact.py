"""The true posterior: all data at once, on an accurate solver, run to convergence."""

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.io.variables import SLOWNESS, grid_from, on_grid, survey_from, variable
from extomo.paper.posteriors import chains_dataset
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.given import sample_given
from extomo.paper.settings import Section, Services, goal_from, uniform_prior
from extomo.support.arrays import evenly

_TRACED_CELLS = 100_000  # draws times cells


def exact(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    intervals: int,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """On shortest paths, with `intervals` along each edge of a cell."""
    grid, survey, uniform = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    chains = sample_given(
        survey, grid, uniform, intervals=intervals, goal=goal_from(goal), seed=seed, **services
    )
    posterior = chains_dataset(grid, survey, uniform, chains, bins)
    return posterior.assign(_crossings(ShortestPath(grid, survey.geometry, intervals), chains))


def _crossings(forward: ShortestPath, chains: Chains) -> dict[str, xr.Variable]:
    """A cell that no ray crosses is free to be slow, which can leave a slow spot in a fast body."""
    draws = np.concatenate(chains.draws)
    draws = draws[evenly(len(draws), max(_TRACED_CELLS // forward.grid.size, 20))]
    crossed = np.array([forward.trace(each)[1].any(axis=0) for each in draws])
    with np.errstate(invalid="ignore"):
        means = [(draws * where).sum(axis=0) / where.sum(axis=0) for where in (crossed, ~crossed)]
    share = on_grid(forward.grid, crossed.mean(axis=0))
    return {"crossed": variable("y x", share, "share of draws in which a ray crosses it")} | {
        f"mean_if_{name}": variable(
            "y x",
            on_grid(forward.grid, mean),
            f"mean slowness of the draws in which it is {name}",
            SLOWNESS,
            missing="there is no such draw",
        )
        for name, mean in zip(("crossed", "bypassed"), means, strict=True)
    }
