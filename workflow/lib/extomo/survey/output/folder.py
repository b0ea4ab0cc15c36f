"""A result's folder: its files, and the report, which is always rendered afresh from them."""

import json
import re
from base64 import b64encode
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import numpy as np
import xarray as xr
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from extomo.io.figures import png_of
from extomo.io.netcdf import FORMAT_VERSION, write_result
from extomo.support.atomic import atomic_path, write_text
from extomo.support.words import Facts, as_text
from extomo.survey.options import Look
from extomo.survey.output.export import ENDINGS
from extomo.survey.output.figures import FIGURES, draw_figure, usual_figures
from extomo.survey.output.sheet import sheet_of
from extomo.survey.output.slices import slice_pages
from extomo.survey.result import POSTERIOR, result_file

ANSWERS = "answers.nc"
_DPI, _FORMATS = 150, ("png", "pdf", "svg")
_REPORT, _EARLIER_REPORT = "report.html", "report_earlier.html"
_REPORT_PARTS = ".report.json"  # its title block, and its pictures that are no file's
_FIELDS = ("Client", "Project", "Site", "Drawing", "Drawn by", "Checked by", "Date")
_ANSWER = re.compile(r"answers_(depth_to|probability|borehole|next)(_\d+)?\.(csv|png|pdf|svg)")
_FILES = (
    *(POSTERIOR, "summary.txt", _REPORT, _EARLIER_REPORT, _REPORT_PARTS, ANSWERS),
    *(f"{name}.{suffix}" for name in FIGURES for suffix in _FORMATS),
    *(f"posterior{end}" for end in ENDINGS),
)


@dataclass(frozen=True)
class Folder:
    """Where files are written. If it `has_report`, that is kept in step with them."""

    path: Path
    has_report: bool = False

    @classmethod
    def beside(cls, source: Path, out: Path | None) -> Self:
        """`out` if it is given, and otherwise that of a stored result's folder or file."""
        file = result_file(source)
        has_report = not out and file.name == POSTERIOR and file.with_name(_REPORT).is_file()
        return cls(out or file.parent, has_report)

    def files(self) -> list[Path]:
        """Those of a result that it holds, with any exports and answers."""
        return [
            path for name in _FILES if (path := self.path / name).exists()
        ] + self.answer_files()

    def answer_files(self) -> list[Path]:
        """The tables and figures of the questions that were asked."""
        return sorted(path for path in self.path.glob("answers_*") if _ANSWER.fullmatch(path.name))

    def write(self, result: xr.Dataset, left_out: Mapping[int, str]) -> None:
        """A new result, in place of all that an earlier one left. `left_out` is by line."""
        write_result(result, self.path / POSTERIOR, _arviz_groups(result))
        for path in self.files()[1:]:
            path.unlink()
        rows = as_text([("Left out", f"line {at}: {why}") for at, why in sorted(left_out.items())])
        summary = result.attrs["summary"]
        write_text(self.path / "summary.txt", f"{summary}\n{rows}\n" if rows else summary)
        self.draw(result)

    def draw(
        self,
        result: xr.Dataset,
        names: Sequence[str] | None = None,
        look: Look | None = None,
        formats: Sequence[str] = ("png",),
        title: Mapping[str, str] | None = None,
    ) -> list[Path]:
        """Write these figures, or the usual ones. None is written unless all can be drawn.

        `title` has fields for the report's title block.
        """
        figures = {name: draw_figure(result, name, look) for name in names or usual_figures(result)}
        paths = [path for name in figures for path in self.save(figures[name], name, formats)]
        self.report(result, sheet=figures.get(_headline(result)), title=title)
        return paths

    def save(self, figure: Figure, name: str, formats: Sequence[str]) -> list[Path]:
        """In a PDF or an SVG file, the colours are an image, and the lines and words are not."""
        paths = [self.path / f"{name}.{suffix}" for suffix in formats]
        for path in paths:
            with atomic_path(path) as partial:
                dpi = _DPI if path.suffix == ".png" else 2 * _DPI
                figure.savefig(partial, dpi=dpi, bbox_inches="tight")
        return paths

    def report(
        self,
        result: xr.Dataset,
        answers: Sequence[tuple[str, Facts, Figure]] = (),
        sheet: Figure | None = None,
        title: Mapping[str, str] | None = None,
    ) -> list[Path]:
        """Render it, if there is one.

        It keeps its title block, its first figure, and the last answer to every question.
        """
        if not self.has_report:
            return []
        page, stored = self.path / _REPORT, self.path / _REPORT_PARTS
        parts: dict[str, Any] = {"answers": {}, "slices": []}
        if stored.exists():
            parts = json.loads(stored.read_bytes())
        elif "z" in result.dims:
            parts["slices"] = [(height, _as_text(png)) for height, png in slice_pages(result)]
        if not stored.exists() and result.attrs["format_version"] < FORMAT_VERSION:
            # Its answers are stored nowhere else.
            write_text(self.path / _EARLIER_REPORT, page.read_text(encoding="utf-8"))
        for question, facts, figure in answers:
            parts["answers"][question] = {"facts": facts, "png": _as_text(png_of(figure, _DPI))}
        if sheet or "sheet" not in parts:
            png, sizes = sheet_of(sheet or draw_figure(result, _headline(result)), result)
            parts["sheet"] = {"name": _headline(result), "png": _as_text(png), "sizes": sizes}
        fields = parts.get("fields", dict.fromkeys(_FIELDS, ""))
        parts["fields"] = fields | {
            name[:1].upper() + name[1:]: text for name, text in (title or {}).items()
        }
        write_text(stored, json.dumps(parts))
        names = [name for name in usual_figures(result) if name != _headline(result)]
        figures = {name: _as_text(self._png(result, name)) for name in names}
        pages = Environment(
            loader=PackageLoader(__package__, ""), autoescape=True, trim_blocks=True
        )
        shown = result.attrs | json.loads(result.attrs["facts"]) | parts
        write_text(page, pages.get_template("report.html.j2").render(shown, figures=figures))
        return [page]

    def _png(self, result: xr.Dataset, name: str) -> bytes:
        """A figure as it was last drawn here, or else as it usually is."""
        path = self.path / f"{name}.png"
        return path.read_bytes() if path.exists() else png_of(draw_figure(result, name), _DPI)


def _headline(result: xr.Dataset) -> str:
    """The figure with which the report opens."""
    return "bedrock" if "bedrock" in usual_figures(result) else "mean"


def _as_text(png: bytes) -> str:
    return b64encode(png).decode()


def _arviz_groups(dataset: xr.Dataset) -> dict[str, xr.Dataset]:
    """The groups of ArviZ's InferenceData."""
    draws = dataset["draws"].reset_coords(drop=True)
    labels = {"long_name": "velocity", "units": dataset["velocity_mean"].units}
    velocity = (1 / draws).assign_attrs(draws.attrs | labels)
    # Not `slowness`: in a DataTree, the root's coordinate of that name would hide it.
    posterior = xr.Dataset({"cell_slowness": draws, "cell_velocity": velocity})
    for name, each in dataset.data_vars.items():
        if each.dims[:2] == ("chain", "draw") and name != "draws":
            posterior[name] = each
    counts = {name: np.arange(posterior.sizes[name]) for name in ("chain", "draw")}
    return {
        "posterior": posterior.assign_coords(counts),
        "observed_data": dataset[["time"]].drop_attrs(deep=False),
    }
