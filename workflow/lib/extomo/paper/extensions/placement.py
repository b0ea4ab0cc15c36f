"""The paper's algorithm on a survey: place the template on each pair, and multiply the marginals.

Those are its equations 17 to 19.
"""

from collections.abc import Callable

import numpy as np

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.inference.marginals import Marginals
from extomo.paper.extensions.analytic import BoxPosterior
from extomo.paper.extensions.boxes import Boxes, tied_rays
from extomo.paper.extensions.optimal import optimal_samples
from extomo.paper.extensions.template import CELLS, Panels, Template
from extomo.paper.priors import UniformPrior
from extomo.support.arrays import Floats, Ints
from extomo.support.errors import InputError
from extomo.support.jit import inlined, kernel

_DATA_AT_ONCE = 1024
# As a share of the prior's width, which is 3e-4 s for the paper's prior.
_TIE_TOLERANCE = 8e-5


def estimate_marginals(
    grid: Grid, survey: Survey, prior: UniformPrior, panels: Panels, bins: int = 76
) -> tuple[Marginals, int]:
    """Instant and biased marginals, shape (cell, bin), and the count of optimal samples."""
    template = Template()
    lengths = template.lengths([path for _, path in template.paths(panels)])
    feasible, samples = optimal_samples(lengths, prior)
    sample, ray = tied_rays(lengths, samples, _TIE_TOLERANCE * (prior.max - prior.min))
    boxes = Boxes.extending(samples[sample], lengths[ray], prior)
    posterior = BoxPosterior(boxes, prior.bin_edges(bins))
    return analytic_mean_field(template, grid, survey, posterior), int(feasible.sum())


def template_data(template: Template, survey: Survey) -> tuple[Floats, Floats]:
    """`times[datum]` and `sigma[datum]` as if each pair were as far apart as the template's."""
    scale = survey.geometry.offsets / template.span
    if (together := np.flatnonzero(scale == 0)).size:
        raise InputError(f"pairs[{together[0]}]: source and receiver are at the same place")
    return survey.times / scale, survey.sigma / scale


def distinct_data(template: Template, survey: Survey) -> tuple[Floats, Ints]:
    """The distinct rows (time, σ) of `template_data`, and which of them each pair has."""
    data = np.column_stack(template_data(template, survey))
    return np.unique(data.round(7), axis=0, return_inverse=True)


def mean_field(
    template: Template,
    grid: Grid,
    geometry: Geometry,
    edges: Floats,
    log_marginals: Callable[[slice], Floats],
) -> Marginals:
    """Combine the `log_marginals` of a few data at a time: (datum, template cell, bin)."""
    sources, receivers = geometry.sources, geometry.receivers
    middles, axes = (sources + receivers) / 2, (receivers - sources) / template.span
    centres, total = grid.centres, np.zeros((grid.size, edges.size - 1))
    for start in range(0, len(geometry), _DATA_AT_ONCE):
        part = slice(start, start + _DATA_AT_ONCE)
        logs = np.ascontiguousarray(log_marginals(part))
        _add_placed(middles[part], axes[part], logs, centres, total)
    return Marginals.from_logs(edges, total)


def analytic_mean_field(
    template: Template, grid: Grid, survey: Survey, single: BoxPosterior
) -> Marginals:
    """The paper's algorithm: the product of analytic marginals after prior replacement."""
    times, sigma = template_data(template, survey)

    def log_marginals(part: slice) -> Floats:
        return single.replaced(times[part], sigma[part])

    return mean_field(template, grid, survey.geometry, single.edges, log_marginals)


@kernel
def _add_placed(
    middles: Floats, axes: Floats, logs: Floats, centres: Floats, total: Floats
) -> None:
    """Add `logs[datum, template cell, bin]` to `total[cell, bin]`, by the cells' `centres`.

    `middles[datum, 2]` place the templates, and `axes[datum, 2]` span one cell toward the receiver.
    """
    for datum in range(len(logs)):
        axis_x, axis_y = axes[datum] / (axes[datum] ** 2).sum()
        for cell in range(len(centres)):
            x, y = centres[cell, 0] - middles[datum, 0], centres[cell, 1] - middles[datum, 1]
            row, column = _index(x * axis_x + y * axis_y), _index(x * axis_y - y * axis_x)
            if 0 <= row < CELLS and 0 <= column < CELLS:
                for bin_ in range(total.shape[1]):
                    total[cell, bin_] += logs[datum, row * CELLS + column, bin_]


@inlined
def _index(from_middle: float) -> int:
    """A point on an edge goes to the cell nearer the middle, which keeps mirror symmetry."""
    steps = int(abs(from_middle) + 0.5 - 1e-9)
    return CELLS // 2 + (steps if from_middle > 0 else -steps)
