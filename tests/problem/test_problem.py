"""A survey's problem: its times and their derivatives, its effects and its noise."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from extomo import Geometry, Grid, ShortestPath, Survey
from extomo.forward.graph import Tracer, sparse_rays
from extomo.forward.sweeps import Sweeps
from extomo.problem.effects import Effects, ellipse, isotropic_frame
from extomo.problem.noise import WILD_WIDTH, NoiseLaw
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes
from extomo.survey.model.prior import AdaptivePrior

GRID, RING = Grid.square(2, 6), Geometry.ring(9, 0.9, 10)
PROBLEM = Problem(
    Survey(RING, RING.offsets, 0.05),
    AdaptivePrior(0.05, 20, "section", 1.0, 1.0).expansion(GRID),
    TravelTimes(GRID, RING, Sweeps(GRID, RING, (6, 6)), scale=np.linspace(1, 1.2, GRID.size)),
    effects=Effects(0.1, anisotropy_terms=2, delay=True, shots=(0, 2), usual_delay=0.07),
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
    dense = jacobian.dense()
    np.testing.assert_allclose(dense @ STEP, jacobian.apply(STEP), atol=1e-5)
    np.testing.assert_allclose(jacobian.normal_matrix(), dense.T @ dense, atol=1e-3)


def test_the_accurate_solver_solves_the_same_problem_as_the_fast_one():
    accurate = PROBLEM.accurate_times(POINT[None])[0]
    np.testing.assert_allclose(accurate, PROBLEM.times(POINT), rtol=0.02)


def test_a_delay_is_what_it_adds_to_every_time():
    without = replace(PROBLEM, effects=PROBLEM.effects.only({"anisotropy", 0, 2}))
    added = PROBLEM.predict(POINT).data - without.predict(np.delete(POINT, -3)).data
    np.testing.assert_allclose(added, PROBLEM.effects.of("delay", POINT)[0])
    assert added[0] == pytest.approx(0.07 + POINT[-3])


def test_tilted_anisotropy_gives_the_times_of_its_ellipse():
    coefficients, grid = np.array([0.06, -0.08]), Grid.square(2, 4)
    ratio, fast = ellipse(coefficients)
    times = ShortestPath(*isotropic_frame(grid, RING, coefficients), 24).times(np.ones(16))
    turned = (RING.receivers - RING.sources) @ [1, 1j] * np.exp(-1j * fast)
    assert ratio == pytest.approx(np.exp(0.2))
    exact = np.sqrt(turned.real**2 / ratio + turned.imag**2 * ratio)
    np.testing.assert_allclose(times, exact, 1e-3)
    first_order = RING.offsets * np.exp(
        coefficients @ Effects(0, anisotropy_terms=2).stretches(RING)
    )
    np.testing.assert_allclose(times, first_order, 0.011)


@pytest.mark.parametrize("share", [0, 0.08])
def test_the_errors_of_a_new_pick_include_wild_ones(share):
    ends = np.quantile(NoiseLaw().even_errors(1000, share, np.random.default_rng()), [0.05, 0.95])
    below = (1 - share) * stats.norm.cdf(ends) + share * stats.cauchy.cdf(ends, 0, WILD_WIDTH)
    np.testing.assert_allclose(below, [0.05, 0.95], atol=0.002)
