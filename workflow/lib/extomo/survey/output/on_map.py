"""Where a result lies on the map, with one unit for all three axes."""

from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np
import xarray as xr
from pyproj import Proj
from scipy.interpolate import make_interp_spline

from extomo.io.variables import is_map, up_of
from extomo.support.arrays import Floats
from extomo.support.units import METRES


class OnMap(NamedTuple):
    """`place` takes `points[point, coordinate]` of the survey, and gives east, north and up.

    A section that was never placed runs along x. `system` says how any degrees were projected.
    """

    place: Callable[[Floats], Floats]
    is_placed: bool
    system: str

    @classmethod
    def of(cls, result: xr.Dataset) -> Self:
        """Degrees go into the zone of UTM that holds their middle, in the survey's unit."""
        unit, up, has_track = result.attrs["length_unit"], up_of(result), "track_y" in result
        names = ("track_x_edge", "track_y_edge") if has_track else ("x_edge", "y_edge")
        east, north = (result[name].values for name in names)
        projection, system = None, ""
        if result[names[1]].attrs["units"].startswith("degree"):
            zone, is_south = int((east.mean() + 180) % 360 // 6) + 1, north.mean() < 0
            projection = Proj(proj="utm", zone=zone, south=is_south, ellps="WGS84")
            system = f"The map is in UTM zone {zone}{'S' if is_south else 'N'}, in {unit}."

        def place(points: Floats) -> Floats:
            plan, height = points[:, :2], 0 + up * points[:, -1]
            if is_map(result):
                height = 0 * points[:, 0]
            elif has_track:
                track = make_interp_spline(
                    result["x_edge"].values, np.column_stack([east, north]), k=1
                )
                plan = track(points[:, 0])
            elif points.shape[1] == 2:
                plan = points * [1, 0]
            if projection:
                plan = np.column_stack(projection(*plan.T)) / METRES[unit]
            return np.column_stack([plan, height])

        return cls(place, has_track or is_map(result) or "z" in result.dims, system)
