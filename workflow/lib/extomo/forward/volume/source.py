"""Times near a source, where its wave is too curved for finite differences.

The ground there is taken to be level layers, of thickness d and slowness s. A ray that crosses
some of them and goes a distance ρ sideways takes max over p of (p ρ + Σ d √(s² - p²)). The
horizontal slowness p is at most the least s, and if that is the next layer's, the ray is a head
wave.
"""

import numpy as np

from extomo.forward.volume.mesh import FROM_SOURCE, TAG, Mesh
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, inner
from extomo.support.lanes import LANES

_SINES = np.sin(np.linspace(0, np.pi / 2, 32))  # of the rays that are tried
_REACH = 2.5  # above and beneath the source, in widths of a column


@inner
def start_wave(
    mesh: Mesh, slowness: Singles, source: int, lane: int, times: Singles, rise: Singles
) -> None:
    """Fill one lane of `times` in the sixteen columns round a source, and of `rise[level, lane]`.

    `slowness` has shape (column, layer). `rise` is how far each level is from where the source
    seems to be, as refraction makes it look from there. That gives the curvature of the wave.
    """
    columns, stations, _ = mesh
    levels, first, own = columns.levels, stations.column[source], stations.layer[source]
    here, relief = _layers_at(mesh, slowness, source), columns.relief
    start = levels[own] + stations.shares[source, 2] * (levels[own + 1] - levels[own])
    slope_x = (relief[first + 1] - relief[first]) / columns.spacing[0]
    slope_y = (relief[first + columns.in_row] - relief[first]) / columns.spacing[1]
    cosine = (1 + slope_x**2 + slope_y**2) ** -0.5  # the layers are parallel to the ground
    delays, (x, y, z) = np.empty(_SINES.size), stations.place[source]
    for level in range(levels.size):
        low, high = min(start, levels[level]), max(start, levels[level])
        crossed = range(min(own, level), max(own + 1, level))
        fastest, seeming = own, 0.0
        for layer in crossed:
            fastest = layer if here[layer] < here[fastest] else fastest
        for layer in crossed:
            seeming += within(levels, layer, low, high) * here[fastest] / here[layer]
        rise[level * LANES + lane] = (seeming if level > own else -seeming) + start - z
        if seeming > _REACH * max(columns.spacing) and not own <= level <= own + 1:
            continue
        beyond = min(max(level if level > own else level - 1, 0), here.size - 1)
        fastest = beyond if here[beyond] < here[fastest] else fastest
        delays[:] = 0
        for layer in crossed:
            across = cosine * within(levels, layer, low, high)
            for ray in range(_SINES.size):
                sideways = here[fastest] * _SINES[ray]
                delays[ray] += across * np.sqrt(max(here[layer] ** 2 - sideways**2, 0.0))
        for near in range(16):
            column = first + (near // 4 - 1) * columns.in_row + near % 4 - 1
            if not columns.is_open[column]:
                continue
            squared = (columns.x[column] - x) ** 2 + (columns.y[column] - y) ** 2
            squared += (relief[column] + levels[level] - z) ** 2
            distance, time = np.sqrt(max(squared - (cosine * (high - low)) ** 2, 0.0)), 0.0
            for ray in range(_SINES.size):
                time = max(time, here[fastest] * _SINES[ray] * distance + delays[ray])
            there = slowness[column, beyond]
            for layer in crossed:
                there = min(there, slowness[column, layer])
            time += distance * (there - here[fastest]) / 2
            _put(times, (column * levels.size + level) * LANES + lane, max(time, 1e-20))


@inner
def _layers_at(mesh: Mesh, slowness: Singles, station: int) -> Floats:
    """The slowness of each layer, between the station's four columns."""
    columns, stations, _ = mesh
    east, north = (
        min(max(stations.shares[station, 0], 0.0), 1.0),
        min(max(stations.shares[station, 1], 0.0), 1.0),
    )
    south = stations.column[station]
    here = np.empty(slowness.shape[1])
    for layer in range(here.size):
        near = (1 - east) * slowness[south, layer] + east * slowness[south + 1, layer]
        far = (1 - east) * slowness[south + columns.in_row, layer]
        far += east * slowness[south + columns.in_row + 1, layer]
        here[layer] = (1 - north) * near + north * far
    return here


@inlined
def within(levels: Floats, layer: int, low: float, high: float) -> float:
    """How much of a layer lies between two heights."""
    return max(min(levels[layer + 1], high) - max(levels[layer], low), 0.0)


@inner
def _put(times: Singles, slot: int, time: float) -> None:
    times[slot] = time
    bits: Ints = times.view(np.int32)
    bits[slot] = bits[slot] & ~TAG | FROM_SOURCE
