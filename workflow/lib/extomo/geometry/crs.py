"""A survey's coordinate system, checked against its coordinates."""

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from extomo.support.errors import InputError
from extomo.support.units import METRES
from extomo.support.words import quoted


def coordinate_system(name: str | None, second: str, length_unit: str) -> CRS | None:
    """The system that `--crs` names, if it suits a survey with this `second` axis and unit.

    Latitude and longitude are taken as WGS84 unless another is named. Nothing is reprojected.
    """
    if name is None:
        return CRS("EPSG:4326") if second == "lat" else None
    if second not in ("y", "lat"):
        raise InputError("--crs: this survey is a section, whose file does not place it on a map")
    try:
        crs = CRS(name).to_2d()
    except CRSError:
        raise InputError(
            f"--crs: {quoted(name)} is no known coordinate system; give a code, as in EPSG:32633"
        ) from None
    if not (crs.is_geographic if second == "lat" else crs.is_projected):
        has = "latitude and longitude" if second == "lat" else f"x and y in {length_unit}"
        raise InputError(f"--crs: {name_of(crs)} is a {crs.type_name}, but the survey has {has}")
    unit, size = ("degrees", np.pi / 180) if second == "lat" else (length_unit, METRES[length_unit])
    # Loose enough to let the US survey foot pass as ft.
    if not np.isclose(crs.axis_info[0].unit_conversion_factor, size, rtol=1e-5):
        raise InputError(
            f"--crs: the unit of {name_of(crs)} is the {crs.axis_info[0].unit_name}, but the "
            f"survey is in {unit}; convert its coordinates"
        )
    return crs


def name_of(crs: CRS) -> str:
    """Its name, or the PROJ string that it was given as, which has none."""
    return crs.srs if crs.name == "unknown" and crs.srs.startswith("+") else crs.name
