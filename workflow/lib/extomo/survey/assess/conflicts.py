"""Each known value, beside what the picks alone predicted for it and what the result has."""

import json
from collections.abc import Sequence

import numpy as np
import xarray as xr

from extomo.inference.draws import Draws, StructureDraws
from extomo.io.variables import variable
from extomo.support.arrays import Bools, Floats
from extomo.survey.assess.findings import bedrock_depths, per_draw
from extomo.survey.model.plan import Plan
from extomo.survey.picks.known import Item
from extomo.survey.result import INTERVAL, interval_variables
from extomo.survey.site.knowledge import Knowledge

_CLEARLY_SLOWER = 1.25
_SPAN = 3.29  # of a Gaussian's 90 % interval, in standard deviations


def known_findings(plan: Plan, draws: Draws, alone: Draws) -> xr.Dataset:
    """`alone` are draws from the picks alone."""
    known, frame = plan.knowledge, plan.picks.frame
    found: dict[str, xr.Variable] = {}
    length, speed = frame.length_unit, f"{frame.length_unit} {frame.time_unit}-1"
    if holes := known.holes:
        _, at, depth, error, reached = map(np.array, zip(*holes, strict=True))
        both = [_at(known, bedrock_depths(plan, each)) for each in (alone, draws)]
        found |= _compared("hole", "depth to bedrock", depth, error, both, length, ~reached)
        found |= _placed(plan, "hole", "hole", at)
        found["hole_reached"] = variable("hole", reached, "whether it reached bedrock")
    if logs := known.logs:
        _, at, top, bottom, velocity, error = map(np.array, zip(*logs, strict=True))
        both = [1 / (each.slowness @ known.log_cells.T) for each in (alone, draws)]
        found |= _compared("log", "velocity", velocity, error * velocity, both, speed)
        found |= _placed(plan, "log", "logged hole", at)
        for name, depths in (("top", top), ("bottom", bottom)):
            found[f"log_{name}"] = variable(
                "log", depths, f"depth of the interval's {name}", length
            )
    if regions := known.regions:
        velocity, error = np.transpose([(each.velocity, each.error) for each in regions])
        shares = known.region_cells / known.region_cells.sum(axis=1, keepdims=True)
        own = draws.collect(lambda part: _region_velocities(plan, part, shares))
        both = [1 / (alone.slowness @ shares.T), own]
        found |= _compared("region", "velocity", velocity, error * velocity, both, speed)
        corners = [each.corners for each in regions]
        found["region_corners"] = variable(
            "region", list(map(len, corners)), "corners of the region"
        )
        for axis, values in zip("xy", frame.from_plane(np.concatenate(corners)).T, strict=True):
            found[f"region_{axis}"] = variable("region_corner", values, f"{axis} of a corner")
    if plan.layout.is_surface:
        label = "whether the draw has a slow layer beneath a faster one"
        found["hidden_layer"] = per_draw(_has_hidden_layer(plan, draws), label)
    places: dict[str, Sequence[Item]] = {"hole": holes, "log": logs, "region": regions}
    return xr.Dataset(
        found,
        attrs={
            "known_from": json.dumps({k: [each.place for each in v] for k, v in places.items()}),
            "misfit_from_known": _chi_square(draws, alone) - _chi_square(alone, alone),
        },
    )


def _has_hidden_layer(plan: Plan, draws: Draws) -> Bools:
    """Whether, in most columns, some cell is clearly slower than one above it: shape (draw,)."""
    by_row = draws.slowness.reshape(len(draws.slowness), plan.grid.shape[0], -1)
    downward = by_row[..., :: -plan.picks.frame.up, :]
    reversal = np.max(downward / np.minimum.accumulate(downward, axis=-2), axis=-2)
    return np.median(reversal, axis=-1) > _CLEARLY_SLOWER


def _placed(plan: Plan, dim: str, what: str, at: Floats) -> dict[str, xr.Variable]:
    """From `at[item, position]`."""
    unit, top = plan.picks.frame.length_unit, f"{plan.grid.axes[-1]} of its top"
    return {
        f"{dim}_{axis}": variable(dim, values, f"{axis} of the {what}", unit)
        for axis, values in zip("xy", at.T, strict=False)
    } | {f"{dim}_ground": variable(dim, plan.knowledge.surface(at), top, unit)}


def _at(known: Knowledge, depths: Floats | None) -> Floats:
    """`depths[draw, column]` at each hole, or NaN if there are none."""
    if depths is None:
        return np.full((1, len(known.holes)), np.nan)
    return depths @ np.transpose([known.in_columns(hole.at) for hole in known.holes])


def _region_velocities(plan: Plan, part: StructureDraws, shares: Floats) -> Floats:
    """Shape (draw, region), from each one's own field, since a small one fills no cell."""
    ground, count = part.fit.problem.prior.ground, len(shares)
    values = [ground.fields(point)[1 - 2 * count :: 2] for point in part.points]
    return 1 / plan.prior.bounded(np.sum(np.array(values) * shares, axis=-1))


def _compared(
    dim: str,
    what: str,
    values: Floats,
    errors: Floats,
    both: Sequence[Floats],
    unit: str,
    is_limit: Bools | bool = False,
) -> dict[str, xr.Variable]:
    """`both` hold the predictions (draw, item) by the picks alone, and by the result."""
    found = {
        f"{dim}_value": variable(dim, values, f"{what}, as given", unit),
        f"{dim}_error": variable(dim, errors, "its standard deviation", unit),
    }
    for name, whose, draws in zip(
        ("alone", "fitted"), ("picks alone", "result"), both, strict=True
    ):
        lower, middle, upper = ends = np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
        label = f"the {what} by the {whose}"
        found |= interval_variables(
            f"{dim}_{name}", dim, ends, label, unit, missing="if it has none"
        )
        # The side of the interval that faces the known value sets the spread.
        spread = 2 * np.where(values < middle, middle - lower, upper - middle) / _SPAN
        sigmas = (middle - values) / (np.hypot(errors, spread) if name == "alone" else errors)
        label = f"by how many standard deviations the {whose} exceed the given value"
        sigmas = np.where(is_limit, np.minimum(sigmas, 0), sigmas)
        found[f"{dim}_{name}_conflict"] = variable(dim, sigmas, label, missing="if it has none")
    return found


def _chi_square(draws: Draws, alone: Draws) -> float:
    """Of the picks at each structure's best fit, in the errors that they have alone."""
    first = alone.parts[0].fit
    sigma, sound = first.scales.sigma(first.problem), 1 - first.scales.wild
    squares = [sound @ (part.fit.residuals / sigma) ** 2 for part in draws.parts]
    return float(draws.shares @ squares)
