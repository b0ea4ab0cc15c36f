"""How one scenario differs from another, in words, and whether the paper leaves that open."""

from collections.abc import Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

from extomo.paper.panels import Results
from extomo.paper.tables.writing import Record

Gathered = Mapping[str, Results]  # `results[scenario][name]`
Settings = Mapping[str, Record]  # `settings[scenario][key]`, with the baseline first

OPEN, LATE, OTHER = "Choices that the paper leaves open", "Rays that are late", "No open choice"
GROUPS = (OPEN, LATE, OTHER)
# Words for each key, and the unit of its value.
_OPEN_CHOICES = {
    "dictionary": ("the 61 rays", ""),
    "selection.set": ("the set of 61 rays", ""),
    "template.station_inset": ("the template's stations", "cells in"),
    "template.tie_tolerance": ("the tolerance of a tie", "s"),
    "box_weights": ("the boxes' weights", ""),
    "six_data.offsets": ("the toy's pairs", "cells"),
    "synthetic.anomaly_radius": ("the disc's radius", "km"),
    "synthetic.ring_radius": ("the ring's radius", "km"),
    "synthetic.ring_angle": ("the ring's angle", "°"),
    "synthetic.noise": ("noise in the times", "s"),
    "rays.tracer": ("the ray tracer", ""),
    "fmm.intervals": ("the marching mesh", "a cell"),
    "fmm.field": ("the marching field", ""),
    "mcmc.step": ("the Metropolis step", "s/km"),
}
_WORDS = _OPEN_CHOICES | {
    "synthetic.sigma": ("the assumed σ", "s"),
    "synthetic.stations": ("the stations", ""),
    "template.cells": ("the template's cells", "a side"),
    "synthetic.model": ("the true model", ""),
    "synthetic.anomaly_slowness": ("the disc's slowness", "s/km"),
    "seed": ("the seed", ""),
}
# Words for the values that are names, less any suffix of a file.
_NAMES = {
    "paper_fit": "fitted to the paper's statistics",
    "regular": "drawn by a simple rule",
    "graph": "shortest paths",
    "fmm": "fast marching",
    "volume": "by volume alone",
    "discs": "two discs",
}
# How long Monte Carlo runs is no choice about the method.
_EFFORT = ("weighting.", "exact.", "fmm_converged.", "mcmc.steps", "mcmc.burn_in", "mcmc.thin")


class Variation(NamedTuple):
    """How a scenario differs from the baseline. Its `group` is one of the `GROUPS`.

    `choice` names what was changed, `label` adds its value, and `change` says it as config.
    """

    group: str
    choice: str
    label: str
    change: str


def describe_variant(settings: Settings, scenario: str, late: bool = False) -> Variation:
    """A scenario against the first. `late` says that its rays are, which the paper rules out."""
    before, own = flattened(next(iter(settings.values()))), flattened(settings[scenario])
    made = choices_in({key: value for key, value in own.items() if value != before[key]})
    if not made:
        group, words = (OPEN, "baseline") if own == before else (OTHER, "shorter runs")
        return Variation(group, words, words.capitalize(), words)
    group = LATE if late and "dictionary" in made else OPEN
    choice = " and ".join(_WORDS[key][0] if key in _WORDS else key for key in made)
    label = ", ".join(f"{title_of(k)}: {in_words(v)} {unit_of(k)}".strip() for k, v in made.items())
    change = ", ".join(f"{key} = {spelled(value)}" for key, value in made.items())
    return Variation(group if made.keys() <= _OPEN_CHOICES.keys() else OTHER, choice, label, change)


def flattened(settings: Record) -> dict[str, Any]:
    """By their dotted keys, and without the `polylines` that were read from the ray files."""
    flat = {}
    for key, value in settings.items():
        if not isinstance(value, Mapping):
            flat[key] = value
        elif key != "polylines":
            flat |= {f"{key}.{part}": each for part, each in value.items()}
    return flat


def choices_in(flat: Record) -> dict[str, Any]:
    """Flattened settings, less those that say how long Monte Carlo runs."""
    return {key: value for key, value in flat.items() if not key.startswith(_EFFORT)}


def in_words(value: Any) -> str:
    """The value of a setting, as a reader would say it."""
    return _NAMES.get(PurePath(str(value)).stem, spelled(value))


def title_of(key: str) -> str:
    """A key as a heading. One that has no words stands for itself."""
    words = _WORDS[key][0].removeprefix("the ") if key in _WORDS else ""
    return words[:1].upper() + words[1:] or key


def unit_of(key: str) -> str:
    """The unit of a key's value, if it has one."""
    return _WORDS[key][1] if key in _WORDS else ""


def spelled(value: Any) -> str:
    """As in a config file, but a file goes by its name."""
    if isinstance(value, list):
        return f"[{', '.join(map(spelled, value))}]"
    return f"{value:g}" if isinstance(value, float) else PurePath(str(value)).name
