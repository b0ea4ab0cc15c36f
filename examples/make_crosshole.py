"""Write crosshole.csv: invented picks between two boreholes, with a slow body between them.

The times come from a grid far finer than an inversion's, plus Gaussian noise.
"""

from pathlib import Path

import numpy as np

from extomo.forward.graph import ShortestPath
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.support.arrays import Floats

SIGMA_MS = 0.05


def true_velocity(x: Floats, depth: Floats) -> Floats:
    """In m/ms: a gradient with depth, and a body 20 % slower at x = 8 m, 12 m down."""
    body = np.exp(-((x - 8) ** 2 + (depth - 12) ** 2) / (2 * 3.0**2))
    return (1.8 + 0.015 * depth) * (1 - 0.2 * body)


def example_text() -> str:
    depths = np.arange(2.0, 29.0, 2.0)
    stations = np.array([(x, depth) for x in (0.0, 16.0) for depth in depths])
    holes = np.arange(len(stations)).reshape(2, -1)
    geometry = Geometry(stations, np.array([(a, b) for a in holes[0] for b in holes[1]]))
    grid = Grid.regular((0, 16), (0, 30), 32, 60)
    times = ShortestPath(grid, geometry).times(1 / true_velocity(*grid.centres.T))
    times += np.random.default_rng(1).normal(0, SIGMA_MS, times.size)
    rows = [
        "{:g},{:g},{:g},{:g},{:.2f}".format(*row)
        for row in np.column_stack([geometry.sources, geometry.receivers, times])
    ]
    title = "# Synthetic crosshole picks, written by make_crosshole.py"
    header = "source_x_m,source_depth_m,receiver_x_m,receiver_depth_m,time_ms"
    return "\n".join([title, header, *rows, ""])


if __name__ == "__main__":
    Path(__file__).with_name("crosshole.csv").write_text(example_text(), encoding="utf-8")
