"""The ground that a survey sees as a whole, whether or not a ray happens to cross each cell."""

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from extomo.geometry.grid import Grid
from extomo.io.variables import geometry_from, grid_from, up_of
from extomo.support.arrays import Bools, Floats
from extomo.survey.measures import avoided_cells

_LEAST_RAYS, _LEAST_SHARE = 5.0, 0.1  # the second is of those that pass under a place
_MARGIN = 1.15  # a wave also feels the ground just beneath its ray


def depth_edges(grid: Grid, up: int) -> Floats:
    """Of the layers, counted from the top of the grid and in that order. Shape (layer + 1,)."""
    return np.sort(np.max(up * grid.edges[0]) - up * grid.edges[0])


def investigation_depth(grid: Grid, up: int, ray_length: Floats, stations: Floats) -> Floats:
    """Below ground, in the shape of the columns, from the summed `ray_length[cell]`.

    It is the depth beneath which too few rays pass, with a margin, smoothed over a station spacing.
    A cell's ray length over its width counts its rays. It stays above the grid's lowest layer.
    """
    depths, widths = grid.depth_edges(up), np.diff(grid.x_edges)
    places = np.unique(stations[:, :-1], axis=0)
    spacing = max(np.median(KDTree(places).query(places, 2)[0][:, 1]) / widths.mean(), 1.5)
    rays = np.nan_to_num(ray_length).reshape(grid.shape)[::-up] / widths
    # Under an array, they are counted across a strip as wide as that spacing.
    rays = ndimage.gaussian_filter(rays, spacing / 2, axes=range(1, rays.ndim))
    beneath = np.cumsum(rays[::-1], axis=0)[::-1] * spacing ** (rays.ndim - 2)
    least = np.maximum(_LEAST_RAYS, _LEAST_SHARE * beneath[0])
    found = [
        np.interp(-few, -np.append(column, 0), depths)
        for few, column in zip(least.ravel(), beneath.reshape(len(rays), -1).T, strict=True)
    ]
    smooth = ndimage.gaussian_filter(np.reshape(found, least.shape), spacing, mode="nearest")
    return np.minimum(_MARGIN * smooth, depths[max(depths.size - 2, 1)])


def above(grid: Grid, up: int, depth: Floats) -> Bools:
    """The cells whose centres are above a `depth` for each column, in the grid's shape."""
    edges = grid.depth_edges(up)
    return np.less.outer((edges[:-1] + edges[1:])[::-up] / 2, depth)


def investigation_depth_of(result: xr.Dataset) -> Floats | None:
    """Under a line or an array. Earlier releases did not store it."""
    if "investigation_depth" in result:
        return result["investigation_depth"].values
    if not result.attrs["surface_line"] or "ray_length" not in result:
        return None
    lengths, stations = result["ray_length"].values, geometry_from(result).stations
    return investigation_depth(grid_from(result), up_of(result), lengths, stations)


def seen_cells(result: xr.Dataset) -> Bools:
    """Those above the depth of investigation, or else among the rays. In the cells' shape."""
    if (depth := investigation_depth_of(result)) is not None:
        return above(grid_from(result), up_of(result), depth)
    seen = result["constrained"].values | avoided_cells(result)
    if "crossed" in result:
        seen |= result["crossed"].values >= 0.5
    closed = ndimage.binary_closing(np.pad(seen, 1), np.ones([3] * seen.ndim))
    closed = closed[(slice(1, -1),) * seen.ndim]
    seen = ndimage.binary_fill_holes(closed) & np.isfinite(result["velocity_mean"].values)
    patches = ndimage.label(seen)[0]
    sizes = np.bincount(patches[seen], minlength=1)
    return seen & (sizes[patches] >= 0.05 * sizes.max())
