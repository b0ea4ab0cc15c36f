"""The depth to rock, on ground and picks as crews meet them. No prior of ours drew the truths."""

from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extomo
from extomo.survey.assess.refractors import layer_velocities
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings

CASES = Path(__file__).parent / "cases/depth"
TRUE = pd.read_csv(CASES / "rock_depths.csv")
LINE = np.array([(x, 0) for x in np.arange(0.0, 72, 2)])
SHOTS = np.array([(x, 0) for x in np.arange(-1.0, 72, 12)])
long = pytest.mark.long


@cache
def inverted(name):
    return extomo.invert(extomo.read_picks(CASES / name), threads=1)


def held(result, true, name="bedrock_depth"):
    """Under the inner seven eighths of the line."""
    x = result["x"].values
    holds = (result[f"{name}_lower"].values <= true) & (true <= result[f"{name}_upper"].values)
    return holds[np.abs(x - x.mean()) < np.ptp(x) * 7 / 16].mean()


@long
@pytest.mark.parametrize(
    ("name", "velocity"), [("dry_sand", 1.5), ("wet_base", 2.4), ("till_on_shale", 2.35)]
)
def test_the_rock_is_held_and_ask_agrees(name, velocity):
    result = inverted(f"{name}.csv")
    true = np.interp(result["x"], TRUE.x_m, TRUE[name])
    answer = extomo.ask(result, depth_to=velocity)
    # Columns err together, so that another processor's draws can move the share held by a tenth.
    assert min(held(result, true), held(answer, true, "depth_to")) > 0.7
    assert (result["bedrock_depth_upper"] / result["bedrock_depth_lower"]).median() < 1.9
    np.testing.assert_allclose(answer["depth_to"].mean(), result["bedrock_depth"].mean(), 0.05)
    assert result.trusted and "delay" not in result
    assert 0.1 < result.shot_sigma < 0.6 and 0.1 < result.gather_sigma < 0.7


@long
def test_each_refractor_is_named_and_the_rock_is_the_second():
    result = inverted("till_on_shale.csv")
    np.testing.assert_allclose(result["interface_velocity"], [1.7, 2.7], rtol=0.1)
    assert result["interface_depth"][0].median() == pytest.approx(1.5, abs=0.3)
    assert result["bedrock_interface"] == 1 and "may be the water table" in result.summary
    assert "water" not in inverted("dry_sand.csv").summary


@long
def test_picks_at_zero_offset_tell_the_delay():
    result = inverted("pretrigger.csv")
    assert result["delay"].median() == pytest.approx(10, abs=1.5) and held(result, 3) > 0.7
    assert result.trusted


@long
def test_without_them_the_intervals_span_a_late_clock_and_a_slow_top(save_picks):
    def late(distances):
        return 5 + np.minimum(distances / 0.5, distances / 2 + 2 * 5 * np.sqrt(4 - 0.25))

    result = extomo.invert(
        extomo.read_picks(save_picks("x_m depth_m", SHOTS[1:] - [1, 0], LINE[::2], late)), draws=64
    )
    assert result.attrs["unsettled"] == "delay" and not result.trusted
    assert "late from a thin slow layer" in result.verdict and "water" not in result.verdict
    assert result["delay"].quantile(0.05) < 2 < 4 < result["delay"].quantile(0.95)
    assert held(result, 5) > 0.7


@long
def test_graded_ground_gets_depths_to_round_velocities(save_picks):
    def graded(distances):
        return 2 / 0.1 * np.arcsinh(0.1 * distances / (2 * 0.4))

    result = extomo.invert(
        extomo.read_picks(save_picks("x_m depth_m", SHOTS, LINE, graded, 0.3)), draws=64
    )
    assert "bedrock_depth" not in result and "m/s is typically" in result.summary
    assert held(extomo.ask(result, depth_to=1.0), 6, "depth_to") > 0.7


@pytest.mark.parametrize(
    ("profile", "layers"),
    [
        ([0.4] * 9 + [1.1] + [3.0] * 10, [0.4, 3.0]),
        ([0.2] + [0.9] * 7 + [1.3] + [2.0] * 11, [0.2, 0.9, 2.0]),
        (np.geomspace(0.3, 0.5, 10).tolist() + [2.5] * 10, [0.4, 2.5]),
        ([0.4] * 5 + [1.55] * 8 + np.geomspace(1.6, 2.1, 7).tolist(), [0.4, 1.55, 2.1]),
    ],
    ids=["a blended row", "a thin top", "a gradient in the cover", "a weak step"],
)
def test_layers_are_the_velocities_that_last_for_some_rows(profile, layers):
    scatter = np.exp(np.random.default_rng(1).normal(0, 0.02, (30, 20, 9)))
    np.testing.assert_allclose(layer_velocities(np.array(profile)[:, None] * scatter), layers, 0.25)


def test_a_long_line_keeps_its_columns_and_its_method(save_picks):
    geophones = np.array([(x, 0) for x in np.arange(0.0, 1400, 5)])
    path = save_picks("x_m depth_m", geophones[::4] + np.array([2.5, 0]), geophones)
    plan = make_plan(extomo.read_picks(path), Settings())
    assert plan.method == "ensemble" and plan.grid.shape[1] == 279
    assert np.diff(plan.grid.y_edges).min() < 1.5
