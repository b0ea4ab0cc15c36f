"""Invert a level surface array with pyGIMLi, on a regular mesh. volumes.py runs this.

Usage: pygimli_volume.py PICKS.npz PREDICTED.npz SECONDS

It ends after the first iteration that leaves no time for another. Its cells are three times as wide
as ours and twice as thick, with one secondary node on each edge. With cells twice as wide and two
such nodes, its first forward solve had not ended after a quarter of an hour.
"""

import sys
import time

import numpy as np
import pygimli as pg
from pygimli.physics import traveltime


def container(
    picks: np.lib.npyio.NpzFile, chosen: np.ndarray, corner: np.ndarray
) -> pg.DataContainer:
    data = traveltime.DataContainerTT()
    for station in picks["stations"]:
        data.createSensor(station - corner)
    data.resize(int(chosen.sum()))
    data["s"], data["g"] = picks["pairs"][chosen].T.astype(float)
    data["t"], data["err"] = picks["time"][chosen], picks["sigma"][chosen]
    data["valid"] = np.ones(data.size())
    return data


def main(source: str, target: str, seconds: str) -> None:
    picks, start, ends = np.load(source), time.monotonic(), []
    edges = [np.linspace(e[0], e[-1], e.size // 3 + 1) for e in (picks["x_edge"], picks["y_edge"])]
    edges.append(picks["z_edge"][::2])
    corner = np.array([edges[0][0], edges[1][0], 0])
    mesh = pg.createGrid(*(each - at for each, at in zip(edges, corner, strict=True)))
    depth = np.array(mesh.cellCenters())[:, 2] / edges[2][0]
    manager = traveltime.TravelTimeManager(container(picks, ~picks["held_out"], corner))

    def after_step(iteration: int, inversion: pg.Inversion) -> None:
        ends.append(time.monotonic() - start)
        print(iteration, ends[-1], inversion.chi2(), flush=True)
        if len(ends) > 1 and 2 * ends[-1] - ends[-2] > float(seconds):
            inversion.abort()

    manager.inv.setPostStep(after_step)
    first = 1 / np.interp(depth, [0, 0.5], picks["velocities"])
    velocity = manager.invert(
        mesh=mesh, secNodes=1, startModel=first, useGradient=False, zWeight=0.2, stopAtChi1=False
    )
    predicted = np.full(picks["held_out"].size, np.nan)
    predicted[picks["held_out"]] = traveltime.TravelTimeManager().simulate(
        mesh=mesh,
        scheme=container(picks, picks["held_out"], corner),
        slowness=1 / np.array(velocity),
        secNodes=1,
        returnArray=True,
    )
    np.savez(target, predicted=predicted, iterations=len(ends) - 1)


if __name__ == "__main__":
    main(*sys.argv[1:])
