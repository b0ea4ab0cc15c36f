"""All figures of a result, and those that check the fit and the chains."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.figure import Figure

from extomo.errors import InputError
from extomo.inversion import maps, slices
from extomo.inversion.measures import velocity_unit_of, wild_picks
from extomo.inversion.verdict import flaw
from extomo.io.atomic import atomic_path
from extomo.io.variables import by_cell
from extomo.plots.figure import NotebookFigure, png_of
from extomo.plots.marks import BLUE, GREEN, PURPLE, RED

FIRST_FIT = "first_fit.png"
_MOST_POINTS = 20_000


def residuals_figure(result: xr.Dataset) -> Figure:
    """Times and residuals against offset, in the survey's units, and residuals in σ."""
    figure = NotebookFigure(figsize=(11, 4), layout="constrained")
    curve, against_offset, histogram = figure.subplots(1, 3)
    time, offset = result["time"].values, result["offset"].values
    residual = time - result["predicted_time"].values
    scaled = residual / result["sigma"].values
    shown = np.arange(time.size) % (1 + time.size // _MOST_POINTS) == 0
    size = float(np.clip(60 / np.sqrt(shown.sum()), 1, 5))
    reach = float(np.clip(np.abs(scaled).max(), 4, 10))
    edges = 2 * int(np.clip(np.sqrt(time.size), 6, 21))
    for held_out, label, colour in ((False, "inverted", BLUE), (True, "held out", RED)):
        if (chosen := result["held_out"].values == held_out).any():
            for axes, values in ((curve, time), (against_offset, residual)):
                points = (offset[chosen & shown], values[chosen & shown])
                axes.plot(*points, "o", markersize=size, markeredgewidth=0, color=colour)
            clipped, bins = (
                np.clip(scaled[chosen], -reach, reach),
                np.linspace(-reach, reach, edges),
            )
            histogram.hist(clipped, bins, density=True, histtype="step", color=colour, label=label)
    if (wild := wild_picks(result)).any():
        ring = float(np.clip(60 / np.sqrt(wild.sum()), 2, 8))
        for axes, values in ((curve, time), (against_offset, residual)):
            axes.plot(offset[wild], values[wild], "o", color=RED, mfc="none", ms=ring, mew=ring / 8)
        against_offset.lines[-1].set_label("wild")
    sigmas = np.linspace(-reach, reach, 200)
    normal = np.exp(-(sigmas**2) / 2) / np.sqrt(2 * np.pi)
    histogram.plot(sigmas, normal, "k--", linewidth=1, label="expected of noise σ")
    against_offset.axhline(0, color="black", linewidth=0.8)
    distance, unit = f"Offset ({result.attrs['length_unit']})", result.attrs["time_unit"]
    curve.set(xlabel=distance, ylabel=f"Observed time ({unit})")
    against_offset.set(xlabel=distance, ylabel=f"Observed − predicted ({unit})")
    histogram.set(xlabel="Residual / σ", ylabel="Density")
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    return figure


def convergence_figure(result: xr.Dataset) -> Figure:
    """Traces of two quantities, and every cell's R-hat and ESS."""
    figure = NotebookFigure(figsize=(11, 6), layout="constrained")
    panels = figure.subplot_mosaic([["worst", "rhat"], ["other", "ess"]], width_ratios=[2, 1])
    inside = np.isfinite(by_cell(result["rhat"]))
    rhat, ess = (by_cell(result[name])[inside] for name in ("rhat", "ess_bulk"))
    unit = velocity_unit_of(result)
    velocities = unit.factor / by_cell(result["draws"])[..., inside]
    label = f"Velocity ({unit.name})"
    traces = {
        "worst": (velocities[..., rhat.argmax()], "The cell with the worst R-hat", label),
        "other": (velocities[..., np.argsort(ess)[ess.size // 2]], "A typical cell", label),
    }
    if "noise_scale" in result:
        scale = result["noise_scale"].values
        noise = scale / np.median(scale) * float(result["sigma"].median())
        traces["other"] = (noise, "The noise level", f"σ ({result.attrs['time_unit']})")
    are_members = "members" in result.attrs  # independent, so no line joins them
    style = "." if are_members else "-"
    across = "Member (in four groups)" if are_members else "Draw (one line for each chain)"
    for name, (values, title, quantity) in traces.items():
        for chain, colour in zip(values, (BLUE, RED, GREEN, PURPLE), strict=False):
            panels[name].plot(chain, style, color=colour, linewidth=0.6, alpha=0.8)
        panels[name].set(xlabel=across, ylabel=quantity, title=title)
    for name, values, quantity in (("rhat", rhat, "R-hat"), ("ess", ess, "Bulk ESS")):
        goal = result.attrs[f"{name}_goal"]
        panels[name].hist(values, np.histogram_bin_edges([*values, goal], 30).tolist(), color=BLUE)
        panels[name].axvline(goal, color="black", ls="--", label="goal")
        panels[name].set(xlabel=quantity, ylabel="Cells")
        panels[name].legend(frameon=False)
    return figure


FIGURES: dict[str, Callable[[xr.Dataset], Figure]] = {
    "mean.png": maps.mean_figure,
    "uncertainty.png": maps.uncertainty_figure,
    "narrowing.png": maps.narrowing_figure,
    "rays.png": maps.rays_figure,
    "residuals.png": residuals_figure,
    "convergence.png": convergence_figure,
}
VOLUME_FIGURES: dict[str, Callable[[xr.Dataset], Figure]] = {
    "mean.png": slices.mean_figure,
    "sections.png": slices.sections_figure,
    "bedrock.png": slices.bedrock_figure,
    "uncertainty.png": slices.uncertainty_figure,
    "narrowing.png": slices.narrowing_figure,
    "rays.png": slices.rays_figure,
    "residuals.png": residuals_figure,
    "convergence.png": convergence_figure,
}


def _figures_for(result: xr.Dataset) -> dict[str, Callable[[xr.Dataset], Figure]]:
    return VOLUME_FIGURES if "z" in result.dims else FIGURES


def _why_not(result: xr.Dataset, file: str) -> str | None:
    if file == "bedrock.png" and "bedrock_depth" not in result:
        return "this result has no depth to bedrock"
    if file == "convergence.png" and "rhat" not in result:
        return "only ensemble and exact have a figure of convergence"
    return None


def draw_figure(result: xr.Dataset, name: str) -> Figure:
    """By its file's stem, and under a warning if the result is not to be trusted."""
    if f"{name}.png" not in (figures := _figures_for(result)):
        names = ", ".join(Path(file).stem for file in figures)
        raise InputError(f"figure: must be one of {names}; got {name!r}")
    if "velocity_mean" not in result:
        raise InputError("result: not from a file of picks; draw it with plot_posterior")
    if reason := _why_not(result, f"{name}.png"):
        raise InputError(f"figure: {reason}")
    figure = figures[f"{name}.png"](result)
    if warning := flaw(result):
        figure.suptitle(warning, color=RED, fontweight="bold")
    elif result.attrs["method"] == "linearised":
        figure.suptitle("Linearised approximation")
    return figure


def save_figures(result: xr.Dataset, folder: Path) -> list[Path]:
    """Write every figure that the result has."""
    paths = [folder / file for file in _figures_for(result) if not _why_not(result, file)]
    for path in paths:
        with atomic_path(path) as partial:
            partial.write_bytes(png_of(draw_figure(result, path.stem), dpi=150))
    return paths


def save_first_fit(fit: xr.Dataset, folder: Path) -> None:
    """Draw the model of `fit_dataset`."""
    draw = slices.mean_figure if "z" in fit.dims else maps.mean_figure
    figure = draw(fit, "Velocity")
    figure.suptitle("First Gauss-Newton fit: not the posterior", color=RED, fontweight="bold")
    with atomic_path(folder / FIRST_FIT) as partial:
        partial.write_bytes(png_of(figure, dpi=150))
