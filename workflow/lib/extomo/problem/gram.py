"""J Jᵀ and Jᵀ J for a volume, whose Jacobian J is only ever held a few rows at a time."""

import numpy as np

from extomo.arrays import Floats, Ints, Singles
from extomo.jit import kernel
from extomo.priors.ground import matrices_of
from extomo.problem.jacobian import Jacobian

_ROWS_IN_CACHE, _ROWS_IN_BLOCK = 32, 1024


def data_matrix(jacobian: Jacobian) -> Floats:
    """J Jᵀ, shape (datum, datum)."""
    count, every = jacobian.shape[0], np.arange(jacobian.shape[1])
    gram, starts = np.empty((count, count)), range(0, count, _ROWS_IN_BLOCK)
    for first in starts:
        rows, own = _block(jacobian, first, every), slice(first, first + _ROWS_IN_BLOCK)
        gram[own, own] = rows @ rows.T
        for earlier in range(0, first, _ROWS_IN_BLOCK):
            other = slice(earlier, earlier + _ROWS_IN_BLOCK)
            gram[own, other] = rows @ _block(jacobian, earlier, every).T
            gram[other, own] = gram[own, other].T
    return gram


def normal_matrix(jacobian: Jacobian, kept: Ints) -> Floats:
    """Jᵀ J for the coefficients that are `kept`, shape (kept, kept)."""
    gram = np.zeros((kept.size, kept.size))
    for first in range(0, jacobian.shape[0], 2 * _ROWS_IN_BLOCK):
        rows = _block(jacobian, first, kept, 2 * _ROWS_IN_BLOCK)
        gram += rows.T @ rows
    return gram


def _block(jacobian: Jacobian, first: int, kept: Ints, most: int = _ROWS_IN_BLOCK) -> Singles:
    """Some rows of J from the `first` on, and its columns that are `kept`."""
    data, size = jacobian.shape
    block, spreads = np.empty((min(most, data - first), kept.size), np.float32), jacobian.spreads
    for start in range(0, len(block), _ROWS_IN_CACHE):
        rows = np.zeros((min(_ROWS_IN_CACHE, len(block) - start), size), np.float32)
        _add_rows(jacobian, first + start, rows)
        block[start : start + len(rows)] = rows.take(kept, axis=1)
    block *= spreads[kept].astype(np.float32)
    return block


@kernel
def _add_rows(jacobian: Jacobian, start: int, rows: Singles) -> None:
    """Add rows of J without its spreads. As in `pull_back`, but a ray touches few cells."""
    ground, slopes, values, columns, first, weights, _, direct = jacobian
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
    for row in range(count):
        datum = start + row
        for entry in range(first[datum], first[datum + 1]):
            if columns[entry] >= cells:
                rows[row, ground.size + columns[entry] - cells] += weights[datum] * values[entry]
        own = datum - weights.size + len(direct)
        if own >= 0:
            for index in range(direct.shape[1]):
                rows[row, index] += weights[datum] * direct[own, index]
