"""Panels (a) to (d): each datum's marginals alone, and then their product over the data.

Panel (a) finds them analytically, inside the extensions. The others use Monte Carlo over the whole
prior, and each changes one more thing.
"""

from collections.abc import Callable

import numpy as np
import xarray as xr

from extomo.inference.marginals import Marginals
from extomo.io.variables import grid_from, variable
from extomo.paper.extensions.analytic import BoxPosterior, Placement
from extomo.paper.posteriors import Cost, diagnostic_attributes, posterior_dataset
from extomo.paper.results import prior_from, survey_from
from extomo.paper.samplers.metropolis import SingleDatumPosteriors, single_datum_posteriors
from extomo.paper.samplers.symmetry import images_of, pooled
from extomo.paper.settings import Section
from extomo.paper.setup.dictionary import (
    boxes_from,
    dictionary_from,
    grid_dictionaries,
    template_from,
)
from extomo.support.arrays import Floats, Ints


def extension_only(
    synthetic: xr.Dataset, extensions: xr.Dataset, *, bins: int, box_weights: str
) -> xr.Dataset:
    """Panel (a): the paper's analytic algorithm. Each optimal sample counts as one solve."""
    grid, survey, boxes = grid_from(synthetic), survey_from(synthetic), boxes_from(extensions)
    single = BoxPosterior(boxes, boxes.prior.bin_edges(bins), box_weights)
    marginals = Placement(template_from(extensions), grid, survey).analytic_product(single)
    cost = Cost.of(extensions)._replace(forward_solves=int(extensions["feasible"].sum()))
    return cost.added_to(posterior_dataset(grid, survey, boxes.prior, marginals, 0))


def full_space(
    synthetic: xr.Dataset, dictionary: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """Each datum over the whole prior, on the template's rays, and then placed on the grid.

    That is panel (b) on the rays of the extensions, and panel (c) on the traced ones. Every set of
    rays weighs the same draws, so that the noise largely cancels between two sets. A draw counts
    four times, with its mirror images.
    """
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(dictionary)
    placement = Placement(template_from(dictionary), grid, survey)
    forward, (data, which) = dictionary_from(dictionary), placement.distinct_data()
    draws, batches = weighting["draws"] * weighting["on_template"] // 4, weighting["batches"]
    single = single_datum_posteriors(
        forward, data, prior, bins=bins, draws=draws, batches=batches, seed=seed, label="template"
    )

    def combine(mass: Floats) -> Marginals:
        logs = np.log(pooled(mass, placement.template.images))
        return placement.product(prior.bin_edges(bins), lambda at: logs[which[at]])

    dataset = _product(synthetic, dictionary, single, combine, which)
    return dataset.assign_attrs(prior_draws=f"seed {seed}, {draws} in {batches} batches")


def grid_7x7(
    synthetic: xr.Dataset, grid_rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """Panel (d): as (c), with rays traced for each pair on the grid itself.

    Where the test has symmetries, a draw counts for all its images, and so fewer are made.
    """
    (forward, each_alone), prior = grid_dictionaries(grid_rays), prior_from(grid_rays)
    data = np.column_stack([synthetic["time"], synthetic["sigma"]])
    images = images_of(forward.grid, survey_from(synthetic))
    draws = max(weighting["draws"] // len(images), weighting["batches"])
    sizes = {"draws": draws, "batches": weighting["batches"], "bins": bins, "seed": seed}
    single = single_datum_posteriors(forward, data, prior, each_alone, label="grid", **sizes)

    def combine(mass: Floats) -> Marginals:
        return Marginals.from_logs(prior.bin_edges(bins), pooled(np.log(mass).sum(axis=0), images))

    return _product(synthetic, grid_rays, single, combine, np.arange(len(data)))


def _product(
    synthetic: xr.Dataset,
    rays: xr.Dataset,
    single: SingleDatumPosteriors,
    combine: Callable[[Floats], Marginals],
    which: Ints,
) -> xr.Dataset:
    """Combine the data from all draws, and from each batch alone to show the noise.

    `combine` takes their masses, (datum, cell, bin). `which` gives each pair's datum in `single`.
    """
    grid, survey = grid_from(synthetic), survey_from(synthetic)
    whole, prior = combine(single.mass.mean(axis=0)), prior_from(rays)
    batches = np.array([combine(mass).mass for mass in single.mass])
    dataset = posterior_dataset(grid, survey, prior, whole, single.forward_solves, batches)
    dataset["datum_ess"] = variable("datum", single.ess[which], "effective draws behind the datum")
    if single.by_chain:
        worst = max(single.by_chain, key=lambda run: (not run.converged, run.worst_rhat))
        dataset.attrs |= {"data_by_chain": len(single.by_chain)} | diagnostic_attributes(worst)
    return Cost.of(rays).added_to(dataset)
