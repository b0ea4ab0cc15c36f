"""Which symmetries of the square a survey has. Its posterior has them too, on a centred grid."""

from typing import NamedTuple

import numpy as np

from extomo.geometry.stations import Survey
from extomo.support.arrays import Floats

_ROUNDING = 1e-6


class Symmetry(NamedTuple):
    """A reflection in the x axis, or none, and then some quarter turns."""

    reflects: bool
    turns: int

    def of_maps(self, maps: Floats) -> Floats:
        """The image of `maps[..., y, x]`."""
        return np.rot90(maps[..., ::-1, :] if self.reflects else maps, self.turns, (-2, -1))

    def of_points(self, points: Floats) -> Floats:
        """The image of `points[..., 2]`, as x + iy."""
        places = points @ np.array([1, 1j])
        return (places.conj() if self.reflects else places) * (-1j) ** self.turns


def symmetries_of(survey: Survey) -> list[Symmetry]:
    """Those that carry each pair to a pair with the same time and σ. The identity is first."""
    geometry = survey.geometry
    data = np.full((2, *[len(geometry.stations)] * 2), -1.0)
    for first, second in (geometry.pairs.T, geometry.pairs.T[::-1]):
        data[:, first, second] = survey.times, survey.sigma
    candidates = [Symmetry(reflects, turns) for reflects in (False, True) for turns in range(4)]
    places, found = candidates[0].of_points(geometry.stations), []
    for symmetry in candidates:
        gaps = np.abs(symmetry.of_points(geometry.stations)[:, None] - places)
        image = gaps.argmin(axis=1)
        moved = data[:, image][:, :, image]
        if gaps.min(axis=1).max() < _ROUNDING and np.allclose(moved, data, rtol=1e-5):
            found.append(symmetry)
    return found
