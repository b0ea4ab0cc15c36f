"""However a survey is saved, it reads as the numbers that were put in."""

import unicodedata

import numpy as np
import pytest
from openpyxl import Workbook
from pyproj import Geod

from extomo.support.words import as_text
from extomo.survey.options import Reading
from extomo.survey.picks.describe import describe_picks
from extomo.survey.picks.read import read_picks

HEADER = ["source_x_m", "source_depth_m", "receiver_x_m", "receiver_depth_m", "time_ms", "sigma_ms"]
ROWS = [
    [0.0, 2.0, 10.5, 1.25, 5.125, 0.1],
    [0.0, 2.0, 10.5, 6.0, 5.75, 0.1],
    [0.0, 7.5, 10.5, 1.25, 6.25, 0.2],
    [0.0, 7.5, 10.5, 6.0, 5.5, 0.1],
]
WORDY = (
    "Source X (m),Source Depth [m],Receiver X (m),RECEIVER DEPTH (M),Travel time (ms),Error (ms)"
)


def table(separator=",", header=HEADER, rows=ROWS, cell=str):
    lines = [header, *([cell(value) for value in row] for row in rows)]
    return "".join(separator.join(line) + "\n" for line in lines)


def comma(value):
    return str(value).replace(".", ",")


def read(tmp_path, content, name="picks.csv", **options):
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return read_picks(tmp_path / name, Reading(**options))


def rows_of(picks):
    errors = [] if picks.errors is None else [picks.errors]
    return np.column_stack([*picks.stations[picks.pairs.T], picks.times, *errors])


CLEAN = table()
FORMS = {
    "clean": CLEAN,
    "semicolons": table(";"),
    "tabs": table("\t"),
    "spaces": table("   "),
    "padded": table(" , "),
    "decimal commas": table(";", cell=comma),
    "decimal commas and spaces": table(" ", cell=comma),
    "quoted decimal commas": table(cell=lambda value: f'"{comma(value)}"'),
    "exponents": table(cell=lambda value: f"{value:.5E}"),
    "fortran exponents": table(" ", cell=lambda value: f"{value:.5E}".replace("E", "D")),
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": table("\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "windows-1252": ("Arrenæs, café\n" + CLEAN).encode("cp1252"),
    "windows-1251": ("# Скважина\n" + CLEAN).encode("cp1251"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "wordy header": table(header=WORDY.split(",")),
    "wordy header and spaces": table(" ", header=WORDY.split(",")),
    "camel case": table(header=["srcX", "srcDepth", "recX", "recDepth", "timeMs", "errMs"]),
    "numbered ends": table(header=["x1", "depth1", "x2", "depth2", "t/ms", "std"]),
    "sd as a depth": table(header=["sx_m", "sd", "rx_m", "rd", "t_ms", "err"]),
    "words that are no coordinates": table(
        header=[*HEADER, "lag", "log", "last"], rows=[[*row, 1, 2, 3] for row in ROWS]
    ),
    "commented header": "# " + table(" "),
    "comment that looks like a header": "# sx sz rx rz t\n" + CLEAN,
    "titles": 'Site 4, "north, 2021\nsep=,\n\n' + CLEAN,
    "comments and gaps": CLEAN.replace("0.2\n", '0.2 # poor\n\n# a 5" probe\n,,,,,\n  \n'),
    "repeated header": table(rows=ROWS[:2]) + table(rows=ROWS[2:]),
    "row of units": table(
        header=["sx", "sdepth", "rx", "rdepth", "t", "err"],
        rows=[["m", "m", "m", "m", "ms", "ms"], *ROWS],
    ),
    "units in cells": CLEAN.replace("5.75", "5.75 ms"),
    "extra columns": table(
        header=["", *HEADER[::-1], "remark"],
        rows=[[index, *row[::-1], '"a, b\nc"'] for index, row in enumerate(ROWS)],
    ),
    "errors in another unit": table(
        header=[*HEADER[:5], "sigma (µs)"], rows=[[*row[:5], 1000 * row[5]] for row in ROWS]
    ).encode("cp1252"),
}


@pytest.mark.parametrize("form", FORMS)
def test_a_table_reads_the_same_however_it_is_saved(tmp_path, form):
    picks = read(tmp_path, FORMS[form])
    np.testing.assert_allclose(rows_of(picks), ROWS)
    frame = picks.frame
    assert (frame.second, frame.length_unit, frame.time_unit) == ("depth", "m", "ms")
    assert not picks.remarks.left_out


def test_columns_can_be_numbered_in_a_file_without_a_header(tmp_path):
    roles = [heading.rpartition("_")[0] for heading in HEADER]
    columns = {role: str(number) for number, role in enumerate(roles, 1)}
    picks = read(tmp_path, "Line 7 of 9\n" + table(" ", header=[]), columns=columns)
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert picks.lines.tolist() == [3, 4, 5, 6]


def test_an_odd_heading_can_be_named_and_keeps_its_unit(tmp_path):
    picks = read(
        tmp_path, CLEAN.replace("time_ms", "Laufzeit (ms)"), columns={"time": "laufzeit (MS)"}
    )
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert picks.frame.time_unit == "ms"


def test_a_workbook_may_hold_titles_text_numbers_and_other_sheets(tmp_path):
    book = Workbook()
    book.active.append(["Field notes"])
    sheet = book.create_sheet("Picks")
    for row in [["Site 4"], [], WORDY.split(","), *ROWS[:3], list(map(comma, ROWS[3]))]:
        sheet.append(row)
    book.save(tmp_path / "picks.xlsx")
    picks = read_picks(tmp_path / "picks.xlsx")
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert picks.lines.tolist() == [4, 5, 6, 7]


def test_stations_are_found_by_name_whatever_the_case_or_accent_form(tmp_path):
    stations = tmp_path / "stations.txt"
    stations.write_text("Station;X (m);Depth (m)\nÉa;0;2\n007;0;7,5\nNA;10,5;1,25\nd;10,5;6\nz;1;1")
    names = [("éA", "NA"), (unicodedata.normalize("NFD", "Éa"), "D"), ("7", "NA"), ("7.0", "d")]
    rows = [[*pair, *row[4:]] for pair, row in zip(names, ROWS, strict=True)]
    picks = read(tmp_path, table(header=["Tx", "Rx", *HEADER[4:]], rows=rows), stations=stations)
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert "1 listed station without picks." in picks.remarks.notes


@pytest.mark.parametrize("name", ["picks.sgt", "picks.dat"])
def test_sgt_with_comments_any_column_order_errors_and_validity(tmp_path, name):
    content = (
        "# a survey\n3 # sensors\n# x y z\n0 0 10\n5 0 11 # on a rock\n\n10 0 10.5\n"
        "3\n# picked twice\n# valid t g err s\n1 0.01 2 0.001 1\n0 -1 3 0 1\n1 0.012 2 0.002 3\n0\n"
    )
    picks = read(tmp_path, content, name)
    assert rows_of(picks).tolist() == [[0, 10, 5, 11, 0.01, 0.001], [10, 10.5, 5, 11, 0.012, 0.002]]
    assert picks.frame.second == "elevation"
    assert picks.remarks.left_out == {12: "marked not valid"}


@pytest.mark.parametrize("east", [-178.0, 182.0])
def test_a_survey_across_the_date_line_has_true_distances(tmp_path, east):
    rows = [[-17, 178.5, -19, east, 130], [-17, 178.5, -15, 179.5, 80]]
    picks = read(
        tmp_path, table(header=["src_lat", "src_lon", "rec_lat", "rec_lon", "t_s"], rows=rows)
    )
    expected = Geod(ellps="WGS84").inv(178.5, -17, -178, -19)[2] / 1000
    assert picks.distances[0] == pytest.approx(expected)
    assert picks.geometry.offsets[0] == pytest.approx(expected, rel=0.01)
    assert picks.stations[:, 0].tolist() == [178.5, 179.5, 182.0]
    np.testing.assert_allclose(picks.frame.from_plane(picks.geometry.stations), picks.stations)
    assert "distortion" in as_text(describe_picks(picks))


def test_boreholes_in_three_coordinates_become_a_section(tmp_path):
    rows = [[100, 200, row[1], 103, 204, row[3], row[4]] for row in ROWS]
    picks = read(tmp_path, table(header=["sx", "sy", "sz", "rx", "ry", "rz", "t"], rows=rows))
    np.testing.assert_allclose(rows_of(picks), [[0, r[1], 5, r[3], r[4]] for r in ROWS], atol=1e-8)
    assert picks.frame.second == "depth"


def test_repeats_and_reciprocals_are_kept_and_linked(tmp_path):
    picks = read(tmp_path, "sx,rx,t\n0,9,0.010\n0,9,0.011\n9,0,0.012\n0,20,0.02\n")
    assert picks.links.tolist() == [0, 0, 0, 1]
    assert "1 repeated pick and 1 reciprocal, which scatter by 0.001 s" in as_text(
        describe_picks(picks)
    )
