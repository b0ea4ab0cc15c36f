"""A grid for a volume: columns that hang from the ground, or a box round the holes."""

from math import prod

import numpy as np

from extomo.forward.shots import plan_shots
from extomo.geometry.water import Water
from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.survey.options import MAX_VOLUME_CELLS, Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.picks.volume import ground_through, under_open_sky
from extomo.survey.site.layout import Layout, refuse_outside, round_number
from extomo.survey.site.outline import choose_outline

# Under an array on the ground.
# Steep bedrock is a staircase to the solver, so it gets all the columns that it can afford.
_COLUMNS_TIMES_SHOTS, _COLUMNS = 130_000, (1000, 1600)
_LAYERS, _GROWTH = 16, 8.0  # the second is the lowest layer's thickness over the top one's
_DEPTH = 0.3  # of the longest offset; first arrivals seldom dive deeper
# Between holes, or in an object.
_CELLS_A_PICK, _CELLS = 6, (6000, 30_000)
_LEAST_ACROSS = 6  # columns
_SHOT_HOLE = 0.05  # least depth, in widths of a column
_FEWEST_ON_GROUND = 6  # stations


def lay_out_volume(picks: Picks, settings: Settings) -> Layout:
    """Columns are about square. Under an array the layers thicken downward, and else are cubes."""
    stations, up, is_array = picks.stations, picks.frame.up, picks.site.is_array
    outline = choose_outline(picks, settings)
    x_edges, y_edges = _plan_edges(picks, settings, outline)
    width = float(np.diff(x_edges).mean())
    ground, buried = _points_of_ground(picks, width) if outline is None else (None, 0)
    if ground is None:
        relief, top = None, float(np.max(up * stations[:, 2]))
        if outline is None:  # room for rays to bend, but never above what may be the ground
            top = min(top + width, max(top, 0)) if up < 0 else top
        below = top - up * stations[:, 2]
    else:
        corners = np.stack(np.meshgrid(x_edges, y_edges), axis=-1)
        relief, top = ground_through(ground)(corners.reshape(-1, 2)).reshape(corners.shape[:2]), 0
        draped = Volume(x_edges, y_edges, np.arange(2.0), relief)
        below = up * (draped.relief_at(*stations[:, :2].T) - stations[:, 2])
    deepest = below.max() + width * (outline is None)
    depth = settings.depth or max(deepest, is_array * _DEPTH * picks.distances.max(), width)
    if settings.cells and len(settings.cells) == 3:
        layers = settings.cells[2]
    else:
        layers = _LAYERS if is_array else max(round(depth / width), 2)
    thickness = np.geomspace(1, _GROWTH if is_array else 1, layers)
    z_edges = np.sort(up * (top - np.append(0, depth * np.cumsum(thickness) / thickness.sum())))
    if relief is not None and np.ptp(relief) == 0:
        z_edges, relief = z_edges + relief[0, 0], None
    grid = Volume(x_edges, y_edges, z_edges, relief)
    if min(grid.shape) < 2 or grid.size > MAX_VOLUME_CELLS:
        raise InputError(
            f"--cells: a volume needs 2 or more along each axis, and {MAX_VOLUME_CELLS:,} at most; "
            f"this one would have {' by '.join(map(str, grid.shape[::-1]))}"
        )
    above = np.maximum(-below, 0)
    lowered = stations - np.outer(above, [0, 0, up])
    layout = Layout(
        grid,
        lowered,
        is_array,
        float(above.max()),
        buried,
        outline,
        ground is not None,
        Water(up=up),
    )
    refuse_outside(picks, settings, layout)
    return layout


def _plan_edges(picks: Picks, settings: Settings, outline: Floats | None) -> list[Floats]:
    """Along x and y, with a column to spare on every side."""
    plan = picks.stations[:, :2] if outline is None else np.vstack([picks.stations[:, :2], outline])
    low, high, pairs = plan.min(axis=0), plan.max(axis=0), picks.links.max() + 1
    if settings.extent:
        low, high = np.reshape(settings.extent, (2, 2)).T
    height = np.ptp(picks.stations[:, 2])
    spans = np.maximum(high - low, 0.1 * max(*(high - low), height))
    if picks.site.is_array:
        shots = plan_shots(picks.geometry).station.size
        width = np.sqrt(prod(spans) / np.clip(_COLUMNS_TIMES_SHOTS / shots, *_COLUMNS))
    else:
        room = prod(spans) * max(height, 0.1 * spans.max())
        width = np.cbrt(room / np.clip(_CELLS_A_PICK * pairs, *_CELLS))
    width = round_number(width)
    if not settings.extent:
        spare = np.maximum(1, np.ceil((_LEAST_ACROSS - (high - low) / width) / 2))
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
