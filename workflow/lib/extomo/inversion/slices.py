"""Figures of a volume: level slices, upright sections, and the map of bedrock."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Polygon
from matplotlib.ticker import LogLocator, NullFormatter, ScalarFormatter

from extomo.arrays import Bools, Floats, Ints
from extomo.inversion.maps import VEIL, add_legend, axis_labels, mark_sources_and_receivers, veil
from extomo.inversion.measures import avoided_cells, velocity_unit_of
from extomo.io.variables import geometry_from, volume_from
from extomo.plots.figure import NotebookFigure, png_of
from extomo.plots.marks import RED

_SLICES, _MOST_PAGES = 6, 24
_WIDE_RANGE = 3.0  # a ratio of velocities, beyond which the scale is logarithmic
_LINES_TRIED, _LEAST_ANGLE = 200, np.radians(30)


class _Field(NamedTuple):
    """`values[z, y, x]`, and how to colour them."""

    values: Floats
    label: str
    colours: str
    scale: Normalize


def mean_figure(result: xr.Dataset, quantity: str = "Mean velocity") -> Figure:
    """Slices of the posterior mean of velocity."""
    return _slices(result, _velocity(result, quantity))


def uncertainty_figure(result: xr.Dataset) -> Figure:
    """Slices of the standard deviation of velocity."""
    return _slices(result, _spread(result))


def narrowing_figure(result: xr.Dataset) -> Figure:
    """Slices of the percentage of the prior's interval that the data removed."""
    percent = 100 * result["narrowing"].values
    return _slices(
        result, _Field(percent, "Prior interval removed (%)", "YlGnBu", Normalize(0, 100))
    )


def rays_figure(result: xr.Dataset) -> Figure:
    """Slices of the length of all rays in each cell."""
    length = result["ray_length"].where(result["ray_length"] > 0).values
    label = f"Ray length in the cell ({result.attrs['length_unit']})"
    scale = LogNorm(1e-3 * np.nanmax(length), np.nanmax(length))
    return _slices(result, _Field(length, label, "YlGnBu", scale), veiled=False)


def sections_figure(result: xr.Dataset) -> Figure:
    """The mean velocity in the two upright planes that hold the most rays."""
    grid, field, lines = volume_from(result), _velocity(result), _busiest_lines(result)
    shown = _layers(result, grid.shape[0])
    deepest = np.clip([shown.min() - 2, shown.max() + 3], 0, grid.shape[0])
    up = -1 if result.attrs["second_axis"] == "depth" else 1
    bottom = grid.z_edges[deepest[int(up < 0)]]  # most of the grid may lie beneath the deepest rays
    height = (
        np.max(up * grid.z_edges) - up * bottom + np.ptp(grid.relief_at(*grid.centres[:, :2].T))
    )
    shape = height / max(np.hypot(*(end - start)) for start, end in lines)
    is_wide, stretch = shape < 0.6, max(round(0.25 / shape), 1)
    figure = NotebookFigure(figsize=(9, 6.3), layout="constrained")
    panels = figure.subplots(*((2, 1) if is_wide else (1, 2)))
    unit = result.attrs["length_unit"]
    for axes, (start, end) in zip(panels, lines, strict=True):
        length = float(np.hypot(*(end - start)))
        edges = np.linspace(0, length, 2 + round(2 * length / np.diff(grid.x_edges).mean()))
        along = (edges[:-1] + edges[1:]) / 2
        corners, middles = (start + np.outer(at / length, end - start) for at in (edges, along))
        column = grid.cell_of(np.column_stack([middles, 0 * along])) % (grid.size // grid.shape[0])

        def cut(values: np.ndarray, column: Ints = column) -> np.ndarray:
            return values.reshape(-1, grid.size // grid.shape[0])[:, column]

        x, z = np.meshgrid(edges, grid.z_edges)
        z = z + grid.relief_at(*corners.T)
        mesh = _paint(axes, x, z, field, cut(field.values), cut(_is_known(result)))
        if "bedrock_depth" in result:
            top = up * np.max(up * grid.z_edges) + grid.relief_at(*middles.T)
            for end_name, style in (("", "-"), ("_lower", "--"), ("_upper", "--")):
                depth = result[f"bedrock_depth{end_name}"].where(result["bedrock_constrained"])
                axes.plot(along, top - up * cut(depth.values)[0], style, color=RED, linewidth=1)
            axes.lines[0].set_label("bedrock")
            axes.lines[1].set_label("its 90 % interval")
        _mark_in_plane(axes, result, start, end)
        ends = (f"({x:.7g}, {y:.7g})" for x, y in np.round([start, end], _decimals(result)) + 0.0)
        taller = f", drawn {stretch} times too tall" * (stretch > 1)
        axes.set_title("From {} to {}".format(*ends) + taller, fontsize="medium", pad=10)
        vertical = axis_labels(result.attrs["second_axis"], unit)[1]
        axes.set(xlabel=f"Distance along the section ({unit})", ylabel=vertical, aspect=stretch)
        lowest = np.min(up * (bottom + grid.relief_at(*corners.T)))
        axes.set_ylim(up * lowest, up * np.max(up * z))
    return _finished(figure, panels, mesh, field.label)


def bedrock_figure(result: xr.Dataset) -> Figure:
    """The median depth to bedrock, and the width of its 90 % interval."""
    figure, panels = _plan_panels(result, 1, 2, width=4.6)
    seen, unit = result["bedrock_constrained"].values, result.attrs["length_unit"]
    width = result["bedrock_depth_upper"] - result["bedrock_depth_lower"]
    for axes, values, label, colours in (
        (panels[0], result["bedrock_depth"].values, f"Depth to bedrock ({unit})", "viridis_r"),
        (panels[1], width.values, f"Width of its 90 % interval ({unit})", "magma_r"),
    ):
        field = _Field(values, label, colours, Normalize(*_range(values, seen)))
        figure.colorbar(
            _paint_plan(axes, result, field, values, seen), ax=axes, label=label, shrink=0.8
        )
        if "hole_x" in result:
            axes.plot(
                result["hole_x"], result["hole_y"], "o", color="white", mec="black", label="hole"
            )
    add_legend(figure, _handles(panels[0], "not seen"))
    return figure


def slice_pages(result: xr.Dataset) -> Iterator[tuple[str, bytes]]:
    """The height of each layer in words, from the top, and a PNG of its mean and its spread."""
    figure, panels = _plan_panels(result, 1, 2, width=4.0)
    fields, known = (_velocity(result), _spread(result)), _is_known(result)
    for number, layer in enumerate(_layers(result, _MOST_PAGES)):
        drawn = [len(axes.collections) for axes in panels]
        for axes, field in zip(panels, fields, strict=True):
            mesh = _paint_plan(axes, result, field, field.values[layer], known[layer])
            if not number:
                _colour_bar(figure, axes, mesh, field.label)
        figure.suptitle(_title(result, layer))
        yield f"{_height(result, layer):z.3g}", png_of(figure, dpi=100)
        figure.set_layout_engine("none")  # so that nothing moves from page to page
        for axes, count in zip(panels, drawn, strict=True):
            for each in axes.collections[count:]:
                each.remove()


def _velocity(result: xr.Dataset, quantity: str = "Mean velocity") -> _Field:
    unit = velocity_unit_of(result)
    low, high = _range(mean := unit.factor * result["velocity_mean"].values, _is_known(result))
    scale = (LogNorm if high > _WIDE_RANGE * low else Normalize)(low, high)
    return _Field(mean, f"{quantity} ({unit.name})", "viridis", scale)


def _spread(result: xr.Dataset) -> _Field:
    percent = 100 * (result["velocity_std"] / result["velocity_mean"]).values
    scale = Normalize(*_range(percent, _is_known(result)))
    return _Field(percent, "Std of velocity (% of the mean)", "magma_r", scale)


def _is_known(result: xr.Dataset) -> Bools:
    return result["constrained"].values | avoided_cells(result)


def _range(values: Floats, known: Bools) -> tuple[float, float]:
    shown = values[known] if known.sum() > 1 else values
    return float(np.nanmin(shown)), float(np.nanmax(shown))


def _layers(result: xr.Dataset, most: int) -> Ints:
    """From the top down, spread over those that are constrained somewhere."""
    count = _is_known(result).sum(axis=(1, 2))
    layers = np.flatnonzero(count >= 0.05 * count.max())
    some = layers[np.unique(np.linspace(0, layers.size - 1, most).round().astype(int))]
    return some if result.attrs["second_axis"] == "depth" else some[::-1]


def _height(result: xr.Dataset, layer: int) -> float:
    """Depth below the ground where the layers follow it, and else z."""
    z, edges = result["z"].values[layer], result["z_edge"].values
    if not _hangs_from_ground(result):
        return float(z)
    return float(abs(z - edges[0 if result.attrs["second_axis"] == "depth" else -1]))


def _hangs_from_ground(result: xr.Dataset) -> bool:
    return "ground" in result or bool(result.attrs["surface_line"])


def _title(result: xr.Dataset, layer: int) -> str:
    height, unit = _height(result, layer), result.attrs["length_unit"]
    if _hangs_from_ground(result):
        return f"{height:.3g} {unit} below ground"
    return f"{result.attrs['second_axis'].capitalize()} {height:z.6g} {unit}"


def _slices(result: xr.Dataset, field: _Field, veiled: bool = True) -> Figure:
    layers = _layers(result, _SLICES)
    figure, panels = _plan_panels(result, -(-layers.size // 3), min(layers.size, 3), width=3.0)
    for axes, layer in zip(panels, layers, strict=False):
        known = _is_known(result)[layer] | (not veiled)
        mesh = _paint_plan(axes, result, field, field.values[layer], known)
        axes.set_title(_title(result, layer), fontsize="medium")
    for spare in panels[layers.size :]:
        spare.set_visible(False)
    return _finished(figure, panels, mesh, field.label)


def _plan_panels(
    result: xr.Dataset, rows: int, columns: int, width: float
) -> tuple[Figure, list[Axes]]:
    """Maps to scale, each so many inches wide, with the stations."""
    x, y, unit = result["x_edge"].values, result["y_edge"].values, result.attrs["length_unit"]
    shape, geometry = float(np.clip(np.ptp(y) / np.ptp(x), 0.3, 1.6)), geometry_from(result)
    size = (columns * (width + 0.3) + 2.2, rows * (width * shape + 0.4) + 1.1)
    figure = NotebookFigure(figsize=size, layout="constrained")
    panels = list(figure.subplots(rows, columns, squeeze=False, sharex=True, sharey=True).ravel())
    for axes in panels:
        mark_sources_and_receivers(axes, geometry.stations[:, :2], geometry.pairs)
        if "outline_x" in result:
            corners = np.column_stack([result["outline_x"], result["outline_y"]])
            axes.add_patch(Polygon(corners, fill=False, linewidth=0.8, zorder=4))
        axes.set(
            xlim=x[[0, -1]], ylim=y[[0, -1]], aspect=1, xlabel=f"x ({unit})", ylabel=f"y ({unit})"
        )
        axes.ticklabel_format(useOffset=False, style="plain")
        if np.abs(x).max() >= 1e4:  # long labels would run together
            axes.locator_params(axis="x", nbins=3)
        axes.label_outer()
    return figure, panels


def _paint_plan(
    axes: Axes, result: xr.Dataset, field: _Field, values: Floats, known: Bools
) -> QuadMesh:
    x, y = np.meshgrid(result["x_edge"].values, result["y_edge"].values)
    return _paint(axes, x, y, field, values, known)


def _paint(
    axes: Axes, x: Floats, y: Floats, field: _Field, values: Floats, known: Bools
) -> QuadMesh:
    """Draw `values[row, column]` between these corners, and veil those that are not `known`."""
    mesh = axes.pcolormesh(x, y, values, cmap=field.colours, norm=field.scale)
    veil(axes, x, y, ~known & np.isfinite(values), VEIL)
    return mesh


def _finished(figure: Figure, panels: Sequence[Axes], mesh: QuadMesh, label: str) -> Figure:
    _colour_bar(figure, list(panels), mesh, label)
    add_legend(figure, _handles(panels[0], "not constrained"))
    return figure


def _colour_bar(figure: Figure, beside: Any, mesh: QuadMesh, label: str) -> None:
    bar = figure.colorbar(mesh, ax=beside, label=label, shrink=0.8)
    if isinstance(mesh.norm, LogNorm) and "velocity" in label.lower():
        bar.set_ticks(LogLocator(subs=(1, 2, 3, 5, 7)))
        bar.ax.yaxis.set(major_formatter=ScalarFormatter(), minor_formatter=NullFormatter())


def _handles(axes: Axes, veiled: str) -> list[Any]:
    is_veiled = len(axes.collections) > 1 and len(axes.collections[1].get_paths()) > 0
    return axes.get_legend_handles_labels()[0] + [Patch(label=veiled, **VEIL)] * is_veiled


def _decimals(result: xr.Dataset) -> int:
    return 1 - int(np.floor(np.log10(np.diff(result["x_edge"]).mean())))


def _busiest_lines(result: xr.Dataset) -> list[Floats]:
    """The ends (2, 2) of two lines on the map, at an angle, along which the most pairs lie."""
    geometry, width = geometry_from(result), float(np.diff(result["x_edge"]).mean())
    plan = geometry.stations[:, :2] @ [1, 1j]
    start, end = plan[geometry.pairs.T]
    longest = np.argsort(-np.abs(end - start), kind="stable")[: max(len(start) // 2, 1)]
    tried = longest[:: 1 + longest.size // _LINES_TRIED]
    points = np.append(start[tried], [plan.mean()] * 2)
    headings = np.exp(1j * np.append(np.angle(end - start)[tried], [0, np.pi / 2]))
    is_near = np.abs(((plan - points[:, None]) / headings[:, None]).imag) < width
    counts = np.array([near[geometry.pairs].all(axis=1).sum() for near in is_near])
    first = counts.argmax()
    at_angle = np.abs((headings / headings[first]).imag) > np.sin(_LEAST_ANGLE)
    second = np.where(at_angle, counts, -1).argmax()
    return [_across_grid(result, points[line], headings[line]) for line in (first, second)]


def _across_grid(result: xr.Dataset, point: complex, heading: complex) -> Floats:
    """Where the line through a point meets the grid's border, from left to right."""
    start, step = (np.array([each.real, each.imag]) for each in (point, heading))
    step = np.where(np.abs(step) < 1e-9, 1e-9, step) * (np.sign(step[np.abs(step).argmax()]))
    borders = np.array([result[name].values[[0, -1]] for name in ("x_edge", "y_edge")])
    reaches = np.sort((borders - start[:, None]) / step[:, None], axis=1)
    return start + np.outer([reaches[:, 0].max(), reaches[:, 1].min()], step)


def _mark_in_plane(axes: Axes, result: xr.Dataset, start: Floats, end: Floats) -> None:
    """The stations within a column of the section."""
    geometry, heading = geometry_from(result), (end - start) @ [1, 1j]
    local = (geometry.stations[:, :2] - start) @ [1, 1j] * abs(heading) / heading
    is_near = np.abs(local.imag) < np.diff(result["x_edge"]).mean()
    along = np.where(is_near, local.real, np.nan)
    mark_sources_and_receivers(
        axes, np.column_stack([along, geometry.stations[:, 2]]), geometry.pairs
    )
