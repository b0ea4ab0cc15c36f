"""Panels (a) to (d) of Figure 12: one datum at a time, then a product of marginals."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.extensions.analytic import BoxPosterior
from extomo.extensions.placement import analytic_mean_field, mean_field, template_data
from extomo.forward.dictionary import RayDictionary
from extomo.io.posterior import BATCH_NAME, diagnostic_attributes, posterior_dataset
from extomo.io.variables import by_cell, density, grid_from, prior_from, survey_from, variable
from extomo.model.marginals import Marginals
from extomo.model.survey import Geometry
from extomo.paper.settings import Section
from extomo.paper.setup.extensions import boxes_from, dictionary_from, template_from
from extomo.sampling.weighting import SingleDatumPosteriors, single_datum_posteriors


def extension_only(
    synthetic: xr.Dataset, extensions: xr.Dataset, *, bins: int, box_weights: str
) -> xr.Dataset:
    """(a) The paper's algorithm."""
    grid, survey, boxes = grid_from(synthetic), survey_from(synthetic), boxes_from(extensions)
    single = BoxPosterior(boxes, boxes.prior.bin_edges(bins), box_weights)
    marginals = analytic_mean_field(template_from(extensions), grid, survey, single)
    return posterior_dataset(
        grid, survey, boxes.prior, marginals, int(extensions["feasible"].sum())
    )


def full_space(
    synthetic: xr.Dataset, rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """(b) Each datum by Monte Carlo over the whole prior, still on the template."""
    grid, survey, prior = grid_from(synthetic), survey_from(synthetic), prior_from(rays)
    template, dictionary = template_from(rays), dictionary_from(rays)
    data = np.column_stack(template_data(template, survey))
    distinct, which = np.unique(data.round(7), axis=0, return_inverse=True)
    single = single_datum_posteriors(
        dictionary,
        lambda _: dictionary,
        np.zeros(len(distinct), int),
        distinct[:, 0],
        distinct[:, 1],
        prior,
        bins=bins,
        seed=seed,
        label=f"template {rays.sizes['ray']}",
        **weighting,
    )

    def combine(logs: Floats) -> Marginals:
        edges = prior.bin_edges(bins)
        return mean_field(template, grid, survey.geometry, edges, lambda at: logs[which[at]])

    return _dataset(synthetic, rays, single, combine, which)


def rays_5000(
    synthetic: xr.Dataset, template_rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """(c) As (b), with the traced dictionary."""
    return full_space(synthetic, template_rays, bins=bins, weighting=weighting, seed=seed)


def grid_7x7(
    synthetic: xr.Dataset, grid_rays: xr.Dataset, *, bins: int, weighting: Section, seed: int
) -> xr.Dataset:
    """(d) As (c), with every datum on the fixed grid."""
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
        **weighting,
    )

    def combine(logs: Floats) -> Marginals:
        return Marginals.from_logs(prior.bin_edges(bins), logs.sum(axis=0))

    return _dataset(synthetic, grid_rays, single, combine, data)


def _dataset(
    synthetic: xr.Dataset,
    rays: xr.Dataset,
    single: SingleDatumPosteriors,
    combine: Callable[[Floats], Marginals],
    which: np.ndarray,
) -> xr.Dataset:
    """Combine the data from all draws, and from each batch alone to show the noise."""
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
