"""What the draws say besides each cell's velocity, as datasets in the survey's units.

That is their structures, and how well each value that the user knew is met.
"""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from scipy.ndimage import label

from extomo.inference.ensemble import Draws
from extomo.io.variables import variable
from extomo.support.arrays import Bools, Floats
from extomo.survey.assess.refractors import bedrock_depths, interface_counts
from extomo.survey.model.plan import Plan
from extomo.survey.picks.known import Item
from extomo.survey.result import INTERVAL, interval_variables

_CLEARLY_SLOWER = 1.25
_MOST_CHI2 = 25.0  # of one pick
_SPAN = 3.29  # of a Gaussian's 90 % interval, in standard deviations


def structure_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Each draw's rough field, and how many interfaces and bodies it has."""
    found, variances, prior = {}, draws.problem.variances, plan.prior
    if any(each.name == "field" for each in variances.spectra):
        scales = variances.scales(draws.hypers)[:, 0]
        words, unit = "correlation length of the rough field", plan.picks.frame.length_unit
        found["field_amplitude"] = per_draw(scales[:, 0], "rms of the rough field's log slowness")
        found["field_length"] = per_draw(np.sqrt(2) * scales[:, 1], words, unit)
    if plan.method == "linearised":
        return xr.Dataset(found)
    if plan.layout.is_surface:
        found["interfaces"] = variable(
            "draw", interface_counts(plan, draws), "number of interfaces in the draw"
        )
    for name, kind in (("bodies", "slow"), ("fast_bodies", "fast")):
        within = (prior.field(f"{kind} rim", draws.points) > 0) & plan.layout.inside
        counts = np.array([label(each.reshape(plan.grid.shape))[1] for each in within])
        found[name] = variable("draw", counts, f"number of {kind} bodies in the draw")
    return xr.Dataset(found)


def known_findings(plan: Plan, draws: Draws, alone: Draws, reach: float) -> xr.Dataset:
    """Each known value, beside what the draws from the picks `alone` and the result have for it."""
    known, frame = plan.knowledge, plan.picks.frame
    found: dict[str, xr.Variable] = {}
    length, speed = frame.length_unit, f"{frame.length_unit} {frame.time_unit}-1"
    if holes := known.holes:
        _, at, depth, error, reached = map(np.array, zip(*holes, strict=True))
        both = [
            _bedrock_at_holes(plan, plan.for_picks_alone(), alone, reach),
            _bedrock_at_holes(plan, plan, draws, reach),
        ]
        found |= _compared("hole", (depth, error), both, length, ~reached)
        found |= _placed(plan, "hole", "hole", at)
        found["hole_reached"] = variable("hole", reached, "whether it reached bedrock")
    if logs := known.logs:
        _, at, top, bottom, velocity, error = map(np.array, zip(*logs, strict=True))
        both = [1 / (each.slowness @ known.log_cells.T) for each in (alone, draws)]
        found |= _compared("log", (velocity, error * velocity), both, speed)
        found |= _placed(plan, "log", "logged hole", at)
        for name, depths in (("top", top), ("bottom", bottom)):
            words = f"depth of the interval's {name}"
            found[f"log_{name}"] = variable("log", depths, words, length)
    if regions := known.regions:
        velocity, error = np.transpose([(each.velocity, each.error) for each in regions])
        shares = known.region_cells / known.region_cells.sum(axis=1, keepdims=True)
        both = [1 / (alone.slowness @ shares.T), _region_velocities(plan, draws, shares)]
        found |= _compared("region", (velocity, error * velocity), both, speed)
        corners = [each.corners for each in regions]
        found["region_corners"] = variable("region", [*map(len, corners)], "corners of the region")
        for axis, values in zip("xy", frame.from_plane(np.concatenate(corners)).T, strict=True):
            found[f"region_{axis}"] = variable("region_corner", values, f"{axis} of a corner")
    if plan.layout.is_surface:
        words = "whether the draw has a slow layer beneath a faster one"
        found["hidden_layer"] = per_draw(_has_hidden_layer(plan, draws), words)
    places: dict[str, Sequence[Item]] = {"hole": holes, "log": logs, "region": regions}
    sources = json.dumps({kind: [each.place for each in items] for kind, items in places.items()})
    worse = _chi_square(draws, alone) - _chi_square(alone, alone)
    return xr.Dataset(found, attrs={"known_from": sources, "misfit_from_known": worse})


def per_draw(values: np.ndarray, long_name: str, units: str = "1", dims: str = "") -> xr.Variable:
    """From `values[draw, *dims]`. ArviZ needs an axis of chains, so there is one of length 1."""
    return variable(f"chain draw {dims}", values[None], long_name, units)


def _bedrock_at_holes(plan: Plan, drawn_for: Plan, draws: Draws, reach: float) -> Floats:
    """Its depth, shape (draw, hole), or NaN if the draws call for no bedrock."""
    known = plan.knowledge
    if (depths := bedrock_depths(drawn_for, draws, reach)) is None:
        return np.full((1, len(known.holes)), np.nan)
    return depths @ np.transpose([known.in_columns(hole.at) for hole in known.holes])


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


def _region_velocities(plan: Plan, draws: Draws, shares: Floats) -> Floats:
    """Shape (draw, region), from each one's own field, since a small one fills no cell."""
    values = [plan.prior.field(f"region {at}", draws.points) @ own for at, own in enumerate(shares)]
    return 1 / plan.prior.bounded(np.transpose(values))


def _compared(
    dim: str, given: Sequence[Floats], both: Sequence[Floats], unit: str, is_limit: Any = False
) -> dict[str, xr.Variable]:
    """The values `given` and their errors, beside `both` predictions of shape (draw, item).

    Those are by the picks alone, and by the result. A value that `is_limit` is only the least.
    """
    (values, errors), what = given, "depth to bedrock" if dim == "hole" else "velocity"
    found = {
        f"{dim}_value": variable(dim, values, f"{what}, as given", unit),
        f"{dim}_error": variable(dim, errors, "its standard deviation", unit),
    }
    missing = "if it has none"
    for name, whose, draws in (("alone", "picks alone", both[0]), ("fitted", "result", both[1])):
        lower, middle, upper = ends = np.quantile(draws, [INTERVAL[0], 0.5, INTERVAL[1]], axis=0)
        words = f"the {what} by the {whose}"
        found |= interval_variables(f"{dim}_{name}", dim, ends, words, unit, missing=missing)
        # The side of the interval that faces the known value sets the spread.
        spread = 2 * np.where(values < middle, middle - lower, upper - middle) / _SPAN
        sigmas = (middle - values) / (np.hypot(errors, spread) if name == "alone" else errors)
        words = f"by how many standard deviations the {whose} exceed the given value"
        sigmas = np.where(is_limit, np.minimum(sigmas, 0), sigmas)
        found[f"{dim}_{name}_conflict"] = variable(dim, sigmas, words, missing=missing)
    return found


def _chi_square(draws: Draws, alone: Draws) -> float:
    """Of the picks about their mean prediction, in the errors that they have alone."""
    problem, sigma = alone.problem, alone.fit.scales.sigma(alone.problem)
    residuals = (problem.survey.times - draws.data[:, problem.picks].mean(axis=0)) / sigma
    return float(np.minimum(residuals**2, _MOST_CHI2).sum())
