"""What the draws say of the ground's structure: its interfaces, bodies, scales and bedrock."""

from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.inference.draws import Draws, Part
from extomo.inversion.plan import Plan
from extomo.inversion.predictions import INTERVAL
from extomo.io.variables import variable
from extomo.priors.adaptive import AdaptivePrior
from extomo.priors.ground import FAST, LAYER, SLOW

# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps by this ratio.
_SURELY, _ABRUPT = 0.8, 1.5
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
    return xr.Dataset(found | _interface_variables(plan, prior, draws))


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


def _interface_variables(plan: Plan, prior: AdaptivePrior, draws: Draws) -> dict[str, xr.Variable]:
    """The likeliest structure's interfaces; and bedrock, where each one's velocity rises most."""
    layered, share = [], 0.0
    for part, own in zip(draws.parts, draws.shares, strict=True):
        if LAYER in part.fit.problem.prior.ground.kinds:
            layered.append(_Layers.of(prior, part, round(own * _DRAWS_FOR_DEPTHS)))
            share += own
    is_abrupt = share > 0.5 and max(layered[0].beneath / layered[0].above) > _ABRUPT
    if not (is_abrupt or share >= _SURELY):
        return {}
    bedrock = [each.depths[:, np.argmax(each.beneath - each.above)] for each in layered]
    found = {}
    for name, dims, depths, what in (
        ("interface", "interface x", layered[0].depths, "each interface"),
        ("bedrock", "x", np.concatenate(bedrock), "the greatest rise in velocity"),
    ):
        for end, level in zip(("", "_lower", "_upper"), (0.5, *INTERVAL), strict=True):
            label = f"{100 * level:.0f} % quantile of the depth below ground of {what}"
            depth = np.quantile(depths, level, axis=0, method="weibull")
            found[f"{name}_depth{end}"] = variable(dims, depth, label, plan.picks.frame.length_unit)
    return found


class _Layers(NamedTuple):
    """A structure's `depths[draw, interface, column]`, and the typical velocities at each."""

    depths: Floats
    above: Floats  # (interface,)
    beneath: Floats  # (interface,)

    @classmethod
    def of(cls, prior: AdaptivePrior, part: Part, most: int) -> Self:
        expansion, few = part.fit.problem.prior, part.some(_DRAWS_FOR_VELOCITIES)[0]
        shape, ground = expansion.grid.shape, expansion.ground
        downward = 1 / ground.slowness(few).reshape(-1, *shape)[:, :: -prior.up]
        rows = np.floor(ground.interface_levels(few) * shape[0]).astype(int)
        above, beneath = (
            np.median(
                np.take_along_axis(downward, np.clip(rows + step, 0, shape[0] - 1), 1), (0, 2)
            )
            for step in (-1, 1)
        )
        return cls(prior.interface_depths(expansion, part.some(most)[0]), above, beneath)
