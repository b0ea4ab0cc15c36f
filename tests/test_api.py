import re

import numpy as np
import pytest

import extomo
from extomo.io.shipped import workflow_root

PAGE = (workflow_root() / "docs/api.md").read_text(encoding="utf-8")


def test_the_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec("".join(re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)), names := {})
    posterior, survey = names["posterior"], names["survey"]
    assert posterior.converged
    predicted = names["solver"].times(posterior.draws.values.reshape(-1, 9))
    assert predicted.mean(axis=0) == pytest.approx(survey.times, abs=0.1)
    assert "BIASED" in names["estimate"].warning
    assert (tmp_path / "posterior.png").read_bytes().startswith(b"\x89PNG")

    seeded = extomo.invert(
        survey, names["grid"], extomo.UniformPrior(0.5, 3.0), start_from_extensions=True
    )
    assert seeded.surrogate_rays != posterior.surrogate_rays
    assert np.abs(seeded["mean"] - posterior["mean"]).max() < 0.12


def test_the_page_lists_exactly_the_public_names():
    assert sorted(re.findall(r"^\| `(\w+)", PAGE, re.MULTILINE)) == extomo.__all__
    assert all(callable(getattr(extomo, name)) for name in extomo.__all__)


GRID = extomo.Grid.regular((0, 2), (0, 1), 2, 1)
GEOMETRY = extomo.Geometry.all_pairs([(0, 0), (1, 1), (2, 0)])
PRIOR = extomo.UniformPrior(0.5, 3.0)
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
    ],
)
def test_a_mistake_is_named(mistake, message):
    with pytest.raises(extomo.InputError, match=message):
        mistake()


def test_a_grid_under_topography_is_plotted_at_its_true_height():
    posterior = extomo.invert(SURVEY, GRID, PRIOR, method="extensions")
    figure = extomo.plot_posterior(posterior.assign(ground=("x_edge", [100.0, 101.0, 103.0])))
    corners = figure.axes[0].collections[0].get_coordinates()
    assert corners[..., 1].tolist() == [[100, 101, 103], [101, 102, 104]]
