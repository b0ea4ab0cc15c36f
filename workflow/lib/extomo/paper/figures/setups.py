"""Figures 3, 4, 9 and 11: the rays, the stations and the models that the tests start from."""

from collections.abc import Mapping
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Circle, Rectangle
from matplotlib.patheffects import withStroke

from extomo.arrays import Floats
from extomo.paper.figures.look import Look
from extomo.plots.marks import (
    BLUE,
    GREEN,
    ORANGE,
    PURPLE,
    RED,
    SKY,
    SLOWNESS,
    YELLOW,
    cell_lines,
    cell_map,
    label_map,
    mark_ends,
    mark_stations,
    pair_ends,
    subscript,
)
from extomo.plots.page import COLUMN, Page

_RAY_COLOURS = (BLUE, ORANGE, GREEN, PURPLE, SKY, "black", RED, "0.45")
_OUTLINE = [withStroke(linewidth=2.6, foreground="black")]


def ray_dictionary(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    extensions = results["extensions"]
    paths = np.stack([extensions["path_x"], extensions["path_y"]], axis=-1)
    names = list(dict.fromkeys(extensions["panel"].values))
    # Grid lines could be taken for rays.
    checks = np.indices(extensions["ray_length"].shape[1:]).sum(axis=0) % 2
    rows, columns = -(-len(names) // 3), min(len(names), 3)
    page = Page(0.45 + 2.25 * columns, 2.7 * rows)
    panels = page.grid((rows, columns), (0.45, 0.22), (2.08, 2.08), (0.17, 0.62)).ravel()
    for index, (axes, name) in enumerate(zip(panels, names, strict=False)):
        rays = np.flatnonzero(extensions["panel"] == name)
        cell_map(axes, extensions, checks, cmap="gray", vmin=-15, vmax=1)
        axes.add_collection(LineCollection(list(paths[rays]), color="0.65", linewidth=0.5))
        for count, ray in enumerate(_without_mirror_images(paths, rays)):
            if ray == extensions.attrs["straight_ray"]:
                _straight_ray(axes, extensions)
            else:
                line = "-" if extensions["feasible"][ray] else ":"
                colour = _RAY_COLOURS[count % len(_RAY_COLOURS)]
                axes.plot(*paths[ray].T, line, color=colour, linewidth=1.3)
        mark_ends(axes, *pair_ends(extensions))
        label_map(axes, left=index % 3 == 0)
        feasible = int(extensions["feasible"][rays].sum())
        axes.set_title(f"({ascii_lowercase[index % 26]}) {len(rays)} rays, {feasible} feasible")
    for axes in panels[len(names) :]:
        axes.remove()
    return page.figure


def optimal_sample(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    extensions = results["extensions"]
    sample = extensions["optimal_slowness"].values[extensions.attrs["straight_ray"]]
    page, axes = _one_map()
    norm = Normalize(extensions.attrs["prior_min"], extensions.attrs["prior_max"])
    mesh = cell_map(axes, extensions, sample, cmap=look.mean_colormap, norm=norm)
    x, y = extensions["x"].values, extensions["y"].values
    for (row, column), value in np.ndenumerate(sample):
        colour = mesh.cmap(norm(value))
        ink = "black" if np.dot(colour[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
        patch = {"facecolor": colour, "linewidth": 0, "pad": 0.8}
        # Clear of the cell's centre, where a station may be.
        shift = -0.3 if row <= len(y) // 2 else 0.3
        text = f"{value:.3g}" if value >= 10 else f"{value:.2f}"
        place = x[column], y[row] + shift
        axes.annotate(text, place, ha="center", va="center", color=ink, size=7, bbox=patch)
    _straight_ray(axes, extensions)
    corner = x[len(x) // 2] - 0.5, y[0] - 0.5
    box = Rectangle(corner, 1, len(y) // 2 + 1, fill=False, edgecolor=SKY, linewidth=2)
    axes.add_patch(box).set(zorder=4, clip_on=False)
    mark_ends(axes, *pair_ends(extensions))
    page.colorbar(mesh, axes, SLOWNESS)
    return page.figure


def six_data_geometry(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    dataset = results["six_data"]
    page = Page(COLUMN, 3.55)
    axes = page.axes(0.5, 0.28, 2.85, 2.85)
    cell_lines(axes, dataset)
    sources, receivers = pair_ends(dataset)
    for datum, ends in enumerate(zip(sources, receivers, strict=True)):
        axes.plot(*np.transpose(ends), "--", color=RED)
        behind = (ends[0] - ends[1]) / np.linalg.norm(ends[0] - ends[1])
        axes.annotate(f"d{subscript(datum + 1)}", ends[0] + 0.3 * behind, ha="center", va="center")
    mark_ends(axes, sources, receivers)
    label_map(axes)
    page.legend(axes.get_legend_handles_labels()[0], 0.02)
    return page.figure


def true_model(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    synthetic = results["synthetic"]
    disc, around = (synthetic.attrs[f"{part}_slowness"] for part in ("anomaly", "background"))
    page, axes = _one_map()
    norm = Normalize(0.5 * min(disc, around), 1.25 * max(disc, around))
    uniform = np.full(synthetic["true_slowness"].shape, around)
    mesh = cell_map(axes, synthetic, uniform, cmap=look.mean_colormap, norm=norm)
    radius = synthetic.attrs["anomaly_radius"]
    axes.add_patch(Circle((0, 0), radius, facecolor=mesh.cmap(norm(disc))))
    cell_lines(axes, synthetic)
    mark_stations(axes, synthetic, size=11, colour=RED)
    page.colorbar(mesh, axes, SLOWNESS)
    return page.figure


def _one_map() -> tuple[Page, Axes]:
    page = Page(COLUMN, 2.85)
    axes = page.axes(0.45, 0.1, 2.35, 2.35)
    label_map(axes)
    return page, axes


def _straight_ray(axes: Axes, extensions: xr.Dataset) -> None:
    ray = extensions.isel(ray=extensions.attrs["straight_ray"])
    axes.plot(
        ray["path_x"], ray["path_y"], color=YELLOW, linewidth=1.6, path_effects=_OUTLINE, zorder=2.5
    )


def _without_mirror_images(paths: Floats, rays: np.ndarray) -> list[int]:
    """The first of each set of rays that are mirror images of each other."""
    first: dict[tuple, int] = {}
    for ray in rays:
        from_middle = np.abs(paths[ray] - (paths[ray, 0] + paths[ray, -1]) / 2).round(6)
        first.setdefault(tuple(sorted(set(map(tuple, from_middle)))), int(ray))
    return list(first.values())
