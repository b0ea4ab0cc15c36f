"""The template's few rays, selected or read from a file, and how late they are."""

import numpy as np
import xarray as xr

from extomo.forward.dictionary import RayDictionary
from extomo.io.variables import (
    LENGTH,
    TIME,
    by_cell,
    geometry_variables,
    grid_dataset,
    on_grid,
    variable,
)
from extomo.paper.extensions.selection import select_rays
from extomo.paper.extensions.template import Panels, Template
from extomo.paper.posteriors import prior_attributes, prior_from
from extomo.paper.priors import UniformPrior
from extomo.support.randomness import stream

_FRESH_DRAWS = 20_000


def choose_dictionary(
    template_rays: xr.Dataset,
    *,
    polylines: Panels | None,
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


def dictionary_dataset(template: Template, polylines: Panels, prior: UniformPrior) -> xr.Dataset:
    """The base rays and their mirror images: paths and lengths, in km."""
    grid = template.grid
    panels, paths = zip(*template.paths(polylines), strict=True)
    most = max(map(len, paths))
    points = np.array([np.pad(path, [(0, most - len(path)), (0, 0)], "edge") for path in paths])
    lengths = on_grid(grid, template.lengths(paths))
    variables = {
        "ray_length": variable("ray y x", lengths, "length of the ray", LENGTH),
        "path_x": variable("ray vertex", points[..., 0], "x on the ray; the last repeats", LENGTH),
        "path_y": variable("ray vertex", points[..., 1], "y on the ray; the last repeats", LENGTH),
        "panel": variable("ray", np.array(panels, dtype=str), "panel of Figure 3"),
    }
    return (
        grid_dataset(grid)
        .assign(variables | geometry_variables(template.geometry))
        .assign_attrs(prior_attributes(prior), station_inset=template.station_inset)
    )


def template_from(rays: xr.Dataset) -> Template:
    return Template(float(rays.attrs["station_inset"]))


def dictionary_from(rays: xr.Dataset) -> RayDictionary:
    """The least time across the template over a result's `ray_length`."""
    template = template_from(rays)
    return RayDictionary(template.grid, template.geometry, [by_cell(rays["ray_length"])])


def paths_from(rays: xr.Dataset) -> list[np.ndarray]:
    """Each ray's points on the template, shape (vertex, 2)."""
    return list(np.stack([rays["path_x"], rays["path_y"]], axis=-1))
