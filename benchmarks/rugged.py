"""Synthetic surveys of 400 to 1,200 picks over rugged ground. Units are m, ms and m/ms.

As in `truths.py`, no truth shares code with a prior. The families of `UNSEEN` are kept out of all
tuning: run them to report, never to choose.
"""

from collections.abc import Callable
from zlib import crc32

import numpy as np
from matplotlib.path import Path as Polygon
from truths import Synthetic, Velocity, all_between, blurred_noise, recorded

from extomo import Geometry

Depth = Callable[[np.ndarray], np.ndarray]
# The arrays over which each family is surveyed, in turn.
FAMILIES = {
    "rough_bedrock": ("line",),
    "channel": ("line",),
    "weathering": ("line",),
    "contact": ("line", "boreholes"),
    "thin_layers": ("boreholes", "line"),
    "bodies": ("boreholes", "pillar"),
    "core": ("pillar",),
    "rough_field": ("boreholes", "line", "pillar"),
    "slow_zones": ("line",),
    "pinnacles": ("line",),
    "cracks": ("pillar", "boreholes"),
    "folds": ("boreholes",),
}
UNSEEN = ("slow_zones", "pinnacles", "cracks", "folds")


def make_survey(array: str, family: str, seed: int) -> Synthetic:
    rng = np.random.default_rng([seed, crc32(f"{array} {family}".encode())])
    geometry, x, y = {"boreholes": boreholes, "line": line, "pillar": _pillar}[array](rng)
    if array == "line":
        velocity, bedrock = under_line(family, x[1], rng)
        return recorded(array, geometry, x, y, velocity, bedrock, (0.006, 0.018), rng)
    inner = between_stations(family, np.array([x, y]), rng)

    def in_air(across: np.ndarray, up: np.ndarray) -> np.ndarray:
        return np.where(np.hypot(across, up) < 0.98 * x[1], inner(across, up), 0.05)

    velocity = in_air if array == "pillar" else inner
    return recorded(array, geometry, x, y, velocity, None, (0.004, 0.012), rng)


def line(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    spacing, shots = rng.choice([1.0, 2.0, 3.0]), rng.choice([9, 9, 13, 13, 17, 25])
    along = (np.linspace(0, 48, shots), np.arange(48) + 0.5)
    stations = (np.column_stack([spacing * x, 0 * x]) for x in along)
    return all_between(*stations), (0, 48 * spacing), (0, 16 * spacing)


def boreholes(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    apart, count = rng.uniform(8, 20), rng.choice([20, 22, 24, 24, 26, 32])
    depths = apart * rng.uniform(1.2, 2.0) * np.arange(1, count + 1) / count
    holes = (np.column_stack([np.full(count, x), depths]) for x in (0, apart))
    return all_between(*holes), (0, apart), (0, 1.15 * depths[-1])


def _pillar(rng: np.random.Generator) -> tuple[Geometry, tuple, tuple]:
    radius = rng.uniform(0.3, 1.0)
    span = (-1.04 * radius, 1.04 * radius)
    return Geometry.ring(rng.choice([30, 32, 36, 40]), radius, rng.uniform(0, 30)), span, span


def fractal(bounds: np.ndarray, stretch: float, rng: np.random.Generator) -> Velocity:
    """Of unit variance, and rough at every scale from a sixth of the bounds to a hundredth."""
    lengths = 0.16 / 2.0 ** np.arange(5)
    weights = lengths**0.4 / np.linalg.norm(lengths**0.4)
    octaves = [blurred_noise(bounds, each * np.array([1, 1 / stretch]), rng) for each in lengths]
    return lambda x, y: sum(w * each(x, y) for w, each in zip(weights, octaves, strict=True))


def _shape(centre: np.ndarray, size: float, rng: np.random.Generator) -> Velocity:
    """Whether points are in a triangle, a slot, an L or a star, turned at random."""
    star = np.exp(2j * np.pi * np.arange(7) / 7) * rng.uniform(0.4, 1.2, 7)
    corners = [
        [-1 - 0.7j, 1 - 0.7j, 0.2 + 1.1j],
        [-1.3 - 0.35j, 1.3 - 0.35j, 1.3 + 0.35j, -1.3 + 0.35j],
        [-1 - 1j, 1 - 1j, 1 - 0.3j, -0.3 - 0.3j, -0.3 + 1j, -1 + 1j],
        star,
    ][rng.integers(4)]
    placed = size * np.array(corners) * np.exp(2j * np.pi * rng.random()) + centre @ [1, 1j]
    outline = Polygon(np.column_stack([placed.real, placed.imag]))
    return lambda x, y: outline.contains_points(np.column_stack([x, y]))


def between_stations(family: str, bounds: np.ndarray, rng: np.random.Generator) -> Velocity:
    usual, spans, middle = rng.uniform(1.5, 4.5), np.ptp(bounds, axis=1), bounds.mean(axis=1)
    size, texture = spans.min(), fractal(bounds, rng.uniform(1, 2.5), rng)
    amplitude = rng.uniform(0.08, 0.2) if family == "rough_field" else rng.uniform(0, 0.03)

    def somewhere() -> np.ndarray:
        return middle + spans * rng.uniform(-0.22, 0.22, 2)

    def beyond(point: np.ndarray, degrees: float) -> Velocity:
        """Distance in sizes from a line through the point."""
        sin, cos = np.sin(np.radians(degrees)), np.cos(np.radians(degrees))
        return lambda x, y: ((y - point[1]) * cos - (x - point[0]) * sin) / size

    def slab(across: Velocity, half: float) -> Velocity:
        return lambda x, y: np.abs(across(x, y)) < half

    def contrast() -> float:
        return rng.uniform(0.15, 0.7) if rng.random() < 0.6 else rng.uniform(1.25, 1.8)

    parts: list[tuple[Velocity, float]] = []  # where, and the factor on velocity there
    if family == "bodies":
        for _ in range(rng.integers(1, 4)):
            parts.append((_shape(somewhere(), size * rng.uniform(0.12, 0.22), rng), contrast()))
    elif family == "core":
        (x0, y0), radius = middle + size * rng.uniform(-0.08, 0.08, 2), rng.uniform(0.15, 0.3)
        wobble = blurred_noise(bounds, np.array([0.1, 0.1]), rng)

        def core(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return np.hypot(x - x0, y - y0) < size * radius * (1 + 0.15 * wobble(x, y))

        parts.append((core, contrast()))
    elif family == "contact":
        side = beyond(somewhere(), rng.choice([-1, 1]) * rng.uniform(40, 80))
        parts.append((lambda x, y: side(x, y) > 0, rng.uniform(1.3, 2.2) ** rng.choice([-1, 1])))
    elif family == "thin_layers":
        dip = rng.uniform(-12, 12)
        for share in rng.permutation(np.linspace(0.15, 0.75, 5))[: rng.integers(2, 5)]:
            bed = beyond(np.array([middle[0], share * spans[1]]), dip)
            ratio = rng.uniform(1.2, 1.7) ** rng.choice([-1, 1])
            parts.append((slab(bed, rng.uniform(0.025, 0.06)), ratio))
    elif family == "cracks":
        for _ in range(rng.integers(1, 3)):
            point, angle, length = somewhere(), rng.uniform(0, 180), rng.uniform(0.2, 0.45)
            thin = slab(beyond(point, angle), rng.uniform(0.012, 0.035))
            short = slab(beyond(point, angle + 90), length)
            parts.append((lambda x, y, a=thin, b=short: a(x, y) & b(x, y), rng.uniform(0.15, 0.5)))
    elif family == "folds":
        height, waves, phase = rng.uniform(0.08, 0.2), rng.uniform(0.5, 1.2), 6.3 * rng.random()

        def folded(x: np.ndarray, y: np.ndarray) -> np.ndarray:
            return y + size * height * np.sin(2 * np.pi * waves * x / size + phase)

        for top in np.sort(rng.uniform(0.1, 0.8, 4)) * spans[1]:
            parts.append((lambda x, y, top=top: folded(x, y) > top, rng.uniform(0.65, 1.55)))

    def velocity(x: np.ndarray, y: np.ndarray) -> np.ndarray:
        factor = np.ones(x.shape)
        for holds, ratio in parts:
            factor[holds(x, y)] = ratio
        return usual * factor * np.exp(amplitude * texture(x, y))

    return velocity


def under_line(family: str, length: float, rng: np.random.Generator) -> tuple[Velocity, Depth]:
    bounds, soil = np.array([(0, length), (0, length / 3)]), rng.uniform(0.3, 0.8)
    in_cover, in_rock, relief = (fractal(bounds, 1, rng) for _ in range(3))
    if family == "rough_field":
        rise, amplitude = rng.uniform(8, 25) / length, rng.uniform(0.08, 0.18)
        return lambda x, z: soil * (1 + rise * z) ** 0.8 * np.exp(amplitude * in_cover(x, z)), None

    rock, mean = soil * rng.uniform(3, 7), length * rng.uniform(0.04, 0.08)
    dip, where = rng.uniform(-0.5, 0.5), length * rng.uniform(0.3, 0.7)
    roughness = rng.uniform(0.2, 0.35) if family == "rough_bedrock" else rng.uniform(0.02, 0.1)
    half, cut = length * rng.uniform(0.05, 0.12), rng.uniform(0.5, 1.2) * (family == "channel")
    throw = (family == "contact") * rng.uniform(-0.4, 0.4)
    spikes = length * rng.uniform(0.1, 0.9, 5 * (family == "pinnacles"))
    zones = length * rng.uniform(0.2, 0.8, rng.integers(1, 4) * (family == "slow_zones"))
    lean, weakened = rng.uniform(-0.8, 0.8), rng.uniform(0.35, 0.65)
    compaction, textures = rng.uniform(0, 0.4) / mean, rng.uniform(0, 0.06, 2)
    sides = 1 + rng.uniform(-0.3, 0.3) * np.array([-1, 1])

    def bedrock(x: np.ndarray) -> np.ndarray:
        shape = 1 + dip * (x / length - 0.5) + throw * (x > where)
        shape += cut * np.clip(2.5 * (1 - np.abs(x - where) / half), 0, 1)
        for spike in spikes:
            shape = shape * (1 - 0.65 * np.clip(1.5 - np.abs(x - spike) / (half / 4), 0, 1))
        return mean * shape * np.exp(roughness * relief(x, 0 * x))

    def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        top = bedrock(x)
        above = soil * (1 + compaction * z) * np.exp(textures[0] * in_cover(x, z))
        beneath = rock * np.exp(textures[1] * in_rock(x, z))
        if family == "weathering":
            above *= np.interp(x, (0, length), sides)
            beneath *= 1 - 0.4 * np.exp(-np.maximum(z - top, 0) / mean)
        if family == "thin_layers":
            above *= np.select([z < 0.15 * mean, z < 0.5 * top], [0.65, 1], 1.35)
        if family == "contact":
            beneath *= np.where(x - where > lean * (z - mean), max(weakened, 0.55), 1)
        for zone in zones:
            broken = np.abs(x - zone - lean * (z - mean)) < half / 2.5
            beneath = np.where(broken, max(weakened * rock, 2 * soil), beneath)
        return np.where(z < top, above, beneath)

    return velocity, bedrock
