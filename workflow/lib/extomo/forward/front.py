"""The wavefront: a queue that hands back its earliest item.

A front in two dimensions is short, so a vector scan of it, with no branch to mispredict, beats a
binary heap. `keys` and `items` hold the front unordered, and `keys` is infinite beyond it.
`places` maps an item to its position, or to -1.
"""

import numpy as np

from extomo.arrays import Ints, Singles
from extomo.jit import inlined
from extomo.lanes import LANES, first_bit, lane, least, less, load, minimum, splat, where


@inlined
def new_front(capacity: int) -> tuple[Singles, Ints, Ints]:
    """Empty `keys`, `items` and `places`, for items numbered below `capacity`."""
    keys = np.full(capacity + LANES, np.inf, np.float32)
    return keys, np.zeros(capacity + 1, np.uint32), np.full(capacity, -1, np.int32)


@inlined
def place_of(items: Ints, places: Ints, size: int, item: int) -> tuple[int, int]:
    """The item's position, at the end of the front if it is new, and the front's new size."""
    place = places[np.uint64(item)]
    is_new = place < 0
    place = size if is_new else place
    places[np.uint64(item)] = place
    items[np.uint64(place)] = item
    return np.uint64(place), size + is_new  # type: ignore[return-value]


@inlined
def earliest_place(keys: Singles, size: int) -> tuple[int, float]:
    """Where the least key is, and its value."""
    best, best_start = load(keys, 0), splat(0)
    for start in range(LANES, size, LANES):
        candidates = load(keys, start)
        best_start = where(less(candidates, best), splat(start), best_start)
        best = minimum(candidates, best)
    key = least(best)
    winner = first_bit(~less(splat(key), best))
    return np.uint64(int(lane(best_start, winner)) + winner), key  # type: ignore[return-value]


@inlined
def take(keys: Singles, items: Ints, places: Ints, size: int, place: int) -> int:
    """Remove the item at a place. The caller then counts one item fewer."""
    item, last = items[place], np.uint64(size - 1)
    keys[place], items[place] = keys[last], items[last]
    places[items[last]] = place
    keys[last], places[item] = np.inf, -1
    return np.int64(item)  # type: ignore[return-value]
