"""Where the stations are, and what was measured between them."""

from dataclasses import dataclass
from itertools import combinations
from typing import Self

import numpy as np

from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError


@dataclass(frozen=True, eq=False)
class Geometry:
    """Stations, and the pairs between which a time is measured.

    Parameters
    ----------
    stations : array of shape (station, 2)
        Positions as (x, y), in any unit of length. Those of a volume have a z too.
    pairs : array of shape (datum, 2)
        The indices of each source and receiver, from 0.

    Examples
    --------
    >>> extomo.Geometry([(0, 0), (3, 4)], pairs=[(0, 1)]).offsets
    array([5.])
    """

    stations: Floats
    pairs: Ints

    def __post_init__(self) -> None:
        stations, pairs = np.array(self.stations, dtype=float), np.array(self.pairs)
        if stations.ndim != 2 or stations.shape[1] not in (2, 3) or not np.isfinite(stations).all():
            raise InputError("stations: need one finite (x, y) for each station")
        if pairs.ndim != 2 or pairs.shape[1] != 2 or pairs.dtype.kind not in "iu" or not pairs.size:
            raise InputError("pairs: need two whole station indices for each datum")
        if pairs.min() < 0 or pairs.max() >= len(stations):
            raise InputError(f"pairs: station indices must run from 0 to {len(stations) - 1}")
        object.__setattr__(self, "stations", stations)
        object.__setattr__(self, "pairs", pairs.astype(np.int64))

    @classmethod
    def all_pairs(cls, stations: Floats) -> Self:
        """One datum between every two of `stations[station, 2]`."""
        return cls(stations, np.array(list(combinations(range(len(stations)), 2))))

    @classmethod
    def ring(cls, stations: int, radius: float, first_angle: float = 0.0) -> Self:
        """All pairs of stations spaced evenly on a circle, from `first_angle` degrees off x."""
        angle = 2 * np.pi * np.arange(stations) / stations + np.radians(first_angle)
        return cls.all_pairs(np.round(radius * np.column_stack([np.cos(angle), np.sin(angle)]), 12))

    def __len__(self) -> int:
        return len(self.pairs)

    @property
    def sources(self) -> Floats:
        """Positions, shape (datum, 2)."""
        return self.stations[self.pairs[:, 0]]

    @property
    def receivers(self) -> Floats:
        """Positions, shape (datum, 2)."""
        return self.stations[self.pairs[:, 1]]

    @property
    def offsets(self) -> Floats:
        """The straight distance of each pair, in the stations' unit: shape (datum,)."""
        return np.hypot.reduce(self.receivers - self.sources, axis=1)

    @property
    def dips(self) -> Floats:
        """Each pair's angle toward the last coordinate: from x, or in a volume from level."""
        *level, last = (self.receivers - self.sources).T
        return np.arctan2(last, np.hypot(*level) if len(level) > 1 else level[0])


@dataclass(frozen=True, eq=False)
class Survey:
    """Travel times, and their errors.

    Parameters
    ----------
    geometry : Geometry
        Where they were measured.
    times, sigma : float or array of shape (datum,)
        The times and their standard deviations, in one unit. One number stands for all pairs.

    Examples
    --------
    >>> extomo.Survey(extomo.Geometry.ring(3, radius=1), times=[3, 3, 4], sigma=0.1).sigma
    array([0.1, 0.1, 0.1])
    """

    geometry: Geometry
    times: Floats
    sigma: Floats

    def __post_init__(self) -> None:
        count = len(self.geometry)
        for name in ("times", "sigma"):
            # A masked value becomes NaN, and is refused below.
            values: Floats = np.ma.filled(np.ma.asarray(getattr(self, name), dtype=float), np.nan)
            if values.shape not in ((), (count,)):
                raise InputError(f"{name}: got shape {values.shape} for {count} pairs")
            values = np.full(count, values)
            if (bad := np.flatnonzero(~(np.isfinite(values) & (values > 0)))).size:
                raise InputError(f"{name}[{bad[0]}]: must be positive, got {values[bad[0]]:g}")
            object.__setattr__(self, name, values)

    def misfit(self, times: Floats) -> Floats:
        """Σ (residual / σ)² / 2, for predicted times of shape (..., datum)."""
        return 0.5 * np.sum(((times - self.times) / self.sigma) ** 2, axis=-1)
