"""Whether to trust a result. Each reason not to is a *caution*, with its cause and a next step."""

import json
from collections.abc import Iterator
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from scipy.special import chdtrc

from extomo.io.variables import up_of
from extomo.support.arrays import Ints
from extomo.support.words import Caution, counted, position_in_words
from extomo.survey.result import avoided_cells, misfit, time_unit_of, velocity_unit_of, wild_picks

_UNLIKELY = 0.005  # a p-value; five tests of a clean survey then pass 39 times in 40
_MUCH_SCALED, _TOO_GOOD_FIT = 3.0, 0.6  # in the given σ
_MANY_WILD = 0.08
_MUCH_SHARED = 0.06  # a share of the median time
_SCALED = 1.3
_PICKS_FOR_NOISE = 30
_NEAR_BOUND, _PRESSING = 0.03, 0.2  # a share of the prior's log range, and of the draws
_RAYS_ON_BOTTOM = 0.1  # of all ray length
_COARSE_SOLVER, _MUCH_BENT = 0.6, 1.0  # in σ
_MANY_STALLED = 0.2
_FEWEST_DRAWS = 64  # for a 90 % interval to mean much
_APPROXIMATE = "APPROXIMATE: a Gaussian about the best fit, whose rays are held fixed"
CONFLICT, _UNMET = 3.0, 2.5  # in standard deviations


class KnownValue(NamedTuple):
    """One value that the user gave. The conflicts are in standard deviations."""

    kind: str
    given: str
    alone: str
    fitted: str
    conflict: float
    unmet: float


def judge(result: xr.Dataset, found: list[Caution], has_doubts: bool) -> dict[str, Any]:
    """The attributes `verdict` and `trusted`, with a `warning` if that is 0.

    `found` are the result's cautions, and `has_doubts` is about the files that were read.
    """
    is_approximate, warning = result.attrs["method"] == "linearised", ""
    if found:
        opening = "APPROXIMATE, and" if is_approximate else "Take care:"
        verdict, warning = f"{opening} {found[0].cause}. {found[0].advice}", found[0].cause
        if len(found) > 1:
            verdict += " Weigh the other cautions too."
    else:
        verdict = f"{'APPROXIMATE, and it' if is_approximate else 'It'} fits the picks"
        verdict += f", allowing for {needs}." if (needs := _allowances(result)) else "."
    if is_approximate:
        verdict += (
            " The intervals are those of smooth ground with fixed rays: at a sharp edge or a slow "
            "body they are too narrow."
        )
    elif not found:
        hidden = ", and if no slow layer is hidden" if result.attrs["surface_line"] else ""
        verdict += (
            " Trust the constrained cells, as far as you trust the prior, the grid and ray theory "
            f"in {result['mean'].ndim}-D{hidden}."
        )
    if has_doubts:
        verdict += " See also the doubts about the file."
    if not (is_approximate or found):
        return {"verdict": verdict, "trusted": 1}
    warning = _APPROXIMATE if is_approximate else f"TAKE CARE: {warning}"
    return {"verdict": verdict, "trusted": 0, "warning": warning}


def cautions(result: xr.Dataset) -> list[Caution]:
    """The likeliest to explain the others come first."""
    parts = _site, _known_cautions, _method, _patterns, _fit, _lookalikes, _model
    return [each for part in parts for each in part(result)]


def error_factor(result: xr.Dataset) -> float:
    """By how much the given errors were scaled."""
    is_scaled = "noise_scale" in result and not result.attrs["noise_inferred"]
    return float(result["noise_scale"].median()) if is_scaled else 1.0


def holes_of(result: xr.Dataset) -> list[Ints]:
    """The stations of each borehole."""
    hole = result["borehole"].values if "borehole" in result else np.array([-1])
    return [np.flatnonzero(hole == number) for number in range(hole.max() + 1)]


def known_values(result: xr.Dataset) -> Iterator[KnownValue]:
    """Each hole, interval of a log and region that a result was given, in words."""
    length = result.attrs["length_unit"]
    for kind, places in json.loads(result.attrs.get("known_from", "{}")).items():
        speed = velocity_unit_of(result)
        factor, unit = (1, length) if kind == "hole" else (speed.factor, speed.name)
        own = {
            str(name).removeprefix(f"{kind}_"): each.values
            for name, each in result.items()
            if kind in each.dims
        }

        def number(name: str, at: int, own: dict = own, factor: float = factor) -> str:
            return np.format_float_positional(factor * own[name][at], 3, fractional=False, trim="-")

        for at, place in enumerate(places):
            alone, fitted = (
                f"{number(name, at)} {unit} (90% interval {number(f'{name}_lower', at)} to "
                f"{number(f'{name}_upper', at)})"
                if np.isfinite(own[name][at])
                else "no interface"
                for name in ("alone", "fitted")
            )
            value = f"{number('value', at)} +- {number('error', at)} {unit}"
            what = f"a region of {value}"
            where = position_in_words([own[axis][at] for axis in "xy" if axis in own])
            if kind == "hole":
                word = "at" if own["reached"][at] else "deeper than"
                what = f"bedrock {word} {value} at {where}"
            elif kind == "log":
                span = f"{own['top'][at]:.4g} to {own['bottom'][at]:.4g} {length}"
                what = f"{value} from {span} down at {where}"
            conflicts = np.nan_to_num([own[f"{name}_conflict"][at] for name in ("alone", "fitted")])
            given = f"{what} ({PurePath(place).name})"
            yield KnownValue(kind, given, alone, fitted, *np.abs(conflicts).tolist())


def _allowances(result: xr.Dataset) -> str:
    """What the fit needs besides the ground."""
    wild, factor = int(wild_picks(result).sum()), error_factor(result)
    needs = {
        counted(wild, "wild pick"): wild,
        "a common delay": "delay" in result,
        f"the delay of {counted(result.sizes.get('geophone', 0), 'geophone')}": "geophone_delay"
        in result,
        f"the delay of {counted(result.sizes.get('shot', 0), 'shot')}": "shot_delay" in result,
        "anisotropy": "anisotropy_ratio" in result,
        "the holes' drift": "drift" in result,
        f"errors {factor:.3g} times those given": not 1 / _SCALED < factor < _SCALED,
    }
    return " and ".join(text for text, is_needed in needs.items() if is_needed)


def _site(result: xr.Dataset) -> Iterator[Caution]:
    yield from (Caution(*each) for each in json.loads(result.attrs.get("site_cautions", "[]")))
    if (error := result.attrs.get("flattening_error", 0)) > _COARSE_SOLVER:
        yield Caution(
            f"the stations stray too far from one plane: flattening leaves {error:.2g} sigma",
            "Invert each straight part by itself.",
        )


def _known_cautions(result: xr.Dataset) -> Iterator[Caution]:
    """The picks may be blind to a velocity. They contradict it only if it spoils their fit."""
    if not (items := list(known_values(result))):
        return
    worse, picks = result.attrs["misfit_from_known"], int((~result["held_out"]).sum())
    is_spoilt = worse > 15 + 0.05 * picks
    has_hidden = "hidden_layer" in result and result["hidden_layer"].mean() >= 0.5
    clashes = [
        each
        for each in items
        if each.unmet > _UNMET
        or (each.conflict > CONFLICT and (is_spoilt or has_hidden or each.kind == "hole"))
    ]
    if not clashes:
        if is_spoilt:
            cause = (
                f"what is known conflicts with the picks, whose chi-square it raises by {worse:.0f}"
            )
            yield Caution(cause, "Check its positions, datum and units.")
        return
    worst = max(clashes, key=lambda each: max(each.conflict, each.unmet))
    cause = (
        f"{worst.given} conflicts by {max(worst.conflict, worst.unmet):.2g} sigma with the picks, "
        f"which alone predict {worst.alone}"
    )
    if len(clashes) > 1:
        cause += f" ({counted(len(clashes) - 1, 'more value')} too)"
    if is_spoilt or any(each.unmet > _UNMET for each in clashes):
        yield Caution(
            cause,
            f"No ground was found that meets both: the result has {worst.fitted}, and the picks' "
            f"chi-square changes by {worse:+.0f}. Check its position, datum and unit.",
        )
    else:
        how = "a hidden slow layer" if has_hidden else "ground that the picks alone made unlikely"
        yield Caution(cause, f"The result meets both, by {how}. It is right only if that value is.")


def _method(result: xr.Dataset) -> Iterator[Caution]:
    attrs, advice = result.attrs, "Use --method ensemble, with fewer --cells or picks if need be."
    tests = [name for name in attrs if name.endswith(("_p_value", "_error"))]
    if failed := [name for name in tests if not np.isfinite(attrs[name])]:
        yield Caution(f"it has no {' or '.join(failed)} to judge it by", "Run it again.")
    if (count := result.sizes["draw"]) < _FEWEST_DRAWS:
        cause = f"{count} draws are too few to fix the ends of an interval"
        yield Caution(cause, f"Give --draws {_FEWEST_DRAWS} or more.")
    if attrs["method"] == "ensemble":
        if attrs["stalled_members"] > _MANY_STALLED * count:
            cause = f"{attrs['stalled_members']} of its {count} members stalled short of a fit"
            yield Caution(cause, "The ground may be too rough for these cells. Try more --cells.")
        return
    if not attrs["settled"]:
        yield Caution("its fit had not settled when the steps ran out", advice)
    if (error := attrs["linearisation_error"]) > _MUCH_BENT:
        cause = f"rays bend too much for it: holding them fixed moves times by {error:.2g} sigma"
        yield Caution(cause, advice)
    if attrs["surface_line"]:
        cause = "under a line it draws layers as a gradient, whose intervals miss them"
        yield Caution(cause, advice)


def _patterns(result: xr.Dataset) -> Iterator[Caution]:
    by_offset = (
        "A hidden slow layer, a later arrival picked as the first, or a delay can do that. "
        "Look at residuals.png, and try --interfaces 3 or --delay always."
        if result.attrs["surface_line"]
        else "A delay or anisotropy can do that: try --delay always, or --anisotropy always."
    )
    advice = {
        "shot": "Check the shots' triggers and positions, or give --shot-delays always.",
        "receiver": "Check the receivers' positions and coupling, or give more --cells.",
        "offset": by_offset,
        "angle": "Anisotropy or misplaced stations can do that: try --anisotropy always, or "
        "--position-error.",
    }
    chances = {name: result.attrs[f"{name}_p_value"] for name in advice}
    for name in sorted(advice, key=chances.__getitem__):
        if chances[name] < _UNLIKELY:
            cause = f"the residuals have a pattern by {name} (p = {chances[name]:.1g})"
            yield Caution(cause, advice[name])


def _fit(result: xr.Dataset) -> Iterator[Caution]:
    attrs, fit, test = result.attrs, misfit(result, held_out=False), misfit(result, held_out=True)
    if fit is None:
        yield Caution("every pick was taken as wild", "Check the units, or give --noise gaussian.")
        return
    of_mean = chdtrc(fit.picks, fit.picks * fit.in_sigmas**2)
    advice = "Look for bad picks in residuals.png, or try more --cells."
    if of_mean < _UNLIKELY:
        yield Caution(
            "it does not fit: the residuals are well above the errors, so the intervals are too "
            "narrow",
            advice,
        )
    elif attrs["fit_p_value"] < _UNLIKELY:
        yield Caution(
            "it does not fit draw by draw: the mean meets the picks, but single draws miss them "
            "by more than the errors allow",
            advice,
        )
    if (factor := error_factor(result)) > _MUCH_SCALED:
        yield Caution(
            f"it does not fit the errors as given, which were scaled up by {factor:.3g}",
            "Either they are too small, or the picks hold something that the model lacks. "
            "Mend any doubt about the file, look at residuals.png, and try more --cells.",
        )
    shared = np.hypot(attrs.get("geophone_sigma", 0), attrs.get("gather_sigma", 0))
    if shared > _MUCH_SHARED * float(result["time"].median()):
        yield Caution(
            f"neighbouring picks share errors of {time_unit_of(result).words(shared, 2)}, which "
            "may be ground that the model lacks",
            "Look at times.png for a later phase, check the positions, and try more --cells.",
        )
    if (wild := wild_picks(result).sum()) > max(_MANY_WILD * fit.picks, 3):
        yield Caution(
            f"{wild:,} picks were taken as wild, which is too many to be chance",
            "They may be a later phase, or real. Pick them again, or give --noise gaussian.",
        )
    if fit.rms > 1.05 * fit.constant_rms and fit.in_sigmas > _TOO_GOOD_FIT:
        yield Caution(
            "a constant velocity fits the picks better than this result does",
            "Check --velocity and the units.",
        )
    elif attrs["noise_inferred"] and fit.rms > 0.8 * fit.constant_rms:
        yield Caution(
            "the fit is hardly better than a constant velocity's, so the inferred noise may hide "
            "structure or bad picks",
            "Look at residuals.png.",
        )
    if attrs["noise_inferred"] and fit.picks < _PICKS_FOR_NOISE:
        yield Caution("so few picks hardly fix the noise level", "Give --sigma if you know it.")
    # A flexible model fits the noise too, so the draws must fit too well, and not just their mean.
    is_too_good = fit.in_sigmas < _TOO_GOOD_FIT and attrs["fit_p_value"] > 1 - _UNLIKELY
    if is_too_good and "noise_scale" not in result:
        yield Caution(
            "the residuals are well below the errors, so the intervals may be too wide",
            "If the errors are only a guess, leave out --keep-errors.",
        )
    if test and test.inside < 0.9 - 2 * np.sqrt(0.9 * 0.1 / test.picks):
        yield Caution("too few held-out picks lie inside their intervals", "Try more --cells.")


def _lookalikes(result: xr.Dataset) -> Iterator[Caution]:
    """Effects that the ground itself could have caused."""
    attrs = result.attrs
    delays = result["delay"].values if "delay" in result else np.zeros(1)
    is_told = "zero_offset_delay" in attrs or json.loads(attrs["parameters"])["delay"] != "auto"
    if attrs["surface_line"] and (late := np.quantile(delays, 0.95)) > 0 and not is_told:
        taken = "the intervals span both" if "unsettled" in attrs else "it is taken as late"
        yield Caution(
            f"the picks cannot tell a clock that is up to {time_unit_of(result).words(late, 2)} "
            f"late from a thin slow layer at the top, and {taken}",
            "Check time zero. Then correct the times, or if they are right, give --delay never.",
        )
    if "drift" in result and "anisotropy_ratio" in result:
        yield Caution(
            "a borehole's drift and anisotropy are hard to tell apart",
            "Log the holes' deviation; then give --position-error, or --anisotropy never.",
        )
    if "delay" in result and "anisotropy_ratio" in result:
        yield Caution(
            "a common delay and anisotropy are hard to tell apart, as both vary with angle",
            "Check time zero; then give --delay never, or --anisotropy never.",
        )
    elif len(holes_of(result)) > 1 and "delay" in result and not is_told:
        yield Caution(
            "between boreholes, a delay is hard to tell from a steep contact or dyke",
            "Check time zero; then give --delay never, or --delay always.",
        )


def _model(result: xr.Dataset) -> Iterator[Caution]:
    attrs, constrained = result.attrs, result["constrained"].values
    low, high = attrs["prior_min"], attrs["prior_max"]
    share = np.log(result["draws"].values / low) / np.log(high / low)
    ends = np.mean([share < _NEAR_BOUND, share > 1 - _NEAR_BOUND], axis=(1, 2)) > _PRESSING
    ends &= ~avoided_cells(result)  # these are said to have only one limit
    if pressed := np.sum(ends.any(axis=0)):
        bounds = 1 / np.array([low, high])[ends.reshape(2, -1).any(axis=1)]
        words = velocity_unit_of(result).span(bounds).replace(" to ", " and ")
        cause = f"{pressed:,} cells press against the prior's bounds, at {words}"
        yield Caution(cause, "Widen --velocity.")
    least = (0.03 if "z" in result.dims else 0.1) * result["mean"].count()  # rays fill no volume
    if constrained.sum() + avoided_cells(result).sum() < least:
        yield Caution(
            "the picks constrain few cells, so most of the result is the prior",
            "More picks, or picks at other angles, would help.",
        )
    if attrs["surface_line"]:
        by_layer = result["ray_length"].sum(result["mean"].dims[1:]).values
        if by_layer[:: up_of(result)][0] > _RAYS_ON_BOTTOM * by_layer.sum():
            yield Caution(
                "many rays run in the grid's lowest layer", "Deepen it with --depth or --extent."
            )
    if (error := attrs.get("solver_error", 0)) > _COARSE_SOLVER:
        yield Caution(
            f"the cells are coarse for picks this precise: the solver errs by {error:.2g} sigma",
            "More --cells would lessen it.",
        )
