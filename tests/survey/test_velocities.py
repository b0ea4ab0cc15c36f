"""Velocities are shown as the field says them, and `--velocity` takes a unit."""

import pytest

from extomo.cli import main


@pytest.fixture
def check(tmp_path, capsys):
    def said(length, time, offset, travel_time, *flags):
        """What `extomo check` says of two picks. The flags come before the file."""
        header = f"sx_{length},sy_{length},rx_{length},ry_{length},t_{time}"
        rows = f"0,0,{offset},0,{travel_time}\n0,0,0,{offset},{travel_time}\n"
        (tmp_path / "picks.csv").write_text(f"{header}\n{rows}")
        main(["check", *flags, str(tmp_path / "picks.csv")])
        return "".join(capsys.readouterr())

    return said


@pytest.mark.parametrize(
    ("survey", "shown"),
    [
        (("m", "ms", 30, 20), "1500 m/s"),
        (("cm", "us", 25, 20), "12500 m/s"),
        (("ft", "ms", 100, 20), "1524 m/s"),
        (("km", "s", 6, 2), "3 km/s"),
        (("m", "ms", 60_000, 10_000), "6 km/s"),
        (("m", "ns", 5, 40), "0.125 m/ns"),
        (("cm", "us", 500, 0.04), "0.125 m/ns"),
    ],
)
def test_each_kind_of_survey_gets_its_fields_unit(check, survey, shown):
    assert f"Apparent velocity  {shown}," in check(*survey)


@pytest.mark.parametrize(
    ("bounds", "answer"),
    [
        ("1 2.5", "velocity 1000 to 2500 m/s"),
        ("1000 2500 m/s", "velocity 1000 to 2500 m/s"),
        ("1km/s 2.5km/sec", "velocity 1000 to 2500 m/s"),
        ("0.1 .25 cm/µs", "velocity 1000 to 2500 m/s"),
        ("1000 2500", "own units, m/ms, unless a unit such as m/s follows"),
        ("1km/s 2500m/s", "one unit for all"),
        ("1km/s 2500", "one unit for all"),
        ("1 2mph", "is not MIN MAX"),
        ("slow fast", "is not MIN MAX"),
        ("2500 1000 m/s", "lower bound first"),
    ],
)
def test_the_bounds_are_in_the_files_units_unless_they_name_one(check, bounds, answer):
    assert answer in check("m", "ms", 30, 20, "--velocity", *bounds.split())
