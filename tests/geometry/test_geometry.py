import numpy as np
import pytest
from scipy import stats

from extomo import CorrelatedPrior, Geometry, Grid, InputError, ShortestPath, Survey, UniformPrior
from extomo.inference.marginals import Marginals
from extomo.paper.solvers.disc import disc_times
from extomo.support.randomness import stream

RING = Geometry.ring(8, 3.0)


def test_the_synthetic_times_match_an_independent_prototype():
    assert np.unique(disc_times(RING, 1.5, 1.0, 2.0).round(3)).tolist() == [4.592, 7.89, 8.7, 9.0]


@pytest.mark.parametrize(("radius", "inside"), [(2.0, 1.0), (1.5, 4.0), (3.2, 1.0)])
def test_disc_times_match_shortest_paths_through_a_fine_image(radius, inside):
    grid = Grid.square(7, 140)
    image = np.where(np.hypot(*grid.centres.T) < radius, inside, 2.0)
    expected = ShortestPath(grid, RING, 4).times(image)
    assert disc_times(RING, radius, inside, 2.0) == pytest.approx(expected, rel=0.015)


def test_marginals_match_scipy():
    rng, edges = stream(1), np.linspace(0, 1, 401)
    a, b = rng.beta(2, 5, (20_000, 1)), rng.beta(4, 2, (20_000, 1))
    first, second = Marginals.from_draws(edges, a), Marginals.from_draws(edges, b)
    assert first.distance(second) == pytest.approx(
        stats.wasserstein_distance(a[:, 0], b[:, 0]), abs=1e-4
    )
    assert (first.mean, first.std) == pytest.approx((a.mean(), a.std()), abs=1e-4)
    assert first.quantile(0.9) == pytest.approx(np.quantile(a, 0.9), abs=1e-3)


def test_a_product_with_nothing_left_is_refused():
    with pytest.raises(InputError, match="contradict"):
        Marginals.from_logs(np.linspace(0, 1, 3), np.full((1, 2), -np.inf))


def test_the_correlated_prior_is_log_uniform_with_matern_correlation():
    grid = Grid.regular((0, 2), (0, 2), 2, 2)
    draws = CorrelatedPrior(0.5, 4.0, (2.0, 0.5)).draw(grid, 20_000, stream(1))
    marginal = stats.loguniform(0.5, 4.0)
    assert stats.kstest(draws[:, 3], marginal.cdf).pvalue > 0.01
    distance = np.sqrt(3) / np.array([2.0, 0.5])
    found = np.corrcoef(stats.norm.ppf(marginal.cdf(draws)).T)[0, 1:3]
    assert found == pytest.approx((1 + distance) * np.exp(-distance), abs=0.02)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: UniformPrior(4, 0.2), "min < max"),
        (lambda: Grid(np.array([1, 0]), np.array([0, 1])), "x_edges"),
        (lambda: Geometry([[0, 0], [1, 1]], [[0, 2]]), "from 0 to 1"),
        (lambda: Geometry([[0, 0], [1, 1]], [[0.0, 1.0]]), "whole"),
        (lambda: Survey(RING, np.ones(3), 0.1), r"shape \(3,\) for 28"),
        (lambda: Survey(RING, np.ones(28), -0.1), r"sigma\[0\]"),
        (lambda: ShortestPath(Grid.square(4, 4), RING), "station 0 .* outside"),
        (lambda: ShortestPath(Grid.square(7, 2), RING).times([1, 1, np.nan, 1]), "positive"),
    ],
)
def test_bad_input_names_its_cause(make, words):
    with pytest.raises(InputError, match=words):
        make()
