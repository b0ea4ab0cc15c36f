"""The ring test's exact posterior, beside the variational answers."""

import numpy as np
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Circle

from extomo.io.variables import cell_corners
from extomo.io.warning import warning_of
from extomo.paper.figures.look import Look
from extomo.paper.ring.posterior import DISC_RADIUS
from extomo.plots.marks import mark_stations
from extomo.plots.page import FULL, Page


def ring_figure(exact: xr.Dataset, variational: xr.Dataset, look: Look) -> Figure:
    """Means above, and standard deviations below, with the true disc's rim."""
    answers = {"Exact": exact} | {
        f"{name.capitalize()} ADVI": variational.sel(family=name)
        for name in variational["family"].values
    }
    page = Page(FULL, 4.65, list(filter(None, [warning_of(exact)])))
    panels = page.grid((2, len(answers)), (0.5, 0.3), (1.9, 1.9), (0.1, 0.12))
    rows = (("mean", "Mean", look.mean_colormap), ("std", "Std", look.std_colormap))
    for row, (name, label, colours) in zip(panels, rows, strict=True):
        maps = np.array([each[f"velocity_{name}"] for each in answers.values()])
        for axes, values in zip(row, maps, strict=True):
            limits = {"vmin": maps.min(), "vmax": maps.max()}
            mesh = axes.pcolormesh(*cell_corners(exact), values, cmap=colours, **limits)
            axes.add_patch(Circle((0, 0), DISC_RADIUS, fill=False, color="white", ls="--", lw=0.7))
            mark_stations(axes, exact)
            axes.set(xticks=[-4, 0, 4], yticks=[-4, 0, 4])
            axes.tick_params(labelbottom=name == "std", labelleft=axes is row[0])
        row[0].set_ylabel("y (km)")
        page.colorbar(mesh, row[-1], f"{label} of velocity (km/s)")
    for top, bottom, (title, answer) in zip(*panels, answers.items(), strict=True):
        top.set_title(f"{title}, {answer.attrs['forward_solves']:,} solves")
        bottom.set_xlabel("x (km)")
    return page.figure
