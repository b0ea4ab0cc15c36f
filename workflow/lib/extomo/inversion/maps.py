"""Figures of a result on its grid. Depth points down, and unconstrained cells are greyed."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon

from extomo.arrays import Bools, Floats, Ints
from extomo.inversion.measures import avoided_cells, velocity_unit_of
from extomo.inversion.site_marks import deepest_mark, draw_known, draw_water
from extomo.io.variables import cell_corners
from extomo.plots.figure import NotebookFigure
from extomo.plots.marks import RED, stations_of

_LABELS = {"x": "x", "y": "y", "depth": "Depth", "elevation": "Elevation"}
VEIL: dict[str, Any] = {
    "facecolor": (0.92, 0.92, 0.92, 0.88),
    "edgecolor": "0.6",
    "hatch": "////",
    "linewidth": 0,
}
_DOTS: dict[str, Any] = {"facecolor": "none", "edgecolor": "white", "hatch": "...", "linewidth": 0}


def mean_figure(result: xr.Dataset, quantity: str = "Mean velocity") -> Figure:
    """The posterior mean of velocity, with any interfaces."""
    figure, [axes] = _panels(result, 1)
    unit = velocity_unit_of(result)
    mean = unit.factor * result["velocity_mean"].values
    _paint(axes, result, mean, f"{quantity} ({unit.name})", "viridis")
    if "interface_depth" in result:
        _draw_interfaces(axes, result)
    draw_known(axes, result, axes.collections[0])
    return _with_legend(figure, axes, result)


def uncertainty_figure(result: xr.Dataset) -> Figure:
    """The standard deviation of velocity, as it is and as a percentage of the mean."""
    figure, (absolute, relative) = _panels(result, 2)
    std, unit = result["velocity_std"].values, velocity_unit_of(result)
    _paint(absolute, result, unit.factor * std, f"Std of velocity ({unit.name})", "magma_r")
    percent = 100 * std / result["velocity_mean"].values
    _paint(relative, result, percent, "Std of velocity (% of the mean)", "magma_r")
    return _with_legend(figure, absolute, result)


def narrowing_figure(result: xr.Dataset) -> Figure:
    """The percentage of the prior's interval that the data removed."""
    figure, [axes] = _panels(result, 1)
    label = "Prior interval removed (%)"
    _paint(axes, result, 100 * result["narrowing"].values, label, "YlGnBu", (0, 100))
    return _with_legend(figure, axes, result)


def rays_figure(result: xr.Dataset) -> Figure:
    """Some rays through the mean model, and the length of all rays in each cell."""
    figure, (paths, coverage) = _panels(result, 2)
    points = np.column_stack([result["ray_x"], result["ray_y"]])
    rays = np.split(points, np.cumsum(result["ray_points"].values)[:-1])
    paths.add_collection(LineCollection(rays, colors="0.15", linewidths=0.5, alpha=0.4))
    inverted = int((~result["held_out"]).sum())
    paths.set_title(
        f"{len(rays):,} of {inverted:,} rays in the mean model", fontsize="medium", pad=10
    )
    length = result["ray_length"].fillna(0).values
    norm = LogNorm(max(length[length > 0].min(), 1e-3 * length.max()) / 1.01, length.max())
    mesh = coverage.pcolormesh(
        *cell_corners(result), np.ma.masked_less_equal(length, 0), norm=norm, cmap="YlGnBu"
    )
    _colour_bar(coverage, mesh, f"Ray length in the cell ({result.attrs['length_unit']})")
    return _with_legend(figure, paths, result)


def axis_labels(second: str, unit: str) -> tuple[str, str]:
    """For a survey with this `second` coordinate and `unit` of length."""
    if second == "lat":
        return "Longitude (°)", "Latitude (°)"
    return f"x ({unit})", f"{_LABELS[second]} ({unit})"


def mark_sources_and_receivers(axes: Axes, stations: Floats, pairs: Ints) -> None:
    """Draw those of `stations[station, 2]` that are at each end of `pairs[pick, 2]`."""
    size = float(np.clip(50 / np.sqrt(len(stations)), 1.5, 6))
    for ends, label, marker, colour, grow in (
        (pairs[:, 1], "receiver", "v", "white", 1.0),
        (pairs[:, 0], "source", "*", RED, 1.3),
    ):
        axes.plot(
            *stations[np.unique(ends)].T,
            marker,
            markersize=size * grow,
            color=colour,
            markeredgecolor="black",
            markeredgewidth=0.08 * size,
            label=label,
            clip_on=False,
            zorder=5,
        )


def add_legend(figure: Figure, handles: Sequence[Artist]) -> None:
    """Below the panels, with markers that stay legible however small the stations are drawn."""
    legend = figure.legend(
        handles=handles,
        loc="outside lower center",
        ncols=2 if len(handles) == 4 else 3,
        frameon=False,
    )
    for line in legend.get_lines():
        line.set(markersize=7, markeredgewidth=0.6)


def _panels(result: xr.Dataset, count: int) -> tuple[Figure, list[Axes]]:
    """Wide grids are stacked and others set side by side, to scale unless they are very thin."""
    x, y = cell_corners(result)
    if result.attrs.get("surface_line") and result["constrained"].any():
        # Under a line, most of the grid may lie beneath the deepest rays.
        down = 1 if result.attrs["second_axis"] == "depth" else -1
        deepest = np.flatnonzero(result["constrained"].any("x").values[::down]).max()
        depths = np.abs(y[::down][:, 0] - y[::down][0, 0])
        y = y[::down][: max(deepest + 4, np.searchsorted(depths, deepest_mark(result)) + 2)]
    if "water_level" in result.attrs:
        y = np.append(y, result.attrs["water_level"])
    second, unit = result.attrs["second_axis"], result.attrs["length_unit"]
    aspect = 1 / np.cos(np.radians(y.mean())) if second == "lat" else 1.0
    true_shape = aspect * np.ptp(y) / np.ptp(x)
    shape = float(np.clip(true_shape, 0.2, 3.0))
    width = 7.0 if shape < 0.6 else min(4.8, 5.5 / shape)
    rows, columns = (count, 1) if shape < 0.6 else (1, count)
    size = (max(columns * (width + 1.9), 5.0), rows * (width * shape + 0.7) + 0.8)
    figure = NotebookFigure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False).ravel())
    pairs, labels = (
        np.column_stack([result["source"], result["receiver"]]),
        axis_labels(second, unit),
    )
    for axes in panels:
        mark_sources_and_receivers(axes, stations_of(result), pairs)
        if "ground" in result:
            axes.plot(result["x_edge"], result["ground"], color="black", linewidth=0.8)
        draw_water(axes, result)
        if "outline_x" in result:
            corners = np.column_stack([result["outline_x"], result["outline_y"]])
            axes.add_patch(Polygon(corners, fill=False, linewidth=0.8, zorder=4))
        limits = (y.max(), y.min()) if second == "depth" else (y.min(), y.max())
        axes.set(xlim=(x.min(), x.max()), ylim=limits, aspect=aspect * shape / true_shape)
        axes.ticklabel_format(useOffset=False, style="plain")
        axes.set(xlabel=labels[0], ylabel=labels[1])
        if np.abs(x).max() >= 1e4:
            axes.locator_params(axis="x", nbins=max(int(width), 2))
    for axes in panels[1:] if columns > 1 else ():
        axes.set_ylabel("")
    return figure, panels


def _paint(
    axes: Axes,
    result: xr.Dataset,
    values: Floats,
    label: str,
    colours: str,
    limits: tuple[float, float] | None = None,
) -> None:
    """Draw `values[y, x]`. Unless given, the colour scale spans the constrained cells."""
    x, y = cell_corners(result)
    constrained, avoided = result["constrained"].values, avoided_cells(result)
    known = constrained | avoided if colours == "viridis" else constrained
    shown = values[known] if known.sum() > 1 else values
    low, high = limits or (np.nanmin(shown), np.nanmax(shown))
    _colour_bar(axes, axes.pcolormesh(x, y, values, cmap=colours, vmin=low, vmax=high), label)
    veil(axes, x, y, avoided, _DOTS)
    veil(axes, x, y, ~constrained & ~avoided & np.isfinite(values), VEIL)


def veil(axes: Axes, x: Floats, y: Floats, covered: Bools, style: dict[str, Any]) -> None:
    """Cover the cells `covered[row, column]`, whose corners are at `x` and `y`."""
    strips = list(_strips(np.stack([x, y], axis=-1), covered))
    axes.add_collection(PolyCollection(strips, antialiased=False, **style))


def _strips(corners: Floats, covered: Bools) -> Iterator[Floats]:
    """A polygon for each run of `covered[y, x]` along a row: hatching each cell alone is slow."""
    ends = np.argwhere(np.diff(covered, axis=1, prepend=False, append=False))
    for (row, first), (_, last) in ends.reshape(-1, 2, 2):
        below, above = corners[row : row + 2, first : last + 1]
        yield np.vstack([below, above[::-1]])


def _draw_interfaces(axes: Axes, result: xr.Dataset) -> None:
    """Their medians and bedrock's 90 % interval, where bedrock is seen."""
    x, heights = result["x"].values, cell_corners(result)[1]
    down = 1 if result.attrs["second_axis"] == "depth" else -1
    ground = np.interp(x, result["x_edge"], heights[0 if down > 0 else -1])
    seen = result[[name for name in result if "_depth" in str(name)]].where(
        result["bedrock_constrained"]
    )
    for name, label, width in (("interface", "other interface", 0.7), ("bedrock", "bedrock", 1.5)):
        if name == "bedrock" or result.sizes["interface"] > 1:
            lines = axes.plot(
                x, (ground + down * seen[f"{name}_depth"].values).T, color=RED, lw=width
            )
            lines[0].set_label(label)
    ends = [ground + down * seen[f"bedrock_depth_{end}"].values for end in ("lower", "upper")]
    axes.plot(x, np.transpose(ends), "--", color=RED, lw=0.8)[0].set_label("its 90 % interval")


def _colour_bar(axes: Axes, mesh: Any, label: str) -> None:
    width = 0.03 * max(1.0, 1.3 * axes.get_data_ratio() * float(axes.get_aspect()))
    axes.figure.colorbar(mesh, cax=axes.inset_axes((1 + width, 0, width, 1)), label=label)


def _with_legend(figure: Figure, axes: Axes, result: xr.Dataset) -> Figure:
    handles = axes.get_legend_handles_labels()[0]
    covers = [each for each in axes.collections if isinstance(each, PolyCollection)]
    if covers and covers[0].get_paths():
        limit = velocity_unit_of(result).span(result["slower_than"].max().values)
        handles.append(Patch(label=f"slower than {limit}", **_DOTS))
        handles[-1].set(facecolor="0.4")
    if covers and covers[1].get_paths():
        handles.append(Patch(label="not constrained", **VEIL))
    add_legend(figure, handles)
    return figure
