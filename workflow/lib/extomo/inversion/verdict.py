"""Whether to trust a result, from its fit to the picks and its diagnostics."""

from dataclasses import dataclass

import numpy as np
import xarray as xr
from scipy.special import chdtri

from extomo.arrays import Bools, Floats
from extomo.model.survey import Survey
from extomo.picks.describe import Facts
from extomo.picks.frame import VelocityUnit

_POOR_FIT, _TOO_GOOD_FIT = 1.5, 0.6  # rms residual in σ
_PICKS_FOR_NOISE = 30
_NEAR_BOUND = 0.03  # of the prior's log range
_RAYS_ON_BOTTOM = 0.05  # of all ray length


@dataclass(frozen=True)
class Misfit:
    """`rms` and a constant velocity's `constant_rms` are in the result's unit of time.

    `inside` is the share of picks in their 90 % predictive intervals.
    """

    picks: int
    rms: float
    in_sigmas: float
    inside: float
    constant_rms: float


def misfit(result: xr.Dataset, held_out: bool) -> Misfit | None:
    """Of the picks that were held out, or of the others. None if there are none."""
    chosen: Bools = result["held_out"].values == held_out
    if not chosen.any():
        return None
    time, predicted, lower, upper, sigma, offset = (
        result[name].values[chosen]
        for name in (
            "time",
            "predicted_time",
            "predicted_lower",
            "predicted_upper",
            "sigma",
            "offset",
        )
    )
    return Misfit(
        picks=time.size,
        rms=_rms(time - predicted),
        in_sigmas=_rms((time - predicted) / sigma),
        inside=float(np.mean((lower <= time) & (time <= upper))),
        constant_rms=_rms(time - result.attrs["constant_slowness"] * offset),
    )


def velocity_unit_of(result: xr.Dataset) -> VelocityUnit:
    """The unit in which the velocities of a result from picks are shown."""
    offsets, times = result["offset"].values, result["time"].values
    length_unit, time_unit = result.attrs["length_unit"], result.attrs["time_unit"]
    return VelocityUnit.suited_to(offsets, length_unit, times, time_unit)


def flaw(result: xr.Dataset) -> str | None:
    """What spoils the whole result, in a few words for every figure."""
    if result.attrs["method"] == "extensions":
        return "BIASED estimate by extensions"
    return None if result.attrs["converged"] else "NOT CONVERGED"


def poor_fit_warning(survey: Survey, predicted: Floats) -> str | None:
    """From `predicted[draw, datum]`. Chains converge just as well on data that nothing explains."""
    chi_square, count = 2 * survey.misfit(predicted).mean(), survey.times.size
    if chi_square <= max(chdtri(count, 1e-4), _POOR_FIT**2 * count):
        return None
    return (
        f"POOR FIT: the residuals are {(chi_square / count) ** 0.5:.3g} σ rms; check the "
        "units, σ and the prior's bounds"
    )


def judge(result: xr.Dataset, doubts: int) -> Facts:
    """The verdict first, then its evidence."""
    facts, cautions = _evidence(result), _cautions(result)
    if result.attrs["method"] == "extensions":
        verdict = (
            "BIASED. Use the mean as a first look only, and do not quote the uncertainties: the "
            "method covers little of the prior, and treats every pick and cell as independent."
        )
    elif not result.attrs["converged"]:
        verdict = (
            "NOT CONVERGED. Do not trust it: run again with a higher --max-solves, "
            "fewer --cells or a longer --correlation."
        )
    elif cautions:
        verdict = "Converged, but trust it only after weighing the cautions."
    else:
        verdict = (
            "Converged, and it fits the picks. Trust the constrained cells, as far as you trust "
            "the prior, the grid and ray theory in 2-D."
        )
    verdict += " See also the doubts about the file." * bool(doubts)
    return [("Verdict", verdict), *facts, *(("Caution", caution) for caution in cautions)]


def _evidence(result: xr.Dataset) -> Facts:
    attrs, unit, facts = result.attrs, result.attrs["time_unit"], []
    if "converged" in attrs:
        facts.append(
            (
                "Convergence",
                f"worst R-hat {attrs['rhat_max']:.3f} (goal {attrs['rhat_goal']:g}), least ESS "
                f"{attrs['ess_min']:.0f} (goal {attrs['ess_goal']:g}), "
                f"{attrs['forward_solves']:,} forward solves",
            )
        )
    for topic, held_out in (("Fit", False), ("Held-out fit", True)):
        if fit := misfit(result, held_out):
            facts.append(
                (
                    topic,
                    f"rms {fit.rms:.3g} {unit}, or {fit.in_sigmas:.2f} sigma (a constant velocity: "
                    f"{fit.constant_rms:.3g} {unit}); {fit.inside:.0%} of {fit.picks:,} picks "
                    "inside their 90% predictive intervals",
                )
            )
    if attrs["noise_inferred"]:
        sigma = float(result["sigma"].median())
        noise = f"{sigma:.3g} {unit} (median over picks)"
        if "noise_scale" in result:
            low, middle, high = np.quantile(result["noise_scale"], [0.05, 0.5, 0.95])
            noise += f", 90% interval {sigma * low / middle:.3g} to {sigma * high / middle:.3g}"
        facts.append(("Inferred noise", noise))
    constrained = result["constrained"].values
    cells = f"{constrained.sum():,} of {constrained.size:,} cells"
    if constrained.any():
        velocity = result["velocity_mean"].values[constrained]
        cells += f", with mean velocities of {velocity_unit_of(result).span(velocity)}"
    return [*facts, ("Constrained", cells)]


def _cautions(result: xr.Dataset) -> list[str]:
    cautions, constrained = [], result["constrained"].values
    fit, test = misfit(result, held_out=False), misfit(result, held_out=True)
    assert fit is not None
    if fit.rms > 1.05 * fit.constant_rms and fit.in_sigmas > _TOO_GOOD_FIT:
        cautions.append("A constant velocity fits the picks better than this result does.")
    elif result.attrs["noise_inferred"] and fit.rms > 0.8 * fit.constant_rms:
        cautions.append(
            "The fit is hardly better than a constant velocity's, so the inferred noise may hide "
            "structure or bad picks. Look at residuals.png."
        )
    if result.attrs["noise_inferred"] and fit.picks < _PICKS_FOR_NOISE:
        cautions.append("So few picks hardly fix the noise level. Give --sigma if you know it.")
    if fit.in_sigmas > _POOR_FIT:
        cautions.append(
            "The residuals are well above the errors, so the intervals are too narrow. "
            "Look for bad picks, or try --infer-noise or more --cells."
        )
    # With more cells than picks, a close fit says nothing about the errors.
    testable = fit.picks > constrained.size and not result.attrs["noise_inferred"]
    if testable and fit.in_sigmas < _TOO_GOOD_FIT:
        cautions.append(
            "The residuals are well below the errors, so the intervals may be too wide. "
            "If the errors are only a guess, try --infer-noise."
        )
    if test and test.inside < 0.9 - 2 * np.sqrt(0.9 * 0.1 / test.picks):
        cautions.append("Too few held-out picks lie inside their intervals.")
    low, high = result.attrs["prior_min"], result.attrs["prior_max"]
    share = np.log(result["mean"].values / low) / np.log(high / low)
    if pressed := np.sum(constrained & (np.abs(share - 0.5) > 0.5 - _NEAR_BOUND)):
        exact = result.attrs["method"] == "exact"
        advice = "Widen --velocity." if exact else "They show only which side is favoured."
        cautions.append(f"Cells pressed against the prior's bounds: {pressed}. {advice}")
    if constrained.mean() < 0.1:
        cautions.append("The picks constrain few cells: most of the result is the prior.")
    if result.attrs["surface_line"]:
        by_layer = result["ray_length"].sum("x").values
        lowest = by_layer[-1 if result.attrs["second_axis"] == "depth" else 0]
        if lowest > _RAYS_ON_BOTTOM * by_layer.sum():
            cautions.append(
                "Many rays run in the grid's lowest layer. Deepen it with --depth or --extent."
            )
    return cautions


def _rms(values: Floats) -> float:
    return float(np.sqrt(np.mean(values**2)))
