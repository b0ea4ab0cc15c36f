"""A figure that needs no pyplot, even to show itself in a notebook."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from extomo.support.arrays import Floats

# Okabe & Ito's palette, which colour-blind readers can tell apart.
ORANGE, SKY, GREEN, YELLOW = "#E69F00", "#56B4E9", "#009E73", "#F0E442"
BLUE, RED, PURPLE, GREY = "#0072B2", "#D55E00", "#CC79A7", "#8A8A8A"
SERIES = (BLUE, ORANGE, GREEN, PURPLE, SKY, RED, "black", YELLOW)
WARNING = "#B23A00"


class NotebookFigure(Figure):
    """Jupyter draws a plain `Figure` only once pyplot has chosen a backend."""

    def _repr_png_(self) -> bytes:
        return png_of(self, dpi=100)


def png_of(figure: Figure, dpi: int) -> bytes:
    """The figure as a PNG file's bytes, cropped to what is drawn."""
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi, bbox_inches="tight")
    return buffer.getvalue()


def mark(axes: Axes, points: Floats, marker: str, colour: str, size: float, label: str) -> None:
    """Draw `points[point, 2]` above all else. `size` is in typographic points."""
    (line,) = axes.plot(*points.T, marker, markersize=size, label=label, zorder=5, clip_on=False)
    line.set(markerfacecolor=colour, markeredgecolor="black", markeredgewidth=0.4)
