"""Cells as a legacy VTK file, the one form that both ParaView and pyGIMLi read."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from extomo.arrays import Bools, Floats
from extomo.io.atomic import write_text

_QUAD = 9  # VTK's code for the type of cell
_LONGEST_TITLE = 255


def write_vtk(
    path: Path, points: Floats, fields: Mapping[str, Floats], title: str, kept: Bools
) -> None:
    """Quadrilaterals between `points` of shape (row + 1, column + 1, 3).

    Each of `fields` has shape (row, column), and a name without spaces. Only the cells that are
    `kept` are written. ParaView reads no NaN from such a file, so a missing value becomes 0.
    """
    corner = np.arange(points.size // 3).reshape(points.shape[:2])
    around = [corner[:-1, :-1], corner[:-1, 1:], corner[1:, 1:], corner[1:, :-1]]
    anticlockwise = 1 if np.sum(points[1, 0] - points[0, 0]) > 0 else -1
    quads = np.stack(around[::anticlockwise], axis=-1)[kept]
    lines = [
        "# vtk DataFile Version 3.0",
        " ".join(title.split()).encode("ascii", "replace").decode()[:_LONGEST_TITLE],
        "ASCII",
        "DATASET UNSTRUCTURED_GRID",
        f"POINTS {corner.size} double",
        *(f"{x:.15g} {y:.15g} {z:.15g}" for x, y, z in points.reshape(-1, 3).tolist()),
        f"CELLS {len(quads)} {5 * len(quads)}",
        *(f"4 {a} {b} {c} {d}" for a, b, c, d in quads.tolist()),
        f"CELL_TYPES {len(quads)}",
        " ".join([str(_QUAD)] * len(quads)),
        f"CELL_DATA {len(quads)}",
    ]
    for name, values in fields.items():
        numbers = " ".join(f"{value:.10g}" for value in np.nan_to_num(values[kept]))
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", numbers]
    write_text(path, "\n".join(lines) + "\n")
