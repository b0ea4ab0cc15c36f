"""The ring test, in km and s, and its exact posterior."""

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.paper.posteriors import VELOCITY, chains_dataset, map_variable, velocity_variables
from extomo.paper.priors import UniformVelocityPrior
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.persistent import spline_sampler
from extomo.paper.settings import Section, Services, goal_from
from extomo.paper.solvers.disc import disc_times
from extomo.paper.solvers.fmm import FastMarching
from extomo.paper.solvers.swept import SweptSolver, spline_problem
from extomo.problem.problem import Problem

GRID = Grid.square(10.5, 21)  # its cells' centres are the nodes
PRIOR = UniformVelocityPrior(0.5, 3.0)
RING_RADIUS, DISC_RADIUS = 4.0, 2.0
_INSIDE, _OUTSIDE = 1.0, 2.0  # velocities
_CHECKED_DRAWS, _CHECKING_INTERVALS = 8, 16  # the first is of each chain


def ring_survey() -> Survey:
    """All 120 times between 16 stations, free of noise and of any mesh."""
    geometry = Geometry.ring(16, RING_RADIUS)
    times = disc_times(geometry, DISC_RADIUS, 1 / _INSIDE, 1 / _OUTSIDE)
    return Survey(geometry, times, np.array(0.05))


def ring_problem(seed: int) -> Problem:
    """With the solver that the sampler uses."""
    return spline_problem(ring_survey(), GRID, PRIOR, seed)


def ring_posterior(*, goal: Section, seed: int, services: Services) -> xr.Dataset:
    """On the nodes. `uncorrected_error`, in σ, is the solver's against fine fast marching."""
    survey = ring_survey()
    sampler = spline_sampler(survey, GRID, PRIOR, goal_from(goal), seed=seed)
    chains = run_chains(sampler, **services)
    truth = np.where(np.hypot(*GRID.centres.T) <= DISC_RADIUS, _INSIDE, _OUTSIDE)
    dataset = chains_dataset(GRID, survey, PRIOR, chains)
    dataset.update(velocity_variables(GRID, chains.draws))
    dataset["true_velocity"] = map_variable(GRID, truth, "true velocity at the node", VELOCITY)
    models = np.concatenate(chains.draws[:, :: -max(chains.draws.shape[1] // _CHECKED_DRAWS, 1)])
    marched = FastMarching(GRID, survey.geometry, _CHECKING_INTERVALS, "spline").times(models)
    swept = SweptSolver(sampler.problem).times(models)
    error = float(np.sqrt(np.mean(((swept - marched) / survey.sigma) ** 2)))
    dataset.attrs |= {"title": "The ring test", "field": "spline", "uncorrected_error": error}
    return dataset
