"""Models on spline nodes, large rough grids, and the variational methods beside them."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import extomo
from extomo import FastMarching, Geometry, Goal, Grid, Survey, UniformPrior, UniformVelocityPrior
from extomo.paper.posteriors import diagnostic_attributes
from extomo.paper.ring.posterior import GRID, PRIOR, ring_problem, ring_survey
from extomo.paper.samplers.budget import budget_for
from extomo.paper.samplers.diagnostics import Chains
from extomo.paper.samplers.variational import fit_gaussian
from extomo.problem.noise import Noise

pytestmark = pytest.mark.long


def test_the_velocity_prior_is_uniform_in_velocity():
    velocities = 1 / UniformVelocityPrior(0.5, 3).draw(GRID, 10, np.random.default_rng(1))
    assert stats.kstest(velocities.ravel(), stats.uniform(0.5, 2.5).cdf).pvalue > 0.01


def test_the_rings_solver_agrees_with_fast_marching_and_with_differences():
    problem, rng, noise = ring_problem(1), np.random.default_rng(1), Noise(1.0, 0.0)
    likelihood, (point, *steps) = problem.likelihood(), rng.standard_normal((10, GRID.size))
    marched = FastMarching(GRID, ring_survey().geometry, 12, "spline").times(PRIOR.slowness(point))
    assert np.sqrt(np.mean((likelihood.times(point) - marched) ** 2)) < 0.025
    above, below = np.array(
        [
            [likelihood.misfit(likelihood.times(point + h * step), noise) for step in steps]
            for h in (3e-3, -3e-3)
        ]
    )
    # The slope along a random step may be near zero, but its spread is the gradient's length.
    gradient = likelihood.gradient(point, noise)
    errors = np.abs((above - below) / 6e-3 - np.dot(steps, gradient))
    assert np.median(errors) < 0.05 * np.linalg.norm(gradient)


@pytest.mark.parametrize(("field", "agrees"), [("spline", True), ("cells", False)])
def test_two_nodes_have_the_posterior_of_quadrature(field, agrees):
    """Rays run along x, which is all that the model varies with. Cells are the control."""
    grid, x = Grid.regular((0, 2), (0, 1), 2, 1), np.array([0, 0.6, 1.3, 2])
    geometry = Geometry(np.column_stack([x, 0.5 + 0 * x]), [(0, 1), (1, 2), (2, 3)])
    survey, prior = Survey(geometry, [0.5, 0.42, 0.3], 0.04), UniformVelocityPrior(0.5, 3)
    goal = Goal(ess=1500, max_solves=60_000) if agrees else Goal(ess=50, max_solves=2000)
    found = extomo.invert(survey, grid, prior, field=field, goal=goal, threads=1)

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


def test_a_mesh_too_coarse_for_the_errors_is_said_to_be():
    draws = np.random.default_rng(1).random((4, 2000, 1))
    chains = Chains(draws, np.ones(4), np.ones(2000), 1, details={"solver_error": 0.2})
    assert "warning" not in diagnostic_attributes(chains)
    coarse = replace(chains, details={"solver_error": 0.5})
    assert "COARSE MESH" in diagnostic_attributes(coarse)["warning"]


def test_a_large_rough_grid_is_sampled_on_the_same_shortest_paths():
    geometry = Geometry.ring(6, 3.0)
    survey, goal = Survey(geometry, 1.5 * geometry.offsets, 0.1), Goal(max_solves=4000)
    found = extomo.invert(survey, Grid.square(7, 9), UniformPrior(0.2, 4), goal=goal)
    assert found.solver_error < 0.01 and "POOR FIT" not in found.warning
    assert found.forward_solves < 5000


def test_only_a_budget_that_was_not_given_grows():
    assert budget_for(Goal().max_solves, 49) == 50_000 == budget_for(50_000, 441)
    assert budget_for(Goal(ess=800).max_solves, 441) > budget_for(Goal().max_solves, 196) > 10**6


@pytest.mark.parametrize("full_rank", [True, False])
def test_variational_inference_finds_a_gaussian_or_its_conditional_widths(full_rank):
    rng = np.random.default_rng(1)
    rays, data = 2 * rng.standard_normal((3, 5)), 3 * rng.standard_normal(3)
    precision = np.eye(5) + rays.T @ rays
    linked = np.full((5, 5), full_rank)
    fit = fit_gaussian(lambda x: rays.T @ (rays @ x - data), linked, rng, solves=20_000, rate=0.03)
    expected = np.linalg.inv(precision) if full_rank else np.diag(1 / np.diag(precision))
    np.testing.assert_allclose(fit.mean, np.linalg.solve(precision, rays.T @ data), atol=0.05)
    np.testing.assert_allclose(fit.root @ fit.root.T, expected, atol=0.04)
