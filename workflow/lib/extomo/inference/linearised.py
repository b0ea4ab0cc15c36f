"""Draws from the Gaussian about the best fit, with the scales that its evidence favours."""

import numpy as np

from extomo.inference.draws import Draws, Part
from extomo.inference.fit import Fit
from extomo.randomness import stream

_DRAWS_AT_ONCE, _BATCHES, _DRAWN_CELLS = 50, (8, 40), 3_000_000


def sample_linearised(fit: Fit, seed: int) -> Draws:
    """As one chain, which is the shorter the more cells there are."""
    linear, rng = fit.linearised(), stream(seed, "draws")
    batches = int(
        np.clip(_DRAWN_CELLS // (fit.problem.prior.grid.size * _DRAWS_AT_ONCE), *_BATCHES)
    )
    errors = np.vstack([linear.posterior.errors(_DRAWS_AT_ONCE, rng) for _ in range(batches)])
    points = fit.point + linear.jacobian.spreads * (errors - errors.mean(axis=0))
    hypers, noise = (np.tile(each, (1, len(points), 1)) for each in (fit.scales.hypers, fit.noise))
    return Draws([Part(fit, points[None], hypers, noise)], np.zeros(len(points), int))
