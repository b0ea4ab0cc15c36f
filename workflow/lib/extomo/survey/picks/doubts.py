"""Signs that a file which reads well is still not what its owner meant."""

from collections.abc import Mapping
from functools import partial

import numpy as np

from extomo.support.arrays import Bools, Floats
from extomo.support.shell import for_shell
from extomo.support.units import METRES, SECONDS
from extomo.support.words import counted, listed_lines, quoted
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.site_doubts import ground_doubt, site_cautions

# In m/s: from shear waves in soft soil to the deep mantle, and radar from water to air.
_PLAUSIBLE = ((40.0, 1.5e4), (3e7, 3.1e8))
_FEWEST_REPEATS = 3
_SPLITS = 0.4  # of the repeats' variance, for a column to be named


def add_doubts(picks: Picks, labels: Mapping[str, np.ndarray]) -> None:
    """Run every check, and add what it doubts to `picks.remarks`.

    `labels` hold the text for each pick in the columns that have no role.
    """
    scatter = partial(_scatter, labels=labels)
    checks = (_units, _moveout, _outliers, _repeats, scatter, _errors, _projection, ground_doubt)
    for check in checks:
        if doubt := check(picks):
            picks.remarks.doubts.append(doubt)
    picks.remarks.doubts += map(str, site_cautions(picks))


def repeat_scatter(picks: Picks) -> float | None:
    """The standard deviation of repeats and reciprocals about their mean, in the unit of time."""
    counts = np.bincount(picks.links)
    if counts.max() == 1:
        return None
    departures = picks.times - (np.bincount(picks.links, picks.times) / counts)[picks.links]
    return float(np.sqrt(np.sum(departures**2) / np.sum(counts - 1)))


def doubtful_picks(picks: Picks) -> Bools:
    """Those that a doubt names, for an odd apparent velocity or repeat: shape (pick,)."""
    return _is_outlier(picks) | _is_odd_repeat(picks)


def _is_outlier(picks: Picks) -> Bools:
    velocities = picks.apparent_velocities
    low, high = np.percentile(velocities, [10, 90])
    return (velocities < low / 4) | (velocities > high * 4)


def _is_odd_repeat(picks: Picks) -> Bools:
    means = (np.bincount(picks.links, picks.times) / np.bincount(picks.links))[picks.links]
    allowed = np.maximum(0.1 * means, 0 if picks.errors is None else 3 * picks.errors)
    return np.abs(picks.times - means) > allowed


def _units(picks: Picks) -> str | None:
    """Units that were assumed, or that give a velocity which no wave has."""
    frame, assumed = picks.frame, picks.remarks.assumed_units
    velocity = float(np.median(picks.apparent_velocities))

    def metres_a_second(length: str, time: str) -> float:
        """The median apparent velocity in m/s, were these the units."""
        return velocity * METRES[length] / SECONDS[time]

    def plausible(length: str, time: str) -> bool:
        """Whether these units give a seismic or a radar velocity."""
        return any(low <= metres_a_second(length, time) <= high for low, high in _PLAUSIBLE)

    taken = " and ".join(f"{kind} in {unit}" for kind, unit in assumed.items())
    speed = f"{metres_a_second(frame.length_unit, frame.time_unit):.4g} m/s"
    if plausible(frame.length_unit, frame.time_unit):
        flags = " and ".join(f"--{kind}-unit" for kind in assumed)
        implied = f"The median apparent velocity is then {speed}; if that is wrong, give {flags}."
        return f"No unit is given, so we assume {taken}. {implied}" if assumed else None
    cures = [f"--time-unit {time}" for time in SECONDS if plausible(frame.length_unit, time)]
    if not frame.is_geographic:
        cures += [
            f"--length-unit {each}" for each in ("m", "km") if plausible(each, frame.time_unit)
        ]
    return (
        f"No unit is given, so we assume {taken}. " * bool(assumed)
        + f"The median apparent velocity is {speed}, which suits neither seismic waves nor radar. "
        + (f"It would with {' or '.join(cures)}." if cures else "Check the units.")
    )


def _moveout(picks: Picks) -> str | None:
    """Times that do not grow with distance."""
    if len(picks.times) < 10 or picks.distances.max() < 2 * picks.distances.min():
        return None
    if np.ptp(picks.times) > 0 and np.corrcoef(picks.distances, picks.times)[0, 1] > 0.5:
        return None
    return (
        "Time hardly grows with distance. Are the columns mixed up, are there positions where "
        "indices belong, or are these clock times?"
    )


def _outliers(picks: Picks) -> str | None:
    """Picks whose apparent velocity is far from that of most."""
    lines = picks.lines[_is_outlier(picks)].tolist()
    if not lines:
        return None
    return (
        f"The apparent velocity of {counted(len(lines), 'pick')} is over four times faster or "
        f"slower than that of most: {listed_lines(lines)}. They are kept."
    )


def _repeats(picks: Picks) -> str | None:
    """Repeats that differ by over a fifth of their time, and by far more than any stated error."""
    lines = picks.lines[_is_odd_repeat(picks)].tolist()
    if not lines:
        return None
    return f"Repeated or reciprocal picks disagree widely on {listed_lines(lines)}. They are kept."


def _scatter(picks: Picks, labels: Mapping[str, np.ndarray]) -> str | None:
    """Repeats that scatter far beyond their errors, or that some column splits into two sets."""
    counts = np.bincount(picks.links)
    repeated = counts[picks.links] > 1
    if np.sum(counts > 1) < _FEWEST_REPEATS:
        return None
    departures = picks.times - (np.bincount(picks.links, picks.times) / counts)[picks.links]
    departures = (departures * np.sqrt(counts / np.maximum(counts - 1, 1))[picks.links])[repeated]
    explained = {
        name: _share_explained(departures, cells[repeated]) for name, cells in labels.items()
    }
    column = max(explained, key=explained.__getitem__, default="")
    is_split = explained.get(column, 0) > _SPLITS
    if picks.errors is None:
        if not (is_split and departures.size >= 8 * _FEWEST_REPEATS):
            return None
        doubt = "Repeated picks differ systematically."
    else:
        # By the median, so that a few wild picks do not count.
        times = np.median(np.abs(departures) / picks.errors[repeated]) / 0.6745
        if times < 2 + 6 / np.sqrt(departures.size):
            return None
        scatter = np.sqrt(np.mean((departures / picks.errors[repeated]) ** 2))
        doubt = f"Repeated picks scatter by {scatter:.2g} times their errors."
    if not is_split:
        return f"{doubt} Are the errors too small, or are two surveys mixed?"
    values = list(dict.fromkeys(labels[column][repeated].tolist()))
    some = ", ".join(map(quoted, values[:5]))
    flag = f"{column}={values[0]}"
    example = for_shell([flag]) if flag.isprintable() and len(flag) < 80 else "COLUMN=VALUE"
    return (
        f"{doubt} The column {quoted(column)} splits them, into {some}. "
        f"To invert one set, give --where {example}."
    )


def _share_explained(values: Floats, labels: np.ndarray) -> float:
    """Of the sum of squares of `values[pick]`, by their mean for each of a few labels."""
    _, group, counts = np.unique(labels, return_inverse=True, return_counts=True)
    if counts.size > values.size / 4 or not values.any():
        return 0.0
    return float(np.sum(np.bincount(group, values) ** 2 / counts) / np.sum(values**2))


def _errors(picks: Picks) -> str | None:
    """Errors too large to be in the unit of the times."""
    if picks.errors is None or np.median(picks.errors / picks.times) < 0.5:
        return None
    return "The errors are about as large as the times. Are they in another unit, or relative?"


def _projection(picks: Picks) -> str | None:
    """Note how much the map distorts, and doubt it if paths stray far from their geodesics."""
    if not picks.frame.is_geographic:
        return None
    detours = picks.frame.detours(*picks.stations[picks.pairs.T])
    picks.remarks.notes.append(
        f"Mercator's projection changes distances by {picks.stretch.min() - 1:+.1%} to "
        f"{picks.stretch.max() - 1:+.1%}; each time is scaled to cancel that distortion. Straight "
        f"lines stray from geodesics by {np.median(detours):.2g} {picks.frame.length_unit} "
        f"(median) and {detours.max():.2g} at most."
    )
    if np.max(detours / picks.distances) < 0.05:
        return None
    return (
        "Some paths stray from their geodesics by over 5 % of their length. "
        "Project the stations yourself (near a pole, stereographically), and give x and y."
    )
