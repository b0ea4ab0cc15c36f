"""Each program's file, written here from its layout, reads as the numbers that were put in."""

import contextlib
import re

import numpy as np
import pytest
from openpyxl import Workbook

from extomo.cli import main
from extomo.suite.surveys import NamedSurvey
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.survey.options import Reading
from extomo.survey.picks.formats import FORMATS, companions
from extomo.survey.picks.read import read_picks


def tx(*rows):
    return "".join("{:10.3f}{:10.3f}{:10.3f}{:10d}\n".format(*row) for row in rows)


VS = "1996 0 3.0\n0 2 4.0\n-2.0 2 0.0\n0.0 4.5 1\n4.0 12.5 1\n8.0 1 0.0\n4.0 8.25 2\n"
VS_END = "0 0 \n 0 \n 0 0 \n"
TX = tx((5, 1, 0, 0), (17, 2, 0.025, 1), (29, 4, 0.05, 1), (29, -1, 0, 0), (17, 2.1, 0.03, 1))
TX_END = tx((0, 0, 0, -1))
EAS = (
    "Two holes\n6\nSx m\nSdepth m\nRx m\nRdepth m\ntime [ns]\nstd\n0 2 5 1 40 0.8\n0 3 5 4 41 0.7\n"
)
# For each format: its files, the first being the picks; their rows as source, receiver, time and
# error; and the second coordinate with the units.
SAMPLES = {
    "seisimager": (
        {"line.vs": VS + VS_END},
        [[-2, 0, 0, 0, 4.5], [-2, 0, 4, 0, 12.5], [8, 0, 4, 0, 8.25]],
        ("elevation", "m", "ms"),
    ),
    "rayinvr": (
        {"tx.in": TX + TX_END},
        [[5, 0, 17, 0, 2, 0.025], [5, 0, 29, 0, 4, 0.05], [29, 0, 17, 0, 2.1, 0.03]],
        ("elevation", "km", "s"),
    ),
    "pyrefra": (
        {
            "picks.dat": "1 1 -0.001 -0.003 0.001\n1 2 0.006 0.005 0.008\n7 1 0.02 0.019 0.021\n",
            "shots.geo": "7\t10.0\t0\t99.5\n1\t0.00\t0\t100.\n",
            "receivers.geo": "1 0 0 100 Z\n2 3 0 100.5\n",
        },
        [[0, 100, 3, 100.5, 0.006, 0.0015], [10, 99.5, 0, 100, 0.02, 0.001]],
        ("elevation", "m", "s"),
    ),
    "fmst": (
        {
            "otimes.dat": "0 0.0 0.1\n1 50.0 0.5\n1 71.0 0.6\n1 45.0 0.7\n0 33.0 0.1\n0\n",
            "sources.dat": "2\n-41.0 145.0\n-42.0 146.5\n",
            "receivers.dat": "3\n-41.0 145.0\n-42.5 145.2\n-41.2 147.5\n",
        },
        [
            [145, -41, 145.2, -42.5, 50, 0.5],
            [145, -41, 147.5, -41.2, 71, 0.6],
            [146.5, -42, 145, -41, 45, 0.7],
        ],
        ("lat", "km", "s"),
    ),
    "geoeas": (
        {"holes.eas": EAS},
        [[0, 2, 5, 1, 40, 0.8], [0, 3, 5, 4, 41, 0.7]],
        ("depth", "m", "ns"),
    ),
}


def save(folder, name, old="", new="", rename=None):
    """Write a format's sample with one change, and return the path of its picks."""
    files = SAMPLES[name][0]
    assert any(old in text for text in files.values())
    for file, text in files.items():
        (folder / file).write_text(text.replace(old, new, 1), encoding="utf-8")
    path = folder / next(iter(files))
    return path.rename(folder / rename) if rename else path


def rows_of(picks):
    errors = [] if picks.errors is None else [picks.errors]
    return np.column_stack([*picks.stations[picks.pairs.T], picks.times, *errors])


@pytest.mark.parametrize("rename", [None, "renamed.txt"])
@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_is_recognised_and_read(tmp_path, name, rename):
    picks = read_picks(save(tmp_path, name, rename=rename))
    files, rows, frame = SAMPLES[name]
    np.testing.assert_allclose(rows_of(picks), rows, atol=1e-12)
    assert (picks.frame.second, picks.frame.length_unit, picks.frame.time_unit) == frame
    assert picks.remarks.format == FORMATS[name].title
    assert [path.name for path in picks.remarks.companions] == list(files)[1:]
    assert len(picks.remarks.doubts) == (name == "seisimager")  # which states no unit of length


@pytest.mark.parametrize("name", SAMPLES)
def test_a_format_reads_the_same_from_windows(tmp_path, name):
    path = save(tmp_path, name)
    for file in tmp_path.iterdir():
        file.write_bytes((file.read_text() + "\n").replace("\n", "\r\n").encode("utf-16"))
    np.testing.assert_allclose(rows_of(read_picks(path)), SAMPLES[name][1], atol=1e-12)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("seisimager", "12.5", "-2", r"line.vs, line 5, column 2 \('time'\): must be positive"),
        ("seisimager", "0 2 4.0", "0 3 4.0", "line 2: announces 3 shots, but 2 follow"),
        ("seisimager", "0 2 4.0", "0 1 4.0", "line 2: announces 1 shot, but 2 follow"),
        ("seisimager", "-2.0 2", "-2.0 3", "line 7.*number of picks on line 3"),
        ("seisimager", "-2.0 2", "-2.0 1", "line 5.*number of picks on line 3"),
        ("seisimager", "8.0 1", "8.0 2", "line 6: announces 2 picks, but 1 follow"),
        ("seisimager", "4.5 1", "4.5", "line 4: expected three fields"),
        ("seisimager", "\n 0 \n", "\n3\n0 9\n", "line 9: announces 3 elevations, but 2"),
        ("rayinvr", "     4.000", "    -4.000", "line 3, column 2.*must be positive"),
        ("rayinvr", "     1.000", "     2.000", "line 1: expected a shot"),
        ("rayinvr", "     0.025         1", "", "line 2: expected a shot"),
        ("rayinvr", "0.025         1", "0.025        Pg", "line 2: expected a phase code"),
        ("pyrefra", "7 1 ", "8 1 ", r"line 3, column 1.*no station '8' in .*shots\.geo"),
        ("pyrefra", "0.005 0.008", "0.008 0.005", "line 2, column 5.*above the lower bound"),
        ("pyrefra", "0.005 0.008", "0.005", "line 2.*4 cells under 5"),
        ("pyrefra", "100.5", "high", "receivers.geo, line 2, column 4.*not a number"),
        ("fmst", "1 45.0 0.7\n", "", "has 5 lines.*2 sources and 3 receivers"),
        ("fmst", "-42.0 146.5", "146.5 -42.0", "sources.dat, line 3, column 1.*swapped"),
        ("fmst", "3\n-41", "4\n-41", "receivers.dat, line 1: announces 4 stations, but 3"),
        ("fmst", "0 0.0 0.1\n", "6\n", "FMTOMO"),
        ("geoeas", "\n6\n", "\n7\n", "line 2: announces 7 columns, but 6 names"),
        ("geoeas", "\n6\n", "\nsix\n", "line 2: expected the number of columns"),
        ("geoeas", "time [ns]", "Laufzeit", "no column for time.*--column time="),
        ("geoeas", " 41 ", " 1e31 ", "line 10, column 5.*too large"),
    ],
)
def test_a_mistake_is_refused_with_its_place(tmp_path, name, old, new, message):
    with pytest.raises(InputError, match=message):
        read_picks(save(tmp_path, name, old, new))


@pytest.mark.parametrize(
    ("name", "old", "new", "doubt"),
    [
        ("seisimager", "8.0 1 0.0", "8.0 1 1.5", "shot's third field is not 0 on line 6"),
        ("seisimager", "4.5 1", "4.5 0", "pick's third field is 0 on line 4"),
        ("seisimager", " 0 0 \n", "1 800\n", "follows the picks on line 10 is not used"),
        ("rayinvr", TX_END, "", "cut short"),
        ("rayinvr", TX_END, TX_END + TX, "goes on after its end, on line 6"),
        ("rayinvr", "    -1.000", "     1.000", "not on the side.*line 5"),
        ("rayinvr", "    17.000", "     17000", "thousandths.*line 2"),
    ],
)
def test_an_oddity_is_named_and_changes_no_number(tmp_path, name, old, new, doubt):
    picks = read_picks(save(tmp_path, name, old, new))
    np.testing.assert_allclose(rows_of(picks), SAMPLES[name][1])
    assert re.search(doubt, " ".join(picks.remarks.doubts))


@pytest.mark.parametrize(("name", "lost"), [("pyrefra", "shots.geo"), ("fmst", "receivers.dat")])
def test_a_missing_companion_is_named(tmp_path, name, lost):
    path = save(tmp_path, name)
    (tmp_path / lost).unlink()
    with pytest.raises(InputError, match=f"needs {lost} beside it"):
        read_picks(path)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phases": (1,)}, "--phases.*has no phase codes"),
        ({"stations": "stations.csv"}, "--stations.*places its own stations"),
        ({"columns": {"time": "2"}}, "--column.*fixed columns"),
        ({"format": "segy"}, "no format 'segy'; use xlsx, sgt"),
        ({"format": "rayinvr"}, "line 1: expected a phase code"),
    ],
)
def test_an_option_that_does_not_apply_is_refused(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        read_picks(save(tmp_path, "seisimager"), Reading(**options))


def test_a_table_stays_a_table_under_another_formats_name(tmp_path):
    path = save(tmp_path, "pyrefra")
    path.write_text("sx rx t err valid\n0 5 0.01 0.001 1\n")
    assert read_picks(path).times.tolist() == [0.01]
    path.write_text("1 2 0.01 0.001 1\n")
    numbered = Reading(columns={"source_x": "1", "receiver_x": "2", "time": "3"})
    assert read_picks(path, numbered).distances.tolist() == [1]
    (path := tmp_path / "table.vs").write_text("sx,rx,t\n0,5,0.01\n")
    assert read_picks(path, Reading(format="table")).distances.tolist() == [5]


def test_seisimager_stations_stand_on_the_ground_that_follows_the_picks(tmp_path):
    picks = read_picks(save(tmp_path, "seisimager", "\n 0 \n", "\n2\n0.0 100.0\n8.0 102.0\n"))
    assert picks.stations.tolist() == [[-2, 100], [0, 100], [4, 101], [8, 102]]


def test_rayinvr_fields_may_touch_be_blank_or_be_free(tmp_path):
    (path := tmp_path / "tx.in").write_text(
        "100000.000     1.000\n100012.000100002.000     0.025         1\n100018,3,0.05,1\n0 0 0 -1"
    )
    picks = read_picks(path)
    assert (picks.distances.tolist(), picks.times.tolist()) == ([12, 18], [100002, 3])


@pytest.fixture
def crust(tmp_path):
    """30 km of 6 km/s over 8 km/s. Pg ends before Pn overtakes it, and PmP goes on past both."""
    picked = {1: range(10, 141, 10), 2: range(65, 266, 10), 3: range(110, 241, 10)}
    time = {1: lambda x: x / 6, 2: lambda x: np.hypot(x, 60) / 6, 3: lambda x: x / 8 + 6.614}
    rows = [(x, time[phase](x), 0.05, phase) for phase in picked for x in picked[phase]]
    (tmp_path / "tx.in").write_text(tx((0, 1, 0, 0), *rows) + TX_END)
    return tmp_path / "tx.in"


def test_only_first_arrivals_are_kept_and_the_rest_are_listed(crust):
    picks = read_picks(crust)
    offsets = np.array([*range(10, 141, 10), *range(160, 241, 10)])
    assert picks.distances.tolist() == offsets.tolist()
    np.testing.assert_allclose(picks.times, np.minimum(offsets / 6, offsets / 8 + 6.614), atol=1e-3)
    assert sorted([*picks.lines, *picks.remarks.left_out]) == list(range(2, 51))
    assert picks.remarks.left_out[16] == "phase 2, a later arrival"
    assert "0 of 21 in phase 2, 9 of 14 in phase 3" in picks.remarks.doubts[0]


def test_phases_are_chosen_by_flag_or_key(crust, capsys):
    assert main(["check", str(crust), "--format", "rayinvr", "--phases", "1"]) == 0
    assert "14 used, 35 left out" in capsys.readouterr().out
    survey = NamedSurvey("crust", {"picks": str(crust), "format": "rayinvr", "phases": [3]}, 1)
    assert read_picks(survey.picks, survey.settings).distances.tolist() == list(range(110, 241, 10))
    with pytest.raises(InputError, match="no phase 4, only 1, 2, 3"):
        read_picks(crust, Reading(phases=(4,)))


def test_a_surveys_job_depends_on_the_companions(tmp_path):
    files = NamedSurvey("line", {"picks": str(save(tmp_path, "fmst"))}, 1).files()
    assert files == [str(tmp_path / name) for name in SAMPLES["fmst"][0]]


def test_pyrefra_lists_zero_offsets_and_later_picks(tmp_path):
    picks = read_picks(save(tmp_path, "pyrefra", "1 2 ", "1 2 0.03 0.029 0.031\n1 2 "))
    assert picks.remarks.left_out == {1: "zero offset", 2: "a later arrival"}


def test_fmst_lists_a_time_that_is_switched_off_and_counts_empty_pairs(tmp_path):
    remarks = read_picks(save(tmp_path, "fmst")).remarks
    assert remarks.left_out == {5: "marked not valid"}
    assert "2 of the 6 pairs are switched off" in remarks.notes[0]


def test_sippis_mislabelled_columns_are_read_with_a_doubt(tmp_path):
    names = "Sx m\nSdepth m\nRx m\nRdepth m\ntime [ns]\nstd"
    picks = read_picks(save(tmp_path, "geoeas", names, "Sx\nSy\nSz\nRx\nRy\nRz"))
    np.testing.assert_allclose(rows_of(picks), SAMPLES["geoeas"][1])
    assert (picks.frame.second, picks.frame.time_unit) == ("depth", "ns")
    assert "include no time" in picks.remarks.doubts[0]


@pytest.mark.parametrize("name", ["picks.sgt", "picks.dat"])
def test_sgt_with_comments_any_column_order_errors_and_validity(read, name):
    content = (
        "# a survey\n3 # sensors\n# x y z\n0 0 10\n5 0 11 # on a rock\n\n10 0 10.5\n"
        "3\n# picked twice\n# valid t g err s\n1 0.01 2 0.001 1\n0 -1 3 0 1\n1 0.012 2 0.002 3\n0\n"
    )
    picks = read(content, name)
    assert rows_of(picks).tolist() == [[0, 10, 5, 11, 0.01, 0.001], [10, 10.5, 5, 11, 0.012, 0.002]]
    assert picks.frame.second == "elevation"
    assert picks.remarks.left_out == {12: "marked not valid"}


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


def test_fmst_may_have_one_list_of_stations_and_is_limited_by_its_picks(tmp_path, monkeypatch):
    (tmp_path / "sources_uk.txt").write_text("50 0\n51 1\n52 -1\n")
    lines = ["1 40 0.5" if pair in (1, 2, 5, 6) else "0 100.0 0.1" for pair in range(9)]
    (path := tmp_path / "otimes_uk.dat").write_text("\n".join(lines))
    monkeypatch.setattr("extomo.io.table.file.MAX_PICKS", 4)
    monkeypatch.setattr(companions, "_MOST_LISTED", 0)
    picks = read_picks(path)
    assert picks.stations[picks.pairs, 1].tolist() == [[50, 51], [50, 52], [51, 52], [52, 50]]
    monkeypatch.setattr("extomo.io.table.file.MAX_PICKS", 3)
    with pytest.raises(InputError, match=r"otimes_uk\.dat: over the limit"):
        read_picks(path)


@pytest.mark.parametrize("picks", [5, 6])
def test_picks_over_the_limit_are_counted_before_they_are_parsed(tmp_path, monkeypatch, picks):
    book, rows = Workbook(), [[0, x, x / 2, "good"] for x in range(1, picks + 1)]
    for row in (["A title"], ["sx", "rx", "t", "note"], *rows):
        book.active.append(row)
    book.save(workbook := tmp_path / "picks.xlsx")
    lines = ["0 1 0 0", *(f"{x} {t} 0.01 1" for _, x, t, _ in rows), "0 0 0 -1"]
    (text := tmp_path / "tx.in").write_text("\n".join(lines))
    monkeypatch.setattr("extomo.io.table.file.MAX_PICKS", 5)
    if picks > 5:
        monkeypatch.delattr("extomo.io.table.table.Table.add_rows")
    for path in (workbook, text):
        if picks == 5:
            assert read_picks(path).times.size == 5
        else:
            with pytest.raises(InputError, match="over the limit"):
                read_picks(path)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", [*SAMPLES, "table", "sgt"])
def test_a_damaged_file_gives_sound_picks_or_a_message(tmp_path, name):
    table = "sx_m,sy_m,rx_m,ry_m,t_ms,err_ms\n0,0,30,40,25,1\n0,0,40,0,20,1\n0,30,40,0,26,1\n"
    line = "3\n#x y\n0 0\n5 0\n10 0\n2\n#s g t\n1 2 0.01\n1 3 0.02\n"
    others = {"table": {"picks.csv": table}, "sgt": {"picks.sgt": line}}
    files, rng, accepted = others.get(name) or SAMPLES[name][0], np.random.default_rng(1), 0
    for _ in range(90):
        damaged = rng.choice(list(files))
        at, cut = rng.integers(len(files[damaged]) + 1), rng.geometric(0.3) - 1
        typed = "".join(rng.choice(list(',; \n"#.-e019x'), rng.geometric(0.4) - 1))
        for file, text in files.items():
            (tmp_path / file).write_text(
                text[:at] + typed + text[at + cut :] if file == damaged else text
            )
        with contextlib.suppress(InputError):
            picks = read_picks(
                tmp_path / next(iter(files)), Reading(format=rng.choice([None, name]))
            )
            assert (picks.times > 0).all() and (picks.distances > 0).all()
            accepted += 1
    assert 0 < accepted < 90
