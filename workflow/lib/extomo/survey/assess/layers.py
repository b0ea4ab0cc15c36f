"""What the draws say of the ground's structure: its interfaces, bodies, scales and bedrock."""

from collections import defaultdict
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.inference.draws import Draws, Part
from extomo.io.variables import variable
from extomo.problem.ground import FAST, LAYER, SLOW
from extomo.support.arrays import Floats, Ints
from extomo.survey.assess.predictions import INTERVAL
from extomo.survey.model.plan import Plan
from extomo.survey.model.prior import ABRUPT

# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps abruptly.
_SURELY = 0.8
_DRAWS_FOR_DEPTHS = 2000


def structure_findings(plan: Plan, draws: Draws) -> xr.Dataset:
    """Each draw's structure and scales, and the interfaces, if most draws have any."""
    if not (prior := plan.adaptive_prior):
        return xr.Dataset()
    found = _scale_variables(plan, draws)
    if plan.method == "linearised":
        return xr.Dataset(found)
    kinds = [part.fit.problem.prior.ground.kinds for part in draws.parts]
    for name, kind, what, is_usual in (
        ("interfaces", LAYER, "interfaces", prior.view == "line"),
        ("bodies", SLOW, "slow bodies", prior.view != "line"),
        ("fast_bodies", FAST, "fast bodies", False),
    ):
        counts = np.array([np.sum(each == kind) for each in kinds])[draws.structure]
        if is_usual or counts.any():
            found[name] = variable("draw", counts, f"number of {what} in the draw")
    return xr.Dataset(found | _interface_variables(plan, draws))


def _scale_variables(plan: Plan, draws: Draws) -> dict[str, xr.Variable]:
    """The linearised method has one value of each."""
    if not any(each.name == "field" for each in draws.parts[0].fit.problem.variances.spectra):
        return {}
    scales = draws.collect(lambda part: part.fit.problem.variances.scales(part.hypers)[:, :, 0])
    dims, scales = ("", scales[0, 0]) if plan.method == "linearised" else ("chain draw", scales)
    label, unit = "correlation length of the rough field", plan.picks.frame.length_unit
    return {
        "field_amplitude": variable(
            dims, scales[..., 0], "rms of the rough field, in log slowness"
        ),
        "field_length": variable(dims, np.sqrt(2) * scales[..., 1], label, unit),
    }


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
    return layered if is_abrupt or share >= _SURELY else []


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
    found, columns = {}, plan.grid.dims[2:]
    for name, dims, depths, what in (
        ("interface", f"interface {columns}", layered[0].depths, "each interface"),
        ("bedrock", columns, _bedrock(layered), "the top of bedrock"),
    ):
        for end, level in zip(("", "_lower", "_upper"), (0.5, *INTERVAL), strict=True):
            label = f"{100 * level:.0f} % quantile of the depth below ground of {what}"
            depth = np.quantile(depths, level, axis=0, method="weibull")
            depth = depth.reshape(*depth.shape[:-1], *plan.grid.shape[1:])
            found[f"{name}_depth{end}"] = variable(dims, depth, label, plan.picks.frame.length_unit)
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
    def of(cls, plan: Plan, part: Part, most: int) -> Self:
        prior = plan.adaptive_prior
        assert prior is not None
        expansion, points = part.fit.problem.prior, part.some(most)[0]
        above, beneath = prior.interface_velocities(expansion, points)
        rock = np.argmax(beneath - above, axis=1)
        if plan.knowledge.holes:
            rock[:] = expansion.bedrock - 1
        return cls(prior.interface_depths(expansion, points), above, beneath, rock)

    def at_rock(self, values: Floats) -> Floats:
        """From `values[draw, interface, ...]`."""
        return values[np.arange(self.rock.size), self.rock]
