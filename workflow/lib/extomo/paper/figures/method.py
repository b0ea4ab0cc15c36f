"""Figures 1 to 4, 8 and 9: the method's ideas, its rays and its stations, in pictures."""

from itertools import product
from string import ascii_lowercase

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from extomo.io.figures import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, mark
from extomo.paper.distances import prior_bounds
from extomo.paper.figures import page as house
from extomo.paper.figures.page import COLUMN, FULL, FigureLook, Page, cell_map, mark_ends, pair_ends
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_TRIED_MODELS, _MAPS_IN_A_ROW = 200, 8


def extension_concept() -> Figure:
    """Figure 1: one solve at a sample gives the data of every model in its extension."""
    page = Page(COLUMN, 3.0)
    axes = page.axes(0.35, 0.1, 3.0, 2.6)
    angle = np.linspace(0, 2 * np.pi, 200)
    rim = (0.33 + 0.04 * np.sin(2 * angle) + 0.03 * np.cos(3 * angle + 0.6)) * np.exp(1j * angle)
    axes.fill(0.52 + 1.1 * rim.real, 0.52 + rim.imag, fc="0.87", ec="0.4")
    sample, other = (0.36, 0.36), (0.66, 0.62)
    mark(axes, np.array([sample, other]), "o", RED, 6, "Model")
    axes.annotate("", other, sample, arrowprops={"arrowstyle": "->", "shrinkA": 5, "shrinkB": 5})
    axes.text(0.39, 0.34, "m: f(m) is solved", va="top")
    axes.text(0.66, 0.66, "m′: f(m′) follows", ha="center")
    axes.text(0.5, 0.06, "Grey: the extension of m", ha="center", color="0.3")
    axes.set(xlim=(0, 1), ylim=(0, 1), xticks=[], yticks=[])
    axes.set(xlabel="Parameter m₁", ylabel="Parameter m₂")
    axes.spines[["top", "right"]].set_visible(False)
    return page.figure


def ray_extensions(extensions: xr.Dataset, look: FigureLook) -> Figure:
    """Figure 2: a sample with its fastest ray, and its extensions in two neighbouring cells."""
    model, ray = _clear_example(extensions, look.seed)
    on_ray = ray["ray_length"].values > 0
    borders = np.argwhere(on_ray[:, :-1] != on_ray[:, 1:])
    row, column = min(borders, key=lambda at: abs(at[0] - len(model) // 2))
    on, off = (column, column + 1) if on_ray[row, column] else (column + 1, column)

    page = Page(FULL, 3.2)
    axes = page.axes(0.5, 0.25, 2.5, 2.5)
    mesh = cell_map(axes, extensions, model, **house.slowness_colours(look, extensions))
    outline = [withStroke(linewidth=3, foreground="black")]
    axes.plot(ray["path_x"], ray["path_y"], color="white", linewidth=1.8, path_effects=outline)
    x, y = extensions["x_edge"].values, extensions["y_edge"].values
    axes.add_patch(Rectangle((x[column], y[row]), 2, 1, zorder=3, **house.OUTLINE))
    tag = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
    for name, cell in (("S₁", on), ("S₂", off)):
        axes.text(x[cell] + 0.12, y[row] + 0.15, name, size=7, bbox=tag)
    mark_ends(axes, pair_ends(extensions))
    house.label_map(axes)
    axes.set_title("(a) A sample mᵢ and its fastest ray")
    page.colorbar(mesh, axes, house.SLOWNESS)

    axes = page.axes(4.45, 0.25, 2.5, 2.5)
    (low, high), (first, second) = prior_bounds(extensions), model[row, [on, off]]
    axes.fill_between([low, first], second, high, color=SKY, alpha=0.45, linewidth=0, label="Both")
    axes.plot([first, first], [second, high], "--", color=GREEN, linewidth=1.8, label="Off-ray")
    axes.plot([low, first], [second, second], "-.", color=ORANGE, linewidth=1.8, label="On-ray")
    mark(axes, np.array([[first, second]]), "o", RED, 6, "_sample")
    house.beside(axes, "mᵢ", (first, second), (6, -2))
    axes.set(xlim=(low, high), ylim=(low, high), title="(b) Its extensions in two cells")
    axes.set(xlabel="On-ray slowness S₁ (s/km)", ylabel="Off-ray slowness S₂ (s/km)")
    axes.locator_params(nbins=5, steps=house.ROUND_STEPS)
    axes.legend(loc="lower center", ncols=3, columnspacing=1, handletextpad=0.5, fontsize=7)
    return page.figure


def _clear_example(extensions: xr.Dataset, seed: int) -> tuple[Floats, xr.Dataset]:
    """Of some random models and their fastest rays, the bent ray that keeps furthest from borders.

    Many rays run along a border, where the eye cannot tell which cell they are in.
    """
    (low, high), lengths = prior_bounds(extensions), extensions["ray_length"].values
    # Away from the bounds, so that both extensions have a length to show.
    levels = stream(seed, "figure").uniform(0.2, 0.8, (_TRIED_MODELS, *lengths.shape[1:]))
    models = low + (high - low) * levels
    fastest = np.einsum("myx,ryx->mr", models, lengths).argmin(axis=1)
    ends = extensions["path_x"].values - extensions["x_edge"].values[0]
    middles, along = (ends[:, 1:] + ends[:, :-1]) / 2, np.abs(np.diff(extensions["path_y"]))
    clearance = np.sum(along * np.abs(middles - middles.round()), axis=1)
    leaves_its_column = np.abs(extensions["path_x"].values).max(axis=1) > 0.9
    chosen = np.where(leaves_its_column, clearance, -1)[fastest].argmax()
    return models[chosen], extensions.isel(ray=fastest[chosen])


def ray_dictionary(extensions: xr.Dataset) -> Figure:
    """Figure 3: each base ray and its mirror images, on a map of their own.

    Drawn together, rays along one edge would hide each other.
    """
    paths = np.stack([extensions["path_x"], extensions["path_y"]], axis=-1)
    panel, feasible = extensions["panel"].values, extensions["feasible"].values
    panels = [_mirror_families(paths, np.flatnonzero(panel == p)) for p in dict.fromkeys(panel)]
    # Grid lines could be taken for rays.
    checks = np.indices(extensions["ray_length"].shape[1:]).sum(axis=0) % 2
    step = (FULL - 0.1) / _MAPS_IN_A_ROW
    tops = np.cumsum([0, *(0.25 + step * np.ceil(len(each) / _MAPS_IN_A_ROW) for each in panels)])
    page = Page(FULL, tops[-1] + 0.05)
    for index, (families, top) in enumerate(zip(panels, tops, strict=False)):
        own = feasible[np.concatenate(families)]
        title = f"({ascii_lowercase[index % 26]}) {own.size} rays, {own.sum()} feasible"
        title += "" if own.all() else "; the others are dotted"
        page.text(0.1, top + 0.15, title, ha="left")
        for number, (base, *images) in enumerate(families):
            row, column = divmod(number, _MAPS_IN_A_ROW)
            axes = page.axes(0.1 + step * column, top + 0.25 + step * row, step - 0.08, step - 0.08)
            cell_map(axes, extensions, checks, cmap="gray", vmin=-8, vmax=1)
            axes.plot(*paths[images].T, color="0.55", linewidth=0.5, solid_capstyle="butt")
            axes.plot(*paths[base].T, "-" if feasible[base] else ":", color=BLUE, linewidth=1.4)
            mark_ends(axes, pair_ends(extensions), sizes=(7, 4))
            axes.set(xticks=[], yticks=[])
    return page.figure


def _mirror_families(paths: Floats, rays: np.ndarray) -> list[list[int]]:
    """The chosen `rays` of `paths[ray, point, 2]`, in sets that are mirror images of each other."""
    families: dict[tuple, list[int]] = {}
    for ray in rays:
        centred = (paths[ray] - (paths[ray, 0] + paths[ray, -1]) / 2).round(6)
        images = (sorted(set(map(tuple, centred * signs))) for signs in product((1, -1), repeat=2))
        families.setdefault(tuple(min(images)), []).append(int(ray))
    return list(families.values())


def optimal_sample(extensions: xr.Dataset, look: FigureLook) -> Figure:
    """Figure 4: the straight ray's optimal sample, with the cells of Figure 6 outlined."""
    ray = extensions.isel(ray=extensions.attrs["straight_ray"])
    sample, x, y = ray["optimal_slowness"].values, ray["x_edge"].values, ray["y_edge"].values
    page = Page(COLUMN, 2.85)
    axes = page.axes(0.45, 0.1, 2.35, 2.35)
    mesh = cell_map(axes, extensions, sample, **house.slowness_colours(look, extensions))
    for (row, column), value in np.ndenumerate(sample):
        ink = "black" if np.dot(mesh.to_rgba(value)[:3], (0.3, 0.59, 0.11)) > 0.5 else "white"
        text = f"{value:.3g}" if value >= 10 else f"{value:.2f}"
        # In the corner, clear of a ray or a station at the cell's centre.
        axes.text(x[column] + 0.07, y[row + 1] - 0.08, text, va="top", c=ink, size=5.8, zorder=6)
    axes.plot(ray["path_x"], ray["path_y"], color="white", linewidth=0.9, solid_capstyle="butt")
    corner = x[len(x) // 2 - 1], y[0]
    axes.add_patch(Rectangle(corner, 1, len(y) // 2, zorder=4, clip_on=False, **house.OUTLINE))
    mark_ends(axes, pair_ends(extensions), sizes=(9, 6))
    house.label_map(axes)
    page.colorbar(mesh, axes, house.SLOWNESS)
    return page.figure


def template_placement(extensions: xr.Dataset) -> Figure:
    """Figure 8: the template on two pairs of stations, and the cells that each datum updates."""
    x, y = extensions["x_edge"].values, extensions["y_edge"].values
    # Points are complex numbers, so that one product turns and scales the template.
    lines = np.array([at + 1j * y[[0, -1]] for at in x] + [x[[0, -1]] + 1j * at for at in y]).T
    start, end = pair_ends(extensions)[0] @ [1, 1j]
    pairs, side = np.array([[2.9 + 2.8j, 4.6 + 6.2j], [6.2 + 8.0j, 8.4 + 5.9j]]), 11

    page = Page(COLUMN, 3.75)
    axes = page.axes(0.15, 0.1, 3.2, 3.2)
    for draw in (axes.vlines, axes.hlines):
        draw(np.arange(1, side), 0, side, color="0.7", linewidth=0.5, linestyle="--")
    centres = (np.arange(side) + 0.5) + 1j * (np.arange(side) + 0.5)[:, None]
    shade = np.full((side, side, 4), (0, 0.45, 0.7, 0))
    for datum, pair in enumerate(pairs, 1):
        turn, along = (pair[1] - pair[0]) / (end - start), np.sign(pair[1] - pair[0])
        placed, seen = pair[0] + (lines - start) * turn, start + (centres - pair[0]) / turn
        in_columns = (x[0] < seen.real) & (seen.real < x[-1])
        shade[in_columns & (y[0] < seen.imag) & (seen.imag < y[-1]), 3] += 0.14
        axes.plot(placed.real, placed.imag, color=PURPLE, linewidth=0.9, solid_capstyle="butt")
        axes.plot(pair.real, pair.imag, "--", color=RED)
        place = pair.mean() + 0.55j * along
        axes.text(place.real, place.imag, f"d{house.subscript(datum)}", ha="center", va="center")
    axes.pcolormesh(np.arange(side + 1), np.arange(side + 1), shade, zorder=0)
    mark_ends(axes, np.stack([pairs.real, pairs.imag], axis=-1))
    axes.set(xlim=(0, side), ylim=(0, side), xticks=[], yticks=[])
    template = Patch(fill=False, edgecolor=PURPLE, label="Placed template")
    updated = Patch(facecolor=BLUE, alpha=0.14, label="Cells that are updated")
    page.legend([*axes.get_legend_handles_labels()[0], template, updated], 3.33, columns=2)
    return page.figure


def six_data_geometry(six_data: xr.Dataset) -> Figure:
    """Figure 9: the toy problem's six pairs of stations."""
    page = Page(COLUMN, 3.55)
    axes = page.axes(0.5, 0.28, 2.85, 2.85)
    house.cell_lines(axes, six_data)
    for datum, ends in enumerate(pair_ends(six_data), 1):
        axes.plot(*ends.T, "--", color=RED)
        behind = ends[0] + 0.3 * (ends[0] - ends[1]) / np.linalg.norm(ends[0] - ends[1])
        axes.annotate(f"d{house.subscript(datum)}", behind, ha="center", va="center")
    mark_ends(axes, pair_ends(six_data))
    house.label_map(axes)
    page.legend(axes.get_legend_handles_labels()[0], 0.02)
    return page.figure
