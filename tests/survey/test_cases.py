"""Surveys over sharp ground or with faulty picks, whose truths no prior of ours drew.

These test what is found and said, from 64 draws. benchmarks/error_bars.py tests coverage.
"""

from functools import cache
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import xarray as xr

import extomo
from extomo.cli import main
from extomo.survey.assess.predictions import p_values
from extomo.survey.assess.verdict import cautions
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings

pytestmark = pytest.mark.long

CASES = Path(__file__).parent / "cases"


@cache
def inverted(name, **options):
    return extomo.invert(extomo.read_picks(CASES / f"{name}.csv"), threads=1, draws=64, **options)


def held(result, velocity):
    truth = velocity(*np.meshgrid(result["x"], result["y"]))
    holds = (result["velocity_lower"] <= truth) & (truth <= result["velocity_upper"])
    return float(holds.where(result["constrained"]).mean())


def gradient(x, depth):
    return 1.8 + 0.03 * depth


def brackets(draws, value):
    return abs(np.mean(draws) - value) < 3 * np.std(draws)


def test_wild_picks_are_named_and_leave_the_map_alone():
    result = inverted("outliers")
    assert result["line"][result["wild_probability"] > 0.5].values.tolist() == [19, 60, 93, 128]
    assert "line 93" in result.summary and "allowing for 4 wild picks. Trust" in result.summary
    assert held(result, gradient) > 0.9 and result.trusted and "warning" not in result.attrs
    assert (result["velocity_upper"] / result["velocity_lower"]).median() < 1.22
    # A new pick may be wild too, so its interval is wider than 1.645 σ to either side.
    widths = (result["predicted_upper"] - result["predicted_lower"]) / result["sigma"]
    assert widths.median() > 3.6


def test_the_ensemble_is_near_the_stored_exact_posterior():
    exact = xr.load_dataset(CASES / "gradient_exact.nc")
    extent = tuple(float(exact[f"{axis}_edge"][end]) for axis in "xy" for end in (0, -1))
    result = inverted("gradient", cells=exact["constrained"].shape[::-1], extent=extent)
    chains, members = (
        np.concatenate(each["draws"].values)[:, exact["constrained"].values]
        for each in (exact, result)
    )
    # By chance alone, 64 draws miss a mean by 0.125 of its standard deviation. The chains' prior
    # has no shared errors and no bodies, which moves it further.
    shifts = (members.mean(axis=0) - chains.mean(axis=0)) / chains.std(axis=0)
    assert np.sqrt(np.mean(shifts**2)) < 0.5
    assert 0.85 < np.median(members.std(axis=0) / chains.std(axis=0)) < 1.35


def test_a_late_shot_is_named_with_its_delay():
    result = inverted("late_shot")
    assert result["station_y"][result["shot_station"]].values.tolist() == [6]
    assert brackets(result["shot_delay"], 0.4) and held(result, gradient) > 0.9
    assert "depth 6 m, first on line 62, is late by 0." in result.summary


def test_a_fault_that_is_forbidden_shows_as_a_pattern_and_no_fit():
    """The rows are too thick to pass one shot's delay off as a slow bed."""
    rigid = {"shot_delays": "never", "noise": "gaussian", "keep_errors": True, "bodies": 0}
    result = inverted("late_shot", cells=(3, 5), **rigid)
    said = " ".join(map(str, cautions(result)))
    assert "pattern by shot" in said and "does not fit" in said and not result.trusted
    assert np.all(result["sigma"] == 0.03)


def test_anisotropy_is_estimated_and_the_ground_is_uniform():
    result = inverted("anisotropy")
    assert brackets(result["anisotropy_ratio"], 1.1) and brackets(result["anisotropy_angle"], 0)
    assert held(result, lambda x, depth: 0 * x + 4.4**0.5) > 0.9
    assert "delay" not in result


def test_errors_that_are_too_small_are_scaled_up_with_a_caution():
    result = inverted("gradient", sigma=0.006, bodies=0)
    assert brackets(result["noise_scale"], 5) and held(result, gradient) > 0.9
    assert "does not fit the errors as given" in result.verdict


def test_a_bound_that_cuts_the_truth_is_never_silent():
    result = inverted("gradient", velocity=(1.0, 2.05), bodies=0)
    assert any(
        "press against the prior's bounds, at 2050" in str(each) for each in cautions(result)
    )


def test_a_body_that_rays_avoid_is_only_slower_than():
    result = inverted("slow_body")
    centre = result.sel(x=5, y=6.5, method="nearest")
    assert not centre["constrained"] and 1.2 < centre["slower_than"] < 1.9
    assert held(result, lambda x, z: np.where(np.hypot(x - 5, z - 6.5) < 2, 1.2, 2)) > 0.8
    assert "anisotropy_ratio" not in result


@pytest.mark.parametrize("case", ["two_layers", "off_end"])
def test_a_line_gets_its_depth_to_bedrock_and_nothing_far_beneath(case):
    result = inverted(case)
    seen = result.sel(x=result["bedrock_constrained"])
    assert seen.sizes["x"] > 18
    lower, upper = seen["bedrock_depth_lower"], seen["bedrock_depth_upper"]
    # Columns err together, in about six stretches, so a sound interval may miss in one or two.
    held, too_shallow, too_deep = (((lower < at) & (at < upper)).mean() for at in (4, 2.5, 7.5))
    assert held > 0.65 and max(too_shallow, too_deep) < 0.2
    assert (upper - lower).median() < 3
    assert not result["constrained"].sel(y=slice(12, None)).any()
    assert "hidden slow layer" in result.summary and "cover that gains speed" in result.summary
    assert "bedrock" in extomo.plot_inversion(result).axes[0].get_legend_handles_labels()[1]


def test_a_delayed_gradient_gets_its_delay_and_no_false_layers():
    result = inverted("delayed_line")
    assert brackets(result["delay"], 4) and "thin slow layer" in result.summary
    assert "bedrock_depth" not in result


def test_layers_are_still_found_behind_a_delay_and_wild_picks(tmp_path):
    table = pd.read_csv(CASES / "two_layers.csv")
    table["time_ms"] += 3 + 25 * table.index.isin([2, 40, 77])
    table.to_csv(tmp_path / "picks.csv", index=False)
    result = extomo.invert(extomo.read_picks(tmp_path / "picks.csv"), interfaces=1, draws=64)
    assert result["line"][result["wild_probability"] > 0.5].values.tolist() == [4, 42, 79]
    # Slower cover at the top explains the picks nearly as well, so some draws may lack the delay.
    assert result.attrs.get("unsettled") == "delay" or brackets(result["delay"], 3)
    assert float(result["bedrock_depth"].median()) == pytest.approx(4, abs=0.4)


def test_a_trunk_has_no_cell_outside_its_bark_in_any_file(tmp_path, no_figures):
    assert main(["invert", str(CASES / "trunk.csv"), "--out", str(tmp_path), "--draws=64"]) == 0
    assert main(["export", str(tmp_path)]) == 0
    result, table = (
        extomo.read_result(tmp_path / "posterior.nc"),
        pd.read_csv(tmp_path / "posterior.csv"),
    )
    assert np.hypot(table.x_m, table.y_m).max() < 0.3 and table.velocity_mean_m_per_s.notna().all()
    xr.testing.assert_equal(result["velocity_mean"].notnull(), result["inside"])
    assert (
        len(meshio.read(tmp_path / "posterior.vtk").cells[0])
        == len(table)
        == result["inside"].sum()
    )
    rot = result.sel(x=0.06, y=0.04, method="nearest")
    assert not rot["constrained"] and rot["slower_than"] > 0.6


def test_an_outline_from_a_file_is_converted_and_checked(tmp_path):
    picks, path = extomo.read_picks(CASES / "trunk.csv"), tmp_path / "bark.csv"
    path.write_text("x (cm);y (cm)\n-31;-31\n31;-31\n31;31\n-31;31\n")
    plan = make_plan(picks, Settings(inside=str(path)))
    assert plan.grid.x_edges[-1] == pytest.approx(0.31) and plan.layout.inside.all()
    assert make_plan(picks, Settings(inside="none")).layout.outline is None
    for text, message in (
        ("x,y\n0,0\n1,0\n0,1\n", "outside the outline"),
        ("x,y\n0,0\n1,1\n", "three or more corners"),
        ("x,y\n0,0\n1,a\n0,1\n", "line 3, column 2"),
    ):
        path.write_text(text)
        with pytest.raises(extomo.InputError, match=message):
            make_plan(picks, Settings(inside=str(path)))
    with pytest.raises(extomo.InputError, match="do not go round"):
        make_plan(extomo.read_picks(CASES / "two_layers.csv"), Settings(inside="stations"))


def test_the_column_that_splits_repeats_is_named_and_selects_rows():
    path = CASES / "two_epochs.csv"
    assert any("--where survey=1" in doubt for doubt in extomo.read_picks(path).remarks.doubts)
    for value, velocity in ((1, 2.0), ("2.0", 1.9)):
        picks = extomo.read_picks(path, where={"Survey": value})
        assert picks.times.size == 144 and not picks.remarks.doubts
        assert picks.apparent_velocities.mean() == pytest.approx(velocity, abs=0.005)
    assert f"--where=Survey={value}" in picks.reading.as_flags()
    for where, message in (({"day": 1}, "no column 'day'"), ({"survey": 3}, "holds '1', '2'")):
        with pytest.raises(extomo.InputError, match=message):
            extomo.read_picks(path, where=where)


@pytest.mark.parametrize("slope", [0, 0.1])
def test_stations_down_a_well_do_not_shape_the_ground(tmp_path, slope):
    table = pd.read_csv(CASES / "walkaway.csv")
    table["source_depth_m"] -= slope * (table.source_x_m - 5)
    table.to_csv(tmp_path / "picks.csv", index=False)
    grid = make_plan(extomo.read_picks(tmp_path / "picks.csv"), Settings()).grid
    assert grid.y_edges[0] + grid.relief_at(np.zeros(1)) == pytest.approx(0, abs=0.1)


def test_patterns_are_found_where_they_are_and_seldom_elsewhere():
    geometry, rng = extomo.read_picks(CASES / "gradient.csv").geometry, np.random.default_rng(1)
    clean = [p_values(rng.standard_normal((1, 144)), geometry) for _ in range(300)]
    np.testing.assert_allclose((pd.DataFrame(clean) < 0.1).mean(), 0.1, atol=0.05)
    by_dip = rng.standard_normal(144) + (geometry.receivers - geometry.sources)[:, 1] / 5
    chances = p_values(by_dip[None], geometry)
    assert chances["angle"] < 1e-6 < chances["offset"]
