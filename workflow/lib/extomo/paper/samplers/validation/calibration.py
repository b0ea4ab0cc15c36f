"""Simulation-based calibration (Talts et al. 2018): the truth ranks uniformly among the draws."""

from collections.abc import Callable

import numpy as np
from scipy import stats

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.validation.checks import Check, Variant
from extomo.support.randomness import stream

_SIGMA = 0.1
_SOLVES = 1200


def calibrate(
    variant: Variant, replicates: int, seed: int, tick: Callable[[], object] = lambda: None
) -> Check:
    """On 3 × 3 cells. Ranks each cell, and the misfit, which sees what marginals can miss."""
    grid, geometry, prior = Grid.square(3, 3), Geometry.ring(4, 1.3), UniformPrior(0.5, 3.0)
    forward, ranks = ShortestPath(grid, geometry, 2), []
    for replicate in range(replicates):
        rng = stream(seed, "calibration", replicate)
        truth = prior.draw(grid, 1, rng)
        times = forward.times(truth[0]) + _SIGMA * rng.standard_normal(len(geometry))
        survey = Survey(geometry, times, np.array(_SIGMA))
        draws = variant.sample(forward, survey, prior, _SOLVES, int(rng.integers(2**31))).draws
        models = np.vstack([truth, *draws])
        values = np.column_stack([models, survey.misfit(forward.times(models))])
        ranks.append((np.sum(values[1:] < values[0], axis=0) + rng.random()) / len(values))
        tick()
    test = stats.ks_1samp(ranks, stats.uniform.cdf, axis=0)
    return Check(
        f"calibration, {replicates} surveys on 3 × 3 cells",
        variant.name,
        f"worst of {test.pvalue.size} Kolmogorov-Smirnov distances",
        float(test.statistic.max()),
        min(float(test.pvalue.min()) * test.pvalue.size, 1.0),
        variant.correct,
    )
