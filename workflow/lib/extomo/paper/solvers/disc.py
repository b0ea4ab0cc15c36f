"""First arrivals through discs in a uniform background, with no mesh."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse.csgraph import dijkstra

from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats

_RIM_POINTS = 360


def disc_times(geometry: Geometry, radius: float, inside: float, outside: float) -> Floats:
    """Times of shape (datum,) for a disc at the origin, by Fermat's principle.

    `radius` is in the stations' unit, and `inside` and `outside` are slownesses.
    """
    ends = np.stack([geometry.sources, geometry.receivers], axis=1) @ np.array([1, 1j])
    # Only the two distances from the centre and the offset matter.
    keys = np.column_stack([np.sort(np.abs(ends)), np.abs(np.diff(ends))]).round(9)
    _, first, which = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    times = [_first_arrival(a, b, radius, inside, outside) for a, b in ends[first].tolist()]
    return np.array(times)[which]


def _first_arrival(a: complex, b: complex, radius: float, inside: float, outside: float) -> float:
    """The time between two points, each given as x + iy."""

    def straight(start: np.ndarray | complex, end: np.ndarray | complex) -> np.ndarray:
        return outside * np.abs(end - start) + (inside - outside) * _chord(start, end, radius)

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


def several_disc_times(geometry: Geometry, discs: Floats, outside: float) -> Floats:
    """Times, shape (datum,), among discs that do not overlap. A disc is (x, y, radius, slowness).

    A ray bends only on a rim, so it is a shortest path among the stations and points of the rims.
    """
    centres, radii, inside = discs[:, 0] + 1j * discs[:, 1], discs[:, 2], discs[:, 3]
    if len(discs) == 1:
        centred = Geometry(geometry.stations - discs[0, :2], geometry.pairs)
        return disc_times(centred, radii[0], inside[0], outside)

    angles = np.linspace(0, 2 * np.pi, _RIM_POINTS, endpoint=False)
    rims = centres[:, None] + radii[:, None] * np.exp(1j * angles)
    points = np.append(rims, geometry.stations @ np.array([1, 1j]))
    times = outside * np.abs(points[:, None] - points)
    for centre, radius, slowness in zip(centres, radii, inside, strict=True):
        times += (slowness - outside) * _chord(points[:, None] - centre, points - centre, radius)
    for index, radius in enumerate(radii):  # around a slow disc, a ray creeps along the rim
        here = index * _RIM_POINTS + np.arange(_RIM_POINTS)
        onward = np.roll(here, 1)
        times[here, onward] = np.minimum(times[here, onward], outside * radius * angles[1])
    stations = rims.size + np.arange(len(geometry.stations))
    # To scipy, a time of zero would be no edge.
    least = dijkstra(np.maximum(times, 1e-7), directed=False, indices=stations)
    return least[geometry.pairs[:, 0], stations[geometry.pairs[:, 1]]]


def _chord(start: np.ndarray | complex, end: np.ndarray | complex, radius: float) -> np.ndarray:
    """How much of each segment lies in a disc at the origin. Points are x + iy."""
    length = np.abs(end - start)
    local = np.conj((end - start) / np.maximum(length, 1e-300)) * start
    half_chord = np.sqrt(np.maximum(radius**2 - local.imag**2, 0))
    enters, leaves = (np.clip(sign * half_chord - local.real, 0, length) for sign in (-1, 1))
    return leaves - enters
