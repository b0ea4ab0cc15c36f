"""Whole sets of picks that are no arrivals: a default value, a dead station or a misplaced shot.

A fit can discount a few wild picks. These agree with each other, and would shape the grid and the
prior before any fit, so they are named and left out first. Units are the survey's own.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.words import counted, listed_lines, position_in_words
from extomo.survey.picks.moveout import MoveoutCurve
from extomo.survey.picks.picks import Picks

_FEWEST_PICKS = 40  # with fewer, nothing is usual
_FEWEST_REPEATS, _OFTEN = 5, 4  # the second is over the count of nearby values
_FAR_OFF = 1.8  # a ratio of times
_FEWEST_IN_GATHER = 8
_WORSE, _BETTER = 3.0, 0.35  # a gather's misses over the usual ones, and over its own when moved
Suspect = tuple[Bools, str]  # which picks, and what they are


def without_suspects(picks: Picks) -> Picks:
    """Its remarks list their lines, and `suspects` says why in words."""
    for find in (_dead_stations, _repeated_values, _misplaced_shots):
        if picks.times.size < _FEWEST_PICKS:
            break
        found = list(find(picks))
        # If most of a survey is suspect, it is the test that fails.
        if found and np.mean(dropped := np.any([own for own, _ in found], axis=0)) < 0.35:
            picks = _without(picks, found, ~dropped)
    return picks


def _without(picks: Picks, found: list[Suspect], kept: Bools) -> Picks:
    left_out, words = dict(picks.remarks.left_out), list(picks.suspects)
    for own, what in found:
        lines = picks.lines[own].tolist()
        left_out |= dict.fromkeys(lines, what)
        words.append(f"{counted(len(lines), 'pick')}, on {listed_lines(lines)}: {what}.")
    stations, pairs = np.unique(picks.pairs[kept], return_inverse=True)
    holes = (np.flatnonzero(np.isin(stations, hole)) for hole in picks.site.holes)
    return replace(
        picks,
        stations=picks.stations[stations],
        pairs=pairs.reshape(-1, 2),
        site=replace(picks.site, holes=tuple(hole for hole in holes if hole.size > 1)),
        remarks=replace(picks.remarks, left_out=left_out),
        suspects=tuple(words),
        times=picks.times[kept],
        errors=None if picks.errors is None else picks.errors[kept],
        lines=picks.lines[kept],
        spans=None if picks.spans is None else picks.spans[kept],
    )


def _repeated_values(picks: Picks) -> Iterator[Suspect]:
    """A time that is far commoner than those near it, where the other picks have other times."""
    values, counts = np.unique(picks.times, return_counts=True)
    for at in np.flatnonzero(counts >= _FEWEST_REPEATS).tolist():
        nearby = np.delete(counts[max(at - 5, 0) : at + 6], min(at, 5))
        if not nearby.size or counts[at] < _OFTEN * np.median(nearby):
            continue
        own, distances = picks.times == values[at], picks.distances
        misses = np.abs(
            picks.times - MoveoutCurve.fit(distances[~own], picks.times[~own]).at(distances)
        )
        alike = ~own & (
            distances.clip(distances[own].min() / 1.5, 1.5 * distances[own].max()) == distances
        )
        if (
            np.median(misses[own])
            > _WORSE * np.median(misses[alike if alike.any() else ~own]) + 0.02 * values[at]
        ):
            time = f"{values[at]:.7g} {picks.frame.time_unit}"
            yield own, f"the same time of {time} whatever the ground, like a picker's default"


def _dead_stations(picks: Picks) -> Iterator[Suspect]:
    """Most picks of a geophone are far from the usual time, and those of its neighbours are not."""
    curve = MoveoutCurve.fit(picks.distances, picks.times)
    is_far = np.abs(np.log(picks.times / curve.at(picks.distances))) > np.log(_FAR_OFF)
    stations, station, counts = np.unique(
        picks.pairs[:, 1], return_inverse=True, return_counts=True
    )
    shares, places = np.bincount(station, is_far) / counts, picks.geometry.stations[stations]
    for at in np.flatnonzero((shares > 0.5) & (counts >= 3) & (stations.size > 5)):
        if np.median(shares[KDTree(places).query(places[at], 6)[1][1:]]) < 0.2:
            place = position_in_words(picks.stations[stations[at], :-1])
            yield station == at, f"the geophone at {place} seems dead, or misplaced"


def _misplaced_shots(picks: Picks) -> Iterator[Suspect]:
    """A gather that misses the usual times, and would meet them if it were shot elsewhere."""
    if not picks.site.is_surface:
        return
    curve, stations = MoveoutCurve.fit(picks.distances, picks.times), picks.geometry.stations
    gathers = [rows for rows in _gathers(picks) if rows.size >= _FEWEST_IN_GATHER]
    misses = [_scatter(picks.times[rows] - curve.at(picks.distances[rows])) for rows in gathers]
    for rows, missed in zip(gathers, misses, strict=True):
        if len(gathers) < 3 or missed < _WORSE * np.median(misses):
            continue
        source = stations[picks.pairs[rows[0], 0]]
        receivers = stations[picks.pairs[rows, 1]]
        times = picks.times[rows]
        # It lies among the receivers that heard it first.
        first = receivers[np.argsort(times)[:4]]
        places = np.linspace(first[:, None], first, 9).reshape(-1, source.size)
        moved = [
            _scatter(times - curve.at(np.linalg.norm(receivers - at, axis=1))) for at in places
        ]
        best, apart = places[np.argmin(moved)], np.linalg.norm(receivers - source, axis=1)
        is_elsewhere = np.linalg.norm(best - source) > np.sort(apart)[2]
        if min(moved) < _BETTER * missed and is_elsewhere:
            given, likely = (position_in_words(at[:-1]) for at in (source, np.round(best, 1)))
            yield (
                np.isin(np.arange(picks.times.size), rows),
                f"the shot given at {given} seems to have been near {likely}",
            )


def _gathers(picks: Picks) -> list[Ints]:
    """The picks of each. Where a source has a receiver again, a further gather has begun."""
    _, pair = np.unique(picks.pairs, axis=0, return_inverse=True)
    order, repeat = np.argsort(pair, kind="stable"), np.empty_like(pair)
    repeat[order] = np.arange(pair.size) - np.searchsorted(pair[order], pair[order])
    _, gather = np.unique(np.column_stack([picks.pairs[:, 0], repeat]), axis=0, return_inverse=True)
    order = np.argsort(gather, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(gather[order])) + 1)


def _scatter(misses: Floats) -> float:
    """Their mean distance from their median, so that a mistimed shot has none."""
    return float(np.mean(np.abs(misses - np.median(misses))))
