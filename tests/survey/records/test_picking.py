"""The picks and their errors, against onsets that are known."""

import shutil

import numpy as np
import pandas as pd
import pytest
from make_records import example_shots, first_breaks
from scipy.signal import correlate

import extomo
from extomo.cli import main
from extomo.io.shipped import workflow_root
from extomo.survey.records import network
from extomo.survey.records.read import read_records


def test_the_intervals_hold_the_true_onsets_and_widen_with_noise(make_line):
    held, errors = [], {}
    for noise in (0.03, 0.3):
        for power, period in ((0, 16), (1, 12), (2, 8)):
            line = make_line(noise=noise, power=power, period=period)
            picks = extomo.pick(line.seg2())
            assert len(picks) > 100
            assert line.misses(picks).abs().median() < period / 6
            held.append((line.misses(picks).abs() < 1.645 * picks["error_ms"]).mean())
            errors[noise] = errors.get(noise, 0) + picks["error_ms"].mean()
    assert 0.7 < np.mean(held) < 0.99
    assert errors[0.03] < errors[0.3]


@pytest.mark.parametrize("gain", [-1, 1e-20, 1e20])
def test_the_picks_depend_on_neither_gain_nor_polarity(gain, line):
    before = extomo.pick(line.seg2())
    line.samples = gain * (line.samples + 3)
    changes = extomo.pick(line.seg2())["time_ms"] - before["time_ms"]
    assert changes.abs().quantile(0.9) < 0.2


def test_dead_and_noisy_traces_are_counted_and_a_reversed_one_is_picked(line):
    line.samples[:, 3], line.samples[:, 9, 50] = 7, np.nan
    line.samples[:, 15] = np.random.default_rng(0).normal(size=line.samples[:, 15].shape)
    line.samples[:, 20] *= -1
    picks = extomo.pick(line.seg2())
    assert not picks["channel"].isin([4, 10, 16]).any()
    assert "10 dead, 5 too noisy" in picks.attrs["summary"]
    reversed_ = line.misses(picks)[picks["channel"] == 21]
    assert len(reversed_) == 5 and reversed_.abs().max() < 2


def test_clipped_traces_are_picked(line):
    line.samples = line.samples.clip(-1, 1)
    misses = line.misses(extomo.pick(line.seg2()))
    assert len(misses) > 110 and misses.abs().max() < 2


def test_the_air_wave_is_passed_over_where_it_comes_first(make_line):
    line = make_line(ground=(0.2, 1.8, 3), period=18)
    picks = extomo.pick(line.seg2())
    offsets = (picks["source_x_m"] - picks["receiver_x_m"]).abs()
    misses = line.misses(picks)
    is_outrun = picks["time_ms"] - misses > offsets / 0.34 + 4
    assert is_outrun.sum() > 15 and (misses[is_outrun].abs() < 2.5).mean() > 0.85


@pytest.mark.parametrize("level", [0, 1])
def test_a_record_with_no_shot_in_it_gets_no_picks(level, line):
    line.samples[2] = np.random.default_rng(0).normal(0, level, line.samples[2].shape)
    picks = extomo.pick(line.seg2())
    assert set(picks["record"]) == {101, 102, 104, 105}
    assert "shot3.dat: " in picks.attrs["summary"]
    line.samples = np.random.default_rng(0).normal(0, level, line.samples.shape)
    with pytest.raises(extomo.InputError, match="no first breaks"):
        extomo.pick(line.seg2())


def test_one_record_is_enough_and_a_copy_of_it_is_left_out(line):
    path = line.seg2()[1]
    picks = extomo.pick([path, shutil.copy(path, line.folder / "again.dat")])
    assert picks["file"].tolist() == 24 * [path.name]
    assert line.misses(picks).abs().max() < 2
    assert "again.dat: a copy of shot2.dat" in picks.attrs["summary"]


def test_the_example_goes_from_its_records_to_picks_that_invert_reads(tmp_path, capsys):
    path = workflow_root() / "examples/line.sgy"
    for record, shot in zip(read_records([path]), example_shots(), strict=True):
        assert np.corrcoef(record.samples.ravel(), shot.samples.ravel())[0, 1] > 0.95  # on any seed
    assert main(["pick", str(path), "--out", str(tmp_path)]) == 0
    assert "line.sgy record 4: mistriggered" in capsys.readouterr().out
    table, read = pd.read_csv(tmp_path / "picks.csv"), extomo.read_picks(tmp_path / "picks.csv")
    pd.testing.assert_frame_equal(table, extomo.pick(path), check_dtype=False)
    assert read.errors == pytest.approx(table["error_ms"]) and not read.remarks.doubts
    truth = first_breaks()[1].reshape(9, 24)[table["record"] - 1, table["channel"] - 1]
    assert len(table) > 200 and np.abs(read.times - truth).max() < 2


def test_the_layers_are_dilated_convolutions():
    inputs = np.random.default_rng(0).normal(size=(7, 80, 6)).astype(np.float32)
    with np.load(network.WEIGHTS) as stored:
        weights = {name: stored[name].astype(float) for name in stored}
    state = inputs.reshape(7, 20, -1) @ weights["first"]
    for kernel, bias, (a, b) in zip(
        weights["kernels"], weights["biases"], network.DILATIONS, strict=True
    ):
        spread = np.zeros((2 * a + 1, 2 * b + 1, *kernel.shape[2:]))
        spread[::a, ::b] = kernel
        padded = np.pad(np.maximum(state, 0), [(a, a), (b, b), (0, 0)])
        state += (
            np.dstack([correlate(padded, each, "valid") for each in np.moveaxis(spread, 3, 0)])
            + bias
        )
    expected = np.maximum(state, 0) @ weights["last"] + weights["last_bias"]
    assert network.hazard_logits(inputs) == pytest.approx(expected.reshape(7, 80), abs=0.01)


@pytest.mark.parametrize("noise", [0.1, 0.5])
def test_strong_ground_roll_is_never_picked_for_a_weak_first_arrival(noise, make_line):
    line = make_line(shots=(-2, 46, 94), spacing=4, ground=(0.6, 3, 2), length=500, noise=noise)
    misses = line.misses(extomo.pick(line.seg2()))
    assert len(misses) > 45 and misses.abs().max() < 15 and misses.abs().median() < 2


@pytest.mark.parametrize("hertz", [50, 60])
def test_hum_that_is_stronger_than_the_first_arrivals_is_taken_out(hertz, make_line):
    line = make_line(length=400)
    phases = np.random.default_rng(0).uniform(0, 7, (5, 24, 1))
    line.samples += 5 * np.sin(2 * np.pi * hertz * np.arange(820) / 2000 + phases)
    misses = line.misses(extomo.pick(line.seg2()))
    assert len(misses) > 110 and misses.abs().quantile(0.9) < 2


def test_the_triggers_pulse_is_not_taken_for_an_arrival(line):
    line.samples[..., 20:24] += [0.3, 0.6, -0.6, -0.3]
    misses = line.misses(extomo.pick(line.seg2()))
    assert len(misses) > 100 and misses.abs().quantile(0.95) < 2


def test_picks_that_are_as_slow_as_ground_roll_are_doubted(make_line):
    line = make_line(shots=(-2, 94), spacing=4, ground=(0.2, 0.21, 9), length=600, period=25)
    assert "shot1.dat: its picks are far slower" in extomo.pick(line.seg2()).attrs["summary"]
