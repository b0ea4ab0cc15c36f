"""A test of convergence that fails where it should."""

from dataclasses import replace

import numpy as np
import pytest

from extomo.paper.posteriors import diagnostic_attributes
from extomo.paper.samplers.diagnostics import Chains
from extomo.support.randomness import stream


def test_diagnostics_match_an_autoregressive_series_and_flag_stuck_chains():
    draws = stream(1).standard_normal((4, 5000, 1))
    for step in range(1, 5000):
        draws[:, step] += 0.8 * draws[:, step - 1]
    good, apart, stuck = (
        Chains(each, np.ones(4), np.arange(5000), 1)
        for each in (draws, draws + np.arange(4)[:, None, None], np.ones(draws.shape))
    )
    assert good.least_ess == pytest.approx(20_000 * 0.2 / 1.8, rel=0.15)
    assert (good.converged, apart.converged, stuck.converged) == (True, False, False)
    assert np.isfinite([stuck.worst_rhat, stuck.least_ess]).all()


@pytest.mark.parametrize("is_stuck", [False, True])
def test_an_inferred_noise_level_is_tested_too(is_stuck):
    draws, noise = stream(1).standard_normal((2, 4, 2000, 1))
    noise[0] += 2 if is_stuck else 0
    assert Chains(draws, np.ones(4), np.ones(2000), 1, noise=noise[..., 0]).converged != is_stuck


def test_a_mesh_too_coarse_for_the_errors_is_said_to_be():
    draws = np.random.default_rng(1).random((4, 2000, 1))
    chains = Chains(draws, np.ones(4), np.ones(2000), 1, details={"solver_error": 0.2})
    assert "warning" not in diagnostic_attributes(chains)
    coarse = replace(chains, details={"solver_error": 0.5})
    assert "COARSE MESH" in diagnostic_attributes(coarse)["warning"]


def test_chains_that_mix_in_the_bulk_and_stick_in_a_tail_have_not_converged():
    draws = stream(1).standard_normal((4, 1000, 1))
    mixed = Chains(draws, np.ones(4), np.arange(1000), 1)
    # Each chain makes all its visits to the upper tail in one stretch.
    order = np.argsort(draws > np.quantile(draws, 0.95), axis=1, kind="stable")
    stuck = replace(mixed, draws=np.roll(np.take_along_axis(draws, order, 1), 525, axis=1))
    assert mixed.least_ess > 2000
    assert stuck.least_ess == stuck.ess_tail.min() < min(400, stuck.ess_bulk.min() / 2)
