"""The figures that a result has, by name, each with its caption."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import xarray as xr
from matplotlib.figure import Figure

from extomo.io.figures import RED
from extomo.support.errors import InputError
from extomo.survey.options import Look
from extomo.survey.output import fit, maps, slices


class Drawing(NamedTuple):
    """One without a `caption` is drawn only on request, and is not in the report."""

    draw: Callable[[xr.Dataset, Look], Figure]
    caption: str = ""


_OF_PLANE = {
    "mean": Drawing(
        maps.mean_figure,
        "Mean velocity. It is paler where it is less certain, and grey where it is not seen.",
    ),
    "times": Drawing(
        fit.times_figure, "The observed times of each shot, and those that the result gives."
    ),
    "interval": Drawing(
        maps.interval_figure,
        "At each point, the velocity is between these two with a chance of 90 %.",
    ),
    "draws": Drawing(
        maps.draws_figure,
        "Some of the models that fit the picks. Trust only what they have in common.",
    ),
    "uncertainty": Drawing(
        maps.uncertainty_figure,
        "The standard deviation of velocity, as it is and as a share of the mean.",
    ),
    "narrowing": Drawing(
        maps.narrowing_figure,
        "How much of the prior's 90 % interval the picks removed, on a log scale.",
    ),
    "rays": Drawing(
        maps.rays_figure, "Rays through the mean model, and the length of all rays in each cell."
    ),
    "residuals": Drawing(
        fit.residuals_figure,
        "The fit. Residuals should show no trend, and follow the dashed curve.",
    ),
    "lower": Drawing(partial(maps.interval_figure, ends=["lower"])),
    "upper": Drawing(partial(maps.interval_figure, ends=["upper"])),
}
FIGURES = {
    "sections": Drawing(
        maps.mean_figure, "Mean velocity in the two upright planes that hold the most rays."
    ),
    "bedrock": Drawing(
        slices.bedrock_figure, "The depth to bedrock below the ground, and how uncertain it is."
    ),
    **_OF_PLANE,
    "mean": Drawing(
        slices.mean_figure, "Mean velocity in some layers. It is paler where it is less certain."
    ),
    "uncertainty": Drawing(
        slices.uncertainty_figure, "The standard deviation of velocity, as a share of the mean."
    ),
    "narrowing": _OF_PLANE["narrowing"]._replace(draw=slices.narrowing_figure),
    "rays": Drawing(slices.rays_figure, "The length of all rays in each cell."),
}  # a volume's, whose names include a plane's


def usual_figures(result: xr.Dataset) -> dict[str, str]:
    """The caption of each that an inversion writes."""
    return {name: each.caption for name, each in _drawings(result).items() if each.caption}


def draw_figure(result: xr.Dataset, name: str, look: Look | None = None) -> Figure:
    """The figure of that `name`."""
    if name not in (drawings := _drawings(result)):
        raise InputError(f"figure: this result has {', '.join(drawings)}; got {name!r}")
    return with_warning(drawings[name].draw(result, look or Look()), result)


def with_warning(figure: Figure, result: xr.Dataset) -> Figure:
    """Under a title that says so, if the whole result is spoilt or approximate."""
    if "flaw" in result.attrs:
        figure.suptitle(result.attrs["flaw"], color=RED, fontweight="bold")
    elif result.attrs["method"] == "linearised":
        figure.suptitle("Linearised approximation")
    return figure


def _drawings(result: xr.Dataset) -> dict[str, Drawing]:
    drawings = dict(FIGURES if "z" in result.dims else _OF_PLANE)
    if "bedrock_depth" not in result:
        drawings.pop("bedrock", None)
    if result.attrs["method"] == "extensions":  # it drew each cell alone, so no draw is a model
        del drawings["draws"]
    return drawings
