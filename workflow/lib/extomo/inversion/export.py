"""`extomo export`: a result's cells as a table, a mesh and a raster, for other programs."""

from collections.abc import Hashable
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from extomo.arrays import Floats
from extomo.errors import InputError
from extomo.inversion.crs import coordinate_system, name_of
from extomo.inversion.measures import velocity_unit_of
from extomo.io.atomic import write_text
from extomo.io.geotiff import write_geotiff
from extomo.io.netcdf import read_result
from extomo.io.tables import inert_in_csv
from extomo.io.variables import cell_corners, plain_unit
from extomo.io.vtk import write_vtk
from extomo.io.warning import warning_of
from extomo.picks.describe import Facts

SUFFIXES = (".csv", ".vtk", ".tif")


def export(source: Path, crs_name: str | None = None, overwrite: bool = False) -> Facts:
    """Write beside a result file, or beside the `posterior.nc` of a folder, and say what."""
    path = source / "posterior.nc" if source.is_dir() else source
    result = read_result(path)
    if any(name not in result.variables for name in ("mean", "std", "x_edge", "y_edge")):
        raise InputError(f"{path}: not a posterior, since it has no maps of mean and std")
    second = result.attrs.get("second_axis", "elevation" if "ground" in result else "y")
    length_unit = result.attrs.get("length_unit", "km")
    stored = result["crs"].attrs["crs_wkt"] if "crs" in result else None
    crs = coordinate_system(crs_name or stored, _map_axes(result) or second, length_unit)
    table, mesh, raster = outputs = [path.with_suffix(suffix) for suffix in SUFFIXES]
    if not overwrite and (earlier := [each for each in outputs if each.exists()]):
        raise InputError(f"{earlier[0]} exists; give --overwrite to replace it")

    fields, warning = _fields(result, result["mean"].dims), warning_of(result)
    columns = _centres(result, second, length_unit) | fields
    cells = pd.DataFrame({name: values.ravel() for name, values in columns.items()})
    inside = result["mean"].notnull().values
    cells = cells[inside.ravel()].copy()
    if warning:
        cells["warning"] = inert_in_csv(warning)
    write_text(table, cells.to_csv(index=False, float_format="%.10g", lineterminator="\n"))
    x, *y, last = cell_corners(result)
    # Viewers draw the last coordinate upward.
    upward = 0 - last if second == "depth" else last
    corners = [x, *y, upward, 0 * x][:3]
    if "track_y" in result:
        corners = [*(0 * x + result[f"track_{axis}_edge"].values for axis in "xy"), upward]
    write_vtk(mesh, np.stack(corners, axis=-1), fields, f"extomo posterior. {warning}", inside)
    facts = [("Table", str(table)), ("VTK mesh", str(mesh))]
    if "z" in result.dims:
        fields = _fields(result, ("y", "x"))
    if "z" in result.dims and not fields:
        facts.append(("GeoTIFF", "none: this volume has no depth to bedrock"))
    elif (second in ("y", "lat") or "z" in result.dims) and _has_equal_cells(result):
        bands = {name: values[::-1] for name, values in fields.items()}
        write_geotiff(raster, bands, _geotransform(result), crs, warning)
        system = f"in {name_of(crs)}" if crs else "with no coordinate system; --crs names one"
        facts.append(("GeoTIFF", f"{raster}, {system}"))
    else:
        facts.append(("GeoTIFF", "none: it is only for maps of equal cells"))
    return facts + [("Warning", warning)] * bool(warning)


def _fields(result: xr.Dataset, dims: tuple[Hashable, ...]) -> dict[str, Floats]:
    """Every variable of these `dims`, velocities first, with its unit in its name."""
    maps = [str(name) for name, each in result.items() if each.dims == dims]
    fields = {}
    for name in sorted(maps, key=lambda name: not name.startswith("velocity")):
        values, unit = result[name].values.astype(float), plain_unit(result[name])
        if name.startswith("velocity") or name == "slower_than":
            shown = velocity_unit_of(result)
            values, unit = shown.factor * values, shown.name
        name = f"slowness_{name}" if name in ("mean", "std") else name
        fields[f"{name}_{unit.replace('/', '_per_')}" if unit else name] = values
    return fields


def _centres(result: xr.Dataset, second: str, unit: str) -> dict[str, Floats]:
    """The true position of each cell, in the cells' shape, under a column's heading."""
    last, *y, x = np.meshgrid(*(result[dim] for dim in result["mean"].dims), indexing="ij")
    if second == "lat":
        return {"lon": x, "lat": last}
    centres = {f"x_{unit}": x} | {f"y_{unit}": each for each in y} | {f"{second}_{unit}": last}
    if "ground" in result:
        centres[f"{second}_{unit}"] = result[second].values
        centres[f"below_ground_{unit}"] = last if second == "depth" else -last
    if "track_y" in result:
        names = (
            ("lon", "lat")
            if _map_axes(result) == "lat"
            else (f"easting_{unit}", f"northing_{unit}")
        )
        for name, axis in zip(names, "xy", strict=True):
            centres[name] = 0 * x + result[f"track_{axis}"].values
    return centres


def _map_axes(result: xr.Dataset) -> str | None:
    """The second coordinate of the map on which a volume lies, or a section, if it was placed."""
    if "track_y" not in result:
        return "y" if "z" in result.dims else None
    return "lat" if result["track_y"].attrs["units"].startswith("degree") else "y"


def _geotransform(result: xr.Dataset) -> tuple[float, float, float, float, float, float]:
    """GDAL's six numbers for a map of equal cells, north up, in the result's own coordinates."""
    x, y = result["x_edge"].values, result["y_edge"].values
    width, height = (float(np.ptp(edges) / (edges.size - 1)) for edges in (x, y))
    # Longitudes may have been counted to 360, but a GIS draws from -180.
    west = x[0] - 360 if "lon" in result.dims and x[0] >= 180 else x[0]
    return float(west), width, 0.0, float(y[-1]), 0.0, -height


def _has_equal_cells(result: xr.Dataset) -> bool:
    sizes = (np.diff(result[edges].values) for edges in ("x_edge", "y_edge"))
    return all(np.allclose(each, each[0], rtol=1e-6, atol=0) for each in sizes)
