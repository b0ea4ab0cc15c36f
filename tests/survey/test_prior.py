"""The surveys' prior, against closed forms and differences."""

from dataclasses import replace

import numpy as np
import pytest

from extomo import Grid
from extomo.problem.expansion import Scale, Series, Spectrum, Variances
from extomo.problem.ground import FAST, SLOW, Ground, fill_ground, pull_back, push_forward
from extomo.survey.model.prior import AdaptivePrior, Body, Structure
from extomo.survey.model.structures import distinct

GRID = Grid(np.linspace(0, 12, 13), np.append(0, np.cumsum(np.geomspace(0.2, 1, 10))))
PLAIN = AdaptivePrior(0.01, 100, "section", 1.0, 1.0, up=-1)
LINE = replace(PLAIN, view="line", bottom=0.25, structure=Structure(1))
ROWS, COLUMNS = np.indices(GRID.shape)
ELL = (ROWS > 1) & (ROWS < 8) & (COLUMNS > 2) & (COLUMNS < 10) & ((ROWS > 4) | (COLUMNS < 6))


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


@pytest.mark.parametrize(
    "prior",
    [
        replace(PLAIN, structure=Structure(0, (Body(SLOW, ELL), Body(FAST, ROWS < 3)))),
        replace(LINE, up=1, structure=Structure(2, (Body(SLOW, ELL),))),
    ],
)
def test_the_grounds_derivatives_are_those_of_differences(prior):
    expansion, rng = prior.expansion(GRID), np.random.default_rng(1)
    ground, spreads = expansion.ground, expansion.variances.at(np.zeros(expansion.variances.hypers))
    point, step = 0.3 * np.sqrt(spreads) * rng.standard_normal((2, ground.size))
    slopes, change = np.empty_like(ground.mean), np.empty(GRID.size, np.float32)
    fill_ground(ground, point, np.empty(GRID.size), slopes)
    push_forward(ground, slopes, step, change)
    above, below = ground.slowness(point + np.outer([0.01, -0.01], step))
    np.testing.assert_allclose(change, (above - below) / 0.02, atol=0.02 * np.abs(change).max())
    weights, gradient = rng.standard_normal(GRID.size, np.float32), np.empty(ground.size)
    pull_back(ground, slopes, weights, gradient)
    assert gradient @ step == pytest.approx(float(weights @ change), abs=1e-3)


@pytest.mark.parametrize("kind", [SLOW, FAST])
def test_a_body_takes_the_shape_of_an_anomaly(kind):
    anomaly = kind * (ELL + 0.8 * (ROWS + COLUMNS == 0))  # the lesser one lies apart
    body = Body.at_peak(kind, anomaly, 0.5)
    expansion = replace(PLAIN, structure=Structure(0, (body,))).expansion(GRID)
    parts = expansion.within_cells(np.zeros((1, expansion.ground.size)))[0]
    assert np.array_equal(np.mean(kind * np.log(parts) > 0.1, axis=0) > 0.6, ELL.ravel())
    assert np.unique(parts.round(3)).size == 2
    assert len(distinct([body, Body(kind, ELL), Body(-kind, ELL)])) == 2


def test_a_slower_cover_is_thinner_and_keeps_its_delay():
    expansion = LINE.expansion(GRID)
    points = np.outer([0, 0.2], np.arange(expansion.ground.size) == 0)  # the cover's level
    usual, thinner = LINE.interface_depths(expansion, points).mean(axis=(1, 2))
    assert usual == pytest.approx(GRID.y_edges[4], rel=0.01)
    assert thinner / usual == pytest.approx(np.exp(-0.2), abs=0.03)
