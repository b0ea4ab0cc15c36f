"""The times that the draws give every pick, held out or not, and how well those fit.

The tests are posterior predictive: each gives the chance that new picks, made from a draw and its
noise, would fit it worse than the real ones do.
"""

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from extomo.geometry.stations import Geometry
from extomo.inference.ensemble import Draws
from extomo.inference.linear import unexplained
from extomo.inference.pilots import corrected
from extomo.io.variables import variable
from extomo.problem.noise import WILD_WIDTH, wild_chances
from extomo.support.arrays import Floats, Ints, Map, evenly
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
    (times, sigma), wild_share = _drawn_times(plan, draws, map_), draws.fit.scales.wild_share
    residuals, wild = ((picks.times - times) / sigma)[:, used], np.zeros(used.size)
    wild[used] = wild_chances(residuals, np.ones(1), np.array(WILD_WIDTH), wild_share).mean(axis=0)
    lower, upper = _noisy_interval(plan, times, sigma, wild_share)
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
        | _solver_errors(plan, draws, map_),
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


def _drawn_times(plan: Plan, draws: Draws, map_: Map) -> tuple[Floats, Floats]:
    """The times and σ of some draws, each of shape (draw, pick)."""
    problem, used = draws.problem, ~plan.held_out
    some = evenly(len(draws.data), min(_MOST_DRAWS, _MOST_TIMES // used.size))
    times = np.empty((some.size, used.size))
    if plan.held_out.any():
        problem = pose_problem(plan, np.ones(used.size, bool), map_)
        solve = map_ if plan.method == "ensemble" else map  # its solver has the threads already
        problem = corrected(problem, draws.corrected_at, solve)
        if plan.method == "ensemble":
            times[:] = list(map_(problem.times, draws.points[some]))
        else:  # it holds the rays fixed
            data, jacobian, _ = problem.predict(draws.fit.point)
            times[:] = (data + jacobian().apply(draws.points[some] - draws.fit.point))[
                :, problem.picks
            ]
    times[:, used] = draws.data[some][:, draws.problem.picks]
    scales = draws.fit.scales
    return times, np.outer(draws.factors[some] / scales.factor, scales.sigma(problem))


def _solver_errors(plan: Plan, draws: Draws, map_: Map) -> dict[str, float]:
    """How far the times that the method worked with are from true ones, in σ rms."""
    fit, problem, count = draws.fit, draws.problem, _CHECKED_DRAWS[plan.method]
    points, sigma = draws.points[:count], fit.scales.sigma(problem)
    if plan.method == "linearised":
        bent = np.array([problem.times(point) for point in points])
        return {
            "settled": int(not fit.stalled),
            "linearisation_error": rms((bent - draws.data[:count, problem.picks]) / sigma),
            "corrected_error": rms(problem.correction / sigma),
        }
    errors = (
        np.vstack(list(map_(problem.accurate_times, points[:, None])))
        - draws.data[:count, problem.picks]
    )
    jacobian, errors = fit.whitened(), np.pad(errors, ((0, 0), (0, problem.known.values.size)))
    return {
        "solver_error": rms(
            np.array([unexplained(jacobian, jacobian.weights * each) for each in errors])
        )
    }


def _noisy_interval(plan: Plan, times: Floats, sigma: Floats, wild_share: float) -> Floats:
    """From `times[draw, pick]` and their `sigma`. Every pick gets the same draws of the noise."""
    rng, rows = stream(plan.settings.seed, "predictive"), np.arange(_NOISY_DRAWS) % len(times)
    errors = plan.noise_law.even_errors(_NOISY_DRAWS, wild_share, rng)[:, None]
    ends = []
    for first in range(0, times.shape[1], _PICKS_AT_ONCE):
        some = slice(first, first + _PICKS_AT_ONCE)
        ends.append(np.quantile(times[rows, some] + sigma[rows, some] * errors, INTERVAL, axis=0))
    return np.hstack(ends)
