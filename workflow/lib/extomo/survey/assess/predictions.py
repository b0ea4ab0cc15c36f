"""The times that a posterior's draws give every pick, held out or not, and how they fit."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from extomo.inference.draws import Draws, Part
from extomo.inference.fit import Fit
from extomo.problem.noise import WILD_WIDTH, wild_chances
from extomo.support.arrays import Floats, Map
from extomo.support.randomness import stream
from extomo.survey.model.plan import Plan
from extomo.survey.model.pose import pose_problem

INTERVAL = (0.05, 0.95)
_MOST_DRAWS, _MOST_TIMES = 400, 4_000_000
_NOISY_DRAWS, _PICKS_AT_ONCE = 1000, 2000


class Predictions(NamedTuple):
    """In the picks' unit of time. The last two are of the picks that were inverted."""

    mean: Floats  # (pick,)
    interval: Floats  # (2, pick): of a new pick, which may be wild
    sigma: Floats  # (pick,)
    residuals: Floats  # (draw, datum), in σ
    wild: Floats  # (datum,): the chance that each is


def predict_picks(plan: Plan, draws: Draws, map_: Map) -> Predictions:
    """From some of the draws, in which each structure has its share."""
    used, most = ~plan.held_out, min(_MOST_DRAWS, _MOST_TIMES // plan.held_out.size)
    whole = pose_problem(plan, np.ones(used.size, bool), map_) if plan.held_out.any() else None

    def of_part(part: Part, share: float) -> tuple[Floats, ...]:
        (points, noise), fit = part.some(round(share * most)), part.fit
        times = own = _times(plan, fit, points, map_)
        if whole:
            problem = replace(whole, prior=fit.problem.prior, effects=fit.problem.effects)
            if (at := fit.point if plan.method == "exact" else fit.corrected_at) is not None:
                problem = replace(problem, correction=problem.solver_errors(at[None])[0])
            fit = replace(fit, problem=problem)
            times = _times(plan, fit, points, map_)
            times[:, used] = own
        sigma = np.outer(noise[:, 0], fit.unscaled_sigma)
        return times, sigma, np.hypot(sigma[:, used], part.error), noise[:, 1:]

    parts = zip(*map(of_part, draws.parts, draws.shares), strict=True)
    times, sigma, spread, share = map(np.concatenate, parts)
    residuals = (plan.picks.times - times)[:, used] / spread
    interval = _noisy_interval(plan, times, sigma, float(share.mean()))
    wild = wild_chances(residuals, np.ones(1), np.array(WILD_WIDTH), share).mean(axis=0)
    return Predictions(times.mean(axis=0), interval, np.median(sigma, axis=0), residuals, wild)


def linear_times(fit: Fit, points: Floats) -> Floats:
    """Shape (point, datum), with the fit's rays held fixed."""
    data, jacobian, _ = fit.problem.predict(fit.point)
    return (data + jacobian().apply(points - fit.point))[:, fit.problem.picks]


def _times(plan: Plan, fit: Fit, points: Floats, map_: Map) -> Floats:
    if plan.method == "linearised":
        return linear_times(fit, points)
    return np.array(list(map_(fit.problem.times, points)))


def _noisy_interval(plan: Plan, times: Floats, sigma: Floats, wild_share: float) -> Floats:
    """From `times[draw, pick]` and their `sigma`. Every pick gets the same draws of the noise."""
    rng, rows = stream(plan.settings.seed, "predictive"), np.arange(_NOISY_DRAWS) % len(times)
    errors = plan.noise_law.even_errors(_NOISY_DRAWS, wild_share, rng)[:, None]
    ends = []
    for first in range(0, times.shape[1], _PICKS_AT_ONCE):
        some = slice(first, first + _PICKS_AT_ONCE)
        ends.append(np.quantile(times[rows, some] + sigma[rows, some] * errors, INTERVAL, axis=0))
    return np.hstack(ends)
