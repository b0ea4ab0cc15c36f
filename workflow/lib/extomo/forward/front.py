"""The wavefront: a queue that hands back its earliest item.

A front in two dimensions is short, so a vector scan of it, with no branch to mispredict, beats a
binary heap. `keys` and `items` hold the front unordered, and `keys` is infinite beyond it.
`places` maps an item to its position, or to -1.

A long front is parted at a horizon. Items beyond it wait at the far end of the same arrays, from
position `later` on, and are scanned only when the horizon moves.
"""

import numpy as np

from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, kernel
from extomo.support.lanes import LANES, first_bit, lane, least, less, load, minimum, splat, where

LONGEST_SCAN, _USUAL_SCAN = 128, 20
_RUN = 64  # keys that one mask covers


@inlined
def new_front(capacity: int) -> tuple[Singles, Ints, Ints]:
    """Empty `keys`, `items` and `places`, for items numbered below `capacity`."""
    keys = np.full(capacity + _RUN, np.inf, np.float32)
    return keys, np.zeros(keys.size, np.uint32), np.full(capacity, -1, np.int32)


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


@inlined
def move(keys: Singles, items: Ints, places: Ints, times: Floats, start: int, end: int) -> None:
    """From one position to another. `times` are what the keys round."""
    old, new = np.uint64(start), np.uint64(end)
    keys[new], items[new], times[new] = keys[old], items[old], times[old]
    places[items[new]], keys[old] = end, np.inf


@kernel
def advance_horizon(
    keys: Singles,
    items: Ints,
    places: Ints,
    times: Floats,
    horizon: np.float32,
    stride: np.float32,
    size: int,
    later: int,
) -> tuple[np.float32, np.float32, int, int]:
    """By a `stride`, which adapts; or set the first one. Returns the last four arguments anew."""
    if horizon == np.inf:
        horizon = keys[0]
        for place in range(size):
            horizon, stride = min(horizon, keys[place]), max(stride, keys[place])
        stride = np.float32((stride - horizon) * _USUAL_SCAN / size + 1e-6 * stride + 1e-30)
    for place in range(size):
        later -= 1
        move(keys, items, places, times, place, later)
    horizon, size = horizon + stride, 0
    # The gap before `later` is infinite, so whole runs can be read from there.
    for start in range(later - (later - keys.size) % _RUN, keys.size, _RUN):
        mask = 0
        for offset in range(0, _RUN, LANES):
            mask |= less(load(keys, start + offset), splat(horizon)) << offset
        while mask:
            place = start + first_bit(mask)
            mask &= mask - 1
            move(keys, items, places, times, place, size)
            if place != later:
                move(keys, items, places, times, later, place)
            size, later = size + 1, later + 1
    # Scans of the near and of the far part then cost about the same.
    wanted = _USUAL_SCAN + 0.4 * np.sqrt(keys.size - later)
    return horizon, stride * np.float32(1.2 if size < wanted else 0.85), size, later
