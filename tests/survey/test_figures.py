"""A line's figures, its depth of investigation, and `extomo plot`."""

import re
import shutil
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from matplotlib.colors import LogNorm

import extomo
from extomo.cli import main
from extomo.cli.flags import build_parser
from extomo.geometry.coverage import investigation_depth
from extomo.support.words import interval_in_words, rounded
from extomo.survey.output.figures import FIGURES
from extomo.survey.output.paint import Cut
from extomo.survey.result import columns_in_words


def test_the_scale_is_logarithmic_only_over_a_wide_range(line):
    assert isinstance(extomo.plot_inversion(line).axes[0].collections[0].norm, LogNorm)
    axes = extomo.plot_inversion(line, range=(1, 2.5, "km/s"), exaggeration=3).axes[0]
    norm = axes.collections[0].norm
    assert not isinstance(norm, LogNorm) and (norm.vmin, norm.vmax) == (1000, 2500)
    assert axes.get_aspect() == 3 and "exaggerated 3 times" in axes.get_xlabel()


def test_contours_are_those_asked_for(line):
    def labels(contours):
        axes = extomo.plot_inversion(line, "upper", contours=contours).axes[0]
        return {each.get_text() for each in axes.texts}

    assert labels([1.1]) == {"1100"} and labels("none") == set()


def test_a_contour_that_is_asked_for_is_drawn_even_within_the_jump_at_bedrock(line):
    axes = extomo.plot_inversion(line, contours=[1.2]).axes[0]
    assert "1200" in {each.get_text() for each in axes.texts}


def test_an_interface_that_half_the_draws_have_is_not_drawn_as_a_fact(line):
    def legend(share):
        counts = np.arange(line["interfaces"].size) < share * line["interfaces"].size
        counts = line["interfaces"].copy(data=counts.reshape(line["interfaces"].shape).astype(int))
        [key] = extomo.plot_inversion(line.assign(interfaces=counts)).legends
        return {each.get_text() for each in key.get_texts()}

    assert "bedrock" in legend(1)
    assert "bedrock" not in legend(0.5) and "bedrock, in 50% of the draws" in legend(0.5)


def test_the_colours_show_no_notch_where_the_picks_do_not_decide_the_bedrock(line):
    patchy = line["bedrock_constrained"].copy(data=np.arange(line.sizes["x"]) % 8 > 2)
    whole, notched = (
        extomo.plot_inversion(each).axes[0].collections[1].get_array()
        for each in (line, line.assign(bedrock_constrained=patchy))
    )
    np.testing.assert_array_equal(whole, notched)


@pytest.mark.parametrize("contours", [None, "500 600 700 800 900 1000 1200 1400 m/s"])
def test_labels_of_contours_keep_apart_and_stations_stand_above_the_ground(line, contours):
    figure = extomo.plot_inversion(line, contours=contours)
    figure.draw_without_rendering()
    axes = figure.axes[0]
    boxes = [each.get_window_extent() for each in axes.texts]
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert len(boxes) > 3 or not contours
    [receivers] = [each for each in axes.lines if each.get_label() == "receiver"]
    assert receivers.get_window_extent().y0 >= axes.transData.transform((0, 0))[1]


def test_smoothing_makes_no_new_highs(line):
    cut = Cut.whole(line)
    values = np.where(cut.depths[:-1] + cut.depths[1:] < 2 * 5.1, 1.0, 4.0)[:, None] + 0 * cut.along
    blurred = cut.smooth(values)
    assert (blurred.min(), blurred.max()) == (1, 4) and np.unique(blurred).size > 4


def test_times_are_drawn_for_each_shot_in_ms(line):
    seconds = {name: line[name] / 1000 for name in ("time", "predicted_time")}
    axes = extomo.plot_inversion(line.assign(seconds).assign_attrs(time_unit="s"), "times").axes[0]
    dots = [each.get_ydata() for each in axes.lines if each.get_marker() in ("o", "x")]
    assert axes.get_ylabel() == "Time (ms)" and len(dots) == 2 * np.unique(line["source"]).size
    np.testing.assert_allclose(np.sort(np.concatenate(dots)), np.sort(line["time"]))


def test_a_missed_cell_or_a_few_deep_rays_do_not_move_the_depth_of_investigation():
    grid, stations = (
        extomo.Grid.regular((0, 40), (0, 20), 40, 20),
        np.arange(41.0)[:, None] * [1, 0],
    )
    lengths = np.zeros(grid.shape)
    lengths[:8] = 10
    plain = investigation_depth(grid, -1, lengths, stations)
    lengths[2, 17], lengths[19] = 0, 3
    assert plain.min() >= 8 and plain.max() < 9.5
    np.testing.assert_allclose(investigation_depth(grid, -1, lengths, stations), plain, atol=0.5)


def test_nothing_beneath_the_depth_of_investigation_is_constrained(line):
    assert not (line["constrained"] & (abs(line["y"]) > line["investigation_depth"])).any()
    cover = line["constrained"].sel(x=line["bedrock_constrained"], y=abs(line["y"]) < 2)
    assert cover.mean() > 0.98


def test_the_summary_opens_with_the_ground_and_then_gives_the_verdict(line):
    topics = [each[:18].strip() for each in line.summary.splitlines()]
    assert topics[:3] == ["Found", "Bedrock", "Verdict"]
    assert interval_in_words([3.9234, 6.2612, 8.02], "m") == "6.3 m (90% interval 3.9 to 8)"
    assert rounded(-68.54688, 2) == "-68.5"


def test_figures_are_drawn_again_in_other_formats(line_folder, tmp_path):
    run = shutil.copytree(line_folder, tmp_path / "run")
    flags = "--figure lower --figure mean --format pdf --format png --range 300 3000 m/s"
    assert main(["plot", str(run), *flags.split()]) == 0
    assert (run / "lower.pdf").read_bytes().startswith(b"%PDF")
    for name in ("mean.png", "report.html"):
        assert (run / name).read_bytes() != (line_folder / name).read_bytes()


@pytest.mark.parametrize(
    "flags", ["--figure pretty", "--range 900 300", "--contours many", "--exaggeration 0"]
)
def test_a_bad_look_gets_one_line(line_folder, capsys, flags):
    assert main(["plot", str(line_folder), *flags.split()]) == 2
    [message] = capsys.readouterr().err.splitlines()
    assert flags.split()[0].lstrip("-") in message


def test_the_help_names_every_figure(capsys):
    with pytest.raises(SystemExit):
        build_parser().parse_args(["plot", "--help"])
    listed = capsys.readouterr().out.rpartition("--figure NAME")[2]
    assert set(FIGURES) <= set(re.findall(r"\w+", listed))


def test_the_bedrock_table_has_true_coordinates(save_picks, tmp_path, no_figures):
    def on_map(x):
        return np.column_stack([5e5 + 0.6 * x, 4e6 + 0.8 * x, 300 + 0.1 * x])

    ends = (on_map(np.linspace(0, 48, count)) for count in (4, 17))
    picks = extomo.read_picks(save_picks("x y elevation", *ends))
    extomo.invert(picks, out=tmp_path / "run", draws=32, interfaces=1)
    assert main(["export", str(tmp_path / "run")]) == 0
    table = pd.read_csv(tmp_path / "run/posterior_bedrock.csv").query("0 < x_m < 48")
    found = table[["easting_m", "northing_m", "ground_elevation_m"]]
    np.testing.assert_allclose(found, on_map(table["x_m"]), atol=0.01, rtol=0)
    np.testing.assert_allclose(table.elevation_m + table.bedrock_depth_m, table.ground_elevation_m)
    assert table["bedrock_depth_m"].median() == pytest.approx(5, abs=1.5)


def test_a_single_column_is_a_place_and_not_a_span():
    result = xr.Dataset(coords={"x": np.arange(5) + 0.5, "x_edge": np.arange(6.0)})
    words = columns_in_words(result.assign_attrs(length_unit="m"), np.array([1, 0, 1, 1, 1], bool))
    assert words == "at x 0.5, and between x 2.5 and 4.5 m"
