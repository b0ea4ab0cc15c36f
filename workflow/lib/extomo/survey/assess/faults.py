"""What the draws say of the picks' errors: the sizes of shared ones, and those that stand out."""

import numpy as np
import xarray as xr

from extomo.inference.ensemble import Draws
from extomo.io.variables import variable
from extomo.problem.effects import Effect, ellipse
from extomo.problem.noise import MEDIAN_ERROR
from extomo.support.arrays import Bools, Floats
from extomo.survey.assess.findings import per_draw
from extomo.survey.model.errors import counted_stations, drift_modes
from extomo.survey.model.plan import Plan
from extomo.survey.result import rms

# An effect is a finding if nearly all the draws put it beyond the first of these multiples of its
# usual size, and most beyond the second.
_SURELY, _MOSTLY = 1.0, 3.5
_LATE_CLOCK, _SOME_DRAWS = 0.06, 0.15  # shares of the median time, and of the draws


def fault_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """In the survey's units."""
    found = xr.Dataset()
    if plan.noise_law.is_scaled:
        found["noise_scale"] = per_draw(draws.factors, "factor on sigma")
    for name, effect in draws.problem.effects.named.items():
        values = draws.effect(name)
        if name == "delay":
            _add_delay(found, plan, effect, values[:, 0])
        elif name in ("shot", "geophone"):
            own = float(np.median(draws.fit.scales.sigma(draws.problem)))
            _add_stations(found, plan, name, values, own)
        elif name == "gather":
            found.attrs["gather_sigma"] = rms(effect.basis @ values.T)
        elif name == "anisotropy" and _stands_out(effect, values, effect.spread.median).any():
            _add_anisotropy(found, values)
        elif name == "drift":
            _add_drift(found, plan, effect, values)
    return found


def _stands_out(effect: Effect, values: Floats, usual: float) -> Bools:
    """For each of `values[draw, ...]`. All do, if the user says that the effect is there."""
    lower, middle, upper = np.quantile(values / usual, [0.05, 0.5, 0.95], axis=0)
    is_clear = (np.maximum(lower, -upper) > _SURELY) & (np.abs(middle) > _MOSTLY)
    return is_clear | (not effect.is_heavy)


def _add_delay(found: xr.Dataset, plan: Plan, effect: Effect, delay: Floats) -> None:
    """One that is large in some draws and slight in others is `unsettled`."""
    picks, is_clear = plan.picks, _stands_out(effect, delay, effect.spread.median)
    if picks.zero_offset_times.size:
        found.attrs["zero_offset_delay"] = float(np.median(picks.zero_offset_times))
    elif not is_clear and np.mean(delay > _LATE_CLOCK * np.median(picks.times)) > _SOME_DRAWS:
        found.attrs["unsettled"] = "delay"
    if is_clear or "unsettled" in found.attrs:
        found["delay"] = per_draw(delay, "delay common to all picks", picks.frame.time_unit)


def _add_stations(found: xr.Dataset, plan: Plan, name: str, delays: Floats, own: float) -> None:
    """The shots or geophones whose `delays[draw, station]` stand out, even of a pick's `own`."""
    found.attrs[f"{name}_sigma"] = usual = float(np.median(np.abs(delays)) / MEDIAN_ERROR)
    if (odd := _stands_out(plan.effects.named[name], delays, max(usual, 0.8 * own))).any():
        stations = counted_stations(plan.picks, plan.settings, int(name == "geophone"))[odd]
        words, unit = f"delay of a {name}'s picks", plan.picks.frame.time_unit
        found[f"{name}_delay"] = per_draw(delays[:, odd], words, unit, name)
        found[f"{name}_station"] = variable(name, stations, f"index of the {name}'s station")


def _add_anisotropy(found: xr.Dataset, coefficients: Floats) -> None:
    (ratio, angle), usual = ellipse(coefficients), ellipse(coefficients.mean(axis=0))[1]
    angle = usual + (angle - usual + np.pi / 2) % np.pi - np.pi / 2
    found["anisotropy_ratio"] = per_draw(ratio, "fast over slow velocity")
    words = "angle of the fast axis, from x toward the second coordinate"
    found["anisotropy_angle"] = per_draw(np.degrees(angle), words, "degree")


def _add_drift(found: xr.Dataset, plan: Plan, effect: Effect, coefficients: Floats) -> None:
    """The picks show how the gap between two holes changes, but not the part of each."""
    usual = effect.spread.median * abs(effect.basis).max()
    if not _stands_out(effect, coefficients @ effect.basis.T, usual).any():
        return
    modes = drift_modes(plan.picks, plan.settings.position_error)
    unit = plan.picks.frame.length_unit
    for name, axis, along in zip(("drift", "drift_y"), "xy", modes[:-1], strict=False):
        words = f"distance of a station along {axis} from its given place"
        found[name] = per_draw(coefficients @ along, words, unit, "station")
