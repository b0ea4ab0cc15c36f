"""What the two fits of mixtures share: their product over the data, at each size of mixture."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import xarray as xr
from scipy.special import logsumexp, softmax

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Geometry, Survey
from extomo.io.variables import SLOWNESS, by_cell, grid_from, survey_from, variable
from extomo.paper.distances import cell_noise, measure_effect
from extomo.paper.posteriors import chains_dataset, prior_from
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.latent import to_latent
from extomo.paper.samplers.mixtures import MixtureRatio
from extomo.paper.samplers.product import sample_product
from extomo.support.randomness import stream
from extomo.support.running import Progress

_TEST_DRAWS = 20_000
_BY_SIZE = {
    "distance": ("mean distance to joint_posterior", SLOWNESS),
    "distance_noise": ("own sampling error", SLOWNESS),
    "residual": ("rms residual of the product, in sigma", "1"),
    "own_residual": ("rms residual of one mixture, in sigma", "1"),
    "worst_rhat": ("worst R-hat of the chains on the product", "1"),
    "is_converged": ("whether those chains met their goal", "1"),
    "solves_by_size": ("solves behind the mixtures", "1"),
}


class Fitted(NamedTuple):
    """A mixture for each datum, stacked, and the solves that they took."""

    ratios: MixtureRatio
    solves: int


def dictionaries(
    grid_rays: xr.Dataset, survey: Survey
) -> tuple[RayDictionary, list[RayDictionary]]:
    """The forward model of panels (d) and (e): for all data, and for each datum alone."""
    grid, rays, geometry = grid_from(grid_rays), by_cell(grid_rays["ray_length"]), survey.geometry
    alone = [
        RayDictionary(grid, Geometry(geometry.stations, pair[None]), [own])
        for pair, own in zip(geometry.pairs, rays, strict=True)
    ]
    return RayDictionary(grid, geometry, list(rays)), alone


def multiply_mixtures(
    by_size: Mapping[int, Fitted],
    forward: RayDictionary,
    grid_rays: xr.Dataset,
    joint_posterior: xr.Dataset,
    moves: int,
    seed: int,
    progress: Progress,
) -> xr.Dataset:
    """The posterior is that of the last size.

    Each size has its distance, in s/km, to `joint_posterior`, which perfect mixtures would give.
    """
    grid, survey, prior = forward.grid, survey_from(joint_posterior), prior_from(grid_rays)
    rows = []
    for ratios, solves in by_size.values():
        solves += grid_rays.attrs["forward_solves"]
        chains = sample_product(ratios, grid, prior, moves=moves, seed=seed, progress=progress)
        chains = replace(
            chains, forward_solves=solves, solves_by_draw=chains.solves_by_draw + solves
        )
        posterior = chains_dataset(grid, survey, prior, chains, joint_posterior.sizes["slowness"])
        some = chains.draws[:, :: max(chains.draws.shape[1] // 20, 1)].reshape(-1, grid.size)
        misfit = np.median(survey.misfit(forward.times(some)))
        rows.append(
            {
                "distance": measure_effect(posterior, joint_posterior).distance,
                "distance_noise": cell_noise(posterior).mean(),
                "residual": np.sqrt(2 * misfit / survey.times.size),
                "own_residual": _own_residual(ratios, forward, survey, prior, seed),
                "worst_rhat": chains.worst_rhat,
                "is_converged": int(chains.converged),
                "solves_by_size": solves,
            }
        )
    sizes = variable("components", list(by_size), "most Gaussians for a datum")
    return posterior.assign_coords(components=sizes).assign(
        {
            name: variable("components", [row[name] for row in rows], *described)
            for name, described in _BY_SIZE.items()
        }
    )


def _own_residual(
    ratios: MixtureRatio, forward: RayDictionary, survey: Survey, prior: UniformPrior, seed: int
) -> float:
    """How far each mixture's models miss its own datum, in σ rms. A true posterior's miss by 1."""
    models = prior.draw(forward.grid, _TEST_DRAWS, stream(seed, "mixture test"))
    parts = np.array_split(to_latent(models, prior), _TEST_DRAWS // 500)
    logs = np.concatenate([logsumexp(ratios.terms(part)[0], axis=1) for part in parts], axis=1)
    squares = ((forward.times(models) - survey.times) / survey.sigma) ** 2
    return float(np.sqrt(np.mean(np.sum(softmax(logs, axis=1) * squares.T, axis=1))))
