"""Write line.csv and line_holes.csv: an invented refraction line over a channel, and one borehole.

The times come from a grid far finer than an inversion's, plus Gaussian noise.
"""

from itertools import product
from pathlib import Path

import numpy as np

from extomo import Geometry, Grid, ShortestPath
from extomo.support.arrays import Floats

SIGMA_MS, HOLE_X = 0.5, 52.0


def ground(x: Floats) -> Floats:
    """Its elevation, in m."""
    return 210 - 0.04 * x


def bedrock_depth(x: Floats) -> Floats:
    """In m: 5 on the flanks, and 10 in the channel."""
    return 5 + 5 * np.exp(-(((x - 55) / 16) ** 2))


def first_breaks() -> tuple[Geometry, Floats]:
    """The stations and their pairs, and the true time of each pair in ms."""
    along = np.append(np.arange(-2.0, 95, 12), np.arange(0.0, 93, 4))
    stations = np.column_stack([along, ground(along)])
    geometry = Geometry(stations, np.array([*product(range(9), range(9, len(along)))]))
    edges = np.linspace(-4, 96, 201)
    grid = Grid(edges, np.linspace(-30, 0, 151), ground(edges))
    x, elevation = grid.centres.T
    depth = ground(x) - elevation
    velocity = np.where(depth < bedrock_depth(x), 0.55 + 0.03 * depth, 2.8)
    return geometry, ShortestPath(grid, geometry, 4).times(1 / velocity)


def example_text() -> str:
    geometry, times = first_breaks()
    times += np.random.default_rng(1).normal(0, SIGMA_MS, times.size)
    rows = [
        "{:g},{:.2f},{:g},{:.2f},{:.2f},".format(*row) + f"{SIGMA_MS:g}"
        for row in np.column_stack([geometry.sources, geometry.receivers, times])
    ]
    ends = [f"{end}_{axis}_m" for end in ("source", "receiver") for axis in ("x", "elevation")]
    title = "# Synthetic picks from a refraction line, written by make_line.py"
    return "\n".join([title, ",".join([*ends, "time_ms", "error_ms"]), *rows, ""])


def holes_text() -> str:
    return f"x_m,bedrock_depth_m,error_m\n{HOLE_X:g},{bedrock_depth(np.array(HOLE_X)):.1f},0.3\n"


if __name__ == "__main__":
    Path(__file__).with_name("line.csv").write_text(example_text(), encoding="utf-8")
    Path(__file__).with_name("line_holes.csv").write_text(holes_text(), encoding="utf-8")
