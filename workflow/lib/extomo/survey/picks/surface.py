"""Which stations stand on the ground, lie in boreholes or go round an object; and that ground.

Points have shape (point, 2) in a section and (point, 3) in a volume. Their last coordinate is the
vertical, and `up` is 1 if it points up and -1 if it points down.
"""

from collections.abc import Callable

import numpy as np
import scipy  # which loads its parts on first use

from extomo.support.arrays import Bools, Floats, Ints

LARGEST_OBJECT = 3.0  # m: a ring of stations up to this wide is taken to be round a solid
_STEEPEST_SLOPE, _STEEPEST_CLIFF = 2.0, 12.0  # rise over run
_FEWEST_IN_HOLE = 3
_ROUND = 0.4  # the least distance of a station from the middle, over the greatest
_WIDEST_GAP = np.radians(100)
_NEIGHBOURS = 24
_MOST_AT_ONCE = 1500  # points of the ground; beyond that, each place takes only its neighbours


def on_surface(points: Floats, up: int) -> Bools:
    """For stations (point, 2): whether none stands above each more steeply than ground can.

    A cliff is steeper, but beyond its foot the ground does not come back up, as it does at a hole.
    """
    x, height = points[:, 0], up * points[:, 1]
    from_left, from_right = _overhung(x, height, _STEEPEST_SLOPE)
    exposed = ~from_left & ~from_right
    sheer, order = np.any(_overhung(x, height, _STEEPEST_CLIFF), axis=0), np.argsort(x[exposed])
    open_x, open_height = x[exposed][order], height[exposed][order]
    beyond = np.searchsorted(open_x, x) - from_right
    has_foot = (beyond > 0) & (beyond < open_x.size - 1)
    beyond = np.clip(beyond, 0, open_x.size - 1)
    stays_low = open_height[beyond] - height < np.abs(open_x[beyond] - x) / 4
    return exposed | ((from_left ^ from_right) & ~sheer & has_foot & stays_low)


def _overhung(x: Floats, height: Floats, slope: float) -> tuple[Bools, Bools]:
    """Whether a station to the left, or to the right, stands above each at over this slope."""
    covered = np.zeros((2, x.size), dtype=bool)
    for row, side in zip(covered, (1, -1), strict=True):
        sweep = np.lexsort((-height, side * x))
        reach = height[sweep] + side * slope * (x[sweep] - x.min())
        row[sweep] = reach < np.maximum.accumulate(reach)
    return covered[0], covered[1]


def on_ground(points: Floats, up: int) -> Bools:
    """`on_surface`, less the top station of a well, where it lies below the others' ground."""
    exposed, (x, height) = on_surface(points, up), (points * [1, up]).T
    tops = np.zeros(len(points), dtype=bool)
    for top in np.flatnonzero(exposed):
        drop = height[top] - height[~exposed]
        beneath = drop > _STEEPEST_SLOPE * np.abs(x[~exposed] - x[top])
        # In a well, the stations beneath are nearer to its top than to any other on the surface.
        nearest = np.abs(x[~exposed][beneath, None] - x[exposed]).min(axis=1)
        tops[top] = np.sum(np.abs(x[~exposed][beneath] - x[top]) <= nearest) >= 2
    others = np.flatnonzero(exposed & ~tops)
    if not others.size:
        return exposed
    others = others[np.argsort(x[others])]
    level = np.interp(x, x[others], height[others])
    for top in np.flatnonzero(tops):
        # A valley's floor is ground all the same: the slope on one side leads down to it.
        for near in (others[x[others] < x[top]][-2:], others[x[others] > x[top]][:2]):
            if near.size == 2:
                reached = np.polyval(np.polyfit(x[near] - x[top], height[near], 1), 0)
                tops[top] &= abs(reached - height[top]) > (level[top] - height[top]) / 2
    return exposed & ~(tops & (height < level))


def is_gentle_line(points: Floats, up: int) -> bool:
    """Whether nearly all stations (point, 2) are on ground that is far longer than it is high."""
    x, height = points.T
    return bool(on_surface(points, up).mean() >= 0.8 and np.ptp(height) < 0.7 * np.ptp(x))


def under_open_sky(points: Floats, up: int, cover: float = 0.0) -> Bools:
    """In a volume: whether no station near each stands above it more steeply than ground can.

    One that is higher by only so much `cover` does not count.
    """
    x, y, z = np.moveaxis(points[_nearest(points, _NEIGHBOURS)] - points[:, None], -1, 0)
    return np.asarray(np.all(up * z <= np.maximum(_STEEPEST_SLOPE * np.hypot(x, y), cover), axis=1))


def _nearest(points: Floats, count: int) -> Ints:
    """Each point's neighbours, (point, count). A step aside counts as ten up or down."""
    squeezed = np.column_stack([10 * points[:, :-1], points[:, -1]])
    ranks = list(range(1, min(len(points), count) + 1))
    return scipy.spatial.KDTree(squeezed).query(squeezed, ranks)[1]


def boreholes(points: Floats, up: int) -> list[Ints]:
    """The stations of each, from left to right. Each station is joined to the next beneath it."""
    count, near = len(points), _nearest(points, 9)
    steps = points[near] - points[:, None]
    beneath = np.linalg.norm(steps[..., :-1], axis=-1) < -1.2 * up * steps[..., -1]
    upper = np.flatnonzero(beneath.any(axis=1))
    lower = near[upper, beneath[upper].argmax(axis=1)]
    links = scipy.sparse.coo_array((np.ones(upper.size), (upper, lower)), (count, count))
    labels = scipy.sparse.csgraph.connected_components(links, directed=False)[1]
    large = np.flatnonzero(np.bincount(labels) >= _FEWEST_IN_HOLE)
    holes = [np.flatnonzero(labels == label) for label in large]
    return sorted(holes, key=lambda hole: float(np.median(points[hole, 0])))


def as_ring(stations: Floats) -> Floats | None:
    """The stations in order round their middle, if they all lie on one loop."""
    low, spans = stations.min(axis=0), np.ptp(stations, axis=0)
    if len(stations) < 5 or spans.min() <= 0:
        return None
    around = ((stations - low) / spans - 0.5) @ [1, 1j]
    order, radii = np.argsort(np.angle(around)), np.abs(around)
    gaps = np.diff(angles := np.angle(around[order]), append=angles[0] + 2 * np.pi)
    # Stations scattered over an area zigzag, so that their loop is long.
    loop = np.abs(np.diff(around[order])).sum()
    is_loop = radii.min() > _ROUND * radii.max() and gaps.max() < _WIDEST_GAP and loop < 4.1
    return stations[order] if is_loop else None


def is_upright_ring(stations: Floats) -> bool:
    """Whether a section's stations (x, height) close round a tunnel or a pillar, or arch over one.

    Two holes make a loop too, but leave its bottom open and reach its upper corners. A line over a
    hill arches, but is far wider than it is high.
    """
    if (ring := as_ring(stations)) is None or len(ring) < 8:
        return False
    around = ((ring - ring.min(axis=0)) / np.ptp(ring, axis=0) - 0.5) @ [1, 1j]
    steps, upper = np.abs(around - np.roll(around, 1)), around[around.imag > 0]
    is_arch = np.abs(upper).max() < 0.62 and np.abs(upper.real).min() < 0.15
    width, height = np.ptp(ring, axis=0)
    return bool(steps.max() < 0.55 or (is_arch and height > 0.42 * width))


def are_collars(rows: Floats) -> bool:
    """Whether the heights in `rows[station, (*plan, height, depth)]` are those of the ground.

    They are the stations' own if adding the depths makes the ground much smoother.
    """
    rows = np.unique(rows, axis=0)
    plan, height, depth = rows[:, :-2], rows[:, -2], rows[:, -1]
    near = scipy.spatial.KDTree(plan).query(plan[depth != 0], [1, 2, 3][: len(plan)])[1]
    grounds = np.array([height, height + depth])
    plain, raised = np.median(abs(grounds[:, depth != 0] - grounds[:, near].mean(axis=2)), axis=1)
    return bool(plain <= 3 * raised)


def ground_through(points: Floats) -> Callable[[Floats], Floats]:
    """The z of a surface through a volume's points, at any `plan[place, 2]`.

    It is their best plane, plus linear radial basis functions, so far away it is that plane.
    """
    if np.ptp(points[:, 2]) == 0:
        return lambda plan: np.full(len(plan), points[0, 2])
    known, which = np.unique(points[:, :2], axis=0, return_inverse=True)
    middle, z = known.mean(axis=0), np.bincount(which, points[:, 2]) / np.bincount(which)
    # Stations that keep near one line say nothing of the slope across it.
    slope = np.linalg.lstsq(known - middle, z - z.mean(), rcond=0.1)[0]
    neighbours = _NEIGHBOURS if len(known) > _MOST_AT_ONCE else None
    known = known - middle
    rest = scipy.interpolate.RBFInterpolator(known, z - known @ slope, neighbours, kernel="linear")
    return lambda plan: rest(plan - middle) + (plan - middle) @ slope


def height_of(ground: Floats, points: Floats) -> Floats:
    """The last coordinate of the surface through `ground`, above or beneath each of `points`."""
    if ground.shape[1] == 2:
        return np.interp(points[:, 0], *ground.T)
    plan, which = np.unique(points[:, :2], axis=0, return_inverse=True)
    return ground_through(ground)(plan)[which]


def depths_below(ground: Floats, points: Floats, up: int) -> Floats:
    """How far each of `points` lies beneath the surface through `ground`: shape (point,)."""
    return up * (height_of(ground, points) - points[:, -1])
