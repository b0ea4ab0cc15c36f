"""Write array.csv: invented picks from a grid of geophones on a slope, over a valley in bedrock.

The times come from a grid far finer than an inversion's, plus Gaussian noise.
"""

from itertools import product
from pathlib import Path

import numpy as np

from extomo import Grid
from extomo.forward.volume.solver import Eikonal
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats

SIGMA_MS = 0.3


def ground(x: Floats, y: Floats) -> Floats:
    """Its elevation, in m."""
    return 120 + 0.08 * x - 0.03 * y


def bedrock_depth(x: Floats, y: Floats) -> Floats:
    """In m: 3 on the flanks, and 7 in a valley that runs north-north-east."""
    return 3 + 4 * np.exp(-(((x - 18 - 0.4 * y) / 9) ** 2))


def example_text() -> str:
    shots, geophones = np.arange(4.0, 45, 13), np.arange(0.0, 49, 6)
    plan = np.array([*product(shots, shots), *product(geophones, geophones)])
    stations = np.column_stack([plan, ground(*plan.T)])
    geometry = Geometry(stations, np.array([*product(range(16), range(16, len(plan)))]))
    edges = np.linspace(-3, 51, 73)
    grid = Grid(edges, edges, ground(*np.meshgrid(edges, edges)), np.linspace(-18, 0, 91))
    x, y, elevation = grid.centres.T
    depth = ground(x, y) - elevation
    velocity = np.where(depth < bedrock_depth(x, y), 0.5 + 0.02 * depth, 2.6)
    [times] = Eikonal(grid, geometry, up=1).times(1 / velocity[None])
    times += np.random.default_rng(1).normal(0, SIGMA_MS, times.size)
    rows = [
        "{:g},{:g},{:.2f},{:g},{:g},{:.2f},{:.2f}".format(*row)
        for row in np.column_stack([geometry.sources, geometry.receivers, times])
    ]
    ends = [f"{end}_{axis}_m" for end in ("source", "receiver") for axis in ("x", "y", "elevation")]
    title = "# Synthetic picks from a surface array, written by make_array.py"
    return "\n".join([title, ",".join([*ends, "time_ms"]), *rows, ""])


if __name__ == "__main__":
    Path(__file__).with_name("array.csv").write_text(example_text(), encoding="utf-8")
