"""The summary's lines on the site: the boreholes, what the user knew, and the blind spots."""

import json
from collections.abc import Iterator
from itertools import combinations, pairwise
from pathlib import PurePath
from typing import NamedTuple

import numpy as np
import xarray as xr

from extomo.io.variables import geometry_from, up_of
from extomo.support.arrays import Floats, Ints
from extomo.support.words import Caution, counted, position_in_words
from extomo.survey.result import COVER_GRADIENT, velocity_unit_of

_MOST_LISTED = 40
_CONFLICT, _UNMET = 3.0, 2.5  # in standard deviations
_CLEARLY_DRIFTS = 0.01  # the chance that the drift has the other sign
Fact = tuple[str, str]  # one of `Facts`


class _KnownValue(NamedTuple):
    """One value that the user gave. The conflicts are in standard deviations."""

    kind: str
    given: str
    alone: str
    fitted: str
    conflict: float
    unmet: float


def with_interval(draws: Floats, unit: str = "", digits: str = ".3g") -> str:
    """The median of some draws, and their 90 % interval if they differ."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    median = f"{middle:{digits}} {unit}".strip()
    return f"{median} (90% interval {low:{digits}} to {high:{digits}})" if low < high else median


def holes_of(result: xr.Dataset) -> list[Ints]:
    """The stations of each borehole."""
    hole = result["borehole"].values if "borehole" in result else np.array([-1])
    return [np.flatnonzero(hole == number) for number in range(hole.max() + 1)]


def hole_positions(result: xr.Dataset) -> list[Floats]:
    """Each borehole's x, and in a volume its y."""
    stations = geometry_from(result).stations
    return [np.median(stations[hole, :-1], axis=0) for hole in holes_of(result)]


def drift_facts(result: xr.Dataset) -> Iterator[Fact]:
    """Picks between two holes show only how the gap between them changes."""
    if "drift" not in result:
        return
    unit, holes = result.attrs["length_unit"], holes_of(result)
    down = -up_of(result) * geometry_from(result).stations[:, -1]
    moved = np.stack([result[name].values for name in ("drift", "drift_y") if name in result], -1)
    places = hole_positions(result)
    x = list(map(position_in_words, places))

    def at(hole: Ints, depth: float) -> np.ndarray:
        return moved[:, :, hole[np.abs(down[hole] - depth).argmin()]]

    found = []
    for left, right in (
        combinations(range(len(holes)), 2) if "z" in result.dims else pairwise(range(len(holes)))
    ):
        depth = min(down[holes[left]].max(), down[holes[right]].max())
        toward = (step := places[right] - places[left]) / (np.linalg.norm(step) or 1)
        gap = (at(holes[right], depth) - at(holes[left], depth)) @ toward
        if min(np.mean(gap > 0), np.mean(gap < 0)) < _CLEARLY_DRIFTS:
            way, size = ("apart", gap) if gap.mean() > 0 else ("together", -gap)
            size_words = with_interval(size, unit, ".2g")
            found.append(f"the holes at {x[left]} and {x[right]} drift {way} by {size_words}")
    if len(holes) == 1:
        size_words = with_interval(at(holes[0], down.max())[..., 0], unit, ".2g")
        found.append(f"the hole at {x[0]} drifts along x by {size_words}")
    if not found:
        yield "Drift", "allowed for, but the picks show none clearly"
        return
    yield (
        "Drift",
        f"{'; '.join(found)}, at the bottom. Anisotropy that changes with depth would look the "
        "same; a deviation log would settle it",
    )


def known_facts(result: xr.Dataset) -> Iterator[Fact]:
    """Those in most conflict come first, if there are too many to list."""
    items = list(_known(result))
    if len(items) > _MOST_LISTED:
        items.sort(key=lambda each: -each.conflict)
    for each in items[:_MOST_LISTED]:
        conflict = f", a conflict of {each.conflict:.2g} sigma" if each.conflict > _CONFLICT else ""
        yield (
            "Known",
            f"{each.given}. The picks alone predict {each.alone}{conflict}. "
            f"The result has {each.fitted}",
        )
    if (more := len(items) - _MOST_LISTED) > 0:
        yield "Known", f"{counted(more, 'more value')}, as posterior.nc lists"
    if "hidden_layer" in result and (share := float(result["hidden_layer"].mean())) >= 0.1:
        yield "Hidden layer", f"a slow layer lies beneath a faster one in {share:.0%} of the draws"


def known_cautions(result: xr.Dataset) -> Iterator[Caution]:
    """The picks may be blind to a velocity. They contradict it only if it spoils their fit."""
    if not (items := list(_known(result))):
        return
    worse, picks = result.attrs["misfit_from_known"], int((~result["held_out"]).sum())
    is_spoilt = worse > 15 + 0.05 * picks
    has_hidden = "hidden_layer" in result and result["hidden_layer"].mean() >= 0.5
    clashes = [
        each
        for each in items
        if each.unmet > _UNMET
        or (each.conflict > _CONFLICT and (is_spoilt or has_hidden or each.kind == "hole"))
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


def _known(result: xr.Dataset) -> Iterator[_KnownValue]:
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
            yield _KnownValue(
                kind, f"{what} ({PurePath(place).name})", alone, fitted, *np.abs(conflicts).tolist()
            )


def blind_spot(result: xr.Dataset) -> Iterator[Fact]:
    """What first arrivals cannot show in a survey of this layout."""
    holes = holes_of(result)
    if result.attrs["surface_line"]:
        is_checked = bool(holes) or "hole_value" in result or "log_value" in result
        check = "away from the holes" if is_checked else "so check them against a borehole"
        yield (
            "Blind spot",
            "A hidden slow layer, beneath a faster one, sends no first arrival. It would make "
            f"the depths below it too great, {check}.",
        )
        if "bedrock_depth" in result:
            yield "Blind spot", COVER_GRADIENT
    elif len(holes) == 1:
        yield (
            "Blind spot",
            "Every ray ends in the one hole, so the ground at depth is seen only close to it, and "
            "a change along the ground can pass for one with depth.",
        )
    elif holes and np.mean(result["borehole"].values < 0) < 0.1:
        where = "Between boreholes" if len(holes) == 2 else f"Among these {len(holes)} holes"
        yield (
            "Blind spot",
            f"{where}, upright slabs hardly change a time. The intervals allow them a few "
            "percent; stronger ones need stations on the ground above them.",
        )
