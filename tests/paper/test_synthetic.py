import numpy as np
import pytest

from extomo import Geometry, Grid
from extomo.io.model_file import CellModel
from extomo.paper.setup.synthetic import (
    Discs,
    checkerboard,
    first_arrivals,
    layers,
    make_layout,
    make_synthetic,
)
from extomo.paper.solvers.disc import disc_times

GRID, RING = Grid.square(7, 7), Geometry.ring(8, 3.0)


@pytest.mark.parametrize("slowness", [1.0, 3.0])
def test_several_discs_give_the_times_of_one_where_the_other_is_invisible(slowness):
    discs = Discs(np.array([[0.5, -0.3, 1.2, slowness], [-2, 1, 0.5, 2.0]]), background=2.0)
    expected = disc_times(Geometry(RING.stations - [0.5, -0.3], RING.pairs), 1.2, slowness, 2.0)
    np.testing.assert_allclose(first_arrivals(discs, RING, 0.01)[0], expected, atol=1e-3)


def test_layers_give_the_direct_wave_and_then_the_head_wave():
    line = Geometry(np.array([[-3.3, 0.7], [-2.5, 0.7], [3.3, 0.7]]), np.array([[0, 1], [0, 2]]))
    times = first_arrivals(layers(GRID, [2.5, 1.0]), line, 0.01)[0]
    np.testing.assert_allclose(times, [0.8 * 2.5, 6.6 + 1.4 * np.sqrt(2.5**2 - 1)], atol=0.01)


def test_a_fine_gradient_is_solved_at_its_own_resolution():
    fine, gradient = Grid.square(7, 140), 0.04
    velocity = 0.5 + gradient * fine.centres[:, 1].reshape(fine.shape)
    ends = np.prod(0.5 + gradient * RING.stations[RING.pairs, 1], axis=1)
    expected = np.arccosh(1 + (gradient * RING.offsets) ** 2 / (2 * ends)) / gradient
    truth = CellModel(fine, 1 / velocity)
    assert np.abs(first_arrivals(truth, RING, 0.02)[0] - expected).max() < 0.02
    coarse = CellModel(GRID, truth.averaged_on(GRID))
    assert np.abs(first_arrivals(coarse, RING, 0.02)[0] - expected).max() > 0.05


def test_a_checkerboard_has_a_corner_where_it_is_asked_to():
    board = checkerboard(GRID, 2.0, [0.5, 0.5], [1.0, 2.0]).averaged_on(GRID)
    assert board[4].tolist() == [1, 1, 2, 2, 1, 1, 2]
    assert board[3].tolist() == [2, 2, 1, 1, 2, 2, 1]


@pytest.mark.parametrize("model", ["disc", "discs", "checkerboard", "layers"])
def test_whole_numbers_in_the_config_give_the_same_test(model):
    def made(number):
        layout = make_layout(stations=3, ring_radius=number(2), ring_angle=0, width=7, cells=3)
        return make_synthetic(
            layout,
            [],
            model=model,
            anomaly_centre=[number(0), number(1)],
            anomaly_radius=number(1),
            anomaly_slowness=number(1),
            background_slowness=number(2),
            discs=[[*map(number, (0, 1, 1, 3))]],
            checker_size=number(2),
            layer_slowness=[number(2), number(1)],
            sigma=number(1),
            noise=number(0),
            seed=1,
        )

    assert made(int).equals(made(float))
