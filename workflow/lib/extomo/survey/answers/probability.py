"""`--slower-than` and `--faster-than`: the chance at each cell, and the area or volume."""

from functools import partial

import numpy as np
import xarray as xr

from extomo.io.variables import variable
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.words import interval_in_words
from extomo.survey.answers.answer import (
    Answer,
    Region,
    speed_in_words,
    velocity_draws,
    widened_interval,
    with_margins,
)
from extomo.survey.answers.drawing import probability_figure
from extomo.survey.output.export import cell_positions
from extomo.survey.result import interval_variables

_MARGIN = 0.5  # near the best interval score on the surveys of `benchmarks/answers.py --tuning`
_MUCH = 0.1  # a share of the region that is not seen, or of the answer that comes from there


def probability(
    result: xr.Dataset, faster_than: float | None, slower_than: float | None, region: Region
) -> Answer:
    """With both velocities, it is of the ground between them."""
    if faster_than and slower_than and faster_than >= slower_than:
        raise InputError("--faster-than: must be less than --slower-than, if both are given")
    seen, asked = result["seen"].values, region.sizes > 0
    grounds = np.array(with_margins(velocity_draws(result), _MARGIN))
    meets = (grounds > (faster_than or 0)) & (grounds[::-1] < (slower_than or np.inf))
    holds = meets[1]  # between those that surely do, and those that may
    limits = {word: at for word, at in (("faster", faster_than), ("slower", slower_than)) if at}
    what = " and ".join(f"{word} than {speed_in_words(result, at)}" for word, at in limits.items())
    chance = np.where(asked, holds.mean(axis=0), np.nan)
    whole, in_sight = (
        meets.reshape(3, len(holds), -1) @ sizes.ravel()
        for sizes in (region.sizes, region.sizes * seen)
    )
    name, axes = "volume" if "z" in result.dims else "area", seen.ndim
    unit, dims = result.attrs["length_unit"], " ".join(map(str, result["velocity_mean"].dims))
    variables = {
        "probability": variable(dims, chance, f"chance of being {what}", missing="elsewhere"),
        "seen": variable(dims, seen, "whether the survey sees the cell"),
        "covered": variable("", region.covered, "share of the region that the result covers"),
    }
    for stem, values, label, units in (
        (name, whole, f"{name} that is {what}", f"{unit}{axes}"),
        (f"seen_{name}", in_sight, f"{name} of seen ground that is {what}", f"{unit}{axes}"),
        ("share", whole / region.sizes.sum(), f"share of the region that is {what}", "1"),
    ):
        variables |= interval_variables(stem, "", widened_interval(values), f"the {label}", units)

    power = f"{unit}{'²³'[axes - 2]}"
    is_object = "outline_x" in result and axes == 2
    of = "that region" if region.words else "the section" if is_object else "the model"
    size = widened_interval(whole)
    words = (
        f"The {name} {what}{region.words} is {interval_in_words(size, power)}, or "
        f"{interval_in_words(100 * size / region.sizes.sum(), '%')} of {of}. "
        f"{np.mean(whole[1] > 0):.0%} of the draws have some."
    )
    facts = [("Answer", words)]
    if region.covered < 1:
        covers = f"The result covers only {region.covered:.0%} of the region"
        facts.append(("Caution", f"{covers}. It says nothing of the rest, so this is no total."))
    if caution := _caution(region, seen, whole, in_sight, power):
        facts.append(("Caution", caution))
    table = cell_positions(result) | {"probability": chance, "seen": seen.astype(int)}
    return Answer(
        "probability",
        f"Where is the ground {what}{region.words}?",
        facts,
        variables,
        {heading: values[asked] for heading, values in table.items()},
        partial(probability_figure, result, holds.mean(axis=0), what, region),
        whole[1, :, None],
    )


def _caution(region: Region, seen: Bools, whole: Floats, in_sight: Floats, power: str) -> str:
    """If unseen ground adds much to the answer, or could hide much."""
    unseen = region.sizes[~seen].sum() / region.sizes.sum()
    added = widened_interval(whole - in_sight)[2]
    if unseen > 1 - _MUCH:
        return "The rays hardly reach this region, so the answer rests on the prior, not the picks."
    if added > _MUCH * widened_interval(whole)[2]:
        return (
            f"The rays do not see {unseen:.0%} of the region, where the answer rests on the "
            f"prior. In the rest, it is {interval_in_words(widened_interval(in_sight), power)}."
        )
    if unseen > _MUCH:
        return f"The rays do not see {unseen:.0%} of the region. There the answer is the prior's."
    return ""
