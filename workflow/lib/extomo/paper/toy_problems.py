"""The paper's two toy problems: analytic marginals beside Monte Carlo."""

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry, Survey
from extomo.inference.marginals import Marginals, histograms
from extomo.io.variables import grid_dataset
from extomo.paper.extensions.analytic import BoxPosterior, Placement
from extomo.paper.extensions.boxes import Boxes
from extomo.paper.posteriors import (
    density,
    diagnostic_attributes,
    diagnostic_variables,
    prior_attributes,
    survey_variables,
)
from extomo.paper.priors import UniformPrior
from extomo.paper.samplers.diagnostics import Goal
from extomo.paper.samplers.driver import run_chains
from extomo.paper.samplers.exact import ExactSampler
from extomo.paper.samplers.metropolis import single_datum_posteriors
from extomo.paper.samplers.symmetry import pooled
from extomo.paper.settings import Section
from extomo.paper.setup.dictionary import boxes_from, dictionary_from, paths_from, template_from
from extomo.support.arrays import Floats
from extomo.support.randomness import batch_sizes, stream

_DENSITIES = {
    "prior": "prior inside the extensions, analytic",
    "prior_mixture": "prior inside the extensions, sampled with overlaps counted again",
    "prior_union": "prior inside the extensions, sampled on their union",
    "analytic": "posterior inside the extensions, analytic",
    "posterior_mixture": "posterior inside the extensions, sampled with overlaps counted again",
    "posterior_union": "posterior inside the extensions, sampled on their union",
    "replaced": "posterior inside the extensions, after prior replacement",
    "one_box_analytic": "posterior inside the straight ray's extension, analytic",
    "one_box_sampled": "posterior inside the straight ray's extension, sampled",
    "full_space": "posterior over the whole prior, by Monte Carlo",
    "mean_field": "product of the single-datum marginals after prior replacement",
}


def solve_single_datum(
    extensions: xr.Dataset,
    *,
    single_datum: Section,
    bins: int,
    box_weights: str,
    draws: int,
    seed: int,
) -> xr.Dataset:
    """Figures 5 to 7."""
    template, boxes = template_from(extensions), boxes_from(extensions)
    prior, edges = boxes.prior, boxes.prior.bin_edges(bins)
    survey = Survey(template.geometry, single_datum["time"], single_datum["sigma"])
    extended = extensions[["extension_sample", "extension_ray"]].to_dataarray().values
    box = boxes[(extended == extensions.attrs["straight_ray"]).all(axis=0)]

    everywhere, in_one = BoxPosterior(boxes, edges, box_weights), BoxPosterior(box, edges)
    datum, repeats = (survey.times, survey.sigma), single_datum["repeats"]
    forward, data = dictionary_from(extensions), np.column_stack(datum)
    sizes = {"bins": bins, "draws": single_datum["solves"] * repeats, "batches": repeats}
    full = single_datum_posteriors(forward, data, prior, seed=seed, label="single datum", **sizes)
    marginals = _sample_boxes(boxes, survey, edges, draws, seed) | {
        "full_space": Marginals(edges, pooled(full.mass[:, 0].mean(axis=0), template.images)),
        "prior": everywhere.prior,
        "analytic": Marginals.from_logs(edges, everywhere.inside(*datum)[0]),
        "replaced": Marginals.from_logs(edges, everywhere.replaced(*datum)[0]),
        "one_box_analytic": Marginals.from_logs(edges, in_one.inside(*datum)[0]),
        "one_box_sampled": _sample_boxes(box, survey, edges, draws, seed)["posterior_mixture"],
    }
    dataset = _comparison(template.grid, survey, prior, marginals, full.forward_solves)
    dataset.attrs |= {"ess_min": full.ess[0], "repeats": repeats}
    return dataset.assign_attrs(diagnostic_attributes(full.by_chain[0]) if full.by_chain else {})


def solve_six_data(
    extensions: xr.Dataset,
    *,
    single_datum: Section,
    six_data: Section,
    bins: int,
    box_weights: str,
    seed: int,
) -> xr.Dataset:
    """Figures 9 and 10: pairs down and across the template, all with the same time."""
    template, boxes = template_from(extensions), boxes_from(extensions)
    prior, grid, edges = boxes.prior, template.grid, boxes.prior.bin_edges(bins)
    half = template.span / 2
    down = [[(offset, 0), (offset, 2 * half)] for offset in six_data["offsets"]]
    across = [[(-half, half + offset), (half, half + offset)] for offset in six_data["offsets"]]
    ends = np.array(down + across, dtype=float)
    geometry = Geometry(ends.reshape(-1, 2), np.arange(2 * len(ends)).reshape(-1, 2))
    survey = Survey(geometry, single_datum["time"], single_datum["sigma"])

    rays = template.rays_on(grid, geometry, paths_from(extensions))
    forward, goal = RayDictionary(grid, geometry, rays), Goal(max_solves=six_data["solves"])
    # Hamiltonian moves: Metropolis does not converge within the paper's number of solves.
    plain: Section = {"surrogate": False, "temper": False, "stop_early": False}
    full = run_chains(ExactSampler(forward, survey, prior, seed=seed, goal=goal, **plain))
    single = BoxPosterior(boxes, edges, box_weights)
    product = Placement(template, grid, survey).analytic_product(single)
    marginals = {"full_space": Marginals.from_draws(edges, full.draws), "mean_field": product}
    dataset = _comparison(grid, survey, prior, marginals, full.forward_solves)
    dataset.attrs |= diagnostic_attributes(full)
    return dataset.assign(diagnostic_variables(grid, full))


def _sample_boxes(
    boxes: Boxes, survey: Survey, edges: Floats, draws: int, seed: int
) -> dict[str, Marginals]:
    """Independent draws in the boxes, weighted: no chain crosses well between thin corners."""
    rng, peaks, totals = stream(seed, "boxes"), [], []
    for count in batch_sizes(draws):
        models, times = boxes.draw(count, rng)
        exponent = -0.5 * ((times - survey.times) / survey.sigma) ** 2
        peaks.append([0, 0, exponent.max(), exponent.max()])
        fit, union = np.exp(exponent - exponent.max()), boxes.union_weights(models)
        weights = np.column_stack([np.ones(count), union, fit, fit * union])
        totals.append(histograms(edges, models, weights))
    summed = np.einsum("bs,bscn->scn", np.exp(peaks - np.max(peaks, axis=0)), totals)
    names = ("prior_mixture", "prior_union", "posterior_mixture", "posterior_union")
    return {name: Marginals.from_weights(edges, summed[row]) for row, name in enumerate(names)}


def _comparison(
    grid: Grid, survey: Survey, prior: UniformPrior, marginals: dict[str, Marginals], products: int
) -> xr.Dataset:
    densities = {name: density(grid, each, _DENSITIES[name]) for name, each in marginals.items()}
    dataset = grid_dataset(grid, marginals["full_space"].edges).assign(densities)
    dataset.attrs |= prior_attributes(prior) | {"ray_products": products}
    return dataset.assign(survey_variables(survey))
