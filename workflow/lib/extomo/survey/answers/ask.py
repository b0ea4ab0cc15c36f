"""From questions to their answers, and to files beside the result."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import xarray as xr
from threadpoolctl import threadpool_limits

from extomo.io.figures import png_of
from extomo.io.netcdf import read_result, stamp, write_result
from extomo.io.warning import warning_of
from extomo.support.atomic import write_text
from extomo.support.errors import InputError
from extomo.support.words import Facts, as_text, quoted
from extomo.survey.answers.answer import Answer
from extomo.survey.answers.borehole import borehole
from extomo.survey.answers.depth import depth_to
from extomo.survey.answers.design import next_steps
from extomo.survey.answers.probability import probability
from extomo.survey.answers.region import region_of, with_floor
from extomo.survey.assess.site_evidence import COVER_GRADIENT
from extomo.survey.measures import in_own_unit
from extomo.survey.options import Velocities, flag_for, in_one_line
from extomo.survey.output.export import write_table
from extomo.survey.output.figures import DPI, save_figure, with_warning
from extomo.survey.output.report import with_answer
from extomo.survey.run import ANSWERS

_BLIND_SPOTS = (
    "A hidden slow layer would make depths too great. "
    "Between pinnacles of rock they would be too small, since first arrivals keep to the tops."
)


@dataclass(frozen=True)
class Questions:
    """The flags of `extomo ask`."""

    depth_to: Velocities | None = None
    slower_than: Velocities | None = None
    faster_than: Velocities | None = None
    at: tuple[float, ...] | None = None
    within: Path | None = None
    down_to: float | None = None
    next: bool = False

    @classmethod
    def read(cls, given: Mapping[str, Any]) -> Self:
        """From the flags, or the keywords of the same names."""
        found = {name: given[name] for name in cls.__annotations__ if given.get(name) is not None}
        for name in found.keys() & {"depth_to", "slower_than", "faster_than"}:
            found[name] = Velocities.read(found[name], flag_for(name), 1)
        if "at" in found:
            try:
                found["at"] = tuple(map(float, (text := in_one_line(found["at"])).split()))
            except ValueError:
                raise InputError(f"--at: {quoted(text)} is not X, or X Y") from None
        if "within" in found:
            found["within"] = Path(found["within"])
        return cls(**found)

    def __post_init__(self) -> None:
        if not (self.depth_to or self.slower_than or self.faster_than or self.at or self.next):
            raise InputError(
                "ask a question: --depth-to, --slower-than, --faster-than, --at or --next"
            )
        if self.down_to is not None and not 0 < self.down_to < float("inf"):
            raise InputError("--down-to: must be a depth greater than 0")
        if self.down_to and not (self.slower_than or self.faster_than or self.next):
            raise InputError("--down-to: goes with --slower-than, --faster-than or --next")


def answer(result: xr.Dataset, questions: Questions) -> list[Answer]:
    """One for each question. `next` is about the first of the others."""
    if result.attrs["method"] == "extensions":
        raise InputError(
            "this result is by the extensions, which draw each cell alone, so no draw is a whole "
            "model; invert again without --method extensions"
        )

    def velocity(name: str) -> float | None:
        given = getattr(questions, name)
        return float(in_own_unit(result, given, flag_for(name))[0]) if given else None

    whole, answers = region_of(result, questions.within), []
    region = with_floor(result, whole, questions.down_to)
    if reached := velocity("depth_to"):
        answers.append(depth_to(result, reached, whole))
    if questions.slower_than or questions.faster_than:
        answers.append(
            probability(result, velocity("faster_than"), velocity("slower_than"), region)
        )
    if questions.at:
        answers.append(borehole(result, questions.at, region))
    if questions.next:
        with threadpool_limits(1):  # so that ties fall the same way on any number of cores
            answers.append(next_steps(result, answers[0] if answers else None, region))
    doubt = _doubt(result)
    return [each._replace(facts=each.facts + doubt) for each in answers]


def in_words(answers: Sequence[Answer]) -> str:
    """Each under its question."""
    return "\n\n".join(as_text([("Question", each.question), *each.facts]) for each in answers)


def answers_dataset(result: xr.Dataset, answers: Sequence[Answer]) -> xr.Dataset:
    """On the result's coordinates. Each variable names its `topic`, and so does an attribute."""
    variables = {name: values.copy() for each in answers for name, values in each.variables.items()}
    for each in answers:
        for name in each.variables:
            variables[name].attrs["topic"] = each.topic
    found = xr.Dataset(variables)
    shared = {
        name: each.variable
        for name, each in result.coords.items()
        if each.dims and set(each.dims) <= set(found.dims)
    }
    found = found.assign_coords(shared)
    if "crs" in result and "track_x" not in result:
        found["crs"] = result["crs"]
        for each_map in found.data_vars.values():
            if set(result["mean"].dims[-2:]) <= set(each_map.dims):
                each_map.attrs["grid_mapping"] = "crs"
    found.attrs = {f"{each.topic}_answer": in_words([each]) for each in answers} | {
        "title": f"Answers from {result.attrs['source_file']}",
        "summary": in_words(answers),
        "draws_digest": hashlib.sha256(result["draws"].values.tobytes()).hexdigest(),
    }
    if warning := warning_of(result):
        found.attrs["warning"] = warning
    return stamp(found, {}, result.attrs["seed"])


def save_answers(
    result: xr.Dataset,
    answers: Sequence[Answer],
    folder: Path,
    report: Path | None,
    formats: Sequence[str] = ("png",),
) -> list[Path]:
    """The files keep the last answer on each topic, and the `report` keeps every answer."""
    found, paths = answers_dataset(result, answers), [folder / ANSWERS]
    earlier = read_result(paths[0]) if paths[0].exists() else xr.Dataset()
    if earlier.attrs.get("draws_digest") == found.attrs["draws_digest"]:
        topics = {each.topic for each in answers}
        stale = [name for name in earlier.variables if earlier[name].attrs.get("topic") in topics]
        kept = earlier.drop_vars(stale)
        found = found.merge(kept, compat="override", join="exact")
        found.attrs = kept.attrs | found.attrs
    write_result(found, paths[0])
    page = report.read_text(encoding="utf-8") if report else ""
    for each in answers:
        stem, figure = folder / f"answers_{each.topic}", with_warning(each.figure(), result)
        write_table(table := stem.with_suffix(".csv"), each.table, warning_of(result))
        paths += [table, *save_figure(figure, stem, formats)]
        if report:
            page = with_answer(page, each.question, each.facts, png_of(figure, DPI))
    if report:
        write_text(report, page)
    return [*paths, report] if report else paths


def _doubt(result: xr.Dataset) -> Facts:
    """The result's own verdict, unless it is to trust it. Earlier releases kept it in `summary`."""
    first_line = result.attrs.get("summary", "").partition("\n")[0]
    verdict = result.attrs.get("verdict", first_line.removeprefix("Verdict").strip())
    blind = [("Blind spot", _BLIND_SPOTS)] * result.attrs["surface_line"]
    blind += [("Blind spot", COVER_GRADIENT)] * ("bedrock_depth" in result)
    if "Trust the constrained" in verdict and not warning_of(result):
        return blind
    caution = f"The inversion's verdict applies: {verdict or warning_of(result)}"
    return [("Caution", caution), *blind]
