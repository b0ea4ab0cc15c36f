"""Draw a figure in the house style, and write it."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

import matplotlib.style
import xarray as xr
from matplotlib.figure import Figure

from extomo.paper.analysis.verdicts import Scale
from extomo.paper.figures.catalogue import FIGURES
from extomo.paper.figures.look import Look
from extomo.support.atomic import atomic_path

_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8,
    "axes.titlepad": 4,
    # A fixed place spares matplotlib measuring every tick of every panel.
    "axes.titley": 1.0,
    "axes.titlelocation": "left",
    "axes.labelpad": 2.5,
    "axes.linewidth": 0.6,
    "legend.fontsize": 7.5,
    "legend.frameon": False,
    "legend.borderaxespad": 0.2,
    "legend.columnspacing": 1.4,
    "lines.linewidth": 1.1,
    "pdf.fonttype": 42,
    "text.parse_math": False,
    **{
        f"{axis}tick.{key}": value
        for axis in "xy"
        for key, value in {
            "labelsize": 7,
            "major.size": 2.5,
            "major.width": 0.6,
            "major.pad": 2,
        }.items()
    },
}
# Without a date, the same results give the same bytes.
_METADATA = {".pdf": {"CreationDate": None}, ".png": {}}


def look_from(settings: Mapping[str, Any]) -> Look:
    return Look(**settings["plots"], scale=Scale(**settings["verdicts"]), seed=settings["seed"])


def render(draw: Callable[[Look], Figure], look: Look, paths: Iterable[str | Path]) -> None:
    with matplotlib.style.context(["default", _STYLE]):
        figure = draw(look)
        for path in map(Path, paths):
            with atomic_path(path) as unfinished:
                figure.savefig(unfinished, dpi=look.dpi, metadata=_METADATA[path.suffix])


def drawing(name: str, results: Mapping[str, xr.Dataset]) -> Callable[[Look], Figure]:
    """The function of a figure in the catalogue, given the results that it lists."""
    entry = FIGURES[name]
    function = getattr(import_module(entry.module), entry.function.partition(".")[2])
    return partial(function, {each: results[each] for each in entry.inputs})
