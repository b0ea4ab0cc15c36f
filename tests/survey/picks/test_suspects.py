"""Sets of picks that are no arrivals are named and left out, and sound surveys lose none."""

from pathlib import Path

import numpy as np
import pytest

import extomo
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings
from extomo.survey.picks.suspects import without_suspects

CASES = Path(__file__).parents[1] / "cases"
SHOT, GEOPHONE = (
    each.ravel()
    for each in np.meshgrid(np.arange(-1.5, 110, 18), np.arange(0.0, 108, 3), indexing="ij")
)


def times_from(shot, dip=0.0):
    """Over 500 m/s on 2,500 m/s, whose delay time changes by `dip` ms along the line."""
    offset, delays = np.abs(GEOPHONE - shot), 24 + dip * (GEOPHONE + shot - 108) / 216
    return np.minimum(offset / 0.5, offset / 2.5 + delays) + np.random.default_rng(1).normal(
        0, 0.3, shot.size
    )


@pytest.fixture
def picks_of(tmp_path):
    def read(times, shot=SHOT, kept=slice(None)):
        rows = np.column_stack([shot, GEOPHONE, times])[kept]
        np.savetxt(
            tmp_path / "picks.csv",
            rows,
            "%.6g",
            ",",
            header="shot_x_m,geophone_x_m,time_ms",
            comments="",
        )
        return extomo.read_picks(tmp_path / "picks.csv")

    return read


@pytest.mark.parametrize(
    ("name", "count", "words"),
    [
        ("dead_geophone.csv", 5, "the geophone at x 40 seems dead"),
        ("picker_default.vs", 18, "the same time of 10 ms"),
        ("shot_misplaced.vs", 24, "the shot given at x 46 seems to have been near x 30"),
    ],
)
def test_each_kind_is_named_with_its_lines(name, count, words):
    read = extomo.read_picks(CASES / "depth" / name)
    picks = without_suspects(read)
    assert [words in each for each in picks.suspects] == [True]
    assert len(picks.remarks.left_out) == read.times.size - picks.times.size == count
    assert not read.remarks.left_out
    assert make_plan(read, Settings(noise="gaussian")).picks is read


@pytest.mark.parametrize("fault", ["noise", "late default", "typed 465", "reversed"])
def test_the_plan_is_that_of_the_file_without_them(picks_of, fault):
    times, shot = times_from(SHOT), SHOT.copy()
    bad = {"noise": GEOPHONE == 30, "late default": np.arange(times.size) % 23 == 0}.get(
        fault, SHOT == 16.5
    )
    if fault in ("noise", "late default"):
        times[bad] = np.linspace(150, 400, bad.sum()) if fault == "noise" else 99.999
    else:
        shot[bad] = 465 if fault == "typed 465" else 105 - 16.5
    faulty = make_plan(picks_of(times, shot), Settings())
    clean = make_plan(picks_of(times, kept=~bad), Settings())
    assert np.array_equal(faulty.picks.times, clean.picks.times) and faulty.bounds == clean.bounds
    assert np.array_equal(faulty.grid.centres, clean.grid.centres)


@pytest.mark.parametrize("change", ["none", "whole ms", "steep dip", "late shot", "late geophone"])
def test_a_sound_survey_loses_none(picks_of, change):
    times = times_from(SHOT, dip=30 * (change == "steep dip"))
    times += 15 * (SHOT == 34.5) * (change == "late shot") + 3 * (GEOPHONE == 30) * (
        change == "late geophone"
    )
    picks = picks_of(times.round() if change == "whole ms" else times)
    assert without_suspects(picks) is picks


def test_single_wild_picks_set_neither_the_priors_range_nor_its_start(picks_of):
    times = times_from(SHOT)
    clean = make_plan(picks_of(times), Settings())
    times[[3, 40, 100, 200]] = 400, 0.2, 900, 1.0
    faulty = make_plan(picks_of(times), Settings())
    np.testing.assert_allclose(faulty.bounds, clean.bounds, rtol=0.05)
    np.testing.assert_allclose(faulty.refraction[:5], clean.refraction[:5], rtol=0.05)
