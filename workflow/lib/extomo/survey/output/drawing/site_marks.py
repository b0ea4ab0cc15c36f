"""Water, and what the user knew, drawn on a result's section or map."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.patches import Polygon
from matplotlib.patheffects import withStroke

from extomo.io.variables import cell_corners, up_of
from extomo.survey.measures import velocity_unit_of

_WATER = "#cfe6f5"
_ON_TOP = 6
_EDGE, _THIN_EDGE = (withStroke(linewidth=width, foreground="black") for width in (8, 2.7))


def draw_water(axes: Axes, result: xr.Dataset) -> None:
    if "water_level" not in result.attrs:
        return
    (x, y), down = cell_corners(result), -up_of(result)
    bed, level = y[::down][0], result.attrs["water_level"]
    surface = down * np.minimum(down * bed, down * level)
    corners = np.column_stack([np.append(x[0], x[0][::-1]), np.append(bed, surface[::-1])])
    axes.add_patch(Polygon(corners, facecolor=_WATER, linewidth=0, label="water", zorder=0))


def draw_known(axes: Axes, result: xr.Dataset, colours: ScalarMappable) -> None:
    """Holes, logs in the `colours` of the section, and the rims of regions."""
    down, labelled = -up_of(result), set()

    def line(x: object, y: object, label: str | None, *marks: str, **style: object) -> None:
        style |= {"label": None if label in labelled else label, "zorder": _ON_TOP}
        axes.plot(x, y, *marks, solid_capstyle="butt", **style)  # type: ignore[arg-type]
        labelled.add(label)

    for at in range(result.sizes.get("log", 0)):
        log = result.isel(log=at)
        x = [float(log["log_x"])] * 2
        y = [float(log["log_ground"] + down * log[f"log_{end}"]) for end in ("top", "bottom")]
        velocity = velocity_unit_of(result).factor * log["log_value"].values[None]
        line(x, y, "log", color="white", linewidth=7, path_effects=[_EDGE])
        line(x, y, None, color=colours.to_rgba(velocity)[0], linewidth=4.5)
    for at in range(result.sizes.get("hole", 0)):
        hole = result.isel(hole=at)
        x, top = [float(hole["hole_x"])] * 2, float(hole["hole_ground"])
        y = [top, top + down * float(hole["hole_value"])]
        line(x, y, None, color="white", linewidth=1.5, path_effects=[_THIN_EDGE])
        label, mark = ("bedrock in a hole", "s") if hole["hole_reached"] else ("end of a hole", "o")
        line(x[1], y[1], label, mark, color="white", markeredgecolor="black", markersize=6)
    if "region_x" in result:
        corners = np.column_stack([result["region_x"], result["region_y"]])
        for rim in np.split(corners, np.cumsum(result["region_corners"].values)[:-1]):
            x, y = np.vstack([rim, rim[:1]]).T
            line(x, y, "known region", color="white", linewidth=1.5, path_effects=[_THIN_EDGE])


def deepest_mark(result: xr.Dataset) -> float:
    """The depth below ground that a section must reach, to show bedrock and what is known."""
    depths = [result[name] for name in ("hole_value", "log_bottom") if name in result]
    if "bedrock_constrained" in result:
        depths.append(result["bedrock_depth_upper"].where(result["bedrock_constrained"], 0))
    if "region_y" in result and "z" not in result.dims:
        x, y = (corner[:: -up_of(result)][0] for corner in cell_corners(result))
        depths.append(-up_of(result) * (result["region_y"] - np.interp(result["region_x"], x, y)))
    return max((float(each.max()) for each in depths), default=0.0)
