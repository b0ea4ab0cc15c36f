"""The report's first figure, and the round scale at which it prints on each size of paper."""

import io
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.support.units import METRES
from extomo.support.words import significant

_DPI, _INCH = 240, 25.4
# In mm, the room under the title block: A4 upright; A4 on its side or A3 upright; A3 on its side.
_ROOMS = {"small": (180, 150), "medium": (267, 125), "large": (390, 205)}
_SCALES = np.outer(10.0 ** np.arange(-2, 9), [1, 1.25, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5]).ravel()


def sheet_of(figure: Figure, result: xr.Dataset) -> tuple[bytes, dict[str, Any]]:
    """Its PNG, and for each room its `width` in mm and its `scale` in words."""
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    box, axes = figure.get_tightbbox().padded(0.05), figure.axes[0]
    figure.savefig(png := io.BytesIO(), format="png", dpi=_DPI, bbox_inches=box)
    length = 1000 * np.ptp(axes.get_xlim()) * METRES[result.attrs["length_unit"]]
    drawn = length / (_INCH * axes.get_position().width * figure.get_figwidth())  # its own scale
    stretch, sizes = float(axes.get_aspect()), {}
    for name, room in _ROOMS.items():
        fitting = drawn * np.max(_INCH * np.divide(box.size, room))
        scale = _SCALES[np.searchsorted(_SCALES, fitting)]
        words = f"1:{scale:,.10g}"
        if stretch != 1:
            words += (
                f" along the ground, and 1:{float(significant(scale / stretch, 4)):,.10g} in height"
            )
        if result.attrs["second_axis"] == "lat":
            scale, words = fitting, "none, since the axes are in degrees"
        sizes[name] = {"width": round(float(_INCH * box.width * drawn / scale), 2), "scale": words}
    return png.getvalue(), sizes
