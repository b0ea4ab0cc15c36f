"""Figures 3, 4, 9 and 11: the rays, the stations and the models that the tests start from."""

from collections.abc import Mapping
from itertools import product
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from extomo.io.figures import BLUE, RED, mark
from extomo.paper.figures.look import Look
from extomo.paper.figures.marks import (
    OUTLINE,
    SLOWNESS,
    cell_lines,
    cell_map,
    label_map,
    mark_ends,
    mark_stations,
    pair_ends,
    subscript,
)
from extomo.paper.figures.page import COLUMN, FULL, Page
from extomo.support.arrays import Floats

_MAPS_IN_A_ROW = 8


def ray_dictionary(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    """Each base ray on a map of its own: drawn together, rays along one edge hide each other."""
    extensions = results["extensions"]
    paths = np.stack([extensions["path_x"], extensions["path_y"]], axis=-1)
    families = {
        name: _mirror_families(paths, np.flatnonzero(extensions["panel"] == name))
        for name in dict.fromkeys(extensions["panel"].values)
    }
    # Grid lines could be taken for rays.
    checks = np.indices(extensions["ray_length"].shape[1:]).sum(axis=0) % 2
    step, rows = (
        (FULL - 0.1) / _MAPS_IN_A_ROW,
        [-(-len(each) // _MAPS_IN_A_ROW) for each in families.values()],
    )
    page, top = Page(FULL, step * sum(rows) + 0.25 * len(rows) + 0.05), 0.0
    for index, (members, count) in enumerate(zip(families.values(), rows, strict=True)):
        rays = np.concatenate(members)
        feasible = int(extensions["feasible"][rays].sum())
        title = f"({ascii_lowercase[index % 26]}) {len(rays)} rays, {feasible} feasible"
        title += "; the others are dotted" * (feasible < len(rays))
        page.text(0.1, top + 0.15, title, ha="left")
        for number, (base, *images) in enumerate(members):
            row, column = divmod(number, _MAPS_IN_A_ROW)
            axes = page.axes(0.1 + step * column, top + 0.25 + step * row, step - 0.08, step - 0.08)
            cell_map(axes, extensions, checks, cmap="gray", vmin=-8, vmax=1)
            axes.add_collection(LineCollection(list(paths[images]), color="0.55", linewidth=0.5))
            axes.plot(
                *paths[base].T,
                "-" if extensions["feasible"][base] else ":",
                color=BLUE,
                linewidth=1.4,
            )
            for ends, marker, size in zip(pair_ends(extensions), "*^", (7, 4), strict=True):
                mark(axes, ends, marker, RED, size, "_end")
            axes.set(xticks=[], yticks=[])
        top += 0.25 + step * count
    return page.figure


def optimal_sample(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    extensions = results["extensions"]
    ray = extensions.isel(ray=extensions.attrs["straight_ray"])
    sample = ray["optimal_slowness"].values
    page, axes = _one_map()
    norm = Normalize(extensions.attrs["prior_min"], extensions.attrs["prior_max"])
    mesh = cell_map(axes, extensions, sample, cmap=look.mean_colormap, norm=norm)
    x, y = extensions["x_edge"].values, extensions["y_edge"].values
    for (row, column), value in np.ndenumerate(sample):
        ink = "black" if np.dot(mesh.cmap(norm(value))[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
        # In the corner, clear of a ray or a station at the cell's centre.
        text = f"{value:.3g}" if value >= 10 else f"{value:.2f}"
        axes.text(
            x[column] + 0.07, y[row + 1] - 0.08, text, va="top", color=ink, size=5.8, zorder=6
        )
    axes.plot(ray["path_x"], ray["path_y"], color="white", linewidth=0.9, solid_capstyle="butt")
    box = Rectangle((x[len(x) // 2 - 1], y[0]), 1, len(y) // 2, fill=False, **OUTLINE)
    axes.add_patch(box).set(zorder=4, clip_on=False)
    for ends, marker, size in zip(pair_ends(extensions), "*^", (9, 6), strict=True):
        mark(axes, ends, marker, RED, size, "_end")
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
    """On the colour scale of Figure 12, which is the prior's range."""
    synthetic, prior = results["synthetic"], results["extension_only"].attrs
    page, axes = _one_map()
    norm = Normalize(prior["prior_min"], prior["prior_max"])
    extent = (*synthetic["x_edge"].values[[0, -1]], *synthetic["y_edge"].values[[0, -1]])
    image = axes.imshow(
        synthetic["fine_slowness"], look.mean_colormap, norm, origin="lower", extent=extent
    )
    cell_lines(axes, synthetic)
    mark_stations(axes, synthetic, size=11 if synthetic.sizes["station"] < 30 else 5, colour=RED)
    page.colorbar(image, axes, SLOWNESS)
    return page.figure


def _one_map() -> tuple[Page, Axes]:
    page = Page(COLUMN, 2.85)
    axes = page.axes(0.45, 0.1, 2.35, 2.35)
    label_map(axes)
    return page, axes


def _mirror_families(paths: Floats, rays: np.ndarray) -> list[list[int]]:
    """The rays, in sets that are mirror images of each other."""
    families: dict[tuple, list[int]] = {}
    for ray in rays:
        centred = (paths[ray] - (paths[ray, 0] + paths[ray, -1]) / 2).round(6)
        images = (
            sorted(set(map(tuple, centred * signs + 0.0))) for signs in product((1, -1), repeat=2)
        )
        families.setdefault(tuple(min(images)), []).append(int(ray))
    return list(families.values())
