"""`--at`: what a borehole would find."""

import json
from collections.abc import Sequence
from functools import partial

import numpy as np
import xarray as xr

from extomo.io.variables import grid_from, is_map, up_of, variable
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.words import interval_in_words, rounded, significant
from extomo.survey.answers.answer import Answer, Region, velocity_draws
from extomo.survey.answers.drawing import borehole_figure
from extomo.survey.result import ENDS, ends_of, interval, interval_variables, velocity_unit_of

_DEPTHS_NAMED = 4


def borehole(result: xr.Dataset, at: Sequence[float], region: Region) -> Answer:
    """Velocity against depth in the column at x, or x and y. On a map, it is that of one cell."""
    on_map, up = is_map(result), up_of(result)
    grid, shown, unit = grid_from(result), velocity_unit_of(result), result.attrs["length_unit"]
    column = (np.newaxis if on_map else slice(None, None, -up), *_indices(result, at))
    draws, seen = velocity_draws(result)[:, *column], result["seen"].values[column]
    if not region.sizes[column].any():
        raise InputError(f"--at: lies outside the ground{region.words or ' within the outline'}")
    # The stored ends allow for an edge within the cell.
    lower, upper = (result[f"velocity_{end}"].values[column] for end in ("lower", "upper"))
    ends = np.array([lower, np.clip(interval(draws)[1], lower, upper), upper])
    edges = np.zeros(2) if on_map else grid.depth_edges(up)
    if not (on_map or result.attrs["surface_line"]) and up < 0:  # as the holes count depth
        edges = grid.edges[0]
    depths, own_unit = (edges[:-1] + edges[1:]) / 2, result["velocity_mean"].attrs["units"]
    variables = interval_variables(
        "borehole_velocity", "borehole_depth", ends, "velocity", own_unit, missing="outside"
    ) | {
        "borehole_depth": variable("borehole_depth", depths, "depth in the borehole", unit),
        "borehole_seen": variable("borehole_depth", seen, "whether the survey sees that depth"),
    }
    names = ("lon", "lat") if "lon" in result.dims else "xy"
    place = ", ".join(f"{name} {each:.10g}" for name, each in zip(names, at, strict=False))
    words = f"At {place}, the velocity is {_log_in_words(result, depths, ends, seen)}."
    rock = _bedrock(result, column[1:])
    if rock is not None:
        words += f" Bedrock is at {interval_in_words(rock, unit)}."
    facts = [("Answer", words)]
    if rock is None and not on_map:
        facts.append(("Bedrock", _why_no_bedrock(result)))
    if not seen.any():
        facts.append(("Caution", "No rays see this place, so that rests on the prior."))
    elif not seen[-1]:
        deepest = significant(edges[1:][seen][-1], 2)
        facts.append(("Caution", f"Below {deepest} {unit}, the table rests on the prior."))
    heading = shown.name.replace("/", "_per_")
    table = {f"depth_{unit}": depths} | {
        f"velocity{end}_{heading}": shown.factor * values
        for end, values in zip(ENDS, ends, strict=True)
    }
    return Answer(
        "borehole",
        f"What lies at {place}?",
        facts,
        variables,
        table | {"seen": seen.astype(int)},
        partial(borehole_figure, result, edges, ends, draws, seen, rock, place),
        np.log(draws[:, seen if seen.any() else np.isfinite(draws[0])]),
    )


def _indices(result: xr.Dataset, at: Sequence[float]) -> list[int]:
    """Along the last axes of the cells."""
    axes = "xy" if is_map(result) or "z" in result.dims else "x"
    if len(at) != len(axes):
        raise InputError(f"--at: this result needs {' and '.join(axes.upper())}, and no more")
    found = []
    for axis, place in zip(axes, at, strict=True):
        edges = result[f"{axis}_edge"].values
        if not edges[0] <= place <= edges[-1]:
            first, last = (rounded(each, np.diff(edges).mean()) for each in edges[[0, -1]])
            raise InputError(f"--at: {axis} {place:.10g} is outside the model, {first} to {last}")
        found.append(int(np.searchsorted(edges[1:-1], place, "right")))
    return found[::-1]


def _bedrock(result: xr.Dataset, column: tuple) -> Floats | None:
    if "bedrock_depth" not in result or not result["bedrock_constrained"].values[column]:
        return None
    return ends_of(result, "bedrock_depth")[:, *column]


def _why_no_bedrock(result: xr.Dataset) -> str:
    if "bedrock_depth" in result:
        return "None is given here: the picks call for it, but do not fix its depth at this place."
    if found := dict(json.loads(result.attrs["facts"])["found"]).get("Bedrock"):
        return f"{found[0].upper()}{found[1:]}."
    return "None is given: only the ensemble, under a line or an array, looks for it."


def _log_in_words(result: xr.Dataset, depths: Floats, ends: Floats, seen: Bools) -> str:
    shown = velocity_unit_of(result)
    if is_map(result):
        return interval_in_words(shown.factor * ends[:, 0], shown.name)
    layers = np.flatnonzero(seen if seen.any() else np.isfinite(ends[1]))
    evenly = np.linspace(depths[layers[0]], depths[layers[-1]], _DEPTHS_NAMED)
    named = np.unique(layers[np.abs(depths[layers] - evenly[:, None]).argmin(axis=1)])
    return "; ".join(
        f"{interval_in_words(shown.factor * ends[:, layer], shown.name)} at "
        f"{significant(depths[layer], 2)} {result.attrs['length_unit']}"
        for layer in named.tolist()
    )
