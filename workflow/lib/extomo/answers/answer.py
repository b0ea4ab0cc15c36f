"""What every answer has, and how its draws become an interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.arrays import Floats
from extomo.picks.describe import Facts

ENDS = ("_lower", "", "_upper")


class Answer(NamedTuple):
    """`topic` names its files, and `table` has an array for each heading.

    `values[draw, part]` are what it was computed from. `--next` tries to lessen their spread.
    """

    topic: str
    question: str
    facts: Facts
    variables: dict[str, xr.Variable]
    table: dict[str, np.ndarray]
    figure: Callable[[], Figure]
    values: Floats


def velocity_draws(result: xr.Dataset) -> Floats:
    """In the survey's own units, with the draws on the first axis and the cells on the others."""
    return 1 / np.concatenate(result["draws"].values).astype(float)


def interval(draws: Floats) -> Floats:
    """The 5, 50 and 95 % quantiles along the first axis. NaN where infinite draws reach one."""
    # A further draw falls between these quantiles with just the nominal chance.
    with np.errstate(invalid="ignore"):
        ends = np.quantile(draws, [0.05, 0.5, 0.95], axis=0, method="weibull")
    return np.where(np.isfinite(ends), ends, np.nan)
