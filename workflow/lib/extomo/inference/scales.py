"""The prior's scales, the noise and the wild picks that the linearised evidence favours.

The evidence is greatest where the fit is as large and as rough as fits to made-up data are (MacKay
1992, doi:10.1162/neco.1992.4.3.415). Those trials also give the Fisher information of the scales,
and each pick's leverage.
"""

from typing import NamedTuple, Self

import numpy as np

from extomo.inference.linear import LinearPosterior
from extomo.problem.jacobian import Jacobian
from extomo.problem.noise import WILD_WIDTH, log_densities, wild_if_left_out
from extomo.problem.problem import Prediction, Problem
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_TRIALS = 40
_LONGEST_STEP = 1.0  # of a hyper


class Scales(NamedTuple):
    """`hypers` are the prior's, with a Gaussian's `precision`; `noise` holds `NoiseLaw`'s logs."""

    hypers: Floats  # (hyper,)
    precision: Floats  # (hyper, hyper)
    noise: Floats  # (term,)
    wild: Floats  # (pick,): the chance that each is

    @classmethod
    def usual(cls, problem: Problem) -> Self:
        """Those of the prior, and the errors as given."""
        count, terms = problem.variances.hypers, problem.noise_terms
        return cls(np.zeros(count), np.eye(count), np.zeros(len(terms)), np.zeros(terms.shape[1]))

    @property
    def factor(self) -> float:
        """On the σ of a typical datum."""
        return float(np.exp(self.noise[0]))

    def sigma(self, problem: Problem) -> Floats:
        """Of the picks, shape (pick,)."""
        return problem.survey.sigma * np.exp(self.noise @ problem.noise_terms)

    def whitened(self, problem: Problem, jacobian: Jacobian, noise_inflation: float) -> Jacobian:
        """The derivatives by standard normal coefficients, in units of the inflated errors.

        A datum has the weight 1 / σ, or less for a pick that may be wild. `noise_inflation`
        multiplies only the picks' errors. Once those are small, a fit can hardly travel along the
        trade-off between depth and velocity, so it must meet what is known first.
        """
        of_picks = np.sqrt(1 - self.wild) / self.sigma(problem) / noise_inflation
        weights = np.append(of_picks, 1 / problem.known.sigma)
        spreads = np.sqrt(problem.variances.at(self.hypers))
        return jacobian._replace(weights=weights, spreads=spreads)


class Linearisation:
    """A problem about a `point`, which predicts `here`, with the picks' σ times an `inflation`."""

    def __init__(
        self, problem: Problem, scales: Scales, point: Floats, here: Prediction, inflation: float
    ) -> None:
        self.problem, self.scales, jacobian = problem, scales, here.jacobian()
        self.sigma = inflation * scales.sigma(problem)
        self.jacobian = scales.whitened(problem, jacobian, inflation)
        self.posterior = LinearPosterior(self.jacobian)
        linear = problem.observed - here.data + jacobian.apply(point)
        self.mean = self.posterior.mean(self.jacobian.weights * linear)
        residuals = linear - jacobian.apply(self.jacobian.spreads * self.mean)
        self.residuals = residuals[problem.picks]
        self._known_residuals = (self.jacobian.weights * residuals)[self.residuals.size :]

    @property
    def log_evidence(self) -> float:
        """log p(data), by Laplace's approximation over the coefficients u and the hypers h.

        It is log p(data | û) − (|û|² + |ĥ|² + log det(I + JᵀJ) + log det(precision)) / 2.
        """
        hypers, precision, _, wild = self.scales
        share = self.problem.noise_law.likely_share(wild)
        densities = log_densities(self.residuals, self.sigma, WILD_WIDTH * self.sigma, share)
        prior = self.mean @ self.mean + hypers @ hypers + np.linalg.slogdet(precision)[1]
        prior += self._known_residuals @ self._known_residuals
        return float(np.logaddexp(*densities).sum() + self.posterior.log_shrinkage - prior / 2)

    def unexplained(self, errors: Floats) -> Floats:
        """`errors[..., pick]` in σ, less what a slight change of the model would explain.

        Such a change is far smaller than the model's uncertainty, so that part is no noise.
        """
        of_known = np.zeros((*errors.shape[:-1], self._known_residuals.size))
        weighted = self.jacobian.weights * np.concatenate([errors, of_known], axis=-1)
        left = weighted - self.jacobian.apply(self.posterior.mean(weighted))
        return left[..., self.problem.picks]

    def better_scales(self, trust: float) -> Scales:
        """One step of Fisher scoring, on the hypers' prior times the evidence to the power `trust`.

        The trials are always the same, so that it can settle.
        """
        problem, (hypers, _, _, wild), law = self.problem, self.scales, self.problem.noise_law
        fitted, residuals, misses = self.posterior.trials(_TRIALS, stream(0, "trials"))
        slopes = problem.variances.log_slopes(hypers) / 2
        scores = fitted**2 @ slopes.T
        usual = scores.mean(axis=0)
        information = (scores - usual).T @ (scores - usual) / (_TRIALS - 1)
        precision = np.eye(hypers.size) + trust * information
        step = np.linalg.solve(precision, trust * (slopes @ self.mean**2 - usual) - hypers)
        step /= max(np.abs(step).max(initial=0) / _LONGEST_STEP, 1) ** 0.5

        variance, unexplained = (np.mean(x**2, axis=0) for x in (misses, residuals))
        freedom = unexplained / (unexplained + self.jacobian.weights**2 * variance)
        variance, freedom = variance[problem.picks], freedom[problem.picks]
        if law.robust:
            share = law.likely_share(wild)
            wild = wild_if_left_out(self.residuals, variance, freedom, self.sigma, share)
        squares = (1 - wild) * (self.residuals / problem.survey.sigma) ** 2
        noise = law.likeliest(problem.noise_terms, squares, (1 - wild) * freedom)
        step = np.clip(step, -_LONGEST_STEP, _LONGEST_STEP)
        return Scales(hypers + step, precision, noise, wild)
