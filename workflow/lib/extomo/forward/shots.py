"""Which stations to solve from. By reciprocity, either end of a pair will do."""

from typing import NamedTuple

import numpy as np

from extomo.geometry.stations import Geometry
from extomo.support.arrays import Ints
from extomo.support.lanes import LANES

_STEEPEST = 2.2  # a pass can follow the bends of a ray that crosses its axis at up to this slope


class Shots(NamedTuple):
    """Shot i starts at `station[i]`, and serves entries `first[i]` to `first[i + 1]`."""

    station: Ints  # (shot,)
    first: Ints  # (shot + 1,)
    datum: Ints  # (entry,)
    receiver: Ints  # (entry,): the pair's other station


def plan_shots(geometry: Geometry) -> Shots:
    """Cover all pairs with few shots: all sources, all receivers, or the busiest stations."""
    pairs = geometry.pairs
    busiest = np.full(len(pairs), -1)
    while (waiting := busiest < 0).any():
        station = np.bincount(pairs[waiting].ravel()).argmax()
        busiest[waiting & (pairs == station).any(axis=1)] = station
    start = min(pairs[:, 0], pairs[:, 1], busiest, key=lambda choice: np.unique(choice).size)
    return shots_from(start, pairs)


def shots_from(start: Ints, pairs: Ints) -> Shots:
    """The shots that solve each of `pairs[datum]` from its station `start[datum]`."""
    order = np.argsort(start, kind="stable")
    stations, first = np.unique(start[order], return_index=True)
    return Shots(stations, np.append(first, len(pairs)), order, (pairs.sum(axis=1) - start)[order])


def plan_passes(geometry: Geometry, turning: bool = False) -> tuple[Ints, Ints]:
    """Each datum's pass, as 0 to 3 for +x, -x, +y and -y, and its ends in order, (2, datum).

    A pass serves `LANES` shots at a time, and finds rays that never turn back along its axis.
    If rays may be `turning`, every batch makes all passes, and starts with the first.
    """
    shots, data = plan_shots(geometry), np.arange(len(geometry))
    planned = np.empty((2, data.size), int)
    planned[:, shots.datum] = np.repeat(shots.station, np.diff(shots.first)), shots.receiver
    if turning:
        return np.zeros_like(data), planned
    heading = np.diff(geometry.stations[planned], axis=0)[0]
    axis = np.abs(heading).argmax(axis=1)
    for only in (1, 0):
        if np.all(np.abs(heading[:, 1 - only]) < _STEEPEST * np.abs(heading[:, only])):
            axis[:] = only
    backward = heading[data, axis] < 0
    choices = [
        (2 * axis + backward, planned),
        (2 * axis, np.where(backward, planned[::-1], planned)),
        (2 * axis + 1, np.where(backward, planned, planned[::-1])),
    ]
    return min(choices, key=lambda choice: count_batches(*choice))


def count_batches(course: Ints, ends: Ints) -> int:
    """How many passes a plan from `plan_passes` takes."""
    return sum(-(-np.unique(ends[0, course == each]).size // LANES) for each in range(4))
