"""Cells as a legacy VTK file, the one form that both ParaView and pyGIMLi read."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from extomo.support.arrays import Bools, Floats
from extomo.support.atomic import write_text

_QUAD, _HEXAHEDRON = 9, 12  # VTK's codes for the types of cell
_LONGEST_TITLE = 255


def write_vtk(
    path: Path, points: Floats, fields: Mapping[str, Floats], title: str, kept: Bools
) -> None:
    """Quadrilaterals between `points[row + 1, column + 1, 3]`, or hexahedra if layers come first.

    Each of `fields` has the cells' shape, and a name without spaces. Only the cells that are
    `kept` are written. ParaView reads no NaN from such a file, so a missing value becomes 0.
    """
    corner = np.arange(points.size // 3).reshape(points.shape[:-1])
    low, high = slice(None, -1), slice(1, None)
    around = [corner[..., y, x] for y, x in ((low, low), (low, high), (high, high), (high, low))]
    # The corners go anticlockwise, and the lower face comes first.
    rising = 1 if np.sum(points[1] - points[0]) > 0 else -1
    if corner.ndim == 2:
        kind, cells = _QUAD, np.stack(around[::rising], axis=-1)[kept]
    else:
        faces = np.stack(around, axis=-1)
        kind, cells = _HEXAHEDRON, np.concatenate([faces[:-1], faces[1:]][::rising], axis=-1)[kept]
    lines = [
        "# vtk DataFile Version 3.0",
        " ".join(title.split()).encode("ascii", "replace").decode()[:_LONGEST_TITLE],
        "ASCII",
        "DATASET UNSTRUCTURED_GRID",
        f"POINTS {corner.size} double",
        *(f"{x:.15g} {y:.15g} {z:.15g}" for x, y, z in points.reshape(-1, 3).tolist()),
        f"CELLS {len(cells)} {len(cells) + cells.size}",
        *(" ".join(map(str, [len(each), *each])) for each in cells.tolist()),
        f"CELL_TYPES {len(cells)}",
        " ".join([str(kind)] * len(cells)),
        f"CELL_DATA {len(cells)}",
    ]
    for name, values in fields.items():
        numbers = " ".join(f"{value:.10g}" for value in np.nan_to_num(values[kept]))
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", numbers]
    write_text(path, "\n".join(lines) + "\n")
