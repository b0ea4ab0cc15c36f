"""`extomo check` and `extomo invert`, as a user runs them."""

import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from matplotlib.colors import to_rgb
from pyproj import Geod

from extomo.cli import main
from extomo.io.netcdf import read_result
from extomo.support.locks import locked
from extomo.survey import run
from extomo.survey.assess.verdict import cautions, judge
from extomo.survey.model.tuned import Tuned
from extomo.survey.output.figures import draw_figure, usual_figures
from extomo.survey.output.paint import UNSEEN
from extomo.survey.result import misfit

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples/crosshole.csv"
SHORT = ["--cells", "3", "4", "--draws", "40"]


def invert(picks, out, *flags):
    return main(["invert", str(picks), "--out", str(out), *flags])


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    out = tmp_path_factory.mktemp("example")
    assert invert(EXAMPLE, out, "--hold-out", "0.2") == 0
    return out


@pytest.fixture(scope="module")
def result(folder):
    return read_result(folder / "posterior.nc")


def test_the_example_is_trusted_and_finds_its_true_model_and_noise(result):
    assert result.trusted
    x, depth = np.meshgrid(result["x"], result["y"])  # crosshole_ground.csv samples this
    truth = (1.8 + 0.015 * depth) * (1 - 0.2 * np.exp(-((x - 8) ** 2 + (depth - 12) ** 2) / 18))
    inside = (result["velocity_lower"] <= truth) & (truth <= result["velocity_upper"])
    assert inside.mean() > 0.8
    assert np.abs(result["velocity_mean"] / truth - 1).where(result["constrained"]).mean() < 0.03
    assert float(result["sigma"][0]) == pytest.approx(0.05, rel=0.2)
    test = misfit(result, held_out=True)
    assert test.inside > 0.75
    assert test.rms < test.constant_rms / 4


def test_the_result_is_in_the_surveys_own_terms(result):
    assert result["mean"].dims == ("y", "x")
    assert (result["mean"].units, result["velocity_mean"].units) == ("ms m-1", "m ms-1")
    assert (result["y"].long_name, result["y"].units, result["y"].positive) == (
        "depth",
        "m",
        "down",
    )
    np.testing.assert_allclose(result["pdf"].sum("slowness") * np.diff(result["slowness"][:2]), 1)
    offsets = result["offset"][~result["held_out"]].sum()
    assert 1 <= result["ray_length"].sum() / offsets < 1.03
    recorded = json.loads(result.attrs["parameters"])
    assert recorded["cells"] == [result.sizes["x"], result.sizes["y"]]
    assert result.noise_inferred and recorded["draws"] == result.members == 96
    assert json.loads(result.attrs["tuned"]).keys() == vars(Tuned()).keys()
    assert result.summary.count("exact posterior") == 1


def test_the_draws_are_laid_out_for_arviz(folder, result):
    with xr.open_datatree(folder / "posterior.nc") as tree:
        draws = tree["posterior"]["cell_slowness"].load()
    assert draws.dims == ("chain", "draw", "y", "x")
    np.testing.assert_array_equal(draws, result["draws"])
    assert draws.sizes["chain"] == 1 and "rhat" not in result


def test_figures_are_written_with_depth_down_and_unseen_ground_covered(folder, result):
    assert all((folder / f"{name}.png").stat().st_size > 10_000 for name in usual_figures(result))
    axes = draw_figure(result, "mean").axes[0]
    assert axes.yaxis_inverted()
    assert axes.collections[0].colorbar.ax.get_ylabel() == "Mean velocity (m/s)"
    np.testing.assert_allclose(axes.collections[0].get_array(), 1000 * result["velocity_mean"])
    is_grey = np.all(axes.collections[1].get_array() == to_rgb(UNSEEN), axis=-1)
    x, depth = np.moveaxis(axes.collections[1].get_coordinates()[1:, 1:], -1, 0)
    assert not is_grey[(np.abs(x - 8) < 7) & (np.abs(depth - 15) < 10)].any()
    assert is_grey[0, 0]  # behind the hole, and above its stations


def test_the_summary_warns_of_what_is_wrong(folder, result):
    assert "Trust the constrained cells" in result.verdict
    assert result.verdict in (folder / "summary.txt").read_text()
    for spoilt, warning in (
        (result.assign(sigma=result["sigma"] / 3), "well above the errors"),
        (result.assign_attrs(fit_p_value=1e-4), "single draws miss"),
        (result.assign(predicted_lower=result["predicted_time"]), "Too few held-out"),
        (result.assign_attrs(prior_max=float(result["mean"].quantile(0.8))), "Widen --velocity"),
        (result.assign(predicted_time=result["offset"] * result.constant_slowness), "may hide"),
        (result.isel(draw=slice(20)), "20 draws are too few"),
        (result.assign_attrs(stalled_members=60), "60 of its"),
        (result.assign_attrs(fit_p_value=np.nan), "no fit_p_value"),
    ):
        judged = judge(spoilt, found := cautions(spoilt), has_doubts=False)
        assert warning in " ".join(map(str, found))
        assert not judged["trusted"] and "Trust" not in judged["verdict"] and judged["warning"]


def test_an_earlier_result_is_kept_unless_overwriting_is_asked(tmp_path, capsys, no_figures):
    (tmp_path / "posterior.nc").write_text("earlier")
    assert invert(EXAMPLE, tmp_path, *SHORT) == 2
    assert "--overwrite" in capsys.readouterr().err
    assert (tmp_path / "posterior.nc").read_text() == "earlier"
    (tmp_path / "posterior.vtk").write_text("an export of it")
    assert invert(EXAMPLE, tmp_path, *SHORT, "--overwrite") == 0
    assert not (tmp_path / "posterior.vtk").exists()
    assert read_result(tmp_path / "posterior.nc").members == 40
    assert invert(EXAMPLE, tmp_path, *SHORT) == 2


def test_two_runs_cannot_share_a_folder(tmp_path, capsys):
    with locked(tmp_path / ".lock"):
        assert invert(EXAMPLE, tmp_path, "--overwrite") == 2
    assert "another inversion is running" in capsys.readouterr().err


def test_an_interrupted_run_resumes_to_the_same_draws(tmp_path, monkeypatch, capsys, no_figures):
    assert invert(EXAMPLE, tmp_path / "unbroken", *SHORT, "--threads", "1") == 0

    class Interrupted(run.Checkpoint):
        def save(self, state):
            super().save(state)
            if self.path.name == ".checkpoint.npz":
                raise KeyboardInterrupt

    out = tmp_path / "broken"
    with monkeypatch.context() as patch:
        patch.setattr(run, "Checkpoint", Interrupted)
        assert invert(EXAMPLE, out, *SHORT) == 130
    assert not (out / "posterior.nc").exists()
    assert invert(EXAMPLE, out, *SHORT, "--seed", "2") == 2
    assert "unfinished run with other picks or settings" in capsys.readouterr().err

    monkeypatch.setattr(run.Flights, "flown", None)  # they were saved too
    assert invert(EXAMPLE, out, *SHORT, "--threads", "2") == 0
    assert "Resuming" in capsys.readouterr().out
    resumed, unbroken = (
        read_result(each / "posterior.nc") for each in (out, tmp_path / "unbroken")
    )
    xr.testing.assert_equal(resumed, unbroken)


def test_a_tilde_is_the_home_folder_though_the_shell_left_it(tmp_path, monkeypatch, no_figures):
    (home := tmp_path / "home").mkdir()
    shutil.copy(EXAMPLE, home / "picks.csv")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(home))
    assert main(["invert", "~/picks.csv", "--out=~/run", *SHORT]) == 0
    assert main(["ask", "~/run", "--at", "8", "--out=~/asked"]) == 0
    assert read_result("~/run/posterior.nc").members == 40 and (home / "asked/answers.nc").exists()
    assert list(tmp_path.iterdir()) == [home]


@pytest.mark.parametrize(
    "name", [os.fsdecode(b"Gel\xe4nde"), "back\\slash", "測線 1", "a#b[mode=1]"]
)
def test_any_name_serves_for_the_picks_and_the_folder(tmp_path, name, no_figures):
    picks, out = shutil.copy(EXAMPLE, tmp_path / f"{name}.csv"), tmp_path / name
    assert invert(picks, out, *SHORT) == 0
    assert main(["export", str(out)]) == main(["ask", str(out), "--at", "8"]) == 0
    assert read_result(out / "posterior.nc").source_file.endswith(f"{name[-3:]}.csv")


def test_a_write_that_fails_gets_one_line_and_loses_no_work(tmp_path, capsys, no_figures):
    resource = pytest.importorskip("resource")
    assert invert(EXAMPLE, tmp_path / "compiles", *SHORT) == 0
    usual, out = resource.getrlimit(resource.RLIMIT_FSIZE), tmp_path / "run"
    capsys.readouterr()
    resource.setrlimit(resource.RLIMIT_FSIZE, (150_000, usual[1]))
    try:
        status = invert(EXAMPLE, out, *SHORT)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, usual)
    said = capsys.readouterr().err.splitlines()[-1]
    assert (status, said) == (1, f"extomo: {out / 'posterior.nc'}: File too large")
    assert invert(EXAMPLE, out, *SHORT) == 0 and "Resuming" in capsys.readouterr().out


@pytest.mark.parametrize("flags", ["--method exact", "--prior smooth", "--ess 9", "--field spline"])
def test_a_flag_that_is_gone_gets_the_parsers_error(capsys, flags):
    assert main(["check", str(EXAMPLE), *flags.split()]) == 2
    assert re.search("invalid choice|unrecognized arguments", capsys.readouterr().err)


@pytest.mark.parametrize("method", ["ensemble", "linearised"])
@pytest.mark.long
def test_a_uniform_earth_is_recovered_across_the_date_line(tmp_path, no_figures, method):
    rng = np.random.default_rng(1)
    lon, lat = rng.uniform(172, 188, 12), rng.uniform(50, 60, 12)
    a, b = np.triu_indices(12, 1)
    times = Geod(ellps="WGS84").inv(lon[a], lat[a], lon[b], lat[b])[2] / 3000
    lon = (lon + 180) % 360 - 180
    rows = np.column_stack([lon[a], lat[a], lon[b], lat[b], times])
    np.savetxt(tmp_path / "picks.txt", rows, header="lon1 lat1 lon2 lat2 time_s")
    assert invert(tmp_path / "picks.txt", tmp_path, *SHORT, "--sigma", "1", "--method", method) == 0
    result = read_result(tmp_path / "posterior.nc")
    assert result["mean"].dims == ("lat", "lon")
    assert 168 < result["lon"][0] < 180 < result["lon"][-1] < 192
    # Uncorrected, the projection's scale would move this by over 10 % from south to north.
    crossed = result["ray_length"].values > 1500
    np.testing.assert_allclose(result["velocity_mean"].values[crossed], 3, rtol=0.04)


def test_a_line_with_topography_keeps_its_elevations(tmp_path, no_figures):
    stations = "".join(f"{10 * index} {100 + 2 * abs(index - 3)}\n" for index in range(7))
    picks = "".join(f"{s} {g} {abs(s - g) / 100}\n" for s in (1, 7) for g in range(1, 8))
    (tmp_path / "line.sgt").write_text(f"7\n#x z\n{stations}14\n#s g t\n{picks}")
    assert invert(tmp_path / "line.sgt", tmp_path, *SHORT) == 0
    result = read_result(tmp_path / "posterior.nc")
    ground = 100 + np.abs(result["ray_x"] - 30) / 5
    assert (result["ray_y"] <= ground + 1e-6).all()
    assert (result["elevation"] < 100 + np.abs(result["x"] - 30) / 5).all()
    assert "line 12: zero offset" in (tmp_path / "summary.txt").read_text()


def test_check_says_what_was_read_and_what_would_be_done(capsys):
    assert main(["check", str(EXAMPLE), "--time-unit", "µs", "--velocity", "1", "9"]) == 0
    said = capsys.readouterr().out
    for fact in (
        "196 used",
        "x 0 to 16, depth 2 to 28 m",
        " us\n",
        "Doubt",
        "ensemble",
        "inferred",
    ):
        assert fact in said


@pytest.mark.parametrize(
    "arguments", [[], ["check", "absent.csv"], ["check", "."], ["invert", "x.csv"], ["check", "-z"]]
)
def test_a_wrong_command_gets_one_line(capsys, arguments):
    assert main(arguments) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_reproduce_gets_its_arguments_untouched(monkeypatch):
    received = []
    monkeypatch.setattr(
        "extomo.cli.reproduce.main", lambda arguments: received.extend(arguments) or 7
    )
    assert main(["reproduce", "--help", "--", "-c", "a b"]) == 7
    assert received == ["--help", "--", "-c", "a b"]


def test_help_imports_no_numerical_library():
    command = [sys.executable, "-X", "importtime", "-m", "extomo", "invert", "--help"]
    done = subprocess.run(command, cwd=ROOT / "workflow/lib", capture_output=True, text=True)
    assert "--hold-out" in done.stdout
    assert "numpy" not in done.stderr
