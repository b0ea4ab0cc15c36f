"""Panels (e) and (g): all data in one inversion, sampled until it converges."""

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.forward.graph import ShortestPath
from extomo.forward.interface import ForwardModel
from extomo.io.variables import SLOWNESS, by_cell, geometry_from, grid_from
from extomo.paper.posteriors import Cost, chains_dataset, map_variable
from extomo.paper.priors import Prior
from extomo.paper.results import prior_from, survey_from
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.persistent import cell_sampler
from extomo.paper.samplers.symmetry import images_of
from extomo.paper.settings import Section, Services, goal_from, uniform_prior
from extomo.support.arrays import Floats, evenly

_TRACED_CELLS = 100_000  # draws times cells


def converged_posterior(
    synthetic: xr.Dataset,
    forward: ForwardModel,
    prior: Prior,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
    symmetric: bool = False,
) -> xr.Dataset:
    """All data at once on `forward`, sampled until `goal` is met or its budget ends.

    If `forward` is `symmetric`, every draw counts for all its images under the test's symmetries.
    Stored rays that were traced at random are so only on average, and their images are pooled.
    """
    survey, grid = survey_from(synthetic), forward.grid
    images = images_of(grid, survey) if symmetric else None
    sampler = ExactSampler(forward, survey, prior, goal=goal_from(goal), seed=seed, images=images)
    dataset = chains_dataset(grid, survey, prior, run_chains(sampler, **services), bins, images)
    return Cost().added_to(dataset) if isinstance(forward, RayDictionary) else dataset


def joint_posterior(
    synthetic: xr.Dataset,
    grid_rays: xr.Dataset,
    *,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
) -> xr.Dataset:
    """Panel (e), whose forward model is that of panel (d): the least time over `grid_rays`."""
    rays, prior = list(by_cell(grid_rays["ray_length"])), prior_from(grid_rays)
    forward = RayDictionary(grid_from(synthetic), geometry_from(synthetic), rays)
    arguments = synthetic, forward, prior, bins, goal, seed, services
    return Cost.of(grid_rays).added_to(converged_posterior(*arguments, symmetric=True))


def exact(
    synthetic: xr.Dataset,
    *,
    prior: Section,
    intervals: int,
    bins: int,
    goal: Section,
    seed: int,
    services: Services,
    symmetric: bool = True,
) -> xr.Dataset:
    """Panel (g), the true posterior: on shortest paths, with `intervals` along a cell's edge."""
    grid, survey, uniform = grid_from(synthetic), survey_from(synthetic), uniform_prior(prior)
    images = images_of(grid, survey) if symmetric else None
    options: Section = {"seed": seed, "images": images, "intervals": intervals}
    sampler = cell_sampler(survey, grid, uniform, goal_from(goal), **options)
    chains = run_chains(sampler, **services)
    forward = ShortestPath(grid, survey.geometry, intervals)
    posterior = chains_dataset(grid, survey, uniform, chains, bins, images)
    return posterior.assign(_crossings(forward, np.concatenate(chains.draws)))


def _crossings(forward: ShortestPath, draws: Floats) -> dict[str, xr.Variable]:
    """A cell that no ray crosses is free to be slow, which can leave a slow spot in a fast body."""
    grid, missing = forward.grid, "there is no such draw"
    draws = draws[evenly(len(draws), max(_TRACED_CELLS // grid.size, 20))]
    crossed = np.array([forward.trace(each)[1].any(axis=0) for each in draws])
    words = "share of draws in which a ray crosses it"
    variables = {"crossed": map_variable(grid, crossed.mean(axis=0), words)}
    for name, where in (("crossed", crossed), ("bypassed", ~crossed)):
        with np.errstate(invalid="ignore"):
            mean = draws.sum(axis=0, where=where) / where.sum(axis=0)
        words = f"mean slowness of the draws in which it is {name}"
        variables[f"mean_if_{name}"] = map_variable(grid, mean, words, SLOWNESS, missing=missing)
    return variables
