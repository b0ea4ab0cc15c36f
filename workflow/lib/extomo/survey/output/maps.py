"""Figures of the ground: a section or a map, or else a volume's level slices or upright planes.

Each takes a result and a `Look`, and returns a figure.
"""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, QuadMesh
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from extomo.io.variables import by_cell
from extomo.support.arrays import Floats, evenly
from extomo.survey.options import Look
from extomo.survey.output.colours import ColourScale, relative_spread, value_range, velocity_scale
from extomo.survey.output.paint import Cut, add_legend, colour_bar, paint, paint_mean, with_legend
from extomo.survey.output.panels import bar_beside, draw_known, plane_panels, planes_of
from extomo.survey.output.slices import sliced
from extomo.survey.result import velocity_unit_of

_DRAWS_SHOWN, _DRAWS_COMPARED, _RAYS_SHOWN = 4, 200, 400
_END_TITLES = {"lower": "Lower end of the 90 % interval", "upper": "Upper end of the 90 % interval"}


def mean_figure(result: xr.Dataset, look: Look) -> Figure:
    """The posterior mean of velocity. That of a volume is in slices."""
    if "z" not in result.dims:
        return sections_figure(result, look)
    scale = velocity_scale(result, look, "Mean velocity")
    figure, panels = sliced(result, scale, lambda axes, cut: paint_mean(axes, result, cut, scale))
    return with_legend(figure, result, panels)


def sections_figure(result: xr.Dataset, look: Look) -> Figure:
    """The same in a plane, or in a volume's upright planes, with any interfaces."""
    planes, scale = planes_of(result), velocity_scale(result, look, "Mean velocity")
    figure, panels = plane_panels(result, planes, look)
    for axes, plane in zip(panels, planes, strict=True):
        cells = paint_mean(axes, result, plane.cut, scale)
    if "z" in result.dims:
        colour_bar(figure, cells, scale, ax=panels, shrink=0.8)
    else:
        bar_beside(panels[0], cells, scale)
        draw_known(panels[0], result, cells)
    return with_legend(figure, result, panels)


def interval_figure(
    result: xr.Dataset, look: Look, ends: Sequence[str] = ("lower", "upper")
) -> Figure:
    """Each cell's own ends, so neither is a model that fits the picks."""
    sections = {_END_TITLES[end]: result[f"velocity_{end}"].values for end in ends}
    return _side_by_side(result, look, sections)


def draws_figure(result: xr.Dataset, look: Look) -> Figure:
    """Single draws, spread evenly along the direction in which the draws differ most."""
    slowness = np.concatenate(by_cell(result["draws"]))
    numbers = np.arange(len(slowness))[:: -(-len(slowness) // _DRAWS_COMPARED)]
    seen = np.log(slowness[numbers][:, result["seen"].values.ravel()])
    seen -= seen.mean(axis=0)
    order = np.argsort(np.linalg.eigh(seen @ seen.T)[1][:, -1], kind="stable")
    chosen = numbers[[part[len(part) // 2] for part in np.array_split(order, _DRAWS_SHOWN)]]
    sections = {f"Draw {at + 1:,} of {len(slowness):,}": 1 / slowness[at] for at in sorted(chosen)}
    return _side_by_side(result, look, sections)


def uncertainty_figure(result: xr.Dataset, look: Look) -> Figure:
    """The standard deviation of velocity, as it is and as a percentage of the mean."""
    unit = velocity_unit_of(result)
    std, label = unit.factor * result["velocity_std"].values, f"Std of velocity ({unit.name})"
    absolute = ColourScale(label, "magma_r", Normalize(*value_range(std, result["seen"].values)))
    return fields_figure(result, look, [(std, absolute), relative_spread(result)])


def narrowing_figure(result: xr.Dataset, look: Look) -> Figure:
    """The percentage of the prior's interval that the data removed."""
    scale = ColourScale("Prior interval removed (%)", "YlGnBu", Normalize(0, 100))
    return fields_figure(result, look, [(100 * result["narrowing"].values, scale)])


def rays_figure(result: xr.Dataset, look: Look) -> Figure:
    """The length of all rays in each cell, and in a plane some rays through the mean model."""
    length = result["ray_length"].where(result["ray_length"] > 0).values
    norm = LogNorm(1e-3 * np.nanmax(length), np.nanmax(length))
    scale = ColourScale(f"Ray length in the cell ({result.attrs['length_unit']})", "YlGnBu", norm)

    def in_blocks(axes: Axes, cut: Cut) -> QuadMesh:
        own = length[tuple(cut.index.astype(int))]
        return axes.pcolormesh(cut.x, cut.y, own, cmap=scale.colours, norm=norm)

    if "z" in result.dims:
        figure, panels = sliced(result, scale, in_blocks)
        add_legend(figure, panels[0].get_legend_handles_labels()[0])
        return figure
    figure, (paths, coverage) = plane_panels(result, planes_of(result) * 2, look)
    points = np.column_stack([result["ray_x"], result["ray_y"]])
    rays = np.split(points, np.cumsum(result["ray_points"].values)[:-1])
    inverted = np.flatnonzero(~result["held_out"].values[result["ray_datum"].values])
    rays = [rays[at] for at in inverted[evenly(inverted.size, _RAYS_SHOWN)]]
    paths.add_collection(LineCollection(rays, colors="0.15", linewidths=0.5, alpha=0.4))
    count = int((~result["held_out"]).sum())
    paths.title.set_text(f"{len(rays):,} of {count:,} rays in the mean model")
    bar_beside(coverage, in_blocks(coverage, Cut.whole(result)), scale)
    add_legend(figure, paths.get_legend_handles_labels()[0])
    return figure


def fields_figure(
    result: xr.Dataset, look: Look, fields: Sequence[tuple[Floats, ColourScale]]
) -> Figure:
    """Values for each cell, side by side on their own scales. A volume has slices of the last."""
    if "z" in result.dims:
        values, scale = fields[-1]
        figure, panels = sliced(result, scale, lambda at, on: paint(at, result, on, values, scale))
        return with_legend(figure, result, panels)
    planes = planes_of(result) * len(fields)
    figure, panels = plane_panels(result, planes, look, spare=0.7)
    for axes, (values, scale) in zip(panels, fields, strict=True):
        bar_beside(axes, paint(axes, result, planes[0].cut, values, scale), scale)
    return with_legend(figure, result, panels)


def _side_by_side(result: xr.Dataset, look: Look, sections: dict[str, Floats]) -> Figure:
    """Velocities in the survey's own unit, under their titles and on the mean's scale."""
    plane, scale = planes_of(result)[0], velocity_scale(result, look, "Velocity")
    figure, panels = plane_panels(result, [plane._replace(title=each) for each in sections], look)
    for axes, velocity in zip(panels, sections.values(), strict=True):
        shown = velocity_unit_of(result).factor * velocity.reshape(result["velocity_mean"].shape)
        plain = scale if scale.has_users_contours else scale._replace(contours=np.zeros(0))
        cells = paint(axes, result, plane.cut, shown, plain)
    if plane.title:
        panels[-1].set_xlabel(f"{panels[-1].get_xlabel()}\n{plane.title}")
    colour_bar(figure, cells, scale, ax=panels, shrink=0.8)
    return with_legend(figure, result, panels)
