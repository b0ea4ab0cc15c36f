"""A test of convergence that fails where it should."""

import numpy as np
import pytest

from extomo import Goal
from extomo.paper.samplers.diagnostics import Chains, ess_bulk, rhat

GOAL, DRAWS = Goal(rhat=1.05, ess=200), 1000
STRUCTURE = np.random.default_rng(1).permutation(np.arange(DRAWS) % 10 == 0).astype(int)


def chains_of(draws, **fields):
    return Chains(draws, np.ones(4), np.arange(DRAWS), DRAWS, GOAL, **fields)


def independent():
    return np.random.default_rng(2).standard_normal((4, DRAWS, 3))


@pytest.mark.parametrize("is_stuck", [False, True])
def test_a_structure_that_is_stuck_is_not_hidden_by_the_others(is_stuck):
    draws = independent()
    if is_stuck:
        draws[:, STRUCTURE == 1] *= 0.2
        draws[:, STRUCTURE == 1] += np.linspace(-1, 1, 4)[:, None, None]
    assert rhat(draws).max() < 1.05 and ess_bulk(draws).min() > 200  # shuffled together, they pass
    assert chains_of(draws, structure=STRUCTURE).converged != is_stuck


@pytest.mark.parametrize("is_stuck", [False, True])
def test_the_scales_and_the_depths_are_tested_too(is_stuck):
    others = independent()
    others[0, :, 2] += 2 * is_stuck
    assert chains_of(independent(), others=[others]).converged != is_stuck
