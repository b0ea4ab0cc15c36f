"""The site: its layout, which is decided here and nowhere else, and any ground or water."""

from dataclasses import dataclass
from typing import Literal, cast

import numpy as np

from extomo.geometry.frame import Frame
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.support.words import counted
from extomo.survey.options import Reading
from extomo.survey.picks.ground import NEAR_GROUND, depths_below, water_velocity
from extomo.survey.picks.moveout import FEWEST_PICKS, SOME_RISE, velocity_rise
from extomo.survey.picks.surface import boreholes, is_gentle_line, on_surface
from extomo.survey.picks.track import Track
from extomo.survey.picks.volume import under_open_sky

LayoutName = Literal["line", "boreholes", "map", "volume"]
_FEWEST_ON_LINE, _LEAST_ALONG_GROUND = 6, 0.25  # stations, and a share of the picks
_SHOT_HOLE = 0.08  # the deepest, as a share of an array's width
_FLATTEST_HOLE = 0.45  # fall over run


@dataclass(frozen=True, eq=False)
class Site:
    """In the survey's units. `holes` has the stations of each borehole.

    `ground[point, coordinate]` is in those of the stations, and `water` is a velocity. A volume
    `is_array` if its stations mostly stand on the ground, as those of a line do.
    """

    layout: LayoutName
    reason: str
    holes: tuple[Ints, ...] = ()
    track: Track | None = None
    ground: Floats | None = None
    water: float | None = None
    water_level: float | None = None
    is_array: bool = False

    @property
    def is_surface(self) -> bool:
        """Whether rays mostly leave the ground, dive, and come back."""
        return self.layout == "line" or self.is_array


def settle_site(
    stations: Floats,
    pairs: Ints,
    times: Floats,
    frame: Frame,
    track: Track | None,
    ground: Floats | None,
    options: Reading,
) -> Site:
    """`stations[station, 2]` are in the plane that was chosen, and `pairs[pick, 2]` index them."""
    asked, x = f"as --layout {options.layout} asks" * bool(options.layout), stations[:, 0]
    if frame.is_volume:
        return _volume_site(stations, pairs, frame.up, ground, asked)
    if not frame.is_section:
        asked = asked or "as --vertical none asks" * (options.vertical == "none")
        return Site("map", asked or "since the stations spread over a level plane")
    if options.layout == "line" and np.ptp(x) == 0:
        raise InputError("--layout line: every station has the same x, as in one borehole")
    dives = velocity_rise(frame.distances(*stations[pairs.T]), times) > SOME_RISE
    exposed, holes = on_surface(stations, frame.up), boreholes(stations, frame.up)
    # A face too steep for `on_surface` looks like one leaning hole, but its rays dive.
    is_face = [hole.size for hole in holes] == [x.size] and np.unique(x).size == x.size
    if ground is None and is_face and (dives or options.layout == "line"):
        ground = stations
    if ground is not None:
        near = depths_below(ground, stations, frame.up) <= NEAR_GROUND * np.ptp(x)
        exposed = near | (exposed & is_gentle_line(stations, frame.up))
    elif options.layout != "line" and (strings := _two_leaning_holes(stations, pairs)):
        exposed, holes = np.zeros(x.size, bool), strings
    holes = [hole for hole in holes if exposed[hole].mean() < 0.5]

    layout, reason = "boreholes", "since the rays cross between stations far above one another"
    if holes:
        reason = f"since {sum(map(len, holes)):,} stations lie in {counted(len(holes), 'hole')}"
    if _is_line(stations, pairs, exposed, frame.up, is_plain=dives or ground is not None):
        where = "lie on the bed or in the water" if options.water else "follow the ground"
        wells = f", with {counted(len(holes), 'well')} beneath them" * bool(holes)
        layout, reason = "line", f"since {exposed.sum():,} stations {where}{wells}"
    water = water_velocity(options, frame), options.water_level
    name = cast(LayoutName, options.layout or layout)
    return Site(name, asked or reason, tuple(holes), track, ground, *water)


def _volume_site(stations: Floats, pairs: Ints, up: int, ground: Floats | None, asked: str) -> Site:
    exposed = under_open_sky(stations, up)
    holes = [hole for hole in boreholes(stations, up) if exposed[hole].mean() < 0.5]
    exposed = under_open_sky(stations, up, _SHOT_HOLE * np.ptp(stations[:, :2], axis=0).max())
    is_array = exposed[pairs].all(axis=1).mean() >= _LEAST_ALONG_GROUND
    is_array &= exposed.sum() >= min(_FEWEST_ON_LINE, len(stations))
    reason = "since the stations spread in x, y and z"
    if is_array:
        wells = f", with {counted(len(holes), 'well')} beneath them" * bool(holes)
        why = "" if holes or np.ptp(stations[:, 2]) else ", and the rays dive"
        reason = f"since {exposed.sum():,} stations spread over the ground{why}{wells}"
    elif len(holes) > 1:
        reason = f"since the stations lie in {len(holes)} upright strings that share no plane"
    return Site("volume", asked or reason, tuple(holes), ground=ground, is_array=bool(is_array))


def _two_leaning_holes(stations: Floats, pairs: Ints) -> list[Ints]:
    """The sources and the receivers, if they form two steep strings that keep well apart."""
    strings = [np.unique(end) for end in pairs.T]
    sources, receivers = (stations[each] @ [1, 1j] for each in strings)
    for string in (sources, receivers):
        is_steep = np.ptp(string.imag) > _FLATTEST_HOLE * np.ptp(string.real)
        if string.size < 3 or not is_steep or np.unique(string.imag).size < string.size:
            return []
        if np.ptp(string.real) > 0 and abs(np.corrcoef(string.real, string.imag)[0, 1]) < 0.95:
            return []
    gap = np.median(np.abs(sources[:200, None] - receivers).min(axis=1))
    is_apart = gap > 0.15 * abs(np.ptp(receivers.real) + 1j * np.ptp(receivers.imag))
    # Shots off the ends of a steep line are far from the receivers too, but in line with them.
    spread = np.linalg.svd(stations - stations.mean(axis=0), compute_uv=False)
    is_beside = spread[1] > 0.12 * spread[0]
    return sorted(strings, key=lambda each: stations[each, 0].mean()) * bool(is_apart and is_beside)


def _is_line(stations: Floats, pairs: Ints, exposed: Bools, up: int, is_plain: bool) -> bool:
    """Whether rays mostly leave the ground and come back, on any slope and beside any well.

    On steep ground that `is_plain`, or else sources must stand among the receivers.
    """
    x, height = stations.T
    if exposed.mean() >= 0.8 and np.ptp(x) > 0:
        sources, receivers = x[pairs.T]
        mingle = max(sources.min(), receivers.min()) < min(sources.max(), receivers.max())
        return is_plain or is_gentle_line(stations, up) or (len(pairs) >= FEWEST_PICKS and mingle)
    if exposed.sum() < _FEWEST_ON_LINE:
        return False
    order = np.argsort(x[exposed])
    deepest = np.max(up * (np.interp(x, x[exposed][order], height[exposed][order]) - height))
    along_ground = exposed[pairs].all(axis=1).mean()
    return bool(along_ground >= _LEAST_ALONG_GROUND and np.ptp(x[exposed]) >= deepest)
