"""What a client gets: the drawing, the times and rays, the meshes, and the printed report."""

import re
import shutil
from base64 import b64decode
from io import BytesIO
from pathlib import Path

import ezdxf
import meshio
import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread

import extomo
from extomo.cli import main
from extomo.io.netcdf import write_result
from extomo.io.variables import variable

SAMPLES = Path(__file__).parents[1] / "io"


@pytest.fixture
def exported(tmp_path):
    def exported(result):
        write_result(result, tmp_path / "posterior.nc")
        assert main(["export", str(tmp_path)]) == 0
        drawing = ezdxf.readfile(tmp_path / "posterior.dxf")
        assert not drawing.audit().errors
        return drawing.modelspace().groupby("layer")

    return exported


def placed(line, start, heading, unit):
    """As if its stations had been given on a map."""
    return line.assign(
        {
            f"track_{axis}{end}": variable(f"x{end}", at + step * line[f"x{end}"].values, "", unit)
            for axis, at, step in zip("xy", start, heading, strict=True)
            for end in ("", "_edge")
        }
    )


def test_the_drawing_has_the_bedrock_as_a_section_and_on_the_map(line, exported, tmp_path):
    layers = exported(placed(line, (5e5, 6e6), (0.6, 0.8), "m"))
    names = ("GROUND", "BEDROCK", "BEDROCK_LOWER", "BEDROCK_UPPER", "SOURCES", "RECEIVERS")
    assert {f"{view}_{name}" for view in ("SECTION", "MAP") for name in names} <= set(layers)
    table = pd.read_csv(tmp_path / "posterior_bedrock.csv")
    for end in ("", "_lower", "_upper"):
        x, height = np.transpose(layers[f"SECTION_BEDROCK{end.upper()}"][0].get_points("xy"))
        np.testing.assert_allclose(-height, np.interp(x, table.x_m, table[f"bedrock_depth{end}_m"]))
    on_map = np.array([each.xyz for each in layers["MAP_BEDROCK_UPPER"][0].points()])
    np.testing.assert_allclose(on_map, np.transpose([5e5 + 0.6 * x, 6e6 + 0.8 * x, height]))
    assert len(layers["MAP_RECEIVERS"]) == np.unique(line["receiver"]).size


@pytest.mark.parametrize("sample", ["format_2/line_b9ca9a5", "format_3/survey"])
def test_a_stored_result_is_drawn_with_its_hole_and_contours(sample, exported):
    layers = exported(result := extomo.read_result(SAMPLES / f"{sample}.nc"))
    (x, top), (_, bottom) = layers["SECTION_HOLES"][0].get_points("xy")
    assert (x, top - bottom) == pytest.approx((result.hole_x.item(), result.hole_value.item()))
    assert layers["SECTION_CONTOURS"]


def test_a_line_in_degrees_is_in_metres_throughout_and_also_flat(line, exported, tmp_path):
    east = placed(line, (9, 0), (1 / 111_319.5, 0), "degrees")
    gaps = line["velocity_mean"].where(line["seen"]).assign_attrs(missing="where it is not seen")
    exported(east.assign(slower_than=gaps))
    flat, on_map = (meshio.read(tmp_path / f"posterior{end}.vtk") for end in ("_section", ""))
    assert not flat.points[:, 2].any()
    np.testing.assert_allclose(on_map.points[:, 0] - 5e5, flat.points[:, 0], atol=0.05)
    np.testing.assert_allclose(on_map.points[:, 2], flat.points[:, 1])
    [values] = flat.cell_data["slower_than_m_per_s"]
    assert np.array_equal(values.ravel() == -9999, gaps.isnull().values.ravel())
    assert values.all()


def test_times_and_rays_are_those_of_each_pick(line, exported, tmp_path):
    exported(line)
    times, rays = (pd.read_csv(tmp_path / f"posterior_{name}.csv") for name in ("times", "rays"))
    assert 0 < (times.observed_time_ms - times.modelled_time_ms).std() < 1
    again = extomo.read_picks(tmp_path / "posterior_times.csv")
    np.testing.assert_allclose(again.times / line["time"], again.times[0] / line["time"][0])
    along = rays.groupby("pick").x_m
    np.testing.assert_allclose(
        [along.first(), along.last()], times[["source_x_m", "receiver_x_m"]].T
    )


def test_the_report_opens_with_the_finding_and_ends_with_the_method(line_folder):
    page = (line_folder / "report.html").read_text().partition("</style>")[2]
    marks = (
        "Client",
        "Figure: mean",
        ">Bedrock<",
        "verdict",
        ">Fit<",
        "Figure: draws",
        ">Members<",
    )
    assert sorted(marks, key=page.index) == list(marks)


def test_times_are_in_a_unit_that_suits_them(tmp_path):
    table = pd.read_csv(Path(__file__).parents[2] / "examples/line.csv").drop(columns="error_ms")
    table["time_s"] = table.pop("time_ms") / 1000
    table.to_csv(path := tmp_path / "picks.csv", index=False)
    summary = extomo.invert(extomo.read_picks(path), method="linearised", cells=(12, 6)).summary
    assert re.search(r"Fit +rms [\d.]+ ms", summary)
    assert not re.search(r"\d s\b", summary)


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("chromium"), reason="no Chromium")
@pytest.mark.parametrize("room", [186, 273, 396])  # mm between the margins of A4 and A3
def test_the_section_prints_at_its_stated_scale_under_the_users_title(
    line_folder, line, tmp_path, room
):
    playwright = pytest.importorskip("playwright.sync_api")
    folder = shutil.copytree(line_folder, tmp_path / "run")
    assert main(["plot", str(folder), "--figure", "times", "--title", "client=A <b>& B"]) == 0
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": round(room * 96 / 25.4), "height": 700})
        page.goto((folder / "report.html").as_uri())
        page.get_by_role("textbox", name="Site").fill("North cutting")
        page.emulate_media(media="print")
        block, image = page.locator(".block").inner_text(), page.locator(".sheet img")
        width, source = image.bounding_box()["width"] * 25.4 / 96, image.get_attribute("src")
    assert "A <b>& B" in block
    assert "North cutting" in block
    assert 0.7 * room < width <= room
    pixels = imread(BytesIO(b64decode(source.partition(",")[2])))
    is_unseen = np.abs(pixels[..., :3] - np.array([0xE9, 0xE6, 0xE1]) / 255).max(axis=-1) < 0.004
    [scale] = re.findall(r"1:([\d,]+)(?! in)", block)[:1]
    length = is_unseen.mean(axis=1).max() * width * float(scale.replace(",", "")) / 1000
    assert length == pytest.approx(np.ptp(line["x_edge"].values), rel=0.01)
