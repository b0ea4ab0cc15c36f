"""Randomised fits, on a posterior that is known, and what they say when they fail."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass, replace

import numpy as np
import pytest

from extomo import Geometry, Goal, Grid, Survey
from extomo.inference import ensemble
from extomo.inference.ensemble import sample_ensemble
from extomo.inference.fit import fit_problem
from extomo.paper.priors import Prior
from extomo.problem.problem import Problem
from extomo.support.running import Running
from extomo.survey.model.tuned import Tuned

GRID, X = Grid.regular((0, 4), (0, 1), 4, 1), np.arange(5.0)
PAIRS = [(0, 1), (0, 2), (1, 3), (0, 3)]  # no ray reaches the last cell
SURVEY = Survey(Geometry(np.column_stack([X, 0.5 + 0 * X]), PAIRS), [1.1, 2.0, 1.8, 2.9], 0.05)
FEW = Goal(rhat=2, ess=10)


@dataclass(frozen=True, eq=False)
class GaussianPrior(Prior):
    """With rays along one row of cells, the problem is then linear."""

    def slowness(self, latent):
        return 1 + 0.1 * latent

    def field(self, grid):
        return np.zeros(grid.size), np.eye(grid.size)


@pytest.fixture
def fit(fitted):
    return fitted(SURVEY, GRID, GaussianPrior(0.1, 2))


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
    draws, chains = sample_ensemble([fit], np.ones(1), Goal(4, 2, count, 10**6), 1, Tuned())
    rays = np.array([[start <= cell < end for cell in range(4)] for start, end in PAIRS], float)
    covariance = np.linalg.inv(np.eye(4) / 0.1**2 + rays.T @ rays / 0.05**2)
    mean = covariance @ (1 / 0.1**2 + rays.T @ SURVEY.times / 0.05**2)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (np.vstack(draws.slowness) - mean).T)
    # The standard errors are 0.04 for a mean, and at most 0.056 for a covariance.
    is_known = np.abs(np.cov(whitened) - np.eye(4)).max() < 0.27
    assert (is_known and np.abs(whitened.mean(axis=1)).max() < 0.2) == perturbs_the_data
    assert chains.converged and chains.least_ess == chains.details["members"] == count


def test_more_members_only_add_to_the_first_on_any_number_of_threads(fit):
    few = sample_ensemble([fit], np.ones(1), FEW, 1, Tuned())[0].slowness
    with ThreadPoolExecutor(3) as pool:
        more, _ = sample_ensemble(
            [fit], np.ones(1), replace(FEW, ess=80), 1, Tuned(), running=Running(pool.map)
        )
    assert few.shape == (4, 16, 4) and np.array_equal(more.slowness[:, :16], few)


def test_each_structure_gets_its_share_of_the_members(fit):
    draws, _ = sample_ensemble([fit, fit], np.array([0.75, 0.25]), FEW, 1, Tuned())
    np.testing.assert_allclose(draws.shares, [0.75, 0.25], atol=1 / 16)


def test_a_fit_whose_steps_all_fail_has_stalled_and_its_members_are_dropped(fit, monkeypatch):
    predict = Problem.predict

    def uphill(*arguments):
        predicted = predict(*arguments)
        right = predicted.jacobian()
        return predicted._replace(jacobian=lambda: right._replace(values=-right.values))

    _, sound = sample_ensemble([fit], np.ones(1), FEW, 1, Tuned())
    monkeypatch.setattr(Problem, "predict", uphill)
    astray = replace(fit, point=fit.point + 3)
    assert fit_problem(fit.problem, fit.scales, Tuned(), start=astray.point).stalled
    _, failed = sample_ensemble([astray], np.ones(1), replace(FEW, max_solves=1), 1, Tuned())
    assert not fit.stalled and sound.details["stalled_members"] < 4
    assert failed.details["stalled_members"] > 2 and failed.details["dropped_members"] > 10
    assert failed.details["members"] == 16  # its budget ends with the first round
