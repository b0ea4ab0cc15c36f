"""Where a result lies on the Earth, said in the CF conventions, which GDAL reads too."""

import warnings

import numpy as np
import xarray as xr
from pyproj import CRS

_PLANE = ("projection_x_coordinate", "projection_y_coordinate")


def georeferenced(result: xr.Dataset, crs: CRS | None) -> xr.Dataset:
    """Say what each axis of a survey's result is and, with `crs`, add it as the grid mapping."""
    result = result.copy()
    for name, attributes in _axis_attributes(result).items():
        if name in result.variables:
            result[name].attrs.update(attributes)
    if crs is None:
        return result
    for each in result.data_vars.values():
        # A section's cells are not on the map; its track is.
        if set(result["mean"].dims[-2:]) <= set(each.dims) and "track_x" not in result:
            each.attrs["grid_mapping"] = "crs"
    # CF has no name for some parameters, such as a skew. They are kept in `crs_wkt`.
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        described = {"long_name": "coordinate system"} | crs.to_cf()
    return result.assign(crs=xr.Variable((), np.int32(0), described))


def _axis_attributes(result: xr.Dataset) -> dict[str, dict[str, str]]:
    """By variable: what tells CF's readers which way each coordinate points."""
    second = result.attrs["second_axis"]
    if second == "lat":
        # Only one variable may have each standard name, so the others name just their axis.
        east, north = {"axis": "X"}, {"axis": "Y"}
        return (
            {
                "lon": east | {"standard_name": "longitude"},
                "lat": north | {"standard_name": "latitude"},
            }
            | dict.fromkeys(("x_edge", "station_x", "ray_x", "outline_x"), east)
            | dict.fromkeys(("y_edge", "station_y", "ray_y", "outline_y"), north)
        )
    x, y = ({"standard_name": name} for name in _PLANE)
    if "z" in result.dims:
        return {"x": x, "y": y, "z": {"axis": "Z"}}
    if second == "y":  # with an `axis`, GDAL takes an x in km or ft for a longitude
        return {"x": x, "y": y}
    # No raster can follow the ground, so a draped section must not claim a place in the plane.
    return {"x": x | {"axis": "X"}, "y": ({} if "ground" in result else y) | {"axis": "Z"}}
