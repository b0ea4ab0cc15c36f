"""The times that the draws give every pick, held out or not, and how well those fit.

The tests are posterior predictive: each gives the chance that new picks, made from a draw and its
noise, would fit it worse than the real ones do.
"""

from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from extomo.geometry.stations import Geometry
from extomo.inference.ensemble import Draws, StructureDraws
from extomo.inference.fit import Fit
from extomo.io.variables import variable
from extomo.problem.noise import WILD_WIDTH, wild_chances
from extomo.support.arrays import Floats, Ints, Map
from extomo.support.randomness import stream
from extomo.survey.model.plan import Plan
from extomo.survey.model.pose import pose_problem
from extomo.survey.result import INTERVAL, rms

_MOST_DRAWS, _MOST_TIMES = 400, 4_000_000
_NOISY_DRAWS, _PICKS_AT_ONCE = 1000, 2000
_CHECKED_DRAWS = {"ensemble": 2, "linearised": 4}  # against the accurate times
_BINS = 8
_LEVEL = 0.2  # the mean sine of the rays' dips, under which the stations stand on the ground


def pick_findings(plan: Plan, draws: Draws, map_: Map) -> xr.Dataset:
    """Each pick's predicted time, interval, σ and chance of being wild, with tests of the fit."""
    picks, used, unit = plan.picks, ~plan.held_out, plan.picks.frame.time_unit
    times, sigma, wild_share = _drawn_times(plan, draws, map_)
    residuals, wild = ((picks.times - times) / sigma)[:, used], np.zeros(used.size)
    wild[used] = wild_chances(residuals, np.ones(1), np.array(WILD_WIDTH), wild_share).mean(axis=0)
    lower, upper = _noisy_interval(plan, times, sigma, float(wild_share.mean()))
    fields = {
        "time": (picks.times, "observed travel time", unit),
        "sigma": (np.median(sigma, axis=0), "standard deviation, given or inferred", unit),
        "predicted_time": (times.mean(axis=0), "predicted travel time", unit),
        "predicted_lower": (lower, "5 % quantile of a new pick, noise included", unit),
        "predicted_upper": (upper, "95 % quantile of a new pick, noise included", unit),
        "offset": (picks.distances, "distance from source to receiver", picks.frame.length_unit),
        "line": (picks.lines, "line of the pick in its file", "1"),
        "held_out": (plan.held_out, "whether the pick was kept from the inversion", "1"),
        "wild_probability": (wild, "chance that an inverted pick is wild", "1"),
    }
    sound = used & ((wild < 0.5) | (wild[used].min() >= 0.5))  # or all, if all are wild
    tests = p_values(residuals[:, sound[used]], plan.geometry(sound))
    return xr.Dataset(
        {name: variable("datum", *parts) for name, parts in fields.items()},
        attrs={f"{name}_p_value": value for name, value in tests.items()}
        | _solver_errors(plan, draws.parts[0], map_),
    )


def p_values(residuals: Floats, geometry: Geometry) -> dict[str, float]:
    """From `residuals[draw, pick]` in σ: of their χ², and of that of their means in groups."""
    angle = geometry.dips % np.pi
    if np.abs(np.sin(angle)).mean() < _LEVEL:  # on the ground, a volume's pairs differ in bearing
        angle = np.angle((geometry.receivers - geometry.sources)[:, :2] @ [1, 1j]) % np.pi
    groups = {
        "fit": np.arange(len(geometry)),
        "shot": geometry.pairs[:, 0],
        "receiver": geometry.pairs[:, 1],
        "offset": _binned(geometry.offsets),
        "angle": _binned(angle),
    }
    return {name: _p_value_of_means(residuals, labels) for name, labels in groups.items()}


def _binned(values: Floats) -> Ints:
    """Into bins of about as many values each."""
    return np.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS), values)


def _p_value_of_means(residuals: Floats, labels: Ints) -> float:
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.array([np.bincount(group, draw) for draw in residuals])
    return float(chdtrc(counts.size, np.sum(sums**2 / counts, axis=1)).mean())


def _drawn_times(plan: Plan, draws: Draws, map_: Map) -> list[Floats]:
    """The times and σ (draw, pick) of some draws, and each one's share of wild picks (draw, 1)."""
    used, most = ~plan.held_out, min(_MOST_DRAWS, _MOST_TIMES // plan.held_out.size)
    whole = pose_problem(plan, np.ones(used.size, bool), map_) if plan.held_out.any() else None

    def of_part(part: StructureDraws, share: float) -> tuple[Floats, ...]:
        (points, noise), fit = part.some(round(share * most)), part.fit
        times = own = _times(plan, fit, points, map_)
        if whole:
            problem = replace(whole, prior=fit.problem.prior, effects=fit.problem.effects)
            if fit.corrected_at is not None:
                [correction] = problem.solver_errors(fit.corrected_at[None])
                problem = replace(problem, correction=correction)
            fit = replace(fit, problem=problem)
            times = _times(plan, fit, points, map_)
            times[:, used] = own
        return times, np.outer(noise[:, 0], fit.unscaled_sigma), noise[:, 1:]

    parts = zip(*map(of_part, draws.parts, draws.shares), strict=True)
    return list(map(np.concatenate, parts))


def _times(plan: Plan, fit: Fit, points: Floats, map_: Map) -> Floats:
    """Shape (point, pick), as the method has them: the linearised one holds the rays fixed."""
    if plan.method == "ensemble":
        return np.array(list(map_(fit.problem.times, points)))
    data, jacobian, _ = fit.problem.predict(fit.point)
    return (data + jacobian().apply(points - fit.point))[:, fit.problem.picks]


def _solver_errors(plan: Plan, part: StructureDraws, map_: Map) -> dict[str, float]:
    """How far the times that the method worked with are from true ones, in σ rms."""
    fit, points = part.fit, part.some(_CHECKED_DRAWS[plan.method])[0]
    sigma = fit.scales.sigma(fit.problem)
    if plan.method == "linearised":
        bent = np.array([fit.problem.times(point) for point in points])
        return {
            "settled": int(not fit.stalled),
            "linearisation_error": rms((bent - _times(plan, fit, points, map_)) / sigma),
            "corrected_error": rms(fit.problem.correction / sigma),
        }
    errors = np.vstack(list(map_(fit.problem.solver_errors, points[:, None])))
    if fit.corrected_at is None:  # the errors are not slight, so none of them is excused
        return {"solver_error": rms(errors / sigma)}
    return {"solver_error": rms(fit.linearised().unexplained(errors - fit.problem.correction))}


def _noisy_interval(plan: Plan, times: Floats, sigma: Floats, wild_share: float) -> Floats:
    """From `times[draw, pick]` and their `sigma`. Every pick gets the same draws of the noise."""
    rng, rows = stream(plan.settings.seed, "predictive"), np.arange(_NOISY_DRAWS) % len(times)
    errors = plan.noise_law.even_errors(_NOISY_DRAWS, wild_share, rng)[:, None]
    ends = []
    for first in range(0, times.shape[1], _PICKS_AT_ONCE):
        some = slice(first, first + _PICKS_AT_ONCE)
        ends.append(np.quantile(times[rows, some] + sigma[rows, some] * errors, INTERVAL, axis=0))
    return np.hstack(ends)
