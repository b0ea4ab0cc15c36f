"""Posterior predictive tests: whether the picks scatter as noise would, and with no pattern."""

import numpy as np
from scipy.special import chdtrc

from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Ints

_BINS = 8
_LEVEL = 0.2


def fit_p_value(residuals: Floats) -> float:
    """The chance that new picks would fit worse, from `residuals[draw, pick]` in σ."""
    return float(chdtrc(residuals.shape[1], np.sum(residuals**2, axis=1)).mean())


def pattern_p_values(residuals: Floats, geometry: Geometry) -> dict[str, float]:
    """The same for the residuals' means, by shot, receiver, offset and angle."""
    angle = geometry.dips % np.pi
    if np.abs(np.sin(angle)).mean() < _LEVEL:  # on the ground, a volume's pairs differ in bearing
        angle = np.angle((geometry.receivers - geometry.sources)[:, :2] @ [1, 1j]) % np.pi
    groups = {
        "shot": geometry.pairs[:, 0],
        "receiver": geometry.pairs[:, 1],
        "offset": _binned(geometry.offsets),
        "angle": _binned(angle),
    }
    return {name: _p_value_of_means(residuals, labels) for name, labels in groups.items()}


def _binned(values: Floats) -> Ints:
    """Into bins of about as many values each."""
    return np.searchsorted(np.quantile(values, np.arange(1, _BINS) / _BINS), values)


def _p_value_of_means(residuals: Floats, labels: Ints) -> float:
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    sums = np.array([np.bincount(group, draw) for draw in residuals])
    return fit_p_value(sums / np.sqrt(counts))
