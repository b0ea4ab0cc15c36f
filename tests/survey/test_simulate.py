"""`extomo simulate`, against closed forms, and with grounds and layouts as users write them."""

from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import extomo
from extomo.cli import main
from extomo.survey.simulation import arrivals

TWO = "top_m,velocity (m/s)\n0,500\n5,2000\n"
HOLES = "source_x_m,source_depth_m,receiver_x_m,receiver_depth_m\n" + "".join(
    f"0,{a},16,{b}\n" for a in range(2, 29, 4) for b in range(2, 29, 4)
)
CROSSHOLE = Path(__file__).parents[2] / "examples/crosshole.csv"
BODY = "x,depth,velocity (m/s)\n5,8,900\n11,8,900\n11,16,900\n5,16,900\n"


@pytest.fixture(autouse=True)
def saved(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def saved(text, name="ground.csv"):
        Path(name).write_text(text)
        return name

    return saved


@pytest.fixture
def coarse(monkeypatch):
    """Times are then good to 0.3 ms, and take a tenth as long."""
    for name in ("_IN_BOX", "_UNDER_OFFSET", "_UNDER_LINE", "_IN_VOLUME"):
        monkeypatch.setattr(arrivals, name, getattr(arrivals, name) // 12)


def over_layers(offset, tops=(0, 5), speeds=(500, 2000)):
    slowness, thickness = 1000 / np.array(speeds), np.diff(tops)
    heads = (
        offset * own + 2 * np.sum(thickness[:at] * np.sqrt(slowness[:at] ** 2 - own**2))
        for at, own in enumerate(slowness)
        if own <= slowness[: at + 1].min()
    )
    return np.min(list(heads), axis=0)


def over_a_dip(source, receiver, depth=6, slope=0.05, cover=0.5, rock=2.5):
    offset, level = abs(source - receiver), np.cos(np.arctan(slope))
    across = (2 * depth + slope * (source + receiver)) * level
    return np.minimum(
        offset / cover, offset * level / rock + across * np.sqrt(cover**-2 - rock**-2)
    )


@pytest.mark.long
@pytest.mark.parametrize(
    ("ground", "exact"),
    [
        (TWO, lambda a, b: over_layers(abs(a - b))),
        (
            "top_m,velocity\n0,400\n2.2,1500\n11,4000\n",
            lambda a, b: over_layers(abs(a - b), (0, 2.2, 11), (400, 1500, 4000)),
        ),
        ("x_m,top_m,velocity\n,0,500\n-40,4,2500\n160,14,2500\n", over_a_dip),
        (
            "top_m,velocity,gradient (1/s)\n0,400,40\n",
            lambda a, b: 50 * np.arcsinh(abs(a - b) / 20),
        ),
    ],
)
def test_times_under_a_usual_line_are_within_a_tenth_of_a_millisecond(saved, ground, exact):
    picks = extomo.simulate(saved(ground), spread=(24, 5))
    assert list(picks) == ["source_x_m", "receiver_x_m", "time_ms"]
    assert np.abs(picks.time_ms - exact(picks.source_x_m, picks.receiver_x_m)).max() < 0.1


@pytest.mark.parametrize(
    "ground",
    [
        "Layer;Thickness (m);Vp (km/s)\nclay;5,0;0,5\nrock;;2\n",
        "bottom (ft),velocity (m/s)\n16.404,500\n,2000\n",
        "top_elevation_m,velocity\n,500\n-5,2000\n",
        "top_m,velocity\n5,2000\n0,500\n",
        "x,top,velocity\n0,0,500\n0,5,2000\n50,0,500\n50,5,2000\n",
        "layer,x,top,velocity\nsoil,,0,500\nrock,0,5,2000\n,50,5,\nRock.,90,9,\n",
        "top_m,slowness (ms/m)\n0,2\n5,0.5\n",
        "region,x,depth,velocity\n"
        + "".join(f"a,{x},{z},500\n" for x, z in [(-9, 0), (60, 0), (60, 5), (-9, 5)])
        + "".join(f"b,{x},{z},2000\n" for x, z in [(-9, 0), (60, 0), (60, 30), (-9, 30)]),
        "x,depth,velocity\n"
        + "".join(
            f"{x},{z + 0.5},{500 if z < 5 else 2000}\n" for x in (0, 20, 44) for z in range(9)
        ),
    ],
)
def test_one_ground_may_be_written_in_many_ways(saved, coarse, ground):
    picks = extomo.simulate(saved(ground), spread=(12, 4), shots=[-2, 46])
    assert (
        np.abs(picks.time_ms - over_layers(abs(picks.source_x_m - picks.receiver_x_m))).max() < 0.3
    )


def test_a_layout_keeps_its_columns_and_rows_and_gives_a_table_that_reads_back(saved, coarse):
    rows = "".join(f"S{s};{s},0;{r};;1;=a\n" for s in (0, 22) for r in range(0, 24, 2))
    layout = saved(f"Shot;Shot X (m);Geophone X (m);Time (s);Error (s);Note\n{rows}", "layout.csv")
    assert main(["simulate", saved(TWO), layout, "--noise", "0.2", "ms", "--out", "made"]) == 0
    picks = pd.read_csv("made/picks.csv")
    assert list(picks) == ["Shot", "Shot X (m)", "Geophone X (m)", "Note", "time_ms", "error_ms"]
    assert set(picks.Note) == {"'=a"}
    errors = picks.time_ms - over_layers(abs(picks["Shot X (m)"] - picks["Geophone X (m)"]))
    assert len(errors) == 24
    assert 0.08 < errors.std() < 0.4
    assert extomo.read_picks("made/picks.csv").times.size == 22
    assert Path("made/simulated.png").exists()


def ends(points):
    return "".join(",".join(map(str, [*a, *b])) + "\n" for a, b in combinations(points, 2))


RING = [(round(np.cos(a), 3), round(np.sin(a), 3)) for a in np.arange(12) * np.pi / 6]


@pytest.mark.parametrize(
    ("layout", "name"),
    [
        (HOLES, "boreholes"),
        ("sx,sy,rx,ry\n" + ends(RING), "map"),
        ("lon1,lat1,lon2,lat2\n" + ends(np.add(RING, [10, 50])), "map"),
        ("sx,sy,sz,rx,ry,rz\n" + ends([(*at, z) for at in RING[::3] for z in range(5)]), "volume"),
        ("sx,sy,rx,ry\n" + ends([(5e5 + 4 * n, 6e6 + 3 * n) for n in range(12)]), "line"),
    ],
)
def test_uniform_ground_gives_distance_over_velocity_in_every_layout(saved, coarse, layout, name):
    ground = "top_m,velocity (km/s)\n0,2\n" if name == "line" else "velocity (km/s)\n2\n"
    summary = extomo.simulate(saved(ground), saved(layout, "layout.csv"), out="made").attrs[
        "summary"
    ]
    assert f"{name}, since" in summary
    picks = extomo.read_picks("made/picks.csv", layout=name)
    speed = 0.002 if picks.frame.length_unit == "km" else 2
    np.testing.assert_allclose(
        picks.apparent_velocities, speed, rtol=0.03 if name == "volume" else 0.003
    )


def test_a_stored_result_gives_the_times_that_it_was_fitted_to(line_folder, line, coarse):
    picks = extomo.simulate(line_folder, Path(__file__).parent / "cases/two_layers.csv")
    observed = line["time"].values * {"s": 1000, "ms": 1}[line.time_unit]
    assert np.abs(picks.time_ms[picks.time_ms > 0] - observed).mean() < 0.05 * observed.mean()


def test_regions_and_a_checkerboard_lie_over_the_ground(saved, coarse):
    layout, uniform = saved(HOLES, "layout.csv"), saved("velocity\n2000\n", "uniform.csv")
    slow = extomo.simulate(uniform, layout, regions=saved(BODY)).set_index(
        ["source_depth_m", "receiver_depth_m"]
    )
    assert slow.time_ms[26, 26] == pytest.approx(8, abs=0.01)
    assert slow.time_ms[10, 10] == pytest.approx(3 + np.hypot(5, 2), abs=0.1)
    same = extomo.simulate("ground.csv", layout, background="2 km/s")
    np.testing.assert_allclose(same.time_ms, slow.time_ms)
    board = extomo.simulate(uniform, layout, checkerboard=(30, 10))
    assert board.time_ms[24] == pytest.approx(8 / 1.1, abs=0.01)


def test_layers_that_send_no_first_arrival_are_named(saved, coarse):
    ground = (
        "layer,top_m,velocity\nclay,0,800\nsand,3,400\nthin,6,1200\nrock,6.5,2500\ndeep,60,5000\n"
    )
    lines = extomo.simulate(saved(ground), spread=(24, 3)).attrs["summary"].splitlines()
    hidden = [line.split("'")[1] for line in lines if line.startswith("Hidden layer")]
    assert hidden == ["sand", "thin", "deep"]


@pytest.mark.parametrize(
    ("ground", "flags", "words"),
    [
        ("top,velocity\n0,0.5\n5,2\n", "", "name the unit"),
        ("depth_m,velocity\n0,500\n5,2000\n", "", "such as top_m"),
        ("top_m,velocity\n210,500\n205,2000\n", "", "say top_elevation"),
        ("top_m,velocity\n0,500\n-5,2000\n", "", "line 3, column 1"),
        ("top_m,velocity\n0,500\n5,fast\n", "", "'fast' is not a number"),
        ("top_m,velocity,gradient\n0,500,-90\n", "", "takes its velocity to zero"),
        ("x,top,velocity\n0,0,600\n0,3,300\n0,6,600\n50,0,600\n", "", "column headed layer"),
        ("top_m,velocity\n0,500\n5,\n", "", "line 3: this layer has no velocity"),
        ("top_m,velocity (m/s)\n0,500\n5,2.000\n", "", "as slow as 2 m/s"),
        (BODY, "", "give --background"),
        (TWO, "--noise 1 m", "not an error such as"),
        (TWO, "--checkerboard 5 120%", "less than 100 %"),
        (TWO, "ground.csv", "either a file of the layout or --spread"),
    ],
)
def test_a_mistake_gets_one_line(saved, coarse, capsys, ground, flags, words):
    arguments = [saved(ground), *flags.split(), "--spread", "12", "4", "--out", "made"]
    assert main(["simulate", *arguments]) == 2
    assert words in capsys.readouterr().err
    assert not Path("made").exists()


def test_it_replaces_its_own_picks_and_never_a_users(saved, coarse):
    options = {"spread": (6, 4), "out": "made"}
    for _ in range(2):
        extomo.simulate(saved(TWO), **options)
    with pytest.raises(extomo.InputError, match="holds what is to be read"):
        extomo.simulate("ground.csv", "made/picks.csv", out="made", overwrite=True)
    saved("picked by hand", "made/picks.csv")
    with pytest.raises(extomo.InputError, match=r"picks\.csv exists"):
        extomo.simulate("ground.csv", **options)
    assert Path("made/picks.csv").read_text() == "picked by hand"


@pytest.mark.long
def test_inverting_says_how_the_depth_came_back(saved, coarse, capsys):
    flags = "--spread 24 3 --noise 0.3 ms --invert --draws 32 --out made"
    assert main(["simulate", saved(TWO), *flags.split()]) == 0
    result, said = extomo.read_result("made/posterior.nc"), capsys.readouterr().out
    error = float(said.partition("5 m down, came back ")[2].split()[0])
    assert error == pytest.approx(float(np.abs(result["bedrock_depth"] - 5).mean()), abs=0.1)
    assert "Will this survey see it?" in Path("made/report.html").read_text()
    assert Path("made/comparison.png").exists()


@pytest.mark.long
def test_inverting_tells_a_body_that_is_seen_from_one_that_is_not(saved, coarse):
    faint = "2,24,1999\n6,24,1999\n6,27,1999\n2,27,1999\n"
    options = {"background": "2000 m/s", "noise": 0.05, "invert": True, "draws": 48, "out": "made"}
    picks = extomo.simulate(saved(BODY.replace("900", "1500") + faint), CROSSHOLE, **options)
    seen, missed = (line for line in picks.attrs["summary"].splitlines() if line.startswith("Body"))
    assert "line 2 came back" in seen
    assert "line 6 did not surely come back" in missed
