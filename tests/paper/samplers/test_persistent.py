"""The chains for spline nodes and for large rough grids, on posteriors that are known."""

import numpy as np
import pytest
from scipy import stats

import extomo
from extomo import (
    FastMarching,
    Geometry,
    Goal,
    Grid,
    ShortestPath,
    Survey,
    UniformPrior,
    UniformVelocityPrior,
)
from extomo.paper.inversion import invert_survey
from extomo.paper.ring.posterior import GRID, PRIOR, ring_problem, ring_survey
from extomo.paper.samplers.budget import budget_for
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.hamiltonian import NOISE_PRIOR, Hamiltonian, Space
from extomo.paper.samplers.persistent import PersistentSampler
from extomo.paper.solvers.swept import SweptSolver, cell_problem
from extomo.paper.validation import mean_and_error
from extomo.support.randomness import stream

pytestmark = pytest.mark.long


def test_the_rings_solver_agrees_with_fast_marching_and_with_differences():
    solver, survey = SweptSolver(ring_problem(1)), ring_survey()
    point, *steps = np.random.default_rng(1).standard_normal((10, GRID.size))
    model = PRIOR.slowness(point)
    marched = FastMarching(GRID, survey.geometry, 12, "spline").times(model)
    assert np.sqrt(np.mean((solver.times(model) - marched) ** 2)) < 0.025
    evaluate = Hamiltonian.on_solver(solver, survey, Space.of(PRIOR, GRID)).replicas_at
    above, below = (evaluate(point + h * np.array(steps)).misfit for h in (3e-3, -3e-3))
    # The slope along a random step may be near zero, but its spread is the gradient's length.
    [gradient] = evaluate(point[None]).gradient
    errors = np.abs((above - below) / 6e-3 - np.dot(steps, gradient))
    assert np.median(errors) < 0.05 * np.linalg.norm(gradient)


@pytest.mark.parametrize(("field", "agrees"), [("spline", True), ("cells", False)])
def test_two_nodes_have_the_posterior_of_quadrature(field, agrees):
    """Rays run along x, which is all that the model varies with. Cells are the control."""
    grid, x = Grid.regular((0, 2), (0, 1), 2, 1), np.array([0, 0.6, 1.3, 2])
    geometry = Geometry(np.column_stack([x, 0.5 + 0 * x]), [(0, 1), (1, 2), (2, 3)])
    survey, prior = Survey(geometry, [0.5, 0.42, 0.3], 0.04), UniformVelocityPrior(0.5, 3)
    goal = Goal(ess=1500, max_solves=60_000) if agrees else Goal(ess=50, max_solves=2000)
    found = invert_survey(survey, grid, prior, field=field, goal=goal, threads=1)

    nodes = np.reshape(np.meshgrid(*[0.5 + 2.5 * (np.arange(100) + 0.5) / 100] * 2), (2, -1))
    along = np.linspace(x[:-1], x[1:], 41)
    # The weight of all nodes from the second on: the cubic B-spline is a sum of four uniforms.
    beyond = sum(
        stats.irwinhall(4).pdf((along[1:] + along[:-1]) / 2 - at + 2) for at in (1.5, 2.5, 3.5)
    )
    velocity = nodes[0] + (nodes[1] - nodes[0]) * beyond[..., None]
    mass = np.exp(-survey.misfit(np.mean(np.diff(x)[:, None] / velocity, axis=0).T))
    mean = nodes @ mass / mass.sum()
    std = np.sqrt((nodes - mean[:, None]) ** 2 @ mass / mass.sum())
    errors = [found["velocity_mean"].values[0] - mean, found["velocity_std"].values[0] - std]
    assert (np.abs(errors / std).max() < 0.1) == agrees


def test_inferred_noise_and_a_correlated_prior_have_the_posterior_of_weighted_draws():
    """The reference weights prior draws by the likelihood with the noise integrated out."""
    grid, geometry = Grid.square(2, 2), Geometry.ring(5, 0.9)
    forward, prior = ShortestPath(grid, geometry, 2), extomo.CorrelatedPrior(1.0, 3.0, (1.5, 1.0))
    times = forward.times([1.5, 2.0, 2.5, 1.8]) + 0.6 * np.cos(2.5 * np.arange(10))
    survey, models = Survey(geometry, times, 0.1), prior.draw(grid, 200_000, stream(2))
    shape, rate = NOISE_PRIOR[0] + 5, NOISE_PRIOR[1] + survey.misfit(forward.times(models))
    expected = np.average(np.column_stack([models, models**2, shape / rate]), 0, rate**-shape)
    options = {"goal": Goal(max_solves=40_000), "infer_noise": True, "stop_early": False, "seed": 1}
    chains = run_chains(PersistentSampler(cell_problem(survey, grid, prior, 2), prior, **options))
    mean, error = mean_and_error(np.dstack([chains.draws, chains.draws**2, chains.noise**-2]))
    assert np.all(np.abs(mean - expected) < 4.5 * error)
    assert np.all(error < 0.025 * expected)


def test_only_chains_that_diffuse_warm_up_again_with_a_longer_momentum():
    grid, geometry, prior = Grid.square(2, 2), Geometry.ring(4, 0.9), UniformPrior(1, 3)
    problem = cell_problem(Survey(geometry, 2 * geometry.offsets, 0.1), grid, prior, 2)
    sampler = PersistentSampler(problem, prior, goal=Goal(max_solves=10**6), seed=1)
    state = sampler.start()._replace(window=6, drawn=1000)
    draws = stream(1).standard_normal((4, 1000, 1))
    mixed, diffusing = (Chains(d, np.ones(4), np.ones(1000), 1) for d in (draws, draws.cumsum(1)))
    assert sampler.revised(state, mixed) is state
    longer = sampler.revised(state, diffusing)
    assert longer.steps > state.steps and sampler.step(longer)[1] is None


def test_a_large_rough_grid_is_sampled_on_the_same_shortest_paths():
    geometry = Geometry.ring(6, 3.0)
    survey, goal = Survey(geometry, 1.5 * geometry.offsets, 0.1), Goal(max_solves=4000)
    found = invert_survey(survey, Grid.square(7, 9), UniformPrior(0.2, 4), goal=goal)
    assert found.solver_error < 0.01 and "POOR FIT" not in found.warning
    assert found.forward_solves < 5000


def test_only_a_budget_that_was_not_given_grows():
    assert budget_for(Goal().max_solves, 49) == 50_000 == budget_for(50_000, 441)
    assert budget_for(Goal(ess=800).max_solves, 441) > budget_for(Goal().max_solves, 196) > 10**6
