"""The tutorial's two small examples."""

from itertools import product
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle

from extomo.io.figures import BLUE, GREY, ORANGE, SERIES, SKY, mark
from extomo.paper.analysis.distances import bin_edges
from extomo.paper.figures.look import Look
from extomo.paper.figures.marks import DENSITY, mark_ends, subscript
from extomo.paper.figures.page import FULL, Page


def three_cells(example: xr.Dataset, volumes: xr.Dataset, look: Look) -> Figure:
    page = Page(FULL, 4.9)
    axes = page.axes(0.2, 0.55, 1.8, 1.5)
    for name, corner, size in (
        ("m₁", (0, -1), (1, 2)),
        ("m₂", (1, 0), (2, 1)),
        ("m₃", (1, -1), (2, 1)),
    ):
        axes.add_patch(Rectangle(corner, *size, facecolor="0.95", edgecolor="0.4", linewidth=0.8))
        axes.text(corner[0] + size[0] / 2, 0.72 if sum(size) + corner[1] > 2 else -0.88, name)
    for side, colour in ((1, BLUE), (-1, ORANGE)):
        axes.plot([1, 1.4, 2.6, 3], side * np.array([0, 0.45, 0.45, 0]), color=colour, linewidth=2)
    axes.plot([0, 1], [0, 0], color="black", linewidth=2)
    mark_ends(axes, np.zeros((1, 2)), np.array([[3.0, 0.0]]))
    axes.set(xlim=(-0.1, 3.1), ylim=(-1.1, 1.1))
    axes.set_axis_off()
    page.text(0.2, 0.15, "(a) Three cells, two rays", ha="left")

    cube: Any = page.figure.add_axes((0.29, 0.52, 0.33, 0.42), projection="3d")
    lower, sides = example["lower"].values, (example["upper"] - example["lower"]).values
    colours = [(BLUE, ORANGE)[ray] for ray in example["ray"].values]
    order = [1, 2, 0]
    cube.bar3d(*lower.T[order], *sides.T[order], color=colours, edgecolor="white", linewidth=0.3)
    cube.view_init(58, -72)
    for axis, cell in product("xyz", order):
        if "xyz".index(axis) == order.index(cell):
            getattr(cube, f"set_{axis}label")(f"m{subscript(cell + 1)}", labelpad=-7)
    cube.tick_params(pad=-3)
    cube.locator_params(nbins=3)
    samples, share = example.attrs["forward_solves"], 100 * example["share"].values
    page.text(2.3, 0.15, f"(b) {samples} samples cover {share[0]:.1f} %", ha="left")

    axes = page.axes(5.3, 0.3, 1.75, 1.75)
    axes.semilogy(example["cells"], share, "o-", color="black", markersize=3)
    template = np.array([[25, 100 * float(volumes["union_volume"])]])
    mark(axes, template, "D", SKY, 5, "The paper's template")
    axes.set(xlabel="Cells", ylabel="Share of the prior covered (%)", title="(c) With more cells")
    axes.yaxis.set_major_formatter("{x:g}")
    beside: dict[str, Any] = {"textcoords": "offset points", "size": 7}
    axes.annotate("The paper's\ntemplate", template[0], (3, 7), ha="right", **beside)
    middle = float(example["cells"][share.size // 2]), share[share.size // 2]
    axes.annotate(
        f"More forks,\n{samples} samples", middle, (0, -6), ha="right", va="top", **beside
    )

    edges, top = (
        bin_edges(example),
        1.4 * float(example[["analytic", "brute_force"]].to_array().max()),
    )
    panels = page.grid((1, 3), (0.6, 2.95), (2.05, 1.5), (0.15, 0))[0]
    for cell, axes in enumerate(panels):
        axes.stairs(
            example["brute_force"][cell], edges, fill=True, color="#9CCDEE", label="Brute force"
        )
        axes.plot(
            example["slowness"], example["analytic"][cell], color="black", label="In the extensions"
        )
        axes.set(xlim=edges[[0, -1]], ylim=(0, top), xlabel=f"m{subscript(cell + 1)} (s/km)")
        axes.tick_params(labelleft=cell == 0)
    panels[0].set(
        ylabel=DENSITY, title=f"(d) The posterior, given a time of {example.attrs['time']:.2g} s"
    )
    panels[-1].legend(loc="upper right")
    return page.figure


def scale_extension(family: xr.Dataset, look: Look) -> Figure:
    page = Page(FULL, 2.9)
    models, waves = page.axes(0.5, 0.25, 2.3, 2.2), page.axes(3.1, 0.25, 3.95, 2.2)
    for index, colour in zip(range(family.sizes["scale"]), SERIES, strict=False):
        one = family.isel(scale=index)
        models.plot(one["x"], one["velocity"], color=colour, label=f"λ = {float(one['scale']):g}")
        place = (
            float(one["receiver_x"]),
            float(np.interp(one["receiver_x"], one["x"], one["velocity"])),
        )
        mark(models, np.array([place]), "^", colour, 6, "_receiver")
        waves.plot(
            family["time"], one["pressure"] - 1.7 * index, color=colour, linewidth=2.2, alpha=0.6
        )
        words = f"off by {100 * float(one['error']):.1f} %" if index else "the one simulation"
        waves.text(
            1.45, 0.55 - 1.7 * index, f"λ = {float(one['scale']):g}: {words}", ha="left", size=7
        )
    below = 1.7 * family.sizes["scale"]
    waves.plot(family["time"], family["control"] - below, color=GREY, linewidth=2.2, alpha=0.6)
    waves.text(1.45, 0.55 - below, "Control: velocity alone scaled", ha="left", size=7)
    for shift in np.arange(1.7, below + 1, 1.7):
        waves.plot(family["time"], family["pressure"][0] - shift, color="black", linewidth=0.6)
    models.set(
        xlabel="x (km)", ylabel="Velocity (km/s)", title="(a) A family of models, and receivers"
    )
    models.legend(loc="lower right")
    waves.set(xlabel="Time (s)", xlim=(0, 4.5), yticks=[])
    waves.set_title("(b) Direct simulations, under the first one's waveform (black)")
    return page.figure
