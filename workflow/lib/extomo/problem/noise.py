"""Noise that is Gaussian for most picks and wild for a few, and whose size may be unknown."""

from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, ndtri

from extomo.support.arrays import Floats

# A wild pick's error is Cauchy, this many times as wide as a sound pick's.
WILD_WIDTH = 15.0
_WILD_PRIOR, _MOST_WILD = (0.5, 50.0), 0.25  # a beta distribution of their share, and its limit
_MOST_FACTOR = 1000.0
MEDIAN_ERROR = 0.6745  # of a Gaussian, in σ
# Prior standard deviations of the log factor, the power of distance, and its change with distance.
_SPREADS = np.array([0.7, 0.3, 0.05])


@dataclass(frozen=True)
class NoiseLaw:
    """Whether picks may be wild, and whether their errors are scaled, to no less than a factor.

    The log of the factor on σ is a sum of `terms`, each times one of the noise's *logs*. The first
    term is 1. With the mean and variance of log distance in `by_distance`, two more make σ a power
    of the distance, which may change slowly. A fit begins at the `first_factor`.
    """

    robust: bool = False
    by_distance: tuple[float, float] | None = None
    first_factor: float = 1.0
    least_factor: float = 1.0

    @property
    def is_scaled(self) -> bool:
        """If not, the errors stand as they are given."""
        return self.by_distance is not None

    def terms(self, distances: Floats) -> Floats:
        """Shape (term, datum)."""
        if self.by_distance is None:
            return np.ones((1, distances.size))
        mean, variance = self.by_distance
        logs = np.log(distances) - mean
        return np.array([logs**0, logs, logs**2 - variance])

    def likeliest(self, terms: Floats, squares: Floats, counts: Floats) -> Floats:
        """The logs, where residuals' `squares[datum]` in σ are about factor² × `counts[datum]`."""
        if not self.is_scaled:
            return np.zeros(1)

        def descent(logs: Floats) -> tuple[float, Floats]:
            factors = logs @ terms
            relative, pull = squares * np.exp(-2 * factors), logs / _SPREADS**2
            value = counts @ factors + (relative.sum() + pull @ logs) / 2
            return value, terms @ (counts - relative) + pull

        bounds = [(np.log(self.least_factor), np.log(_MOST_FACTOR)), (-2, 2), (-2, 2)]
        level = np.clip(np.log((squares.sum() + 1) / (counts.sum() + 1)) / 2, *bounds[0])
        return minimize(descent, [level, 0, 0], jac=True, method="L-BFGS-B", bounds=bounds).x

    def even_errors(self, count: int, share: float, rng: np.random.Generator) -> Floats:
        """In σ, and shuffled: evenly spaced quantiles of noise of which this `share` is wild."""
        wild = round(share * count)
        of_sound, of_wild = ((np.arange(n) + 0.5) / max(n, 1) for n in (count - wild, wild))
        cauchy = WILD_WIDTH * np.tan(np.pi * (of_wild - 0.5))
        return rng.permutation(np.append(ndtri(of_sound), cauchy))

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


def robust_weights(residuals: Floats, share: float) -> Floats:
    """Least squares with these weights has the gradient of the mixture's log density.

    `residuals` are in σ. While most of them are too large, they are judged by their own spread.
    """
    scaled = residuals / max(np.median(np.abs(residuals)) / MEDIAN_ERROR, 1)
    wild = wild_chances(scaled, np.ones(1), np.array(WILD_WIDTH), share)
    return np.sqrt(1 - wild + 2 * wild / (WILD_WIDTH**2 + scaled**2))
