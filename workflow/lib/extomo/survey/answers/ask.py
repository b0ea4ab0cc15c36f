"""From questions to their answers, and to files beside the result."""

import hashlib
from collections.abc import Sequence
from pathlib import Path

import xarray as xr
from threadpoolctl import threadpool_limits

from extomo.io.netcdf import read_result, stamp, write_result
from extomo.io.warning import warning_of
from extomo.support.errors import InputError
from extomo.support.words import Facts, as_text
from extomo.survey.answers.answer import Answer, region_of, with_floor
from extomo.survey.answers.borehole import borehole
from extomo.survey.answers.depth import depth_to
from extomo.survey.answers.next_steps import next_steps
from extomo.survey.answers.probability import probability
from extomo.survey.options import Questions, flag_for
from extomo.survey.output.export import write_table
from extomo.survey.output.figures import with_warning
from extomo.survey.output.folder import ANSWERS, Folder
from extomo.survey.result import COVER_GRADIENT, in_own_unit

_BLIND_SPOTS = (
    "A hidden slow layer would make depths too great. "
    "Between pinnacles of rock they would be too small, since first arrivals keep to the tops."
)


def answer(result: xr.Dataset, questions: Questions) -> list[Answer]:
    """One for each question. `next` is about the first of the others."""
    if result.attrs["method"] == "extensions":
        raise InputError(
            "this result is by the extensions, which draw each cell alone, so no draw is a whole "
            "model; invert the picks again"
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
    return [each._replace(facts=each.facts + _doubts(result)) for each in answers]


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
    result: xr.Dataset, answers: Sequence[Answer], folder: Folder, formats: Sequence[str] = ("png",)
) -> list[Path]:
    """The files keep the last answer on each topic, and any report keeps every answer."""
    found, paths = answers_dataset(result, answers), [folder.path / ANSWERS]
    earlier = read_result(paths[0]) if paths[0].exists() else xr.Dataset()
    if earlier.attrs.get("draws_digest") == found.attrs["draws_digest"]:
        topics = {each.topic for each in answers}
        stale = [name for name in earlier.variables if earlier[name].attrs.get("topic") in topics]
        kept = earlier.drop_vars(stale)
        found = found.merge(kept, compat="override", join="exact")
        found.attrs = kept.attrs | found.attrs
    write_result(found, paths[0])
    shown = []
    for each in answers:
        name, figure = f"answers_{each.topic}", with_warning(each.figure(), result)
        write_table(table := folder.path / f"{name}.csv", each.table, warning_of(result))
        paths += [table, *folder.save(figure, name, formats)]
        shown.append((each.question, each.facts, figure))
    return paths + folder.report(result, shown)


def _doubts(result: xr.Dataset) -> Facts:
    """The result's own verdict, unless it is to trust it, and what a line cannot show."""
    facts = []
    if not result.attrs["trusted"]:
        facts.append(("Caution", f"The inversion's verdict applies: {result.attrs['verdict']}"))
    if result.attrs["surface_line"]:
        facts.append(("Blind spot", _BLIND_SPOTS))
    if "bedrock_depth" in result:
        facts.append(("Blind spot", COVER_GRADIENT))
    return facts
