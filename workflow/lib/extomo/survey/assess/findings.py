"""What the draws say besides the ground: wild picks, delays, anisotropy, the fit and the solver."""

import numpy as np
import xarray as xr

from extomo.geometry.stations import Geometry
from extomo.inference.draws import Draws
from extomo.io.variables import variable
from extomo.problem.effects import COMMON, ellipse
from extomo.support.arrays import Floats, Map
from extomo.survey.assess.predictions import linear_times
from extomo.survey.assess.residuals import fit_p_value, pattern_p_values
from extomo.survey.model.plan import Plan

_CHECKED_DRAWS = 4
# Sharp ground can pass for a common effect, so one is a finding only if this share of draws has it.
_SURELY = 0.9


def fit_findings(plan: Plan, residuals: Floats, chances: Floats) -> xr.Dataset:
    """Tests on the inverted picks that are not wild, or on all, if all are.

    They have `residuals[draw, pick]` in σ, and `chances[pick]` of being wild.
    """
    wild, sound = np.zeros(plan.held_out.size), (chances < 0.5) | (chances.min() >= 0.5)
    wild[~plan.held_out] = chances
    geometry = Geometry(plan.layout.stations, plan.picks.pairs[~plan.held_out][sound])
    patterns = pattern_p_values(residuals[:, sound], geometry)
    return xr.Dataset(
        {"wild_probability": variable("datum", wild, "chance that an inverted pick is wild")},
        attrs={
            "fit_p_value": fit_p_value(residuals[:, sound]),
            **{f"{name}_p_value": value for name, value in patterns.items()},
        },
    )


def effect_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Those that the draws call for. A common one that only most have is named as `unsettled`."""
    likely = {name: share for name, share in draws.effect_shares.items() if share >= 0.5}
    unsettled = [str(name) for name, share in likely.items() if name in COMMON and share < _SURELY]
    names, draws_of = likely.keys() - unsettled, draws.effect
    time, found = plan.picks.frame.time_unit, {}
    if "delay" in names:
        delay = draws_of("delay")[..., 0]
        found["delay"] = variable("chain draw", delay, "delay common to all picks", time)
    if shots := sorted(name for name in names if isinstance(name, int)):
        delays = np.concatenate([draws_of(shot) for shot in shots], axis=-1)
        found["shot_delay"] = variable("chain draw shot", delays, "delay of a shot's picks", time)
        found["shot_station"] = variable("shot", np.array(shots), "index of the shot's station")
    if "anisotropy" in names:
        coefficients = draws_of("anisotropy")
        (ratio, angle), usual = ellipse(coefficients), ellipse(coefficients.mean(axis=(0, 1)))[1]
        angle = usual + (angle - usual + np.pi / 2) % np.pi - np.pi / 2
        found["anisotropy_ratio"] = variable("chain draw", ratio, "fast over slow velocity")
        label = "angle of the fast axis, from x toward the second coordinate"
        found["anisotropy_angle"] = variable("chain draw", np.degrees(angle), label, "degree")
    if "drift" in names and (drift := plan.effects.drift):
        for name, axis, along in zip(("drift", "drift_y"), "xy", drift.along[:-1], strict=False):
            label = f"distance of a station along {axis} from its given place"
            moved, length = draws_of("drift") @ along.toarray(), plan.picks.frame.length_unit
            found[name] = variable("chain draw station", moved, label, length)
    return xr.Dataset(found, attrs={"unsettled": " and ".join(unsettled)} if unsettled else {})


def solver_findings(plan: Plan, draws: Draws, map_: Map) -> xr.Dataset:
    """How far the times that the method worked with are from true ones, in σ rms."""
    part = draws.parts[0]
    fit, sigma = part.fit, part.fit.scales.sigma(part.fit.problem)
    if plan.method == "exact":
        worst = max(
            _rms(each.error / each.fit.scales.sigma(each.fit.problem)) for each in draws.parts
        )
        return xr.Dataset(attrs={"solver_error": worst})
    if plan.method == "ensemble":
        points = part.some(_CHECKED_DRAWS // 2)[0]
        errors = np.vstack(list(map_(fit.problem.solver_errors, points[:, None])))
        if fit.corrected_at is None:  # the errors are not slight, so none of them is excused
            return xr.Dataset(attrs={"solver_error": _rms(errors / sigma)})
        unexplained = fit.linearised().unexplained(errors - fit.problem.correction)
        return xr.Dataset(attrs={"solver_error": _rms(unexplained)})
    points = part.some(_CHECKED_DRAWS)[0]
    bent = np.array([fit.problem.times(point) for point in points])
    found = xr.Dataset(
        attrs={
            "settled": int(not fit.stalled),
            "linearisation_error": _rms((bent - linear_times(fit, points)) / sigma),
            "corrected_error": _rms(fit.problem.correction / sigma),
        }
    )
    if not plan.infers_noise and fit.scales.factor > 1:
        found["noise_scale"] = variable("", fit.scales.factor, "factor on sigma")
    return found


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
