"""Slowness from coefficients, through Gaussian fields and the level sets of some of them.

Field 0 is the latent value of the background. Each *unit*, a layer or a set of bodies, is then
painted over it, and has two more fields. It fills the ground where the first is positive (Iglesias,
Lu & Stuart 2016, doi:10.4171/IFB/362), and the second gives its latent value there. Last, a
prior's table turns the latent value into slowness. Rock has two more fields, for its weathering.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple, Self

import numpy as np

from extomo.support.arrays import Floats, Ints, Singles
from extomo.support.jit import inlined, inner, kernel

# The map from latent value to slowness is tabulated this far either side of zero.
_REACH = 8.0
_KNOTS_PER_UNIT = 512
_MOST_LOSS = np.log(0.5)  # with more, weathered rock would stand in for a layer above it

# The field of a layer or a known region is its latent value. That of bodies is the log of what
# they add, or take away.
LAYER, SLOW, FAST, REGION, ROCK = 0, 1, -1, 2, 3


class Product(NamedTuple):
    """`down @ coefficients @ across`, for `down[row, term]` and `across[term, column]`.

    In a volume the rows are layers, and `across` is along x. The coefficients then have a middle
    axis too, which `along_y[term, row]` takes to the grid.
    """

    down: Floats
    across: Floats
    along_y: Floats = np.ones((1, 1))


Basis = Sequence[Product]  # a field is its mean plus these


class Blur(NamedTuple):
    """An edge is blurred where its level set is nearer zero than this."""

    layers: float
    bodies: float


class Ground(NamedTuple):
    """Each of `products` is one of a field's `Basis`, whose matrices lie in `matrices`."""

    knots: Floats  # slowness at evenly spaced latent values
    mean: Singles  # (field, cell)
    products: Ints  # (product, 7): field, first coefficient and entry, three counts of terms, rows
    matrices: Singles
    rows: int
    size: int  # the number of coefficients
    kinds: Ints  # (unit,)
    blur: Blur = Blur(1.0, 1.0)

    @classmethod
    def of(
        cls,
        slowness: Callable[[Floats], Floats],
        mean: Floats,
        bases: Sequence[Basis],
        kinds: Sequence[int] = (),
    ) -> Self:
        """From the map of latent value to `slowness`, `mean[field, cell]`, and their `bases`."""
        products, matrices, start = [], [], 0
        sizes = (one.down.shape[1] * len(one.across) * len(one.along_y) for one, *_ in bases)
        firsts = np.cumsum([0, *sizes])
        for field, basis in enumerate(bases):
            for down, across, along_y in basis:
                terms = down.shape[1], len(across), *along_y.shape
                products.append((field, firsts[field], start, *terms))
                matrices += [down.ravel(), across.ravel(), along_y.T.ravel()]
                start += down.size + across.size + along_y.size
        return cls(
            knots=tabulate(slowness),
            mean=np.ascontiguousarray(mean, np.float32),
            products=np.array(products),
            matrices=np.concatenate(matrices, dtype=np.float32),
            rows=len(down),
            size=int(firsts[-1]),
            kinds=np.array(kinds, np.int64),
        )

    @property
    def is_volume(self) -> bool:
        """Whether the cells have three axes."""
        return bool(self.products[:, -1].max() > 1)

    def fields(self, point: Floats) -> Singles:
        """Shape (field, cell), from `point[coefficient]`."""
        fields = self.mean.copy()
        add_fields(self, np.ascontiguousarray(point), fields)
        return fields

    def slowness(self, points: Floats) -> Floats:
        """Models of shape (point, cell), from `points[point, coefficient]`."""
        models, slopes = np.empty((len(points), self.mean.shape[1])), np.empty_like(self.mean)
        for point, model in zip(np.ascontiguousarray(points), models, strict=True):
            fill_ground(self, point, model, slopes)
        return models


def tabulate(slowness: Callable[[Floats], Floats]) -> Floats:
    """The knots of a map from latent value to slowness."""
    return slowness(np.arange(-_REACH, _REACH + 0.01, 1 / _KNOTS_PER_UNIT))


@inlined
def look_up(knots: Floats, latent: float) -> tuple[float, float]:
    """Slowness, and its derivative by the latent value."""
    # Written so that NaN, from a trajectory that has diverged, also stays in the table.
    position = (min(latent, _REACH) + _REACH if latent > -_REACH else 0.0) * _KNOTS_PER_UNIT
    knot = np.uint32(position)
    rise = knots[knot + 1] - knots[knot]
    return knots[knot] + (position - knot) * rise, rise * _KNOTS_PER_UNIT


@inlined
def matrices_of(ground: Ground, product: int) -> tuple[Singles, Singles, Singles]:
    """Those of a `Product`, but with `along_y` as (row, term)."""
    _, _, start, high, wide, deep, rows = ground.products[product]
    columns = ground.mean.shape[1] // (ground.rows * rows)
    second = start + ground.rows * high
    third = second + wide * columns
    return (
        ground.matrices[start:second].reshape(ground.rows, high),
        ground.matrices[second:third].reshape(wide, columns),
        ground.matrices[third : third + rows * deep].reshape(rows, deep),
    )


@inner
def _each_times(matrix: Singles, blocks: Singles) -> Singles:
    """`matrix` times each block of rows, with each product laid out as one row."""
    if matrix.size == 1:  # a plane has no middle axis
        return blocks
    (rows, terms), columns = matrix.shape, blocks.shape[1]
    products = np.empty((len(blocks) // terms, rows * columns), np.float32)
    for block in range(len(products)):
        own = blocks[block * terms : (block + 1) * terms]
        np.dot(matrix, own, products[block].reshape(rows, columns))
    return products


@kernel
def add_fields(ground: Ground, point: Floats, fields: Singles) -> None:
    """Add to `fields[field, cell]` what `point` gives. It may go on past the ground's size."""
    coefficients = np.empty(ground.size, np.float32)
    for index in range(ground.size):
        coefficients[index] = point[index]
    for product in range(len(ground.products)):
        field, first, _, high, wide, deep, _ = ground.products[product]
        down, across, along_y = matrices_of(ground, product)
        part = coefficients[first : first + high * deep * wide].reshape(-1, wide) @ across
        added, total = (down @ _each_times(along_y, part)).reshape(-1), fields[field]
        for cell in range(total.size):
            total[cell] += added[cell]


@kernel
def fill_ground(ground: Ground, point: Floats, slowness: Floats, slopes: Singles) -> None:
    """Fill `slowness[cell]`, and `slopes[field, cell]`: its derivative by each field there.

    At a level set φ below its top, the rock's latent value is raised by exp(loss − φ / exp(fade)).
    Its third and fourth fields are that loss and that fade.
    """
    fields = ground.mean.copy()
    add_fields(ground, point, fields)
    slopes[:] = 0
    for cell in range(slowness.size):
        latent, slopes[0, cell], following = np.float64(fields[0, cell]), 1.0, 1
        for kind in ground.kinds:
            edge, inner, is_body = following, following + 1, abs(kind) == 1
            following += 4 if kind == ROCK else 2
            blur = ground.blur.bodies if is_body else ground.blur.layers
            past = min(fields[edge, cell] / blur, 1.0)
            if not past > -1:
                continue
            share, by_past = 0.5 + past * (1 - abs(past) / 2), 1 - abs(past)
            step, by_inner = fields[inner, cell] - latent, 1.0
            loss = rate = below = 0.0
            if is_body:
                step = by_inner = kind * np.exp(min(fields[inner, cell], 2.0))
            elif kind == ROCK:
                rate = np.exp(-fields[edge + 3, cell]) if fields[edge, cell] > 0 else 0.0
                below = rate * fields[edge, cell]
                loss = np.exp(min(fields[edge + 2, cell], _MOST_LOSS) - below)
            blended, by_step, by_share = _blend(step + loss, share, kind)
            latent += blended
            for field in range(0 if is_body else edge):
                slopes[field, cell] *= 1 - by_step
            slopes[edge, cell] = by_share * by_past / blur - by_step * loss * rate
            slopes[inner, cell] = by_step * by_inner
            if kind == ROCK:
                slopes[edge + 2, cell] = by_step * loss * (fields[edge + 2, cell] < _MOST_LOSS)
                slopes[edge + 3, cell] = by_step * loss * below
        slowness[cell], by_latent = look_up(ground.knots, latent)
        for field in range(len(slopes)):
            slopes[field, cell] *= by_latent


@inlined
def _blend(step: float, share: float, kind: int) -> tuple[float, float, float]:
    """The change in log slowness of a cell with a `share` in a unit, and its two derivatives.

    It is a power mean. The square root of slowness delays a head wave as a sharp interface would.
    Rays avoid the blurred rim of a slow body and seek that of a fast one, so these get the means
    of velocity and of slowness, which keep them from looking larger than they are.
    """
    if share == 1:
        return step, 1.0, 0.0
    power = 0.5 if kind in (LAYER, ROCK) else -1.0 if step > 0 else 1.0
    ratio = np.exp(power * step)
    mean = 1 + share * (ratio - 1)
    return np.log(mean) / power, share * ratio / mean, (ratio - 1) / (power * mean)


@kernel
def push_forward(ground: Ground, slopes: Singles, step: Floats, by_cell: Singles) -> None:
    """Fill `by_cell[cell]` with the change in slowness for a small `step[coefficient]`."""
    fields = np.zeros(slopes.shape, np.float32)
    add_fields(ground, step, fields)
    by_cell[:] = 0
    for field in range(len(slopes)):
        for cell in range(by_cell.size):
            by_cell[cell] += slopes[field, cell] * fields[field, cell]


@kernel
def pull_back(ground: Ground, slopes: Singles, by_cell: Singles, gradient: Floats) -> None:
    """The adjoint of `push_forward`. It fills the first entries of `gradient`."""
    by_field = np.empty(by_cell.size, np.float32)
    gradient[: ground.size] = 0
    for product in range(len(ground.products)):
        field, first = ground.products[product, 0], ground.products[product, 1]
        down, across, along_y = matrices_of(ground, product)
        for cell in range(by_cell.size):
            by_field[cell] = slopes[field, cell] * by_cell[cell]
        by_row = (down.T @ by_field.reshape(ground.rows, -1)).reshape(-1, across.shape[1])
        by_term = _each_times(np.ascontiguousarray(along_y.T), by_row)
        part = (by_term.reshape(-1, across.shape[1]) @ across.T).reshape(-1)
        total = gradient[first:]
        for index in range(part.size):
            total[index] += part[index]
