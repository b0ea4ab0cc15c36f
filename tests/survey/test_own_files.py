"""Tables as crews, surveyors and drillers lay them out are read rightly, or it stops."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extomo
from extomo.cli.flags import build_parser
from extomo.support.errors import InputError
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings
from extomo.survey.picks.read import read_picks

FILES = Path(__file__).parent / "cases/files"
LINE = pd.read_csv(FILES / "line.csv").set_axis(["sx", "sz", "rx", "rz", "t", "e"], axis=1)
HEADER = ["Shot X (m)", "Shot RL (m)", "Geophone X (m)", "Geophone RL (m)", "Time (ms)", "Err (ms)"]
CREW = LINE.set_axis(HEADER, axis=1)
SPAN = (LINE.rx - LINE.sx).abs()


@pytest.fixture(autouse=True)
def _in_scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def plan(source, flags="", **files):
    """What `extomo check` would do. Each of the `files` is saved as a table for its flag."""
    words = shlex.split(flags)
    for name, content in {"picks": source, **files}.items():
        path = Path(f"{name}.csv")
        if isinstance(content, pd.DataFrame):
            content.to_csv(path, index=False)
        elif "\n" in content:
            path.write_text(content, encoding="utf-8")
        else:
            path = FILES / content
        words += [str(path)] if name == "picks" else [f"--{name}={path}"]
    given = build_parser().parse_args(["check", words.pop(-1 - len(files)), *words])
    settings = Settings.read({name: getattr(given, name) for name in Settings.model_fields})
    return make_plan(read_picks(given.picks, settings), settings)


def rows_of(picks):
    return np.column_stack([*picks.stations[picks.pairs.T], picks.times])


def assert_is_line(picks, rows=slice(None)):
    np.testing.assert_allclose(rows_of(picks), LINE.to_numpy()[rows, :5], atol=1e-6)


def advice(pattern, *arguments, **files):
    """The flag that a refusal advises."""
    with pytest.raises(InputError) as stop:
        plan(*arguments, **files)
    return re.search(pattern, str(stop.value))[0]


@pytest.mark.parametrize(
    "table",
    [
        "shot_typed_once.csv",
        CREW.rename(columns=lambda name: name.replace(" X", " Distance").replace("RL", "Level")),
        CREW.rename(columns=lambda name: name.replace(" X", " Location")).iloc[:, ::-1],
        CREW.assign(**{"Offset (m)": SPAN, "Shot distance": -SPAN, "Range (ft)": SPAN / 0.3048}),
        CREW.assign(FFID=7, Channel=LINE.index, Amplitude=LINE.t / 7, SNR=3.5, Date="2024-03-01"),
        CREW.assign(**{"Pick quality": 2, "Apparent velocity (m/s)": 900.5, "Static (ms)": 0}),
        CREW.assign(
            **{name: CREW[name].mask(LINE.sx.duplicated()) for name in HEADER[:2]}, Shot=LINE.sx + 9
        ),
        CREW.to_csv(sep=";", decimal=",", index=False),
        CREW.rename(columns={HEADER[2]: "Phone X", HEADER[3]: "Elevation"}),
    ],
    ids=range(9),
)
def test_a_crews_sheet_is_the_same_line(table):
    assert_is_line(plan(table).picks)


def in_blocks(mark="", separator=",", typed_on=0):
    """The line as text, with each shot typed on one row of its block, and a `mark` on the rest."""
    table = CREW.astype(str)
    table.loc[LINE.index % 24 != typed_on, HEADER[:2]] = mark
    return "\n".join(map(separator.join, [HEADER, *table.to_numpy()]))


@pytest.mark.parametrize(("mark", "separator"), [('"', ","), ('"', "\t"), ("Ditto", ";")])
def test_a_ditto_mark_is_the_cell_above(mark, separator):
    assert_is_line(plan(in_blocks(mark, separator)).picks)


def test_a_shot_on_a_row_of_its_own_is_no_dead_trace():
    picks = plan(re.sub(r"\n([-\d.]+,[\d.]+),", r"\n\n\1\n,,", in_blocks())).picks
    assert_is_line(picks)
    assert not picks.remarks.left_out


@pytest.mark.parametrize(
    ("table", "line"),
    [(in_blocks(typed_on=9), 2), (re.sub(r"\n22(\.0)?,[\d.]+", "\n,", in_blocks()), 26)],
    ids=["shots in the middle", "a shot forgotten"],
)
def test_a_block_without_its_shot_does_not_take_the_one_above(table, line):
    assert advice(f"line {line}: a block seems to start here", table, "--skip-bad-rows")


def test_sources_without_elevations_stand_on_the_receivers_ground():
    picks = plan(CREW.drop(columns=HEADER[1])).picks
    np.testing.assert_allclose(rows_of(picks), LINE.iloc[:, :5], atol=0.1)
    assert "from the receivers" in picks.remarks.doubts[0]
    of_shots = CREW.drop(columns=HEADER[3]).rename(columns={HEADER[1]: "Elevation"})
    assert advice("no source_elevation goes with it", of_shots)


def test_shots_are_not_put_in_the_air_by_negative_depths():
    assert advice("change the sign", CREW.assign(**{"Shot depth (m)": -3}))


def test_a_null_in_the_ground_is_no_pit():
    picks = plan("line.csv", ground="Station (m),RL\n-2,210.1\n13,-9999\n94,210\n").picks
    assert picks.site.ground.tolist() == [[-2, 210.1], [94, 210]]
    assert "(without a height): line 3" in repr(picks)


def test_labels_that_start_with_a_hash_are_read_and_rows_commented_out_are_counted():
    assert_is_line(plan("hash_labels.csv").picks)
    picks = plan(
        CREW.to_csv(index=False).replace("\n-2.0,", "\n#-2,").replace("\n-2,", "\n#-2,")
    ).picks
    assert list(picks.remarks.left_out.values()) == ["commented out"] * 24


@pytest.mark.parametrize("heading", ["Datum (m)", "Höhe", "Delay (ms)", "Depth", "Offset (m)"])
def test_a_column_that_could_matter_stops_until_it_is_ignored(heading):
    table = CREW.assign(**{heading: 2 * SPAN})
    assert_is_line(plan(table, advice("--ignore .*", table)).picks)


@pytest.mark.parametrize(
    "dead", ["0", "-1", "-1.000", "", "-999.25", "NaN", "9999", "-99", "dead", "No pick", "#N/A"]
)
def test_dead_traces_are_left_out_but_a_zero_at_zero_offset_is_none(dead):
    table = CREW.astype(str)
    table.iloc[5, 4] = dead
    picks = plan(table.to_csv(index=False) + "0,210,0,210,0,0.5\n").picks
    assert picks.remarks.left_out == {7: "dead trace", 122: "zero offset"}
    assert_is_line(picks, LINE.index != 5)


@pytest.mark.parametrize(
    "header",
    [
        "ID,Chainage (m),Ground elevation (m)",
        "Peg,Distance,RL",
        "Point,x,Ortho Height",
        "No,x,Level",
    ],
)
def test_a_surveyors_heights_are_used(header):
    listed = header + "\n" + (FILES / "hill_stations.csv").read_text().partition("\n")[2]
    assert [46, 214] in plan("hill.csv", stations=listed).picks.stations.tolist()


def test_stations_may_be_points_on_the_map_and_unknown_heights_are_asked_for():
    name, x, z = pd.read_csv(FILES / "hill_stations.csv").to_numpy().T
    table = pd.DataFrame({"Point": name, "Northing": 5e6 + 0.6 * x, "Easting": 4e5 + 0.8 * x})
    table = table.assign(Nivel=z, Code="GEO", Chainage=x)
    flag = advice("--column ROLE=4", "hill.csv", stations=table).replace("ROLE", "elevation")
    short = table.rename(columns={"Nivel": "RL", "Northing": "N", "Easting": "E"})
    for flags, listed in (
        (flag, table),
        ("", table.rename(columns={"Nivel": "Elevation"})),
        ("", short),
    ):
        found = plan("hill.csv", flags, stations=listed).picks.stations
        np.testing.assert_allclose(found, sorted(zip(x + 2, z, strict=True)), atol=1e-6)


def test_velocities_that_no_ground_has_stop_the_run():
    flag = advice("--time-unit ms", "no_units.csv", "--velocity 300 4000 m/s")
    picks = plan("no_units.csv", flag).picks
    assert_is_line(picks)
    assert picks.frame.time_unit == "ms"
    assert plan("no_units.csv", "--velocity 0.1 9").picks.frame.time_unit == "s"


@pytest.mark.parametrize(
    ("table", "flag"),
    [
        ("unsurveyed_shots.csv", "5 sources, at x -2, 22, 46, 70, 94,.*(--source-depth 0)"),
        (CREW.replace({HEADER[1]: {208.16: 2081.6}}), "1 source, at x 46,.*(--source-depth 0)"),
        (CREW.assign(**{HEADER[3]: 0}), "receivers, at x 0, 4,.*(--receiver-depth 0)"),
        (CREW.replace({HEADER[3]: {209.2: 0}}), "1 receiver, at x 20,.*(--receiver-depth 0)"),
        (CREW.replace({HEADER[3]: {209.2: -999}}), "1 receiver, at x 20,.*(--receiver-depth 0)"),
    ],
    ids=range(5),
)
def test_stations_far_off_the_ground_are_named(table, flag):
    ground = pd.DataFrame(np.vstack([LINE[["sx", "sz"]], LINE[["rx", "rz"]]]), columns=["x", "RL"])
    flag = re.match(flag, advice(flag, table))[1]
    assert_is_line(plan(table, flag, ground=ground).picks)


def test_shots_lie_at_their_depth_below_the_ground():
    found = plan("shot_holes.csv")
    assert np.unique(rows_of(found.picks)[:, [1, 3]], axis=0).tolist() == [[94, 100]]
    assert found.picks.site.layout == "line" and found.grid.y_edges[-1] == 100


@pytest.mark.parametrize("lowered", [0, 3])
def test_a_shots_elevation_may_be_that_of_its_collar_or_its_charge(lowered):
    table = CREW.assign(**{"Charge depth (m)": 3, HEADER[1]: LINE.sz - lowered})
    picks = plan(table).picks
    np.testing.assert_allclose(rows_of(picks)[:, 1], LINE.sz - 3)
    assert picks.site.ground[0] == pytest.approx([-2, 210.08])


def test_a_shots_depth_counts_from_a_file_of_the_ground():
    table = CREW.drop(columns=HEADER[1:4:2]).assign(**{"Shot depth (m)": 2})
    found = rows_of(plan(table, ground="x,RL\n-2,100\n94,104.8\n").picks)
    np.testing.assert_allclose(found[:, [1, 3]], 100.1 + found[:, [0, 2]] / 20 - [2, 0])


TAPE = pd.read_csv(FILES / "tape_ground.csv")
TAPED = pd.read_csv(FILES / "tape_picks.csv")
SLOPE = np.radians(25)
WITH_HEIGHTS = TAPED.assign(
    shot_rl=200 + TAPED.shot_x_m * np.sin(SLOPE),
    geophone_rl=200 + TAPED.geophone_x_m * np.sin(SLOPE),
)


@pytest.mark.parametrize(
    ("table", "flags", "files"),
    [
        (TAPED, "", {"ground": "tape_ground.csv"}),
        (TAPED, "", {"ground": TAPE.drop(columns="x_m")}),
        (TAPED, "--positions taped", {"ground": TAPE.drop(columns="tape_m")}),
        (TAPED, "--positions taped", {"ground": TAPE.assign(x_m=TAPE.tape_m).iloc[:, :2]}),
        (WITH_HEIGHTS, "--positions taped", {}),
        (WITH_HEIGHTS.rename(columns=lambda name: name.replace("_x", "_tape")), "", {}),
    ],
)
def test_taped_positions_become_level(table, flags, files):
    found = plan(table, flags, known="Chainage,Rockhead\n30,4\n", **files)
    x, height = rows_of(found.picks)[:, 2:4].T
    np.testing.assert_allclose(x, TAPED.geophone_x_m * np.cos(SLOPE), atol=0.03)
    np.testing.assert_allclose(height, WITH_HEIGHTS.geophone_rl, atol=0.03)
    assert found.knowledge.holes[0].at == pytest.approx([30 * np.cos(SLOPE)], abs=0.03)


def test_a_steep_line_is_doubted_until_something_says_how_it_was_measured():
    assert "9% too high" in plan(WITH_HEIGHTS).picks.remarks.doubts[-1]
    assert "taped" not in repr(plan(WITH_HEIGHTS, "--positions level").picks)
    level = TAPED.replace(
        {name: dict(zip(TAPE.tape_m, TAPE.x_m, strict=True)) for name in TAPED.columns[:2]}
    )
    found = plan(level, ground="tape_ground.csv").picks
    np.testing.assert_allclose(found.stations, TAPE.iloc[:, :2])
    assert "taped" not in repr(found)


@pytest.mark.parametrize("side", ["inside", "outside"])
def test_an_upright_ring_is_asked_which_side_the_ground_is(side):
    found = plan("tunnel_wall.csv", advice(f"--{side}", "tunnel_wall.csv"))
    radii = np.hypot(*found.grid.centres[found.layout.inside].T)
    assert radii.max() < 1.4 if side == "inside" else radii.min() > 1.37
    assert not found.picks.site.holes


def test_an_arch_is_asked_too_but_a_hill_is_a_line():
    def across(height):
        angles, (a, b) = np.linspace(0, np.pi, 12), np.triu_indices(12, 1)
        wall = np.column_stack([4 * np.cos(angles), height * np.sin(angles)])
        rows = np.column_stack([wall[a], wall[b], angles[b] - angles[a]])
        return pd.DataFrame(rows, columns=HEADER[:5])

    assert plan(across(4), advice("--outside", across(4))).layout.has_cavity
    assert plan(across(2)).picks.site.layout == "line"


def test_the_unified_format_is_known_under_any_suffix():
    stations = plan("unified_no_xy.txt").picks.stations
    assert stations.tolist() == [[2.5 * step, 100] for step in range(24)]


def test_path_velocities_become_times():
    picks, given = plan("noise_velocity.csv").picks, pd.read_csv(FILES / "noise_velocity.csv")
    assert (picks.frame.length_unit, picks.frame.time_unit) == ("km", "s")
    np.testing.assert_allclose(picks.apparent_velocities, given.velocity_km_s)
    speeds = 1000 * np.hypot(SPAN, LINE.rz - LINE.sz) / LINE.t
    table = CREW.iloc[:, :4].assign(**{"Velocity (m/s)": speeds, "Error (km/s)": speeds / 2e4})
    picks = plan(table).picks
    np.testing.assert_allclose([picks.times, 20 * picks.errors], [LINE.t / 1000] * 2)


@pytest.mark.parametrize("heading", ["period_s", "Frequency (Hz)"])
def test_velocities_of_several_periods_are_not_mixed(heading):
    given = pd.read_csv(FILES / "noise_velocity.csv").drop(columns="period_s", errors="ignore")
    faster = given.assign(velocity_km_s=1.2 * given.velocity_km_s)
    both = pd.concat([given.assign(**{heading: 5}), faster.assign(**{heading: 10})])
    picks = plan(both, advice(r"--where ('.*?'|\S+5)", both)).picks
    np.testing.assert_allclose(picks.apparent_velocities, given.velocity_km_s)
    assert plan(both, advice("--ignore .*", both)).picks.times.size == len(both)


def test_equal_bounds_in_pyrefra_get_the_others_error():
    Path("shots.geo").write_text("1 0 0 0\n")
    Path("receivers.geo").write_text("1 5 0 0\n2 10 0 0\n")
    Path("picks.dat").write_text("1 1 0.01 0.009 0.011\n1 2 0.02 0.02 0.02\n")
    assert extomo.read_picks("picks.dat").errors == pytest.approx([0.001, 0.001])


BOTH, ONE = [(52, 9.8, True), (20, 5.2, True)], [(52, 9.8, True), (20, 4, False)]


@pytest.mark.parametrize(
    ("table", "holes", "doubt"),
    [
        ("holes_offset.csv", BOTH, "line 3: lies 5 m beside"),
        ("holes_total_depth.csv", ONE, ""),
        (
            "BH;Chainage;Offset;Collar RL;TD;Rockhead\nA;52;2 L;207,9;15;9,8\nB;20;R1;209,2;4;NE\n",
            ONE,
            "",
        ),
        ("Hole,x,Total depth,Top of rock,Water (m)\n#1,52,15,9.8,2\n#2,20,4,not met,3\n", ONE, ""),
        (
            "x,Ground level,Hole depth,Rock level\n52,57.9,15,48.1\n20,59.2,4,-\n",
            ONE,
            "collar is 150",
        ),
        (
            "x,y,Depth to rock\n52,0,9.8\n20,1,5.2\n30,300,2\n",
            BOTH,
            "too far from the line.: line 4",
        ),
        ("x,Distance from line,Overburden (m)\n52,1,9.8\n20,12,5.2\n", BOTH, "12 m beside"),
        ("x,Base of hole,Rock depth,Rock level,N\n52,15,,198.12,50\n20,4,N/E,,12\n", ONE, ""),
    ],
    ids=range(8),
)
def test_a_drillers_table(table, holes, doubt):
    known = plan("line.csv", known=table).knowledge
    np.testing.assert_allclose([(*h.at, h.depth, h.reached) for h in known.holes], holes)
    doubts = " ".join(known.remarks.doubts)
    assert re.search(doubt, doubts) if doubt else not doubts


def test_an_offset_is_not_the_position_if_another_column_may_be():
    holes = "Boring,Station (ft),Offset (ft),Boring Depth (ft),Top of Rock (ft)\nB-1,100,5,50,25\n"
    [hole] = plan("line.csv", known=holes).knowledge.holes
    assert (*hole.at, hole.depth) == pytest.approx((30.48, 7.62))
    holes = "Station,Offset,Rockhead\n52,3,9.8\n"
    flag = advice("--column known.csv:x=", "line.csv", known=holes) + "Station"
    assert plan("line.csv", flag, known=holes).knowledge.holes[0].at == (52,)


def test_a_lone_hole_far_from_the_line_stops():
    assert advice("line 2: lies 300 m from the line", "line.csv", known="holes_far_aside.csv")


@pytest.mark.parametrize(("level", "reached"), [("bedrock", True), ("end", False)])
def test_a_plain_depth_is_what_the_user_says(level, reached):
    holes = "x,Depth\n52,9.8\n"
    flag = advice(f"--column known.csv:{level}_depth=2", "line.csv", known=holes)
    [hole] = plan("line.csv", flag, known=holes).knowledge.holes
    assert (hole.depth, hole.reached) == (9.8, reached)


@pytest.mark.parametrize("heading", ["Depth", "Top of sandstone", "Base of clay (m)"])
def test_a_column_that_may_be_the_rock_is_not_passed_over_for_the_total_depth(heading):
    holes = f"x,Total depth,{heading}\n52,15,9.8\n20,4,\n"
    flag = advice(r"--column \S+=3", "line.csv", known=holes).replace("ROLE", "bedrock_depth")
    found = plan("line.csv", flag, known=holes).knowledge.holes
    assert [(*hole.at, hole.depth, hole.reached) for hole in found] == ONE


def test_a_plain_depth_is_bedrock_in_the_rows_that_say_so():
    holes = "x,Depth,Remarks\n52,9.8,shale\n20,4,No rock found\n"
    assert advice("add a column 'reached'", "line.csv", known=holes)
    holes = "x,Depth,Remarks,reached\n52,9.8,shale,yes\n20,4,No rock found,no\n"
    assert [hole.reached for hole in plan("line.csv", known=holes).knowledge.holes] == [True, False]


@pytest.mark.parametrize("null", ["-999.25", "9999.25", "n/a"])
def test_a_logs_nulls_are_left_out(null):
    log = (FILES / "log_with_nulls.csv").read_text().replace("-999.25", null)
    known = plan("line.csv", known=log).knowledge
    assert [log.velocity for log in known.logs] == pytest.approx([0.5, 0.6, 0.65])
    assert "line 3" in " ".join(known.remarks.notes)


def test_the_flags_that_are_advised_reach_every_table():
    holes = 'x,Depth,Fels (m)\n52,15,"9,800"\n'
    flags = advice(r"--column \S+", "line.csv", known=holes).replace("ROLE", "bedrock_depth")
    flags += " " + advice("--decimal comma", "line.csv", flags, known=holes)
    assert plan("line.csv", flags, known=holes).knowledge.holes[0].depth == 9.8

    ground = "x,Old,New\n-2,99,210.5\n94,99,210.125\n"
    flags += " --column elevation=New"
    found = plan("line.csv", flags, known=holes, ground=ground)
    assert found.picks.site.ground[:, 1].tolist() == [210.5, 210.125]
    assert advice("no table has a column 'Fells'", "line.csv", "--column end_depth=Fells")

    outline = "Quer,Hoch\n-2,-2\n2,-2\n2,2\n-2,2\n"
    flags = "--column inside.csv:x=1 --column elevation=Hoch"
    assert plan("tunnel_wall.csv", flags, inside=outline).layout.inside.all()
