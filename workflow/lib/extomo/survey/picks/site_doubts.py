"""Signs that the site is not as it was taken to be. Each spoils the result if it is right."""

from collections.abc import Iterator

import numpy as np

from extomo.support.units import METRES, SECONDS
from extomo.support.words import Caution, counted
from extomo.survey.picks.moveout import Onset, velocity_rise
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.surface import is_gentle_line, on_ground
from extomo.survey.picks.volume import rays_dive

_DEEP_WATER = 0.15  # s: no weathered layer delays the nearest picks so much
_GIVE_WATER = "If so, give --ground FILE for the bed and --water VELOCITY"


def site_cautions(picks: Picks) -> list[Caution]:
    by_layout = {"map": (_diving,), "volume": ()}
    checks = by_layout.get(picks.site.layout, (_shots_afloat, _late_onset))
    return [caution for check in checks for caution in check(picks)][:1]


def ground_doubt(picks: Picks) -> str | None:
    """Where ground that is drawn through a line's stations may be wrong."""
    site, up, unit = picks.site, picks.frame.up, picks.frame.length_unit
    if site.layout != "line" or site.ground is not None or any(_shots_afloat(picks)):
        return None
    exposed, receivers = on_ground(picks.stations, up), np.unique(picks.pairs[:, 1])
    in_holes = np.concatenate([np.zeros(0, int), *site.holes])
    if (buried := np.setdiff1d(receivers[~exposed[receivers]], in_holes)).size:
        return (
            f"The ground is drawn over {counted(buried.size, 'receiver')}, from x "
            f"{picks.stations[buried[0], 0]:.7g} {unit}, that seem to be buried. If they stand in "
            "a gorge or under a cliff, give the ground with --ground FILE."
        )
    x, height = picks.stations[exposed].T
    slopes = np.abs(np.diff(height) / np.diff(x))
    for end, at in ((slopes[:4], x[0]), (slopes[-4:], x[-1])):
        if slopes.size > 8 and end.min() > 1 > 3 * np.quantile(slopes, 0.4):
            return (
                f"The ground is drawn through steep stations at the end of the line, at x {at:.7g} "
                f"{unit}. If they lie in a well, give the ground with --ground FILE."
            )
    return None


def _diving(picks: Picks) -> Iterator[Caution]:
    stations, metres = picks.geometry.stations, METRES[picks.frame.length_unit]
    if rays_dive(stations, picks.distances, picks.times, metres):
        rise = velocity_rise(picks.distances, picks.times)
        yield Caution(
            f"apparent velocity rises {rise:.2g} times with offset, so the rays dive, and a map "
            "cannot be trusted",
            "Only a large delay in every pick would look the same. Give --layout volume for "
            "the ground beneath the stations, or --layout line if they follow one line.",
        )


def _shots_afloat(picks: Picks) -> Iterator[Caution]:
    """Sources that all lie above a row of receivers."""
    up = picks.frame.up
    sources, receivers = (picks.stations[np.unique(end)] for end in picks.pairs.T)
    if picks.site.ground is not None or len(receivers) < 3 or not is_gentle_line(receivers, up):
        return
    x, height = receivers.T
    between = sources[(x.min() <= sources[:, 0]) & (sources[:, 0] <= x.max())]
    above = up * (between[:, 1] - np.interp(between[:, 0], x, height))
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
    late, noise = onset.intercept, 0 if picks.errors is None else np.median(picks.errors)
    usual = np.median(picks.times)
    is_near = onset.distance < 0.06 * picks.distances.max()
    # Thin slow cover is late as well, if no receiver is near enough to show its direct wave.
    is_plain = is_near and late > 0.75 * onset.time and late > 0.5 * usual
    is_water = (
        (onset.steepen and late > 0.15 * usual) or is_plain or late * SECONDS[unit] > _DEEP_WATER
    )
    if is_water and late > max(onset.time / 2, 5 * noise):
        yield Caution(
            f"times fall only to {late:.3g} {unit} at zero offset, as if water lay between the "
            "sources and the receivers",
            f"{_GIVE_WATER}, or --source-depth and --receiver-depth. Deep shots, a late trigger or "
            "thick slow cover would look much the same.",
        )
