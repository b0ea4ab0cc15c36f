"""Positions from headers and from tables, and the records' own test of them."""

import numpy as np
import pytest

import extomo


def write(line, name, header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    (line.folder / name).write_text("\n".join([header, *rows]), encoding="utf-8")
    return line.folder / name


def without_positions(line):
    shots, geophones = line.shots, line.geophones
    line.shots, line.geophones = 0 * shots, 0 * geophones
    paths = line.seg2()
    line.shots, line.geophones = shots, geophones
    return paths


def assert_placed(picks, line):
    assert len(picks) > 110
    assert picks["source_x_m"].to_numpy() == pytest.approx(
        line.shots[picks["record"] - 101], abs=1e-3
    )
    assert picks["receiver_x_m"].to_numpy() == pytest.approx(
        line.geophones[picks["channel"] - 1], abs=1e-3
    )


@pytest.mark.parametrize(
    ("heading", "name", "key"),
    [
        ("File", "SHOT{}.DAT", "file's name"),
        ("file", "shot{}", "without its suffix"),
        ("Shot no", "10{}", "header's record number"),
        ("shot", "00{}", "number in the file's name"),
    ],
)
def test_tables_place_records_whose_headers_are_zeros(heading, name, key, line):
    names = [name.format(number) for number in range(1, 6)]
    shots = write(line, "s.csv", f"{heading},x (ft)", names[::-1], line.shots[::-1] / 0.3048)
    geophones = write(line, "g.csv", "channel,x_m", range(1, 25), line.geophones)
    picks = extomo.pick(without_positions(line), shots=shots, geophones=geophones)
    assert_placed(picks, line)
    assert f"{key}; geophones from g.csv" in picks.attrs["summary"]


def test_a_spread_may_start_at_any_geophone_and_shots_stand_on_its_ground(line):
    shots = write(
        line,
        "s.csv",
        "shot,x_m,depth_m,first_geophone",
        range(1, 6),
        line.shots,
        [0.2] * 5,
        [11] * 5,
    )
    x = 2.0 * np.arange(-10, 30)
    geophones = write(line, "g.csv", "geophone,x_m,elevation_m", range(1, 41), x, 90 + x / 50)
    picks = extomo.pick(without_positions(line), shots=shots, geophones=geophones)
    assert_placed(picks, line)
    assert np.allclose(picks["source_elevation_m"], 89.8 + picks["source_x_m"] / 50, atol=0.04)


def test_pyrefras_tables_are_read_as_they_are(line):
    for name, places in (("shots.geo", line.shots), ("receivers.geo", line.geophones)):
        (line.folder / name).write_text(
            "".join(f"{n}\t{x}\t0\t0.\n" for n, x in enumerate(places, 1))
        )
    tables = {"shots": line.folder / "shots.geo", "geophones": line.folder / "receivers.geo"}
    assert_placed(extomo.pick(without_positions(line), **tables), line)


@pytest.mark.parametrize(
    ("option", "text", "message"),
    [
        ("shots", "shot,x\n1,0\n2,9\n3,9\n5,9", "has no row for shot4.dat"),
        ("shots", "shot,x\n1,0\n01,9", "line 3: '01' is listed twice"),
        ("shots", "shot,x,z\n1,0,9\n2,9,9\n3,9,9\n4,9,9\n5,9,9", "geophones have none"),
        ("geophones", "channel,x\n1,0\n2,2", "has no geophone 3, which shot1.dat needs"),
        ("geophones", "channel,x\n1,0\n2,two", "line 3, column 2"),
        ("geophones", "1,0\n2,2", "add one such as channel,x_m"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(option, text, message, line):
    (path := line.folder / "table.csv").write_text(text)
    with pytest.raises(extomo.InputError, match=message):
        extomo.pick(line.seg2(), **{option: path})


def test_headers_of_zeros_are_refused(line):
    with pytest.raises(extomo.InputError, match=r"shot1\.dat: .* share a position .* --geophones"):
        extomo.pick(without_positions(line))


def test_headers_of_counters_are_refused(line):
    line.shots, line.geophones = np.arange(5.0), np.arange(24.0)
    with pytest.raises(extomo.InputError, match="look like counters"):
        extomo.pick(line.seg2())


def test_counters_that_the_records_cannot_refute_are_doubted(line):
    line.shots, line.geophones = line.shots / 2, line.geophones / 2
    assert "may only be counters" in extomo.pick(line.seg2()).attrs["summary"]


def test_a_wrong_unit_is_refused(line):
    with pytest.raises(extomo.InputError, match="unit or their scalar is wrong"):
        extomo.pick(line.seg2(metres=0.01))


def test_a_reversed_spread_is_refused(line):
    line.geophones = line.geophones[::-1]
    with pytest.raises(extomo.InputError, match=r"does not fit 4 of 5 .* spread were reversed"):
        extomo.pick(line.seg2())


@pytest.mark.parametrize(("shot", "claimed"), [(1, 15), (2, 17), (2, -20), (0, 47)])
def test_a_misplaced_shot_is_named_and_left_out(shot, claimed, line):
    line.shots[shot] = claimed
    picks = extomo.pick(line.seg2())
    assert f"shot{shot + 1}.dat: the first break is earliest" in picks.attrs["summary"]
    assert set(picks["record"]) == set(range(101, 106)) - {101 + shot}
