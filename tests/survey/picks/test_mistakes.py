"""A mistake stops the reading with its place and its cure, or is named as a doubt."""

import contextlib
import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from extomo.support.errors import InputError
from extomo.survey.options import MAX_BYTES, MAX_PICKS, Reading
from extomo.survey.picks.read import read_picks

GOOD = "sx_m,sy_m,rx_m,ry_m,t_ms,err_ms\n0,0,30,40,25,1\n0,0,40,0,20,1\n0,30,40,0,26,1\n"
SGT = "3\n#x y\n0 0\n5 0\n10 0\n2\n#s g t\n1 2 0.01\n1 3 0.02\n"


@pytest.fixture
def read(tmp_path):
    def save_and_read(content, **options):
        path = tmp_path / ("picks.sgt" if content[:1].isdigit() and "#" in content else "picks.csv")
        path.write_text(content, encoding="utf-8")
        return read_picks(path, Reading(**options))

    return save_and_read


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (GOOD.replace(",20,", ",,"), r"picks.csv, line 3, column 5 \('t_ms'\): no value"),
        (GOOD.replace(",20,", ",0,"), "line 3, column 5.*must be positive"),
        (GOOD.replace(",20,", ",-20,"), "line 3, column 5.*must be positive"),
        (GOOD.replace(",20,", ",NaN,"), "line 3, column 5.*'NaN' is not a number"),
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


def test_a_sheet_of_a_text_file_is_refused(read):
    with pytest.raises(InputError, match=r"--sheet.*not an \.xlsx"):
        read(GOOD, sheet="picks")


def test_every_row_is_a_pick_or_listed(read):
    picks = read(GOOD + "5,5,5,5,0,0\n0,0,9,9,n/a,1\n0,0,8,8,6,1\n", skip_bad_rows=True)
    assert picks.lines.tolist() == [2, 3, 4, 7]
    assert picks.remarks.left_out[5] == "zero offset"
    assert "'n/a' is not a number" in picks.remarks.left_out[6]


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


def test_files_past_the_limits_are_refused(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    with pytest.raises(InputError, match="over the limit of 200 MB"):
        read_picks(tmp_path / "huge.csv")
    with pytest.raises(InputError, match="over the limit of 1,000,000 picks"):
        read("sx,rx,t\n" + "0,1,1\n" * (MAX_PICKS + 1000))


@pytest.mark.parametrize("content", [b"PK\x03\x04broken", b"\xd0\xcf\x11\xe0", bytes(range(256))])
def test_a_file_of_another_kind_is_refused(tmp_path, content):
    (tmp_path / "picks.xlsx").write_bytes(content)
    with pytest.raises(InputError, match=r"picks\.xlsx"):
        read_picks(tmp_path / "picks.xlsx")


@pytest.mark.filterwarnings("error")
@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.sampled_from([GOOD, SGT]), st.integers(0, 80), st.integers(0, 9), st.text(',; \n"#.-e019x')
)
def test_a_damaged_file_gives_sound_picks_or_a_message(tmp_path_factory, text, at, cut, typed):
    path = tmp_path_factory.getbasetemp() / ("damaged.sgt" if text is SGT else "damaged.csv")
    path.write_text(text[:at] + typed + text[at + cut :])
    with contextlib.suppress(InputError):
        picks = read_picks(path)
        assert (picks.times > 0).all()
        assert (picks.distances > 0).all()
