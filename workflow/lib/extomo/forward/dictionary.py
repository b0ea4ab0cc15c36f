"""The paper's forward model: the least time over a fixed set of rays (its equation 2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.forward.interface import ForwardModel, register_gradient
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.errors import InputError
from extomo.support.jit import kernel
from extomo.support.lanes import LANES, less, load, minimum, multiply_add, splat, store, where

# Rays summed together. They share each load of slowness, and hide each other's latency.
_BUNDLE = 4


class RayTable(NamedTuple):
    """Compressed rows, twice over: the bundles of each datum, and the cells of each bundle."""

    first_bundle: Ints  # (datum + 1,)
    first_entry: Ints  # (bundle + 1,)
    cell: Ints  # (entry,)
    length: Singles  # flat: by entry, then by ray of the bundle


class RayDictionary(ForwardModel):
    """The least time over fixed rays. Models and times are as for `ShortestPath`.

    Parameters
    ----------
    grid : Grid
    geometry : Geometry
    rays : sequence of arrays of shape (ray, cell)
        For each pair, the length of each of its rays in each cell. They may be sparse.

    Examples
    --------
    >>> grid, pair = extomo.Grid.regular((-1, 1), (-1, 1), 1, 2), extomo.Geometry.ring(2, radius=1)
    >>> extomo.RayDictionary(grid, pair, [np.array([[2.0, 0], [0, 2]])]).times([1.5, 1.0])
    array([2.])
    """

    def __init__(
        self, grid: Grid, geometry: Geometry, rays: Sequence[Floats | sparse.csr_array]
    ) -> None:
        super().__init__(grid, geometry)
        tables = [sparse.csr_array(each) for each in rays]
        if len(tables) != len(geometry) or not all(table.shape[0] for table in tables):
            raise InputError("a ray dictionary needs at least one ray for each pair")
        for datum, table in enumerate(tables):
            if table.shape[1:] != (grid.size,):
                raise InputError(f"rays[{datum}]: need shape (ray, {grid.size}), got {table.shape}")
        given, sizes, cells, lengths = zip(*map(_bundle, tables), strict=True)
        self._given_index = np.concatenate(given)
        self.arrays = RayTable(
            np.cumsum([0, *map(len, sizes)]).astype(np.uint32),
            np.cumsum(np.concatenate([[0], *sizes])).astype(np.uint32),
            np.concatenate(cells).astype(np.uint32),
            np.concatenate(lengths).ravel(),
        )

    def fastest(self, models: Floats) -> Ints:
        """The index in `rays[datum]` of the first arrival: shape (model, datum)."""
        batch = self._as_batch(models)
        times = np.empty((len(batch), len(self.geometry)))
        return self._given_index[_first_arrivals(self.arrays, batch, times)]

    def _solve(self, models: Floats, times: Floats, lengths: Floats) -> None:
        fastest = _first_arrivals(self.arrays, models, times)
        if lengths.size:
            _copy_rays(self.arrays, fastest, lengths)


def _bundle(rays: sparse.csr_array) -> tuple[Ints, Ints, Ints, Singles]:
    """Group `rays[ray, cell]` that cross much the same cells.

    Returns their new order, each bundle's count of entries, and each entry's cell and lengths.
    """
    (count, cells), crossed = rays.shape, np.diff(rays.indptr)
    ray = np.repeat(np.arange(count), crossed)
    routes = np.zeros((max(crossed.max(), 1), count), np.int32)
    routes[np.arange(rays.nnz) - rays.indptr[ray], ray] = rays.indices + 1
    order = np.pad(np.lexsort(routes), (0, -count % _BUNDLE), "edge")
    entries = rays[order].tocoo()
    bundle, member = np.divmod(entries.row.astype(np.int64), _BUNDLE)
    keys, entry = np.unique(bundle * cells + entries.col, return_inverse=True)
    lengths = np.zeros((keys.size, _BUNDLE), np.float32)
    lengths[entry, member] = entries.data
    # Bundles of one size stand together, so that the kernel's inner loop is predictable.
    sizes = np.bincount(keys // cells, minlength=order.size // _BUNDLE)
    by_size = np.argsort(sizes, kind="stable")
    moved = np.argsort(sizes[keys // cells], kind="stable")
    order = order.reshape(-1, _BUNDLE)[by_size].ravel()
    return order, sizes[by_size], keys[moved] % cells, lengths[moved]


@kernel
def _first_arrivals(table: RayTable, models: Floats, times: Floats) -> Ints:
    """Fill `times[model, datum]`, and return the rays that set them. A lane holds one model."""
    first_bundle, first_entry, cell, length = table
    fastest = np.empty(times.shape, np.uint32)
    buffer = np.zeros((models.shape[1] + 3) * LANES, np.float32)
    buffer = buffer[-(np.int64(buffer.ctypes.data) // 4) % LANES :]  # start on a cache line
    found, slowness = buffer[: 2 * LANES], buffer[2 * LANES :]
    for start in range(0, len(models), LANES):
        width = min(LANES, len(models) - start)
        for lane in range(width):
            for index in range(models.shape[1]):
                slowness[index * LANES + lane] = models[start + lane, index]
        for datum in range(times.shape[1]):
            best, best_ray = splat(np.inf), splat(0)
            for bundle in range(first_bundle[datum], first_bundle[datum + 1]):
                a = b = c = d = splat(0)
                for entry in range(first_entry[bundle], first_entry[bundle + 1]):
                    in_cell = load(slowness, cell[np.uint64(entry)] * LANES)
                    a = multiply_add(splat(length[np.uint64(_BUNDLE * entry)]), in_cell, a)
                    b = multiply_add(splat(length[np.uint64(_BUNDLE * entry + 1)]), in_cell, b)
                    c = multiply_add(splat(length[np.uint64(_BUNDLE * entry + 2)]), in_cell, c)
                    d = multiply_add(splat(length[np.uint64(_BUNDLE * entry + 3)]), in_cell, d)
                of_ab = where(less(b, a), splat(1), splat(0))
                of_cd = where(less(d, c), splat(3), splat(2))
                a, c = minimum(a, b), minimum(c, d)
                member, a = where(less(c, a), of_cd, of_ab), minimum(a, c)
                ray = multiply_add(splat(bundle - first_bundle[datum]), splat(_BUNDLE), member)
                best_ray, best = where(less(a, best), ray, best_ray), minimum(a, best)
            store(found, 0, best)
            store(found, LANES, best_ray)
            for lane in range(width):
                times[start + lane, datum] = found[lane]
                winner = int(found[LANES + lane])
                fastest[start + lane, datum] = _BUNDLE * first_bundle[datum] + winner
    return fastest


@kernel
def _copy_rays(table: RayTable, fastest: Ints, lengths: Floats) -> None:
    """Write the rays `fastest[model, datum]` into `lengths[model, datum, cell]`."""
    for (model, datum), ray in np.ndenumerate(fastest):
        bundle, member = ray // _BUNDLE, ray % _BUNDLE
        for entry in range(table.first_entry[bundle], table.first_entry[bundle + 1]):
            lengths[model, datum, table.cell[entry]] = table.length[_BUNDLE * entry + member]


@kernel
def _gradient(
    table: RayTable,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    gradient: Floats,
) -> None:
    """`misfit_gradient` for a dictionary: the fastest ray is the gradient of its time."""
    _, first_entry, cell, length = table
    fastest = _first_arrivals(table, models, times)
    for datum in range(observed.size):
        for model in range(len(models)):
            weight = precision[datum] * (times[model, datum] - observed[datum])
            bundle, member = fastest[model, datum] // _BUNDLE, fastest[model, datum] % _BUNDLE
            for entry in range(first_entry[bundle], first_entry[bundle + 1]):
                in_cell = length[np.uint64(_BUNDLE * entry + member)]
                gradient[model, cell[np.uint64(entry)]] += weight * in_cell


register_gradient(RayTable, _gradient)
