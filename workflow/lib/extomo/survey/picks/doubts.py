"""Signs that a file which reads well is still not what its owner meant.

A doubt names what to look at, and the flag that would settle it. Those of `site_cautions` spoil the
result if they are right, so the verdict repeats them. What would make a result meaningless is
refused by `refuse_meaningless`, after `check` has shown what was read.
"""

import re
import shlex
from collections.abc import Iterator, Mapping

import numpy as np

from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.support.words import Caution, counted, listed_lines, quoted
from extomo.survey.options import Settings
from extomo.survey.picks.moveout import FEWEST_PICKS, Onset, rays_dive, velocity_rise
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.surface import depths_below, is_gentle_line, on_ground

# In m/s: from shear waves in soft soil to the deep mantle, and radar from water to air.
_PLAUSIBLE = ((40.0, 1.5e4), (3e7, 3.1e8))
_FEWEST_REPEATS = 3
_FASTEST_RAY = 15.0  # times the median apparent velocity
_SPLITS = 0.4  # of the repeats' variance, for a column to be named
_TAPE_MATTERS = 0.03  # the share by which the ground is longer than its level span
_SAYS_HOW = re.compile("(?i)horiz|east|tape|slope")  # among the headings that were read
_LEVEL = 0.02  # a slope
_DEEP_WATER = 0.15  # s: no weathered layer delays the nearest picks so much
_GIVE_WATER = "If so, give --ground FILE for the bed and --water VELOCITY"


def add_doubts(picks: Picks, labels: Mapping[str, np.ndarray]) -> None:
    """Run every check, and add what it doubts to `picks.remarks`.

    `labels` hold the text for each pick in the columns that are unused, by their headings.
    """
    doubts = picks.remarks.doubts
    doubts += [*_units(picks), *_odd_times(picks), *_scatter(picks, labels), *_errors(picks)]
    doubts += [*_projection(picks), *_drawn_ground(picks), *map(str, site_cautions(picks))]
    doubts += _slope(picks)


def refuse_meaningless(picks: Picks, settings: Settings) -> None:
    """Stop at stations far off the ground, at velocities that no ground has, or at an open ring."""
    frame, velocity = picks.frame, np.median(picks.apparent_velocities)
    # Each end is far from the other, so one whose heights are all 0 is the first to blame.
    ends = sorted((0, 1), key=lambda end: bool(picks.stations[picks.pairs[:, end], -1].any()))
    faults = [fault for end in ends if frame.has_depth for fault in _astray(picks, end)]
    bounds = settings.velocity and settings.velocity.in_units(frame.length_unit, frame.time_unit)
    is_meant = bounds and bounds[0] <= velocity <= bounds[1]
    if not (is_meant or _is_plausible(velocity, frame.length_unit, frame.time_unit)):
        faults.append(f"{next(_units(picks))} If it is right, give bounds with --velocity MIN MAX.")
    if picks.site.is_ring and not (settings.inside or settings.outside):
        faults.append(
            "the stations go round an upright ring. If the ground is inside it, as in a pillar, "
            "give --inside. If it is outside, as round a tunnel, give --outside. If it is on both "
            "sides, give --layout boreholes"
        )
    if faults:
        raise InputError(f"{picks.path}: {faults[0]}")


def _astray(picks: Picks, end: int) -> Iterator[str]:
    """Sources (`end` 0) or receivers that stand far above or below their partners.

    One that is truly there is late at its nearest partner. One with a wrong height is not, so that
    pick seems much faster than its far ones, which first arrivals seldom are, or than any ground.
    """
    own, other = picks.stations[picks.pairs[:, end]], picks.stations[picks.pairs[:, 1 - end]]
    spans, rises = np.linalg.norm((own - other)[:, :-1], axis=1), (own - other)[:, -1]
    order = np.lexsort((spans, picks.pairs[:, end]))
    speeds, found = picks.apparent_velocities, []
    most = _FASTEST_RAY * np.median(speeds)
    for rows in np.split(order, 1 + np.flatnonzero(np.diff(picks.pairs[order, end]))):
        near, far, gap = rows[0], rows[rows.size // 2 :], np.median(np.abs(rises[rows[:3]]))
        relief = np.ptp(rises[rows])  # partners in a hole or a ring show no ground
        is_steep = gap > max(spans[rows[:3]].max(), relief) and spans[far[-1]] > 2 * spans[near]
        least = 1.3 if own[near, -1] == 0 else 2.5  # an unsurveyed station is often left at 0
        if rows.size >= 3 and is_steep and speeds[near] > min(least * np.median(speeds[far]), most):
            found.append((near, gap))
    if found:
        name, (first, gap) = ("source", "receiver")[end], found[0]
        places = ", ".join(f"{own[near, 0]:.7g}" for near, _ in found[:8])
        yield (
            f"{counted(len(found), name)}, at x {places}, cannot be so far above or below the "
            f"stations nearby: on line {picks.lines[first]}, {picks.frame.second} "
            f"{own[first, -1]:.7g} is {gap:.3g} {picks.frame.length_unit} off, which its time does "
            f"not allow. Correct the heights, or if all are on the ground, give --ground FILE "
            f"--{name}-depth 0"
        )


def _slope(picks: Picks) -> Iterator[str]:
    """Ground so steep that it matters how positions were measured, where nothing says."""
    site = picks.site
    says_how = picks.reading.positions or _SAYS_HOW.search(str(picks.remarks.headings))
    if site.layout != "line" or says_how or site.track or site.water or any(_afloat(picks)):
        return
    x, height = picks.stations[on_ground(picks.stations, picks.frame.up)].T
    height = height if site.ground is None else np.interp(x, *site.ground.T)
    longer = np.hypot(np.diff(x), np.diff(height)).sum() / (np.ptp(x) or np.inf) - 1
    if longer > _TAPE_MATTERS:
        yield (
            f"Positions are taken as level. If they were taped along this slope, velocities come "
            f"out {longer:.0%} too high. Say which, with --positions taped or --positions level."
        )


def _is_plausible(velocity: float, length: str, time: str) -> bool:
    """Whether these units would make it a seismic or a radar velocity."""
    return any(low <= velocity * METRES[length] / SECONDS[time] <= up for low, up in _PLAUSIBLE)


def doubtful_picks(picks: Picks) -> Bools:
    """Those that a doubt names, for an odd apparent velocity or repeat: shape (pick,)."""
    return _is_outlier(picks) | _is_odd_repeat(picks)


def site_cautions(picks: Picks) -> list[Caution]:
    """The first sign, if there is one, that the site is not as it was taken to be."""
    if picks.site.layout == "volume":
        return []
    signs = _diving(picks) if picks.site.layout == "map" else [*_afloat(picks), *_late_onset(picks)]
    return list(signs)[:1]


def _units(picks: Picks) -> Iterator[str]:
    """Units that were assumed, or that give a velocity which no wave has."""
    length, time = picks.frame.length_unit, picks.frame.time_unit
    velocity, assumed = np.median(picks.apparent_velocities), picks.remarks.assumed_units
    taken = " and ".join(f"{kind} in {unit}" for kind, unit in assumed.items())
    opening = f"No unit is given, so we assume {taken}. The median" if assumed else "The median"
    speed = f"{velocity * METRES[length] / SECONDS[time]:.4g} m/s"
    if not _is_plausible(velocity, length, time):
        lengths = () if picks.frame.is_geographic else ("m", "km")
        cures = [("time", each) for each in SECONDS if _is_plausible(velocity, length, each)]
        cures += [("length", each) for each in lengths if _is_plausible(velocity, each, time)]
        advice = (f"If {kind}s are in {unit}, give --{kind}-unit {unit}." for kind, unit in cures)
        cure = " ".join(advice) or "Check the units."
        fault = "which suits neither seismic waves nor radar"
        yield f"{opening} apparent velocity is {speed}, {fault}. {cure}"
    elif assumed:
        flags = " and ".join(f"--{kind}-unit" for kind in assumed)
        yield f"{opening} apparent velocity is then {speed}; if that is wrong, give {flags}."


def _odd_times(picks: Picks) -> Iterator[str]:
    """Times that do not grow with distance, and single picks that stand out."""
    times, distances = picks.times, picks.distances
    can_tell = times.size >= FEWEST_PICKS and distances.max() >= 2 * distances.min()
    if can_tell and not (np.ptp(times) > 0 and np.corrcoef(distances, times)[0, 1] > 0.5):
        yield (
            "Time hardly grows with distance. Are the columns mixed up, are there positions where "
            "indices belong, or are these clock times?"
        )
    if lines := picks.lines[_is_outlier(picks)].tolist():
        yield (
            f"The apparent velocity of {counted(len(lines), 'pick')} is over four times faster or "
            f"slower than that of most: {listed_lines(lines)}. They are kept."
        )
    if lines := picks.lines[_is_odd_repeat(picks)].tolist():
        where = listed_lines(lines)
        yield f"Repeated or reciprocal picks disagree widely on {where}. They are kept."


def _is_outlier(picks: Picks) -> Bools:
    low, high = np.percentile(picks.apparent_velocities, [10, 90])
    return (picks.apparent_velocities < low / 4) | (picks.apparent_velocities > high * 4)


def _is_odd_repeat(picks: Picks) -> Bools:
    """Repeats that differ by over a fifth of their time, and by far more than any stated error."""
    allowed = np.maximum(0.1 * picks.link_means, 0 if picks.errors is None else 3 * picks.errors)
    return np.abs(picks.times - picks.link_means) > allowed


def _scatter(picks: Picks, labels: Mapping[str, np.ndarray]) -> Iterator[str]:
    """Repeats that scatter far beyond their errors, or that some column splits into two sets."""
    counts = np.bincount(picks.links)
    if np.sum(counts > 1) < _FEWEST_REPEATS:
        return
    repeated = counts[picks.links] > 1
    sizes = counts[picks.links][repeated]
    departures = (picks.times - picks.link_means)[repeated] * np.sqrt(sizes / (sizes - 1))
    shares = {name: _share_explained(departures, cells[repeated]) for name, cells in labels.items()}
    cure = "Are the errors too small, or are two surveys mixed?"
    if is_split := max(shares.values(), default=0) > _SPLITS:
        column = max(shares, key=shares.__getitem__)
        values = list(dict.fromkeys(labels[column][repeated].tolist()))
        flag = f"{column}={values[0]}"
        example = shlex.join([flag]) if flag.isprintable() and len(flag) < 80 else "COLUMN=VALUE"
        cure = (
            f"The column {quoted(column)} splits them, into {', '.join(map(quoted, values[:5]))}. "
            f"To invert one set, give --where {example}."
        )
    if picks.errors is not None:
        scaled = departures / picks.errors[repeated]
        # By the median, so that a few wild picks do not count.
        if np.median(np.abs(scaled)) / 0.6745 >= 2 + 6 / np.sqrt(scaled.size):
            scatter = np.sqrt(np.mean(scaled**2))
            yield f"Repeated picks scatter by {scatter:.2g} times their errors. {cure}"
    elif is_split and departures.size >= 8 * _FEWEST_REPEATS:
        yield f"Repeated picks differ systematically. {cure}"


def _share_explained(values: Floats, labels: np.ndarray) -> float:
    """Of the sum of squares of `values[pick]`, by their mean for each of a few labels."""
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.size > values.size / 4 or not values.any():
        return 0.0
    return float(np.sum(np.bincount(group, values) ** 2 / counts) / np.sum(values**2))


def _errors(picks: Picks) -> Iterator[str]:
    """Errors too large to be in the unit of the times."""
    if picks.errors is not None and np.median(picks.errors / picks.times) >= 0.5:
        yield "The errors are about as large as the times. Are they in another unit, or relative?"


def _projection(picks: Picks) -> Iterator[str]:
    """Note how much the map distorts, and doubt it if paths stray far from their geodesics."""
    if not picks.frame.is_geographic:
        return
    detours = picks.frame.detours(*picks.stations[picks.pairs.T])
    picks.remarks.notes.append(
        f"Mercator's projection changes distances by {picks.stretch.min() - 1:+.1%} to "
        f"{picks.stretch.max() - 1:+.1%}; each time is scaled to cancel that distortion. Straight "
        f"lines stray from geodesics by {np.median(detours):.2g} {picks.frame.length_unit} "
        f"(median) and {detours.max():.2g} at most."
    )
    if not np.max(detours / picks.distances) < 0.05:
        yield (
            "Some paths stray from their geodesics by over 5 % of their length. "
            "Project the stations yourself (near a pole, stereographically), and give x and y."
        )


def _drawn_ground(picks: Picks) -> Iterator[str]:
    """Where ground that is drawn through a line's stations may be wrong."""
    site, unit = picks.site, picks.frame.length_unit
    if site.layout != "line" or site.ground is not None or any(_afloat(picks)):
        return
    exposed, receivers = on_ground(picks.stations, picks.frame.up), np.unique(picks.pairs[:, 1])
    in_holes = np.concatenate([np.zeros(0, int), *site.holes])
    x, height = picks.stations[exposed].T
    slopes = np.abs(np.diff(height) / np.diff(x))
    ends = [(slopes[:4], x[0]), (slopes[-4:], x[-1])] if slopes.size > 8 else []
    if (buried := np.setdiff1d(receivers[~exposed[receivers]], in_holes)).size:
        yield (
            f"The ground is drawn over {counted(buried.size, 'receiver')}, from x "
            f"{picks.stations[buried[0], 0]:.7g} {unit}, that seem to be buried. If they stand in "
            "a gorge or under a cliff, give the ground with --ground FILE."
        )
    elif steep := [at for end, at in ends if end.min() > 1 > 3 * np.quantile(slopes, 0.4)]:
        yield (
            "The ground is drawn through steep stations at the end of the line, at x "
            f"{steep[0]:.7g} {unit}. If they lie in a well, give the ground with --ground FILE."
        )


def _diving(picks: Picks) -> Iterator[Caution]:
    """Rays that leave the plane of a map."""
    stations, metres = picks.geometry.stations, METRES[picks.frame.length_unit]
    if rays_dive(stations, picks.distances, picks.times, metres):
        yield Caution(
            f"apparent velocity rises {velocity_rise(picks.distances, picks.times):.2g} times with "
            "offset, so the rays dive, and a map cannot be trusted",
            "Only a large delay in every pick would look the same. Give --layout volume for "
            "the ground beneath the stations, or --layout line if they follow one line.",
        )


def _afloat(picks: Picks) -> Iterator[Caution]:
    """Sources that all lie above a row of receivers."""
    up = picks.frame.up
    sources, receivers = (picks.stations[np.unique(end)] for end in picks.pairs.T)
    if picks.site.ground is not None or len(receivers) < 3 or not is_gentle_line(receivers, up):
        return
    x, height = receivers.T
    between = sources[(x.min() <= sources[:, 0]) & (sources[:, 0] <= x.max())]
    above = -depths_below(receivers, between, up)
    # Ground may bulge between two receivers, but hardly at every shot.
    least = 0.1 * np.median(np.diff(x)) + np.median(np.abs(np.diff(height, 2)))
    if above.size >= 2 and above.min() > least and np.median(above) < 0.5 * np.ptp(x):
        yield Caution(
            f"the sources lie {np.median(above):.3g} {picks.frame.length_unit} above the "
            "receivers, as in water over a cable on the bed",
            f"{_GIVE_WATER}. If ground lies between them, give --ground FILE alone.",
        )


def _late_onset(picks: Picks) -> Iterator[Caution]:
    """Times that do not fall toward zero at zero offset."""
    onset, unit = Onset.of(picks.distances, picks.times), picks.frame.time_unit
    if picks.site.layout != "line" or picks.site.water or not onset:
        return
    late, usual = onset.intercept, np.median(picks.times)
    noise = 0 if picks.errors is None else np.median(picks.errors)
    # A late clock or a slow top is the inversion's to weigh, and no water lies on a hillside.
    x, height = picks.stations[np.unique(picks.pairs[:, 1])].T
    is_water = onset.steepen and late > 0.15 * usual and np.ptp(height) < _LEVEL * np.ptp(x)
    if (is_water or late * SECONDS[unit] > _DEEP_WATER) and late > max(onset.time / 2, 5 * noise):
        yield Caution(
            f"times fall only to {picks.time_unit.words(late)} at zero offset, as if the clock "
            "were late, or water lay between the sources and the receivers",
            "Check time zero. For water, give --ground FILE for the bed and --water VELOCITY. For "
            "deep shots or geophones, give --source-depth and --receiver-depth.",
        )
