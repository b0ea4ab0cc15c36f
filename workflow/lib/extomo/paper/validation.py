"""Evidence that the exact sampler is right: independent references, and controls that must fail.

On small problems it is set against quadrature, a closed form, and simulation-based calibration. On
the synthetic test it must agree with its own mirror images, and with another seed.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from arviz_stats.base import array_stats
from scipy import stats

from extomo.forward.dictionary import RayDictionary
from extomo.forward.graph import ShortestPath
from extomo.forward.interface import ForwardModel
from extomo.forward.rays import path_lengths
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.io.variables import variable
from extomo.paper.ablations.converged import exact
from extomo.paper.priors import Prior, UniformPrior
from extomo.paper.results import survey_from
from extomo.paper.samplers.diagnostics import Chains, Goal
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.symmetry import Symmetry, symmetries_of
from extomo.paper.settings import Section, Services
from extomo.support.arrays import Floats
from extomo.support.randomness import stream
from extomo.support.running import Progress

LEVEL = 0.001  # the chance that a correct sampler fails one check
AS_SHIPPED, NO_SURROGATE = "as shipped", "gradient moves on the solver"
CONTROL = "control: poor surrogate, correction off"
# How the sampler is set. A poor surrogate learns nothing, and its 20 rays a pair are 5 % too short.
VARIANTS: dict[str, dict[str, Any]] = {
    AS_SHIPPED: {},
    NO_SURROGATE: {"surrogate": False},
    "poor surrogate, correction on": {"learn_rays": False},
    CONTROL: {"learn_rays": False, "correct": False},
}
_PRIOR, _QUADRATURE_POINTS = UniformPrior(0.2, 4.0), 40
_CALIBRATION_SIGMA, _CALIBRATION_SOLVES = 0.1, 1200


class Check(NamedTuple):
    """`p_value` allows for the number of quantities compared (Bonferroni)."""

    name: str
    variant: str
    statistic: str
    value: float
    p_value: float

    @property
    def passed(self) -> bool:
        """Whether a correct sampler could well give such a value."""
        return self.p_value > LEVEL

    @property
    def should_pass(self) -> bool:
        """All should, but the control's."""
        return self.variant != CONTROL


class KnownPosterior(NamedTuple):
    """A problem, with the `mean[cell]` and `covariance[cell, cell]` of its slowness."""

    name: str
    forward: ForwardModel
    survey: Survey
    mean: Floats
    covariance: Floats

    def check(self, variant: str, solves: int, seed: int) -> Check:
        """Compare every mean and covariance with that of the draws."""
        draws = sample_variant(variant, self.forward, self.survey, _PRIOR, solves, seed).draws
        centred, (i, j) = draws - self.mean, np.triu_indices(self.mean.size)
        products = centred[..., i] * centred[..., j] - self.covariance[i, j]
        mean, error = mean_and_error(np.concatenate([centred, products], axis=-1))
        return _z_check(self.name, variant, mean / error)


def check_small_problems(*, validation: Section, seed: int, services: Services) -> xr.Dataset:
    """Known posteriors and calibration, for each variant of the sampler."""
    problems, solves = (competing_rays(_QUADRATURE_POINTS), straight_rays()), validation["solves"]
    checks = [each.check(variant, solves, seed) for each in problems for variant in VARIANTS]
    for variant in (AS_SHIPPED, CONTROL):
        checks.append(calibrate(variant, validation["replicates"], seed, services["progress"]))
    return _dataset(checks)


def check_synthetic(
    synthetic: xr.Dataset, posterior: xr.Dataset, *, seed: int, services: Services, **settings: Any
) -> xr.Dataset:
    """Set a run with the next seed beside the scenario's, and beside any mirror images of its own.

    That run is not told of the symmetries, which the scenario's assumes.
    """
    other = exact(synthetic, seed=seed + 1, services=services, symmetric=False, **settings)
    draws = other["draws"].values.astype(float)
    symmetries = list(symmetries_of(survey_from(synthetic)))
    checks = [check_symmetry(draws, symmetries)] if len(symmetries) > 1 else []
    checks.append(check_seeds(draws, posterior["draws"].values))
    dataset = _dataset(checks)
    for each in (posterior, other):
        if "warning" in each.attrs:
            dataset.attrs.setdefault("warning", each.attrs["warning"])
    return dataset


def sample_variant(
    variant: str, forward: ForwardModel, survey: Survey, prior: Prior, solves: int, seed: int
) -> Chains:
    """Two chains that spend all of `solves`."""
    options: dict[str, Any] = VARIANTS[variant] | {"stop_early": False}
    goal = Goal(chains=2, max_solves=solves)
    if not options.get("learn_rays", True):
        models = prior.draw(forward.grid, 20, stream(seed, "false rays"))
        options["first_rays"] = list(0.95 * forward.trace(models)[1].swapaxes(0, 1))
    return run_chains(ExactSampler(forward, survey, prior, goal=goal, seed=seed, **options))


def competing_rays(points: int) -> KnownPosterior:
    """Four cells, by the midpoint rule with so many `points` along each.

    Two pairs lie along the edges between cells. Their rays may take either side, and the
    posterior has a mode for each choice.
    """
    grid = Grid.square(2, 2)
    stations = np.array([[0, -1], [0, 1], [-1, 0], [1, 0], [-0.7, -0.9]])
    geometry = Geometry(stations, np.array([[0, 1], [2, 3], [4, 1]]))
    forward = ShortestPath(grid, geometry, 2)
    survey = Survey(geometry, np.array([2.6, 3.0, 3.4]), np.array(0.2))
    edges = _PRIOR.bin_edges(points)
    models = np.stack(np.meshgrid(*[(edges[:-1] + edges[1:]) / 2] * 4), axis=-1).reshape(-1, 4)
    weights = np.exp(-survey.misfit(forward.times(models)))
    mean, covariance = weights @ models / weights.sum(), np.cov(models.T, aweights=weights, ddof=0)
    name = "quadrature, 4 cells with competing rays"
    return KnownPosterior(name, forward, survey, mean, covariance)


def straight_rays() -> KnownPosterior:
    """One ray for each pair makes the posterior Gaussian: the bounds are over 10 σ away."""
    grid, geometry = Grid.square(2, 2), Geometry.ring(7, 1.0)
    ends = np.stack([geometry.sources, geometry.receivers], axis=1)
    lengths = np.array([path_lengths(grid, pair) for pair in ends])
    truth, sigma = np.array([1.5, 2.0, 2.6, 1.8]), 0.15
    forward = RayDictionary(grid, geometry, list(lengths[:, None]))
    survey = Survey(geometry, lengths @ truth, np.array(sigma))
    covariance = sigma**2 * np.linalg.inv(lengths.T @ lengths)
    return KnownPosterior("closed form, linear problem", forward, survey, truth, covariance)


def calibrate(variant: str, replicates: int, seed: int, progress: Progress) -> Check:
    """Simulation-based calibration (Talts et al. 2018): the truth ranks uniformly among the draws.

    It ranks each of 3 × 3 cells, and the misfit, which sees what marginals can miss.
    """
    grid, geometry, prior = Grid.square(3, 3), Geometry.ring(4, 1.3), UniformPrior(0.5, 3.0)
    forward, sigma, ranks = ShortestPath(grid, geometry, 2), np.array(_CALIBRATION_SIGMA), []
    for replicate in range(replicates):
        rng = stream(seed, "calibration", replicate)
        truth = prior.draw(grid, 1, rng)
        times = forward.times(truth[0]) + sigma * rng.standard_normal(len(geometry))
        survey, own_seed = Survey(geometry, times, sigma), int(rng.integers(2**31))
        chains = sample_variant(variant, forward, survey, prior, _CALIBRATION_SOLVES, own_seed)
        models = np.vstack([truth, *chains.draws])
        values = np.column_stack([models, survey.misfit(forward.times(models))])
        ranks.append((np.sum(values[1:] < values[0], axis=0) + rng.random()) / len(values))
        progress(replicate + 1, replicates, "calibration surveys")
    distances, chances = stats.ks_1samp(ranks, stats.uniform.cdf, axis=0)
    name = f"calibration, {replicates} surveys on 3 × 3 cells"
    return _worst(name, variant, "Kolmogorov-Smirnov distances", distances, chances)


def check_symmetry(draws: Floats, symmetries: Sequence[Symmetry]) -> Check:
    """`draws[chain, draw, y, x]`, and the test's `symmetries`, of which the identity is first."""
    images = [symmetry.of_maps(draws) for symmetry in symmetries[1:]]
    differences = np.stack([draws - image for image in images], axis=2)
    mean, error = mean_and_error(differences[..., differences.any(axis=(0, 1))])
    return _z_check(f"{len(symmetries)} symmetries of the synthetic test", AS_SHIPPED, mean / error)


def check_seeds(draws: Floats, other: Floats) -> Check:
    """Compare the mean and the variance of every cell, for two arrays of (chain, draw, ...)."""
    centre = draws.mean(axis=(0, 1))
    (a, a_error), (b, b_error) = (
        mean_and_error(np.stack([each, (each - centre) ** 2], axis=-1)) for each in (draws, other)
    )
    z_scores = (a - b) / np.hypot(a_error, b_error)
    return _z_check("two seeds on the synthetic test", AS_SHIPPED, z_scores)


def mean_and_error(series: Floats) -> tuple[Floats, Floats]:
    """The mean of `series[chain, draw, ...]`, and its Monte Carlo standard error."""
    error = array_stats.mcse(series, chain_axis=0, draw_axis=1, method="mean")
    return series.mean(axis=(0, 1)), error


def _z_check(name: str, variant: str, z_scores: Floats) -> Check:
    """Test that `z_scores`, of any shape, are all standard normal."""
    return _worst(name, variant, "z-scores", np.abs(z_scores), 2 * stats.norm.sf(np.abs(z_scores)))


def _worst(name: str, variant: str, statistic: str, values: Floats, p_values: Floats) -> Check:
    p_value = min(float(p_values.min()) * values.size, 1.0)
    return Check(name, variant, f"worst of {values.size} {statistic}", float(values.max()), p_value)


def _dataset(checks: Sequence[Check]) -> xr.Dataset:
    columns = {
        "name": "what is compared",
        "variant": "how the sampler was set",
        "statistic": "what the value is",
        "value": "the test statistic",
        "p_value": "chance of such a value from a correct sampler, Bonferroni-adjusted",
        "passed": "whether the p-value is above the level",
        "should_pass": "false for a negative control",
    }
    dataset = xr.Dataset(attrs={"level": LEVEL})
    for name, words in columns.items():
        dataset[name] = variable("check", np.array([getattr(c, name) for c in checks]), words)
    if wrong := [f"{c.name} ({c.variant})" for c in checks if c.passed != c.should_pass]:
        dataset.attrs["warning"] = f"VALIDATION FAILED: {'; '.join(wrong)}"
    return dataset
