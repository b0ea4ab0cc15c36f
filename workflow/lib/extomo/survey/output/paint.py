"""Colour on a cut: smooth, pale where it is unsure, and with any refractors as lines over it.

A cut is a plane through a result's cells, sampled finely enough to be drawn without blocks. The
colours are the mean's alone, so a step is as sharp as the draws agree on it, in every column alike.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
import xarray as xr
from contourpy import contour_generator
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colorbar import Colorbar
from matplotlib.colors import LogNorm, to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import NullLocator
from scipy import ndimage
from scipy.interpolate import PchipInterpolator

from extomo.io.figures import RED
from extomo.io.variables import cell_corners, grid_from, is_map, outline_from, up_of
from extomo.support.arrays import Bools, Floats
from extomo.survey.output.colours import ColourScale, round_values
from extomo.survey.output.contours import Contours, contour_lines, draw_contours
from extomo.survey.result import avoided_cells, refractors_of, velocity_unit_of

UNSEEN = "#e9e6e1"
_SURELY = 0.8  # the share of draws that must have layers, for a refractor to be drawn as a fact
# Colour fades as an interval's width grows between these shares of the colour scale.
_FADES_FROM, _FADES_TO, _PALEST = 0.3, 1.0, 0.3
_LEAST_FOR_CONTOURS = 0.6  # of the full colour
_ENDS = ("lower", "upper")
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

    def line(self, depths: np.ndarray) -> Floats:
        """The x and y of a depth under each of the result's columns: shape (column, 2)."""
        return np.column_stack([self.along, self.heights(self.columns(depths))])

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

    def above(self, depths: Floats) -> Bools:
        """The fine cells that lie above `depths[column]`."""
        assert self.depths is not None
        edges = np.interp(self._fine[0], np.arange(self.depths.size), self.depths)
        along = np.interp(self.fine_centres[0][0], self.along, depths)
        return np.less.outer((edges[:-1] + edges[1:]) / 2, along)

    def smooth(self, values: Floats) -> Floats:
        """`values[row, column]` on the fine mesh, by cubics that make no new highs or lows."""
        for axis, edges in enumerate(self._fine):
            padded = values.take(np.arange(-1, values.shape[axis] + 1), axis, mode="clip")
            curve = PchipInterpolator(np.arange(padded.shape[axis]) - 0.5, padded, axis)
            values = curve((edges[:-1] + edges[1:]) / 2)
        return values


class _Picture(NamedTuple):
    """A cut's `own[row, column]` values. The rest are on its fine mesh, and `strength` fades."""

    own: Floats
    fine: Floats
    seen: Bools
    strength: Floats = np.ones((1, 1))
    refractors: Sequence[Floats] = ()

    def contours(self, cut: Cut, scale: ColourScale) -> Contours:
        """Where it is seen, and not too pale."""
        shown = self.seen & (self.strength >= _LEAST_FOR_CONTOURS)
        return contour_lines(cut.fine_centres, self.fine, shown, scale, self.refractors)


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
    """The mean velocity, faded by its interval, with refractors and any slow body's limit."""
    picture = _mean_picture(result, cut, scale)
    cells = _draw(axes, result, cut, scale, picture)
    _draw_investigation(axes, result, cut)
    _draw_refractors(axes, result, cut)
    for number, rim in enumerate(avoided_rims(result, cut)):
        limit = velocity_unit_of(result).span(result["slower_than"].max().values)
        axes.plot(*rim.T, ":", color=RED, lw=1.6, label=None if number else f"slower than {limit}")
    if (picture.strength[picture.seen] < 0.85).any():
        pale = 1 - 0.45 * (1 - np.array(colormaps[scale.colours](0.5)))
        axes.add_patch(Polygon([[np.nan] * 2], color=tuple(pale), label="paler: less certain"))
    return cells


def mean_contours(result: xr.Dataset, cut: Cut, scale: ColourScale) -> Contours:
    """Those that `paint_mean` draws."""
    return _mean_picture(result, cut, scale).contours(cut, scale)


def avoided_rims(result: xr.Dataset, cut: Cut) -> list[Floats]:
    """Round the ground that is only known to be slow. Each has shape (point, 2)."""
    x, y = cut.fine_centres
    avoided = ndimage.gaussian_filter(_region(cut, avoided_cells(result)).astype(float), 1)
    return list(map(np.asarray, contour_generator(x, y, avoided, line_type="Separate").lines(0.5)))


def _mean_picture(result: xr.Dataset, cut: Cut, scale: ColourScale) -> _Picture:
    factor = velocity_unit_of(result).factor
    mean = factor * result["velocity_mean"].values
    ends = [scale.norm(factor * result[f"velocity_{end}"].values.ravel()) for end in _ENDS]
    width = cut.cells(np.ptp(np.clip(np.ma.filled(ends, np.nan), 0, 1), 0).reshape(mean.shape))
    refractors = refractors_of(result) if cut.depths is not None else []
    if refractors:  # their intervals are drawn, and a pale seam along them would look like a bed
        width = ndimage.grey_opening(width, (max(len(width) // 3, 1), 1), mode="nearest")
    width = cut.smooth(ndimage.gaussian_filter(width, 0.6, mode="nearest"))
    strength = np.interp(width, [_FADES_FROM, _FADES_TO], [1, _PALEST])
    lines = [cut.line(each.depths[1]) for each in refractors]
    fine = np.exp(cut.smooth(cut.cells(np.log(mean))))
    lines = [each[np.isfinite(each[:, 1])] for each in lines if np.isfinite(each[:, 1]).sum() > 1]
    return _Picture(cut.cells(mean), fine, _seen(result, cut), strength, lines)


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
    own, fine, seen, strength, _ = picture
    cells = axes.pcolormesh(cut.x, cut.y, own, cmap=scale.colours, norm=scale.norm, visible=False)
    colours = 1 - strength[..., None] * (1 - colormaps[scale.colours](scale.norm(fine))[..., :3])
    colours[~seen] = to_rgb(UNSEEN)
    drawn: list[Artist] = [axes.pcolormesh(*cut.fine_corners, colours, rasterized=True, zorder=0.5)]
    drawn += draw_contours(axes, picture.contours(cut, scale), scale)
    if "outline_x" in result and (cut.depths is None or "z" not in result.dims):
        for each in drawn:
            each.set_clip_path(Polygon(outline_from(result), transform=axes.transData))
    return cells


def _seen(result: xr.Dataset, cut: Cut) -> Bools:
    """On the fine mesh."""
    if result.attrs["surface_line"] and cut.depths is not None:
        return cut.above(cut.columns(result["investigation_depth"].values))
    # A map is cropped to its outline, so the cells outside it go with their neighbours.
    is_outside = np.isnan(result["velocity_mean"].values) & (cut.depths is None)
    return _region(cut, np.where(is_outside, np.nan, result["seen"].values))


def _region(cut: Cut, cells: np.ndarray) -> Bools:
    """Some of the result's cells on the fine mesh, with their corners rounded off."""
    return cut.smooth(ndimage.gaussian_filter(cut.cells(cells), 0.7, mode="nearest")) > 0.45


def _draw_investigation(axes: Axes, result: xr.Dataset, cut: Cut) -> None:
    if result.attrs["surface_line"] and cut.depths is not None:
        line, bottom = cut.line(result["investigation_depth"].values), cut.y[:: up_of(result)][0]
        axes.plot(*line.T, "-.", color="0.15", lw=0.9, label="depth of investigation")
        axes.fill_between(cut.x[0], bottom, axes.get_ylim()[0], color=UNSEEN, zorder=0)


def _draw_refractors(axes: Axes, result: xr.Dataset, cut: Cut) -> None:
    """Each median along the whole cut, and bedrock's 90 % interval where the picks decide it."""
    for each in refractors_of(result) if cut.depths is not None else ():
        is_seen, is_rock = cut.columns(each.is_seen) > 0.5, each.name == "bedrock"
        lower, median, upper = (cut.line(depths)[:, 1] for depths in each.depths)
        label, width = ("bedrock", 1.6) if is_rock else ("refractor", 0.8)
        share = float(np.mean(result["interfaces"].values > 0))
        style, label = (
            ("-", label) if share >= _SURELY else (":", f"{label}, in {share:.0%} of the draws")
        )
        axes.plot(cut.along, np.where(is_seen, median, np.nan), style, c=RED, lw=width, label=label)
        is_open = ndimage.binary_dilation(~is_seen)
        is_open &= cut.columns(each.depths[1]) < cut.columns(result["investigation_depth"].values)
        if is_open.any():
            unsure = np.where(is_open, median, np.nan)
            axes.plot(cut.along, unsure, ":", color="0.3", lw=width, label="where it is not fixed")
        for end, words in ((lower, "90 % interval of bedrock"), (upper, None)) if is_rock else ():
            # The ends of an interval from a hundred draws are ragged by chance.
            even = np.where(is_seen, ndimage.gaussian_filter1d(end - median, 1.5) + median, np.nan)
            axes.plot(cut.along, even, "--", color=RED, linewidth=0.8, label=words)


def _filled(values: Floats, is_kept: np.ndarray) -> Floats:
    """The others take the nearest value that is kept, from above or below by preference."""
    if is_kept.all() or not is_kept.any():
        return values
    steps = [1.0, *[3.0] * (values.ndim - 1)]
    return values[tuple(ndimage.distance_transform_edt(~is_kept, steps, False, True))]
