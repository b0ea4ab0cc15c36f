"""The ground that a survey sees as a whole, whether or not a ray happens to cross each cell."""

import numpy as np
from scipy import ndimage
from scipy.spatial import KDTree

from extomo.geometry.grid import Grid
from extomo.support.arrays import Bools, Floats

_LEAST_RAYS, _LEAST_SHARE = 5.0, 0.1  # the second is of those that pass under a place
_MARGIN = 1.15  # a wave also feels the ground just beneath its ray
_LEAST_PATCH = 0.05  # of the largest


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


def among_rays(reached: Bools, inside: Bools) -> Bools:
    """The cells `reached`, with the gaps between them and without stray patches.

    Only those `inside` the model count. All three arrays have the grid's shape.
    """
    closed = ndimage.binary_closing(np.pad(reached, 1), np.ones([3] * reached.ndim))
    seen = ndimage.binary_fill_holes(closed[(slice(1, -1),) * reached.ndim]) & inside
    patches = ndimage.label(seen)[0]
    sizes = np.bincount(patches[seen], minlength=1)
    return seen & (sizes[patches] >= _LEAST_PATCH * sizes.max())


def under_spread(grid: Grid, stations: Floats) -> Bools:
    """The columns near a station that has a neighbour near, which a far shot has not."""
    places = np.unique(stations[:, :-1], axis=0)
    gaps = KDTree(places).query(places, 2)[0][:, 1]
    if grid.dim == 3:
        near, half = np.quantile(gaps, 0.7), np.diff(grid.x_edges).mean()
    else:
        near, half = np.quantile(np.diff(places[:, 0]), 0.7), np.diff(grid.x_edges) / 2
    columns = grid.centres[: grid.size // grid.shape[0], :-1]
    is_near = KDTree(places[gaps <= 2 * near]).query(columns)[0] <= near + half
    return np.reshape(is_near, grid.shape[1:])
