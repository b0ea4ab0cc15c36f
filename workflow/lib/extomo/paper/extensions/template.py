"""The 5 × 5 cells around one source and receiver, and the rays between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from extomo.forward.rays import path_lengths
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats
from extomo.support.errors import InputError

CELLS = 5
# Ray files count `along` from 0 at the source to this at the receiver.
FILE_SPAN = 4.0

Panels = Mapping[str, Sequence[Sequence[Sequence[float]]]]


@dataclass(frozen=True)
class Template:
    """Unit cells. The source is the origin, `station_inset` inside the edge; y runs onward."""

    station_inset: float = 0.5

    @property
    def span(self) -> float:
        """The distance from source to receiver, in cells."""
        return CELLS - 2 * self.station_inset

    @property
    def grid(self) -> Grid:
        """The 5 × 5 cells, each one unit wide."""
        along = (-self.station_inset, CELLS - self.station_inset)
        return Grid.regular((-CELLS / 2, CELLS / 2), along, CELLS, CELLS)

    @property
    def geometry(self) -> Geometry:
        """Its one pair, `span` apart."""
        return Geometry.all_pairs(np.array([[0.0, 0.0], [0.0, self.span]]))

    def paths(self, panels: Panels) -> list[tuple[str, Floats]]:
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
