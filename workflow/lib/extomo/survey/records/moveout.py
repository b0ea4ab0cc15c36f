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
from scipy.spatial.distance import cdist

from extomo.support.arrays import Floats
from extomo.support.errors import InputError
from extomo.survey.records.read import Record

NO_ARRIVALS = "no first breaks were found; are these raw records of shots?"
_KNOTS = (np.arange(1, 9) / 9) ** 2  # quantiles of offset: the curve bends most near the shot
_GEOPHONE_DAMPING = 1.0  # in picks: a geophone's term needs several shots that agree


class Moveout(NamedTuple):
    """`curve` and `fitted` have an array for each record. `spread` is of the residuals."""

    curve: list[Floats]
    fitted: list[Floats]
    shot_terms: Floats
    spread: float


def fit_moveout(records: Sequence[Record], times: Sequence[Floats], period: float) -> Moveout:
    """To `times[record][trace]`, which are NaN where there is no pick. The loss is Cauchy's."""
    sizes, observed = [len(each) for each in times], np.concatenate(times)
    offsets, known = np.concatenate([r.offsets for r in records]), np.isfinite(observed)
    if not known.any():
        raise InputError(NO_ARRIVALS)
    places = np.concatenate([record.receivers for record in records]).round(2)
    geophones = np.unique(places, axis=0, return_inverse=True)[1]
    knots = np.unique([-0.01, *np.quantile(offsets[known], _KNOTS).round(2), offsets.max() + 1])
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
        spread = 1.4826 * float(np.nanmedian(np.abs(residuals)))  # σ, if they were Gaussian
        weights = np.nan_to_num(1 / (1 + (residuals / max(2 * spread, period / 10)) ** 2))
    curve, shot_terms, _ = np.split(terms, np.cumsum(counts[:2]))  # views of the terms
    has_picks = np.array([np.isfinite(each).any() for each in times])
    shot_terms[~has_picks] = np.median(shot_terms[has_picks])
    ends = np.cumsum(sizes)[:-1]
    curves, fitted = np.split(parts[0] @ curve, ends), np.split(design @ terms, ends)
    return Moveout(curves, fitted, shot_terms, spread)


def without_later_waves(record: Record, times: Floats, period: float) -> Floats:
    """One gather's times, with NaN where a pick has jumped to a later wave, such as ground roll.

    A first break is at most distance × slowness after that at a geophone nearer the shot. The
    slowness is that of the nearest picks, where it is greatest.
    """
    clear = np.flatnonzero(np.isfinite(times))
    nearest = clear[np.argsort(record.offsets[clear])[:6]]
    if nearest.size < 6:
        return times
    slowness = np.ptp(times[nearest]) / max(np.ptp(record.offsets[nearest]), record.spacing)
    steady = pd.Series(times).rolling(5, center=True, min_periods=3).median().to_numpy()
    limits = steady + 1.2 * slowness * cdist(record.receivers, record.receivers) + 1.5 * period
    is_late = (times[:, None] > limits) & (record.offsets[:, None] > record.offsets)
    return np.where(is_late.any(axis=1), np.nan, times)


def guide(times: Floats, fitted: Floats, limit: float) -> Floats:
    """One gather's `fitted` times, plus a running median of those residuals that are in `limit`."""
    residuals = pd.Series(times - fitted).where(lambda each: each.abs() < limit)
    local = residuals.rolling(5, center=True, min_periods=2).median()
    return fitted + local.interpolate(limit_direction="both").fillna(0).to_numpy()
