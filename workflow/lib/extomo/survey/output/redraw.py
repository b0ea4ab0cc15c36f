"""`extomo plot`: the figures of a stored result, drawn again."""

from collections.abc import Sequence
from pathlib import Path

import xarray as xr

from extomo.io.netcdf import read_result
from extomo.support.atomic import write_text
from extomo.support.errors import InputError
from extomo.survey.output.drawing.look import Look
from extomo.survey.output.export import result_file
from extomo.survey.output.figures import draw_figure, save_figure, usual_figures
from extomo.survey.output.report import with_figure


def read_inversion(source: Path) -> xr.Dataset:
    """The result of `extomo invert`, from its folder or its file."""
    if "velocity_mean" not in (result := read_result(result_file(source))):
        raise InputError(
            f"{result_file(source)}: not a result of extomo invert. "
            "In Python, extomo.plot_posterior draws the workflow's posteriors"
        )
    return result


def report_of(source: Path) -> Path | None:
    """The report that belongs to a result's folder or file, if there is one."""
    path = result_file(source)
    report = path.with_name("report.html")
    return report if path.name == "posterior.nc" and report.is_file() else None


def redraw(
    source: Path, names: Sequence[str], look: Look, formats: Sequence[str], out: Path | None
) -> list[Path]:
    """Write these figures, or the usual ones. Beside the result, its report gets them too."""
    result, folder = read_inversion(source), out or result_file(source).parent
    figures = {name: draw_figure(result, name, look) for name in names or usual_figures(result)}
    paths = [
        path for name in figures for path in save_figure(figures[name], folder / name, formats)
    ]
    if not out and (report := report_of(source)):
        page = report.read_text(encoding="utf-8")
        for path in paths:
            page = with_figure(page, path) if path.suffix == ".png" else page
        write_text(report, page)
    return paths
