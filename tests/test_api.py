import doctest

import numpy as np
import pytest
import xarray as xr

import extomo
from extomo.cli import main
from extomo.io.figures import png_of
from extomo.io.shipped import workflow_root

pytestmark = pytest.mark.long

EXAMPLE = workflow_root() / "examples/crosshole.csv"
STORED = workflow_root() / "tests/io/format_2/survey.nc"


@pytest.mark.parametrize("name", extomo.__all__)
def test_a_public_name_has_an_example_that_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert main(["examples"]) == 0
    runner, names = doctest.DocTestRunner(), {"extomo": extomo, "np": np}
    for examples in doctest.DocTestFinder().find(getattr(extomo, name), name, globs=names):
        runner.run(examples)
    assert not runner.failures
    assert runner.tries or name == "InputError"


def test_starting_from_the_extensions_changes_the_surrogate_but_not_the_posterior():
    grid, geometry = extomo.Grid.square(3, 3), extomo.Geometry.ring(6, radius=1.4)
    truth = np.array([2, 2, 2, 2, 1, 2, 2, 2, 2.0])
    survey = extomo.Survey(geometry, extomo.ShortestPath(grid, geometry).times(truth), 0.1)
    plain, seeded = (
        extomo.invert(survey, grid, extomo.UniformPrior(0.5, 3.0), start_from_extensions=flag)
        for flag in (False, True)
    )
    assert plain.converged and seeded.surrogate_rays != plain.surrogate_rays
    assert np.abs(seeded["mean"] - plain["mean"]).max() < 0.15


GRID = extomo.Grid.regular((0, 2), (0, 1), 2, 1)
GEOMETRY = extomo.Geometry.all_pairs([(0, 0), (1, 1), (2, 0)])
PRIOR = extomo.UniformPrior(0.5, 3.0)
PICKS = extomo.read_picks(EXAMPLE)
SURVEY = extomo.Survey(GEOMETRY, 2 * GEOMETRY.offsets, 0.1)


@pytest.mark.parametrize(("slowness", "poor"), [(2, False), (4, True)])
def test_times_that_the_prior_cannot_explain_get_a_warning(slowness, poor):
    survey = extomo.Survey(GEOMETRY, slowness * GEOMETRY.offsets, 0.1)
    posterior = extomo.invert(survey, GRID, PRIOR, goal=extomo.Goal(max_solves=4000))
    assert ("POOR FIT" in posterior.attrs.get("warning", "")) == poor


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda: extomo.Survey(GEOMETRY, np.ma.masked_equal([1, 99, 1], 99), 1), r"times\[1\]"),
        (lambda: extomo.Survey(GEOMETRY, np.ones((3, 1)), 1), r"shape \(3, 1\) for 3 pairs"),
        (lambda: extomo.Grid.regular((0, 1, 3), (0, 3), 3, 3), "two bounds"),
        (lambda: extomo.CorrelatedPrior(0.5, 3, 1), "two numbers"),
        (lambda: extomo.CorrelatedPrior(0.5, 3, (1, 1), [1, 2, 1]).field(GRID), "median"),
        (lambda: extomo.RayDictionary(GRID, GEOMETRY, [[[1.0]]] * 3), r"shape \(ray, 2\)"),
        (lambda: extomo.ShortestPath(GRID, SURVEY), "survey.geometry"),
        (lambda: extomo.ShortestPath(GRID, GEOMETRY).times(np.ones((2, 1))), "ravel"),
        (lambda: extomo.invert(SURVEY, GRID, (0.5, 3)), "UniformPrior"),
        (lambda: extomo.invert(SURVEY, GRID, PRIOR, seed=-1), "seed"),
        (lambda: extomo.invert(EXAMPLE), "read_picks"),
        (lambda: extomo.invert(PICKS, GRID, PRIOR), "from keywords"),
        (lambda: extomo.invert(PICKS, holdout=0.1), "did you mean hold_out"),
        (lambda: extomo.read_picks(EXAMPLE, sigma=1), "give this keyword to invert"),
        (lambda: extomo.invert(PICKS, prior="smooth"), "from keywords"),
        (lambda: extomo.invert(PICKS, rhat=1.1), "rhat: no such option"),
        (lambda: extomo.invert(PICKS, method="exakt"), "--method: must be 'ensemble' or"),
        (lambda: extomo.invert(PICKS, cells=(3, 4, 5)), "--cells: give two numbers"),
        (lambda: extomo.invert(PICKS, cells=(3, 4, 5, 6)), "or three for a volume"),
        (lambda: extomo.invert(PICKS, cells=(3, 4.5)), "--cells: must be a valid integer"),
        (lambda: extomo.read_picks(EXAMPLE, time_unit="hours"), "--time-unit: must be 's', 'ms'"),
        (lambda: extomo.plot_inversion(xr.Dataset()), "plot_posterior"),
        (lambda: extomo.plot_inversion(extomo.read_result(STORED), "ray"), "has mean, .*rays"),
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(extomo.InputError, match=message):
        mistake()


@pytest.mark.parametrize("method", ["exact", "extensions"])
def test_a_grid_under_topography_keeps_it_and_is_plotted_at_its_true_height(method):
    grid = extomo.Grid([0, 1, 2], [-1, 0], relief=[100, 101, 103])
    geometry = extomo.Geometry.all_pairs([(0, 100), (1, 101), (2, 103)])
    survey = extomo.Survey(geometry, 2 * geometry.offsets, 0.1)
    posterior = extomo.invert(survey, grid, PRIOR, method=method, goal=extomo.Goal(max_solves=600))
    assert posterior["elevation"].values.tolist() == [[100, 101.5]]
    corners = extomo.plot_posterior(posterior).axes[0].collections[0].get_coordinates()
    assert corners[..., 1].tolist() == [[99, 100, 102], [100, 101, 103]]


def test_picks_in_python_give_the_commands_result_and_figures(tmp_path):
    stations = "".join(f"{10 * index} {100 + 2 * abs(index - 3)}\n" for index in range(7))
    rows = "".join(f"{s} {g} {10 * abs(s - g)}\n" for s in (1, 7) for g in range(1, 8))
    (path := tmp_path / "line.sgt").write_text(f"7\n#x z\n{stations}14\n#s g t\n{rows}")
    flags = "--time-unit ms --cells 4 2 --sigma 1 --draws 8"
    assert main(["invert", str(path), "--out", str(tmp_path), *flags.split()]) == 0

    picks = extomo.read_picks(path, time_unit="ms")
    assert "12 used, 2 left out" in repr(picks)
    result = extomo.invert(picks, cells=np.array([4, 2]), sigma=1, draws=8.0)
    written = extomo.read_result(tmp_path / "posterior.nc")
    xr.testing.assert_identical(result.drop_attrs(deep=False), written.drop_attrs(deep=False))
    np.testing.assert_equal(result.attrs, written.attrs)
    assert result.verdict in result.summary and result["ground"].max() == 106
    figure = extomo.plot_inversion(result, "narrowing")
    assert png_of(figure, dpi=150) == (tmp_path / "narrowing.png").read_bytes()
    assert figure._repr_png_().startswith(b"\x89PNG")


def test_with_out_it_writes_the_commands_folder_but_not_over_an_earlier_one(tmp_path, no_figures):
    result = extomo.invert(PICKS, cells=(3, 4), draws=8, out=str(tmp_path))
    assert (tmp_path / "summary.txt").read_text() == result.summary
    with pytest.raises(extomo.InputError, match="overwrite"):
        extomo.invert(PICKS, cells=(3, 4), draws=8, out=tmp_path)
