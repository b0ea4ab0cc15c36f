"""`--ground`, `--water` and the instruments' depths: where they put the ground and the stations."""

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table.remarks import Remarks
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.support.units import METRES, SECONDS
from extomo.survey.options import BED, SITE, Reading
from extomo.survey.picks.moveout import Onset
from extomo.survey.picks.plane import Plane
from extomo.survey.picks.site_files import read_ground
from extomo.survey.picks.surface import is_gentle_line, on_surface
from extomo.survey.picks.volume import ground_through

NEAR_GROUND = 0.02  # a share of the survey's size
_IN_WATER = ((1000.0, 2000.0), (2e7, 5e7))  # m/s


def ground_and_heights(
    plane: Plane, frame: Frame, times: Floats, options: Reading, remarks: Remarks
) -> tuple[Floats | None, Floats]:
    """Any ground that the flags give, and `points[end, pick, coordinate]` as they place them."""
    depths = [options.source_depth, options.receiver_depth]
    for flag in SITE[1:]:
        if getattr(options, flag) is not None and not frame.has_depth:
            raise InputError(
                f"--{flag.replace('_', '-')}: this survey is read as a map; give --layout line"
            )
    if options.water and frame.is_volume:
        raise InputError("--water: only a section takes it, and this survey is a volume")
    points, up = plane.points.copy(), frame.up
    if options.water_level is not None and not options.water:
        raise InputError("--water-level: give its velocity too, with --water")
    # The water's surface is at zero, unless the stations stand above that, as on a river.
    surface = up * max(np.max(up * points[..., -1]), 0) * bool(options.water)
    surface = surface if options.water_level is None else options.water_level
    ground = None
    if options.ground:
        ground = read_ground(options.ground, frame, plane.track, surface, remarks)
    if BED in depths and ground is None:
        raise InputError(f"a depth of {BED} needs --ground FILE, to say where that is")
    if ground is not None and not points[..., -1].any():
        depths = _usual_depths(points, times, depths, bool(options.water), remarks)
    for end, depth in zip(points, depths, strict=True):
        if ground is not None and (depth == BED or (depth is not None and not options.water)):
            end[:, -1] = height_of(ground, end)
        if depth is not None and depth != BED:
            end[:, -1] = (surface if options.water else end[:, -1]) - up * float(depth)
    if options.water and ground is None:
        ground = _bed_through_stations(points, up, remarks)
    if options.ground and ground is not None:
        _check_ground(ground, np.unique(np.concatenate(points), axis=0), frame, options, remarks)
    return ground, points


def _usual_depths(
    points: Floats, times: Floats, depths: list[float | str | None], is_wet: bool, said: Remarks
) -> list[float | str | None]:
    """For stations with no heights. At sea, late first times put the fewer end on the bed."""
    usual: list[float | str] = [0.0, 0.0]
    if is_wet and depths == [None, None]:
        onset = Onset.of(np.abs(points[1, :, 0] - points[0, :, 0]), times)
        fewer = int(np.argmin([np.unique(end[:, 0]).size for end in points]))
        if onset and onset.intercept > onset.time / 3:
            usual[fewer] = BED
        where = [f"on the {BED if each == BED else 'surface'}" for each in usual]
        said.doubts.append(
            f"The file has no heights, so its sources are put {where[0]} and its receivers "
            f"{where[1]}. If they were not, give --source-depth and --receiver-depth."
        )
    return [usual[end] if depth is None else depth for end, depth in enumerate(depths)]


def _bed_through_stations(points: Floats, up: int, remarks: Remarks) -> Floats:
    """Through the sources or the receivers, whichever lie deeper."""
    heights = np.mean(up * points[..., 1], axis=1)
    if np.isclose(*heights):
        raise InputError("--water: give the bed too, with --ground FILE")
    lower = int(heights.argmin())
    remarks.notes.append(
        f"The bed is drawn through the {('sources', 'receivers')[lower]}; --ground gives another."
    )
    stations = np.unique(points[lower], axis=0)
    return stations[on_surface(stations, up)]


def _check_ground(
    ground: Floats, stations: Floats, frame: Frame, options: Reading, remarks: Remarks
) -> None:
    x, unit, size = stations[:, 0], frame.length_unit, np.ptp(stations, axis=0).max()
    for axis, given, own in zip(frame.axes[:-1], ground.T, stations.T, strict=False):
        beyond = max(given.min() - own.min(), own.max() - given.max())
        spans = f"{options.ground} runs from {axis} {given.min():.8g} to {given.max():.8g} {unit}"
        if own.max() < given.min() or given.max() < own.min():
            raise InputError(
                f"--ground: {spans}, and the stations from {own.min():.8g} to {own.max():.8g}"
            )
        if beyond > 0.05 * size:
            how = " level" * frame.is_section
            remarks.doubts.append(f"{spans}. It is continued{how} for {beyond:.3g} {unit}.")
    above = -depths_below(ground, stations, frame.up)
    if above.max() > NEAR_GROUND * size and not options.water:
        raise InputError(
            f"--ground: the station at x {x[above.argmax()]:.8g} is {above.max():.3g} {unit} above "
            f"the ground of {options.ground}; check its datum and unit"
            + ", or give --water VELOCITY"
            * frame.is_section
        )
    is_flat = np.ptp(above) < 0.1 * size if frame.is_volume else is_gentle_line(stations, frame.up)
    if -above.max() > (NEAR_GROUND if is_flat else 0.5) * size:
        remarks.doubts.append(
            f"Every station is over {-above.max():.3g} {unit} below the ground of "
            f"{options.ground}. Has it the same datum, and does it point the same way?"
        )
    if above.min() > size:
        remarks.doubts.append(
            f"Every station floats over {above.min():.3g} {unit} above the bed of "
            f"{options.ground}. Has it the same datum?"
        )


def depths_below(ground: Floats, stations: Floats, up: int) -> Floats:
    return up * (height_of(ground, stations) - stations[:, -1])


def height_of(ground: Floats, points: Floats) -> Floats:
    """The last coordinate of the `ground`, above or beneath each of `points[point, coordinate]`."""
    if ground.shape[1] == 2:
        return np.interp(points[:, 0], *ground.T)
    plan, which = np.unique(points[:, :2], axis=0, return_inverse=True)
    return ground_through(ground)(plan)[which]


def water_velocity(options: Reading, frame: Frame) -> float | None:
    if not options.water:
        return None
    length, time = frame.length_unit, frame.time_unit
    [velocity] = options.water.in_units(length, time)
    in_si = velocity * METRES[length] / SECONDS[time]
    if not any(low <= in_si <= high for low, high in _IN_WATER):
        raise InputError(
            f"--water: {in_si:.4g} m/s is no velocity of sound or radar in water. It is in the "
            f"survey's own units, {length}/{time}, unless one follows it, as in --water 1480 m/s"
        )
    return velocity
