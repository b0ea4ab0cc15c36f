"""Time zero, and triggers that went wrong."""

import numpy as np
import pytest

import extomo


def assert_on_time(picks, line):
    assert line.misses(picks).groupby(picks["record"]).median().abs().max() < 1.2


@pytest.mark.parametrize(("lead", "delay"), [(10, -10), (10, 10), (200, 200), (0, 0)])
def test_a_lead_is_found_whatever_the_sign_of_its_header(lead, delay, make_line):
    line = make_line(lead=lead)
    picks = extomo.pick(line.seg2(delay))
    assert_on_time(picks, line)
    assert f"is {f'{lead} ms before' if lead else 'at'} the shot" in picks.attrs["summary"]
    assert "Doubt" not in picks.attrs["summary"]


@pytest.mark.parametrize("delay", [5, -5])
def test_a_record_may_truly_start_after_its_shot(delay, make_line):
    line = make_line(shots=(-5, 51), lead=-5, ground=(0.4, 2.2, 8))
    picks = extomo.pick(line.seg2(delay))
    assert_on_time(picks, line)
    assert "5 ms after the shot" in picks.attrs["summary"]


def test_a_lead_that_the_headers_omit_is_taken_from_the_traces(make_line):
    line = make_line(lead=25)
    picks = extomo.pick(line.seg2(delay=0))
    assert_on_time(picks, line)
    assert "overrule the headers' delay" in picks.attrs["summary"]


def test_the_user_may_give_time_zero(line):
    picks = extomo.pick(line.seg2(), first_sample=-7)
    assert line.misses(picks).median() == pytest.approx(3, abs=1)


@pytest.mark.parametrize("lags", [{1: 4}, {0: -6}, {2: 60}, {1: 30, 3: 25}])
def test_reciprocity_corrects_a_mistriggered_record(lags, make_line):
    line = make_line(lags=lags)
    picks = extomo.pick(line.seg2())
    assert_on_time(picks, line)
    assert picks["record"].nunique() == 5
    for shot in range(5):
        assert (f"shot{shot + 1}.dat: mistriggered" in picks.attrs["summary"]) == (shot in lags)


def test_a_mistriggered_shot_off_the_end_is_left_out(make_line):
    line = make_line(shots=(-15, -1, 11, 23, 35, 47, 61), lags={0: 20})
    picks = extomo.pick(line.seg2())
    assert set(picks["record"]) == set(range(102, 108))
    assert "shot1.dat: about" in picks.attrs["summary"]


def test_repeated_shots_are_all_kept_and_check_each_others_triggers(make_line):
    line = make_line(shots=(-15, -15, -15, 61), lags={1: 5})
    picks = extomo.pick(line.seg2())
    assert_on_time(picks, line)
    assert picks["record"].nunique() == 4


def test_slow_ground_under_one_shot_is_no_mistrigger(make_line):
    """A delay that a shot shares with the geophones round it is reciprocal."""
    line = make_line(shots=(0, 12, 24, 36, 46))
    for shot, channel in np.ndindex(5, 24):
        delay = 8 * (shot == 2) + 8 * (abs(line.geophones[channel] - 24) <= 2)  # in samples
        line.samples[shot, channel] = np.pad(line.samples[shot, channel], (delay, 0), "reflect")[
            :280
        ]
    assert "mistriggered" not in extomo.pick(line.seg2()).attrs["summary"]


@pytest.mark.parametrize("lags", [{}, {0: 7}, {1: -7}])
def test_of_two_shots_that_are_not_reciprocal_the_wrong_one_is_left_out(lags, make_line):
    picks = extomo.pick(make_line(shots=(-1, 47), lags=lags).seg2())
    assert set(picks["record"] - 101) == {0, 1} - lags.keys()
