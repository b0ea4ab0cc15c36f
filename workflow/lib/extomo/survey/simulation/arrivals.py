"""First arrivals through a described ground, on a grid far finer than an inversion's."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import ndimage, sparse

from extomo.forward.graph import ShortestPath, Tracer, shortest_paths
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.frame import Frame
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Map, evenly
from extomo.support.errors import InputError
from extomo.survey.model.plan import map_scale
from extomo.survey.options import Settings
from extomo.survey.picks.picks import Picks
from extomo.survey.simulation.ground import Ground
from extomo.survey.site.flattening import Flattening
from extomo.survey.site.grids import ENSEMBLE_SIZE, VOLUME_SIZE, lay_out
from extomo.survey.site.layout import Layout

# Cells: in a box, under the longest offset of a line, under a whole line, and in a volume.
_IN_BOX, _UNDER_OFFSET, _UNDER_LINE, _IN_VOLUME = 25_000, 120_000, 250_000, 390_000
_INTERVALS = 12  # along a cell's edge: no ray is then over 0.09 % too long
_FLAT_CELLS = 4  # their width over their height, under an array
_DEEPEST = 0.5  # of the longest offset: no head wave from there is first
_MARGIN = 0.12  # a share of the grid's least span, for rays that pass beyond the outer stations
_MOST_UNCOVERED = 0.05  # of the cells among the stations


class Arrivals(NamedTuple):
    """`picks` whose times are exact, with each one's `lengths[pick, cell]` in the `layout`'s grid.

    `velocity[cell]` is in the picks' own units: lengths a millisecond.
    """

    picks: Picks
    layout: Layout
    velocity: Floats
    lengths: sparse.csr_array

    def paths(self, most: int) -> list[Floats]:
        """Some rays in a plane, each of shape (point, 2), in the survey's own coordinates."""
        layout, frame, pairs = self.layout, self.picks.frame, self.picks.pairs
        shots = np.unique(pairs[:, 0])
        pairs = pairs[np.isin(pairs[:, 0], shots[evenly(shots.size, most // 20)])]
        geometry = Geometry(layout.stations, pairs[evenly(len(pairs), most)])
        slowness = layout.for_rays(1 / self.velocity / map_scale(frame, layout.grid))
        return list(
            map(frame.from_plane, shortest_paths(layout.ray_grid, geometry, slowness, _INTERVALS))
        )


def usual_layout(picks: Picks, settings: Settings) -> Layout:
    """That of an inversion, whatever the settings say of its cells."""
    return _laid_out(picks, settings, {"cells": None, "depth": None, "extent": None})


def first_arrivals(picks: Picks, settings: Settings, ground: Ground, map_: Map) -> Arrivals:
    """On cells that are about square, and that reach as deep as the ground changes."""
    usual, is_volume = usual_layout(picks, settings), picks.frame.is_volume
    spans, depth = np.array([np.ptp(edges) for edges in usual.grid.edges[::-1]]), None
    cells = _IN_VOLUME if is_volume else _IN_BOX
    if usual.is_surface:
        spans[-1] = depth = _depth_needed(picks, usual, ground)
        offsets = max(spans[0] / picks.distances.max(), 1)
        cells = cells if is_volume else int(min(_UNDER_OFFSET * offsets, _UNDER_LINE))
        spans[-1] *= _FLAT_CELLS if is_volume else 1
    counts = np.maximum(spans * (cells / spans.prod()) ** (1 / spans.size), 2).astype(int)
    layout = _laid_out(picks, settings, {"cells": tuple(counts), "depth": depth, "extent": None})
    layout = layout if layout.outline is not None else _with_margin(layout, picks.frame)
    velocity = _covered(ground.on(layout.grid), layout)
    times, lengths = _solve(picks, layout, 1 / velocity / map_scale(picks.frame, layout.grid), map_)
    # Along a crooked line, the times are those of the true offsets.
    times = times + Flattening.of(replace(picks, times=times), times > 0).lag
    return Arrivals(replace(picks, times=times), layout, velocity, lengths)


def _solve(
    picks: Picks, layout: Layout, slowness: Floats, map_: Map
) -> tuple[Floats, sparse.csr_array]:
    geometry = Geometry(layout.stations, picks.pairs)
    solver: Eikonal | Tracer
    if layout.grid.dim == 3:
        solver = Eikonal(layout.grid, geometry, layout.touched, picks.frame.up)
    else:
        solver = Tracer(ShortestPath(layout.ray_grid, geometry, _INTERVALS), layout.passable, map_)
    times, rays = solver.solve(layout.water.filled(layout.grid, slowness))
    return times, rays()[:, layout.water.ground_cells(layout.grid)]


def _laid_out(picks: Picks, settings: Settings, changes: dict) -> Layout:
    size = VOLUME_SIZE if picks.frame.is_volume else ENSEMBLE_SIZE
    size = size._replace(growth=1) if changes["cells"] else size
    return lay_out(picks, settings.model_copy(update=changes | {"velocity": None}), size)


def _depth_needed(picks: Picks, usual: Layout, ground: Ground) -> float:
    """Below the last change of velocity, a ray dives only to pass beneath a hill."""
    grid, up, offset = usual.grid, picks.frame.up, picks.distances.max()
    places = grid.centres[: grid.size // grid.shape[0], :-1]
    tops, depths = ground.surface(places), np.linspace(0, _DEEPEST * offset, 300)
    velocity = [ground.velocity(np.column_stack([places, tops - up * each])) for each in depths]
    changes = np.flatnonzero(np.diff(np.nan_to_num(velocity), axis=0).any(axis=1))
    deepest = max(depths[changes.max(initial=0) + 1], ground.depth(picks.stations).max())
    if len(places[0]) == 1:  # a slope alone makes no ray dive
        tops = tops - np.polyval(np.polyfit(places[:, 0], tops, 1), places[:, 0])
    return float(1.1 * deepest + min(np.ptp(tops), depths[-1]) + 0.01 * offset)


def _with_margin(layout: Layout, frame: Frame) -> Layout:
    """More cells on every side, but for the top of a section or a volume."""
    grid, edges, added = layout.grid, [], []
    spans = [np.ptp(each) for each in grid.edges]
    margin = 0.3 * spans[0] if layout.is_surface else _MARGIN * min(spans)
    for axis, own in enumerate(grid.edges):
        step = np.ptp(own) / (own.size - 1)
        before = after = int(margin / step)
        if axis == 0 and frame.has_depth:
            before, after = (0 if layout.is_surface else before, 0)[:: frame.up]
        ends = own[0] - before * step, own[-1] + after * step
        edges.append(np.pad(own, (before, after), "linear_ramp", end_values=ends))
        added.append((before, after))
    relief = None if grid.relief is None else np.pad(grid.relief, added[1:], "edge")
    return replace(layout, grid=Grid.along(edges[::-1], relief))


def _covered(velocity: Floats, layout: Layout) -> Floats:
    """Beyond the stations, a cell with no velocity takes the nearest. Among them it is refused."""
    grid, is_missing = layout.grid, np.isnan(velocity)
    cells = np.unravel_index(grid.cell_of(layout.stations), grid.shape)
    among = tuple(slice(each.min(), each.max() + 1) for each in cells)
    if (is_missing & layout.inside).reshape(grid.shape)[among].mean() > _MOST_UNCOVERED:
        raise InputError(
            "the regions leave ground among the stations with no velocity; give --background "
            "VELOCITY, or lay them over layers with --regions"
        )
    nearest = ndimage.distance_transform_edt(is_missing.reshape(grid.shape), None, False, True)
    return velocity.reshape(grid.shape)[tuple(nearest)].ravel()
