"""A ground that the user describes: a velocity at any point, from layers or cells, and regions.

Points are in the survey's own coordinates, with the shape (point, coordinate). Lengths are in its
unit, and times are in ms.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from extomo.geometry.frame import Frame
from extomo.geometry.grid import Grid
from extomo.geometry.polygon import encloses
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.survey.picks.known import Surface, Zone

Field = Callable[[Floats], Floats]  # from points or positions to a value at each
MS = 1000.0  # in a second
_SAMPLES = 5  # down each cell
# An interface crosses cells as a staircase. With this power of velocity averaged in each, a head
# wave along it is hardly early or late.
_BLEND = -0.7


class Layer(NamedTuple):
    """The depth of its `top` and its `velocity` there, at positions on the map or along the line.

    Velocity gains so much with each unit of depth: its `gradient`, in 1/ms.
    """

    name: str
    top: Field
    velocity: Field
    gradient: Field


class Checkerboard(NamedTuple):
    """Squares or cubes of this `size`, which are faster and slower by a `share`."""

    size: float
    share: float


@dataclass(frozen=True, eq=False)
class Ground:
    """It has `layers` from the top down, or else `cells`, or neither, and `regions` on top."""

    frame: Frame
    surface: Surface
    layers: tuple[Layer, ...] = ()
    cells: Field | None = None
    regions: tuple[Zone, ...] = ()
    checkerboard: Checkerboard | None = None

    def velocity(self, points: Floats) -> Floats:
        """Shape (point,), and NaN where nothing gives one. A smaller region covers a larger."""
        velocity = self.cells(points) if self.cells else np.full(len(points), np.nan)
        if self.layers:
            number, depth = self.layer_of(points), self.depth(points)
            for at, layer in enumerate(self.layers):
                top, first, gain = (_at_columns(each, points[number == at]) for each in layer[1:])
                velocity[number == at] = first + gain * np.maximum(depth[number == at] - top, 0)
        for region in sorted(self.regions, key=lambda each: -shapely.Polygon(each.corners).area):
            velocity[self.within(region, points)] = region.velocity
        return velocity * (1 + self.pattern(points))

    def depth(self, points: Floats) -> Floats:
        """Below the ground's surface."""
        return self.frame.up * (self.surface(points[:, :-1]) - points[:, -1])

    def layer_of(self, points: Floats) -> Ints:
        """The last layer whose top is above each point, so that an earlier one may pinch out."""
        number, depth = np.zeros(len(points), int), self.depth(points)
        for at, layer in enumerate(self.layers[1:], 1):
            number[depth >= _at_columns(layer.top, points)] = at
        return number

    def within(self, region: Zone, points: Floats) -> Bools:
        """Whether a region holds each point."""
        inside = encloses(region.corners, points[:, :2])
        return inside & (
            np.digitize(self.depth(points), region.depths) == 1 if region.depths else True
        )

    def pattern(self, points: Floats) -> Floats:
        """The share by which any checkerboard changes the velocity. Its rows follow the surface."""
        if not self.checkerboard:
            return np.zeros(len(points))
        places = self.frame.to_plane(points).copy()
        places[:, -1] = self.depth(points) if self.frame.has_depth else places[:, -1]
        squares = np.floor(places / self.checkerboard.size).sum(axis=1)
        return self.checkerboard.share * (1 - 2 * (squares % 2))

    def on(self, grid: Grid) -> Floats:
        """The velocity of each cell of a grid in the plane of inversion: shape (cell,)."""
        heights = np.repeat(np.diff(grid.edges[0]), grid.size // grid.shape[0])
        centres, total = grid.centres, np.zeros(grid.size)
        for share in (np.arange(_SAMPLES) + 0.5) / _SAMPLES - 0.5:
            points = np.column_stack([centres[:, :-1], centres[:, -1] + share * heights])
            if np.any((velocity := self.velocity(self.frame.from_plane(points))) <= 0):
                raise InputError("a gradient takes its velocity to zero; end it with another layer")
            total += velocity**_BLEND
        return (total / _SAMPLES) ** (1 / _BLEND)


def _at_columns(field: Field, points: Floats) -> Floats:
    """A function of position, at points. It is found once for all that lie beneath one another."""
    places = points[:, 0] + 1j * (points[:, 1] if points.shape[1] == 3 else 0)
    _, first, which = np.unique(places, return_index=True, return_inverse=True)
    return field(points[first, :-1])[which] if len(points) else np.zeros(0)
