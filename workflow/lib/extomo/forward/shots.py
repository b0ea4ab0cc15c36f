"""Which stations to solve from. By reciprocity, either end of a pair will do."""

from typing import NamedTuple

import numpy as np

from extomo.arrays import Ints
from extomo.model.survey import Geometry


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
    order = np.argsort(start, kind="stable")
    stations, first = np.unique(start[order], return_index=True)
    return Shots(stations, np.append(first, len(pairs)), order, (pairs.sum(axis=1) - start)[order])
