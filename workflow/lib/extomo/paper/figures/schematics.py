"""Figures 1, 2 and 8: the ideas, in pictures."""

from collections.abc import Mapping

import numpy as np
import xarray as xr
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Patch, Rectangle
from matplotlib.patheffects import withStroke

from extomo.io.figures import BLUE, GREEN, ORANGE, PURPLE, RED, SKY, mark
from extomo.paper.figures.look import Look
from extomo.paper.figures.marks import (
    OUTLINE,
    SLOWNESS,
    cell_map,
    label_map,
    mark_ends,
    pair_ends,
    subscript,
)
from extomo.paper.figures.page import COLUMN, FULL, Page
from extomo.support.arrays import Floats
from extomo.support.randomness import stream

_TRIED_MODELS = 200


def extension_concept(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    page = Page(COLUMN, 3.0)
    axes = page.axes(0.35, 0.1, 3.0, 2.6)
    angle = np.linspace(0, 2 * np.pi, 200)
    radius = 0.33 + 0.04 * np.sin(2 * angle) + 0.03 * np.cos(3 * angle + 0.6)
    axes.fill(
        0.52 + 1.1 * radius * np.cos(angle), 0.52 + radius * np.sin(angle), fc="0.87", ec="0.4"
    )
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


def ray_extensions(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    extensions = results["extensions"]
    low, high = extensions.attrs["prior_min"], extensions.attrs["prior_max"]
    model, ray = _clear_example(extensions, look.seed)
    on_ray = ray["ray_length"].values > 0
    row, column = min(
        np.argwhere(on_ray[:, :-1] != on_ray[:, 1:]), key=lambda at: abs(at[0] - len(model) // 2)
    )
    on, off = (column, column + 1) if on_ray[row, column] else (column + 1, column)

    page = Page(FULL, 3.2)
    axes = page.axes(0.5, 0.25, 2.5, 2.5)
    mesh = cell_map(axes, extensions, model, cmap=look.mean_colormap, vmin=low, vmax=high)
    outline = [withStroke(linewidth=3, foreground="black")]
    axes.plot(ray["path_x"], ray["path_y"], color="white", linewidth=1.8, path_effects=outline)
    x, y = extensions["x_edge"].values, extensions["y_edge"].values
    axes.add_patch(Rectangle((x[column], y[row]), 2, 1, fill=False, zorder=3, **OUTLINE))
    tag = {"boxstyle": "round,pad=0.15", "facecolor": "white", "linewidth": 0}
    for name, cell in (("S₁, on the ray", on), ("S₂, off it", off)):
        side = 1 if cell > column else -1
        axes.annotate(
            name,
            (x[cell] + 0.5 + 0.35 * side, y[row] + 0.5),
            (x[cell] + 0.5 + 0.9 * side, y[row] + 1.3),
            ha="center",
            size=7,
            bbox=tag,
            arrowprops={"arrowstyle": "-", "color": "white", "linewidth": 0.8},
        )
    mark_ends(axes, *pair_ends(extensions))
    label_map(axes)
    axes.set_title("(a) A sample mᵢ and its fastest ray")
    page.colorbar(mesh, axes, SLOWNESS)

    axes = page.axes(4.45, 0.25, 2.5, 2.5)
    first, second = model[row, on], model[row, off]
    axes.fill_between([low, first], second, high, color=SKY, alpha=0.45, linewidth=0, label="Both")
    axes.plot([first, first], [second, high], "--", color=GREEN, linewidth=1.8, label="Off-ray")
    axes.plot([low, first], [second, second], "-.", color=ORANGE, linewidth=1.8, label="On-ray")
    mark(axes, np.array([[first, second]]), "o", RED, 6, "_sample")
    axes.annotate("mᵢ", (first, second), (6, -2), textcoords="offset points")
    axes.set(xlim=(low, high), ylim=(low, high), title="(b) Its extensions in two cells")
    axes.set(xlabel="On-ray slowness S₁ (s/km)", ylabel="Off-ray slowness S₂ (s/km)")
    axes.locator_params(nbins=5, steps=[1, 2, 5, 10])
    axes.legend(loc="lower center", ncols=3, columnspacing=1, handletextpad=0.5, fontsize=7)
    return page.figure


def _clear_example(extensions: xr.Dataset, seed: int) -> tuple[Floats, xr.Dataset]:
    """Of some random models and their fastest rays, the ray that keeps furthest from any border.

    Many rays run along a border, where the eye cannot tell which cell they are in.
    """
    low, high = extensions.attrs["prior_min"], extensions.attrs["prior_max"]
    lengths = extensions["ray_length"].values
    # Away from the bounds, so that both extensions have a length to show.
    levels = stream(seed, "figure").uniform(0.2, 0.8, (_TRIED_MODELS, *lengths.shape[1:]))
    models = low + (high - low) * levels
    fastest = np.einsum("myx,ryx->mr", models, lengths).argmin(axis=1)
    ends = extensions["path_x"].values - extensions["x_edge"].values[0]
    middles = (ends[:, 1:] + ends[:, :-1]) / 2
    along = np.abs(np.diff(extensions["path_y"].values))
    clearance = np.sum(along * np.abs(middles - middles.round()), axis=1)
    chosen = clearance[fastest].argmax()
    return models[chosen], extensions.isel(ray=fastest[chosen])


def template_placement(results: Mapping[str, xr.Dataset], look: Look) -> Figure:
    template = results["extensions"]
    x, y = template["x_edge"].values, template["y_edge"].values
    # Points are complex numbers, so that one product turns and scales the template.
    lines = np.array([at + 1j * y[[0, -1]] for at in x] + [x[[0, -1]] + 1j * at for at in y])
    start, end = (complex(*point[0]) for point in pair_ends(template))
    sources, receivers = np.array([2.9 + 2.8j, 6.2 + 8.0j]), np.array([4.6 + 6.2j, 8.4 + 5.9j])

    page = Page(COLUMN, 3.75)
    axes = page.axes(0.15, 0.1, 3.2, 3.2)
    side = 11
    for draw in (axes.vlines, axes.hlines):
        draw(np.arange(1, side), 0, side, color="0.7", linewidth=0.5, linestyle="--")
    centres = (np.arange(side) + 0.5) + 1j * (np.arange(side) + 0.5)[:, None]
    updates = np.zeros((side, side))
    for datum, (source, receiver) in enumerate(zip(sources, receivers, strict=True)):
        turn = (receiver - source) / (end - start)
        placed, seen = source + (lines - start) * turn, start + (centres - source) / turn
        updates += (
            (x[0] < seen.real) & (seen.real < x[-1]) & (y[0] < seen.imag) & (seen.imag < y[-1])
        )
        segments = list(np.stack([placed.real, placed.imag], axis=-1))
        axes.add_collection(LineCollection(segments, color=PURPLE, linewidth=0.9))
        pair = np.array([source, receiver])
        axes.plot(pair.real, pair.imag, "--", color=RED)
        beside = pair.mean() + 0.55j * (receiver - source) / abs(receiver - source)
        axes.text(beside.real, beside.imag, f"d{subscript(datum + 1)}", ha="center", va="center")
    shade = np.zeros((side, side, 4))
    shade[..., :3], shade[..., 3] = (0, 0.45, 0.7), 0.14 * updates
    axes.pcolormesh(np.arange(side + 1), np.arange(side + 1), shade, zorder=0)
    mark_ends(axes, *(np.column_stack([at.real, at.imag]) for at in (sources, receivers)))
    axes.set(xlim=(0, side), ylim=(0, side), xticks=[], yticks=[])
    keys = [
        Patch(fill=False, edgecolor=PURPLE, label="Placed template"),
        Patch(facecolor=BLUE, alpha=0.14, label="Cells that are updated"),
    ]
    page.legend([*axes.get_legend_handles_labels()[0], *keys], 3.33, columns=2)
    return page.figure
