"""A run's files, opened by other people's readers: GDAL, the CF checker, meshio and pandas."""

import json
import shlex
import shutil
from base64 import b64decode

import meshio
import numpy as np
import pandas as pd
import pytest
import rasterio
import xarray as xr
from lxml import html
from pyproj import CRS, Geod

import extomo
from extomo import Geometry, read_result
from extomo.cli import main
from extomo.io.netcdf import write_result

pytestmark = pytest.mark.long

QUICK = ["--draws", "8", "--threads", "1"]
POINTS = np.random.default_rng(1).uniform(0, 1, (8, 2))
HOSTILE = "<img src=x onerror=alert(1)> $HOME 'line'.csv"


def ground(x):
    return 100 + np.abs(x - 30) / 5


def write_survey(path, header, stations):
    """Every pair, at a velocity near 2 that rises with both coordinates."""
    pairs = Geometry.all_pairs(stations)
    distances = pairs.offsets
    if "lon" in header:
        distances = Geod(ellps="WGS84").inv(*pairs.sources.T, *pairs.receivers.T)[2] / 1000
    middles = (pairs.sources + pairs.receivers) / 2
    velocity = 2 + (middles - middles.min(axis=0)) / np.ptp(stations, axis=0) @ [0.1, 0.2]
    rows = np.column_stack([pairs.sources, pairs.receivers, distances / velocity])
    np.savetxt(path, rows, "%.12g", ",", header=header, comments="")
    return str(path)


X = np.arange(0.0, 61, 10)
SURVEYS = {
    "utm": ("sx_m,sy_m,rx_m,ry_m,t_ms", 300 * POINTS + [5e5, 56e5], ["--crs", "EPSG:32633"]),
    "km": ("sx_km,sy_km,rx_km,ry_km,t_s", 30 * POINTS + 200, []),
    "globe": ("lon1,lat1,lon2,lat2,t_s", 10 * POINTS + [175, -45], []),
    "holes": (
        "sx_m,s_depth_m,rx_m,r_depth_m,t_ms",
        np.array([(x, z) for x in (0.0, 9) for z in (2, 6, 10, 14)]),
        [],
    ),
    "line": ("sx_m,s_elev_m,rx_m,r_elev_m,t_ms", np.column_stack([X, ground(X)]), []),
}


@pytest.fixture(scope="module")
def runs(tmp_path_factory):
    """Each survey, inverted and exported in a folder of its name. Figures would only take time."""
    folder = tmp_path_factory.mktemp("runs")
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr("extomo.survey.output.folder.usual_figures", lambda result: [])
        for name, (header, stations, flags) in SURVEYS.items():
            picks, out = write_survey(folder / f"{name}.csv", header, stations), str(folder / name)
            assert main(["invert", picks, "--out", out, "--cells", "4", "3", *QUICK, *flags]) == 0
            assert main(["export", out]) == 0
    return folder


@pytest.mark.filterwarnings("ignore:The ioos_sos checker")
@pytest.mark.parametrize("name", ["utm", "globe", "holes", "line"])
def test_the_result_passes_the_cf_checker(runs, name, tmp_path):
    checker = pytest.importorskip("compliance_checker.runner", reason="installed on x86-64 only")
    path = runs / name / "posterior.nc"
    if name != "utm":  # the checker is slow, and the other variables are alike in every survey
        result, path = read_result(path), tmp_path / "part.nc"
        kept = ("pdf", "station_x", "station_y", "ray_x", "ray_y", "ground", "crs")
        write_result(result.drop_vars(set(result.data_vars) - set(kept)), path)
    checker.CheckSuite.load_all_available_checkers()
    passed, crashed = checker.ComplianceChecker.run_checker(
        str(path),
        ["cf:1.11"],
        verbose=0,
        criteria="strict",
        # This one looks for a dimension named time in every group, and so fails on any two.
        skip_checks=["check_invalid_same_named_dimension_across_groups"],
    )
    assert passed and not crashed


@pytest.mark.parametrize(
    ("name", "file", "epsg", "factor"),
    [
        ("utm", "netcdf:{}.nc:velocity_mean", 32633, 1),
        ("utm", "{}.tif", 32633, 1000),
        ("globe", "netcdf:{}.nc:velocity_mean", 4326, 1),
        ("globe", "{}.tif", 4326, 1),
        ("km", "netcdf:{}.nc:velocity_mean", None, 1),
        ("km", "{}.tif", None, 1),
        ("holes", "netcdf:{}.nc:velocity_mean", None, 1),
    ],
)
def test_gdal_finds_each_cell_in_its_place(runs, name, file, epsg, factor):
    result = read_result(runs / name / "posterior.nc")
    y, x = (each.values.ravel() for each in xr.broadcast(*(result[d] for d in result["mean"].dims)))
    with rasterio.open(file.format(runs / name / "posterior")) as raster:
        assert (raster.crs.to_epsg() if raster.crs else None) == epsg
        edges = np.column_stack([result[axis][[0, -1]] for axis in ("x_edge", "y_edge")])
        np.testing.assert_allclose(raster.bounds, edges.ravel(), atol=1e-6, rtol=0)
        found = [bands[0] for bands in raster.sample(zip(x, y, strict=True))]
    np.testing.assert_allclose(found, factor * result["velocity_mean"].values.ravel(), rtol=1e-6)


def test_the_table_and_the_mesh_follow_the_ground(runs):
    result = read_result(runs / "line/posterior.nc")
    table, mesh = pd.read_csv(runs / "line/posterior.csv"), meshio.read(runs / "line/posterior.vtk")
    np.testing.assert_allclose(table.elevation_m + table.below_ground_m, ground(table.x_m))
    np.testing.assert_allclose(table.velocity_mean_m_per_s, 1e3 * result.velocity_mean.data.ravel())
    corners = mesh.points[mesh.cells_dict["quad"]][..., :2]
    np.testing.assert_allclose(corners.mean(axis=1), table[["x_m", "elevation_m"]])
    assert corners[..., 1].max() == 106
    for name, [values] in mesh.cell_data.items():
        np.testing.assert_allclose(values.ravel(), table[name])
    assert not (runs / "line/posterior.tif").exists()


def test_depth_points_down_in_the_mesh_and_no_cell_is_inside_out(runs):
    table, mesh = (
        pd.read_csv(runs / "holes/posterior.csv"),
        meshio.read(runs / "holes/posterior.vtk"),
    )
    corners = mesh.points[mesh.cells_dict["quad"]]
    np.testing.assert_allclose(corners[..., 1].mean(axis=1), -table.depth_m)
    assert np.all(np.cross(corners[:, 1] - corners[:, 0], corners[:, 3] - corners[:, 0])[:, 2] > 0)


def test_every_export_of_a_result_that_is_not_trusted_says_so(runs):
    assert pd.read_csv(runs / "utm/posterior.csv").warning.str.startswith("TAKE CARE").all()
    assert "TAKE CARE" in (runs / "utm/posterior.vtk").read_text().splitlines()[1]
    with rasterio.open(runs / "utm/posterior.tif") as raster:
        assert "TAKE CARE" in raster.tags()["warning"]
        assert raster.descriptions[0] == "velocity_mean_m_per_s"


def test_export_takes_a_system_with_no_code_and_replaces_nothing_unasked(runs, tmp_path, capsys):
    folder, own = shutil.copytree(runs / "km", tmp_path / "km"), "+proj=tmerc +lon_0=14 +units=km"
    assert main(["export", str(folder), "--crs", own]) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert main(["export", str(folder), "--crs", own, "--overwrite"]) == 0
    with rasterio.open(folder / "posterior.tif") as raster:
        found, wanted = (each.to_cf() for each in (CRS(raster.crs.to_wkt()), CRS(own)))
        assert raster.crs.linear_units_factor[1] == 1000
    for key in ("grid_mapping_name", "longitude_of_central_meridian", "semi_major_axis"):
        assert found[key] == wanted[key]


@pytest.mark.parametrize(
    ("name", "crs", "message"),
    [
        ("utm", "UTM33", "no known coordinate system"),
        ("utm", "EPSG:4326", "but the survey has x and y in m"),
        ("km", "EPSG:32633", "is the metre, but the survey is in km"),
        ("globe", "EPSG:32633", "but the survey has latitude and longitude"),
        ("holes", "EPSG:32633", "is a section"),
    ],
)
def test_a_system_that_would_misplace_the_survey_is_refused(runs, name, crs, message, capsys):
    for command in (["check", str(runs / f"{name}.csv")], ["export", str(runs / name)]):
        assert main([*command, "--crs", crs]) == 2
        [line] = capsys.readouterr().err.splitlines()
        assert message in line


def test_the_report_is_whole_keeps_names_as_text_and_its_command_repeats_it(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    header, stations, _ = SURVEYS["line"]
    write_survey(HOSTILE, header.replace("t_ms", "<b>t</b>"), stations)
    with (tmp_path / HOSTILE).open("a") as file:
        file.write("0,106,10,104,<script>\n")
    flags = "--column time=<b>t</b> --time-unit ms --skip-bad-rows --velocity 900 4000 m/s"
    flags += " --cells 2 2 --extent -0.00001 60 80 110"
    assert main(["invert", HOSTILE, "--out", "run", *QUICK, *flags.split()]) == 0

    page, result = html.parse("run/report.html").getroot(), read_result("run/posterior.nc")
    assert page.find_class("verdict")[0].text in result.verdict
    assert HOSTILE in page.findtext(".//h1")
    assert "<script>" in page.xpath("//tr[th='line 23']/td")[0].text
    assert not page.xpath("//script | //b | //*[@onerror] | //*[@href]")
    pictures = {b64decode(source.partition("base64,")[2]) for source in page.xpath("//@src")}
    files = {path.read_bytes(): path.stem for path in tmp_path.glob("run/*.png")}
    # The section is drawn finer, for print.
    assert len(pictures) == len(files) and [files[each] for each in files.keys() - pictures] == [
        "mean"
    ]

    assert main(shlex.split(page.findtext(".//pre"))[1:]) == 0
    xr.testing.assert_identical(read_result("repeated/posterior.nc"), result)
    assert json.loads(result.parameters)["velocity"] == pytest.approx([0.9, 4])


def test_what_is_no_result_is_refused():
    with pytest.raises(extomo.InputError, match="result: not from a file of picks"):
        extomo.plot_inversion(object())
