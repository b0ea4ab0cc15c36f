"""Invert four synthetic surveys with no flags, and draw truth, result and uncertainty together."""

import argparse
from collections.abc import Callable
from pathlib import Path
from tempfile import TemporaryDirectory

import rugged
import truths
import xarray as xr
from matplotlib.figure import Figure
from matplotlib.patches import Polygon
from truths import Synthetic

import extomo
from extomo.io.variables import outline_from
from extomo.survey.options import Look
from extomo.survey.output.colours import relative_spread, velocity_scale
from extomo.survey.output.figures import with_warning
from extomo.survey.output.folder import Folder
from extomo.survey.output.paint import paint, paint_mean, with_legend
from extomo.survey.output.panels import bar_beside, plane_panels, planes_of
from extomo.survey.result import velocity_unit_of

# The first seed of each family that the benchmarks report, so none was picked for its looks.
SURVEYS: dict[str, Callable[[], Synthetic]] = {
    "line": lambda: rugged.make_survey("line", "channel", 11),
    "boreholes": lambda: rugged.make_survey("boreholes", "bodies", 11),
    "trunk": lambda: rugged.make_survey("pillar", "core", 11),
    "map": lambda: truths.make_survey("ring", "smooth", 31),
}


def gallery_figure(survey: Synthetic, result: xr.Dataset) -> Figure:
    [plane], scale = planes_of(result), velocity_scale(result, Look(), "Velocity")
    titled = [plane._replace(title=each) for each in ("Truth", "Result", "Uncertainty")]
    figure, panels = plane_panels(result, titled, Look(), spare=1.0)
    x, y = plane.cut.fine_centres
    true = velocity_unit_of(result).factor * survey.velocity(x.ravel(), y.ravel()).reshape(x.shape)
    cells = panels[0].pcolormesh(*plane.cut.fine_corners, true, cmap=scale.colours, norm=scale.norm)
    if "outline_x" in result:
        cells.set_clip_path(Polygon(outline_from(result), transform=panels[0].transData))
    percent, spread = relative_spread(result)
    bar_beside(panels[0], cells, scale)
    bar_beside(panels[1], paint_mean(panels[1], result, plane.cut, scale), scale)
    bar_beside(panels[2], paint(panels[2], result, plane.cut, percent, spread), spread)
    return with_warning(with_legend(figure, result, panels), result)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("name", choices=list(SURVEYS))
    parser.add_argument("--out", type=Path, default=Path("results/gallery"))
    parser.add_argument("--threads", type=int)
    given = parser.parse_args()
    survey = SURVEYS[given.name]()
    with TemporaryDirectory() as folder:
        survey.save(picks := Path(folder, f"{given.name}.csv"))
        result = extomo.invert(extomo.read_picks(picks), threads=given.threads)
    print(result.attrs["summary"])
    Folder(given.out).save(gallery_figure(survey, result), given.name, ["png"])


if __name__ == "__main__":
    main()
