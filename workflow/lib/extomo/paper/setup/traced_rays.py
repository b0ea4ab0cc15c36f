"""Large ray dictionaries, traced in draws from the prior."""

import numpy as np
import xarray as xr
from numpy.random import Generator

from extomo.forward.graph import ShortestPath
from extomo.geometry.stations import Geometry
from extomo.io.variables import LENGTH, geometry_from, grid_dataset, grid_from
from extomo.paper.extensions.template import Template
from extomo.paper.posteriors import Cost, map_variable, prior_attributes
from extomo.paper.settings import Section, uniform_prior
from extomo.paper.solvers.fmm import FastMarching
from extomo.support.randomness import batch_sizes, stream

TRACERS = {"fmm": FastMarching, "graph": ShortestPath}


def trace_grid_rays(
    layout: xr.Dataset, *, prior: Section, rays: Section, mesh: Section, seed: int
) -> xr.Dataset:
    """The first arrival of each pair in each draw: `ray_length(datum, ray, y, x)`, in km."""
    return _traced(layout, geometry_from(layout), prior, rays, mesh, stream(seed, "grid"))


def trace_template_rays(
    *, prior: Section, station_inset: float, cells: int, rays: Section, mesh: Section, seed: int
) -> xr.Dataset:
    """The same across the template: `ray_length(ray, y, x)`."""
    frame, rng = Template(station_inset, cells), stream(seed, "template")
    dataset = _traced(grid_dataset(frame.grid), frame.geometry, prior, rays, mesh, rng)
    dataset = dataset.isel(datum=0)
    distinct = len(np.unique(dataset["ray_length"].values.round(5), axis=0))
    return dataset.assign_attrs(station_inset=station_inset, distinct_rays=distinct)


def _traced(
    cells: xr.Dataset,
    geometry: Geometry,
    prior: Section,
    rays: Section,
    mesh: Section,
    rng: Generator,
) -> xr.Dataset:
    grid, bounds = grid_from(cells), uniform_prior(prior)
    tracer = TRACERS[rays["tracer"]](grid, geometry, **mesh)
    batches = (bounds.draw(grid, count, rng) for count in batch_sizes(rays["count"], 100))
    lengths = np.concatenate([tracer.trace(models)[1].astype(np.float32) for models in batches])
    traced = map_variable(grid, lengths.swapaxes(0, 1), "length of the ray", LENGTH, "datum ray")
    attributes = prior_attributes(bounds) | Cost(len(lengths), len(geometry))._asdict()
    return cells.assign(ray_length=traced).assign_attrs(attributes)
