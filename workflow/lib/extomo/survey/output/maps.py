"""Figures of a section or a map. Those of a volume's upright planes are drawn the same way."""

from collections.abc import Sequence

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from extomo.io.variables import by_cell, cell_corners
from extomo.support.arrays import Floats
from extomo.survey.options import Look
from extomo.survey.output.colours import ColourScale, value_range, velocity_scale
from extomo.survey.output.paint import (
    add_legend,
    colour_bar,
    paint,
    paint_mean,
    with_legend,
)
from extomo.survey.output.panels import bar_beside, draw_known, plane_panels, planes_of
from extomo.survey.result import velocity_unit_of

NARROWING = ColourScale("Prior interval removed (%)", "YlGnBu", Normalize(0, 100))
_DRAWS_SHOWN, _DRAWS_COMPARED = 4, 200
_END_TITLES = {"lower": "Lower end of the 90 % interval", "upper": "Upper end of the 90 % interval"}


def mean_figure(result: xr.Dataset, look: Look) -> Figure:
    """The posterior mean of velocity, with any interfaces."""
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
    return _each_with_bar(result, look, [(std, absolute), relative_spread(result)])


def narrowing_figure(result: xr.Dataset, look: Look) -> Figure:
    """The percentage of the prior's interval that the data removed."""
    return _each_with_bar(result, look, [(100 * result["narrowing"].values, NARROWING)])


def relative_spread(result: xr.Dataset) -> tuple[Floats, ColourScale]:
    """The standard deviation of velocity in percent of the mean, and its scale."""
    percent = 100 * (result["velocity_std"] / result["velocity_mean"]).values
    norm = Normalize(*value_range(percent, result["seen"].values))
    return percent, ColourScale("Std (% of the mean)", "magma_r", norm)


def rays_figure(result: xr.Dataset, look: Look) -> Figure:
    """Some rays through the mean model, and the length of all rays in each cell."""
    figure, (paths, coverage) = plane_panels(result, planes_of(result) * 2, look)
    points = np.column_stack([result["ray_x"], result["ray_y"]])
    rays = np.split(points, np.cumsum(result["ray_points"].values)[:-1])
    paths.add_collection(LineCollection(rays, colors="0.15", linewidths=0.5, alpha=0.4))
    inverted = int((~result["held_out"]).sum())
    paths.set_title(
        f"{len(rays):,} of {inverted:,} rays in the mean model", fontsize="medium", pad=10
    )
    length, scale = ray_lengths(result)
    cells = coverage.pcolormesh(*cell_corners(result), length, norm=scale.norm, cmap=scale.colours)
    bar_beside(coverage, cells, scale)
    add_legend(figure, paths.get_legend_handles_labels()[0])
    return figure


def ray_lengths(result: xr.Dataset) -> tuple[Floats, ColourScale]:
    """Of all rays in each cell, or NaN where there are none, and their scale."""
    length = result["ray_length"].where(result["ray_length"] > 0).values
    norm = LogNorm(1e-3 * np.nanmax(length), np.nanmax(length))
    return length, ColourScale(
        f"Ray length in the cell ({result.attrs['length_unit']})", "YlGnBu", norm
    )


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


def _each_with_bar(
    result: xr.Dataset, look: Look, fields: Sequence[tuple[Floats, ColourScale]]
) -> Figure:
    planes = planes_of(result) * len(fields)
    figure, panels = plane_panels(result, planes, look, spare=0.7)
    for axes, (values, scale) in zip(panels, fields, strict=True):
        bar_beside(axes, paint(axes, result, planes[0].cut, values, scale), scale)
    return with_legend(figure, result, panels)
