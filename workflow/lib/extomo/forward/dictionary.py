"""The paper's forward model: the least time over a fixed set of rays (its equation 2)."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse

from extomo.arrays import Floats, Ints, Singles
from extomo.errors import InputError
from extomo.forward.interface import ForwardModel, register_gradient
from extomo.jit import kernel
from extomo.lanes import LANES, less, load, minimum, multiply_add, splat, store, where
from extomo.model.grid import Grid
from extomo.model.survey import Geometry


class RayTable(NamedTuple):
    """Compressed rows, twice over: the rays of each datum, and the cells of each ray."""

    first_ray: Ints
    first_entry: Ints
    cell: Ints
    length: Singles


class RayDictionary(ForwardModel):
    """`rays[datum]` holds the lengths of that datum's rays, shape (ray, cell)."""

    def __init__(self, grid: Grid, geometry: Geometry, rays: Sequence[Floats]) -> None:
        super().__init__(grid, geometry)
        if len(rays) != len(geometry) or not all(len(lengths) for lengths in rays):
            raise InputError("a ray dictionary needs at least one ray for each pair")
        # Rays with equally many cells stand together, so the kernel's inner loop is predictable.
        orders = [np.argsort(np.count_nonzero(lengths, axis=1), kind="stable") for lengths in rays]
        table = sparse.vstack(
            [sparse.csr_array(lengths[order]) for lengths, order in zip(rays, orders, strict=True)]
        ).tocsr()
        self._given_index = np.concatenate(orders)
        self.arrays = RayTable(
            np.cumsum([0, *map(len, rays)]).astype(np.uint32),
            table.indptr.astype(np.uint32),
            table.indices.astype(np.uint32),
            table.data.astype(np.float32),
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


@kernel
def _first_arrivals(table: RayTable, models: Floats, times: Floats) -> Ints:
    """Fill `times` and return the rays that set them. Each vector lane holds one model."""
    first_ray, first_entry, cell, length = table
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
            for ray in range(first_ray[datum], first_ray[datum + 1]):
                time = splat(0)
                for entry in range(first_entry[ray], first_entry[ray + 1]):
                    in_cell = load(slowness, cell[np.uint64(entry)] * LANES)
                    time = multiply_add(splat(length[np.uint64(entry)]), in_cell, time)
                best_ray = where(less(time, best), splat(ray - first_ray[datum]), best_ray)
                best = minimum(time, best)
            store(found, 0, best)
            store(found, LANES, best_ray)
            for lane in range(width):
                times[start + lane, datum] = found[lane]
                fastest[start + lane, datum] = first_ray[datum] + int(found[LANES + lane])
    return fastest


@kernel
def _copy_rays(table: RayTable, fastest: Ints, lengths: Floats) -> None:
    for (model, datum), ray in np.ndenumerate(fastest):
        for entry in range(table.first_entry[ray], table.first_entry[ray + 1]):
            lengths[model, datum, table.cell[entry]] = table.length[entry]


@kernel
def _gradient(
    table: RayTable,
    models: Floats,
    observed: Floats,
    precision: Floats,
    times: Floats,
    slope: Floats,
) -> None:
    _, first_entry, cell, length = table
    fastest = _first_arrivals(table, models, times)
    for datum in range(observed.size):
        for model in range(len(models)):
            pull = precision[datum] * (times[model, datum] - observed[datum])
            ray = fastest[model, datum]
            for entry in range(first_entry[ray], first_entry[ray + 1]):
                slope[model, cell[np.uint64(entry)]] += pull * length[np.uint64(entry)]


register_gradient(RayTable, _gradient)
