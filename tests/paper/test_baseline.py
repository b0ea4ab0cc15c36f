"""The bare prior beside every comparison, the digits that noise allows, and the appendix."""

import numpy as np
import pytest
from scipy.stats import norm, wasserstein_distance

from extomo.paper.appendix import MOVES, shrinking_cells, shrinking_report
from extomo.paper.distances import measure_effect
from extomo.paper.studies.comparisons import against_prior
from extomo.paper.tables.errors import against_exact
from extomo.paper.tables.writing import per_cent, with_noise


def test_the_priors_row_is_the_distance_from_a_uniform_density(panels):
    rows = {row["posterior"]: row for row in against_exact(panels).records}
    levels = (np.arange(20_000) + 0.5) / 20_000
    expected = wasserstein_distance(0.2 + 3.8 * levels, norm(2.97, 0.1).ppf(levels))
    assert list(rows) == ["prior", *panels]
    assert rows["prior"]["distance"] == pytest.approx(expected, abs=1e-3)
    assert rows["extension_only"]["over_prior"] == pytest.approx(1.97 / expected, abs=1e-2)
    assert rows["prior"]["solves"] == rows["exact"]["distance"] == 0


def test_a_setting_says_whether_panel_a_beats_the_prior(panels, gaussian):
    results = {"far": panels, "near": panels | {"extension_only": gaussian(2.8)}}
    [table] = against_prior(results, {"far": {"seed": 1}, "near": {"seed": 2}}).tables
    assert [row["(a) against the prior"] for row in table.rows] == ["further", "nearer"]


def test_noise_that_two_posteriors_share_cancels_only_if_they_say_that_they_share_it(sampled):
    pair = sampled(2.0, draws=200), sampled(2.02, draws=200)
    apart = measure_effect(*pair).noise
    paired, other = ([e.assign_attrs(prior_draws=key) for e in pair] for key in "ab")
    assert measure_effect(*paired).noise < 0.75 * apart
    assert measure_effect(paired[0], other[1]).noise == apart
    # For draws that are in truth independent, pairing changes nothing.
    independent = paired[0], sampled(2.02, seed=1, draws=200).assign_attrs(prior_draws="a")
    assert measure_effect(*independent).noise == pytest.approx(apart, rel=0.15)


@pytest.mark.parametrize(
    ("value", "noise", "text"),
    [
        (0.588, 0.012, "0.59 (0.01)"),
        (0.0284, 0.0063, "0.028 (0.006)"),
        (0.0284, 0.0097, "0.03 (0.01)"),
        (0.224, 0.177, "0.2 (0.2)"),
        (53.6, 31.6, "54 (32)"),
        (0.5, 1e-9, "0.500 (0.000)"),
        (0.5, 0, "0.500 (0.000)"),
    ],
)
def test_digits_end_at_the_first_of_the_noise(value, noise, text):
    assert with_noise(value, noise) == text


def test_a_share_is_printed_in_whole_per_cent_unless_its_noise_is_finer():
    assert [per_cent(0.536, noise) for noise in (0.011, 0.004, 0)] == ["54", "53.6", "53.6"]


@pytest.mark.long
def test_no_extension_fails_under_a_prior_that_leaves_it_no_room():
    options = {"station_inset": 0.5, "draws": 100, "sigma": 0.1, "seed": 1}
    narrow, wide = (
        shrinking_report(shrinking_cells(prior={"min": low, "max": 4}, **options)).records
        for low in (3.999, 0.2)
    )
    assert not any(row["failed"] for row in narrow)
    assert max(row["lateness"] for row in wide if row["move"] == list(MOVES)[-1]) > 0.02
