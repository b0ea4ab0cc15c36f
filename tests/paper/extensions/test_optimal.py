"""The printed values come from an independent prototype."""

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, linprog, minimize

from extomo import UniformPrior
from extomo.io.variables import by_cell
from extomo.paper.extensions.boxes import _solve, optimal_samples
from extomo.paper.setup.dictionary import measure_volumes


@pytest.mark.parametrize(
    ("name", "counts", "percentages"),
    [
        ("paper_fit", (61, 51, 11, 703), (0.178523, 0.90551, 3.43121)),
        ("regular", (61, 61, 17, 1437), (0.229610, 0.58647, 9.93193)),
    ],
)
def test_counts_and_volumes(extensions_of, name, counts, percentages):
    found = extensions_of(name)
    straight, own = found.extension_sample == 0, found.extension_sample == found.extension_ray
    assert (
        found.sizes["ray"],
        found.feasible.sum(),
        straight.sum(),
        found.sizes["extension"],
    ) == counts
    volumes = [
        100 * float(found.volume[chosen].sum()) for chosen in (straight & own, own, slice(None))
    ]
    assert volumes == pytest.approx(percentages, rel=2e-5)


def test_coverage_and_failures(extensions_of):
    found = measure_volumes(extensions_of("paper_fit"), draws=200_000, seed=1)
    assert found.union_volume == pytest.approx(0.0154, abs=2e-4)
    assert found.failure_rate == pytest.approx(0.31, abs=0.01)
    assert found.mean_time_error == pytest.approx(0.10, abs=0.005)
    for name in ("random_volume", "random_volume_exact"):
        assert abs(found[name] - 6.0e-10) < 3 * found[f"{name}_error"] < 4e-10


@pytest.mark.parametrize("ray", [0, 5, 20])
def test_samples_match_those_of_sequential_quadratic_programming(extensions_of, ray):
    found = extensions_of("regular")
    lengths, ours = by_cell(found.ray_length), by_cell(found.optimal_slowness)[ray]
    sign, bound = np.where(lengths[ray] > 0, 1, -1), np.where(lengths[ray] > 0, 0.2, 4.0)
    theirs = minimize(
        lambda m: -np.log(sign * (m - bound)).sum(),
        np.full(25, 2.1),
        jac=lambda m: -1 / (m - bound),
        method="SLSQP",
        bounds=Bounds(0.2 + 1e-9, 4.0 - 1e-9),
        constraints=LinearConstraint(np.delete(lengths - lengths[ray], ray, 0), lb=0),
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    assert ours == pytest.approx(theirs.x, abs=1e-3)


def test_feasibility_matches_one_linear_program_for_each_ray(extensions_of):
    found = extensions_of("paper_fit")
    lengths = by_cell(found.ray_length)
    solved = [
        linprog(np.zeros(25), ray - lengths, np.zeros(61), bounds=(0.2, 4)).success
        for ray in lengths
    ]
    assert found.feasible.values.tolist() == solved
    assert np.isnan(found.optimal_slowness).all(("y", "x")).values.tolist() == [
        not each for each in solved
    ]


def test_samples_do_not_depend_on_the_unit(extensions_of):
    found = extensions_of("paper_fit")
    _, samples = optimal_samples(by_cell(found.ray_length), UniformPrior(0.2e-9, 4e-9))
    assert 1e9 * samples == pytest.approx(by_cell(found.optimal_slowness), abs=1e-5, nan_ok=True)


@pytest.mark.parametrize("rays", [1, 2, 12])
def test_an_arbitrary_dictionary_has_samples_where_its_rays_can_win(rays):
    rng = np.random.default_rng(rays)
    lengths = rng.uniform(0.1, 2, (rays, 6)) * (rng.random((rays, 6)) < 0.7)
    feasible, samples = optimal_samples(lengths, UniformPrior(1, 3))
    assert feasible.tolist() == [
        linprog(np.zeros(6), ray - lengths, np.zeros(rays), bounds=(1, 3)).success
        for ray in lengths
    ]
    times = samples[feasible] @ lengths.T
    assert np.diag(times[:, feasible]) == pytest.approx(times.min(axis=1), abs=1e-6)


@pytest.mark.parametrize("size", [1, 2, 25])
def test_elimination_equals_lapack_on_a_badly_scaled_system(size):
    rng = np.random.default_rng(size)
    rows = rng.standard_normal((60, size)) * np.logspace(0, 12, size)
    definite, right = rows.T @ rows, rng.standard_normal(60) @ rows
    np.testing.assert_allclose(_solve(definite, right), np.linalg.solve(definite, right), rtol=1e-8)
