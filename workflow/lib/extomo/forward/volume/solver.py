"""The times and rays of a survey in a volume."""

import threading
from collections.abc import Callable

import numpy as np
from scipy import sparse

from extomo.forward.volume.mesh import build_mesh
from extomo.forward.volume.rays import receive, trace
from extomo.forward.volume.sweep import spread_batch
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Bools, Floats, Singles
from extomo.support.lanes import LANES, aligned


class Eikonal:
    """Rays keep to the columns that have a cell `inside[cell]`. `up` is the sign of upward z."""

    def __init__(
        self, grid: Grid, geometry: Geometry, inside: Bools | bool = True, up: int = -1
    ) -> None:
        is_open = np.asarray(np.full(grid.size, inside).reshape(grid.shape).any(axis=0))
        self.mesh, self._size = build_mesh(grid, geometry, is_open, up), grid.size
        self._rows = np.argsort(self.mesh.batches.datum)
        self._own = threading.local()

    def times(self, models: Floats) -> Floats:
        """Times of shape (model, datum), for slowness of shape (model, cell)."""
        nodes = self._room(1)
        return np.array([self._spread(self._by_column(model), nodes) for model in models])

    def solve(self, slowness: Floats) -> tuple[Floats, Callable[[], sparse.csr_array]]:
        """Times, and a function that gives the rays' lengths (datum, cell) until the next solve."""
        if not hasattr(self._own, "nodes"):
            self._own.nodes = self._room(len(self.mesh.batches.source))
        nodes, by_column = self._own.nodes, self._by_column(slowness)
        times = self._spread(by_column, nodes)

        def rays() -> sparse.csr_array:
            parts = trace(self.mesh, by_column, nodes, times)
            return sparse.csr_array(parts, (times.size, self._size))[self._rows]

        return times, rays

    def _room(self, batches: int) -> Singles:
        """For the times at the nodes, shape (batch, slot)."""
        columns = self.mesh.columns
        slots = columns.x.size * columns.levels.size * LANES
        return aligned(np.empty(batches * slots, np.float32)).reshape(batches, slots)

    def _by_column(self, slowness: Floats) -> Singles:
        columns = self.mesh.columns
        layers = slowness.astype(np.float32).reshape(-1, columns.cells_in_layer)
        return np.ascontiguousarray(layers.T[columns.cell])

    def _spread(self, slowness: Singles, nodes: Singles) -> Floats:
        """With room for only one batch, each takes it in turn."""
        times = np.empty(self._rows.size)
        rise = np.empty(self.mesh.columns.levels.size * LANES, np.float32)
        for batch in range(len(self.mesh.batches.source)):
            spread_batch(self.mesh, slowness, batch, nodes[batch % len(nodes)], rise)
            receive(self.mesh, slowness, batch, nodes[batch % len(nodes)], rise, times)
        return times
