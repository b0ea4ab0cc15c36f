"""A described ground: with its rays and times, and beside the result that those give."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.patches import Polygon

from extomo.io.variables import outline_from
from extomo.survey.options import Look
from extomo.survey.output.colours import ColourScale, relative_spread, velocity_scale
from extomo.survey.output.figures import with_warning
from extomo.survey.output.paint import colour_bar, paint, paint_mean, with_legend
from extomo.survey.output.panels import bar_beside, plane_panels, planes_of
from extomo.survey.result import velocity_unit_of
from extomo.survey.simulation.arrivals import Arrivals
from extomo.survey.simulation.ground import Ground

_RAYS_SHOWN = 300


def draw_rays(axes: Axes, arrivals: Arrivals) -> None:
    """Over the ground's velocity. A volume is seen from above, with the length of rays beneath."""
    picks, layout, grid = arrivals.picks, arrivals.layout, arrivals.layout.grid
    x, y = np.meshgrid(grid.x_edges, grid.y_edges)
    if grid.dim == 3:
        values = np.ma.masked_equal(arrivals.lengths.sum(axis=0).reshape(grid.shape).sum(axis=0), 0)
        label = f"Length of rays beneath ({picks.frame.length_unit})"
        scale = ColourScale(label, "YlGnBu", LogNorm(values.max() / 1000, values.max()))
    else:
        corners = np.column_stack([x.ravel(), (y + grid.relief_at(x)).ravel()])
        x, y = picks.frame.from_plane(corners).T.reshape(2, *x.shape)
        velocity = picks.velocity_unit.factor * arrivals.velocity
        values = np.ma.array(velocity, mask=~layout.inside).reshape(grid.shape)
        norm = LogNorm(values.min() / 1.05, values.max() * 1.05)
        scale = ColourScale(f"Velocity ({picks.velocity_unit.name})", "viridis", norm)
        rays = arrivals.paths(_RAYS_SHOWN)
        axes.add_collection(LineCollection(rays, colors="white", linewidths=1, alpha=0.3, zorder=2))
        axes.add_collection(LineCollection(rays, colors="black", linewidths=0.35, zorder=3))
    cells = axes.pcolormesh(x, y, values, cmap=scale.colours, norm=scale.norm, rasterized=True)
    assert isinstance(axes.figure, Figure)
    colour_bar(axes.figure, cells, scale, ax=axes)


def comparison_figure(ground: Ground, result: xr.Dataset) -> Figure:
    """Truth, result and uncertainty. Of a volume, in the upright plane that has the most rays."""
    plane, scale = planes_of(result)[0], velocity_scale(result, Look(), "Velocity")
    titled = [plane._replace(title=each) for each in ("Truth", "Result", "Uncertainty")]
    figure, panels = plane_panels(result, titled, Look(), spare=1.0)
    x, y = plane.cut.fine_centres
    true = ground.velocity(plane.placed(np.column_stack([x.ravel(), y.ravel()]))).reshape(x.shape)
    true *= velocity_unit_of(result).factor
    style = {"cmap": scale.colours, "norm": scale.norm, "rasterized": True}
    cells = panels[0].pcolormesh(*plane.cut.fine_corners, true, **style)  # type: ignore[arg-type]
    if "outline_x" in result and "z" not in result.dims:
        cells.set_clip_path(Polygon(outline_from(result), transform=panels[0].transData))
    percent, spread = relative_spread(result)
    bar_beside(panels[0], cells, scale)
    bar_beside(panels[1], paint_mean(panels[1], result, plane.cut, scale), scale)
    bar_beside(panels[2], paint(panels[2], result, plane.cut, percent, spread), spread)
    for layer in ground.layers[1:] if result.attrs["surface_line"] else ():
        at = plane.placed(np.column_stack([plane.cut.along] * 2))[:, :-1]
        heights = plane.cut.heights(layer.top(at))
        panels[1].plot(plane.cut.along, heights, "k-", linewidth=1.2, label="true top of a layer")
    if plane.title:
        panels[-1].set_xlabel(f"{panels[-1].get_xlabel()}\n{plane.title}")
    return with_warning(with_legend(figure, result, panels), result)
