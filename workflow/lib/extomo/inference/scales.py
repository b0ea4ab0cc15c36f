"""The sizes of the prior's fields and of the noise, which the picks choose."""

from typing import NamedTuple, Self

import numpy as np

from extomo.problem.problem import Problem, Structure
from extomo.support.arrays import Floats

FREEDOM = 3.0  # of the Student's t of a heavy-tailed effect


class Scales(NamedTuple):
    """`hypers` are the prior's, with a Gaussian's `precision`; `noise` holds `NoiseLaw`'s logs.

    `tails` multiply the variances of the effects, so that an odd shot can be far off.
    """

    hypers: Floats  # (hyper,)
    precision: Floats  # (hyper, hyper)
    noise: Floats  # (term,)
    tails: Floats  # (coefficient of an effect,)
    wild_share: float

    @classmethod
    def usual(cls, problem: Problem) -> Self:
        """Those of the prior, before any fit."""
        count, law = problem.variances.hypers, problem.noise_law
        noise = np.log(law.first_factor) * np.eye(len(problem.noise_terms))[0]
        tails, share = np.ones(problem.effects.size), law.likely_share(np.zeros(0))
        return cls(np.zeros(count), np.eye(count), noise, tails, share)

    @property
    def factor(self) -> float:
        """On the σ of a typical datum."""
        return float(np.exp(self.noise[0]))

    def sigma(self, problem: Problem) -> Floats:
        """Of the picks' own errors, shape (pick,)."""
        return problem.survey.sigma * np.exp(self.noise @ problem.noise_terms)

    def spreads(self, problem: Problem, structure: Structure) -> Floats:
        """The prior's standard deviations under a `structure`, shape (coefficient,)."""
        tails = np.append(np.ones(problem.prior.ground.size), self.tails)
        return np.sqrt(problem.variances.at(self.hypers) * tails + structure.variances)

    def near(self, problem: Problem, rng: np.random.Generator) -> "Scales":
        """A draw from about their posterior.

        The log of the factor on σ has a variance of about 1 / picks, since a fit takes up some.
        """
        root, noise = np.linalg.cholesky(self.precision), self.noise.copy()
        hypers = self.hypers + np.linalg.solve(root.T, rng.normal(size=self.hypers.size))
        if problem.noise_law.is_scaled:
            noise[0] += rng.normal() / np.sqrt(problem.survey.times.size + 2)
        wider = (FREEDOM + 1) / rng.chisquare(FREEDOM + 1, self.tails.size)
        tails = np.where(problem.effects.marked("is_heavy"), self.tails * wider, 1)
        return self._replace(hypers=hypers, noise=noise, tails=tails)
