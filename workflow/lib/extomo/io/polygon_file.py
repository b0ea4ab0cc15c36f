"""A polygon, from a table of its corners in order."""

import numpy as np

from extomo.geometry.frame import Frame
from extomo.io.table.file import File
from extomo.io.table.read import read_table
from extomo.support.arrays import Floats


def read_polygon(file: File, frame: Frame) -> tuple[Floats, bool]:
    """Its `corners[corner, 2]` in a survey's first two coordinates, and whether they are depths.

    In a section of elevations, a file may give depths below the ground in their place.
    """
    table, (first, second, *_) = read_table(file, "outline"), frame.axes
    has_depths = second == "elevation" and table.has("depth") and not table.has("elevation")
    names = ["depth" if has_depths else second, *([] if frame.is_geographic else ["y", "z"])]
    corners = table.coordinates([first, next(filter(table.has, names), second)], frame)
    if not has_area(corners):
        raise file.error("an outline needs three or more corners that are not in line")
    return corners, has_depths


def read_outline(file: File, frame: Frame) -> Floats:
    """The same corners, for an object's outline, which has no ground for depths to count from."""
    corners, has_depths = read_polygon(file, frame)
    if has_depths:
        raise file.error("needs a column elevation, as the picks have")
    return corners


def has_area(corners: Floats) -> bool:
    """Whether `corners[corner, 2]` are three or more, and not in line."""
    return bool(np.linalg.matrix_rank(corners - corners[0]) == 2)
