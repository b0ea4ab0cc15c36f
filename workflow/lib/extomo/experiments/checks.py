"""The paper's two toy problems: analytic marginals beside Monte Carlo."""

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.experiments.settings import Section
from extomo.experiments.template import boxes_from, dictionary_from, template_from
from extomo.extensions.analytic import BoxPosterior
from extomo.extensions.boxes import Boxes
from extomo.extensions.placement import analytic_mean_field
from extomo.extensions.template import Template
from extomo.forward.dictionary import RayDictionary
from extomo.io.posterior import diagnostic_attributes, diagnostic_variables
from extomo.io.variables import density, grid_dataset, prior_attributes, survey_variables
from extomo.model.marginals import Marginals, histograms
from extomo.model.survey import Geometry, Survey
from extomo.randomness import batch_sizes, stream
from extomo.sampling.chains import Chains
from extomo.sampling.metropolis import metropolis

_CHAINS = 4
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
    "full_space": "posterior over the whole prior, by Metropolis",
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
    straight = extensions.attrs["straight_ray"]
    is_own = (extensions["extension_sample"] == straight) & (
        extensions["extension_ray"] == straight
    )
    box = boxes[is_own.values]

    everywhere, in_one = BoxPosterior(boxes, edges, box_weights), BoxPosterior(box, edges)
    solves = single_datum["solves"]
    full = _sample(dictionary_from(extensions), survey, (prior.min, prior.max), solves, seed, "one")
    datum = (survey.times, survey.sigma)
    marginals = _sample_boxes(boxes, survey, edges, draws, seed) | {
        "prior": everywhere.prior,
        "analytic": Marginals.from_logs(edges, everywhere.inside(*datum)[0]),
        "replaced": Marginals.from_logs(edges, everywhere.replaced(*datum)[0]),
        "one_box_analytic": Marginals.from_logs(edges, in_one.inside(*datum)[0]),
        "one_box_sampled": _sample_boxes(box, survey, edges, draws, seed)["posterior_mixture"],
    }
    return _comparison(template, survey, boxes, edges, marginals, full)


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

    paths = np.stack([extensions["path_x"], extensions["path_y"]], axis=-1)
    rays = []
    for source, receiver in ends:
        moved = template.moved(paths, source, receiver)
        if not (inside := [path for path in moved if grid.contains(path).all()]):
            raise InputError("six_data.offsets: every ray of one pair leaves the template")
        rays.append(template.lengths(inside))
    dictionary = RayDictionary(grid, geometry, rays)
    full = _sample(dictionary, survey, (prior.min, prior.max), six_data["solves"], seed, "six")
    single = BoxPosterior(boxes, edges, box_weights)
    marginals = {"mean_field": analytic_mean_field(template, grid, survey, single)}
    return _comparison(template, survey, boxes, edges, marginals, full)


def _sample(
    forward: RayDictionary,
    survey: Survey,
    bounds: tuple[Floats | float, Floats | float],
    solves: int,
    seed: int,
    label: str,
) -> Chains:
    """Metropolis with long and short steps, since a datum pins some cells and frees the rest."""
    steps, width = max(solves // _CHAINS - 1, 200), float(np.max(bounds[1] - bounds[0]))
    return metropolis(
        forward,
        survey,
        bounds,
        stream(seed, label, "starts").uniform(*bounds, (_CHAINS, forward.grid.size)),
        steps=steps,
        burn_in=steps // 10,
        thin=10,
        step_sizes=[width / 16, width / 2],
        seed=seed,
        label=label,
    )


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
    return {
        name: Marginals.from_weights(edges, total)
        for name, total in zip(names, summed, strict=True)
    }


def _comparison(
    template: Template,
    survey: Survey,
    boxes: Boxes,
    edges: Floats,
    marginals: dict[str, Marginals],
    full: Chains,
) -> xr.Dataset:
    grid = template.grid
    marginals = marginals | {"full_space": Marginals.from_draws(edges, full.draws)}
    densities = {name: density(grid, each, _DENSITIES[name]) for name, each in marginals.items()}
    return (
        grid_dataset(grid, edges)
        .assign(densities | survey_variables(survey) | diagnostic_variables(grid, full))
        .assign_attrs(prior_attributes(boxes.prior), forward_solves=full.forward_solves)
        .assign_attrs(diagnostic_attributes(full))
    )
