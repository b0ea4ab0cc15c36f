"""The optimal samples of a ray dictionary, their extensions, and what those cover."""

import numpy as np
import xarray as xr

from extomo.io.variables import SLOWNESS, TIME, by_cell, grid_from, on_grid, variable
from extomo.paper.extensions.boxes import Boxes, tied_rays
from extomo.paper.extensions.optimal import optimal_samples
from extomo.paper.extensions.volumes import audit_boxes, random_volume_exact, random_volume_plain
from extomo.paper.posteriors import prior_from
from extomo.paper.setup.dictionary import dictionary_from
from extomo.support.randomness import stream

_ESTIMATES = {
    "union_volume": ("volume of the union of the extensions, as a share of the prior", "1"),
    "failure_rate": ("share of models in the extensions whose fastest ray is another", "1"),
    "mean_time_error": ("mean lateness of the extension's time, over all its models", TIME),
    "mean_time_error_of_failures": ("mean lateness where the fastest ray is another", TIME),
    "random_volume": ("mean volume of a random sample's extension, by plain draws", "1"),
    "random_volume_exact": ("mean volume of a random sample's extension, by identity", "1"),
}


def find_extensions(dictionary: xr.Dataset, *, tie_tolerance: float) -> xr.Dataset:
    """Each ray's optimal sample, in s/km, and the box of every ray that ties in it."""
    grid, bounds = grid_from(dictionary), prior_from(dictionary)
    lengths = by_cell(dictionary["ray_length"])
    feasible, samples = optimal_samples(lengths, bounds)
    sample, ray = tied_rays(lengths, samples, tie_tolerance)
    boxes = Boxes.extending(samples[sample], lengths[ray], bounds)
    variables = {
        "feasible": variable("ray", feasible, "whether the ray is fastest in some model"),
        "optimal_slowness": variable(
            "ray y x",
            on_grid(grid, samples),
            "model with the largest extension",
            SLOWNESS,
            missing="an infeasible ray has no optimal sample",
        ),
        "lower": variable("extension y x", on_grid(grid, boxes.lower), "lower bound", SLOWNESS),
        "upper": variable("extension y x", on_grid(grid, boxes.upper), "upper bound", SLOWNESS),
        "volume": variable("extension", boxes.volumes, "volume as a share of the prior"),
        "extension_sample": variable("extension", sample, "ray whose optimal sample is extended"),
        "extension_ray": variable("extension", ray, "tied ray along which it is extended"),
    }
    # The shortest feasible ray, should a dictionary lack the straight one.
    straight = int(np.where(feasible, lengths.sum(axis=1), np.inf).argmin())
    dataset = dictionary.assign(variables).assign_attrs(straight_ray=straight)
    dataset.attrs.pop("warning", None)  # the dictionary's own file gives it
    return dataset


def boxes_from(extensions: xr.Dataset) -> Boxes:
    lengths = by_cell(extensions["ray_length"])[extensions["extension_ray"].values]
    lower, upper = by_cell(extensions["lower"]), by_cell(extensions["upper"])
    return Boxes(prior_from(extensions), lower, upper, lengths)


def measure_volumes(extensions: xr.Dataset, *, draws: int, seed: int) -> xr.Dataset:
    """The share of the prior that the extensions cover, and how often their time is wrong."""
    dictionary, boxes = dictionary_from(extensions), boxes_from(extensions)
    problem = (dictionary, by_cell(extensions["ray_length"]), boxes.prior, draws)
    estimates = audit_boxes(boxes, dictionary, draws, stream(seed, "audit")) | {
        "random_volume": random_volume_plain(*problem, stream(seed, "plain")),
        "random_volume_exact": random_volume_exact(*problem, stream(seed, "exact")),
    }
    own = (extensions["extension_sample"] == extensions["extension_ray"]).values
    dataset = xr.Dataset(attrs={"draws": draws})
    dataset["own_volume"] = variable("", boxes.volumes[own].sum(), "summed, without multipathing")
    dataset["total_volume"] = variable("", boxes.volumes.sum(), "summed, with multipathing")
    for name, (long_name, units) in _ESTIMATES.items():
        value, error = estimates[name]
        dataset[name] = variable("", value, long_name, units)
        dataset[f"{name}_error"] = variable("", error, f"standard error of {name}", units)
    return dataset
