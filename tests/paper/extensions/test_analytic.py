import numpy as np
import pytest
from scipy.special import log_ndtr

from extomo import Geometry, Grid, Survey, UniformPrior
from extomo.inference.marginals import Marginals
from extomo.paper.ablations.mean_field import extension_only
from extomo.paper.extensions.analytic import BoxPosterior, Placement
from extomo.paper.extensions.boxes import Boxes
from extomo.paper.extensions.template import Template
from extomo.paper.results import marginals_from
from extomo.paper.setup.synthetic import make_layout, make_synthetic
from extomo.paper.toy_problems import solve_single_datum, solve_six_data

pytestmark = pytest.mark.long

PRIOR = UniformPrior(0.2, 4.0)
EDGES = PRIOR.bin_edges(76)
DATUM = {"time": 2.9, "sigma": 0.1, "solves": 250_000, "repeats": 2}
# From an independent prototype: the first three rows and columns.
MEANS = {
    "prior": ([2.128, 2.569, 2.079, 2.301, 2.109, 1.419, 2.412, 2.064, 1.587], 0.002),
    "analytic": ([2.111, 2.534, 1.087, 2.229, 2.170, 0.852, 2.338, 2.068, 1.363], 0.002),
    "replaced": ([2.083, 2.109, 1.090, 1.889, 2.158, 1.510, 1.819, 2.115, 1.950], 0.005),
    "full_space": ([2.10, 2.10, 0.97, 2.10, 1.91, 0.97, 2.10, 1.66, 1.59], 0.08),
}


def marginals_of(toy, name):
    return marginals_from(toy.rename({name: "pdf"}))


@pytest.fixture(scope="module")
def single(extensions_of):
    return solve_single_datum(
        extensions_of("paper_fit"),
        single_datum=DATUM,
        bins=76,
        box_weights="evidence",
        draws=400_000,
        seed=1,
    )


@pytest.mark.parametrize("name", MEANS)
def test_means(single, name):
    expected, tolerance = MEANS[name]
    assert marginals_of(single, name).mean.reshape(5, 5)[:3, :3].ravel() == pytest.approx(
        expected, abs=tolerance
    )


def test_sampling_the_mixture_agrees_and_sampling_the_union_does_not(single):
    def gap(a, b):
        return marginals_of(single, a).distance(marginals_of(single, b)).max()

    assert gap("prior", "prior_mixture") < 0.006
    assert gap("one_box_analytic", "one_box_sampled") < 0.02
    assert gap("analytic", "posterior_mixture") < 0.025
    assert gap("analytic", "posterior_union") > 0.1


@pytest.mark.parametrize(("time", "sigma"), [(2.0, 0.1), (5.5, 0.1), (12.0, 0.1)])
def test_two_cells_match_the_closed_form_far_into_the_tail(time, sigma):
    """The box's times end at 4 s, so the last datum is 80 σ beyond it."""
    box = Boxes.extending(np.array([[3.0, 2.0]]), np.array([[1.0, 0.5]]), PRIOR)
    logs = BoxPosterior(box, EDGES).inside(np.array([time]), np.array([sigma]))[0, 0, :56]
    first = np.linspace(0.2, 3.0, 56 * 400, endpoint=False) + 0.05 / 800
    high, low = (log_ndtr((first + 0.5 * second - time) / sigma) for second in (2.0, 0.2))
    with np.errstate(divide="ignore"):
        expected = np.logaddexp.reduce(
            (high + np.log(-np.expm1(low - high))).reshape(56, -1), axis=1
        )
    kept = slice(0, 40) if time < 4 else slice(None)  # beyond, the closed form itself cancels
    assert (logs - logs.max())[kept] == pytest.approx(
        (expected - expected.max())[kept], rel=2e-3, abs=0.02
    )


def test_volume_weights_ignore_how_well_each_box_fits():
    boxes = Boxes.extending(
        np.array([[1.0, 2.0], [3.0, 1.0]]), np.array([[1.0, 0], [0, 0.5]]), PRIOR
    )
    datum = np.array([0.9]), np.array([0.1])

    def marginals(chosen, weights):
        return Marginals.from_logs(
            EDGES, BoxPosterior(boxes[chosen], EDGES, weights).inside(*datum)[0]
        ).mass

    each = [marginals([box], "evidence") for box in (0, 1)]
    assert marginals([0, 1], "volume") == pytest.approx(
        np.average(each, 0, boxes.volumes), abs=1e-9
    )
    assert marginals([0, 1], "evidence") == pytest.approx(each[0], abs=1e-4)


def test_the_template_turns_and_scales_with_its_pair():
    geometry = Geometry([[4, 0], [-4, 0]], [[0, 1]])
    placement = Placement(Template(), Grid.square(14, 7), Survey(geometry, 6.0, 0.2))
    assert placement.data.ravel() == pytest.approx([3, 0.1])
    labels = np.where(np.eye(25), 0, -np.inf)[None]
    found = placement.product(np.arange(26.0), lambda _: labels).mass
    inside = found.reshape(7, 7, 25)[1:-1, 1:-1]
    # Rows of the template run from the source, here toward -x, and its columns toward +y.
    assert inside.argmax(axis=-1).tolist() == np.arange(25).reshape(5, 5).T[:, ::-1].tolist()
    assert found[0] == pytest.approx(1 / 25)


def test_panel_a_is_symmetric_with_slow_certain_stations(extensions_of):
    layout = make_layout(stations=8, ring_radius=3.0, ring_angle=0, width=7.0, cells=7)
    synthetic = make_synthetic(
        layout,
        [],
        model="disc",
        anomaly_centre=[0, 0],
        anomaly_radius=1.5,
        anomaly_slowness=1,
        background_slowness=2,
        discs=[],
        checker_size=1,
        layer_slowness=[],
        sigma=0.1,
        noise=0,
        seed=1,
    )
    found = extension_only(synthetic, extensions_of("paper_fit"), bins=76, box_weights="evidence")
    mean = found["mean"].values
    assert (mean[3, 0], found["std"].values[3, 0]) == pytest.approx((3.76, 0.22), abs=0.005)
    assert np.abs([mean - mean.T, mean - mean[::-1]]).max() < 1e-3


def test_six_data_are_symmetric(extensions_of):
    six = {"offsets": [-1, 0, 1], "solves": 200_000}
    found = solve_six_data(
        extensions_of("paper_fit"),
        single_datum=DATUM,
        six_data=six,
        bins=76,
        box_weights="evidence",
        seed=1,
    )
    assert found.ray_products == pytest.approx(200_000, rel=0.01)
    for name, tolerance in (("mean_field", 1e-3), ("full_space", 0.2)):
        mean = marginals_of(found, name).mean.reshape(5, 5)
        assert np.abs([mean - mean.T, mean - mean[::-1]]).max() < tolerance
        assert mean[0, 2] < 1.5
