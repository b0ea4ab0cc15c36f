"""How one scenario differs from another, in words, and whether the paper leaves that open."""

import json
from collections.abc import Iterator, Mapping
from pathlib import PurePath
from typing import Any, NamedTuple

import xarray as xr

Settings = Mapping[str, Any]
OPEN, LATE, OTHER = "Choices that the paper leaves open", "Rays that are late", "No open choice"

# Words for each key, and the unit of its value.
OPEN_CHOICES = {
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
_OTHER_KEYS = {
    "synthetic.sigma": ("the assumed σ", "s"),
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


class Variant(NamedTuple):
    """`choice` names what was changed, `change` adds its value, and `keys` says it as config."""

    group: str
    choice: str
    change: str
    keys: str


def describe_variant(baseline: Settings, settings: Settings, late: bool = False) -> Variant:
    """`late` says that its rays are, which the paper rules out."""
    before = dict(_flattened(baseline))
    changed = {key: value for key, value in _flattened(settings) if value != before[key]}
    made = {key: value for key, value in changed.items() if not key.startswith(_EFFORT)}
    if not made:
        words = "shorter runs" if changed else "baseline"
        return Variant(OTHER if changed else OPEN, words, words.capitalize(), words)
    group = (
        OTHER
        if made.keys() - OPEN_CHOICES.keys()
        else LATE
        if late and "dictionary" in made
        else OPEN
    )
    return Variant(
        group,
        " and ".join(words_for(key)[0] for key in made),
        ", ".join(
            f"{title_of(key)}: {in_words(value)} {words_for(key)[1]}".strip()
            for key, value in made.items()
        ),
        ", ".join(f"{key} = {spelled(value)}" for key, value in made.items()),
    )


def labels_of(settings: Mapping[str, Settings]) -> dict[str, str]:
    """Each scenario by how it differs from the first."""
    baseline = next(iter(settings.values()))
    return {name: describe_variant(baseline, each).change for name, each in settings.items()}


def choices_behind(result: xr.Dataset) -> dict[str, Any]:
    """The settings that a result depends on, less those that say how long Monte Carlo runs."""
    settings = json.loads(result.attrs["parameters"])
    chosen = {key: value for key, value in _flattened(settings) if not key.startswith(_EFFORT)}
    return chosen | settings.get("polylines", {})


def in_words(value: Any) -> str:
    return _NAMES.get(PurePath(str(value)).stem, spelled(value))


def words_for(key: str) -> tuple[str, str]:
    """A key in words, and its unit. A key that has no words stands for itself."""
    return (OPEN_CHOICES | _OTHER_KEYS).get(key, (key, ""))


def title_of(key: str) -> str:
    words = words_for(key)[0].removeprefix("the ")
    return words if words_for(key)[0] == key else words[0].upper() + words[1:]


def spelled(value: Any) -> str:
    """A file goes by its name."""
    if isinstance(value, list):
        return f"[{', '.join(map(spelled, value))}]"
    return f"{value:g}" if isinstance(value, float) else PurePath(str(value)).name


def _flattened(settings: Settings) -> Iterator[tuple[str, Any]]:
    for key, value in settings.items():
        if not isinstance(value, Mapping):
            yield key, value
        elif key != "polylines":
            yield from ((f"{key}.{part}", each) for part, each in value.items())
