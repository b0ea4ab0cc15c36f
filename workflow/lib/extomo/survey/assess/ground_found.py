"""What a result found in the ground, in a surveyor's words."""

from collections.abc import Iterator, Sequence

import numpy as np
import xarray as xr
from scipy.ndimage import label, uniform_filter

from extomo.io.variables import cell_corners, grid_from, up_of
from extomo.support.arrays import Bools, Floats, Ints
from extomo.support.words import Facts, counted, interval_in_words, rounded, significant
from extomo.survey.assess.site_evidence import Fact
from extomo.survey.investigation import above, investigation_depth_of, seen_cells
from extomo.survey.measures import avoided_cells, velocity_unit_of

_MOST_ZONES = 3
# A zone's whole interval differs from the usual velocity by this factor, over a share of the cells.
_CLEARLY, _LEAST_ZONE = 1.08, 0.005
_EVEN = 1.15  # a ratio of velocities, under which a layer is given only one


def ground_found(result: xr.Dataset) -> Facts:
    """Only of the ground that the survey sees."""
    if not (seen := seen_cells(result)).any():
        return [("Found", "nothing: the picks constrain no part of the ground")]
    words = _layers(result, seen) if result.attrs["surface_line"] else _bulk(result, seen)
    return [("Found", words), *_bedrock(result), *_zones(result, seen)]


def _layers(result: xr.Dataset, seen: Bools) -> str:
    grid, up, mean = grid_from(result), up_of(result), result["velocity_mean"].values
    if "bedrock_depth" in result:
        under_spread = seen & result["bedrock_constrained"].values
        median = 1 / np.median(result["draws"].values, axis=(0, 1))
        is_cover = above(grid, up, result["bedrock_depth"].values)
        cover, rock = median[under_spread & is_cover], median[under_spread & ~is_cover]
        if cover.size and rock.size:
            return f"cover of {_usual(result, cover)}, on bedrock of {_usual(result, rock)}"
    depths, unit = investigation_depth_of(result), velocity_unit_of(result)
    assert depths is not None
    depth = float(np.median(depths))
    layer = max(above(grid, up, np.array(depth)).sum() - 1, 0)
    top, deep = (
        np.median(mean[::-up][at][seen[::-up][at]] if seen[::-up][at].any() else mean[::-up][at])
        for at in (0, layer)
    )
    return (
        f"ground of about {unit.number(top, 2)} {unit.name} at the top, and {unit.number(deep, 2)} "
        f"{unit.name} at {significant(depth, 2)} {result.attrs['length_unit']} down"
    )


def _bulk(result: xr.Dataset, seen: Bools) -> str:
    what = "material" if "outline_x" in result else "ground"
    return f"{what} that is mostly of {_usual(result, result['velocity_mean'].values[seen])}"


def _usual(result: xr.Dataset, velocities: Floats) -> str:
    """The central 80 % of some velocities, or their median if they hardly differ."""
    unit, (low, middle, high) = velocity_unit_of(result), np.quantile(velocities, [0.1, 0.5, 0.9])
    if high < _EVEN * low:
        return f"about {unit.number(middle, 3)} {unit.name}"
    return f"{unit.number(low, 2)} to {unit.number(high, 2)} {unit.name}"


def _zones(result: xr.Dataset, seen: Bools) -> Iterator[Fact]:
    """Those that rays avoid, and away from a line those that are surely slow or fast."""
    unit, mean, avoided = velocity_unit_of(result), result["velocity_mean"], avoided_cells(result)
    slow, fast = avoided.copy(), np.zeros_like(avoided)
    if not result.attrs["surface_line"] and result.attrs["method"] != "extensions":
        usual = np.median(mean.values[seen])
        slow |= seen & (_CLEARLY * result["velocity_upper"].values < usual)
        fast = seen & (result["velocity_lower"].values > _CLEARLY * usual)
    inner = (slice(1, None),) * seen.ndim
    centres = [uniform_filter(corners, 2)[inner] for corners in cell_corners(result)]
    for kind, cells, name in (("Slow", slow, "bodies"), ("Fast", fast, "fast_bodies")):
        bodies = np.median(result[name]) if name in result else 0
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
                    + f", and at its core than {unit.span(limits.min())}"
                    * (limits.size > 1)
                )
            yield f"{kind} {'body' if number < bodies else 'zone'}", words


def _bedrock(result: xr.Dataset) -> Iterator[Fact]:
    if "bedrock_depth" in result and (seen := result["bedrock_constrained"].values).any():
        lower, depth, upper = (
            result[f"bedrock_depth{end}"].values[seen] for end in ("_lower", "", "_upper")
        )
        unit = result.attrs["length_unit"]
        top = "the bed" if "water_level" in result.attrs else "ground"
        span = " to ".join(dict.fromkeys(significant(at, 2) for at in (depth.min(), depth.max())))
        usual = interval_in_words((lower.mean(), depth.mean(), upper.mean()), unit)
        place = columns_in_words(result, seen)
        yield "Bedrock", f"{span} {unit} below {top}, where it is seen {place}; typically {usual}"
    elif "bedrock_depth" in result:
        yield "Bedrock", "the picks call for an interface, but do not fix its depth"
    elif "interfaces" in result:
        steps = ". Layers would too: if you know of some, give --interfaces 2"
        steps *= bool(result["interfaces"].any())
        yield "Bedrock", f"no depth is given, since a smooth gradient explains the picks{steps}"


def columns_in_words(result: xr.Dataset, columns: Bools) -> str:
    """Where some of a line's or an array's columns lie."""
    unit, some = result.attrs["length_unit"], f"in {columns.sum():,} of {columns.size:,} columns"
    if columns.ndim > 1:
        return "under the whole array" if columns.all() else f"{some}, near the stations"
    x = [rounded(each, np.diff(result["x_edge"]).mean()) for each in result["x"].values]
    runs = runs_of(columns)
    if len(runs) > 3:
        return f"{some}, from x {x[runs[0, 0]]} to {x[runs[-1, 1] - 1]} {unit}"
    places = (f"between x {x[a]} and {x[b - 1]}" if b - a > 1 else f"at x {x[a]}" for a, b in runs)
    return f"{', and '.join(places)} {unit}"


def runs_of(flags: Bools) -> Ints:
    """The first index of each run of True, and the one after its last. Shape (run, 2)."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def place_in_words(result: xr.Dataset, point: Sequence[float] | Floats) -> str:
    """To about a tenth of a cell."""
    second, unit = result.attrs["second_axis"], result.attrs["length_unit"]
    words = [rounded(each, np.diff(result["x_edge"]).mean()) for each in point]
    if second == "lat":
        return f"lon {words[0]}, lat {words[1]}"
    names = [*"xy"[: len(point) - 1], second]
    return ", ".join(f"{name} {at} {unit}" for name, at in zip(names, words, strict=True))
