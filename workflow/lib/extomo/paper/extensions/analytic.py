"""The paper's algorithm: analytic marginals inside the extensions, multiplied over a survey's data.

In a box the travel time is a sum of uniform variables (section 3). Its closed form cancels badly in
the tails, so we convolve non-negative pieces on a fine lattice of times. The result is a table of
the prior mass of (cell, slowness bin, time), which every datum then weights by its likelihood.

The template is then placed on each pair, and the marginals are multiplied (equations 17 to 19).
"""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.paper.extensions.boxes import Boxes, optimal_samples, tied_rays
from extomo.paper.extensions.template import BaseRays, Template
from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.jit import inlined, kernel

_LATTICE = 2048
_UNDERFLOW = 1e-200
_BINS, _DATA_AT_ONCE = 76, 1024
# As a share of the prior's width, which is 3e-4 s for the paper's prior.
_TIE_TOLERANCE = 8e-5


class TimeTable(NamedTuple):
    """`mass[cell, bin, k]` is the prior mass whose travel time is k × `step`."""

    step: float
    mass: Floats

    @classmethod
    def of(cls, solid: Boxes, edges: Floats) -> Self:
        """The table for the mixture of boxes by volume. Each must have some."""
        volumes, cells = solid.volumes, solid.lower.shape[1]
        # Each cell can spread the sum by a point or two past its true end.
        step = np.sum(solid.lengths * solid.upper, axis=1).max() / (_LATTICE - 2 * cells)
        mass = np.zeros((cells, edges.size - 1, _LATTICE))
        in_box = np.zeros((len(solid), _LATTICE))
        _add_on_ray(solid.lower, solid.upper, solid.lengths / step, volumes, edges, mass, in_box)
        # A cell off the ray is independent of the time.
        weights = np.where(solid.lengths == 0, volumes[:, None], 0)
        off_ray = _bin_shares(solid, edges) * weights[..., None]
        mass += np.tensordot(off_ray, in_box, (0, 0))
        return cls(step, mass)

    def log_posterior(self, times: Floats, sigma: Floats) -> Floats:
        """Logs of the marginals given each datum alone, unnormalised: (datum, cell, bin).

        `times` and `sigma` have shape (datum,), and are those of the template.
        """
        rows = self.mass.reshape(-1, _LATTICE)
        # The lattice cannot resolve a likelihood narrower than its step.
        sigma = np.maximum(sigma, self.step)
        exponent = -0.5 * ((self.step * np.arange(_LATTICE) - times[:, None]) / sigma[:, None]) ** 2
        # Dropping these keeps subnormal numbers, which are slow, out of the product.
        totals = np.exp(np.where(exponent > -600, exponent, -np.inf)) @ rows.T
        return _safe_logs(totals, rows, exponent).reshape(times.size, *self.mass.shape[:2])


class BoxPosterior:
    """Single-datum marginals inside a set of boxes, for any data.

    `weights` mixes the boxes' posteriors by volume × "evidence", which is Bayes' rule, or by
    "volume" alone. `edges[bin + 1]` bound the bins of slowness. The attribute `prior` is the
    paper's equation 10: the boxes mixed by volume, with overlaps counted again.
    """

    def __init__(self, boxes: Boxes, edges: Floats, weights: str = "evidence") -> None:
        self.edges, self._boxes = edges, boxes[boxes.volumes > 0]
        shares = np.tensordot(self._boxes.volumes, _bin_shares(self._boxes, edges), 1)
        self.prior = Marginals.from_weights(edges, shares)
        self._table = None if weights == "volume" else TimeTable.of(self._boxes, edges)

    def inside(self, times: Floats, sigma: Floats) -> Floats:
        """Log marginals under the extensions' own prior, up to a constant: (datum, cell, bin)."""
        if self._table is not None:
            return self._table.log_posterior(times, sigma)
        mixed = np.full((times.size, *self.prior.mass.shape), -np.inf)
        for box, volume in enumerate(self._boxes.volumes):
            logs = TimeTable.of(self._boxes[box : box + 1], self.edges).log_posterior(times, sigma)
            logs -= np.logaddexp.reduce(logs, axis=-1, keepdims=True)
            mixed = np.logaddexp(mixed, logs + np.log(volume))
        return mixed

    def replaced(self, times: Floats, sigma: Floats) -> Floats:
        """The same after prior replacement (equation 14): the uniform prior takes its place."""
        return self.inside(times, sigma) - np.log(np.where(self.prior.mass > 0, self.prior.mass, 1))


class Placement(NamedTuple):
    """The `template`, turned and scaled on to each pair of a `survey` on a `grid`."""

    template: Template
    grid: Grid
    survey: Survey

    @property
    def data(self) -> Floats:
        """Time and σ as if each pair were as far apart as the template's: shape (datum, 2)."""
        scale = self.survey.geometry.offsets / self.template.span
        if (together := np.flatnonzero(scale == 0)).size:
            raise InputError(f"pairs[{together[0]}]: source and receiver are at the same place")
        return np.column_stack([self.survey.times / scale, self.survey.sigma / scale])

    def distinct_data(self) -> tuple[Floats, Ints]:
        """The distinct rows of `data`, and which of them each pair has."""
        return np.unique(self.data.round(7), axis=0, return_inverse=True)

    def product(self, edges: Floats, log_marginals: Callable[[slice], Floats]) -> Marginals:
        """For each cell, the product of the marginals of the template cells that cover its centre.

        `log_marginals` gives those of a few data at a time: shape (datum, template cell, bin).
        """
        sources, receivers = self.survey.geometry.sources, self.survey.geometry.receivers
        middles, axes = (sources + receivers) / 2, (receivers - sources) / self.template.span
        centres, total = self.grid.centres, np.zeros((self.grid.size, edges.size - 1))
        for start in range(0, len(sources), _DATA_AT_ONCE):
            part = slice(start, start + _DATA_AT_ONCE)
            logs = np.ascontiguousarray(log_marginals(part))
            _add_placed(middles[part], axes[part], logs, centres, total)
        return Marginals.from_logs(edges, total)

    def analytic_product(self, single: BoxPosterior) -> Marginals:
        """The paper's algorithm: the product of analytic marginals after prior replacement."""
        times, sigma = self.data.T
        return self.product(single.edges, lambda part: single.replaced(times[part], sigma[part]))


def estimate_marginals(
    grid: Grid, survey: Survey, prior: UniformPrior, panels: BaseRays
) -> tuple[Marginals, int]:
    """Instant and biased marginals, shape (cell, bin), and the count of optimal samples."""
    template = Template()
    lengths = template.lengths([path for _, path in template.paths(panels)])
    feasible, samples = optimal_samples(lengths, prior)
    sample, ray = tied_rays(lengths, samples, _TIE_TOLERANCE * (prior.max - prior.min))
    boxes = Boxes.extending(samples[sample], lengths[ray], prior)
    single = BoxPosterior(boxes, prior.bin_edges(_BINS))
    return Placement(template, grid, survey).analytic_product(single), int(feasible.sum())


def _bin_shares(boxes: Boxes, edges: Floats) -> Floats:
    """The share of each box's side that lies in each bin: (box, cell, bin)."""
    lower, upper = boxes.lower[..., None], boxes.upper[..., None]
    return np.diff(np.clip(edges, lower, upper), axis=-1) / (upper - lower)


@kernel
def _add_on_ray(
    lower: Floats,
    upper: Floats,
    rates: Floats,
    volumes: Floats,
    edges: Floats,
    mass: Floats,
    in_box: Floats,
) -> None:
    """Add the cells on each box's ray to `mass[cell, bin, k]`, and its times to `in_box[box, k]`.

    `rates[box, cell]` is the ray's length over the lattice's step.
    """
    for box in range(len(volumes)):
        cells = np.flatnonzero(rates[box])
        pieces = [
            _uniform(rates[box, c] * lower[box, c], rates[box, c] * upper[box, c]) for c in cells
        ]
        # Sums of the first so many cells and of the last so many give every sum that omits one.
        heads, tails = [(0, np.ones(1))], [(0, np.ones(1))]
        for index in range(cells.size):
            heads.append(_sum(heads[-1], pieces[index]))
            tails.append(_sum(tails[-1], pieces[-1 - index]))
        start, total = heads[-1]
        in_box[box, start : start + total.size] = total
        for index, cell in enumerate(cells):
            start, others = _sum(heads[index], tails[cells.size - 1 - index])
            rate, side = rates[box, cell], upper[box, cell] - lower[box, cell]
            for bin_ in range(edges.size - 1):
                low = max(edges[bin_], lower[box, cell])
                high = min(edges[bin_ + 1], upper[box, cell])
                if rate * high > rate * low:
                    shift, piece = _uniform(rate * low, rate * high)
                    piece *= volumes[box] * (high - low) / side
                    _add_convolution(piece, others, mass[cell, bin_, start + shift :])


@kernel
def _uniform(low: float, high: float) -> tuple[int, Floats]:
    """A uniform variable shared out to whole numbers, keeping its mean: (first number, mass)."""
    first = int(low)
    mass = np.zeros(int(high) - first + 2)
    for index in range(mass.size - 1):
        enters, leaves = max(low - first - index, 0.0), min(high - first - index, 1.0)
        share, middle = (leaves - enters) / (high - low), (enters + leaves) / 2
        mass[index] += share * (1 - middle)
        mass[index + 1] += share * middle
    return first, mass


@kernel
def _sum(a: tuple[int, Floats], b: tuple[int, Floats]) -> tuple[int, Floats]:
    """The sum of two independent variables on the lattice, each as (first number, mass)."""
    mass = np.zeros(a[1].size + b[1].size - 1)
    short, long = (a[1], b[1]) if a[1].size < b[1].size else (b[1], a[1])
    _add_convolution(short, long, mass)
    return a[0] + b[0], mass


@kernel
def _add_convolution(short: Floats, long: Floats, total: Floats) -> None:
    for shift in range(short.size):
        weight, target = short[shift], total[shift:]
        for index in range(long.size):
            target[index] += weight * long[index]


@kernel
def _safe_logs(totals: Floats, rows: Floats, exponent: Floats) -> Floats:
    """The logs of `totals[datum, row]`. Where one has underflowed, sum its terms again as logs."""
    logs = np.log(totals)
    for row in range(len(rows)):
        if totals[:, row].min() >= _UNDERFLOW:
            continue
        support = np.flatnonzero(rows[row])
        log_mass = np.log(rows[row][support])
        for datum in range(len(totals) if support.size else 0):
            if totals[datum, row] >= _UNDERFLOW:
                continue
            # Start from the end nearer the datum, and stop once no later term can count.
            backward = exponent[datum, support[-1]] > exponent[datum, support[0]]
            total = -np.inf
            for count in range(support.size):
                index = support.size - 1 - count if backward else count
                if exponent[datum, support[index]] < total - 20:
                    break
                total = np.logaddexp(total, log_mass[index] + exponent[datum, support[index]])
            logs[datum, row] = total
    return logs


@kernel
def _add_placed(
    middles: Floats, axes: Floats, logs: Floats, centres: Floats, total: Floats
) -> None:
    """Add `logs[datum, template cell, bin]` to `total[cell, bin]`, by the cells' `centres`.

    `middles[datum, 2]` place the templates, and `axes[datum, 2]` span one cell toward the receiver.
    """
    side = round(logs.shape[1] ** 0.5)
    for datum in range(len(logs)):
        axis_x, axis_y = axes[datum] / (axes[datum] ** 2).sum()
        for cell in range(len(centres)):
            x, y = centres[cell, 0] - middles[datum, 0], centres[cell, 1] - middles[datum, 1]
            row = side // 2 + _steps(x * axis_x + y * axis_y)
            column = side // 2 + _steps(x * axis_y - y * axis_x)
            if 0 <= row < side and 0 <= column < side:
                for bin_ in range(total.shape[1]):
                    total[cell, bin_] += logs[datum, row * side + column, bin_]


@inlined
def _steps(from_middle: float) -> int:
    """A point on an edge goes to the cell nearer the middle, which keeps mirror symmetry."""
    steps = int(abs(from_middle) + 0.5 - 1e-9)
    return steps if from_middle > 0 else -steps
