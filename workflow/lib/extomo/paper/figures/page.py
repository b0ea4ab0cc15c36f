"""A journal page, laid out in inches: far quicker than a layout engine on dozens of panels."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from extomo.io.figures import WARNING

COLUMN, FULL = 3.5, 7.2
_LINE, _LETTERS_PER_INCH = 0.125, 16.5


class Page:
    """Sizes are in inches, and positions from the top left. `warnings` go below the height."""

    def __init__(self, width: float, height: float, warnings: Sequence[str] = ()) -> None:
        letters = int(width * _LETTERS_PER_INCH)
        lines = [line for warning in warnings for line in textwrap.wrap(warning, letters)]
        self.width, self._height = width, height + _LINE * len(lines) + 0.06 * bool(lines)
        self.figure = Figure(figsize=(width, self._height))
        if lines:
            self.text(0.1, height, "\n".join(lines), ha="left", va="top", color=WARNING, size=7)

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        """One panel, placed and sized in inches."""
        corner = self._at(left, top + height)
        return self.figure.add_axes((*corner, width / self.width, height / self._height))

    def grid(
        self,
        shape: tuple[int, int],
        corner: tuple[float, float],
        size: tuple[float, float],
        gap: tuple[float, float],
    ) -> np.ndarray:
        """`shape` is rows and columns. The others are across, then down."""
        panels = np.empty(shape, dtype=object)
        for row, column in np.ndindex(shape):
            left, top = (
                corner[0] + column * (size[0] + gap[0]),
                corner[1] + row * (size[1] + gap[1]),
            )
            panels[row, column] = self.axes(left, top, *size)
        return panels

    def text(self, left: float, top: float, text: str, **style: Any) -> None:
        """Centred on a position in inches, unless `style` says otherwise."""
        self.figure.text(*self._at(left, top), text, ha="center", va="center").set(**style)

    def legend(self, handles: Sequence[Artist], top: float, columns: int | None = None) -> None:
        """Centred on the page, with its upper edge at `top`."""
        self.figure.legend(
            handles=handles,
            loc="upper center",
            bbox_to_anchor=self._at(self.width / 2, top),
            ncols=columns or len(handles),
        )

    def colorbar(self, colours: ScalarMappable, beside: Axes, label: str) -> None:
        box = beside.get_position(original=True)
        bar = self.figure.add_axes(
            (box.x1 + 0.08 / self.width, box.y0, 0.09 / self.width, box.height)
        )
        self.figure.colorbar(
            colours, cax=bar, label=label, ticks=MaxNLocator(5, steps=[1, 2, 5, 10])
        )

    def _at(self, left: float, top: float) -> tuple[float, float]:
        """A position in inches, as shares of the figure from its bottom left."""
        return left / self.width, 1 - top / self._height
