"""The figures of the tutorial's two small examples."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.io.figures import BLUE, GREY, ORANGE, SERIES, SKY, mark
from extomo.paper.distances import bin_edges
from extomo.paper.figures.page import DENSITY, FULL, HISTOGRAM, Page, beside, mark_ends

_CELLS = ("m₁", "m₂", "m₃")
_SHIFT = 1.7  # between waveforms


def three_cells_figure(three_cells: xr.Dataset, volumes: xr.Dataset) -> Figure:
    """The cells and rays, the extensions in a cube, the share that they cover, and the result."""
    page = Page(FULL, 4.9)
    axes = page.axes(0.2, 0.55, 1.8, 1.5)
    axes.bar([0.5, 2, 2], [2, 1, 1], [1, 2, 2], [-1, 0, -1], color="0.95", ec="0.4", linewidth=0.8)
    for name, x, y in zip(_CELLS, (0.5, 2, 2), (-0.88, 0.72, -0.88), strict=True):
        axes.text(x, y, name)
    for side, colour in ((0.45, BLUE), (-0.45, ORANGE)):
        axes.plot([1, 1.4, 2.6, 3], [0, side, side, 0], color=colour, linewidth=2)
    axes.plot([0, 1], [0, 0], color="black", linewidth=2)
    mark_ends(axes, np.array([[[0.0, 0.0], [3.0, 0.0]]]))
    axes.set(xlim=(-0.1, 3.1), ylim=(-1.1, 1.1), xticks=[], yticks=[], frame_on=False)
    page.text(0.2, 0.15, "(a) Three cells, two rays", ha="left")

    cube: Any = page.figure.add_axes((0.29, 0.52, 0.33, 0.42), projection="3d")
    order = [1, 2, 0]
    lower, upper = (three_cells[end].values.T[order] for end in ("lower", "upper"))
    colours = [(BLUE, ORANGE)[ray] for ray in three_cells["ray"].values]
    cube.bar3d(*lower, *(upper - lower), color=colours, edgecolor="white", linewidth=0.3)
    cube.view_init(58, -72)
    for label, cell in zip((cube.set_xlabel, cube.set_ylabel, cube.set_zlabel), order, strict=True):
        label(_CELLS[cell], labelpad=-7)
    cube.tick_params(pad=-3)
    cube.locator_params(nbins=3)
    samples, share = three_cells.attrs["forward_solves"], 100 * three_cells["share"].values
    page.text(2.3, 0.15, f"(b) {samples} samples cover {share[0]:.1f} %", ha="left")

    axes = page.axes(5.3, 0.3, 1.75, 1.75)
    axes.semilogy(three_cells["cells"], share, "o-", color="black", markersize=3)
    template = np.array([[25, 100 * float(volumes["union_volume"])]])
    mark(axes, template, "D", SKY, 5, "The paper's template")
    axes.set(xlabel="Cells", ylabel="Share of the prior covered (%)", title="(c) With more cells")
    axes.yaxis.set_major_formatter("{x:g}")
    beside(axes, "The paper's\ntemplate", template[0], (3, 7), ha="right", size=7)
    middle = float(three_cells["cells"][share.size // 2]), share[share.size // 2]
    beside(axes, f"More forks,\n{samples} samples", middle, (0, -6), ha="right", va="top", size=7)

    analytic, brute = three_cells["analytic"].values, three_cells["brute_force"].values
    edges, top = bin_edges(three_cells), 1.4 * np.max([analytic, brute])
    [panels] = page.grid((1, 3), (0.6, 2.95), (2.05, 1.5), (0.15, 0))
    for cell, axes in enumerate(panels):
        axes.stairs(brute[cell], edges, fill=True, color=HISTOGRAM, label="Brute force")
        axes.plot(three_cells["slowness"], analytic[cell], color="black", label="In the extensions")
        axes.set(xlim=edges[[0, -1]], ylim=(0, top), xlabel=f"{_CELLS[cell]} (s/km)")
        axes.tick_params(labelleft=cell == 0)
    title = f"(d) The posterior, given a time of {three_cells.attrs['time']:.2g} s"
    panels[0].set(ylabel=DENSITY, title=title)
    panels[-1].legend(loc="upper right")
    return page.figure


def scale_extension_figure(scale_extension: xr.Dataset) -> Figure:
    """A family of stretched models, and each one's waveform under that of the first."""
    page = Page(FULL, 2.9)
    models, waves = page.axes(0.5, 0.25, 2.3, 2.2), page.axes(3.1, 0.25, 3.95, 2.2)
    traces, time = [], scale_extension["time"]
    for index, colour in zip(range(scale_extension.sizes["scale"]), SERIES, strict=False):
        one = scale_extension.isel(scale=index)
        label, receiver = f"λ = {float(one['scale']):g}", float(one["receiver_x"])
        models.plot(one["x"], one["velocity"], color=colour, label=label)
        place = receiver, np.interp(receiver, one["x"], one["velocity"])
        mark(models, np.array([place]), "^", colour, 6, "_receiver")
        words = f"off by {100 * float(one['error']):.1f} %" if index else "the one simulation"
        traces.append((one["pressure"], colour, f"{label}: {words}"))
    traces.append((scale_extension["control"], GREY, "Control: velocity alone scaled"))
    for index, (pressure, colour, words) in enumerate(traces):
        waves.plot(time, pressure - _SHIFT * index, color=colour, linewidth=2.2, alpha=0.6)
        waves.text(1.45, 0.55 - _SHIFT * index, words, size=7)
    for index in range(1, len(traces)):
        waves.plot(time, traces[0][0] - _SHIFT * index, color="black", linewidth=0.6)
    models.set(xlabel="x (km)", ylabel="Velocity (km/s)")
    models.set_title("(a) A family of models, and receivers")
    models.legend(loc="lower right")
    waves.set(xlabel="Time (s)", xlim=(0, 4.5), yticks=[])
    waves.set_title("(b) Direct simulations, under the first one's waveform (black)")
    return page.figure
