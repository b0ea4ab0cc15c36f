"""A result in a surveyor's words: what it found in the ground, and the facts behind its verdict."""

from collections.abc import Iterator
from itertools import combinations, pairwise

import numpy as np
import xarray as xr
from scipy.ndimage import label, uniform_filter
from scipy.spatial.distance import pdist

from extomo.io.variables import cell_corners, geometry_from, grid_from, up_of
from extomo.support.arrays import Bools, Floats, Ints, evenly
from extomo.support.units import velocity_factor
from extomo.support.words import Facts, counted, interval_in_words, position_in_words, significant
from extomo.survey.assess.verdict import CONFLICT, holes_of, known_values
from extomo.survey.depths import first_depths
from extomo.survey.result import (
    BLIND_ZONE,
    avoided_cells,
    columns_in_words,
    ends_of,
    interval,
    misfit,
    place_in_words,
    time_unit_of,
    velocity_unit_of,
    wild_picks,
)

_MOST_ZONES = 3
# A zone's whole interval differs from the usual velocity by this factor, over a share of the cells.
_CLEARLY, _LEAST_ZONE = 1.08, 0.005
_EVEN = 1.15  # a ratio of velocities, under which a layer is given only one
_WET = (1400.0, 1850.0)  # m/s: ground that is full of water, with a margin for error
_ROUND = np.outer(10.0 ** np.arange(-3, 6), [1, 1.5, 2, 3, 4, 5, 7]).ravel()
_MOST_GRADES = 4
_MOST_NAMED = 20
_MOST_LISTED = 40
_CLEARLY_DRIFTS = 0.01  # the chance that the drift has the other sign
Fact = tuple[str, str]  # one of `Facts`


def ground_found(result: xr.Dataset) -> Facts:
    """The summary's first lines. They speak only of the ground that the survey sees."""
    if not (seen := result["seen"].values).any():
        return [("Found", "nothing: the picks constrain no part of the ground")]
    if result.attrs["surface_line"]:
        words = _layers(result, seen)
    else:
        what = "material" if "outline_x" in result else "ground"
        words = f"{what} that is mostly of {_usual(result, result['velocity_mean'].values[seen])}"
    return [("Found", words), *_refractors(result), *_zones(result, seen)]


def supporting_facts(result: xr.Dataset) -> Facts:
    """What follows the verdict. Lengths are in the survey's unit."""
    parts = (_fit, _noise, _delays, _anisotropy, _drift, _known, _cells)
    facts = [fact for part in parts for fact in part(result)]
    facts += [("Blind spot", words) for words in _blind_spots(result)]
    return [*facts, *_structure(result), *_method(result)]


def _layers(result: xr.Dataset, seen: Bools) -> str:
    grid, up, mean = grid_from(result), up_of(result), result["velocity_mean"].values
    if "bedrock_depth" in result:
        under_spread = seen & result["bedrock_constrained"].values
        median = 1 / np.median(result["draws"].values, axis=(0, 1))
        is_cover = grid.above(result["bedrock_depth"].values, up)
        cover, rock = median[under_spread & is_cover], median[under_spread & ~is_cover]
        if cover.size and rock.size:
            return f"cover of {_usual(result, cover)}, on bedrock of {_usual(result, rock)}"
    depth, unit = float(result["investigation_depth"].median()), velocity_unit_of(result)
    layer = max(grid.above(np.array(depth), up).sum() - 1, 0)
    top, deep = (
        np.median(mean[::-up][at][seen[::-up][at]] if seen[::-up][at].any() else mean[::-up][at])
        for at in (0, layer)
    )
    return (
        f"ground of about {unit.number(top, 2)} {unit.name} at the top, and {unit.number(deep, 2)} "
        f"{unit.name} at {significant(depth, 2)} {result.attrs['length_unit']} down"
    )


def _refractors(result: xr.Dataset) -> Iterator[Fact]:
    """From the top down, to the rock."""
    seen = np.asarray(result.get("bedrock_constrained", result["seen"].values.any(axis=0)))
    if "interface_depth" in result and seen.any():
        yield from _each_refractor(result, seen)
    elif "bedrock_depth" in result:
        yield "Bedrock", "the picks call for an interface, but do not fix its depth"
    if "interfaces" in result and "bedrock_depth" not in result:
        yield from _grades(result)


def _each_refractor(result: xr.Dataset, seen: Bools) -> Iterator[Fact]:
    unit, speed = result.attrs["length_unit"], velocity_unit_of(result)
    wet = np.multiply(_WET, velocity_factor("m/s", unit, result.attrs["time_unit"]))
    top = "the bed" if "water_level" in result.attrs else "ground"
    velocities = result["interface_velocity"].values
    rock = int(result.get("bedrock_interface", velocities.size))
    for at, ends in enumerate(ends_of(result, "interface_depth").swapaxes(0, 1)):
        depths = ends[1, seen]
        span = " to ".join(
            dict.fromkeys(significant(each, 2) for each in (depths.min(), depths.max()))
        )
        words = f"of {speed.number(velocities[at], 2)} {speed.name}, {span} {unit} below {top}"
        words += f", where it is seen {columns_in_words(result, seen)}" if at == rock else ""
        words += f"; typically {interval_in_words(ends[:, seen].mean(axis=1), unit)}"
        if at < rock and top == "ground" and wet[0] < velocities[at] < wet[1]:
            words += (
                ". At that velocity it may be the water table, or else stiff or weathered ground"
            )
        yield "Bedrock" if at == rock else "Refractor", words


def _grades(result: xr.Dataset) -> Iterator[Fact]:
    """Where velocity only grades: the mean depths at which it passes a few round values."""
    yield "Bedrock", "no depth is given, since velocity grades downward with no clear top of rock"
    up, speed, unit = up_of(result), velocity_unit_of(result), result.attrs["length_unit"]
    draws, edges = 1 / result["draws"].values[0][:, ::-up], grid_from(result).depth_edges(up)
    seen, reach, found = result["seen"].values[::-up][0], result["investigation_depth"].median(), []
    top = np.median(draws[:, 0])
    for velocity in _ROUND[
        (1.15 * top < _ROUND / speed.factor) & (_ROUND / speed.factor < draws.max())
    ]:
        depths = np.minimum(first_depths(draws, edges, velocity / speed.factor), edges[-1])
        if seen.any() and (ends := interval(depths[:, seen].mean(axis=1)))[1] < reach:
            words = f"{velocity:,g} {speed.name} is typically {interval_in_words(ends, unit)} down"
            found.append(("Depth", words))
    yield from (found[at] for at in evenly(len(found), _MOST_GRADES)) if found else ()


def _zones(result: xr.Dataset, seen: Bools) -> Iterator[Fact]:
    """Those that rays avoid, and away from a line those that are surely slow or fast."""
    unit, mean, avoided = velocity_unit_of(result), result["velocity_mean"], avoided_cells(result)
    slow, fast = avoided.copy(), np.zeros_like(avoided)
    if not result.attrs["surface_line"]:
        usual = np.median(mean.values[seen])
        slow |= seen & (_CLEARLY * result["velocity_upper"].values < usual)
        fast = seen & (result["velocity_lower"].values > _CLEARLY * usual)
    inner = (slice(1, None),) * seen.ndim
    centres = [uniform_filter(corners, 2)[inner] for corners in cell_corners(result)]
    for kind, cells, name in (("Slow", slow, "bodies"), ("Fast", fast, "fast_bodies")):
        bodies = np.quantile(result[name], 0.25) if name in result else 0
        zones = label(cells, np.ones([3] * seen.ndim))[0]
        sizes = np.bincount(zones[cells], minlength=1)
        for number, zone in enumerate(np.argsort(-sizes, kind="stable")[:_MOST_ZONES]):
            within = cells & (zones == zone)
            if not (within & avoided).any() and sizes[zone] < max(_LEAST_ZONE * seen.sum(), 2):
                continue
            place = place_in_words(result, [each[within].mean() for each in centres])
            words = f"around {place}, of {_usual(result, mean.values[within])}"
            if (limited := within & avoided).any():
                limits = result["slower_than"].values[limited]
                words = (
                    f"rays avoid {counted(limits.size, 'cell')} around {place}, so the picks give "
                    f"only a limit: slower than {unit.span(limits.max())}"
                )
                if limits.size > 1:
                    words += f", and at its core than {unit.span(limits.min())}"
            yield f"{kind} {'body' if number < bodies else 'zone'}", words


def _fit(result: xr.Dataset) -> Iterator[Fact]:
    unit = time_unit_of(result)
    for topic, held_out in (("Fit", False), ("Held-out fit", True)):
        if fit := misfit(result, held_out):
            yield (
                topic,
                (
                    f"rms {unit.words(fit.rms)}, or {fit.in_sigmas:.2f} sigma (a constant "
                    f"velocity: {unit.words(fit.constant_rms)}); {fit.inside:.0%} of "
                    f"{fit.picks:,} picks inside their 90% predictive intervals"
                ),
            )


def _method(result: xr.Dataset) -> Iterator[Fact]:
    attrs = result.attrs
    if attrs["method"] == "ensemble":
        topic = "Members"
        words = (
            f"{attrs['members']:,} independent fits, of which {attrs['stalled_members']:,} "
            f"stalled; {attrs['dropped_members']:,} more fitted badly, and were dropped"
        )
    else:
        topic, error = "Approximation", attrs["linearisation_error"]
        words = f"holding the rays fixed moves the times of its draws by {error:.2g} sigma rms"
    test = f"posterior predictive p = {attrs['fit_p_value']:.2g}"
    yield topic, f"{words}; {attrs['forward_solves']:,} forward solves; {test}"


def _noise(result: xr.Dataset) -> Iterator[Fact]:
    unit, sigma = time_unit_of(result), float(result["sigma"].median())
    if result.attrs["noise_inferred"]:
        noise = f"{unit.words(sigma)} (median over picks)"
        low, middle, high = np.quantile(result["noise_scale"], [0.05, 0.5, 0.95])
        if low < high:
            ends = (unit.number(sigma * each / middle) for each in (low, high))
            noise += f", 90% interval {' to '.join(ends)}"
        near, far = result["sigma"].values[np.argsort(result["offset"].values)[[0, -1]]]
        if near != far:
            noise += f"; {unit.number(near)} at the shortest offset, "
            noise += f"and {unit.number(far)} at the longest"
        yield "Inferred noise", noise
    elif "noise_scale" in result:
        factor = _with_interval(result["noise_scale"].values)
        yield (
            "Errors scaled",
            f"by a factor of {factor} to suit the fit, to about {unit.words(sigma)}",
        )
    parts = {"shot": "by shot", "geophone": "by geophone", "gather": "along a gather"}
    sizes = {words: result.attrs.get(f"{name}_sigma") for name, words in parts.items()}
    if shared := [f"{unit.words(size, 2)} {words}" for words, size in sizes.items() if size]:
        yield "Shared errors", f"{', '.join(shared)}. The modelled times include these"
    if (wild := np.flatnonzero(wild_picks(result))).size:
        late = (result["time"] - result["predicted_time"]).values
        named = ", ".join(
            f"line {result['line'].values[pick]} "
            f"({'+' if late[pick] > 0 else ''}{unit.words(late[pick], 2)}, "
            f"probability {result['wild_probability'].values[pick]:.2f})"
            for pick in wild[:_MOST_NAMED]
        )
        more = "; posterior.nc has the rest" if wild.size > _MOST_NAMED else ""
        yield "Wild picks", f"{wild.size:,}, which do not move the model: {named}{more}"


def _delays(result: xr.Dataset) -> Iterator[Fact]:
    unit, factor = time_unit_of(result)
    if "delay" in result:
        size = _with_interval(factor * result["delay"].values, unit)
        yield "Delay", f"common to all picks: {size}"
    for name, end in (("shot", "source"), ("geophone", "receiver")):
        if f"{name}_delay" not in result:
            continue
        delays, topic = np.concatenate(result[f"{name}_delay"].values), f"{name.title()} delay"
        low, high = np.quantile(delays, [0.02, 0.98], axis=0)
        clear = np.flatnonzero((low > 0) | (high < 0))
        for at in clear[np.argsort(-np.abs(low + high)[clear])][:_MOST_NAMED]:
            station = result[f"{name}_station"].values[at]
            place = place_in_words(result, geometry_from(result).stations[station])
            line = result["line"].values[result[end].values == station].min()
            way = "late" if low[at] > 0 else "early"
            size = _with_interval(factor * np.sign(low[at]) * delays[:, at], unit)
            yield topic, f"the {name} at {place}, first on line {line}, is {way} by {size}"
        if others := low.size - min(clear.size, _MOST_NAMED):
            more = counted(others, f"other {name}" if clear.size else name)
            yield topic, f"sampled for {more}, as posterior.nc lists"


def _anisotropy(result: xr.Dataset) -> Iterator[Fact]:
    if "anisotropy_ratio" not in result:
        return
    ratio, unit = result["anisotropy_ratio"].values, velocity_unit_of(result)
    usual, root = float(result["velocity_mean"].median()), np.sqrt(np.median(ratio))
    angle = _with_interval(result["anisotropy_angle"].values, "degrees", "z.0f")
    misplaced = ""
    if len(holes := _hole_positions(result)) > 1:
        gap = pdist(holes).min()
        size = f"{significant(gap * (root**2 - 1), 2)} {result.attrs['length_unit']}"
        misplaced = f", and so would a hole that is about {size} out of place, or drifts"
    toward = {"depth": "down", "elevation": "up"}.get(result.attrs["second_axis"], "toward y")
    axis = f"points {angle} {toward} from x"
    if "z" in result.dims:
        is_level = np.abs(np.cos(np.radians(result["anisotropy_angle"].values))).mean() > 0.5
        axis = "is level, in every direction" if is_level else "is vertical"
    yield (
        "Anisotropy",
        f"elliptical: fast over slow is {_with_interval(ratio, digits='.3f')}, or "
        f"{unit.number(usual * root)} against {unit.number(usual / root)} {unit.name} in "
        f"a typical cell. The fast axis {axis}. "
        "Cells show the geometric mean of the two velocities. Thin beds or a dyke along that "
        f"axis would look the same{misplaced}",
    )


def _drift(result: xr.Dataset) -> Iterator[Fact]:
    """Picks between two holes show only how the gap between them changes."""
    if "drift" not in result:
        return
    unit, holes = result.attrs["length_unit"], holes_of(result)
    down = -up_of(result) * geometry_from(result).stations[:, -1]
    moved = np.stack([result[name].values for name in ("drift", "drift_y") if name in result], -1)
    places = _hole_positions(result)
    x = list(map(position_in_words, places))

    def at(hole: Ints, depth: float) -> np.ndarray:
        return moved[:, :, hole[np.abs(down[hole] - depth).argmin()]]

    found = []
    numbers = range(len(holes))
    for left, right in combinations(numbers, 2) if "z" in result.dims else pairwise(numbers):
        depth = min(down[holes[left]].max(), down[holes[right]].max())
        toward = (step := places[right] - places[left]) / (np.linalg.norm(step) or 1)
        gap = (at(holes[right], depth) - at(holes[left], depth)) @ toward
        if min(np.mean(gap > 0), np.mean(gap < 0)) < _CLEARLY_DRIFTS:
            way, size = ("apart", gap) if gap.mean() > 0 else ("together", -gap)
            size_words = _with_interval(size, unit, ".2g")
            found.append(f"the holes at {x[left]} and {x[right]} drift {way} by {size_words}")
    if len(holes) == 1:
        size_words = _with_interval(at(holes[0], down.max())[..., 0], unit, ".2g")
        found.append(f"the hole at {x[0]} drifts along x by {size_words}")
    if not found:
        yield "Drift", "allowed for, but the picks show none clearly"
        return
    yield (
        "Drift",
        f"{'; '.join(found)}, at the bottom. Anisotropy that changes with depth would look the "
        "same; a deviation log would settle it",
    )


def _cells(result: xr.Dataset) -> Iterator[Fact]:
    constrained, unit = result["constrained"].values, velocity_unit_of(result)
    mean = result["velocity_mean"].values
    cells = f"{constrained.sum():,} of {np.isfinite(mean).sum():,} cells"
    if constrained.any():
        cells += f", with mean velocities of {unit.span(mean[constrained])}"
    yield "Constrained", cells
    if result.attrs["surface_line"]:
        depth = result["investigation_depth"].values
        yield (
            "Depth seen",
            f"{significant(np.median(depth), 2)} {result.attrs['length_unit']} in most places, and "
            f"{significant(depth.max(), 2)} at most. Too few rays pass beneath that",
        )


def _structure(result: xr.Dataset) -> Iterator[Fact]:
    parts = [
        f"{words} in {share:.0%} of the draws"
        for name, words in (
            ("interfaces", "layers"),
            ("bodies", "slow bodies"),
            ("fast_bodies", "fast bodies"),
        )
        if name in result and (share := np.mean(result[name].values > 0))
    ]
    if "field_amplitude" in result:
        amplitude = significant(100 * float(result["field_amplitude"].median()), 2)
        length = significant(float(result["field_length"].median()))
        parts.append(f"a rough field of {amplitude}% rms, over {length} {result.length_unit}")
    if parts:
        yield "Structure", "; ".join(parts)


def _known(result: xr.Dataset) -> Iterator[Fact]:
    """Those in most conflict come first, if there are too many to list."""
    items = list(known_values(result))
    if len(items) > _MOST_LISTED:
        items.sort(key=lambda each: -each.conflict)
    for each in items[:_MOST_LISTED]:
        conflict = f", a conflict of {each.conflict:.2g} sigma" if each.conflict > CONFLICT else ""
        alone = f"The picks alone predict {each.alone}{conflict}"
        yield "Known", f"{each.given}. {alone}. The result has {each.fitted}"
    if (more := len(items) - _MOST_LISTED) > 0:
        yield "Known", f"{counted(more, 'more value')}, as posterior.nc lists"
    if "hidden_layer" in result and (share := float(result["hidden_layer"].mean())) >= 0.1:
        yield "Hidden layer", f"a slow layer lies beneath a faster one in {share:.0%} of the draws"


def _blind_spots(result: xr.Dataset) -> Iterator[str]:
    """What first arrivals cannot show in a survey of this layout."""
    holes = holes_of(result)
    if result.attrs["surface_line"]:
        is_checked = bool(holes) or "hole_value" in result or "log_value" in result
        check = "away from the holes" if is_checked else "so check them against a borehole"
        yield (
            "A hidden slow layer, beneath a faster one, sends no first arrival. It would make "
            f"the depths below it too great, {check}."
        )
        if "bedrock_depth" in result:
            yield BLIND_ZONE
    elif len(holes) == 1:
        yield (
            "Every ray ends in the one hole, so the ground at depth is seen only close to it, and "
            "a change along the ground can pass for one with depth."
        )
    elif holes and np.mean(result["borehole"].values < 0) < 0.1:
        where = "Between boreholes" if len(holes) == 2 else f"Among these {len(holes)} holes"
        yield (
            f"{where}, upright slabs hardly change a time. The intervals allow them a few "
            "percent; stronger ones need stations on the ground above them."
        )


def _usual(result: xr.Dataset, velocities: Floats) -> str:
    """The central 80 % of some velocities, or their median if they hardly differ."""
    unit, (low, middle, high) = velocity_unit_of(result), np.quantile(velocities, [0.1, 0.5, 0.9])
    if high < _EVEN * low:
        return f"about {unit.number(middle, 3)} {unit.name}"
    return f"{unit.number(low, 2)} to {unit.number(high, 2)} {unit.name}"


def _with_interval(draws: Floats, unit: str = "", digits: str = ".3g") -> str:
    """The median of some draws, and their 90 % interval if they differ."""
    low, middle, high = np.quantile(draws, [0.05, 0.5, 0.95])
    median = f"{middle:{digits}} {unit}".strip()
    return f"{median} (90% interval {low:{digits}} to {high:{digits}})" if low < high else median


def _hole_positions(result: xr.Dataset) -> list[Floats]:
    """Each borehole's x, and in a volume its y."""
    stations = geometry_from(result).stations
    return [np.median(stations[hole, :-1], axis=0) for hole in holes_of(result)]
