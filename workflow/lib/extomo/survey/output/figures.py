"""The figures that a result has, by name. Their captions are in the report's template."""

from collections.abc import Callable
from functools import partial

import xarray as xr
from matplotlib.figure import Figure

from extomo.io.figures import RED
from extomo.support.errors import InputError
from extomo.survey.options import Look
from extomo.survey.output import fit, maps, slices

FIGURES: dict[str, Callable[[xr.Dataset, Look], Figure]] = {
    "sections": maps.sections_figure,
    "bedrock": slices.bedrock_figure,
    "mean": maps.mean_figure,
    "times": fit.times_figure,
    "interval": maps.interval_figure,
    "draws": maps.draws_figure,
    "uncertainty": maps.uncertainty_figure,
    "narrowing": maps.narrowing_figure,
    "rays": maps.rays_figure,
    "residuals": fit.residuals_figure,
    "lower": partial(maps.interval_figure, ends=["lower"]),
    "upper": partial(maps.interval_figure, ends=["upper"]),
}
_ON_REQUEST = ("lower", "upper")


def usual_figures(result: xr.Dataset) -> list[str]:
    """The names of those that an inversion writes, and that its report shows."""
    return [name for name in _names(result) if name not in _ON_REQUEST]


def draw_figure(result: xr.Dataset, name: str, look: Look | None = None) -> Figure:
    """The figure of that `name`."""
    if name not in (names := _names(result)):
        raise InputError(f"figure: this result has {', '.join(names)}; got {name!r}")
    return with_warning(FIGURES[name](result, look or Look()), result)


def with_warning(figure: Figure, result: xr.Dataset) -> Figure:
    """Under a title that says so, if the whole result is spoilt or approximate."""
    if "flaw" in result.attrs:
        figure.suptitle(result.attrs["flaw"], color=RED, fontweight="bold")
    elif result.attrs["method"] == "linearised":
        figure.suptitle("Linearised approximation")
    return figure


def _names(result: xr.Dataset) -> list[str]:
    has = {
        "sections": "z" in result.dims,
        "bedrock": "z" in result.dims and "bedrock_depth" in result,
        "draws": result.attrs["method"] != "extensions",  # that drew each cell alone
    }
    return [name for name in FIGURES if has.get(name, True)]
