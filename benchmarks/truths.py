"""Synthetic surveys over ground that no prior of ours drew. Units are m, ms and m/ms.

A truth is a function of position, made of shapes and of filtered noise. Times come from shortest
paths on cells several times finer than any inversion's.
"""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from pick_errors import picked
from scipy.ndimage import gaussian_filter, map_coordinates

from extomo import Geometry, Grid, ShortestPath

Velocity = Callable[[np.ndarray, np.ndarray], np.ndarray]
FAMILIES = ("layers", "fault", "dyke", "void", "gradient", "smooth")
ARRAYS = ("boreholes", "line", "ring")
_FINE_CELLS = 20_000


class Synthetic(NamedTuple):
    """`bedrock` gives the depth of the deepest interface under a line, if there is one.

    `sigma` is the error that the file states, if any. `places` has the stations' coordinates by
    axis, if the file is not to give the geometry's. The command also gets the `flags`, and each
    flag of `files` with its table.
    """

    array: str
    geometry: Geometry
    velocity: Velocity
    times: np.ndarray
    sigma: float | None
    bedrock: Callable[[np.ndarray], np.ndarray] | None
    places: dict[str, np.ndarray] | None = None
    files: dict[str, pd.DataFrame] = {}  # noqa: RUF012 (never changed)
    flags: tuple[str, ...] = ()
    faults: tuple[str, ...] = ()  # those that the picks truly have

    def save(self, path: Path) -> list[str]:
        """Write the picks and any other files. Returns the flags that go with them."""
        axes = ("x", "y" if self.array in ("ring", "pillar") else "depth")
        places = self.places or dict(zip(axes, self.geometry.stations.T, strict=True))
        columns = {
            f"{end}_{axis}_m": values[stations]
            for end, stations in zip(("source", "receiver"), self.geometry.pairs.T, strict=True)
            for axis, values in places.items()
        }
        errors = {"sigma_ms": self.sigma} if self.sigma else {}
        picks = pd.DataFrame(columns | {"time_ms": self.times} | errors)
        picks.to_csv(path, index=False, float_format="%.11g" if self.places else "%.8g")
        flags = list(self.flags)
        for flag, table in self.files.items():
            table.to_csv(beside := path.with_suffix(f".{flag[2:]}.csv"), index=False)
            flags += [flag, str(beside)]
        return flags


def make_survey(array: str, family: str, seed: int) -> Synthetic:
    rng = np.random.default_rng([seed, ARRAYS.index(array), FAMILIES.index(family)])
    geometry, x, y = {"boreholes": _boreholes, "line": _line, "ring": _ring}[array](rng)
    if array == "line":
        velocity, bedrock = _under_line(family, x[1], rng)
    else:
        velocity, bedrock = _between_stations(family, np.array([x, y]), rng), None
    noise = (0.008, 0.02) if array == "line" else (0.004, 0.012)
    return recorded(array, geometry, x, y, velocity, bedrock, noise, rng)


def recorded(
    array: str,
    geometry: Geometry,
    x: tuple,
    y: tuple,
    velocity: Velocity,
    bedrock: Callable | None,
    noise: tuple[float, float],
    rng: np.random.Generator,
) -> Synthetic:
    """Within bounds `x` and `y`. σ is a share of the median time, between the two of `noise`."""
    times = true_times(geometry, x, y, velocity)
    sigma = np.median(times) * rng.uniform(*noise)
    times, stated, faults = picked(geometry.pairs, geometry.offsets, times, sigma, rng)
    return Synthetic(array, geometry, velocity, times, stated, bedrock, faults=faults)


def true_times(geometry: Geometry, x: tuple, y: tuple, velocity: Velocity) -> np.ndarray:
    size = np.sqrt(np.ptp(x) * np.ptp(y) / _FINE_CELLS)
    grid = Grid.regular(x, y, round(np.ptp(x) / size), round(np.ptp(y) / size))
    return ShortestPath(grid, geometry, 16).times(1 / velocity(*grid.centres.T))


def all_between(sources: np.ndarray, receivers: np.ndarray) -> Geometry:
    pairs = np.add(np.indices((len(sources), len(receivers))).reshape(2, -1).T, [0, len(sources)])
    return Geometry(np.vstack([sources, receivers]), pairs)


def _boreholes(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    apart, count = rng.uniform(6, 15), rng.integers(10, 17)
    depths = apart * rng.uniform(1.1, 1.8) * np.arange(1, count + 1) / count
    holes = (np.column_stack([np.full(count, x), depths]) for x in (0, apart))
    return all_between(*holes), (0, apart), (0, 1.25 * depths[-1])


def _line(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    spacing, shots = rng.choice([2.0, 3.0, 5.0]), rng.choice([5, 7])
    along = (np.linspace(0, 24, shots), np.arange(24) + 0.5)
    stations = (np.column_stack([spacing * x, 0 * x]) for x in along)
    return all_between(*stations), (0, 24 * spacing), (0, 12 * spacing)


def _ring(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    radius = rng.uniform(15, 60)
    span = (-1.4 * radius, 1.4 * radius)
    return Geometry.ring(rng.integers(12, 21), radius, rng.uniform(0, 30)), span, span


def blurred_noise(bounds: np.ndarray, lengths: np.ndarray, rng: np.random.Generator) -> Velocity:
    """Blurred white noise of unit variance. `lengths` are shares of the sides of `bounds[2, 2]`."""
    blurred = gaussian_filter(rng.standard_normal((192, 192)), 64 * lengths, mode="wrap")
    blurred /= blurred.std()

    def at(*position: np.ndarray) -> np.ndarray:
        where = [
            64 * (p - low) / (high - low) for p, (low, high) in zip(position, bounds, strict=True)
        ]
        return map_coordinates(blurred, where, order=1, mode="grid-wrap")

    return at


def _between_stations(family: str, bounds: np.ndarray, rng: np.random.Generator) -> Velocity:
    usual, size = rng.uniform(1.2, 4.0), np.ptp(bounds, axis=1).min()
    centre = bounds.mean(axis=1) + size * rng.uniform(-0.15, 0.15, 2)

    def across(degrees: float) -> Velocity:
        """Distance in sizes from a line through the centre, of this dip."""
        sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        return lambda x, y: ((y - centre[1]) * cos - (x - centre[0]) * sin) / size

    depth, steep = across(rng.uniform(-15, 15)), across(rng.choice([-1, 1]) * rng.uniform(35, 80))
    tops = np.cumsum(rng.uniform(0.2, 0.5, 8)) - 1.4
    beds = usual * np.exp(np.cumsum(rng.choice([-1, 1], 9) * rng.uniform(0.08, 0.25, 9)))
    if family == "layers":
        return lambda x, y: beds[np.searchsorted(tops, depth(x, y))]
    if family == "fault":
        throw = rng.uniform(0.15, 0.35)
        return lambda x, y: beds[np.searchsorted(tops, depth(x, y) + throw * (steep(x, y) > 0))]
    if family == "dyke":
        half, ratio = rng.uniform(0.06, 0.14), rng.uniform(1.2, 1.5) ** rng.choice([-1, 1])
        return lambda x, y: usual * np.where(np.abs(steep(x, y)) < half, ratio, 1)
    if family == "void":
        (a, b), ratio = rng.uniform(0.1, 0.22, 2), rng.uniform(0.2, 0.65)
        other = across(rng.uniform(0, 180))
        return lambda x, y: (
            usual
            * np.where(
                (np.hypot(x - centre[0], y - centre[1]) / size / a) ** 2
                + other(x, y) ** 2 * (b**-2 - a**-2)
                < 1,
                ratio,
                1,
            )
        )
    if family == "gradient":
        rise = rng.uniform(0.1, 0.45)
        return lambda x, y: usual * (1 + rise * depth(x, y))
    field = blurred_noise(bounds, rng.uniform(0.06, 0.15, 2), rng)
    amplitude = rng.uniform(0.04, 0.14)
    return lambda x, y: usual * np.exp(amplitude * field(x, y))


def _under_line(
    family: str, length: float, rng: np.random.Generator
) -> tuple[Velocity, Callable | None]:
    bounds, soil = np.array([(0, length), (0, length / 3)]), rng.uniform(0.3, 0.8)
    if family in ("gradient", "smooth"):
        rise, power = rng.uniform(3, 12) / length, rng.uniform(0.7, 1)
        field = blurred_noise(bounds, rng.uniform(0.06, 0.15, 2), rng)
        amplitude = rng.uniform(0.05, 0.12) * (family == "smooth")
        return lambda x, z: soil * (1 + rise * z) ** power * np.exp(amplitude * field(x, z)), None

    rock, mean = soil * rng.uniform(2.5, 5.5), length * rng.uniform(0.06, 0.13)
    wave, dip = blurred_noise(bounds, np.array([0.08, 0.1]), rng), rng.uniform(-0.5, 0.5)
    relief, where = rng.uniform(0, 0.12), length * rng.uniform(0.35, 0.65)
    throw = (family == "fault") * rng.choice([-1, 1]) * rng.uniform(0.3, 0.6)
    middle = np.sqrt(soil * rock) if family == "layers" and rng.random() < 0.6 else soil
    compaction, half = rng.uniform(0, 0.2) / mean, length * rng.uniform(0.03, 0.07)
    ratio = rng.uniform(0.4, 0.7)

    def bedrock(x: np.ndarray) -> np.ndarray:
        shape = 1 + dip * (x / length - 0.5) + relief * wave(x, 0 * x)
        return mean * (shape + throw * ((x > where) - 0.5))

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        above = np.where(z < 0.35 * mean, soil, middle) * (1 + compaction * z)
        if family == "void":
            above *= np.where(
                np.hypot((x - where) / half, (z / mean - 0.55) / 0.3) < 1, ratio - 0.1, 1
            )
        broken = (family == "dyke") & (np.abs(x - where) < half)
        return np.where(z < bedrock(x), above, rock * np.where(broken, ratio, 1))

    return velocity, bedrock


def long_line(length: float, spacing: float, reach: float, seed: int) -> Synthetic:
    """Soil, weathered rock and bedrock under hills, with a shot beside every third geophone.

    Each is recorded by the geophones within its `reach`.
    """
    rng, x = np.random.default_rng(seed), np.arange(0, length, spacing)
    bounds, shots = np.array([(0, length), (0, 40)]), x[:-1:3] + spacing / 2
    hills, wave, patches = (
        blurred_noise(bounds, np.array([each / length, 0.06]), rng) for each in (40, 16, 12)
    )

    def bedrock(x: np.ndarray) -> np.ndarray:
        return 10 + 2 * wave(x, 0 * x)

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        cover = np.where(z < 2, 0.4, 0.9) * (1 + 0.04 * z)
        return np.where(z < bedrock(x), cover, 2.8 + 0.005 * z) * np.exp(0.05 * patches(x, z))

    edges, along = np.arange(0, x[-1] + 0.5), np.append(shots, x)
    ground = np.interp(edges, x, 3 * hills(x, 0 * x))
    grid = Grid(edges, np.append(np.arange(0, 16, 0.25), np.geomspace(16, 60, 10)), ground)
    pairs = np.add(np.argwhere(np.abs(shots[:, None] - x) <= reach), [0, shots.size])
    geometry = Geometry(np.column_stack([along, grid.relief_at(along)]), pairs)
    slowness = 1 / velocity(*(each.ravel() for each in np.meshgrid(grid.x, grid.y)))
    times = picked(
        pairs, geometry.offsets, ShortestPath(grid, geometry, 8).times(slowness), 0.5, rng
    ).times
    places = {"x": along, "elevation": 100 - geometry.stations[:, 1]}
    return Synthetic(
        "line", Geometry(geometry.stations * [1, 0], pairs), velocity, times, None, bedrock, places
    )
