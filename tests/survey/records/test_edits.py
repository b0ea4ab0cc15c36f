"""Picking again keeps whatever was done to picks.csv, by any means."""

import numpy as np
import pandas as pd
import pytest

import extomo


@pytest.fixture
def edited(line):
    """The records, the folder, and its table with one pick moved and two deleted."""
    paths, out = line.seg2(), line.folder / "out"
    table = extomo.pick(paths, out=out).drop(index=30)
    table.loc[5, "time_ms"], table.loc[60, "time_ms"] = 12.5, np.nan
    table.to_csv(out / "picks.csv", index=False)
    return paths, out, table.dropna().reset_index(drop=True)


@pytest.mark.parametrize(
    "style", [{"float_format": "%.3f"}, {"sep": ";", "decimal": ",", "encoding": "utf-16"}]
)
def test_edits_survive_however_often_the_records_are_picked(style, edited):
    paths, out, table = edited
    table[::-1].astype({"channel": float}).to_csv(out / "picks.csv", index=False, **style)
    for _ in range(2):
        picks = extomo.pick(paths, out=out)
        pd.testing.assert_frame_equal(picks, table)
        assert "3 kept" in picks.attrs["summary"]


def test_an_edit_stays_on_its_wiggle_when_time_zero_changes(edited):
    paths, out, table = edited
    picks = extomo.pick(paths, out=out, first_sample=-8)
    assert picks["time_ms"].to_numpy() == pytest.approx(table["time_ms"] + 2)


def test_edits_survive_more_records_and_are_not_dropped_with_fewer(line):
    paths, out = line.seg2(), line.folder / "out"
    table = extomo.pick(paths[:3], out=out)
    table.loc[0, "time_ms"] = 4.25
    table.to_csv(out / "picks.csv", index=False)
    assert extomo.pick(paths, out=out)["time_ms"][0] == 4.25
    with pytest.raises(extomo.InputError, match=r"has edits of 'shot1\.dat'"):
        extomo.pick(paths[1:], out=out)
    assert pd.read_csv(out / "picks.csv")["time_ms"][0] == 4.25


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda table: table.drop(columns="channel"), "needs the columns"),
        (lambda table: table.assign(channel=1), "line 3: this trace is listed twice"),
        (lambda table: table.assign(error_ms=None), "line 2: this pick needs an error"),
        (lambda table: table.assign(time_ms="soon"), "line 2, column 8"),
    ],
)
def test_a_table_whose_edits_cannot_be_read_is_left_as_it_is(spoil, message, edited):
    paths, out, table = edited
    spoil(table).to_csv(out / "picks.csv", index=False)
    before = (out / "picks.csv").read_bytes()
    with pytest.raises(extomo.InputError, match=message):
        extomo.pick(paths, out=out)
    assert (out / "picks.csv").read_bytes() == before


def test_somebody_elses_picks_are_not_overwritten(line):
    (line.folder / "picks.csv").write_text("mine")
    with pytest.raises(extomo.InputError, match="name another --out"):
        extomo.pick(line.seg2(), out=line.folder)
    assert (line.folder / "picks.csv").read_text() == "mine"


def test_other_changes_to_the_table_are_kept_in_a_copy(edited):
    paths, out, table = edited
    table.assign(remark="windy").to_csv(out / "picks.csv", index=False)
    before = (out / "picks.csv").read_bytes()
    for _ in range(2):
        extomo.pick(paths, out=out)
    assert [path.read_bytes() for path in out.glob("earlier/*")] == [before]
