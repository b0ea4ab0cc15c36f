"""Randomised fits, on a posterior that is known, and what they say when they fail."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest

from extomo import Geometry, Grid, Survey
from extomo.forward.sweeps import Sweeps
from extomo.inference.ensemble import Ensemble, Flights
from extomo.inference.fit import Chance, fit_problem
from extomo.inference.pilots import Course, corrected
from extomo.inference.scales import Scales
from extomo.problem.expansion import Expansion, Variances
from extomo.problem.ground import Ground, Product
from extomo.problem.problem import Problem, Structure
from extomo.problem.times import TravelTimes
from extomo.support.running import Running

GRID, X = Grid.regular((0, 4), (0, 1), 4, 1), np.arange(5.0)
PAIRS = [(0, 1), (0, 2), (1, 3), (0, 3)]  # no ray reaches the last cell
SURVEY = Survey(Geometry(np.column_stack([X, 0.5 + 0 * X]), PAIRS), [1.1, 2.0, 1.8, 2.9], 0.05)
# Independent cells of 1 ± 0.1. With rays along one row of them, the problem is linear.
GROUND = Ground.of(lambda u: 1 + 0.1 * u, np.zeros((1, 4)), [[Product(*map(np.eye, GRID.shape))]])
PROBLEM = Problem(
    SURVEY,
    Expansion(GRID, GROUND, Variances(np.ones(4)), GROUND),
    TravelTimes(GRID, SURVEY.geometry, Sweeps(GRID, SURVEY.geometry, (7, 7))),
)
COURSE = Course(cooling_steps=3, restart=1, pilots=(8, 8))


def ensemble_of(problem=PROBLEM, smooth_share=1.0):
    return Ensemble(problem, Flights.flown(problem, COURSE, 1, map), COURSE, 1, smooth_share)


def is_the_posterior(slowness):
    """The standard errors of 640 draws are 0.04 for a mean, and at most 0.056 for a covariance."""
    rays = np.array([[start <= cell < end for cell in range(4)] for start, end in PAIRS], float)
    covariance = np.linalg.inv(np.eye(4) / 0.1**2 + rays.T @ rays / 0.05**2)
    mean = covariance @ (1 / 0.1**2 + rays.T @ SURVEY.times / 0.05**2)
    whitened = np.linalg.solve(np.linalg.cholesky(covariance), (slowness - mean).T)
    is_spread = np.abs(np.cov(whitened) - np.eye(4)).max() < 0.3
    return is_spread and np.abs(whitened.mean(axis=1)).max() < 0.2


def test_a_linear_problem_gets_its_gaussian_from_either_method():
    ensemble = ensemble_of()
    assert is_the_posterior(ensemble.sample(640, Running()).slowness)
    assert is_the_posterior(ensemble.linearised(640).slowness)


def test_members_that_differ_only_in_their_anchors_are_too_much_alike(monkeypatch):
    def anchors_only(problem, structure, rng):
        return Chance(structure, rng.standard_normal(4), np.zeros(4))

    monkeypatch.setattr(Chance, "drawn", anchors_only)
    assert not is_the_posterior(ensemble_of().sample(64, Running()).slowness)


def test_one_odd_model_or_two_do_not_spoil_the_solver_s_correction(monkeypatch):
    monkeypatch.setattr(Problem, "solver_errors", lambda _, points: points)
    errors = np.array([[-0.3, -0.2, 0, 0], [-0.2, -0.3, 0, 0], [0.01, 0.02, 0, -0.01]])
    np.testing.assert_allclose(corrected(PROBLEM, errors, map).correction, errors[2], atol=0.003)
    alike = np.array([[0.02, 0, 0, 0], [0, 0.02, 0, 0]])
    np.testing.assert_allclose(corrected(PROBLEM, alike, map).correction, [0.01, 0.01, 0, 0])


def test_more_members_only_add_to_the_first_on_any_number_of_threads():
    ensemble = ensemble_of(smooth_share=0.4)
    with ThreadPoolExecutor(3) as pool:
        few, more = ensemble.sample(18, Running()), ensemble.sample(41, Running(pool.map))
    assert np.array_equal(few.points, more.points[:18]) and len(set(more.points[:, 0])) == 41


def test_a_structure_is_kept_where_no_ray_sees_it_and_dropped_where_they_rule_it_out():
    def structures(number, guide, rng):
        centre = np.zeros(4)
        if guide is not None:
            centre[[3, 0][number % 2]] = 15.0  # the last cell, or else the first
        return Structure(centre, np.zeros(4))

    draws = ensemble_of(replace(PROBLEM, structures=structures), 0.25).sample(64, Running())
    assert np.sum(draws.points[:, 3] > 8) == 48 and draws.points[:, 0].max() < 3
    assert draws.counts["dropped_members"] >= 20 and draws.counts["stalled_members"] == 0


def test_a_fit_whose_steps_all_fail_has_stalled_and_its_members_are_counted(monkeypatch):
    predict, sound = Problem.predict, ensemble_of()
    assert sound.sample(64, Running()).counts["stalled_members"] < 4

    def uphill(*arguments):
        predicted = predict(*arguments)
        right = predicted.jacobian()
        return predicted._replace(jacobian=lambda: right._replace(slopes=-right.slopes))

    monkeypatch.setattr(Problem, "predict", uphill)
    assert fit_problem(PROBLEM, Scales.usual(PROBLEM), COURSE, start=np.full(4, 3.0)).stalled
    astray = sound.flights.smooth._replace(points=sound.flights.smooth.points + 3)
    counts = replace(sound, flights=Flights(astray, astray)).sample(8, Running()).counts
    assert counts["stalled_members"] > 4 and counts["dropped_members"] > 8


@pytest.mark.parametrize("step", [0, 1, 3, 5])
def test_the_rest_of_a_schedule_goes_as_the_whole_would(step):
    rest = COURSE.from_step(step)
    for later in range(3):
        own, whole = rest.annealing(later), COURSE.annealing(step + later)
        assert rest.first_noise**own == pytest.approx(COURSE.first_noise**whole)
        assert rest.blur(own) == pytest.approx(COURSE.blur(whole))
