"""The figures that a result has, by name, and their files."""

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

import xarray as xr
from matplotlib.figure import Figure

from extomo.io.figures import RED, png_of
from extomo.support.atomic import atomic_path
from extomo.support.errors import InputError
from extomo.survey.assess.verdict import flaw
from extomo.survey.output.drawing import checks, maps, slices
from extomo.survey.output.drawing.look import Look

FIRST_FIT = "first_fit.png"
DPI = 150
FORMATS = ("png", "pdf", "svg")
Drawer = Callable[[xr.Dataset, Look], Figure]

FIGURES: dict[str, Drawer] = {
    "mean": maps.mean_figure,
    "times": lambda result, _: checks.times_figure(result),
    "interval": maps.interval_figure,
    "draws": maps.draws_figure,
    "uncertainty": maps.uncertainty_figure,
    "narrowing": maps.narrowing_figure,
    "rays": maps.rays_figure,
    "residuals": lambda result, _: checks.residuals_figure(result),
    "convergence": lambda result, _: checks.convergence_figure(result),
    "lower": partial(maps.interval_figure, ends=["lower"]),
    "upper": partial(maps.interval_figure, ends=["upper"]),
}
VOLUME_FIGURES: dict[str, Drawer] = {
    "sections": maps.mean_figure,
    "bedrock": slices.bedrock_figure,
    **FIGURES,
    "mean": slices.mean_figure,
    "uncertainty": slices.uncertainty_figure,
    "narrowing": slices.narrowing_figure,
    "rays": slices.rays_figure,
}
_ON_REQUEST = ("lower", "upper")


def usual_figures(result: xr.Dataset) -> list[str]:
    """The names of those that an inversion writes."""
    names = (name for name in _figures_for(result) if name not in _ON_REQUEST)
    return [name for name in names if not _why_not(result, name)]


def draw_figure(result: xr.Dataset, name: str, look: Look = Look()) -> Figure:  # noqa: B008
    """Under a warning, if the result is not to be trusted."""
    if name not in (figures := _figures_for(result)):
        raise InputError(f"figure: must be one of {', '.join(figures)}; got {name!r}")
    if "velocity_mean" not in result:
        raise InputError("result: not from a file of picks; draw it with plot_posterior")
    if reason := _why_not(result, name):
        raise InputError(f"figure: {reason}")
    return with_warning(figures[name](result, look), result)


def with_warning(figure: Figure, result: xr.Dataset) -> Figure:
    if warning := flaw(result):
        figure.suptitle(warning, color=RED, fontweight="bold")
    elif result.attrs["method"] == "linearised":
        figure.suptitle("Linearised approximation")
    return figure


def save_figures(result: xr.Dataset, folder: Path) -> list[Path]:
    """Write the usual figures as PNG files."""
    return [
        path
        for name in usual_figures(result)
        for path in save_figure(draw_figure(result, name), folder / name)
    ]


def save_figure(figure: Figure, stem: Path, formats: Sequence[str] = ("png",)) -> list[Path]:
    """In a PDF or an SVG file, the colours are an image, and the lines and words are not."""
    paths = [stem.with_name(f"{stem.name}.{each}") for each in formats]
    for path in paths:
        with atomic_path(path) as unfinished:
            if path.suffix == ".png":
                unfinished.write_bytes(png_of(figure, DPI))
            else:
                figure.savefig(unfinished, dpi=2 * DPI, bbox_inches="tight")
    return paths


def save_first_fit(fit: xr.Dataset, folder: Path) -> None:
    """Draw the model of `fit_dataset`."""
    draw = slices.mean_figure if "z" in fit.dims else maps.mean_figure
    figure = draw(fit, Look(), "Velocity")
    figure.suptitle("First Gauss-Newton fit: not the posterior", color=RED, fontweight="bold")
    save_figure(figure, (folder / FIRST_FIT).with_suffix(""))


def _figures_for(result: xr.Dataset) -> dict[str, Drawer]:
    return VOLUME_FIGURES if "z" in result.dims else FIGURES


def _why_not(result: xr.Dataset, name: str) -> str | None:
    if name == "bedrock" and "bedrock_depth" not in result:
        return "this result has no depth to bedrock"
    if name == "convergence" and "rhat" not in result:
        return "only ensemble and exact have a figure of convergence"
    if name == "draws" and result.attrs["method"] == "extensions":
        return "the extensions draw each cell alone, so no draw is a whole model"
    return None
