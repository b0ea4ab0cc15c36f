"""A grid for a survey of two axes or three: a box round its stations, or the ground beneath them.

The stations decide the columns and the depth, by rules that differ between a section and a volume.
The layers then hang from the ground alike, and thicken downward where rays dive.
"""

from collections.abc import Sequence
from itertools import pairwise
from math import prod
from typing import NamedTuple

import numpy as np

from extomo.forward.shots import plan_shots
from extomo.geometry.grid import Grid
from extomo.geometry.water import Water
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.survey.options import MAX_VOLUME_CELLS, Settings
from extomo.survey.picks.doubts import refuse_meaningless
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.surface import ground_through, on_ground, under_open_sky
from extomo.survey.site.layout import Layout, choose_outline

_SHOT_HOLE = 0.05  # least depth, as a share of a column or of the gap between two receivers
_GENTLE = 0.2  # a slope
_END_OF_LINE, _USUAL_DIVE = 0.15, 0.3  # shares of its length, and of the depth
_MOST_WATER_ROWS = 24
_COLUMNS_DEEP, _MOST_GROWTH = 18, 6.0  # the usual depth, in widths of a column; and a factor
_NEAR_GROUND = 0.002  # a share of the depth: topography is followed this closely
# In a volume, steep bedrock is a staircase to the solver, so an array gets all the columns that it
# can afford.
_COLUMNS_TIMES_SHOTS, _ARRAY_COLUMNS = 130_000, (1000, 1600)
_FEWEST_ACROSS_VOLUME = 6  # columns
_FEWEST_ON_GROUND = 6  # stations


class GridSize(NamedTuple):
    """How many cells a grid gets, unless the settings say."""

    # In a box.
    pairs_per_cell: float
    min_cells: int
    max_cells: int
    # Under a line or an array.
    layers: int
    growth: float  # the lowest layer's thickness over the top one's
    depth_per_offset: float  # of the longest; first arrivals seldom dive deeper
    # Under a line.
    min_columns: int = 4
    max_columns: int = 200


# The prior needs cells that are fine enough to draw an edge, as far as each method can afford.
ENSEMBLE_SIZE = GridSize(
    pairs_per_cell=0.3,
    min_cells=780,
    max_cells=1300,
    layers=28,
    growth=10.0,
    depth_per_offset=0.35,
    min_columns=40,
    max_columns=1000,
)
LINEARISED_SIZE = GridSize(
    pairs_per_cell=0.8, min_cells=150, max_cells=7000, layers=15, growth=6.0, depth_per_offset=0.4
)
VOLUME_SIZE = GridSize(
    pairs_per_cell=1 / 6,
    min_cells=6000,
    max_cells=30_000,
    layers=16,
    growth=8.0,
    depth_per_offset=0.3,
)


class _Columns(NamedTuple):
    """Their `edges` along x and any y, and the last coordinate of their `top` at each corner."""

    edges: list[Floats]
    top: Floats
    depth: float
    layers: int
    follows_ground: bool = True
    buried_sources: int = 0
    afloat: Bools | bool = False  # for each station
    more_growth: float = 1.0  # of the layers' thickness, under a long line


def lay_out(picks: Picks, settings: Settings, size: GridSize) -> Layout:
    """The grid, with the stations on it and any outline that the model keeps within."""
    refuse_meaningless(picks, settings)
    _refuse_unsuited(picks, settings)
    frame, site, outline = picks.frame, picks.site, choose_outline(picks, settings)
    if frame.is_volume:
        layout = _hung(picks, _columns_of_volume(picks, settings, size, outline), size, outline)
    elif outline is not None:
        layout = _within_outline(picks, settings, size, outline)
    elif site.is_surface or site.ground is not None or _has_topography(picks):
        layout = _hung(picks, _columns_of_section(picks, settings, size), size)
    else:
        grid = _box(picks, settings, size, settings.extent)
        layout = Layout(grid, picks.geometry.stations, is_surface=False)
    if (outside := ~layout.ray_grid.contains(layout.stations)).any():
        pick, end = np.argwhere(outside[picks.pairs])[0]
        place = ", ".join(f"{each:.8g}" for each in picks.stations[picks.pairs[pick, end]])
        raise InputError(
            f"{picks.path}, line {picks.lines[pick]}: the {('source', 'receiver')[end]} at "
            f"({place}) is outside the grid ({outside.sum()} of {outside.size} stations "
            f"are); widen {'--depth' if settings.depth else '--extent'}"
        )
    return layout


def _refuse_unsuited(picks: Picks, settings: Settings) -> None:
    if picks.frame.is_volume:
        return
    if settings.depth and settings.extent:
        raise InputError("--depth: --extent sets the depth too; give only one")
    if settings.cells and len(settings.cells) == 3:
        raise InputError("--cells: give two numbers, since this survey is no volume")
    if settings.depth and not picks.frame.is_section:
        raise InputError("--depth: this survey is a map; use --extent, or set --vertical")


def _hung(picks: Picks, columns: _Columns, size: GridSize, outline: Floats | None = None) -> Layout:
    """Layers beneath the top of the `columns`. A station above it is lowered, unless it floats."""
    up, stations, is_surface = picks.frame.up, picks.stations.copy(), picks.site.is_surface
    thickness = np.geomspace(
        1, size.growth * columns.more_growth if is_surface else 1, columns.layers
    )
    levels = np.sort(np.append(0, -up * columns.depth * np.cumsum(thickness) / thickness.sum()))
    grid = Grid.along([*columns.edges, levels], columns.top)
    heights = np.maximum(up * (stations[:, -1] - grid.relief_at(*stations[:, :-1].T)), 0)
    lowering = np.where(columns.afloat | (not columns.follows_ground), 0, heights)
    stations[:, -1] -= up * lowering
    if np.ptp(columns.top) == 0:
        grid = Grid.along([*columns.edges, levels + columns.top.flat[0]])
    if grid.dim == 3 and (min(grid.shape) < 2 or grid.size > MAX_VOLUME_CELLS):
        raise InputError(
            f"--cells: a volume needs 2 or more along each axis, and {MAX_VOLUME_CELLS:,} at most; "
            f"this one would have {' by '.join(map(str, grid.shape[::-1]))}"
        )
    return Layout(
        grid,
        stations,
        is_surface,
        lowered=float(lowering.max()),
        buried_sources=columns.buried_sources,
        outline=outline,
        follows_ground=columns.follows_ground,
        water=_water(picks, grid, np.full(len(stations), columns.afloat)),
    )


def _water(picks: Picks, grid: Grid, afloat: Bools) -> Water:
    """Up to the highest station `afloat`. With none, to zero at sea, or to the lowest bank."""
    if not picks.site.water:
        return Water(up=picks.frame.up)
    up = picks.frame.up
    heights = up * picks.stations[:, 1]
    level = heights[afloat].max() if afloat.any() else 0.0 if heights.max() < 0 else heights.min()
    if picks.site.water_level is not None:
        level = up * picks.site.water_level
        if np.any(heights[afloat] > level + 1e-9):
            raise InputError("--water-level: some stations are above both it and the ground")
    deepest = level - np.min(np.max(up * grid.y_edges) + up * grid.relief_at(grid.x_edges))
    if deepest <= 0:
        raise InputError("--water: the ground leaves no room for it; give --water-level")
    rows = int(np.clip(round(2 * deepest / np.median(np.diff(grid.x_edges))), 1, _MOST_WATER_ROWS))
    return Water(1 / picks.site.water, up * level, rows, (1 + 1e-6) * deepest / rows, up)


def _within_outline(picks: Picks, settings: Settings, size: GridSize, outline: Floats) -> Layout:
    """A box that just holds an `outline[corner, 2]`, which is in the survey's own coordinates."""
    if picks.site.ground is not None:
        raise InputError("--inside: an outline takes the place of --ground and --water")
    points = np.vstack([outline, picks.stations])
    bounds = np.ravel([points.min(axis=0), points.max(axis=0)], "F").tolist()
    grid = _box(picks, settings, size, settings.extent or bounds)
    corners, stations = picks.frame.to_plane(outline), picks.geometry.stations
    layout = Layout(grid, stations, False, outline=corners, has_cavity=settings.outside)
    if not layout.inside.any():
        raise InputError("--inside: no cell has its centre within the outline; give more --cells")
    return layout


def _has_topography(picks: Picks) -> bool:
    """Whether a section with boreholes also has a row of stations on uneven ground."""
    if not picks.frame.is_section:
        return False
    x, height = picks.stations[on_ground(picks.stations, picks.frame.up)].T
    return bool(x.size >= 5 and 0 < np.ptp(height) < 0.25 * np.ptp(x))


def _box(picks: Picks, settings: Settings, size: GridSize, extent: Sequence[float] | None) -> Grid:
    """Equal cells over an `extent`, or round the stations: equal in degrees, on the globe."""
    frame = picks.frame
    low, high = picks.stations.min(axis=0), picks.stations.max(axis=0)
    if extent:
        low, high = np.reshape(extent, (2, 2)).T
    if frame.is_geographic and (np.abs([low[1], high[1]]).max() > 89 or high[0] - low[0] > 200):
        raise InputError("--extent: give west, east, south and north, in degrees, short of a pole")
    # On a map of the globe, a degree of longitude is shorter than one of latitude.
    shape = np.array([np.cos(np.radians(frame.centre[1])) if frame.centre else 1.0, 1.0])
    spans, wanted = (high - low) * shape, _cells_wanted(picks, size)
    width = max(np.sqrt(spans.prod() / wanted), spans.max() / wanted, spans.max() / 100)
    steps = np.array([_round_number(width / stretch) for stretch in shape])
    if not extent:
        low, high = _with_margin(picks, low, high, steps, settings.depth)
    counts = settings.cells or np.maximum(np.round((high - low) / steps), 1).astype(int)
    x, y = (np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1))
    return Grid(
        frame.to_plane(np.column_stack([x, np.full_like(x, low[1])]))[:, 0],
        frame.to_plane(np.column_stack([np.full_like(y, low[0]), y]))[:, 1],
    )


def _cells_wanted(picks: Picks, size: GridSize) -> float:
    pairs = picks.links.max() + 1
    return float(np.clip(pairs / size.pairs_per_cell, size.min_cells, size.max_cells))


def _round_number(value: float) -> float:
    choices = 10 ** np.floor(np.log10(value)) * np.array([1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 8, 10])
    return float(choices[np.argmin(np.abs(np.log(choices / value)))])


def _with_margin(
    picks: Picks, low: Floats, high: Floats, size: Floats, depth: float | None
) -> tuple[Floats, Floats]:
    """Room for rays to bend around the outer stations, but never above what may be the ground.

    The corners `low` and `high`, and a cell's `size`, are (x, y) in the survey's own coordinates.
    """
    start, end = (np.round(low / size) - 1) * size, (np.round(high / size) + 1) * size
    if picks.frame.is_geographic:
        start[1], end[1] = max(start[1], -89), min(end[1], 89)
    if picks.frame.is_section and high[0] - low[0] >= size[0]:
        start[0], end[0] = low[0], high[0]
    if picks.frame.second == "elevation":
        start[1], end[1] = high[1] - depth if depth else start[1], high[1]
    if picks.frame.second == "depth":
        start[1] = max(start[1], min(low[1], 0))
        end[1] = start[1] + depth if depth else end[1]
    return start, end


def _columns_of_section(picks: Picks, settings: Settings, size: GridSize) -> _Columns:
    """Under a line there is about one for each geophone, with edges where the ground bends."""
    up, stations, is_surface = picks.frame.up, picks.stations, picks.site.is_surface
    in_holes = _in_shot_holes(picks) & (picks.site.ground is None)
    exposed = stations[on_ground(stations, up) & ~in_holes]
    left, right = (settings.extent or [stations[:, 0].min(), stations[:, 0].max()])[:2]
    ground = (exposed if picks.site.ground is None else picks.site.ground).T
    # Rays dive at right angles to a slope, but depth is vertical.
    rise = np.diff(np.interp([left, right], *ground))[0] / (right - left)
    tilt = np.hypot(1, rise) if abs(rise) > _GENTLE else 1
    buried = np.max(up * (np.interp(stations[:, 0], *ground) - stations[:, 1]))
    dive = size.depth_per_offset * tilt * picks.distances.max() if is_surface else 0
    depth = settings.depth or max(1.1 * buried, dive)
    if settings.extent:
        bottom, top = settings.extent[2:][::up]
        depth = float(np.min(up * (ground[1] - bottom)))
        if depth <= 0 or np.any(up * (ground[1] - top) > 0):
            raise InputError(
                f"--extent: the ground runs from {ground[1].min():.8g} to {ground[1].max():.8g}; "
                "the vertical bounds must hold it and reach below it, or use --depth"
            )
    elif is_surface:
        (left, right), ground = _past_steep_ends((left, right), ground, up, depth)
    more_growth = 1.0
    if is_surface and not settings.cells:
        x = exposed[:, 0] if len(exposed) > len(stations) / 4 else np.unique(stations[:, 0])
        spacing = np.quantile(np.diff(x), 0.7)  # shots between receivers add nothing
        columns = max(round((right - left) / spacing), 1)
        columns = min(columns * -(-size.min_columns // columns), size.max_columns)
        # Long offsets deepen the grid. More layers then keep the top ones thin.
        more_growth = float(
            np.clip(depth * columns / (right - left) / _COLUMNS_DEEP, 1, _MOST_GROWTH)
        )
        layers = round(size.layers * (1 + np.log(more_growth) / np.log(size.growth)))
    else:
        layers, columns = _box(picks, settings, size, settings.extent).shape
    x_edges = _edges_at_bends(ground, (left, right), columns, _NEAR_GROUND * depth)
    height = up * (stations[:, 1] - np.interp(stations[:, 0], *ground))
    afloat = (height > _NEAR_GROUND * depth) & bool(picks.site.water)
    top_edge = np.interp(x_edges, *ground)
    return _Columns(
        [x_edges], top_edge, depth, layers, True, int(in_holes.sum()), afloat, more_growth
    )


def _past_steep_ends(
    ends: tuple[float, float], ground: Floats, up: int, depth: float
) -> tuple[list[float], Floats]:
    """Wider ends, and `ground[2, point]` continued to them, where a line ends going uphill.

    Rays dive at right angles to the slope, so there they pass beyond the last station.
    """
    wider = list(ends)
    for side, outward in enumerate((-1, 1)):
        run = outward * _END_OF_LINE * (ends[1] - ends[0])
        inner, last = np.interp([ends[side] - run, ends[side]], *ground)
        if (slope := up * (last - inner) / abs(run)) > _GENTLE:
            margin = _USUAL_DIVE * depth * slope / (1 + slope**2)
            wider[side] += outward * margin
            if outward * (wider[side] - ground[0, -side]) > 0:
                height = ground[1, -side] + up * slope * abs(wider[side] - ground[0, -side])
                ground = np.insert(ground, side * ground.shape[1], (wider[side], height), axis=1)
    return wider, ground


def _in_shot_holes(picks: Picks) -> Bools:
    """The sources between receivers, if every one lies below them: ground does not dip so."""
    x, height = picks.stations[:, 0], picks.frame.up * picks.stations[:, 1]
    exposed = on_ground(picks.stations, picks.frame.up)
    receives = exposed & np.isin(np.arange(x.size), picks.pairs[:, 1])
    after = np.searchsorted(x[receives], x)
    between = exposed & ~receives & (after > 0) & (after < receives.sum())
    if not between.any():
        return between
    gaps = np.diff(x[receives])[after[between] - 1]
    depths = np.interp(x[between], x[receives], height[receives]) - height[between]
    return between & np.all(depths > _SHOT_HOLE * gaps)


def _edges_at_bends(
    ground: Floats, bounds: tuple[float, float], columns: int, tolerance: float
) -> Floats:
    """Edges at the sharpest bends of the ground, then evenly spaced: shape (columns + 1,).

    A bend of `ground[2, point]` counts if it departs by a length of `tolerance`.
    """
    x, y = ground
    inside = (bounds[0] < x) & (x < bounds[1])
    bends = np.array(bounds)
    while inside.any() and bends.size <= columns:
        misses = np.abs(y - np.interp(x, bends, np.interp(bends, x, y))) * inside
        if misses.max() <= tolerance:
            break
        bends = np.sort(np.append(bends, x[np.argmax(misses)]))
    parts = np.ones(bends.size - 1, dtype=int)
    for _ in range(columns - parts.size):
        parts[np.argmax(np.diff(bends) / parts)] += 1
    pieces = [
        np.linspace(*ends, count, endpoint=False)
        for ends, count in zip(pairwise(bends), parts, strict=True)
    ]
    return np.concatenate([*pieces, bends[-1:]])


def _columns_of_volume(
    picks: Picks, settings: Settings, size: GridSize, outline: Floats | None
) -> _Columns:
    """They are about square. Except under an array, the cells are about cubes."""
    stations, up, is_array = picks.stations, picks.frame.up, picks.site.is_array
    edges = _edges_on_map(picks, settings, size, outline)
    width, corners = float(np.diff(edges[0]).mean()), np.stack(np.meshgrid(*edges), axis=-1)
    ground, buried = _points_of_ground(picks, width) if outline is None else (None, 0)
    if ground is None:
        height = float(np.max(up * stations[:, 2]))
        if outline is None and up < 0:  # room for rays to bend, but never above the ground
            height = min(height + width, max(height, 0))
        top, below = np.full(corners.shape[:2], up * height), height - up * stations[:, 2]
    else:
        top = ground_through(ground)(corners.reshape(-1, 2)).reshape(corners.shape[:2])
        draped = Grid.along([*edges, np.arange(2.0)], top)
        below = up * (draped.relief_at(*stations[:, :2].T) - stations[:, 2])
    deepest = below.max() + width if outline is None else below.max()
    dive = size.depth_per_offset * picks.distances.max() if is_array else 0
    depth = settings.depth or max(deepest, dive, width)
    layers = size.layers if is_array else max(round(depth / width), 2)
    if settings.cells and len(settings.cells) == 3:
        layers = settings.cells[2]
    return _Columns(edges, top, depth, layers, ground is not None, buried)


def _edges_on_map(
    picks: Picks, settings: Settings, size: GridSize, outline: Floats | None
) -> list[Floats]:
    """Along x and y, with a column to spare on every side."""
    plan = picks.stations[:, :2] if outline is None else np.vstack([picks.stations[:, :2], outline])
    low, high = plan.min(axis=0), plan.max(axis=0)
    if settings.extent:
        low, high = np.reshape(settings.extent, (2, 2)).T
    height = np.ptp(picks.stations[:, 2])
    spans = np.maximum(high - low, 0.1 * max(*(high - low), height))
    if picks.site.is_array:
        shots = plan_shots(picks.geometry).station.size
        width = np.sqrt(prod(spans) / np.clip(_COLUMNS_TIMES_SHOTS / shots, *_ARRAY_COLUMNS))
    else:
        room = prod(spans) * max(height, 0.1 * spans.max())
        width = np.cbrt(room / _cells_wanted(picks, size))
    width = _round_number(width)
    if not settings.extent:
        spare = np.maximum(1, np.ceil((_FEWEST_ACROSS_VOLUME - (high - low) / width) / 2))
        low, high = (np.floor(low / width) - spare) * width, (np.ceil(high / width) + spare) * width
    counts = settings.cells or np.maximum(np.round((high - low) / width), 2).astype(int)
    return [np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1)]


def _points_of_ground(picks: Picks, width: float) -> tuple[Floats | None, int]:
    """Those of `--ground`, or the stations on it if it shows. Also how many sources are buried.

    Ground does not dip at every shot, so if all lie below the receivers, they are in holes.
    """
    if picks.site.ground is not None:
        return picks.site.ground, 0
    stations, up = picks.stations, picks.frame.up
    in_holes = np.isin(np.arange(len(stations)), np.concatenate([[], *picks.site.holes]))
    exposed = under_open_sky(stations, up)
    if np.sum(exposed & ~in_holes) < (1 if picks.site.is_array else _FEWEST_ON_GROUND):
        return None, 0
    # The top of a hole may lie well below the ground, but never above it.
    tops = stations[exposed & in_holes]
    if len(tops):
        level = ground_through(stations[exposed & ~in_holes])(tops[:, :2])
        exposed[exposed & in_holes] = up * (tops[:, 2] - level) > 0
    receives = np.isin(np.arange(len(stations)), picks.pairs[:, 1])
    shots = stations[exposed & ~receives]
    if np.sum(exposed & receives) >= 3 and len(shots):
        level = ground_through(stations[exposed & receives])(shots[:, :2])
        if np.all(up * (level - shots[:, 2]) > _SHOT_HOLE * width):
            return stations[exposed & receives], len(shots)
    return stations[exposed], int(np.sum(~exposed & ~in_holes & ~receives))
