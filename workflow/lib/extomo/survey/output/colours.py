"""The colour scale of a figure of velocity, as the reader chooses it or as suits the result."""

from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator

from extomo.support.arrays import Bools, Floats
from extomo.survey.options import Look
from extomo.survey.result import avoided_cells, in_own_unit, velocity_unit_of

_WIDE_RANGE = 3.0  # a ratio of velocities, beyond which the scale is logarithmic


class ColourScale(NamedTuple):
    """How a quantity is coloured, and the values at which it has contours."""

    label: str
    colours: str
    norm: Normalize
    contours: Floats = np.zeros(0)
    has_users_contours: bool = False


def velocity_scale(result: xr.Dataset, look: Look, quantity: str) -> ColourScale:
    """In the unit that is shown. It spans the constrained ground, and at least its intervals."""
    unit, known = velocity_unit_of(result), result["constrained"].values | avoided_cells(result)
    low, high = value_range(mean := unit.factor * result["velocity_mean"].values, known)
    if (seen := result["seen"].values).any():  # bedrock may be seen, though its velocity is loose
        bulk = np.quantile(mean[seen], [0.1, 0.9])
        low, high = min(low, bulk[0]), max(high, bulk[1])
    if known.any():
        # On a narrower scale, differences that mean nothing would look like features.
        width = np.median((result["velocity_upper"] / result["velocity_lower"]).values[known])
        wider = max(width**2 * low / high, 1.0) ** 0.5
        low, high = low / wider, high * wider
    if look.range:
        low, high = unit.factor * in_own_unit(result, look.range, "--range")
    is_wide = high > _WIDE_RANGE * low
    contours = round_values(low, high, is_wide)
    if look.contours is not None:
        contours = np.unique(unit.factor * in_own_unit(result, look.contours, "--contours"))
    norm = (LogNorm if is_wide else Normalize)(low, high)
    label = f"{quantity} ({unit.name})"
    return ColourScale(label, "viridis", norm, contours, look.contours is not None)


def round_values(low: float, high: float, is_logarithmic: bool) -> Floats:
    """A handful between two ends, evenly spread on either kind of scale."""
    steps = (1, 1.5, 2, 3, 4, 6, 8) if high < 12 * low else (1, 2, 5)
    locator = LogLocator(subs=steps) if is_logarithmic else MaxNLocator(7, steps=[1, 2, 2.5, 5, 10])
    values = np.asarray(locator.tick_values(low, high))
    return values[(low < values) & (values < high)]


def value_range(values: Floats, known: Bools) -> tuple[float, float]:
    """Of the `known` values, if there are several."""
    shown = values[known] if known.sum() > 1 else values
    return float(np.nanmin(shown)), float(np.nanmax(shown))


def relative_spread(result: xr.Dataset) -> tuple[Floats, ColourScale]:
    """The standard deviation of velocity in percent of the mean, and its scale."""
    percent = 100 * (result["velocity_std"] / result["velocity_mean"]).values
    norm = Normalize(*value_range(percent, result["seen"].values))
    return percent, ColourScale("Std (% of the mean)", "magma_r", norm)
