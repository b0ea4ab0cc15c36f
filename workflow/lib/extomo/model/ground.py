"""Slowness from coefficients: a background, a field, slow bodies and interfaces.

The coefficients come in that order. Each part adds to a latent value, which a prior's table then
turns into slowness.
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from extomo.arrays import Floats
from extomo.jit import inlined, inner, kernel

# The map from latent value to slowness is tabulated this far either side of zero.
_REACH = 8.0
_KNOTS_PER_UNIT = 512
BODY = 6  # numbers that describe one
_RIM = 0.3  # cells: rays avoid the blurred edge too, so it is drawn this far inside


class Ground(NamedTuple):
    """The field is `down @ coefficients @ across`, flattened into cells.

    A body is an ellipse: x and y of its centre, the logs of its half widths along them, a shear,
    and the log of what it adds to the latent value. Its lengths are in the unit of `centres`.

    An interface has two series along the columns: its level, then how much lower the latent value
    is beneath it. Levels run from 0 at the top to 1 at the bottom, in equal steps from row to row.
    Last come the gradients of the layers that they part: the fall in latent value for each level.
    """

    knots: Floats  # slowness at evenly spaced latent values
    mean: Floats  # (cell,)
    shapes: Floats  # (shape, cell): of the background
    down: Floats  # (row, term)
    across: Floats  # (term, column)
    body_mean: Floats  # (body, 6)
    centres: Floats  # (2, cell)
    fineness: float  # cells in a unit of those lengths
    series_mean: Floats  # (2 × interface,)
    gradient_mean: Floats  # (interface + 1,), or empty
    # A cell that an interface cuts gets its mean slowness, or else the one that delays a head wave
    # as the sharp interface would. Only the second is free of steps as the interface moves.
    keeps_delay: bool
    along: Floats  # (term, column)
    level: Floats  # (row,): of its centre

    @classmethod
    def of_field(
        cls, slowness: Callable[[Floats], Floats], mean: Floats, down: Floats, across: Floats
    ) -> Self:
        """A Gaussian field alone."""
        none, empty = np.empty((0, mean.size)), np.empty(0)
        field = (tabulate(slowness), mean, none, down, np.ascontiguousarray(across))
        return cls(*field, np.empty((0, BODY)), none, 1.0, empty, empty, False, none, empty)

    @property
    def size(self) -> int:
        """The number of coefficients."""
        field = self.down.shape[1] * len(self.across)
        layers = self.series_mean.size * len(self.along) + self.gradient_mean.size
        return len(self.shapes) + field + self.body_mean.size + layers

    def empty_slopes(self) -> Floats:
        """For `fill_ground`."""
        return np.empty((1 + self.body_mean.size + self.series_mean.size, self.mean.size))

    def slowness(self, points: Floats) -> Floats:
        """Models of shape (point, cell), from `points[point, coefficient]`."""
        models, slopes = np.empty((len(points), self.mean.size)), self.empty_slopes()
        for point, model in zip(np.ascontiguousarray(points), models, strict=True):
            fill_ground(self, point, model, slopes)
        return models

    def interface_levels(self, points: Floats) -> Floats:
        """Shape (point, interface, column), from `points[point, coefficient]`."""
        shape = (len(points), self.series_mean.size, len(self.along))
        end = self.size - self.gradient_mean.size
        series = points[:, end - shape[1] * shape[2] : end].reshape(shape)
        return (self.series_mean[:, None] + series @ self.along)[:, ::2]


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


@kernel
def fill_ground(ground: Ground, point: Floats, slowness: Floats, slopes: Floats) -> None:
    """Fill `slowness[cell]`, and `slopes[part, cell]`: its derivatives by each part's value there.

    The parts are the latent value, each number of a body, and each series. `point` may go on past
    the ground's coefficients.
    """
    first, terms = len(ground.shapes), ground.down.shape[1]
    last, bodies = first + terms * len(ground.across), ground.body_mean.size
    field = ground.down @ (point[first:last].reshape(terms, -1) @ ground.across)
    latent = field.reshape(-1)
    for cell in range(latent.size):
        latent[cell] += ground.mean[cell]
    for shape in range(first):
        for cell in range(latent.size):
            latent[cell] += point[shape] * ground.shapes[shape, cell]
    for body in range(len(ground.body_mean)):
        start = BODY * body
        _add_body(ground, body, point[last + start :], latent, slopes[1 + start :])
    if ground.series_mean.size:
        moved = point[last + bodies :]
        _lay_interfaces(ground, moved, latent, slowness, slopes[0], slopes[1 + bodies :])
    else:
        for cell in range(latent.size):
            slowness[cell], slopes[0, cell] = look_up(ground.knots, latent[cell])
    for part in range(1, 1 + bodies):
        for cell in range(latent.size):
            slopes[part, cell] *= slopes[0, cell]


@inlined
def _blurred_step(past: float) -> tuple[float, float]:
    """The share of a cell that is beyond an edge, and its slope, for a centre `past` it in cells.

    The edge is itself a cell wide, so that the slope is continuous.
    """
    past = min(max(past, -1.0), 1.0)
    return 0.5 + past * (1 - abs(past) / 2), 1 - abs(past)


@inner
def _add_body(ground: Ground, body: int, moved: Floats, latent: Floats, slopes: Floats) -> None:
    """Add it to `latent[cell]`, and fill the first rows of `slopes` with its derivatives."""
    mean, centres = ground.body_mean[body], ground.centres
    x, y, shear = mean[0] + moved[0], mean[1] + moved[1], mean[4] + moved[4]
    wide, high = np.exp(mean[2] + moved[2]), np.exp(mean[3] + moved[3])
    radius, contrast = np.sqrt(wide * high) * ground.fineness, np.exp(mean[5] + moved[5])
    ratio = np.exp(-min(contrast, _REACH))
    for cell in range(latent.size):
        down = centres[1, cell] - y
        u, v = (centres[0, cell] - x + shear * down) / wide, down / high
        out = np.sqrt(u**2 + v**2 + 1e-12)
        share, slope = _blurred_step((1 - out) * radius - _RIM)
        # Velocity is blended, so that a slower body does not also look larger.
        blend = 1 - share * (1 - ratio)
        if share:
            latent[cell] -= np.log(blend)
        by_radius = (1 - ratio) / blend * slope * radius
        by_out, by_size = by_radius / out, by_radius * (1 - out) / 2
        slopes[0, cell] = by_out * u / wide
        slopes[1, cell] = by_out * (u * shear / wide + v / high)
        slopes[2, cell] = by_out * u**2 + by_size
        slopes[3, cell] = by_out * v**2 + by_size
        slopes[4, cell] = -by_out * u * down / wide
        slopes[5, cell] = share * ratio * contrast / blend


@inner
def _lay_interfaces(
    ground: Ground,
    moved: Floats,
    latent: Floats,
    slowness: Floats,
    by_latent: Floats,
    by_series: Floats,
) -> None:
    """Each covers those before it."""
    rows, (terms, columns) = ground.level.size, ground.along.shape
    count = ground.series_mean.size * terms
    series = moved[:count].reshape(-1, terms) @ ground.along
    for row in range(rows):
        fall = (ground.gradient_mean[0] + moved[count]) * ground.level[row]
        for cell in range(row * columns, (row + 1) * columns):
            slowness[cell], by_latent[cell] = look_up(ground.knots, latent[cell] - fall)
    for part in range(0, len(series), 2):
        gradient = ground.gradient_mean[1 + part // 2] + moved[count + 1 + part // 2]
        for row in range(rows):
            fall = gradient * (ground.level[row] - ground.series_mean[part])
            for column in range(columns):
                cell = row * columns + column
                by_series[part, cell] = by_series[part + 1, cell] = 0
                level = ground.series_mean[part] + series[part, column]
                share, edge = _blurred_step((ground.level[row] - level) * rows)
                if share == 0:
                    continue
                contrast = ground.series_mean[part + 1] + series[part + 1, column]
                value, slope = look_up(ground.knots, latent[cell] - contrast - fall)
                mixed, by_above, by_beneath, by_share = _blend(
                    slowness[cell], value, share, ground.keeps_delay
                )
                for earlier in range(part):
                    by_series[earlier, cell] *= by_above
                by_series[part, cell] = -by_share * edge * rows
                by_series[part + 1, cell] = -by_beneath * slope
                by_latent[cell] = by_above * by_latent[cell] + by_beneath * slope
                slowness[cell] = mixed


@inlined
def _blend(above: float, beneath: float, share: float, keeps_delay: bool) -> tuple[float, ...]:
    """The slowness of a cell with a `share` beneath an interface, and its three derivatives."""
    if share == 1 or not keeps_delay:
        return above + share * (beneath - above), 1 - share, share, (beneath - above)
    cover, gap = (1 - share) ** 2, above**2 - beneath**2
    mixed = np.sqrt(beneath**2 + cover * gap)
    return mixed, cover * above / mixed, (1 - cover) * beneath / mixed, (share - 1) * gap / mixed


@kernel
def pull_back(ground: Ground, slopes: Floats, by_cell: Floats, gradient: Floats) -> None:
    """Turn a gradient by slowness, `by_cell[cell]`, into the first entries of `gradient`."""
    first, terms = len(ground.shapes), ground.down.shape[1]
    last, bodies = first + terms * len(ground.across), ground.body_mean.size
    by_latent = np.empty(by_cell.size)
    for cell in range(by_cell.size):
        by_latent[cell] = slopes[0, cell] * by_cell[cell]
    if first:
        np.dot(ground.shapes, by_latent, gradient[:first])
    by_term = ground.down.T @ by_latent.reshape(len(ground.down), -1)
    np.dot(by_term, ground.across.T, gradient[first:last].reshape(terms, -1))
    if bodies:
        np.dot(slopes[1 : 1 + bodies], by_cell, gradient[last : last + bodies])
    if ground.series_mean.size:
        _pull_layers(ground, by_latent, slopes[1 + bodies :], by_cell, gradient[last + bodies :])


@inner
def _pull_layers(
    ground: Ground, by_latent: Floats, slopes: Floats, by_cell: Floats, gradient: Floats
) -> None:
    """`pull_back` for the series, whose `slopes` these are, and for the layers' gradients."""
    terms, columns = ground.along.shape
    count, by_column = len(slopes) * terms, np.zeros((len(slopes), columns))
    gradient[count : count + ground.gradient_mean.size] = 0
    for row, level in enumerate(ground.level):
        in_top_layer = by_latent[row * columns : (row + 1) * columns].sum()
        for part in range(len(slopes)):
            in_row = 0.0
            for column in range(columns):
                cell = np.uint64(row * columns + column)
                by_column[part, column] += slopes[part, cell] * by_cell[cell]
                in_row += slopes[part, cell] * by_cell[cell]
            if part % 2:
                gradient[count + 1 + part // 2] += in_row * (level - ground.series_mean[part - 1])
                in_top_layer += in_row
        gradient[count] -= in_top_layer * level
    np.dot(by_column, ground.along.T, gradient[:count].reshape(-1, terms))
