"""The surveys' prior, against closed forms and differences."""

from pathlib import Path

import numpy as np
import pytest

import extomo
from extomo.problem.expansion import Scale, Series, Spectrum, Variances
from extomo.problem.ground import Ground, fill_ground, pull_back, push_forward
from extomo.survey.model.edges import distance_inside
from extomo.survey.model.layerings import Layerings
from extomo.survey.model.plan import make_plan
from extomo.survey.options import Settings

CASES = Path(__file__).parent / "cases"


def plan_of(name, **settings):
    return make_plan(extomo.read_picks(CASES / f"{name}.csv"), Settings(**settings))


def covariance_of(cells, decay=1.5, tilt=1.0):
    """Of a field of amplitude 0.3 and length 0.2, on a unit square or cube."""
    series = Series([1.0] * len(cells), [2 * count + 1 for count in cells], len(cells) == 2)
    scales = map(Scale, (0.3, 0.2, decay, 1.0, tilt))
    variances = Variances(np.zeros(np.prod(series.shape)), [Spectrum("", *series.terms, *scales)])
    basis = series.basis([(np.arange(count) + 0.5) / count for count in cells])
    ground = Ground.of(np.exp, np.zeros((1, np.prod(cells))), [basis])
    fields = np.array(
        [ground.fields(each)[0] for each in np.diag(variances.at(np.zeros(0)) ** 0.5)]
    )
    return fields.T @ fields


@pytest.mark.parametrize("cells", [(9, 12), (4, 5, 3)])
def test_a_field_varies_as_much_on_an_edge_and_in_a_corner_as_in_the_middle(cells):
    np.testing.assert_allclose(np.diag(covariance_of(cells)), 0.3**2, rtol=1e-4)


def test_a_fields_correlation_is_materns():
    """That of smoothness 3/2, less its mean, which the trend carries."""
    along = covariance_of((15, 15), decay=2.5)[0, :9]
    apart = np.arange(9) / 15 / 0.2
    matern = (1 + apart) * np.exp(-apart)
    assert np.corrcoef(along, matern)[0, 1] > 0.999 > np.corrcoef(along, np.exp(-apart))[0, 1]


def test_a_tilt_favours_one_diagonal():
    level, tilted = (covariance_of((9, 9), tilt=tilt)[40].reshape(9, 9) for tilt in (1, 1.6))
    assert level[6, 6] == pytest.approx(level[6, 2], rel=1e-4)
    assert tilted[6, 6] > level[6, 6] > tilted[6, 2]


@pytest.mark.parametrize(("name", "interfaces"), [("gradient", None), ("two_layers", 3)])
def test_the_grounds_derivatives_are_those_of_differences(name, interfaces):
    """With bodies, and under the line with layers and weathered rock too."""
    plan, rng = plan_of(name, interfaces=interfaces, bodies=1), np.random.default_rng(1)
    ground, variances = plan.prior.expansion.ground, plan.prior.expansion.variances
    usual = variances.at(np.zeros(variances.hypers))
    guide = np.sqrt(usual) * rng.standard_normal(ground.size)
    centre, added = (each[: ground.size] for each in plan.structures(0, guide, rng))
    point, step = 0.3 * np.sqrt(usual + added) * rng.standard_normal((2, ground.size))
    point += centre
    slopes, change = np.empty_like(ground.mean), np.empty(plan.grid.size, np.float32)
    fill_ground(ground, point, np.empty(plan.grid.size), slopes)
    push_forward(ground, slopes, step, change)
    above, below = ground.slowness(point + np.outer([0.01, -0.01], step))
    assert slopes[list(plan.prior.fields).index("slow rim")].any()
    np.testing.assert_allclose(change, (above - below) / 0.02, atol=0.02 * np.abs(change).max())
    weights, gradient = rng.standard_normal(plan.grid.size, np.float32), np.empty(ground.size)
    pull_back(ground, slopes, weights, gradient)
    assert gradient @ step == pytest.approx(float(weights @ change), abs=1e-3)


def test_a_rim_takes_the_shape_of_any_number_of_guesses():
    prior = plan_of("gradient").prior
    rows, columns = np.indices(prior.grid.shape)
    ell = (rows > 4) & (rows < 16) & (columns > 3) & (columns < 16) & ((rows > 10) | (columns < 9))
    within = ell | (np.hypot(rows - 24, columns - 18) < 4)
    point = np.zeros(prior.expansion.ground.size)
    point[prior.places("slow rim")] = prior.nearest("slow rim", distance_inside(within, 5.0))
    drawn = prior.field("slow rim", point[None])[0] > 0
    assert np.sum(drawn != within.ravel()) < 0.1 * within.sum()


def test_a_layerings_times_are_those_of_the_textbooks_head_waves():
    prior, x = plan_of("two_layers").prior, np.linspace(1, 60, 30)
    top, middle, rock = slowness = np.array([2.0, 0.8, 0.3])
    values = np.log(slowness / prior.top)
    # A top of 1.25 m is the edge of a slice, at 10 m to rock.
    parts = 2, 0.5, values[0], 0.0, 0.0, [0.125, 1], [values[1], 0], values[2], 10.0, False
    found = Layerings(*(np.array([each]) for each in parts)).times(prior, x)[0]
    second = middle * x + 2 * 1.25 * np.sqrt(top**2 - middle**2)
    third = rock * x + 2 * np.sqrt(slowness[:2] ** 2 - rock**2) @ [1.25, 8.75]
    np.testing.assert_allclose(found, 0.5 + np.min([top * x, second, third], axis=0))


def test_the_layerings_that_count_span_the_blind_zone_and_no_more():
    """Over 4 m of uniform cover, a hidden layer or a gradient puts the rock deeper."""
    pool, weights = plan_of("two_layers").structures._layerings
    lower, upper = np.quantile(pool.depth, [0.05, 0.95], weights=weights, method="inverted_cdf")
    assert 3.3 < lower < 4.1 and 4.8 < upper < 9
