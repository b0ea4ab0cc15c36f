"""The figure of `extomo check`."""

import re

import numpy as np
import pytest

from extomo import read_picks
from extomo.cli import main
from extomo.survey.preview import preview_figure


@pytest.fixture
def line(tmp_path):
    """Three shots at 2 m/ms. Line 4 is far too early, and line 11 far from its reciprocal."""
    rows = [[s, 0, g, 0, abs(s - g) / 2] for s in (0, 20, 50) for g in range(0, 51, 5) if g != s]
    rows[2][4], rows[9][4] = 0.5, 40
    path = tmp_path / "$\\line$.csv"  # matplotlib would refuse this as mathematics
    np.savetxt(path, rows, "%g", ",", header="sx_m,s_elev_m,rx_m,r_elev_m,t_ms", comments="")
    return path


def test_each_side_of_a_shot_is_a_curve_and_the_picks_that_doubts_name_are_marked(line):
    picks = read_picks(line)
    times = preview_figure(picks).axes[1]
    *curves, rings = times.lines
    assert [len(curve.get_xdata()) for curve in curves] == [10, 4, 6, 10]
    assert rings.get_xydata().tolist() == [[15, 0.5], [50, 40], [0, 25]]
    named = re.findall(r"\d+", " ".join(re.findall(r"lines? ([\d, ]+)", str(picks.remarks.doubts))))
    assert [text.get_text() for text in times.texts] == [f"line {number}" for number in named]


def test_a_map_gets_time_against_offset(tmp_path):
    (tmp_path / "map.csv").write_text("sx_m,sy_m,rx_m,ry_m,t_ms\n0,0,3,4,2\n0,0,8,0,3\n")
    times = preview_figure(read_picks(tmp_path / "map.csv")).axes[1]
    assert times.collections[0].get_offsets().tolist() == [[5, 2], [8, 3]]


def test_check_draws_even_if_it_then_refuses_the_settings_but_never_over_a_table(line, capsys):
    figure, picks = line.with_name("picks.pdf"), line.read_bytes()
    assert main(["check", str(line), "--plot", str(figure), "--velocity", "900", "4000"]) == 2
    assert figure.read_bytes().startswith(b"%PDF")
    assert main(["check", str(line), "--plot", str(line)]) == 2
    assert "must end in .png" in capsys.readouterr().err
    assert line.read_bytes() == picks
