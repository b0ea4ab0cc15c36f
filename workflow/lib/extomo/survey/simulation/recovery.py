"""Will this survey see it? A described ground, beside the rays and the result that it gives."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import xarray as xr
from scipy.ndimage import binary_dilation

from extomo.geometry.coverage import under_spread
from extomo.geometry.grid import Grid
from extomo.io.variables import by_cell, geometry_from, grid_from
from extomo.support.arrays import Floats
from extomo.support.words import Facts, counted, significant
from extomo.survey.picks.known import Zone
from extomo.survey.result import interval, refractors_of
from extomo.survey.simulation.arrivals import Arrivals
from extomo.survey.simulation.ground import Ground

_RIM = 8  # cells round a body
_LEAST_HELD = 0.75
_IN_WATER = 0.05  # a ray with less of its offset in the ground is that of the water


def arrivals_by_layer(ground: Ground, arrivals: Arrivals) -> Facts:
    """Under a line or an array, a first arrival is sent by the deepest layer that it enters."""
    picks, grid = arrivals.picks, arrivals.layout.grid
    if len(ground.layers) < 2 or not picks.site.is_surface:
        return []
    rays, number = arrivals.lengths, ground.layer_of(grid.centres)
    deepest = np.maximum.reduceat(np.append(number[rays.indices], 0), rays.indptr[:-1])
    if arrivals.layout.water.rows:
        deepest[rays.sum(axis=1) < _IN_WATER * picks.distances] = -1
    facts, unit = [], picks.frame.length_unit
    for at, layer in enumerate(ground.layers):
        speed = picks.velocity_unit.span(layer.velocity(picks.stations[:, :-1]))
        if (offsets := picks.distances[deepest == at]).size:
            span = " to ".join(map(significant, (offsets.min(), offsets.max())))
            words = f"sends {counted(offsets.size, 'first arrival')}, at offsets of {span} {unit}"
        else:
            words = "sends no first arrival, so no pick shows it"
        facts.append(
            ("Layer" if offsets.size else "Hidden layer", f"{layer.name}, of {speed}, {words}")
        )
    return facts


def recovery(ground: Ground, result: xr.Dataset) -> Facts:
    """How well each part of the ground came back, and whether the intervals held."""
    grid, seen = grid_from(result), result["seen"].values.ravel()
    points, mean = grid.centres, result["velocity_mean"].values.ravel()
    truth = ground.velocity(points)
    lower, upper = (result[f"velocity_{end}"].values.ravel() for end in ("lower", "upper"))
    if not (seen := seen & np.isfinite(truth + mean)).any():
        return [("Came back", "nothing: the picks constrain no part of the ground")]
    held = np.mean(((lower <= truth) & (truth <= upper))[seen])
    words = f"the 90% intervals of velocity held the truth in {held:.0%} of the cells that are seen"
    error = np.median(np.abs(mean / truth - 1)[seen])
    words += f", where the mean is typically {error:.1%} off"
    facts = [("Intervals", words + (". That is too few" if held < _LEAST_HELD else ""))]
    facts += _depths(ground, result, grid)
    for region in ground.regions:
        facts += _body(ground, region, result, points)
    if ground.checkerboard:
        found = np.log(mean / replace(ground, checkerboard=None).velocity(points))[seen]
        pattern = ground.pattern(points)[seen]
        likeness, strength = np.corrcoef(found, pattern)[0, 1], np.polyfit(pattern, found, 1)[0]
        words = (
            f"came back at {strength:z.0%} of its strength, with a correlation of {likeness:z.2f}"
        )
        facts.append(("Checkerboard", words))
    return facts


def _depths(ground: Ground, result: xr.Dataset, grid: Grid) -> Iterator[tuple[str, str]]:
    """Each refractor of the result stands for the layer that is nearest to it in velocity."""
    if len(ground.layers) < 2 or not result.attrs["surface_line"]:
        return
    columns = under_spread(grid, geometry_from(result).stations).ravel()
    at, unit = grid.centres[: columns.size, :-1][columns], result.attrs["length_unit"]
    speeds = np.log([layer.velocity(at).mean() for layer in ground.layers[1:]])
    matched = {
        int(np.abs(speeds - np.log(each.velocity)).argmin()) + 1: each
        for each in refractors_of(result)
    }
    for number, layer in enumerate(ground.layers[1:], 1):
        top = np.maximum(layer.top(at), 0)
        span = " to ".join(dict.fromkeys(significant(each, 2) for each in (top.min(), top.max())))
        words = f"the top of {layer.name}, {span} {unit} down, "
        if number not in matched:
            yield "Depth", f"{words}did not come back as a refractor"
            continue
        lower, median, upper = matched[number].depths.reshape(3, -1)[:, columns]
        error, width = (
            significant(np.mean(each), 2) for each in (abs(median - top), upper - lower)
        )
        held = np.mean((lower <= top) & (top <= upper))
        words += f"came back {error} {unit} off on average. Its 90% interval is {width} {unit} wide"
        yield "Depth", f"{words}, and held the truth in {held:.0%} of the columns"


def _body(ground: Ground, region: Zone, result: xr.Dataset, points: Floats) -> Facts:
    """Its contrast is a draw's excess of log velocity over the host's, less that around it."""
    others = tuple(each for each in ground.regions if each is not region)
    host = np.log(replace(ground, regions=others).velocity(points))
    excess = -np.log(np.concatenate(by_cell(result["draws"]))) - host
    inside, words = ground.within(region, points), f"the region of {region.place}"
    if not (inside := inside & np.isfinite(result["mean"].values.ravel())).any():
        return [("Body", f"{words} is smaller than a cell, or outside the grid")]
    near = binary_dilation(inside.reshape(result["mean"].shape), iterations=_RIM).ravel()
    known = np.isfinite(excess[0])
    if known[inside].mean() < 0.5 or not (rim := near & ~inside & known).any():
        return []  # it is the background
    inside &= known
    if not (true := np.mean(np.log(region.velocity) - host[inside])):
        return []
    shares = (excess[:, inside].mean(axis=1) - np.median(excess[:, rim], axis=1)) / true
    low, middle, high = interval(shares)
    if low > 0:
        words += (
            f" came back, at {middle:.0%} of its contrast (90% interval {low:.0%} to {high:.0%})"
        )
    else:
        words += " did not surely come back"
    lower, upper = (result[f"velocity_{end}"].values.ravel()[inside] for end in ("lower", "upper"))
    held = np.mean((lower <= region.velocity) & (region.velocity <= upper))
    return [("Body", f"{words}. The intervals held its velocity in {held:.0%} of its cells")]
