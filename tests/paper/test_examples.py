import numpy as np
import pytest

from extomo import UniformPrior
from extomo.paper.distances import bin_edges, wasserstein
from extomo.paper.examples import RAYS, covered_share, simulate_family, solve_three_cells, staircase


def test_three_cells_are_mostly_covered_and_give_nearly_the_true_posterior():
    example = solve_three_cells(prior={"min": 0.2, "max": 4})
    edges, brute = bin_edges(example), example.brute_force.values
    assert wasserstein(example.analytic.values, brute, edges).max() < 0.06
    assert wasserstein(np.ones_like(brute), brute, edges).max() > 0.3

    boxes = staircase(UniformPrior(0.2, 4), 7)
    models, times = boxes.draw(1000, np.random.default_rng(0))
    np.testing.assert_allclose(times, (models @ RAYS.T).min(axis=1))
    assert boxes.volumes.sum() == pytest.approx(float(example.share[0])) == 7 / 8


@pytest.mark.parametrize("forks", [1, 2, 5])
def test_the_share_covered_is_that_of_random_models(forks):
    branches = np.sort(np.random.default_rng(0).random((100_000, forks, 2)))
    levels = np.arange(1, 8)[:, None, None] / 8
    covered = ((branches[..., 0] < levels) & (levels < branches[..., 1])).all(axis=2).any(axis=0)
    assert covered_share(np.array([forks]), 7)[0] == pytest.approx(covered.mean(), abs=0.005)


def test_one_simulation_gives_its_family_but_not_the_control():
    family = simulate_family()
    assert 0 < family.error[1:].min() <= family.error.max() < 0.01
    assert np.linalg.norm(family.control - family.pressure[0]) > np.linalg.norm(family.pressure[0])
