"""The faults of the picks and of the stations' positions that an inversion tests for."""

import numpy as np
from scipy import sparse

from extomo.problem.effects import Effects, Shifts
from extomo.support.arrays import Bools, Ints
from extomo.survey.model.tuned import Tuned
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

_MOST_SHOTS_TESTED = 300  # by the linearised method
_PICKS_OF_A_SHOT = 3  # with fewer, its delay is just a wild pick
# An unlogged hole leans by about 1.5°, and bends as much. Each is a share of its length.
_USUAL_DRIFT = 0.025


def choose_effects(
    picks: Picks, used: Bools, layout: Layout, settings: Settings, method: str, tuned: Tuned
) -> Effects:
    """Those that are forced, or to be tested for, with the picks that are `used[pick]`."""
    least = {"auto": _PICKS_OF_A_SHOT, "always": 1, "never": np.inf}[settings.shot_delays]
    shots = np.flatnonzero(np.bincount(picks.pairs[used, 0]) >= least)
    if method == "linearised" and least > 1 and shots.size > _MOST_SHOTS_TESTED:
        shots = shots[:0]
    typical, error = float(np.median(picks.times[used])), settings.position_error
    is_crosshole = picks.frame.has_depth and not picks.site.is_surface
    may_drift = {"auto": is_crosshole or bool(error), "always": True, "never": False}[
        settings.drift
    ]
    holes = picks.site.holes if layout.outline is None else ()
    slowest = np.quantile(picks.times[used] / picks.distances[used], 0.99)
    return Effects(
        delay_spread=tuned.delay.spread * typical,
        usual_delay=tuned.delay.mean * typical,
        anisotropy={"auto": is_crosshole, "always": True, "never": False}[settings.anisotropy],
        delay=settings.delay != "never",
        # A lone shot's delay is the common one.
        shots=tuple(shots.tolist()) if shots.size > 1 or least == 1 else (),
        drift=_drift(picks, error) if holes and may_drift and error != 0 else None,
        position=_misplacement(layout, holes, error, float(slowest)) if error else None,
        tilts=not picks.frame.is_volume,
    )


def _drift(picks: Picks, error: float | None) -> Shifts:
    """Each hole leans and bends sideways, by a standard deviation of `error` at its bottom."""
    depths, modes = -picks.frame.up * picks.stations[:, -1], []
    for hole in picks.site.holes:
        below_top = np.zeros(depths.size)
        below_top[hole] = depths[hole] - depths.min()
        length = below_top.max()
        size = _USUAL_DRIFT * length if error is None else error / np.sqrt(2)
        modes += [size * (below_top / length) ** power for power in (1, 2)]
    sideways, axes = sparse.csr_array(np.array(modes)), picks.stations.shape[1]
    return Shifts(_along_each(sideways, axes - 1, axes), sideways[:0])


def _misplacement(layout: Layout, holes: tuple[Ints, ...], error: float, slowness: float) -> Shifts:
    """Along each axis, every station moves alone, but those of a borehole move as one.

    Under the ground rays leave steeply, so a wrong height is a delay, at the `slowness` of the top.
    """
    count = len(layout.stations)
    group = np.arange(count)
    for hole in holes:
        group[hole] = hole[0]
    moves = sparse.csr_array(
        (np.full(count, error), (np.unique(group, return_inverse=True)[1], np.arange(count)))
    )
    axes = layout.stations.shape[1]
    if layout.is_surface:
        return Shifts(_along_each(moves, axes - 1, axes), slowness * moves)
    return Shifts(_along_each(moves, axes, axes), moves[:0])


def _along_each(moves: sparse.csr_array, moving: int, axes: int) -> list[sparse.csr_array]:
    """The same `moves` along each of the first few `axes`, by coefficients of its own."""
    return [sparse.kron(np.eye(moving, 1, -axis), moves, "csr") for axis in range(axes)]
