"""What the draws say of the ground's structure: its interfaces, bodies, scales and bedrock."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.inference.draws import Draws, Part
from extomo.inversion.plan import Plan
from extomo.inversion.predictions import INTERVAL
from extomo.io.variables import variable
from extomo.priors.adaptive import ABRUPT
from extomo.priors.ground import FAST, LAYER, SLOW

# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps abruptly.
_SURELY = 0.8
_DRAWS_FOR_DEPTHS, _DRAWS_FOR_VELOCITIES = 2000, 50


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
    """Of each structure that has interfaces, or of none if they are in doubt."""
    layered, share = [], 0.0
    for part, own in zip(draws.parts, draws.shares, strict=True):
        if LAYER in part.fit.problem.prior.ground.kinds:
            layered.append(_Layers.of(plan, part, round(own * _DRAWS_FOR_DEPTHS)))
            share += own
    is_abrupt = share > 0.5 and max(layered[0].beneath / layered[0].above) > ABRUPT
    return layered if is_abrupt or share >= _SURELY else []


def _bedrock(layered: list["_Layers"]) -> Floats:
    """A structure whose rock is only the likeliest one's cover has no interface to compare."""
    first = layered[0]
    least = np.sqrt(first.above * first.beneath)[first.rock]
    alike = [first, *(each for each in layered[1:] if each.beneath[each.rock] >= least)]
    return np.concatenate([each.depths[:, each.rock] for each in alike])


def _interface_variables(plan: Plan, draws: Draws) -> dict[str, xr.Variable]:
    """The likeliest structure's interfaces, and every structure's bedrock."""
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
    """A structure's `depths[draw, interface, column]`, and the typical velocities at each.

    `rock` is the interface that holes found, or else that at which velocity rises most.
    """

    depths: Floats
    above: Floats  # (interface,)
    beneath: Floats  # (interface,)
    rock: int

    @classmethod
    def of(cls, plan: Plan, part: Part, most: int) -> Self:
        prior = plan.adaptive_prior
        assert prior is not None
        expansion, few = part.fit.problem.prior, part.some(_DRAWS_FOR_VELOCITIES)[0]
        above, beneath = prior.interface_velocities(expansion, few)
        depths = prior.interface_depths(expansion, part.some(most)[0])
        rock = expansion.bedrock - 1 if plan.knowledge.holes else np.argmax(beneath - above)
        return cls(depths, above, beneath, int(rock))
