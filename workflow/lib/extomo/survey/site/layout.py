"""A grid for a survey: a box around its stations, or the ground beneath them."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from extomo.forward.sparse_rays import without_air
from extomo.geometry.grid import Grid
from extomo.geometry.water import Water
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.surface import on_ground
from extomo.survey.site.outline import cells_within, choose_outline

_SHOT_HOLE = 0.05  # least depth, as a share of the gap between the receivers on either side
_GENTLE, _STEEP = 0.2, 0.4  # slopes
_END_OF_LINE, _USUAL_DIVE = 0.15, 0.3  # shares of its length, and of the depth
_MOST_WATER_ROWS = 24
_NEAR_GROUND = 0.002  # a share of the depth: topography is followed this closely


class Fineness(NamedTuple):
    """How many cells a grid gets, unless the settings say."""

    pairs_per_cell: float
    fewest: int
    most: int
    line_rows: int
    line_growth: float  # the lowest layer's thickness over the top one's
    line_columns: int  # at most
    line_depth: float = 1 / 3  # of the longest offset; first arrivals seldom dive deeper
    least_line_columns: int = 4


@dataclass(frozen=True, eq=False)
class Layout:
    """A grid, and `stations[station, coordinate]` in its plane, in the survey's unit of length.

    Where the grid cuts a small summit, stations are moved down onto it by at most `lowered`. It
    `is_surface` if rays mostly leave the ground and come back, as under a line.
    """

    grid: Grid
    stations: Floats
    is_surface: bool
    lowered: float = 0.0
    buried_sources: int = 0
    outline: Floats | None = None  # (corner, 2), in the plane
    follows_ground: bool = False
    water: Water = Water()  # noqa: RUF009 (frozen)

    @property
    def slopes(self) -> Floats:
        """Of the ground over each column."""
        return np.diff(self.grid.relief_at(self.grid.x_edges)) / np.diff(self.grid.x_edges)

    @property
    def is_steep(self) -> bool:
        """Whether a head wave, which comes up at right angles to the ground, may turn back."""
        is_line = self.is_surface and self.grid.dim == 2
        return is_line and bool(np.quantile(np.abs(self.slopes), 0.9) > _STEEP)

    @property
    def ray_grid(self) -> Grid:
        """The grid with any water over it."""
        return self.water.over(self.grid) if self.water.rows else self.grid

    @property
    def passable(self) -> Bools:
        """The cells of `ray_grid` that rays may cross."""
        return self.water.passable(self.grid, self.touched)

    def for_rays(self, models: Floats) -> Floats:
        """Slowness `models[..., cell]` on `ray_grid`, and so slow in air that no ray enters."""
        return without_air(self.water.filled(self.grid, models), self.passable)

    @property
    def inside(self) -> Bools:
        """The cells that a result holds, shape (cell,)."""
        return self._within[0]

    @property
    def touched(self) -> Bools:
        """Those and the cells that the outline cuts: rays may cross these."""
        return self._within[1]

    @cached_property
    def _within(self) -> tuple[Bools, Bools]:
        if self.outline is None:
            return np.ones(self.grid.size, bool), np.ones(self.grid.size, bool)
        return cells_within(self.grid, self.outline, self.stations)


def lay_out(picks: Picks, settings: Settings, fineness: Fineness) -> Layout:
    """The grid, and any outline that the model keeps within."""
    frame, stations = picks.frame, picks.geometry.stations
    is_surface = picks.site.layout == "line"
    if settings.depth and settings.extent:
        raise InputError("--depth: --extent sets the depth too; give only one")
    if settings.cells and len(settings.cells) == 3:
        raise InputError("--cells: give two numbers, since this survey is no volume")
    if settings.depth and not frame.is_section:
        raise InputError("--depth: this survey is a map; use --extent, or set --vertical")
    has_ground = picks.site.ground is not None
    if (outline := choose_outline(picks, settings)) is not None:
        if has_ground:
            raise InputError("--inside: an outline takes the place of --ground and --water")
        layout = _within_outline(picks, settings, fineness, outline)
    elif is_surface or has_ground or _has_topography(picks):
        layout = _beneath_ground(picks, settings, fineness, is_surface)
    else:
        layout = Layout(_box(picks, settings, fineness), stations, is_surface=False)
    refuse_outside(picks, settings, layout)
    return layout


def refuse_outside(picks: Picks, settings: Settings, layout: Layout) -> None:
    """Every station must be in the grid."""
    outside = ~layout.ray_grid.contains(layout.stations)
    if outside.any():
        pick, end = np.argwhere(outside[picks.pairs])[0]
        place = ", ".join(f"{each:.8g}" for each in picks.stations[picks.pairs[pick, end]])
        raise InputError(
            f"{picks.path}, line {picks.lines[pick]}: the {('source', 'receiver')[end]} at "
            f"({place}) is outside the grid ({outside.sum()} of {outside.size} stations "
            f"are); widen {'--depth' if settings.depth else '--extent'}"
        )


def _within_outline(
    picks: Picks, settings: Settings, fineness: Fineness, outline: Floats
) -> Layout:
    """A box that just holds an `outline[corner, 2]`, which is in the survey's own coordinates."""
    points = np.vstack([outline, picks.stations])
    extent = settings.extent or tuple(
        np.ravel([points.min(axis=0), points.max(axis=0)], "F").tolist()
    )
    grid = _box(picks, replace(settings, extent=extent, depth=None), fineness)
    layout = Layout(grid, picks.geometry.stations, False, outline=picks.frame.to_plane(outline))
    if not layout.inside.any():
        raise InputError("--inside: no cell has its centre within the outline; give more --cells")
    return layout


def _has_topography(picks: Picks) -> bool:
    """Whether a section with boreholes also has a row of stations on uneven ground."""
    if not picks.frame.is_section:
        return False
    x, height = picks.stations[on_ground(picks.stations, picks.frame.up)].T
    return bool(x.size >= 5 and 0 < np.ptp(height) < 0.25 * np.ptp(x))


def _box(picks: Picks, settings: Settings, fineness: Fineness) -> Grid:
    """Equal cells around the stations: equal in degrees, on a map of the globe."""
    frame = picks.frame
    low, high = picks.stations.min(axis=0), picks.stations.max(axis=0)
    if settings.extent:
        low, high = np.array(settings.extent).reshape(2, 2).T
    if frame.is_geographic and (np.abs([low[1], high[1]]).max() > 89 or high[0] - low[0] > 200):
        raise InputError("--extent: give west, east, south and north, in degrees, short of a pole")
    # On a map of the globe, a degree of longitude is shorter than one of latitude.
    shape = np.array([np.cos(np.radians(frame.centre[1])) if frame.centre else 1.0, 1.0])
    spans = (high - low) * shape
    wanted = np.clip(
        (picks.links.max() + 1) / fineness.pairs_per_cell, fineness.fewest, fineness.most
    )
    size = max(np.sqrt(spans.prod() / wanted), spans.max() / wanted, spans.max() / 100)
    steps = np.array([round_number(size / stretch) for stretch in shape])
    if not settings.extent:
        low, high = _with_margin(picks, low, high, steps, settings.depth)
    counts = settings.cells or np.maximum(np.round((high - low) / steps), 1).astype(int)
    x, y = (np.linspace(low[axis], high[axis], counts[axis] + 1) for axis in (0, 1))
    return Grid(
        frame.to_plane(np.column_stack([x, np.full_like(x, low[1])]))[:, 0],
        frame.to_plane(np.column_stack([np.full_like(y, low[0]), y]))[:, 1],
    )


def round_number(value: float) -> float:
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


def _beneath_ground(
    picks: Picks, settings: Settings, fineness: Fineness, is_surface: bool
) -> Layout:
    """A grid that hangs from the ground, in layers that thicken downward under a line."""
    up, stations = picks.frame.up, picks.stations
    in_holes = _in_shot_holes(picks) & (picks.site.ground is None)
    exposed = stations[on_ground(stations, up) & ~in_holes]
    left, right = (settings.extent or [stations[:, 0].min(), stations[:, 0].max()])[:2]
    ground_x, ground_y = (exposed if picks.site.ground is None else picks.site.ground).T
    # Rays dive at right angles to a slope, but depth is vertical.
    rise = np.diff(np.interp([left, right], ground_x, ground_y))[0] / (right - left)
    tilt = np.hypot(1, rise) if abs(rise) > _GENTLE else 1
    buried = np.max(up * (np.interp(stations[:, 0], ground_x, ground_y) - stations[:, 1]))
    depth = settings.depth or max(
        1.1 * buried, is_surface * fineness.line_depth * tilt * picks.distances.max()
    )
    if settings.extent:
        low, high = settings.extent[2:]
        top, bottom = (high, low) if up > 0 else (low, high)
        depth = float(np.min(up * (ground_y - bottom)))
        if depth <= 0 or np.any(up * (ground_y - top) > 0):
            raise InputError(
                f"--extent: the ground runs from {ground_y.min():.8g} to {ground_y.max():.8g}; "
                "the vertical bounds must hold it and reach below it, or use --depth"
            )
    elif is_surface:
        (left, right), (ground_x, ground_y) = _past_steep_ends(
            (left, right), np.array([ground_x, ground_y]), up, depth
        )
    if settings.cells:
        columns, rows = settings.cells
    elif is_surface:
        x = exposed[:, 0] if len(exposed) > len(stations) / 4 else np.unique(stations[:, 0])
        spacing = np.quantile(np.diff(x), 0.7)  # shots between receivers add nothing
        rows = fineness.line_rows
        columns = max(round((right - left) / spacing), 1)
        columns *= -(-fineness.least_line_columns // columns)
        columns = min(columns, fineness.line_columns)
    else:
        columns, rows = _box(picks, settings, fineness).shape[::-1]

    x_edges = _columns_along(ground_x, ground_y, (left, right), columns, _NEAR_GROUND * depth)
    surface = np.interp(x_edges, ground_x, ground_y)
    thickness = np.geomspace(1, fineness.line_growth if is_surface else 1, rows)
    y_edges = np.sort(np.append(0, -up * depth * np.cumsum(thickness) / thickness.sum()))
    flat = np.ptp(surface) == 0
    grid = Grid(x_edges, y_edges + surface[0]) if flat else Grid(x_edges, y_edges, surface)
    above = np.maximum(up * (stations[:, 1] - np.interp(stations[:, 0], x_edges, surface)), 0)
    height = up * (stations[:, 1] - np.interp(stations[:, 0], ground_x, ground_y))
    afloat = (height > _NEAR_GROUND * depth) & bool(picks.site.water)
    lowered, water = stations - np.outer(above * ~afloat, [0, up]), _water(picks, grid, afloat)
    most = float(np.max(above * ~afloat))
    return Layout(grid, lowered, is_surface, most, int(in_holes.sum()), None, True, water)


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
                point = (
                    wider[side],
                    ground[1, -side] + up * slope * abs(wider[side] - ground[0, -side]),
                )
                ground = np.insert(ground, side * ground.shape[1], point, axis=1)
    return wider, ground


def _water(picks: Picks, grid: Grid, afloat: Bools) -> Water:
    """Up to the highest station `afloat`. With none, to zero at sea, or to the lowest bank."""
    if not picks.site.water:
        return Water()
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


def _columns_along(
    x: Floats, y: Floats, bounds: tuple[float, float], columns: int, tolerance: float
) -> Floats:
    """Edges at the sharpest bends of the ground, then evenly spaced: shape (columns + 1,).

    The ground runs through `x` and `y`, and a bend counts if it departs by a length of `tolerance`.
    """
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
