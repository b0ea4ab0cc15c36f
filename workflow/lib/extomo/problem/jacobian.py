"""The derivatives of the data by the coefficients, as products that form no dense matrix.

A volume's Jacobian J is too large to hold, so J Jᵀ and Jᵀ J are summed a few rows at a time.
"""

from collections.abc import Iterator
from functools import partial
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.problem.ground import Ground, matrices_of, pull_back, push_forward
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import kernel, summing_kernel

_ROWS_AT_ONCE = 512
_NONE = np.zeros((0, 0))
_ROWS_IN_CACHE, _ROWS_IN_BLOCK, _WAVES_IN_CACHE = 32, 1024, 512


class Jacobian(NamedTuple):
    """J = diag(`weights`) S G diag(`spreads`), of shape (datum, coefficient).

    G takes the coefficients to the slowness of each cell, followed by the effects. S takes those
    to the data. It is sparse: row i has the `values` and `columns` from `first[i]` to the next.
    The last data may also depend on the ground's coefficients `direct`ly, if their rows are empty.
    """

    ground: Ground
    slopes: Singles  # (field, cell)
    values: Singles
    columns: Ints
    first: Ints
    weights: Floats  # (datum,)
    spreads: Floats  # (coefficient,)
    direct: Floats  # (last datum, coefficient)

    @classmethod
    def of(
        cls, ground: Ground, slopes: Singles, by_cell: sparse.csr_array, direct: Floats = _NONE
    ) -> Self:
        """With weights and spreads of 1."""
        size = ground.size + by_cell.shape[1] - slopes.shape[1]
        weights, values = np.ones(by_cell.shape[0]), np.asarray(by_cell.data, np.float32)
        columns = np.asarray(by_cell.indices, np.int32).view(np.uint32)
        first = np.asarray(by_cell.indptr, np.int32)
        return cls(ground, slopes, values, columns, first, weights, np.ones(size), direct)

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of data and of coefficients."""
        return self.weights.size, self.spreads.size

    def apply(self, steps: Floats) -> Floats:
        """J x, for each x of `steps[..., coefficient]`: shape (..., datum)."""
        rows = np.ascontiguousarray(steps).reshape(-1, self.spreads.size)
        return np.reshape([apply(self, row) for row in rows], (*steps.shape[:-1], -1))

    def adjoint(self, data: Floats) -> Floats:
        """Jᵀ y, for each y of `data[..., datum]`: shape (..., coefficient)."""
        rows = np.ascontiguousarray(data).reshape(-1, self.weights.size)
        return np.reshape([adjoint(self, row) for row in rows], (*data.shape[:-1], -1))

    def dense(self) -> Floats:
        """J itself."""
        matrix = np.empty(self.shape)
        _pull_rows(self, matrix)
        return matrix

    def data_matrix(self) -> Floats:
        """J Jᵀ, shape (datum, datum)."""
        if self.ground.is_volume:
            return volume_data_matrix(self)
        matrix = self.dense()
        return matrix @ matrix.T

    def normal_matrix(self, kept: Ints | slice = slice(None)) -> Floats:
        """Jᵀ J, for the coefficients that are `kept` in a volume, and else for all.

        In a plane it goes by way of Sᵀ S, so that its cost hardly grows with the data.
        """
        if not isinstance(kept, slice):
            return volume_normal_matrix(self, kept)
        size = self.slopes.shape[1] + self.spreads.size - self.ground.size
        rows = sparse.csr_array((self.values, self.columns, self.first), (self.weights.size, size))
        rows = sparse.diags_array(self.weights) @ rows
        half = self._pulled(rows.T.tocsr() @ rows, np.float32)
        normal, (count, size) = self._pulled(half.T, np.float64), self.direct.shape
        if count:
            direct = self.weights[-count:, None] * self.direct * self.spreads[:size]
            normal[:size, :size] += direct.T @ direct
        return normal

    def _pulled(self, matrix: sparse.csr_array | np.ndarray, kind: type) -> Floats:
        """With a `matrix` in place of S, and no weights."""
        pulled = np.empty((matrix.shape[0], self.spreads.size), kind)
        for start in range(0, len(pulled), _ROWS_AT_ONCE):
            rows = sparse.csr_array(matrix[start : start + _ROWS_AT_ONCE])
            part = Jacobian.of(self.ground, self.slopes, rows)._replace(spreads=self.spreads)
            pulled[start : start + _ROWS_AT_ONCE] = part.dense()
        return pulled


class _Waves(NamedTuple):
    """Some coefficients of one product of a `field`, which have neighbouring columns of a block.

    A coefficient's value in a cell is the product of its three factors there.
    """

    field: int
    first_column: int
    by_layer: Singles  # (layer, coefficient)
    by_y: Singles  # (row, coefficient)
    by_x: Singles  # (column, coefficient)


def volume_data_matrix(jacobian: Jacobian) -> Floats:
    """J Jᵀ, shape (datum, datum)."""
    count = jacobian.shape[0]
    gram = np.empty((count, count))
    for first in range(0, count, _ROWS_IN_BLOCK):
        rows, own = _block(jacobian, first), slice(first, first + _ROWS_IN_BLOCK)
        gram[own, own] = rows @ rows.T
        for earlier in range(0, first, _ROWS_IN_BLOCK):
            other = slice(earlier, earlier + _ROWS_IN_BLOCK)
            gram[own, other] = rows @ _block(jacobian, earlier).T
            gram[other, own] = gram[own, other].T
    return gram


def volume_normal_matrix(jacobian: Jacobian, kept: Ints) -> Floats:
    """Jᵀ J for the coefficients that are `kept`, which are in order: shape (kept, kept).

    These are few, so summing each along the rays is cheaper than transforming the rays whole.
    """
    waves, count = list(_waves_of(jacobian.ground, kept)), jacobian.shape[0]
    gram, spreads = np.zeros((kept.size, kept.size)), jacobian.spreads[kept]
    column_of = np.full(jacobian.shape[1], -1)
    column_of[kept] = np.arange(kept.size)
    for first in range(0, count, 2 * _ROWS_IN_BLOCK):
        rows = np.zeros((min(2 * _ROWS_IN_BLOCK, count - first), kept.size), np.float32)
        for each in waves:
            _add_waves(jacobian, first, each, rows)
        _add_others(jacobian, first, column_of, rows)
        gram += rows.T @ rows
    return spreads[:, None] * gram * spreads


@summing_kernel
def apply(jacobian: Jacobian, step: Floats) -> Floats:
    """J x."""
    ground, slopes, values, columns, first, weights, spreads, direct = jacobian
    scaled, cells = step * spreads, slopes.shape[1]
    by_cell = np.empty(cells + step.size - ground.size, np.float32)
    push_forward(ground, slopes, scaled, by_cell[:cells])
    for effect in range(step.size - ground.size):
        by_cell[cells + effect] = scaled[ground.size + effect]
    data = np.empty(weights.size)
    for datum in range(data.size):
        total = np.float32(0)
        for entry in range(np.uint64(first[datum]), np.uint64(first[datum + 1])):
            total += values[entry] * by_cell[columns[entry]]
        data[datum] = weights[datum] * total
    for row in range(len(direct)):
        datum = data.size - len(direct) + row
        for index in range(direct.shape[1]):
            data[datum] += weights[datum] * direct[row, index] * scaled[index]
    return data


@kernel
def adjoint(jacobian: Jacobian, data: Floats) -> Floats:
    """Jᵀ y."""
    gradient = np.empty(jacobian.spreads.size)
    _pull(jacobian, data, 0, data.size, gradient)
    return gradient


@kernel
def _pull_rows(jacobian: Jacobian, matrix: Floats) -> None:
    ones = np.ones(len(matrix))
    for datum in range(len(matrix)):
        _pull(jacobian, ones, datum, datum + 1, matrix[datum])


@kernel
def _pull(jacobian: Jacobian, data: Floats, start: int, stop: int, gradient: Floats) -> None:
    """Fill `gradient` with Jᵀ y, over the data from `start` to `stop`."""
    ground, slopes, values, columns, first, weights, spreads, direct = jacobian
    cells = slopes.shape[1]
    by_cell = np.zeros(cells + gradient.size - ground.size, np.float32)
    for datum in range(start, stop):
        weight = np.float32(weights[datum] * data[datum])
        for entry in range(np.uint64(first[datum]), np.uint64(first[datum + 1])):
            by_cell[columns[entry]] += weight * values[entry]
    pull_back(ground, slopes, by_cell[:cells], gradient)
    for effect in range(gradient.size - ground.size):
        gradient[ground.size + effect] = by_cell[cells + effect]
    for datum in range(max(start, data.size - len(direct)), stop):
        row, pull = direct[datum - data.size + len(direct)], weights[datum] * data[datum]
        for index in range(row.size):
            gradient[index] += pull * row[index]
    for index in range(gradient.size):
        gradient[index] *= spreads[index]


def _waves_of(ground: Ground, kept: Ints) -> Iterator[_Waves]:
    for product, (field, begin, _, high, wide, deep, _) in enumerate(ground.products):
        down, across, along_y = matrices_of.py_func(ground, product)  # type: ignore[attr-defined]
        start, stop = np.searchsorted(kept, [begin, begin + high * deep * wide])
        for first in range(start, stop, _WAVES_IN_CACHE):
            own = kept[first : min(first + _WAVES_IN_CACHE, stop)] - begin
            terms = np.unravel_index(own, (high, deep, wide))
            factors = map(partial(np.take, axis=1), (down, along_y, across.T), terms)
            yield _Waves(int(field), first, *factors)


@kernel
def _add_waves(jacobian: Jacobian, start: int, waves: _Waves, rows: Singles) -> None:
    """Add their part to the rows of J from the `start` on, without its spreads."""
    _, slopes, values, columns, first, weights, _, _ = jacobian
    field, first_column, by_layer, by_y, by_x = waves
    cells, total = slopes.shape[1], np.empty(by_x.shape[1], np.float32)
    for row in range(len(rows)):
        total[:] = 0
        for entry in range(first[start + row], first[start + row + 1]):
            cell = np.uint32(columns[entry])
            if cell < cells and slopes[field, cell] != 0:
                layer, column = divmod(cell, np.uint32(cells // len(by_layer)))
                y, x = divmod(column, np.uint32(len(by_x)))
                pull = values[entry] * slopes[field, cell]
                for wave in range(total.size):
                    total[wave] += pull * by_layer[layer, wave] * by_y[y, wave] * by_x[x, wave]
        for wave in range(total.size):
            rows[row, np.uint64(first_column + wave)] += weights[start + row] * total[wave]


def _block(jacobian: Jacobian, first: int) -> Singles:
    """Some whole rows of J, from the `first` on."""
    data, size = jacobian.shape
    block = np.zeros((min(_ROWS_IN_BLOCK, data - first), size), np.float32)
    for start in range(0, len(block), _ROWS_IN_CACHE):
        _add_rows(jacobian, first + start, block[start : start + _ROWS_IN_CACHE])
    _add_others(jacobian, first, np.arange(size), block)
    block *= jacobian.spreads.astype(np.float32)
    return block


@kernel
def _add_rows(jacobian: Jacobian, start: int, rows: Singles) -> None:
    """Add the cells' part to whole rows. As in `pull_back`, but a ray touches few cells."""
    ground, slopes, values, columns, first, weights, _, _ = jacobian
    count, cells = len(rows), slopes.shape[1]
    for product in range(len(ground.products)):
        field, begin = ground.products[product, 0], ground.products[product, 1]
        down, across, along_y = matrices_of(ground, product)
        (layers, high), (wide, in_row), (in_column, deep) = down.shape, across.shape, along_y.shape
        by_column = np.zeros((in_column, count, high, in_row), np.float32)
        for row in range(count):
            for entry in range(first[start + row], first[start + row + 1]):
                cell = np.uint32(columns[entry])
                if cell < cells and slopes[field, cell] != 0:
                    layer, column = divmod(cell, np.uint32(cells // layers))
                    y, x = divmod(column, np.uint32(in_row))
                    pull = np.float32(weights[start + row]) * values[entry] * slopes[field, cell]
                    for term in range(high):
                        by_column[y, row, term, x] += pull * down[layer, term]
        by_x = (along_y.T @ by_column.reshape(in_column, -1)).reshape(-1, in_row)
        terms = (by_x @ across.T).reshape(deep, count, high, wide)
        for row in range(count):
            for term in range(high):
                for middle in range(deep):
                    at = begin + (term * deep + middle) * wide
                    for last in range(wide):
                        rows[row, np.uint64(at + last)] += terms[middle, row, term, last]


@kernel
def _add_others(jacobian: Jacobian, start: int, column_of: Ints, rows: Singles) -> None:
    """Add what goes through no cell: the effects, and data that are direct.

    `column_of[coefficient]` is its column in `rows`, or negative if it has none.
    """
    ground, slopes, values, columns, first, weights, _, direct = jacobian
    cells = slopes.shape[1]
    for row in range(len(rows)):
        datum = start + row
        for entry in range(first[datum], first[datum + 1]):
            effect = np.int64(columns[entry]) - cells
            if effect >= 0 and column_of[ground.size + effect] >= 0:
                rows[row, column_of[ground.size + effect]] += weights[datum] * values[entry]
        own = datum - weights.size + len(direct)
        for index in range(direct.shape[1] if own >= 0 else 0):
            if column_of[index] >= 0:
                rows[row, column_of[index]] += weights[datum] * direct[own, index]
