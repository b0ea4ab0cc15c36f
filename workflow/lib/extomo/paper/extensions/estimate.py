"""The paper's algorithm from end to end, for any survey."""

import numpy as np

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.inference.marginals import Marginals
from extomo.paper.extensions.analytic import BoxPosterior
from extomo.paper.extensions.boxes import Boxes, tied_rays
from extomo.paper.extensions.optimal import optimal_samples
from extomo.paper.extensions.placement import analytic_mean_field
from extomo.paper.extensions.template import Panels, Template
from extomo.paper.priors import Prior

# As a share of the prior's width, which is 3e-4 s for the paper's prior.
_TIE_TOLERANCE = 8e-5


def estimate_marginals(
    grid: Grid, survey: Survey, prior: Prior, panels: Panels, bins: int = 76
) -> tuple[Marginals, int]:
    """Instant and biased marginals, shape (cell, bin), and the count of optimal samples."""
    template, prior = Template(), prior.as_uniform()
    lengths = template.lengths([path for _, path in template.paths(panels)])
    feasible, samples = optimal_samples(lengths, prior)
    sample, ray = tied_rays(lengths, samples, _TIE_TOLERANCE * (prior.max - prior.min))
    posterior = BoxPosterior(
        Boxes.extending(samples[sample], lengths[ray], prior), prior.bin_edges(bins)
    )
    marginals = analytic_mean_field(template, grid, survey, posterior)
    return marginals, int(np.count_nonzero(feasible))
