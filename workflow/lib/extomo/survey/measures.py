"""Numbers that are read off a result from picks, for its verdict and its figures."""

from dataclasses import dataclass

import numpy as np
import xarray as xr

from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import VelocityUnit, velocity_factor
from extomo.survey.options import Velocities

_FAR_OFF = 30.0


@dataclass(frozen=True)
class Misfit:
    """`rms` and a constant velocity's `constant_rms` are in the result's unit of time.

    `inside` is the share of picks in their 90 % predictive intervals.
    """

    picks: int
    rms: float
    in_sigmas: float
    inside: float
    constant_rms: float


def misfit(result: xr.Dataset, held_out: bool) -> Misfit | None:
    """Of the picks that were held out, or of the others that are not wild, if there are any."""
    chosen = (result["held_out"].values == held_out) & ~wild_picks(result)
    if not chosen.any():
        return None
    time, predicted, lower, upper, sigma, offset = (
        result[name].values[chosen]
        for name in (
            "time",
            "predicted_time",
            "predicted_lower",
            "predicted_upper",
            "sigma",
            "offset",
        )
    )
    return Misfit(
        picks=time.size,
        rms=_rms(time - predicted),
        in_sigmas=_rms((time - predicted) / sigma),
        inside=float(np.mean((lower <= time) & (time <= upper))),
        constant_rms=_rms(time - result.attrs["constant_slowness"] * offset),
    )


def velocity_unit_of(result: xr.Dataset) -> VelocityUnit:
    """The unit in which the velocities of a result from picks are shown."""
    offsets, times = result["offset"].values, result["time"].values
    length_unit, time_unit = result.attrs["length_unit"], result.attrs["time_unit"]
    return VelocityUnit.suited_to(offsets, length_unit, times, time_unit)


def in_own_unit(result: xr.Dataset, given: Velocities, flag: str) -> Floats:
    """In the result's length over its time. Bare numbers far from any ground there are refused."""
    attrs, shown = result.attrs, velocity_unit_of(result)
    values = np.array(given.values) * velocity_factor(
        given.unit, attrs["length_unit"], attrs["time_unit"]
    )
    slowest, fastest = np.nanquantile(result["velocity_mean"], [0, 1])
    if not given.unit and np.any((values < slowest / _FAR_OFF) | (values > fastest * _FAR_OFF)):
        raise InputError(
            f"{flag}: with no unit, a velocity is in the survey's "
            f"{attrs['length_unit']}/{attrs['time_unit']}, but this ground has "
            f"{shown.span(np.array([slowest, fastest]))}; add a unit, such as {shown.name}"
        )
    return values


def wild_picks(result: xr.Dataset) -> Bools:
    """Those that are more likely wild than not, shape (datum,)."""
    return result.get("wild_probability", 0 * result["time"]).values >= 0.5


def avoided_cells(result: xr.Dataset) -> Bools:
    """Those that are only known to be slow, shape (y, x)."""
    if "slower_than" not in result:
        return np.zeros_like(result["constrained"].values)
    return np.isfinite(result["slower_than"].values)


def error_factor(result: xr.Dataset) -> float:
    """By how much the given errors were scaled up without being asked."""
    is_scaled = "noise_scale" in result and not result.attrs["noise_inferred"]
    return float(result["noise_scale"].median()) if is_scaled else 1.0


def with_interval(draws: Floats, unit: str = "", digits: str = ".3g") -> str:
    """The median of some draws, and their 90 % interval."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    median = f"{middle:{digits}} {unit}".strip()
    return f"{median} (90% interval {low:{digits}} to {high:{digits}})"


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
