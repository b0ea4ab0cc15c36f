"""Surveys named in the config."""

import shutil
from pathlib import Path

import pytest

import extomo
from extomo.suite.surveys import NamedSurvey
from extomo.support.errors import InputError

ROOT = Path(__file__).resolve().parents[2]
EXAMPLE = ROOT / "examples/crosshole.csv"


def test_a_named_survey_is_inverted_once_and_again_when_its_settings_change(empty):
    shutil.copy(EXAMPLE, empty.folder / "my picks; $1.csv")
    keys = {"picks": "my picks; $1.csv", "draws": 8, "cells": [4, 6]}
    keys["velocity"] = [1500, 2500, "m/s"]
    assert "8 draws are too few" in empty.run("surveys", surveys={"mine": keys})
    assert empty.result("mine/posterior.nc", "surveys")["mean"].shape == (6, 4)
    assert not empty.planned("surveys", surveys={"mine": keys})
    assert empty.planned("surveys", surveys={"mine": keys | {"sigma": 0.1}})["invert_survey"] == 1


@pytest.mark.parametrize(
    ("name", "keys", "message"),
    [
        ("../up", {}, "must be letters"),
        ("mine", {"hold_out": 2}, "surveys.mine: hold_out: must be less than or equal to 0.5"),
        ("mine", {"hold_otu": 0.1}, "surveys.mine: hold_otu: .*did you mean hold_out"),
        ("mine", {"picks": None}, "surveys.mine: needs the key picks"),
        ("mine", {"picks": "absent.csv"}, "surveys.mine: absent.csv: cannot be read"),
        ("mine", {"columns": {"time": "Zeit"}}, "mine: columns.time: no .* column .Zeit"),
    ],
)
def test_a_bad_survey_is_refused_by_its_key(name, keys, message):
    with pytest.raises(InputError, match=message):
        NamedSurvey(name, {"picks": str(EXAMPLE)} | keys, seed=1).files()


def test_a_survey_doubles_its_time_and_memory_on_each_retry():
    survey = NamedSurvey("mine", {"picks": str(EXAMPLE)}, seed=1)
    assert survey.minutes(3) == 2 * survey.minutes(2) == 4 * survey.minutes(1)
    assert survey.megabytes(3) == 4 * survey.megabytes(1)


@pytest.mark.long
def test_members_in_separate_jobs_give_the_result_of_one_job(empty):
    shutil.copy(EXAMPLE, empty.folder / "picks.csv")
    (empty.folder / "log.csv").write_text("x,top,bottom,velocity\n8,3,6,1.85")
    keys = {"picks": "picks.csv", "cells": [8, 10], "draws": 14, "known": "log.csv"}
    assert empty.planned("surveys", surveys={"mine": keys}, member_jobs=2)["survey_members"] == 2
    empty.run("surveys", surveys={"mine": keys}, member_jobs=2)
    spread = empty.result("mine/posterior.nc", "surveys")
    picks, known = extomo.read_picks(EXAMPLE), empty.folder / "log.csv"
    alone = extomo.invert(picks, cells=(8, 10), draws=14, known=known, seed=spread.seed)
    assert spread["draws"].equals(alone["draws"]) and "log_fitted" in spread
    assert not empty.planned("surveys", surveys={"mine": keys}, member_jobs=2)


def test_only_a_large_survey_has_its_members_spread():
    array = {"picks": str(ROOT / "examples/array.csv")}
    assert NamedSurvey("mine", array, seed=1).member_jobs == 0
    assert NamedSurvey("mine", array | {"cells": [100, 100, 36]}, seed=1).member_jobs > 2
