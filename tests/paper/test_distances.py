import numpy as np
import pytest
from scipy.stats import wasserstein_distance

from extomo.paper.distances import (
    asymmetry,
    at_stations,
    cell_distances,
    cell_letters,
    cell_noise,
    correlations,
    inside_array,
    measure_effect,
    on_common_cells,
    wasserstein,
)
from extomo.paper.figures.synthetic import error_by_solves, rank_counts


def test_the_distance_is_scipys():
    first, second = np.random.default_rng(0).gamma(0.3, size=(2, 20, 76))
    edges = np.linspace(0.2, 4, 77)
    expected = [
        wasserstein_distance(edges[1:], edges[1:], *pair)
        for pair in zip(first, second, strict=True)
    ]
    np.testing.assert_allclose(wasserstein(first, second, edges), expected)


def test_priors_and_bins_may_differ(gaussian):
    other = gaussian(2.3, bounds=(1.0, 6.0), bins=123)
    np.testing.assert_allclose(cell_distances(gaussian(2.0), other), 0.3, atol=1e-3)


@pytest.mark.parametrize("draws", [100, 1600])
def test_the_noise_predicts_the_distance_between_runs_of_one_posterior(sampled, draws):
    effect = measure_effect(sampled(2, 1, draws=draws), sampled(2, 2, draws=draws))
    assert effect.noise == pytest.approx(effect.distance, rel=0.15)


def test_the_noise_of_one_run_predicts_its_distance_from_the_truth(sampled, gaussian):
    run, truth = sampled(2, draws=200), gaussian(2, bins=190)
    assert cell_noise(run).mean() == pytest.approx(cell_distances(run, truth).mean(), rel=0.15)
    assert not cell_noise(truth).any()


def test_different_grids_are_compared_by_area_where_both_have_cells(gaussian):
    fine = np.full((5, 5), 2.0)
    fine[:, 3], fine[0] = 2.6, 3.0  # one column, and a row that lies outside the other grid
    pair = on_common_cells(gaussian(2.0, cells=2, width=6), gaussian(fine, cells=5, width=10))
    assert measure_effect(*pair).distance == pytest.approx(0.6 / 3, abs=1e-4)


def test_cells_that_the_paper_names(gaussian):
    ring = gaussian(2.0)
    assert inside_array(ring)[1:6, 1:6].all()
    assert inside_array(ring).sum() == 25
    stations = {(0, 3), (6, 3), (3, 0), (3, 6), (1, 1), (1, 5), (5, 1), (5, 5)}
    assert set(map(tuple, np.argwhere(at_stations(ring)))) == stations
    assert "".join(cell_letters(gaussian(2.0, cells=5))[:, 2]) == "wrmhc"


def test_asymmetry_counts_only_the_symmetries_of_the_stations(gaussian):
    tilted = 2 + 0.1 * np.arange(-3, 4) * np.ones((7, 1))
    assert asymmetry(gaussian(tilted)) == pytest.approx(0.2)
    # Three stations, one on the x axis, are symmetric about that axis alone.
    assert asymmetry(gaussian(tilted, stations=3)) == pytest.approx(0, abs=1e-9)
    assert asymmetry(gaussian(tilted.T, stations=3)) == pytest.approx(0.2)


def test_error_falls_as_the_root_of_the_draws_but_a_bias_stays(sampled, gaussian):
    run = sampled(2.0)
    solves, noise = error_by_solves(run, None)
    assert solves[-1] == run.forward_solves
    assert np.polyfit(np.log(solves - 100), np.log(noise), 1)[0] == pytest.approx(-0.5, abs=0.05)
    np.testing.assert_allclose(error_by_solves(run, gaussian(2.5))[1], 0.5, atol=0.01)


def test_the_strongest_correlation_may_be_negative_and_a_stuck_cell_has_none():
    draws = np.random.default_rng(0).normal(size=(500, 4))
    draws[:, 3], draws[:, 0] = 0.1 * draws[:, 3] - draws[:, 1], 2
    matrix, strongest = correlations(draws)
    assert strongest == (1, 3)
    assert not matrix[0].any()


def test_ranks_of_chains_that_never_meet():
    assert rank_counts(np.arange(8.0).reshape(2, 4), 2).tolist() == [[4, 0], [0, 4]]


def test_data_without_symmetry_have_no_asymmetry_and_an_outline_has_an_inside(gaussian):
    ring = gaussian(2.0)
    assert asymmetry(ring.assign(time=ring.time + np.arange(28) / 100)) is None
    triangle = gaussian(2.0, stations=3).assign(
        station_x=("station", [-3.2, 3.2, -3.2]), station_y=("station", [-3.2, -3.2, 3.3])
    )
    assert inside_array(triangle).sum(axis=1).tolist() == [7, 6, 5, 4, 3, 2, 1]
    assert inside_array(triangle.assign(station_y=0 * triangle.station_y)).all()
