"""The optimal samples of a ray dictionary, their extensions, and what those cover."""

import numpy as np
import xarray as xr

from extomo.extensions.boxes import Boxes, tied_rays
from extomo.extensions.optimal import optimal_samples
from extomo.extensions.template import Panels, Template
from extomo.extensions.volumes import audit_boxes, random_volume_exact, random_volume_plain
from extomo.forward.dictionary import RayDictionary
from extomo.io.variables import (
    LENGTH,
    SLOWNESS,
    TIME,
    by_cell,
    geometry_variables,
    grid_dataset,
    on_grid,
    prior_attributes,
    prior_from,
    variable,
)
from extomo.paper.settings import Section, uniform_prior
from extomo.randomness import stream

_ESTIMATES = {
    "union_volume": ("volume of the union of the extensions, as a share of the prior", "1"),
    "failure_rate": ("share of models in the extensions whose fastest ray is another", "1"),
    "mean_time_error": ("mean lateness of the extension's time, over all its models", TIME),
    "mean_time_error_of_failures": ("mean lateness where the fastest ray is another", TIME),
    "random_volume": ("mean volume of a random sample's extension, by plain draws", "1"),
    "random_volume_exact": ("mean volume of a random sample's extension, by identity", "1"),
}


def find_extensions(polylines: Panels, *, prior: Section, template: Section) -> xr.Dataset:
    """Each ray's optimal sample, in s/km, and the box of every ray that ties in it."""
    frame, bounds = Template(template["station_inset"]), uniform_prior(prior)
    grid = frame.grid
    panels, paths = zip(*frame.paths(polylines), strict=True)
    lengths = frame.lengths(paths)
    feasible, samples = optimal_samples(lengths, bounds)
    sample, ray = tied_rays(lengths, samples, template["tie_tolerance"])
    boxes = Boxes.extending(samples[sample], lengths[ray], bounds)
    most = max(map(len, paths))
    points = np.array([np.pad(path, [(0, most - len(path)), (0, 0)], "edge") for path in paths])
    variables = {
        "ray_length": variable("ray y x", on_grid(grid, lengths), "length of the ray", LENGTH),
        "path_x": variable("ray vertex", points[..., 0], "x on the ray; the last repeats", LENGTH),
        "path_y": variable("ray vertex", points[..., 1], "y on the ray; the last repeats", LENGTH),
        "panel": variable("ray", np.array(panels, dtype=str), "panel of the ray file"),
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
    return (
        grid_dataset(grid)
        .assign(variables | geometry_variables(frame.geometry))
        .assign_attrs(
            prior_attributes(bounds),
            station_inset=frame.station_inset,
            # The shortest feasible ray, should a dictionary lack the straight one.
            straight_ray=int(np.where(feasible, lengths.sum(axis=1), np.inf).argmin()),
        )
    )


def template_from(rays: xr.Dataset) -> Template:
    return Template(float(rays.attrs["station_inset"]))


def dictionary_from(rays: xr.Dataset) -> RayDictionary:
    template = template_from(rays)
    return RayDictionary(template.grid, template.geometry, [by_cell(rays["ray_length"])])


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
