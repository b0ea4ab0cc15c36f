"""Times for 32 shots in a volume, on one thread, beside four other solvers, at equal error.

Both grounds have closed forms. Every solver climbs the same ladder of meshes, with cubes and with
flatter cells, until its rms error is a third of σ, for a σ of 1 % of the median time. Every source
is on a node, as some of the peers need, and the interface is on a face of every mesh.
"""

import time
from collections.abc import Callable, Iterator
from itertools import product
from pathlib import Path
from typing import NamedTuple

import harness
import numpy as np
from scipy.interpolate import interpn

from extomo import Geometry, Grid
from extomo.forward.volume.solver import Eikonal

harness.require("eikonalfm", "fteikpy", "pykonal", "ttcrpy")
SIZE = np.array([96.0, 96.0, 48.0])
SOURCES = np.array([*product(np.arange(12.0, 85, 12), np.arange(12.0, 85, 12), [0.0])])[:32]
RECEIVERS = np.random.default_rng(1).uniform(4, 92, (100, 3)) * [1, 1, 0]
OFFSETS = np.linalg.norm(SOURCES[:, None] - RECEIVERS, axis=-1)
WIDTHS, FLATNESS = (12, 6, 4, 3, 2, 1.5, 1, 0.75), (1, 2, 4, 8)
COVER, LONGEST = 6.0, 8.0  # m; and the seconds after which a peer's ladder ends


class Ground(NamedTuple):
    slowness: Callable[[np.ndarray], np.ndarray]  # in ms/m, at some depths
    times: np.ndarray


GROUNDS = {
    "gradient": Ground(
        lambda z: 1 / (0.8 + 0.03 * z), np.arccosh(1 + (0.03 * OFFSETS / 0.8) ** 2 / 2) / 0.03
    ),
    "two layers": Ground(
        lambda z: np.where(z < COVER, 2.0, 0.4),
        np.minimum(2 * OFFSETS, 0.4 * OFFSETS + 2 * COVER * np.sqrt(4 - 0.16)),
    ),
}
Axes = list[np.ndarray]  # the nodes along x, y and z
Run = Callable[[], np.ndarray]  # gives times of shape (source, receiver), once all is set up


def in_cells(ground: Ground, axes: Axes) -> np.ndarray:
    """Slowness of shape (x, y, z)."""
    shape = [each.size - 1 for each in axes]
    return np.broadcast_to(ground.slowness((axes[2][1:] + axes[2][:-1]) / 2), shape).copy()


def at_nodes(ground: Ground, axes: Axes) -> np.ndarray:
    """Slowness of shape (x, y, z). On the interface it is the mean, which errs less than either."""
    either = [ground.slowness(axes[2] + side) for side in (-1e-6, 1e-6)]
    return np.broadcast_to(np.mean(either, axis=0), [*map(len, axes)]).copy()


def extomo(ground: Ground, axes: Axes) -> Run:
    pairs = np.indices(OFFSETS.shape).reshape(2, -1).T + np.array([0, len(SOURCES)])
    solver = Eikonal(Grid.along(axes), Geometry(np.vstack([SOURCES, RECEIVERS]), pairs))
    model = in_cells(ground, axes).T.reshape(1, -1)
    return lambda: solver.times(model).reshape(OFFSETS.shape)


def eikonalfm(ground: Ground, axes: Axes) -> Run:
    """Factored, and of second order."""
    from eikonalfm import factored_fast_marching

    speed, steps = 1 / at_nodes(ground, axes), np.array([each[1] for each in axes])
    nodes = [tuple(each) for each in np.round(SOURCES / steps).astype(int)]
    return lambda: (
        OFFSETS
        * [
            interpn(axes, factored_fast_marching(speed, node, steps, 2), RECEIVERS)
            for node in nodes
        ]
    )


def fteikpy(ground: Ground, axes: Axes) -> Run:
    from fteikpy import Eikonal3D

    order = [2, 0, 1]
    solver = Eikonal3D(1 / in_cells(ground, axes).transpose(order), [axes[at][1] for at in order])
    return lambda: np.array([solver.solve(at)(RECEIVERS[:, order]) for at in SOURCES[:, order]])


def pykonal(ground: Ground, axes: Axes) -> Run:
    from pykonal import EikonalSolver

    speed, steps = 1 / at_nodes(ground, axes), np.array([each[1] for each in axes])

    def times(source: np.ndarray) -> np.ndarray:
        solver, node = EikonalSolver(coord_sys="cartesian"), np.round(source / steps).astype(int)
        solver.velocity.min_coords, solver.velocity.node_intervals = (0, 0, 0), steps
        solver.velocity.npts, solver.velocity.values = speed.shape, speed
        solver.traveltime.values[tuple(node)], solver.unknown[tuple(node)] = 0, False
        solver.trial.push(*node)
        solver.solve()
        return interpn(axes, solver.traveltime.values, RECEIVERS)

    return lambda: np.array([times(source) for source in SOURCES])


def ttcrpy(ground: Ground, axes: Axes) -> Run:
    """By shortest paths, with two further nodes on each edge. Its sweeps take only cubes."""
    from ttcrpy.rgrid import Grid3d

    nodes = {"nsnx": 2, "nsny": 2, "nsnz": 2}
    solver = Grid3d(*axes, n_threads=1, method="SPM", tt_from_rp=False, **nodes)
    solver.set_slowness(in_cells(ground, axes))
    return lambda: np.array([solver.raytrace(at[None], RECEIVERS) for at in SOURCES])


def climb(solver: Callable[[Ground, Axes], Run], ground: Ground) -> Iterator[dict[str, float]]:
    """Meshes in order of size, up to the first that is good enough."""
    meshes = [
        [
            np.linspace(0, span, round(span / step) + 1)
            for span, step in zip(SIZE, steps, strict=True)
        ]
        for steps in ((width, width, width / flat) for width, flat in product(WIDTHS, FLATNESS))
        if (COVER / steps[2]).is_integer()
    ]
    meshes.sort(key=lambda axes: np.prod([*map(len, axes)]))
    solver(ground, meshes[0])()  # which compiles it
    for axes in meshes:
        run, start = solver(ground, axes), time.process_time()
        error = harness.rms(run() - ground.times) / (0.01 * np.median(ground.times))
        seconds = time.process_time() - start
        if error <= 1 / 3:
            seconds = harness.race({"": run}, rounds=3 if seconds < 3 else 1)[""][0].median
        yield {"width": axes[0][1], "height": axes[2][1], "error": error, "seconds": seconds}
        if error <= 1 / 3 or seconds > LONGEST:
            return


def main(folder: Path) -> None:
    rows = []
    for (name, ground), solver in product(
        GROUNDS.items(), (extomo, eikonalfm, fteikpy, pykonal, ttcrpy)
    ):
        best = min(climb(solver, ground), key=lambda rung: rung["error"])
        ours = best["seconds"] if solver is extomo else ours  # noqa: F821
        rows.append({"ground": name, "solver": solver.__name__} | best)
        rows[-1] |= {
            "good_enough": int(best["error"] <= 1 / 3),
            "over_ours": best["seconds"] / ours,
        }
        print(rows[-1], flush=True)
    harness.write_table(folder / "volume_solver.csv", rows)


if __name__ == "__main__":
    harness.run(main, __doc__)
