"""`--depth-to`: how far down the ground first reaches a velocity."""

from functools import partial

import numpy as np
import xarray as xr

from extomo.geometry.coverage import under_spread
from extomo.io.variables import geometry_from, grid_from, is_map, up_of, variable
from extomo.support.arrays import Bools, Floats
from extomo.support.errors import InputError
from extomo.support.words import Facts, interval_in_words, significant
from extomo.survey.answers.answer import Answer, Region, speed_in_words, velocity_draws
from extomo.survey.answers.drawing import depth_figure
from extomo.survey.depths import first_depths
from extomo.survey.output.export import depth_columns
from extomo.survey.result import columns_in_words, interval, interval_variables


def depth_to(result: xr.Dataset, velocity: float, region: Region) -> Answer:
    """Below the ground, or below the top of the grid where there is no line or array."""
    if is_map(result):
        raise InputError("--depth-to: a map has no depth; ask --faster-than instead")
    grid, up, unit = grid_from(result), up_of(result), result.attrs["length_unit"]
    edges, asked = grid.depth_edges(up), region.columns
    draws = first_depths(velocity_draws(result)[:, ::-up], edges, velocity)
    # Between holes, the grid need not start at the ground, and their depths are the usual ones.
    has_datum = not result.attrs["surface_line"] and up < 0
    top = float(grid.edges[0][0]) if has_datum else 0.0
    ends = np.where(asked, interval(draws), np.nan)
    reached = np.where(asked, np.isfinite(draws).mean(axis=0), np.nan)
    decided = _decided(result, ends, edges)
    speed, dims = speed_in_words(result, velocity), grid.dims[2:]
    missing = "outside the region, and where too few draws reach the velocity"
    what, outside = f"the depth to {speed}", "outside the region"
    variables = interval_variables("depth_to", dims, top + ends, what, unit, missing=missing) | {
        "depth_to_reached": variable(dims, reached, "share of draws reaching it", missing=outside),
        "depth_to_constrained": variable(dims, decided, "whether the picks decide the depth"),
    }
    table = depth_columns(result, xr.Dataset(variables), "depth_to") | {"reached": reached}
    capped = top + np.minimum(draws, edges[-1])
    return Answer(
        "depth_to",
        f"How deep is {speed}{region.words}?",
        _in_words(result, speed, top + draws, asked, decided),
        variables,
        {heading: values[asked] for heading, values in table.items()},
        partial(depth_figure, result, ends, decided, speed, region),
        capped[:, decided if decided.any() else asked],
    )


def _decided(result: xr.Dataset, ends: Floats, edges: Floats) -> Bools:
    """The columns that are seen from the top down to the depth, whose interval has two ends."""
    is_closed = np.isfinite(ends[2])
    if result.attrs["surface_line"]:
        near = under_spread(grid_from(result), geometry_from(result).stations)
        return is_closed & (ends[1] <= result["investigation_depth"].values) & near
    seen = result["seen"].values[:: -up_of(result)]
    layer = np.searchsorted(edges[1:-1], np.nan_to_num(ends[1]))
    return is_closed & np.take_along_axis(seen, layer[None], 0)[0]


def _in_words(
    result: xr.Dataset, speed: str, depths: Floats, asked: Bools, decided: Bools
) -> Facts:
    unit, rest = result.attrs["length_unit"], asked & ~decided
    never = rest & (np.isfinite(depths).mean(axis=0) < 0.5)
    if decided.any():
        medians = interval(own := depths[:, decided])[1]
        span = " to ".join(dict.fromkeys(significant(at, 2) for at in (min(medians), max(medians))))
        average = interval(np.minimum(own, own[np.isfinite(own)].max()).mean(axis=1))
        words = (
            f"The ground first reaches {speed} at a depth of {span} {unit}, "
            f"{columns_in_words(result, decided)}. The average depth is "
            f"{interval_in_words(average, unit)}."
        )
    elif never[asked].all():
        words = f"Most draws do not reach {speed} anywhere in the model."
    else:
        words = f"The picks do not fix the depth to {speed}."
    if not rest.any():
        return [("Answer", words)]
    caution = (
        f"In {rest.sum():,} of {asked.sum():,} columns the answer rests on the prior, not on the "
        "picks: it lies beyond what the rays see."
    )
    if decided.any() and never.any():
        caution += f" In {never.sum():,}, most draws never reach it."
    return [("Answer", words), ("Caution", caution)]
