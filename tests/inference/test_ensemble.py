"""Randomised fits, on a posterior that is known, and what they say when they fail."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from extomo import Geometry, Grid, Survey
from extomo.inference import ensemble
from extomo.inference.ensemble import Ensemble
from extomo.inference.fit import Schedule, fit_problem
from extomo.problem.expansion import Expansion, Variances
from extomo.problem.ground import Ground, Product
from extomo.problem.problem import Problem
from extomo.support.running import Running

GRID, X = Grid.regular((0, 4), (0, 1), 4, 1), np.arange(5.0)
PAIRS = [(0, 1), (0, 2), (1, 3), (0, 3)]  # no ray reaches the last cell
SURVEY = Survey(Geometry(np.column_stack([X, 0.5 + 0 * X]), PAIRS), [1.1, 2.0, 1.8, 2.9], 0.05)


class GaussianPrior:
    """Independent cells of 1 ± 0.1. With rays along one row of them, the problem is linear."""

    def expansion(self, grid):
        basis = Product(*map(np.eye, grid.shape))
        ground = Ground.of(lambda latent: 1 + 0.1 * latent, np.zeros((1, grid.size)), [[basis]])
        return Expansion(grid, ground, Variances(np.ones(grid.size)), ground)


def sample(fits, count, weights=(1.0,), map_=map):
    return Ensemble(fits, np.array(weights), 1, Schedule()).sample(count, Running(map_))


@pytest.fixture
def fit(fitted):
    return fitted(SURVEY, GRID, GaussianPrior())


@pytest.mark.parametrize("perturbs_the_data", [True, False])
def test_a_linear_problem_gets_its_gaussian(fit, perturbs_the_data, monkeypatch):
    """Members that differ only in their anchors are the control: they are too much alike."""

    class AnchorsOnly:
        def __init__(self, rng):
            self.draws = iter([rng.standard_normal(4), np.zeros(4)])

        def standard_normal(self, _):
            return next(self.draws)

    def control(problem, scales, tuned, rng, start):
        return fit_problem(problem, scales, tuned, AnchorsOnly(rng), start=start)

    if not perturbs_the_data:
        monkeypatch.setattr(ensemble, "fit_problem", control)
    count = 640 if perturbs_the_data else 64
    draws = sample([fit], count)
    rays = np.array([[start <= cell < end for cell in range(4)] for start, end in PAIRS], float)
    covariance = np.linalg.inv(np.eye(4) / 0.1**2 + rays.T @ rays / 0.05**2)
    mean = covariance @ (1 / 0.1**2 + rays.T @ SURVEY.times / 0.05**2)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (draws.slowness - mean).T)
    # The standard errors are 0.04 for a mean, and at most 0.056 for a covariance.
    is_known = np.abs(np.cov(whitened) - np.eye(4)).max() < 0.27
    assert (is_known and np.abs(whitened.mean(axis=1)).max() < 0.2) == perturbs_the_data
    assert draws.counts["members"] == count


def test_more_members_only_add_to_the_first_on_any_number_of_threads(fit):
    with ThreadPoolExecutor(3) as pool:
        few, more = sample([fit], 18).slowness, sample([fit], 41, map_=pool.map).slowness
    few, more = set(map(tuple, few)), set(map(tuple, more))
    assert (len(few), len(more)) == (18, 41) and few < more


def test_each_structure_gets_its_share_of_the_members(fit):
    draws = sample([fit, fit], 64, weights=[0.75, 0.25])
    np.testing.assert_allclose(draws.shares, [0.75, 0.25], atol=1 / 16)


def test_a_fit_whose_steps_all_fail_has_stalled_and_its_members_are_dropped(fit, monkeypatch):
    predict = Problem.predict

    def uphill(*arguments):
        predicted = predict(*arguments)
        right = predicted.jacobian()
        return predicted._replace(jacobian=lambda: right._replace(values=-right.values))

    sound = sample([fit], 64)
    monkeypatch.setattr(Problem, "predict", uphill)
    astray = replace(fit, point=fit.point + 3)
    assert fit_problem(fit.problem, fit.scales, Schedule(), start=astray.point).stalled
    failed = sample([astray], 16)
    assert not fit.stalled and sound.counts["stalled_members"] < 4
    assert failed.counts["stalled_members"] > 2 and failed.counts["dropped_members"] > 10
