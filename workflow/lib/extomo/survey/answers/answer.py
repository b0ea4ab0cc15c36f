"""What every answer has, and how its draws become an interval."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from scipy import ndimage

from extomo.support.arrays import Floats
from extomo.support.words import Facts

ENDS = {
    "_lower": "lower end of the 90 % interval",
    "": "median",
    "_upper": "upper end of the 90 % interval",
}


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


def with_margins(velocities: Floats, margin: float) -> tuple[Floats, Floats, Floats]:
    """`velocities[draw, *cells]` made slower, as they are, and made faster.

    Log velocity moves by `margin` × (the cell's std + the step to its slowest or fastest
    neighbour). The first term allows for errors that cells share, and the second for an edge within
    a cell. A sum over many cells would otherwise average both away.
    """
    logs = np.log(velocities)
    beside, std = ndimage.generate_binary_structure(logs.ndim - 1, 1)[None], logs.std(axis=0)
    slowest = ndimage.minimum_filter(np.nan_to_num(logs, nan=np.inf), footprint=beside)
    fastest = ndimage.maximum_filter(np.nan_to_num(logs, nan=-np.inf), footprint=beside)
    slower = velocities * np.exp(margin * (slowest - logs - std))
    return slower, velocities, velocities * np.exp(margin * (fastest - logs + std))


def widened_interval(answers: Floats) -> Floats:
    """From `answers[3, draw, ...]`: the least that `with_margins` gives, the plain, the most."""
    return np.array([interval(draws)[end] for end, draws in enumerate(answers)])
