"""Every row becomes a pick or is listed. A mistake stops the reading, or is named as a doubt."""

import re
import unicodedata

import numpy as np
import pytest
from pyproj import Geod

from extomo.geometry.frame import Frame
from extomo.io.text import MAX_PICKS
from extomo.support.errors import InputError
from extomo.survey.options import Reading

HEADER = ["source_x_m", "source_depth_m", "receiver_x_m", "receiver_depth_m", "time_ms", "sigma_ms"]
ROWS = [
    [0.0, 2.0, 10.5, 1.25, 5.125, 0.1],
    [0.0, 2.0, 10.5, 6.0, 5.75, 0.1],
    [0.0, 7.5, 10.5, 1.25, 6.25, 0.2],
    [0.0, 7.5, 10.5, 6.0, 5.5, 0.1],
]
GOOD = "sx_m,sy_m,rx_m,ry_m,t_ms,err_ms\n0,0,30,40,25,1\n0,0,40,0,20,1\n0,30,40,0,26,1\n"
SGT = "3\n#x y\n0 0\n5 0\n10 0\n2\n#s g t\n1 2 0.01\n1 3 0.02\n"


def table(header, rows):
    return "".join(",".join(map(str, row)) + "\n" for row in [header, *rows])


def rows_of(picks):
    errors = [] if picks.errors is None else [picks.errors]
    return np.column_stack([*picks.stations[picks.pairs.T], picks.times, *errors])


@pytest.mark.parametrize(("heading", "scale"), [("sigma_ms", 1), ("std", 1), ("sigma (µs)", 1000)])
def test_rows_become_picks_in_the_units_of_their_headings(read, heading, scale):
    picks = read(table([*HEADER[:5], heading], [[*row[:5], scale * row[5]] for row in ROWS]))
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert picks.frame == Frame("depth", "m", "ms") and not picks.remarks.left_out


def test_picks_remember_how_they_were_read_and_print_what_was_found(read):
    picks = read(GOOD + "0,0,9,9,n/a,1\n", skip_bad_rows=True)
    assert picks.reading == Reading(skip_bad_rows=True)
    assert re.search(r"Picks +3 used, 1 left out\nStations +4: 2 sources, 2 receivers", repr(picks))


def test_stations_are_found_by_name_whatever_the_case_or_accent_form(read, tmp_path):
    stations = tmp_path / "stations.txt"
    listed = "Station;X (m);Depth (m)\nÉa;0;2\n007;0;7,5\nNA;10,5;1,25\nd;10,5;6\nz;1;1"
    stations.write_text(listed, encoding="utf-8")
    names = [("éA", "NA"), (unicodedata.normalize("NFD", "Éa"), "D"), ("7", "NA"), ("7.0", "d")]
    rows = [[*pair, *row[4:]] for pair, row in zip(names, ROWS, strict=True)]
    picks = read(table(header=["Tx", "Rx", *HEADER[4:]], rows=rows), stations=stations)
    np.testing.assert_allclose(rows_of(picks), ROWS)
    assert "1 listed station without picks." in picks.remarks.notes


def test_repeats_and_reciprocals_are_kept_and_linked(read):
    picks = read("sx,rx,t\n0,9,0.010\n0,9,0.011\n9,0,0.012\n0,20,0.02\n")
    assert picks.links.tolist() == [0, 0, 0, 1]
    assert "1 repeated pick and 1 reciprocal, which scatter by 1 ms" in repr(picks)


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
    lines = [
        ["sx_m", "rx_m", "time_ms", heading],
        *([*map(str, row), cell] for row in [[0, 2, 4], [0, 4, 8], [10, 4, 12]]),
    ]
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


@pytest.mark.parametrize("east", [-178.0, 182.0])
def test_a_survey_across_the_date_line_has_true_distances(read, east):
    rows = [[-17, 178.5, -19, east, 130], [-17, 178.5, -15, 179.5, 80]]
    picks = read(table(header=["src_lat", "src_lon", "rec_lat", "rec_lon", "t_s"], rows=rows))
    expected = Geod(ellps="WGS84").inv(178.5, -17, -178, -19)[2] / 1000
    assert picks.distances[0] == pytest.approx(expected)
    assert picks.geometry.offsets[0] == pytest.approx(expected, rel=0.01)
    assert picks.stations[:, 0].tolist() == [178.5, 179.5, 182.0]
    np.testing.assert_allclose(picks.frame.from_plane(picks.geometry.stations), picks.stations)
    assert "distortion" in repr(picks)


def test_boreholes_in_three_coordinates_become_a_section(read):
    rows = [[100, 200, row[1], 103, 204, row[3], row[4]] for row in ROWS]
    picks = read(table(header=["sx", "sy", "sz", "rx", "ry", "rz", "t"], rows=rows))
    np.testing.assert_allclose(rows_of(picks), [[0, r[1], 5, r[3], r[4]] for r in ROWS], atol=1e-8)
    assert picks.frame.second == "depth"


@pytest.mark.parametrize("vertical", [None, "elevation"])
@pytest.mark.parametrize(("east", "north"), [(1, 0), (0.96, 0.28), (0.6, -0.8), (0, 1)])
def test_a_line_in_easting_and_northing_is_a_section_at_any_bearing(read, east, north, vertical):
    rows = (f"5e5,6e6,{5e5 + east * d},{6e6 + north * d},{d}\n" for d in range(5, 50, 5))
    content = "sx_m,sy_m,rx_m,ry_m,t_ms\n" + "".join(rows)
    picks = read(content, vertical=vertical)
    assert picks.frame.second == "elevation"
    assert not picks.stations[:, 1].any()
    assert picks.distances == pytest.approx(picks.times)
    assert "refraction line on flat ground" in picks.remarks.doubts[0]
    assert read(content, vertical="none").frame.second == "y"


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD.replace("40,0,20", "40,,20"), r"picks.csv, line 3, column 4 \('ry_m'\): no value"),
        (GOOD.replace(",20,", ",-20,"), "line 3, column 5.*must be positive"),
        (GOOD.replace(",20,", ",inf,"), "line 3, column 5.*'inf' is not a number"),
        (GOOD.replace(",20,", ",2_0,"), "line 3, column 5.*not a number"),
        (GOOD.replace(",20,", ",20 s,"), "line 3, column 5.*not in the unit"),
        (GOOD.replace("20,1", "20,0"), "line 3, column 6.*must be positive"),
        (GOOD.replace("20,1", "20"), "line 3, column 6.*no value"),
        (GOOD.replace("\n0,30", "\n#N/A,30"), "line 4, column 1.*not a number"),
        (GOOD.replace(",20,", ",20,5,"), "line 3.*7 cells under 6 headings; decimal commas"),
        (GOOD.replace(",20,", ",,").replace(",", " "), "line 3.*5 cells under 6"),
        (GOOD.replace(",20,", ',"1,250",'), "line 3, column 5.*--decimal comma"),
        (GOOD.replace("25,1", '25,"1'), "line 2: a quotation mark is not closed"),
        (GOOD.replace("t_ms", "Laufzeit"), "line 1: no column for time.*--column time="),
        (GOOD.replace("err_ms", "pick"), "both look like time.*--column time=5"),
        (GOOD.replace("t_ms", "t (min)"), "line 1, column 5.*unknown unit 'min'"),
        (GOOD.replace("err_ms", "err (dB)"), "unknown unit .*; use s, ms, us, ns, %"),
        (GOOD.replace("ry_m", "other"), "no receiver_y goes with it"),
        (GOOD.partition("\n")[2], "found no header"),
        (GOOD.partition("\n")[0], "no rows under the header"),
        ("", "empty"),
        ("source,receiver,time\n0,4.5,0.01\n", "--stations FILE.*positions on a line"),
        ("slat,slon,rlat,rlon,t\n133,-27,134,-28,50\n", "column 1.*swapped"),
        (
            "slon,slat,sz,rlon,rlat,rz,t\n"
            + "".join(f"0,0,0,{n % 4 / 1e4},{n // 4 / 1e4},{9 * n},1\n" for n in range(1, 16)),
            "a volume needs x and y.*--vertical none",
        ),
        ("slon,slat,sdepth,rlon,rlat,rdepth,t\n9,50,2,9,50.0001,8,1\n", "depth varies.*section"),
        ("sx,rx,t\n5,5,0\n", "no usable pick is left; line 2: zero offset"),
        (SGT.replace("1 3 0.02", "1 10 0.02"), "line 9, column 2.*is it a position"),
        (SGT.replace("1 2 0.01", "0 2 0.01"), "line 8, column 1.*count from 1"),
        (SGT.replace("\n2\n", "\n3\n"), "line 6: announces 3 picks, but 2 follow"),
        (SGT.replace("\n2\n", "\n1\n"), "line 9: more picks than the 1 announced"),
        (SGT.replace("3\n#x", "4\n#x"), "line 1: announces 4 stations, but 3 follow"),
        (SGT.replace("\n2\n", f"\n{MAX_PICKS + 1}\n"), "over the limit of 1,000,000 picks"),
    ],
)
def test_a_mistake_is_refused_with_its_place(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(("decimal", "time"), [("comma", 1.25), ("point", 1250)])
def test_the_flag_settles_an_ambiguous_number(read, decimal, time):
    assert read(GOOD.replace(",20,", ',"1,250",'), decimal=decimal).times[1] == time


@pytest.mark.parametrize(
    ("content", "doubt"),
    [
        (GOOD.replace("_ms", "_s"), "2 m/s, which suits neither.*--time-unit ms"),
        (GOOD.replace("_ms", ""), "assume time in s.*--time-unit ms"),
        (SGT, "assume length in m and time in s.*500 m/s"),
        (GOOD.replace(",1\n", ",0\n"), "Every error is zero"),
        (GOOD.replace("err_ms", "err_s"), "errors are about as large"),
        (GOOD + "40,0,0,0,35,1\n", "disagree widely on lines 3, 5"),
        ("sx,sz,rx,rz,t\n0,1,5,2,1\n0,9,5,8,1\n", "taken as depth.*--vertical elevation"),
        ("sx,sdepth,rx,rdepth,t\n0,-1,5,-2,1\n0,-9,5,-8,1\n", "No depth is positive"),
        ("sx,sy,rx,ry,t\n0,1,50,2,1\n0,1,90,4,2\n", "refraction line.*--vertical none"),
        ("slon,slat,rlon,rlat,t\n9,50,9.1,50.1,4\n9,50,9.2,50.2,8\n", "one line, but.*a map"),
        ("slon,slat,sdepth,rlon,rlat,rdepth,t\n9,50,12,10,51,0,40\n", "differ in depth"),
        ("sx,rx,t\n" + "".join(f"0,{x},{30 - x}\n" for x in range(1, 20)), "hardly grows"),
        ("sx,rx,t\n" + "".join(f"0,{x},{x}\n" for x in range(1, 20)) + "0,5.5,550", "line 21"),
    ],
)
def test_a_likely_mistake_is_named(read, content, doubt):
    assert re.search(doubt, " ".join(read(content).remarks.doubts))


def test_a_sound_file_raises_no_doubt(read):
    assert read(GOOD).remarks.doubts == []


def test_a_flag_overrules_the_header_and_says_so(read):
    picks = read(GOOD.replace("_ms", "_s"), time_unit="ms")
    assert (picks.frame.time_unit, picks.times[0], picks.errors[0]) == ("ms", 25, 1)
    assert picks.remarks.doubts == ["The file says 's', but --time-unit ms is used."]


def test_the_length_flag_overrules_every_heading(read):
    picks = read("sx_m,sdepth_ft,rx_m,rdepth_ft,t_ms\n0,2,12,18,10\n", length_unit="m")
    assert picks.distances == pytest.approx([20])
    assert "says 'ft'" in picks.remarks.doubts[0]


def test_a_sheet_of_a_text_file_is_refused(read):
    with pytest.raises(InputError, match=r"--sheet.*not an \.xlsx"):
        read(GOOD, sheet="picks")


def test_every_row_is_a_pick_or_listed(read):
    picks = read(GOOD + "5,5,5,5,0,0\n0,0,9,9,late,1\n0,0,8,8,6,1\n", skip_bad_rows=True)
    assert picks.lines.tolist() == [2, 3, 4, 7]
    assert picks.remarks.left_out[5] == "zero offset"
    assert "'late' is not a number" in picks.remarks.left_out[6]


@pytest.mark.parametrize(
    ("stations", "message"),
    [
        ("name,x,y\nA,0,0\nC,3,4\n", "picks.csv, line 2, column 2.*no station 'B'"),
        ("name,x,y\nA,0,0\nB,3,4\nA,1,1\n", "stations.csv, line 4.*stands elsewhere on line 2"),
        ("name,x,y\nA,0,0\nB,3,\n", "stations.csv, line 3, column 3.*no value"),
    ],
)
def test_a_station_table_must_place_each_name_once(read, tmp_path, stations, message):
    (tmp_path / "stations.csv").write_text(stations)
    with pytest.raises(InputError, match=message):
        read("from,to,time\nA,B,1\n", stations=tmp_path / "stations.csv")
