"""The likeliest errors of the picks: a factor on those given, or a law of their distance."""

from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.optimize import minimize

from extomo.arrays import Floats
from extomo.sampling.hierarchy.noise import NoiseLaw

# Prior standard deviations of the power of distance, and of its change with log distance.
_POWER_SPREADS = np.array([0.3, 0.05])
_AGAINST_SCALING = 4.0  # log odds, for errors that were given


@dataclass(frozen=True, eq=False)
class NoiseModel:
    """log σ is that of `given[datum]`, plus a sum of `terms[term, datum]`. The first term is 1."""

    law: NoiseLaw
    given: Floats
    terms: Floats

    @classmethod
    def of(cls, law: NoiseLaw, given: Floats, distances: Floats | None) -> Self:
        """With `distances[datum]`, σ is a power of them, and that power may change slowly."""
        if distances is None:
            return cls(law, given, np.ones((1, given.size)))
        logs = np.log(distances) - np.log(distances).mean()
        return cls(law, given, np.array([logs**0, logs, logs**2 - logs.var()]))

    def likeliest(self, squares: Floats, freedom: Floats, least: float) -> Floats:
        """σ[datum], where the residuals' `squares` should be about σ² × `freedom`.

        The factor on the given errors is not under `least`.
        """
        scaled, terms = squares / self.given**2, self.terms
        stiffness = np.append(0, _POWER_SPREADS**-2)[: len(terms)]

        def descent(coefficients: Floats) -> tuple[float, Floats]:
            logs = coefficients @ terms
            relative, pull = scaled * np.exp(-2 * logs), stiffness * coefficients
            value = freedom @ logs + (relative.sum() + pull @ coefficients) / 2
            return value, terms @ (freedom - relative) + pull

        low, high = self.law.log_range
        low = max(low, np.log(least))
        level = np.log(scaled.sum() / freedom.sum() + 1e-300) / 2
        bounds = [(low, max(low, high))] + [(-2.0, 2.0)] * (len(terms) - 1)
        first = np.eye(len(terms))[0] * np.clip(level, *bounds[0])
        best = minimize(descent, first, jac=True, method="SLSQP", bounds=bounds).x
        if self.law.scaling == "up" and descent(0 * best)[0] < descent(best)[0] + _AGAINST_SCALING:
            best[0] = low
        return self.given * np.exp(best @ terms)
