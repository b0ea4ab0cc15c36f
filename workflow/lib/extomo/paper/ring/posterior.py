"""The ring test, in km and s, and its exact posterior."""

import numpy as np
import xarray as xr

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.io.variables import DENSITY, on_grid, variable
from extomo.paper.posteriors import chains_dataset, velocity_variables
from extomo.paper.priors import UniformVelocityPrior
from extomo.paper.samplers.given import sample_given, spline_problem
from extomo.paper.settings import Section, Services, goal_from
from extomo.paper.solvers.disc import disc_times
from extomo.paper.solvers.fmm import FastMarching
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
    chains = sample_given(
        survey, GRID, PRIOR, seed=seed, goal=goal_from(goal), field="spline", **services
    )
    truth = np.where(np.hypot(*GRID.centres.T) <= DISC_RADIUS, _INSIDE, _OUTSIDE)
    label = "true velocity at the node"
    dataset = chains_dataset(GRID, survey, PRIOR, chains).assign(
        velocity_variables(GRID, chains.draws)
        | {"true_velocity": variable("y x", on_grid(GRID, truth), label, DENSITY)}
    )
    models = np.concatenate(chains.draws[:, :: -max(chains.draws.shape[1] // _CHECKED_DRAWS, 1)])
    marched = FastMarching(GRID, survey.geometry, _CHECKING_INTERVALS, "spline").times(models)
    problem = ring_problem(seed)
    parts = problem.likelihood().spline.slowness(models)
    swept = np.array([problem.solver.solve(each)[0] for each in parts])
    error = float(np.sqrt(np.mean(((swept - marched) / survey.sigma) ** 2)))
    dataset.attrs |= {"title": "The ring test", "field": "spline", "uncorrected_error": error}
    return dataset
