"""A result against the truth, at the points of a region that is fixed before the inversion.

Every point counts, whether or not its cell is called constrained. So neither coarse cells nor the
mask can flatter a result. All measures are of log velocity.
"""

import numpy as np
import xarray as xr
from truths import Synthetic, Velocity

from extomo.io.variables import grid_from

_NET = 61  # points along each side of the region
_OUTSIDE = 0.1  # the share of the truth that an interval is meant to miss


def scored_points(array: str, stations: np.ndarray) -> np.ndarray:
    """Shape (point, 2): between the holes, inside a ring, or under most of a line.

    That is its inner seven eighths, down to an eighth of its length.
    """
    low, high = stations.min(axis=0), stations.max(axis=0)
    if array == "line":
        length = high[0] - low[0]
        low, high = [low[0] + length / 16, 0], [high[0] - length / 16, length / 8]
    net = (np.indices((_NET, _NET)).reshape(2, -1).T + 0.5) / _NET
    points = low + net * np.subtract(high, low)
    if array in ("ring", "pillar"):
        radii = [
            np.linalg.norm(each - stations.mean(axis=0), axis=1) for each in (points, stations)
        ]
        return points[radii[0] < 0.95 * radii[1].min()]
    return points


def interval_scores(result: xr.Dataset, points: np.ndarray, velocity: Velocity) -> dict[str, float]:
    """At the `points[point, 2]` of a plane."""
    grid, placed = grid_from(result), points
    if result.attrs["surface_line"]:  # the points' depths are below the ground
        down = 1 if result.attrs["second_axis"] == "depth" else -1
        top = grid.relief_at(points[:, 0]) + grid.y_edges[::down][0]
        placed = np.column_stack([points[:, 0], top + down * points[:, 1]])
    return scores_in_cells(result, grid.cell_of(placed), velocity(*points.T))


def scores_in_cells(result: xr.Dataset, cells: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """`score` is the interval score of Gneiting & Raftery (2007, doi:10.1198/016214506000001437).

    It is the interval's width, plus 20 times the distance by which it misses the `true` velocity.
    `error` is that of the mean. Points in cells that the result leaves out are not scored.
    """
    lower, mean, upper = (
        np.log(result[f"velocity_{name}"].values.ravel()[cells])
        for name in ("lower", "mean", "upper")
    )
    truth = np.log(true)
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return {
        "held": np.mean(missed[np.isfinite(missed)] == 0),
        "score": np.nanmean(upper - lower + 2 / _OUTSIDE * missed),
        "width": np.nanmean(upper - lower),
        "error": np.nanmean(np.abs(mean - truth)),
    }


def bedrock_scores(result: xr.Dataset, survey: Synthetic) -> dict[str, float]:
    """Over the same part of the line. With no depth given, none is held."""
    if not survey.bedrock:
        return {}
    if "bedrock_depth" not in result:
        return {"bedrock_held": 0.0}
    x = np.unique(scored_points("line", survey.geometry.stations)[:, 0])
    lower, middle, upper = (
        np.interp(x, result["x"], result[f"bedrock_depth{end}"]) for end in ("_lower", "", "_upper")
    )
    true = survey.bedrock(x)
    return {
        "bedrock_held": np.mean((lower <= true) & (true <= upper)),
        "bedrock_width": np.mean((upper - lower) / true),
        "bedrock_error": np.mean(np.abs(middle - true) / true),
    }
