"""Invert picks with pyGIMLi, as its crosshole and refraction examples do. surveys.py runs this.

Usage: pygimli_survey.py PICKS.npz PREDICTED.npz
"""

import sys

import numpy as np
import pygimli as pg
from pygimli import meshtools
from pygimli.physics import traveltime
from scipy.spatial import KDTree


def container(picks: np.lib.npyio.NpzFile, chosen: np.ndarray) -> pg.DataContainer:
    data = traveltime.DataContainerTT()
    for x, elevation in picks["stations"]:
        data.createSensor([x, elevation])
    data.resize(int(chosen.sum()))
    data["s"], data["g"] = picks["pairs"][chosen].T.astype(float)
    data["t"], data["err"] = picks["times"][chosen], picks["sigma"][chosen]
    data["valid"] = np.ones(data.size())
    return data


def main(source: str, target: str) -> None:
    picks = np.load(source)
    used, area = ~picks["held_out"], 1.5 * float(picks["cell_area"])  # most triangles are smaller
    manager = traveltime.TravelTimeManager(container(picks, used))
    if picks["is_line"]:
        top, bottom = picks["velocities"]
        start = {"vTop": top, "vBottom": bottom, "zWeight": 0.2, "paraMaxCellSize": area}
    else:
        # It snaps each station to a node, so every station gets one.
        box = meshtools.createRectangle(*picks["corners"])
        for station in picks["stations"]:
            box.createNodeWithCheck(station, 1e-6, edgeCheck=True)
        mesh = meshtools.createMesh(box, quality=30, area=area)
        start = {"mesh": mesh, "useGradient": False, "zWeight": 1.0}
    # By default it stops once the misfit equals the errors; going on gives it its best fit.
    velocity = manager.invert(
        secNodes=3, lam=float(picks["damping"]), stopAtChi1=False, verbose=False, **start
    )
    predicted = np.empty(used.size)
    predicted[used] = manager.inv.response
    if not used.all():
        predicted[~used] = traveltime.TravelTimeManager().simulate(
            mesh=manager.paraDomain,
            scheme=container(picks, ~used),
            slowness=1 / np.array(velocity),
            secNodes=3,
            returnArray=True,
        )
    centres = np.array(manager.paraDomain.cellCenters())[:, :2]
    at_points = np.array(velocity)[KDTree(centres).query(picks["points"])[1]]
    np.savez(target, predicted=predicted, velocity=at_points, version=pg.__version__)


if __name__ == "__main__":
    main(*sys.argv[1:])
