"""A survey's problem: its times and their derivatives, its effects and its noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse, stats

from extomo import Geometry, Grid, ShortestPath, Survey
from extomo.forward.graph import Tracer, sparse_rays
from extomo.forward.sweeps import Sweeps
from extomo.problem.effects import Effect, Effects, ellipse, isotropic_frame
from extomo.problem.expansion import Scale
from extomo.problem.noise import WILD_WIDTH, NoiseLaw, log_densities, robust_weights
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes
from extomo.survey.model.prior import AdaptivePrior

GRID, RING = Grid.square(2, 6), Geometry.ring(9, 0.9, 10)
HARMONICS = np.column_stack([np.cos(2 * RING.dips), np.sin(2 * RING.dips)])
BY_SHOT = RING.pairs[:, :1] == [0, 2]
EFFECTS = {
    "anisotropy": Effect(sparse.csr_array(HARMONICS), Scale(0.04), stretches=True),
    "shot": Effect(sparse.csr_array(BY_SHOT.astype(float)), Scale(0.1, 1.0), is_heavy=True),
}
PROBLEM = Problem(
    Survey(RING, RING.offsets, 0.05),
    AdaptivePrior(GRID, 0.05, 20, "section", 1.0, has_edges=False).expansion,
    TravelTimes(GRID, RING, Sweeps(GRID, RING, (6, 6)), scale=np.linspace(1, 1.2, GRID.size)),
    effects=Effects(EFFECTS),
)
SPREADS = np.sqrt(PROBLEM.variances.at(np.zeros(PROBLEM.variances.hypers)))
POINT, STEP = 0.3 * SPREADS * np.random.default_rng(1).standard_normal((2, SPREADS.size))


def test_sparse_rays_are_the_dense_ones():
    solver, model = ShortestPath(GRID, RING), np.random.default_rng(2).uniform(1, 3, GRID.size)
    np.testing.assert_allclose(sparse_rays(solver, model).toarray(), solver.trace(model)[1])


@pytest.mark.parametrize("solver", [PROBLEM.forward.solver, Tracer(ShortestPath(GRID, RING), True)])
def test_the_jacobian_is_that_of_differences(solver):
    problem = replace(PROBLEM, forward=replace(PROBLEM.forward, solver=solver))
    jacobian = problem.predict(POINT).jacobian()
    above, below = (problem.predict(POINT + h * STEP).data for h in (0.02, -0.02))
    errors = np.abs((above - below) / 0.04 - jacobian.apply(STEP))
    assert np.quantile(errors, 0.8) < 0.01 * np.std(jacobian.apply(STEP))
    dense = jacobian.apply(np.eye(STEP.size)).T
    np.testing.assert_allclose(jacobian.adjoint(above), above @ dense, atol=1e-3)
    np.testing.assert_allclose(jacobian.normal_matrix(), dense.T @ dense, atol=1e-3)


def test_the_accurate_solver_solves_the_same_problem_as_the_fast_one():
    accurate = PROBLEM.accurate_times(POINT[None])[0]
    np.testing.assert_allclose(accurate, PROBLEM.times(POINT), rtol=0.02)


def test_a_shots_delay_is_what_it_adds_to_its_own_times():
    without = replace(PROBLEM, effects=Effects({"anisotropy": EFFECTS["anisotropy"]}))
    added = PROBLEM.predict(POINT).data - without.predict(POINT[:-2]).data
    np.testing.assert_allclose(added, BY_SHOT @ POINT[PROBLEM.effects.places("shot")], atol=1e-12)


def test_robust_weights_give_the_gradient_of_the_mixtures_density():
    residuals, one = np.append(np.zeros(9), [0.5, 3, 4, 6, 40]), np.ones(1)
    above, below = (
        np.logaddexp(*log_densities(residuals + h, one, WILD_WIDTH * one, 0.02))
        for h in (1e-5, -1e-5)
    )
    pull = robust_weights(residuals, 0.02) ** 2 * residuals
    np.testing.assert_allclose(pull, (below - above) / 2e-5, atol=1e-6)


def test_tilted_anisotropy_gives_the_times_of_its_ellipse():
    coefficients, grid = np.array([0.06, -0.08]), Grid.square(2, 4)
    ratio, fast = ellipse(coefficients)
    times = ShortestPath(*isotropic_frame(grid, RING, coefficients), 24).times(np.ones(16))
    turned = (RING.receivers - RING.sources) @ [1, 1j] * np.exp(-1j * fast)
    assert ratio == pytest.approx(np.exp(0.2))
    exact = np.sqrt(turned.real**2 / ratio + turned.imag**2 * ratio)
    np.testing.assert_allclose(times, exact, 1e-3)
    first_order = RING.offsets * np.exp(HARMONICS @ coefficients)
    np.testing.assert_allclose(times, first_order, 0.011)


@pytest.mark.parametrize("share", [0, 0.08])
def test_the_errors_of_a_new_pick_include_wild_ones(share):
    ends = np.quantile(NoiseLaw().even_errors(1000, share, np.random.default_rng()), [0.05, 0.95])
    below = (1 - share) * stats.norm.cdf(ends) + share * stats.cauchy.cdf(ends, 0, WILD_WIDTH)
    np.testing.assert_allclose(below, [0.05, 0.95], atol=0.002)
