"""What panels (b) to (d) share: Monte Carlo for each datum alone, then a product of marginals."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from extomo.inference.marginals import Marginals
from extomo.io.variables import density, grid_from, survey_from, variable
from extomo.paper.extensions.placement import mean_field, template_data
from extomo.paper.posteriors import BATCH_NAME, diagnostic_attributes, posterior_dataset, prior_from
from extomo.paper.samplers.weighting import SingleDatumPosteriors, single_datum_posteriors
from extomo.paper.settings import Section
from extomo.paper.setup.dictionary import dictionary_from, template_from
from extomo.support.arrays import Floats


def mean_field_on_template(
    synthetic: xr.Dataset, rays: xr.Dataset, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """Each datum over the whole prior, on the template's `rays`, then placed on the grid.

    Every set of rays weighs the same draws, so that the noise largely cancels between two sets.
    """
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(rays)
    template, dictionary = template_from(rays), dictionary_from(rays)
    data = np.column_stack(template_data(template, survey))
    distinct, which = np.unique(data.round(7), axis=0, return_inverse=True)
    draws, batches = weighting["draws"] * weighting["on_template"], weighting["batches"]
    single = single_datum_posteriors(
        dictionary,
        lambda _: dictionary,
        np.zeros(len(distinct), int),
        distinct[:, 0],
        distinct[:, 1],
        prior,
        bins=bins,
        seed=seed,
        label="template",
        draws=draws,
        batches=batches,
    )

    def combine(logs: Floats) -> Marginals:
        edges = prior.bin_edges(bins)
        return mean_field(template, grid, survey.geometry, edges, lambda at: logs[which[at]])

    drawn = f"seed {seed}, {draws} in {batches} batches"
    dataset = mean_field_dataset(synthetic, rays, single, combine, which)
    return dataset.assign_attrs(prior_draws=drawn)


def mean_field_dataset(
    synthetic: xr.Dataset,
    rays: xr.Dataset,
    single: SingleDatumPosteriors,
    combine: Callable[[Floats], Marginals],
    which: np.ndarray,
) -> xr.Dataset:
    """Combine the data from all draws, and from each batch alone to show the noise.

    `combine` takes log marginals, (datum, cell, bin). `which` gives each pair's datum in `single`.
    """
    grid, survey = grid_from(synthetic), survey_from(synthetic)
    pooled = combine(np.log(single.mass.mean(axis=0)))
    each = Marginals(pooled.edges, np.array([combine(np.log(mass)).mass for mass in single.mass]))
    solves = single.forward_solves + rays.attrs.get("forward_solves", 0)
    dataset = posterior_dataset(grid, survey, prior_from(rays), pooled, solves).assign(
        pdf_batch=density(grid, each, BATCH_NAME, "batch"),
        datum_ess=variable("datum", single.ess[which], "effective draws behind the datum"),
    )
    if single.by_chain:
        worst = max(single.by_chain.values(), key=lambda run: (not run.converged, run.worst_rhat))
        dataset.attrs |= {"data_by_chain": len(single.by_chain)} | diagnostic_attributes(worst)
    return dataset
