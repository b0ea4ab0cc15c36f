"""From questions to their answers, and to files beside the result."""

import hashlib
import json
import re
from collections.abc import Collection, Mapping, Sequence
from itertools import chain, count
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
from extomo.survey.result import BLIND_ZONE, in_own_unit

_NUMBER = re.compile(r"_\d+$")  # at the end of a name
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


def _names(answers: Sequence[Answer]) -> list[str]:
    """Each one's topic. That of a second answer on the same topic ends in _2, and so on."""
    names: list[str] = []
    for each in answers:
        names.append(_free_name(each.topic, names))
    return names


def _free_name(topic: str, taken: Collection[str]) -> str:
    numbered = (f"{topic}_{number}" for number in count(2))
    return next(name for name in chain([topic], numbered) if name not in taken)


def _named(
    variables: Mapping[Any, xr.Variable], name: str, result: xr.Dataset
) -> dict[str, xr.Variable]:
    """An answer's `variables`, with any number of its `name` on theirs and on their own axes."""
    number, found = name.removeprefix(_NUMBER.sub("", name)), {}
    for key, each in variables.items():
        dims = [
            dim if dim in result.dims else _NUMBER.sub("", str(dim)) + number for dim in each.dims
        ]
        attrs = each.attrs | {"topic": name}
        found[_NUMBER.sub("", key) + number] = xr.Variable(dims, each.data, attrs)
    return found


def answers_dataset(result: xr.Dataset, answers: Sequence[Answer]) -> xr.Dataset:
    """On the result's coordinates. Each variable names its `question`, and its `topic`.

    The attribute `<topic>_answer` has that answer in words.
    """
    variables, words = {}, {}
    for each, name in zip(answers, _names(answers), strict=True):
        words[f"{name}_answer"] = in_words([each])
        for key, values in _named(each.variables, name, result).items():
            values.attrs["question"], variables[key] = each.question, values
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
    """Write them under their plain names, and keep earlier answers to other questions."""
    paths, shown, new = [folder.path / ANSWERS], [], answers_dataset(result, answers)
    figures = [with_warning(each.figure(), result) for each in answers]
    kept = _set_aside(result, answers, folder)
    found = new.merge(kept, compat="override", join="exact").assign_attrs(kept.attrs | new.attrs)
    write_result(found, paths[0])
    for each, name, figure in zip(answers, _names(answers), figures, strict=True):
        question = np.full(np.size(next(iter(each.table.values()))), each.question)
        table = folder.path / f"answers_{name}.csv"
        write_table(table, each.table | {"question": question}, warning_of(result))
        paths += [table, *folder.save(figure, table.stem, formats)]
        shown.append((each.question, each.facts, figure))
    return paths + folder.report(result, shown)


def _set_aside(result: xr.Dataset, answers: Sequence[Answer], folder: Folder) -> xr.Dataset:
    """The folder's earlier answers, under names that these `answers` leave free.

    Their files are renamed to match. Those of the same questions, or of another result, go.
    """
    path, kept = folder.path / ANSWERS, xr.Dataset()
    earlier = read_result(path) if path.exists() else xr.Dataset()
    texts = {
        str(k).removesuffix("_answer"): v for k, v in earlier.attrs.items() if k.endswith("_answer")
    }
    asked = tuple(as_text([("Question", each.question)]) + "\n" for each in answers)
    if earlier.attrs.get("draws_digest") != _digest(result):
        texts = {}
    texts = {name: text for name, text in texts.items() if not text.startswith(asked)}
    files = [(file.stem.removeprefix("answers_"), file) for file in folder.answer_files()]
    for file in (file for name, file in files if name not in texts):
        file.unlink()
    wanted = _names(answers)
    taken = {*wanted, *texts}
    for old, text in sorted(texts.items()):
        taken.add(name := _free_name(_NUMBER.sub("", old), taken) if old in wanted else old)
        own = {
            key: each for key, each in earlier.variables.items() if each.attrs.get("topic") == old
        }
        kept = kept.assign(_named(own, name, result)).assign_attrs({f"{name}_answer": text})
        for file in (file for owner, file in files if owner == old):
            file.replace(file.with_stem(f"answers_{name}"))
    shared = {key: each for key, each in earlier.coords.items() if key in result.coords}
    return kept.assign_coords(shared) if texts else kept


def _digest(result: xr.Dataset) -> str:
    return hashlib.sha256(result["draws"].values.tobytes()).hexdigest()


def _doubts(result: xr.Dataset) -> Facts:
    """A verdict not to trust it, every caution and doubt, and what a line cannot show."""
    facts, stored = [], json.loads(result.attrs["facts"])
    if not result.attrs["trusted"]:
        facts.append(("Caution", f"The inversion's verdict applies: {result.attrs['verdict']}"))
    if outdated := result.attrs.get("outdated"):
        facts.append(("Caution", outdated))
    verdict = result.attrs["verdict"].casefold()
    for topic, text in (*stored["evidence"], *stored["choices"], *stored["reading"]):
        if topic in ("Caution", "Doubt") and text.casefold() not in verdict:
            facts.append((topic, text))
    if result.attrs["surface_line"]:
        facts.append(("Blind spot", _BLIND_SPOTS))
    if "bedrock_depth" in result:
        facts.append(("Blind spot", BLIND_ZONE))
    return facts
