"""Which symmetries of the square a test has, and what they give for nothing.

If the cells, the data and the solver share a symmetry, then so does the posterior. The *images* of
a model under them are then as probable as it is. They are listed as `images[image, cell]`, so that
`model[images]` has shape (image, cell).
"""

from itertools import product, starmap
from typing import NamedTuple

import numpy as np
from numpy.random import Generator

from extomo.geometry.grid import Grid
from extomo.geometry.stations import Survey
from extomo.support.arrays import Floats, Ints

_ROUNDING = 1e-6


class Symmetry(NamedTuple):
    """A reflection in the x axis, or none, and then some quarter turns."""

    reflects: bool
    turns: int

    def of_maps(self, maps: np.ndarray) -> np.ndarray:
        """The image of `maps[..., y, x]`."""
        return np.rot90(maps[..., ::-1, :] if self.reflects else maps, self.turns, (-2, -1))

    def of_points(self, points: Floats) -> Floats:
        """The image of `points[..., 2]`, as x + iy."""
        places = points @ np.array([1, 1j])
        return (places.conj() if self.reflects else places) * (-1j) ** self.turns


def symmetries_of(survey: Survey) -> dict[Symmetry, Ints]:
    """Those that carry each pair to a pair with the same time and σ. The identity is first.

    Each comes with the datum that it carries each datum to.
    """
    stations, pairs, found = survey.geometry.stations, survey.geometry.pairs, {}
    datum = np.full([len(stations)] * 2, -1)
    datum[*pairs.T] = datum[*pairs.T[::-1]] = np.arange(len(pairs))
    data = np.column_stack([survey.times, survey.sigma])
    for symmetry in starmap(Symmetry, product((False, True), range(4))):
        gaps = np.abs(symmetry.of_points(stations)[:, None] - stations @ [1, 1j])
        moved = datum[*gaps.argmin(axis=1)[pairs.T]]
        is_whole = gaps.min(axis=1).max() < _ROUNDING and moved.min() >= 0
        if is_whole and np.allclose(data[moved], data, rtol=1e-5):
            found[symmetry] = moved
    return found or {Symmetry(False, 0): np.arange(len(pairs))}  # stations or pairs that repeat


def images_of(grid: Grid, survey: Survey) -> Ints:
    """Under the survey's symmetries, on a square grid about the origin. The identity is first."""
    cells = np.arange(grid.size).reshape(grid.shape)
    return np.array([each.of_maps(cells).ravel() for each in symmetries_of(survey)])


def mirrored_rays(lengths: Floats, grid: Grid, survey: Survey) -> Floats:
    """From one solve's `lengths[datum, cell]`, those of its images: shape (image, datum, cell)."""
    by_image = zip(images_of(grid, survey), symmetries_of(survey).values(), strict=True)
    return np.array([lengths[np.argsort(moved)][:, cells] for cells, moved in by_image])


def shuffled(draws: Floats, images: Ints, rng: Generator) -> Floats:
    """A random image of each of `draws[..., cell]`: a Markov move that is always accepted."""
    return np.take_along_axis(draws, rng.choice(images, draws.shape[:-1]), axis=-1)


def pooled(values: Floats, images: Ints) -> Floats:
    """The mean of `values[..., cell, bin]` over the images."""
    return values[..., images, :].mean(axis=-3)
