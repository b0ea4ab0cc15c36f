"""What the draws say besides each cell's velocity, as datasets in the survey's units.

That is the faults of the picks, the structure and its bedrock, and how well each value that the
user knew is met.
"""

import json
from collections import defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from extomo.inference.ensemble import Draws, StructureDraws
from extomo.io.variables import variable
from extomo.problem.effects import COMMON, ellipse
from extomo.problem.ground import FAST, LAYER, SLOW
from extomo.support.arrays import Bools, Floats, Ints
from extomo.survey.model.plan import Plan
from extomo.survey.picks.known import Item
from extomo.survey.result import ABRUPT, INTERVAL, interval_variables

# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps abruptly.
_SURE_INTERFACE = 0.8
# Sharp ground can pass for a common effect, so one is a finding only if this share of draws has it.
_SURE_EFFECT = 0.9
_DRAWS_FOR_DEPTHS = 2000
_CLEARLY_SLOWER = 1.25
_SPAN = 3.29  # of a Gaussian's 90 % interval, in standard deviations


class _Layers(NamedTuple):
    """The depths of some draws' interfaces, and the typical velocities at each.

    A draw's `rock` is the interface that holes found, or else that at which velocity rises most.
    """

    depths: Floats  # (draw, interface, column)
    above: Floats  # (draw, interface)
    beneath: Floats  # (draw, interface)
    rock: Ints  # (draw,)

    def at_rock(self, values: Floats) -> Floats:
        """From `values[draw, interface, ...]`."""
        return values[np.arange(self.rock.size), self.rock]


def fault_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Those that the draws call for. A common one that only most have is named as `unsettled`."""
    likely = {name: share for name, share in draws.effect_shares.items() if share >= 0.5}
    unsettled = [str(n) for n, share in likely.items() if n in COMMON and share < _SURE_EFFECT]
    names, frame, found = likely.keys() - unsettled, plan.picks.frame, {}
    factors = draws.collect(lambda part: part.noise[:, 0])
    if plan.noise_law.scaling == "any" or np.median(factors) > 1:  # else most keep the given errors
        found["noise_scale"] = per_draw(factors, "factor on sigma")
    if "delay" in names:
        delay = draws.effect("delay")[:, 0]
        found["delay"] = per_draw(delay, "delay common to all picks", frame.time_unit)
    if shots := sorted(name for name in names if isinstance(name, int)):
        delays = np.hstack([draws.effect(shot) for shot in shots])
        found["shot_delay"] = per_draw(delays, "delay of a shot's picks", frame.time_unit, "shot")
        found["shot_station"] = variable("shot", np.array(shots), "index of the shot's station")
    if "anisotropy" in names:
        coefficients = draws.effect("anisotropy")
        (ratio, angle), usual = ellipse(coefficients), ellipse(coefficients.mean(axis=0))[1]
        angle = usual + (angle - usual + np.pi / 2) % np.pi - np.pi / 2
        found["anisotropy_ratio"] = per_draw(ratio, "fast over slow velocity")
        label = "angle of the fast axis, from x toward the second coordinate"
        found["anisotropy_angle"] = per_draw(np.degrees(angle), label, "degree")
    if "drift" in names and (drift := plan.effects.drift):
        for name, axis, along in zip(("drift", "drift_y"), "xy", drift.along[:-1], strict=False):
            label = f"distance of a station along {axis} from its given place"
            moved = draws.effect("drift") @ along.toarray()
            found[name] = per_draw(moved, label, frame.length_unit, "station")
    return xr.Dataset(found, attrs={"unsettled": " and ".join(unsettled)} if unsettled else {})


def structure_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Each draw's scales and structure, and the interfaces, if most draws have any."""
    found = {}
    if any(each.name == "field" for each in draws.parts[0].fit.problem.variances.spectra):
        scales = draws.collect(lambda part: part.fit.problem.variances.scales(part.hypers)[:, 0])
        label, unit = "correlation length of the rough field", plan.picks.frame.length_unit
        found["field_amplitude"] = per_draw(scales[:, 0], "rms of the rough field's log slowness")
        found["field_length"] = per_draw(np.sqrt(2) * scales[:, 1], label, unit)
    if plan.method == "linearised":
        return xr.Dataset(found)
    kinds = [part.fit.problem.prior.ground.kinds for part in draws.parts]
    for name, kind, what, is_usual in (
        ("interfaces", LAYER, "interfaces", plan.layout.is_surface),
        ("bodies", SLOW, "slow bodies", not plan.layout.is_surface),
        ("fast_bodies", FAST, "fast bodies", False),
    ):
        counts = np.array([np.sum(each == kind) for each in kinds])[draws.structure]
        if is_usual or counts.any():
            found[name] = variable("draw", counts, f"number of {what} in the draw")
    return xr.Dataset(found | _interface_variables(plan, draws))


def known_findings(plan: Plan, draws: Draws, alone: Draws) -> xr.Dataset:
    """Each known value, beside what the draws from the picks `alone` and the result have for it."""
    known, frame = plan.knowledge, plan.picks.frame
    found: dict[str, xr.Variable] = {}
    length, speed = frame.length_unit, f"{frame.length_unit} {frame.time_unit}-1"
    if holes := known.holes:
        _, at, depth, error, reached = map(np.array, zip(*holes, strict=True))
        both = [_bedrock_at_holes(plan, each) for each in (alone, draws)]
        found |= _compared("hole", (depth, error), both, length, ~reached)
        found |= _placed(plan, "hole", "hole", at)
        found["hole_reached"] = variable("hole", reached, "whether it reached bedrock")
    if logs := known.logs:
        _, at, top, bottom, velocity, error = map(np.array, zip(*logs, strict=True))
        both = [1 / (each.slowness @ known.log_cells.T) for each in (alone, draws)]
        found |= _compared("log", (velocity, error * velocity), both, speed)
        found |= _placed(plan, "log", "logged hole", at)
        for name, depths in (("top", top), ("bottom", bottom)):
            label = f"depth of the interval's {name}"
            found[f"log_{name}"] = variable("log", depths, label, length)
    if regions := known.regions:
        velocity, error = np.transpose([(each.velocity, each.error) for each in regions])
        shares = known.region_cells / known.region_cells.sum(axis=1, keepdims=True)
        own = draws.collect(lambda part: _region_velocities(plan, part, shares))
        both = [1 / (alone.slowness @ shares.T), own]
        found |= _compared("region", (velocity, error * velocity), both, speed)
        corners = [each.corners for each in regions]
        found["region_corners"] = variable("region", [*map(len, corners)], "corners of the region")
        for axis, values in zip("xy", frame.from_plane(np.concatenate(corners)).T, strict=True):
            found[f"region_{axis}"] = variable("region_corner", values, f"{axis} of a corner")
    if plan.layout.is_surface:
        label = "whether the draw has a slow layer beneath a faster one"
        found["hidden_layer"] = per_draw(_has_hidden_layer(plan, draws), label)
    places: dict[str, Sequence[Item]] = {"hole": holes, "log": logs, "region": regions}
    sources = json.dumps({kind: [each.place for each in items] for kind, items in places.items()})
    worse = _chi_square(draws, alone) - _chi_square(alone, alone)
    return xr.Dataset(found, attrs={"known_from": sources, "misfit_from_known": worse})


def per_draw(values: np.ndarray, long_name: str, units: str = "1", dims: str = "") -> xr.Variable:
    """From `values[draw, *dims]`. ArviZ needs an axis of chains, so there is one of length 1."""
    return variable(f"chain draw {dims}", values[None], long_name, units)


def _interface_variables(plan: Plan, draws: Draws) -> dict[str, xr.Variable]:
    """The interfaces of the draws that have the commonest number, and every draw's bedrock."""
    if not (layered := _layered(plan, draws)):
        return {}
    found: dict[str, xr.Variable] = {}
    columns, unit = plan.grid.dims[2:], plan.picks.frame.length_unit
    for name, dims, depths, what in (
        ("interface", f"interface {columns}", layered[0].depths, "each interface"),
        ("bedrock", columns, _bedrock(layered), "the top of bedrock"),
    ):
        ends = np.quantile(depths, (INTERVAL[0], 0.5, INTERVAL[1]), axis=0, method="weibull")
        ends, what = ends.reshape(*ends.shape[:-1], *plan.grid.shape[1:]), f"the depth of {what}"
        found |= interval_variables(f"{name}_depth", dims, ends, f"{what} below ground", unit)
    return found


def _layered(plan: Plan, draws: Draws) -> list[_Layers]:
    """For each number of interfaces, the commonest first. There are none if they are in doubt."""
    by_count: dict[int, list[_Layers]] = defaultdict(list)
    share = 0.0
    for part, own in zip(draws.parts, draws.shares, strict=True):
        if count := np.sum(part.fit.problem.prior.ground.kinds == LAYER):
            expansion, points = part.fit.problem.prior, part.some(round(own * _DRAWS_FOR_DEPTHS))[0]
            above, beneath = plan.prior.interface_velocities(expansion, points)
            rock = np.argmax(beneath - above, axis=1)
            if plan.knowledge.holes:
                rock[:] = expansion.bedrock - 1
            depths = plan.prior.interface_depths(expansion, points)
            by_count[count].append(_Layers(depths, above, beneath, rock))
            share += own
    layered = [_Layers(*map(np.concatenate, zip(*each, strict=True))) for each in by_count.values()]
    layered.sort(key=lambda each: -len(each.depths))
    is_abrupt = share > 0.5 and np.median(layered[0].beneath / layered[0].above, 0).max() > ABRUPT
    return layered if is_abrupt or share >= _SURE_INTERFACE else []


def _bedrock(layered: list[_Layers]) -> Floats:
    """Layers whose rock is only the cover of the commonest have no interface to compare."""
    first, *others = layered
    least = np.median(first.at_rock(np.sqrt(first.above * first.beneath)))
    alike = [first, *(each for each in others if np.median(each.at_rock(each.beneath)) >= least)]
    return np.concatenate([each.at_rock(each.depths) for each in alike])


def _bedrock_at_holes(plan: Plan, draws: Draws) -> Floats:
    """Its depth, shape (draw, hole), or NaN if the draws call for no bedrock."""
    known = plan.knowledge
    if not (layered := _layered(plan, draws)):
        return np.full((1, len(known.holes)), np.nan)
    return _bedrock(layered) @ np.transpose([known.in_columns(hole.at) for hole in known.holes])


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


def _region_velocities(plan: Plan, part: StructureDraws, shares: Floats) -> Floats:
    """Shape (draw, region), from each one's own field, since a small one fills no cell."""
    ground, count = part.fit.problem.prior.ground, len(shares)
    values = [ground.fields(point)[1 - 2 * count :: 2] for point in part.points]
    return 1 / plan.prior.bounded(np.sum(np.array(values) * shares, axis=-1))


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
        label = f"the {what} by the {whose}"
        found |= interval_variables(f"{dim}_{name}", dim, ends, label, unit, missing=missing)
        # The side of the interval that faces the known value sets the spread.
        spread = 2 * np.where(values < middle, middle - lower, upper - middle) / _SPAN
        sigmas = (middle - values) / (np.hypot(errors, spread) if name == "alone" else errors)
        label = f"by how many standard deviations the {whose} exceed the given value"
        sigmas = np.where(is_limit, np.minimum(sigmas, 0), sigmas)
        found[f"{dim}_{name}_conflict"] = variable(dim, sigmas, label, missing=missing)
    return found


def _chi_square(draws: Draws, alone: Draws) -> float:
    """Of the picks at each structure's best fit, in the errors that they have alone."""
    first = alone.parts[0].fit
    sigma, sound = first.scales.sigma(first.problem), 1 - first.scales.wild
    squares = [sound @ (part.fit.residuals / sigma) ** 2 for part in draws.parts]
    return float(draws.shares @ squares)
