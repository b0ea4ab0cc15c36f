"""Gauss-Newton steps, each followed by the prior's scales and the noise that the picks favour.

The evidence is greatest where the fit is as large and as rough as fits to made-up data are
(MacKay 1992; Wood & Fasiolo 2017). Those trials also give each pick's leverage.
"""

from dataclasses import dataclass

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.randomness import stream
from extomo.sampling.hierarchy.noise import WILD_WIDTH, log_densities, wild_if_left_out
from extomo.sampling.linearised.gaussian import SparseGaussian
from extomo.sampling.linearised.noise import NoiseModel
from extomo.sampling.linearised.problem import Problem, Tangent
from extomo.sampling.monitor import Progress

_MOST_ITERATIONS, _TRIALS, _HALVINGS = 30, 32, 3
_MOST_BOOST = 6.0
_COOLING = 0.5  # of the least noise, for each iteration
# The fit has settled when no scale changes by this share, and a step gains under a share of the
# misfit that noise alone would make.
_SETTLED_SCALES, _SETTLED_GAIN = 0.03, 0.01


@dataclass(frozen=True, eq=False)
class LinearisedFit:
    """`gaussian` is of the inverted picks, about `tangent`. The other arrays are of all picks."""

    tangent: Tangent
    gaussian: SparseGaussian
    sigma: Floats
    wild: Floats  # chances
    settled: bool
    solves: int


def fit_linearised(
    problem: Problem, times: Floats, used: Bools, noise: NoiseModel, seed: int, progress: Progress
) -> LinearisedFit:
    """To the `times[datum]` that are `used`. The noise starts large, as in `laplace.fit_target`."""
    field, law = problem.prior.first_field(problem.solver.grid, problem.scale), noise.law
    cells = field.grid.size
    tangent = problem.tangent(np.zeros(cells + problem.variances.size))
    least = 2 * np.median((np.abs(times - tangent.times) / noise.given)[used]) + 1e-9
    sigma, boost, longer = noise.likeliest(np.zeros(used.size), used.astype(float), least), 1.0, 0.0
    wild, solves, share, calm = np.zeros(used.size), 1, 1.0, 0
    for iteration in range(_MOST_ITERATIONS + 1):
        progress(iteration, _MOST_ITERATIONS, "Gauss-Newton steps")
        jacobian, weights = tangent.jacobian[used], (np.sqrt(1 - wild) / sigma)[used]
        gaussian = SparseGaussian(jacobian, weights, field, problem.variances)
        if calm == 2 or iteration == _MOST_ITERATIONS:
            break
        aim = gaussian.mean((times - tangent.times)[used] + jacobian @ tangent.point)
        wild_share = law.likely_share(wild[used])

        def energy(at: Tangent, sigma: Floats = sigma, wild: float = wild_share) -> float:
            mixed = np.logaddexp(*log_densities(times - at.times, sigma, WILD_WIDTH * sigma, wild))
            return float(at.point @ (gaussian.prior @ at.point) / 2 - mixed[used].sum())  # noqa: B023

        gain, share = 0.0, min(2 * share, 1.0)
        for _ in range(_HALVINGS):
            trial = problem.tangent(tangent.point + share * (aim - tangent.point))
            solves += 1
            if (gain := energy(tangent) - energy(trial)) > 0:
                tangent = trial
                break
            share /= 2

        # The same trials every time, so that the scales can settle.
        trials = gaussian.trials(_TRIALS, stream(seed, "trials"))
        expected = field.moments(trials.fitted[:cells]).mean(axis=1)
        size, roughness = (
            np.log(np.clip(expected / (field.moments(aim[:cells]) + 1e-300), 1 / 9, 9)) / 2
        )
        # The evidence is nearly flat in the length, so its steps grow while they keep their sign.
        boost = min(1.6 * boost, _MOST_BOOST) if longer * (roughness - size) > 0 else 1.0
        longer = 0 if problem.prior.lengths else np.clip(boost * (roughness - size) / 2, -0.5, 0.5)
        old, field = field, field.rescaled(np.exp(longer), np.exp(-roughness))

        variance, freedom = np.mean((jacobian @ trials.errors) ** 2, axis=1), used.astype(float)
        unexplained = np.mean(trials.residuals**2, axis=1)
        freedom[used] = unexplained / (unexplained + weights**2 * variance)
        residuals, sound, least = times - tangent.times, used * (1 - wild), _COOLING * least
        before, sigma = sigma, noise.likeliest(sound * residuals**2, sound * freedom, least)
        if law.robust:
            wild[used] = wild_if_left_out(
                residuals[used], variance, freedom[used], sigma[used], wild_share
            )

        changes = [field.amplitude / old.amplitude * old.length / field.length]
        changes += [field.length / old.length, *np.quantile(sigma / before, [0.1, 0.9])]
        is_calm = np.abs(np.log(changes)).max() < _SETTLED_SCALES
        calm = calm + 1 if is_calm and gain < 0.3 + _SETTLED_GAIN * used.sum() / 2 else 0
    return LinearisedFit(tangent, gaussian, sigma, wild, calm == 2, solves)
