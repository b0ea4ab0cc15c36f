"""Figures of a volume from above: level slices, and maps of a depth."""

from collections.abc import Callable, Iterator

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from extomo.io.figures import png_of
from extomo.io.variables import up_of
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.words import significant
from extomo.survey.options import Look
from extomo.survey.output.colours import (
    ColourScale,
    relative_spread,
    round_values,
    value_range,
    velocity_scale,
)
from extomo.survey.output.paint import (
    UNSEEN,
    Cut,
    add_legend,
    colour_bar,
    paint,
    paint_mean,
    paint_region,
)
from extomo.survey.output.panels import plan_panels
from extomo.survey.result import ends_of

_SLICES, _MOST_PAGES = 6, 24


def bedrock_figure(result: xr.Dataset, _look: Look) -> Figure:
    """The median depth to bedrock, and the width of its 90 % interval."""
    seen = result["bedrock_constrained"].values
    return depth_maps(result, ends_of(result, "bedrock_depth"), seen, "bedrock")


def depth_maps(result: xr.Dataset, depths: Floats, seen: Bools, what: str) -> Figure:
    """`depths[3, y, x]` are the lower end, the median and the upper end of the depth to `what`."""
    figure, panels = plan_panels(result, 1, 2, width=4.6)
    cut, unit = Cut.level(result, 0), result.attrs["length_unit"]
    for axes, values, label, colours in (
        (panels[0], depths[1], f"Depth to {what} ({unit})", "viridis_r"),
        (panels[1], depths[2] - depths[0], f"Width of its 90 % interval ({unit})", "magma_r"),
    ):
        if not (known := seen & np.isfinite(values)).any():
            axes.set_facecolor(UNSEEN)
            continue
        low, high = value_range(values, known)
        contours = round_values(low, high, False) if axes is panels[0] else np.zeros(0)
        scale = ColourScale(label, colours, Normalize(low, high), contours)
        cells = paint_region(axes, result, cut, values[None], scale, known[None])
        colour_bar(figure, cells, scale, ax=axes, shrink=0.8)
        if "hole_x" in result:
            holes = result["hole_x"], result["hole_y"]
            axes.plot(*holes, "o", color="white", markeredgecolor="black", label="hole")
    unseen = [] if seen.all() else [Patch(color=UNSEEN, label="not seen")]
    add_legend(figure, panels[0].get_legend_handles_labels()[0] + unseen)
    return figure


def sliced(
    result: xr.Dataset, scale: ColourScale, painter: Callable[[Axes, Cut], QuadMesh]
) -> tuple[Figure, list[Axes]]:
    """Some of a volume's layers, each in a panel that the `painter` fills. There is no legend."""
    layers = _layers(result, _SLICES)
    figure, panels = plan_panels(result, -(-layers.size // 3), min(layers.size, 3), width=3.0)
    for axes, layer in zip(panels, layers, strict=False):
        cells = painter(axes, Cut.level(result, layer))
        axes.set_title(_height(result, layer)[1], fontsize="medium")
    for spare in panels[layers.size :]:
        spare.set_visible(False)
    colour_bar(figure, cells, scale, ax=panels, shrink=0.8)
    return figure, panels


def slice_pages(result: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """The height of each layer in words, from the top, and a PNG of its mean and its spread."""
    figure, (left, right) = plan_panels(result, 1, 2, width=4.0)
    velocity, spread = velocity_scale(result, Look(), "Mean velocity"), relative_spread(result)
    lasting = {*left.get_children(), *right.get_children()}
    for number, layer in enumerate(_layers(result, _MOST_PAGES)):
        cut = Cut.level(result, layer)
        cells = paint_mean(left, result, cut, velocity), paint(right, result, cut, *spread)
        if not number:
            colour_bar(figure, cells[0], velocity, ax=left, shrink=0.8)
            colour_bar(figure, cells[1], spread[1], ax=right, shrink=0.8)
        height, title = _height(result, layer)
        figure.suptitle(title)
        yield significant(height), png_of(figure, dpi=100)
        figure.set_layout_engine("none")  # so that nothing moves from page to page
        for axes in (left, right):
            for each in {*axes.collections, *axes.lines, *axes.patches} - lasting:
                each.remove()


def _layers(result: xr.Dataset, most: int) -> Ints:
    """From the top down, spread over those that are seen somewhere."""
    count = result["seen"].values.sum(axis=(1, 2))
    layers = np.flatnonzero(count >= 0.05 * count.max())
    some = layers[np.unique(np.linspace(0, layers.size - 1, most).round().astype(int))]
    return some[:: -up_of(result)]


def _height(result: xr.Dataset, layer: int) -> tuple[float, str]:
    """Depth below the ground where the layers follow it, and else z; with a title that says so."""
    z, unit = float(result["z"][layer]), result.attrs["length_unit"]
    if "ground" in result or result.attrs["surface_line"]:
        depth = abs(z - result["z_edge"].values[:: -up_of(result)][0])
        return depth, f"{significant(depth)} {unit} below ground"
    return z, f"{result.attrs['second_axis'].capitalize()} {z:z.6g} {unit}"
