"""The derivatives of the data by the coefficients, as products that form no dense matrix."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.problem.ground import Ground, pull_back, push_forward
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import kernel, summing_kernel

_ROWS_AT_ONCE = 512
_NONE = np.zeros((0, 0))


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
        weights = np.ones(by_cell.shape[0])
        return cls(ground, slopes, *_parts(by_cell), weights, np.ones(size), direct)

    @property
    def shape(self) -> tuple[int, int]:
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

    def normal_matrix(self) -> Floats:
        """Jᵀ J, by way of Sᵀ S, so that its cost hardly grows with the data."""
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


def _parts(matrix: sparse.csr_array) -> tuple[Singles, Ints, Ints]:
    columns, first = (each.astype(np.int32, copy=False) for each in (matrix.indices, matrix.indptr))
    return matrix.data.astype(np.float32, copy=False), columns.view(np.uint32), first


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
