"""The linear algebra of a fit, and the scales that pilots learn, against dense algebra."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize

from extomo import Geometry, Grid, Survey
from extomo.forward.sweeps import Sweeps
from extomo.inference.linear import curvatures, damped_step, linear_errors
from extomo.inference.pilots import Course, Kind
from extomo.problem.effects import Effect, Effects
from extomo.problem.expansion import Scale
from extomo.problem.noise import NoiseLaw
from extomo.problem.problem import Problem
from extomo.problem.times import TravelTimes
from extomo.survey.model.prior import AdaptivePrior

GRID = Grid.square(10, 8)
COURSE = Course(cooling_steps=6, pilots=(8, 0), rounds=8)


def problem_of(stations):
    geometry = Geometry.all_pairs(np.random.default_rng(1).uniform(-5, 5, (stations, 2)))
    return Problem(
        Survey(geometry, 1.0, 1.0),
        AdaptivePrior(GRID, 0.05, 20, "map", 1.0, has_edges=False).expansion,
        TravelTimes(GRID, geometry, Sweeps(GRID, geometry, (7, 7))),
    )


def dense(jacobian):
    return jacobian.apply(np.eye(jacobian.spreads.size)).T


@pytest.mark.parametrize("stations", [9, 24], ids=["fewer data", "fewer coefficients"])
def test_the_step_and_the_draws_are_those_of_dense_algebra(stations):
    problem, rng = problem_of(stations), np.random.default_rng(4)
    count, size = problem.observed.size, problem.variances.fixed.size
    jacobian = problem.predict(np.zeros(size)).jacobian()
    jacobian = jacobian._replace(weights=rng.uniform(5, 20, count), spreads=np.full(size, 0.01))
    matrix = dense(jacobian)
    covariance, pull = (
        np.linalg.inv(np.eye(size) + matrix.T @ matrix),
        rng.normal(size=count) @ matrix,
    )
    step, _ = damped_step(jacobian, curvatures(jacobian), pull, 0.0, 0.0)
    np.testing.assert_allclose(step, covariance @ pull, atol=1e-3)
    # Each has a standard error of 1.1 %.
    spreads = linear_errors(jacobian, 4000, rng).std(axis=0)
    np.testing.assert_allclose(spreads, np.diag(covariance) ** 0.5, rtol=0.06)


@pytest.mark.long
def test_the_scales_and_the_noise_law_are_near_where_the_evidence_is_greatest():
    blank, rng = problem_of(40), np.random.default_rng(5)
    geometry, variances = blank.survey.geometry, blank.variances
    hypers = np.eye(variances.hypers)[0] * 1.5  # a strong field
    truth = np.sqrt(variances.at(hypers) - variances.fixed) * rng.normal(size=variances.fixed.size)
    sigma, logs = 0.02 * geometry.offsets**0.5, np.log(geometry.offsets)
    survey = Survey(geometry, blank.accurate_times(truth[None])[0] + rng.normal(0, sigma), 0.1)
    problem = replace(
        blank, survey=survey, noise_law=NoiseLaw(False, (logs.mean(), logs.var()), 1, 0.01)
    )
    pilots = Kind(problem, COURSE, 1).pilots(map)
    found, point = pilots.scales.sigma(problem), pilots.points.mean(axis=0)
    times, jacobian, _ = replace(problem, correction=pilots.correction).predict(point)
    rays = dense(jacobian()) / found[:, None]
    normal, pull = rays.T @ rays, rays.T @ ((survey.times - times) / found + rays @ point)

    def against(hypers):
        spreads = np.sqrt(variances.at(hypers))
        whole, scaled = np.eye(pull.size) + spreads[:, None] * normal * spreads, spreads * pull
        fitting = np.linalg.slogdet(whole)[1] - scaled @ np.linalg.solve(whole, scaled)
        return (fitting + hypers @ hypers) / 2

    best = minimize(against, pilots.scales.hypers, tol=0.05).fun
    assert against(pilots.scales.hypers) < best + 3 < against(0 * hypers)
    np.testing.assert_allclose(np.quantile(found / sigma, [0.1, 0.9]), 1, atol=0.25)


@pytest.mark.long
@pytest.mark.parametrize("size", [0.0, 0.15])
def test_shared_errors_get_their_size_and_an_odd_one_its_tail(size):
    blank, rng = problem_of(40), np.random.default_rng(6)
    geometry = blank.survey.geometry
    basis = sparse.csr_array((geometry.pairs[:, :1] == np.arange(30)).astype(float))
    delays = np.append(2.0, size * rng.standard_normal(29))
    times = geometry.offsets + basis @ delays + rng.normal(0, 0.05, len(geometry))
    effects = Effects({"shot": Effect(basis, Scale(0.05, 1.0), is_heavy=True)})
    problem = replace(blank, survey=Survey(geometry, times, 0.05), effects=effects)
    scales = Kind(problem, COURSE, 1).pilots(map).scales
    spreads = scales.spreads(problem, problem.structure(0, None, rng))[-30:]
    assert spreads[0] > 0.4 and abs(np.median(spreads) - size) < 0.02 + size / 2
