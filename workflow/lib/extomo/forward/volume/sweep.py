"""The eikonal equation by sweeping (Zhao 2005, doi:10.1090/S0025-5718-04-01678-3), in lanes.

A node's time is the least over all straight rays from the triangle of its three neighbours behind
it, on which time is taken to be linear. That is exact for a plane wave, however the cells are
sheared. A neighbour's time is first lowered by what the curvature of a spherical wave adds to it,
which makes it nearly exact for a point source too.

A column is visited in one of four *headings*, each of which has one neighbour behind it along x
and one along y. Sweeps go on until no visit makes a time earlier.
"""

from typing import Any, NamedTuple

import numpy as np

from extomo.forward.volume.mesh import FROM_SOURCE, FROM_X, FROM_Y, FROM_Z, TAG, Columns, VolumeMesh
from extomo.support import lanes
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, inner, kernel, without_references
from extomo.support.lanes import LANES, less, load, minimum, splat, store, unless_negative

Lanes = Any
Climb = tuple[float, float]  # how far the relief rises to a column from those behind, along x and y
_UNREACHED = 1e15
_SINES = np.sin(np.linspace(0, np.pi / 2, 32))  # of the rays that are tried near a source
_REACH = 2.5  # of those rays above and beneath the source, in widths of a column
_EARLIER = 1 - 3e-4  # a time that changes by less than this factor sends no neighbour back to work
_NEAR_SOURCE = 1.25  # in cells: nearer than this, the series for the curvature fails
_MOST_CYCLES = 30
# For each neighbour, the headings that have a column behind them there, as bits.
_BEHIND_EAST, _BEHIND_WEST, _BEHIND_NORTH, _BEHIND_SOUTH = 0b0101, 0b1010, 0b0011, 0b1100
# Where the numbers of `_shape_of_cells` are.
_STEP, _XZ, _YZ, _XYZ, _NUMBERS = 0, 1, 5, 9, 16
_BENDS = 4 * LANES  # for each level


class _Wave(NamedTuple):
    """One batch of shots, and room for the visit to a column. All but `slowness` are flat."""

    slowness: Singles  # (column, layer)
    times: Singles  # (column, level, lane)
    source: Singles  # (3, lane): x, y and level
    rise: Singles  # (level, lane): as in `_start_wave`
    bends: Singles  # (level, 4, lane): what curvature adds along x and y, and two terms for z
    shapes: Singles  # (layer, direction, number)


@kernel
def spread_batch(
    mesh: VolumeMesh, slowness: Singles, batch: int, times: Singles, rise: Singles
) -> None:
    """Fill `times` and `rise`, as `_Wave` has them, from `slowness[column, layer]`."""
    columns, stations, batches = mesh
    count, in_row = columns.levels.size, columns.in_row
    source, bends = np.empty(3 * LANES, np.float32), np.empty(count * _BENDS, np.float32)
    wave = _Wave(slowness, times, source, rise, bends, np.empty(2 * count * _NUMBERS, np.float32))
    times[:] = _UNREACHED
    # Bit h is set while a visit in heading h may yet improve the column.
    stale = np.zeros(columns.x.size, np.uint8)
    for lane in range(LANES):
        station = batches.source[batch, lane]
        source[lane], source[LANES + lane] = stations.place[station, 0], stations.place[station, 1]
        source[2 * LANES + lane] = stations.layer[station] + stations.shares[station, 2]
        _start_wave(mesh, slowness, station, lane, times, rise)
        for near in range(16):
            column = stations.column[station] + (near // 4 - 1) * in_row + near % 4 - 1
            if columns.is_open[column]:
                stale[column] = 15
                _wake_neighbours(stale, column, in_row)
    _sweep(columns, wave, stale)


@inner
def _start_wave(
    mesh: VolumeMesh, slowness: Singles, source: int, lane: int, times: Singles, rise: Singles
) -> None:
    """Fill one lane of `times` in the sixteen columns round a source, and of `rise[level, lane]`.

    The wave is too curved there for finite differences. So the ground is taken to be level layers,
    of thickness d and slowness s. A ray that crosses some of them and goes a distance ρ sideways
    takes max over p of (p ρ + Σ d √(s² - p²)). The horizontal slowness p is at most the least s,
    and if that is the next layer's, the ray is a head wave.

    `slowness` has shape (column, layer). `rise` is how far each level is from where the source
    seems to be, as refraction makes it look from there. That gives the curvature of the wave.
    """
    columns, stations, _ = mesh
    levels, first, own = columns.levels, stations.column[source], stations.layer[source]
    here, relief = _layers_at(mesh, slowness, source), columns.relief
    start = levels[own] + stations.shares[source, 2] * (levels[own + 1] - levels[own])
    slope_x = (relief[first + 1] - relief[first]) / columns.spacing[0]
    slope_y = (relief[first + columns.in_row] - relief[first]) / columns.spacing[1]
    cosine = (1 + slope_x**2 + slope_y**2) ** -0.5  # the layers are parallel to the ground
    delays, (x, y, z) = np.empty(_SINES.size), stations.place[source]
    bits = times.view(np.int32)
    for level in range(levels.size):
        low, high = min(start, levels[level]), max(start, levels[level])
        crossed = range(min(own, level), max(own + 1, level))
        fastest, seeming = own, 0.0
        for layer in crossed:
            fastest = layer if here[layer] < here[fastest] else fastest
        for layer in crossed:
            seeming += within(levels, layer, low, high) * here[fastest] / here[layer]
        rise[level * LANES + lane] = (seeming if level > own else -seeming) + start - z
        if seeming > _REACH * max(columns.spacing) and not own <= level <= own + 1:
            continue
        beyond = min(max(level if level > own else level - 1, 0), here.size - 1)
        fastest = beyond if here[beyond] < here[fastest] else fastest
        delays[:] = 0
        for layer in crossed:
            across = cosine * within(levels, layer, low, high)
            for ray in range(_SINES.size):
                sideways = here[fastest] * _SINES[ray]
                delays[ray] += across * np.sqrt(max(here[layer] ** 2 - sideways**2, 0.0))
        for near in range(16):
            column = first + (near // 4 - 1) * columns.in_row + near % 4 - 1
            if not columns.is_open[column]:
                continue
            squared = (columns.x[column] - x) ** 2 + (columns.y[column] - y) ** 2
            squared += (relief[column] + levels[level] - z) ** 2
            distance, time = np.sqrt(max(squared - (cosine * (high - low)) ** 2, 0.0)), 0.0
            for ray in range(_SINES.size):
                time = max(time, here[fastest] * _SINES[ray] * distance + delays[ray])
            there = slowness[column, beyond]
            for layer in crossed:
                there = min(there, slowness[column, layer])
            time += distance * (there - here[fastest]) / 2
            slot = (column * levels.size + level) * LANES + lane
            times[slot] = max(time, 1e-20)
            bits[slot] = bits[slot] & ~TAG | FROM_SOURCE


@inner
def _layers_at(mesh: VolumeMesh, slowness: Singles, station: int) -> Floats:
    """The slowness of each layer, between the station's four columns."""
    columns, stations, _ = mesh
    east = min(max(stations.shares[station, 0], 0.0), 1.0)
    north = min(max(stations.shares[station, 1], 0.0), 1.0)
    south = stations.column[station]
    here = np.empty(slowness.shape[1])
    for layer in range(here.size):
        near = (1 - east) * slowness[south, layer] + east * slowness[south + 1, layer]
        far = (1 - east) * slowness[south + columns.in_row, layer]
        far += east * slowness[south + columns.in_row + 1, layer]
        here[layer] = (1 - north) * near + north * far
    return here


@inlined
def within(levels: Floats, layer: int, low: float, high: float) -> float:
    """How much of a layer lies between two heights."""
    return max(min(levels[layer + 1], high) - max(levels[layer], low), 0.0)


@without_references
def _sweep(columns: Columns, wave: _Wave, stale: Ints) -> None:
    """Visit the stale columns in each heading in turn, until none is left."""
    in_row = columns.in_row
    rows, shaped_for = stale.size // in_row, (np.float32(np.inf), np.float32(0))
    for _ in range(_MOST_CYCLES):
        changed = False
        for heading in (0, FROM_X, FROM_X | FROM_Y, FROM_Y):
            east, north = -1 if heading & FROM_X else 1, -1 if heading & FROM_Y else 1
            for row in range(1, rows - 1):
                first = in_row * (row if north > 0 else rows - 1 - row)
                for step in range(1, in_row - 1):
                    column = first + (step if east > 0 else in_row - 1 - step)
                    if not (stale[column] >> heading & 1 and columns.is_open[column]):
                        continue
                    stale[column] &= 15 - (1 << heading)
                    relief, row_step = columns.relief, north * in_row
                    climb_x = relief[column] - relief[column - east]
                    climb = climb_x, relief[column] - relief[column - row_step]
                    if _is_from_ahead(wave, column, east, climb[0]):
                        continue
                    if _is_from_ahead(wave, column, row_step, climb[1]):
                        continue
                    if climb != shaped_for:
                        _shape_of_cells(columns, climb, wave.shapes)
                        shaped_for = climb
                    # Rays along each face, then downward, then upward.
                    earlier = _along_faces(columns, wave, column, heading, climb)
                    for way in (columns.downward, -columns.downward):
                        earlier |= _across_layers(columns, wave, column, heading, way, climb)
                    if earlier:
                        _wake_neighbours(stale, column, in_row)
                        changed = True
        if not changed:
            break


@inlined
def _wake_neighbours(stale: Ints, column: int, in_row: int) -> None:
    stale[column + 1] |= _BEHIND_EAST
    stale[column - 1] |= _BEHIND_WEST
    stale[column + in_row] |= _BEHIND_NORTH
    stale[column - in_row] |= _BEHIND_SOUTH


@inlined
def _is_from_ahead(wave: _Wave, column: int, step: int, climb: float) -> bool:
    """Whether every wave reaches the column ahead before that behind, so another heading serves.

    On a slope, a steep ray may yet come from the later side.
    """
    slowness, layers = wave.slowness, wave.slowness.shape[1]
    size, shear = (layers + 1) * LANES, np.float32(2 * abs(climb))
    for level in range(layers + 1):
        slot = column * size + level * LANES
        slowest = max(slowness[column, max(level - 1, 0)], slowness[column, min(level, layers - 1)])
        ahead = load(wave.times, slot + step * size) + shear * slowest
        if less(ahead, load(wave.times, slot - step * size)) != (1 << LANES) - 1:
            return False
    return True


@inlined
def _along_faces(columns: Columns, wave: _Wave, column: int, heading: int, climb: Climb) -> int:
    """Each face carries a ray at the slowness of its faster side. Fills `wave.bends`."""
    slowness, times, levels = wave.slowness, wave.times, columns.levels
    layers, changed = slowness.shape[1], 0
    size, (wide, deep) = levels.size * LANES, columns.spacing
    east, north = -1 if heading & FROM_X else 1, -1 if heading & FROM_Y else 1
    square_x, square_y = wide**2 + climb[0] ** 2, deep**2 + climb[1] ** 2
    edge = _edge(square_x, square_y, climb[0] * climb[1])
    x = columns.x[column] - load(wave.source, 0)
    y = columns.y[column] - load(wave.source, LANES)
    flat, along_x, along_y = x * x + y * y, east * wide * x, north * deep * y
    for level in range(levels.size):
        below, above = max(level - 1, 0), min(level, layers - 1)
        is_above = level == 0 or slowness[column, above] < slowness[column, below]
        layer, slot = above if is_above else below, column * size + level * LANES
        s = slowness[column, layer]
        z = load(wave.rise, level * LANES) + columns.relief[column]
        squared = flat + z * z
        inverse = 1.0 / lanes.square_root(squared)
        near = _NEAR_SOURCE * max(wide, deep, levels[layer + 1] - levels[layer])
        # It sets in gradually, or the times would jump as the model changes.
        beyond = minimum(squared * near**-2 - 1.0, splat(1))
        inverse = unless_negative(beyond, inverse, splat(0))
        curving = inverse * beyond * (s / 2)
        bend_x = curving * _sag(square_x, (along_x + climb[0] * z) * inverse, inverse)
        bend_y = curving * _sag(square_y, (along_y + climb[1] * z) * inverse, inverse)
        from_x = load(times, slot - east * size) - bend_x
        from_y = load(times, slot - north * columns.in_row * size) - bend_y
        best = minimum(from_x + s * np.sqrt(square_x), from_y + s * np.sqrt(square_y))
        best = _from_edge(from_x, from_y, s, edge, best)
        changed |= _lower(times, slot, best, heading | FROM_Z if is_above else heading)
        upright, room = z * inverse, level * _BENDS
        store(wave.bends, room, bend_x)
        store(wave.bends, room + LANES, bend_y)
        store(wave.bends, room + 2 * LANES, curving * (1.0 - upright * upright))
        store(wave.bends, room + 3 * LANES, upright * inverse)
    return changed


@inlined
def _sag(square: float, along: Lanes, inverse: Lanes) -> Lanes:
    """How far a sphere of radius r lies behind its tangent plane, times 2 r, to third order.

    That is one step back, of this `square`d length, which goes so far `along` the radius.
    """
    return (square - along * along) * (1.0 + along * inverse)


@inlined
def _across_layers(
    columns: Columns, wave: _Wave, column: int, heading: int, step: int, climb: Climb
) -> int:
    """Rays that reach each level from the one before, going by this `step` in level.

    One that heads back toward its source's level has turned in faster ground, so it is less curved.
    """
    (slowness, times, _, _, bends, shapes), layers = wave, wave.slowness.shape[1]
    size, tag, changed = (layers + 1) * LANES, heading | FROM_Z if step < 0 else heading, 0
    back_x = size if heading & FROM_X else -size
    back_y = columns.in_row * (size if heading & FROM_Y else -size)
    shear = np.float32(abs(climb[0]) / columns.spacing[0] + abs(climb[1]) / columns.spacing[1])
    fastest = np.float32(np.inf)
    for count in range(layers):
        layer = count if step > 0 else layers - 1 - count
        level, s = layer + (step > 0), slowness[column, layer]
        slot, room = column * size + level * LANES, level * _BENDS
        at, fastest = (2 * layer + (step < 0)) * _NUMBERS, min(fastest, s)
        height, before = shapes[at + _STEP], load(times, slot - step * LANES)
        sag = load(bends, room + 2 * LANES) * (1.0 + height * load(bends, room + 3 * LANES))
        if not less(before - sag * height**2, load(times, slot) + shear * s * abs(height)):
            continue
        has_turned = np.float32(step) * (load(wave.source, 2 * LANES) - np.float32(level))
        curved = unless_negative(has_turned, splat(fastest / s), splat(1))
        from_x = load(times, slot + back_x) - curved * load(bends, room)
        from_y = load(times, slot + back_y) - curved * load(bends, room + LANES)
        from_z = before - curved * sag * height**2
        best = from_z + s * abs(height)
        along_x = _from_edge(from_x, from_z, s, _four(shapes, at + _XZ), best)
        best = minimum(along_x, _from_edge(from_y, from_z, s, _four(shapes, at + _YZ), best))
        best = _from_triangle(from_x, from_y, from_z, s, shapes, at + _XYZ, best)
        changed |= _lower(times, slot, best, tag)
    return changed


@inlined
def _four(values: Singles, first: int) -> tuple[float, float, float, float]:
    return values[first], values[first + 1], values[first + 2], values[first + 3]


@inlined
def _lower(times: Singles, slot: int, best: Lanes, tag: int) -> int:
    """Keep the earlier times. Returns a mask of the lanes that got much earlier."""
    before = load(times, slot)
    tagged = lanes.with_last_bits(best, ~TAG, tag)
    store(times, slot, unless_negative(best - before * (1 - 1e-5), before, tagged))
    return less(best, before * _EARLIER)


@inlined
def _edge(square_a: float, square_b: float, product: float) -> tuple[Any, ...]:
    """The line between two neighbours a and b, from the products of the steps to them.

    Returns the share of the way from b to a at which it is nearest the node, that distance,
    1 / its length², and the product of the last two.
    """
    inverse = 1 / (square_a + square_b - 2 * product)
    foot = (square_b - product) * inverse
    distance = np.sqrt((square_a * square_b - product**2) * inverse)
    both = distance * inverse
    return np.float32(foot), np.float32(distance), np.float32(inverse), np.float32(both)


@inlined
def _from_edge(a: Lanes, b: Lanes, s: float, edge: tuple[float, ...], otherwise: Lanes) -> Lanes:
    """The time of a plane wave that has times `a` and `b`, if its ray passes between them."""
    foot, distance, inverse, both = edge
    gap = a - b
    normal = lanes.square_root(s * s - gap * gap * inverse)  # the slowness across the line
    share = foot * normal - both * gap  # of a, times that
    inside = minimum(share, normal - share)
    return unless_negative(inside, b + foot * gap + distance * normal, otherwise)


@inlined
def _from_triangle(
    a: Lanes, b: Lanes, c: Lanes, s: float, shapes: Singles, at: int, otherwise: Lanes
) -> Lanes:
    """The same for three neighbours."""
    (aa, ab, bb, foot_a), foot_b, distance = _four(shapes, at), shapes[at + 4], shapes[at + 5]
    gap_a, gap_b = a - c, b - c
    toward_a, toward_b = aa * gap_a + ab * gap_b, ab * gap_a + bb * gap_b
    normal = lanes.square_root(s * s - gap_a * toward_a - gap_b * toward_b)
    share_a, share_b = foot_a * normal - distance * toward_a, foot_b * normal - distance * toward_b
    inside = minimum(minimum(share_a, share_b), normal - share_a - share_b)
    time = c + foot_a * gap_a + foot_b * gap_b + distance * normal
    return unless_negative(inside, time, otherwise)


@without_references
def _shape_of_cells(columns: Columns, climb: Climb, shapes: Singles) -> None:
    """For each direction and layer: its step in z, two edges, and the triangle.

    The triangle has the inverse of the products of its sides from the neighbour along z, then the
    shares of the other two at its point nearest the node, and that distance.
    """
    wide, deep = columns.spacing
    xx, yy, xy = wide**2 + climb[0] ** 2, deep**2 + climb[1] ** 2, climb[0] * climb[1]
    for direction in range(2):
        for layer in range(columns.levels.size - 1):
            at = (2 * layer + direction) * _NUMBERS
            step = (1 - 2 * direction) * (columns.levels[layer + 1] - columns.levels[layer])
            zz, xz, yz = step**2, climb[0] * step, climb[1] * step
            aa, bb, ab = xx + zz - 2 * xz, yy + zz - 2 * yz, xy + zz - xz - yz
            inverse = 1 / (aa * bb - ab**2)
            foot_a = (bb * (zz - xz) - ab * (zz - yz)) * inverse
            foot_b = (aa * (zz - yz) - ab * (zz - xz)) * inverse
            distance = abs(wide * deep * step) * np.sqrt(inverse)
            first, second = _edge(xx, zz, xz), _edge(yy, zz, yz)
            triangle = bb * inverse, -ab * inverse, aa * inverse, foot_a, foot_b, distance
            shapes[at + _STEP] = step
            for number in range(4):
                shapes[at + _XZ + number] = first[number]
                shapes[at + _YZ + number] = second[number]
            for number in range(6):
                shapes[at + _XYZ + number] = triangle[number]
