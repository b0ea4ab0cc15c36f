"""Synthetic surveys on sites that are not a straight level line or two true holes.

Units are m, ms and m/ms. Under a line, a truth is a function of the distance along it and of the
depth below the ground or the bed. No truth shares code with a prior.
"""

from collections.abc import Callable
from zlib import crc32

import numpy as np
import pandas as pd
from pick_errors import picked
from rugged import between_stations, boreholes, fractal, line, under_line
from truths import Synthetic, Velocity, all_between, recorded

from extomo import Geometry, Grid, ShortestPath

_COLUMNS, _ROWS = 260, 90  # of the grids on which times are computed
_WATER = 1.48


def make_survey(array: str, family: str, seed: int) -> Synthetic:
    return FAMILIES[family][1](np.random.default_rng([seed, crc32(family.encode())]))


def with_holes(survey: Synthetic, shares: list[float], rng: np.random.Generator) -> Synthetic:
    """With holes to bedrock at these shares of the line's length, each with an error of 3 %."""
    x = np.array(shares) * survey.geometry.stations[:, 0].max()
    depth = survey.bedrock(x)
    found = depth * (1 + 0.03 * rng.standard_normal(x.size))
    holes = pd.DataFrame({"x_m": x, "bedrock_depth_m": found, "error_m": 0.03 * depth})
    return survey._replace(files=survey.files | {"--known": holes})


def _any_line(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple, Velocity, Callable]:
    geometry, x, y = line(rng)
    family = rng.choice(["rough_bedrock", "channel", "weathering", "contact"])
    return geometry, x, y, *under_line(family, x[1], rng)


def _noisy(
    geometry: Geometry,
    truth: tuple[Velocity, Callable],
    times: np.ndarray,
    places: dict[str, np.ndarray],
    rng: np.random.Generator,
) -> Synthetic:
    sigma = np.median(times) * rng.uniform(0.006, 0.018)
    times, stated, faults = picked(geometry.pairs, geometry.offsets, times, sigma, rng)
    return Synthetic("line", geometry, truth[0], times, stated, truth[1], places, faults=faults)


def crooked(rng: np.random.Generator) -> Synthetic:
    """The line bends twice, by up to 45°, over ground that changes only to the east and downward.

    Each ray keeps to the vertical plane of its stations, in which that ground is stretched.
    """
    geometry, x, y, velocity, bedrock = _any_line(rng)
    knots = x[1] * np.array([0, rng.uniform(0.25, 0.45), rng.uniform(0.55, 0.75), 1])
    bearings = np.radians(rng.choice([-1, 1]) * rng.uniform([10, -10, -35], [35, 10, -10]))
    corners = np.append(0, np.cumsum(np.diff(knots) * np.exp(1j * bearings)))

    def east(along: np.ndarray) -> np.ndarray:
        return np.interp(along, knots, corners.real)

    plan = np.interp(geometry.stations[:, 0], knots, corners)
    chords = np.diff(plan[geometry.pairs])[:, 0]
    grid, factors = Grid.regular(x, y, _COLUMNS, _ROWS), np.linspace(1, 1.25, 4)
    slowness, solved = 1 / velocity(*grid.centres.T), []
    for factor in factors:
        stations = np.column_stack([factor * plan.real, 0 * plan.real])
        wider = Grid(factor * grid.x_edges, grid.y_edges)
        solved.append(ShortestPath(wider, Geometry(stations, geometry.pairs), 12).times(slowness))
    stretch = np.abs(chords / chords.real)
    times = np.array(
        [np.interp(k, factors, t) for k, t in zip(stretch, np.transpose(solved), strict=True)]
    )
    places = {
        "easting": 4e5 + plan.real,
        "northing": 5e6 + plan.imag,
        "elevation": 0 * plan.real + 90,
    }
    truth = (lambda s, z: velocity(east(s), z)), (lambda s: bedrock(east(s)))
    return _noisy(geometry, truth, times, places, rng)


def steep(rng: np.random.Generator) -> Synthetic:
    """A slope of 25° to 45°, which waves by some 10° more or less."""
    geometry, x, y, velocity, bedrock = _any_line(rng)
    wider = (-0.1 * x[1], 1.1 * x[1])  # rays dive at right angles to the slope, so past its ends
    slope, waves = np.tan(np.radians(rng.uniform(25, 45))) * rng.choice([-1, 1]), rng.uniform(1, 2)
    flat, along = Grid.regular(wider, (0, 1.4 * y[1]), 300, _ROWS), geometry.stations[:, 0]
    phase = 2 * np.pi * waves * flat.x_edges / x[1]
    grid = Grid(
        flat.x_edges, flat.y_edges, slope * flat.x_edges + x[1] * np.sin(phase) / 30 / waves
    )
    stations = np.column_stack([along, grid.relief_at(along)])
    solver = ShortestPath(grid, Geometry(stations, geometry.pairs), 12)
    times = solver.times(1 / velocity(*np.clip(flat.centres, 0, (x[1], y[1])).T))
    places = {"x": along, "elevation": 900 - stations[:, 1]}
    return _noisy(geometry, (velocity, bedrock), times, places, rng)


def water(rng: np.random.Generator) -> Synthetic:
    """Shots near the surface, and receivers on an uneven bed or towed."""
    length, is_towed = rng.choice([96.0, 144.0]), rng.random() < 0.35
    bounds = np.array([(0, length), (0, length / 3)])
    floor, relief, texture = (fractal(bounds, 1, rng) for _ in range(3))
    deep, thick = length * rng.uniform(0.02, 0.06), length * rng.uniform(0.04, 0.08)
    mud, rock, compaction = rng.uniform(1.5, 1.95), rng.uniform(2.8, 4.8), rng.uniform(0, 0.15)
    ends, dip = np.linspace(0, length, 13), rng.uniform(-0.5, 0.5)
    bed = deep * np.exp(0.2 * floor(ends, 0 * ends))

    def bedrock(x: np.ndarray) -> np.ndarray:
        return thick * (1 + dip * (x / length - 0.5)) * np.exp(0.15 * relief(x, 0 * x))

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        layered = np.where(z < bedrock(x), mud * (1 + compaction * z / thick), rock)
        return layered * np.exp(0.025 * texture(x, z))

    shots, spread = np.linspace(0, length, 13), (np.arange(48) + 0.5) * length / 48
    wet = all_between(
        np.column_stack([shots, 0 * shots + 0.5]),
        np.column_stack([spread, 0 * spread + 0.5 if is_towed else np.interp(spread, ends, bed)]),
    )
    grid = Grid.regular((0, length), (0, bed.max() + length / 4), _COLUMNS, 2 * _ROWS)
    x, depth = grid.centres.T
    below = depth - np.interp(x, ends, bed)
    speeds = np.where(below < 0, _WATER, velocity(x, np.maximum(below, 0)))
    times = ShortestPath(grid, wet, 10).times(1 / speeds)
    places = dict(zip(("x", "depth"), wet.stations.T, strict=True))
    survey = _noisy(
        Geometry(wet.stations * [1, 0], wet.pairs), (velocity, bedrock), times, places, rng
    )
    files = {"--ground": pd.DataFrame({"x_m": ends, "depth_m": bed})}
    return survey._replace(files=files, flags=("--water", str(_WATER)))


def drift(rng: np.random.Generator) -> Synthetic:
    """One hole curves away or inward, by 2 to 5 % of its length, and is entered as vertical."""
    given, x, y = boreholes(rng)
    family = rng.choice(["thin_layers", "rough_field", "bodies"])
    velocity, (across, depth) = between_stations(family, np.array([x, y]), rng), given.stations.T
    most = depth.max() * rng.uniform(0.02, 0.05) * rng.choice([-1, 1])
    moved = across + most * (across > 0) * (depth / depth.max()) ** rng.uniform(1, 2.5)
    true, span = Geometry(np.column_stack([moved, depth]), given.pairs), (0, max(moved.max(), x[1]))
    survey = recorded("boreholes", true, span, y, velocity, None, (0.004, 0.012), rng)
    return survey._replace(geometry=given, faults=(*survey.faults, "drift"))


def hidden_layer(rng: np.random.Generator) -> Synthetic:
    """A stiff crust over soft ground, and one hole to the bedrock beneath."""
    geometry, x, y = line(rng)
    crust_relief, relief, texture = (fractal(np.array([x, y]), 1, rng) for _ in range(3))
    crust, mean, dip = rng.uniform(0.6, 1.2), x[1] * rng.uniform(0.05, 0.08), rng.uniform(-0.4, 0.4)
    soft, rock, share = rng.uniform(0.45, 0.75), rng.uniform(3, 5), rng.uniform(0.2, 0.45)

    def bedrock(along: np.ndarray) -> np.ndarray:
        return mean * (1 + dip * (along / x[1] - 0.5)) * np.exp(0.1 * relief(along, 0 * along))

    def velocity(along: np.ndarray, z: np.ndarray) -> np.ndarray:
        base = share * mean * np.exp(0.12 * crust_relief(along, 0 * along))
        layered = np.select([z < base, z < bedrock(along)], [1, soft], rock)
        return crust * layered * np.exp(0.03 * texture(along, z))

    survey = recorded("line", geometry, x, y, velocity, bedrock, (0.006, 0.018), rng)
    return with_holes(survey, [rng.uniform(0.3, 0.7)], rng)


def uniform_cover(rng: np.random.Generator) -> Synthetic:
    """The textbook's ground, of one or two uniform layers on dipping rock, under few shots."""
    length, shots = 24 * rng.choice([2.0, 3.0, 5.0]), rng.choice([5, 7, 13])
    along = (np.linspace(0, length, shots), (np.arange(24) + 0.5) * length / 24)
    geometry = all_between(*(np.column_stack([x, 0 * x]) for x in along))
    soil, mean, dip = (
        rng.uniform(0.3, 0.9),
        length * rng.uniform(0.05, 0.11),
        rng.uniform(-0.6, 0.6),
    )
    rock = soil * rng.uniform(2.5, 6)
    middle = np.sqrt(soil * rock) if rng.random() < 0.3 else soil

    def bedrock(x: np.ndarray) -> np.ndarray:
        return mean * (1 + dip * (x / length - 0.5))

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return np.select([z < 0.3 * mean, z < bedrock(x)], [soil, middle], rock)

    bounds = (0, length), (0, length / 4)
    return recorded("line", geometry, *bounds, velocity, bedrock, (0.006, 0.018), rng)


# Each one's array, and how to make it.
FAMILIES = {
    "crooked": ("line", crooked),
    "steep": ("line", steep),
    "water": ("line", water),
    "drift": ("boreholes", drift),
    "hidden_layer": ("line", hidden_layer),
    "uniform_cover": ("line", uniform_cover),
}
