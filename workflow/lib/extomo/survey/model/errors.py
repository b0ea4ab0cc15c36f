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
from extomo.survey.options import Fault, Settings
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
    named = dict(_of_geometry(picks, layout, settings, tuned))
    common, sure = sparse.csr_array(np.ones((len(geometry), 1))), _SURE_DELAY * typical
    named |= _as_set("delay", settings.delay, Effect(common, Scale(tuned.delay * typical)), sure)
    shots, geophones = (
        _one_for_each(picks.pairs[:, end], counted_stations(picks, settings, end)) for end in (0, 1)
    )
    named |= _as_set(
        "shot", settings.shot_delays, Effect(shots, tuned.shot_error.times(noise)), sure
    )
    named["geophone"] = Effect(geophones, tuned.geophone_error.times(noise), is_heavy=True)
    if settings.shot_delays != "never":  # or it would stand in for the delay that is ruled out
        named["gather"] = Effect(_along_gathers(geometry), tuned.gather_error.times(noise))
    most = np.inf if method == "ensemble" else _MOST_DENSE
    return Effects(
        {
            name: each
            for name, each in named.items()
            if 0 < each.basis.shape[1] <= (np.inf if each.is_common else most)
        }
    )


def _as_set(name: str, setting: Fault, usual: Effect, sure: float) -> dict[str, Effect]:
    """Heavy-tailed, unless the user rules it out, or says it is there, as large as `sure`."""
    if setting == "always":
        return {name: usual._replace(spread=Scale(sure))}
    return {} if setting == "never" else {name: usual._replace(is_heavy=True)}


def _of_geometry(
    picks: Picks, layout: Layout, settings: Settings, tuned: Tuned
) -> Iterator[tuple[str, Effect]]:
    """Anisotropy and drift, which are usual between boreholes, and any errors of position."""
    geometry, error = Geometry(layout.stations, picks.pairs), settings.position_error
    is_crosshole = picks.frame.has_depth and not picks.site.is_surface
    if is_crosshole or settings.anisotropy == "always":
        harmonics = np.column_stack([np.cos(2 * geometry.dips), np.sin(2 * geometry.dips)])
        terms = harmonics[:, : 1 if picks.frame.is_volume else 2]  # a volume's axis cannot tilt
        usual = Effect(sparse.csr_array(terms), Scale(tuned.anisotropy), stretches=True)
        yield from _as_set("anisotropy", settings.anisotropy, usual, _SURE_ANISOTROPY).items()
    holes = picks.site.holes if layout.outline is None else ()
    if holes and error != 0 and (is_crosshole or error or settings.drift == "always"):
        setting = "always" if error and settings.drift != "never" else settings.drift
        usual = Effect(_stretches(drift_modes(picks, error), geometry), Scale(tuned.drift), True)
        yield from _as_set("drift", setting, usual, 1 if error else _SURE_DRIFT).items()
    if error:
        yield from _misplacement(picks, layout, holes, error)


def counted_stations(picks: Picks, settings: Settings, end: int) -> Ints:
    """The sources (`end` 0) or receivers that have an error of their own.

    That of a lone one is the common delay.
    """
    is_forced = end == 0 and settings.shot_delays == "always"
    least = 1 if is_forced else _PICKS_OF_A_STATION
    stations = np.flatnonzero(np.bincount(picks.pairs[:, end]) >= least)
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
