"""Surveys in three dimensions, whose times have closed forms."""

from itertools import product
from pathlib import Path

import meshio
import numpy as np
import pandas as pd
import pytest
import rasterio

import extomo
from extomo.cli.commands import main
from extomo.survey.model.plan import make_plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.options import Settings
from extomo.survey.picks.moveout import is_level_array

XYZ = "x_m y_m depth_m"
GEOPHONES = np.array([*product(np.arange(0.0, 41, 8), np.arange(0.0, 33, 8), [0])])
SHOTS = np.array([*product([2.0, 19, 37], [1.0, 15, 30], [0])])
HOLES = [[(x, y, z) for z in np.arange(1.0, 12, 2)] for x, y in ((0, 0), (8, 1), (7, 7), (-1, 8))]
CIRCLE = np.exp(2j * np.pi * np.arange(8) / 8) / 2
PILLAR = [(at.real, at.imag, z) for at in CIRCLE.round(3) for z in (0.2, 0.5, 0.8)]
EXAMPLE = Path(__file__).parents[2] / "examples/array.csv"
long = pytest.mark.long


def uniform(distances):
    return distances / 2.5


@pytest.fixture
def array(save_picks):
    return save_picks(XYZ, SHOTS, GEOPHONES)


@pytest.fixture
def holes(save_picks):
    return save_picks(XYZ, HOLES[0] + HOLES[1], HOLES[2] + HOLES[3], uniform, sigma=0.02)


def test_an_array_is_a_volume_if_it_has_heights_and_its_rays_dive(save_picks):
    site = extomo.read_picks(save_picks(XYZ, SHOTS, GEOPHONES)).site
    assert (site.layout, site.is_array) == ("volume", True)
    assert extomo.read_picks(save_picks(XYZ, SHOTS, GEOPHONES, uniform)).site.layout == "map"
    path = save_picks("x_m y_m", SHOTS[:, :2], GEOPHONES[:, :2])
    assert "--layout volume" in extomo.read_picks(path).remarks.doubts[0]
    assert extomo.read_picks(path, layout="volume").site.is_array


@pytest.mark.parametrize("origin", [0, 5e6])
def test_a_level_array_in_pygimlis_format_is_no_section(array, tmp_path, origin):
    picks = extomo.read_picks(array)
    stations = [f"{x + origin} {y + origin} 0" for x, y, _ in picks.stations]
    rows = [
        f"{s + 1} {g + 1} {t / 1000}" for (s, g), t in zip(picks.pairs, picks.times, strict=True)
    ]
    lines = [len(stations), "# x y z", *stations, len(rows), "# s g t", *rows]
    (path := tmp_path / "array.sgt").write_text("\n".join(map(str, lines)))
    assert extomo.read_picks(path).site.is_array


@pytest.mark.parametrize(
    ("shots", "geophones"),
    [
        (GEOPHONES[::4] + np.array([0, 0, 1.5]), GEOPHONES),
        ([(x, 0, 0) for x in range(0, 96, 20)], [*product(range(0, 96, 4), (0, 10), [0])]),
    ],
)
def test_shot_holes_and_two_parallel_lines_are_arrays_too(save_picks, shots, geophones):
    assert extomo.read_picks(save_picks(XYZ, shots, geophones)).site.is_array


def test_a_line_with_shots_down_a_well_is_no_level_array():
    stations = [(x, 0) for x in range(0, 72, 3)] + [(34, -z) for z in range(2, 30, 2)]
    plan = np.swapaxes([(a, b) for a in stations[::2] for b in stations if a != b], 0, 1)
    speeds, squares = np.prod(0.4 - 0.1 * plan[..., 1], 0), np.sum((plan[1] - plan[0]) ** 2, 1)
    assert not is_level_array(plan, np.arccosh(1 + 0.01 * squares / (2 * speeds)) / 0.1)
    assert is_level_array(plan, np.minimum(2 * squares**0.5, squares**0.5 / 2 + 20))


def test_holes_that_share_no_plane_get_a_box_of_cubes(holes):
    plan = make_plan(extomo.read_picks(holes), Settings())
    assert len(plan.picks.site.holes) == 4 and not plan.layout.is_surface
    assert np.ptp([np.diff(edges).mean() for edges in plan.grid.edges]) < 0.03
    assert plan.layout.outline is None


def test_a_pillar_keeps_within_its_stations(save_picks):
    plan = make_plan(
        extomo.read_picks(save_picks(XYZ, PILLAR[::2], PILLAR, uniform, 1e-3)), Settings()
    )
    radii = np.hypot(*plan.grid.centres[:, :2].T)
    assert radii[plan.layout.inside].max() < 0.5 and radii[~plan.layout.inside].min() > 0.45


def test_the_grid_hangs_from_the_stations_or_from_a_file(save_picks, tmp_path):
    def draped(points):
        return points + np.outer(100 + points @ [0.2, -0.1, 0], [0, 0, 1])

    ground = pd.DataFrame(draped(np.array([*product([-9, 20, 50], [-9, 40], [0])])))
    ground.to_csv(file := tmp_path / "ground.csv", header=["x", "y", "elevation"], index=False)
    for shots, geophones, options in (
        (draped(SHOTS), draped(GEOPHONES), {}),
        (draped(SHOTS) - [0, 0, 1], draped(GEOPHONES), {}),
        (SHOTS, GEOPHONES, {"ground": file}),
    ):
        picks = extomo.read_picks(save_picks("x_m y_m elevation_m", shots, geophones), **options)
        grid = make_plan(picks, Settings()).grid
        assert grid.relief_at(np.array([21.0]), np.array([5.0])) == pytest.approx(103.7, abs=0.01)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method linearised", "does not apply to a volume"),
        ("--water 1.48", "only a section takes it"),
        ("--cells 900 900 9", "over the limit of 400,000"),
        ("--cells 9 9 1", "2 or more along each axis"),
        ("--cells 9 x", "--cells: must be a valid integer"),
        ("--extent 0 20 0 20", "is outside the grid"),
        ("--layout map --cells 9 9 9", "give two numbers"),
        ("--layout volume --vertical none", "contradicts"),
    ],
)
def test_what_does_not_apply_is_refused(array, capsys, flags, message):
    assert main(["check", *flags.split(), str(array)]) == 2
    assert message in capsys.readouterr().err


def test_holes_logs_and_regions_are_placed_by_x_and_y(array, tmp_path):
    texts = {
        "hole": "x,y,bedrock_depth\n10,20,5\n10,5,7",
        "log": "x,y,top,bottom,velocity\n30,10,1,3,0.5",
        "region": "x,y,top,bottom,velocity\n0,0,0,2,3\n12,0,0,2,3\n12,9,0,2,3\n0,9,0,2,3",
    }
    for name, text in texts.items():
        (tmp_path / f"{name}.csv").write_text(text)
    files = tuple(str(tmp_path / f"{name}.csv") for name in texts)
    plan = make_plan(extomo.read_picks(array), Settings(known=files))
    known, centres = plan.knowledge, plan.grid.centres
    assert [hole.at for hole in known.holes] == [(10, 20), (10, 5)]
    np.testing.assert_allclose(known.log_cells @ centres, [[30, 10, 2]], atol=0.1)
    np.testing.assert_allclose(centres[known.region_cells[0]].mean(axis=0), [6, 4.5, 1], atol=0.7)


@long
def test_a_volumes_jacobian_has_its_adjoint_and_known_rays_keep_their_times(array, tmp_path):
    (file := tmp_path / "hole.csv").write_text("x,y,bedrock_depth\n10,20,5")
    plan = make_plan(extomo.read_picks(array), Settings(cells=(7, 6, 8), known=(str(file),)))
    problem, rng = pose_problem(plan, ~plan.held_out), np.random.default_rng(1)
    point = problem.structure(0, None, rng).centre
    data, jacobian, rays = problem.predict(point)
    step, weights = rng.standard_normal(point.size), rng.standard_normal(data.size)
    assert jacobian().adjoint(weights) @ step == pytest.approx(
        weights @ jacobian().apply(step), 1e-3
    )
    np.testing.assert_allclose(problem.predict(point, rays=rays()).data, data)


@long
def test_an_array_gets_its_bedrock_and_files_that_other_programs_read(array, tmp_path):
    (file := tmp_path / "hole.csv").write_text("x,y,bedrock_depth,error\n20,16,5,0.1")
    flags = f"--cells 14 12 12 --interfaces 1 --bodies 0 --crs EPSG:32633 --known {file} --draws 24"
    out = tmp_path / "run"
    assert main(["invert", str(array), "--out", str(out), *flags.split()]) == 0
    assert main(["export", str(out)]) == 0
    result = extomo.read_result(out / "posterior.nc")
    assert result["velocity_mean"].dims == ("z", "y", "x") and result["bedrock_depth"].dims == (
        "y",
        "x",
    )
    seen = result["bedrock_depth"].where(result["bedrock_constrained"])
    assert seen.count() > 80 and seen.mean() == pytest.approx(5, abs=0.6)
    assert "bedrock at 5 +- 0.1 m at x 20, y 16" in result.summary

    mesh, table = meshio.read(out / "posterior.vtk"), pd.read_csv(out / "posterior.csv")
    corners = mesh.points[mesh.cells_dict["hexahedron"]]
    places = table[["x_m", "y_m", "depth_m"]] * [1, 1, -1]
    np.testing.assert_allclose(corners.mean(axis=1), places, atol=1e-6)
    assert np.all(np.linalg.det(corners[:, [1, 3, 4]] - corners[:, :1]) > 0)
    with rasterio.open(out / "posterior.tif") as raster:
        [values] = raster.sample([(11, 23)])
        depth = values[0]
        assert raster.descriptions[0] == "bedrock_depth_m"
        assert raster.crs.to_epsg() == 32633
    assert depth == pytest.approx(result["bedrock_depth"].sel(x=11, y=23, method="nearest"))
    report = (out / "report.html").read_text("utf-8")
    assert report.count('type="radio"') > 3 and "<script" not in report


@long
@pytest.mark.parametrize("ratio", [1, 1.1])
def test_uniform_ground_among_holes_is_held_with_its_anisotropy(holes, ratio):
    table = pd.read_csv(holes)
    steps = table.iloc[:, 3:6].to_numpy() - table.iloc[:, :3].to_numpy()
    stretched = np.linalg.norm(steps * np.array([1, 1, ratio]) / ratio**0.5, axis=1)
    table["time_ms"] += (stretched - np.linalg.norm(steps, axis=1)) / 2.5
    table.to_csv(holes, index=False)
    result = extomo.invert(extomo.read_picks(holes), cells=(9, 9, 10), position_error=0, draws=32)
    holds = (result["velocity_lower"] < 2.5) & (result["velocity_upper"] > 2.5)
    assert (
        holds.mean() > 0.85 and (result["velocity_upper"] / result["velocity_lower"]).median() < 1.2
    )
    assert np.median(result.get("anisotropy_ratio", 1)) == pytest.approx(ratio, abs=0.025)


def test_the_example_is_an_array_on_a_slope():
    plan = make_plan(extomo.read_picks(EXAMPLE), Settings())
    assert plan.layout.is_surface and np.ptp(plan.grid.relief) > 5
