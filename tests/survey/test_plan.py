"""The grid, prior, noise and method that are chosen, and the settings that are refused."""

import re

import numpy as np
import pytest

from extomo.forward.graph import ShortestPath
from extomo.geometry.stations import Geometry
from extomo.support.errors import InputError
from extomo.survey.model.plan import describe_plan, make_plan
from extomo.survey.options import Settings
from extomo.survey.picks.read import read_picks


@pytest.fixture
def survey(tmp_path):
    def all_pairs(stations, second="elevation", both_ways=False):
        geometry = Geometry.all_pairs(stations)
        rows = np.column_stack([geometry.sources, geometry.receivers, geometry.offsets / 1000])
        rows = np.vstack([rows, rows[:, [2, 3, 0, 1, 4]]]) if both_ways else rows
        header = f"sx_m,s_{second}_m,rx_m,r_{second}_m,t_s"
        np.savetxt(tmp_path / "picks.csv", rows, "%.10g", ",", header=header, comments="")
        return read_picks(tmp_path / "picks.csv")

    return all_pairs


X = np.arange(0.0, 61.0, 5.0)
BOREHOLES = np.array([(x, depth) for x in (0, 10) for depth in range(1, 20, 3)], dtype=float)


@pytest.mark.parametrize(("second", "bounds"), [("elevation", (79, 100)), ("depth", (100, 121))])
def test_a_flat_line_gets_depth_below_it_and_velocity_rising_downward(survey, second, bounds):
    plan = make_plan(
        survey(np.column_stack([X, 0 * X + 100]), second), Settings(velocity=(300, 4000))
    )
    assert plan.grid.y_edges[[0, -1]] == pytest.approx(bounds)
    assert plan.prior.view == "line"
    thickness = np.diff(plan.grid.y_edges)[:: -plan.picks.frame.up]
    assert np.all(np.diff(thickness) > 0)


@pytest.mark.parametrize(("second", "up"), [("elevation", 1), ("depth", -1)])
def test_no_ray_crosses_the_air_over_a_valley(survey, second, up):
    plan = make_plan(survey(np.column_stack([X, up * 0.5 * np.abs(X - 25)]), second), Settings())
    times = ShortestPath(plan.grid, plan.geometry(~plan.held_out)).times(np.ones(plan.grid.size))
    rim_to_rim = np.argmax(plan.picks.distances)
    # By way of the valley's floor; through the air it would be 60.2.
    assert times[rim_to_rim] == pytest.approx(np.hypot(60, 30), rel=1e-4)


def test_rough_ground_on_few_columns_keeps_every_station_and_says_how(survey):
    ground = np.random.default_rng(1).uniform(0, 3, X.size)
    plan = make_plan(survey(np.column_stack([X + 5e5, ground])), Settings(cells=(4, 3)))
    assert plan.grid.shape == (3, 4)
    assert plan.grid.contains(plan.layout.stations).all()
    assert "lowered onto it by up to" in dict(describe_plan(plan))["Grid"]


@pytest.mark.parametrize(("drops", "buried"), [((1, 1, 1), True), ((1, -0.5, 1), False)])
def test_the_ground_passes_over_shot_holes_but_follows_shots_on_it(tmp_path, drops, buried):
    shots = np.array([7.5, 27.5, 52.5])
    rows = [
        (shot, 0.05 * shot - drop, x, 0.05 * x, np.hypot(x - shot, 1))
        for shot, drop in zip(shots, drops, strict=True)
        for x in X
    ]
    header = "sx_m,s_elevation_m,rx_m,r_elevation_m,t_ms"
    np.savetxt(tmp_path / "picks.csv", rows, "%.10g", ",", header=header, comments="")
    plan = make_plan(read_picks(tmp_path / "picks.csv"), Settings(cells=(24, 3)))
    expected = 0.05 * shots - (0 if buried else np.array(drops))
    assert plan.grid.relief_at(shots) == pytest.approx(expected)
    assert ("3 sources below" in dict(describe_plan(plan))["Grid"]) == buried


def test_a_borehole_under_uneven_ground_is_inside_a_grid_that_follows_the_ground(survey):
    ground = np.column_stack([X, 0.2 * np.abs(X - 30)])
    plan = make_plan(survey(np.vstack([ground, BOREHOLES[:7] * [1, -2] + [30, 0]])), Settings())
    assert plan.prior.view == "line"
    assert not plan.grid.contains(np.array([[30.0, 1.0]]))[0]
    assert plan.grid.contains(np.array([[30.0, -38.0]]))[0]


def test_stations_may_stand_on_the_edges_and_corners_of_a_given_grid(survey):
    plan = make_plan(survey(BOREHOLES, "depth"), Settings(extent=(0, 10, 1, 19), cells=(2, 6)))
    times = ShortestPath(plan.grid, plan.geometry(~plan.held_out)).times(np.full(12, 1e-3))
    np.testing.assert_allclose(times, plan.picks.times, rtol=3e-3)


def test_repeats_and_reciprocals_are_held_out_together(survey):
    picks = survey(BOREHOLES, "depth", both_ways=True)
    held_out = make_plan(picks, Settings(hold_out=0.1)).held_out
    there, back = held_out.reshape(2, -1)
    assert there.sum() == 9
    assert np.array_equal(there, back)


def test_held_out_times_do_not_shape_the_prior_or_the_noise(survey):
    picks, settings = survey(BOREHOLES, "depth"), Settings(hold_out=0.2)
    before = make_plan(picks, settings)
    picks.times[before.held_out] *= 3
    after = make_plan(picks, settings)
    assert describe_plan(after) == describe_plan(before)


def test_a_survey_too_large_for_an_ensemble_says_what_it_would_cost(survey):
    picks = survey(np.random.default_rng(1).uniform(0, 100, (300, 2)), "y")
    plan = make_plan(picks, Settings())
    assert plan.method == "linearised"
    assert re.search(
        r"APPROXIMATION.*too large.*roughly \d+ (minutes|seconds)", describe_plan(plan)[0][1]
    )
    assert make_plan(picks, Settings(method="ensemble")).method == "ensemble"


@pytest.mark.parametrize(
    ("settings", "method", "draws"),
    [
        ({}, "ensemble", 96),
        ({"draws": 10_000, "bodies": 1}, "ensemble", 10_000),
        ({"method": "linearised"}, "linearised", 2000),
        ({"method": "linearised", "draws": 70}, "linearised", 70),
    ],
)
def test_the_number_of_draws_does_not_change_the_method(survey, settings, method, draws):
    plan = make_plan(survey(BOREHOLES, "depth"), Settings.read(settings))
    assert (plan.method, plan.draws) == (method, draws)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"extent": (0, 9, 0, 20)}, r"line 8: the receiver at \(10, 1\) is outside.*--extent"),
        ({"extent": (9, 0, 0, 20)}, "--extent: give each lower bound first"),
        ({"depth": 5}, "outside the grid.*--depth"),
        ({"cells": (1000, 1000)}, "--cells: over the limit"),
        ({"cells": (0, 5)}, "--cells: must be greater than 0"),
        ({"bodies": 1, "method": "linearised"}, "--bodies needs the ensemble method"),
        ({"velocity": (0.5, 2)}, "--velocity: no model.*own units"),
        ({"velocity": (2000, 500)}, "lower bound first"),
        ({"sigma": float("nan")}, "--sigma: must be a finite number"),
        ({"hold_out": 0.001}, "--hold-out: that share"),
        ({"draws": 3}, "--draws: must be greater than or equal to 8"),
    ],
)
def test_a_setting_that_cannot_work_is_refused(survey, settings, message):
    with pytest.raises(InputError, match=message):
        make_plan(survey(BOREHOLES, "depth"), Settings.read(settings))
