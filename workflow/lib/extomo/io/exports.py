"""Cells as files for other programs.

A mesh is legacy VTK, the one form that both ParaView and pyGIMLi read. A map is GeoTIFF, which is
written without the weight of GDAL.
"""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import tifffile
from pyproj import CRS

from extomo.geometry.grid import Grid
from extomo.support.arrays import Bools, Floats
from extomo.support.atomic import atomic_path, write_text

_PIXEL_SCALE, _TIE_POINT, _GEO_KEYS, _GEO_TEXT, _GDAL_METADATA = 33550, 33922, 34735, 34737, 42112
_MODEL_TYPE, _RASTER_TYPE, _CITATION = 1024, 1025, 3073
_PROJECTED, _GEOGRAPHIC, _USER_DEFINED = 1, 2, 32767
_CODE_KEYS = {_PROJECTED: 3072, _GEOGRAPHIC: 2048}  # the key that holds the EPSG code
_PIXEL_IS_AREA = 1
_GDAL_NO_DATA = 42113
Tag = tuple[int, str, int, Any]  # its number, type, count and value
_QUAD, _HEXAHEDRON = 9, 12  # VTK's codes for the types of cell
_LONGEST_TITLE, _MISSING = 255, -9999


def write_vtk(
    path: Path, points: Floats, fields: Mapping[str, Floats], title: str, kept: Bools
) -> None:
    """Quadrilaterals between `points[row + 1, column + 1, 3]`, or hexahedra if layers come first.

    Each of `fields` has the cells' shape, and a name without spaces. Only the cells that are
    `kept` are written. ParaView reads no NaN from such a file, so a missing value is -9999.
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
        " ".join(f"{title} A missing value is {_MISSING}.".split())
        .encode("ascii", "replace")
        .decode()[:_LONGEST_TITLE],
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
        numbers = " ".join(f"{value:.10g}" for value in np.nan_to_num(values[kept], nan=_MISSING))
        lines += [f"SCALARS {name} double 1", "LOOKUP_TABLE default", numbers]
    write_text(path, "\n".join(lines) + "\n")


def write_geotiff(
    path: Path, bands: Mapping[str, Floats], grid: Grid, crs: CRS | None, warning: str
) -> None:
    """Named `bands` of shape (row, column), on a `grid` of equal cells in the unit of `crs`."""
    width, height = (np.ptp(edges) / (edges.size - 1) for edges in grid.edges[::-1])
    west, north = grid.x_edges[0], grid.y_edges[-1]
    if crs and crs.is_geographic and west >= 180:  # a GIS draws longitudes from -180
        west -= 360
    tags: list[Tag] = [
        (_PIXEL_SCALE, "d", 3, (width, height, 0)),
        (_TIE_POINT, "d", 6, (0, 0, 0, west, north, 0)),
        (_GDAL_METADATA, "s", 0, _metadata(list(bands), warning)),
        (_GDAL_NO_DATA, "s", 0, b"nan"),
        *(_system_tags(crs) if crs else []),
    ]
    with atomic_path(path) as partial:
        tifffile.imwrite(
            partial,
            np.array([band[::-1] for band in bands.values()], np.float32),  # north first
            photometric="minisblack",
            planarconfig="separate",
            metadata=None,
            extratags=tags,  # type: ignore[arg-type]
        )


def _metadata(names: Sequence[str], warning: str) -> bytes:
    root = ElementTree.Element("GDALMetadata")
    for band, name in enumerate(names):
        labels = {"name": "DESCRIPTION", "sample": str(band), "role": "description"}
        ElementTree.SubElement(root, "Item", labels).text = name
    if warning:
        ElementTree.SubElement(root, "Item", name="warning").text = warning
    return ElementTree.tostring(root)


def _system_tags(crs: CRS) -> list[Tag]:
    """By its EPSG code. A system without one is spelled out, as GDAL and ArcGIS read it."""
    code, text = None if crs.is_bound else crs.to_epsg(min_confidence=100), b""
    if code and code < _USER_DEFINED:
        model = _GEOGRAPHIC if crs.is_geographic else _PROJECTED
        system = (_CODE_KEYS[model], 0, 1, code)
    else:
        # ESRI's dialect has no place for a shift of datum.
        wkt = crs.to_wkt("WKT1_GDAL" if crs.is_bound else "WKT1_ESRI")
        text = f"ESRI PE String = {wkt}|".encode("ascii", "replace")
        model, system = _USER_DEFINED, (_CITATION, _GEO_TEXT, len(text), 0)
    # A header, then for each key its number, the tag that holds it or 0, a count and a value.
    keys = (1, 1, 0, 3, _MODEL_TYPE, 0, 1, model, _RASTER_TYPE, 0, 1, _PIXEL_IS_AREA, *system)
    return [(_GEO_KEYS, "H", len(keys), keys), *([(_GEO_TEXT, "s", 0, text)] if text else [])]
