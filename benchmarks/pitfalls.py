"""Synthetic surveys over the ground that is known to mislead refraction. Units are m, ms and m/ms.

Each family names where the literature describes its kind. No truth shares code with a prior. The
families of `UNSEEN` are kept out of all tuning: run them to report, never to choose.
"""

from collections.abc import Callable
from zlib import crc32

import numpy as np
from rugged import Depth, boreholes, fractal, line
from truths import Synthetic, Velocity, recorded

Layer = tuple[Depth, Velocity | float]  # its top, and its velocity


class Site:
    """The random parts of the ground under a line of some `length`."""

    def __init__(self, length: float, rng: np.random.Generator) -> None:
        self.length, self.rng, self.uniform = length, rng, rng.uniform
        self.bounds = np.array([(0, length), (0, length / 3)])
        self.depth = length * rng.uniform(0.055, 0.1)
        self.rock = self.surface(self.depth, rng.uniform(0.04, 0.14))
        self.soil = rng.uniform(0.3, 0.6)

    def surface(self, depth: float, roughness: float) -> Depth:
        relief, dip = fractal(self.bounds, 1, self.rng), self.uniform(-0.3, 0.3)
        return lambda x: (
            depth * np.exp(dip * (x / self.length - 0.5) + roughness * relief(x, 0 * x))
        )

    def somewhere(self, count: int = 1) -> np.ndarray:
        return self.length * self.uniform(0.2, 0.8, count)

    def ground(self, cover: Velocity | float, *layers: Layer) -> Velocity:
        """Later layers overwrite earlier ones. Each has a texture of up to 5 %."""
        parts = [(np.zeros_like, cover), *layers]
        textures = [(self.uniform(0, 0.05), fractal(self.bounds, 2, self.rng)) for _ in parts]

        def velocity(x: np.ndarray, z: np.ndarray) -> np.ndarray:
            found = np.zeros(x.shape)
            for (top, speed), (size, texture) in zip(parts, textures, strict=True):
                own = (speed(x, z) if callable(speed) else speed) * np.exp(size * texture(x, z))
                found = np.where(z >= top(x), own, found)
            return found

        return velocity


Truth = tuple[Velocity, Depth | None]


def dry_sand(site: Site) -> Truth:
    """Velocity is a power of depth (Bachrach, Dvorkin & Nur 2000, doi:10.1190/1.1444751)."""
    top, power, rock = site.uniform([0.22, 0.15, 2], [0.4, 0.33, 4])
    return site.ground(lambda _, z: top * (z + 0.1) ** power, (site.rock, rock)), site.rock


def wet_base(site: Site) -> Truth:
    """Wet ground on the rock, in the blind zone (Soske 1959, doi:10.1190/1.1438597)."""
    table = site.surface(site.depth * site.uniform(0.55, 0.85), 0.01)
    wet, rock = site.uniform([1.45, 3], [1.75, 4.8])
    return site.ground(site.soil, (table, wet), (site.rock, rock)), site.rock


def till_on_shale(site: Site) -> Truth:
    """The greatest step is not the rock's (Haeni 1988, USGS TWRI 2-D2)."""
    base = site.surface(site.depth * site.uniform(0.12, 0.3), 0.12)
    till, ratio = site.uniform([1.3, 1.45], [2.0, 2.1])
    return site.ground(site.soil, (base, till), (site.rock, till * ratio)), site.rock


def saprolite(site: Site) -> Truth:
    """Velocity only grades, into fresh rock (Holbrook et al. 2014, doi:10.1002/esp.3502)."""
    fresh, power = site.uniform([3.2, 1], [4.5, 1.8])

    def graded(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return fresh - (fresh - site.soil) * np.exp(-((z / site.rock(x) / 1.8) ** power))

    return site.ground(graded), None


def benches(site: Site) -> Truth:
    """Steps, and a narrow trough (Sheehan, Doll & Mandell 2005, doi:10.2113/JEEG10.1.21)."""
    edges, throws = site.somewhere(3), site.uniform(-0.45, 0.45, 3)
    [trough], half = site.somewhere(), site.length * site.uniform(0.015, 0.04)

    def rock(x: np.ndarray) -> np.ndarray:
        steps = ((x[:, None] > edges) - 0.5) @ throws
        return 0.75 * site.rock(x) * np.exp(steps + 0.5 * (np.abs(x - trough) < half))

    gain, speed = site.uniform([0, 2.5], [0.4, 4.5])
    return site.ground(lambda _, z: site.soil * (1 + gain * z / site.depth), (rock, speed)), rock


def weathered_rock(site: Site) -> Truth:
    """The rock gains speed from its top (Whiteley & Eccleston 2006, doi:10.1071/EG06340)."""
    fresh, loss, fade, power = site.uniform([3, 0.2, 0.2, 0], [4.5, 0.45, 0.8, 0.15])

    def rock(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return fresh * (1 - loss * np.exp(-np.abs(z - site.rock(x)) / (fade * site.depth)))

    return site.ground(lambda _, z: site.soil * (z + 0.3) ** power, (site.rock, rock)), site.rock


def buried_valley(site: Site) -> Truth:
    """Wet alluvium that pinches out against a valley's sides (Haeni 1988, USGS TWRI 2-D2)."""
    [middle], half = site.somewhere(), site.length * site.uniform(0.12, 0.25)
    table = site.surface(site.depth * site.uniform(0.35, 0.55), 0.01)

    def rock(x: np.ndarray) -> np.ndarray:
        return site.rock(x) * (0.45 + np.exp(-(((x - middle) / half) ** 2)))

    wet, speed = site.uniform([1.5, 3.2], [1.8, 5])
    return site.ground(site.soil, (table, wet), (rock, speed)), rock


def made_ground(site: Site) -> Truth:
    """A pocket of loose fill in firm cover (Redpath 1973, Technical Report E-73-4)."""
    [middle], half = site.somewhere(), site.length * site.uniform(0.08, 0.18)
    firm, loose, deep, rock = site.uniform([0.6, 0.45, 0.3, 2.5], [0.95, 0.7, 0.6, 4.5])

    def base(x: np.ndarray) -> np.ndarray:
        return deep * site.depth * np.clip(3 * (1 - np.abs(x - middle) / half), 0, 1)

    return site.ground(firm * loose, (base, firm), (site.rock, rock)), site.rock


def peat(site: Site) -> Truth:
    """A thin and very slow top of uneven thickness (Redpath 1973, Technical Report E-73-4)."""
    base = site.surface(site.depth * site.uniform(0.06, 0.16), 0.3)
    top, clay, rock = site.uniform([0.15, 0.8, 2.6], [0.28, 1.5, 4.2])
    return site.ground(top, (base, clay), (site.rock, rock)), site.rock


def soft_lens(site: Site) -> Truth:
    """A slow lens under part of the line (Whiteley & Greenhalgh 1979, Geoexploration 17)."""
    [middle], half = site.somewhere(), site.length * site.uniform(0.1, 0.22)
    firm, soft, rock = site.uniform([0.6, 0.55, 2.6], [1.0, 0.8, 4.5])

    def cover(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        inside = np.hypot((x - middle) / half, (z / site.depth - 0.55) / 0.2) < 1
        return firm * np.where(inside, soft, 1) * (1 + 0.15 * z / site.depth)

    return site.ground(cover, (site.rock, rock)), site.rock


def subcrop(site: Site) -> Truth:
    """Dipping beds, of which the softer are worn deeper (Palmer 1980, the GRM, SEG)."""
    edges, lean = np.sort(site.somewhere(4)), site.uniform(-1, 1)
    beds = site.uniform(2.2, 4.5, 5)

    def rock(x: np.ndarray) -> np.ndarray:
        return site.rock(x) * (beds[np.searchsorted(edges, x)] / 3) ** -0.4

    def speed(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        return beds[np.searchsorted(edges, x - lean * (z - site.depth))]

    return site.ground(lambda _, z: site.soil * (z + 0.5) ** 0.1, (rock, speed)), rock


def three_covers(site: Site) -> Truth:
    """Soil, dry gravel and a thin stiff bed (Redpath 1973, Technical Report E-73-4)."""
    shares = site.uniform([0.1, 0.6], [0.3, 0.85])
    upper, lower = (site.surface(site.depth * share, 0.08) for share in shares)
    gravel, stiff, rock = np.cumprod([site.soil, *site.uniform([1.5, 1.3, 1.9], [2.2, 1.8, 2.8])])[
        1:
    ]
    return site.ground(site.soil, (upper, gravel), (lower, stiff), (site.rock, rock)), site.rock


def _lumps(bounds: np.ndarray, count: int, radii: tuple, rng: np.random.Generator) -> Velocity:
    """Whether points are in any of so many ellipses, whose `radii` are shares of the width."""
    centres = rng.uniform(*bounds.T, (count, 2))
    axes = (
        bounds[0, 1] * rng.uniform(*radii, (count, 1)) * rng.uniform([1, 0.6], [1.5, 1], (count, 2))
    )

    def inside(x: np.ndarray, z: np.ndarray) -> np.ndarray:
        apart = (np.column_stack([x, z])[:, None] - centres) / axes
        return np.any(np.sum(apart**2, axis=2) < 1, axis=1)

    return inside


def boulders(bounds: np.ndarray, rng: np.random.Generator) -> Velocity:
    """Many corestones in decomposed rock (Ruxton & Berry 1957, GSA Bulletin 68)."""
    stones = _lumps(bounds, rng.integers(8, 20), (0.05, 0.11), rng)
    texture = fractal(bounds, 1, rng)
    matrix, ratio = rng.uniform([1.2, 1.5], [2, 2.4])
    return lambda x, z: matrix * np.where(stones(x, z), ratio, 1) * np.exp(0.03 * texture(x, z))


def karst(bounds: np.ndarray, rng: np.random.Generator) -> Velocity:
    """Filled caves in bedded limestone (Waltham & Fookes 2003, doi:10.1144/1470-9236/2002-33)."""
    caves, texture = _lumps(bounds, rng.integers(3, 8), (0.06, 0.13), rng), fractal(bounds, 6, rng)
    rock, fill = rng.uniform([3.5, 1.4], [5, 2.2])
    return lambda x, z: np.where(caves(x, z), fill, rock * np.exp(0.06 * texture(x, z)))


_LINES: list[Callable[[Site], Truth]] = [
    *(dry_sand, wet_base, till_on_shale, saprolite, benches, weathered_rock),
    *(buried_valley, made_ground, peat, soft_lens, subcrop, three_covers),
]
FAMILIES = {each.__name__: ("line", each) for each in _LINES} | {
    each.__name__: ("boreholes", each) for each in (boulders, karst)
}
UNSEEN = ("buried_valley", "made_ground", "peat", "soft_lens", "subcrop", "three_covers", "karst")


def make_survey(array: str, family: str, seed: int) -> Synthetic:
    rng, make = np.random.default_rng([seed, crc32(family.encode())]), FAMILIES[family][1]
    if array == "line":
        geometry, x, y = line(rng)
        return recorded(array, geometry, x, y, *make(Site(x[1], rng)), (0.006, 0.018), rng)
    geometry, x, y = boreholes(rng)
    return recorded(array, geometry, x, y, make(np.array([x, y]), rng), None, (0.004, 0.012), rng)
