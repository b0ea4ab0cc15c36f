"""First arrivals through a disc in a uniform background, with no mesh."""

import numpy as np
from scipy.optimize import minimize

from extomo.arrays import Floats
from extomo.model.survey import Geometry


def disc_times(geometry: Geometry, radius: float, inside: float, outside: float) -> Floats:
    """Times of shape (datum,) for a disc at the origin, by Fermat's principle.

    `radius` is in the stations' unit, and `inside` and `outside` are slownesses.
    """
    times: dict[tuple[float, ...], float] = {}
    keys = []
    for source, receiver in zip(geometry.sources, geometry.receivers, strict=True):
        a, b = complex(*source), complex(*receiver)
        # Only the two distances from the centre and the offset matter.
        key = tuple(np.round([*sorted([abs(a), abs(b)]), abs(a - b)], 9))
        if key not in times:
            times[key] = _first_arrival(a, b, radius, inside, outside)
        keys.append(key)
    return np.array([times[key] for key in keys])


def _first_arrival(a: complex, b: complex, radius: float, inside: float, outside: float) -> float:
    """The time between two points, each given as x + iy."""

    def straight(start: np.ndarray | complex, end: np.ndarray | complex) -> np.ndarray:
        length = np.abs(end - start)
        local = np.conj((end - start) / np.maximum(length, 1e-300)) * start
        half_chord = np.sqrt(np.maximum(radius**2 - local.imag**2, 0))
        enters, leaves = (np.clip(sign * half_chord - local.real, 0, length) for sign in (-1, 1))
        return outside * length + (inside - outside) * (leaves - enters)

    def through(angles: Floats) -> np.ndarray:
        """By way of two points of the rim, joined by a chord or, outside, by an arc."""
        entry, leave = radius * np.exp(1j * angles)
        arc = radius * np.abs((angles[1] - angles[0] + np.pi) % (2 * np.pi) - np.pi)
        between = np.minimum(inside * np.abs(leave - entry), outside * arc)
        return straight(a, entry) + between + straight(leave, b)

    trials = np.reshape(np.meshgrid(*[np.linspace(0, 2 * np.pi, 120)] * 2), (2, -1))
    start = trials[:, through(trials).argmin()]
    bent = minimize(through, start, method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-12})
    return float(min(bent.fun, straight(a, b)))
