"""Ordinary files whose numbers do not mean what they seem to."""

import re
import zipfile

import numpy as np
import pytest
from openpyxl import Workbook

from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.survey.options import Reading
from extomo.survey.picks.read import read_picks

HEADER = ["sx_m", "rx_m", "time_ms"]
ROWS = [[0, 2, 4], [0, 4, 8], [10, 4, 12]]


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, name="picks.sgt", **options):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return read_picks(tmp_path / name, Reading(**options))

    return save_and_read


@pytest.fixture
def book(tmp_path):
    """Save rows as a workbook, with a format for the last column and an edit to the XML."""

    def save(rows, number_format="General", edit=lambda xml: xml):
        workbook = Workbook()
        for row in rows:
            workbook.active.append(row)
        for cell in list(workbook.active.columns)[-1]:
            cell.number_format = number_format
        workbook.save(path := tmp_path / "picks.xlsx")
        with zipfile.ZipFile(path) as archive:
            parts = {name: archive.read(name).decode() for name in archive.namelist()}
        with zipfile.ZipFile(path, "w") as archive:
            for name, xml in parts.items():
                archive.writestr(name, edit(xml))
        return path

    return save


def sgt(axes="x y", station="4 3", fields="s g t err", pick="1 2 0.01 0.0005"):
    return (
        f"2\n#{axes}\n{' '.join('0' for _ in station.split())}\n{station}\n1\n#{fields}\n{pick}\n"
    )


@pytest.mark.parametrize(
    "content",
    [
        sgt(fields="s g t/ms err", pick="1 2 10 0.0005"),
        sgt(fields="s g t/(ms) std", pick="1 2 10 0.0005"),
        sgt(fields="s g t err/ms", pick="1 2 0.01 0.5"),
        sgt(fields="s g t/ms err/us", pick="1 2 10 500"),
        sgt(fields="s g t err/%", pick="1 2 0.01 5"),
        sgt(fields="s g t/ms err %", pick="1 2 10 5"),
        sgt(fields="s g err t/ms", pick="1 2 5 % 10"),
        sgt(axes="x/mm z", station="4000 3"),
        sgt(axes="X y/mm", station="4 3000"),
        sgt(axes="x y z"),
        sgt(station="4 3 7"),
        sgt(pick="1 2 0.01 0.0005 1 good"),
        sgt(fields="s g t err valid"),
        sgt(axes="nr x y", station="7 4 3"),
        sgt(fields="shot s g t err pick", pick="104 1 2 0.01 0.0005 1"),
        sgt(fields="s g t err snr", pick="1 2 0.01 0.0005 8\n1 2 0.01 0.0005").replace(
            "\n1\n", "\n2.0\n"
        ),
    ],
)
def test_each_column_of_an_sgt_file_has_its_own_unit(read, content):
    picks = read(content)
    metres, seconds = METRES[picks.frame.length_unit], SECONDS[picks.frame.time_unit]
    np.testing.assert_allclose(picks.stations * metres, [[0, 0], [4, 3]])
    np.testing.assert_allclose([picks.times[0] * seconds, picks.errors[0] * seconds], [0.01, 5e-4])


def test_sgt_indices_are_rows_unless_they_can_only_be_names(read):
    stations = "3\n#nr x y\n3 0 0\n2 1 0\n{} 9 0\n"
    assert read(stations.format(1) + "1\n#s g t\n1 2 0.01").distances.tolist() == [1]
    assert read(stations.format(70) + "1\n#s g t\n70 2 0.01").distances.tolist() == [8]


def test_a_pick_that_is_not_valid_needs_no_station(read):
    picks = read("2\n#x y\n0 0\n4 0\n2\n#s g t valid\n0 2 0 0\n1 2 0.01 1\n")
    assert picks.remarks.left_out == {7: "marked not valid"}


def test_a_field_without_a_heading_is_noted(read):
    picks = read(sgt(fields="s g t"))
    assert picks.errors is None
    assert (
        "after the first 3 have no heading, and are not used, on line 7" in picks.remarks.notes[0]
    )


def test_a_flag_gives_the_unit_of_times_and_errors_that_have_none(read):
    picks = read(sgt(pick="1 2 10 0.5"), time_unit="ms")
    assert (picks.frame.time_unit, picks.times[0], picks.errors[0]) == ("ms", 10, 0.5)


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        *((each, "3") for each in ("err (%)", "err_%", "% error", "sigma_pct", "Error percent")),
        ("Relative error [%]", "3"),
        ("rel_err", "0.03"),
        ("rel_err", "3%"),
        ("error", "3%"),
        ("error", "3 %"),
    ],
)
@pytest.mark.parametrize("separator", [",", " "])
def test_errors_may_be_percentages(read, heading, cell, separator):
    lines = [[*HEADER, heading], *([*map(str, row), cell] for row in ROWS)]
    picks = read("\n".join(map(separator.join, lines)), "picks.txt")
    np.testing.assert_allclose(picks.errors, [0.12, 0.24, 0.36])


def test_errors_in_time_are_preferred_to_percentages(read):
    assert read("sx,rx,t_ms,err_%,err\n0,2,4,3,0.5\n", "picks.csv").errors.tolist() == [0.5]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("sx,rx,t,err\n0,2,4,0.1\n0,4,8,3%\n", "line 2, column 4.*has no %"),
        ("sx,rx,t,err_ms\n0,2,4,3%\n", "not in the unit of its column"),
        ("sx,rx,t\n0,2,4%\n", "not in the unit of its column"),
        ("slat,slon,rlat,rlon,t\n27.5°S,133,28°S,134,50\n", "'27.5°S' is not a number"),
    ],
)
def test_a_mark_that_changes_a_value_is_never_dropped(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content, "picks.csv")


@pytest.mark.parametrize(
    ("heading", "value", "number_format", "errors"),
    [
        ("error", 0.03, "0%", [0.12, 0.24, 0.36]),
        ("error (%)", 0.03, "0.00%;[Red]-0.00%", [0.12, 0.24, 0.36]),
        ("error (%)", 3, "General", [0.12, 0.24, 0.36]),
        ("error", 3, '0.0"%"', [0.12, 0.24, 0.36]),
        ("error", 3, r"0\ \%", [0.12, 0.24, 0.36]),
        ("error", 250, '0" µs"', [0.25] * 3),
        ("error", 250, '0.00," ms"', [0.25] * 3),
        ("error", 0.125, "#,##0.0_);(#,##0.0)", [0.125] * 3),
    ],
)
def test_a_cells_format_is_part_of_its_value(book, heading, value, number_format, errors):
    path = book([[*HEADER, heading], *([*row, value] for row in ROWS)], number_format)
    np.testing.assert_allclose(read_picks(path).errors, errors)


def test_text_in_a_format_that_scales_numbers_is_refused(book):
    with pytest.raises(InputError, match=r"line 2, column 4.*0.03 as text, in the format 0%"):
        read_picks(book([[*HEADER, "error"], [*ROWS[0], "0.03"]], "0%"))


def stored(text):
    """Give every formula a stored value, as a spreadsheet or another library does."""
    kind = "" if text else ' t="str"'
    return lambda xml: re.sub(
        r"><f>(.*?)</f><v ?(/>|></v>)", rf"{kind}><f>\1</f><v>{text}</v>", xml
    )


@pytest.mark.parametrize("edit", [str, stored("0")], ids=["no value", "zeros in its place"])
@pytest.mark.parametrize(
    ("row", "cell"), [(["=A2", "=B2+1", "=C2+2"], "A5"), ([9, "=B2", 6], "B5")]
)
def test_a_formula_that_was_never_calculated_stops_the_reading(book, row, cell, edit):
    with pytest.raises(InputError, match=f"line 5, cell {cell}: a formula.*open the workbook"):
        read_picks(book([HEADER, *ROWS, row], edit=edit), Reading(skip_bad_rows=True))


def test_formulas_that_are_calculated_empty_or_unused_are_no_fault(book):
    assert read_picks(book([HEADER, [0, 2, "=2*B2"]], edit=stored("4"))).times.tolist() == [4]
    assert len(read_picks(book([HEADER, *ROWS, ['=""'] * 3], edit=stored(""))).times) == 3
    assert len(read_picks(book([[*HEADER, "speed"], [0, 2, 4, "=B2/C2"]])).times) == 1


def test_a_strict_workbook_is_refused_by_name(book):
    usual = "schemas.openxmlformats.org/officeDocument/2006/"
    path = book(
        [HEADER, *ROWS], edit=lambda x: x.replace(usual, "purl.oclc.org/ooxml/officeDocument/")
    )
    with pytest.raises(InputError, match=r"Strict Open XML.*save it as 'Excel Workbook"):
        read_picks(path)
