"""From questions to their answers, and to files beside the result."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from threadpoolctl import threadpool_limits

from extomo.io.netcdf import read_result, stamp, write_result
from extomo.io.table.file import File, Remarks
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

    said = Remarks()
    polygon = File(questions.within, said, questions.dialect) if questions.within else None
    whole = region_of(result, polygon)
    questions.dialect.refuse_unfound(said)
    region = with_floor(result, whole, questions.down_to)
    speeds = (float(in_own_unit(result, each, "--depth-to")[0]) for each in questions.depth_to)
    answers = [depth_to(result, speed, whole) for speed in dict.fromkeys(speeds)]
    if questions.slower_than or questions.faster_than:
        answers.append(
            probability(result, velocity("faster_than"), velocity("slower_than"), region)
        )
    answers += [borehole(result, at, region) for at in dict.fromkeys(questions.at)]
    if questions.next:
        with threadpool_limits(1):  # so that ties fall the same way on any number of cores
            answers.append(next_steps(result, answers[0] if answers else None, region))
    facts = [*(("Note", note) for note in said.notes), *_doubts(result)]
    return [each._replace(facts=each.facts + facts) for each in answers]


def in_words(answers: Sequence[Answer]) -> str:
    """Each under its question."""
    return "\n\n".join(as_text([("Question", each.question), *each.facts]) for each in answers)


def _endings(answers: Sequence[Answer], earlier: Mapping[str, Any]) -> list[str]:
    """What ends the names of each: nothing for a topic's first question, then _2 and so on.

    A question keeps the ending that it has in the attributes of an `earlier` file.
    """
    asked, endings = {name: str(text).partition("\n")[0] for name, text in earlier.items()}, []
    for each in answers:
        question = in_words([each]).partition("\n")[0]
        for ending in (f"_{number}" if number > 1 else "" for number in count(1)):
            if asked.setdefault(f"{each.topic}{ending}_answer", question) == question:
                endings.append(ending)
                break
    return endings


def answers_dataset(
    result: xr.Dataset, answers: Sequence[Answer], endings: Sequence[str] = ()
) -> xr.Dataset:
    """On the result's coordinates. Each variable names its `question`, and its `topic`.

    The attribute `<topic>_answer` has that answer in words.
    """
    variables, words = {}, {}
    for each, ending in zip(answers, endings or _endings(answers, {}), strict=True):
        words[f"{each.topic}{ending}_answer"] = in_words([each])
        for name, values in each.variables.items():
            dims = [dim if dim in result.dims else f"{dim}{ending}" for dim in values.dims]
            attrs = values.attrs | {"topic": each.topic + ending, "question": each.question}
            variables[name + ending] = xr.Variable(dims, values.data, attrs)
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
    found.attrs = words | {
        "title": f"Answers from {result.attrs['source_file']}",
        "summary": in_words(answers),
        "draws_digest": _digest(result),
    }
    if warning := warning_of(result):
        found.attrs["warning"] = warning
    return stamp(found, {}, result.attrs["seed"])


def save_answers(
    result: xr.Dataset, answers: Sequence[Answer], folder: Folder, formats: Sequence[str] = ("png",)
) -> list[Path]:
    """Each question keeps its own files and variables. Those of another result's are removed."""
    paths = [folder.path / ANSWERS]
    earlier = read_result(paths[0]) if paths[0].exists() else xr.Dataset()
    if earlier.attrs.get("draws_digest") != _digest(result):
        earlier = xr.Dataset()
        for path in folder.answer_files():
            path.unlink()
    endings = _endings(answers, earlier.attrs)
    topics = [each.topic + ending for each, ending in zip(answers, endings, strict=True)]
    kept = earlier.drop_vars(
        [n for n in earlier.variables if earlier[n].attrs.get("topic") in topics]
    )
    new = answers_dataset(result, answers, endings)
    found = new.merge(kept, compat="override", join="exact").assign_attrs(kept.attrs | new.attrs)
    write_result(found, paths[0])
    shown = []
    for each, topic in zip(answers, topics, strict=True):
        name, figure = f"answers_{topic}", with_warning(each.figure(), result)
        question = np.full(np.size(next(iter(each.table.values()))), each.question)
        table = folder.path / f"{name}.csv"
        write_table(table, each.table | {"question": question}, warning_of(result))
        # A figure that is there in another format is drawn again, lest it be stale.
        there = [path.suffix[1:] for path in folder.answer_files() if path.stem == name]
        suffixes = [each for each in dict.fromkeys([*formats, *there]) if each != "csv"]
        paths += [table, *folder.save(figure, name, suffixes)]
        shown.append((each.question, each.facts, figure))
    return paths + folder.report(result, shown)


def _digest(result: xr.Dataset) -> str:
    return hashlib.sha256(result["draws"].values.tobytes()).hexdigest()


def _doubts(result: xr.Dataset) -> Facts:
    """A verdict not to trust it, every caution and doubt, and what a line cannot show."""
    facts, stored = [], json.loads(result.attrs["facts"])
    if not result.attrs["trusted"]:
        facts.append(("Caution", f"The inversion's verdict applies: {result.attrs['verdict']}"))
    verdict = result.attrs["verdict"].casefold()
    for topic, text in (*stored["evidence"], *stored["choices"], *stored["reading"]):
        if topic in ("Caution", "Doubt") and text.casefold() not in verdict:
            facts.append((topic, text))
    if result.attrs["surface_line"]:
        facts.append(("Blind spot", _BLIND_SPOTS))
    if "bedrock_depth" in result:
        facts.append(("Blind spot", COVER_GRADIENT))
    return facts
