"""Panel (a) of Figure 12: the paper's analytic algorithm."""

import xarray as xr

from extomo.io.variables import grid_from, survey_from
from extomo.paper.extensions.analytic import BoxPosterior
from extomo.paper.extensions.placement import analytic_mean_field
from extomo.paper.posteriors import posterior_dataset
from extomo.paper.setup.dictionary import template_from
from extomo.paper.setup.extensions import boxes_from


def extension_only(
    synthetic: xr.Dataset, extensions: xr.Dataset, *, bins: int, box_weights: str
) -> xr.Dataset:
    """Each datum's marginals inside the extensions, multiplied over the data."""
    grid, survey, boxes = grid_from(synthetic), survey_from(synthetic), boxes_from(extensions)
    single = BoxPosterior(boxes, boxes.prior.bin_edges(bins), box_weights)
    marginals = analytic_mean_field(template_from(extensions), grid, survey, single)
    return posterior_dataset(
        grid, survey, boxes.prior, marginals, int(extensions["feasible"].sum())
    )
