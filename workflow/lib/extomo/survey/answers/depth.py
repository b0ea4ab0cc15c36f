"""`--depth-to`: how far down the ground first reaches a velocity."""

from functools import partial

import numpy as np
import xarray as xr

from extomo.geometry.coverage import under_spread
from extomo.io.variables import geometry_from, grid_from, is_map, up_of, variable
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.errors import InputError
from extomo.support.words import Facts, interval_in_words, significant
from extomo.survey.answers.answer import (
    Answer,
    Region,
    speed_in_words,
    velocity_draws,
    widened_interval,
    with_margins,
)
from extomo.survey.answers.drawing import depth_figure
from extomo.survey.output.export import depth_columns
from extomo.survey.result import ABRUPT, columns_in_words, interval_variables

_MARGIN = 0.2  # set on the surveys of `benchmarks/answers.py --tuning`


def first_depths(velocities: Floats, edges: Floats, velocity: float) -> Floats:
    """Where each draw first reaches a `velocity`: shape (draw, *columns), and infinite if never.

    `velocities[draw, layer, ...]` start from the top, and `edges[layer + 1]` are the layers'
    depths. Log velocity is taken to be linear between the layers' middles, except at a contact.
    """
    middles, excess = (edges[:-1] + edges[1:]) / 2, np.log(velocities / velocity)
    first = (excess >= 0).argmax(axis=1)
    before = np.maximum(first - 1, 0)
    short, over = (np.take_along_axis(excess, at[:, None], 1)[:, 0] for at in (before, first))
    share = np.divide(short, short - over, out=np.zeros_like(short), where=first > 0)
    depths = np.where(first > 0, middles[before] + share * (middles[first] - middles[before]), 0)
    contact, above, beneath = _contacts_near(first, velocities)
    at_contact = (
        (first > 0) & (beneath > ABRUPT * above) & (above < velocity) & (velocity < beneath)
    )
    depths = np.where(at_contact, np.interp(contact, np.arange(edges.size), edges), depths)
    return np.where(over >= 0, depths, np.inf)


def _contacts_near(edge: Ints, velocities: Floats) -> tuple[Floats, Floats, Floats]:
    """The sharpest rise within a layer of each `edge[draw, ...]`, taken as one step.

    Gives its place, counted in layers, and the velocities just above and beneath it. An interface
    blends the root of slowness in up to two cells. So it lies at the centroid of that root's falls
    across three edges, less the trends beyond them. In a gradient, the trends leave no step.
    """
    roots = velocities**-0.5
    falls = -np.diff(roots, axis=1, append=roots[:, -1:])

    def at(values: Floats, layer: Ints) -> Floats:
        return np.take_along_axis(values, layer.clip(0, values.shape[1] - 1)[:, None], 1)[:, 0]

    edge = edge - 1 + np.argmax([at(falls, edge - 1 + step) for step in (-1, 0, 1)], axis=0)
    over, upper, middle, lower, under = (at(falls, edge - 1 + step) for step in range(-2, 3))
    excess = np.maximum([upper - over, middle - (over + under) / 2, lower - under], 1e-12)
    above, beneath = at(roots, edge - 2) - 1.5 * over, at(roots, edge + 1) + 1.5 * under
    return edge + (excess[2] - excess[0]) / excess.sum(axis=0), above**-2.0, beneath**-2.0


def depth_to(result: xr.Dataset, velocity: float, region: Region) -> Answer:
    """Below the ground, or below the top of the grid where there is no line or array."""
    if is_map(result):
        raise InputError("--depth-to: a map has no depth; ask --faster-than instead")
    grid, up, unit = grid_from(result), up_of(result), result.attrs["length_unit"]
    edges, asked = grid.depth_edges(up), region.columns
    grounds = with_margins(velocity_draws(result)[:, ::-up], _MARGIN)[::-1]
    least, draws, most = (first_depths(each, edges, velocity) for each in grounds)
    depths = np.array([np.minimum(least, draws), draws, np.maximum(most, draws)])
    # Between holes, the grid need not start at the ground, and their depths are the usual ones.
    has_datum = not result.attrs["surface_line"] and up < 0
    top = float(grid.edges[0][0]) if has_datum else 0.0
    ends = np.where(asked, widened_interval(depths), np.nan)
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
        _in_words(result, speed, top + depths, asked, decided),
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
    never = rest & (np.isfinite(depths[1]).mean(axis=0) < 0.5)
    if decided.any():
        medians = widened_interval(own := depths[:, :, decided])[1]
        span = " to ".join(dict.fromkeys(significant(at, 2) for at in (min(medians), max(medians))))
        average = widened_interval(np.minimum(own, own[np.isfinite(own)].max()).mean(axis=2))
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
