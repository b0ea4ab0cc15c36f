"""What the whole survey expects of each pick, from a robust fit of

    time = curve(offset) + the shot's term + the geophone's term

The shot's term takes up the record's time zero too, so that need not be known.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.interpolate import BSpline
from scipy.sparse.linalg import spsolve

from extomo.support.arrays import Floats
from extomo.survey.records.read import Record

_KNOTS = np.linspace(0, 1, 10) ** 2  # quantiles of offset: the curve bends most near the shot
_GEOPHONE_DAMPING = 1.0  # in picks: a geophone's term needs several shots that agree


class Moveout(NamedTuple):
    """`curve` and `fitted` have an array for each record. `spread` is of the residuals."""

    curve: list[Floats]
    fitted: list[Floats]
    shot_terms: Floats
    spread: float


def robust_spread(residuals: Floats) -> float:
    """The standard deviation of a Gaussian with the same median size. NaNs do not count."""
    return 1.4826 * float(np.nanmedian(np.abs(residuals)))


def fit_moveout(records: Sequence[Record], times: Sequence[Floats], period: float) -> Moveout:
    """To `times[record][trace]`, which are NaN where there is no pick. The loss is Cauchy's."""
    sizes, observed = [len(each) for each in times], np.concatenate(times)
    offsets, known = np.concatenate([r.offsets for r in records]), np.isfinite(observed)
    places = np.concatenate([record.receivers for record in records]).round(2)
    geophones = np.unique(places, axis=0, return_inverse=True)[1]
    knots = np.unique(
        [-0.01, *np.quantile(offsets[known], _KNOTS[1:-1]).round(2), offsets.max() + 1]
    )
    parts = [
        BSpline.design_matrix(offsets, np.pad(knots, 1, "edge"), 1),
        sparse.eye_array(len(records), format="csr")[np.repeat(np.arange(len(records)), sizes)],
        sparse.eye_array(geophones.max() + 1, format="csr")[geophones],
    ]
    design, counts = sparse.hstack(parts, format="csr"), [part.shape[1] for part in parts]
    damping = sparse.diags_array(np.repeat([1e-9, 1e-6, _GEOPHONE_DAMPING], counts))
    weights, spread = known.astype(float), 0.0
    for _ in range(12):
        weighted = design.T.multiply(weights).tocsr()
        terms = spsolve(weighted @ design + damping, weighted @ np.nan_to_num(observed))
        residuals = observed - design @ terms
        spread = robust_spread(residuals)
        weights = np.nan_to_num(1 / (1 + (residuals / max(2 * spread, period / 10)) ** 2))
    curve, shot_terms, _ = np.split(terms, np.cumsum(counts[:2]))
    ends = np.cumsum(sizes)[:-1]
    return Moveout(
        np.split(parts[0] @ curve, ends), np.split(design @ terms, ends), shot_terms, spread
    )


def guide(times: Floats, fitted: Floats, limit: float) -> Floats:
    """One gather's `fitted` times, plus a running median of those residuals that are in `limit`."""
    residuals = pd.Series(times - fitted).where(lambda each: each.abs() < limit)
    local = residuals.rolling(5, center=True, min_periods=2).median()
    return fitted + local.interpolate(limit_direction="both").fillna(0).to_numpy()
