"""Tell first arrivals from later ones, in files that hold both."""

from collections.abc import Hashable, Sequence

import numpy as np

from extomo.support.arrays import Bools, Floats, Ints


def later_on_trace(traces: Sequence[Hashable], times: Floats) -> Bools:
    """Whether each pick has an earlier one on its trace. `times` is (pick,), NaN if unusable."""
    earliest: dict[Hashable, float] = {}
    for trace, time in zip(traces, times.tolist(), strict=True):
        if time > 0:
            earliest[trace] = min(time, earliest.get(trace, np.inf))
    return times > np.array([earliest.get(trace, np.inf) for trace in traces])


def later_phases(
    shots: Floats, offsets: Floats, times: Floats, errors: Floats, phases: Ints
) -> Bools:
    """Whether another phase of its shot arrives before each pick on a line.

    Arrays are (pick,). `shots` and the signed `offsets` share a unit of length, and `times` and
    `errors` one of time. A pick with NaN, or a time that is not positive, is compared with none.
    """
    later = np.zeros(len(times), dtype=bool)
    gathers: dict[tuple[float, bool], list[int]] = {}
    for row in np.flatnonzero(np.isfinite(offsets) & (times > 0)).tolist():
        gathers.setdefault((shots[row], offsets[row] > 0), []).append(row)
    distances, margins = np.abs(offsets), 2 * np.fmax(errors, 0)
    for rows in map(np.array, gathers.values()):
        for phase in np.unique(phases[rows]):
            branch, others = rows[phases[rows] == phase], rows[phases[rows] != phase]
            arrival = _arrival(distances[branch], times[branch], distances[others])
            # Between the branch's own traces its time is an estimate, so the pick's error counts.
            margin = np.where(np.isin(distances[others], distances[branch]), 0, margins[others])
            later[others] |= times[others] > arrival + margin
    return later


def _arrival(distances: Floats, times: Floats, at: Floats) -> Floats:
    """When a branch has arrived by the distances `at`, or infinity where it cannot tell.

    Past its end it keeps its last slope, for at most its own length: a first-arrival curve only
    flattens with distance, so what comes after that line is no first arrival.
    """
    order = np.lexsort((times, distances))
    distances, first = np.unique(distances[order], return_index=True)
    times = times[order][first]
    arrival = np.interp(at, distances, times, right=np.inf)
    far = slice(len(distances) // 2, None)
    if len(distances[far]) >= 3 and (slope := np.polyfit(distances[far], times[far], 1)[0]) > 0:
        beyond = at - distances[-1]
        reached = (beyond > 0) & (beyond <= np.ptp(distances))
        arrival[reached] = times[-1] + slope * beyond[reached]
    return arrival
