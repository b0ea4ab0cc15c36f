"""The first inversion after installing compiles its kernels. A second process takes a share."""

import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from extomo.forward.graph import ShortestPath, spread_front
from extomo.forward.graph_paths import shortest_paths
from extomo.forward.sparse_rays import sparse_rays
from extomo.forward.sweeps import spread
from extomo.forward.volume.sweep import spread_batch
from extomo.geometry.grid import Grid
from extomo.geometry.stations import Geometry
from extomo.inference.marginals import Marginals
from extomo.paper.samplers.chains.gaussian import Gaussian
from extomo.paper.samplers.chains.trajectory import travel
from extomo.support.jit import is_cached


def must_compile(method: str) -> bool:
    """Of a `method`, or of a `volume`."""
    kernels = {"exact": travel, "ensemble": spread, "volume": spread_batch}
    return not is_cached(kernels.get(method, spread_front))


@contextmanager
def compiling_beside(method: str) -> Iterator[None]:
    """While this process compiles the sampler. Should the other fail, this one does it all."""
    root = str(Path(__file__).parents[2])
    path = os.pathsep.join(filter(None, [root, os.environ.get("PYTHONPATH")]))
    with subprocess.Popen(
        [sys.executable, "-P", "-m", __name__, method],
        env=os.environ | {"PYTHONPATH": path},
        stdin=subprocess.DEVNULL,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    ) as helper:
        try:
            yield
        finally:
            helper.terminate()


def _use_other_kernels(method: str) -> None:
    """In the order in which an inversion needs them."""
    grid, geometry, model = Grid.square(2, 2), Geometry.ring(3, 0.5), np.ones(4)
    solver = ShortestPath(grid, geometry)
    solver.times(model)
    if method == "exact":
        Gaussian.of(np.eye(4), model, model)
    sparse_rays(solver, model)
    Marginals.from_draws(np.array([0.0, 2.0]), model[None])
    shortest_paths(grid, geometry, model)


if __name__ == "__main__":
    _use_other_kernels(sys.argv[1])
