"""`extomo ask`, mostly on results whose draws are replaced by ones with a closed form."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from pyproj import Geod

import extomo
from extomo.cli import main
from extomo.survey.answers.depth import first_depths
from extomo.survey.answers.next_steps import kernel_of, narrowing, shot_places

TESTS = Path(__file__).parents[1]
SHORT = {"draws": 32}


def with_draws(result, velocities):
    """`velocities[draw, ...]` are spread over the cells, as one chain."""
    shape = (len(velocities), *result["mean"].shape)
    slowness = np.where(result["mean"].isnull(), np.nan, np.broadcast_to(1 / velocities, shape))
    return result.drop_dims(["chain", "draw"]).assign(draws=(result["draws"].dims, slowness[None]))


def depths_of(result):
    edges = result["y_edge"].values
    return np.abs(result["y"].values - edges[np.abs(edges).argmin()])[:, None]


def polygon(path, heading, corners):
    np.savetxt(path, corners, "%.10g", ",", header=heading, comments="")
    return path


def test_depths_are_the_quantiles_of_each_draws_own(line):
    true = np.linspace(2, 12, 99)  # with 99 draws, the quantiles are the 5th, 50th and 95th
    velocities = np.exp((depths_of(line) - true[:, None, None]) / 10)
    found = extomo.ask(with_draws(line, velocities), depth_to=1)
    for name, draw in (("depth_to_lower", 4), ("depth_to", 49), ("depth_to_upper", 94)):
        np.testing.assert_allclose(found[name], true[draw], rtol=1e-5)


def test_an_edge_within_a_cell_is_placed_and_its_area_held_though_the_draws_agree(line):
    edges = line["y_edge"].values
    depth = 0.55 * edges[10] + 0.45 * edges[11]
    cover = np.clip((depth - edges[:-1]) / np.diff(edges), 0, 1)[:, None]
    velocities = np.ones((40, 1, 1)) / (cover / 0.5 + (1 - cover) / 2.5)
    found = extomo.ask(with_draws(line, velocities), depth_to=1, slower_than=1)
    np.testing.assert_allclose(found["depth_to"], depth, atol=0.15 * (edges[11] - edges[10]))
    assert found["area_lower"] < depth * np.ptp(line["x_edge"].values) < found["area_upper"]


@pytest.mark.parametrize("velocity", [0.8, 1.3, 2.1])
@pytest.mark.parametrize("gradient", [0, 0.02])
def test_every_velocity_between_cover_and_rock_is_reached_at_the_contact(velocity, gradient):
    edges = np.cumsum(np.append(0, np.geomspace(0.3, 1.5, 20)))
    true, points = np.linspace(2, 9, 40), np.linspace(edges[:-1], edges[1:], 400)[:, :, None]
    ground = np.where(points < true, 0.5, 2.4) * (1 + gradient * points)
    cells = np.mean(ground**-0.5, axis=0) ** -2
    np.testing.assert_allclose(first_depths(cells[None], edges, velocity)[0], true, atol=0.02)


@pytest.mark.parametrize("velocity", [0.9, 1.5, 3, 5])
def test_a_steep_gradient_is_not_taken_for_a_contact(velocity):
    edges = np.arange(21.0)
    cells = 0.3 + 0.3 * (edges[:-1] + 0.5)
    found = first_depths(cells[None, :, None], edges, velocity).item()
    assert found == pytest.approx((velocity - 0.3) / 0.3, abs=0.06)


def test_a_single_layer_reaches_a_velocity_at_once_or_never():
    found = first_depths(np.array([[[2.0, 0.5]]]), np.array([0.0, 3.0]), 1.0)
    assert found.tolist() == [[0, np.inf]]


def test_a_depth_that_many_draws_never_reach_has_no_upper_end(line):
    velocities = np.where(np.arange(99)[:, None, None] < 70, 0.5 + depths_of(line) / 10, 0.5)
    found = extomo.ask(with_draws(line, velocities), depth_to=1)
    np.testing.assert_allclose(found["depth_to"], 5, atol=0.1)
    np.testing.assert_allclose(found["depth_to_reached"], 70 / 99)
    assert found["depth_to_upper"].isnull().all() and not found["depth_to_constrained"].any()
    assert "do not fix" in found.summary and "rests on the prior" in found.summary


def test_an_area_comes_from_the_draws_though_the_mean_has_none(line, tmp_path):
    slow = np.where(np.arange(100) < 30, 0.4, 5.0)[:, None, None]
    triangle = polygon(tmp_path / "pit.csv", "x,depth", [(10, 0), (40, 0), (25, 6)])
    found = extomo.ask(with_draws(line, slow), slower_than=1, within=triangle)
    assert found["area_lower"] == found["area"] == 0
    assert float(found["area_upper"]) == pytest.approx(30 * 6 / 2, rel=0.01)
    assert float(found["share_upper"]) == pytest.approx(1)
    chance = found["probability"].dropna("x", how="all")
    assert chance["x"].min() > 8 and chance["x"].max() < 42
    assert chance.min() == chance.max() == 0.3
    assert "30% of the draws have some" in found.summary


def test_two_limits_give_the_ground_between_them_down_to_a_depth(line):
    known = with_draws(line, np.linspace(1, 2, 101)[:, None, None])
    found = extomo.ask(known, faster_than=1.195, slower_than=1.705, down_to=3)
    assert float(found["probability"].max()) == pytest.approx(51 / 101)
    assert float(found["area_upper"]) == pytest.approx(3 * np.ptp(line["x_edge"].values))


def test_a_floor_limits_the_area_and_not_the_depth_asked_with_it(line):
    both = extomo.ask(line, depth_to=1.2, faster_than=1.2, down_to=2)
    alone = extomo.ask(line, depth_to=1.2)
    assert both.summary.startswith(alone.summary)
    assert "down to 2 m" in both.summary


@pytest.mark.parametrize("trusted", [0, 1])
def test_a_line_names_its_blind_spots_whatever_the_verdict(line, trusted):
    summary = extomo.ask(line.assign_attrs(trusted=trusted), depth_to=1.2).summary
    assert (line.verdict in summary) != trusted
    assert "hidden slow layer" in summary and "cover that gains speed" in summary
    assert "pinnacles" in summary


def test_a_polygon_beneath_the_floor_is_refused(line, tmp_path):
    (pit := tmp_path / "pit.csv").write_text("x,depth\n10,5\n20,5\n20,7\n10,7\n")
    with pytest.raises(extomo.InputError, match=r"within pit\.csv is deeper than 1 m"):
        extomo.ask(line, faster_than=1.2, within=pit, down_to=1)


def test_a_polygon_with_one_coordinate_is_told_what_the_other_may_be(line, tmp_path):
    (pit := tmp_path / "pit.csv").write_text("x,down\n10,5\n20,5\n20,7\n")
    with pytest.raises(extomo.InputError, match="line 1: needs a header that names y or depth or"):
        extomo.ask(line, faster_than=1.2, within=pit)


def test_a_velocity_may_have_any_unit(line):
    assert line["velocity_mean"].units == "m ms-1"
    plain = extomo.ask(line, depth_to=1.2)
    for same in ("1200 m/s", (1.2, "km/s"), "1.2 m/ms"):
        xr.testing.assert_allclose(extomo.ask(line, depth_to=same), plain)


def test_a_virtual_borehole_is_the_column_at_its_place(line):
    found, column = extomo.ask(line, at=30.2), line.sel(x=30.2, method="nearest")
    order = np.argsort(depths_of(line)[:, 0])
    np.testing.assert_allclose(found["borehole_depth"], depths_of(line)[order, 0])
    np.testing.assert_allclose(found["borehole_velocity_upper"], column["velocity_upper"][order])
    assert found["borehole_seen"][0] and not found["borehole_seen"][-1]
    assert "rests on the prior" in found.summary


def test_an_answer_from_beneath_the_rays_says_so(line, tmp_path):
    deepest = depths_of(line).max()
    corners = [(10, deepest - 1), (40, deepest - 1), (40, deepest), (10, deepest)]
    deep = extomo.ask(line, faster_than=1.2, within=polygon(tmp_path / "a.csv", "x,depth", corners))
    assert "rests on the prior, not the picks" in deep.summary
    assert "prior" not in extomo.ask(line, faster_than=1.2, down_to=2).summary.split("verdict")[0]


def test_an_answer_carries_the_warning_of_its_result(line):
    spoilt = line.assign_attrs(warning="TAKE CARE", verdict="Take care: it is wrong", trusted=0)
    found = extomo.ask(spoilt, at=30)
    assert found.warning == "TAKE CARE" and "it is wrong" in found.summary


def test_narrowing_is_that_of_a_gaussian_and_none_for_noise():
    answer, noise = np.split(np.random.default_rng(1).standard_normal((1000, 201)), [1], axis=1)
    # One datum that reads the answer with half its spread leaves 1 / √5 of that.
    assert narrowing(answer, kernel_of(2 * answer)) == pytest.approx(1 - 5**-0.5, abs=0.05)
    assert narrowing(answer, kernel_of(10 * noise)) == pytest.approx(0, abs=0.06)


def test_the_advice_goes_where_the_draws_differ(line):
    x, rng = line["x"].values, np.random.default_rng(1)
    place = x[len(x) // 3]
    patch = np.exp(-(((x - place) / 4) ** 2)) * rng.normal(0, 0.1, (100, 1, 1))
    velocities = np.where(depths_of(line) < 5, 0.5 * np.exp(patch), 2)
    # As a section it has the same stations and cells, and is not refused.
    section = with_draws(line, velocities).assign_attrs(surface_line=0)
    found = extomo.ask(section, at=place, next=True)
    assert abs(found["next_shot_x"][0] - place) < 8 and abs(found["next_borehole_x"] - place) < 3
    assert 0.5 < found["next_shot_narrowing"][0] <= found["next_shot_narrowing"][-1] < 1


def test_the_command_keeps_earlier_answers_and_adds_to_the_report(line_folder, tmp_path, capsys):
    run = shutil.copytree(line_folder, tmp_path / "run")
    pit = polygon(tmp_path / "<b>pit.csv", "x,depth", [(10, 0), (40, 0), (25, 9)])
    for question in (
        ["--depth-to", "1.2", "km/s"],
        ["--faster-than", "1.2", "--within", str(pit), "--format", "svg"],
        ["--at", "30"],
        ["--at", "30"],
    ):
        assert main(["ask", str(run), *question]) == 0
    assert "first reaches 1200 m/s at a depth of" in capsys.readouterr().out
    found, page = xr.load_dataset(run / "answers.nc"), (run / "report.html").read_text("utf-8")
    assert {"depth_to", "probability", "borehole_velocity"} <= set(found)
    assert page.count("<section>") == 3 and "<b>pit" not in page
    table = pd.read_csv(run / "answers_depth_to.csv")
    np.testing.assert_allclose(table["depth_to_m"], found["depth_to"])
    assert "<svg" in (run / "answers_probability.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("question", "cause"),
    [
        ("", "ask a question"),
        ("--depth-to fast", "--depth-to"),
        ("--depth-to -5", "--depth-to"),
        ("--slower-than nan", "--slower-than"),
        ("--slower-than 0.5 --faster-than 0.9", "must be less"),
        ("--at 1e6", "outside the model"),
        ("--at nan", "must be a finite number"),
        ("--at 30 5", "needs X"),
        ("--depth-to 1.2 --next", "no better than a shot at random"),
        ("--at 30 --down-to 5", "goes with"),
        ("--slower-than 0.5 --within absent.csv", "absent.csv"),
        ("--slower-than 0.5 --within far.csv", "outside the model"),
        ("--slower-than 0.5 --within bow.csv", "crosses itself"),
    ],
)
def test_a_bad_question_gets_one_line(line_folder, tmp_path, monkeypatch, capsys, question, cause):
    monkeypatch.chdir(tmp_path)
    polygon("far.csv", "x,depth", [(1000, 0), (1040, 0), (1025, 6)])
    polygon("bow.csv", "x,depth", [(10, 0), (40, 6), (40, 0), (10, 5)])
    assert main(["ask", str(line_folder), *question.split()]) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert cause in message and not (line_folder / "answers.nc").exists()


@pytest.mark.parametrize(("version", "at"), [(1, 8), (2, (500100, 5600000))])
def test_a_result_of_an_earlier_release_is_answered(version, at, tmp_path):
    path = TESTS / f"io/format_{version}/survey.nc"
    result = extomo.read_result(path)
    limit = float(result["velocity_mean"].median())
    found = extomo.ask(path, slower_than=limit, at=at, next=not result.surface_line, out=tmp_path)
    assert "Invert the picks again" in found.summary
    expected = (1 / result["draws"].astype(float) < limit).mean(["chain", "draw"])
    np.testing.assert_allclose(found["probability"], expected)
    assert len(list(tmp_path.glob("answers_*.png"))) == 3 - result.surface_line


def test_an_area_in_degrees_is_that_on_the_ellipsoid(tmp_path):
    lon, lat = np.random.default_rng(1).uniform([10, 58], [14, 61], (10, 2)).T
    (a, b), earth = np.triu_indices(10, 1), Geod(ellps="WGS84")
    times = earth.inv(lon[a], lat[a], lon[b], lat[b])[2] / 3000
    rows = np.column_stack([lon[a], lat[a], lon[b], lat[b], times])
    np.savetxt(tmp_path / "picks.txt", rows, header="lon1 lat1 lon2 lat2 time_s")
    result = extomo.invert(extomo.read_picks(tmp_path / "picks.txt"), sigma=0.3, **SHORT)
    # No side runs along the cells, where the errors of sampling them would add up.
    corners = np.array([(-0.5, -0.4), (0.6, -0.1), (0, 0.4)]) + np.mean([lon, lat], axis=1)
    within = polygon(tmp_path / "area.csv", "lon,lat", corners)
    found = extomo.ask(result, faster_than=1, within=within, next=True, out=tmp_path)
    area = earth.polygon_area_perimeter(*corners.T)[0] / 1e6
    assert float(found["area"]) == pytest.approx(area, rel=0.02)
    with pytest.raises(extomo.InputError, match="no depth"):
        extomo.ask(result, depth_to=3)


def test_shots_are_advised_all_along_a_hole_that_has_few(save_picks):
    sources, receivers = [(0, 2), (0, 12), (0, 22)], [(8, depth) for depth in range(2, 23, 2)]
    path = save_picks("x depth", sources, receivers, lambda distances: distances / 2, sigma=0.05)
    x, depth = shot_places(extomo.invert(extomo.read_picks(path), **SHORT)).T
    assert not x.any() and np.diff([2, *depth, 22]).max() < 3


def test_a_region_that_reaches_past_the_model_is_not_answered_as_whole(line, tmp_path):
    end = float(line["x_edge"][-1])
    corners = [(end - 20, 0), (end + 40, 0), (end + 40, 8), (end - 20, 8)]
    pit = polygon(tmp_path / "pit.csv", "Station,Teufe", corners)
    known, columns = with_draws(line, np.ones((20, 1, 1))), {"x": "Station", "pit.csv:depth": 2}
    found = extomo.ask(known, slower_than=2, within=pit, columns=columns)
    assert (found["covered"], found["area"]) == pytest.approx((1 / 3, 160), rel=0.02)
    assert "covers only 33%" in found.summary and "within the modelled 33% of" in found.summary


def test_the_latest_question_has_the_plain_name_and_the_others_are_kept(
    line, line_folder, tmp_path
):
    ask = ["ask", str(line_folder), "--out", str(tmp_path), "--depth-to"]
    assert main([*ask, "1200", "m/s", "--depth-to", "0.9"]) == 0
    (tmp_path / "answers_depth_to.svg").write_text("of 1200")
    (tmp_path / "answers_depth_to_2.svg").write_text("of 900, and stale once that is asked again")
    assert main([*ask, "900", "m/s"]) == 0
    [kept] = tmp_path.glob("*.svg")
    assert (kept.name, kept.read_text()) == ("answers_depth_to_2.svg", "of 1200")
    assert len(list(tmp_path.glob("*.csv"))) == 2
    stored = xr.load_dataset(tmp_path / "answers.nc")
    both = extomo.ask(line, depth_to=(900, 1200, "m/s"), at=[20, 40])
    for ending, speed, x in (("", 900, 20), ("_2", 1200, 40)):
        alone, name = extomo.ask(line, depth_to=speed / 1000, at=x), f"depth_to{ending}"
        table = pd.read_csv(tmp_path / f"answers_{name}.csv")
        assert table["question"][0] == stored[name].question == f"How deep is {speed} m/s?"
        for depths in (table["depth_to_m"], stored[name], both[name]):
            np.testing.assert_allclose(depths, alone["depth_to"])
        np.testing.assert_allclose(both[f"borehole_velocity{ending}"], alone["borehole_velocity"])


def test_an_answer_repeats_the_doubts_and_says_why_it_has_no_bedrock(line):
    facts = {"found": [("Bedrock", "a gradient explains the picks")], "choices": []}
    facts |= {"evidence": [("Caution", "It is late.")], "reading": [("Doubt", "Is it taped?")]}
    spoilt = line.drop_vars("bedrock_depth").assign_attrs(facts=json.dumps(facts))
    summary = extomo.ask(spoilt, at=30).summary
    assert all(each in summary for each in ("A gradient explains", "It is late.", "Is it taped?"))
