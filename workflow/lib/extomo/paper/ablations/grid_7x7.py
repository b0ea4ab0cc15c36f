"""Panel (d) of Figure 12: the fixed grid in place of the template."""

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Geometry
from extomo.inference.marginals import Marginals
from extomo.io.variables import by_cell, grid_from, survey_from
from extomo.paper.ablations.mean_field import mean_field_dataset
from extomo.paper.posteriors import prior_from
from extomo.paper.samplers.weighting import single_datum_posteriors
from extomo.paper.settings import Section
from extomo.support.arrays import Floats


def grid_7x7(
    synthetic: xr.Dataset, grid_rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """As panel (c), with rays traced for each pair on the grid itself."""
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(grid_rays)
    geometry, rays = survey.geometry, by_cell(grid_rays["ray_length"])
    data = np.arange(len(geometry))
    single = single_datum_posteriors(
        RayDictionary(grid, geometry, list(rays)),
        lambda at: RayDictionary(
            grid, Geometry(geometry.stations, geometry.pairs[[at]]), [rays[at]]
        ),
        data,
        survey.times,
        survey.sigma,
        prior,
        bins=bins,
        seed=seed,
        label="grid",
        draws=weighting["draws"],
        batches=weighting["batches"],
    )

    def combine(logs: Floats) -> Marginals:
        return Marginals.from_logs(prior.bin_edges(bins), logs.sum(axis=0))

    return mean_field_dataset(synthetic, grid_rays, single, combine, data)
