"""Large ray dictionaries, traced in draws from the prior."""

import numpy as np
import xarray as xr

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.io.variables import LENGTH, geometry_from, grid_dataset, grid_from, variable
from extomo.paper.extensions.template import Template
from extomo.paper.posteriors import prior_attributes
from extomo.paper.priors import UniformPrior
from extomo.paper.settings import Section, uniform_prior
from extomo.paper.solvers.fmm import FastMarching
from extomo.support.arrays import Singles
from extomo.support.randomness import batch_sizes, stream


def trace_template_rays(
    *, prior: Section, station_inset: float, rays: Section, mesh: Section, seed: int
) -> xr.Dataset:
    """The first arrival across the template in each draw: `ray_length(ray, y, x)`, in km."""
    frame, bounds = Template(station_inset), uniform_prior(prior)
    lengths = _trace(frame.grid, frame.geometry, bounds, rays, mesh, stream(seed, "template"))
    return _dataset(grid_dataset(frame.grid), "ray y x", lengths[0], bounds).assign_attrs(
        station_inset=frame.station_inset, distinct_rays=len(np.unique(lengths[0].round(5), axis=0))
    )


def trace_grid_rays(
    layout: xr.Dataset, *, prior: Section, rays: Section, mesh: Section, seed: int
) -> xr.Dataset:
    """The same for each pair on the grid: `ray_length(datum, ray, y, x)`, in km."""
    grid, geometry, bounds = grid_from(layout), geometry_from(layout), uniform_prior(prior)
    lengths = _trace(grid, geometry, bounds, rays, mesh, stream(seed, "grid"))
    return _dataset(layout, "datum ray y x", lengths, bounds)


def _trace(
    grid: Grid,
    geometry: Geometry,
    prior: UniformPrior,
    rays: Section,
    mesh: Section,
    rng: np.random.Generator,
) -> Singles:
    tracer = (FastMarching if rays["tracer"] == "fmm" else ShortestPath)(grid, geometry, **mesh)
    batches = [
        tracer.trace(prior.draw(grid, count, rng))[1].astype(np.float32)
        for count in batch_sizes(rays["count"], 100)
    ]
    return np.concatenate(batches).swapaxes(0, 1).reshape(len(geometry), -1, *grid.shape)


def _dataset(frame: xr.Dataset, dims: str, lengths: Singles, prior: UniformPrior) -> xr.Dataset:
    return frame.assign(
        ray_length=variable(dims, lengths, "length of the ray", LENGTH)
    ).assign_attrs(prior_attributes(prior), forward_solves=lengths.shape[-3])
