"""The errors that picks share, and the other effects that are always allowed for.

Lengths and times are in the survey's own units.
"""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy import sparse
from scipy.spatial import KDTree

from extomo.geometry.stations import Geometry
from extomo.problem.effects import Effect, Effects
from extomo.problem.expansion import Scale
from extomo.support.arrays import Floats, Ints
from extomo.survey.model.tuned import Tuned
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.site.layout import Layout

_PICKS_OF_A_STATION = 3  # with fewer, its error is just that of a pick
_PICKS_OF_A_GATHER, _RECEIVERS_TO_A_KNOT = 8, 4
_MOST_DENSE = 300  # coefficients of one effect, for the linearised method
# Standard deviations of a fault that the user says is there. An unlogged hole leans by about 1.5°,
# and bends as much; the ratio of anisotropy is exp(2 × the norm of its coefficients).
_SURE_DELAY, _SURE_ANISOTROPY, _SURE_DRIFT = 0.1, 0.04, 0.025  # in median times, logs and lengths


def choose_effects(
    picks: Picks, layout: Layout, settings: Settings, method: str, noise: float, tuned: Tuned
) -> Effects:
    """For all the picks, whose own errors seem to be about `noise`."""
    geometry, typical = Geometry(layout.stations, picks.pairs), float(np.median(picks.times))
    is_crosshole = picks.frame.has_depth and not picks.site.is_surface
    named: dict[str, Effect] = {}

    def add(
        name: str, basis: sparse.csr_array, usual: Scale, sure: float, setting: str, **kind: bool
    ) -> None:
        is_sure = setting == "always"
        is_affordable = is_sure or method == "ensemble" or basis.shape[1] <= _MOST_DENSE
        if setting != "never" and basis.shape[1] and is_affordable:
            named[name] = Effect(
                basis,
                Scale(sure) if is_sure else usual,
                is_heavy=not is_sure and name != "gather",
                **kind,
            )

    if settings.anisotropy == "always" or is_crosshole:
        # In a volume, its axis cannot tilt.
        harmonics = np.column_stack([np.cos(2 * geometry.dips), np.sin(2 * geometry.dips)])
        basis = sparse.csr_array(harmonics[:, : 1 if picks.frame.is_volume else 2])
        add(
            "anisotropy",
            basis,
            Scale(tuned.anisotropy),
            _SURE_ANISOTROPY,
            settings.anisotropy,
            stretches=True,
        )
    error = settings.position_error
    holes = picks.site.holes if layout.outline is None else ()
    if holes and error != 0 and (is_crosshole or error or settings.drift == "always"):
        setting = "always" if error and settings.drift != "never" else settings.drift
        basis, sure = _stretches(drift_modes(picks, error), geometry), 1 if error else _SURE_DRIFT
        add("drift", basis, Scale(tuned.drift), sure, setting, stretches=True)
    if error:
        named |= _misplacement(picks, layout, holes, error)
    common = sparse.csr_array(np.ones((len(geometry), 1)))
    add("delay", common, Scale(tuned.delay * typical), _SURE_DELAY * typical, settings.delay)
    shots, geophones = (
        _one_for_each(picks.pairs[:, end], counted_stations(picks, settings, end)) for end in (0, 1)
    )
    add("shot", shots, tuned.shot_error.times(noise), _SURE_DELAY * typical, settings.shot_delays)
    add("geophone", geophones, tuned.geophone_error.times(noise), 0, "auto")
    # An error along a gather would stand in for a shot's delay that is ruled out.
    of_gathers = "never" if settings.shot_delays == "never" else "auto"
    add("gather", _along_gathers(geometry), tuned.gather_error.times(noise), 0, of_gathers)
    return Effects(named)


def counted_stations(picks: Picks, settings: Settings, end: int) -> Ints:
    """The sources (`end` 0) or receivers that have an error of their own.

    That of a lone one is the common delay.
    """
    is_forced = end == 0 and settings.shot_delays == "always"
    stations = np.flatnonzero(
        np.bincount(picks.pairs[:, end]) >= (1 if is_forced else _PICKS_OF_A_STATION)
    )
    return stations if stations.size > 1 or is_forced else stations[:0]


def _one_for_each(station: Ints, counted: Ints) -> sparse.csr_array:
    """Shape (pick, counted): 1 where it is the pick's `station`."""
    rows = np.flatnonzero(np.isin(station, counted))
    columns = np.searchsorted(counted, station[rows])
    return sparse.csr_array((np.ones(rows.size), (rows, columns)), (station.size, counted.size))


def _along_gathers(geometry: Geometry) -> sparse.csr_array:
    """An error that is smooth along each shot's gather, and grows with offset: (pick, knot).

    A picker follows a phase from trace to trace. Each pick blends the values at the three nearest
    *knots*, which are some of its gather's receivers.
    """
    blocks, order = [sparse.csr_array((0, 0))], np.argsort(geometry.pairs[:, 0], kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(geometry.pairs[order, 0])) + 1):
        receivers = geometry.stations[geometry.pairs[rows, 1]]
        places = np.unique(receivers, axis=0)
        if len(places) < _PICKS_OF_A_GATHER:
            blocks.append(sparse.csr_array((rows.size, 0)))
            continue
        knots = _spread_out(places, max(len(places) // _RECEIVERS_TO_A_KNOT, 3))
        apart, nearest = KDTree(knots).query(receivers, 3)
        weights = np.exp(-((apart / np.median(apart[:, 1])) ** 2)) + 1e-6
        weights /= np.linalg.norm(weights, axis=1, keepdims=True)
        first = np.arange(0, weights.size + 1, 3)
        blocks.append(
            sparse.csr_array((weights.ravel(), nearest.ravel(), first), (rows.size, len(knots)))
        )
    growth = sparse.diags_array(0.5 + geometry.offsets / geometry.offsets.max())
    return sparse.csr_array(growth @ sparse.block_diag(blocks, "csr")[np.argsort(order)])


def _spread_out(places: Floats, count: int) -> Floats:
    """So many of some `places[place, coordinate]`, each the farthest from those before it."""
    chosen, gaps = [0], np.full(len(places), np.inf)
    while len(chosen) < count:
        gaps = np.minimum(gaps, np.sum((places - places[chosen[-1]]) ** 2, axis=1))
        chosen.append(int(gaps.argmax()))
    return places[chosen]


def drift_modes(picks: Picks, error: float | None) -> list[sparse.csr_array]:
    """How far a coefficient moves each station along each coordinate: (coefficient, station).

    Each hole leans and bends sideways, by its own length at its bottom, or by an `error` in all.
    """
    depths, modes = -picks.frame.up * picks.stations[:, -1], []
    for hole in picks.site.holes:
        below_top = np.zeros(depths.size)
        below_top[hole] = depths[hole] - depths.min()
        length = below_top.max()
        size = error / np.sqrt(2) if error else length
        modes += [size * (below_top / length) ** power for power in (1, 2)]
    axes = picks.stations.shape[1]
    return _along_each(sparse.csr_array(np.array(modes)), axes - 1, axes)


def _misplacement(
    picks: Picks, layout: Layout, holes: tuple[Ints, ...], error: float
) -> Iterator[tuple[str, Effect]]:
    """Along each axis, every station moves alone, but those of a borehole move as one.

    Under the ground rays leave steeply, so a wrong height is a delay, at the slowness of the top.
    """
    (count, axes), geometry = layout.stations.shape, Geometry(layout.stations, picks.pairs)
    group = np.arange(count)
    for hole in holes:
        group[hole] = hole[0]
    moves = sparse.csr_array(
        (np.ones(count), (np.unique(group, return_inverse=True)[1], np.arange(count)))
    )
    along = _along_each(moves, axes - 1 if layout.is_surface else axes, axes)
    yield "position", Effect(_stretches(along, geometry), Scale(error), stretches=True)
    if layout.is_surface:
        slowness = float(np.quantile(picks.times / picks.distances, 0.99))
        both = moves[:, picks.pairs[:, 0]] + moves[:, picks.pairs[:, 1]]
        yield "height", Effect(both.T.tocsr(), Scale(error * slowness))


def _along_each(moves: sparse.csr_array, moving: int, axes: int) -> list[sparse.csr_array]:
    """The same `moves` along each of the first few `axes`, by coefficients of its own."""
    return [sparse.kron(np.eye(moving, 1, -axis), moves, "csr") for axis in range(axes)]


def _stretches(along: Sequence[sparse.csr_array], geometry: Geometry) -> sparse.csr_array:
    """The change in the log of each pick's distance, to first order: shape (pick, coefficient)."""
    source, receiver = geometry.pairs.T
    slopes = (geometry.receivers - geometry.sources).T / geometry.offsets**2
    apart = (each[:, receiver] - each[:, source] for each in along)
    return sparse.csr_array(
        sum(each * slope for each, slope in zip(apart, slopes, strict=True))
    ).T.tocsr()
