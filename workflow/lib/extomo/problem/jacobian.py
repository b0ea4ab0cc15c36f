"""The derivatives of the data by the coefficients, as products that form no dense matrix."""

from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from extomo.problem.ground import Ground, pull_back, push_forward
from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, kernel, summing_kernel

_ROWS_AT_ONCE = 512
_NONE = np.zeros((0, 0))


class Rows(NamedTuple):
    """A sparse matrix, whose row i has the `values` and `columns` from `first[i]` to the next."""

    values: Singles
    columns: Ints
    first: Ints

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> Self:
        """In the types that the kernels take."""
        columns = np.asarray(matrix.indices, np.int32).view(np.uint32)
        return cls(
            np.asarray(matrix.data, np.float32), columns, np.asarray(matrix.indptr, np.int32)
        )

    def scaled(self, factors: Floats) -> Self:
        """With each row times its factor."""
        return self._replace(
            values=self.values * np.repeat(np.float32(factors), np.diff(self.first))
        )


class Jacobian(NamedTuple):
    """J = diag(`weights`) [R G, E] diag(`spreads`), of shape (datum, coefficient).

    G takes the ground's coefficients to the slowness of each cell, and R takes that to the data.
    E is for the effects' coefficients. The last data may also depend on the ground's coefficients
    `direct`ly, if their other rows are empty.
    """

    ground: Ground
    slopes: Singles  # (field, cell)
    by_cell: Rows  # R
    by_effect: Rows  # E
    weights: Floats  # (datum,)
    spreads: Floats  # (coefficient,)
    direct: Floats = _NONE  # (last datum, coefficient)

    def apply(self, steps: Floats) -> Floats:
        """J x, for each x of `steps[..., coefficient]`: shape (..., datum)."""
        rows = np.ascontiguousarray(steps).reshape(-1, self.spreads.size)
        return np.reshape([apply(self, row) for row in rows], (*steps.shape[:-1], -1))

    def adjoint(self, data: Floats) -> Floats:
        """Jᵀ y, for `data[datum]`: shape (coefficient,)."""
        return adjoint(self, data)

    def normal_matrix(self) -> Floats:
        """Jᵀ J. It goes by way of the cells, so that its cost hardly grows with the data."""
        widths = self.slopes.shape[1], self.spreads.size - self.ground.size
        parts = zip((self.by_cell, self.by_effect), widths, strict=True)
        rows = sparse.hstack([sparse.csr_array(tuple(p), (self.weights.size, n)) for p, n in parts])
        rows = sparse.csr_array(sparse.diags_array(self.weights) @ rows)
        half = self._pulled(rows.T.tocsr() @ rows, np.float32)
        normal, (count, size) = self._pulled(half.T, np.float64), self.direct.shape
        if count:
            direct = self.weights[-count:, None] * self.direct * self.spreads[:size]
            normal[:size, :size] += direct.T @ direct
        return normal

    def _pulled(self, matrix: sparse.csr_array | np.ndarray, kind: type) -> Floats:
        """The whole of J, with a `matrix` in place of [R, E], and no weights."""
        pulled, cells = np.empty((matrix.shape[0], self.spreads.size), kind), self.slopes.shape[1]
        for start in range(0, len(pulled), _ROWS_AT_ONCE):
            rows = sparse.csr_array(matrix[start : start + _ROWS_AT_ONCE])
            by_cell, by_effect = Rows.of(rows[:, :cells]), Rows.of(rows[:, cells:])
            ones = np.ones(rows.shape[0])
            part = self._replace(by_cell=by_cell, by_effect=by_effect, weights=ones, direct=_NONE)
            pulled[start : start + _ROWS_AT_ONCE] = _every_row(part)
        return pulled


@summing_kernel
def apply(jacobian: Jacobian, step: Floats) -> Floats:
    """J x."""
    ground, slopes, by_cell, by_effect, weights, spreads, direct = jacobian
    scaled, of_cells = step * spreads, np.empty(slopes.shape[1], np.float32)
    push_forward(ground, slopes, scaled, of_cells)
    data, of_effects = np.empty(weights.size), scaled[ground.size :].astype(np.float32)
    for datum in range(data.size):
        total = _row_times(by_cell, datum, of_cells) + _row_times(by_effect, datum, of_effects)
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
def _every_row(jacobian: Jacobian) -> Floats:
    matrix = np.empty((jacobian.weights.size, jacobian.spreads.size))
    ones = np.ones(len(matrix))
    for datum in range(len(matrix)):
        _pull(jacobian, ones, datum, datum + 1, matrix[datum])
    return matrix


@kernel
def _pull(jacobian: Jacobian, data: Floats, start: int, stop: int, gradient: Floats) -> None:
    """Fill `gradient` with Jᵀ y, over the data from `start` to `stop`."""
    ground, slopes, by_cell, by_effect, weights, spreads, direct = jacobian
    of_cells, of_effects = np.zeros(slopes.shape[1], np.float32), gradient[ground.size :]
    of_effects[:] = 0
    for datum in range(start, stop):
        weight = np.float32(weights[datum] * data[datum])
        _add_row(by_cell, datum, weight, of_cells)
        _add_row(by_effect, datum, weight, of_effects)
    pull_back(ground, slopes, of_cells, gradient)
    for datum in range(max(start, data.size - len(direct)), stop):
        row, pull = direct[datum - data.size + len(direct)], weights[datum] * data[datum]
        for index in range(row.size):
            gradient[index] += pull * row[index]
    for index in range(gradient.size):
        gradient[index] *= spreads[index]


@inlined
def _row_times(rows: Rows, row: int, vector: Singles) -> np.float32:
    total = np.float32(0)
    for entry in range(np.uint64(rows.first[row]), np.uint64(rows.first[row + 1])):
        total += rows.values[entry] * vector[rows.columns[entry]]
    return total


@inlined
def _add_row(rows: Rows, row: int, weight: np.float32, total: np.ndarray) -> None:
    for entry in range(np.uint64(rows.first[row]), np.uint64(rows.first[row + 1])):
        total[rows.columns[entry]] += weight * rows.values[entry]
