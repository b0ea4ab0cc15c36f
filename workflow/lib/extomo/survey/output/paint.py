"""Colour on a cut: smooth where the ground is, sharp at an interface, and pale where unsure."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Polygon
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullLocator
from scipy import ndimage

from extomo.io.figures import RED
from extomo.io.variables import outline_from
from extomo.support.arrays import Bools, Floats, Ints
from extomo.survey.output.colours import ColourScale, round_values
from extomo.survey.output.cut import Cut
from extomo.survey.result import avoided_cells, ends_of, velocity_unit_of

UNSEEN = "#e9e6e1"
_SURELY = 0.8  # the share of draws that must have an interface, for it to be drawn as a fact
# Colour fades as an interval's width grows between these shares of the colour scale.
_FADES_FROM, _FADES_TO, _PALEST = 0.3, 1.0, 0.3
_LEAST_FOR_CONTOURS = 0.6  # of the full colour
_ENDS = ("lower", "upper")
_HALO = [withStroke(linewidth=2, foreground="white")]


class Interface(NamedTuple):
    """Depths below ground for each of the result's columns, and the `share` of draws with it."""

    lower: Floats
    depth: Floats
    upper: Floats
    share: float


class _Picture(NamedTuple):
    """A cut's `own[row, column]` values. The rest are on its fine mesh, and `strength` fades."""

    own: Floats
    fine: Floats
    seen: Bools
    strength: Floats = np.ones((1, 1))
    zones: Ints = np.zeros((1, 1), int)


def paint(axes: Axes, result: xr.Dataset, cut: Cut, values: Floats, scale: ColourScale) -> QuadMesh:
    """Draw `values`, one for each of the result's cells, over the ground that the survey sees.

    Returns a hidden mesh of the values as they are, for the colour bar and for programs to read.
    """
    own = cut.cells(values)
    fine = np.exp(cut.smooth(np.log(own))) if isinstance(scale.norm, LogNorm) else cut.smooth(own)
    _draw_investigation(axes, result, cut)
    return _draw(axes, result, cut, scale, _Picture(own, fine, _seen(result, cut)))


def paint_region(
    axes: Axes, result: xr.Dataset, cut: Cut, values: Floats, scale: ColourScale, region: Bools
) -> QuadMesh:
    """The same, over the cells of a `region`."""
    own = cut.cells(values)
    return _draw(axes, result, cut, scale, _Picture(own, cut.smooth(own), _region(cut, region)))


def paint_mean(axes: Axes, result: xr.Dataset, cut: Cut, scale: ColourScale) -> QuadMesh:
    """The mean velocity, faded by its interval, with interfaces and any slow body's limit."""
    factor = velocity_unit_of(result).factor
    mean = factor * result["velocity_mean"].values
    ends = [scale.norm(factor * result[f"velocity_{end}"].values.ravel()) for end in _ENDS]
    width = cut.cells(np.ptp(np.clip(np.ma.filled(ends, np.nan), 0, 1), 0).reshape(mean.shape))
    interfaces = _interfaces_of(result) if cut.depths is not None else []
    sure = [each for each in interfaces if each.share >= _SURELY]
    zones = cut.zones([cut.columns(each.depth) for each in sure])
    fine = cut.smooth(cut.cells(np.log(mean)))
    if sure:
        # Only where the picks decide its depth. There its interval is drawn, and shows the doubt.
        is_decided = np.broadcast_to(_bedrock_seen(result, cut), width.shape)
        sides, near = _sides(result, cut, sure)
        fine += cut.smooth(is_decided.astype(float)) * (cut.smooth(sides, zones) - fine)
        width = np.where(near & is_decided, np.minimum(width, _FADES_FROM), width)
    width = cut.smooth(ndimage.gaussian_filter(width, 0.6, mode="nearest"))
    strength = np.interp(width, [_FADES_FROM, _FADES_TO], [1, _PALEST])
    fine, seen = np.exp(fine), _seen(result, cut)
    cells = _draw(axes, result, cut, scale, _Picture(cut.cells(mean), fine, seen, strength, zones))
    _draw_investigation(axes, result, cut)
    _draw_interfaces(axes, result, cut, interfaces)
    if (avoided := _region(cut, avoided_cells(result))).any():
        axes.contour(*cut.fine_centres, avoided, [0.5], colors=RED, linestyles=":", linewidths=1.6)
        limit = velocity_unit_of(result).span(result["slower_than"].max().values)
        axes.add_line(Line2D([], [], color=RED, linestyle=":", label=f"slower than {limit}"))
    if (strength[seen] < 0.85).any():
        pale = 1 - 0.45 * (1 - np.array(colormaps[scale.colours](0.5)))
        axes.add_patch(Polygon([[np.nan] * 2], color=tuple(pale), label="paler: less certain"))
    return cells


def _interfaces_of(result: xr.Dataset) -> list[Interface]:
    """Bedrock first, then any other interface that nearly all the draws have."""
    if "bedrock_depth" not in result:
        return []
    counts = result["interfaces"].values
    rock, every = ends_of(result, "bedrock_depth"), ends_of(result, "interface_depth")
    found = [Interface(rock[0], rock[1], rock[2], float(np.mean(counts > 0)))]
    if (share := float(np.mean(counts >= every.shape[1]))) >= _SURELY:
        others = sorted(every.swapaxes(0, 1), key=lambda each: np.abs(each - rock).mean())[1:]
        found += [Interface(lower, depth, upper, share) for lower, depth, upper in others]
    return found


def colour_bar(figure: Figure, cells: QuadMesh, scale: ColourScale, **place: Any) -> Colorbar:
    """With plain numbers on a logarithmic scale of velocity. `place` is `ax` or `cax`."""
    bar = figure.colorbar(cells, label=scale.label, **place)
    low, high = scale.norm.vmin, scale.norm.vmax
    if isinstance(scale.norm, LogNorm) and low and high and high < 100 * low:
        ticks = round_values(low, high, True).tolist()
        bar.set_ticks(ticks, labels=[f"{each:g}" for each in ticks])
        bar.ax.yaxis.set_minor_locator(NullLocator())
    return bar


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """Below the panels, with markers that stay legible however small the stations are drawn."""
    most = max(int(figure.get_figwidth() / 2.2), 2)
    columns = -(-len(handles) // -(-len(handles) // most))
    legend = figure.legend(
        handles=handles, loc="outside lower center", ncols=columns, frameon=False
    )
    for line in legend.get_lines():
        line.set(markersize=7, markeredgewidth=0.6)


def with_legend(figure: Figure, result: xr.Dataset, panels: Sequence[Axes]) -> Figure:
    """Of all that the panels have labelled, and of the ground that is not seen."""
    pairs = (zip(*axes.get_legend_handles_labels()[::-1], strict=True) for axes in panels)
    handles = list({label: handle for own in pairs for label, handle in own}.values())
    if (~result["seen"].values & np.isfinite(result["velocity_mean"].values)).any():
        handles.append(Patch(color=UNSEEN, label="not seen"))
    add_legend(figure, handles)
    return figure


def _draw(
    axes: Axes, result: xr.Dataset, cut: Cut, scale: ColourScale, picture: _Picture
) -> QuadMesh:
    own, fine, seen, strength, zones = picture
    cells = axes.pcolormesh(cut.x, cut.y, own, cmap=scale.colours, norm=scale.norm, visible=False)
    colours = 1 - strength[..., None] * (1 - colormaps[scale.colours](scale.norm(fine))[..., :3])
    colours[~seen] = to_rgb(UNSEEN)
    drawn: list[Artist] = [axes.pcolormesh(*cut.fine_corners, colours, rasterized=True, zorder=0.5)]
    has_contours = seen & (strength >= _LEAST_FOR_CONTOURS)
    if not scale.has_users_contours:  # most of the usual ones would run along an interface
        has_contours &= ndimage.maximum_filter(zones, 3) == ndimage.minimum_filter(zones, 3)
    if has_contours.any():
        drawn += _contours(axes, cut, np.ma.array(fine, mask=~has_contours), scale)
    if "outline_x" in result and (cut.depths is None or "z" not in result.dims):
        for each in drawn:
            each.set_clip_path(Polygon(outline_from(result), transform=axes.transData))
    return cells


def _draw_investigation(axes: Axes, result: xr.Dataset, cut: Cut) -> None:
    if result.attrs["surface_line"] and cut.depths is not None:
        heights = cut.heights(cut.columns(result["investigation_depth"].values))
        axes.plot(cut.along, heights, "-.", color="0.15", lw=0.9, label="depth of investigation")


def _seen(result: xr.Dataset, cut: Cut) -> Bools:
    """On the fine mesh."""
    if result.attrs["surface_line"] and cut.depths is not None:
        return cut.zones([cut.columns(result["investigation_depth"].values)]) == 0
    # A map is cropped to its outline, so the cells outside it go with their neighbours.
    is_outside = np.isnan(result["velocity_mean"].values) & (cut.depths is None)
    return _region(cut, np.where(is_outside, np.nan, result["seen"].values))


def _region(cut: Cut, cells: np.ndarray) -> Bools:
    """Some of the result's cells on the fine mesh, with their corners rounded off."""
    return cut.smooth(ndimage.gaussian_filter(cut.cells(cells), 0.7, mode="nearest")) > 0.45


def _contours(axes: Axes, cut: Cut, fine: np.ma.MaskedArray, scale: ColourScale) -> list[Artist]:
    levels = scale.contours[(fine.min() < scale.contours) & (scale.contours < fine.max())]
    if not levels.size:
        return []
    is_dark = colormaps[scale.colours](scale.norm(levels))[:, :3] @ [0.3, 0.6, 0.1] < 0.4
    inks = ["0.85" if each else "0.1" for each in is_dark]
    lines = axes.contour(*cut.fine_centres, fine, levels, colors=inks, linewidths=0.5, alpha=0.7)
    for label in axes.clabel(lines, fmt="%g", fontsize=7, inline=False, colors="black"):
        label.set(path_effects=_HALO, alpha=1, clip_on=True)
    return [lines]


def _sides(result: xr.Dataset, cut: Cut, interfaces: Sequence[Interface]) -> tuple[Floats, Bools]:
    """Log velocity, and whether an interface may cross a sample. Each has shape (row, column).

    Where one may, the mean mixes its two sides. So each side gets the median of its own draws.
    """
    factor = velocity_unit_of(result).factor
    values = cut.cells(np.log(factor * result["velocity_mean"].values))
    quartiles = np.quantile(result["draws"].values, [0.75, 0.5, 0.25], axis=(0, 1))
    slow, middle, fast = (cut.cells(np.log(factor / each)) for each in quartiles)
    near_any = np.zeros(values.shape, bool)
    for interface in interfaces[::-1]:
        over, under = _chances(cut, interface)
        near, beneath = np.maximum(over, under) < 1, under > over
        other_side = np.minimum(2 * (1 - np.maximum(over, under)), 1)
        own = middle + other_side * (np.where(beneath, fast, slow) - middle)
        values, near_any = np.where(near, own, values), near_any | near
    return values, near_any


def _bedrock_seen(result: xr.Dataset, cut: Cut) -> Bools:
    """For each column of an upright cut."""
    return cut.columns(result["bedrock_constrained"].values) > 0.5


def _chances(cut: Cut, interface: Interface) -> tuple[Floats, Floats]:
    """That a sample lies wholly over it, and wholly under it. Each has shape (row, column)."""
    assert cut.depths is not None
    ends = np.transpose([*map(cut.columns, (interface.lower, interface.depth, interface.upper))])
    shallower = np.transpose([np.interp(cut.depths, each, [0, 0.5, 1]) for each in ends])
    at_top, at_bottom = np.sort([shallower[:-1], shallower[1:]], axis=0)
    return 1 - at_bottom, at_top


def _draw_interfaces(axes: Axes, result: xr.Dataset, cut: Cut, found: Sequence[Interface]) -> None:
    """Their medians and bedrock's 90 % interval, where bedrock is seen."""
    if not found:
        return
    is_seen, rock = _bedrock_seen(result, cut), found[0]

    def line(depths: Floats, style: str, width: float, label: str | None) -> None:
        heights = np.where(is_seen, cut.heights(cut.columns(depths)), np.nan)
        axes.plot(cut.along, heights, style, color=RED, linewidth=width, label=label)

    if rock.share >= _SURELY:
        line(rock.depth, "-", 1.6, "bedrock")
    else:
        line(rock.depth, ":", 1.6, f"bedrock, in {rock.share:.0%} of the draws")
    line(rock.lower, "--", 0.8, "90 % interval of bedrock")
    line(rock.upper, "--", 0.8, None)
    for other in found[1:]:
        line(other.depth, "-", 0.7, "other interface")
