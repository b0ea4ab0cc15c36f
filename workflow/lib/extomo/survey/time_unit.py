"""The unit in which a survey's times are shown, whatever unit its file has."""

from typing import NamedTuple, Self

import numpy as np

from extomo.support.arrays import Floats
from extomo.support.units import SECONDS
from extomo.support.words import significant

_UP_TO = {"ns": 1e-5, "us": 2e-3, "ms": 5.0, "s": np.inf}  # in s, for the longer times


class TimeUnit(NamedTuple):
    """`factor` times a time in the survey's own unit gives it in the unit of this `name`."""

    name: str
    factor: float

    @classmethod
    def suited_to(cls, times: Floats, unit: str) -> Self:
        """It is ms, unless the `times` are very short or very long."""
        longer = np.quantile(times, 0.9) * SECONDS[unit]
        name = next(name for name, limit in _UP_TO.items() if longer < limit)
        return cls(name, SECONDS[unit] / SECONDS[name])

    def number(self, time: float, digits: int = 3) -> str:
        """With no exponent."""
        return significant(self.factor * time, digits)

    def words(self, time: float, digits: int = 3) -> str:
        """As in 0.972 ms."""
        return f"{self.number(time, digits)} {self.name}"
