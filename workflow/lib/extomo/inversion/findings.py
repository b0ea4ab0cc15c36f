"""What the draws say besides slowness: interfaces, wild picks, delays, anisotropy and the fit."""

from collections.abc import Callable, Collection
from typing import NamedTuple, Self

import numpy as np
import xarray as xr

from extomo.arrays import Floats
from extomo.inversion.plan import Plan
from extomo.inversion.residuals import fit_p_value, pattern_p_values
from extomo.io.variables import variable
from extomo.model.adaptive import AdaptivePrior
from extomo.model.expansion import Expansion
from extomo.model.survey import Geometry
from extomo.sampling.hierarchy.effects import ellipse
from extomo.sampling.hierarchy.pooling import Pooled

INTERVAL = (0.05, 0.95)
# A gradient can pass for a few slight steps. So interfaces are given only if this share of draws
# has them, or most do and velocity jumps by this ratio.
_SURELY, _ABRUPT = 0.9, 2.0


def fit_findings(plan: Plan, residuals: Floats, chances: Floats) -> xr.Dataset:
    """Tests on the inverted picks that are not wild.

    They have `residuals[draw, pick]` in σ, and `chances[pick]` of being wild.
    """
    wild, sound = np.zeros(plan.held_out.size), chances < 0.5
    wild[~plan.held_out] = chances
    geometry = Geometry(plan.layout.stations, plan.picks.pairs[~plan.held_out][sound])
    patterns = pattern_p_values(residuals[:, sound], geometry)
    return xr.Dataset(
        {"wild_probability": variable("datum", wild, "chance that an inverted pick is wild")},
        attrs={
            "fit_p_value": fit_p_value(residuals[:, sound]),
            **{f"{name}_p_value": value for name, value in patterns.items()},
        },
    )


def effect_findings(
    plan: Plan, names: Collection[str | int], draws_of: Callable[[str | int], Floats]
) -> xr.Dataset:
    """For the effects of these `names`, whose coefficients have shape (chain, draw, each)."""
    time, found = plan.picks.frame.time_unit, {}
    if "delay" in names:
        delay = draws_of("delay")[..., 0]
        found["delay"] = variable("chain draw", delay, "delay common to all picks", time)
    if shots := sorted(name for name in names if isinstance(name, int)):
        delays = np.concatenate([draws_of(shot) for shot in shots], axis=-1)
        found["shot_delay"] = variable("chain draw shot", delays, "delay of a shot's picks", time)
        found["shot_station"] = variable("shot", np.array(shots), "index of the shot's station")
    if "anisotropy" in names:
        coefficients = draws_of("anisotropy")
        (ratio, angle), usual = ellipse(coefficients), ellipse(coefficients.mean(axis=(0, 1)))[1]
        angle = usual + (angle - usual + np.pi / 2) % np.pi - np.pi / 2
        found["anisotropy_ratio"] = variable("chain draw", ratio, "fast over slow velocity")
        label = "angle of the fast axis, from x toward the second coordinate"
        found["anisotropy_angle"] = variable("chain draw", np.degrees(angle), label, "degree")
    return xr.Dataset(found)


def structure_findings(plan: Plan, pooled: Pooled) -> xr.Dataset:
    """Each draw's structure and scales, and the interfaces, if most draws have any."""
    if not (prior := plan.adaptive_prior):
        return xr.Dataset()
    grounds = [target.prior.ground for target in pooled.targets]
    interfaces = np.array([ground.series_mean.size // 2 for ground in grounds])
    bodies = np.array([len(ground.body_mean) for ground in grounds])
    name, counts = ("interfaces", interfaces) if prior.view == "line" else ("bodies", bodies)
    found = {name: variable("draw", counts[pooled.structure], f"number of {name} in the draw")}
    length = plan.picks.frame.length_unit
    if any(each.name == "field" for each in pooled.targets[0].variances.spectra):
        scales = pooled.collect(
            lambda target, _, states: target.variances.scales(states.hypers)[:, 0]
        )
        label = "rms of the rough field, in log slowness"
        found["field_amplitude"] = variable("chain draw", scales[..., 0], label)
        label = "correlation length of the rough field"
        found["field_length"] = variable("chain draw", np.sqrt(2) * scales[..., 1], label, length)
    layered = float(np.mean(interfaces[pooled.structure] > 0))
    return xr.Dataset(found | _interface_variables(plan, prior, pooled, layered))


def _interface_variables(
    plan: Plan, prior: AdaptivePrior, pooled: Pooled, share: float
) -> dict[str, xr.Variable]:
    """The likeliest structure's interfaces; and bedrock, where each one's velocity rises most.

    `share` is that of the draws with any interface.
    """
    layered = [
        _Layers.of(target.prior, prior, np.concatenate(branch.records.point))
        for target, branch in zip(pooled.targets, pooled.branches, strict=True)
        if target.prior.ground.series_mean.size
    ]
    is_abrupt = share > 0.5 and max(layered[0].beneath / layered[0].above) > _ABRUPT
    if not (is_abrupt or share >= _SURELY):
        return {}
    bedrock = [each.depths[:, np.argmax(each.beneath - each.above)] for each in layered]
    found = {}
    for name, dims, draws, what in (
        ("interface", "interface x", layered[0].depths, "each interface"),
        ("bedrock", "x", np.concatenate(bedrock), "the greatest rise in velocity"),
    ):
        for end, level in zip(("", "_lower", "_upper"), (0.5, *INTERVAL), strict=True):
            label = f"{100 * level:.0f} % quantile of the depth below ground of {what}"
            depth = np.quantile(draws, level, axis=0)
            found[f"{name}_depth{end}"] = variable(dims, depth, label, plan.picks.frame.length_unit)
    return found


class _Layers(NamedTuple):
    """A structure's `depths[draw, interface, column]`, and the typical velocities at each."""

    depths: Floats
    above: Floats  # (interface,)
    beneath: Floats  # (interface,)

    @classmethod
    def of(cls, expansion: Expansion, prior: AdaptivePrior, points: Floats) -> Self:
        grid, levels = expansion.grid, expansion.ground.interface_levels(points)
        # An interface ends where a later one rises above it.
        levels = np.minimum.accumulate(levels[:, ::-1], axis=1)[:, ::-1]
        some = slice(None, None, max(len(points) // 50, 1))
        downward = 1 / expansion.slowness(points[some]).reshape(-1, *grid.shape)[:, :: -prior.up]
        rows = np.floor(levels[some] * grid.shape[0]).astype(int)
        above, beneath = (
            np.median(
                np.take_along_axis(downward, np.clip(rows + step, 0, grid.shape[0] - 1), 1), (0, 2)
            )
            for step in (-1, 1)
        )
        return cls(prior.depth_at(grid, levels), above, beneath)
