"""The layout that is chosen, the track of a line, its ground and water, and the doubts."""

import numpy as np
import pytest
from pyproj import Geod

from extomo.support.errors import InputError

ALONG = np.arange(24) * 4.0
XYZ = "easting_m northing_m elevation_m"


def course(*degrees, start=30):
    """Stations 4 m apart in UTM, which turn by these angles at even steps: (station, 3)."""
    turns = np.zeros(ALONG.size - 1)
    turns[(np.arange(len(degrees)) + 1) * turns.size // (len(degrees) + 1)] = degrees
    plan = np.append(0, np.cumsum(4 * np.exp(1j * np.radians(start + np.cumsum(turns)))))
    return np.column_stack([4e5 + plan.real, 5e6 + plan.imag, 300 + 0.02 * ALONG])


def uniform(distances):
    return distances / 2


@pytest.mark.parametrize("start", [0, 90, 160, 250])
@pytest.mark.parametrize("turns", [(0,), (8,), (20,), (-90,), (40, -40), (25, 25, 25)])
def test_a_crooked_line_runs_along_its_track_and_keeps_its_true_offsets(
    read, save_picks, turns, start
):
    stations = course(*turns, start=start)
    picks = read(save_picks(XYZ, stations[::4], stations))
    assert picks.site.layout == "line" and not picks.remarks.doubts
    np.testing.assert_allclose(picks.stations[:, 0] - picks.stations[0, 0], ALONG, atol=0.3)
    true = [np.linalg.norm(s - r) for s in stations[::4] for r in stations if (s != r).any()]
    np.testing.assert_allclose(picks.distances, true, atol=1e-4)
    back = picks.site.track.at(picks.stations[:, 0])
    assert np.linalg.norm(back[:, None] - stations[:, :2], axis=2).min(axis=1).max() < 1.3


@pytest.mark.parametrize("lon", [8.0, 179.9996])
def test_a_line_in_degrees_is_a_section_in_metres(read, save_picks, lon):
    def in_degrees(points):
        plan, ones = (points[:, :2] - [4e5, 5e6]) @ [1j, 1], np.ones(len(points))
        found = Geod(ellps="WGS84").fwd(lon * ones, 60 * ones, np.angle(plan, True), np.abs(plan))
        return np.column_stack([*found[:2], points[:, 2]])

    stations = course(20)
    path = save_picks("lon lat elevation_m", stations[::4], stations, as_written=in_degrees)
    picks = read(path)
    assert (picks.site.layout, picks.frame.length_unit) == ("line", "m")
    np.testing.assert_allclose(np.sort(picks.stations[:, 0]), ALONG, atol=0.1)
    assert read(path, layout="map").frame.second == "lat"


def test_where_a_line_and_a_map_both_fit_it_asks(read, save_picks):
    path = save_picks(XYZ, course(30)[::4], course(30), uniform, sigma=0.01)
    with pytest.raises(InputError, match=r"--layout line .* --layout map"):
        read(path)
    for layout in ("line", "map"):
        said = str(read(path, layout=layout))
        assert f"{layout}, as --layout {layout} asks" in said


def test_a_shot_beside_the_line_keeps_its_offset(read, save_picks):
    receivers = np.column_stack([ALONG, 0 * ALONG + 7, 0 * ALONG])
    picks = read(save_picks(XYZ, receivers[::6] + np.array([1, 3, 0]), receivers))
    assert picks.site.layout == "line"
    assert picks.distances.min() == pytest.approx(np.hypot(1, 3))
    assert picks.flat_distances.min() == pytest.approx(1, abs=0.1)


def test_neither_gps_scatter_nor_a_fan_shot_bends_a_straight_line(read, save_picks):
    stations = course(0)
    scattered = stations + np.random.default_rng(1).normal(0, [1, 1, 0], stations.shape)
    shots = np.vstack([scattered[::4], stations[12] + np.array([-10, 17, 0])])
    picks = read(save_picks(XYZ, shots, scattered))
    assert picks.site.layout == "line"
    assert np.ptp(picks.stations[:, 0]) == pytest.approx(92, abs=6)


def test_receivers_that_the_ground_passes_over_are_named(read, save_picks):
    gorge = slope(0) - np.outer(np.isin(ALONG, [44, 48]), [0, 30])
    [doubt] = read(save_picks("x_m elevation_m", gorge[::5], gorge)).remarks.doubts
    assert "over 2 receivers, from x 44" in doubt and "--ground" in doubt


def test_a_rivers_depths_count_from_its_surface(read, save_picks, tmp_path):
    shots, cable = (np.array(each) * [1, -1] + np.array([0, 251]) for each in (SHOTS, CABLE))
    (bed := tmp_path / "bed.csv").write_text("distance,water depth (m)\n0,6\n92,6")
    path = save_picks("x_m elevation_m", shots, cable)
    for level, wanted in ((None, 244), (251, 245)):
        picks = read(path, ground=bed, water=1.48, water_level=level)
        assert set(picks.site.ground[:, 1]) == {wanted}


GRID = [(x, y) for x in range(0, 61, 12) for y in range(0, 49, 12)]
RING = [(30 * np.cos(a), 30 * np.sin(a)) for a in np.linspace(0, 6, 16)]


@pytest.mark.parametrize("stations", [GRID, RING])
def test_a_map_is_doubted_only_if_its_rays_dive(read, save_picks, stations):
    picks = read(save_picks("x_m y_m", stations, stations))
    assert picks.site.layout == "map" and "rays dive" in picks.remarks.doubts[0]
    assert not read(save_picks("x_m y_m", stations, stations, uniform)).remarks.doubts


def slope(degrees):
    return np.outer(ALONG, [np.cos(np.radians(degrees)), np.sin(np.radians(degrees))])


CLIFF = np.vstack(
    [slope(0)[:9], slope(78)[1:7] + np.array([32, 0]), slope(0)[1:10] + slope(78)[6] + [32, 0]]
)
WELL = [(34, -depth) for depth in range(2, 31, 2)]
HOLES = [[(x, -depth) for depth in range(1, 21, 2)] for x in (0, 10, 20)]


@pytest.mark.parametrize(
    ("sources", "receivers", "layout", "holes"),
    [
        (slope(40)[::4], slope(40), "line", 0),
        (slope(-58)[::4], slope(-58), "line", 0),
        (CLIFF[::4], CLIFF, "line", 0),
        (CLIFF[::4] * [-1, 1], CLIFF * [-1, 1], "line", 0),
        (slope(0)[::4], [*slope(0), *WELL], "line", 1),
        (slope(0)[::4], WELL, "boreholes", 1),
        (HOLES[0], HOLES[1], "boreholes", 2),
        (HOLES[1], HOLES[0] + HOLES[2], "boreholes", 3),
        (slope(-70)[:9], slope(-70)[:9] + np.array([12, 0]), "boreholes", 2),
        (slope(-40)[:9], slope(-40)[:9] + np.array([20, 0]), "boreholes", 2),
        (slope(66)[::4], slope(66), "line", 0),
        (np.outer([-9, -5, 30, 34], slope(40)[1]), slope(40), "line", 0),
        (HOLES[0] + [(x, 0) for x in range(1, 10)], HOLES[1], "boreholes", 2),
    ],
)
def test_the_layout_of_a_section(read, save_picks, sources, receivers, layout, holes):
    site = read(save_picks("x_m elevation_m", sources, receivers)).site
    assert (site.layout, len(site.holes)) == (layout, holes)


SHOTS, CABLE = [(x, 1) for x in range(2, 90, 12)], [(x, 6) for x in ALONG]


@pytest.mark.parametrize("receivers", [CABLE, [(x, 12) for x in range(90)]])
def test_shots_above_the_receivers_are_doubted_until_water_is_given(read, save_picks, receivers):
    path = save_picks("x_m depth_m", SHOTS, receivers)
    assert "water" in read(path).remarks.doubts[0]
    picks = read(path, water="1.48 km/s")
    assert picks.site.layout == "line" and not picks.remarks.doubts
    assert picks.site.water == pytest.approx(1.48)
    assert set(picks.site.ground[:, 1]) == {receivers[0][1]}


@pytest.mark.parametrize(
    ("time_at", "is_doubted"),
    [
        (lambda d: np.hypot(d, 20) / 1.5, True),
        (lambda d: d / 2 + 25, False),
        (lambda d: d / 2, False),
        (lambda d: np.minimum(d / 0.3, d / 4 + 7), False),
    ],
)
def test_times_like_those_through_water_are_doubted(read, save_picks, time_at, is_doubted):
    path = save_picks("x_m depth_m", slope(0)[::4] + np.array([2, 0]), slope(0), time_at, sigma=0.1)
    assert any("water" in doubt for doubt in read(path).remarks.doubts) == is_doubted


def test_instruments_are_given_depths_by_a_flag_or_by_the_bed(read, save_picks, tmp_path):
    path = save_picks("x_m", [[2], [50]], ALONG[:, None], lambda d: np.hypot(d, 20) / 1.5, 1e-4)
    (bed := tmp_path / "bed.csv").write_text("Position (km);Depth (m)\n0;20\n0,1;20\n")
    for flags in ({"source_depth": 20}, {"ground": bed, "water": 1.5}):
        picks = read(path, **flags)
        np.testing.assert_allclose(picks.apparent_velocities, 1.5, rtol=1e-4)


@pytest.mark.parametrize(
    ("ground", "flags", "message"),
    [
        ("x,depth\n0,6\n90,6", {}, "5 m above the ground.*--water"),
        ("x,depth\n0,6\n90,6", {"water": 1480}, "no velocity of sound.*m/ms"),
        ("x,depth\n0,6\n90,6", {"water": "wet"}, "'wet' is not a velocity"),
        ("x,depth\n500,6\n590,6", {"water": 1.5}, "runs from x 500"),
        ("x,depth\n0,6\n0,9\n90,6", {"water": 1.5}, "line 3: .*another height"),
        ("x,depth\n0,6\n90,deep", {"water": 1.5}, "line 3, column 2.*not a number"),
        ("x,depth\n0,6\n90,6", {"layout": "map"}, "--ground: this survey is read as a map"),
    ],
)
def test_a_ground_or_water_that_cannot_be_is_refused(
    read, save_picks, tmp_path, ground, flags, message
):
    (bed := tmp_path / "bed.csv").write_text(ground)
    with pytest.raises(InputError, match=message):
        read(save_picks("x_m depth_m", SHOTS, CABLE), ground=bed, **flags)


@pytest.mark.parametrize("step", [(0, 5), (5, 0), (3, -4)])
def test_a_constant_z_is_the_height_of_a_level_line(read, tmp_path, step):
    stations = "".join(f"{1000 + n * step[0]} {2000 + n * step[1]} 350\n" for n in range(4))
    (path := tmp_path / "a.sgt").write_text(f"4\n#x y z\n{stations}2\n#s g t\n1 4 .02\n2 3 .007")
    picks = read(path)
    assert picks.site.layout == "line" and set(picks.stations[:, 1]) == {350}
    assert np.ptp(picks.stations[:, 0]) == pytest.approx(15)


def test_a_dry_hillside_is_not_told_of_water(read, save_picks):
    hill = np.column_stack([x := np.arange(0.0, 96, 4), 100 + 0.2 * x])
    shots = hill[::4] + np.array([2, 0.4])
    path = save_picks("x_m elevation_m", shots, hill, lambda d: np.hypot(d, 20) / 1.5, sigma=0.1)
    assert not any("water" in doubt for doubt in read(path).remarks.doubts)
