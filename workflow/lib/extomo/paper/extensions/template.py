"""The few cells around one source and receiver, and the rays between them.

`select_rays` chooses 61 that stand for all rays, in the mirror families of the paper's Figure 3.
They minimise the rms difference between their least time and that of many traced rays, over draws
from the prior. Nothing else enters: no datum, and none of the paper's results.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from extomo.forward.rays import path_lengths
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.errors import InputError

# Ray files count `along` from 0 at the source to this at the receiver.
FILE_SPAN = 4.0

# For each panel of Figure 3, its rays. A ray is its bends, as (across, along).
BaseRays = Mapping[str, Sequence[Sequence[Sequence[float]]]]
# Where a candidate may cross each edge between rows, in cells from the straight line: through a
# cell's middle, or just to either side of an edge, along which first arrivals run.
_OFFSETS = np.array([-1.52, -1.48, -1, -0.52, -0.48, 0, 0.48, 0.52, 1, 1.48, 1.52])


@dataclass(frozen=True)
class Template:
    """Unit cells. The source is the origin, `station_inset` inside the edge; y runs onward."""

    station_inset: float = 0.5
    cells: int = 5  # along a side; odd, so that the stations are in the middle of a column

    @property
    def span(self) -> float:
        """The distance from source to receiver, in cells."""
        return self.cells - 2 * self.station_inset

    @property
    def grid(self) -> Grid:
        """Its cells, each one unit wide."""
        cells, along = self.cells, (-self.station_inset, self.cells - self.station_inset)
        return Grid.regular((-cells / 2, cells / 2), along, cells, cells)

    @property
    def images(self) -> Ints:
        """Its cells as they are, and mirrored across, along and both ways: shape (4, cell)."""
        cells = np.arange(self.cells**2).reshape(self.cells, -1)
        return np.reshape([cells, cells[:, ::-1], cells[::-1], cells[::-1, ::-1]], (4, -1))

    @property
    def geometry(self) -> Geometry:
        """Its one pair, `span` apart."""
        return Geometry.all_pairs(np.array([[0.0, 0.0], [0.0, self.span]]))

    def paths(self, panels: BaseRays) -> list[tuple[str, Floats]]:
        """Each base ray and its distinct mirror images, as its panel and points (point, 2)."""
        found: dict[bytes, tuple[str, Floats]] = {}
        for panel, rays in panels.items():
            for bends in rays:
                base = np.array([(0, 0), *bends, (0, FILE_SPAN)], dtype=float)
                for path in (base, base[::-1] * [1, -1] + [0, FILE_SPAN]):
                    for side in (1, -1):
                        points = path * [side, self.span / FILE_SPAN]
                        found.setdefault((points.round(9) + 0.0).tobytes(), (panel, points))
        return list(found.values())

    def lengths(self, paths: Sequence[Floats]) -> Floats:
        """Of each path in each cell: shape (path, cell)."""
        grid = self.grid
        return np.array([path_lengths(grid, path) for path in paths])

    def rays_on(self, grid: Grid, geometry: Geometry, paths: Sequence[Floats]) -> list[Floats]:
        """Paths shifted, turned and scaled on to each pair, less those that leave the grid.

        For each datum, their lengths in the grid's unit: shape (ray, cell).
        """
        if grid.relief is not None:
            raise InputError("the template's rays cannot be laid on a grid with relief")
        rays = []
        for source, receiver in zip(geometry.sources, geometry.receivers, strict=True):
            along = (receiver - source) / self.span
            moved = (source + path @ np.array([[along[1], -along[0]], along]) for path in paths)
            lengths = [path_lengths(grid, path) for path in moved if grid.contains(path).all()]
            rays.append(np.reshape(lengths, (-1, grid.size)))
        return rays


_BENDS = 4
# Besides the straight ray: 13 rays in panel (a), 16 in (b) and 32 in (c).
_PAIRS, _COMMON_FOURS, _FOURS = 6, 4, 12
_FAMILIES_AT_ONCE = 256


def select_rays(template: Template, models: Floats, target: Floats) -> BaseRays:
    """Base rays, as a ray file holds them, whose least time in `models[draw, cell]` is `target`.

    Families are added one at a time, and then exchanged one at a time until none gains.
    """
    along, offsets = _rows(template), _OFFSETS[np.abs(_OFFSETS) < template.cells / 2]
    lengths = _candidate_lengths(template, along, offsets)
    images = _families(offsets.size)
    is_pair = (images[:, 0] == images[:, 2]) & (images[:, 0] != images[:, 1])
    is_four = np.array([len(set(family)) == 4 for family in images.tolist()])
    straight = int(np.flatnonzero(np.ptp(images, axis=1) == 0)[0])
    late = np.empty((len(images), len(models)), np.float32)
    for part in np.array_split(np.arange(len(images)), len(images) // _FAMILIES_AT_ONCE):
        late[part] = (lengths[images[part]] @ models.T).min(axis=1) - target

    chosen: list[int] = []
    while len(chosen) < _PAIRS + _FOURS:
        pairs, fours = is_pair[chosen].sum(), is_four[chosen].sum()
        room = is_four if pairs == _PAIRS else is_pair if fours == _FOURS else is_pair | is_four
        chosen.append(_best_addition(late, [straight, *chosen], np.flatnonzero(room)))
    before = None
    while before != chosen:
        before = chosen.copy()
        for place, family in enumerate(before):
            others = [straight, *chosen[:place], *chosen[place + 1 :]]
            kind = np.flatnonzero(is_pair if is_pair[family] else is_four)
            chosen[place] = _best_addition(late, others, kind)

    wins = np.bincount(late[[*chosen, straight]].argmin(axis=0), minlength=len(chosen) + 1)
    ranked = np.array(chosen)[np.argsort(-wins[:-1], kind="stable")]

    def bends(families: Ints) -> list[list[tuple[float, float]]]:
        places = np.unravel_index(images[families, 0], [offsets.size] * _BENDS)
        in_file = (along * FILE_SPAN / template.span).tolist()
        return [
            list(zip(ray, in_file, strict=True)) for ray in offsets[np.transpose(places)].tolist()
        ]

    common, rare = np.split(ranked[is_four[ranked]], [_COMMON_FOURS])
    return {"a": [[], *bends(ranked[is_pair[ranked]])], "b": bends(common), "c": bends(rare)}


def _rows(template: Template) -> Floats:
    """How far from the source the bends are: from the first edge between rows to the last."""
    edges = np.linspace(template.grid.y_edges[1], template.grid.y_edges[-2], _BENDS)
    return edges if edges[0] > 0 else np.linspace(0, template.span, _BENDS + 2)[1:-1]


def _candidate_lengths(template: Template, along: Floats, offsets: Floats) -> Floats:
    """Of every choice of an offset at each bend, last bend fastest: shape (candidate, cell)."""
    grid, ends = template.grid, np.zeros(1)
    stops = [(ends, 0.0), *((offsets, y) for y in along), (ends, template.span)]
    total = np.zeros((1, 1, grid.size))
    for (starts, y0), (stops_x, y1) in pairwise(stops):
        legs = template.lengths([np.array([(a, y0), (b, y1)]) for a, b in product(starts, stops_x)])
        legs_by_end = np.reshape(legs, (starts.size, stops_x.size, grid.size))
        total = (total[:, :, None] + legs_by_end).reshape(-1, stops_x.size, grid.size)
    return total[:, 0]


def _families(offsets: int) -> Ints:
    """Each family once: a candidate, then its images across, along and both. Shape (family, 4)."""
    index = np.arange(offsets**_BENDS).reshape([offsets] * _BENDS)
    images = np.stack([index, np.flip(index), index.T, np.flip(index).T], axis=-1).reshape(-1, 4)
    return images[images[:, 0] == images.max(axis=1)]


def _best_addition(late: Singles, chosen: list[int], candidates: Ints) -> int:
    """The candidate that leaves the least squared `late[family, draw]`, beside those chosen."""
    candidates = np.setdiff1d(candidates, chosen)
    left = np.minimum(late[candidates], late[chosen].min(axis=0))
    return int(candidates[np.einsum("fd,fd->f", left, left).argmin()])
