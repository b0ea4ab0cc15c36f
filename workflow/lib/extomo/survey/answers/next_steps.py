"""`--next`: the further shots, and the borehole, that would narrow an answer most.

Each draw predicts what a measurement would give. The measurement is worth as much as those
predictions tell of the answer, by linear regression over the draws.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import xarray as xr
from scipy import ndimage
from scipy.spatial import KDTree

from extomo.forward.graph import ShortestPath, without_air
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.frame import Frame
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.io.variables import geometry_from, grid_from, is_map, up_of, variable
from extomo.support.arrays import Floats, Ints, evenly
from extomo.support.errors import InputError
from extomo.survey.answers.answer import Answer, Region, velocity_draws
from extomo.survey.answers.drawing import next_figure
from extomo.survey.result import place_in_words

_SHOTS = 3
_MOST_PLACES, _MOST_HOLES = 32, 150
_MOST_DRAWS, _MOST_RECEIVERS = 256, 200
_LOG_ERROR = 0.1  # of a borehole's log, in log velocity
_SLIGHT = 0.05  # a share of the interval, under which the draws are too few to rank the choices


def narrowing(values: Floats, kernel: Floats) -> float:
    """The share of its spread that an answer `values[draw, part]` would lose by a measurement.

    `kernel` is K = D Dᵀ / (n − 1), for the n draws' centred predictions D, in σ. With
    H = K (K + 1)⁻¹, the variance left in a centred answer a is aᵀ (1 − H) a / (n − 1 − tr H). That
    divisor takes back what so few draws would fit by chance.
    """
    centred = values - values.mean(axis=0)
    strengths, patterns = np.linalg.eigh(kernel)
    left = 1 / (1 + np.maximum(strengths, 0))
    power = np.sum((patterns.T @ centred) ** 2, axis=1)
    if not power.any():
        return 0.0
    return float(1 - np.sqrt((power @ left / (left.sum() - 1)) / (power.sum() / (left.size - 1))))


def kernel_of(predictions: Floats) -> Floats:
    """From `predictions[draw, datum]`, in σ."""
    centred = predictions - predictions.mean(axis=0)
    return centred @ centred.T / (len(centred) - 1)


def next_steps(result: xr.Dataset, answer: Answer | None, region: Region) -> Answer:
    """For an `answer`, or else for the velocities in a `region`, or in its part that is seen."""
    if result.attrs["surface_line"] and "z" not in result.dims:
        raise InputError(
            "--next: under a line, its advice is no better than a shot at random. What the picks "
            "cannot see there is the blind zone, which a borehole settles: give one with --known"
        )
    draws = velocity_draws(result)
    some = evenly(len(draws), _MOST_DRAWS)
    draws, asked = draws[some], region.sizes > 0
    if not region.words and (seen := result["seen"].values).any():
        asked &= seen
    values = answer.values[some] if answer else np.log(draws[:, asked])
    places = shot_places(result)
    kernels = list(_shot_kernels(result, draws, places))
    alone = np.maximum([narrowing(values, each) for each in kernels], 0)
    chosen, together = _best_shots(values, kernels)
    holes, by_hole = _boreholes(result, draws, values)
    unit, axes = result.attrs["length_unit"], "xyz"[: places.shape[1]]
    unit = "degrees" if "lon" in result.dims else unit
    label = "share by which the answer's interval would narrow"
    variables = {
        f"next_shot_{axis}": variable("next_shot", along, f"{axis} of an advised shot", unit)
        for axis, along in zip(axes, places[chosen].T, strict=True)
    } | {"next_shot_narrowing": variable("next_shot", together, f"{label}, with those before")}
    steps = [("shot", places[at], gain) for at, gain in zip(chosen, together, strict=True)]
    if by_hole.size:
        steps.append(("borehole", holes[by_hole.argmax()], by_hole.max()))
        for axis, at in zip(axes, steps[-1][1], strict=False):
            variables[f"next_borehole_{axis}"] = variable("", at, f"{axis} of the borehole", unit)
        variables["next_borehole_narrowing"] = variable("", by_hole.max(), label)
    where = np.array([np.append(at, np.nan)[: len(axes)] for _, at, _ in steps])
    names = ("lon", "lat") if "lon" in result.dims else (*axes[:-1], result.attrs["second_axis"])
    table = {
        "add": np.array([kind for kind, _, _ in steps]),
        **{f"{name}_{unit}": along for name, along in zip(names, where.T, strict=True)},
        "narrowing": np.array([gain for _, _, gain in steps]),
    }
    what = f"the answer to “{answer.question}”" if answer else f"the velocities{region.words}"
    return Answer(
        "next",
        f"What would narrow {what} most?",
        list(_in_words(result, steps, float(np.median(alone)))),
        variables,
        table,
        partial(next_figure, result, places, alone, chosen, holes, by_hole),
        values,
    )


def shot_places(result: xr.Dataset) -> Floats:
    """Where a crew could add a shot: at or between the stations. Shape (place, coordinate)."""
    geometry, grid = geometry_from(result), grid_from(result)
    stations, shots = geometry.stations, np.unique(geometry.sources, axis=0)
    places = _between(stations, 2)
    if not is_map(result):
        if result.attrs["surface_line"]:  # not down a well
            layer = grid.in_cells(_onto(grid, places))[:, -1]
            depth = layer if up_of(result) < 0 else grid.shape[0] - layer
            places = places[depth <= max(np.median(depth), 1)]
        else:  # in the holes that have sources, however few
            places = np.vstack([places, _between(shots, 8)])
            aside = KDTree(shots[:, :-1]).query(places[:, :-1])[0]
            places = places[aside <= np.diff(grid.x_edges).mean()]
    # Each next place is the farthest from the shots and from those before it.
    gaps, chosen = KDTree(shots).query(places)[0], []
    for _ in range(_MOST_PLACES):
        chosen.append(gaps.argmax())
        gaps = np.minimum(gaps, np.linalg.norm(places - places[chosen[-1]], axis=1))
        if np.allclose(gaps, 0):
            break
    return np.unique(places[chosen], axis=0)


def _between(points: Floats, parts: int) -> Floats:
    """The `points`, and those that cut the way to each one's two nearest into so many `parts`."""
    nearest = KDTree(points).query(points, [1, 2, 3][: len(points)])[1]
    return np.linspace(points[:, None], points[nearest], parts + 1).reshape(-1, points.shape[1])


def receivers_for(geometry: Geometry, place: Floats) -> Ints:
    """The stations that recorded the two shots nearest to a `place`, and that are not at it."""
    shots = np.unique(geometry.pairs[:, 0])
    near = shots[np.argsort(np.linalg.norm(geometry.stations[shots] - place, axis=1))[:2]]
    # A pair may be listed either way round.
    found = np.unique(geometry.pairs[np.isin(geometry.pairs, near).any(axis=1)])
    found = np.intersect1d(found, geometry.pairs[:, 1])
    found = found[np.any(geometry.stations[found] != place, axis=1)]
    return found[evenly(found.size, _MOST_RECEIVERS)]


def _shot_kernels(result: xr.Dataset, draws: Floats, places: Floats) -> Iterator[Floats]:
    geometry = geometry_from(result)
    heard = [receivers_for(geometry, place) for place in places]
    shot = np.repeat(np.arange(len(places)), [each.size for each in heard])
    grid, stations = _in_plane(result, np.vstack([places, geometry.stations]))
    pairs = np.column_stack([shot, len(places) + np.concatenate(heard)])
    new = Geometry(_onto(grid, stations), pairs)
    slowness = 1 / draws.reshape(len(draws), -1)
    inside = np.isfinite(slowness[0])
    if not inside.all():  # the stations stand on the outline, so rays need a rim of cells
        outside = ~inside.reshape(grid.shape)
        steps, nearest = ndimage.distance_transform_edt(outside, return_indices=True)
        inside, cells = steps.ravel() < 2, np.ravel_multi_index(nearest, grid.shape).ravel()
        slowness = without_air(slowness[:, cells], inside)
    if grid.dim == 3:
        times = Eikonal(grid, new, inside, up_of(result)).times(slowness)
    else:
        times = ShortestPath(grid, new, intervals=4).times(slowness)
    order = np.argsort(result["offset"].values)
    offsets = np.linalg.norm(new.receivers - new.sources, axis=1)
    sigma = np.interp(offsets, result["offset"].values[order], result["sigma"].values[order])
    return (kernel_of((times / sigma)[:, shot == number]) for number in range(len(places)))


def _in_plane(result: xr.Dataset, points: Floats) -> tuple[Grid, Floats]:
    """The grid and some points in the survey's unit of length, though they were in degrees."""
    grid = grid_from(result)
    if result.attrs["second_axis"] != "lat":
        return grid, points
    lon, lat = float(grid.x_edges.mean()), float(grid.y_edges.mean())
    frame = Frame("lat", result.attrs["length_unit"], result.attrs["time_unit"], (lon, lat))
    x = frame.to_plane(np.column_stack([grid.x_edges, 0 * grid.x_edges + lat]))[:, 0]
    y = frame.to_plane(np.column_stack([0 * grid.y_edges + lon, grid.y_edges]))[:, 1]
    return Grid(x, y), frame.to_plane(points)


def _onto(grid: Grid, points: Floats) -> Floats:
    """Those outside the grid, as in water, are moved to its border."""
    relief = np.zeros_like(points)
    relief[:, -1] = grid.relief_at(*points[:, :-1].T)
    low, high = np.array([edges[[0, -1]] for edges in grid.edges[::-1]]).T
    return np.clip(points - relief, low, high) + relief


def _best_shots(values: Floats, kernels: list[Floats]) -> tuple[list[int], Floats]:
    """Each is the best, given those before it. Also how much they narrow the answer by then."""
    chosen: list[int] = []
    so_far, gains = np.zeros_like(kernels[0]), [0.0]
    for _ in range(min(_SHOTS, len(kernels))):
        rest = [at for at in range(len(kernels)) if at not in chosen]
        gain, best = max((narrowing(values, so_far + kernels[at]), at) for at in rest)
        chosen.append(best)
        so_far = so_far + kernels[best]
        gains.append(max(gain, gains[-1]))
    return chosen, np.array(gains[1:])


def _boreholes(result: xr.Dataset, draws: Floats, values: Floats) -> tuple[Floats, Floats]:
    """Places (hole, coordinate) on the map, and the narrowing by a log of the ground seen there."""
    if is_map(result):
        return np.zeros((0, 1)), np.zeros(0)
    grid = grid_from(result)
    seen = result["seen"].values.reshape(grid.shape[0], -1)
    logs = np.log(draws).reshape(len(draws), *seen.shape) / _LOG_ERROR
    columns = np.flatnonzero(seen.any(axis=0))
    columns = columns[evenly(columns.size, _MOST_HOLES)]
    gains = [narrowing(values, kernel_of(logs[:, seen[:, at], at])) for at in columns]
    return grid.centres[columns, :-1], np.maximum(gains, 0)


def _in_words(
    result: xr.Dataset, steps: list[tuple[str, Floats, float]], usual: float
) -> Iterator[tuple[str, str]]:
    shots = [(place_in_words(result, at), gain) for kind, at, gain in steps if kind == "shot"]
    words = (
        f"A shot at {shots[0][0]} would narrow the interval by about {shots[0][1]:.0%}, against "
        f"{usual:.0%} for a shot at a typical place."
    )
    for place, gain in shots[1:]:
        words += f" Adding one at {place} would make that {gain:.0%}."
    yield "Next shots", words
    kind, at, gain = steps[-1]
    if kind == "borehole":
        place = place_in_words(result, np.append(at, 0)).rpartition(", ")[0]
        yield "Next borehole", f"A logged hole at {place} would narrow it by about {gain:.0%}."
    if shots[0][1] < _SLIGHT:
        yield "Caution", "No one shot would help much, so their order is largely chance."
    elif result.attrs["surface_line"]:
        caution = (
            "Take this as a rough guide. It is untested under an array, and fails under a line."
        )
        yield "Caution", caution
