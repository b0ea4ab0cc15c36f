"""Points against a polygon, whose `corners[corner, 2]` are in order. Any unit of length serves."""

import numpy as np
import shapely

from extomo.support.arrays import Bools, Floats


def encloses(corners: Floats, points: Floats) -> Bools:
    """Whether it holds each of `points[point, 2]`. One on its rim counts."""
    return shapely.intersects_xy(shapely.Polygon(corners), points)


def distance_inside(corners: Floats, points: Floats) -> Floats:
    """From each of `points[point, 2]` to its rim, and negative outside it."""
    distance = shapely.distance(shapely.LinearRing(corners), shapely.points(points))
    return np.where(encloses(corners, points), distance, -distance)


def crosses_itself(corners: Floats) -> bool:
    """Whether two of its sides meet elsewhere than at the corner that they share."""
    return not shapely.LinearRing(corners).is_simple
