"""What the reader may choose about a figure of velocity, and the colour scale that follows."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from matplotlib.colors import LogNorm, Normalize
from matplotlib.ticker import LogLocator, MaxNLocator

from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.survey.investigation import seen_cells
from extomo.survey.measures import avoided_cells, in_own_unit, velocity_unit_of
from extomo.survey.options import Velocities

_WIDE_RANGE = 3.0  # a ratio of velocities, beyond which the scale is logarithmic
_MOST_EXAGGERATION = 100.0


@dataclass(frozen=True)
class Look:
    """None leaves a choice to the result. `exaggeration` stretches a section's vertical axis."""

    range: Velocities | None = None
    contours: Velocities | None = None
    exaggeration: float | None = None

    @classmethod
    def read(cls, ends: Any, contours: Any, exaggeration: float | None) -> Self:
        """From the flags or the keywords. The contours may be `none`, or an empty list."""
        if contours is not None:
            is_none = np.ravel(contours).tolist() in ([], ["none"])
            contours = Velocities(()) if is_none else Velocities.read(contours, "--contours")
        ends = None if ends is None else Velocities.read(ends, "--range", 2)
        return cls(ends, contours, exaggeration)

    def __post_init__(self) -> None:
        if self.range and self.range.values[0] >= self.range.values[1]:
            raise InputError("--range: give the least velocity, then a greater one")
        if self.exaggeration is not None and not 0.01 <= self.exaggeration <= _MOST_EXAGGERATION:
            raise InputError(f"--exaggeration: must be from 0.01 to {_MOST_EXAGGERATION:g}")


class Scale(NamedTuple):
    """How a quantity is coloured, and the values at which it has contours."""

    label: str
    colours: str
    norm: Normalize
    contours: Floats = np.zeros(0)
    has_users_contours: bool = False


def velocity_scale(result: xr.Dataset, look: Look, quantity: str) -> Scale:
    """In the unit that is shown. It spans the constrained ground, and at least its intervals."""
    unit, known = velocity_unit_of(result), result["constrained"].values | avoided_cells(result)
    low, high = value_range(mean := unit.factor * result["velocity_mean"].values, known)
    if (seen := seen_cells(result)).any():  # bedrock may be seen, though its velocity is loose
        bulk = np.quantile(mean[seen], [0.1, 0.9])
        low, high = min(low, bulk[0]), max(high, bulk[1])
    if "velocity_upper" in result and known.any():
        # On a narrower scale, differences that mean nothing would look like features.
        width = np.median((result["velocity_upper"] / result["velocity_lower"]).values[known])
        wider = max(width**2 * low / high, 1.0) ** 0.5
        low, high = low / wider, high * wider
    if look.range:
        low, high = unit.factor * in_own_unit(result, look.range, "--range")
    is_wide = high > _WIDE_RANGE * low
    contours = round_values(low, high, is_wide)
    if look.contours:
        contours = np.unique(unit.factor * in_own_unit(result, look.contours, "--contours"))
    norm = (LogNorm if is_wide else Normalize)(low, high)
    return Scale(f"{quantity} ({unit.name})", "viridis", norm, contours, bool(look.contours))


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
