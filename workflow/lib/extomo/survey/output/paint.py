"""Colour on a cut: smooth where the ground is, sharp at an interface, and pale where unsure.

A cut is a plane through a result's cells, sampled finely enough to be drawn without blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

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
from scipy.interpolate import PchipInterpolator

from extomo.io.figures import RED
from extomo.io.variables import cell_corners, grid_from, is_map, outline_from, up_of
from extomo.support.arrays import Bools, Floats, Ints
from extomo.survey.output.colours import ColourScale, round_values
from extomo.survey.result import avoided_cells, ends_of, velocity_unit_of

UNSEEN = "#e9e6e1"
_SURELY = 0.8  # the share of draws that must have an interface, for it to be drawn as a fact
# Colour fades as an interval's width grows between these shares of the colour scale.
_FADES_FROM, _FADES_TO, _PALEST = 0.3, 1.0, 0.3
_LEAST_FOR_CONTOURS = 0.6  # of the full colour
_ENDS = ("lower", "upper")
_HALO = [withStroke(linewidth=2, foreground="white")]
_POINTS = 220  # along a side of the fine mesh, or a few more


@dataclass(frozen=True, eq=False)
class Cut:
    """Rows and columns of samples, between corners `x` and `y` of shape (row + 1, column + 1).

    `index[axis, row, column]` says where each lies among the result's cells, in fractions. In an
    upright cut, `depths[row + 1]` are those of the rows' edges below the ground.
    """

    x: Floats
    y: Floats
    index: Floats
    depths: Floats | None = None

    @classmethod
    def whole(cls, result: xr.Dataset) -> Self:
        """Of a section or a map."""
        (x, y), grid, up = cell_corners(result), grid_from(result), up_of(result)
        depths = None if is_map(result) else grid.depth_edges(up)[::-up]
        return cls(x, y, np.indices(grid.shape, float), depths)

    @classmethod
    def level(cls, result: xr.Dataset, layer: int) -> Self:
        """One layer of a volume."""
        x, y = np.meshgrid(result["x_edge"].values, result["y_edge"].values)
        rows, columns = np.indices(x[1:, 1:].shape, float)
        return cls(x, y, np.array([0 * rows + layer, rows, columns]))

    @classmethod
    def upright(cls, result: xr.Dataset, start: Floats, end: Floats) -> Self:
        """Through a volume, between two points on its map. Its x is the distance from the first."""
        grid, length = grid_from(result), float(np.hypot(*(end - start)))
        shares = np.linspace(0, 1, 2 + round(length / np.diff(grid.x_edges).mean()))
        corners = start + np.outer(shares, end - start)
        middles = np.pad((corners[:-1] + corners[1:]) / 2, ((0, 0), (0, 1)))
        column, row = grid.in_cells(middles).T[:2] - 0.5
        x, z = np.meshgrid(length * shares, grid.edges[0])
        index = np.broadcast_arrays(np.arange(grid.shape[0])[:, None], row, column)
        depths = grid.depth_edges(up_of(result))[:: -up_of(result)]
        return cls(x, z + grid.relief_at(*corners.T), np.array(index), depths)

    def cells(self, values: np.ndarray) -> Floats:
        """A value for each of the result's cells, as (row, column). NaN takes its neighbour's."""
        filled = _filled(np.asarray(values, float), np.isfinite(values))
        return ndimage.map_coordinates(filled, self.index, order=1, mode="nearest")

    def columns(self, values: np.ndarray) -> Floats:
        """A value for each of the result's columns, as (column,) of an upright cut."""
        at = self.index[1:, 0]
        return ndimage.map_coordinates(np.asarray(values, float), at, order=1, mode="nearest")

    def heights(self, depths: Floats) -> Floats:
        """The y of `depths[column]` below the ground."""
        assert self.depths is not None
        top, down = (0, 1) if self.depths[0] == 0 else (-1, -1)
        return (self.y[top, :-1] + self.y[top, 1:]) / 2 + down * depths

    @property
    def along(self) -> Floats:
        """The x of the columns' middles."""
        return (self.x[0, :-1] + self.x[0, 1:]) / 2

    @cached_property
    def _fine(self) -> list[Floats]:
        """The fine mesh's edges along rows and columns, counted in samples."""
        return [
            np.linspace(0, count, 1 + count * -(-_POINTS // count))
            for count in self.index.shape[1:]
        ]

    @cached_property
    def fine_corners(self) -> list[Floats]:
        """Their x and y."""
        at = np.meshgrid(*self._fine, indexing="ij")
        return [ndimage.map_coordinates(each, at, order=1) for each in (self.x, self.y)]

    @cached_property
    def fine_centres(self) -> list[Floats]:
        """The x and y of the fine mesh's cells."""
        return [ndimage.uniform_filter(each, 2)[1:, 1:] for each in self.fine_corners]

    def zones(self, interfaces: Sequence[Floats]) -> Ints:
        """How many of some `interfaces`, each a depth for every column, lie above a fine cell."""
        zone = np.zeros(self.fine_centres[0].shape, int)
        for interface in interfaces:
            assert self.depths is not None
            edges = np.interp(self._fine[0], np.arange(self.depths.size), self.depths)
            along = np.interp(self.fine_centres[0][0], self.along, interface)
            zone += np.greater.outer((edges[:-1] + edges[1:]) / 2, along)
        return zone

    def smooth(self, values: Floats, zones: Ints | None = None) -> Floats:
        """`values[row, column]` on the fine mesh, by cubics that make no new highs or lows.

        Each of the `zones` is filled from the samples that lie wholly in it, so it ends sharply.
        """
        if zones is None or not zones.any():
            for axis, edges in enumerate(self._fine):
                padded = values.take(np.arange(-1, values.shape[axis] + 1), axis, mode="clip")
                curve = PchipInterpolator(np.arange(padded.shape[axis]) - 0.5, padded, axis)
                values = curve((edges[:-1] + edges[1:]) / 2)
            return values
        fine, (rows, columns) = np.empty(zones.shape), values.shape
        for zone in np.unique(zones):
            share = (zones == zone).reshape(rows, len(zones) // rows, columns, -1).mean(axis=(1, 3))
            own = _filled(values, share >= min(share.max(), 0.98))
            fine[zones == zone] = self.smooth(own)[zones == zone]
        return fine


class _Interface(NamedTuple):
    """Its depths below ground, and the `share` of draws that have it."""

    ends: Floats  # (3, *column): the lower end, the median and the upper end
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
    zones = cut.zones([cut.columns(each.ends[1]) for each in sure])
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


def _draw_investigation(axes: Axes, result: xr.Dataset, cut: Cut) -> None:
    if result.attrs["surface_line"] and cut.depths is not None:
        heights = cut.heights(cut.columns(result["investigation_depth"].values))
        axes.plot(cut.along, heights, "-.", color="0.15", lw=0.9, label="depth of investigation")


def _interfaces_of(result: xr.Dataset) -> list[_Interface]:
    """Bedrock first, then the other refractors."""
    if "bedrock_depth" not in result:
        return []
    share = float(np.mean(result["interfaces"].values > 0))
    rock, every = ends_of(result, "bedrock_depth"), ends_of(result, "interface_depth")
    others = sorted(every.swapaxes(0, 1), key=lambda each: np.abs(each - rock).mean())[1:]
    return [_Interface(each, share) for each in (rock, *others)]


def _sides(result: xr.Dataset, cut: Cut, interfaces: Sequence[_Interface]) -> tuple[Floats, Bools]:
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


def _chances(cut: Cut, interface: _Interface) -> tuple[Floats, Floats]:
    """That a sample lies wholly over it, and wholly under it. Each has shape (row, column)."""
    assert cut.depths is not None
    ends = np.transpose([*map(cut.columns, interface.ends)])
    shallower = np.transpose([np.interp(cut.depths, each, [0, 0.5, 1]) for each in ends])
    at_top, at_bottom = np.sort([shallower[:-1], shallower[1:]], axis=0)
    return 1 - at_bottom, at_top


def _draw_interfaces(axes: Axes, result: xr.Dataset, cut: Cut, found: Sequence[_Interface]) -> None:
    """Their medians and bedrock's 90 % interval, where bedrock is seen."""
    if not found:
        return
    is_seen, ((lower, depth, upper), share) = _bedrock_seen(result, cut), found[0]

    def line(depths: Floats, style: str, width: float, label: str | None) -> None:
        heights = np.where(is_seen, cut.heights(cut.columns(depths)), np.nan)
        axes.plot(cut.along, heights, style, color=RED, linewidth=width, label=label)

    if share >= _SURELY:
        line(depth, "-", 1.6, "bedrock")
    else:
        line(depth, ":", 1.6, f"bedrock, in {share:.0%} of the draws")
    line(lower, "--", 0.8, "90 % interval of bedrock")
    line(upper, "--", 0.8, None)
    for other in found[1:]:
        line(other.ends[1], "-", 0.7, "other refractor")


def _filled(values: Floats, is_kept: np.ndarray) -> Floats:
    """The others take the nearest value that is kept, from above or below by preference."""
    if is_kept.all() or not is_kept.any():
        return values
    steps = [1.0, *[3.0] * (values.ndim - 1)]
    return values[tuple(ndimage.distance_transform_edt(~is_kept, steps, False, True))]
