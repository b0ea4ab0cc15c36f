"""Noise that is Gaussian for most picks and wild for a few, and whose size may be unknown."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from extomo.support.arrays import Floats

# A wild pick's error is Cauchy, this many times as wide as a sound pick's.
WILD_WIDTH = 15.0
_WILD_PRIOR, _MOST_WILD = (0.5, 50.0), 0.25  # a beta distribution of their share, and its limit
_RIGHT_AS_GIVEN = 0.9  # the prior probability that errors need no scaling up
_LOG_RANGE = (-5.0, 7.0)  # of the factor on σ
# Shape and rate of the vague gamma prior on the precision, 1 / factor².
NOISE_PRIOR = (0.5, 0.005)
# Prior standard deviations of the power of distance, and of its change with log distance.
_POWER_SPREADS = np.array([0.3, 0.05])


@dataclass(frozen=True)
class NoiseLaw:
    """Whether picks may be wild, and which way their errors may be scaled.

    The log of the factor on σ is a sum of `terms`, each times one of the noise's *logs*. The first
    term is 1. With the mean and variance of log distance in `by_distance`, two more make σ a power
    of the distance, which may change slowly.
    """

    robust: bool = True
    scaling: Literal["never", "up", "any"] = "up"
    by_distance: tuple[float, float] | None = None

    def terms(self, distances: Floats) -> Floats:
        """Shape (term, datum)."""
        if self.by_distance is None:
            return np.ones((1, distances.size))
        mean, variance = self.by_distance
        logs = np.log(distances) - mean
        return np.array([logs**0, logs, logs**2 - variance])

    def likeliest(self, terms: Floats, squares: Floats, freedom: Floats) -> Floats:
        """The logs, where residuals' `squares[datum]` in σ are about factor² × `freedom[datum]`."""
        stiffness = np.append(0, _POWER_SPREADS**-2)[: len(terms)]
        if self.scaling == "any":
            # The prior acts as one more datum. Without it, a few exact picks would have no noise.
            shape, rate = NOISE_PRIOR
            terms = np.hstack([terms, np.eye(len(terms), 1)])
            squares, freedom = np.append(squares, 2 * rate), np.append(freedom, 2 * shape)

        def descent(logs: Floats) -> tuple[float, Floats]:
            factors = logs @ terms
            relative, pull = squares * np.exp(-2 * factors), stiffness * logs
            value = freedom @ factors + (relative.sum() + pull @ logs) / 2
            return value, terms @ (freedom - relative) + pull

        level = np.log((squares.sum() + 1e-300) / (freedom.sum() + 1e-300)) / 2
        logs = np.eye(len(terms))[0] * np.clip(level, *self.log_range)
        if len(terms) > 1:
            bounds = [self.log_range] + [(-2.0, 2.0)] * (len(terms) - 1)
            return minimize(descent, logs, jac=True, method="L-BFGS-B", bounds=bounds).x
        # The prior odds that errors are right as given, against the peak that the residuals make.
        odds = _RIGHT_AS_GIVEN / (1 - _RIGHT_AS_GIVEN) * np.sqrt(freedom.sum() / np.pi)
        is_right = self.scaling == "up" and descent(0 * logs)[0] - descent(logs)[0] < np.log(odds)
        return np.zeros(1) if is_right else logs

    def even_errors(self, count: int, share: float, rng: np.random.Generator) -> Floats:
        """In σ, and shuffled: evenly spaced quantiles of noise of which this `share` is wild."""
        wild = round(share * count)
        of_sound, of_wild = ((np.arange(n) + 0.5) / max(n, 1) for n in (count - wild, wild))
        cauchy = WILD_WIDTH * np.tan(np.pi * (of_wild - 0.5))
        return rng.permutation(np.append(ndtri(of_sound), cauchy))

    @property
    def log_range(self) -> tuple[float, float]:
        """The least and the greatest log of the factor on σ."""
        return {"never": (0.0, 0.0), "up": (0.0, _LOG_RANGE[1]), "any": _LOG_RANGE}[self.scaling]

    def likely_share(self, chances: Floats) -> float:
        """Of wild picks, given the chance that each is."""
        if not self.robust:
            return 0.0
        wild, sound = _WILD_PRIOR
        return min((wild + chances.sum()) / (wild + sound + chances.size), _MOST_WILD)


def log_densities(
    residuals: Floats, sigma: Floats, width: Floats, share: Floats | float
) -> tuple[Floats, Floats]:
    """Of a residual and a sound pick, and a wild one. The arrays broadcast, in one unit of time."""
    sound = np.log((1 - share) / (np.sqrt(2 * np.pi) * sigma)) - (residuals / sigma) ** 2 / 2
    with np.errstate(divide="ignore"):
        return sound, np.log(share * width / (np.pi * (width**2 + residuals**2)))


def wild_chances(residuals: Floats, sigma: Floats, width: Floats, share: Floats | float) -> Floats:
    """The chance that each pick is wild."""
    sound, wild = log_densities(residuals, sigma, width, share)
    return expit(wild - sound)


def wild_if_left_out(
    residuals: Floats, variance: Floats, freedom: Floats, sigma: Floats, share: float
) -> Floats:
    """Judge each pick by what the others predict of it, since a wild one may have been fitted.

    `variance` is that of its predicted time, and `freedom` is one less its leverage.
    """
    spread = np.sqrt(sigma**2 + variance / freedom)
    return wild_chances(residuals / freedom, spread, WILD_WIDTH * spread, share)
