"""The template's few rays and their extensions, as results, and the objects that those hold.

The rays are selected, or read from a file. Each has an optimal sample, in which every ray that ties
gives an extension.
"""

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.geometry.stations import Geometry
from extomo.io.variables import (
    LENGTH,
    SLOWNESS,
    TIME,
    by_cell,
    geometry_from,
    geometry_variables,
    grid_dataset,
    grid_from,
    variable,
)
from extomo.paper.extensions.boxes import Boxes, optimal_samples, random_volumes, tied_rays
from extomo.paper.extensions.template import BaseRays, Template, select_rays
from extomo.paper.posteriors import Cost, map_variable, prior_attributes
from extomo.paper.priors import UniformPrior
from extomo.paper.results import prior_from
from extomo.support.randomness import stream

_FRESH_DRAWS = 20_000


def choose_dictionary(
    template_rays: xr.Dataset,
    *,
    polylines: BaseRays | None,
    draws: int,
    ray_set: int,
    tolerance: float,
    seed: int,
) -> xr.Dataset:
    """Without `polylines`, select rays on so many `draws`. Each `ray_set` has draws of its own.

    Lateness is the least time over these rays less that over the traced ones, in s, on fresh
    draws from the prior. A mean beyond `tolerance` gets a warning.
    """
    template, prior = template_from(template_rays), prior_from(template_rays)
    traced, selected = dictionary_from(template_rays), polylines is None
    if polylines is None:
        models = prior.draw(template.grid, draws, stream(seed, "selection", ray_set))
        polylines = select_rays(template, models, traced.times(models)[:, 0])
    dataset = dictionary_dataset(template, polylines, prior)

    fresh = prior.draw(template.grid, _FRESH_DRAWS, stream(seed, "lateness"))
    late = (dictionary_from(dataset).times(fresh) - traced.times(fresh))[:, 0]
    dataset = dataset.assign(
        lateness=variable("", late.mean(), "mean lateness against the traced rays", TIME),
        lateness_rms=variable("", np.sqrt(np.mean(late**2)), "rms of that lateness", TIME),
    ).assign_attrs(selected=int(selected))
    if late.mean() > tolerance:
        dataset.attrs["warning"] = (
            f"LATE RAYS: these {dataset.sizes['ray']} arrive {late.mean():.2f} s after the traced "
            f"rays on average (tolerance {tolerance:g} s), so they do not stand for all rays"
        )
    return dataset


def dictionary_dataset(template: Template, polylines: BaseRays, prior: UniformPrior) -> xr.Dataset:
    """The base rays and their mirror images: paths and lengths, in km. Each counts as a solve."""
    grid = template.grid
    panels, paths = zip(*template.paths(polylines), strict=True)
    most = max(map(len, paths))
    points = np.array([np.pad(path, [(0, most - len(path)), (0, 0)], "edge") for path in paths])
    variables = {
        "ray_length": map_variable(
            grid, template.lengths(paths), "length of the ray", LENGTH, "ray"
        ),
        "path_x": variable("ray vertex", points[..., 0], "x on the ray; the last repeats", LENGTH),
        "path_y": variable("ray vertex", points[..., 1], "y on the ray; the last repeats", LENGTH),
        "panel": variable("ray", np.array(panels, dtype=str), "panel of Figure 3"),
    }
    dataset = grid_dataset(grid).assign(variables | geometry_variables(template.geometry))
    attributes = prior_attributes(prior) | Cost(len(paths), pairs_per_solve=1)._asdict()
    return dataset.assign_attrs(attributes, station_inset=template.station_inset)


def find_extensions(dictionary: xr.Dataset, *, tie_tolerance: float) -> xr.Dataset:
    """Each ray's optimal sample, in s/km, and the box of every ray that ties in it."""
    grid, bounds = grid_from(dictionary), prior_from(dictionary)
    lengths = by_cell(dictionary["ray_length"])
    feasible, samples = optimal_samples(lengths, bounds)
    sample, ray = tied_rays(lengths, samples, tie_tolerance)
    boxes = Boxes.extending(samples[sample], lengths[ray], bounds)
    words, missing = "model with the largest extension", "an infeasible ray has no optimal sample"
    variables = {
        "feasible": variable("ray", feasible, "whether the ray is fastest in some model"),
        "optimal_slowness": map_variable(grid, samples, words, SLOWNESS, "ray", missing=missing),
        "lower": map_variable(grid, boxes.lower, "lower bound", SLOWNESS, "extension"),
        "upper": map_variable(grid, boxes.upper, "upper bound", SLOWNESS, "extension"),
        "volume": variable("extension", boxes.volumes, "volume as a share of the prior"),
        "extension_sample": variable("extension", sample, "ray whose optimal sample is extended"),
        "extension_ray": variable("extension", ray, "tied ray along which it is extended"),
    }
    # The shortest feasible ray, should a dictionary lack the straight one.
    straight = int(np.where(feasible, lengths.sum(axis=1), np.inf).argmin())
    dataset = dictionary.assign(variables).assign_attrs(straight_ray=straight)
    dataset.attrs.pop("warning", None)  # the dictionary's own file gives it
    return dataset


def measure_volumes(extensions: xr.Dataset, *, draws: int, seed: int) -> xr.Dataset:
    """The share of the prior that the extensions cover, and how often their time is wrong."""
    dictionary, boxes = dictionary_from(extensions), boxes_from(extensions)
    union, late = boxes.audit(dictionary, draws, stream(seed, "audit"))
    lengths = by_cell(extensions["ray_length"])
    plain, by_identity = random_volumes(dictionary, lengths, boxes.prior, draws, seed)
    own = (extensions["extension_sample"] == extensions["extension_ray"]).values
    dataset = xr.Dataset(attrs={"draws": draws})
    dataset["own_volume"] = variable("", boxes.volumes[own].sum(), "summed, without multipathing")
    dataset["total_volume"] = variable("", boxes.volumes.sum(), "summed, with multipathing")

    def add_mean(name: str, values: np.ndarray, long_name: str, units: str = "1") -> None:
        error = values.std() / np.sqrt(values.size)
        dataset[name] = variable("", values.mean(), long_name, units)
        dataset[f"{name}_error"] = variable("", error, f"standard error of {name}", units)

    failures, another = late[late > 0] if late.any() else late, "fastest ray is another"
    covered = "volume of the union of the extensions, as a share of the prior"
    overall = "mean lateness of the extension's time, over all its models"
    typical = "mean volume of a random sample's extension"
    add_mean("union_volume", union, covered)
    add_mean("failure_rate", late > 0, f"share of models in the extensions whose {another}")
    add_mean("mean_time_error", late, overall, TIME)
    add_mean("mean_time_error_of_failures", failures, f"mean lateness where the {another}", TIME)
    add_mean("random_volume", plain, f"{typical}, by plain draws")
    add_mean("random_volume_exact", by_identity, f"{typical}, by identity")
    return dataset


def template_from(rays: xr.Dataset) -> Template:
    """That of a result with rays on it."""
    return Template(float(rays.attrs["station_inset"]), rays.sizes["x"])


def dictionary_from(rays: xr.Dataset) -> RayDictionary:
    """The least time across the template over a result's `ray_length`."""
    template = template_from(rays)
    return RayDictionary(template.grid, template.geometry, [by_cell(rays["ray_length"])])


def paths_from(rays: xr.Dataset) -> list[np.ndarray]:
    """Each ray's points on the template, shape (vertex, 2)."""
    return list(np.stack([rays["path_x"], rays["path_y"]], axis=-1))


def boxes_from(extensions: xr.Dataset) -> Boxes:
    """The extensions that `find_extensions` found."""
    lengths = by_cell(extensions["ray_length"])[extensions["extension_ray"].values]
    lower, upper = by_cell(extensions["lower"]), by_cell(extensions["upper"])
    return Boxes(prior_from(extensions), lower, upper, lengths)


def grid_dictionaries(grid_rays: xr.Dataset) -> tuple[RayDictionary, list[RayDictionary]]:
    """The least time over the rays that were traced on the grid: of all pairs, and each alone."""
    grid, geometry = grid_from(grid_rays), geometry_from(grid_rays)
    rays = list(by_cell(grid_rays["ray_length"]))
    pairs = (Geometry(geometry.stations, pair[None]) for pair in geometry.pairs)
    alone = [RayDictionary(grid, pair, [own]) for pair, own in zip(pairs, rays, strict=True)]
    return RayDictionary(grid, geometry, rays), alone
