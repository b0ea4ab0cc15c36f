"""What can be read off a stored result from picks, for its verdict, its figures and its answers."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import xarray as xr

from extomo.geometry.frame import VelocityUnit
from extomo.io.netcdf import read_result
from extomo.io.upgrade import upgraded
from extomo.io.variables import variable
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.support.words import rounded
from extomo.survey.options import Velocities, user_path
from extomo.survey.time_unit import TimeUnit

POSTERIOR = "posterior.nc"
INTERVAL = (0.05, 0.95)
ENDS = ("_lower", "", "_upper")  # of the names of an interval's ends, and of its median
BLIND_ZONE = (
    "First arrivals cannot rule out a thin layer on the rock, or cover that gains speed with "
    "depth. With either, expect the rock toward the deep end of its interval, and with neither, "
    "toward the shallow end."
)
_FAR_OFF = 30.0  # a ratio of velocities


class Misfit(NamedTuple):
    """`rms` and a constant velocity's `constant_rms` are in the result's unit of time.

    `inside` is the share of the `picks` that lie in their 90 % predictive intervals.
    """

    picks: int
    rms: float
    in_sigmas: float
    inside: float
    constant_rms: float


class Refractor(NamedTuple):
    """`depths[3, *column]` below ground are the lower end, the median and the upper end.

    It `is_seen[*column]` where the picks decide them. The `velocity` beneath it may be NaN.
    """

    name: str
    depths: Floats
    is_seen: Bools
    velocity: float


def result_file(source: Path) -> Path:
    """The `posterior.nc` of a folder, or else the file itself."""
    return source / POSTERIOR if source.is_dir() else source


def read_inversion(source: xr.Dataset | str | Path) -> xr.Dataset:
    """The result of `extomo invert`: as it is given, or from its folder or its file."""
    name, result = "result", source
    if isinstance(source, str | Path):
        result = read_result(name := str(result_file(user_path(source))))
    if not isinstance(result, xr.Dataset) or "constrained" not in result:
        raise InputError(
            f"{name}: not from a file of picks. In Python, plot_posterior draws other posteriors"
        )
    # xarray itself may have opened an earlier release's file.
    return result if "trusted" in result.attrs else upgraded(result.copy())


def misfit(result: xr.Dataset, held_out: bool) -> Misfit | None:
    """Of the picks that were held out, or of the others that are not wild, if there are any."""
    chosen = (result["held_out"].values == held_out) & ~wild_picks(result)
    if not chosen.any():
        return None
    picks = result.isel(datum=chosen)
    time, residuals = picks["time"], picks["time"] - picks["predicted_time"]
    is_inside = (picks["predicted_lower"] <= time) & (time <= picks["predicted_upper"])
    return Misfit(
        picks=time.size,
        rms=rms(residuals.values),
        in_sigmas=rms((residuals / picks["sigma"]).values),
        inside=float(is_inside.mean()),
        constant_rms=rms((time - result.attrs["constant_slowness"] * picks["offset"]).values),
    )


def rms(values: Floats) -> float:
    """The root of their mean square."""
    return float(np.sqrt(np.mean(values**2)))


def wild_picks(result: xr.Dataset) -> Bools:
    """Those that are more likely wild than not, shape (datum,)."""
    return result["wild_probability"].values >= 0.5


def avoided_cells(result: xr.Dataset) -> Bools:
    """Those that are only known to be slow, in the cells' shape."""
    if "slower_than" not in result:
        return np.zeros_like(result["constrained"].values)
    return np.isfinite(result["slower_than"].values)


def ends_of(result: xr.Dataset, name: str) -> Floats:
    """A quantity's lower end, median and upper end, along a new first axis."""
    return np.array([result[name + end].values for end in ENDS])


def refractors_of(result: xr.Dataset) -> list[Refractor]:
    """From the top down. One may be named bedrock."""
    if "interface_depth" not in result:
        return []
    every, rock = ends_of(result, "interface_depth").swapaxes(0, 1), -1
    if "bedrock_depth" in result:
        gaps = np.nan_to_num(np.abs(every[:, 1] - result["bedrock_depth"].values), nan=np.inf)
        rock = int(gaps.reshape(len(every), -1).mean(axis=1).argmin())
        every[rock] = ends_of(result, "bedrock_depth")
    is_seen = np.asarray(result.get("bedrock_constrained", result["seen"].values.any(axis=0)))
    velocities = np.asarray(result.get("interface_velocity", np.full(len(every), np.nan)))
    return [
        Refractor(
            "bedrock" if at == rock else f"refractor {at + 1}", depths, is_seen, velocities[at]
        )
        for at, depths in enumerate(every)
    ]


def interval_variables(
    name: str, dims: str, ends: Floats, what: str, units: str, **attrs: str
) -> dict[str, xr.Variable]:
    """The reverse of `ends_of`: three variables, which are of `what`, from `ends[3, ...]`."""
    parts = ("lower end of the 90 % interval", "median", "upper end of the 90 % interval")
    return {
        name + end: variable(dims, values, f"{part} of {what}", units, **attrs)
        for end, part, values in zip(ENDS, parts, ends, strict=True)
    }


def velocity_unit_of(result: xr.Dataset) -> VelocityUnit:
    """The unit in which its velocities are shown."""
    offsets, times = result["offset"].values, result["time"].values
    length_unit, time_unit = result.attrs["length_unit"], result.attrs["time_unit"]
    return VelocityUnit.suited_to(offsets, length_unit, times, time_unit)


def time_unit_of(result: xr.Dataset) -> TimeUnit:
    """The unit in which its times are shown."""
    return TimeUnit.suited_to(result["time"].values, result.attrs["time_unit"])


def in_own_unit(result: xr.Dataset, given: Velocities, flag: str) -> Floats:
    """In the result's length over its time. Bare numbers far from any ground there are refused."""
    length, time = result.attrs["length_unit"], result.attrs["time_unit"]
    values, shown = np.array(given.in_units(length, time)), velocity_unit_of(result)
    slowest, fastest = np.nanquantile(result["velocity_mean"], [0, 1])
    if not given.unit and np.any((values < slowest / _FAR_OFF) | (values > fastest * _FAR_OFF)):
        raise InputError(
            f"{flag}: with no unit, a velocity is in the survey's {length}/{time}, but this ground "
            f"has {shown.span(np.array([slowest, fastest]))}; add a unit, such as {shown.name}"
        )
    return values


def place_in_words(result: xr.Dataset, point: Sequence[float] | Floats) -> str:
    """To about a tenth of a cell."""
    second, unit = result.attrs["second_axis"], result.attrs["length_unit"]
    words = [rounded(each, np.diff(result["x_edge"]).mean()) for each in point]
    if second == "lat":
        return f"lon {words[0]}, lat {words[1]}"
    names = [*"xy"[: len(point) - 1], second]
    return ", ".join(f"{name} {at} {unit}" for name, at in zip(names, words, strict=True))


def columns_in_words(result: xr.Dataset, columns: Bools) -> str:
    """Where some of a line's or an array's columns lie."""
    unit, some = result.attrs["length_unit"], f"in {columns.sum():,} of {columns.size:,} columns"
    if columns.ndim > 1:
        return "under the whole array" if columns.all() else f"{some}, near the stations"
    x = [rounded(each, np.diff(result["x_edge"]).mean()) for each in result["x"].values]
    runs = runs_of(columns)
    if len(runs) > 3:
        return f"{some}, from x {x[runs[0, 0]]} to {x[runs[-1, 1] - 1]} {unit}"
    places = (f"between x {x[a]} and {x[b - 1]}" if b - a > 1 else f"at x {x[a]}" for a, b in runs)
    return f"{', and '.join(places)} {unit}"


def runs_of(flags: Bools) -> Ints:
    """The first index of each run of True, and the one after its last. Shape (run, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def interval(draws: Floats) -> Floats:
    """The 5, 50 and 95 % quantiles along the first axis. NaN where infinite draws reach one."""
    # A further draw falls between these quantiles with just the nominal chance.
    with np.errstate(invalid="ignore"):
        ends = np.quantile(draws, [0.05, 0.5, 0.95], axis=0, method="weibull")
    return np.where(np.isfinite(ends), ends, np.nan)
