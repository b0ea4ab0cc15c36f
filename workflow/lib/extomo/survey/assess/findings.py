"""What the draws say besides each cell's velocity: faults of the picks, structure, and bedrock."""

from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.inference.draws import Draws, StructureDraws
from extomo.io.variables import variable
from extomo.problem.effects import COMMON, ellipse
from extomo.problem.ground import FAST, LAYER, SLOW
from extomo.support.arrays import Floats, Ints
from extomo.survey.model.plan import Plan
from extomo.survey.result import ABRUPT, INTERVAL, interval_variables

# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps abruptly.
_SURE_INTERFACE = 0.8
# Sharp ground can pass for a common effect, so one is a finding only if this share of draws has it.
_SURE_EFFECT = 0.9
_DRAWS_FOR_DEPTHS = 2000


def per_draw(values: np.ndarray, long_name: str, units: str = "1", dims: str = "") -> xr.Variable:
    """From `values[draw, *dims]`. ArviZ needs an axis of chains, so there is one of length 1."""
    return variable(f"chain draw {dims}", values[None], long_name, units)


def fault_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Those that the draws call for. A common one that only most have is named as `unsettled`."""
    likely = {name: share for name, share in draws.effect_shares.items() if share >= 0.5}
    unsettled = [str(n) for n, share in likely.items() if n in COMMON and share < _SURE_EFFECT]
    names, frame, found = likely.keys() - unsettled, plan.picks.frame, {}
    if (factors := draws.noise_factors) is not None:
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


def bedrock_depths(plan: Plan, draws: Draws) -> Floats | None:
    """Below ground, shape (draw, column), if the draws call for bedrock."""
    layered = _layered(plan, draws)
    return _bedrock(layered) if layered else None


def _layered(plan: Plan, draws: Draws) -> list["_Layers"]:
    """For each number of interfaces, the commonest first. There are none if they are in doubt."""
    by_count: dict[int, list[_Layers]] = defaultdict(list)
    share = 0.0
    for part, own in zip(draws.parts, draws.shares, strict=True):
        if count := np.sum(part.fit.problem.prior.ground.kinds == LAYER):
            by_count[count].append(_Layers.of(plan, part, round(own * _DRAWS_FOR_DEPTHS)))
            share += own
    layered = [_Layers(*map(np.concatenate, zip(*each, strict=True))) for each in by_count.values()]
    layered.sort(key=lambda each: -len(each.depths))
    is_abrupt = share > 0.5 and np.median(layered[0].beneath / layered[0].above, 0).max() > ABRUPT
    return layered if is_abrupt or share >= _SURE_INTERFACE else []


def _bedrock(layered: list["_Layers"]) -> Floats:
    """Layers whose rock is only the cover of the commonest have no interface to compare."""
    first, *others = layered
    least = np.median(first.at_rock(np.sqrt(first.above * first.beneath)))
    alike = [first, *(each for each in others if np.median(each.at_rock(each.beneath)) >= least)]
    return np.concatenate([each.at_rock(each.depths) for each in alike])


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


class _Layers(NamedTuple):
    """The depths of some draws' interfaces, and the typical velocities at each.

    A draw's `rock` is the interface that holes found, or else that at which velocity rises most.
    """

    depths: Floats  # (draw, interface, column)
    above: Floats  # (draw, interface)
    beneath: Floats  # (draw, interface)
    rock: Ints  # (draw,)

    @classmethod
    def of(cls, plan: Plan, part: StructureDraws, most: int) -> Self:
        prior, expansion, points = plan.prior, part.fit.problem.prior, part.some(most)[0]
        above, beneath = prior.interface_velocities(expansion, points)
        rock = np.argmax(beneath - above, axis=1)
        if plan.knowledge.holes:
            rock[:] = expansion.bedrock - 1
        return cls(prior.interface_depths(expansion, points), above, beneath, rock)

    def at_rock(self, values: Floats) -> Floats:
        """From `values[draw, interface, ...]`."""
        return values[np.arange(self.rock.size), self.rock]
