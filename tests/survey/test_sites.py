"""Whole inversions of sites whose times have closed forms."""

import numpy as np
import pandas as pd
import pytest
import rasterio
from pyproj import CRS, Transformer

import extomo
from extomo import Geometry, Grid, ShortestPath
from extomo.cli.commands import main
from extomo.io.shipped import workflow_root
from extomo.survey.assess.verdict import error_factor
from extomo.survey.model.plan import make_plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.options import Settings

ALONG = np.arange(32) * 3.0
FLAT = np.column_stack([ALONG, 0 * ALONG])
QUICK = {"threads": 1, "draws": 64}
long = pytest.mark.long


def layers(thicknesses, velocities):
    """First arrivals over level layers, from the top of the first."""

    def time_at(distances):
        slowness, arrivals = 1 / np.array(velocities), []
        for layer, own in enumerate(slowness):
            if np.all(slowness[:layer] > own):
                delay = 2 * np.sqrt(slowness[:layer] ** 2 - own**2) @ thicknesses[:layer]
                arrivals.append(own * distances + delay)
        return np.min(arrivals, axis=0)

    return time_at


def assert_bedrock(result, true, within=0.2):
    inner = result.isel(x=slice(result.sizes["x"] // 8, -result.sizes["x"] // 8))
    true = true(inner["x"]) if callable(true) else true
    assert np.abs(inner["bedrock_depth"] / true - 1).mean() < within
    lower, upper = inner["bedrock_depth_lower"], inner["bedrock_depth_upper"]
    assert ((lower < true) & (true < upper)).mean() > 0.75


def bent(degrees):
    plan = np.where(ALONG < 48, ALONG, 48 + (ALONG - 48) * np.exp(1j * np.radians(degrees)))
    return np.column_stack([5e5 + plan.real, 56e5 + plan.imag, 0 * ALONG + 90])


def test_flattening_gives_each_pick_the_time_of_its_true_offset(save_picks):
    time_at = layers([5], [0.5, 2.2])
    picks = extomo.read_picks(save_picks("x_m y_m elevation_m", bent(70)[::4], bent(70), time_at))
    lag, misses = make_plan(picks, Settings()).flattening
    true = time_at(picks.distances) - time_at(picks.flat_distances)
    assert np.abs(true).max() > 20 * 0.3
    assert np.std(lag - true) < 0.5 * 0.3 and np.std(misses) < 0.5 * 0.3


@pytest.mark.parametrize(("second", "up"), [("depth_m", -1), ("elevation_m", 1)])
def test_rays_cross_the_water_straight(save_picks, second, up):
    bed = np.column_stack([ALONG, -up * (12 + ALONG / 10)])
    picks = extomo.read_picks(
        save_picks(f"x_m {second}", FLAT[::4] + np.array([1, -up]), bed), water=1.5
    )
    plan = make_plan(picks, Settings())
    problem = pose_problem(plan, ~plan.held_out)
    times, _ = problem.forward.solver.solve(
        plan.layout.water.filled(plan.grid, np.ones(plan.grid.size))
    )
    np.testing.assert_allclose(times, picks.distances / 1.5, rtol=0.012)


def test_a_river_is_no_short_cut_over_its_banks(save_picks, tmp_path):
    (ground := tmp_path / "ground.csv").write_text(
        "x,elevation\n0,0\n40,0\n44,-3\n50,-3\n54,0\n93,0"
    )
    banks = FLAT[np.abs(ALONG - 47) > 7]
    picks = extomo.read_picks(save_picks("x_m elevation_m", banks[:1], banks), ground=ground)
    wet = extomo.read_picks(picks.path, ground=ground, water=1.5)
    layout = make_plan(wet, Settings()).layout
    solver = ShortestPath(layout.ray_grid, Geometry(layout.stations, wet.pairs))
    times = solver.times(layout.for_rays(np.full(layout.grid.size, 1 / 0.5)))
    across = wet.distances > 47
    np.testing.assert_allclose(times, wet.distances / 0.5 - across * 14 * (2 - 1 / 1.5), atol=0.5)


@long
def test_a_crooked_line_is_exported_where_it_was_shot(save_picks, tmp_path, no_figures):
    stations, out = bent(60), tmp_path / "run"
    picks = extomo.read_picks(save_picks("x_m y_m elevation_m", stations[::4], stations))
    result = extomo.invert(picks, out=out, crs="EPSG:32633", **QUICK)
    assert_bedrock(result, 5)
    assert result.attrs["flattening_error"] < 0.5 and "Flattening" in result.summary
    assert main(["export", str(out)]) == 0
    cells = pd.read_csv(out / "posterior.csv")
    on_map = cells[["easting_m", "northing_m"]].values
    mesh = (out / "posterior.vtk").read_text().split("double\n")[1].split("CELLS")[0]
    corners = np.loadtxt(mesh.splitlines())
    for points in (on_map, corners[:, :2]):
        assert np.linalg.norm(points[:, None] - stations[:, :2], axis=2).min(axis=1).max() < 1.6
    assert corners[:, 2].max() == 90


@long
def test_bedrock_under_a_steep_slope_is_measured_straight_down(save_picks):
    stations = np.outer(ALONG, [np.cos(np.radians(50)), np.sin(np.radians(50))])
    result = extomo.invert(
        extomo.read_picks(save_picks("x_m elevation_m", stations[::4], stations)), **QUICK
    )
    assert_bedrock(result, 5 / np.cos(np.radians(50)))
    assert "boreholes" not in result.summary


@long
def test_rock_under_water_is_measured_from_the_bed(save_picks, tmp_path):
    def time_at(distances):  # from 5 m above the bed, by the best of three paths
        offsets, slowness = np.sqrt(distances**2 - 25), 1 / np.array([1.48, 1.8, 3.8])
        rise = [np.sqrt(np.maximum(slowness**2 - own**2, 0)) for own in slowness]
        heads = [offsets * slowness[n] + rise[n] @ [5, 16, 0] for n in (1, 2)]
        heads[0][offsets < 5 * slowness[1] / rise[1][0]] = np.inf
        return np.min([distances / 1.48, *heads], axis=0)

    path = save_picks(
        "x_m depth_m", FLAT[::3] + np.array([1.5, 1]), FLAT + np.array([0, 6]), time_at, sigma=0.1
    )
    dry = extomo.invert(extomo.read_picks(path), method="linearised", threads=1)
    assert "in water" in dry.verdict
    result = extomo.invert(extomo.read_picks(path), water="1480 m/s", out=tmp_path / "run", **QUICK)
    assert_bedrock(result, 8)
    assert "delay" not in result and "below the bed" in result.summary


@long
def test_a_line_with_a_well_keeps_its_depth_to_bedrock(save_picks):
    receivers = [*FLAT, *((46, depth) for depth in range(2, 31, 2))]
    path = save_picks("x_m depth_m", FLAT[::4] + np.array([1, 0]), receivers)
    geometry, grid = extomo.read_picks(path).geometry, Grid.regular((0, 93), (0, 34), 186, 68)
    depth = grid.centres[:, 1]
    times = ShortestPath(grid, geometry).times(
        1 / np.select([depth < 3, depth < 17], [0.6, 1.7], 3.4)
    )
    save_picks("x_m depth_m", FLAT[::4] + np.array([1, 0]), receivers, lambda distances: times)
    result = extomo.invert(extomo.read_picks(path), **QUICK)
    assert_bedrock(result, 17, within=0.1)
    assert result["bedrock_constrained"].sel(x=46, method="nearest")


@long
def test_a_few_picks_with_no_noise_keep_a_little_of_it(tmp_path):
    rows = [f"{a},{b},{abs(a - b) / 0.8}" for a in (0, 15) for b in (0, 5, 10, 15) if a != b]
    (path := tmp_path / "exact.csv").write_text(
        "\n".join(["source_x_m,receiver_x_m,time_ms", *rows])
    )
    result = extomo.invert(extomo.read_picks(path), **QUICK)
    assert 1e-3 < result["sigma"].median() < 0.3 and result["wild_probability"].max() < 0.5


@long
@pytest.mark.parametrize("drift", [0, 0.8])
def test_a_drifting_hole_is_named_and_a_true_one_is_not(save_picks, drift):
    depths = np.arange(2.0, 29, 2)
    left, right = (np.column_stack([x + 0 * depths, depths]) for x in (0, 9))
    right[:, 0] -= drift * (depths / 28) ** 1.5

    def as_vertical(points):
        return np.column_stack([9.0 * (points[:, 0] > 4), points[:, 1]])

    path = save_picks("x_m depth_m", left, right, lambda d: d / 2.5, 0.02, as_vertical)
    result = extomo.invert(extomo.read_picks(path), **QUICK)
    assert ("drift" in result) == bool(drift) and "anisotropy_ratio" not in result
    assert ((result["velocity_lower"] < 2.5) & (result["velocity_upper"] > 2.5)).mean() > 0.85
    if drift:
        assert "drift together by 0." in result.summary
        gap = result["drift"].values[..., [13, 27]] @ [-1, 1]
        assert gap.mean() == pytest.approx(-drift, abs=0.2)


@long
def test_stations_that_are_out_of_place_widen_the_intervals_and_not_the_errors(save_picks):
    given = Geometry.ring(16, 20).stations
    true = given + np.random.default_rng(3).normal(0, 0.4, given.shape)

    def as_given(points):
        return given[np.linalg.norm(points[:, None] - true, axis=2).argmin(axis=1)]

    picks = extomo.read_picks(save_picks("x_m y_m", true, true, lambda d: d / 2, 0.02, as_given))
    told, untold = (extomo.invert(picks, position_error=e, **QUICK) for e in (0.4, None))
    seen = told["ray_length"] > 0
    told_error, untold_error = (
        np.abs(np.log(each["velocity_mean"].where(seen) / 2)).mean() for each in (told, untold)
    )
    assert told_error < 0.5 * untold_error and error_factor(told) < 1.6


@pytest.fixture
def hidden(save_picks, tmp_path):
    """A crust of 2 m and 1,000 m/s, over 5 m of 550, on rock of 3,200."""
    path = save_picks(
        "x_m depth_m", FLAT[::4] + np.array([1.5, 0]), FLAT, layers([2, 5], [1, 0.55, 3.2])
    )

    def invert(text, **options):
        (known := tmp_path / "known.csv").write_text(text)
        return extomo.invert(extomo.read_picks(path), known=known, **QUICK | options)

    return invert


@long
@pytest.mark.parametrize(
    ("kind", "text"),
    [
        ("hole", "x,bedrock_depth,error\n30,7,0.2"),
        ("log", "x,top,bottom,velocity,error_pct\n30,0,2,1,5\n30,2,7,0.55,5"),
    ],
)
def test_one_hole_shows_a_hidden_layer_and_corrects_the_whole_line(
    hidden, tmp_path, no_figures, kind, text
):
    result = hidden(text, out=tmp_path / "run")
    assert_bedrock(result, 7, within=0.15)
    assert result["hidden_layer"].mean() > 0.5 and result[f"{kind}_alone_conflict"].max() > 3
    assert "conflicts by" in result.verdict
    assert "The picks alone predict" in (tmp_path / "run/report.html").read_text("utf-8")
    if kind == "hole":
        width = result["bedrock_depth_upper"] - result["bedrock_depth_lower"]
        assert width.sel(x=30, method="nearest") < 0.7 * width.sel(x=80, method="nearest")
        # By the formula for one layer of 1,000 m/s, rock is at 11.4 m.
        assert result["hole_alone"].item() == pytest.approx(11.4, rel=0.2)


@long
def test_a_log_that_the_picks_rule_out_is_named_and_not_trusted(hidden):
    log = "x,top,bottom,velocity,error_pct\n20,0,6,3,2\n50,0,6,3,2\n70,0,6,3,2"
    result = hidden(log, cells=(24, 12), draws=16)  # few, since members that cannot fit are slow
    assert "conflicts by" in result.verdict and not result.trusted
    assert result["log_alone_conflict"].max() < -10 and "known.csv, line" in result.summary


@long
def test_a_hole_that_ended_above_the_rock_only_keeps_it_deeper(save_picks, tmp_path):
    picks = extomo.read_picks(
        save_picks("x_m depth_m", FLAT[::8] + np.array([1.5, 0]), FLAT[::2], sigma=1)
    )
    (known := tmp_path / "known.csv").write_text("x,end_depth,error\n20,2,0.1\n70,5.5,0.1")
    result = extomo.invert(picks, known=[known], **QUICK)
    assert result["hole_fitted"][0] > 4 and result["hole_fitted_lower"][1] > 5.2
    assert "conflict" not in result.summary


@long
@pytest.mark.parametrize("method", ["ensemble", "linearised"])
def test_a_known_region_has_its_velocity_and_error_where_no_ray_goes(save_picks, tmp_path, method):
    left, right = ([(x, depth) for depth in range(1, 9)] for x in (0, 8))
    picks = extomo.read_picks(save_picks("x_m depth_m", left, right, lambda d: d / 2, 0.03))
    (known := tmp_path / "known.csv").write_text(
        "x,depth,velocity,error_pct\n2,12,0.8,10\n6,12,,\n6,15,,\n2,15,,"
    )
    result = extomo.invert(picks, known=known, depth=16, method=method, **QUICK)
    inside, outside = (result.sel(x=x, y=13.5, method="nearest") for x in (4, 0.3))
    assert (
        inside["velocity_mean"] == pytest.approx(0.8, rel=0.07) and outside["velocity_mean"] > 1.5
    )
    assert inside["velocity_std"] == pytest.approx(0.08, rel=0.4)
    assert "conflicts" not in result.summary


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("crs", "corner"),
    [
        ("+proj=utm +zone=33 +ellps=intl +towgs84=-87,-98,-121", (5e5, 50e5)),
        ("EPSG:2056", (26e5, 12e5)),
    ],
)
def test_a_geotiff_lands_where_the_result_does(save_picks, tmp_path, no_figures, crs, corner):
    stations, out = Geometry.ring(6, 50).stations + corner, tmp_path / "run"
    picks = extomo.read_picks(save_picks("x_m y_m", stations, stations, lambda d: d / 2))
    result = extomo.invert(picks, draws=8, cells=(3, 3), crs=crs, out=out)
    assert main(["export", str(out)]) == 0
    with rasterio.open(out / "posterior.tif") as raster:
        systems = CRS(crs), CRS(result["crs"].attrs["crs_wkt"]), CRS(raster.crs.to_wkt())
    true, *found = (Transformer.from_crs(each, 4326).transform(*corner) for each in systems)
    np.testing.assert_allclose(found, [true] * 2, rtol=0, atol=1e-6)


@long
@pytest.mark.parametrize("compaction", [0, 0.05])
def test_few_shots_leave_room_for_uniform_cover_and_for_compacted_cover(save_picks, compaction):
    tops = np.arange(60) / 10
    time_at = layers(np.full(60, 0.1), [*(0.6 * (1 + compaction * tops)), 2.4])
    shots = np.column_stack([[-6, 16.5, 34.5, 52.5, 75], np.zeros(5)])
    picks = extomo.read_picks(save_picks("x_m elevation_m", shots, FLAT[:24], time_at))
    assert_bedrock(extomo.invert(picks, **QUICK), 6, within=0.12)


@long
def test_the_tutorial_s_true_hole_is_no_conflict():
    """A hole lets in hard layers over soft ones, which the fast solver gets badly wrong."""
    examples = workflow_root() / "examples"
    picks = extomo.read_picks(examples / "line.csv")
    result = extomo.invert(picks, known=[examples / "line_holes.csv"], **QUICK)
    assert "conflict" not in result.summary and error_factor(result) < 1.2
