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


def asked_velocity(survey: Synthetic) -> float:
    """Between the cover's and the rock's. With no rock, it is that at a sixteenth of the line."""
    x = _columns(survey)
    if not survey.bedrock:
        return float(np.median(survey.velocity(x, 0 * x + np.ptp(x) / 14)))
    above, beneath = (survey.velocity(x, share * survey.bedrock(x)) for share in (0.98, 1.02))
    return float(np.sqrt(np.quantile(above, 0.9) * np.quantile(beneath, 0.1)))


def bedrock_scores(result: xr.Dataset, survey: Synthetic) -> dict[str, float]:
    """Of the depth to bedrock that a line's result gives."""
    if not survey.bedrock:
        return {}
    ends = _in_columns(result, "bedrock_depth", survey)
    return depth_scores("bedrock", ends, survey.bedrock(_columns(survey)))


def ask_scores(answers: xr.Dataset, survey: Synthetic) -> dict[str, float]:
    """Of the answer to `--depth-to` the `asked_velocity`, where the truth reaches that."""
    x = _columns(survey)
    depths = np.linspace(0, np.ptp(x) / 4, 1000)
    true = survey.velocity(*(each.ravel() for each in np.meshgrid(x, depths)))
    reaches = true.reshape(depths.size, -1) >= asked_velocity(survey)
    ends, there = _in_columns(answers, "depth_to", survey), reaches.any(axis=0)
    return depth_scores("ask", ends[:, there], depths[reaches.argmax(axis=0)][there])


def depth_scores(name: str, ends: np.ndarray, true: np.ndarray) -> dict[str, float]:
    """As `scores_in_cells`, but in log(1 + depth), from `ends[3, column]`.

    A depth that is not given is missed. For the score, it is taken as the surface or, for the upper
    end, as three times the truth.
    """
    (lower, middle, upper), truth = np.log1p(ends), np.log1p(true)
    held = np.mean((lower <= truth) & (truth <= upper))
    lower, upper = np.nan_to_num(lower), np.where(np.isnan(upper), np.log1p(3 * true), upper)
    missed = np.maximum(lower - truth, 0) + np.maximum(truth - upper, 0)
    return {
        f"{name}_held": held,
        f"{name}_score": np.mean(upper - lower + 2 / _OUTSIDE * missed),
        f"{name}_width": np.mean(upper - lower),
        f"{name}_error": np.mean(np.abs(middle - truth)),
    }


def _columns(survey: Synthetic) -> np.ndarray:
    return np.unique(scored_points("line", survey.geometry.stations)[:, 0])


def _in_columns(found: xr.Dataset, name: str, survey: Synthetic) -> np.ndarray:
    """The lower end, the median and the upper end: shape (3, column), and NaN if not given."""
    x = _columns(survey)
    if name not in found:
        return np.full((3, x.size), np.nan)
    return np.array(
        [np.interp(x, found["x"], found[name + end]) for end in ("_lower", "", "_upper")]
    )
